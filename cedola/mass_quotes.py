"""The columns in which a mass quote's event holds its quotes (rule Q7)."""

from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import TypeAlias

from cedola import v1
from cedola.amounts import Price, format_price

Levels: TypeAlias = list[tuple[Price, int]]
"""One side of a quote: price and quantity, best first."""


def spans(event: v1.MassQuoteSet) -> Iterator[tuple[str, int, int, int]]:
    """Each quote's bond, and where in the columns its bids start, its asks start, and they end."""
    ends = [0, *accumulate(event.level_counts[:])]
    return zip(event.isins[:], ends[:-1:2], ends[1::2], ends[2::2], strict=True)


def sides(event: v1.MassQuoteSet) -> Iterator[tuple[str, Levels, Levels]]:
    """Each quote's bond, bids and asks."""
    levels = list(zip(event.price_millionths[:], event.quantities[:], strict=True))
    for isin, start, middle, end in spans(event):
        yield isin, levels[start:middle], levels[middle:end]


def single_quotes(event: v1.MassQuoteSet) -> list[v1.QuoteSet]:
    """The events that its quotes would have made if they had been sent one by one."""
    quotes = [quote_set(event.dealer_id, *quote) for quote in sides(event)]
    for conditions in event.conditions:
        quote = quotes[conditions.index]
        quote.max_trades = conditions.max_trades
        if conditions.HasField("expire_time"):
            quote.expire_time.CopyFrom(conditions.expire_time)
    return quotes


def quote_set(
    dealer_id: str, isin: str, bids: Iterable[tuple[Price, int]], asks: Iterable[tuple[Price, int]]
) -> v1.QuoteSet:
    quote = v1.QuoteSet(dealer_id=dealer_id, isin=isin)
    for side, levels in (quote.bids, bids), (quote.asks, asks):
        for price, quantity in levels:
            side.add(price=format_price(price), quantity=quantity)
    return quote
