"""A member accepts an answer, and its dealer may have a last look (rules R4 to R6)."""

from cedola import v1
from cedola.amounts import parse_price
from cedola.errors import InvalidValue, quoted
from cedola.instants import SECOND, from_timestamp, to_timestamp
from cedola.market.market import Market
from cedola.market.notices import tell
from cedola.market.refusals import Refusal
from cedola.market.registry import decides
from cedola.market.rfq.answers import draft_answer, give_answer, is_live
from cedola.market.rfq.deals import (
    Deal,
    book,
    check_deals,
    check_leg,
    check_member_limits,
    match_waiting_orders,
)
from cedola.market.rfq.endings import end_last_look, end_rfq
from cedola.market.rfq.parties import own_rfq, received_rfq, rfq_rules
from cedola.market.rfq.published import count_trade
from cedola.market.state.rfq.requests import answer_of, fill_quantity, leaves_quantity
from cedola.market.state.section import copied


@decides(v1.AcceptAnswerRequest)
def accept_answer(market: Market, request: v1.AcceptAnswerRequest) -> None:
    _check_form(market, request)
    rfq = own_rfq(market, request.rfq_id)
    answer = copied(_best(market, rfq, request) if request.best else _named(rfq, request))
    deals = _check_trade(market, rfq, answer)
    if is_live(market, answer):
        trade_at_once(market, rfq, answer, deals)
        return
    deadline = market.now + rfq_rules(market).last_look_s * SECOND
    last_look = v1.LastLook(
        dealer_id=answer.dealer_id,
        deadline_time=to_timestamp(min(deadline, from_timestamp(rfq.expire_time))),
        quantity=fill_quantity(rfq, answer),
    )
    _tell_accepted(market, rfq, answer, last_look)


@decides(v1.DecideLastLookRequest)
def decide_last_look(market: Market, request: v1.DecideLastLookRequest) -> None:
    market.fields.choice(request.decision, v1.LastLookDecision, "decision")
    countering = request.decision == v1.LAST_LOOK_DECISION_COUNTER
    if not countering and (request.prices or request.quantity):
        raise InvalidValue("decision", "must be a counter, to give prices or a quantity")
    rfq = received_rfq(market, request.member_id, request.rfq_id)
    answer = answer_of(rfq, market.sender)
    if answer is None or rfq.last_look.dealer_id != market.sender:
        raise Refusal(
            v1.REJECT_REASON_WRONG_STATE,
            f"no acceptance of {quoted(rfq.rfq_id)} is waiting for you; one times out after "
            f"{rfq_rules(market).last_look_s} s (rule R6)",
        )
    if request.answer_version not in (0, answer.version):
        raise Refusal(
            v1.REJECT_REASON_WRONG_STATE,
            f"the acceptance that is waiting is of version {answer.version} of your answer, "
            f"not {request.answer_version} (rule R6)",
        )
    if countering:
        counter = draft_answer(market, rfq, request)
        end_last_look(market, rfq, v1.LAST_LOOK_RESULT_COUNTERED)
        give_answer(market, rfq, counter, request.max_trades)
    elif request.decision == v1.LAST_LOOK_DECISION_CONFIRM:
        answer = copied(answer)
        deals = _check_trade(market, rfq, answer)
        end_last_look(market, rfq, v1.LAST_LOOK_RESULT_CONFIRMED)
        _trade(market, rfq, answer, deals)
    else:
        end_last_look(market, rfq, v1.LAST_LOOK_RESULT_REFUSED)


def trade_at_once(market: Market, rfq: v1.Rfq, answer: v1.Answer, deals: list[Deal]) -> None:
    _tell_accepted(market, rfq, answer, None)
    _trade(market, rfq, answer, deals)


def _check_form(market: Market, request: v1.AcceptAnswerRequest) -> None:
    if request.best:
        if request.dealer_id or request.version:
            raise InvalidValue("best", "cannot be given with a dealer_id or a version")
    elif request.seen:
        raise InvalidValue("seen", "is only for accepting the best answer")
    else:
        market.fields.id(request.dealer_id, "dealer_id")
        if request.version <= 0:
            raise InvalidValue("version", "is missing: give the version of the answer that you saw")


def _named(rfq: v1.Rfq, request: v1.AcceptAnswerRequest) -> v1.Answer:
    answer = answer_of(rfq, request.dealer_id)
    if answer is None:
        raise Refusal(
            v1.REJECT_REASON_NO_ANSWER, f"no answer from {quoted(request.dealer_id)} stands"
        )
    if answer.version != request.version:
        raise _unseen(f"the answer of {answer.dealer_id}", answer)
    return answer


def _best(market: Market, rfq: v1.Rfq, request: v1.AcceptAnswerRequest) -> v1.Answer:
    """Rule R5. The answers are oldest first, and `max` keeps the first of equals."""
    if not rfq.answers:
        raise Refusal(v1.REJECT_REASON_NO_ANSWER, f"no answer to {quoted(rfq.rfq_id)} stands")
    best = max(rfq.answers, key=lambda answer: _worth(market, rfq, answer))
    seen = v1.AnswerVersion(dealer_id=best.dealer_id, version=best.version)
    if request.seen and seen not in request.seen:
        raise _unseen(f"the best answer, that of {best.dealer_id},", best)
    return best


def _worth(market: Market, rfq: v1.Rfq, answer: v1.Answer) -> int:
    """Higher is better for the member: the price of one leg, or the net cash of several."""
    if len(answer.legs) == 1:
        price = parse_price(answer.legs[0].price)
        return price if answer.legs[0].side == v1.SIDE_SELL else -price
    # Not the answer's own figure, as a rate loaded between two answers would skew the comparison.
    return sum(
        Deal(
            *check_leg(market, leg, rfq.settlement_date),
            leg.side,
            parse_price(leg.price),
            leg.quantity,
        ).cash
        for leg in answer.legs
    )


def _unseen(whose: str, answer: v1.Answer) -> Refusal:
    prices = " and ".join(leg.price for leg in answer.legs)
    return Refusal(
        v1.REJECT_REASON_ANSWER_REVISED, f"{whose} is now version {answer.version}, at {prices}"
    )


def _check_trade(market: Market, rfq: v1.Rfq, answer: v1.Answer) -> list[Deal]:
    """Every leg, before anything trades, and never for more than is left (rules R5 and R6)."""
    legs = [copied(leg) for leg in answer.legs]
    if quantity := fill_quantity(rfq, answer):
        legs[0].quantity = quantity
    deals = check_deals(market, legs, rfq.settlement_date)
    check_member_limits(market, rfq.member_id, (deal.quantity for deal in deals))
    return deals


def _tell_accepted(
    market: Market, rfq: v1.Rfq, answer: v1.Answer, last_look: v1.LastLook | None
) -> None:
    accepted = v1.AnswerAccepted(
        member_id=rfq.member_id, rfq_id=rfq.rfq_id, answer=answer, last_look=last_look
    )
    tell(market, accepted, rfq.member_id, answer.dealer_id)


def _trade(market: Market, rfq: v1.Rfq, answer: v1.Answer, deals: list[Deal]) -> None:
    origin = v1.Trade(
        method=v1.TRADE_METHOD_RFQ,
        rfq_id=rfq.rfq_id,
        account_type=rfq.account_type,
        entry_time=rfq.entry_time,
    )
    trades = book(market, rfq.member_id, answer.dealer_id, deals, origin)
    count_trade(market, answer, any(trade.HasField("deferral") for trade in trades))
    rfq = market.rfqs.by_member[rfq.member_id][rfq.rfq_id]
    if len(deals) > 1 or not leaves_quantity(rfq):
        end_rfq(market, rfq, v1.RFQ_END_CAUSE_FILLED, answer.dealer_id)
    match_waiting_orders(market, deals)
