"""The public view of the journal: applied in memory, sent at once, and saved a little later.

A frame may go out before it is saved here, because it is on disk in the journal already, and
replaying the journal makes the very same frame again.
"""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn, TypeVar

import orjson

from cedola.deployment.wall_clock import wall_time
from cedola.instants import Instant
from cedola.journal.records import Record
from cedola.runtime import telemetry
from cedola.runtime.database import Database, Job
from cedola_marketdata.books import BookFrame
from cedola_marketdata.checkpoints import Checkpoint
from cedola_marketdata.fanout import Fanout
from cedola_marketdata.frames import format_instant
from cedola_marketdata.parameters import Subscription
from cedola_marketdata.publisher import Publisher

T = TypeVar("T")

BACKLOG_FRAMES_MAX = 20_000

_SAVE_EVERY_S = 2.0
_UNSAVED_ROWS_MAX = 50_000
_BOOKS_AT_ONCE = 100


class View:
    def __init__(
        self, database: Database, publisher: Publisher, backlog_max: int = BACKLOG_FRAMES_MAX
    ) -> None:
        self.database, self.publisher = database, publisher
        self.position = database.position
        self.fanout = Fanout(publisher.books, publisher.sequence, backlog_max)
        self.live = True
        """Whether the prices are current."""
        self._progress = asyncio.Event()
        self._save_now = asyncio.Event()

    async def apply(self, records: list[Record]) -> None:
        with telemetry.continuing_traces("print", (record.entry for record in records)):
            for record in records:
                self.fanout.publish(self.publisher.apply(record.entry))
        self.position = records[-1].position
        self._note_progress()
        if self.publisher.changes.row_count > _UNSAVED_ROWS_MAX:
            await self.saved()

    async def keep_saving(self) -> NoReturn:
        """The only writer of checkpoints, so that one that fails stops the service."""
        while True:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._save_now.wait(), _SAVE_EVERY_S)
            self._save_now.clear()
            if self.position.number > self.database.position.number:
                await self.database.write(Checkpoint.of(self.publisher).write, self.position)
                self._note_progress()

    async def saved(self) -> None:
        number = self.position.number
        if self.database.position.number < number:
            self._save_now.set()
            await self.until(lambda: self.database.position.number >= number)

    async def reached(self, number: int) -> None:
        await self.until(lambda: self.position.number >= number)

    async def read(self, job: Job[T]) -> T:
        """Sees everything that has been published so far."""
        await self.saved()
        return await self.database.read(job)

    async def until(self, condition: Callable[[], bool]) -> None:
        while not condition():
            await self._progress.wait()

    def _note_progress(self) -> None:
        self._progress.set()
        self._progress = asyncio.Event()

    def market_time(self) -> Instant:
        """By the clock. The last event's time would tell that something private had happened."""
        return self.publisher.state.venue.market_time(wall_time())

    def beat(self, *, live: bool) -> None:
        self.live = live
        heartbeat = {
            "type": "heartbeat",
            "sequence": self.publisher.sequence,
            "time": format_instant(self.market_time()),
            "live": live,
        }
        self.fanout.send_heartbeat(orjson.dumps(heartbeat), live=live)

    def books(self, subscription: Subscription) -> list[BookFrame]:
        books = self.publisher.books
        return [books[isin] for isin in sorted(subscription.isins or books) if isin in books]

    async def prepare_books(self, subscription: Subscription) -> None:
        """Serialises them a few at a time, so that a large snapshot holds up nobody."""
        waiting = [book.isin for book in self.books(subscription) if not book.is_serialised]
        for count, isin in enumerate(waiting, 1):
            self.publisher.books[isin].json()
            if count % _BOOKS_AT_ONCE == 0:
                await asyncio.sleep(0)
