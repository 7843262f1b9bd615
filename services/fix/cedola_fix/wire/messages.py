"""A message that was received, and one that is to be sent."""

import unicodedata
from collections.abc import Mapping, Sequence
from enum import IntEnum
from types import MappingProxyType
from typing import NamedTuple, TypeAlias

from cedola.instants import Instant
from cedola_fix.wire import tags

SOH = "\x01"

Pairs: TypeAlias = list[tuple[str, str | int]]
"""Tags and values, in order. An empty value is left out, since FIX allows none."""
Outgoing: TypeAlias = tuple[str, Pairs | str]
"""A MsgType(35) and a body. Text has been through `encode`, or a `Form`."""

_PRINTABLE = bytes(range(ord(" "), ord("~") + 1))


class Why(IntEnum):
    """SessionRejectReason(373)."""

    INVALID_TAG = 0
    MISSING_TAG = 1
    TAG_OF_ANOTHER_TYPE = 2
    NO_VALUE = 4
    WRONG_VALUE = 5
    WRONG_FORMAT = 6
    COMP_ID = 9
    SENDING_TIME = 10
    INVALID_TYPE = 11
    REPEATED_TAG = 13
    TAG_OUT_OF_ORDER = 14
    GROUP_OUT_OF_ORDER = 15
    WRONG_GROUP_COUNT = 16
    OTHER = 99


class Fault(NamedTuple):
    """What a Reject (3) says."""

    why: Why
    tag: str
    text: str


class Fields(dict[str, str]):
    """Values by tag, and the entries of each repeating group by the tag of its count."""

    groups: Mapping[str, Sequence["Fields"]] = MappingProxyType({})

    def group(self, count_tag: str) -> Sequence["Fields"]:
        return self.groups.get(count_tag, ())


class Message(Fields):
    type = ""
    raw = b""
    fault: Fault | None = None
    """If set, only the header can be relied on."""
    received: Instant = 0

    @property
    def may_be_repeat(self) -> bool:
        return "Y" in (self.get(tags.PossDupFlag), self.get(tags.PossResend))

    def __repr__(self) -> str:
        """Without its fields, which may hold a token."""
        return f"<FIX message of type {self.type!r}>"


def encode(pairs: Pairs) -> str:
    """Printable ASCII only, or one party's words could add fields to another's message."""
    fields = [f"{tag}={value}" for tag, value in pairs if value != ""]
    if not ((text := "".join(fields)).isascii() and text.isprintable()):
        fields = [_printable(field) for field in fields]
    fields.append("")
    return SOH.join(fields)


class Form:
    """Fields that nearly always come together. Filling it is `encode`, in a third of the time."""

    def __init__(self, *fields: str) -> None:
        self._tags, self._separators = fields, SOH.encode() * len(fields)
        self._template = "".join(f"{tag}=%s{SOH}" for tag in fields)

    def fill(self, *values: str | int) -> str:
        text = self._template % values
        if text.encode().translate(None, _PRINTABLE) == self._separators and "=\x01" not in text:
            return text
        return encode(list(zip(self._tags, values, strict=True)))


def encoded(body: Pairs | str) -> str:
    return body if isinstance(body, str) else encode(body)


def _printable(field: str) -> str:
    """Letters lose their accents. Anything else that ASCII lacks becomes a question mark."""
    # A field may be a peer's megabyte, echoed: work out each character once.
    return field.translate({ord(character): _plain(character) for character in set(field)})


def _plain(character: str) -> str:
    base = unicodedata.normalize("NFD", character)[0]
    return base if " " <= base <= "~" else " " if character.isspace() else "?"
