"""The sizes that the venue may show for a desk without being told to (rule Q11)."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress

from cedola import v1
from cedola.instants import from_timestamp
from cedola.market.market import Market
from cedola.market.refusals import Refusal
from cedola.market.state.rfq.requests import answer_of
from cedola.market.state.section import copied


def bought(member_side: v1.Side.ValueType, amount: int) -> int:
    """Signed from the dealer's seat."""
    return -amount if member_side == v1.SIDE_BUY else amount


def has_room(
    market: Market, rfqs: Iterable[v1.Rfq], dealer_id: str, isin: str, quantity: int
) -> bool:
    """To buy this, or below 0 to sell it, if its live answers on that side were accepted too."""
    most = market.sheets.of(dealer_id).policy.max_position
    if not most:
        return True
    exposed = market.inventory.quantity(dealer_id, isin) + quantity
    for rfq in rfqs:
        answer = answer_of(rfq, dealer_id)
        if answer and from_timestamp(answer.live_until_time) > market.now:
            open_legs = (bought(it.side, it.quantity) for it in answer.legs if it.isin == isin)
            exposed += sum(it for it in open_legs if it * quantity > 0)
    return exposed <= most if quantity > 0 else exposed >= -most


def has_room_for_legs(market: Market, rfqs: Iterable[v1.Rfq], dealer_id: str, rfq: v1.Rfq) -> bool:
    """To trade the request, if the dealer's standing quote on each leg's side were taken too."""
    wanted: Counter[tuple[str, v1.Side.ValueType]] = Counter()
    accepted = rfq.last_look.quantity if rfq.last_look.dealer_id == dealer_id else 0
    for leg in rfq.legs:
        wanted[leg.isin, leg.side] += accepted or leg.quantity
    for (isin, side), quantity in wanted.items():
        bid, ask = sizes_left(market, dealer_id, isin)
        quoted = ask if side == v1.SIDE_BUY else bid
        if not has_room(market, rfqs, dealer_id, isin, bought(side, quantity + quoted)):
            return False
    return True


def sizes_left(market: Market, dealer_id: str, isin: str) -> tuple[int, int]:
    """Of the bid and the ask of a sheet's quote, which has one level a side."""
    quote = market.listings[isin].book.quotes.get(dealer_id)
    if quote is None:
        return 0, 0
    return quote.bids[0].quantity if quote.bids else 0, quote.asks[0].quantity if quote.asks else 0


def held_to_position(
    market: Market, rfqs: Iterable[v1.Rfq], dealer_id: str, quote: v1.SetQuoteRequest
) -> v1.SetQuoteRequest:
    """A side whose refill could pass the limit on the position keeps the size that it has."""
    bid, ask = sizes_left(market, dealer_id, quote.isin)
    if quote.bids and has_room(market, rfqs, dealer_id, quote.isin, quote.bids[0].quantity):
        bid = quote.bids[0].quantity
    if quote.asks and has_room(market, rfqs, dealer_id, quote.isin, -quote.asks[0].quantity):
        ask = quote.asks[0].quantity
    return cut_to(market, quote, bid, ask)


def cut_to(market: Market, quote: v1.SetQuoteRequest, bid: int, ask: int) -> v1.SetQuoteRequest:
    """A bid cut below the smallest size goes, as rule Q2 would refuse the ask along with it."""
    with suppress(Refusal):  # It cannot settle, and will be refused for that.
        least = market.terms.of(market.listings[quote.isin]).bid_min
        if quote.bids and bid < min(least, quote.bids[0].quantity):
            bid = 0
    cut = copied(quote)
    for side, most in (cut.bids, bid), (cut.asks, ask):
        if side and most:
            side[0].quantity = min(side[0].quantity, most)
        else:
            del side[:]
    return cut
