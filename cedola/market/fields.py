"""Checks on the form of a command's fields. A failure here is not recorded as an event."""

import re
from typing import Any

from cedola import v1
from cedola.amounts import PRICE_DECIMALS, PRICE_SCALE, Price, parse_scaled
from cedola.errors import InvalidValue, quoted
from cedola.limits import Limits

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]*")
_PRICES_KEPT = 1 << 16


class Fields:
    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._good_prices: dict[str, Price] = {}

    def id(self, text: str, field: str) -> str:
        """An id that the sender chose."""
        if not text:
            raise InvalidValue(field, "is missing")
        if len(text) > self._limits.id_length_max:
            raise InvalidValue(
                field, f"is longer than the limit of {self._limits.id_length_max} characters"
            )
        if not text.isprintable():
            raise InvalidValue(field, f"{quoted(text)} has a character that cannot be printed")
        return text

    def name(self, text: str, field: str) -> str:
        """An id that others will type, such as a member's."""
        if not _NAME.fullmatch(self.id(text, field)):
            raise InvalidValue(
                field,
                f"{quoted(text)} must be letters, digits, '_', '.' and '-', "
                "starting with a letter or a digit",
            )
        return text

    def text(self, text: str, field: str) -> str:
        if len(text) > self._limits.text_length_max:
            raise InvalidValue(
                field, f"is longer than the limit of {self._limits.text_length_max:,} characters"
            )
        return text

    def price(self, text: str, field: str) -> Price:
        return self._good_prices.get(text) or self._new_price(text, field)

    def prices(self, texts: list[str], field: str) -> list[Price]:
        known = self._good_prices
        return [known.get(text) or self._new_price(text, field) for text in texts]

    def _new_price(self, text: str, field: str) -> Price:
        price = parse_scaled(text, PRICE_DECIMALS, field)
        if not 0 < price <= self._limits.price_max * PRICE_SCALE:
            raise InvalidValue(
                field, f"{text} must be above 0 and at most the limit of {self._limits.price_max:,}"
            )
        if len(self._good_prices) == _PRICES_KEPT:
            self._good_prices.clear()
        self._good_prices[text] = price
        return price

    def quantity(self, quantity: int, field: str) -> int:
        """One that is not positive is left to the rule on lots."""
        if quantity > self._limits.quantity_max:
            raise InvalidValue(
                field, f"{quantity:,} is above the limit of {self._limits.quantity_max:,}"
            )
        return quantity

    def side(self, side: v1.Side.ValueType, field: str = "side") -> v1.Side.ValueType:
        if side != v1.SIDE_BUY and side != v1.SIDE_SELL:
            problem = "must be" if side else "is missing: give"
            raise InvalidValue(field, f"{problem} SIDE_BUY or SIDE_SELL")
        return side

    def account_type(self, account: v1.AccountType.ValueType) -> v1.AccountType.ValueType:
        """A client's if left out (rule O1)."""
        if account > v1.ACCOUNT_TYPE_OWN or account < 0:
            raise InvalidValue("account_type", "must be ACCOUNT_TYPE_CLIENT or ACCOUNT_TYPE_OWN")
        return account or v1.ACCOUNT_TYPE_CLIENT

    def choice(self, value: int, enum: Any, field: str, optional: bool = False) -> None:
        if value not in enum.values() or not (value or optional):
            problem = "must be" if value else "is missing: give"
            raise InvalidValue(field, f"{problem} one of {', '.join(enum.keys()[1:])}")
