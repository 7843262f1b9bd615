"""The price bands around the previous close and the last trade."""

from decimal import Decimal

from cedola import v1
from cedola.amounts import ANY_PRICE, Price, format_decimal, format_price
from cedola.market.refusals import Refusal
from cedola.market.state.listings import Listing
from cedola.market.state.terms import Terms


def _reach(reference: Price, width_ppm: int) -> Price:
    return reference * width_ppm // 1_000_000


def inside_band(price: Price, reference: Price, width_ppm: int) -> bool:
    """Whether the price is near enough to the reference. The edge is inside (rule O2)."""
    return abs(price - reference) <= _reach(reference, width_ppm)


def last_price(listing: Listing) -> Price:
    """Today's last trade, or the price that stands for it (rule S4); 0 if there is neither."""
    return listing.statistics.last or (
        listing.reference if listing.reference_stands_for_last else 0
    )


def tradable_range(listing: Listing, terms: Terms, last: Price = 0) -> tuple[Price, Price]:
    """What is inside both bands: around the last trade, unless another `last` is supposed."""
    lowest, highest = 0, ANY_PRICE
    if width := terms.close_band_ppm:
        reach = _reach(listing.reference, width)
        lowest, highest = listing.reference - reach, listing.reference + reach
    if (width := terms.last_band_ppm) and (last := last or last_price(listing)):
        reach = _reach(last, width)
        if last - reach > lowest:
            lowest = last - reach
        if last + reach < highest:
            highest = last + reach
    return lowest, highest


def inside_both_bands(listing: Listing, terms: Terms, price: Price, last: Price = 0) -> bool:
    lowest, highest = tradable_range(listing, terms, last)
    return lowest <= price <= highest


def check_bands(listing: Listing, terms: Terms, price: Price) -> None:
    """Checks 7 to 9 of rule O1."""
    if width := terms.close_band_ppm:
        if not listing.reference:
            raise Refusal(
                v1.REJECT_REASON_NO_REFERENCE_PRICE,
                f"{listing.isin} has no previous close to set its band; "
                "the administrator can set a reference price",
            )
        if not inside_band(price, listing.reference, width):
            what = "the reference price" if listing.reference_overridden else "the previous close"
            text = _outside(price, what, listing.reference, width, terms.tick)
            raise Refusal(v1.REJECT_REASON_OUTSIDE_CLOSE_BAND, text)
    last = last_price(listing)
    if last and (width := terms.last_band_ppm) and not inside_band(price, last, width):
        what = "the last trade" if listing.statistics.last else "the reference price"
        text = _outside(price, what, last, width, terms.tick)
        raise Refusal(v1.REJECT_REASON_OUTSIDE_LAST_BAND, text)


def band_edges(reference: Price, width_ppm: int, tick: Price) -> tuple[Price, Price]:
    """The lowest and the highest price on the tick that are inside."""
    reach = _reach(reference, width_ppm)
    return max(-((reach - reference) // tick), 1) * tick, (reference + reach) // tick * tick


def _outside(price: Price, what: str, reference: Price, width_ppm: int, tick: Price) -> str:
    lowest, highest = band_edges(reference, width_ppm, tick)
    percent = format_decimal((Decimal(width_ppm) / 10_000).normalize())
    return (
        f"{format_price(price)} is more than {percent}% from {what} of {format_price(reference)}; "
        f"allowed {format_price(lowest)} to {format_price(highest)}"
    )
