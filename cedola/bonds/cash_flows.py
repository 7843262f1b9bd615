"""What a bond has still to pay its buyer, where that is known."""

from collections.abc import Iterator
from datetime import date, timedelta
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from cedola import v1
from cedola.bonds.bond import Bond, MissingFactor, MissingRate
from cedola.bonds.day_counts import act_act_icma

_NOTHING = Fraction(0)


class Payment(NamedTuple):
    years: Fraction
    """From settlement, by ACT/ACT ICMA."""
    amount: Fraction
    """Per 100 of the nominal that is outstanding at settlement."""
    times: int = 1
    """It is paid so often, a regular period apart. Only the last but one may repeat."""


def payments(bond: Bond, settlement_date: date) -> list[Payment] | None:
    """None where they are not known: a floater's coupons, a call's price, a missing rate."""
    if bond.coupon_type == v1.CouponType.COUPON_TYPE_FLOATING:
        return None
    if bond.redemption_date < bond.maturity_date or settlement_date >= bond.maturity_date:
        return None
    try:
        return _payments(bond, max(settlement_date, bond.issue_date))
    except (MissingRate, MissingFactor):
        return None


def _payments(bond: Bond, settlement_date: date) -> list[Payment] | None:
    periods = list(_periods(bond, settlement_date))
    repayments = {day for day in bond.factor_dates if day > settlement_date}
    if not repayments <= {end for _, end, _ in periods}:
        return None  # The terms do not say what interest a repayment between coupons brings.

    def outstanding(day: date) -> Fraction:
        return Fraction(bond.outstanding_factor(day) or 1) if day < bond.maturity_date else _NOTHING

    found: list[Payment] = []
    years, since = Fraction(0), settlement_date
    bought = before = outstanding(settlement_date)
    for start, end, times in periods:
        coupon = bond.interest_per_100(start, end, until=end)
        if since == settlement_date and bond.is_ex_dividend(settlement_date):
            coupon = _NOTHING
        years += act_act_icma(max(start, settlement_date), end, bond.schedule)
        after = outstanding(end)
        found.append(Payment(years, (coupon * before + 100 * (before - after)) / bought, times))
        if times > 1:
            years += Fraction(times - 1, bond.schedule.periods_per_year)
        since, before = end, after
    return found


def _periods(bond: Bond, settlement_date: date) -> Iterator[tuple[date, date, int]]:
    """Each start and end, and how many periods it stands for.

    Only the first and the last can be odd, so in a level bond those between repeat the second.
    """
    schedule = bond.schedule
    periods = schedule.periods_from(settlement_date)
    if bond.pays_level and not bond.factor_dates:
        leading = list(islice(periods, 3))
        if len(leading) == 3:
            first, second, _ = leading
            last = schedule.period_containing(bond.maturity_date - timedelta(days=1))
            months = (last[0].year - second[0].year) * 12 + last[0].month - second[0].month
            yield from (
                (*first, 1),
                (*second, months * schedule.periods_per_year // 12),
                (*last, 1),
            )
            return
        periods = iter(leading)
    yield from ((start, end, 1) for start, end in periods)
