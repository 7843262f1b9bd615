"""What becomes of a member's orders, whichever way they came. Their fills are in `fills`."""

from collections.abc import Iterator

from cedola import v1
from cedola_fix.business import writing
from cedola_fix.business.executions import (
    CANCELLED,
    EXPIRED,
    LIMIT,
    MARKET,
    NEW,
    REJECTED,
    REPLACED,
    execution_report,
    working_status,
)
from cedola_fix.business.lines import Alias, Order, find_order
from cedola_fix.business.order_entry import ALL_ORDERS, DAY, ONE_BOND, TIMES_IN_FORCE
from cedola_fix.business.reading import ISIN_SOURCE
from cedola_fix.business.registry import DUPLICATE, INSTRUCTIONS, Heard, Refused, reports
from cedola_fix.wire import tags
from cedola_fix.wire.messages import Message, Outgoing, Pairs

_TIME_IN_FORCE_CODES = {value: code for code, value in TIMES_IN_FORCE.items()}


@reports(v1.OrderAccepted)
def accepted(heard: Heard, entered: v1.OrderAccepted) -> Iterator[Outgoing]:
    order = _as_entered(heard, entered)
    heard.page.put(order.first_id, order)
    yield execution_report(heard, order, NEW)


@reports(v1.OrderReplaced)
def replaced(heard: Heard, change: v1.OrderReplaced) -> Iterator[Outgoing]:
    order = _known(heard, change.original_client_order_id, change.isin)
    order.client_order_id, order.price = change.client_order_id, change.limit_price
    order.quantity, order.leaves = (
        max(change.quantity, change.filled_quantity),
        change.leaves_quantity,
    )
    order.status, order.account = working_status(order), heard.own(tags.Account) or order.account
    heard.page.put(order.first_id, order)
    heard.page.put(order.client_order_id, Alias(order.first_id, is_replacement=True))
    original: Pairs = [(tags.OrigClOrdID, change.original_client_order_id)]
    yield execution_report(heard, order, REPLACED, original)


@reports(v1.OrderCancelled)
def cancelled(heard: Heard, cancel: v1.OrderCancelled) -> Iterator[Outgoing]:
    order = _ended(heard, cancel, CANCELLED)
    more: Pairs = [(tags.Text, cancel.reason)]
    if heard.is_own:
        more.append((tags.OrigClOrdID, order.client_order_id))
    if (cancel_id := heard.own(tags.ClOrdID)) and not heard.page.get(Alias, cancel_id):
        heard.page.put(cancel_id, Alias(order.first_id))
    yield execution_report(heard, order, CANCELLED, more, known_as=cancel_id)


@reports(v1.OrderExpired)
def expired(heard: Heard, expiry: v1.OrderExpired) -> Iterator[Outgoing]:
    yield execution_report(heard, _ended(heard, expiry, EXPIRED), EXPIRED)


@reports(v1.AllOrdersCancelled)
def all_cancelled(heard: Heard, cancel: v1.AllOrdersCancelled) -> Iterator[Outgoing]:
    """Each order's own report follows."""
    scope = ONE_BOND if cancel.isin else ALL_ORDERS
    yield (
        "r",
        [
            (tags.ClOrdID, heard.own(tags.ClOrdID) or heard.request_id),
            (tags.OrderID, heard.id),
            (tags.MassCancelRequestType, scope),
            (tags.MassCancelResponse, scope),
            (tags.TotalAffectedOrders, cancel.order_count),
            *(writing.bond(cancel.isin) if cancel.isin else ()),
            (tags.Side, writing.SIDE_CODES.get(cancel.side, "")),
            (tags.TransactTime, heard.time),
            (tags.Text, "the connection dropped" if cancel.disconnected else ""),
        ],
    )


@reports(v1.Rejected)
def rejected(heard: Heard, rejection: v1.Rejected) -> Iterator[Outgoing]:
    """Of commands that came by gRPC, only those about an order are reported."""
    refused = Refused.of(rejection)
    if asked := heard.asked or _as_message(heard, rejection):
        yield from INSTRUCTIONS[asked.type].refuse(heard, asked, refused)
    if rejection.HasField("order") and refused.reason != DUPLICATE:
        order = _as_entered(heard, rejection.order)
        order.order_id, order.status, order.leaves = writing.NONE, REJECTED, 0
        heard.page.put(order.first_id, order)


def _as_entered(heard: Heard, entered: v1.OrderAccepted | v1.SubmitOrderRequest) -> Order:
    client_order_id, quantity = entered.client_order_id, entered.quantity
    return Order(
        heard.id,
        client_order_id,
        client_order_id,
        entered.isin,
        writing.SIDE_CODES[entered.side],
        quantity,
        entered.limit_price,
        leaves=quantity,
        time_in_force=_TIME_IN_FORCE_CODES.get(entered.time_in_force, DAY),
        account=heard.own(tags.Account),
    )


def _known(heard: Heard, client_order_id: str, isin: str) -> Order:
    """Only a damaged blotter lacks it, and its member must still be told."""
    return find_order(heard.page, client_order_id) or Order(
        writing.NONE, client_order_id, client_order_id, isin, writing.UNDISCLOSED_SIDE, 0
    )


def _ended(heard: Heard, end: v1.OrderCancelled | v1.OrderExpired, status: str) -> Order:
    order = _known(heard, end.client_order_id, end.isin)
    order.status, order.leaves = status, 0
    heard.page.put(order.first_id, order)
    return order


def _as_message(heard: Heard, rejection: v1.Rejected) -> Message | None:
    """What a refused command would have been in FIX."""
    message = Message()
    if rejection.HasField("order"):
        order, message.type = rejection.order, "D"
        message[tags.ClOrdID] = order.client_order_id
        message[tags.SecurityID], message[tags.SecurityIDSource] = order.isin, ISIN_SOURCE
        message[tags.Side] = writing.SIDE_CODES[order.side]
        message[tags.OrderQty] = str(order.quantity)
        message[tags.OrdType] = LIMIT if order.limit_price else MARKET
        message[tags.Price] = order.limit_price
    elif rejection.HasField("replacement"):
        message.type, message[tags.ClOrdID] = "G", rejection.replacement.client_order_id
        message[tags.OrigClOrdID] = rejection.replacement.original_client_order_id
    elif order_id := rejection.client_order_id:
        message.type, message[tags.OrigClOrdID] = "F", order_id
        message[tags.ClOrdID] = heard.request_id or order_id
    return message or None
