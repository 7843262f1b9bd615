"""Setting and withdrawing firm quotes."""

from collections import defaultdict
from collections.abc import Iterable

from cedola import v1
from cedola.amounts import Price, format_price
from cedola.market.checks import (
    check_cash,
    check_lot,
    check_tick,
    future_time,
    known_listing,
    market_closed,
    not_in_rulebook,
    trading_listing,
)
from cedola.market.market import Market
from cedola.market.refusals import Refusal
from cedola.market.registry import decides, when_due
from cedola.market.state.listings import QUOTE_TIMER, Listing
from cedola.market.trading.live_rows import stop_rows
from cedola.market.trading.matching import match
from cedola.market.trading.new_quotes import NewQuote, read_quote
from cedola.market.trading.quoting_duty import review_duty
from cedola.mass_quotes import quote_set


@decides(v1.SetQuoteRequest)
def set_quote(market: Market, request: v1.SetQuoteRequest) -> None:
    quote = read_quote(market, request)
    listing = check_quote(market, quote)
    accepted = quote_set(
        market.sender,
        listing.isin,
        zip(quote.bids, quote.bid_quantities, strict=True),
        zip(quote.asks, quote.ask_quantities, strict=True),
    )
    accepted.max_trades = quote.max_trades
    if quote.expire_time is not None:
        accepted.expire_time.CopyFrom(quote.expire_time)
    market.emit(accepted)
    match(market, listing)
    review_duty(market, listing)


def check_quote(market: Market, quote: NewQuote) -> Listing:
    """The checks of rule Q2, in its order. The bands are not among them (rule Q3)."""
    bids, asks = quote.bids, quote.asks
    if not market.venue.rules.trading.firm_quotes:
        raise not_in_rulebook(market, "firm quotes; answer requests or set indicative prices")
    if not market.venue.quoting:
        raise market_closed(market)
    listing = trading_listing(market, quote.isin, member_buys=bool(asks))
    terms, quantities = market.terms.of(listing), quote.bid_quantities + quote.ask_quantities
    check_lot(terms, *quantities)
    check_tick(terms, *bids, *asks)
    if ladder := bids[::-1] + asks:
        check_cash(terms.settling.cash, min(ladder))
    _check_uncrossed(ladder)
    _check_other_dealers(market, listing, bids, asks)
    if bids and quantities[0] < terms.bid_min:
        raise Refusal(
            v1.REJECT_REASON_QUOTE_TOO_SMALL,
            f"the best bid is for {quantities[0]:,}, and must be for at least {terms.bid_min:,}",
        )
    if bids and asks and terms.spread_max and not market.controls.disrupted:  # Rule Q4.
        spread = asks[0] - bids[0]
        if spread > terms.spread_max:
            raise Refusal(
                v1.REJECT_REASON_SPREAD_TOO_WIDE,
                f"the spread is {format_price(spread)}, "
                f"and may be at most {format_price(terms.spread_max)}",
            )
    if quote.expire_time is not None:
        future_time(market, quote.expire_time, "expire_time")
    return listing


def _check_uncrossed(ladder: list[Price]) -> None:
    """From the worst bid to the worst ask."""
    lower = 0
    for higher in ladder:
        if lower >= higher:
            raise Refusal(
                v1.REJECT_REASON_CROSSED_QUOTE,
                f"{format_price(lower)} and {format_price(higher)} are out of order: "
                "bids must fall, asks must rise, and no bid may reach an ask",
            )
        lower = higher


def _check_other_dealers(
    market: Market, listing: Listing, bids: list[Price], asks: list[Price]
) -> None:
    for dealer_id, other in listing.book.quotes.items():
        if dealer_id == market.sender:
            continue
        if bids and other.asks and bids[0] >= other.asks[0].price:
            problem = "the best bid is at or above another dealer's ask"
        elif asks and other.bids and asks[0] <= other.bids[0].price:
            problem = "the best ask is at or below another dealer's bid"
        else:
            continue
        raise Refusal(v1.REJECT_REASON_CROSSED_QUOTE, problem)


@decides(v1.WithdrawQuotesRequest, while_suspended=True)
def withdraw_quotes(market: Market, request: v1.WithdrawQuotesRequest) -> None:
    """Rule Q6. Withdrawing where there is no quote is no fault."""
    dealer_id = market.sender
    if request.isins:
        named = [known_listing(market, isin) for isin in dict.fromkeys(request.isins)]
        listings = [listing for listing in named if dealer_id in listing.book.quotes]
    else:
        listings = market.listings.quoted_by(dealer_id)
    withdraw(market, dealer_id, listings, v1.WITHDRAWAL_CAUSE_REQUESTED)
    stop_rows(market, dealer_id, request.isins[:] or None, v1.STOP_CAUSE_WITHDRAWN)


@when_due(QUOTE_TIMER)
def expire_quote(market: Market, key: str) -> None:
    """All the quotes that expire now go before an order can meet any of them (rule Q6)."""
    listing, cause = market.listings[key.partition(" ")[0]], v1.WITHDRAWAL_CAUSE_EXPIRED
    for dealer_id, quote in list(listing.book.quotes.items()):
        if quote.expires and quote.expires <= market.now:
            expired = v1.QuotesWithdrawn(dealer_id=dealer_id, isins=[listing.isin], cause=cause)
            market.emit(expired, dealer_id)
    match(market, listing)
    review_duty(market, listing)


def withdraw(
    market: Market, dealer_id: str, listings: list[Listing], cause: v1.WithdrawalCause.ValueType
) -> None:
    isins = [listing.isin for listing in listings]
    market.emit(v1.QuotesWithdrawn(dealer_id=dealer_id, isins=isins, cause=cause), dealer_id)
    for listing in listings:
        # Another dealer's level may be inside a band that this one's was outside.
        match(market, listing)
        review_duty(market, listing)


def clear_books(
    market: Market, listings: Iterable[Listing], cause: v1.WithdrawalCause.ValueType
) -> None:
    """Withdraws every dealer's quotes in these bonds, with no trade in between."""
    quoted: defaultdict[str, list[str]] = defaultdict(list)
    for listing in listings:
        for dealer_id in listing.book.quotes:
            quoted[dealer_id].append(listing.isin)
    for dealer_id, isins in quoted.items():
        market.emit(v1.QuotesWithdrawn(dealer_id=dealer_id, isins=isins, cause=cause), dealer_id)
