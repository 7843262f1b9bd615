"""Paged searches by instrument, side, member and time (rule P17)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from heapq import merge

from cedola import v1
from cedola.bonds.instruments import isin_problem
from cedola.errors import InvalidValue, quoted
from cedola.instants import parse_date, parse_instant
from cedola.market.state.entries import EVENT_KINDS
from cedola.runtime.calls import page_size
from cedola_operations.archive import quotes
from cedola_operations.archive.index import Index
from cedola_operations.archive.orders import orders_at
from cedola_operations.archive.page_tokens import page_token, parse_page_token
from cedola_operations.archive.segments import (
    ORDERS,
    QUOTE_KINDS,
    bond_term,
    delivery_term,
    side_term,
)
from cedola_operations.archive.viewers import Viewer

# About four million events. It bounds the time of a search that finds little in years of records.
SEGMENTS_PER_PAGE = 64
# Leaves room in a gRPC message for one more event of the largest kind.
EVENT_BYTES_PER_PAGE = 1_000_000
# In a page token, how many of a mass quote's quotes were shown is above the event's sequence.
_SEQUENCE_BITS = 48


SearchRequest = (
    v1.SearchTradesRequest
    | v1.SearchOrdersRequest
    | v1.SearchQuotesRequest
    | v1.SearchEventsRequest
)


@dataclass(frozen=True, slots=True)
class _Page:
    sequences: Sequence[int]
    next_token: str


def search_trades(
    index: Index, viewer: Viewer, request: v1.SearchTradesRequest
) -> v1.SearchTradesResponse:
    page = _page(index, viewer, request, "trade")
    trades = viewer.trades(index, page.sequences)
    return v1.SearchTradesResponse(trades=trades, next_page_token=page.next_token)


def search_orders(
    index: Index, viewer: Viewer, request: v1.SearchOrdersRequest
) -> v1.SearchOrdersResponse:
    page = _page(index, viewer, request, ORDERS)
    orders = [found.archived for found in orders_at(index, page.sequences)]
    return v1.SearchOrdersResponse(orders=orders, next_page_token=page.next_token)


def search_quotes(
    index: Index, viewer: Viewer, request: v1.SearchQuotesRequest
) -> v1.SearchQuotesResponse:
    size, wanted, response = page_size(request), request.filter, v1.SearchQuotesResponse()
    walk = _Walk(index, viewer, request, *QUOTE_KINDS)
    for sequence in walk:
        event = index.records.event(sequence)
        found = quotes.quotes_in(event, bond_term(wanted.isin), wanted.side)
        shown = walk.shown_of(sequence)
        for place, quote in enumerate(
            (found[::-1] if wanted.newest_first else found)[shown:], shown
        ):
            if len(response.quotes) == size:
                response.next_page_token = walk.token(sequence, place)
                return response
            response.quotes.add(quote=quote, time=event.time)
    response.next_page_token = walk.next_token
    return response


def search_events(
    index: Index, viewer: Viewer, request: v1.SearchEventsRequest
) -> v1.SearchEventsResponse:
    if request.kind and request.kind not in EVENT_KINDS.values():
        problem = f"{quoted(request.kind)} is not a kind of event, such as trade_cancelled"
        raise InvalidValue("kind", problem)
    page = _page(index, viewer, request, request.kind)
    response, size = v1.SearchEventsResponse(next_page_token=page.next_token), 0
    for sequence, event in viewer.events(index, page.sequences):
        size += event.ByteSize()
        if size > EVENT_BYTES_PER_PAGE and response.events:
            response.next_page_token = page_token(_token_key(index), sequence)
            break
        response.events.append(event)
    return response


def _page(index: Index, viewer: Viewer, request: SearchRequest, kind: str) -> _Page:
    size, found = page_size(request), list[int]()
    walk = _Walk(index, viewer, request, kind)
    for sequence in walk:
        if len(found) == size:
            return _Page(found, walk.token(sequence))
        found.append(sequence)
    return _Page(found, walk.next_token)


class _Walk:
    """The matching events of any of these kinds, for as far as one page may look."""

    def __init__(self, index: Index, viewer: Viewer, request: SearchRequest, *kinds: str) -> None:
        self._index, self._newest_first = index, request.filter.newest_first
        terms = _terms(viewer, request.filter)
        self._wanted = [[kind] * bool(kind) + terms for kind in kinds]
        self._window, self._key = _window(index, request.filter), _token_key(index)
        self._shown = self._resume = 0
        if request.page_token:
            place = parse_page_token(self._key, request.page_token)
            self._shown, self._resume = divmod(place, 1 << _SEQUENCE_BITS)
            later = range(self._resume, self._window.stop)
            rest = range(self._resume + 1) if self._newest_first else later
            self._window = _overlap(self._window, rest)
        self.next_token = ""
        """Set if it ends before the window does."""

    def __iter__(self) -> Iterator[int]:
        index, records, backwards = self._index, self._index.records, self._newest_first
        examined, next_one = 0, -1 if backwards else 0
        for run in index.runs(self._window, backwards, *self._wanted):
            day = records.day_reaching("sequence", run.start)
            if examined and records.has_fetched and day and not records.is_at_hand(day):
                self.next_token = self.token(run[next_one])  # One wait for the store is enough.
                return
            for part in index.parts(run, backwards):
                if (examined := examined + 1) > SEGMENTS_PER_PAGE:
                    self.next_token = self.token(part.sequences[next_one])
                    return
                matches = [index.matches(part, terms) for terms in self._wanted]
                yield from merge(
                    *(it[::-1] if backwards else it for it in matches), reverse=backwards
                )

    def token(self, sequence: int, shown: int = 0) -> str:
        return page_token(self._key, shown << _SEQUENCE_BITS | sequence)

    def shown_of(self, sequence: int) -> int:
        return self._shown if sequence == self._resume else 0


def _terms(viewer: Viewer, wanted: v1.ArchiveFilter) -> list[str]:
    terms = []
    if member_id := viewer.narrow(wanted.member_id):
        terms.append(delivery_term(member_id))
    if wanted.isin:
        if problem := isin_problem(wanted.isin):
            raise InvalidValue("filter.isin", problem)
        terms.append(bond_term(wanted.isin))
    if wanted.side:
        if wanted.side not in (v1.SIDE_BUY, v1.SIDE_SELL):
            raise InvalidValue("filter.side", "must be SIDE_BUY or SIDE_SELL")
        terms.append(side_term(wanted.side))
    return terms


def _window(index: Index, wanted: v1.ArchiveFilter) -> range:
    records, window = index.records, index.everything()
    if wanted.trade_date:
        parse_date(wanted.trade_date, "filter.trade_date")
        sessions = records.sessions(wanted.trade_date, wanted.trade_date)
        window = sessions[0].sequences if sessions else range(0)
    start, end = (
        parse_instant(getattr(wanted, field), f"filter.{field}") if wanted.HasField(field) else None
        for field in ("start_time", "end_time")
    )
    if start is not None and end is not None and end < start:
        raise InvalidValue("filter.end_time", "is before start_time")
    return _overlap(window, records.sequences_between(start, end))


def _overlap(one: range, other: range) -> range:
    return range(max(one.start, other.start), min(one.stop, other.stop))


def _token_key(index: Index) -> bytes:
    return bytes(index.records.value("SELECT key FROM page_token_key"))
