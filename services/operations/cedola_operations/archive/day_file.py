"""Reads a sealed day's file. Whatever it gives has been proved against the day's root hash."""

import os
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from heapq import merge
from itertools import groupby
from operator import attrgetter, itemgetter
from pathlib import Path
from typing import Any

import orjson

from cedola import v1
from cedola.deployment.ways_out import WayOut
from cedola.files.places import CHUNK_BYTES, Fingerprint
from cedola.journal import records
from cedola.journal.snapshots import upgraded
from cedola.market.market import Market
from cedola_operations.archive import day_format as form
from cedola_operations.archive.days import Day
from cedola_operations.archive.volumes import ArchiveDamaged, Slice, Span

_DIRECTORIES_KEPT = 4


class DayDamaged(ArchiveDamaged):
    """Its text reaches members, so it names the day and no path."""

    def __init__(self, day: Day, problem: str) -> None:
        super().__init__(
            f"the sealed day {day.trade_date} ({day.name}) {problem}; {WayOut.LOST_DAY}"
        )
        self.day = day


class DayFile:
    """A `Volume`. It can still be read after its file is removed."""

    def __init__(self, path: Path, day: Day) -> None:
        self.path, self.day, self._file = path, day, path.open("rb", buffering=0)
        try:
            self._contents = self._read_contents()
        except BaseException:
            self.close()
            raise
        # Each is a span, then the segment's last entry, then its directory.
        self._segments: list[list[Any]] = self._contents["segments"]
        self._directories: dict[int, Any] = {}
        self._last_blocks: dict[int, tuple[Any, Sequence[int], Sequence[bytes]]] = {}

    def close(self) -> None:
        self._file.close()

    def is_whole(self) -> bool:
        """Reads all of it."""
        starts = range(0, self.day.size, CHUNK_BYTES)
        chunks = (os.pread(self._file.fileno(), CHUNK_BYTES, start) for start in starts)
        return Fingerprint.of(chunks) == self.day.fingerprint

    def _read_contents(self) -> Any:
        day, end = self.day, self.day.size - form.LENGTH_BYTES
        if os.fstat(self._file.fileno()).st_size != day.size or end < 0:
            raise DayDamaged(day, "is altered")
        size = min(
            int.from_bytes(os.pread(self._file.fileno(), form.LENGTH_BYTES, end), "little"), end
        )
        contents = orjson.loads(self._piece((end - size, size, day.root)))
        for found, known in (
            (contents["format"], form.FORMAT),
            (contents.get("state_format"), records.FORMAT),
        ):
            if found > known:
                raise records.NewerFormat(f"the sealed day {day.trade_date}", found, known)
        if Day(**contents["day"]) != replace(day, size=0, sha256="", root=""):
            raise DayDamaged(day, "is not the day that is listed")
        return contents

    def _piece(self, pointer: Sequence[Any]) -> bytes:
        start, size, digest = pointer
        try:
            frame = os.pread(self._file.fileno(), size, start)
        except OSError as error:
            raise DayDamaged(self.day, f"cannot be read: {error.strerror}") from None
        if form.digest_of(frame) != digest:
            raise DayDamaged(self.day, "is altered")
        return form.zstd.decompress(frame)

    def _list(self, pointer: Sequence[Any]) -> Sequence[bytes]:
        return v1.Records.FromString(self._piece(pointer)).records

    def market(self) -> Market:
        """As the day left it."""
        sections = {name: self._list(it) for name, it in self._contents["state"].items()}
        market = Market()
        market.load(upgraded(sections, self._contents["state_format"]))
        return market

    def keys(self) -> bytes:
        """Of the terms that occur in it, in order."""
        return self._piece(self._contents["keys"])

    @cached_property
    def own_sequences(self) -> dict[str, list[list[int]]]:
        """By delivery term: where the participant's own sequence starts, and in which segment."""
        found: dict[str, list[list[int]]] = orjson.loads(
            self._piece(self._contents["own_sequences"])
        )
        return found

    def spans(self) -> list[Span]:
        return [Span(*segment[:3]) for segment in self._segments]

    def _directory(self, segment: int) -> Any:
        if segment not in self._directories:
            if len(self._directories) == _DIRECTORIES_KEPT:
                self._directories.clear()
            found = self._segments[bisect_left(self._segments, segment, key=itemgetter(0))]
            self._directories[segment] = orjson.loads(self._piece(found[4]))
        return self._directories[segment]

    def _block(self, lane: int, block: list[Any]) -> tuple[Sequence[int], Sequence[bytes]]:
        if lane not in self._last_blocks or block != self._last_blocks[lane][0]:
            slices = self._list(block[2])
            self._last_blocks[lane] = block, array("q", slices[0]), slices
        return self._last_blocks[lane][1:]

    def slices_after(self, entry_number: int) -> Iterator[Slice]:
        first = bisect_right(self._segments, entry_number, key=itemgetter(3))
        for segment in self._segments[first:]:
            lanes = enumerate(self._directory(segment[0])["lanes"])
            yield from merge(
                *(self._lane_after(entry_number, *it) for it in lanes), key=itemgetter(0)
            )

    def _lane_after(self, entry_number: int, lane: int, blocks: list[Any]) -> Iterator[Slice]:
        for block in blocks[bisect_right(blocks, entry_number, key=itemgetter(0)) :]:
            layout, slices = self._block(lane, block)
            for place in range(bisect_right(layout[::3], entry_number), len(slices) - 1):
                yield Slice(layout[3 * place], layout[3 * place + 2], slices[place + 1])

    def slice_holding(self, sequence: int) -> Slice:
        lanes = self._directory(self.segment_holding(sequence).first_sequence)["lanes"]
        for lane, blocks in enumerate(lanes):
            if (at := bisect_right(blocks, sequence, key=itemgetter(1))) < len(blocks):
                layout, slices = self._block(lane, blocks[at])
                place = bisect_right(layout[2::3], sequence)
                if layout[3 * place + 1] <= sequence:
                    return Slice(layout[3 * place], layout[3 * place + 2], slices[place + 1])
        raise DayDamaged(self.day, f"has no event {sequence}")

    def end_of_entry(self, entry_number: int) -> int:
        _, slices = next(groupby(self.slices_after(entry_number - 1), attrgetter("entry_number")))
        return max(it.end_sequence for it in slices)

    def segment_holding(self, sequence: int) -> Span:
        return Span(*self._segments[bisect_right(self._segments, sequence, key=itemgetter(1))][:3])

    def segment_of_trade(self, trade_id: int) -> Span:
        return Span(*self._segments[bisect_right(self._segments, trade_id, key=itemgetter(2))][:3])

    def segment_of_delivery(self, term: str, own_sequence: int) -> int | None:
        starts = self.own_sequences.get(term, ())
        return max((segment for first, segment in starts if first <= own_sequence), default=None)

    def offsets(self, segment: int, term: str) -> "array[int]":
        if bucket := self._directory(segment)["buckets"].get(str(form.bucket_of(term))):
            items, wanted = self._list(bucket), term.encode()
            for place in range(0, len(items), 2):
                if items[place] == wanted:
                    return form.from_planes(items[place + 1])
        return array("I")

    def first_own_sequence(self, segment: int, term: str) -> int:
        return next((first for first, it in self.own_sequences.get(term, ()) if it == segment), 0)

    def links(self, segment: int) -> Sequence[int]:
        return memoryview(self._piece(self._directory(segment)["links"])).cast("Q")

    def outline(self) -> Iterator[tuple[int, v1.Event]]:
        """Its trades and its less common events: all that clearing and the small tables need."""
        return self.events(
            first + offset
            for first, _, _ in self.spans()
            for offset in sorted({*self.offsets(first, "trade"), *self.offsets(first, form.NOTED)})
        )

    def events(self, sequences: Iterable[int]) -> Iterator[tuple[int, v1.Event]]:
        """Each after its sequence. They must be in order."""
        end = 0
        for sequence in sequences:
            if sequence >= end:
                _, end, data = self.slice_holding(sequence)
                events = v1.Entry.FromString(data).events
            yield sequence, events[sequence - end]

    def index(self) -> Iterator[object]:
        """All that is derived from its entries but the state, free of how it was compressed."""
        yield self.keys(), self.own_sequences, self.spans()
        for span in self.spans():
            directory = self._directory(span.first_sequence)
            yield self._piece(directory["links"])
            yield from ((number, self._piece(it)) for number, it in directory["buckets"].items())
            for lane, blocks in enumerate(directory["lanes"]):
                yield from ((lane, block[:2], self._block(lane, block)[0]) for block in blocks)
