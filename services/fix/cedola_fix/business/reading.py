"""A message's fields as a command needs them. What we cannot honour is refused, never ignored."""

from collections.abc import Iterable, Mapping
from functools import lru_cache

from google.protobuf.timestamp_pb2 import Timestamp

from cedola import v1
from cedola.errors import quoted
from cedola.instants import to_timestamp
from cedola_fix.business.registry import INVALID, UNSUPPORTED, Refused
from cedola_fix.wire import tags
from cedola_fix.wire.dictionary import named
from cedola_fix.wire.messages import Fields
from cedola_fix.wire.values import parse_timestamp

NO_SYMBOL, ISIN_SOURCE, PERCENT_OF_NOMINAL = "[N/A]", "4", "1"
BUY, SELL = "1", "2"
SIDES = {BUY: v1.SIDE_BUY, SELL: v1.SIDE_SELL}

BOND_TAGS = tags.SecurityID, tags.SecurityIDSource, tags.Symbol
LEG_BOND_TAGS = tags.LegSecurityID, tags.LegSecurityIDSource, tags.LegSymbol

_QUANTITY_MAX = 2**63 - 1
_OWN_ACCOUNT = frozenset("PG")


def required(fields: Fields, tag: str) -> str:
    if tag not in fields:
        raise Refused(INVALID, f"{named(tag)} is missing")
    return fields[tag]


def own_id(fields: Fields, tag: str) -> str:
    """It must come back unchanged, and all that we send is ASCII."""
    text = required(fields, tag)
    if not (text.isascii() and text.isprintable()):
        raise Refused(INVALID, f"{named(tag)} must be printable ASCII")
    return text


def words(fields: Fields, tag: str) -> str:
    """Free text, in UTF-8 if it is that, and otherwise in Latin-1."""
    text = fields.get(tag, "")
    try:
        return text.encode("latin-1").decode()
    except UnicodeError:
        return text


def named_bond(fields: Fields, bond_tags: tuple[str, str, str] = BOND_TAGS) -> str:
    """The ISIN, or nothing if the fields name none."""
    security_id, source, symbol = bond_tags
    if security_id not in fields:
        return "" if fields.get(symbol) == NO_SYMBOL else fields.get(symbol, "")
    if fields.get(source, ISIN_SOURCE) != ISIN_SOURCE:
        raise Refused("UNKNOWN_INSTRUMENT", f"{named(source)} must be 4: a bond goes by its ISIN")
    return fields[security_id]


def bond(fields: Fields, bond_tags: tuple[str, str, str] = BOND_TAGS) -> str:
    if isin := named_bond(fields, bond_tags):
        return isin
    raise Refused("UNKNOWN_INSTRUMENT", f"give the bond's ISIN in {named(bond_tags[0])}")


def side(fields: Fields, tag: str = tags.Side) -> v1.Side.ValueType:
    if (code := required(fields, tag)) not in SIDES:
        raise Refused(UNSUPPORTED, f"{named(tag)} must be 1 to buy or 2 to sell")
    return SIDES[code]


def quantity(fields: Fields, tag: str = tags.OrderQty) -> int:
    if (text := required(fields, tag)).isdecimal() and len(text) < 19:
        return int(text)
    whole, _, fraction = text.partition(".")
    if fraction.strip("0"):
        raise Refused("OFF_LOT", f"{named(tag)} must be a whole nominal amount")
    nominal = int(whole if whole.strip("-") else "0")
    if abs(nominal) > _QUANTITY_MAX:
        raise Refused(INVALID, f"{named(tag)} is above the venue's limit")
    return nominal


def price(fields: Fields, tag: str) -> str:
    """Empty if it is absent or 0, which some engines send for none."""
    return plain_decimal(fields[tag]) if tag in fields else ""


@lru_cache(maxsize=4_096)
def plain_decimal(text: str) -> str:
    """The one spelling of a number that FIX lets be written as 099.50, 99.5 or 99.500."""
    whole, _, fraction = text.removeprefix("-").partition(".")
    digits = f"{whole.lstrip('0') or 0}.{fraction}".rstrip("0").removesuffix(".")
    return "" if digits == "0" else "-" * text.startswith("-") + digits


def instant(text: str) -> Timestamp:
    return to_timestamp(parse_timestamp(text) or 0)


def account_type(fields: Fields) -> v1.AccountType.ValueType:
    own = fields.get(tags.OrderCapacity) in _OWN_ACCOUNT
    return v1.ACCOUNT_TYPE_OWN if own else v1.ACCOUNT_TYPE_CLIENT


def parties(fields: Fields, role: str) -> list[str]:
    entries = fields.group(tags.NoPartyIDs)
    return [it[tags.PartyID] for it in entries if it.get(tags.PartyRole) == role]


class Honoured:
    """The instructions that a type of message could carry, with the values that we can honour."""

    def __init__(self, never: Iterable[str], only: Mapping[str, Iterable[str]] = {}) -> None:
        usual = {tags.PriceType: PERCENT_OF_NOMINAL, tags.QtyType: "0", tags.NoStipulations: "0"}
        others = tags.CashOrderQty, tags.OrderPercent, tags.Spread, *never
        self._values = {tag: tuple(it) for tag, it in (usual | dict(only)).items()}
        self._values |= dict.fromkeys(others, ())
        self._tags = frozenset(self._values)

    def check(self, fields: Fields) -> None:
        for tag in sorted(self._tags.intersection(fields)):
            if not (values := self._values[tag]):
                raise Refused(UNSUPPORTED, f"the venue cannot honour {named(tag)}; leave it out")
            if fields[tag] not in values:
                problem = f"must be {' or '.join(values)}, not {quoted(fields[tag])}"
                raise Refused(UNSUPPORTED, f"{named(tag)} {problem}")
