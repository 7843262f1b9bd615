"""Which sealed days have a bond, a participant or a kind of event, known without opening any.

A key has a bit for each day, by the day's number. So five years of one key are some twenty rows.
"""

from collections.abc import Iterable, Iterator, Sequence

from cedola_operations.archive.day_format import key_of
from cedola_operations.archive.days import Day
from cedola_operations.archive.records import Records
from cedola_operations.archive.schema import Statement
from cedola_operations.archive.segments import PAIRED_KINDS

WORD_BITS = 62


def marking(day: Day, keys: Iterable[int]) -> Statement:
    """For a day that is listed by then."""
    return (
        f"INSERT INTO day_keys SELECT ?, number / {WORD_BITS}, 1 << (number % {WORD_BITS})"
        " FROM days WHERE first_sequence = ?"
        " ON CONFLICT (key, word) DO UPDATE SET bits = bits | excluded.bits",
        [(key, day.first_sequence) for key in keys],
    )


def days_with(
    records: Records, sequences: range, newest_first: bool, wanted: Iterable[Sequence[str]]
) -> Iterator[Day]:
    """The sealed days among these sequences that may match any of these lists of terms."""
    last = min(sequences.stop, records.sealed.end_sequence) - 1
    if sequences.start > last:
        return
    low, high = (_number(records, sequence) for sequence in (sequences.start, last))
    found = 0
    for terms in wanted:
        keys = {key_of(term) for term in terms}
        keys |= {key_of(kind, term) for kind in terms if kind in PAIRED_KINDS for term in terms}
        common = (2 << high) - (1 << low)
        for key in keys:
            common &= _bits(records, key, low, high)
        found |= common
    while found:
        number = (found if newest_first else found & -found).bit_length() - 1
        found ^= 1 << number
        yield records.numbered_day(number)


def _number(records: Records, sequence: int) -> int:
    day = records.day_reaching("sequence", sequence)
    assert day
    return int(
        records.value("SELECT number FROM days WHERE first_sequence = ?", day.first_sequence)
    )


def _bits(records: Records, key: int, low: int, high: int) -> int:
    sql = "SELECT word, bits FROM day_keys WHERE key = ? AND word BETWEEN ? AND ?"
    rows = records.rows(sql, key, low // WORD_BITS, high // WORD_BITS)
    return sum(bits << word * WORD_BITS for word, bits in rows)
