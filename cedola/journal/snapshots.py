"""Snapshots of the market's state, kept in Redis in pieces so that only what changed is written."""

import asyncio
import zlib
from collections.abc import Callable, Iterable, Iterator
from hashlib import sha256
from itertools import chain
from typing import Any, TypeVar

from google.protobuf.message import DecodeError

from cedola import v1
from cedola.deployment.ways_out import WayOut
from cedola.journal.records import FORMAT, JournalBroken, NewerFormat
from cedola.journal.streams import Streams
from cedola.market.state.section import SavedState, State

S = TypeVar("S", bound=State)

PIECE_BYTES = 1 << 18


def _from_format_1(sections: SavedState) -> SavedState:
    """Members' usage was part of the controls, and went by their day."""
    day = list(sections.get("controls.day", (b"", b"")))
    return {**sections, "controls.day": day, "usage.day": day[:1]}


UPGRADES: dict[int, Callable[[SavedState], SavedState]] = {1: _from_format_1}
"""Each turns the sections of one format into those of the next."""

# KEYS: snapshot. ARGV: number, manifest, pieces. It never goes back, nor lacks a piece.
_PUBLISH = """
if tonumber(redis.call('HGET', KEYS[1], 'number') or 0) >= tonumber(ARGV[1]) then return 0 end
for i = 3, #ARGV do if redis.call('HEXISTS', KEYS[1], ARGV[i]) == 0 then return 0 end end
redis.call('HSET', KEYS[1], 'number', ARGV[1], 'manifest', ARGV[2])
return 1
"""

# KEYS: snapshot. ARGV: number, pieces. Another follower's newer snapshot may be using them.
_DISCARD = """
if redis.call('HGET', KEYS[1], 'number') ~= ARGV[1] then return 0 end
return redis.call('HDEL', KEYS[1], unpack(ARGV, 2))
"""


class SnapshotBroken(JournalBroken):
    def __init__(self, problem: str) -> None:
        super().__init__(f"{problem}; {WayOut.DAMAGED_SNAPSHOT}")


async def save_snapshot(streams: Streams, state: State, position: v1.JournalPosition) -> bool:
    """The state must not change meanwhile. False if another follower got there first."""
    key = streams.key("snapshot")
    stored = {field.decode() for field in await streams.call("HKEYS", key)}
    manifest = v1.Snapshot(format=FORMAT, position=position)
    for name, records in state.dump().items():
        section = manifest.sections.add(name=name)
        for piece in _pieces(records):
            digest = sha256(piece).hexdigest()
            section.pieces.append(digest)
            if digest not in stored:
                await streams.call("HSET", key, digest, zlib.compress(piece, 1))
            await asyncio.sleep(0)
    used = {piece for section in manifest.sections for piece in section.pieces}
    number = position.number
    if not await streams.call(
        "EVAL", _PUBLISH, 1, key, number, manifest.SerializeToString(), *used
    ):
        return False
    unused = sorted(stored - used - {"number", "manifest"})
    for at in range(0, len(unused), 1_000):
        await streams.call("EVAL", _DISCARD, 1, key, number, *unused[at : at + 1_000])
    return True


async def load_snapshot(
    streams: Streams, new_state: Callable[[], S]
) -> tuple[S, v1.JournalPosition]:
    """The latest snapshot's state, or a new one at the start of the journal."""
    key, wanted = streams.key("snapshot"), _sections_read_by(new_state())
    saved = await streams.call("HGET", key, "manifest")
    while True:
        try:
            manifest = v1.Snapshot.FromString(saved or b"")
        except DecodeError:
            raise SnapshotBroken("the snapshot's manifest cannot be read") from None
        if manifest.format > FORMAT:
            raise NewerFormat("the snapshot", manifest.format, FORMAT)
        pieces = {
            section.name: [(it, await streams.call("HGET", key, it)) for it in section.pieces]
            for section in manifest.sections
            if section.name in wanted or manifest.format < FORMAT
        }
        if all(piece for section in pieces.values() for _, piece in section):
            break
        # A newer snapshot has taken its place.
        earlier, saved = saved, await streams.call("HGET", key, "manifest")
        if saved == earlier:
            raise SnapshotBroken(f"the snapshot at entry {manifest.position.number} lacks a piece")
    sections: SavedState = {
        name: chain.from_iterable(_records(*it) for it in section)
        for name, section in pieces.items()
    }
    state = new_state()
    state.load(upgraded(sections, manifest.format or FORMAT))
    return state, manifest.position


def upgraded(sections: SavedState, written_as: int) -> SavedState:
    for old in range(written_as, FORMAT):
        sections = UPGRADES[old](sections)
    return sections


def _pieces(records: Iterable[bytes]) -> Iterator[bytes]:
    run, size = [], 0
    for record in records:
        run.append(record)
        size += len(record)
        if size >= PIECE_BYTES:
            yield v1.Records(records=run).SerializeToString()
            run, size = [], 0
    if run:
        yield v1.Records(records=run).SerializeToString()


def _records(digest: str, compressed: bytes) -> Iterable[bytes]:
    try:
        piece = zlib.decompress(compressed)
    except zlib.error:
        piece = b""
    if sha256(piece).hexdigest() != digest:
        raise SnapshotBroken(f"the snapshot's piece {digest[:12]} does not match its hash")
    return v1.Records.FromString(piece).records


def _sections_read_by(state: State) -> set[str]:
    """A view that keeps a few sections should not have to fetch the engine's whole day."""
    names: set[str] = set()

    class Asked(dict[str, Iterable[bytes]]):
        def get(self, name: str, default: Any = None) -> Any:  # type: ignore[override, unused-ignore]
            names.add(name)
            return default

    state.load(Asked())
    return names
