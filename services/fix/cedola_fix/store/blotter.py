"""What a session remembers of its firm's business, a page for each trade date."""

import sqlite3
from collections.abc import Iterator
from typing import Any, ClassVar, Protocol, TypeVar

import orjson

from cedola_fix.store.store import Statement, replacing

_CACHED_MAX = 20_000
_KEYS_AT_ONCE = 500
_MARKS = 1 << 20


class Line(Protocol):
    """A dataclass of plain values. Its fields are stored by name, so a new one needs a default."""

    LETTER: ClassVar[str]


L = TypeVar("L", bound=Line)


class Blotter:
    """Lines are read from the file as they are needed. Only recent ones stay in memory."""

    def __init__(self, reader: sqlite3.Connection, session: str, is_own: bool = True) -> None:
        """If it is not our own, another session writes it and we only read."""
        self._reader, self._session = reader, session
        self._changed: dict[tuple[str, str], Any] = {}
        self._recent: dict[tuple[str, str], Any] = {}
        self._older: dict[tuple[str, str], Any] = {}
        # Most looks are for a line that was never written. If this object saw the page start, a
        # mark that is missing proves it, and the file need not be asked.
        query = "SELECT coalesce(max(day), '') FROM blotter WHERE session = ?"
        (self._last_unmarked_day,) = reader.execute(query, (session,)).fetchall()[0]
        self._marks = bytearray(_MARKS if is_own else 0)

    def get(self, kind: type[L], day: str, key: str) -> L | None:
        place = day, kind.LETTER + key
        line: L | None = self._recent.get(place) or self._older.get(place)
        if line is None and self._may_be_stored(place):
            query = "SELECT value FROM blotter WHERE session = ? AND day = ? AND key = ?"
            if rows := self._reader.execute(query, (self._session, *place)).fetchall():
                return kind(**orjson.loads(rows[0][0]))
        return line

    def _may_be_stored(self, place: tuple[str, str]) -> bool:
        if not self._marks or place[0] <= self._last_unmarked_day:
            return True
        return bool(self._marks[hash(place) % _MARKS])

    def put(self, day: str, key: str, line: Line) -> None:
        """Also after changing a line that `get` gave."""
        place = day, line.LETTER + key
        self._changed[place] = self._recent[place] = line
        self._marks[hash(place) % _MARKS] = 1

    def stored_keys(self, kind: type[Line], day: str) -> Iterator[list[str]]:
        """In order, a few at a time."""
        query = (
            "SELECT key FROM blotter WHERE session = ? AND day = ? AND key > ? AND key < ? "
            f"ORDER BY key LIMIT {_KEYS_AT_ONCE}"
        )
        after, end = kind.LETTER, chr(ord(kind.LETTER) + 1)
        while rows := self._reader.execute(query, (self._session, day, after, end)).fetchall():
            yield [key[1:] for (key,) in rows]
            after = rows[-1][0]

    def take_changes(self) -> list[Statement]:
        changed, self._changed, session = self._changed, {}, self._session
        if len(self._recent) > _CACHED_MAX:  # By the next call, all of these are on disk.
            self._older, self._recent = self._recent, {}
        rows = [(session, *at, bytearray(orjson.dumps(line))) for at, line in changed.items()]
        return replacing("blotter", rows)


class Page:
    """One trade date's lines. A firm's ids are unique only within it."""

    __slots__ = ("blotter", "day")

    def __init__(self, blotter: Blotter, day: str) -> None:
        self.blotter, self.day = blotter, day

    def get(self, kind: type[L], key: str) -> L | None:
        return self.blotter.get(kind, self.day, key)

    def put(self, key: str, line: Line) -> None:
        self.blotter.put(self.day, key, line)
