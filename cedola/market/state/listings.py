"""The bonds on the market: their terms, standing, reference prices, books and figures."""

from collections.abc import Iterable

from mypy_extensions import mypyc_attr

from cedola import v1
from cedola.amounts import Price, parse_price
from cedola.bonds.bond import Bond
from cedola.bonds.instruments import DATED_TABLES
from cedola.instants import Instant, from_timestamp
from cedola.market.state.book import Book, Level, Quote
from cedola.market.state.section import Counters, SavedState, Section, applies, copied
from cedola.market.state.statistics import QuotingClock, Statistics
from cedola.market.state.timers import Timers
from cedola.market.state.venue import is_trading
from cedola.mass_quotes import spans

QUOTE_TIMER = "quote"
HISTORY_SESSIONS_MAX = 20


@mypyc_attr(serializable=True)  # So that it can be copied.
class Listing:
    def __init__(self, instrument: v1.Instrument, standing: v1.Standing) -> None:
        self.isin = instrument.isin
        self.instrument = copied(instrument)
        self._bond: Bond | None = None
        self.stand(standing)
        self.reference: Price = 0
        """The previous close, or what stands for it. 0 if there is none."""
        self.reference_overridden = False
        self.reference_stands_for_last = False
        self.previous_close: Price = 0
        """The reference that the day started from, which the close does not move."""
        self.book = Book()
        self.statistics = Statistics()
        self.quoting = QuotingClock()
        self.history: list[v1.QuotingMeasured] = []
        """How it was quoted in recent sessions, oldest first."""

    @property
    def bond(self) -> Bond:
        if self._bond is None:
            self._bond = Bond(self.instrument)
        return self._bond

    def stand(self, standing: v1.Standing) -> None:
        self.standing = copied(standing)
        self.trading = standing.status == v1.LISTING_STATUS_TRADING
        self.bids_only = standing.bids_only

    def amend(self, instrument: v1.Instrument) -> None:
        self.instrument = copied(instrument)
        self._bond = None

    def to_message(self) -> v1.ListingState:
        return v1.ListingState(
            instrument=self.instrument,
            standing=self.standing,
            reference_price=self.reference,
            reference_overridden=self.reference_overridden,
            reference_stands_for_last=self.reference_stands_for_last,
            previous_close=self.previous_close,
            statistics=self.statistics.to_message(),
            quotes=[self.book.remaining(dealer_id, self.isin) for dealer_id in self.book.quotes],
            quoting=self.quoting.to_message(),
            history=self.history,
        )

    @classmethod
    def from_message(cls, saved: v1.ListingState) -> "Listing":
        listing = cls(saved.instrument, saved.standing)
        listing.reference = saved.reference_price
        listing.reference_overridden = saved.reference_overridden
        listing.reference_stands_for_last = saved.reference_stands_for_last
        listing.previous_close = saved.previous_close
        listing.statistics = Statistics.from_message(saved.statistics)
        listing.quoting = QuotingClock.from_message(saved.quoting)
        listing.history = [copied(measured) for measured in saved.history]
        return listing


class Catalogue(Section):
    """The listings with their books left empty, for a service that has no use for quotes."""

    def __init__(self) -> None:
        self.by_isin: dict[str, Listing] = {}
        self._session = Counters("listings.session")

    def __getitem__(self, isin: str) -> Listing:
        return self.by_isin[isin]

    @applies(v1.InstrumentAdmitted)
    def _admitted(self, admitted: v1.InstrumentAdmitted, now: Instant) -> None:
        listing = Listing(admitted.instrument, admitted.standing)
        if earlier := self.by_isin.get(listing.isin):
            listing.statistics = earlier.statistics
        if price := listing.instrument.reference_price:
            listing.reference = listing.previous_close = parse_price(price)
        self.by_isin[listing.isin] = listing
        self._time(listing, now)

    @applies(v1.InstrumentAmended)
    def _amended(self, amended: v1.InstrumentAmended, now: Instant) -> None:
        self[amended.instrument.isin].amend(amended.instrument)

    @applies(v1.RatesLoaded)
    def _rates_loaded(self, loaded: v1.RatesLoaded, now: Instant) -> None:
        listing = self[loaded.isin]
        listing.amend(with_rates(listing.instrument, loaded))

    @applies(v1.StandingChanged)
    def _standing_changed(self, changed: v1.StandingChanged, now: Instant) -> None:
        listing = self[changed.isin]
        listing.stand(changed.standing)
        self._time(listing, now)

    @applies(v1.SessionChanged)
    def _session_changed(self, changed: v1.SessionChanged, now: Instant) -> None:
        day = int(changed.session.trade_date.replace("-", "") or 0)
        new_day = day != self._session["day"]
        self._session.update(day=day, trading=int(is_trading(changed.session)))
        for listing in self.by_isin.values():
            if new_day:
                listing.statistics, listing.quoting = Statistics(), QuotingClock()
                listing.previous_close = listing.reference
            self._time(listing, now)

    def _time(self, listing: Listing, now: Instant) -> None:
        listing.quoting.advance(listing.book, now)
        listing.quoting.since = now if self._session["trading"] and listing.trading else 0

    @applies(v1.Trade)
    def _traded(self, trade: v1.Trade, now: Instant) -> None:
        if trade.method != v1.TRADE_METHOD_ORDER:
            if trade.HasField("deferral"):
                return
            now = from_timestamp(trade.trade_time)
        self.by_isin[trade.isin].statistics.add(parse_price(trade.price), trade.quantity, now)

    @applies(v1.StatisticsRestated)
    def _restated(self, restated: v1.StatisticsRestated, now: Instant) -> None:
        self[restated.isin].statistics = Statistics.from_message(restated.statistics)

    @applies(v1.ClosingPrice, v1.ClosingPriceMissing)
    def _closed(self, close: v1.ClosingPrice | v1.ClosingPriceMissing, now: Instant) -> None:
        listing = self[close.isin]
        if close.restated and listing.reference_overridden:
            return
        listing.reference = parse_price(close.price) if isinstance(close, v1.ClosingPrice) else 0
        listing.reference_overridden = listing.reference_stands_for_last = False
        if int(close.trade_date.replace("-", "")) != self._session["day"]:
            listing.previous_close = listing.reference

    @applies(v1.ReferencePriceSet)
    def _reference_set(self, reference: v1.ReferencePriceSet, now: Instant) -> None:
        listing = self[reference.isin]
        listing.reference = parse_price(reference.price)
        listing.reference_overridden = True
        listing.reference_stands_for_last = reference.stands_for_last
        measured_day = listing.history[-1].trade_date.replace("-", "") if listing.history else "0"
        if int(measured_day) != self._session["day"]:
            listing.previous_close = listing.reference

    @applies(v1.QuotingMeasured)
    def _measured(self, measured: v1.QuotingMeasured, now: Instant) -> None:
        history = self[measured.isin].history
        history.append(copied(measured))
        del history[:-HISTORY_SESSIONS_MAX]

    def dump(self) -> dict[str, Iterable[bytes]]:
        records = (listing.to_message().SerializeToString() for listing in self.by_isin.values())
        return super().dump() | {"listings": records}

    def load(self, sections: SavedState) -> None:
        super().load(sections)
        for saved in map(v1.ListingState.FromString, sections.get("listings", ())):
            self.by_isin[saved.instrument.isin] = self._restored(saved)

    def _restored(self, saved: v1.ListingState) -> Listing:
        return Listing.from_message(saved)


class Listings(Catalogue):
    def __init__(self, timers: Timers | None = None) -> None:
        super().__init__()
        self._timers = timers or Timers()

    def quoted_by(self, dealer_id: str) -> list[Listing]:
        return [listing for listing in self.by_isin.values() if dealer_id in listing.book.quotes]

    @applies(v1.QuoteSet)
    def _quote_set(self, quote: v1.QuoteSet, now: Instant) -> None:
        self._set(self.by_isin[quote.isin], quote.dealer_id, Quote.of(quote), now)

    @applies(v1.MassQuoteSet)
    def _mass_quote_set(self, event: v1.MassQuoteSet, now: Instant) -> None:
        dealer_id = event.dealer_id
        columns = zip(event.price_millionths[:], event.quantities[:], strict=True)
        levels = [Level(price, quantity, dealer_id) for price, quantity in columns]
        conditions = {it.index: it for it in event.conditions}
        for index, (isin, start, middle, end) in enumerate(spans(event)):
            quote = Quote(levels[start:middle], levels[middle:end])
            if index in conditions:
                quote.limit_to(conditions[index])
            self._set(self.by_isin[isin], dealer_id, quote, now)

    def _set(self, listing: Listing, dealer_id: str, quote: Quote, now: Instant) -> None:
        listing.quoting.advance(listing.book, now)
        replaced = listing.book.set(dealer_id, quote)
        if quote.expires:
            self._timers.set(QUOTE_TIMER, f"{listing.isin} {dealer_id}", quote.expires)
        elif replaced is not None and replaced.expires:
            self._timers.clear(QUOTE_TIMER, f"{listing.isin} {dealer_id}")

    @applies(v1.QuotesWithdrawn)
    def _quotes_withdrawn(self, withdrawn: v1.QuotesWithdrawn, now: Instant) -> None:
        for isin in withdrawn.isins:
            listing = self[isin]
            listing.quoting.advance(listing.book, now)
            if listing.book.quotes[withdrawn.dealer_id].expires:
                self._timers.clear(QUOTE_TIMER, f"{isin} {withdrawn.dealer_id}")
            listing.book.withdraw(withdrawn.dealer_id)

    @applies(v1.Trade)
    def _filled(self, trade: v1.Trade, now: Instant) -> None:
        if trade.method == v1.TRADE_METHOD_ORDER:
            listing, side = self.by_isin[trade.isin], trade.side
            listing.quoting.advance(listing.book, now)
            dealer_id = trade.seller_id if side == v1.SIDE_BUY else trade.buyer_id
            listing.book.fill(dealer_id, side, trade.quantity)

    def _restored(self, saved: v1.ListingState) -> Listing:
        listing = Listing.from_message(saved)
        for quote in saved.quotes:
            listing.book.set(quote.dealer_id, Quote.of(quote))
        return listing


def with_rates(instrument: v1.Instrument, loaded: v1.RatesLoaded) -> v1.Instrument:
    """The instrument with these rows of its tables in place of any of the same date."""
    merged = copied(instrument)
    for table, dated_by in DATED_TABLES.items():
        rows = (*getattr(instrument, table), *getattr(loaded, table))
        by_date = {getattr(row, dated_by): row for row in rows}
        del getattr(merged, table)[:]
        getattr(merged, table).extend(by_date[day] for day in sorted(by_date))
    return merged
