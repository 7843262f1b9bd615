"""The orders that are waiting."""

from bisect import bisect_left, insort
from collections import OrderedDict, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from heapq import heapify, heappop, heapreplace, merge
from operator import attrgetter
from sys import intern

from cedola import v1
from cedola.amounts import ANY_PRICE, parse_price
from cedola.instants import Instant, from_timestamp, to_timestamp
from cedola.market.state.section import SavedState, Section, applies
from cedola.market.state.timers import Timers
from cedola.trades import member_of

EXPIRY_TIMER = "expiry"
_ARRIVAL = attrgetter("arrival")


@dataclass(slots=True, eq=False)
class OpenOrder:
    member_id: str
    client_order_id: str
    isin: str
    side: v1.Side.ValueType
    quantity: int
    leaves: int
    limit_price: str
    converted_price: str
    account_type: v1.AccountType.ValueType
    entry_time: Instant
    arrival: int
    reach: int
    """The limit, negated for a sale, so that on both sides a higher reach takes more prices."""
    original_client_order_id: str = ""

    def to_message(self) -> v1.Order:
        return v1.Order(
            member_id=self.member_id,
            client_order_id=self.client_order_id,
            isin=self.isin,
            side=self.side,
            quantity=self.quantity,
            limit_price=self.limit_price,
            account_type=self.account_type,
            converted_price=self.converted_price,
            filled_quantity=self.quantity - self.leaves,
            status=v1.ORDER_STATUS_OPEN,
            entry_time=to_timestamp(self.entry_time),
            original_client_order_id=self.original_client_order_id,
        )


class Queue:
    """The orders on one side of one bond, grouped by limit so that a price finds its takers."""

    def __init__(self) -> None:
        self._reaches: list[int] = []
        self._groups: dict[int, OrderedDict[OpenOrder, None]] = {}
        # While one price fills order after order, a heap of its groups by their first arrivals.
        self._takers: list[tuple[int, int]] = []
        self._takers_reach: int | None = None
        # Kept apart until the next arrives: one that fills at once is never grouped at all.
        self._newest: OpenOrder | None = None

    def add(self, order: OpenOrder) -> None:
        if self._newest:
            self._group(self._newest)
        self._newest = order

    def _group(self, order: OpenOrder) -> None:
        self._takers_reach = None
        group = self._groups.get(order.reach)
        if group is None:
            group = self._groups[order.reach] = OrderedDict()
            insort(self._reaches, order.reach)
        group[order] = None

    def remove(self, order: OpenOrder) -> None:
        if order is self._newest:
            self._newest = None
            return
        group = self._groups[order.reach]
        del group[order]
        if not group:
            del self._groups[order.reach], self._reaches[bisect_left(self._reaches, order.reach)]

    def oldest_reaching(self, reach: int) -> OpenOrder | None:
        reaches, groups = self._reaches, self._groups
        if not reaches or reaches[-1] < reach:
            newest = self._newest
            return newest if newest and newest.reach >= reach else None
        if len(reaches) == 1 or reaches[-2] < reach:
            return next(iter(groups[reaches[-1]]))
        if reach != self._takers_reach:
            reaching = reaches[bisect_left(reaches, reach) :]
            self._takers = [(next(iter(groups[it])).arrival, it) for it in reaching]
            self._takers_reach = reach
            heapify(self._takers)
        while True:
            arrival, its_reach = self._takers[0]
            if its_reach not in groups:
                heappop(self._takers)
            elif (first := next(iter(groups[its_reach]))).arrival != arrival:
                heapreplace(self._takers, (first.arrival, its_reach))
            else:
                return first

    def reaching(self, reach: int) -> list[OpenOrder]:
        """All that would take this price, oldest first."""
        reaches = self._reaches[bisect_left(self._reaches, reach) :]
        orders = sorted((order for it in reaches for order in self._groups[it]), key=_ARRIVAL)
        return [*orders, self._newest] if self._newest and self._newest.reach >= reach else orders

    def __iter__(self) -> Iterator[OpenOrder]:
        for group in self._groups.values():
            yield from group
        if self._newest:
            yield self._newest


class OpenOrders(Section):
    """Each member's open orders."""

    def __init__(self) -> None:
        self.by_member: defaultdict[str, dict[str, OpenOrder]] = defaultdict(dict)
        self._arrivals = 0
        self._out_of_order: set[str] = set()
        """Members with an order that kept its place under a new id, which a dict puts last."""

    def of_member(self, member_id: str) -> Iterable[OpenOrder]:
        """Oldest first."""
        orders = self.by_member[member_id]
        if member_id in self._out_of_order:
            self._out_of_order.remove(member_id)
            in_order = sorted(orders.values(), key=_ARRIVAL)
            orders.clear()
            orders.update((order.client_order_id, order) for order in in_order)
        return orders.values()

    def __iter__(self) -> Iterator[OpenOrder]:
        return merge(*map(self.of_member, self.by_member), key=_ARRIVAL)

    @applies(v1.OrderAccepted)
    def _accepted(
        self, accepted: v1.OrderAccepted | v1.OrderReplaced | v1.Order, now: Instant
    ) -> None:
        side, quantity = accepted.side, accepted.quantity
        limit_price, converted_price = accepted.limit_price, accepted.converted_price
        reach = ANY_PRICE
        if limit := limit_price or converted_price:
            reach = parse_price(limit) if side == v1.SIDE_BUY else -parse_price(limit)
        self._arrivals += 1
        self._open(
            OpenOrder(
                intern(accepted.member_id),
                accepted.client_order_id,
                intern(accepted.isin),
                side,
                quantity,
                quantity,
                intern(limit_price),
                converted_price,
                accepted.account_type,
                now,
                self._arrivals,
                reach,
            )
        )

    @applies(v1.OrderReplaced)
    def _replaced(self, replaced: v1.OrderReplaced, now: Instant) -> None:
        orders, order_id = self.by_member[replaced.member_id], replaced.client_order_id
        order = orders[replaced.original_client_order_id]
        if replaced.keeps_place:
            orders[order_id] = orders.pop(order.client_order_id)
            order.client_order_id, order.quantity = order_id, replaced.quantity
            self._out_of_order.add(order.member_id)
        else:
            self._close(order)
            if not replaced.leaves_quantity:
                return
            self._accepted(replaced, now)
            order = orders[order_id]
        order.leaves = replaced.leaves_quantity
        order.original_client_order_id = replaced.original_client_order_id

    @applies(v1.Trade)
    def _traded(self, trade: v1.Trade, now: Instant) -> None:
        if client_order_id := trade.client_order_id:
            order = self.by_member[member_of(trade)][client_order_id]
            order.leaves = trade.leaves_quantity
            if not order.leaves:
                self._close(order)

    @applies(v1.OrderCancelled)
    def _cancelled(self, cancelled: v1.OrderCancelled, now: Instant) -> None:
        self._close(self.by_member[cancelled.member_id][cancelled.client_order_id])

    @applies(v1.OrderExpired)
    def _expired(self, expired: v1.OrderExpired, now: Instant) -> None:
        self._close(self.by_member[expired.member_id][expired.client_order_id])

    def _open(self, order: OpenOrder) -> None:
        self.by_member[order.member_id][order.client_order_id] = order

    def _close(self, order: OpenOrder) -> None:
        orders = self.by_member[order.member_id]
        del orders[order.client_order_id]
        if not orders:
            orders.clear()  # Gives its table back.

    def dump(self) -> dict[str, Iterable[bytes]]:
        return super().dump() | {
            "orders": (order.to_message().SerializeToString() for order in self)
        }

    def load(self, sections: SavedState) -> None:
        for saved in map(v1.Order.FromString, sections.get("orders", ())):
            self._accepted(saved, from_timestamp(saved.entry_time))
            order = self.by_member[saved.member_id][saved.client_order_id]
            order.leaves -= saved.filled_quantity
            order.original_client_order_id = saved.original_client_order_id


class WaitingOrders(OpenOrders):
    """The open orders as the engine needs them: queued for matching, and expiring at the close."""

    def __init__(self, timers: Timers) -> None:
        super().__init__()
        self._timers = timers
        self.queues: defaultdict[str, tuple[Queue, Queue]] = defaultdict(lambda: (Queue(), Queue()))
        """Each bond's buy orders and sell orders."""

    def in_bond(self, isin: str) -> list[OpenOrder]:
        buys, sells = self.queues[isin]
        return sorted((*buys, *sells), key=_ARRIVAL)

    def _open(self, order: OpenOrder) -> None:
        self.by_member[order.member_id][order.client_order_id] = order
        self.queues[order.isin][order.side != v1.SIDE_BUY].add(order)

    def _close(self, order: OpenOrder) -> None:
        super()._close(order)
        self.queues[order.isin][order.side != v1.SIDE_BUY].remove(order)

    @applies(v1.SessionChanged)
    def _session_changed(self, changed: v1.SessionChanged, now: Instant) -> None:
        if changed.session.phase != v1.PHASE_OPEN and any(self.by_member.values()):
            self._timers.set(EXPIRY_TIMER, "", now)

    @applies(v1.OrderExpired)
    def _expired(self, expired: v1.OrderExpired, now: Instant) -> None:
        super()._expired(expired, now)
        if not self.by_member[expired.member_id] and not any(self.by_member.values()):
            self._timers.clear(EXPIRY_TIMER, "")
