"""Data folders, the command that works on them, and ways of altering them."""

import asyncio
import os
import sqlite3
import sys
import zlib
from contextlib import asynccontextmanager, closing

from cedola import v1
from cedola.deployment.settings import SERVICES, load_settings
from cedola.journal.streams import Streams
from cedola_cli.launcher.launcher import Launcher
from tests.venue import Venue, free_ports, until

ARCHIVE, CLEARING, FEED = (
    "operations/archive.sqlite",
    "clearing/clearing.sqlite",
    "marketdata/feed.sqlite",
)

KEEPING = ("engine", "standby", "operations", "order", "quote", "clearing")
"""The services that it takes to trade, and to trim the stream."""


async def cedola(*arguments, **environment):
    """With no profile and no settings. Returns the status, and all that it printed."""
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", "cedola_cli", *map(str, arguments)),
        env=os.environ | {name: str(value) for name, value in environment.items()},
        stdin=asyncio.subprocess.DEVNULL,
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.STDOUT,
    )
    output = (await process.communicate())[0].decode()
    assert "Traceback" not in output, output
    return process.returncode, output


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def sql(path, statement, *parameters):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement, parameters).fetchall()


def altered(body):
    """The entry, still readable, with its last event a second later."""
    entry = v1.Entry.FromString(body)
    (entry.events or [entry.events.add()])[-1].time.seconds += 1
    return entry.SerializeToString()


def alter_archived(folder, number):
    [(data,)] = sql(folder / ARCHIVE, "SELECT data FROM slices WHERE entry_number = ?", number)
    data = zlib.compress(altered(zlib.decompress(data)))
    sql(folder / ARCHIVE, "UPDATE slices SET data = ? WHERE entry_number = ?", data, number)


async def rewrite_stream(streams, change):
    """`change` alters, in place, the fields of each entry by its number."""
    found = await streams.redis.xrange(streams.events)
    entries = {int(key[:-2]): fields for key, fields in found}
    change(entries)
    await streams.call("DEL", streams.events)
    for number, fields in entries.items():
        await streams.redis.xadd(streams.events, fields, f"{number}-0")


@asynccontextmanager
async def its_redis(folder):
    settings = load_settings(folder)
    async with Launcher(settings), Streams(settings) as streams:
        yield streams


@asynccontextmanager
async def reopened(folder, earlier, services=SERVICES, environment=None, **settings):
    """The venue in a folder, for those who hold the tokens of an `earlier` run."""
    venue = Venue(load_settings(folder, **free_ports() | settings), environment)
    venue.tokens, venue.roles = earlier.tokens, earlier.roles
    async with venue.new_launcher() as venue.launcher:
        try:
            await venue.start(*services)
            yield venue
        finally:
            await venue.close()


async def resume(venue):
    """After a restore."""
    await venue.do("admin", "resume_market", reason="checked")
    await venue.quote()


async def first_entry(streams):
    return (await streams.read_events(0, 1, 0))[0].number


async def trade_until_trimmed(venue):
    """Until the stream has lost all that it has now. Returns the trades."""
    head, trades = (await venue.streams.head()).number, []

    async def trimmed():
        trades.append(await venue.buy(quantity=1_000))
        return await first_entry(venue.streams) > head

    await until(trimmed, 60)
    return trades


async def settled_down(venue):
    """Waits until every message has left, and the archive and clearing have every entry."""
    staging = venue.settings.folder("clearing")

    async def still():
        head = (await venue.streams.head()).number
        await asyncio.sleep(0.3)
        positions = await venue.streams.positions()
        waiting = sql(staging / "clearing.sqlite", "SELECT 1 FROM instructions WHERE state = 1")
        idle = not (waiting or [*staging.glob("*/staging/*")])
        idle = idle and _nothing_waits_for_the_apa(venue, head)
        return idle and {*positions.values(), (await venue.streams.head()).number} == {head}

    await until(still)


def _nothing_waits_for_the_apa(venue, head):
    running, feed = venue.launcher.children.get("marketdata"), venue.settings.data_dir / FEED
    if not (running and running.ready.is_set()):
        return True
    [(position,)] = sql(feed, "SELECT position FROM journal_position")
    held = sql(feed, "SELECT 1 FROM apa_holds WHERE NOT released")
    waiting = sql(feed, "SELECT 1 FROM apa_rows WHERE file IS NULL")
    return v1.JournalPosition.FromString(position).number == head and bool(held or not waiting)


async def reports_of(venue, member_id, count, after=0):
    events = []
    request = v1.StreamExecutionReportsRequest(after_sequence=after)
    stream = venue.connection(member_id).stream(request, v1.StreamExecutionReportsResponse)
    async with asyncio.timeout(30):
        async for response in stream:
            events += response.events
            if sum(event.HasField("trade") for event in events) >= count:
                await stream.aclose()
    return events
