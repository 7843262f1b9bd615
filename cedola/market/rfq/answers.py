"""A dealer answers, revises or declines (rules R1, R3, R4 and R9)."""

from cedola import v1
from cedola.amounts import format_price
from cedola.errors import InvalidValue
from cedola.instants import SECOND, Instant, from_timestamp, parse_instant, to_timestamp
from cedola.market.market import Market
from cedola.market.notices import tell
from cedola.market.refusals import Refusal
from cedola.market.registry import decides
from cedola.market.rfq.deals import Deal, check_deals
from cedola.market.rfq.endings import drop_dealer
from cedola.market.rfq.parties import received_rfq, rfq_rules
from cedola.market.rfq.published import publish
from cedola.market.state.rfq.requests import answer_of, leaves_quantity
from cedola.money import format_money
from cedola.trades import dealer_of, member_of

Offer = v1.AnswerRfqRequest | v1.DecideLastLookRequest


def is_live(market: Market, answer: v1.Answer) -> bool:
    return market.now < from_timestamp(answer.live_until_time)


@decides(v1.AnswerRfqRequest)
def answer_rfq(market: Market, request: v1.AnswerRfqRequest) -> None:
    rfq = received_rfq(market, request.member_id, request.rfq_id)
    _check_free_to_change(market, rfq)
    give_answer(market, rfq, draft_answer(market, rfq, request), request.max_trades)


@decides(v1.DeclineRfqRequest)
def decline_rfq(market: Market, request: v1.DeclineRfqRequest) -> None:
    reason = market.fields.text(request.reason, "reason")
    rfq = received_rfq(market, request.member_id, request.rfq_id)
    _check_free_to_change(market, rfq)
    drop_dealer(market, rfq, market.sender, reason)


def draft_answer(market: Market, rfq: v1.Rfq, offer: Offer) -> v1.Answer:
    """The sending dealer's next answer, checked as if it were to trade now."""
    for field in "quantity", "live_s", "max_trades":
        if getattr(offer, field) < 0:
            raise InvalidValue(field, "must not be negative")
    live_until = _live_until(market, rfq, offer)
    legs = _priced_legs(market, rfq, offer)
    deals = check_deals(market, legs, rfq.settlement_date)
    answer = new_answer(market, rfq, market.sender, deals)
    threshold = rfq_rules(market).firm_up_to
    if threshold:  # Rule R9.
        if any(it.quantity > threshold.of(it.listing.instrument.asset_class) for it in deals):
            return answer
        if live_until <= market.now:
            raise _unfit("an answer of this size must be firm, so give it a live time (rule R9)")
        answer.irrevocable = True
        answer.published_answer_id = market.rfqs.published.last_id + 1
    if live_until > market.now:
        answer.live_until_time.CopyFrom(to_timestamp(live_until))
    return answer


def _live_until(market: Market, rfq: v1.Rfq, offer: Offer) -> Instant:
    end = min(market.now + offer.live_s * SECOND, from_timestamp(rfq.expire_time))
    if offer.HasField("live_until_time"):
        return min(end, parse_instant(offer.live_until_time, "live_until_time"))
    return end


def new_answer(market: Market, rfq: v1.Rfq, dealer_id: str, deals: list[Deal]) -> v1.Answer:
    return v1.Answer(
        dealer_id=dealer_id,
        version=next(it.last_version for it in rfq.dealers if it.dealer_id == dealer_id) + 1,
        legs=[
            v1.PricedLeg(
                isin=deal.listing.isin,
                side=deal.side,
                quantity=deal.quantity,
                price=format_price(deal.price),
            )
            for deal in deals
        ],
        answer_time=market.timestamp,
        net_cash=format_money(sum(deal.cash for deal in deals), deals[0].settling.cash.currency),
    )


def give_answer(market: Market, rfq: v1.Rfq, answer: v1.Answer, max_trades: int = 0) -> None:
    answered = v1.RfqAnswered(
        member_id=rfq.member_id, rfq_id=rfq.rfq_id, answer=answer, entry_time=rfq.entry_time
    )
    tell(market, answered, rfq.member_id, answer.dealer_id)
    if answer.irrevocable:
        publish(market, rfq, answer, max_trades)


def _priced_legs(market: Market, rfq: v1.Rfq, offer: Offer) -> list[v1.PricedLeg]:
    if len(offer.prices) != len(rfq.legs):
        raise _unfit(f"give one price for each leg: {len(rfq.legs)}, not {len(offer.prices)}")
    for index, price in enumerate(offer.prices):
        market.fields.price(price, f"prices[{index}]")
    if offer.quantity:
        _check_smaller_size(market, rfq, offer.quantity)
    return [
        v1.PricedLeg(
            isin=leg.isin, side=leg.side, quantity=offer.quantity or leg.quantity, price=price
        )
        for leg, price in zip(rfq.legs, offer.prices, strict=True)
    ]


def _check_smaller_size(market: Market, rfq: v1.Rfq, quantity: int) -> None:
    if len(rfq.legs) > 1:
        raise _unfit("with several legs an answer is for the whole, so leave out the quantity")
    if quantity > rfq.legs[0].quantity:
        raise _unfit(f"{quantity:,} is more than the {rfq.legs[0].quantity:,} asked for")
    leg_min = rfq_rules(market).leg_min
    if leg_min and quantity < leg_min and quantity < _leaves_known_to_dealer(market, rfq):
        # It does not say what is left, which is what other dealers have traded.
        raise Refusal(
            v1.REJECT_REASON_BELOW_MINIMUM_SIZE,
            f"{quantity:,} is below the smallest size of {leg_min:,}, "
            "and would not complete the request (rule R3)",
        )


def _leaves_known_to_dealer(market: Market, rfq: v1.Rfq) -> int:
    """As if other dealers' deferred trades had not been made, or a refusal would reveal them."""
    pending = (record.trade for record in market.deferred.pending.values())
    return leaves_quantity(rfq) + sum(
        trade.quantity
        for trade in pending
        if (member_of(trade), trade.rfq_id, trade.entry_time)
        == (rfq.member_id, rfq.rfq_id, rfq.entry_time)
        and dealer_of(trade) != market.sender
    )


def _check_free_to_change(market: Market, rfq: v1.Rfq) -> None:
    if rfq.last_look.dealer_id == market.sender:
        raise Refusal(
            v1.REJECT_REASON_LAST_LOOK_PENDING,
            f"{rfq.member_id} has accepted your answer: confirm, refuse or counter (rule R6)",
        )
    answer = answer_of(rfq, market.sender)
    if answer and answer.irrevocable and is_live(market, answer):
        left_s = -((market.now - from_timestamp(answer.live_until_time)) // SECOND)
        raise Refusal(
            v1.REJECT_REASON_ANSWER_IRREVOCABLE,
            f"your answer is published, and is firm for another {left_s} s (rule R9)",
        )


def _unfit(text: str) -> Refusal:
    return Refusal(v1.REJECT_REASON_INVALID_ANSWER, text)
