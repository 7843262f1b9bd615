"""The archive of a running venue: one writer, and readers on threads of their own."""

import asyncio
import sqlite3
import threading
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, closing, suppress
from itertools import chain
from pathlib import Path
from typing import Concatenate, ParamSpec, TypeVar

import grpc

from cedola import v1
from cedola.deployment.ways_out import WayOut
from cedola.instants import Instant
from cedola.journal.records import Record
from cedola.runtime.calls import CallError
from cedola.runtime.database import Database, open_database
from cedola_operations.archive import catalogue, trades
from cedola_operations.archive.day_file import DayDamaged
from cedola_operations.archive.days import Day
from cedola_operations.archive.index import Index, fill_segment, rebuild_open_segment
from cedola_operations.archive.recorder import Recorder
from cedola_operations.archive.records import MustFetch, Records, connect_read_only
from cedola_operations.archive.schema import MIGRATIONS, Statement
from cedola_operations.archive.segments import Segment
from cedola_operations.archive.shelf import Shelf

T = TypeVar("T")
P = ParamSpec("P")

FILE_NAME = "archive.sqlite"

_REACH_S = 5.0
_GATHER_S = 0.05
_GATHER_BELOW_ENTRIES, _GATHER_BELOW_BYTES = 64, 256 << 10
_STEPS_BETWEEN_CHECKS = 1_000


class Archive:
    def __init__(self, path: Path, database: Database, shelf: Shelf, open_segment: Segment) -> None:
        self._path, self.database, self.shelf = path, database, shelf
        self._recorder = Recorder(open_segment)
        # What readers may use. The recorder is ahead of these while a transaction is under way.
        self._open_segment = open_segment
        self.position = database.position
        self._storing = asyncio.Lock()
        self._stored, self._wanted = asyncio.Event(), asyncio.Event()
        self._readers = ThreadPoolExecutor(2, "archive-search")
        self._student = ThreadPoolExecutor(1, "archive-report")
        # For a quick job that turns out to need the store, which must hold up no other.
        self._fetchers = ThreadPoolExecutor(4, "archive-fetch")
        self._moves = 0
        """Counts the start and the end of each move of a day out of the database."""
        self.session_begun = asyncio.Event()
        """Set whenever there may be a new past day."""
        self.revised = asyncio.Event()
        """Set whenever the figures of a session may have changed."""

    async def store(self, records: Sequence[Record]) -> None:
        """The next entries and the position after them, in one transaction."""
        async with self._storing:
            statements, registers = self._recorder.take(records)
            await self.write(statements, records[-1].position)
            self._open_segment, self.position = self._recorder.open_segment, records[-1].position
        self._stored.set()
        self._stored = asyncio.Event()
        if registers.revises_a_session:
            self.revised.set()
        if registers.changes_the_session:
            self.session_begun.set()

    async def hand_over(self, day: Day) -> None:
        """From now on its file answers for the next unsealed day, whose rows are then deleted."""
        with closing(self.shelf.open(day)) as file:
            statements = catalogue.Listing.of(file).statements()
        async with self._storing:
            was_open = day.end_sequence > self._open_segment.first_sequence
            rest = await self.read(_rest_of_segment, day, was_open)
            if rest and not was_open:
                statements += catalogue.replacing_segment(rest)
            self._moves += 1
            try:
                await self.write(statements)
                if rest and was_open:
                    self._open_segment = self._recorder.open_segment = rest
            finally:
                self._moves += 1
        await self.prune()

    async def prune(self) -> None:
        while await self.database.write(catalogue.prune_some):
            pass

    async def adopt(
        self, listing: catalogue.Listing, outline: Iterable[tuple[int, v1.Event]]
    ) -> None:
        """Takes in the next day without its entries, when every day so far came that way."""
        day = listing.day
        await self.write(
            chain(listing.statements(), catalogue.registering(day, outline)), day.position
        )
        self.position = day.position
        self._open_segment = Segment(day.end_sequence, day.end_trade_id)
        self._recorder = Recorder(self._open_segment)

    def end_segment_at(self, sequence: int) -> None:
        self._recorder.early_end = sequence

    async def store_and_rest(self, records: Sequence[Record]) -> None:
        """A transaction costs as much as a hundred events, so after a small one more are left to
        gather, unless somebody is waiting for them."""
        await self.store(records)
        size = sum(len(record.body) for record in records)
        if len(records) < _GATHER_BELOW_ENTRIES and size < _GATHER_BELOW_BYTES:
            with suppress(TimeoutError):
                async with asyncio.timeout(_GATHER_S):
                    await self._wanted.wait()
        self._wanted.clear()

    async def write(
        self, statements: Iterable[Statement], position: v1.JournalPosition | None = None
    ) -> None:
        def run(connection: sqlite3.Connection) -> None:
            for sql, rows in statements:
                connection.executemany(sql, rows)

        await self.database.write(run, position)

    async def reach(self, entry_number: int) -> None:
        """Waits until that entry is stored, so that an answer is never short of it."""
        try:
            async with asyncio.timeout(_REACH_S):
                while self.position.number < entry_number:
                    self._wanted.set()
                    await self._stored.wait()
        except TimeoutError:
            text = "the archive is still catching up with the journal; try again"
            raise CallError(grpc.StatusCode.UNAVAILABLE, text) from None

    async def read(
        self, job: Callable[Concatenate[Index, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """Runs a quick job on what is stored now."""

        def work(index: Index) -> T:
            return job(index, *args, **kwargs)

        with suppress(MustFetch):
            return await self._run(self._readers, work)
        return await self._run(self._fetchers, work)

    async def study(
        self, job: Callable[Concatenate[Index, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """Runs a long job, apart from the quick ones. It sees all that an earlier job saw."""
        async with self._storing:
            pass  # An earlier job may have seen a commit that has not been announced here yet.
        return await self._run(self._student, lambda index: job(index, *args, **kwargs))

    async def _run(self, threads: ThreadPoolExecutor, job: Callable[[Index], T]) -> T:
        """A job holds no transaction, so it is done again if a day has moved under it."""
        second_copy = False
        while True:
            if (moves := self._moves) % 2:
                async with self._storing:
                    continue
            try:
                result = await self._attempt(threads, job, moves)
            except Exception as error:
                if (
                    isinstance(error, DayDamaged)
                    and not second_copy
                    and self.shelf.forget(error.day)
                ):
                    second_copy = True  # It may have been only the cache's that was damaged.
                elif moves == self._moves:
                    raise
            else:
                if moves == self._moves:
                    return result

    async def _attempt(
        self, threads: ThreadPoolExecutor, job: Callable[[Index], T], moves: int
    ) -> T:
        open_segment, end_sequence = self._open_segment, self.position.sequence + 1
        abandoned, may_wait = threading.Event(), threads is not self._readers

        def run() -> T:
            with (
                closing(connect_read_only(self._path)) as connection,
                closing(Records(connection, end_sequence, self.shelf, may_wait)) as records,
            ):
                connection.set_progress_handler(
                    lambda: abandoned.is_set() or moves != self._moves, _STEPS_BETWEEN_CHECKS
                )
                return job(Index(records, open_segment))

        try:
            return await asyncio.get_running_loop().run_in_executor(threads, run)
        finally:
            abandoned.set()

    async def find_trades(
        self,
        *,
        limit: int,
        start: Instant | None = None,
        end: Instant | None = None,
        isin: str = "",
        after_trade_id: int = 0,
    ) -> list[v1.TradeRecord]:
        """Trades made from `start` and before `end`, oldest first, as they now stand."""
        return await self.read(trades.find_trades, start, end, isin, after_trade_id, limit)

    async def trades_by_id(self, trade_ids: Iterable[int]) -> list[v1.TradeRecord]:
        """In the order of their numbers, as they now stand. Unknown numbers are left out."""
        return await self.read(trades.trades_by_id, list(trade_ids))

    def close(self) -> None:
        self._fetchers.shutdown(wait=False, cancel_futures=True)
        for threads in (self._readers, self._student):
            threads.shutdown(cancel_futures=True)


def _rest_of_segment(index: Index, day: Day, is_open: bool) -> Segment | None:
    """What follows the day in the segment that it ends in. None if the two end together."""
    records, end = index.records, index.records.end_sequence
    if day.first_entry != records.sealed.end_entry:
        raise DayDamaged(day, "is not the next to be sealed")
    if not is_open:
        end = records.recent.segment_holding(day.end_sequence - 1).end_sequence
        if end == day.end_sequence:
            return None
    return fill_segment(records, Segment(day.end_sequence, day.end_trade_id), end)


@asynccontextmanager
async def open_archive(path: Path, shelf: Shelf | None = None) -> AsyncIterator[Archive]:
    days = shelf or Shelf(path.parent)
    async with open_database(path, MIGRATIONS, WayOut.LOST_ARCHIVE) as database:
        end = database.position.sequence + 1
        segment = await database.read(lambda it: rebuild_open_segment(Records(it, end, days)))
        with closing(Archive(path, database, days, segment)) as archive:
            yield archive
