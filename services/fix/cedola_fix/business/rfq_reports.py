"""How a request for quote goes on, as the member and each dealer are told of it."""

from collections.abc import Callable, Iterable, Iterator
from functools import wraps
from typing import Any

from cedola import v1
from cedola_fix.business import executions, quotes, writing
from cedola_fix.business.fills import LEG_OF_PACKAGE
from cedola_fix.business.lines import (
    Handle,
    Negotiation,
    Order,
    Quote,
    find_negotiation,
    negotiation_key,
)
from cedola_fix.business.quotes import status_report
from cedola_fix.business.reading import PERCENT_OF_NOMINAL
from cedola_fix.business.registry import Heard, Translate, reports
from cedola_fix.business.rfq_member import ACCEPT
from cedola_fix.business.rfq_terms import legs_of, terms
from cedola_fix.store.blotter import Page
from cedola_fix.wire import tags
from cedola_fix.wire.messages import SOH, Outgoing, Pairs
from cedola_fix.wire.values import fix_date

STALE_ONCE_ENDED = {"R": tags.QuoteReqID, "S": tags.QuoteID, "AJ": tags.QuoteRespID}
"""The types that are not resent then, each with the tag of its id."""

_OTHER = 99
_PRICE_TYPE = tags.PriceType, PERCENT_OF_NOMINAL
_LAST_LOOK_ENDS = {
    v1.LAST_LOOK_RESULT_REFUSED: "REFUSED: the dealer did not confirm",
    v1.LAST_LOOK_RESULT_COUNTERED: "COUNTERED: the dealer's new quote follows",
    v1.LAST_LOOK_RESULT_TIMED_OUT: "TIMED_OUT: the dealer did not decide in time",
    v1.LAST_LOOK_RESULT_INTERRUPTED: "INTERRUPTED: the venue cut the last look short",
}


def _of_negotiation(
    translate: Callable[[Heard, Any, Negotiation], Iterable[Outgoing]],
) -> Translate:
    """Gives the translator the event's negotiation, and stores what it makes of it."""

    @wraps(translate)
    def with_negotiation(heard: Heard, body: Any) -> Iterator[Outgoing]:
        key = negotiation_key(body.member_id, body.rfq_id)
        if negotiation := heard.page.get(Negotiation, key):
            yield from translate(heard, body, negotiation)
            heard.page.put(key, negotiation)

    return with_negotiation


def _open(heard: Heard, rfq: v1.Rfq) -> Negotiation:
    negotiation = Negotiation(
        rfq.member_id,
        rfq.rfq_id,
        heard.id,
        legs_of(rfq.legs),
        v1.Strategy.Name(rfq.strategy).removeprefix("STRATEGY_"),
        rfq.currency,
        fix_date(rfq.settlement_date),
    )
    heard.page.put(negotiation.key, negotiation)
    heard.page.put(heard.id, Handle(negotiation.key))
    return negotiation


def _status(heard: Heard, negotiation: Negotiation, status: int, more: Pairs) -> Outgoing:
    """A dealer never sees the member's own id for the request."""
    request_id, quote_id = negotiation.rfq_id, negotiation.venue_id
    if heard.is_dealer:
        request_id, quote_id = quote_id, negotiation.quote_ids.get(heard.member_id, quote_id)
    about = [(tags.QuoteReqID, request_id), *terms(negotiation), *more]
    return status_report(heard, quote_id, status, about)


@reports(v1.RfqOpened)
def opened(heard: Heard, event: v1.RfqOpened) -> Iterator[Outgoing]:
    negotiation = _open(heard, event.rfq)
    negotiation.client_order_id = heard.own(tags.ClOrdID) or event.rfq.rfq_id
    negotiation.account = heard.own(tags.Account)
    expiry: Pairs = [(tags.ExpireTime, writing.time_of(event.rfq.expire_time))]
    yield _status(heard, negotiation, quotes.ACCEPTED, expiry)


@reports(v1.RfqReceived)
def received(heard: Heard, event: v1.RfqReceived) -> Iterator[Outgoing]:
    rfq = event.rfq
    entry = [
        *terms(_open(heard, rfq)),
        (tags.ExpireTime, writing.time_of(rfq.expire_time)),
        (tags.TransactTime, heard.time),
        _PRICE_TYPE,
        *writing.party(rfq.member_id, writing.ASKING_MEMBER),
    ]
    yield (
        "R",
        [
            (tags.QuoteReqID, heard.id),
            *writing.group(tags.NoRelatedSym, [entry]),
            (tags.Text, rfq.dealer_count),
        ],
    )


@reports(v1.RfqAnswered)
@_of_negotiation
def answered(heard: Heard, event: v1.RfqAnswered, negotiation: Negotiation) -> Iterator[Outgoing]:
    answer, until = event.answer, writing.time_of(event.answer.live_until_time)
    legs = legs_of(answer.legs)
    offer = [
        (tags.QuoteType, quotes.FIRM if until else quotes.LAST_LOOK),
        # A status report has no place for a leg's price.
        *(terms(negotiation) if heard.is_dealer and len(legs) > 1 else terms(negotiation, legs)),
        (tags.ValidUntilTime, until),
        _PRICE_TYPE,
    ]
    if heard.is_dealer:
        yield from _own_answer(heard, answer, negotiation, offer)
        return
    negotiation.quote_ids[answer.dealer_id] = heard.id
    heard.page.put(heard.id, Handle(negotiation.key, answer.dealer_id, answer.version, legs))
    yield (
        "S",
        [
            (tags.QuoteReqID, negotiation.rfq_id),
            (tags.QuoteID, heard.id),
            *writing.party(answer.dealer_id, writing.DEALER),
            *offer,
            (tags.TransactTime, heard.time),
        ],
    )


def _own_answer(
    heard: Heard, answer: v1.Answer, negotiation: Negotiation, offer: Pairs
) -> Iterator[Outgoing]:
    """It may be a counter's second event, or a published answer that another member has taken."""
    page, published = heard.page, f"#{answer.published_answer_id}"
    counter_id, negotiation.counter_id = negotiation.counter_id, ""
    asked = heard.asked or heard.recall(counter_id)
    quote_id = asked[tags.QuoteID] if asked else counter_id or heard.request_id or heard.id
    if answer.irrevocable:
        page.put(published, Quote(quote_id))
    elif answer.published_answer_id and (first := page.get(Quote, published)):
        quote_id = first.quote_id
    negotiation.quote_ids[heard.member_id] = quote_id
    if quotes.wants_acceptances(asked):
        more = [(tags.QuoteReqID, negotiation.venue_id), *offer]
        yield status_report(heard, quote_id, quotes.ACCEPTED, more)


@reports(v1.RfqDeclined)
@_of_negotiation
def declined(heard: Heard, event: v1.RfqDeclined, negotiation: Negotiation) -> Iterator[Outgoing]:
    more = [*writing.party(event.dealer_id, writing.DEALER), (tags.Text, event.reason)]
    yield _status(heard, negotiation, quotes.DECLINED, more)
    negotiation.quote_ids.pop(event.dealer_id, None)
    negotiation.is_open = not heard.is_dealer


@reports(v1.AnswerAccepted)
@_of_negotiation
def accepted(
    heard: Heard, event: v1.AnswerAccepted, negotiation: Negotiation
) -> Iterator[Outgoing]:
    """With no last look there is nothing to say, since the trades follow."""
    waits = event.HasField("last_look")
    negotiation.order_id = heard.id if waits else ""
    if heard.is_dealer:
        negotiation.client_order_id = negotiation.quote_ids.get(heard.member_id, heard.id)
        negotiation.response_id = heard.id if waits else ""
    elif heard.is_own:
        negotiation.response_id = heard.own(tags.QuoteRespID)
        own_id = heard.own(tags.ClOrdID) or negotiation.response_id
        negotiation.client_order_id = own_id or negotiation.rfq_id
        negotiation.account = heard.own(tags.Account) or negotiation.account
    if not heard.is_dealer:
        negotiation.quote_ids.pop(event.answer.dealer_id, None)
    if not waits:
        return
    legs = negotiation.accepted = legs_of(event.answer.legs)
    legs[0].quantity = event.last_look.quantity or legs[0].quantity
    if not heard.is_dealer:
        yield from _acceptance_reports(heard, negotiation, executions.PENDING, [])
        return
    heard.page.put(heard.id, Handle(negotiation.key, heard.member_id, event.answer.version))
    yield (
        "AJ",
        [
            (tags.QuoteRespID, heard.id),
            (tags.QuoteID, negotiation.client_order_id),
            (tags.QuoteRespType, ACCEPT),
            (tags.ClOrdID, heard.id),
            *writing.party(negotiation.member_id, writing.ASKING_MEMBER),
            *terms(negotiation, legs),
            (tags.ValidUntilTime, writing.time_of(event.last_look.deadline_time)),
            (tags.TransactTime, heard.time),
            (tags.Price, legs[0].price if len(legs) == 1 else ""),
            _PRICE_TYPE,
        ],
    )


@reports(v1.LastLookEnded)
@_of_negotiation
def decided(heard: Heard, event: v1.LastLookEnded, negotiation: Negotiation) -> Iterator[Outgoing]:
    if heard.is_dealer and event.result == v1.LAST_LOOK_RESULT_COUNTERED:
        negotiation.counter_id = heard.request_id
    elif text := _LAST_LOOK_ENDS.get(event.result):
        why: Pairs = [(tags.OrdRejReason, _OTHER), (tags.Text, text)]
        yield from _acceptance_reports(heard, negotiation, executions.REJECTED, why)
    negotiation.accepted = []


def _acceptance_reports(
    heard: Heard, negotiation: Negotiation, status: str, more: Pairs
) -> Iterator[Outgoing]:
    """One for each leg, as its fills will be."""
    legs, own_id = negotiation.accepted, negotiation.client_order_id
    more = [
        (tags.QuoteRespID, negotiation.response_id),
        (tags.MultiLegReportingType, LEG_OF_PACKAGE if len(legs) > 1 else ""),
        *more,
    ]
    for nth, leg in enumerate(legs, 1):
        side = writing.OPPOSITE[leg.side] if heard.is_dealer else leg.side
        order = Order(negotiation.order_id, own_id, own_id, leg.isin, side, leg.quantity, leg.price)
        order.leaves = leg.quantity if status == executions.PENDING else 0
        order.status, order.account = status, negotiation.account
        yield executions.execution_report(heard, order, status, more, nth)


@reports(v1.RfqEnded)
@_of_negotiation
def ended(heard: Heard, event: v1.RfqEnded, negotiation: Negotiation) -> Iterator[Outgoing]:
    """A dealer is told the same whatever the cause, or a loser would learn that it traded."""
    negotiation.is_open = False
    status, more = quotes.REMOVED, Pairs()
    if not heard.is_dealer:
        status = quotes.EXPIRED if event.cause == v1.RFQ_END_CAUSE_LAPSED else status
        cause = v1.RfqEndCause.Name(event.cause).removeprefix("RFQ_END_CAUSE_")
        more = [(tags.QuoteRespID, heard.own(tags.QuoteRespID)), (tags.Text, cause)]
    yield _status(heard, negotiation, status, more)


def has_ended(page: Page, msg_type: str, frame: bytes) -> bool:
    """Whether a request, an answer or an acceptance that we sent can no longer be acted on."""
    _, _, rest = frame.decode().partition(f"{SOH}{STALE_ONCE_ENDED[msg_type]}=")
    if not (found := find_negotiation(page, venue_id := rest.partition(SOH)[0])):
        return True
    negotiation, handle = found
    if msg_type == "S" and negotiation.quote_ids.get(handle.dealer_id) != venue_id:
        return True
    if msg_type == "AJ" and not (negotiation.accepted and negotiation.response_id == venue_id):
        return True
    return not negotiation.is_open
