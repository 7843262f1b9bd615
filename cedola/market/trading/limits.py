"""Holding a member to the limits that were set for it (rule S3)."""

from cedola import v1
from cedola.market.market import Market
from cedola.market.refusals import Refusal
from cedola.market.state.controls import tightest


def check_limits(market: Market, member_id: str, quantity: int, pending: int = 0) -> None:
    """`pending` is nominal committed along with it, such as a package's other legs."""
    if not market.controls.limits:
        return
    # A suspended dealer's limits hold, since the order would be waiting when it came back.
    dealers = market.access.dealers if market.rules.trading.dealer_sets_limits else []
    order_max, daily_max = tightest(market.controls.limits_on(member_id, dealers, market.now))
    if order_max is not None and quantity > order_max:
        raise Refusal(
            v1.REJECT_REASON_LIMIT_EXCEEDED,
            f"{quantity:,} is above the largest order allowed to {member_id}, {order_max:,}",
        )
    used = market.usage.committed[member_id] + pending
    if daily_max is not None and used + quantity > daily_max:
        raise Refusal(
            v1.REJECT_REASON_LIMIT_EXCEEDED,
            f"{quantity:,} would take {member_id} past its limit of {daily_max:,} a day, open plus "
            f"traded; {max(daily_max - used, 0):,} is left",
        )
