"""What a dealer should know before its prices go out (rules Q8 and Q12)."""

from collections.abc import Iterator

from cedola import v1
from cedola.amounts import PRICE_SCALE, Price, format_price, parse_price
from cedola.errors import InvalidValue
from cedola.market.desk.band_warnings import band_warning
from cedola.market.market import Market
from cedola.market.refusals import Refusal
from cedola.market.state.book import Book
from cedola.market.state.listings import Listing
from cedola.market.trading.bands import last_price
from cedola.market.trading.new_quotes import NewQuote, read_quote
from cedola.market.trading.quotes import check_quote

CONFIRM_BEYOND_PERCENT = "1"
"""Unless the desk's policy sets another."""


def doubts(
    market: Market,
    listing: Listing,
    bid: Price,
    ask: Price,
    shown: tuple[Price, Price] = (0, 0),
    may_cross: bool = False,
) -> list[v1.PriceWarning]:
    """About the sender's buying at `bid` and selling at `ask`, either of which may be 0.

    `shown` is the live sheet's bid and ask, for a side on which the dealer has no firm quote.
    """
    quote = listing.book.quotes.get(market.sender)
    own_bid = quote.bids[0].price if quote and quote.bids else shown[0]
    own_ask = quote.asks[0].price if quote and quote.asks else shown[1]
    found = []
    if not may_cross and (text := _crossing(bid, ask, own_bid, own_ask)):
        found.append(_warning(v1.WARNING_KIND_THROUGH_QUOTE, listing, text))

    percent = market.sheets.of(market.sender).policy.confirm_beyond_percent
    percent = percent or CONFIRM_BEYOND_PERCENT
    traded, reach = last_price(listing), parse_price(percent)
    for side, price, own in ("bid", bid, own_bid), ("ask", ask, own_ask):
        last = own or traded or listing.reference
        if price and last and abs(price - last) * 100 * PRICE_SCALE > last * reach:
            what = f"your {side}" if own else "the last trade" if traded else "the previous close"
            text = f"{format_price(price)} is more than {percent}% from {what} of "
            found.append(
                _warning(v1.WARNING_KIND_FAR_FROM_LAST, listing, text + format_price(last))
            )
            break
    return found


def _crossing(bid: Price, ask: Price, own_bid: Price, own_ask: Price) -> str:
    if 0 < own_ask <= bid:
        return f"you would buy at {format_price(bid)}, and offer it at {format_price(own_ask)}"
    if 0 < ask <= own_bid:
        return f"you would sell at {format_price(ask)}, and bid {format_price(own_bid)} for it"
    return ""


def band_doubts(market: Market, listing: Listing, bid: Price, ask: Price) -> list[v1.PriceWarning]:
    try:
        text = market.venue.quoting and band_warning(listing, market.terms.of(listing), bid, ask)
    except Refusal:
        return []  # It cannot settle, which is the reason that it will be refused for.
    return [_warning(v1.WARNING_KIND_OUTSIDE_BAND, listing, text)] if text else []


def quote_doubts(market: Market, quote: v1.SetQuoteRequest) -> list[v1.PriceWarning]:
    try:
        listing = _tried(market, read := read_quote(market, quote))
    except (Refusal, InvalidValue) as error:
        return [refused(quote.isin, str(error))]
    bid, ask = (side[0] if side else 0 for side in (read.bids, read.asks))
    return doubts(market, listing, bid, ask) + band_doubts(market, listing, bid, ask)


def refusals(market: Market, quote: v1.SetQuoteRequest) -> list[v1.PriceWarning]:
    try:
        _tried(market, read_quote(market, quote))
    except (Refusal, InvalidValue) as error:
        return [refused(quote.isin, str(error))]
    return []


def _tried(market: Market, quote: NewQuote) -> Listing:
    """While the book is hidden, on an empty one.

    Or previews, which leave no record, could search out a rival's price (rules D2 and S5).
    """
    listing = None if market.venue.trading else market.listings.by_isin.get(quote.isin)
    if listing is None:
        return check_quote(market, quote)
    book, listing.book = listing.book, Book()
    try:
        return check_quote(market, quote)
    finally:
        listing.book = book


def refused(isin: str, text: str) -> v1.PriceWarning:
    return v1.PriceWarning(kind=v1.WARNING_KIND_REFUSED, isin=isin[:12], text=text)


def withdrawal_doubts(market: Market, isins: list[str]) -> Iterator[v1.PriceWarning]:
    """The bonds whose close would be missing now, without the sender's quotes (rule D4)."""
    rules, dealer_id, named = market.rules, market.sender, set(isins)
    if market.venue.session.phase != v1.PHASE_OPEN or rules.trading.closing_price == "vwap":
        return
    listed = market.listings.by_isin
    chosen = [listed[it] for it in named & listed.keys()]
    left_bare = [
        listing.isin
        for listing in (chosen if named else market.listings.quoted_by(dealer_id))
        if listing.trading
        and not any(
            it.bids or it.asks for who, it in listing.book.quotes.items() if who != dealer_id
        )
    ]
    if not left_bare:
        return
    isin = left_bare[0] if len(left_bare) == 1 else ""
    closes = market.venue.session.close_time.ToDatetime(market.venue.zone)
    text = (
        f"the closing price is taken from your quotes: unless you quote again by {closes:%H:%M}, "
        f"{isin or f'{len(left_bare):,} bonds'} will have none"
    )
    if rules.bands.close_percent:
        text += ", and orders will be refused tomorrow until the administrator sets a price"
    yield v1.PriceWarning(kind=v1.WARNING_KIND_NO_CLOSE, isin=isin, text=text)


def _warning(kind: v1.WarningKind.ValueType, listing: Listing, text: str) -> v1.PriceWarning:
    asks = kind != v1.WARNING_KIND_OUTSIDE_BAND
    return v1.PriceWarning(kind=kind, isin=listing.isin, text=text, needs_confirming=asks)
