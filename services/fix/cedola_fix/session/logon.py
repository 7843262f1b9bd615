"""What a Logon (A) asks for, and whether it can be granted. A refusal changes nothing."""

from dataclasses import dataclass, field

from cedola.errors import CedolaError
from cedola.instants import SECOND, Instant
from cedola_fix.session.identity import VENUE_COMP_ID, Header, Kind, SessionId
from cedola_fix.wire import tags
from cedola_fix.wire.framing import BEGIN_STRING
from cedola_fix.wire.messages import Message, encode
from cedola_fix.wire.values import format_timestamp, parse_timestamp

HEARTBEAT_S_MAX = 300
CLOCK_TOLERANCE_S = 120
CANCEL_ON_DISCONNECT = "CANCEL_ON_DISCONNECT"
"""In RawData(96), for which FIX 4.4 has no field of its own (rule O8)."""

WRONG_CREDENTIALS = "SenderCompID(49) and Password(554) are not a participant and its token"
CLOCK_IS_OFF = f"SendingTime(52) is more than {CLOCK_TOLERANCE_S} s from the venue's UTC clock"


class LogonRefused(CedolaError):
    def __init__(self, text: str, number: int = 1) -> None:
        super().__init__(text)
        self.number = number
        """Of the Logout, which does not use it up."""


@dataclass(slots=True)
class Numbers:
    """The next MsgSeqNum(34) in each direction."""

    incoming: int = 1
    outgoing: int = 1


@dataclass(frozen=True, slots=True)
class Logon:
    session: SessionId
    token: str = field(repr=False)
    number: int
    sent: Instant
    heartbeat_s: int
    resets: bool
    cancels_on_disconnect: bool


def is_logon(message: Message) -> bool:
    """A connection that starts with anything else is closed without a word."""
    return (
        message.type == "A"
        and message[tags.BeginString] == BEGIN_STRING
        and message.get(tags.TargetCompID) == VENUE_COMP_ID
        and bool(message.get(tags.SenderCompID))
    )


def sending_time(message: Message) -> Instant:
    return parse_timestamp(message[tags.SendingTime]) or 0


def is_on_time(sent: Instant, now: Instant) -> bool:
    return abs(sent - now) <= CLOCK_TOLERANCE_S * SECOND


def read_logon(message: Message, now: Instant) -> Logon:
    """The checks that tell nothing of any participant, and so come before the token's."""
    if message.fault:
        raise LogonRefused(message.fault.text)
    if not is_on_time(sent := sending_time(message), now):
        raise LogonRefused(CLOCK_IS_OFF)
    if (kind := message.get(tags.TargetSubID, "")) not in tuple(Kind):
        raise LogonRefused("TargetSubID(57) must be COPY or PRICES, or left out for trading")
    if message[tags.EncryptMethod] != "0":
        raise LogonRefused("EncryptMethod(98) must be 0; use TLS")
    heartbeat_s, number = int(message[tags.HeartBtInt]), int(message[tags.MsgSeqNum])
    if not 1 <= heartbeat_s <= HEARTBEAT_S_MAX:
        raise LogonRefused(f"HeartBtInt(108) must be from 1 to {HEARTBEAT_S_MAX}")
    resets = message.get(tags.ResetSeqNumFlag) == "Y"
    if resets and number != 1:
        raise LogonRefused("with ResetSeqNumFlag(141), MsgSeqNum(34) must be 1")
    return Logon(
        SessionId(message[tags.SenderCompID], Kind(kind)),
        message.get(tags.Password, ""),
        number,
        sent,
        heartbeat_s,
        resets,
        message.get(tags.RawData) == CANCEL_ON_DISCONNECT,
    )


def check_numbers(logon: Logon, numbers: Numbers, may_be_forgotten: bool) -> None:
    """`may_be_forgotten`: we have no record of the session, and may have lost one."""
    if logon.resets:
        return
    if logon.number < numbers.incoming:
        raise LogonRefused(too_low(numbers.incoming, logon.number), numbers.outgoing)
    if may_be_forgotten and logon.number > 1:
        raise LogonRefused(
            "the venue has no record of this session's numbers: log on with "
            "ResetSeqNumFlag(141) Y and MsgSeqNum(34) 1"
        )


def too_low(expected: int, received: int) -> str:
    return f"MsgSeqNum too low, expecting {expected} but received {received}"


def refusal(message: Message, refused: LogonRefused, now: Instant) -> bytes:
    """The Logout (5) that answers a Logon which failed."""
    kind = next((it for it in Kind if it == message.get(tags.TargetSubID)), Kind.TRADING)
    header = Header(SessionId(message[tags.SenderCompID], kind))
    body = encode([(tags.Text, str(refused))])
    return header.wrap("5", refused.number, format_timestamp(now), body)
