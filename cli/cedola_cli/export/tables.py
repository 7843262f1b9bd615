"""The exported tables: their columns, and their rows for one session."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import Enum, auto
from heapq import merge
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from cedola import v1
from cedola.amounts import format_price
from cedola.instants import from_timestamp
from cedola.mass_quotes import sides
from cedola.trades import dealer_of, member_of
from cedola_cli.cells import cell
from cedola_operations.archive.index import Index
from cedola_operations.archive.orders import orders_at
from cedola_operations.archive.records import Session
from cedola_operations.archive.segments import ORDERS, QUOTE_KINDS
from cedola_operations.archive.trades import trades_at

T = TypeVar("T")
Row = Sequence[object]

# Each batch of orders reads on through its day, for what became of them.
_AT_ONCE = 50_000


class Type(Enum):
    """In a row, a decimal or a date is text, and an instant is microseconds."""

    TEXT = auto()
    INTEGER = auto()
    FLAG = auto()
    DATE = auto()
    INSTANT = auto()
    PRICE = auto()
    MONEY = auto()
    FACTOR = auto()


class Table(NamedTuple):
    name: str
    columns: dict[str, Type]


def _columns(**names_by_type: str) -> dict[str, Type]:
    return {
        name: Type[kind.upper()] for kind, names in names_by_type.items() for name in names.split()
    }


TRADES = Table(
    "trades",
    _columns(
        integer="trade_id quantity package_id",
        instant="entry_time trade_time",
        date="settlement_date",
        text="isin currency member_id dealer_id buyer_id seller_id side method account_type"
        " client_order_id rfq_id transaction_id publication",
        price="price",
        money="principal_amount accrued_amount settlement_amount",
        factor="accrued_per_100 index_coefficient outstanding_factor",
        flag="cancelled corrected",
    ),
)
ORDER_TABLE = Table(
    "orders",
    _columns(
        integer="sequence quantity filled_quantity",
        instant="entry_time",
        text="member_id client_order_id isin side account_type time_in_force status reason"
        " original_client_order_id replaced_by_client_order_id",
        price="limit_price converted_price",
    ),
)
SETTLEMENT = Table(
    "settlement",
    _columns(
        integer="trade_id quantity settled_quantity",
        date="settlement_date settled_date",
        text="reference state isin currency buyer_id seller_id dealer_id sub_account depository"
        " batch processing_status matching_status settlement_status cancellation_status reason",
        price="price",
        money="settlement_amount settled_amount",
        flag="withdrawn",
    ),
)
QUOTES = Table(
    "quotes",
    {
        "sequence": Type.INTEGER,
        "time": Type.INSTANT,
        **_columns(text="dealer_id isin"),
        "expire_time": Type.INSTANT,
        "max_trades": Type.INTEGER,
        "side": Type.TEXT,
        "level": Type.INTEGER,
        "price": Type.PRICE,
        "quantity": Type.INTEGER,
    },
)


def trade_rows(index: Index, session: Session) -> Iterator[Row]:
    for sequences in batched(index.find(session.sequences, "trade"), _AT_ONCE):
        for record in trades_at(index.records, sequences):
            trade = record.trade
            parties = {"member_id": member_of(trade), "dealer_id": dealer_of(trade)}
            yield _row(TRADES, parties | {"package_id": trade.package_id or None}, trade, record)


def order_rows(index: Index, session: Session) -> Iterator[Row]:
    for sequences in batched(index.find(session.sequences, ORDERS), _AT_ONCE):
        for found in orders_at(index, sequences):
            order = found.archived.order
            known = {
                "sequence": found.sequences[0],
                "time_in_force": cell(order, "time_in_force") or "day",
            }
            yield _row(ORDER_TABLE, known, order, found.archived)


def settlement_rows(instructions: Iterable[v1.SettlementInstruction]) -> Iterator[Row]:
    return (_row(SETTLEMENT, {}, instruction) for instruction in instructions)


def quote_rows(index: Index, session: Session) -> Iterator[Row]:
    """One for each level, and one with no side for a quote that has none."""
    for sequence in merge(*(index.find(session.sequences, kind) for kind in QUOTE_KINDS)):
        event = index.records.event(sequence)
        time = from_timestamp(event.time)
        for dealer_id, isin, conditions, bids, asks in _quotes_of(event):
            heading = (sequence, time, dealer_id, isin, *conditions)
            for side, levels in ("bid", bids), ("ask", asks):
                for level, (price, quantity) in enumerate(levels, 1):
                    yield *heading, side, level, price, quantity
            if not (bids or asks):
                yield *heading, None, None, None, None


def _quotes_of(event: v1.Event) -> Iterator[tuple[str, str, Row, Any, Any]]:
    """Not by way of a message for each: a day may have tens of millions."""
    if event.HasField("quote_set"):
        quote = event.quote_set
        both = ([(it.price, it.quantity) for it in side] for side in (quote.bids, quote.asks))
        yield quote.dealer_id, quote.isin, _conditions(quote), next(both), next(both)
        return
    mass = event.mass_quote_set
    conditions = {it.index: _conditions(it) for it in mass.conditions}
    for place, (isin, *levels) in enumerate(sides(mass)):
        both = ([(format_price(price), quantity) for price, quantity in side] for side in levels)
        yield mass.dealer_id, isin, conditions.get(place, (None, None)), next(both), next(both)


def _conditions(quote: v1.QuoteSet | v1.QuoteConditions) -> Row:
    expiry = from_timestamp(quote.expire_time) if quote.HasField("expire_time") else None
    return expiry, quote.max_trades or None


def _row(table: Table, known: Mapping[str, object], *messages: Any) -> Row:
    """A column that is not known is the field of its name, in the first message that has one."""
    row = []
    for name, kind in table.columns.items():
        if name in known:
            row.append(known[name])
            continue
        message = next(it for it in messages if name in it.DESCRIPTOR.fields_by_name)
        value = getattr(message, name)
        if kind is Type.INSTANT:
            value = from_timestamp(value)
        elif kind is Type.TEXT and isinstance(value, int):
            value = cell(message, name)
        elif kind in (Type.PRICE, Type.FACTOR) and "." in value:
            # Some are as they were entered, with more zeros than a Parquet decimal has digits.
            value = value.rstrip("0").removesuffix(".")
        row.append(None if value == "" else value)
    return row


def batched(items: Iterable[T], size: int) -> Iterator[list[T]]:
    rest = iter(items)
    while batch := list(islice(rest, size)):
        yield batch
