"""`cedola backup --to`, `restore --from` and `verify --since`, over sealed days."""

import json
from contextlib import closing
from hashlib import sha256
from itertools import count

import pytest

from cedola.deployment.settings import load_settings
from cedola.errors import CedolaError
from cedola.files.place_addresses import open_place
from cedola.files.places import Folder, PlaceFailed
from cedola.journal.records import JournalBroken
from cedola.market.market import Market
from cedola_cli.recovery import packs
from cedola_cli.recovery.capture import capture
from cedola_cli.recovery.increments import add_backup
from cedola_cli.recovery.points import list_points, point_for, write_point
from cedola_cli.recovery.restoration import restore_from
from cedola_operations.archive import catalogue, segments
from cedola_operations.archive.archive import open_archive
from cedola_operations.archive.day_writer import DayWriter
from cedola_operations.archive.days import BEGINNING
from cedola_operations.archive.sealing import day_ends
from tests.recovery.folders import ARCHIVE, CLEARING, cedola, contents, sql
from tests.recovery.history import DAYS, History, archived
from tests.recovery.test_backup import succeeds
from tests.recovery.test_verify import faults
from tests.rehearsal import BTP


@pytest.fixture
async def history(tmp_path):
    history = History(tmp_path / "venue")
    await history.play(*DAYS[:3])
    return history


@pytest.fixture
def place(tmp_path):
    return Folder(tmp_path / "place")


async def restored(place, folder, date=None):
    await restore_from(place, date, load_settings(folder), None)
    assert await faults(folder) == ""
    return archived(folder)[0]


def day_file(history, at):
    return sorted(history.data_dir.glob("operations/days/*"))[at]


async def test_each_backup_adds_and_checks_only_what_is_new(history, place, tmp_path):
    market = history.market
    assert (await history.back_up(place)).checked_entries == len(market.records)
    before = contents(place.root)
    again = await history.back_up(place)
    assert (again.checked_entries, again.runs, contents(place.root)) == (0, [], before)

    old = day_file(history, 0).rename(tmp_path / "away")  # Which shows that it is never read.
    known = len(market.records)
    market.cancel_past(market.trades[:1])
    await history.store()
    assert (await history.back_up(place)).checked_entries == len(market.records) - known
    assert await restored(place, tmp_path / "evening") == history.bodies()

    await history.play(DAYS[3])
    added = await history.back_up(place)
    assert ([it.trade_date for it in added.runs], added.faults) == (list(DAYS[2:]), [])
    assert added.checked_entries == len(market.records) + 1 - added.runs[0].first_entry
    assert before.items() < contents(place.root).items()
    assert old.read_bytes() == next(place.root.glob(f"days/{DAYS[0]}.*")).read_bytes()
    assert await restored(place, tmp_path / "next") == history.bodies()
    assert sql(tmp_path / "next" / CLEARING, every := "SELECT * FROM instructions") == sql(
        history.data_dir / CLEARING, every
    )


@pytest.mark.parametrize("sealed", [True, False])
async def test_a_named_day_comes_back_as_it_ended(tmp_path, place, sealed):
    history = History(tmp_path / "venue")
    await history.play(*DAYS[:3], seal=sealed)
    await history.back_up(place)
    await history.store()
    end = archived(history.data_dir)[1][1].end_entry - 1
    assert await restored(place, tmp_path / "new", DAYS[1]) == history.bodies()[:end]
    with pytest.raises(CedolaError, match=f"no session of 2026-04-03; the nearest: {DAYS[1]} and"):
        point_for(place, "2026-04-03")


async def test_a_named_day_is_whole_though_only_the_stream_had_its_end(history, place, tmp_path):
    market = history.market
    market.order(BTP)
    late, end = market.seal(), len(market.records)
    market.play(DAYS[3])
    taken = await capture(history.settings, tmp_path / "found", True, journal_only=True)
    with closing(taken.spool()) as spool, spool:
        rows = [(it.entry.number, it.hash, it.body) for it in late + market.seal()]
        spool.executemany("INSERT INTO stream VALUES (?, ?, ?)", rows)
    await add_backup(taken, place, history.data_dir, tmp_path)
    assert await restored(place, tmp_path / "new", DAYS[2]) == history.bodies()[:end]


async def test_a_venue_restored_to_an_earlier_day_takes_over_the_place(history, place, tmp_path):
    await history.back_up(place)
    await restore_from(place, DAYS[0], load_settings(new := tmp_path / "new"), None)
    output = await succeeds("backup", "--to", place, "--data-dir", new)
    assert "was restored to a time before the last backup" in output
    assert len(await restored(place, tmp_path / "third")) == len(archived(new)[0]) + 1
    with pytest.raises(JournalBroken, match="another copy of it is running"):
        await history.back_up(place)
    stranger = History(tmp_path / "stranger")
    stranger.market.entries[0].events[0].venue_created.name = "Another"
    await stranger.play(DAYS[0])
    with pytest.raises(CedolaError, match="holds the backups of another venue, Test"):
        await stranger.back_up(place)
    assert len(list_points(place)) == 2


async def test_a_backup_cut_short_at_any_file_leaves_the_one_before(history, place, tmp_path):
    before = (await history.back_up(place)).point
    await history.play(DAYS[3])

    class Failing(Folder):
        def put(self, name, source):
            if not next(puts):
                raise PlaceFailed("it went away")
            super().put(name, source)

    for attempt in count():
        puts = iter([attempt > 0, False, False])
        try:
            await history.back_up(Failing(place.root))
            break
        except PlaceFailed:
            assert point_for(place, None) == before
    assert attempt == 4
    assert await restored(place, tmp_path / "new") == history.bodies()


async def test_the_depositories_files_are_sent_once_and_come_back(
    history, place, tmp_path, monkeypatch
):
    monkeypatch.setattr(packs, "_SETTLED_NS", 0)
    route, written = history.data_dir / "clearing/monte-titoli", []
    write = packs._write
    monkeypatch.setattr(packs, "_write", lambda *given: written.append(write(*given)))

    def put(*names):
        for name in names:
            (route / name).parent.mkdir(parents=True, exist_ok=True)
            (route / name).write_text(name)

    put("sent/20260401/a.fin", "received/20260401/b.fin", "inbox/c.fin", "outbox/d.fin")
    await history.back_up(place)
    put("sent/20260402/e.fin")
    (route / "inbox/c.fin").unlink()
    await history.back_up(place)
    assert len(written) == 3 + 2
    await restored(place, tmp_path / "new")
    found = (tmp_path / "new").glob("clearing/*/**/*.fin")
    assert sorted(it.read_text() for it in found) == [
        *("received/20260401/b.fin", "sent/20260401/a.fin", "sent/20260402/e.fin")
    ]


@pytest.mark.parametrize("folder", ["days", "recent", "files", "backups"])
async def test_a_missing_or_altered_file_is_named_and_nothing_is_restored(
    history, place, tmp_path, folder
):
    await history.back_up(place)
    path, new = min(place.root.glob(f"{folder}/*")), load_settings(tmp_path / "new")
    path.write_bytes(path.read_bytes()[:-2] + b"?!")
    with pytest.raises(CedolaError, match=f"{path.name} is (altered|damaged)"):
        await restore_from(place, None, new, None)
    path.unlink()
    with pytest.raises(CedolaError, match=f"{path.name} is missing|there is no backup"):
        await restore_from(place, None, new, None)
    assert not new.data_dir.exists()
    await history.back_up(place)  # Which sends it again.
    assert await restored(place, new.data_dir) == history.bodies()


async def test_a_day_that_is_gone_everywhere_is_named_and_stops_no_backup(history, place):
    await history.back_up(place)
    for path in day_file(history, 0), min(place.root.glob("days/*")):
        path.unlink()
    await history.play(DAYS[3])
    [fault] = (await history.back_up(place)).faults
    assert f"is missing, and the sealed day {DAYS[0]}" in fault
    assert point_for(place, None).entry == len(history.market.records)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda point: point["formats"].update(backup=99), "has format 99"),
        (lambda point: point["days"].pop(0), "its entries have a gap"),
        (lambda point: point["days"][0].update(trade_date="../.."), "lists no files that"),
        (lambda point: point["days"][0].update(end_trade_id=1), "is not the day that is listed"),
        (lambda point: point.pop("packs"), "cannot be read"),
    ],
)
async def test_a_list_that_no_backup_wrote_is_refused(history, place, tmp_path, change, expected):
    point = json.loads((await history.back_up(place)).point.model_dump_json())
    change(point)
    text = json.dumps(point).encode()
    (place.root / f"backups/00000002..{sha256(text).hexdigest()[:16]}.json").write_bytes(text)
    with pytest.raises(CedolaError, match=expected):
        await restore_from(place, None, load_settings(tmp_path / "new"), None)


async def test_a_full_check_and_the_zip_form_cover_the_sealed_days(history, tmp_path):
    assert await faults(history.data_dir, archive_only=True) == ""
    options = ("--archive-only", "--data-dir", history.data_dir)
    await succeeds("backup", *options, tmp_path / "all.zip")
    assert "cedola unlock" in await succeeds(
        "restore", tmp_path / "all.zip", "--data-dir", tmp_path / "new"
    )
    assert archived(tmp_path / "new") == archived(history.data_dir)

    for statement, expected in [
        ("DELETE FROM day_deliveries WHERE day = 1", "table day_deliveries"),
        ("UPDATE day_keys SET bits = 1 WHERE bits = 3", "table day_keys"),
        ("DELETE FROM trade_mentions", "table trade_mentions"),
    ]:
        sql(history.data_dir / ARCHIVE, statement)
        assert expected in await faults(history.data_dir, archive_only=True)
    path = day_file(history, 1)
    for at, fault in (0, "the sealed day"), (100, "broken: the sealed day"):
        whole = path.read_bytes()
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :])
        found = await faults(history.data_dir, archive_only=True)
        assert found.startswith(f"{fault} {DAYS[1]} ({path.name}) is altered")
    path.unlink()
    assert f"({path.name}) is missing" in await faults(history.data_dir, archive_only=True)


@pytest.mark.parametrize("pruned", [True, False])
async def test_a_check_passes_wherever_sealing_cut_the_index(tmp_path, monkeypatch, pruned):
    monkeypatch.setattr(segments, "SEGMENT_EVENTS", 30)
    history = History(tmp_path / "venue")
    with monkeypatch.context() as patch:
        if not pruned:
            patch.setattr(catalogue, "prune_some", lambda connection: False)
        for day in DAYS:
            await history.play(day)
            assert await faults(history.data_dir, archive_only=True) == ""
    sql(history.data_dir / ARCHIVE, "UPDATE postings SET offsets = x'' WHERE term = 'trade'")
    assert "table postings" in await faults(history.data_dir, archive_only=True)


async def test_a_day_sealed_with_a_wrong_state_shows_and_a_backup_mends_it(tmp_path, place):
    history = History(tmp_path / "venue")
    await history.play(*DAYS[:2], seal=False)
    async with open_archive(history.data_dir / ARCHIVE) as archive:
        [end] = await archive.read(lambda index: day_ends(index.records))
        with closing(DayWriter(archive.shelf.days, BEGINNING)) as writer:
            market = Market()
            for record in history.market.records[: end - 1]:
                writer.add(record)
                market.apply_entry(record.entry)
            market.access.members["ALFA"].name = "Somebody else"
            await archive.hand_over(writer.finish(market))
    expected = f"the sealed day {DAYS[0]}: the journal does not give its members"
    assert await faults(history.data_dir, archive_only=True) == expected
    assert (await history.back_up(place)).faults == [expected]
    assert await restored(place, tmp_path / "new") == history.bodies()


async def test_a_check_from_a_day_reads_no_earlier_one_and_finds_what_is_wrong_since(
    history, place, tmp_path
):
    history.market.cancel_past(history.market.trades[:1])
    await history.play(DAYS[3])
    await history.back_up(place)
    await restore_from(place, None, load_settings(new := tmp_path / "new"), None)
    min(new.glob("operations/days/*")).unlink()
    output = await succeeds("verify", "--since", DAYS[2], "--data-dir", new)
    assert f"The journal is whole after {DAYS[1]}" in output
    last = len(history.market.trades)
    sql(new / CLEARING, "UPDATE instructions SET amount = '1.00' WHERE id / 10000 = ?", last)
    sql(new / ARCHIVE, "UPDATE sessions SET first_trade_id = 1 WHERE trade_date = ?", DAYS[2])
    status, output = await cedola("verify", "--since", DAYS[2], "--data-dir", new)
    assert (status, output.count("FAULT")) == (1, 2), output
    assert f"clearing: trade {last}: amount is 1.00" in output
    status, output = await cedola("verify", "--since", DAYS[1], "--data-dir", new)
    assert (status, f"the sealed day {DAYS[0]}" in output) == (1, True)


@pytest.mark.parametrize(
    "address", ["", "s3:/bank", "s3://", "S3:bank", "gs://bank", "https://x/y"]
)
def test_a_mistyped_store_is_not_taken_for_a_folder(address):
    with pytest.raises(CedolaError, match="is neither a folder nor s3://BUCKET/PREFIX"):
        open_place(address)


async def test_a_folder_on_a_disk_that_is_not_there_is_not_made(history, tmp_path):
    with pytest.raises(PlaceFailed, match="No such file or directory"):
        await history.back_up(Folder(tmp_path / "mnt" / "backups"))
    assert not (tmp_path / "mnt").exists()


@pytest.mark.parametrize("loss", ["missing", "altered"])
async def test_the_places_copy_stands_in_for_the_venues_latest_day(history, place, tmp_path, loss):
    await history.back_up(place)
    await history.play(DAYS[3])
    if loss == "missing":
        day_file(history, 1).unlink()
    else:
        day_file(history, 1).write_bytes(b"?")
    [fault] = (await history.back_up(place)).faults
    assert f"the sealed day {DAYS[1]}" in fault
    assert await restored(place, tmp_path / "new") == history.bodies()


async def test_of_two_backups_made_at_once_the_further_is_the_latest(history, place, tmp_path):
    points = []
    for at in range(2):
        history.market.cancel_past(history.market.trades[at : at + 1])
        await history.store()
        points.append((await history.back_up(place)).point)
    for padding in range(20):  # Whichever way round their names come.
        for path in place.root.glob("backups/*"):
            path.unlink()
        for point in points:
            write_point(place, point.model_copy(update={"venue": " " * padding}), 1, tmp_path)
        assert point_for(place, None).entry == points[1].entry > points[0].entry
