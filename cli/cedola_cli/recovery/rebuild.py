"""Builds a venue anew from its journal, and compares each captured part with it on the way."""

import asyncio
import sqlite3
from collections import deque
from collections.abc import Collection, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

from cedola import v1
from cedola.errors import CedolaError
from cedola.journal.records import JournalBroken, Record
from cedola.market.market import Market
from cedola.runtime.database import open_database
from cedola_clearing.ledger.ledger import Ledger
from cedola_cli.recovery.capture import Capture
from cedola_cli.recovery.journal import whole_journal
from cedola_cli.recovery.onward import ONWARD_ARCHIVE, instruction_faults, seed_archive
from cedola_cli.recovery.progress import Progress
from cedola_cli.recovery.sealed_days import day_faults, differing_sections
from cedola_cli.recovery.views import ARCHIVE, CLEARING, View, differences
from cedola_operations.archive.archive import Archive, open_archive
from cedola_operations.archive.catalogue import Listing
from cedola_operations.archive.day_writer import DayWriter
from cedola_operations.archive.days import BEGINNING, Day
from cedola_operations.archive.sealing import market_after

_BATCH_BYTES = 2 << 20
_FAULTS_MAX = 20


@dataclass(frozen=True)
class Rebuilt:
    folder: Path
    """It holds the archive and clearing's database, both up to `position`."""
    market: Market
    position: v1.JournalPosition
    checked: dict[str, int]
    """The entry that each part of the venue had reached."""
    faults: list[str]
    start: Day


async def rebuild(
    taken: Capture,
    folder: Path,
    known_hash: bytes | None = None,
    start: Day = BEGINNING,
    keep_days: bool = False,
) -> Rebuilt:
    """Each part is judged at its own position, so one that merely lags has no fault.

    `known_hash` was kept from an earlier check: a journal rewritten whole would not have it.
    All up to the end of `start` is taken on trust.
    """
    position, faults, is_whole = start.position, taken.faults, start is BEGINNING
    market, days, first_segment_end = _starting_point(taken, start)
    recovered, saved_at = taken.snapshot or (None, v1.JournalPosition())
    recovered = recovered if saved_at.number > position.number else None
    checked = {name: it.number for name, it in taken.positions.items()}
    checked |= {"the snapshot": saved_at.number} if recovered else {}
    views = (ARCHIVE, CLEARING) if is_whole else (ONWARD_ARCHIVE,)
    known_hash = None if known_hash == position.hash else known_hash
    progress = Progress(
        "Replaying the journal", max(taken.head, taken.archived.number) - position.number
    )
    if not is_whole:
        seed_archive(taken, folder, start)
    async with (
        open_archive(folder / ARCHIVE.path) as archive,
        open_database(folder / CLEARING.path, CLEARING.migrations) as clearing,
    ):
        if is_whole and checked.get(CLEARING.name) == 0:
            faults += await asyncio.to_thread(_compare, CLEARING, taken, folder)
        stops = {*checked.values(), *(day.end_entry - 1 for day in days)}
        with closing(_Resealer(taken, archive, start, days, keep_days)) as resealer:
            for records in batches(whole_journal(taken, position), stops):
                position, entries = records[-1].position, [record.entry for record in records]
                if any(record.hash == known_hash for record in records):
                    known_hash = None
                for entry in entries:
                    market.apply_entry(entry)
                    if recovered and entry.number > saved_at.number:
                        recovered.apply_entry(entry)
                archive.end_segment_at(first_segment_end)
                storing = resealer.store(records, market) if days else archive.store(records)
                if is_whole:
                    await asyncio.gather(storing, clearing.write(partial(clear, entries), position))
                else:
                    await storing
                    room = max(_FAULTS_MAX - len(faults), 0)
                    faults += islice(instruction_faults(taken, entries), room)
                for view in views:
                    if checked.get(view.name) == position.number:
                        faults += await asyncio.to_thread(_compare, view, taken, folder)
                if recovered and saved_at.number == position.number:
                    faults += (found := _state_faults(recovered, market, saved_at, position))
                    recovered = None if found else recovered
                progress.reach(position.number - start.end_entry)
    if not position.number:
        raise CedolaError("the archive is empty")
    if known_hash:
        since = "" if is_whole else f" since {start.trade_date}"
        raise JournalBroken(
            f"no entry{since} has the hash {known_hash.hex()}: the history is another"
        )
    if recovered and saved_at.number < position.number:
        faults += _state_faults(recovered, market, position, position)
    faults += (
        f"{name} has reached entry {number}, and the journal ends at {position.number}"
        for name, number in checked.items()
        if number > position.number
    )
    return Rebuilt(folder, market, position, checked, faults, start)


def _starting_point(taken: Capture, start: Day) -> tuple[Market, deque[Day], int]:
    """The market there, the sealed days after it, and where the first recent segment ends."""
    if ARCHIVE.name not in taken.positions:
        return Market(), deque(), 0
    with taken.archive() as file:
        days = deque(day for day in file.days() if day.end_entry > start.end_entry)
        # When a day was sealed decides that, and not the journal.
        end = file.value("SELECT min(end_sequence) FROM segments") if file.sealed.size else 0
        return market_after(file, start), days, end or 0


class _Resealer:
    """Seals each of the venue's days again as its entries come, and takes it off `days`."""

    def __init__(
        self, taken: Capture, archive: Archive, after: Day, days: deque[Day], keep: bool
    ) -> None:
        self._taken, self._archive, self._days, self._keep = taken, archive, days, keep
        self._writer = DayWriter(archive.shelf.days, after)

    async def store(self, records: list[Record], market: Market) -> None:
        for record in records:
            self._writer.add(record)
        if records[-1].entry.number + 1 == self._days[0].end_entry:
            rebuilt, folder = self._writer.finish(market), self._archive.shelf.days
            with self._taken.archive() as file:
                self._taken.faults += day_faults(
                    file.file_of(self._days.popleft()), rebuilt, folder
                )
            with closing(self._archive.shelf.open(rebuilt)) as made:
                await self._archive.adopt(Listing.of(made), made.outline())
            if not self._keep:
                (folder / rebuilt.name).unlink()
            self._writer = DayWriter(folder, rebuilt)

    def close(self) -> None:
        self._writer.close()


def batches(records: Iterable[Record], stops: Collection[int]) -> Iterator[list[Record]]:
    batch, size = [], 0
    for record in records:
        batch.append(record)
        size += len(record.body)
        if size >= _BATCH_BYTES or record.entry.number in stops:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def clear(entries: list[v1.Entry], connection: sqlite3.Connection) -> None:
    Ledger(connection).apply(entries)


def _compare(view: View, taken: Capture, folder: Path) -> list[str]:
    return [f"{view.name}: {it}" for it in differences(view, taken.folder, folder)]


def _state_faults(
    recovered: Market, replayed: Market, claimed: v1.JournalPosition, position: v1.JournalPosition
) -> list[str]:
    if claimed != position:
        return [f"the snapshot at entry {claimed.number} belongs to another history"]
    return [
        f"the snapshot: its {name} at entry {position.number} are not what the journal gives"
        for name in differing_sections(recovered, replayed)
    ]
