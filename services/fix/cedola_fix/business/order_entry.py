"""A member's orders, cancels and replacements, as commands or as refusals."""

from collections.abc import Iterator

from cedola import v1
from cedola.market.state.terms import settlement_date
from cedola_fix.business import reading, writing
from cedola_fix.business.executions import (
    LIMIT,
    MARKET,
    REJECTED,
    STATUS,
    execution_report,
    report_of_no_order,
)
from cedola_fix.business.lines import Order, find_order
from cedola_fix.business.registry import (
    DUPLICATE,
    INVALID,
    UNSUPPORTED,
    Heard,
    Refused,
    Today,
    takes,
)
from cedola_fix.wire import tags
from cedola_fix.wire.dictionary import named
from cedola_fix.wire.messages import Message, Outgoing, Pairs
from cedola_fix.wire.values import fix_date

DAY = "0"
TIMES_IN_FORCE = {
    DAY: v1.TIME_IN_FORCE_UNSPECIFIED,
    "3": v1.TIME_IN_FORCE_IMMEDIATE_OR_CANCEL,
    "4": v1.TIME_IN_FORCE_FILL_OR_KILL,
}
ONE_BOND, ALL_ORDERS = "1", "7"

_OTHER = 99
_ORDER_REJECT_REASONS = {
    "UNKNOWN_INSTRUMENT": 1,
    "MARKET_CLOSED": 2,
    "LIMIT_EXCEEDED": 3,
    DUPLICATE: 6,
    "DEADLINE_PASSED": 8,
    UNSUPPORTED: 11,
    "OFF_LOT": 13,
}
_CANCEL_REJECT_REASONS = {"ORDER_NOT_OPEN": 0, "UNKNOWN_ORDER": 1, DUPLICATE: 6}
_MASS_CANCEL_REJECT_REASONS = {UNSUPPORTED: 0, "UNKNOWN_INSTRUMENT": 1}

_NEVER = (
    *(tags.ExecInst, tags.MinQty, tags.MaxFloor, tags.MaxShow, tags.StopPx, tags.TargetStrategy),
    *(tags.EffectiveTime, tags.ExpireDate, tags.ExpireTime, tags.SettlDate2, tags.QuoteID),
    *(tags.PegOffsetValue, tags.DiscretionInst, tags.DiscretionOffsetValue),
)
_ONLY = {tags.OrdType: MARKET + LIMIT, tags.SettlType: "0", tags.NoAllocs: "0", tags.ForexReq: "N"}
_ORDER = reading.Honoured(_NEVER, _ONLY | {tags.TimeInForce: TIMES_IN_FORCE})
_REPLACEMENT = reading.Honoured(_NEVER, _ONLY | {tags.TimeInForce: DAY})
_SETTLEMENT = frozenset({tags.Currency, tags.SettlCurrency, tags.SettlDate})
_MASS_CANCEL = reading.Honoured((), {tags.MassCancelRequestType: ONE_BOND + ALL_ORDERS})


def refuse_order(heard: Heard, asked: Message, refused: Refused) -> Iterator[Outgoing]:
    first = find_order(heard.page, asked[tags.ClOrdID]) if refused.reason == DUPLICATE else None
    reason = _ORDER_REJECT_REASONS.get(refused.reason, _OTHER)
    why: Pairs = [(tags.OrdRejReason, reason), (tags.Text, str(refused))]
    if first:
        yield execution_report(heard, first, REJECTED, why, known_as=asked[tags.ClOrdID])
    else:
        yield report_of_no_order(heard, asked, REJECTED, why)


def refuse_change(heard: Heard, asked: Message, refused: Refused) -> Iterator[Outgoing]:
    order = find_order(heard.page, asked[tags.OrigClOrdID])
    yield (
        "9",
        [
            (tags.OrderID, order.order_id if order else writing.NONE),
            *writing.echo(asked, tags.ClOrdID, tags.OrigClOrdID, tags.Account),
            (tags.OrdStatus, order.status if order else REJECTED),
            (tags.TransactTime, heard.time),
            (tags.CxlRejResponseTo, 1 if asked.type == "F" else 2),
            (tags.CxlRejReason, _CANCEL_REJECT_REASONS.get(refused.reason, _OTHER)),
            (tags.Text, str(refused)),
        ],
    )


def refuse_mass_cancel(heard: Heard, asked: Message, refused: Refused) -> Iterator[Outgoing]:
    yield (
        "r",
        [
            *writing.echo(asked, tags.ClOrdID, tags.MassCancelRequestType),
            (tags.OrderID, writing.NONE),
            (tags.MassCancelResponse, 0),
            (tags.MassCancelRejectReason, _MASS_CANCEL_REJECT_REASONS.get(refused.reason, _OTHER)),
            (tags.TransactTime, heard.time),
            (tags.Text, str(refused)),
        ],
    )


def answer_resent(heard: Heard, asked: Message) -> Iterator[Outgoing]:
    """An order, cancel or replacement that came again with PossResend(97): how the order stands."""
    named_ids = asked[tags.ClOrdID], asked.get(tags.OrigClOrdID, "")
    if order := find_order(heard.page, named_ids[0]) or find_order(heard.page, named_ids[1]):
        yield execution_report(heard, order, STATUS, known_as=asked[tags.ClOrdID])
    else:
        yield report_of_no_order(heard, asked, STATUS, [])


@takes("D", v1.ROLE_MEMBER, tags.ClOrdID, refuse_order)
def new_order(today: Today, message: Message) -> v1.Command:
    _ORDER.check(message)
    command = v1.Command()
    order = command.submit_order
    order.client_order_id = message[tags.ClOrdID]
    order.side = reading.side(message)
    order.isin = isin = reading.bond(message)
    order.quantity = reading.quantity(message)
    order.limit_price = _limit_price(message)
    order.account_type = reading.account_type(message)
    if tags.TimeInForce in message:
        order.time_in_force = TIMES_IN_FORCE[message[tags.TimeInForce]]
    _check_settlement(today, message, isin)
    return command


@takes("G", v1.ROLE_MEMBER, tags.ClOrdID, refuse_change)
def replace_order(today: Today, message: Message) -> v1.Command:
    _REPLACEMENT.check(message)
    original_id, isin = message[tags.OrigClOrdID], reading.bond(message)
    _check_settlement(today, message, isin)
    replacement = v1.ReplaceOrderRequest(
        original_client_order_id=original_id,
        client_order_id=message[tags.ClOrdID],
        isin=isin,
        side=reading.side(message),
        quantity=reading.quantity(message),
        limit_price=_limit_price(message),
    )
    order = _order_behind(today, original_id)
    if order and 0 < replacement.quantity < 2**62:
        replacement.quantity += order.busted
    return v1.Command(replace_order=replacement)


@takes("F", v1.ROLE_MEMBER, tags.ClOrdID, refuse_change)
def cancel_order(today: Today, message: Message) -> v1.Command:
    """The engine wants the order as it was entered (rule O4), and the message has no price."""
    command, order_id = v1.Command(), message[tags.OrigClOrdID]
    cancel = command.cancel_order
    cancel.client_order_id = order_id
    cancel.side, cancel.isin = reading.side(message), reading.bond(message)
    order = _order_behind(today, order_id)
    entered = None if order and order.client_order_id == order_id else _entered(today, order_id)
    if entered is not None:
        cancel.quantity, cancel.limit_price = entered.quantity, entered.limit_price
    elif order:
        cancel.quantity, cancel.limit_price = order.quantity, order.price
    if tags.OrderQty in message:
        given = reading.quantity(message)
        if not (order and given == cancel.quantity - order.busted):
            cancel.quantity = given
    return command


@takes("q", v1.ROLE_MEMBER, tags.ClOrdID, refuse_mass_cancel)
def cancel_all_orders(today: Today, message: Message) -> v1.Command:
    _MASS_CANCEL.check(message)
    one_bond = message[tags.MassCancelRequestType] == ONE_BOND
    request = v1.CancelAllOrdersRequest(
        isin=reading.bond(message) if one_bond else "",
        side=reading.side(message) if tags.Side in message else v1.SIDE_UNSPECIFIED,
    )
    return v1.Command(cancel_all_orders=request)


def _entered(
    today: Today, client_order_id: str
) -> v1.SubmitOrderRequest | v1.ReplaceOrderRequest | None:
    """An order or a replacement that has not been answered yet."""
    if (command := today.unanswered(client_order_id)) is None:
        return None
    return command.replace_order if command.HasField("replace_order") else command.submit_order


def _order_behind(today: Today, client_order_id: str) -> Order | None:
    """None if it is unknown, or is itself still on its way to the engine."""
    known = find_order(today.page, client_order_id)
    if known and not known.was_refused:  # A refusal's id may be in use again: see `find_order`.
        return known
    entered = _entered(today, client_order_id)
    if isinstance(entered, v1.SubmitOrderRequest):
        return None
    if entered is not None and (order := find_order(today.page, entered.original_client_order_id)):
        return order
    today.look_again()
    return known


def _limit_price(message: Message) -> str:
    price = reading.price(message, tags.Price)
    if message[tags.OrdType] == MARKET and price:
        raise Refused(UNSUPPORTED, "a market order takes no Price(44); a limit needs OrdType(40) 2")
    if message[tags.OrdType] == LIMIT and not price:
        raise Refused(INVALID, "a limit order needs a Price(44) above 0")
    return price


def _check_settlement(today: Today, message: Message, isin: str) -> None:
    """An order may repeat how its bond settles, but has no say in it."""
    if _SETTLEMENT.isdisjoint(message) or (listing := today.listings.by_isin.get(isin)) is None:
        return
    currency, venue = listing.instrument.currency, today.venue
    for tag in tags.Currency, tags.SettlCurrency:
        if message.get(tag, currency) != currency:
            raise Refused(UNSUPPORTED, f"{named(tag)} must be the bond's own, {currency}")
    if tags.SettlDate in message and venue.quoting:
        usual = fix_date(settlement_date(venue.rules, listing, venue.trade_date).isoformat())
        if message[tags.SettlDate] != usual:
            sentence = f"an order settles on {usual}; for another SettlDate(64), request a quote"
            raise Refused(UNSUPPORTED, sentence)
