"""Answering a ResendRequest (2) with the very bytes that were stored."""

import re
from collections.abc import Callable, Iterable, Iterator

from cedola.instants import Instant
from cedola_fix.session.identity import Header
from cedola_fix.session.session import REJECT, SEQUENCE_RESET, SESSION_TYPES, Resend, Sent
from cedola_fix.wire import tags
from cedola_fix.wire.framing import TRAILER_BYTES, frame
from cedola_fix.wire.messages import encode
from cedola_fix.wire.values import format_timestamp

_GAP_FILLED = SESSION_TYPES | {"W", "X"}
_OF_A_SESSION_MESSAGE = re.compile(rb"\x01372=[0-5A]\x01")
_HEADER = re.compile(rb"8=FIX\.4\.4\x019=([0-9]+)\x01(?=35=(\w+)\x01.*?\x0134=([0-9]+)\x01)")


def worth_resending(messages: Iterable[Sent]) -> list[bytes]:
    """Not prices, nor session messages but the Reject (3) that is all the answer an order gets."""
    return [
        frame
        for _, msg_type, frame in messages
        if msg_type not in _GAP_FILLED
        or (msg_type == REJECT and not _OF_A_SESSION_MESSAGE.search(frame))
    ]


def stored_messages(frames: bytes) -> Iterator[Sent]:
    """Of frames that we wrote, one after another."""
    at = 0
    while header := _HEADER.match(frames, at):
        end = header.end() + int(header[1]) + TRAILER_BYTES
        yield Sent(int(header[3]), header[2].decode(), frames[at:end])
        at = end


class Resender:
    """Give it the stored messages in order, a few at a time, and then `finish`."""

    def __init__(self, asked: Resend, header: Header, has_ended: Callable[[Sent], bool]) -> None:
        self._next, self._last, self._header, self._has_ended = *asked, header, has_ended

    def resend(self, messages: Iterable[Sent], now: Instant) -> Iterator[bytes]:
        time = format_timestamp(now)
        for sent in messages:
            if self._next <= sent.number <= self._last and not self._has_ended(sent):
                yield from self._fill_gap(sent.number, time)
                yield _repeated(sent.frame, time)
                self._next = sent.number + 1

    def finish(self, now: Instant) -> Iterator[bytes]:
        return self._fill_gap(self._last + 1, format_timestamp(now))

    def _fill_gap(self, next_number: int, time: str) -> Iterator[bytes]:
        if self._next < next_number:
            flags = encode([(tags.PossDupFlag, "Y"), (tags.OrigSendingTime, time)])
            body = encode([(tags.GapFillFlag, "Y"), (tags.NewSeqNo, next_number)])
            yield self._header.wrap(SEQUENCE_RESET, self._next, time, body, flags)


def _repeated(sent: bytes, time: str) -> bytes:
    """The first SendingTime becomes OrigSendingTime. The body is not read, so it cannot change."""
    content = sent[sent.index(b"35=") : -TRAILER_BYTES]
    return frame(content.replace(b"\x0152=", b"\x0143=Y\x0152=%b\x01122=" % time.encode(), 1))
