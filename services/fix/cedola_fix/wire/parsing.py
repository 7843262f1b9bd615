"""Reading a frame's fields, and checking them against the dictionary."""

import re
from collections.abc import Callable
from functools import lru_cache
from operator import call, itemgetter
from sys import intern
from typing import NamedTuple

from cedola_fix.wire.dictionary import (
    BODIES,
    DATA_AFTER,
    FIELDS,
    HEADER,
    TRAILER,
    Check,
    Layout,
    named,
)
from cedola_fix.wire.messages import SOH, Fault, Fields, Message, Why

ENTRIES_MAX = 6_000
"""In all the groups of a message: enough for a thousand bonds at five levels."""

_TAG = re.compile(r"-?[0-9]{1,9}")
_ALL_BUT_SEPARATORS = bytes(set(range(256)) - set(b"=\x01"))
_REMEMBERED_BYTES_MAX = 1_024
_HEADER_TAGS = {*HEADER.tags, *(tag for it in HEADER.tags.values() if it for tag in it.tags)}
_PLAIN_TAGS = frozenset(FIELDS.keys() - DATA_AFTER.keys())


class _Malformed(Exception):
    def __init__(self, why: Why, tag: str, problem: str) -> None:
        self.fault = Fault(why, tag, f"{named(tag)} {problem}")


def parse(raw: bytes) -> Message | None:
    """None if it is garbled. One that breaks the dictionary comes with its `fault`."""
    split = _split_plain(raw)
    if split and len(raw) <= _REMEMBERED_BYTES_MAX:
        tags, values = split
        shape = _flat_shape(values[2], "=".join(tags))
        if shape and all(values) and all(map(call, shape.checks, shape.checked(values))):
            message = Message(zip(shape.tags, values, strict=False))
            message.type, message.raw = values[2], raw
            return message
    if not (split and _PLAIN_TAGS.issuperset(split[0])):
        split = _split(raw.decode("latin-1"))
    if not split:
        return None
    tags, values = split
    try:
        message = _read(tags, values)
    except _Malformed as malformed:
        message = Message(zip(reversed(tags), reversed(values), strict=True))
        message.fault = malformed.fault
    message.type, message.raw = values[2], raw
    return message


def _split_plain(raw: bytes) -> tuple[list[str], list[str]] | None:
    """The quick way, where no value holds a separator. It is right if every tag is a plain one."""
    separators = raw.translate(None, _ALL_BUT_SEPARATORS)
    if len(separators) < 8 or separators != b"=\x01" * (len(separators) // 2):
        return None
    parts = raw.decode("latin-1").replace("=", SOH).split(SOH)
    return parts[:-1:2], parts[1::2]


def _split(text: str) -> tuple[list[str], list[str]] | None:
    tags: list[str] = []
    values: list[str] = []
    at = 0
    while at < len(text):
        equals = text.find("=", at)
        if equals < 0 or not _TAG.fullmatch(text, at, equals):
            return None
        tag, end = str(int(text[at:equals])), text.find(SOH, equals)
        if tags and DATA_AFTER.get(tags[-1]) == tag and FIELDS[tags[-1]].has_form(values[-1]):
            end = equals + 1 + int(values[-1])
        if not text.startswith(SOH, end):
            return None
        tags.append(tag)
        values.append(text[equals + 1 : end])
        at = end + 1
    return (tags, values) if len(tags) > 3 else None


def _read(tags: list[str], values: list[str]) -> Message:
    msg_type = values[2]
    if msg_type not in BODIES:
        if not FIELDS[tags[2]].is_allowed(msg_type):
            raise _Malformed(Why.INVALID_TYPE, tags[2], "is not a type of FIX 4.4")
        # It will be refused whole, whatever its body holds.
        header = [at for at, tag in enumerate(tags) if tag in _HEADER_TAGS or tag in TRAILER.tags]
        return _Reader([tags[at] for at in header], [values[at] for at in header]).message(Layout())
    return _Reader(tags, values).message(BODIES[msg_type])


class _Shape(NamedTuple):
    tags: list[str]
    checked: Callable[[list[str]], tuple[str, ...]]
    """Picks the values that may not be just any text."""
    checks: list[Check]


@lru_cache(maxsize=1_024)
def _flat_shape(msg_type: str, joined_tags: str) -> _Shape | None:
    """An engine sends the same tags over and over. If they are sound, a check for each value."""
    body, tags = BODIES.get(msg_type), joined_tags.split("=")
    if body is None or not _PLAIN_TAGS.issuperset(tags):
        return None
    if any(body.tags.get(tag) or HEADER.tags.get(tag) for tag in tags):
        return None
    try:
        _Reader(tags, None).message(body)
    except _Malformed:
        return None
    checks = {at: FIELDS[it].is_allowed for at, it in enumerate(tags)}
    checks = {at: check for at, check in checks.items() if check is not bool}
    return _Shape(list(map(intern, tags)), itemgetter(*checks), list(checks.values()))


def _bad_value(tag: str, value: str) -> _Malformed:
    if not value:
        return _Malformed(Why.NO_VALUE, tag, "has no value")
    if not FIELDS[tag].has_form(value):
        return _Malformed(Why.WRONG_FORMAT, tag, "is not in the format of its type")
    return _Malformed(Why.WRONG_VALUE, tag, "has a value that FIX 4.4 does not list")


class _Reader:
    """Takes the fields in order. With no values, it checks the tags alone."""

    def __init__(self, tags: list[str], values: list[str] | None) -> None:
        self._tags, self._values, self._at = [*tags, ""], values, 0
        self._entry_count = 0

    def message(self, body: Layout) -> Message:
        message, parts = Message(), (HEADER, body, TRAILER)
        for layout in parts:
            while (tag := self._tags[self._at]) in layout.tags:
                if tag in message:
                    raise _Malformed(Why.REPEATED_TAG, tag, "appears more than once")
                self._take(message, layout)
        if tag := self._tags[self._at]:
            raise _stray(tag, message, parts)
        for layout in parts:
            _check_required(message, layout)
        return message

    def _take(self, fields: Fields, layout: Layout) -> None:
        tag, value = self._tags[self._at], ""
        if self._values is not None and not FIELDS[tag].is_allowed(value := self._values[self._at]):
            raise _bad_value(tag, value)
        fields[tag] = value
        self._at += 1
        if entry_layout := layout.tags[tag]:
            fields.groups = {**fields.groups, tag: self._entries(tag, int(value), entry_layout)}

    def _entries(self, count_tag: str, count: int, layout: Layout) -> list[Fields]:
        first, entries = next(iter(layout.tags)), list[Fields]()
        while (tag := self._tags[self._at]) in layout.tags:
            if tag == first:
                entries.append(Fields())
                self._entry_count += 1
                if self._entry_count > ENTRIES_MAX:
                    problem = f"takes the message past the limit of {ENTRIES_MAX:,} group entries"
                    raise _Malformed(Why.OTHER, count_tag, problem)
            elif not entries or tag in entries[-1]:
                problem = (
                    f"is in an entry of {named(count_tag)} that must begin with {named(first)}"
                )
                raise _Malformed(Why.GROUP_OUT_OF_ORDER, tag, problem)
            self._take(entries[-1], layout)
        if len(entries) != count:
            if tag and tag not in FIELDS:  # Which is what cut the group short.
                raise _unknown(tag)
            problem = f"says {count}, and the group has {len(entries)}"
            raise _Malformed(Why.WRONG_GROUP_COUNT, count_tag, problem)
        for entry in entries:
            _check_required(entry, layout)
        return entries


def _check_required(fields: Fields, layout: Layout) -> None:
    for tag in layout.required:
        if tag not in fields:
            raise _Malformed(Why.MISSING_TAG, tag, "is required")


def _unknown(tag: str) -> _Malformed:
    return _Malformed(Why.INVALID_TAG, tag, "is not a tag of FIX 4.4")


def _stray(tag: str, message: Message, parts: tuple[Layout, ...]) -> _Malformed:
    if tag not in FIELDS:
        return _unknown(tag)
    if tag in message:
        return _Malformed(Why.REPEATED_TAG, tag, "appears more than once")
    if any(tag in layout.tags for layout in parts):
        return _Malformed(Why.TAG_OUT_OF_ORDER, tag, "breaks the order of header, body and trailer")
    return _Malformed(Why.TAG_OF_ANOTHER_TYPE, tag, "has no place there in this type of message")
