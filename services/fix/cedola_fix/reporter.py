"""Tells a session of its firm's reports, and of the outcomes that have none (rules F2 and F3)."""

import asyncio
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import aclosing, suppress
from typing import NoReturn

from cedola import v1
from cedola.deployment.wall_clock import wall_time
from cedola.market.state.venue import Venue
from cedola.runtime.calls import Caller, CallError
from cedola.runtime.gateway import Gateway
from cedola_fix.business.translator import Translator, is_outcome_of, start_of
from cedola_fix.line import Line, now
from cedola_fix.requests import Request, Requests
from cedola_fix.wire import tags
from cedola_fix.wire.messages import Outgoing, encode, encoded

_EVENTS_BETWEEN_PAUSES = 250
_RETRY_S = 0.25
_COPIED_TYPES = frozenset({"8", "AS"})
_IS_COPY = encode([(tags.CopyMsgIndicator, "Y")])


class Reporter:
    def __init__(
        self,
        gateway: Gateway,
        caller: Caller,
        line: Line,
        translator: Translator,
        requests: Requests,
        is_copy: bool,
    ) -> None:
        self._gateway, self._caller, self._line = gateway, caller, line
        self._translator, self._requests, self._is_copy = translator, requests, is_copy
        self._inherited = line.store.inherited.get(caller.member_id, 0)
        self._progress = asyncio.Event()

    async def keep_reporting(self) -> NoReturn:
        record, response = self._line.record, v1.StreamExecutionReportsResponse
        while True:
            with suppress(CallError):  # Redis or the archive is away.
                if record.reported is None:
                    record.reported = await self._last_before_today()
                asked = v1.StreamExecutionReportsRequest(after_sequence=record.reported)
                async with aclosing(self._gateway.reports(self._caller, asked, response)) as stream:
                    async for reports in stream:
                        await self._translate(reports.events)
            await asyncio.sleep(_RETRY_S)

    async def _last_before_today(self) -> int:
        """Where a new session starts in its firm's reports."""
        gateway, venue = self._gateway, self._gateway[Venue]
        await gateway.catch_up()
        if not venue.session.trade_date:
            return 0
        midnight = start_of(venue.trade_date, venue)
        return await gateway.last_report_before(self._caller.member_id, midnight)

    async def catch_up(self) -> None:
        """Waits until all that the firm could have been told by any other way is translated."""
        await self._gateway.catch_up()
        last = self._gateway.last_report(self._caller.member_id)
        await self.until(lambda: self._has_reported(last))

    async def until(self, condition: Callable[[], bool]) -> None:
        while not condition():
            await self._progress.wait()

    def settle(self, before: Request | None = None) -> None:
        """Answers, in their turn, the requests that were decided and have no event to come."""
        requests, line = self._requests, self._line
        while line.is_open and (request := requests.first()) and request is not before:
            if request.decided_by is None:
                break
            if not (self._has_reported(request.decided_by) or (before and request.refused)):
                break
            if request.refused:
                when = self._gateway[Venue].market_time(wall_time())
                line.send(
                    self._translator.refuse(request.message, request.id, request.refused, when)
                )
            requests.mark_answered(request)
            line.flush()
        if before is None:
            self._progress.set()
            self._progress = asyncio.Event()

    def _has_reported(self, sequence: int) -> bool:
        reported = self._line.record.reported
        return reported is not None and reported >= sequence

    async def _translate(self, events: Sequence[v1.Event]) -> None:
        line, requests, translate = self._line, self._requests, self._translator.translate
        await line.while_open()
        moment = now()
        for count, event in enumerate(events, 1):
            request = self._answered_by(event)
            while request and request.flight and not request.flight.done():
                await asyncio.wait([request.flight])
                await line.while_open()
                request, moment = self._answered_by(event), now()
            if request:
                if requests.first() is not request:
                    self.settle(before=request)
                    moment = now()
                requests.mark_answered(request)
            messages = translate(event, request.message if request else None)
            sequence = line.record.reported = event.sequence
            told = _copies(messages) if self._is_copy else messages
            line.session.send_all(told, moment, sequence <= self._inherited)
            if count % _EVENTS_BETWEEN_PAUSES == 0:
                await line.pause()
                await line.while_open()
                moment = now()
        self.settle()
        await line.pause()

    def _answered_by(self, event: v1.Event) -> Request | None:
        """Of messages with one id, the engine's replies tell which made an event: wait for them."""
        for request in self._requests.with_id(event.request_id):
            may_have = request.was_submitted and not request.refused
            if may_have and is_outcome_of(event, request.message):
                return request
        return None


def _copies(messages: Iterable[Outgoing]) -> Iterator[Outgoing]:
    for msg_type, body in messages:
        if msg_type in _COPIED_TYPES:
            yield msg_type, encoded(body) + _IS_COPY * (msg_type == "8")
