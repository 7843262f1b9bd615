"""Saves what the publisher has made and where it stands, and brings it back after a restart."""

import sqlite3
from base64 import b64decode, b64encode
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, get_args
from zoneinfo import ZoneInfo

import orjson
from google.protobuf.message import Message

from cedola import v1
from cedola.amounts import format_price
from cedola.instants import MINUTE, Instant
from cedola_marketdata import apa, apa_queue, reports
from cedola_marketdata.books import BookFrame
from cedola_marketdata.changes import Changes
from cedola_marketdata.frames import Bulletin
from cedola_marketdata.prints import Print
from cedola_marketdata.publisher import Publisher

_MIDS_KEPT = 14 * 24 * 60 * MINUTE
_ROWS_PER_INSERT = 500
_STEPS = {kind.__name__: kind for kind in get_args(apa_queue.Step)}

_Section = tuple[str, bytes]
_Bond = tuple[str, bytes, int, Instant, str | None]


@dataclass(frozen=True)
class Checkpoint:
    """Taken between two entries, and written later from the database's thread."""

    changes: Changes
    zone: ZoneInfo
    sections: list[_Section]
    bonds: list[_Bond]

    @classmethod
    def of(cls, publisher: Publisher) -> "Checkpoint":
        state, changes = publisher.state, publisher.take_changes()
        sections = state.dump()
        del sections["listings"]  # There may be 100,000, so only those that changed are saved.
        sections["feed.sequence"] = [b"%d" % publisher.sequence]
        sections["feed.numbers_hidden_until"] = [b"%d" % publisher.numbers_hidden_until]
        sections["feed.notices"] = [notice.text for notice in publisher.notices]
        sections["feed.answers"] = [b"%d %b" % (n, it.text) for n, it in publisher.answers.items()]
        saved = [
            (name, v1.Records(records=records).SerializeToString())
            for name, records in sections.items()
        ]
        bonds = [
            (
                isin,
                state.listings[isin].to_message().SerializeToString(),
                publisher.books[isin].sequence,
                publisher.books[isin].time,
                state.closing_prices.get(isin),
            )
            for isin in sorted(changes.isins)
        ]
        return cls(changes, state.venue.zone, saved, bonds)

    def to_bytes(self) -> bytes:
        """For a backup, which keeps none of the charts' mids."""
        changes = self.changes
        fields = {
            "zone": self.zone.key,
            "sections": self.sections,
            "bonds": self.bonds,
            "prints": changes.prints,
            "bulletins": [it.text.decode() for it in changes.bulletins],
            "closes": changes.closes,
            "report_parts": changes.report_parts,
            "first_for_apa": changes.first_for_apa,
            "apa_steps": [(type(it).__name__, it, at) for it, at in changes.apa_steps],
        }
        return orjson.dumps(fields, default=_for_json)

    @classmethod
    def from_bytes(cls, data: bytes) -> "Checkpoint":
        fields = orjson.loads(data)
        changes = Changes(
            prints=list(map(Print._make, fields["prints"])),
            bulletins=[Bulletin.parse(it.encode()) for it in fields["bulletins"]],
            closes=list(map(tuple, fields["closes"])),
            report_parts=[v1.ReportPart.FromString(b64decode(it)) for it in fields["report_parts"]],
            first_for_apa=fields["first_for_apa"],
            apa_steps=[
                (_STEPS[kind].FromString(b64decode(it)), at) for kind, it, at in fields["apa_steps"]
            ],
        )
        sections = [(name, b64decode(it)) for name, it in fields["sections"]]
        bonds: list[Any] = [(isin, b64decode(it), *rest) for isin, it, *rest in fields["bonds"]]
        return cls(changes, ZoneInfo(fields["zone"]), sections, bonds)

    def write(self, database: sqlite3.Connection) -> None:
        changes = self.changes
        mids = [(isin, minute, format_price(mid)) for isin, minute, mid in changes.mids]
        _insert(database, "REPLACE INTO sections", self.sections)
        _insert(database, "REPLACE INTO bonds", self.bonds)
        _insert(database, "INSERT INTO prints", changes.prints)
        _insert(database, "INSERT INTO bulletins", changes.bulletins)
        _insert(database, "INSERT OR IGNORE INTO mids", mids)
        _insert(database, "REPLACE INTO closes", changes.closes)
        apa.count_prints(database, changes.prints, self.zone)
        if changes.first_for_apa:
            apa_queue.add_prints(database, changes.first_for_apa)
        for step, sequence in changes.apa_steps:
            apa_queue.apply(database, step, sequence)
        for part in changes.report_parts:
            reports.add_part(database, part)
        if changes.closes:
            database.execute(
                "DELETE FROM mids WHERE minute < (SELECT max(book_time) FROM bonds) - ?",
                (_MIDS_KEPT,),
            )


def _for_json(value: Any) -> object:
    if isinstance(value, tuple):
        return list(value)
    return b64encode(value.SerializeToString() if isinstance(value, Message) else value).decode()


def _insert(database: sqlite3.Connection, into: str, rows: Sequence[tuple[object, ...]]) -> None:
    """Many rows to a statement: `executemany` would queue for the GIL again after every row."""
    for start in range(0, len(rows), _ROWS_PER_INSERT):
        some = rows[start : start + _ROWS_PER_INSERT]
        marks = f"({','.join('?' * len(some[0]))})"
        values = list(chain.from_iterable(some))
        database.execute(f"{into} VALUES {','.join([marks] * len(some))}", values)


def restore(database: sqlite3.Connection) -> Publisher:
    sections = database.execute("SELECT name, records FROM sections").fetchall()
    return publisher_of(sections, database.execute("SELECT * FROM bonds"))


def publisher_of(saved: Iterable[_Section], every_bond: Iterable[_Bond]) -> Publisher:
    publisher = Publisher()
    sections = {name: list(v1.Records.FromString(records).records) for name, records in saved}
    if not sections:
        return publisher
    state, listings = publisher.state, sections.setdefault("listings", [])
    for isin, listing, sequence, time, close in every_bond:
        listings.append(listing)
        publisher.books[isin] = BookFrame(sequence, isin, time, state)
        if close:
            state.closing_prices[isin] = close
    state.load(sections)
    publisher.sequence = int(sections["feed.sequence"][0])
    publisher.numbers_hidden_until = int(sections.get("feed.numbers_hidden_until", [b"0"])[0])
    publisher.notices.extend(map(Bulletin.parse, sections["feed.notices"]))
    for record in sections["feed.answers"]:
        number, _, text = record.partition(b" ")
        publisher.answers[int(number)] = Bulletin.parse(text)
    publisher.resume()
    return publisher
