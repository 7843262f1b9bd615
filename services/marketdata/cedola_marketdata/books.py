"""What the public sees of one bond before the trade (rules P13 and R7)."""

from datetime import date
from functools import lru_cache

import orjson

from cedola import v1
from cedola.amounts import Price, divide_half_up, format_price, format_scaled, parse_price
from cedola.bonds.bond import Bond
from cedola.bonds.instruments import coupon_type_of, depository_of
from cedola.bonds.yields import yield_percent
from cedola.instants import Instant
from cedola.market.state.listings import Listing
from cedola_marketdata.frames import Fields, enum_words, format_instant, to_keep
from cedola_marketdata.state import PublicState

_ASSET_CLASSES = enum_words(v1.AssetClass.items())
_COUPON_TYPES = enum_words(v1.CouponType.items())
_DAY_COUNTS = enum_words(v1.DayCount.items())
_DEPOSITORIES = enum_words(v1.Depository.items())
_STATUSES = enum_words(v1.ListingStatus.items())

_JSON_INTEGER_MAX = 2**63 - 1


class BookFrame:
    """Serialised when first asked for, which must be before the bond's next frame is made."""

    __slots__ = ("_json", "_state", "isin", "sequence", "time")

    def __init__(self, sequence: int, isin: str, time: Instant, state: PublicState) -> None:
        self.sequence = sequence
        self.isin = isin
        self.time = time
        self._state = state
        self._json = b""

    @property
    def is_serialised(self) -> bool:
        return bool(self._json)

    def json(self) -> bytes:
        if not self._json:
            head = {"type": "book", "sequence": self.sequence, "time": format_instant(self.time)}
            self._json = to_keep(orjson.dumps(head | _book(self._state, self)))
        return self._json


def _book(state: PublicState, frame: BookFrame) -> Fields:
    listing = state.listings[frame.isin]
    instrument, day = listing.instrument, listing.statistics
    shown = state.shows_prices(listing)
    bids, asks = listing.book.depth() if shown else ([], [])
    indicative = _indicative(state, listing) if shown else []
    composite_mid = state.indications.composite_mid(listing.isin) if shown else None
    bid = bids[0][0] if bids else max(_prices(indicative, "bid"), default=None)
    ask = asks[0][0] if asks else min(_prices(indicative, "ask"), default=None)
    mid = state.mid(listing)
    change = day.last - listing.previous_close if day.last and listing.previous_close else None
    bond, _, _, settles, tick, ex_dividend, factor = state.day_of(listing, frame.time)
    return {
        "isin": listing.isin,
        "description": instrument.description,
        "asset_class": _ASSET_CLASSES[instrument.asset_class],
        "currency": instrument.currency,
        "coupon_percent": instrument.coupon_percent or None,
        "maturity_date": instrument.maturity_date,
        "inflation_linked": instrument.inflation_linked,
        "ex_dividend": ex_dividend,
        "outstanding_factor": factor,
        "tick": format_price(tick),
        "status": _STATUSES[listing.standing.status],
        "bids": [{"price": format_price(price), "quantity": size} for price, size in bids],
        "asks": [{"price": format_price(price), "quantity": size} for price, size in asks],
        "spread": format_price(asks[0][0] - bids[0][0]) if bids and asks else None,
        "mid": _price(mid),
        "low": _price(day.low),
        "high": _price(day.high),
        "last_price": _price(day.last),
        "last_quantity": day.last_quantity or None,
        "last_time": format_instant(day.last_time) if day.last else None,
        "previous_close": _price(listing.previous_close),
        "change": None if change is None else format_price(change),
        "change_percent": None if change is None else _percent(change, listing.previous_close),
        "closing_price": state.closing_prices.get(listing.isin),
        "trade_count": day.trade_count,
        "volume": min(day.quantity, _JSON_INTEGER_MAX),
        "indicative": indicative,
        "composite_mid": _price(composite_mid),
        "bid_yield": _yield(bond, bid, settles),
        "ask_yield": _yield(bond, ask, settles),
        "last_yield": _yield(bond, day.last, settles),
        "mid_yield": _yield(bond, mid or _latest_price(state, listing), settles),
    }


def _indicative(state: PublicState, listing: Listing) -> list[Fields]:
    if not state.indications.prices.get(listing.isin):
        return []

    def side(level: v1.Level) -> Fields | None:
        return {"price": level.price, "quantity": level.quantity} if level.price else None

    shown = [
        {
            "dealer": None if prices.anonymous else prices.dealer_id,
            "bid": side(prices.bid),
            "ask": side(prices.ask),
        }
        for prices in state.indications.prices.get(listing.isin, {}).values()
    ]
    # Highest bid first. Any other order might tell whose the anonymous ones are.
    return sorted(shown, key=lambda it: (-sum(_prices([it], "bid")), orjson.dumps(it)))


def _prices(indicative: list[Fields], side: str) -> list[Price]:
    return [parse_price(prices[side]["price"]) for prices in indicative if prices[side]]


def _latest_price(state: PublicState, listing: Listing) -> Price:
    if close := state.closing_prices.get(listing.isin):
        return parse_price(close)
    return listing.statistics.last or listing.previous_close


def _price(price: Price | None) -> str | None:
    return format_price(price) if price else None


def _percent(change: Price, base: Price) -> str:
    return format_scaled(divide_half_up(change * 10_000, base), 2)


@lru_cache(maxsize=1 << 15)
def _yield(bond: Bond, price: Price | None, settles: date) -> str | None:
    percent = yield_percent(bond, price, settles) if price else None
    return None if percent is None else f"{percent:z.3f}"


def terms(listing: Listing) -> Fields:
    """With every default spelled out."""
    instrument = listing.instrument
    return {
        "issuer": instrument.issuer,
        "currency": instrument.currency,
        "coupon_type": _COUPON_TYPES[coupon_type_of(instrument)],
        "coupon_percent": instrument.coupon_percent or None,
        "coupons_per_year": instrument.coupons_per_year,
        "coupon_rates": [
            {"start_date": rate.start_date, "percent": rate.percent}
            for rate in instrument.coupon_rates
        ],
        "inflation_linked": instrument.inflation_linked,
        "day_count": _DAY_COUNTS[instrument.day_count or v1.DAY_COUNT_ACT_ACT_ICMA],
        "issue_date": instrument.issue_date,
        "maturity_date": instrument.maturity_date,
        "early_redemption_date": instrument.early_redemption_date or None,
        "exclusion_date": listing.standing.exclusion_date or None,
        "first_coupon_date": instrument.first_coupon_date or None,
        "penultimate_coupon_date": instrument.penultimate_coupon_date or None,
        "end_of_month": instrument.end_of_month,
        "ex_dividend_days": instrument.ex_dividend_days,
        "ex_dividend_calendar_days": instrument.ex_dividend_calendar_days,
        "amortising": instrument.amortising,
        "outstanding_factors": [
            {"start_date": row.start_date, "factor": row.factor}
            for row in instrument.outstanding_factors
        ],
        "settlement_calendar": listing.bond.calendar.name,
        "yield_basis": "simple" if listing.bond.is_bill else "annual",
        "lot": instrument.lot,
        "amount_outstanding": instrument.amount_outstanding or None,
        "depository": _DEPOSITORIES[depository_of(instrument)],
    }
