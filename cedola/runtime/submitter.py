"""Appends commands to the stream, and matches the engine's replies to them."""

import asyncio
import secrets
import time
from collections import deque
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import count

import grpc
from redis.exceptions import ResponseError

from cedola import v1
from cedola.deployment.settings import Settings
from cedola.journal.connection import OUTAGE, refusal_of_writes
from cedola.journal.streams import Streams
from cedola.market.sessions.clock import TAKEN_IN_DOUBT
from cedola.outcomes import redact
from cedola.runtime.calls import Caller, CallError
from cedola.runtime.dependency_health import DependencyHealth, Stop

ENTRY_COMMANDS, ENTRY_BYTES = 500, 32_000
"""A write is full at either. The engine then answers the first callers before the rest."""

_LONG_BYTES = 8_000
"""A command this large, such as a hundred quotes, keeps the engine busy for milliseconds."""
_TURN_S = 1.0

_REPLY_GRACE_S = 3.0
_UNKNOWN = "so the outcome is unknown; send it again under the same id"


class Answer:
    """The engine's reply to one submission."""

    def __init__(self, caller: Caller, reply: v1.Reply, entry: v1.Entry) -> None:
        self._caller, self._reply, self._entry = caller, reply, entry

    def write_to(self, outcomes: Iterable[v1.Outcome]) -> None:
        """Fills one outcome for each command, in place: this is on every order's path."""
        events, caller = self._entry.events, self._caller
        for verdict, outcome in zip(self._reply.verdicts, outcomes, strict=False):
            if indexes := verdict.event_indexes[:]:
                first = events[indexes[0]]
                if first.HasField("rejected"):
                    outcome.rejected.CopyFrom(first.rejected)
                    continue
                add = outcome.events.add
                add().CopyFrom(first)
                for index in indexes[1:]:
                    add().CopyFrom(events[index])
                if first.HasField("order_accepted"):
                    continue
            else:
                outcome.CopyFrom(verdict.outcome)
            for event in outcome.events:
                redact(event, caller.member_id)

    def without_events(self) -> list[tuple[int, v1.Outcome]]:
        """The outcomes that no report will tell of, each after its command's index."""
        verdicts = enumerate(self._reply.verdicts)
        return [(index, it.outcome) for index, it in verdicts if it.HasField("outcome")]

    def outcomes(self) -> list[v1.Outcome]:
        outcomes = [v1.Outcome() for _ in self._reply.verdicts]
        self.write_to(outcomes)
        return outcomes


class Submitter:
    def __init__(
        self, streams: Streams, dependencies: DependencyHealth, settings: Settings
    ) -> None:
        self._streams, self._dependencies, self._deadline_s = (
            streams,
            dependencies,
            settings.command_deadline_s,
        )
        self._id = secrets.token_hex(6)
        self._tickets = count(1)
        self._waiting: deque[v1.Submissions] = deque()
        self._room = 0
        """For more commands in the last of those."""
        self._has_waiting = asyncio.Event()
        self._pending: dict[int, tuple[Caller, float, asyncio.Future[Answer]]] = {}
        self._long_ticket, self._long_answered = 0, asyncio.Event()

    def submit(
        self,
        caller: Caller,
        commands: Sequence[v1.Command],
        size_bytes: int,
        expires: bool = True,
        deadline_micros: int = 0,
    ) -> asyncio.Future[Answer]:
        """Takes its place in line at once. It goes ahead even if the caller stops waiting."""
        if self._dependencies.problem and self._is_hopeless(commands):
            text = f"{self._dependencies.problem}; nothing was submitted"
            raise CallError(grpc.StatusCode.UNAVAILABLE, text)
        ticket = next(self._tickets)
        if expires:
            usual = int((time.time() + self._deadline_s) * 1e6)
            deadline_micros = min(usual, deadline_micros or usual)
        if not self._waiting or self._room <= 0:
            self._waiting.append(v1.Submissions())
            self._room = ENTRY_COMMANDS
        self._room -= max(len(commands), size_bytes * ENTRY_COMMANDS // ENTRY_BYTES)
        self._waiting[-1].submissions.add(
            gateway_id=self._id,
            ticket=ticket,
            sender=caller.member_id,
            deadline_micros=deadline_micros,
            commands=commands,
            traceparent=caller.traceparent,
            token_id=caller.token_hash[:12],
            person=caller.person,
        )
        self._has_waiting.set()
        answer: asyncio.Future[Answer] = asyncio.get_running_loop().create_future()
        self._pending[ticket] = caller, time.monotonic() + self._deadline_s + _REPLY_GRACE_S, answer
        return answer

    def _is_hopeless(self, commands: Sequence[v1.Command]) -> bool:
        if self._dependencies.stop is Stop.CLOCK:
            return any(it.WhichOneof("kind") not in TAKEN_IN_DOUBT for it in commands)
        return bool(self._dependencies.stop) or self._dependencies.unwell_s > self._deadline_s

    def ends_turn(self, entry: v1.Entry) -> bool:
        """Whether it answers the long command that the next one may be waiting for."""
        if self._long_ticket and any(
            reply.ticket == self._long_ticket and reply.gateway_id == self._id
            for reply in entry.replies
        ):
            self._long_ticket = 0
            self._long_answered.set()
            return True
        return False

    async def _take_turn(self) -> None:
        """Long commands go one at a time, so that others' orders wait behind one at most."""
        if self._long_ticket:
            self._long_answered.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(_TURN_S):
                    await self._long_answered.wait()
        self._long_ticket = self._waiting[0].submissions[-1].ticket

    def hear(self, entry: v1.Entry) -> None:
        for reply in entry.replies if self._pending else ():
            if reply.gateway_id == self._id and (pending := self._pending.pop(reply.ticket, None)):
                caller, _, answer = pending
                if not answer.done():
                    answer.set_result(Answer(caller, reply, entry))

    async def append_waiting(self) -> None:
        """Each write carries whatever gathered during the one before."""
        while True:
            if not self._waiting:
                self._has_waiting.clear()
                await self._has_waiting.wait()
            if _is_long(self._waiting[0]):
                await self._take_turn()
            batch = self._waiting.popleft()
            try:
                await self._streams.submit(batch)
            except OUTAGE as error:
                text = f"the stream server did not answer, {_UNKNOWN}"
                if isinstance(error, ResponseError):
                    text = f"{refusal_of_writes(error)}; nothing was submitted"
                # Those behind it fail too, or a caller's commands could arrive out of order.
                self._waiting.appendleft(batch)
                self._long_ticket = 0
                while self._waiting:
                    for failed in self._waiting.popleft().submissions:
                        self._give_up(failed.ticket, text)

    async def expire_unanswered(self) -> None:
        while True:
            await asyncio.sleep(1)
            now = time.monotonic()
            for ticket in [it for it, (_, expires, _) in self._pending.items() if expires < now]:
                self._give_up(ticket, f"the engine did not answer in time, {_UNKNOWN}")

    def _give_up(self, ticket: int, text: str) -> None:
        if (pending := self._pending.pop(ticket, None)) and not pending[2].done():
            pending[2].set_exception(CallError(grpc.StatusCode.UNAVAILABLE, text))
            pending[2].exception()  # Nobody may be waiting any more, which is no fault.


def _is_long(batch: v1.Submissions) -> bool:
    size = batch.ByteSize()
    return size > _LONG_BYTES and size > _LONG_BYTES * sum(
        len(submission.commands) for submission in batch.submissions
    )
