"""Yields to maturity, and the prices that they give (rule P23).

A bill's yield is simple, on ACT/360. Any other is gross, compounded once a year, over time measured
by ACT/ACT ICMA. That of an inflation-linked bond is in real terms.

A yield is for people to read, and is a float. A price may trade, so it is worked out in decimals.
"""

import math
from array import array
from datetime import date
from decimal import Context, Decimal, localcontext
from fractions import Fraction
from functools import lru_cache

from cedola.amounts import PRICE_SCALE, Price
from cedola.bonds.bond import Bond
from cedola.bonds.cash_flows import Payment, payments
from cedola.errors import CedolaError

YIELD_PERCENT_MIN, YIELD_PERCENT_MAX = -90, 10_000
"""Beyond these a yield tells nobody anything."""

_STEPS_MAX = 50
_FIRST_GUESS = 0.03
# Below this rate for a period, the sum of a geometric series is nearly 0 divided by 0.
_FLAT = 1e-9
# Newton's error is about the square of its last step.
_LAST_STEP = 1e-7
_RATE_MIN, _RATE_MAX = (math.log1p(it / 100) for it in (YIELD_PERCENT_MIN, YIELD_PERCENT_MAX))
_PRICING = Context(prec=34)
# Far above the error of 34 digits, so that par is not taken for a hair below it.
_PRICE_DECIMALS_KEPT = 18
# A thousand times what floats can lose over the longest schedule, as a share of the price.
_FLOAT_DOUBT = 1e-10


class NoYield(CedolaError):
    def __init__(self, isin: str) -> None:
        super().__init__(f"{isin} has no yield: its cash flows are unknown, or all paid")


class _CashFlows:
    """Payments as floats, evenly spaced but for the last. A run of equal ones comes before it."""

    def __init__(self, flows: list[Payment], accrued: Fraction, periods_per_year: int) -> None:
        *earlier, last = flows
        count = sum(it.times for it in earlier)
        run = earlier.pop() if earlier else Payment(last.years, Fraction(0), 0)
        self.accrued = float(accrued)
        self.amounts_last_first = array("d", (float(it.amount) for it in reversed(earlier)))
        self.run_amount, self.run_length = float(run.amount), run.times
        self.last = float(last.amount)
        self.to_first = float(flows[0].years)
        self.between = 1 / periods_per_year
        # In periods, and 0 unless the last one is odd.
        self.last_delay = float((last.years - flows[0].years) * periods_per_year - count)
        self.at_first_guess = self.value_and_duration(_FIRST_GUESS)

    def value_and_duration(self, continuous_rate: float) -> tuple[float, float]:
        """`slope` is the derivative of `value` by `discount`."""
        exponent, length = -continuous_rate * self.between, self.run_length
        discount = math.exp(exponent)
        if abs(exponent) > _FLAT:  # The run is a geometric series.
            fall, whole_fall = math.expm1(exponent), math.expm1(exponent * length)
            series = whole_fall / fall
            series_slope = (length * (1 + whole_fall) / discount - series) / fall
        else:
            series_slope = length * (length - 1) / 2
            series = length + exponent * series_slope
        periods = length + self.last_delay
        last = self.last * math.exp(exponent * periods)
        value = last + self.run_amount * series
        slope = last * periods / discount + self.run_amount * series_slope
        for amount in self.amounts_last_first:  # Horner's rule.
            slope = slope * discount + value
            value = value * discount + amount
        duration = self.to_first + self.between * discount * slope / value
        return value * math.exp(-continuous_rate * self.to_first), duration


@lru_cache(maxsize=8192)
def _cash_flows(bond: Bond, settlement_date: date) -> _CashFlows | None:
    flows = payments(bond, settlement_date)
    if flows is None:
        return None
    return _CashFlows(flows, bond.accrued_per_100(settlement_date), bond.schedule.periods_per_year)


def yield_percent(bond: Bond, price: Price, settlement_date: date) -> float | None:
    """None for a floater, a called or matured bond, or a price that gives no sensible yield."""
    flows = _cash_flows(bond, settlement_date)
    if flows is None or price <= 0:
        return None
    if bond.is_bill:
        percent = (100 * PRICE_SCALE / price - 1) * 36_000 / _days_left(bond, settlement_date)
        return percent if YIELD_PERCENT_MIN < percent < YIELD_PERCENT_MAX else None
    dirty_price = price / PRICE_SCALE + flows.accrued
    rate, (value, duration) = _FIRST_GUESS, flows.at_first_guess
    # The logarithm of the value is convex and nearly straight, so Newton needs three or four steps.
    try:
        for _ in range(_STEPS_MAX):
            rate += (step := math.log(value / dirty_price) / duration)
            if abs(step) < _LAST_STEP:
                return 100 * math.expm1(rate) if _RATE_MIN < rate < _RATE_MAX else None
            value, duration = flows.value_and_duration(rate)
    except (ArithmeticError, ValueError):
        pass
    return None


def price_at_yield(bond: Bond, yield_percent: Decimal | float, settlement_date: date) -> Price:
    """The clean price, on no particular tick. Raises `NoYield` if the bond has none."""
    return round(unrounded_price(bond, Decimal(yield_percent), settlement_date))


def price_on_tick(
    bond: Bond, yield_percent: Decimal, settlement_date: date, tick: Price, is_bid: bool
) -> Price:
    """Rounded in the dealer's favour. Raises `NoYield` if the bond has none.

    Floats find the tick thirty times sooner, and are trusted unless the price is at its very edge.
    """
    flows = _cash_flows(bond, settlement_date)
    if flows is not None and not bond.is_bill and -20 < yield_percent < 100:
        dirty_price, _ = flows.value_and_duration(math.log1p(float(yield_percent) / 100))
        below, part = divmod((dirty_price - flows.accrued) * PRICE_SCALE, tick)
        doubt = (dirty_price + 100) * PRICE_SCALE * _FLOAT_DOUBT
        if doubt < part < tick - doubt:
            return (int(below) + (not is_bid)) * tick
    ticks = unrounded_price(bond, yield_percent, settlement_date) / tick
    return (math.floor(ticks) if is_bid else math.ceil(ticks)) * tick


def price_after_move(
    bond: Bond, price: Price, move_percent: float, settlement_date: date
) -> Price | None:
    """On no particular tick. None if either price has no yield."""
    percent, flows = yield_percent(bond, price, settlement_date), _cash_flows(bond, settlement_date)
    if percent is None or flows is None:
        return None
    percent += move_percent
    if not YIELD_PERCENT_MIN < percent < YIELD_PERCENT_MAX:
        return None
    if bond.is_bill:
        return price_at_yield(bond, percent, settlement_date)
    dirty_price, _ = flows.value_and_duration(math.log1p(percent / 100))
    return round((dirty_price - flows.accrued) * PRICE_SCALE)


def dv01_per_100(bond: Bond, yield_percent: float, settlement_date: date) -> float:
    """The slope of price against yield, in points gained for a fall of one basis point."""
    flows, rate = _cash_flows(bond, settlement_date), yield_percent / 100
    if flows is None:
        raise NoYield(bond.isin)
    if bond.is_bill:
        years = _days_left(bond, settlement_date) / 360
        return 100 * years / (1 + rate * years) ** 2 / 10_000
    dirty_price, duration = flows.value_and_duration(math.log1p(rate))
    return dirty_price * duration / (1 + rate) / 10_000


def unrounded_price(bond: Bond, yield_percent: Decimal, settlement_date: date) -> Fraction:
    """In the units of a `Price`, for a caller that rounds it to a tick."""
    steps = _steps_last_first(bond, settlement_date)
    if steps is None:
        raise NoYield(bond.isin)
    if bond.is_bill:
        days = _days_left(bond, settlement_date)
        return 100 * PRICE_SCALE / (1 + Fraction(yield_percent) * days / 36_000)
    with localcontext(_PRICING):
        rate = (1 + yield_percent / 100).ln()
        discounts = {years: (-rate * years).exp() for years in {years for years, _ in steps}}
        value = Decimal(0)
        for years, amount in steps:
            value = (value + amount) * discounts[years]
    clean = Fraction(value) - bond.accrued_per_100(settlement_date)
    return round(clean, _PRICE_DECIMALS_KEPT) * PRICE_SCALE


@lru_cache(maxsize=4096)
def _steps_last_first(bond: Bond, settlement_date: date) -> list[tuple[Decimal, Decimal]] | None:
    """Each payment, after the years since the one before."""
    flows = payments(bond, settlement_date)
    if flows is None:
        return None
    steps, since, period = [], Fraction(0), Fraction(1, bond.schedule.periods_per_year)
    for years, amount, times in flows:
        steps.append((_decimal(years - since), _decimal(amount)))
        steps += [(_decimal(period), _decimal(amount))] * (times - 1)
        since = years + (times - 1) * period
    return steps[::-1]


@lru_cache(maxsize=4096)
def _decimal(value: Fraction) -> Decimal:
    """Cached, so that a bond's many equal coupons share one object."""
    return _PRICING.divide(value.numerator, value.denominator)


def _days_left(bond: Bond, settlement_date: date) -> int:
    return (bond.maturity_date - max(settlement_date, bond.issue_date)).days
