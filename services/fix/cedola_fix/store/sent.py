"""The messages that were sent, kept for a ResendRequest (rule F7)."""

import sqlite3
from collections.abc import Iterator, Sequence
from zlib import crc32

from cedola.errors import CedolaError
from cedola_fix.session.resending import worth_resending
from cedola_fix.session.session import Sent
from cedola_fix.store.store import Statement, replacing

_MESSAGES_PER_ROW = 256


class NotKept(CedolaError):
    """Filling the gap instead could hide a trade."""

    def __init__(self, number: int) -> None:
        super().__init__(
            f"message {number} is no longer in the venue's store: log on with ResetSeqNumFlag(141) "
            "Y, and reconcile your trades"
        )


def keeping(session: str, day: str, messages: Sequence[Sent]) -> list[Statement]:
    """Their numbers are consecutive."""
    rows = []
    for at in range(0, len(messages), _MESSAGES_PER_ROW):
        run = messages[at : at + _MESSAGES_PER_ROW]
        first, last = run[0].number, run[-1].number
        frames = b"".join(worth_resending(run))
        rows.append((session, first, last, day, _crc(first, last, frames), frames))
    return replacing("sent", rows)


def forgetting(session: str) -> Statement:
    return "DELETE FROM sent WHERE session = ?", (session,)


def kept_frames(reader: sqlite3.Connection, session: str, first: int, last: int) -> Iterator[bytes]:
    """Runs of frames, which together cover these numbers."""
    query = (
        "SELECT first, last, crc, CAST(frames AS BLOB) FROM sent WHERE session = ? AND last >= ? "
        "ORDER BY last LIMIT 1"
    )
    while first <= last:
        rows = reader.execute(query, (session, first)).fetchall()
        if not rows or rows[0][0] > first:
            raise NotKept(first)
        start, end, crc, frames = rows[0]
        if crc != _crc(start, end, frames):
            raise NotKept(first)
        yield frames
        first = end + 1


def _crc(first: int, last: int, frames: bytes) -> int:
    return crc32(frames, crc32(b"%d %d" % (first, last)))
