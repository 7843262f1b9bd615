"""Writes a sealed day's file, in bounded memory. The same entries give the same file."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, replace
from hashlib import sha256
from pathlib import Path

import orjson

from cedola import v1
from cedola.files.disk import sync_file, sync_folder
from cedola.instants import from_timestamp
from cedola.journal import records
from cedola.market.market import Market
from cedola_operations.archive import day_format as form
from cedola_operations.archive.days import Day
from cedola_operations.archive.segments import PAIRED_KINDS, QUOTE_KINDS, Segment
from cedola_operations.archive.slices import cut

# Larger blocks compress better, and each event that a search shows costs one.
BLOCK_BYTES, QUOTE_BLOCK_BYTES = 32 << 10, 192 << 10
_LEVEL = 6

_Pointer = tuple[int, int, str]


class _Lane:
    """Gathers slices into blocks."""

    def __init__(self, block_bytes: int, write: Callable[[Iterable[bytes]], _Pointer]) -> None:
        self._block_bytes, self._write = block_bytes, write
        self._blocks: list[tuple[int, int, _Pointer]] = []
        self._layout, self._slices, self._size = array("q"), list[bytes](), 0

    def add(self, record: records.Record) -> None:
        entry = record.entry
        first = entry.first_sequence
        for events, data in cut(record.body, len(entry.events)):
            self._layout.extend((entry.number, first, first := entry.first_sequence + events))
            self._slices.append(data)
            self._size += len(data)
            if self._size >= self._block_bytes:
                self._end_block()

    def take_blocks(self) -> Sequence[tuple[int, int, _Pointer]]:
        """Each after its last entry and its end sequence."""
        self._end_block()
        blocks, self._blocks = self._blocks, []
        return blocks

    def _end_block(self) -> None:
        if self._slices:
            block = self._write([self._layout.tobytes(), *self._slices])
            self._blocks.append((self._layout[-3], self._layout[-1], block))
            self._layout, self._slices, self._size = array("q"), [], 0


class DayWriter:
    """One at a time in a folder. The file has its name only once it is whole and on the disk."""

    def __init__(self, folder: Path, after: Day) -> None:
        self._after, self._draft = after, folder / ".draft.part"
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        self._draft.touch(mode=0o600)
        self._file, self._digest = self._draft.open("wb"), sha256()
        self._write(form.MAGIC)
        self._last: records.Record | None = None
        self._first_time = 0
        self._segment = Segment(after.end_sequence, after.end_trade_id)
        self._segments: list[tuple[int, int, int, int, _Pointer]] = []
        self._lanes = [_Lane(size, self._list) for size in (BLOCK_BYTES, QUOTE_BLOCK_BYTES)]
        self._keys: set[int] = set()
        self._own_sequences: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)

    def add(self, record: records.Record) -> None:
        entry, segment = record.entry, self._segment
        if entry.events and not self._first_time:
            self._first_time = from_timestamp(entry.events[0].time)
        quotes_before = _quote_events(segment)
        for sequence, kind, _ in segment.add(entry):
            if kind not in form.UNNOTED:
                segment.postings[form.NOTED].append(sequence - segment.first_sequence)
        self._lanes[_quote_events(segment) > quotes_before].add(record)
        self._last = record
        if segment.is_full:
            self._end_segment()

    def finish(self, market: Market) -> Day:
        """The market is as these entries left it."""
        assert self._last
        self._end_segment()
        after, end = self._after, self._last.position
        day = Day(
            trade_date=market.venue.session.trade_date,
            first_entry=after.end_entry,
            end_entry=end.number + 1,
            first_sequence=after.end_sequence,
            end_sequence=end.sequence + 1,
            first_trade_id=after.end_trade_id,
            end_trade_id=self._segment.first_trade_id,
            first_time=self._first_time or market.now,
            last_time=market.now,
            last_hash=end.hash.hex(),
            last_command_id=end.last_command_id,
        )
        contents = {
            "format": form.FORMAT,
            "state_format": records.FORMAT,
            "day": asdict(day),
            "segments": self._segments,
            "keys": self._piece(array("I", sorted(self._keys)).tobytes()),
            "own_sequences": self._piece(orjson.dumps(self._own_sequences)),
            "state": {name: self._list(section) for name, section in market.dump().items()},
        }
        _, size, root = self._piece(orjson.dumps(contents))
        self._write(size.to_bytes(form.LENGTH_BYTES, "little"))
        day = replace(day, size=self._file.tell(), sha256=self._digest.hexdigest(), root=root)
        sync_file(self._file)
        self._file.close()
        self._draft.rename(self._draft.with_name(day.name))
        sync_folder(self._draft.parent)
        return day

    def close(self) -> None:
        """Discards it, unless it is finished."""
        if not self._file.closed:
            self._draft.unlink(missing_ok=True)
            self._file.close()

    def _end_segment(self) -> None:
        lanes = [lane.take_blocks() for lane in self._lanes]
        if not any(lanes):
            return
        segment, following = self._segment, self._segment.following()
        buckets: defaultdict[str, list[bytes]] = defaultdict(list)
        for term, offsets in sorted(segment.postings.items()):
            if offsets:
                buckets[str(form.bucket_of(term))] += term.encode(), form.in_planes(offsets)
        for term, own_sequence in sorted(segment.first_own_sequences.items()):
            self._own_sequences[term].append((own_sequence, segment.first_sequence))
        self._keys.update(_keys_of(segment))
        directory = {
            "lanes": lanes,
            "buckets": {number: self._list(bucket) for number, bucket in buckets.items()},
            "links": self._piece(array("Q", sorted(segment.links)).tobytes()),
        }
        span = segment.first_sequence, segment.end_sequence, following.first_trade_id
        last_entry = max(blocks[-1][0] for blocks in lanes if blocks)
        self._segments.append((*span, last_entry, self._piece(orjson.dumps(directory))))
        self._segment = following

    def _list(self, items: Iterable[bytes]) -> _Pointer:
        return self._piece(v1.Records(records=items).SerializeToString())

    def _piece(self, data: bytes) -> _Pointer:
        start, frame = self._file.tell(), form.zstd.compress(data, _LEVEL)
        self._write(frame)
        return start, len(frame), form.digest_of(frame)

    def _write(self, data: bytes) -> None:
        self._file.write(data)
        self._digest.update(data)


def _quote_events(segment: Segment) -> int:
    return sum(len(segment.postings.get(kind, ())) for kind in QUOTE_KINDS)


def _keys_of(segment: Segment) -> Iterable[int]:
    postings = {term: offsets for term, offsets in segment.postings.items() if offsets}
    yield from map(form.key_of, postings)
    for kind in PAIRED_KINDS:
        if events := set(postings.get(kind, ())):
            for term, offsets in postings.items():
                if not events.isdisjoint(offsets):
                    yield form.key_of(kind, term)
