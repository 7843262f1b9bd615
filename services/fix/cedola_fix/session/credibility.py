"""Whether a message's header can be believed. If not, nothing more on the session can be."""

from operator import itemgetter

from cedola.instants import Instant
from cedola_fix.session.arrivals import Arrivals
from cedola_fix.session.identity import VENUE_COMP_ID
from cedola_fix.session.logon import CLOCK_IS_OFF, Logon, is_on_time, sending_time
from cedola_fix.wire import tags
from cedola_fix.wire.dictionary import FIELDS
from cedola_fix.wire.framing import BEGIN_STRING
from cedola_fix.wire.messages import Fault, Message, Why
from cedola_fix.wire.values import parse_timestamp

_header_of = itemgetter(tags.BeginString, tags.SenderCompID, tags.TargetCompID, tags.SendingTime)
_is_number = FIELDS[tags.MsgSeqNum].has_form


class Credibility:
    def __init__(self, logon: Logon, steady_s: float) -> None:
        self._member_id = logon.session.member_id
        self.arrivals = Arrivals(logon.sent, steady_s)
        self._believed: object = None
        """The last such header, and when it was read. Those of a burst are alike."""
        self._received = 0

    def doubt(self, message: Message, wall: Instant, steady_s: float) -> Fault | str | None:
        """A text if it is beyond even a Reject (3). A sound message learns when it came."""
        if message.fault:
            return self._stranger(message)
        if (seen := (_header_of(message), steady_s)) != self._believed:
            if doubt := self._stranger(message):
                return doubt
            if not is_on_time(sent := sending_time(message), wall):
                return Fault(Why.SENDING_TIME, tags.SendingTime, CLOCK_IS_OFF)
            self._believed, self._received = seen, wall - self.arrivals.wait_of(sent, steady_s)
        if tags.OrigSendingTime in message and delay_of(message) < 0:
            text = "OrigSendingTime(122) is later than SendingTime(52)"
            return Fault(Why.SENDING_TIME, tags.OrigSendingTime, text)
        message.received = self._received
        return None

    def _stranger(self, message: Message) -> Fault | str | None:
        member_id, get = self._member_id, message.get
        if message[tags.BeginString] != BEGIN_STRING:
            return f"BeginString(8) must be {BEGIN_STRING}"
        if not _is_number(get(tags.MsgSeqNum, "")):
            return "MsgSeqNum(34) is missing, or is not a number"
        if (get(tags.SenderCompID) or member_id) != member_id:
            return Fault(Why.COMP_ID, tags.SenderCompID, f"SenderCompID(49) must be {member_id}")
        if (get(tags.TargetCompID) or VENUE_COMP_ID) != VENUE_COMP_ID:
            return Fault(Why.COMP_ID, tags.TargetCompID, "TargetCompID(56) must be CEDOLA")
        return None


def delay_of(message: Message) -> int:
    """For how many microseconds a repeated message had waited, by its sender's own clock."""
    if message.get(tags.PossDupFlag) != "Y" or tags.OrigSendingTime not in message:
        return 0
    return sending_time(message) - (parse_timestamp(message[tags.OrigSendingTime]) or 0)
