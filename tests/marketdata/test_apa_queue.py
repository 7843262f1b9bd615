"""Which rows wait for the APA, through holds and releases (rule P14)."""

import csv
import io
import sqlite3

import pytest

from cedola import v1
from cedola.errors import CedolaError
from cedola.runtime.database import migrate
from cedola_cli.sent_rows import read_sent_rows
from cedola_marketdata import apa, apa_queue
from cedola_marketdata.checkpoints import Checkpoint, restore
from cedola_marketdata.schema import MIGRATIONS
from tests.marketdata.screens import DEFERRING, Market, made_up_isin
from tests.rehearsal import as_dict
from tests.rfq.floor import MILLION, buy


class Desk:
    """A rehearsal, and a view that is saved and loaded again at each look."""

    def __init__(self, folder, rules="ddt"):
        self.market, self.folder = Market(rules), folder
        self._database, self._read = self._new_database(), 0

    def _new_database(self):
        database = sqlite3.connect(":memory:", isolation_level=None)
        migrate(database, MIGRATIONS, self.folder)
        return database

    def _follow(self, database, entries):
        publisher = restore(database)
        for entry in entries:
            publisher.apply(entry)
        Checkpoint.of(publisher).write(database)

    def look(self, query):
        """A view that is rebuilt in one go must give the same answer."""
        entries, rebuilt = self.market.entries, self._new_database()
        self._follow(self._database, entries[self._read :])
        self._follow(rebuilt, entries)
        self._read = len(entries)
        assert query(rebuilt) == query(self._database)
        return query(rebuilt)

    def send(self):
        """The next file, or None."""
        if draft := self.look(apa_queue.next_draft):
            path = self.folder / f"{id(self)}-{draft.number}.csv"
            file = {"number": draft.number, "name": path.name, "row_count": len(draft.prints)}
            self.market.do("@marketdata", "record_apa_file", file=file)
            path.write_bytes(apa.whole_file(draft.prints))
            return path
        return None

    def hold(self, *untaken):
        self.market.do("@restore", "hold_publication", untaken_files=untaken)

    def release(self, *files, **fields):
        rows = list(map(as_dict, read_sent_rows(files)))
        self.market.do("admin", "release_publication", sent_rows=rows, reason="Checked", **fields)


def rows(path):
    found = csv.DictReader(io.StringIO(path.read_text())) if path else ()
    return [(it["Price"], it["Notional amount"], it["Flags"]) for it in found]


def test_p14_each_print_waits_until_one_file_has_it(tmp_path):
    desk, unlisted = Desk(tmp_path), made_up_isin(1)
    desk.market.list_bond(isin=unlisted, unlisted=True)
    desk.market.record("100.10")
    desk.market.record(leg=buy(isin=unlisted))
    desk.market.record("100.20")
    assert rows(desk.send()) == [("100.10", "1000000", ""), ("100.20", "1000000", "")]
    assert desk.send() is None

    desk.market.dispute(1)
    desk.market.dispute(2)
    desk.market.dispute(3, corrected_price="100.25")
    assert rows(desk.send()) == [
        ("100.10", "1000000", "CANC"),
        ("100.20", "1000000", "CANC"),
        ("100.25", "1000000", "AMND"),
    ]
    assert desk.send() is None


def test_p16_a_deferred_print_goes_at_its_time(tmp_path):
    desk = Desk(tmp_path, DEFERRING)
    desk.market.record(leg=buy(50 * MILLION))
    assert desk.send() is None
    desk.market.at("2026-04-02 18:45")
    assert rows(desk.send()) == [("100.00", "", "LLF3")]
    desk.market.at("2026-04-08 10:00")
    assert rows(desk.send()) == [("100.00", "50000000", "LLF3")]


def test_a_backlog_is_cut_into_files(tmp_path, monkeypatch):
    monkeypatch.setattr(apa_queue, "FILE_ROWS_MAX", 2)
    desk = Desk(tmp_path)
    for price in "100.01", "100.02", "100.03":
        desk.market.record(price)
    files = [[price for price, *_ in rows(desk.send())] for _ in range(3)]
    assert files == [["100.01", "100.02"], ["100.03"], []]


def test_only_the_next_number_is_recorded_and_none_while_held():
    market = Market()

    def record(number, **options):
        file = {"number": number, "name": "a.csv", "row_count": 1}
        return market.run("@marketdata", "record_apa_file", file=file, **options)

    record(1)
    assert record(1, refused=True) == "WRONG_STATE: the next file is number 2, not 1"
    assert "is not held" in market.refusal("admin", "release_publication", reason="Checked")
    market.do("@restore", "hold_publication")
    assert market.heard_by("admin")[-1].alert.topic == "publication_held"
    assert record(3, refused=True) == "WRONG_STATE: the APA's outbox is held"
    assert "reason: is missing" in market.refusal("admin", "release_publication")
    market.do("admin", "release_publication", reason="Checked")
    assert "number 3, not 2" in record(2, refused=True)  # Drafted before the hold.
    record(3)


def test_after_a_restore_just_what_the_apa_lacks_goes(tmp_path):
    """Two desks do the same until the backup. The old one goes on, and is lost."""
    old, new = desks = Desk(tmp_path, DEFERRING), Desk(tmp_path, DEFERRING)
    files = []
    for desk in desks:
        desk.market.record("99", buy(20 * MILLION))
        for price in "100.01", "100.02", "100.03":
            desk.market.record(price)
            files.append(desk.send())
        desk.market.record("100.04")
    taken, never_taken, taken_later = files[:3]
    old.market.at("10:15")
    old.market.dispute(2)
    old.market.record("100.05")
    after_the_backup = old.send()

    new.hold(2, 3, 4)
    assert new.send() is None
    new.release(taken, taken_later, more=True)
    assert new.send() is None
    new.release(after_the_backup, taken)
    assert rows(new.send()) == rows(never_taken)
    assert [it[1:3] for it in new.look(apa_queue.unmatched)] == [
        ("MLF1", "99.00"),
        ("CANC", "100.01"),
        ("", "100.05"),
    ]

    new.market.at("10:20")
    new.market.dispute(2)
    new.market.dispute(3)
    assert rows(new.send()) == [("100.02", "1000000", "CANC")]
    assert [it[2] for it in new.look(apa_queue.unmatched)] == ["100.05"]


def test_a_row_like_one_from_before_the_restore_is_not_taken_for_it(tmp_path):
    old, new = desks = Desk(tmp_path), Desk(tmp_path)
    files = []
    for desk in desks:
        desk.market.record("100.10")
        for time, price in ("10:01", "100.20"), ("10:02", "100.10"):
            desk.market.at(time)
            desk.market.dispute(1, corrected_price=price)
        files.append(desk.send())
    old.market.at("10:03")
    old.market.dispute(1, corrected_price="100.20")
    new.hold()
    new.release(old.send())
    new.market.at("10:04")
    new.market.dispute(1, corrected_price="100.20")
    assert new.send() is None
    new.market.dispute(1)
    assert rows(new.send()) == [("100.20", "1000000", "CANC")]


@pytest.fixture
def sent(tmp_path):
    desk = Desk(tmp_path)
    desk.market.record("100.10")
    return desk.send()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_sent_files_may_be_joined_and_saved_again(sent, encoding):
    [row] = read_sent_rows([sent.parent])
    assert row == v1.ApaRow(
        transaction_id=row.transaction_id,
        price="100.10",
        notional_amount="1000000",
        publication_time="2026-04-01T08:00:00.000000Z",
    )
    sent.write_text(f"{sent.read_text()}\n" * 2, encoding)
    assert read_sent_rows([sent, sent]) == [row]


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        (lambda text: text.replace("100.10", "100.1"), "line 2: Price is '100.1'"),
        (lambda text: text.replace("1000000", "1E+06"), "line 2: Notional amount is"),
        (lambda text: text[:-30], "line 2: has 12 cells, not 17"),
        (lambda text: text + '"', "line 3: unexpected end of data"),
        (lambda text: text.replace(",", ";"), "does not start with the header"),
        (lambda text: "", "does not start with the header"),
    ],
)
def test_a_sent_file_that_was_changed_is_refused(sent, change, problem):
    sent.write_text(change(sent.read_text()))
    with pytest.raises(CedolaError, match=problem):
        read_sent_rows([sent])


def test_the_daily_file_and_an_empty_folder_prove_nothing(sent, tmp_path):
    with pytest.raises(CedolaError, match="is a daily file"):
        read_sent_rows([sent.rename(tmp_path / "2026-04-01.csv")])
    (tmp_path / "empty").mkdir()
    with pytest.raises(CedolaError, match="has no files"):
        read_sent_rows([tmp_path / "empty"])
