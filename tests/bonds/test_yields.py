from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cedola.amounts import parse_price
from cedola.bonds.yields import dv01_per_100, price_at_yield, yield_percent
from cedola.errors import CedolaError

COUPON_DATE = date(2026, 2, 1)
PAR = parse_price("100")


def test_at_par_the_yield_is_the_coupon_compounded(bond):
    assert yield_percent(bond(coupon_percent="4"), PAR, COUPON_DATE) == pytest.approx(4.04)


@pytest.mark.parametrize("percent", [0, 1e-8, -1e-6, 1e-4, -0.5, 3.9])
def test_level_coupons_sum_exactly_however_near_zero_the_yield_is(bond, percent):
    """A price is worked out in decimals, coupon by coupon."""
    btp, day = bond(), date(2026, 4, 7)
    lower, price, higher = (price_at_yield(btp, percent + it, day) for it in (0.01, 0, -0.01))
    assert yield_percent(btp, price, day) == pytest.approx(percent, abs=1e-7)
    assert dv01_per_100(btp, percent, day) == pytest.approx((higher - lower) / 2e6, abs=2e-6)


def test_zero_coupon(bond):
    zero = bond(coupon_percent="", coupons_per_year=0, maturity_date="2028-02-01")
    assert yield_percent(zero, parse_price("64"), COUPON_DATE) == pytest.approx(25)
    assert price_at_yield(zero, 25, COUPON_DATE) == parse_price("64")


@pytest.mark.parametrize(
    "terms",
    [
        {"coupon_type": "COUPON_TYPE_FLOATING", "coupon_percent": ""},
        {"coupon_type": "COUPON_TYPE_STEP_UP", "coupon_percent": ""},
        {"early_redemption_date": "2026-08-01"},
        {"maturity_date": "2026-02-01"},
    ],
)
def test_unknown_cash_flows_have_no_yield(bond, terms):
    assert yield_percent(bond(**terms), PAR, COUPON_DATE) is None
    with pytest.raises(CedolaError, match="has no yield"):
        price_at_yield(bond(**terms), 3, COUPON_DATE)


@given(
    price=st.integers(0, 10**10),
    day=st.dates(date(2024, 1, 1), date(2035, 3, 1)) | st.just(date(2035, 1, 31)),
)
def test_any_price_gives_a_yield_that_gives_it_back_or_none(bond, price, day):
    btp = bond()
    percent = yield_percent(btp, price, day)
    assert percent is None or price_at_yield(btp, percent, day) == pytest.approx(price, abs=2)
