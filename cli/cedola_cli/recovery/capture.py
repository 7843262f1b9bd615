"""A copy of a venue's stores, running or stopped, to be examined at leisure.

They cannot be copied at one instant, so they are copied in an order that keeps each within the
journal: the snapshot and clearing, then the stream, then the archive.
"""

import asyncio
import shutil
import sqlite3
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from cedola import v1
from cedola.deployment.settings import Settings
from cedola.errors import CedolaError
from cedola.files.disk import unless_held
from cedola.journal.connection import OUTAGE, check_server, describe
from cedola.journal.records import JournalBroken
from cedola.journal.snapshots import load_snapshot
from cedola.journal.streams import Streams
from cedola.market.market import Market
from cedola_cli.launcher.launcher import LOCK_FILE, REDIS, Launcher
from cedola_cli.recovery.progress import Progress
from cedola_cli.recovery.views import ARCHIVE, CLEARING, View, copy_entries, copy_view
from cedola_operations.archive.offline import ArchiveFile, read_archive
from cedola_operations.archive.shelf import Shelf
from cedola_operations.archive.volumes import ArchiveDamaged

WAY_OUT = "If Redis is lost for good, save the archive with `cedola backup --archive-only`"

_ENTRIES_AT_ONCE = 64
_NOT_ITS_FAULT = ("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_CANTOPEN", "SQLITE_BUSY")


@dataclass
class Capture:
    folder: Path
    """It is laid out as a data folder."""
    shelf: Shelf
    """The sealed days never change, so they are read where they are."""
    positions: dict[str, v1.JournalPosition] = field(default_factory=dict)
    """Of each view that exists, by its name."""
    snapshot: tuple[Market, v1.JournalPosition] | None = None
    head: int = 0
    """The stream's last entry as its copy began."""
    faults: list[str] = field(default_factory=list)

    @property
    def archived(self) -> v1.JournalPosition:
        return self.positions.get(ARCHIVE.name, v1.JournalPosition())

    @contextmanager
    def archive(self) -> Iterator[ArchiveFile]:
        path = self.folder / ARCHIVE.path
        try:
            with read_archive(path, self.shelf) as file:
                yield file
        except ArchiveDamaged as error:
            raise JournalBroken(str(error).replace(str(path), "the archive")) from None

    def streamed(self) -> Iterator[tuple[int, bytes, bytes]]:
        """The number, hash and body of each entry that the stream had."""
        with closing(self.spool()) as spool:
            yield from spool.execute("SELECT number, hash, body FROM stream ORDER BY number")

    def spool(self) -> sqlite3.Connection:
        spool = sqlite3.connect(self.folder / "stream.sqlite")
        spool.execute("CREATE TABLE IF NOT EXISTS stream (number INTEGER PRIMARY KEY, hash, body)")
        return spool


async def capture(
    settings: Settings, folder: Path, archive_only: bool = False, journal_only: bool = False
) -> Capture:
    data_dir = settings.data_dir
    has_archive = (data_dir / ARCHIVE.path).exists()
    has_redis = not archive_only and (settings.redis_url or settings.folder(REDIS).exists())
    if not (has_archive or has_redis):
        raise CedolaError(f"there is no {'archive' if archive_only else 'venue'} in {data_dir}")
    await asyncio.to_thread(folder.mkdir)
    taken = Capture(folder, Shelf.of(settings, cache=folder / "cache"))
    try:
        if not journal_only:
            await _take_view(taken, CLEARING, data_dir)
    except JournalBroken as error:
        taken.faults.append(str(error))
    if archive_only:
        await _take_view(taken, ARCHIVE, data_dir, journal_only)
        return taken
    try:
        async with _reading_redis(settings, folder) as streams:
            if not journal_only:
                await _take_snapshot(taken, streams)
            await _take_stream(taken, streams)
            await _take_view(taken, ARCHIVE, data_dir, journal_only)
            head = await streams.head()
    except OUTAGE as error:
        if getattr(error, "filename", None):
            raise
        raise CedolaError(f"cannot read {describe(settings)}: {error}; try again") from None
    archived = taken.archived.number
    if head.number < archived:
        raise JournalBroken(
            f"the archive ends at entry {archived} and the stream at {head.number}: "
            f"{describe(settings)} has lost data, or is not this venue's. {WAY_OUT}"
        )
    if not head.number:
        raise CedolaError(f"{describe(settings)} holds no venue")
    return taken


async def _take_view(
    taken: Capture, view: View, data_dir: Path, entries_only: bool = False
) -> None:
    copy = copy_entries if entries_only else copy_view
    try:
        position = await asyncio.to_thread(copy, view, data_dir, taken.folder)
    except sqlite3.DatabaseError as error:
        if getattr(error, "sqlite_errorname", "").startswith(_NOT_ITS_FAULT):
            raise CedolaError(f"cannot copy {view.name} to {taken.folder}: {error}") from None
        raise JournalBroken(f"{data_dir / view.path}: {error}") from None
    if position is not None:
        taken.positions[view.name] = position


async def _take_snapshot(taken: Capture, streams: Streams) -> None:
    try:
        market, position = await load_snapshot(streams, Market)
    except JournalBroken as error:
        taken.faults.append(str(error))
    else:
        taken.snapshot = (market, position) if position.number else None


async def _take_stream(taken: Capture, streams: Streams) -> None:
    taken.head, after = (await streams.head()).released, 0
    progress = Progress("Copying the stream", taken.head)
    with closing(taken.spool()) as spool, spool:
        while after < taken.head:
            stored = await streams.read_events(after, _ENTRIES_AT_ONCE, 0)
            if not stored:
                break
            # What is trimmed meanwhile is in the archive. A hole is another thing.
            for it in stored:
                if after and it.number != after + 1 and await _first_entry(streams) <= after:
                    taken.faults.append(f"the stream lacks entry {after + 1}")
                after = it.number
            rows = ((it.number, it.hash, it.body) for it in stored if it.number <= taken.head)
            spool.executemany("REPLACE INTO stream VALUES (?, ?, ?)", rows)
            progress.reach(after)


async def _first_entry(streams: Streams) -> int:
    return (await streams.read_events(0, 1, 0))[0].number


@asynccontextmanager
async def _reading_redis(settings: Settings, folder: Path) -> AsyncIterator[Streams]:
    """A stopped venue's Valkey is started on a copy, since starting it writes to its files."""
    settings = settings.model_copy(update={"allow_unsafe_redis": True})
    with unless_held(settings.data_dir) as free, unless_held(settings.data_dir / LOCK_FILE) as also:
        on_a_copy = free and also and settings.redis_url is None
        if on_a_copy and settings.folder(REDIS).exists():
            no_sockets = shutil.ignore_patterns("*.sock")
            shutil.copytree(settings.folder(REDIS), folder / REDIS, ignore=no_sockets)
    if not on_a_copy:
        async with Streams(settings) as streams:
            await check_server(streams.redis, settings, to_write=False)
            yield streams
        return
    copy = settings.model_copy(update={"data_dir": folder})
    launcher = Launcher(copy)
    try:
        await launcher.__aenter__()
    except CedolaError as error:
        cause = str(error).partition(" (its log")[0]
        raise JournalBroken(f"{settings.folder(REDIS)}: {cause}. {WAY_OUT}") from None
    try:
        async with Streams(copy) as streams:
            yield streams
    finally:
        await launcher.__aexit__()
