"""The ExecutionReport (8), and the codes of its ExecType(150) and OrdStatus(39)."""

from functools import lru_cache

from cedola.amounts import divide_half_up, format_price
from cedola_fix.business import writing
from cedola_fix.business.lines import Order
from cedola_fix.business.reading import ISIN_SOURCE, NO_SYMBOL, PERCENT_OF_NOMINAL
from cedola_fix.business.registry import Heard
from cedola_fix.wire import tags
from cedola_fix.wire.messages import Form, Message, Outgoing, Pairs, encode, encoded

NEW, PARTLY_FILLED, FILLED, CANCELLED, REPLACED, REJECTED = "0", "1", "2", "4", "5", "8"
PENDING, EXPIRED, RESTATED = "A", "C", "D"
TRADE, TRADE_CORRECTED, TRADE_CANCELLED, STATUS = "F", "G", "H", "I"

MARKET, LIMIT = "1", "2"

_STATE = Form(
    *(tags.OrderID, tags.ClOrdID, tags.ExecID, tags.ExecType, tags.OrdStatus),
    *(tags.Symbol, tags.SecurityID, tags.SecurityIDSource, tags.Side, tags.OrderQty),
    *(tags.PriceType, tags.LeavesQty, tags.CumQty, tags.AvgPx, tags.TransactTime),
)


def execution_report(
    heard: Heard,
    order: Order,
    exec_type: str,
    more: Pairs | str = "",
    nth: int = 1,
    known_as: str = "",
) -> Outgoing:
    """`nth` counts the reports that one event makes. `known_as` is another of its ClOrdIDs."""
    filled = order.filled
    state = _STATE.fill(
        order.order_id,
        known_as or order.client_order_id,
        "0" if exec_type == STATUS else heard.id if nth == 1 else f"{heard.id}.{nth}",
        exec_type,
        order.status,
        NO_SYMBOL,
        order.isin,
        ISIN_SOURCE,
        order.side,
        order.quantity - order.busted,
        PERCENT_OF_NOMINAL,
        order.leaves,
        filled,
        format_price(divide_half_up(int(order.turnover), filled)) if filled else "0",
        heard.time,
    )
    terms = _terms(order.account, order.price, order.time_in_force)
    return "8", f"{state}{terms}{encoded(more) if more else ''}"


@lru_cache(maxsize=4_096)
def _terms(account: str, price: str, time_in_force: str) -> str:
    """A fill that no order made has no type."""
    return encode(
        [
            (tags.Account, account),
            (tags.OrdType, time_in_force and (LIMIT if price else MARKET)),
            (tags.Price, price),
            (tags.TimeInForce, time_in_force),
        ]
    )


def report_of_no_order(heard: Heard, asked: Message, exec_type: str, more: Pairs) -> Outgoing:
    """It repeats what was asked, since there is no order to describe."""
    return "8", [
        (tags.OrderID, writing.NONE),
        (tags.ClOrdID, asked.get(tags.ClOrdID, writing.NONE)),
        (tags.ExecID, "0" if exec_type == STATUS else heard.id),
        (tags.ExecType, exec_type),
        (tags.OrdStatus, REJECTED),
        *writing.bond_as_named(asked),
        (tags.Side, asked.get(tags.Side, writing.UNDISCLOSED_SIDE)),
        (tags.OrderQty, asked.get(tags.OrderQty, 0)),
        (tags.PriceType, PERCENT_OF_NOMINAL),
        *writing.echo(asked, tags.Account, tags.OrdType, tags.Price, tags.TimeInForce),
        (tags.LeavesQty, 0),
        (tags.CumQty, 0),
        (tags.AvgPx, 0),
        (tags.TransactTime, heard.time),
        *more,
    ]


def working_status(order: Order) -> str:
    """Of an order that has not been cancelled and has not expired."""
    if order.leaves:
        return PARTLY_FILLED if order.filled else NEW
    return FILLED if 0 < order.filled == order.quantity - order.busted else CANCELLED
