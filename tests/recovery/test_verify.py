"""`cedola verify` finds whatever was altered, says where, and changes nothing."""

import asyncio
import shutil
from hashlib import sha256
from pathlib import Path
from tempfile import mkdtemp

import pytest

from cedola.deployment.settings import load_settings
from cedola.journal.records import JournalBroken
from cedola.journal.snapshots import load_snapshot, save_snapshot
from cedola.market.market import Market
from cedola_cli.recovery.capture import capture
from cedola_cli.recovery.rebuild import rebuild
from tests.recovery.folders import (
    ARCHIVE,
    CLEARING,
    KEEPING,
    alter_archived,
    altered,
    cedola,
    contents,
    its_redis,
    reopened,
    rewrite_stream,
    sql,
)


async def faults(folder, archive_only=False, known_hash=None):
    scratch = Path(mkdtemp(dir=folder.parent))
    try:
        taken = await capture(load_settings(folder), scratch / "found", archive_only)
        return "\n".join((await rebuild(taken, scratch / "rebuilt", known_hash)).faults)
    except JournalBroken as error:
        return f"broken: {error}"


async def test_a_stopped_venue_passes_and_not_a_byte_of_it_changes(folder, stopped_venue):
    (aof,) = folder.glob("redis/appendonlydir/*.incr.aof")
    aof.write_bytes(aof.read_bytes() + b"*3\r\n$3\r\nSE")  # Which starting Valkey would cut off.
    before = contents(folder)
    status, output = await cedola("verify", "--data-dir", folder)
    assert (status, output.splitlines()[-1]) == (0, "No fault was found.")
    assert f"The journal is whole: {stopped_venue.head} entries" in output
    assert output.count("was compared at entry") == 3
    assert contents(folder) == before


async def test_a_demo_is_checked_on_its_own_valkey_whatever_the_environment_says(folder):
    (folder / "demo.json").write_text("{}")
    elsewhere = f"unix://{folder}/absent.sock"
    assert (await cedola("verify", "--data-dir", folder, CEDOLA_REDIS_URL=elsewhere))[0] == 0


async def test_a_fault_gives_status_1_and_no_venue_status_2(folder):
    alter_archived(folder, 3)
    status, output = await cedola("verify", "--data-dir", folder)
    assert status == 1
    assert "FAULT: the archive: journal entry 4 does not follow entry 3" in output
    status, output = await cedola("verify", "--data-dir", folder / "none")
    assert (status, output) == (2, f"cedola: there is no venue in {folder / 'none'}\n")
    assert not (folder / "none").exists()


async def test_a_venue_passes_while_it_trades_and_while_its_views_lag(folder, stopped_venue):
    async with reopened(folder, stopped_venue, KEEPING, snapshot_events=10) as venue:

        async def trade():
            while True:
                await venue.buy(quantity=1_000)
                await asyncio.sleep(0.01)

        trading = asyncio.create_task(trade())
        assert [await faults(folder) for _ in range(5)] == [""] * 5
        await venue.stop("clearing", "operations")
        await venue.buy()
        assert await faults(folder) == ""
        assert trading.cancel()
    assert await faults(folder) == ""


async def test_a_hash_kept_from_earlier_must_be_in_the_chain(folder, stopped_venue):
    async with its_redis(folder) as streams:
        (earlier,) = await streams.read_events(stopped_venue.head - 2, 1, 0)
        assert await faults(folder, known_hash=earlier.hash) == ""
        status, output = await cedola("verify", "--data-dir", folder, "--since-hash", "ab" * 32)
        assert (status, "no entry has the hash abab" in output) == (1, True)


async def test_the_last_archived_entry_cannot_be_altered_unseen(folder, stopped_venue):
    alter_archived(folder, stopped_venue.head)
    expected = f"the archive: journal entry {stopped_venue.head} does not match its hash"
    assert expected in await faults(folder, archive_only=True)


@pytest.mark.parametrize(
    ("path", "statement", "expected"),
    [
        (
            ARCHIVE,
            "UPDATE slices SET data = x'00' WHERE entry_number = 5",
            "entry 5 cannot be read",
        ),
        (
            ARCHIVE,
            "UPDATE slices SET end_sequence = 1 WHERE id = 5",
            "table slices, entry_number 5",
        ),
        (
            ARCHIVE,
            "UPDATE bonds SET currency = 'USD'",
            "currency is USD, and the journal gives EUR",
        ),
        (ARCHIVE, "UPDATE sessions SET first_trade_id = 2", "the archive: table sessions"),
        (ARCHIVE, "DELETE FROM settlement_runs", "table settlement_runs"),
        (ARCHIVE, "INSERT INTO postings VALUES (1, 'x', 1, x'')", "postings, segment 1: the row"),
        (
            ARCHIVE,
            "DROP TRIGGER slices_are_not_deleted",
            "trigger slices_are_not_deleted is missing",
        ),
        (CLEARING, "UPDATE instructions SET amount = '1.00'", "amount is 1.00, and the journal"),
        (CLEARING, "UPDATE instructions SET state = 1", "clearing: table instructions, id"),
        (CLEARING, "DELETE FROM instructions WHERE quantity = 1000", "the row is missing"),
        (CLEARING, "UPDATE journal_position SET position = x''", "the row is not in the journal"),
        (CLEARING, "UPDATE journal_position SET position = x'ff'", "position cannot be read"),
        (CLEARING, "UPDATE journal_position SET position = x'08ff7f'", "reached entry 16383"),
    ],
)
async def test_an_altered_row_shows(folder, path, statement, expected):
    sql(folder / path, statement)
    assert expected in await faults(folder)


@pytest.mark.parametrize(
    ("which", "expected"), [("= 5", "the journal has a gap"), (">= 9", "its entries end at 8")]
)
async def test_entries_taken_out_of_the_archive_show(folder, which, expected):
    sql(folder / ARCHIVE, "DROP TRIGGER slices_are_not_deleted")
    sql(folder / ARCHIVE, f"DELETE FROM slices WHERE entry_number {which}")
    assert f"broken: the archive: {expected}" in await faults(folder)


async def test_a_lost_or_garbled_file_shows(folder):
    (folder / CLEARING).write_bytes(b"garbled" * 1_000)
    assert await faults(folder) == f"{folder / CLEARING}: file is not a database"
    shutil.rmtree(folder / "operations")
    assert "are in neither the archive nor the stream" in await faults(folder)


async def test_an_altered_stream_shows(folder, stopped_venue):
    number = stopped_venue.head - 1

    def alter(entries):
        entries[number][b"body"] = altered(entries[number][b"body"])

    def mend_its_hash(entries):
        entries[number][b"hash"] = sha256(entries[number][b"body"]).digest()

    for change, expected in [
        (alter, f"the stream: journal entry {number} does not match its hash"),
        (mend_its_hash, f"entry {number} is not the same in the archive and in the stream"),
        (lambda entries: entries.pop(number), f"the stream lacks entry {number}"),
        (lambda entries: entries.popitem(), "has lost data"),
    ]:
        async with its_redis(folder) as streams:
            await rewrite_stream(streams, change)
            assert expected in await faults(folder)


async def test_a_garbled_append_only_file_shows(folder):
    (aof,) = folder.glob("redis/appendonlydir/*.incr.aof")
    aof.write_bytes(aof.read_bytes().replace(b"*", b"?", 3))
    found = await faults(folder)
    assert found.startswith(f"broken: {folder / 'redis'}: redis could not start")
    assert "--archive-only" in found


async def test_a_snapshot_that_the_journal_does_not_give_shows(folder):
    async with its_redis(folder) as streams:
        market, position = await load_snapshot(streams, Market)
        market.access.members["ALFA"].name = "Somebody else"
        await streams.call("DEL", key := streams.key("snapshot"))
        await save_snapshot(streams, market, position)
        assert await faults(folder) == (
            f"the snapshot: its members at entry {position.number} are not what the journal gives"
        )
        pieces = [it for it in await streams.call("HKEYS", key) if len(it) == 64]
        await streams.call("HSET", key, pieces[0], b"garbled")
        assert "does not match its hash" in await faults(folder)
