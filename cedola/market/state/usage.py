"""How much each member has ordered and traded today."""

from collections.abc import Iterable

from cedola import v1
from cedola.instants import Instant
from cedola.market.state.section import Counters, SavedState, Section, applies
from cedola.trades import member_of


class Usage(Section):
    def __init__(self) -> None:
        self.committed = Counters("committed")
        """Each member's nominal today, open plus traded (rule S3)."""
        self.traded = Counters("traded")
        """The traded part of that."""
        self.trade_counts = Counters("trade_counts")
        self._day = ""

    def forget_trading(self) -> None:
        self.traded.clear()
        self.trade_counts.clear()

    @applies(v1.OrderAccepted)
    def _order_accepted(self, order: v1.OrderAccepted, now: Instant) -> None:
        self.committed[order.member_id] += order.quantity

    @applies(v1.OrderReplaced)
    def _order_replaced(self, order: v1.OrderReplaced, now: Instant) -> None:
        self.committed[order.member_id] += order.leaves_quantity - order.original_leaves_quantity

    @applies(v1.OrderCancelled)
    def _order_cancelled(self, order: v1.OrderCancelled, now: Instant) -> None:
        self.committed[order.member_id] -= order.quantity

    @applies(v1.Trade)
    def _traded(self, trade: v1.Trade, now: Instant) -> None:
        member_id, quantity = member_of(trade), trade.quantity
        self.traded[member_id] += quantity
        self.trade_counts[member_id] += 1
        if trade.method != v1.TRADE_METHOD_ORDER:
            self.committed[member_id] += quantity

    @applies(v1.TradeCancelled)
    def _trade_cancelled(self, cancelled: v1.TradeCancelled, now: Instant) -> None:
        trade = cancelled.record.trade
        if trade.trade_date == self._day:
            member_id = member_of(trade)
            self.committed[member_id] -= trade.quantity
            # It was not counted if version 0.1.0 made it.
            self.traded[member_id] = max(self.traded[member_id] - trade.quantity, 0)

    @applies(v1.SessionChanged)
    def _session_changed(self, changed: v1.SessionChanged, now: Instant) -> None:
        if changed.session.trade_date != self._day:
            self._day = changed.session.trade_date
            self.committed.clear()
            self.forget_trading()

    def dump(self) -> dict[str, Iterable[bytes]]:
        return super().dump() | {"usage.day": [self._day.encode()]}

    def load(self, sections: SavedState) -> None:
        super().load(sections)
        self._day = b"".join(sections.get("usage.day", ())).decode()
