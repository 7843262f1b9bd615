"""A logged-on session: numbers, gaps, heartbeats and rejects, as FIX 4.4 prescribes them."""

import hmac
from collections.abc import Iterable, Iterator
from enum import Enum, auto
from typing import NamedTuple

from cedola.instants import Instant
from cedola_fix.session.credibility import Credibility
from cedola_fix.session.identity import Header, route_back
from cedola_fix.session.logon import (
    Logon,
    LogonRefused,
    Numbers,
    read_logon,
    too_low,
)
from cedola_fix.wire import tags
from cedola_fix.wire.dictionary import named
from cedola_fix.wire.messages import Fault, Message, Outgoing, Pairs, Why, encode, encoded
from cedola_fix.wire.values import format_timestamp

HEARTBEAT, TEST_REQUEST, RESEND_REQUEST, REJECT, SEQUENCE_RESET, LOGOUT, LOGON = "012345A"
SESSION_TYPES = frozenset("012345A")

QUEUED_BYTES_MAX = 4 << 20
"""Behind a gap. More is dropped, since we have asked for all from the gap onwards."""
GAP_WAIT_S = 60

_SILENT_HEARTBEATS = 1.2
_POSS_RESEND = encode([(tags.PossResend, "Y")])


class Now(NamedTuple):
    wall: Instant
    steady_s: float
    """For timers, which a step of the wall clock must not fire."""


class Sent(NamedTuple):
    """To be stored, and only then written."""

    number: int
    type: str
    frame: bytes


class Resend(NamedTuple):
    """To be served from the store."""

    first: int
    last: int


class Reset:
    """All that was sent before is given up."""


class Stage(Enum):
    OPEN = auto()
    LEAVING = auto()
    """The peer has logged out, or we are stopping. Our Logout follows the last answers."""
    OVER = auto()


class Session:
    """It moves `numbers` on, and appends to `steps` what its owner must then do, in order."""

    def __init__(self, logon: Logon, numbers: Numbers, now: Now) -> None:
        self.numbers, self.header = numbers, Header(logon.session)
        self.steps: list[Sent | Resend | Reset] = []
        self.stage, self.cause = Stage.OPEN, ""
        self._queued: dict[int, Message | None] = {}
        """Ahead of a gap. None stands for a message that was answered as it came."""
        self._queued_bytes = self._asked_through = 0
        self._sent_at = self._heard_at = self._advanced_at = now.steady_s
        self._tested = False
        self.credibility = Credibility(logon, now.steady_s)
        self._log_on(logon, now)

    def send(self, msg_type: str, body: Pairs | str, now: Now) -> None:
        self.send_all([(msg_type, body)], now)

    def send_all(self, messages: Iterable[Outgoing], now: Now, poss_resend: bool = False) -> None:
        numbers, time = self.numbers, format_timestamp(now.wall)
        flags = _POSS_RESEND if poss_resend else ""
        for msg_type, body in messages:
            frame = self.header.wrap(msg_type, numbers.outgoing, time, encoded(body), flags)
            self.steps.append(Sent(numbers.outgoing, msg_type, frame))
            numbers.outgoing += 1
            self._sent_at = now.steady_s

    def log_out(self, text: str, now: Now) -> None:
        if self.stage is not Stage.OVER:
            self.send(LOGOUT, [(tags.Text, text)], now)
            self.end(text or "it logged out")

    def end(self, cause: str) -> None:
        if self.stage is not Stage.OVER:
            self.stage, self.cause = Stage.OVER, cause

    def hear_logout(self, message: Message) -> bool:
        """After our own. Whatever else comes is left for the next Logon to ask for."""
        if message.type == LOGOUT and message.get(tags.MsgSeqNum) == str(self.numbers.incoming):
            self.numbers.incoming += 1
        return message.type == LOGOUT

    def excuse_silence(self, now: Now) -> None:
        """For while we are not reading, and so cannot hear."""
        self._heard_at = self._advanced_at = now.steady_s

    def tick(self, now: Now) -> float:
        """Keeps the line alive, or gives it up. Returns the seconds until it is next due."""
        interval_s = self._logon.heartbeat_s
        patience_s, silent_s = _SILENT_HEARTBEATS * interval_s, now.steady_s - self._heard_at
        if self.stage is not Stage.OPEN:
            return interval_s
        if self._tested and silent_s >= 2 * patience_s:
            self.log_out("no answer came to our TestRequest", now)
        elif self._has_asked and now.steady_s - self._advanced_at >= GAP_WAIT_S:
            self.log_out(f"message {self.numbers.incoming} was not resent", now)
        elif not self._tested and silent_s >= patience_s:
            # Counted from now, in case it is we who were held up.
            self._tested, self._heard_at = True, now.steady_s - patience_s
            self.send(TEST_REQUEST, [(tags.TestReqID, format_timestamp(now.wall))], now)
        elif now.steady_s - self._sent_at >= interval_s:
            self.send(HEARTBEAT, [], now)
        due = min(self._sent_at + interval_s, self._heard_at + patience_s * (1 + self._tested))
        return max(min(due - now.steady_s, GAP_WAIT_S), 0)

    def receive(self, message: Message, now: Now) -> Iterable[Message]:
        """Gives the application messages that are now in turn, and any Reject (3) of ours."""
        if self.stage is not Stage.OPEN:
            return ()
        self._heard_at, self._tested = now.steady_s, False
        if doubt := self.credibility.doubt(message, *now):
            self._disbelieve(message, doubt, now)
            return ()
        number = int(message[tags.MsgSeqNum])
        is_usual = not (message.type in SESSION_TYPES or self._queued)
        if is_usual and number == self.numbers.incoming:
            self.numbers.incoming, self._advanced_at = number + 1, now.steady_s
            return (message,) if self._take(message, now) else ()
        if message.type == LOGON and message.get(tags.ResetSeqNumFlag) == "Y":
            self._reset(message, now)
        elif message.type == SEQUENCE_RESET and message.get(tags.GapFillFlag) != "Y":
            self._skip_to(message, now)
        elif number == self.numbers.incoming:
            self._queued[number] = message
        elif number < self.numbers.incoming:
            self._take_old(message, now)
        elif message.type == LOGOUT:
            self.stage = Stage.LEAVING  # The gap is left for the next Logon.
        elif message.type == RESEND_REQUEST and not message.fault:
            self._resend(message, now)  # Before we ask, or each side could wait for the other.
            self._queue(number, None, now)
        else:
            self._queue(number, message, now)
        return self._take_queued(now)

    def _log_on(self, logon: Logon, now: Now) -> None:
        self._logon = logon
        if logon.resets:
            self.numbers.incoming = self.numbers.outgoing = 1
            self._queued.clear()
            self._queued_bytes = self._asked_through = 0
            self.steps.append(Reset())
        body: Pairs = [
            (tags.EncryptMethod, 0),
            (tags.HeartBtInt, logon.heartbeat_s),
            (tags.ResetSeqNumFlag, "Y" if logon.resets else ""),
        ]
        self.send(LOGON, body, now)
        if logon.number == self.numbers.incoming:
            self.numbers.incoming += 1
        else:
            self._queue(logon.number, None, now)

    def _reset(self, message: Message, now: Now) -> None:
        """A session that runs around the clock may restart its numbers without disconnecting."""
        try:
            logon = read_logon(message, now.wall)
            same_token = hmac.compare_digest(logon.token.encode(), self._logon.token.encode())
            if not same_token or logon.session != self._logon.session:
                raise LogonRefused("a Logon that resets must repeat this session's Password(554)")
        except LogonRefused as refused:
            self.log_out(str(refused), now)
        else:
            self._log_on(logon, now)

    def _disbelieve(self, message: Message, doubt: Fault | str, now: Now) -> None:
        if isinstance(doubt, Fault):
            # One ahead of a gap will be asked for again, and may trade: it is not rejected.
            if (number := int(message[tags.MsgSeqNum])) <= self.numbers.incoming:
                self._reject(message, doubt, now)
                self.numbers.incoming += number == self.numbers.incoming
            doubt = doubt.text
        self.log_out(doubt, now)

    def _take_old(self, message: Message, now: Now) -> None:
        if message.get(tags.PossDupFlag) != "Y":
            self.log_out(too_low(self.numbers.incoming, int(message[tags.MsgSeqNum])), now)
        elif fault := _undated_repeat(message):
            self._reject(message, fault, now)

    @property
    def _has_asked(self) -> bool:
        return self.numbers.incoming <= self._asked_through

    def _queue(self, number: int, message: Message | None, now: Now) -> None:
        size = len(message.raw) if message else 64
        if number not in self._queued and self._queued_bytes + size <= QUEUED_BYTES_MAX:
            self._queued[number] = message
            self._queued_bytes += size
        if not self._has_asked:
            self._asked_through, self._advanced_at = number - 1, now.steady_s
            body: Pairs = [(tags.BeginSeqNo, self.numbers.incoming), (tags.EndSeqNo, 0)]
            self.send(RESEND_REQUEST, body, now)

    def _take_queued(self, now: Now) -> Iterator[Message]:
        queued, numbers = self._queued, self.numbers
        while numbers.incoming in queued and self.stage is Stage.OPEN:
            message = queued.pop(numbers.incoming)
            numbers.incoming += 1
            self._advanced_at = now.steady_s
            if message is not None and self._take(message, now):
                yield message
        if not queued:
            self._queued_bytes = 0

    def _take(self, message: Message, now: Now) -> bool:
        """It has used up its number, whatever becomes of it. True if it is for the application."""
        if fault := message.fault or _undated_repeat(message):
            self._reject(message, fault, now)
        elif message.type not in SESSION_TYPES or message.type == REJECT:
            return True
        elif message.type == TEST_REQUEST:
            self.send(HEARTBEAT, [(tags.TestReqID, message[tags.TestReqID])], now)
        elif message.type == RESEND_REQUEST:
            self._resend(message, now)
        elif message.type == SEQUENCE_RESET:
            self._skip_to(message, now)
        elif message.type == LOGOUT:
            self.stage = Stage.LEAVING
        elif message.type == LOGON:
            self.log_out("this session is already logged on", now)
        return False

    def _skip_to(self, reset: Message, now: Now) -> None:
        if reset.fault:
            self._reject(reset, reset.fault, now)
        elif (number := int(reset[tags.NewSeqNo])) < self.numbers.incoming:
            text = f"NewSeqNo(36) may not go back: the next number is {self.numbers.incoming}"
            self._reject(reset, Fault(Why.WRONG_VALUE, tags.NewSeqNo, text), now)
        else:
            skipped = range(self.numbers.incoming, number)
            for old in (
                skipped if number - skipped.start < len(self._queued) else list(self._queued)
            ):
                if old < number:
                    self._queued.pop(old, None)
            self.numbers.incoming, self._advanced_at = number, now.steady_s

    def _resend(self, request: Message, now: Now) -> None:
        first, last = int(request[tags.BeginSeqNo]), int(request[tags.EndSeqNo])
        newest = self.numbers.outgoing - 1
        if not 1 <= first <= newest:
            text = f"BeginSeqNo(7) must be from 1 to the last number sent, {newest}"
            self._reject(request, Fault(Why.WRONG_VALUE, tags.BeginSeqNo, text), now)
        elif 0 < last < first:
            text = "EndSeqNo(16) must be 0, or at least BeginSeqNo(7)"
            self._reject(request, Fault(Why.WRONG_VALUE, tags.EndSeqNo, text), now)
        else:
            self.steps.append(Resend(first, min(last or newest, newest)))

    def _reject(self, message: Message, fault: Fault, now: Now) -> None:
        body: Pairs = [
            *route_back(message),
            (tags.RefSeqNum, int(message[tags.MsgSeqNum])),
            (tags.RefTagID, fault.tag),
            (tags.RefMsgType, message.type[:16]),
            (tags.SessionRejectReason, fault.why.value),
            (tags.Text, fault.text),
        ]
        self.send(REJECT, body, now)


def _undated_repeat(message: Message) -> Fault | None:
    repeated = message.get(tags.PossDupFlag) == "Y" and message.type != SEQUENCE_RESET
    if repeated and tags.OrigSendingTime not in message:
        text = f"{named(tags.OrigSendingTime)} is required with {named(tags.PossDupFlag)}"
        return Fault(Why.MISSING_TAG, tags.OrigSendingTime, text)
    return None
