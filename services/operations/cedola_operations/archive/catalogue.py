"""Lists a sealed day in the database, and clears away the rows that it replaces."""

import sqlite3
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import astuple
from pathlib import Path
from typing import NamedTuple

from cedola import v1
from cedola.files.disk import try_lock
from cedola.runtime.database import connect
from cedola_operations.archive import day_keys
from cedola_operations.archive.day_file import DayFile
from cedola_operations.archive.days import Day
from cedola_operations.archive.registers import Registers
from cedola_operations.archive.schema import Statement
from cedola_operations.archive.segments import Segment

_SPARE_PAGES_MAX = 25_000
_SEALED = "(SELECT max({}) FROM days)"
# A few megabytes at a time, so that new entries never wait long behind one of these.
_PRUNINGS = (
    "DELETE FROM slices WHERE id IN (SELECT id FROM slices"
    f" WHERE entry_number < {_SEALED.format('end_entry')} ORDER BY entry_number LIMIT 500)",
    "DELETE FROM postings WHERE rowid IN (SELECT rowid FROM postings"
    f" WHERE segment < {_SEALED.format('end_sequence')} LIMIT 2000)",
    "DELETE FROM segments WHERE first_sequence IN (SELECT first_sequence FROM segments"
    f" WHERE first_sequence < {_SEALED.format('end_sequence')} LIMIT 8)",
)


class Listing(NamedTuple):
    """What the database holds of a sealed day's index."""

    day: Day
    keys: Sequence[int]
    first_own_sequences: Mapping[str, int]
    """By delivery term."""

    @classmethod
    def of(cls, file: DayFile) -> "Listing":
        firsts = {term: starts[0][0] for term, starts in file.own_sequences.items()}
        return cls(file.day, array("I", file.keys()).tolist(), firsts)

    def statements(self) -> list[Statement]:
        day, row = self.day, astuple(self.day)
        number = "(SELECT ifnull(max(number) + 1, 0) FROM days)"
        deliveries = [(*it, day.first_sequence) for it in self.first_own_sequences.items()]
        return [
            (f"INSERT INTO days VALUES ({'?, ' * len(row)}{number})", [row]),
            day_keys.marking(day, self.keys),
            ("INSERT INTO day_deliveries VALUES (?, ?, ?)", deliveries),
        ]


def registering(day: Day, events: Iterable[tuple[int, v1.Event]]) -> Iterator[Statement]:
    """The rows of the small tables, from the outline of a day that was never recorded here."""
    segment, registers = Segment(day.first_sequence, day.first_trade_id), Registers()
    for sequence, event in events:
        if (kind := event.WhichOneof("kind") or "") == "trade":
            segment.postings[kind].append(sequence - day.first_sequence)
        if kind and (kind != "trade" or event.trade.after_close):
            registers.note(sequence, kind, event, segment)
    yield from registers.statements()


def replacing_segment(rest: Segment) -> list[Statement]:
    """For a stored segment that a day ends in: what comes after the day takes its place."""
    straddler = "SELECT first_sequence FROM segments WHERE end_sequence = ?"
    return [
        (f"DELETE FROM postings WHERE segment = ({straddler})", [(rest.end_sequence,)]),
        ("DELETE FROM segments WHERE end_sequence = ?", [(rest.end_sequence,)]),
        *rest.statements(),
    ]


def prune_some(connection: sqlite3.Connection) -> bool:
    """Deletes some of the rows that sealed days hold. False if none was left."""
    return sum(connection.execute(sql).rowcount for sql in _PRUNINGS) > 0


def reclaim_room(path: Path, always: bool = False) -> None:
    """Shrinks a database that is not in use, if sealing has left it all but empty.

    One day's room is taken again by the next, so that alone is not worth it.
    """
    with path.with_suffix(".lock").open("w") as lock, closing(connect(path)) as connection:
        (free,), (pages,) = (
            connection.execute(f"PRAGMA {it}_count").fetchone() for it in ("freelist", "page")
        )
        if (always or free > max(_SPARE_PAGES_MAX, 0.9 * pages)) and try_lock(lock):
            connection.execute("VACUUM")
