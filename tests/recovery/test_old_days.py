"""A place's old days: read again in turn by backups, and not needed by a restore."""

import shutil
import sqlite3
from contextlib import closing
from types import SimpleNamespace

import pytest

from cedola import v1
from cedola.client import CallFailed
from cedola.deployment.settings import load_settings
from cedola.errors import CedolaError
from cedola.files.places import PlaceFailed
from cedola.instants import from_timestamp
from cedola.runtime.database import migrate
from cedola.tokens import new_token, token_hash
from cedola_cli.recovery import outlines, packs
from cedola_cli.recovery.points import point_for
from cedola_cli.recovery.restoration import restore_from
from cedola_marketdata.checkpoints import Checkpoint
from cedola_marketdata.publisher import Publisher
from cedola_marketdata.schema import MIGRATIONS
from tests.archive.simulation import stamp
from tests.clearing.market import SERVICES, instructions, listed
from tests.recovery.folders import ARCHIVE, CLEARING, FEED, cedola, reopened, resume, sql
from tests.recovery.history import DAYS, History, Watched
from tests.recovery.test_backup import succeeds
from tests.recovery.test_places import day_file, restored
from tests.recovery.test_verify import faults
from tests.venue import until

INSTRUCTIONS = "SELECT * FROM instructions"
ROLES = {"admin": "administrator", "DESK": "dealer", "ALFA": "member"}


@pytest.fixture
def place(tmp_path):
    return Watched(tmp_path / "place")


@pytest.fixture
async def history(tmp_path, place, monkeypatch):
    """Three sealed days, each with a depository's file, and all backed up."""
    monkeypatch.setattr(packs, "_SETTLED_NS", 0)
    monkeypatch.setattr(outlines, "_EVENTS_AT_ONCE", 7)
    monkeypatch.setattr(outlines, "_ROWS_AT_ONCE", 7)
    history = History(tmp_path / "venue")
    await history.play(*DAYS)
    for day in DAYS[:3]:
        folder = history.data_dir / "clearing/monte-titoli/sent" / day.replace("-", "")
        folder.mkdir(parents=True)
        (folder / "a.fin").write_text(day)
    await history.back_up(place)
    place.read.clear()
    return history


def file_of(place, folder, at):
    if folder == "files":
        return place.root / folder / point_for(place, None).packs[1 + at].name
    return sorted(place.root.glob(f"{folder}/*"))[at]


def alter(path):
    """It keeps its size."""
    whole = path.read_bytes()
    path.write_bytes(whole[:40] + bytes([whole[40] ^ 1]) + whole[41:])
    return path


def on_the_place(folder, place):
    return load_settings(folder, archive_store=str(place))


def feed_tables(connection):
    names = connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
    return {
        name: set(connection.execute(f"SELECT * FROM {name}"))
        for (name,) in names
        if name not in ("mids", "journal_position")
    }


@pytest.mark.parametrize("outline", ["sound", "missing", "altered", "of another form"])
async def test_the_databases_come_back_as_a_replay_would_make_them(
    history, place, tmp_path, monkeypatch, outline
):
    if outline == "missing":
        file_of(place, "outlines", 1).unlink()
    elif outline == "altered":
        alter(file_of(place, "outlines", 1))
    elif outline != "sound":
        monkeypatch.setattr(outlines, "FORM", b"a later release's")
    retrieval = await restore_from(place, None, on_the_place(new := tmp_path / "new", place), None)
    read = {name[5:15] for name in place.read if name.startswith("days/")}
    assert read == {"sound": set(), "of another form": {*DAYS[:3]}}.get(outline, {DAYS[1]})
    assert (retrieval.unread_days, retrieval.losses) == (2, [])
    assert not [*new.glob("operations/days/*")]

    publisher = Publisher()
    for record in history.market.records[: retrieval.point.days[-1].end_entry - 1]:
        publisher.apply(record.entry)
    with closing(sqlite3.connect(":memory:")) as due, closing(sqlite3.connect(new / FEED)) as found:
        migrate(due, MIGRATIONS, new)
        Checkpoint.of(publisher).write(due)
        assert feed_tables(found) == feed_tables(due)
        assert all(feed_tables(found)[it] for it in ("prints", "closes", "bonds", "apa_rows"))
    shutil.copytree(place.root / "days", new / "operations/days", dirs_exist_ok=True)
    assert await faults(new) == ""


@pytest.mark.parametrize("with_store", [True, False])
async def test_lost_days_are_named_and_done_without_only_if_the_operator_says_so(
    history, place, tmp_path, with_store
):
    (missing := file_of(place, "days", 0)).rename(kept := tmp_path / "kept")
    (pack := file_of(place, "files", 0)).unlink()
    new, store = tmp_path / "new", {"CEDOLA_ARCHIVE_STORE": place} if with_store else {}
    command = ("restore", "--from", place, "--data-dir", new)
    status, output = await cedola(*command, **store)
    assert (status, new.exists()) == (2, False)
    assert f"{missing} is missing. Put back what you can" in output

    output = await succeeds(*command, "--accept-losses", **store)
    assert f"LOST: {missing} is missing\n" in output
    assert f"LOST: {pack} is missing (the files of clearing/monte-titoli/sent/20260401)" in output
    assert ("Sealed days left unread in its store: 1." in output) == with_store
    assert sql(new / CLEARING, INSTRUCTIONS) == sql(history.data_dir / CLEARING, INSTRUCTIONS)
    assert f"the sealed day {DAYS[0]} ({missing.name}) is missing" in await faults(new)
    kept.rename(missing)
    shutil.copytree(place.root / "days", new / "operations/days", dirs_exist_ok=True)
    assert await faults(new) == ""


async def test_a_venue_trades_on_without_a_lost_day_and_names_it_to_whoever_asks(place, tmp_path):
    history, tokens = History(tmp_path / "venue"), {it: new_token() for it in ROLES}
    market = history.market
    market.entries[0].events[0].venue_created.simulated = True
    market.market.venue.identity.simulated = True
    for member_id, token in tokens.items():
        market.do("admin", "issue_token", member_id=member_id, token_hash=token_hash(token))
    await history.play(*DAYS[:3])
    market.do("admin", "set_clock", time=stamp(market.time))  # There it stands still.
    await history.store()
    await history.back_up(place)
    file_of(place, "days", 0).unlink()
    await restore_from(place, None, on_the_place(new := tmp_path / "new", place), None, True)
    earlier, services = SimpleNamespace(tokens=tokens, roles=ROLES), [*SERVICES, "marketdata"]
    async with reopened(new, earlier, services, archive_store=str(place)) as venue:
        await venue.at(f"{DAYS[3]} 10:00")
        await resume(venue)
        trade = await venue.buy()
        assert trade.trade_id == len(market.trades) + 1
        assert (await instructions(venue, caller="admin"))[-1].trade_id == trade.trade_id
        await until(
            lambda: sql(
                new / FEED,
                "SELECT 1 FROM prints WHERE trade_time = ?",
                from_timestamp(trade.trade_time),
            )
        )
        with pytest.raises(
            CallFailed, match=f"the sealed day {DAYS[0]} .* is missing from its store"
        ):
            await listed(venue, v1.SearchTradesRequest(), v1.TradeRecord, "admin")
        await until(lambda: len(sql(new / ARCHIVE, "SELECT 1 FROM days")) == 3, 120)


async def test_what_a_restore_cannot_do_without_is_refused_all_the_same(history, place, tmp_path):
    settings = load_settings(tmp_path / "new")
    day = alter(file_of(place, "days", 1))
    with pytest.raises(CedolaError, match=f"{day.name} is altered, and the venue would start from"):
        await restore_from(place, DAYS[1], settings, None, accept_losses=True)
    file_of(place, "outlines", 1).unlink()
    with pytest.raises(CedolaError, match=f"{day.name} is altered, and that day's outline is lost"):
        await restore_from(place, None, settings, None, accept_losses=True)
    assert not settings.data_dir.exists()
    await restored(place, settings.data_dir, DAYS[0])


@pytest.mark.parametrize("folder", ["days", "outlines", "files"])
async def test_an_altered_file_is_found_in_its_turn_and_replaced(history, place, folder):
    whole = (path := file_of(place, folder, 1)).read_bytes()
    alter(path)
    assert (await history.back_up(place)).recheck.days == []  # No new day, so it is not night.
    turns = [await history.back_up(place, recheck_days=1) for _ in range(4)]
    assert [it.recheck.last_date for it in turns] == [*DAYS[:3], DAYS[0]]
    assert [it.recheck.altered for it in turns] == [[], [f"{folder}/{path.name}"], [], []]
    assert (path.read_bytes(), [it.faults for it in turns]) == (whole, [[]] * 4)


async def test_an_old_file_that_cannot_be_read_is_a_fault_and_stops_no_backup(history, place):
    class Frozen(Watched):
        def chunks(self, name):
            if name.startswith(f"days/{DAYS[0]}"):
                raise PlaceFailed("it is in cold storage")
            return super().chunks(name)

    await history.play("2026-04-09")
    [fault] = (await history.back_up(Frozen(place.root))).faults
    assert fault == f"{file_of(place, 'days', 0)} could not be read again: it is in cold storage"
    assert point_for(place, None).entry == len(history.market.records)


async def test_the_command_tells_what_it_read_again(history, place):
    path = alter(min(place.root.glob("recent/*")))
    options = ("--archive-only", "--data-dir", history.data_dir, "--to", place)
    output = await succeeds("backup", *options, "--recheck", 2000)
    assert f"Old days read again: 3, ending with {DAYS[2]}." in output
    assert f"{path} was altered; this backup is sound" in output
    assert await restored(place, history.data_dir.with_name("new")) == history.bodies()


async def test_an_altered_day_with_no_other_copy_is_named_by_every_backup_and_restore(
    history, place, tmp_path
):
    path = alter(file_of(place, "days", 0))
    kept = day_file(history, 0).rename(tmp_path / "kept")
    await history.play("2026-04-09")
    for _ in range(2):
        [fault] = (await history.back_up(place)).faults
        assert fault.startswith(f"{path} is altered, and the sealed day {DAYS[0]}")
    settings = on_the_place(tmp_path / "new", place)
    with pytest.raises(CedolaError, match=f"{path.name} is altered"):
        await restore_from(place, None, settings, None)
    kept.rename(path)
    assert (await history.back_up(place)).point.altered_days == []
    assert await restored(place, settings.data_dir) == history.bodies()
