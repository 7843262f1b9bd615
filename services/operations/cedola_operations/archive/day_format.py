"""The form of a sealed day's file.

It is `MAGIC`, then pieces, then a contents page, then that page's length in 8 bytes. Each is a
Zstandard frame, and whatever points to a piece has its hash. So a search proves every byte that it
reads, and reads no other:

    contents (JSON) ─┬─ the market's state at the end, a piece for each section
                     ├─ the keys of the day's terms, and each participant's own sequences
                     └─ for each segment, a directory (JSON) ─┬─ blocks of slices
                                                              ├─ buckets of postings
                                                              └─ links

Blocks, buckets and sections are `Records`. A block's first record has three numbers for each slice
that follows: its entry, its first sequence and its end sequence.

Blocks are in two lanes, each in order. Entries with quotes have the second, so that an order or a
trade is read without unpacking the thousands of quotes around it.
"""

import sys
from array import array
from hashlib import sha256
from zlib import crc32

if sys.version_info >= (3, 14):
    from compression import zstd as zstd
else:
    from backports import zstd as zstd

MAGIC = b"Cedola sealed day\n"
FORMAT = 1
LENGTH_BYTES = 8
BUCKETS = 64

NOTED = "noted by the registers"
"""The term of a day's less common events, from which a restore fills the small tables."""
UNNOTED = (
    "sheet_sent",
    "sheet_changed",
    "band_warning",
    "indicative_price_set",
    "composite_mid_set",
)
"""These come with each move of prices, and a restore has no use for them."""


def digest_of(frame: bytes) -> str:
    return sha256(frame).hexdigest()


def bucket_of(term: str) -> int:
    return crc32(term.encode()) % BUCKETS


def key_of(*terms: str) -> int:
    """Of a term, or of two that meet in one event. Keys that collide only cost a needless look."""
    return crc32("\n".join(terms).encode())


def in_planes(offsets: "array[int]") -> bytes:
    """All the lowest bytes, then all the next. Rising numbers then compress to almost nothing."""
    data, width = offsets.tobytes(), offsets.itemsize
    return b"".join(data[plane::width] for plane in range(width))


def from_planes(planes: bytes) -> "array[int]":
    offsets, data = array("I"), bytearray(len(planes))
    width, count = offsets.itemsize, len(planes) // offsets.itemsize
    for plane in range(width):
        data[plane::width] = planes[plane * count : (plane + 1) * count]
    offsets.frombytes(data)
    return offsets
