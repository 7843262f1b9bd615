"""Prices, and exact arithmetic: decimal strings on the wire, integers inside."""

import re
from decimal import Decimal
from functools import lru_cache
from typing import Final, TypeAlias

from cedola.errors import InvalidValue, quoted

Price: TypeAlias = int
"""Clean, in millionths of a percent of nominal: 99.5 is 99_500_000."""

PRICE_DECIMALS = 6
PRICE_SCALE: int = 10**PRICE_DECIMALS
ANY_PRICE: Final = 2**61
"""Above every price."""

_PLAIN_DECIMAL = re.compile(r"(-?)([0-9]{1,40})(?:\.([0-9]{1,40}))?")


def parse_scaled(text: str, decimals: int, field: str) -> int:
    """The decimal string times 10**decimals. It never rounds."""
    match = _PLAIN_DECIMAL.fullmatch(text)
    if match is None:
        if not text:
            raise InvalidValue(field, "is missing")
        raise InvalidValue(field, f"{quoted(text)} is not a plain decimal number such as 99.50")
    sign, whole, fraction = match.groups("")
    fraction = fraction.rstrip("0")
    if len(fraction) > decimals:
        raise InvalidValue(field, f"{text} has more than {decimals} decimals")
    return int(sign + whole + fraction.ljust(decimals, "0"))


def format_scaled(value: int, decimals: int) -> str:
    """The inverse of `parse_scaled`, with exactly that many decimals."""
    digits = str(abs(value)).zfill(decimals + 1)
    return f"{'-' if value < 0 else ''}{digits[:-decimals]}.{digits[-decimals:]}"


@lru_cache(maxsize=1 << 16)
def parse_price(text: str, field: str = "price") -> Price:
    return parse_scaled(text, PRICE_DECIMALS, field)


@lru_cache(maxsize=1 << 16)
def format_price(price: Price) -> str:
    """With two decimals, or as many more as it needs."""
    text = format_scaled(price, PRICE_DECIMALS)
    return text[:-4] + text[-4:].rstrip("0")


def format_decimal(value: Decimal) -> str:
    """Without an exponent, which the wire does not take."""
    return format(value, "f")


def divide_half_up(numerator: int, denominator: int) -> int:
    """The nearest integer, a half going away from zero. The denominator is positive."""
    if numerator < 0:
        return -divide_half_up(-numerator, denominator)
    return (2 * numerator + denominator) // (2 * denominator)


def average_price(weighted_sum: int, weight: int) -> str:
    """Half-up to 5 decimals, as a closing price is (rule D4). Empty if there is nothing in it."""
    return format_scaled(divide_half_up(weighted_sum, weight * 10), 5) if weight else ""
