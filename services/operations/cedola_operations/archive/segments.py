"""The index, built in memory for a run of entries and then written once, in key order.

A row for each event would cost more than the whole time allowed for storing it, and inserts in
random order slow down as a table grows. A segment has one row for each bond, participant and kind
of event instead, and is appended.
"""

from array import array
from bisect import bisect_left
from collections import defaultdict
from functools import partial
from itertools import count
from typing import TypeAlias
from zlib import crc32

from cedola import v1
from cedola.market.state.entries import kinds_in
from cedola.market.trading.order_ids import NewTerms
from cedola.trades import member_of
from cedola_operations.archive import subjects
from cedola_operations.archive.schema import Statement

SEGMENT_EVENTS = 65_536
SEGMENT_MASS_QUOTES = 1_000_000
"""A restart indexes the open segment again, and one event may hold a thousand quotes."""
OFFSET_BITS = 32

Offsets: TypeAlias = "array[int]"
"""Some of a segment's events, in order, each as its distance from the segment's first."""

# A term is what a search can ask for. Each kind of event is one too, under its field name.
ORDERS = "accepted or refused order"
QUOTE_KINDS = ("quote_set", "mass_quote_set")
PAIRED_KINDS = ("trade", ORDERS, *QUOTE_KINDS)
"""Most bonds and firms are in every day, and few in each of these. So a sealed day tells which."""


def bond_term(isin: str) -> str:
    """An admitted bond's ISIN is its own term. Every other term has a small letter in it."""
    return isin.upper()


def side_term(side: int) -> str:
    return f"side {side}"


def delivery_term(member_id: str) -> str:
    return f"to {member_id}"


def link_key(member_id: str, own_id: str) -> int:
    """Of an order or a request. Keys may collide, so whoever follows a link checks the event."""
    return crc32(f"{member_id} {own_id}".encode())


def refused_order(refused: v1.Rejected) -> NewTerms | None:
    if refused.HasField("order"):
        return refused.order
    return refused.replacement if refused.HasField("replacement") else None


class Segment:
    """It only ever grows at the end, so other threads may read what they know to be there."""

    def __init__(self, first_sequence: int, first_trade_id: int) -> None:
        self.first_sequence = first_sequence
        self.end_sequence = first_sequence
        self.first_trade_id = first_trade_id
        self.postings: defaultdict[str, Offsets] = defaultdict(partial(array, "I"))
        self.first_own_sequences: dict[str, int] = {}
        # Each is the key of an order or a request, above the offset of an event about it.
        self.links: list[int] = []
        self._mass_quotes = 0

    @property
    def is_full(self) -> bool:
        events = self.end_sequence - self.first_sequence
        return events >= SEGMENT_EVENTS or self._mass_quotes >= SEGMENT_MASS_QUOTES

    def following(self) -> "Segment":
        return Segment(self.end_sequence, self.next_trade_id(self.end_sequence))

    def next_trade_id(self, sequence: int) -> int:
        """The number of the first trade from this event on. Numbers are progressive, so a trade's
        place among the trades tells its number."""
        before = bisect_left(self.postings["trade"], sequence - self.first_sequence)
        return self.first_trade_id + before

    def add(self, entry: v1.Entry) -> list[tuple[int, str, v1.Event]]:
        """Indexes an entry. Returns its less common events, each with its sequence and kind."""
        start = entry.first_sequence - self.first_sequence
        postings, link = self.postings, self.links.append
        orders = postings[ORDERS]
        sides = {side: postings[side_term(side)] for side in v1.Side.values()}
        uncommon: list[tuple[int, str, v1.Event]] = []
        kinds = [kind or "unknown" for kind in kinds_in(entry)]
        for offset, kind, event in zip(count(start), kinds, entry.events[:]):
            postings[kind].append(offset)
            if kind == "order_accepted":
                order = event.order_accepted
                orders.append(offset)
                postings[order.isin].append(offset)
                sides[order.side].append(offset)
                link(link_key(order.member_id, order.client_order_id) << OFFSET_BITS | offset)
            elif kind == "trade":
                trade = event.trade
                postings[trade.isin].append(offset)
                sides[trade.side].append(offset)
                if own_id := trade.client_order_id or trade.rfq_id:
                    link(link_key(member_of(trade), own_id) << OFFSET_BITS | offset)
                elif trade.after_close:
                    uncommon.append((self.first_sequence + offset, kind, event))
            elif kind == "quote_set":
                quote = event.quote_set
                postings[quote.isin].append(offset)
                if quote.bids:
                    sides[v1.SIDE_BUY].append(offset)
                if quote.asks:
                    sides[v1.SIDE_SELL].append(offset)
            elif kind in ("order_cancelled", "order_expired"):
                ended = getattr(event, kind)
                postings[ended.isin].append(offset)
                link(link_key(ended.member_id, ended.client_order_id) << OFFSET_BITS | offset)
            elif kind == "mass_quote_set":
                self._add_mass_quote(event.mass_quote_set, offset)
            elif kind in ("mass_quote_received", "mass_quote_acknowledged"):
                self._add_by_subject(event, kind, offset)
            elif kind == "order_replaced":
                replaced = event.order_replaced
                self._add_entry(replaced, replaced.member_id, offset)
                self._link(replaced.member_id, replaced.original_client_order_id, offset)
            elif kind == "rejected":
                self._add_refusal(event, offset)
            elif kind != "unknown":
                self._add_by_subject(event, kind, offset)
                uncommon.append((self.first_sequence + offset, kind, event))
        for delivery in entry.deliveries:
            term = delivery_term(delivery.member_id)
            self.first_own_sequences.setdefault(term, delivery.first_sequence)
            postings[term].fromlist([start + index for index in delivery.event_indexes[:]])
        self.end_sequence = entry.first_sequence + len(entry.events)
        return uncommon

    def _add_mass_quote(self, quotes: v1.MassQuoteSet, offset: int) -> None:
        postings, isins, counts = self.postings, quotes.isins[:], quotes.level_counts
        for isin in isins:
            postings[isin].append(offset)
        for side, first in (v1.SIDE_BUY, 0), (v1.SIDE_SELL, 1):
            if any(counts[place] for place in range(first, len(counts), 2)):
                postings[side_term(side)].append(offset)
        self._mass_quotes += len(isins)

    def _add_refusal(self, event: v1.Event, offset: int) -> None:
        refused = event.rejected
        order = refused_order(refused)
        if order is not None:
            self._add_entry(order, event.sender, offset)
        if order is None or order.client_order_id != refused.client_order_id:
            self._link(event.sender, refused.client_order_id, offset)

    def _add_entry(self, order: NewTerms | v1.OrderReplaced, member_id: str, offset: int) -> None:
        for term in (ORDERS, bond_term(order.isin), side_term(order.side)):
            self.postings[term].append(offset)
        self._link(member_id, order.client_order_id, offset)

    def _link(self, member_id: str, order_id: str, offset: int) -> None:
        if order_id:
            self.links.append(link_key(member_id, order_id) << OFFSET_BITS | offset)

    def _add_by_subject(self, event: v1.Event, kind: str, offset: int) -> None:
        body = getattr(event, kind)
        for isin in subjects.isins(body):
            self.postings[bond_term(isin)].append(offset)
        for request in subjects.requests(body):
            self.links.append(link_key(*request) << OFFSET_BITS | offset)

    def statements(self) -> list[Statement]:
        first, links = self.first_sequence, array("Q", sorted(self.links))
        segment = (first, self.end_sequence, self.next_trade_id(self.end_sequence), links.tobytes())
        postings = [
            (first, term, self.first_own_sequences.get(term), offsets.tobytes())
            for term, offsets in sorted(self.postings.items())
            if offsets
        ]
        return [
            ("INSERT INTO segments VALUES (?, ?, ?, ?)", [segment]),
            ("INSERT INTO postings VALUES (?, ?, ?, ?)", postings),
        ]
