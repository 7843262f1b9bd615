"""Takes a session's messages to the engine, in order and never late (rules F4 and F6)."""

import asyncio
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import groupby
from operator import attrgetter
from typing import NoReturn

from cedola import v1
from cedola.deployment.wall_clock import wall_time
from cedola.instants import SECOND
from cedola.journal.connection import OUTAGE
from cedola.market.state.listings import Listings
from cedola.market.state.venue import Venue
from cedola.runtime.calls import Caller, CallError
from cedola.runtime.cancel_on_disconnect import CancelOnDisconnect
from cedola.runtime.gateway import Gateway
from cedola.runtime.submitter import ENTRY_COMMANDS, Answer
from cedola_fix.business.registry import Refused, Today, Unseen
from cedola_fix.business.status import QUERIES, answer_query
from cedola_fix.business.translator import Translator, repeated
from cedola_fix.line import Line
from cedola_fix.reporter import Reporter
from cedola_fix.requests import Request, Requests
from cedola_fix.session.credibility import delay_of
from cedola_fix.wire import tags
from cedola_fix.wire.messages import Message

_ALREADY_LATE = 1
_BATCH_BYTES_MAX = 256 << 10
_RETRY_S = 0.25
_FIRM_QUOTES = frozenset({"set_quote", "mass_quote"})


class _TryAgain(Exception):
    """The venue is not answering. All that is undecided is submitted again, in order."""


class Guard:
    """Takes the firm's quotes or orders off the market when the session ends (rules Q6 and O8)."""

    def __init__(self, heartbeats: CancelOnDisconnect, caller: Caller, asked: bool) -> None:
        self._heartbeats, self._caller, self._asked = heartbeats, caller, asked
        self._heartbeat = ""

    async def attach_if_asked(self) -> None:
        if self._asked:
            await self.attach()

    async def attach(self) -> None:
        self._heartbeat = self._heartbeat or await self._heartbeats.attach(self._caller)

    def drop(self) -> None:
        if self._heartbeat:
            self._heartbeats.drop(self._caller, self._heartbeat)


class Forwarder:
    def __init__(
        self,
        gateway: Gateway,
        caller: Caller,
        line: Line,
        translator: Translator,
        requests: Requests,
        reporter: Reporter,
        guard: Guard,
    ) -> None:
        self._gateway, self._caller, self._line, self._guard = gateway, caller, line, guard
        self._translator, self._requests, self._reporter = translator, requests, reporter
        self._deadline = int(gateway.service.settings.command_deadline_s * SECOND)
        self._batch_max = min(gateway.limits.batch_commands_max, ENTRY_COMMANDS)
        self._unsent: deque[Request] = deque()
        self._arrived = asyncio.Event()
        self.is_idle = asyncio.Event()
        """All that was received has gone to the engine."""

    def take(self, message: Message) -> None:
        late = tags.PossDupFlag in message and delay_of(message) > self._deadline
        deadline = _ALREADY_LATE if late else message.received + self._deadline
        self._unsent.append(self._requests.add(message, deadline))
        self._arrived.set()
        self.is_idle.clear()

    async def keep_forwarding(self) -> NoReturn:
        while True:
            try:
                async with asyncio.TaskGroup() as flights:
                    await self._forward(flights)
            except* (_TryAgain, *OUTAGE):
                await asyncio.sleep(_RETRY_S)

    async def _forward(self, flights: asyncio.TaskGroup) -> NoReturn:
        await self._guard.attach_if_asked()
        await self._catch_up()
        unsent = self._unsent = deque(it for it in self._requests if it.decided_by is None)
        while True:
            if not unsent:
                self.is_idle.set()
                self._arrived.clear()
                await self._arrived.wait()
            elif batch := self._take_batch():
                await self._line.commit()
                for _, same_deadline in groupby(batch, attrgetter("deadline")):
                    await self._submit(list(same_deadline), flights)
            elif unsent:
                await self._take_in_turn(unsent[0])

    async def _catch_up(self) -> None:
        with _patiently():
            await self._reporter.catch_up()

    def _today(self, is_current: bool = False) -> Today:
        venue, listings = self._gateway[Venue], self._gateway[Listings]
        now, unanswered = venue.market_time(wall_time()), self._requests.command_with_id
        return Today(self._translator.page, venue, listings, now, unanswered, is_current)

    def _take_batch(self) -> list[Request]:
        """Up to the first message that must wait for those before it to be answered."""
        unsent, today, batch, size_bytes = self._unsent, self._today(), list[Request](), 0
        while unsent and len(batch) < self._batch_max and size_bytes < _BATCH_BYTES_MAX:
            request = unsent[0]
            if request.command is None and not (request.refused or self._interpret(request, today)):
                break
            unsent.popleft()
            if not (request.refused or request.is_answered):
                batch.append(request)
                size_bytes += request.size_bytes
        self._reporter.settle()
        return batch

    def _interpret(self, request: Request, today: Today) -> bool:
        if request.message.type in QUERIES:
            return False
        try:
            length_max = self._gateway.limits.id_length_max
            command = self._translator.interpret(today, request.message, length_max)
        except Unseen:
            return False
        except Refused as refused:
            request.refused, request.decided_by = refused.with_traceback(None), 0
        else:
            self._requests.set_command(request, command)
        return True

    async def _take_in_turn(self, request: Request) -> None:
        await self._reporter.until(lambda: self._requests.first() is request)
        await self._catch_up()
        today = self._today(is_current=True)
        if not self._interpret(request, today):
            await self._line.commit()
            heard = self._translator.without_event(request.message, today.now)
            await self._line.send_many(answer_query(heard, request.message))
            self._requests.mark_answered(self._unsent.popleft())
            self._reporter.settle()

    async def _submit(self, batch: list[Request], flights: asyncio.TaskGroup) -> None:
        gateway, caller = self._gateway, self._caller
        commands = [it.command for it in batch if it.command is not None]
        size_bytes = sum(it.size_bytes for it in batch)
        if caller.role == v1.ROLE_DEALER and any(
            it.WhichOneof("kind") in _FIRM_QUOTES for it in commands
        ):
            await self._guard.attach()
        await gateway.wait_for_room(caller, commands, size_bytes)
        try:
            reply = gateway.submit(caller, commands, size_bytes, deadline_micros=batch[0].deadline)
        except CallError as error:
            self._refuse_unsubmitted(batch, error)
            return
        flight = flights.create_task(self._hear(batch, [it.was_submitted for it in batch], reply))
        for request in batch:
            request.was_submitted, request.flight = True, flight

    def _refuse_unsubmitted(self, batch: list[Request], error: CallError) -> None:
        """One that the engine may have had before must wait: it may have traded."""
        for request in batch:
            if not (request.was_submitted or request.message.may_be_repeat):
                request.refused, request.decided_by = Refused("UNAVAILABLE", str(error)), 0
        self._reporter.settle()
        if not all(request.refused for request in batch):
            raise _TryAgain

    async def _hear(
        self, batch: list[Request], retried: list[bool], reply: asyncio.Future[Answer]
    ) -> None:
        with _patiently():
            answer = await reply
        for index, outcome in answer.without_events():
            if not outcome.duplicate:
                batch[index].refused = Refused.of(outcome.rejected)
            elif not retried[index]:
                batch[index].refused = repeated(batch[index].message)
        last = self._gateway.last_report(self._caller.member_id)
        for request in batch:
            request.decided_by = last
        self._reporter.settle()


@contextmanager
def _patiently() -> Iterator[None]:
    try:
        yield
    except CallError as error:
        raise _TryAgain from error
