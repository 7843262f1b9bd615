"""Finds events through the segments: sealed, stored or still in memory."""

from array import array
from bisect import bisect_left
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

from cedola import v1
from cedola_operations.archive.day_keys import days_with
from cedola_operations.archive.records import Records
from cedola_operations.archive.segments import OFFSET_BITS, Segment, delivery_term

_OFFSET_MASK = (1 << OFFSET_BITS) - 1


@dataclass(frozen=True, slots=True)
class Part:
    """What one segment holds of a run of sequences."""

    segment: int
    """The first sequence of the whole segment, which is its name."""
    sequences: range


def rebuild_open_segment(records: Records) -> Segment:
    """Indexes again the entries that came after the last stored segment."""
    rows = records.rows(
        "SELECT end_sequence, end_trade_id FROM segments ORDER BY first_sequence DESC LIMIT 1"
    )
    sealed = records.sealed
    segment = Segment(*max([*rows, (sealed.end_sequence, sealed.end_trade_id)]))
    return fill_segment(records, segment, records.end_sequence)


def fill_segment(records: Records, segment: Segment, end_sequence: int) -> Segment:
    if segment.end_sequence < end_sequence:
        for data in records.entries(records.entry_holding(segment.end_sequence) - 1):
            segment.add(v1.Entry.FromString(data))
            if segment.end_sequence >= end_sequence:
                break
    return segment


class Index:
    def __init__(self, records: Records, open_segment: Segment) -> None:
        self.records = records
        self._open = open_segment

    def everything(self) -> range:
        return range(1, self.records.end_sequence)

    def parts(self, sequences: range, newest_first: bool = False) -> Iterator[Part]:
        start, stop = sequences.start, min(sequences.stop, self.records.end_sequence)
        while start < stop:
            segment = self._segment_holding(stop - 1 if newest_first else start)
            yield Part(segment.start, range(max(start, segment.start), min(stop, segment.stop)))
            start, stop = (start, segment.start) if newest_first else (segment.stop, stop)

    def runs(self, sequences: range, newest_first: bool, *wanted: Sequence[str]) -> Iterator[range]:
        """What each volume holds of these sequences, less the sealed days that can match none of
        these lists of terms. No file is opened."""
        records = self.records
        start, stop = sequences.start, min(sequences.stop, records.end_sequence)
        days = days_with(records, range(start, stop), newest_first, wanted)
        sealed = (range(max(start, it.first_sequence), min(stop, it.end_sequence)) for it in days)
        recent = [range(max(start, records.sealed.end_sequence), stop)]
        return filter(None, chain(recent, sealed) if newest_first else chain(sealed, recent))

    def _segment_holding(self, sequence: int) -> range:
        if sequence >= self._open.first_sequence:
            return range(self._open.first_sequence, self.records.end_sequence)
        first, end, _ = self.records.volume("sequence", sequence).segment_holding(sequence)
        return range(first, end)

    def matches(self, part: Part, terms: Sequence[str]) -> Sequence[int]:
        """The events that have every one of the terms, in order."""
        if not terms:
            return part.sequences
        shortest, *others = sorted((self._offsets(part.segment, term) for term in terms), key=len)
        low = bisect_left(shortest, part.sequences.start - part.segment)
        high = bisect_left(shortest, part.sequences.stop - part.segment)
        offsets = shortest[low:high]
        for other in others:
            offsets = _common(offsets, other)
        return [part.segment + offset for offset in offsets]

    def find(self, sequences: range, *terms: str) -> Iterator[int]:
        for run in self.runs(sequences, False, terms):
            for part in self.parts(run):
                yield from self.matches(part, terms)

    def linked(self, part: Part, keys: Collection[int]) -> list[int]:
        """The events about any of these orders or requests, in order, and maybe a few more."""
        if part.segment == self._open.first_sequence:
            found = [link for link in self._open.links[:] if link >> OFFSET_BITS in keys]
        else:
            links = self.records.volume("sequence", part.segment).links(part.segment)
            found = []
            for key in keys:
                low = bisect_left(links, key << OFFSET_BITS)
                found += links[low : bisect_left(links, (key + 1) << OFFSET_BITS, low)]
        sequences = {part.segment + (link & _OFFSET_MASK) for link in found}
        return sorted(sequence for sequence in sequences if sequence in part.sequences)

    def trade_sequences(self, trade_ids: Iterable[int]) -> Iterator[int]:
        """Where each of these trades is, in order. Numbers that no trade has are left out."""
        segment, held = 0, range(0)
        offsets: Sequence[int] = ()
        for trade_id in sorted({it for it in trade_ids if it > 0}):
            if trade_id >= held.stop:
                segment, held, offsets = self._trades_around(trade_id)
            if trade_id in held:
                sequence = segment + offsets[trade_id - held.start]
                if sequence < self.records.end_sequence:
                    yield sequence

    def _trades_around(self, trade_id: int) -> tuple[int, range, Sequence[int]]:
        if trade_id >= self._open.first_trade_id:
            segment, first = self._open.first_sequence, self._open.first_trade_id
            offsets = self._offsets(segment, "trade")
            return segment, range(first, first + len(offsets)), offsets
        segment, _, end = self.records.volume("trade_id", trade_id).segment_of_trade(trade_id)
        offsets = self._offsets(segment, "trade")
        return segment, range(end - len(offsets), end), offsets

    def own_sequences(self, member_id: str, sequences: Iterable[int]) -> dict[int, int]:
        """A participant's own number for each of these events that was delivered to it."""
        term, numbers = delivery_term(member_id), {}
        segment, first = range(0), 0
        offsets: Sequence[int] = ()
        for sequence in sequences:
            if sequence not in segment:
                segment = self._segment_holding(sequence)
                offsets = self._offsets(segment.start, term)
                first = self._first_own_sequence(segment.start, term)
            place = bisect_left(offsets, sequence - segment.start)
            if place < len(offsets) and segment.start + offsets[place] == sequence:
                numbers[sequence] = first + place
        return numbers

    def journal_sequence(self, member_id: str, own_sequence: int) -> int | None:
        """Where the event is that a participant knows by its own number."""
        term = delivery_term(member_id)
        segment = self._segment_of_delivery(term, own_sequence)
        if segment is None:
            return None
        offsets = self._offsets(segment, term)
        place = own_sequence - self._first_own_sequence(segment, term)
        return segment + offsets[place] if place < len(offsets) else None

    def _segment_of_delivery(self, term: str, own_sequence: int) -> int | None:
        records = self.records
        if 0 < self._open.first_own_sequences.get(term, 0) <= own_sequence:
            return self._open.first_sequence
        if segment := records.recent.segment_of_delivery(term, own_sequence):
            return segment
        day = records.value(
            "SELECT day FROM day_deliveries WHERE term = ? AND first_own_sequence <= ?"
            " ORDER BY first_own_sequence DESC LIMIT 1",
            term,
            own_sequence,
        )
        return (
            records.volume("sequence", day).segment_of_delivery(term, own_sequence) if day else None
        )

    def _offsets(self, segment: int, term: str) -> Sequence[int]:
        if segment == self._open.first_sequence:
            return self._open.postings.get(term, array("I"))[:]
        return self.records.volume("sequence", segment).offsets(segment, term)

    def _first_own_sequence(self, segment: int, term: str) -> int:
        if segment == self._open.first_sequence:
            return self._open.first_own_sequences.get(term, 0)
        return self.records.volume("sequence", segment).first_own_sequence(segment, term)


def _common(few: Sequence[int], many: Sequence[int]) -> Sequence[int]:
    """What two sorted lists share. A probe costs as much as hashing about 16 items."""
    if len(few) * 16 > len(many):
        return sorted(set(few).intersection(many))
    last = len(many) - 1
    return [item for item in few if many[bisect_left(many, item, 0, last)] == item]
