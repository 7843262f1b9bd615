"""Fills a data folder from a place of backups."""

import asyncio
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from cedola import v1
from cedola.deployment.settings import Settings
from cedola.errors import CedolaError
from cedola.files.places import NotAsSent, Place, fetch
from cedola.journal.records import Record, unseal
from cedola.market.market import Market
from cedola.runtime.database import Database, open_database
from cedola_clearing.ledger.ledger import Ledger
from cedola_cli.recovery import loose_files, packs
from cedola_cli.recovery.outlines import Outline, fetch_outline, outline_from_place
from cedola_cli.recovery.points import Point, fetch_run
from cedola_cli.recovery.progress import Progress
from cedola_cli.recovery.rebuild import batches, clear
from cedola_cli.recovery.views import ARCHIVE, CLEARING, FEED
from cedola_operations.archive.archive import Archive, open_archive
from cedola_operations.archive.day_file import DayDamaged, DayFile
from cedola_operations.archive.days import Day
from cedola_operations.archive.records import entries_of
from cedola_operations.archive.shelf import Shelf, stored_name

_NAMED_MAX = 10


class Retrieval:
    """Every file is checked as it comes. The databases are built from the days' outlines."""

    def __init__(self, place: Place, point: Point, settings: Settings, accept_losses: bool) -> None:
        self.point, self._place, self._accept_losses = point, place, accept_losses
        self._settings, self._shelf = settings, Shelf.of(settings)
        self.losses: list[str] = []
        """Each names a file that the venue does without."""
        self.unread_days = 0
        """Those left in the venue's store, which has a file of the right name and size."""

    async def run(self) -> Market:
        point, data_dir = self.point, self._settings.data_dir
        await self._shelve_days()
        with TemporaryDirectory(prefix=".restore-", dir=data_dir) as folder:
            self._unpack_files(scratch := Path(folder))
            async with (
                open_archive(data_dir / ARCHIVE.path, self._shelf) as archive,
                open_database(data_dir / CLEARING.path, CLEARING.migrations) as clearing,
            ):
                if point.days:
                    await self._follow_outlines(archive, clearing, scratch)
                market = await self._follow_recent(archive, clearing, scratch)
        loose_files.sync_all(data_dir, point.files)
        return market

    async def _shelve_days(self) -> None:
        """Copies those that the venue's store lacks. What a mere look finds is told first."""
        point, store = self.point, self._shelf.store
        wanted, problems = [], {}
        for day in point.days:
            if store and not await asyncio.to_thread(self._problem_in, store, day):
                self.unread_days += 1
            elif problem := await asyncio.to_thread(self._problem_in, self._place, day):
                problems[day] = problem
            else:
                wanted.append(day)
        self._lose_days(problems)
        staying = point.days[-self._settings.archive_local_days :]
        progress, done = Progress("Fetching the sealed days", sum(it.size for it in wanted)), 0
        for day in wanted:
            try:
                (await asyncio.to_thread(self._fetch_day, day)).close()
            except NotAsSent as error:
                self._lose_days({day: str(error)})
            if store and day not in staying and (faults := self._shelf.send_away([day], 0)):
                raise CedolaError(faults[0])
            progress.reach(done := done + day.size)
        # The next day is sealed from the state that this one holds.
        for day in {*point.days[-1:]} - {*wanted, *problems}:
            self.unread_days -= 1
            try:
                (await asyncio.to_thread(self._shelf.open, day)).close()
            except DayDamaged as error:
                self._lose_days({day: str(error).partition(";")[0]})

    def _fetch_day(self, day: Day) -> DayFile:
        return fetch_run(self._place, self.point, day, self._shelf.days)

    def _problem_in(self, place: Place, day: Day) -> str:
        name = stored_name(day)
        if day.name in self.point.altered_days or place.size(name) != day.size:
            try:
                fetch(place, name, day.fingerprint)
            except NotAsSent as error:
                return str(error)
        return ""

    def _lose_days(self, problems: dict[Day, str]) -> None:
        if problem := problems.get(last := self.point.runs[-1]):
            raise CedolaError(
                f"{problem}, and the venue would start from the end of that day, "
                f"{last.trade_date}. Put it back from another copy, or give another --date"
            )
        self._lose(*problems.values())

    def _lose(self, *problems: str) -> None:
        if problems and not self._accept_losses:
            more = [f"and {len(problems) - _NAMED_MAX} more"] * (len(problems) > _NAMED_MAX)
            raise CedolaError(
                f"{'; '.join([*problems[:_NAMED_MAX], *more])}. Put back what you can from another "
                "copy, or add --accept-losses to restore without it. See docs/recovery.md"
            )
        self.losses += problems

    def _unpack_files(self, scratch: Path) -> None:
        for pack in self.point.packs:
            try:
                names = packs.unpack(self._place, pack, self._settings.data_dir, scratch)
            except NotAsSent as error:
                if not pack.folder:  # It has the routes, and replies that were not yet read.
                    raise
                self._lose(f"{error} (the files of {pack.folder})")
            else:
                self.point.files |= dict.fromkeys(names, "")

    async def _follow_outlines(self, archive: Archive, clearing: Database, scratch: Path) -> None:
        days, before = self.point.days, None
        progress = Progress("Building the databases", len(days))
        async with open_database(self._settings.data_dir / FEED.path, FEED.migrations) as feed:
            for done, day in enumerate(days, 1):
                outline = await self._outline_of(day, before, scratch)
                events = ((it.first_sequence, it.events[0]) for it in outline.entries())
                await archive.adopt(outline.listing(), events)
                await clearing.write(partial(_instruct, outline), day.position)
                await feed.write(partial(_publish, outline), day.position)
                if before:
                    before.discard()
                before = outline
                progress.reach(done)

    async def _outline_of(self, day: Day, before: Outline | None, scratch: Path) -> Outline:
        place, point = self._place, self.point
        try:
            found = await asyncio.to_thread(fetch_outline, place, point, day, scratch)
            return found or await outline_from_place(place, point, day, before, scratch)
        except NotAsSent as error:
            raise CedolaError(
                f"{error}, and that day's outline is lost too, so clearing cannot know its trades. "
                "Put either back from another copy, or give an earlier --date"
            ) from None

    async def _follow_recent(self, archive: Archive, clearing: Database, scratch: Path) -> Market:
        for run in self.point.recent:
            file = await asyncio.to_thread(fetch_run, self._place, self.point, run, scratch)
            with closing(file):
                file.path.unlink()
                for records in batches(_records_of(file, archive.position), ()):
                    await archive.store(records)
                    entries = [it.entry for it in records]
                    await clearing.write(partial(clear, entries), records[-1].position)
                if run is self.point.recent[-1]:
                    return file.market()
        with closing(self._shelf.open(self.point.days[-1])) as file:
            return file.market()


def _instruct(outline: Outline, connection: sqlite3.Connection) -> None:
    Ledger(connection).apply(outline.entries())


def _publish(outline: Outline, connection: sqlite3.Connection) -> None:
    for checkpoint in outline.checkpoints():
        checkpoint.write(connection)


def _records_of(file: DayFile, position: v1.JournalPosition) -> Iterator[Record]:
    for body in entries_of(file):
        yield (record := unseal(body, position))
        position = record.position
