"""What a dealer sends about a request for quote: answering, declining, and its last look."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from cedola import v1
from cedola.errors import quoted
from cedola.instants import SECOND, to_timestamp
from cedola_fix.business import executions, reading, rfq_terms, writing
from cedola_fix.business.lines import Handle, Negotiation, find_negotiation
from cedola_fix.business.quotes import FIRM, UNQUOTABLE, refuse_quote, set_quote
from cedola_fix.business.registry import INVALID, Heard, Refused, Today, takes
from cedola_fix.wire import tags
from cedola_fix.wire.dictionary import named
from cedola_fix.wire.messages import Fields, Message, Outgoing
from cedola_fix.wire.values import parse_timestamp

_COUNTER = "3"
_LIVE_S_MAX = 86_400
_ANSWER = reading.Honoured(UNQUOTABLE)
_DECISIONS = {
    executions.TRADE: v1.LAST_LOOK_DECISION_CONFIRM,
    executions.REJECTED: v1.LAST_LOOK_DECISION_REFUSE,
}
_DECISION = reading.Honoured((), {tags.ExecType: _DECISIONS})


def refuse_decision(heard: Heard, asked: Message, refused: Refused) -> Iterator[Outgoing]:
    unknown = refused.reason == "UNKNOWN_RFQ"
    reason = writing.UNKNOWN_ID if unknown else writing.OTHER
    yield writing.business_reject(asked, reason, str(refused), asked[tags.ExecID])


@takes("S", v1.ROLE_DEALER, tags.QuoteID, refuse_quote)
def quote(today: Today, message: Message) -> v1.Command:
    """A counter if it names an acceptance, an answer if it names a request, or else a quote."""
    if tags.QuoteRespID in message:
        negotiation, acceptance = _awaiting_decision(today, message)
        counter = v1.DecideLastLookRequest(
            decision=v1.LAST_LOOK_DECISION_COUNTER,
            answer_version=acceptance.version,
            **_offer(today, message, negotiation),
        )
        return v1.Command(decide_last_look=counter)
    if tags.QuoteReqID in message:
        negotiation, _ = _named(today, message, tags.QuoteReqID)
        return v1.Command(answer_rfq=v1.AnswerRfqRequest(**_offer(today, message, negotiation)))
    return set_quote(message)


@takes("AG", v1.ROLE_DEALER, tags.QuoteReqID, refuse_quote)
def decline(today: Today, message: Message) -> v1.Command:
    negotiation, _ = _named(today, message, tags.QuoteReqID)
    request = v1.DeclineRfqRequest(
        member_id=negotiation.member_id,
        rfq_id=negotiation.rfq_id,
        reason=reading.words(message, tags.Text),
    )
    return v1.Command(decline_rfq=request)


@takes("8", v1.ROLE_DEALER, tags.ExecID, refuse_decision)
def decide(today: Today, message: Message) -> v1.Command:
    _DECISION.check(message)
    negotiation, acceptance = _awaiting_decision(today, message)
    if message[tags.ExecType] == executions.TRADE and negotiation.accepted:
        _check_confirmed_terms(message, negotiation)
    decision = v1.DecideLastLookRequest(
        member_id=negotiation.member_id,
        rfq_id=negotiation.rfq_id,
        decision=_DECISIONS[message[tags.ExecType]],
        answer_version=acceptance.version,
    )
    return v1.Command(decide_last_look=decision)


def _check_confirmed_terms(message: Message, negotiation: Negotiation) -> None:
    """A package is confirmed whole, by a report of one leg or of all."""
    legs, isin = negotiation.accepted, reading.named_bond(message)
    rfq_terms.check_settlement(message, negotiation)
    if isin or len(legs) == 1:
        leg = next((it for it in legs if it.isin == isin), legs[0])
        rfq_terms.check_bond(message, leg)
        rfq_terms.check_repeats(message, {tags.LastPx: leg.price, tags.LastQty: leg.quantity})
    if len(legs) > 1 and message.group(tags.NoLegs):
        own_legs = [replace(it, side=writing.OPPOSITE[it.side]) for it in legs]
        for fields, leg in rfq_terms.paired_legs(message, own_legs):
            rfq_terms.check_repeats(fields, {tags.LegLastPx: leg.price, tags.LegPrice: leg.price})


def _named(today: Today, message: Message, tag: str) -> tuple[Negotiation, Handle]:
    venue_id = reading.required(message, tag)
    if not (found := find_negotiation(today.page, venue_id)):
        today.look_again()
        raise Refused("UNKNOWN_RFQ", f"you were sent no {named(tag)} {quoted(venue_id)} today")
    return found


def _awaiting_decision(today: Today, message: Message) -> tuple[Negotiation, Handle]:
    """A repeat goes on to the engine, which knows whether it was the reply that counted."""
    negotiation, acceptance = _named(today, message, tags.QuoteRespID)
    may_wait = negotiation.accepted or message.may_be_repeat
    if negotiation.response_id != message[tags.QuoteRespID] or not may_wait:
        raise Refused("WRONG_STATE", "that acceptance is no longer waiting for you (rule R6)")
    return negotiation, acceptance


def _offer(today: Today, message: Message, negotiation: Negotiation) -> dict[str, Any]:
    """The fields that an answer and a counter share."""
    _ANSWER.check(message)
    rfq_terms.check_settlement(message, negotiation)
    quantity = 0
    if len(negotiation.legs) > 1:
        pairs = rfq_terms.paired_legs(message, negotiation.legs)
        prices = [_price(fields, rfq_terms.LEG_PRICE_TAGS[leg.side]) for fields, leg in pairs]
    else:
        (leg,) = negotiation.legs
        rfq_terms.check_bond(message, leg)
        prices = [_price(message, rfq_terms.PRICE_TAGS[leg.side])]
        sizes = [it for it in (rfq_terms.SIZE_TAGS[leg.side], tags.OrderQty) if it in message]
        quantity = min((reading.quantity(message, it) for it in sizes), default=0)
        if sizes and quantity <= 0:
            raise Refused("OFF_LOT", "an answer's size must be above 0; leave it out for the whole")
    return {
        "member_id": negotiation.member_id,
        "rfq_id": negotiation.rfq_id,
        "prices": prices,
        "quantity": quantity,
        **_live_time(today, message),
    }


def _price(fields: Fields, tag: str) -> str:
    if price := reading.price(fields, tag):
        return price
    raise Refused(INVALID, f"{named(tag)} is missing: it is the price for the member's side")


def _live_time(today: Today, message: Message) -> dict[str, Any]:
    """The dealer is never bound for longer than it said, however long the command waits."""
    until = parse_timestamp(message.get(tags.ValidUntilTime, "")) or 0
    live_s = min((until - today.now) // SECOND, _LIVE_S_MAX)
    if live_s <= 0 or message.get(tags.QuoteType, FIRM) not in (FIRM, _COUNTER):
        return {}
    end = min(until, today.now + _LIVE_S_MAX * SECOND)
    return {"live_s": live_s, "live_until_time": to_timestamp(end)}
