"""The sections of the market's state that the feed follows, and what of them is public."""

from datetime import date
from typing import NamedTuple

from cedola import v1
from cedola.amounts import Price, divide_half_up
from cedola.bonds.bond import Bond, MissingFactor
from cedola.instants import Instant
from cedola.market.state.listings import Listing, Listings
from cedola.market.state.publication import Publication
from cedola.market.state.rfq import Indications
from cedola.market.state.section import State
from cedola.market.state.terms import settlement_date, tick_size
from cedola.market.state.venue import Venue
from cedola.rulebooks import Rulebook
from cedola_marketdata.frames import Fields, enum_words, format_timestamp

_PHASES = enum_words(v1.Phase.items())

# Settings that name participants, or that a firm could stay just under.
_PRIVATE_RULES: Fields = {
    "committee": {"members", "chair", "vice_chair"},
    "cancellation": {"poll": {"dealers"}},
    "surveillance": True,
}


class BondDay(NamedTuple):
    """What stays the same in a bond's frames all day."""

    bond: Bond
    rules: Rulebook
    trade_date: date
    settles: date
    tick: Price
    ex_dividend: bool
    outstanding_factor: str | None


class PublicState(State):
    def __init__(self) -> None:
        self.venue = Venue()
        self.listings = Listings()
        self.indications = Indications()
        self.publication = Publication()
        super().__init__(self.venue, self.listings, self.indications, self.publication)
        self.closing_prices: dict[str, str] = {}
        """Those of the current session, once it has closed."""
        self._days: dict[str, BondDay] = {}

    def shows_prices(self, listing: Listing) -> bool:
        """Nobody sees a dealer's prices in the pre-open or during a halt (rules D2 and S5)."""
        return self.venue.trading and listing.trading

    def mid(self, listing: Listing) -> Price | None:
        """Of the best firm quotes or, failing those, the composite mid (rule R7)."""
        if not self.shows_prices(listing):
            return None
        bid, ask = listing.book.best_bid, listing.book.best_ask
        if bid and ask:
            return divide_half_up(bid.price + ask.price, 2)
        return self.indications.composite_mid(listing.isin)

    def trade_date(self, now: Instant) -> date:
        """Of the current or the last session, or today's before the first."""
        venue = self.venue
        return venue.trade_date if venue.session.trade_date else venue.local_date(now)

    def settlement_date(self, listing: Listing, now: Instant) -> date:
        """Of a trade in the current or the last session."""
        return self.day_of(listing, now).settles

    def day_of(self, listing: Listing, now: Instant) -> BondDay:
        bond, rules, today = listing.bond, self.venue.rules, self.trade_date(now)
        day = self._days.get(listing.isin)
        if day is None or day.bond is not bond or day.rules is not rules or day.trade_date != today:
            settles = settlement_date(rules, listing, today)
            tick, factor = tick_size(rules, bond.maturity_date, today), _factor(bond, settles)
            day = BondDay(bond, rules, today, settles, tick, bond.is_ex_dividend(settles), factor)
            self._days[listing.isin] = day
        return day

    def venue_fields(self) -> Fields:
        identity = self.venue.identity
        return {"id": self.venue.public_id, "name": identity.name, "simulated": identity.simulated}

    def session_fields(self) -> Fields:
        session = self.venue.session
        return {
            "trade_date": session.trade_date or None,
            "phase": _PHASES[session.phase],
            "halted": session.halted,
            "pre_open_time": format_timestamp(session.pre_open_time),
            "open_time": format_timestamp(session.open_time),
            "close_time": format_timestamp(session.close_time),
            "end_time": format_timestamp(session.end_time),
        }

    def rulebook_fields(self) -> Fields:
        rules = self.venue.rules
        public = rules.model_dump(mode="json", exclude_none=True, exclude=_PRIVATE_RULES)
        return {"name": rules.name, "rules": public}


def _factor(bond: Bond, settles: date) -> str | None:
    try:
        return bond.outstanding_factor(settles) or None
    except MissingFactor:
        return None
