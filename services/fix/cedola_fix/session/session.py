"""A logged-on session: numbers, gaps, heartbeats and rejects, as FIX 4.4 prescribes them."""

import hmac
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from cedola.instants import Instant
from cedola_fix.session.arrivals import Arrivals
from cedola_fix.session.identity import VENUE_COMP_ID, Header, route_back
from cedola_fix.session.logon import (
    CLOCK_IS_OFF,
    Logon,
    LogonRefused,
    Numbers,
    is_on_time,
    read_logon,
    sending_time,
    too_low,
)
from cedola_fix.wire import tags
from cedola_fix.wire.dictionary import FIELDS, named
from cedola_fix.wire.framing import BEGIN_STRING
from cedola_fix.wire.messages import Fault, Message, Pairs, Why, encode
from cedola_fix.wire.values import format_timestamp, parse_timestamp

HEARTBEAT, TEST_REQUEST, RESEND_REQUEST, REJECT, SEQUENCE_RESET, LOGOUT, LOGON = "012345A"
SESSION_TYPES = frozenset("012345A")

QUEUED_BYTES_MAX = 4 << 20
"""Behind a gap. More is dropped, since we have asked for all from the gap onwards."""
GAP_WAIT_S = 60

_SILENT_HEARTBEATS = 1.2
_POSS_RESEND = encode([(tags.PossResend, "Y")])
_is_number = FIELDS[tags.MsgSeqNum].has_form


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
        self.arrivals = Arrivals(logon.sent, now.steady_s)
        self._log_on(logon, now)

    def send(self, msg_type: str, body: Pairs, now: Now, poss_resend: bool = False) -> None:
        number, flags = self.numbers.outgoing, _POSS_RESEND if poss_resend else ""
        self.numbers.outgoing += 1
        frame = self.header.wrap(msg_type, number, format_timestamp(now.wall), encode(body), flags)
        self.steps.append(Sent(number, msg_type, frame))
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

    def receive(self, message: Message, now: Now) -> Iterator[Message]:
        """Gives the application messages that are now in turn, and any Reject (3) of ours."""
        if self.stage is not Stage.OPEN:
            return
        self._heard_at, self._tested = now.steady_s, False
        if not self._is_credible(message, now):
            return
        number, sound = int(message[tags.MsgSeqNum]), not message.fault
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
        elif message.type == RESEND_REQUEST and sound:
            self._resend(message, now)  # Before we ask, or each side could wait for the other.
            self._queue(number, None, now)
        else:
            self._queue(number, message, now)
        yield from self._take_queued(now)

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

    def _is_credible(self, message: Message, now: Now) -> bool:
        """Ends the session if the header shows that nothing more on it can be relied on."""
        member_id, get = self._logon.session.member_id, message.get
        if message[tags.BeginString] != BEGIN_STRING:
            text = f"BeginString(8) must be {BEGIN_STRING}"
        elif not _is_number(get(tags.MsgSeqNum, "")):
            text = "MsgSeqNum(34) is missing, or is not a number"
        else:
            if (get(tags.SenderCompID) or member_id) != member_id:
                fault = Fault(
                    Why.COMP_ID, tags.SenderCompID, f"SenderCompID(49) must be {member_id}"
                )
            elif (get(tags.TargetCompID) or VENUE_COMP_ID) != VENUE_COMP_ID:
                fault = Fault(Why.COMP_ID, tags.TargetCompID, "TargetCompID(56) must be CEDOLA")
            elif message.fault:
                return True
            elif not is_on_time(sent := sending_time(message), now.wall):
                fault = Fault(Why.SENDING_TIME, tags.SendingTime, CLOCK_IS_OFF)
            elif tags.OrigSendingTime in message and delay_of(message) < 0:
                text = "OrigSendingTime(122) is later than SendingTime(52)"
                fault = Fault(Why.SENDING_TIME, tags.OrigSendingTime, text)
            else:
                message.received = now.wall - self.arrivals.wait_of(sent, now.steady_s)
                return True
            # One ahead of a gap will be asked for again, and may trade: it is not rejected.
            if (number := int(message[tags.MsgSeqNum])) <= self.numbers.incoming:
                self._reject(message, fault, now)
                self.numbers.incoming += number == self.numbers.incoming
            text = fault.text
        self.log_out(text, now)
        return False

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


def delay_of(message: Message) -> int:
    """For how many microseconds a repeated message had waited, by its sender's own clock."""
    if message.get(tags.PossDupFlag) != "Y" or tags.OrigSendingTime not in message:
        return 0
    first, again = message[tags.OrigSendingTime], message[tags.SendingTime]
    return (parse_timestamp(again) or 0) - (parse_timestamp(first) or 0)


def _undated_repeat(message: Message) -> Fault | None:
    repeated = message.get(tags.PossDupFlag) == "Y" and message.type != SEQUENCE_RESET
    if repeated and tags.OrigSendingTime not in message:
        text = f"{named(tags.OrigSendingTime)} is required with {named(tags.PossDupFlag)}"
        return Fault(Why.MISSING_TAG, tags.OrigSendingTime, text)
    return None
