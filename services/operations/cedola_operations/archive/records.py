"""Reads entries and events back, on one thread, from the sealed days and the database alike."""

import sqlite3
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Any

from google.protobuf.message import DecodeError

from cedola import v1
from cedola.instants import Instant, from_timestamp
from cedola_operations.archive.day_file import DayFile
from cedola_operations.archive.days import BEGINNING, COLUMNS, Day
from cedola_operations.archive.shelf import Shelf
from cedola_operations.archive.volumes import ArchiveDamaged, Recent, Volume

_OPEN_FILES_MAX = 80


class MustFetch(Exception):
    """A reader that may not wait for the store needs a day that is only there."""


@dataclass(frozen=True, slots=True)
class Session:
    """A trading day. Its events run up to the next pre-open."""

    trade_date: str
    sequences: range
    first_trade_id: int
    open_time: Instant
    close_time: Instant
    closed: bool
    revised_sequence: int
    """The last event that changed its figures."""
    summarised_sequence: int
    """The last event that its stored figures take in."""


class Records:
    """The events before `end_sequence`. No query stays open between two steps of an iterator,
    since that would stop the writer from emptying its log."""

    def __init__(
        self, connection: sqlite3.Connection, end_sequence: int, shelf: Shelf, may_wait: bool = True
    ) -> None:
        self._connection, self.shelf, self._may_wait = connection, shelf, may_wait
        self.end_sequence = end_sequence
        self.sealed = self.day_where("1 ORDER BY first_sequence DESC") or BEGINNING
        """The last sealed day."""
        self.recent = Recent(self.rows, self.sealed.end_sequence)
        self.has_fetched = False
        self._day, self._files = self.sealed, dict[int, DayFile]()
        self._slice_sequences = range(0)
        self._slice_events: Sequence[v1.Event] = ()

    def close(self) -> None:
        while self._files:
            self._files.popitem()[1].close()

    def rows(self, sql: str, *parameters: object) -> list[Any]:
        return self._connection.execute(sql, parameters).fetchall()

    def value(self, sql: str, *parameters: object) -> Any:
        rows = self.rows(sql, *parameters)
        return rows[0][0] if rows else None

    def days(self) -> list[Day]:
        """The sealed ones, oldest first."""
        sql = f"SELECT {COLUMNS} FROM days WHERE end_entry <= ? ORDER BY first_sequence"
        return [Day(*row) for row in self.rows(sql, self.sealed.end_entry)]

    def day_where(self, condition: str, *parameters: object) -> Day | None:
        rows = self.rows(f"SELECT {COLUMNS} FROM days WHERE {condition} LIMIT 1", *parameters)
        return Day(*rows[0]) if rows else None

    def numbered_day(self, number: int) -> Day:
        if not (day := self.day_where("number = ?", number)):
            raise ArchiveDamaged(f"the archive's list of sealed days lacks day {number + 1}")
        self._day = day
        return day

    def day_reaching(self, what: str, value: int) -> Day | None:
        """The sealed day with this "entry", "sequence" or "trade_id". None if it is recent."""
        if value >= getattr(self.sealed, f"end_{what}"):
            return None
        day = self._day
        if not getattr(day, f"first_{what}") <= value < getattr(day, f"end_{what}"):
            found = self.day_where(f"end_{what} > ? ORDER BY end_{what}, first_sequence", value)
            if not found or getattr(found, f"first_{what}") > value:
                raise ArchiveDamaged(f"the archive's list of sealed days lacks {what} {value}")
            day = self._day = found
        return day

    def volume(self, what: str, value: int) -> Volume:
        day = self.day_reaching(what, value)
        return self.file_of(day) if day else self.recent

    def file_of(self, day: Day) -> DayFile:
        if not (self.is_at_hand(day) or self._may_wait):
            raise MustFetch
        if day.first_sequence not in self._files:
            self._keep(self.shelf.open(day))
            self.has_fetched = True
        return self._files[day.first_sequence]

    def is_at_hand(self, day: Day) -> bool:
        if day.first_sequence not in self._files and (file := self.shelf.at_hand(day)):
            self._keep(file)
        return day.first_sequence in self._files

    def _keep(self, file: DayFile) -> None:
        # An open file takes room on the disk even once the cache has dropped it.
        for first, kept in list(self._files.items()):
            if len(self._files) >= _OPEN_FILES_MAX or (self.has_fetched and not kept.path.exists()):
                self._files.pop(first).close()
        self._files[file.day.first_sequence] = file

    def entries(self, after_number: int = 0) -> Iterator[bytes]:
        """Each later entry, in the very bytes that were hashed."""
        while day := self.day_reaching("entry", after_number + 1):
            self.file_of(day)
            with closing(self._files.pop(day.first_sequence)) as file:
                yield from entries_of(file, after_number)
            after_number = day.end_entry - 1
        yield from entries_of(self.recent, after_number)

    def entry(self, number: int) -> bytes:
        return next(entries_of(self.volume("entry", number), number - 1), b"")

    def entry_holding(self, sequence: int) -> int:
        return self.volume("sequence", sequence).slice_holding(sequence).entry_number

    def end_of_entry(self, number: int) -> int:
        """The first sequence after that entry."""
        return self.volume("entry", number).end_of_entry(number) if number else 1

    def event(self, sequence: int) -> v1.Event:
        """It shares its memory with its neighbours: copy what you keep or change."""
        if sequence not in self._slice_sequences:
            number, end, data = self.volume("sequence", sequence).slice_holding(sequence)
            try:
                self._slice_events = v1.Entry.FromString(data).events
            except DecodeError:
                raise ArchiveDamaged(f"the archive's entry {number} cannot be read") from None
            self._slice_sequences = range(end - len(self._slice_events), end)
        return self._slice_events[sequence - self._slice_sequences.start]

    def time_of(self, sequence: int) -> Instant:
        return from_timestamp(self.event(sequence).time)

    def sequences_between(self, start: Instant | None, end: Instant | None) -> range:
        """The events at or after `start` and before `end`. Market time never goes backwards."""
        return range(
            1 if start is None else self._first_from(start),
            self.end_sequence if end is None else self._first_from(end),
        )

    def _first_from(self, instant: Instant) -> int:
        day = self.day_where("last_time >= ? ORDER BY last_time, first_sequence", instant)
        if day and instant <= day.first_time:
            return day.first_sequence
        within = day.sequences if day else range(self.sealed.end_sequence, self.end_sequence)
        return within.start + bisect_left(within, instant, key=self.time_of)

    def sessions(self, first_date: str = "", last_date: str = "9") -> list[Session]:
        """Oldest first. The bounds may be any text that sorts as a date does."""
        return self._sessions("trade_date BETWEEN ? AND ? ORDER BY 1", first_date, last_date)

    def session_holding(self, sequence: int) -> Session | None:
        found = self._sessions("first_sequence <= ? ORDER BY 2 DESC LIMIT 1", sequence)
        return found[0] if found else None

    def _sessions(self, condition: str, *parameters: object) -> list[Session]:
        rows = self.rows(
            "SELECT trade_date, first_sequence,"
            " (SELECT min(first_sequence) FROM sessions WHERE first_sequence > day.first_sequence),"
            " first_trade_id, open_time, close_time, closed, revised_sequence, summarised_sequence"
            f" FROM sessions AS day WHERE first_sequence < ? AND {condition}",
            self.end_sequence,
            *parameters,
        )
        return [
            Session(date, range(first, min(end or self.end_sequence, self.end_sequence)), *rest)
            for date, first, end, *rest in rows
        ]


def entries_of(volume: Volume, after_number: int = 0) -> Iterator[bytes]:
    for _, slices in groupby(volume.slices_after(after_number), attrgetter("entry_number")):
        yield b"".join(it.data for it in slices)


def connect_read_only(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)
