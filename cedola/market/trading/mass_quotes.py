"""Many quotes as one command, with the result of the same quotes sent one by one (rule Q7)."""

from cedola import v1
from cedola.amounts import Price
from cedola.errors import InvalidValue
from cedola.market.market import Market
from cedola.market.refusals import Refusal
from cedola.market.registry import decides
from cedola.market.state.listings import Listing
from cedola.market.trading.matching import match
from cedola.market.trading.new_quotes import NewQuote, read_quote, read_together
from cedola.market.trading.quotes import check_quote
from cedola.market.trading.quoting_duty import review_duty


@decides(v1.MassQuoteRequest)
def mass_quote(market: Market, request: v1.MassQuoteRequest) -> None:
    dealer_id, quotes = market.sender, request.quotes[:]
    if len(quotes) > (most := market.limits.batch_commands_max):
        raise InvalidValue("quotes", f"has more than the limit of {most:,} in a batch")
    market.emit(v1.MassQuoteReceived(dealer_id=dealer_id, quote_count=len(quotes)))
    acknowledged = v1.MassQuoteAcknowledged(
        dealer_id=dealer_id, refusals=set_quotes(market, quotes)
    )
    market.emit(acknowledged, dealer_id, in_outcome=True)


def set_quotes(market: Market, requests: list[v1.SetQuoteRequest]) -> list[v1.RefusedQuote]:
    """No bond's book affects another's, so quotes can wait for each other until a bond repeats."""
    refusals, accepted, quotes = [], _Accepted(), read_together(market, requests)
    for index, request in enumerate(requests):
        isin = quotes[index].isin if quotes else request.isin
        if isin in accepted.listings:
            accepted.take_effect(market)
            accepted = _Accepted()
        try:
            quote = quotes[index] if quotes else read_quote(market, request)
            accepted.add(quote, check_quote(market, quote))
        except (Refusal, InvalidValue) as error:
            refusals.append(refused_quote(market, index, isin, error))
    accepted.take_effect(market)
    return refusals


class _Accepted:
    """Quotes in different bonds that have passed their checks."""

    def __init__(self) -> None:
        self.listings: dict[str, Listing] = {}
        self._level_counts: list[int] = []
        self._prices: list[Price] = []
        self._quantities: list[int] = []
        self._conditions: list[v1.QuoteConditions] = []

    def add(self, quote: NewQuote, listing: Listing) -> None:
        if quote.expire_time is not None or quote.max_trades:
            conditions = v1.QuoteConditions(
                index=len(self.listings), expire_time=quote.expire_time, max_trades=quote.max_trades
            )
            self._conditions.append(conditions)
        self.listings[listing.isin] = listing
        self._level_counts += len(quote.bids), len(quote.asks)
        self._prices += quote.bids + quote.asks
        self._quantities += quote.bid_quantities + quote.ask_quantities

    def take_effect(self, market: Market) -> None:
        if not self.listings:
            return
        event = v1.MassQuoteSet(
            dealer_id=market.sender,
            isins=list(self.listings),
            level_counts=self._level_counts,
            price_millionths=self._prices,
            quantities=self._quantities,
            conditions=self._conditions,
        )
        market.emit(event, market.sender)
        for listing in self.listings.values():
            match(market, listing)
            review_duty(market, listing)


def refused_quote(market: Market, index: int, isin: str, error: Exception) -> v1.RefusedQuote:
    refused = v1.RefusedQuote(index=index, isin=isin if isin in market.listings.by_isin else "")
    if isinstance(error, Refusal):
        refused.reason, refused.text = error.reason, error.text
    else:
        refused.reason, refused.text = v1.REJECT_REASON_INVALID_REQUEST, str(error)
    return refused
