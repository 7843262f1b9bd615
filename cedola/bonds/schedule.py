"""Coupon dates, which are not moved for holidays (rules P3 and P22)."""

from calendar import monthrange
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date

_SHORTEST_MONTH_DAYS = 28


def is_month_end(day: date) -> bool:
    return day.day == monthrange(day.year, day.month)[1]


@dataclass(frozen=True, slots=True)
class Cycle:
    """Regular coupon dates before and after one of them, without end."""

    anchor: date
    periods_per_year: int
    end_of_month: bool = False

    def __contains__(self, day: date) -> bool:
        return self.period_containing(day)[0] == day

    def period_containing(self, day: date) -> tuple[date, date]:
        months = (self.anchor.year - day.year) * 12 + self.anchor.month - day.month
        periods = months * self.periods_per_year // 12
        rolled = self._rolled_back(periods)
        if rolled > day:
            return self._rolled_back(periods + 1), rolled
        return rolled, self._rolled_back(periods - 1)

    def days_off(self, day: date) -> int:
        """How far the day is from the nearest regular date."""
        start, end = self.period_containing(day)
        return min(day - start, end - day).days

    def _rolled_back(self, periods: int) -> date:
        # Always from the anchor, so that a February on the way does not shorten every other date.
        anchor = self.anchor
        months = anchor.year * 12 + anchor.month - 1 - periods * 12 // self.periods_per_year
        year, month = months // 12, months % 12 + 1
        if anchor.day < _SHORTEST_MONTH_DAYS:
            return date(year, month, anchor.day)
        last_day = monthrange(year, month)[1]
        if self.end_of_month and is_month_end(anchor):
            return date(year, month, last_day)  # Rule P4.
        return date(year, month, min(anchor.day, last_day))


@dataclass(frozen=True, slots=True)
class Schedule:
    """Coupons roll back from maturity. Where a stated coupon date is off that cycle, they roll
    from it instead, and the last period is odd."""

    issue_date: date
    maturity_date: date
    periods_per_year: int
    end_of_month: bool = False
    first_coupon_date: date | None = None
    penultimate_coupon_date: date | None = None
    cycle: Cycle = field(init=False)

    def __post_init__(self) -> None:
        stated = [day for day in (self.penultimate_coupon_date, self.first_coupon_date) if day]
        for anchor in (self.maturity_date, *stated):
            cycle = Cycle(anchor, self.periods_per_year, self.end_of_month)
            if all(day in cycle for day in stated):
                break
        object.__setattr__(self, "cycle", cycle)

    def regular_period_containing(self, day: date) -> tuple[date, date]:
        """As if no period were short or long."""
        return self.cycle.period_containing(day)

    def period_containing(self, day: date) -> tuple[date, date]:
        """The start and the end of the coupon period. A coupon date starts the next one."""
        if self.first_coupon_date and day < self.first_coupon_date:
            return self.issue_date, self.first_coupon_date
        if self.penultimate_coupon_date and day >= self.penultimate_coupon_date:
            return self.penultimate_coupon_date, self.maturity_date
        start, end = self.cycle.period_containing(day)
        return max(start, self.issue_date), min(end, self.maturity_date)

    def periods_from(self, day: date) -> Iterator[tuple[date, date]]:
        """The coupon period that contains the day, and each later one."""
        while day < self.maturity_date:
            start, day = self.period_containing(day)
            yield start, day
