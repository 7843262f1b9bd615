"""The business of a trading session or a drop copy: its messages in, and its firm's reports out."""

import asyncio
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any

from cedola.market.state.restores import Restores
from cedola.market.state.venue import Venue
from cedola.runtime.calls import Caller, CallError
from cedola.runtime.cancel_on_disconnect import CancelOnDisconnect
from cedola.runtime.gateway import Gateway
from cedola_fix.business.rfq_reports import STALE_ONCE_ENDED, has_ended
from cedola_fix.business.translator import Translator
from cedola_fix.forwarder import Forwarder, Guard
from cedola_fix.line import Line
from cedola_fix.reporter import Reporter
from cedola_fix.requests import Requests
from cedola_fix.session.identity import Kind, SessionId
from cedola_fix.session.logon import Logon
from cedola_fix.session.session import Sent
from cedola_fix.store.blotter import Blotter
from cedola_fix.wire.messages import Message

UNANSWERED_BYTES_MAX = 1 << 20
"""Beyond this the socket is read no further."""

_CATCH_UP_S = 2.0


class Dealing:
    def __init__(
        self,
        gateway: Gateway,
        heartbeats: CancelOnDisconnect,
        caller: Caller,
        logon: Logon,
        line: Line,
    ) -> None:
        member_id, is_copy = caller.member_id, logon.session.kind is Kind.COPY
        blotter = notes = line.record.blotter
        if is_copy:
            trading = SessionId(member_id, Kind.TRADING)
            notes = Blotter(line.store.reader, str(trading), is_own=False)
        member, restores = gateway.access.members[member_id], gateway[Restores].of(member_id)
        translator = self._translator = Translator(member, gateway[Venue], blotter, notes, restores)
        requests = self._requests = Requests(line.record)
        reporter = self._reporter = Reporter(gateway, caller, line, translator, requests, is_copy)
        asked = logon.cancels_on_disconnect and not is_copy
        guard = self._guard = Guard(heartbeats, caller, asked)
        self._forwarder = Forwarder(gateway, caller, line, translator, requests, reporter, guard)

    def work(self) -> list[Coroutine[Any, Any, Any]]:
        return [self._reporter.keep_reporting(), self._forwarder.keep_forwarding()]

    def take(self, message: Message) -> None:
        self._forwarder.take(message)

    async def room(self) -> None:
        await self._reporter.until(lambda: self._requests.size_bytes <= UNANSWERED_BYTES_MAX)

    async def all_answered(self) -> None:
        await self._reporter.until(lambda: self._requests.first() is None)

    async def all_submitted(self) -> None:
        if self._requests.first():
            await self._forwarder.is_idle.wait()

    async def learn_of_ends(self) -> None:
        """Before a resend, which leaves out the requests and quotes that have ended."""
        with suppress(TimeoutError, CallError):
            async with asyncio.timeout(_CATCH_UP_S):
                await self._reporter.catch_up()

    def has_ended(self, sent: Sent) -> bool:
        return sent.type in STALE_ONCE_ENDED and has_ended(self._translator.page, *sent[1:])

    def close(self) -> None:
        self._guard.drop()
