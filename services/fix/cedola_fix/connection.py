"""One connection from its Logon to its end: reading it, and handing each message to its owner."""

import asyncio
import logging
from collections.abc import Iterator
from contextlib import suppress

from cedola.deployment.ways_out import WayOut
from cedola.errors import CedolaError, first_of, quoted
from cedola.roles import role_name
from cedola.runtime.calls import Caller
from cedola.runtime.gateway import Gateway
from cedola.runtime.rate_limit import RateLimit
from cedola_fix import metrics
from cedola_fix.business import writing
from cedola_fix.business.registry import INSTRUCTIONS, INVALID
from cedola_fix.business.status import QUERIES
from cedola_fix.dealing import Dealing
from cedola_fix.intake import Intake
from cedola_fix.line import Line, now
from cedola_fix.public.subscriptions import Subscriptions
from cedola_fix.session.identity import Kind
from cedola_fix.session.resending import Resender
from cedola_fix.session.session import REJECT, Resend, Stage
from cedola_fix.store.sent import NotKept, kept_frames
from cedola_fix.wire import tags
from cedola_fix.wire.dictionary import named
from cedola_fix.wire.framing import Oversized
from cedola_fix.wire.messages import Message

_FAREWELL_S, _LAST_SUBMISSIONS_S, _LOGOUT_REPLY_S = 2.0, 1.0, 1.0
_STOPPING = "the gateway is stopping; log on again when it is back"
_PEERS_REJECTS_LOGGED = 20
_REFERENCE = frozenset("egx")
_TAKEN = {
    Kind.TRADING: _REFERENCE | QUERIES | INSTRUCTIONS.keys(),
    Kind.COPY: QUERIES,
    Kind.PRICES: _REFERENCE | {"V"},
}
_REQUEST_IDS = {"AF": tags.MassStatusReqID, "V": tags.MDReqID, "x": tags.SecurityReqID}
"""Each of any number of answers repeats these."""

log = logging.getLogger(__name__)


class Connection:
    def __init__(
        self,
        gateway: Gateway,
        caller: Caller,
        kind: Kind,
        line: Line,
        dealing: Dealing | None,
        subscriptions: Subscriptions,
    ) -> None:
        self._gateway, self._caller, self._kind, self.line = gateway, caller, kind, line
        self._dealing, self._subscriptions = dealing, subscriptions
        self._session, self._name = line.session, line.record.name
        self._rate_limit = RateLimit(gateway.limits.commands_per_s_max)
        self._instructions = _TAKEN[kind] & {
            msg_type for msg_type, it in INSTRUCTIONS.items() if it.role == caller.role
        }
        self._stopping, self._peers_rejects = asyncio.Event(), 0

    def stop(self) -> None:
        """Reads no more, answers what it has read, and logs out."""
        if self._session.stage is Stage.OPEN:
            self._session.stage = Stage.LEAVING
            self._stopping.set()

    async def run(self, intake: Intake) -> None:
        """Returns once the session is over, and all that it did is stored and written."""
        try:
            async with self._gateway.calls.streaming(self._caller), asyncio.TaskGroup() as group:
                self.line.flush()
                work = [self.line.sender.keep_resending(self._prepare), self._subscriptions.run()]
                work += self._dealing.work() if self._dealing else ()
                tasks = [group.create_task(it) for it in work]
                until = self._read(intake), self._tick(intake), self._stopping.wait()
                ends = [group.create_task(it) for it in until]
                await asyncio.wait(ends, return_when=asyncio.FIRST_COMPLETED)
                for task in ends:
                    task.cancel()
                await self._finish()
                for task in tasks:
                    task.cancel()
        except Exception as error:
            self._fail(error)
        finally:
            self._subscriptions.close()
            if self._dealing:
                self._dealing.close()
        await self.line.commit()
        self.line.sender.give_up_resends()
        if self._stopping.is_set():
            await self._hear_logout(intake)

    async def _hear_logout(self, intake: Intake) -> None:
        """The peer's reply to ours has a number, which would be a gap at its next Logon."""
        with suppress(TimeoutError, Oversized):
            async with asyncio.timeout(_LOGOUT_REPLY_S):
                while (messages := await intake.read()) is not None:
                    if any(map(self._session.hear_logout, messages)):
                        break
        await self.line.commit()

    async def _finish(self) -> None:
        """What came before a Logout is answered before ours, unless that would take long."""
        if self._session.stage is Stage.LEAVING:
            with suppress(TimeoutError):
                async with asyncio.timeout(_FAREWELL_S):
                    if self._dealing:
                        await self._dealing.all_answered()
                    await self.line.commit()
                    await self.line.sender.room(0)
            self._session.log_out(_STOPPING if self._stopping.is_set() else "", now())
        self.line.flush()
        if self._dealing:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._dealing.all_submitted(), _LAST_SUBMISSIONS_S)

    def _fail(self, errors: Exception) -> None:
        error = first_of(errors)
        metrics.count_fault(type(error).__name__)
        if isinstance(error, NotKept):
            log.error("%s: %s; %s", self._name, error, WayOut.LOST_FIX_FILE)
        if isinstance(error, CedolaError):
            self._session.log_out(str(error), now())
        else:
            log.error("%s was cut by a fault", self._name, exc_info=error)
            self.line.is_spoiled = True
            self._session.end("a fault in the venue")

    async def _tick(self, intake: Intake) -> None:
        session = self._session
        while self.line.is_open:
            if not intake.is_listening:
                session.excuse_silence(now())
                if self.line.sender.is_closed:
                    session.end("the connection closed")
            wait_s = session.tick(now())
            if session.steps:
                self.line.flush()
            if self.line.is_open:
                await asyncio.sleep(wait_s)

    async def _read(self, intake: Intake) -> None:
        session = self._session
        while session.stage is Stage.OPEN:
            if (messages := await intake.read()) is None:
                session.end("the connection closed")
                return
            moment = now()
            for message in messages:
                for in_turn in session.receive(message, moment):
                    if self._dealing and in_turn.type in self._instructions:
                        self._dealing.take(in_turn)
                    elif not self._route(in_turn):
                        await self._subscriptions.answer(in_turn)
                        moment = now()
            await self._rest(intake.frame_count)

    async def _rest(self, count: int) -> None:
        """A peer that sends too fast, or reads too little, is read no further for a while."""
        await self.line.pause()
        await self._rate_limit.wait_for_room(0)
        self._rate_limit.take(count, 0)
        if self._dealing and self._session.stage is Stage.OPEN:
            await self._dealing.room()

    def _route(self, message: Message) -> bool:
        """One that is not to become a command. False if it asks for something public."""
        msg_type, role = message.type, self._caller.role
        if msg_type in (REJECT, "j"):
            self._note_rejection(message)
        elif msg_type not in _TAKEN[self._kind]:
            text = f"MsgType(35) {quoted(msg_type)} is not taken on the session {self._name}"
            self.line.send([writing.business_reject(message, writing.UNSUPPORTED_TYPE, text)])
        elif instruction := INSTRUCTIONS.get(msg_type):
            text = (
                f"NOT_PERMITTED: MsgType(35) {msg_type} needs the role "
                f"{role_name(instruction.role)}, and yours is {role_name(role)}"
            )
            own_id = message.get(instruction.id_tag, "")
            self.line.send([writing.business_reject(message, writing.NOT_AUTHORISED, text, own_id)])
        elif problem := self._problem_with_id(message):
            self.line.send([writing.business_reject(message, writing.OTHER, problem)])
        elif self._dealing and msg_type in QUERIES:
            self._dealing.take(message)
        else:
            return False
        return True

    def _problem_with_id(self, message: Message) -> str:
        tag, length_max = _REQUEST_IDS.get(message.type), self._gateway.limits.id_length_max
        if tag and len(message[tag]) > length_max:
            return f"{INVALID}: {named(tag)} is longer than the limit of {length_max} characters"
        return ""

    def _note_rejection(self, message: Message) -> None:
        """It gets no answer, or the two sides could reject each other for ever."""
        metrics.count_fault("rejected_by_peer")
        self._peers_rejects += 1
        if self._peers_rejects <= _PEERS_REJECTS_LOGGED:
            number, text = message.get(tags.RefSeqNum, "?"), message.get(tags.Text, "")
            log.warning("%s rejected our message %s: %r", self._name, number, text[:200])

    async def _prepare(self, asked: Resend) -> tuple[Resender, Iterator[bytes]]:
        dealing = self._dealing
        if dealing:
            await dealing.learn_of_ends()
        has_ended = dealing.has_ended if dealing else lambda sent: False
        frames = kept_frames(self.line.store.reader, self._name, *asked)
        return Resender(asked, self._session.header, has_ended), frames
