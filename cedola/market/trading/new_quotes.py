"""Reading dealers' quotes into numbers, and checking their form, before any rule sees them."""

from itertools import accumulate, pairwise

from google.protobuf.timestamp_pb2 import Timestamp

from cedola import v1
from cedola.amounts import Price
from cedola.errors import InvalidValue
from cedola.market.market import Market
from cedola.market.trading.levels import read_levels


class NewQuote:
    """Each side is best first."""

    def __init__(
        self,
        isin: str,
        bids: list[Price],
        bid_quantities: list[int],
        asks: list[Price],
        ask_quantities: list[int],
    ) -> None:
        self.isin = isin
        self.bids, self.bid_quantities = bids, bid_quantities
        self.asks, self.ask_quantities = asks, ask_quantities
        self.expire_time: Timestamp | None = None
        self.max_trades = 0

    def read_conditions(self, request: v1.SetQuoteRequest) -> None:
        if request.max_trades < 0:
            raise InvalidValue("max_trades", "must not be negative")
        self.max_trades = request.max_trades
        if request.HasField("expire_time"):
            self.expire_time = request.expire_time


def read_quote(market: Market, request: v1.SetQuoteRequest) -> NewQuote:
    isin = market.fields.id(request.isin, "isin")
    bids, bid_quantities = read_levels(market, isin, request.bids[:], "bids")
    asks, ask_quantities = read_levels(market, isin, request.asks[:], "asks")
    quote = NewQuote(isin, bids, bid_quantities, asks, ask_quantities)
    quote.read_conditions(request)
    return quote


def read_together(market: Market, requests: list[v1.SetQuoteRequest]) -> list[NewQuote]:
    """What `read_quote` would give for each, three times as fast.

    Empty if any has a yield or a fault of form. Each must then be read alone.
    """
    columns = v1.QuoteColumns.FromString(b"".join([it.SerializeToString() for it in requests]))
    bid_counts = [len(request.bids) for request in requests]
    ask_counts = [len(request.asks) for request in requests]
    try:
        isins = [market.fields.id(isin, "isin") for isin in columns.isins[:]]
        if len(isins) != len(requests):
            return []
        bids, bid_quantities = _read_side(market, columns.bids, bid_counts)
        asks, ask_quantities = _read_side(market, columns.asks, ask_counts)
        quotes = list(map(NewQuote, isins, bids, bid_quantities, asks, ask_quantities))
        if columns.expire_times or columns.max_trades:
            for quote, request in zip(quotes, requests, strict=True):
                quote.read_conditions(request)
    except InvalidValue:
        return []
    return quotes


def _read_side(
    market: Market, columns: v1.LevelColumns, counts: list[int]
) -> tuple[list[list[Price]], list[list[int]]]:
    """Each quote's prices and quantities. A level that lacks either leaves its column short."""
    prices, quantities = market.fields.prices(columns.prices[:], "price"), columns.quantities[:]
    market.fields.quantity(max(quantities, default=0), "quantity")
    whole = len(prices) == len(quantities) == sum(counts)
    if not whole or columns.yields or max(counts, default=0) > market.rules.quotes.levels_max:
        raise InvalidValue("levels", "cannot be read together")
    spans = list(pairwise(accumulate(counts, initial=0)))
    return [prices[a:b] for a, b in spans], [quantities[a:b] for a, b in spans]
