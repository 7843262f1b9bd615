"""The whole state of one market, and the only way to change it: `emit`."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

from google.protobuf.message import Message

from cedola import v1
from cedola.instants import Instant, from_timestamp, to_timestamp
from cedola.limits import Limits
from cedola.market.fields import Fields
from cedola.market.state.access import Access
from cedola.market.state.cancellations import Disputes
from cedola.market.state.controls import Controls, Motions
from cedola.market.state.entries import EVENT_KINDS, KIND_NUMBERS
from cedola.market.state.inventory import Inventory
from cedola.market.state.listings import Listings
from cedola.market.state.orders import WaitingOrders
from cedola.market.state.outcomes import Outcomes
from cedola.market.state.positions import Positions
from cedola.market.state.publication import Publication
from cedola.market.state.restores import Restores
from cedola.market.state.rfq import Deferred, Indications, Rfqs
from cedola.market.state.section import SavedState, State
from cedola.market.state.sheets import BandWarnings, Sheets
from cedola.market.state.surveillance import Alerts, Surveillance
from cedola.market.state.terms import DayTerms
from cedola.market.state.timers import Timers
from cedola.market.state.trades import Trades
from cedola.market.state.usage import Usage
from cedola.market.state.venue import Venue
from cedola.roles import SERVICE_PREFIX
from cedola.rulebooks import Rulebook

FOLLOWERS: defaultdict[type[Message], list[Callable[["Market", Any], None]]] = defaultdict(list)
"""The rules that decide what comes straight after each kind of event. See `registry.follows`."""


class Market(State):
    def __init__(self, limits: Limits | None = None) -> None:
        self.limits = limits or Limits()
        self.fields = Fields(self.limits)
        self.timers = Timers()
        self.venue = Venue(self.timers)
        self.access = Access(self.timers)
        self.listings = Listings(self.timers)
        self.orders = WaitingOrders(self.timers)
        self.trades = Trades()
        self.positions = Positions()
        self.controls = Controls(self.timers)
        self.usage = Usage()
        self.motions = Motions()
        self.rfqs = Rfqs(self.timers)
        self.indications = Indications()
        self.deferred = Deferred(self.timers)
        self.disputes = Disputes(self.timers)
        self.publication = Publication()
        self.restores = Restores()
        self.alerts = Alerts()
        self.surveillance = Surveillance(self.timers, self.venue)
        self.outcomes = Outcomes()
        self.terms = DayTerms(self.venue, self.controls)
        self.inventory = Inventory(self.venue, self.listings, self.positions)
        self.sheets = Sheets(self.timers)
        self.band_warnings = BandWarnings()
        super().__init__(
            self.inventory,  # First, as it may need the others as they were before an event.
            *(self.timers, self.venue, self.access, self.listings, self.orders, self.trades),
            *(self.positions, self.controls, self.usage, self.motions, self.rfqs, self.indications),
            *(self.deferred, self.disputes, self.publication, self.outcomes, self.terms),
            *(self.alerts, self.surveillance, self.sheets, self.band_warnings, self.restores),
            remember=self.outcomes.remember,
        )
        self.now: Instant = 0
        self.timestamp = to_timestamp(0)
        self._seconds_and_nanos = (0, 0)  # Setting the two is twice as quick as copying a message.
        self.horizon: Instant = 0
        """While a timer fires, the later time that revealed it."""
        self.wall_time: Instant = 0
        """Told by the engine, for a simulated clock that runs."""
        self.clock_in_doubt, self.clock_leap = False, 0
        """Told by the engine, with how far the wall clock has leapt from `wall_time` (rule D8)."""
        self.code_key = b""
        """Told by the engine: the secret behind new trades' transaction codes (rule P16)."""
        self.sender = ""
        """Of the command being decided."""
        self.token_id, self.person = "", ""
        """Told by the engine: the token that it came with (rule S10)."""
        self.outcome: list[int] = []
        """The indexes in `entry` of that command's outcome."""
        self._request_id, self._digest = "", b""
        self._start_entry()

    @property
    def rules(self) -> Rulebook:
        return self.venue.rules

    def advance(self, now: Instant) -> None:
        """Time never goes backwards."""
        if now > self.now:
            self.now, self.timestamp = now, to_timestamp(now)
            self._seconds_and_nanos = self.timestamp.seconds, self.timestamp.nanos

    def begin(self, sender: str = "", request_id: str = "", digest: bytes = b"") -> None:
        """The next event is the first of this sender's command or, with no sender, a timer's."""
        self.sender, self._request_id, self._digest = sender, request_id, digest
        self.outcome = []

    def emit(self, body: Message, *to: str, in_outcome: bool = False) -> None:
        """Records an event and applies it. `to` hear of it in their private reports.

        A command's first event is its outcome, and its sender always hears of that one.
        """
        kind = EVENT_KINDS[type(body)]
        index = len(self._kinds)
        self._kinds.append(KIND_NUMBERS[kind])
        event = self._events.add()
        time = event.time
        time.seconds, time.nanos = self._seconds_and_nanos
        getattr(event, kind).CopyFrom(body)
        if sender := self.sender:
            if not self.outcome:
                event.sender, event.request_id = sender, self._request_id
                if self._digest:
                    event.request_digest = self._digest
                if self.token_id:
                    event.token_id = self.token_id
                    if self.person:
                        event.person = self.person
                self.outcome.append(index)
                if sender not in to and not sender.startswith(SERVICE_PREFIX):
                    to = (*to, sender)
            elif in_outcome:
                event.in_outcome = True
                self.outcome.append(index)
        for member_id in to:
            heard = self._heard[member_id]
            if not heard or heard[-1] != index:
                heard.append(index)
        now = self.now
        for apply in self.appliers[kind]:
            apply(body, now)
        self.outcomes.remember(kind, event)
        for follow in FOLLOWERS[type(body)]:
            follow(self, body)

    def take_entry(self) -> v1.Entry:
        """The events emitted since the last call, with who hears each."""
        entry = self.entry
        entry.kinds.extend(self._kinds)
        for member_id, indexes in self._heard.items():
            first = self.sequences[member_id] + 1
            entry.deliveries.add(member_id=member_id, first_sequence=first, event_indexes=indexes)
            self.sequences[member_id] += len(indexes)
        self._start_entry()
        return entry

    def _start_entry(self) -> None:
        self.entry = v1.Entry()
        self._events = self.entry.events
        self._kinds: list[int] = []
        self._heard: defaultdict[str, list[int]] = defaultdict(list)

    def apply_entry(self, entry: v1.Entry) -> None:
        super().apply_entry(entry)
        if entry.format == 1:  # Its snapshots lack this, and a replay must give the same state.
            self.trades.forget_parties()
            self.usage.forget_trading()
        if entry.events:
            self.advance(from_timestamp(entry.events[-1].time))

    def dump(self) -> dict[str, Iterable[bytes]]:
        return super().dump() | {"time": [b"%d" % self.now]}

    def load(self, sections: SavedState) -> None:
        super().load(sections)
        self.advance(max(map(int, sections.get("time", ())), default=0))
