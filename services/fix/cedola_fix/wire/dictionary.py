"""What FIX 4.4 allows: each field's form, and the fields of each message that we read."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from importlib.resources import files

import orjson

from cedola_fix.wire.values import is_date, is_timestamp

Check = Callable[[str], object]

_TABLES = orjson.loads(files(__package__).joinpath("dictionary.json").read_bytes())

_COUNT = re.compile(r"[0-9]{1,18}").fullmatch
_DECIMAL = re.compile(r"-?(?:[0-9]{1,40}(?:\.[0-9]{0,40})?|\.[0-9]{1,40})").fullmatch
_FORMS: dict[str, Check] = {
    "BOOLEAN": {"Y", "N"}.__contains__,
    "CHAR": re.compile(r"[!-~]").fullmatch,
    "INT": re.compile(r"-?[0-9]{1,18}").fullmatch,
    "UTCTIMESTAMP": is_timestamp,
    **dict.fromkeys(("LOCALMKTDATE", "UTCDATEONLY"), is_date),
    **dict.fromkeys(("LENGTH", "NUMINGROUP", "SEQNUM"), _COUNT),
    **dict.fromkeys(("AMT", "FLOAT", "PERCENTAGE", "PRICE", "PRICEOFFSET", "QTY"), _DECIMAL),
}


@dataclass(frozen=True, slots=True)
class Field:
    name: str
    has_form: Check
    is_allowed: Check
    """Whether the value has the form and, where the dictionary lists values, is one of them."""


@dataclass(slots=True)
class Layout:
    """The fields of a message, or of one entry of a repeating group."""

    tags: dict[str, "Layout | None"] = field(default_factory=dict)
    """In order. A group's count has the layout of its entries."""
    required: list[str] = field(default_factory=list)


def _field(name: str, kind: str, *values: str) -> Field:
    has_form, listed = _FORMS.get(kind, bool), frozenset(values)
    if name == "MsgType":  # A U starts a type that two firms have agreed between them.
        return Field(name, has_form, lambda text: text in listed or text.startswith("U"))
    if kind == "MULTIPLEVALUESTRING" and listed:
        return Field(name, has_form, lambda text: listed.issuperset(text.split(" ")))
    return Field(name, has_form, listed.__contains__ if listed else has_form)


def _layout(words: Iterator[str]) -> Layout:
    layout, tag = Layout(), ""
    for word in words:
        if word == "]":
            break
        if word == "[":
            layout.tags[tag] = _layout(words)
            continue
        layout.tags[tag := word.removesuffix("!")] = None
        if word.endswith("!"):
            layout.required.append(tag)
    return layout


FIELDS = {tag: _field(*row) for tag, row in _TABLES["fields"].items()}
BODIES = {name: _layout(iter(text.split())) for name, text in _TABLES["layouts"].items()}
"""By MsgType(35)."""
HEADER, TRAILER = BODIES.pop("header"), BODIES.pop("trailer")

_TAGS = {field.name: tag for tag, field in FIELDS.items()}
DATA_AFTER = {
    _TAGS.get(f"{name}Len") or _TAGS[f"{name}Length"]: tag
    for tag, (name, kind, *_) in _TABLES["fields"].items()
    if kind == "DATA"
}
"""The fields that may hold any byte, by the tag that gives their length."""


def named(tag: str) -> str:
    """As the standard writes it: ClOrdID(11)."""
    return f"{FIELDS[tag].name}({tag})" if tag in FIELDS else f"tag {tag}"
