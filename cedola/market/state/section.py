"""How a section of the state hears events, and how it is saved in a snapshot."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar, Final, TypeAlias, TypeVar, cast

from google.protobuf.message import Message
from mypy_extensions import mypyc_attr

from cedola import v1
from cedola.instants import Instant
from cedola.market.state.entries import EVENT_KINDS, KIND_NUMBERS, timed_events_in

M = TypeVar("M", bound=Message)
F = TypeVar("F", bound=Callable[..., None])

Applier: TypeAlias = Callable[[Any, Instant], None]
SavedState: TypeAlias = Mapping[str, Iterable[bytes]]
"""Named lists of records. One that an older snapshot lacks is empty."""

_APPLIED: Final[dict[object, tuple[type[Message], ...]]] = {}
"""By method. A compiled one takes no attribute of its own."""


def applies(*bodies: type[Message]) -> Callable[[F], F]:
    """Marks a method `(self, body, now)` as the section's response to these events."""

    def mark(method: F) -> F:
        _APPLIED[method] = bodies
        return method

    return mark


def copied(message: M) -> M:
    """A copy to keep. The original would keep its whole journal entry in memory."""
    copy = type(message)()
    copy.CopyFrom(message)
    return copy


@mypyc_attr(native_class=False)
class Register(dict[Any, M]):
    """Messages by key, which a snapshot saves under that name."""

    def __init__(self, name: str, kind: type[M], key: Callable[[M], Any]) -> None:
        self.name, self._kind, self._key = name, kind, key

    def put(self, message: M) -> M:
        kept = self[self._key(message)] = copied(message)
        return kept

    def dump(self) -> Iterable[bytes]:
        return (message.SerializeToString(deterministic=True) for message in self.values())

    def load(self, records: Iterable[bytes]) -> None:
        for message in map(self._kind.FromString, records):
            self[self._key(message)] = message


@mypyc_attr(native_class=False)
class Counters(defaultdict[str, int]):
    """Numbers by name, which a snapshot saves under that name."""

    def __init__(self, name: str) -> None:
        super().__init__(int)
        self.name = name

    def dump(self) -> Iterable[bytes]:
        # As text, because a day's nominal can outgrow 64 bits.
        return (f"{value} {name}".encode() for name, value in sorted(self.items()) if value)

    def load(self, records: Iterable[bytes]) -> None:
        for record in records:
            value, _, name = record.decode().partition(" ")
            self[name] = int(value)


@mypyc_attr(allow_interpreted_subclasses=True)
class Section:
    """Its registers and counters are saved by themselves. Extend `dump` and `load` for the rest."""

    hears_format_1: ClassVar[bool] = True
    """False if that format's snapshots lack the section: a replay must give the same state."""

    def dump(self) -> dict[str, Iterable[bytes]]:
        return {store.name: store.dump() for store in self._stores()}

    def load(self, saved: SavedState) -> None:
        """Fills a new section."""
        for store in self._stores():
            store.load(saved.get(store.name, ()))

    def _stores(self) -> list[Register[Any] | Counters]:
        # A compiled class keeps its attributes out of `__dict__`, and lists them for pickle.
        attributes = cast(dict[str, Any], self.__getstate__() or {}) | getattr(self, "__dict__", {})
        return [value for value in attributes.values() if isinstance(value, Register | Counters)]


@mypyc_attr(allow_interpreted_subclasses=True)
class State:
    """Some sections, kept up to date together."""

    def __init__(
        self, *sections: Section, remember: Callable[[str, v1.Event], None] | None = None
    ) -> None:
        """`remember` hears every event whole, with its kind, once the sections have applied it."""
        self.sections, self.remember = sections, remember
        self.sequences = Counters("sequences")
        """How many events each participant has been sent."""
        self.appliers: dict[str, list[Applier]] = defaultdict(list)
        self._format_1_appliers: dict[str, list[Applier]] = defaultdict(list)
        for section in sections:
            for name in dir(type(section)):
                method = getattr(type(section), name)
                for body in _APPLIED.get(method, ()) if callable(method) else ():
                    self.appliers[EVENT_KINDS[body]].append(getattr(section, name))
                    if section.hears_format_1:
                        self._format_1_appliers[EVENT_KINDS[body]].append(getattr(section, name))

    def apply_entry(self, entry: v1.Entry) -> None:
        appliers_by_kind = self._format_1_appliers if entry.format == 1 else self.appliers
        remember = self.remember
        wanted = KIND_NUMBERS if remember else appliers_by_kind
        for kind, event, now in timed_events_in(entry, wanted):
            if appliers := appliers_by_kind.get(kind):
                body = getattr(event, kind)
                for apply in appliers:
                    apply(body, now)
            if remember:
                remember(kind, event)
        for delivery in entry.deliveries:
            count = len(delivery.event_indexes)
            self.sequences[delivery.member_id] = delivery.first_sequence + count - 1

    def dump(self) -> dict[str, Iterable[bytes]]:
        saved = {self.sequences.name: self.sequences.dump()}
        for section in self.sections:
            saved |= section.dump()
        return saved

    def load(self, saved: SavedState) -> None:
        self.sequences.load(saved.get(self.sequences.name, ()))
        for section in self.sections:
            section.load(saved)
