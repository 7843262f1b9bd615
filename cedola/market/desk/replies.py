"""The answers and last looks that the venue gives for a desk (rule Q11).

The quote service works them out a moment earlier, so whatever came between is checked here.
"""

from cedola import v1
from cedola.market.desk.refills import has_room_for_legs
from cedola.market.market import Market
from cedola.market.refusals import Refusal
from cedola.market.rfq.acceptance import decide_last_look
from cedola.market.rfq.answers import answer_rfq
from cedola.market.rfq.parties import received_rfq
from cedola.market.state.rfq.requests import answer_of


def answer_for_desk(market: Market, answer: v1.AnswerRfqRequest) -> None:
    rfq = _in_live_rows(market, answer.member_id, answer.rfq_id)
    if answer_of(rfq, market.sender):
        raise _left_to_dealer(rfq, "you have answered it yourself")
    _check_room(market, rfq)
    answer_rfq(market, answer)


def decide_for_desk(market: Market, decision: v1.DecideLastLookRequest) -> None:
    rfq = _in_live_rows(market, decision.member_id, decision.rfq_id)
    if decision.decision == v1.LAST_LOOK_DECISION_CONFIRM:
        _check_room(market, rfq)
    decide_last_look(market, decision)


def _in_live_rows(market: Market, member_id: str, rfq_id: str) -> v1.Rfq:
    rfq, live = received_rfq(market, member_id, rfq_id), market.sheets.of(market.sender).live
    for leg in rfq.legs:
        if leg.isin not in live:
            raise _left_to_dealer(rfq, f"the row of {leg.isin} has stopped")
    return rfq


def _check_room(market: Market, rfq: v1.Rfq) -> None:
    if not has_room_for_legs(market, market.rfqs, market.sender, rfq):
        raise _left_to_dealer(rfq, "it could take your position past its limit")


def _left_to_dealer(rfq: v1.Rfq, cause: str) -> Refusal:
    text = f"the request {rfq.rfq_id} of {rfq.member_id} is left to you: {cause} (rule Q11)"
    return Refusal(v1.REJECT_REASON_WRONG_STATE, text)
