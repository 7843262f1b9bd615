"""Everything on record about one order or one trade (rule P17)."""

from collections.abc import Collection, Iterator

import grpc
import orjson

from cedola import v1
from cedola.errors import InvalidValue, quoted
from cedola.instants import parse_date
from cedola.runtime.calls import CallError
from cedola.trades import member_of
from cedola_operations.archive import settlements, subjects
from cedola_operations.archive.index import Index
from cedola_operations.archive.orders import OrderId, order_ids_of, orders_at
from cedola_operations.archive.segments import link_key
from cedola_operations.archive.viewers import Viewer


class NotOnRecord(CallError):
    """There is no such thing, or none that the caller may see."""

    def __init__(self, text: str) -> None:
        super().__init__(grpc.StatusCode.NOT_FOUND, text)


def order_history(
    index: Index, viewer: Viewer, request: v1.GetOrderHistoryRequest
) -> v1.GetOrderHistoryResponse:
    member_id = viewer.narrow(request.member_id)
    for field, value in (("member_id", member_id), ("client_order_id", request.client_order_id)):
        if not value:
            raise InvalidValue(field, "is missing")
    records, trade_date = index.records, request.trade_date
    if trade_date:
        parse_date(trade_date, "trade_date")
        session = next(iter(records.sessions(trade_date, trade_date)), None)
    else:
        session = records.session_holding(records.end_sequence)
    day = session.sequences if session else range(0) if trade_date else index.everything()
    order_id = (member_id, request.client_order_id)
    if not (entry := next(_about_order(index, order_id, day), None)):
        when = f"the session of {session.trade_date}" if session else "such a session"
        raise NotOnRecord(f"{member_id} has no order {quoted(request.client_order_id)} in {when}")
    [order] = orders_at(index, [entry])
    sequences = sorted(_chain(index, order_id, day))
    trade_ids = {records.event(sequence).trade.trade_id for sequence in sequences} - {0}
    events = _story(index, viewer, sequences, trade_ids)
    return v1.GetOrderHistoryResponse(order=order.archived, events=events)


def trade_history(
    index: Index, viewer: Viewer, request: v1.GetTradeHistoryRequest
) -> v1.GetTradeHistoryResponse:
    made = list(index.trade_sequences([request.trade_id]))
    if not any(viewer.events(index, made)):
        whose = f" of {viewer.party_id}" if viewer.party_id else ""
        raise NotOnRecord(f"there is no trade {request.trade_id}{whose}")
    [record] = viewer.trades(index, made)
    events = _story(
        index, viewer, [*made, *_origin(index, record.trade, *made)], {request.trade_id}
    )
    return v1.GetTradeHistoryResponse(record=record, events=events)


def _origin(index: Index, trade: v1.Trade, sequence: int) -> Iterator[int]:
    """The entries of the order and of any that it replaced, or the request and its answers."""
    records = index.records
    session = records.session_holding(sequence)
    day = session.sequences if session else index.everything()
    if trade.client_order_id:
        order_id = (member_of(trade), trade.client_order_id)
        while entry := next(_about_order(index, order_id, range(day.start, sequence)), None):
            yield (sequence := entry)
            if not (original := records.event(entry).order_replaced.original_client_order_id):
                return
            order_id = (member_of(trade), original)
    elif trade.rfq_id:
        request = (member_of(trade), trade.rfq_id)
        for linked in _linked(index, link_key(*request), day):
            event = records.event(linked)
            if request in subjects.requests(getattr(event, event.WhichOneof("kind") or "")):
                yield linked


def _chain(index: Index, order_id: OrderId, day: range) -> set[int]:
    """The events of an order under every id that it has had (rule O6)."""
    sequences, seen, waiting = set(), {order_id}, [order_id]
    while waiting:
        for sequence in _about_order(index, waiting.pop(), day):
            sequences.add(sequence)
            if (event := index.records.event(sequence)).HasField("order_replaced"):
                waiting += (others := set(order_ids_of(event)) - seen)
                seen |= others
    return sequences


def _about_order(index: Index, order_id: OrderId, day: range) -> Iterator[int]:
    for sequence in _linked(index, link_key(*order_id), day):
        if order_id in order_ids_of(index.records.event(sequence)):
            yield sequence


def _linked(index: Index, key: int, day: range) -> Iterator[int]:
    for part in index.parts(day):
        yield from index.linked(part, {key})


def _story(
    index: Index, viewer: Viewer, sequences: Collection[int], trade_ids: Collection[int]
) -> Iterator[v1.Event]:
    """These events and all that befell those trades, in order."""
    later = index.records.rows(
        "SELECT sequence FROM trade_mentions WHERE trade_id IN (SELECT value FROM json_each(?))"
        " UNION SELECT sequence FROM settlement_runs"
        " WHERE sequence > ? AND lowest_trade_id <= ? AND highest_trade_id >= ?",
        orjson.dumps(list(trade_ids)).decode(),
        min(sequences),
        max(trade_ids, default=0),
        min(trade_ids, default=0),
    )
    known = {*sequences, *(sequence for (sequence,) in later if sequence in index.everything())}
    in_order = sorted(known)
    discarded = {
        batch.name
        for event in map(index.records.event, in_order)
        for batch in event.settlement_recorded.outgoing
        if batch.discarded
    }
    for _, event in viewer.events(index, in_order):
        if event.HasField("settlement_recorded"):
            event.settlement_recorded.CopyFrom(
                settlements.narrowed(event.settlement_recorded, trade_ids, discarded)
            )
            if not event.settlement_recorded.ListFields():
                continue
        yield event
