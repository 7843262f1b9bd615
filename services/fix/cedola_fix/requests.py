"""A session's messages that await an answer, in the order in which they came (rule F4)."""

import asyncio
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from cedola import v1
from cedola.instants import Instant
from cedola.runtime.database import Damaged
from cedola_fix.business.registry import Refused
from cedola_fix.business.translator import command_id
from cedola_fix.store.records import SessionRecord
from cedola_fix.wire.messages import Message
from cedola_fix.wire.parsing import parse


@dataclass(slots=True, eq=False)
class Request:
    place: int
    message: Message
    deadline: Instant
    """On the wall clock. It keeps its first, however often it is submitted."""
    command: v1.Command | None = None
    id: str = ""
    size_bytes: int = 0
    was_submitted: bool = False
    """Or may have been, before the gateway stopped."""
    flight: asyncio.Task[None] | None = None
    """Waits for the engine's reply."""
    decided_by: int | None = None
    """Once it is decided: any event of it is among the firm's reports up to this one."""
    refused: Refused | None = None
    """If that made no event."""
    is_answered: bool = False


class Requests:
    def __init__(self, record: SessionRecord) -> None:
        self._record, self._place = record, 0
        self._waiting: deque[Request] = deque()
        self._by_id: dict[str, list[Request]] = {}
        self.size_bytes = 0
        for self._place, deadline, raw, stored in record.unanswered():
            if (message := parse(raw)) is None:
                raise Damaged(f"a stored message of {record.name} cannot be read")
            request = self._append(message, deadline)
            if stored:
                self._index(request, v1.Command.FromString(stored), len(stored))
                request.was_submitted = True

    def __iter__(self) -> Iterator[Request]:
        return (request for request in self._waiting if not request.is_answered)

    def first(self) -> Request | None:
        waiting = self._waiting
        while waiting and waiting[0].is_answered:
            waiting.popleft()
        return waiting[0] if waiting else None

    def with_id(self, request_id: str) -> Sequence[Request]:
        return self._by_id.get(request_id, ())

    def command_with_id(self, request_id: str) -> v1.Command | None:
        return next((it.command for it in self.with_id(request_id) if not it.refused), None)

    def add(self, message: Message, deadline: Instant) -> Request:
        self._place += 1
        self._record.keep((self._place, deadline, message.raw, b""))
        return self._append(message, deadline)

    def set_command(self, request: Request, command: v1.Command) -> None:
        """It is stored too: made again later it might differ, and so not count as a retry."""
        stored = command.SerializeToString()
        self._index(request, command, len(stored))
        self._record.keep((request.place, request.deadline, request.message.raw, stored))

    def mark_answered(self, request: Request) -> None:
        request.is_answered = True
        self.size_bytes -= len(request.message.raw)
        self._record.mark_answered(request.place)
        if namesakes := self._by_id.get(request.id):
            namesakes.remove(request)
            if not namesakes:
                del self._by_id[request.id]

    def _append(self, message: Message, deadline: Instant) -> Request:
        self._waiting.append(request := Request(self._place, message, deadline))
        self.size_bytes += len(message.raw)
        return request

    def _index(self, request: Request, command: v1.Command, size_bytes: int) -> None:
        request.command, request.id, request.size_bytes = (
            command,
            command_id(command, request.message),
            size_bytes,
        )
        self._by_id.setdefault(request.id, []).append(request)
