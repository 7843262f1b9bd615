"""What the journal's events mean for the desks' screens and for their automatic work."""

import asyncio
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Generic, TypeVar

from cedola import v1
from cedola.instants import Instant
from cedola.market.state.section import Section, applies
from cedola.market.state.sheets import Sheets
from cedola.trades import dealer_of

T = TypeVar("T")


class Pending(Generic[T]):
    """Things to see to, each once however often it comes up meanwhile."""

    def __init__(self) -> None:
        self._items: dict[T, None] = {}
        self._some = asyncio.Event()

    def add(self, items: Iterable[T]) -> None:
        self._items.update(dict.fromkeys(items))
        self._some.set()

    async def take(self) -> list[T]:
        await self._some.wait()
        self._some.clear()
        items, self._items = list(self._items), {}
        return items


EVERY_BOND = "*"


class News(Section):
    """It only takes notes, as it hears each event before the rest of its entry is applied."""

    def __init__(self, sheets: Sheets) -> None:
        self._sheets = sheets
        self._screens: dict[Pending[str], str] = {}
        self.cash_flows_wanted = asyncio.Event()
        self.requests: Pending[tuple[str, str, str]] = Pending()
        """The dealer, the member and the id of each that has come, or has reached a last look."""
        self.fills: Pending[tuple[str, str]] = Pending()
        """The dealer and the bond of each live row that has traded."""
        self.new_terms: Pending[tuple[str, str]] = Pending()
        """Likewise, of each whose cash flows have changed."""

    @contextmanager
    def screen(self, dealer_id: str) -> Iterator[Pending[str]]:
        """The bonds whose lines have changed."""
        changed: Pending[str] = Pending()
        self._screens[changed] = dealer_id
        try:
            yield changed
        finally:
            del self._screens[changed]

    @property
    def is_watched(self) -> bool:
        return bool(self._screens)

    def _show(self, dealer_id: str | None, isins: Iterable[str]) -> None:
        for changed, viewer_id in self._screens.items():
            if dealer_id in (None, viewer_id):
                changed.add(isins)

    @applies(v1.Trade)
    def _traded(self, trade: v1.Trade, now: Instant) -> None:
        if not (self._screens or self._sheets.by_dealer):
            return
        dealer_id = dealer_of(trade)
        self._show(dealer_id, [trade.isin])
        if trade.method == v1.TRADE_METHOD_ORDER and trade.isin in self._sheets.of(dealer_id).live:
            self.fills.add([(dealer_id, trade.isin)])

    @applies(v1.TradeCancelled, v1.TradeCorrected)
    def _revised(self, change: v1.TradeCancelled, now: Instant) -> None:
        self._show(dealer_of(change.record.trade), [change.record.trade.isin])

    @applies(v1.QuoteSet, v1.BandWarning, v1.QuotingLapseStarted, v1.QuotingLapseEnded)
    def _one_bond(self, change: v1.QuoteSet, now: Instant) -> None:
        if self._screens:
            self._show(change.dealer_id, [change.isin])

    @applies(v1.MassQuoteSet, v1.QuotesWithdrawn, v1.SheetStopped)
    def _many_bonds(self, change: v1.QuotesWithdrawn, now: Instant) -> None:
        self._show(change.dealer_id, change.isins)

    @applies(v1.SheetChanged)
    def _sheet_changed(self, changed: v1.SheetChanged, now: Instant) -> None:
        change = changed.change
        if change.curves or change.HasField("policy"):
            self._show(changed.dealer_id, self._sheets.of(changed.dealer_id).rows)
        isins = [row.isin for row in change.rows]
        self._show(changed.dealer_id, [*isins, *change.removed_isins, *change.started_isins])

    @applies(v1.SheetQuotesJudged)
    def _judged(self, judged: v1.SheetQuotesJudged, now: Instant) -> None:
        self._show(judged.dealer_id, [*judged.mended_isins, *(it.isin for it in judged.refusals)])

    @applies(v1.HoldingsSet)
    def _holdings_set(self, change: v1.HoldingsSet, now: Instant) -> None:
        self._show(change.dealer_id, [holding.isin for holding in change.holdings])

    @applies(v1.HedgeSet)
    def _hedge_set(self, change: v1.HedgeSet, now: Instant) -> None:
        self._show(change.dealer_id, [EVERY_BOND])  # It may replace one in any bond.

    @applies(v1.InstrumentAdmitted, v1.InstrumentAmended)
    def _listed(self, change: v1.InstrumentAdmitted, now: Instant) -> None:
        self._show(None, [change.instrument.isin])

    @applies(v1.StandingChanged, v1.ReferencePriceSet, v1.ClosingPrice, v1.ClosingPriceMissing)
    def _bond_changed(self, change: v1.StandingChanged, now: Instant) -> None:
        self._show(None, [change.isin])

    @applies(v1.RatesLoaded)
    def _rates_loaded(self, loaded: v1.RatesLoaded, now: Instant) -> None:
        self._show(None, [loaded.isin])
        sheets = self._sheets.by_dealer.items()
        self.new_terms.add((who, loaded.isin) for who, it in sheets if loaded.isin in it.live)

    @applies(v1.SessionChanged)
    def _session_changed(self, changed: v1.SessionChanged, now: Instant) -> None:
        self._show(None, [EVERY_BOND])
        self.cash_flows_wanted.set()

    @applies(v1.RfqReceived)
    def _asked(self, received: v1.RfqReceived, now: Instant) -> None:
        if self._sheets.of(received.dealer_id).live:
            self.requests.add([(received.dealer_id, received.rfq.member_id, received.rfq.rfq_id)])

    @applies(v1.AnswerAccepted)
    def _accepted(self, accepted: v1.AnswerAccepted, now: Instant) -> None:
        if self._sheets.of(dealer_id := accepted.last_look.dealer_id).live:
            self.requests.add([(dealer_id, accepted.member_id, accepted.rfq_id)])
