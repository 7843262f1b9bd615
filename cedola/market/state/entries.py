"""Picking events out of a journal entry, without opening the others."""

from bisect import bisect_right
from collections.abc import Container
from typing import Final

from google.protobuf.message import Message

from cedola import v1
from cedola.instants import Instant, from_timestamp

_FIELDS: Final = v1.Event.DESCRIPTOR.oneofs_by_name["kind"].fields

EVENT_KINDS: Final[dict[type[Message], str]] = {
    type(getattr(v1.Event(), field.name)): field.name for field in _FIELDS
}
KIND_NUMBERS: Final[dict[str, int]] = {field.name: field.number for field in _FIELDS}
_KIND_NAMES: Final[dict[int, str]] = {field.number: field.name for field in _FIELDS}


def kinds_in(entry: v1.Entry) -> list[str | None]:
    """Of each event. None is a kind that is newer than this code."""
    if numbers := entry.kinds[:]:
        return list(map(_KIND_NAMES.get, numbers))
    return [event.WhichOneof("kind") for event in entry.events]  # Format 1 does not list them.


def events_in(entry: v1.Entry, wanted: Container[str]) -> list[tuple[int, str, v1.Event]]:
    """Those of these kinds, each after its index and its kind."""
    events = entry.events
    return [
        (index, kind, events[index])
        for index, kind in enumerate(kinds_in(entry))
        if kind and kind in wanted
    ]


def timed_events_in(entry: v1.Entry, wanted: Container[str]) -> list[tuple[str, v1.Event, Instant]]:
    """Time never goes back, and a batch's events share theirs, so few of them need be read."""
    found, timed = events_in(entry, wanted), list[tuple[str, v1.Event, Instant]]()
    now, end = 0, 0
    for at, (_, kind, event) in enumerate(found):
        if at == end:
            last, now, end = now, from_timestamp(event.time), at + 1
            if now == last:
                end = bisect_right(found, now, end, key=lambda it: from_timestamp(it[2].time))
        timed.append((kind, event, now))
    return timed
