"""A logged-on session's way out: numbered, stored, and only then written (rule F1)."""

import asyncio
import time
from collections.abc import Iterable

from cedola.deployment.wall_clock import wall_time
from cedola.market.state.venue import Venue
from cedola_fix import metrics
from cedola_fix.sender import UNREAD_BYTES_MAX, Sender
from cedola_fix.session.logon import Logon
from cedola_fix.session.session import Now, Resend, Reset, Sent, Session, Stage
from cedola_fix.store.records import SessionRecord
from cedola_fix.store.store import Statement, Store
from cedola_fix.wire.messages import Outgoing

_UNSTORED_MAX = 4_000
_SENT_BETWEEN_PAUSES = 200


def now() -> Now:
    return Now(wall_time(), time.monotonic())


class Line:
    """Whatever is done between two waits is stored in one transaction."""

    def __init__(
        self, logon: Logon, record: SessionRecord, store: Store, sender: Sender, venue: Venue
    ) -> None:
        self.record, self.sender, self.store, self._venue = record, sender, store, venue
        self.session = Session(logon, record.numbers, now())
        self.is_spoiled = False
        """A fault may have left half a change in memory, so nothing more of it is stored."""
        self._being_stored: list[Sent | Resend | Reset] = []

    @property
    def is_open(self) -> bool:
        return self.session.stage is not Stage.OVER

    def send(self, messages: Iterable[Outgoing]) -> None:
        """The caller sees to it that they are stored, with `flush` or `pause`."""
        self.session.send_all(messages, now())

    async def send_many(self, messages: Iterable[Outgoing | None]) -> None:
        """Without holding up other sessions. None asks for a pause."""
        for count, message in enumerate(messages, 1):
            await self.while_open()
            if message:
                self.send([message])
            if message is None or count % _SENT_BETWEEN_PAUSES == 0:
                await self.pause()
        self.flush()

    async def while_open(self) -> None:
        """Nothing is numbered once the session is over (rule F3). Its tasks are about to end."""
        if not self.is_open:
            await asyncio.Event().wait()

    def flush(self) -> None:
        self.store.commit_soon(self)

    async def commit(self) -> None:
        await self.store.commit_soon(self)()

    async def pause(self, unread_bytes_max: int = UNREAD_BYTES_MAX) -> None:
        """Gives others their turn, and waits for the disk or the peer if either is far behind."""
        self.flush()
        await (self.commit() if len(self.session.steps) > _UNSTORED_MAX else asyncio.sleep(0))
        await self.sender.room(unread_bytes_max)

    def take_changes(self) -> list[Statement]:
        if self.is_spoiled:
            return []
        self._being_stored, self.session.steps = self.session.steps, []
        return self.record.take_changes(self._being_stored, self._venue.session.trade_date)

    def stored(self) -> None:
        if steps := self._being_stored:
            self._being_stored = []
            self.sender.put(steps)
            metrics.sent.add([*map(type, steps)].count(Sent))
