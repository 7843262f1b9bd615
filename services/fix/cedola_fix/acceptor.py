"""The FIX port: who may log on, and one connection to each session."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

import grpc

from cedola import v1
from cedola.deployment.wall_clock import wall_time
from cedola.market.state.venue import Venue
from cedola.runtime import tls
from cedola.runtime.calls import Caller, CallError
from cedola.runtime.cancel_on_disconnect import CancelOnDisconnect
from cedola.runtime.gateway import Gateway
from cedola.runtime.ports import check_port
from cedola_fix import metrics
from cedola_fix.connection import Connection
from cedola_fix.dealing import Dealing
from cedola_fix.intake import READ_BYTES, Intake
from cedola_fix.line import Line
from cedola_fix.port import LOGON_WAIT_S, Port
from cedola_fix.public.subscriptions import Subscriptions
from cedola_fix.sender import Sender
from cedola_fix.session import logon as logons
from cedola_fix.session.identity import Kind, SessionId
from cedola_fix.session.logon import Logon, LogonRefused
from cedola_fix.session.session import Stage
from cedola_fix.store.records import SessionRecord
from cedola_fix.store.store import Store
from cedola_fix.wire.framing import Framer, Oversized
from cedola_fix.wire.messages import Message
from cedola_fix.wire.parsing import parse

LOGON_BYTES_MAX = 4 << 10
MESSAGE_BYTES_MAX = 1 << 20
"""Or `message_bytes_max`, if that is less. Reading a larger one would hold up other sessions."""

_HANDOVER_S = 0.5
_LINGER_S, _STOP_S = 2.0, 5.0

log = logging.getLogger(__name__)


class Acceptor:
    def __init__(self, gateway: Gateway, store: Store, heartbeats: CancelOnDisconnect) -> None:
        self._gateway, self._store, self._heartbeats = gateway, store, heartbeats
        self.sessions: dict[SessionId, tuple[Connection, asyncio.Event]] = {}
        """Those that are logged on, each with what is set when it has ended."""

    @asynccontextmanager
    async def listening(self) -> AsyncIterator[None]:
        settings = self._gateway.service.settings
        context = tls.participants_context(settings)
        check_port(settings.host, settings.fix_port, "fix_port")
        self._port = Port(settings.host, settings.fix_port, context, self._serve)
        try:
            yield
        finally:
            for connection, _ in self.sessions.values():
                connection.stop()
            # After a fault nothing can be stored, and so no Logout can be sent.
            await self._port.close(_STOP_S if self._store.is_committing else 0)

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        framer = Framer(LOGON_BYTES_MAX)
        if message := await _first_message(reader, framer):
            framer.body_bytes_max = min(self._gateway.limits.message_bytes_max, MESSAGE_BYTES_MAX)
            await self._log_on(message, reader, writer, framer)
            await _linger(reader, writer)

    async def _log_on(
        self,
        message: Message,
        reader: asyncio.StreamReader,
        writer: asyncio.StreamWriter,
        framer: Framer,
    ) -> None:
        try:
            logon = logons.read_logon(message, wall_time())
            caller = await self._identify(logon)
            if not await self._is_free(logon.session) or writer.is_closing():
                metrics.count_fault("second_connection")
                return
            record = SessionRecord(self._store.reader, logon.session)
            may_be_forgotten = record.is_new and caller.member_id in self._store.inherited
            logons.check_numbers(logon, record.numbers, may_be_forgotten)
        except LogonRefused as refused:
            metrics.count_fault("logon_refused")
            log.debug("refused a Logon: %s", refused)
            if not writer.is_closing():
                writer.write(logons.refusal(message, refused, wall_time()))
            return
        self._port.welcome()
        connection = self._connect(logon, caller, record, writer)
        self.sessions[logon.session] = connection, (ended := asyncio.Event())
        log.info("%s logged on%s", logon.session, ", and reset" * logon.resets)
        arrivals = connection.line.session.credibility.arrivals
        listen_s = self._gateway.service.settings.command_deadline_s / 10
        try:
            await connection.run(Intake(reader, framer, arrivals.was_silent, listen_s))
        finally:
            del self.sessions[logon.session]
            ended.set()
        log.info("%s ended: %s", logon.session, connection.line.session.cause)

    def _connect(
        self, logon: Logon, caller: Caller, record: SessionRecord, writer: asyncio.StreamWriter
    ) -> Connection:
        gateway, kind, dealing = self._gateway, logon.session.kind, None
        line = Line(logon, record, self._store, Sender(writer.transport), gateway[Venue])
        if kind is not Kind.PRICES:
            dealing = Dealing(gateway, self._heartbeats, caller, logon, line)
        subscriptions = Subscriptions(gateway, line, with_notices=kind is Kind.PRICES)
        return Connection(gateway, caller, kind, line, dealing, subscriptions)

    async def _identify(self, logon: Logon) -> Caller:
        """A wrong token gets one answer, after the same steps, whether or not the member exists."""
        try:
            await self._gateway.catch_up()  # The token may have been revoked a moment ago.
            caller = await self._gateway.identify(logon.token)
        except CallError as error:
            wrong = error.code == grpc.StatusCode.UNAUTHENTICATED
            raise LogonRefused(logons.WRONG_CREDENTIALS if wrong else str(error)) from None
        if caller.member_id != logon.session.member_id or not caller.token_hash:
            raise LogonRefused(logons.WRONG_CREDENTIALS)
        if caller.is_staff and logon.session.kind is not Kind.PRICES:
            raise LogonRefused("staff may log on only with TargetSubID(57) PRICES")
        if caller.scope == v1.TOKEN_SCOPE_READ_ONLY and logon.session.kind is Kind.TRADING:
            raise LogonRefused("this token may only read: give TargetSubID(57) COPY or PRICES")
        return caller

    async def _is_free(self, session: SessionId) -> bool:
        """A peer that reconnects at once may get here before its last connection has wound up."""
        while held := self.sessions.get(session):
            connection, ended = held
            with suppress(TimeoutError):
                await asyncio.wait_for(ended.wait(), _HANDOVER_S)
            if connection.line.session.stage is Stage.OPEN:
                return False
        return True


async def _first_message(reader: asyncio.StreamReader, framer: Framer) -> Message | None:
    """None unless it is a Logon to this venue, and comes in time."""
    with suppress(TimeoutError, OSError, Oversized):
        async with asyncio.timeout(LOGON_WAIT_S):
            while data := await reader.read(LOGON_BYTES_MAX):
                framer.feed(data)
                if (raw := next(framer.frames(), None)) is not None:
                    message = parse(raw) if raw else None
                    return message if message and logons.is_logon(message) else None
    return None


async def _linger(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    """Closing with bytes unread would reset the connection, and could destroy our last words."""
    with suppress(TimeoutError, OSError):
        async with asyncio.timeout(_LINGER_S):
            if not writer.is_closing() and writer.can_write_eof():
                writer.write_eof()
                while await reader.read(READ_BYTES):
                    pass
            writer.close()
            await writer.wait_closed()
