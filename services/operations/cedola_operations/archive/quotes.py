"""Firm quotes one by one, whether they were sent singly or in a mass quote (rule Q7)."""

from cedola import v1
from cedola.mass_quotes import single_quotes


def quotes_in(
    event: v1.Event, isin: str = "", side: int = v1.SIDE_UNSPECIFIED
) -> list[v1.QuoteSet]:
    """Those in this bond and with this side, of an event that the index has found by both."""
    if event.HasField("quote_set"):
        return [event.quote_set]
    mass = _narrowed(event.mass_quote_set, isin) if isin else event.mass_quote_set
    return [
        quote
        for quote in single_quotes(mass)
        if not side or (quote.bids if side == v1.SIDE_BUY else quote.asks)
    ]


def _narrowed(mass: v1.MassQuoteSet, isin: str) -> v1.MassQuoteSet:
    place = mass.isins[:].index(isin)
    start, counts = (
        sum(mass.level_counts[: 2 * place]),
        mass.level_counts[2 * place : 2 * place + 2],
    )
    one = v1.MassQuoteSet(
        dealer_id=mass.dealer_id,
        isins=[isin],
        level_counts=counts,
        price_millionths=mass.price_millionths[start : start + sum(counts)],
        quantities=mass.quantities[start : start + sum(counts)],
        conditions=[it for it in mass.conditions if it.index == place],
    )
    for conditions in one.conditions:
        conditions.index = 0
    return one
