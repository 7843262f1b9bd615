"""The prices that a sheet's rows give (rule Q9)."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from cedola import v1
from cedola.amounts import PRICE_SCALE, Price, format_price, parse_price
from cedola.bonds.bond import Bond
from cedola.bonds.curves import (
    RATE_DECIMALS,
    RATE_MAX,
    RATE_MIN,
    Rate,
    YieldCurve,
    format_bps,
    format_yield,
    parse_bps,
    parse_tenor,
    parse_yield,
)
from cedola.bonds.yields import NoYield, price_after_move, price_on_tick
from cedola.errors import CedolaError
from cedola.instants import Instant
from cedola.market.market import Market
from cedola.market.state.section import Section, applies, copied
from cedola.market.state.sheets import Sheet
from cedola.market.state.terms import settlement_date, tick_size


class NoPrice(CedolaError):
    """A row gives none."""


class Prices(NamedTuple):
    bid: Price
    ask: Price

    def facing(self, side: v1.Side.ValueType) -> Price:
        """For a member on this side."""
        return self.ask if side == v1.SIDE_BUY else self.bid


class BondToday(NamedTuple):
    bond: Bond
    tick: Price
    settles: date


class Calendar(Section):
    """Each bond's tick and settlement date: today's or, after the close, the next session's."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._bonds: dict[str, BondToday] = {}

    def of(self, isin: str) -> BondToday:
        listing, known = self._market.listings[isin], self._bonds.get(isin)
        if known is None or known.bond is not listing.bond:
            venue = self._market.venue
            day = venue.pricing_date(self._market.now)
            tick = tick_size(venue.rules, listing.bond.maturity_date, day)
            settles = settlement_date(venue.rules, listing, day)
            known = self._bonds[isin] = BondToday(listing.bond, tick, settles)
        return known

    @applies(v1.SessionChanged, v1.ClosureAnnounced)
    def _forget(self, change: object, now: Instant) -> None:
        self._bonds.clear()


Points = tuple[tuple[str, str], ...]
"""A curve's tenors and yields."""


class Pricer:
    """For one state of one sheet."""

    def __init__(self, market: Market, calendar: Calendar, sheet: Sheet) -> None:
        self._calendar, self._sheet = calendar, sheet
        self._price_max = market.limits.price_max
        self._curves: dict[tuple[str, date], Callable[[date], Rate]] = {}

    def prices(self, isin: str) -> Prices:
        row, today = self._sheet.rows[isin], self._calendar.of(isin)
        if spread := row.spread_bps:
            mid = self._curve(row.curve, today.settles)(today.bond.maturity_date) + _bps(spread)
            prices = _around_yield(today, mid - _bps(row.skew), _bps(row.width))
        elif row.price:
            twice_mid = 2 * (parse_price(row.price) + parse_price(row.skew or "0"))
            width, tick = parse_price(row.width), today.tick
            bid = (twice_mid - width) // (2 * tick) * tick
            prices = Prices(bid, -((-twice_mid - width) // (2 * tick)) * tick)
        else:
            mid = parse_yield(row.yield_percent, "yield_percent")
            prices = _around_yield(today, mid - _bps(row.skew), _bps(row.width))
        if not 0 < prices.bid < prices.ask <= self._price_max * PRICE_SCALE:
            raise NoPrice(f"{isin} gets no price above 0 and at most {self._price_max:,}")
        return prices

    def prices_if_any(self, isin: str) -> Prices | None:
        try:
            return self.prices(isin) if isin in self._sheet.rows else None
        except NoPrice:
            return None

    def _curve(self, name: str, settles: date) -> Callable[[date], Rate]:
        curve = self._curves.get((name, settles))
        if curve is None:
            points = tuple((it.tenor, it.yield_percent) for it in self._sheet.curves[name].points)
            curve = self._curves[name, settles] = _yields_along(points, settles)
        return curve


@lru_cache(maxsize=16)
def _yields_along(points: Points, settles: date) -> Callable[[date], Rate]:
    """A preview, the change itself and the screens all read the same curve at the same dates."""
    parsed = ((parse_tenor(t, "tenor"), parse_yield(y, "yield_percent")) for t, y in points)
    return lru_cache(maxsize=1 << 13)(YieldCurve(parsed, settles).at)


@lru_cache(maxsize=1 << 15)
def _around_yield(today: BondToday, mid: Rate, width: Rate) -> Prices:
    """Cached, as a price is wanted again for each screen, and to compare with the next one."""
    bond, tick, settles = today
    if not RATE_MIN < mid - width < mid + width < RATE_MAX:
        raise NoPrice(f"{bond.isin} gets no price at a yield of {format_yield(mid)}%")
    bid = Decimal(10 * mid + 5 * width).scaleb(-RATE_DECIMALS - 1)
    ask = Decimal(10 * mid - 5 * width).scaleb(-RATE_DECIMALS - 1)
    try:
        return Prices(
            price_on_tick(bond, bid, settles, tick, is_bid=True),
            price_on_tick(bond, ask, settles, tick, is_bid=False),
        )
    except NoYield as unknown:
        raise NoPrice(f"{unknown}; give it a price") from None


def quote_of(row: v1.SheetRow, prices: Prices | None, bids_only: bool) -> v1.SetQuoteRequest:
    """With no prices it has no level, which withdraws the bond's quote."""
    quote = v1.SetQuoteRequest(isin=row.isin)
    if prices and row.bid_quantity:
        quote.bids.add(price=format_price(prices.bid), quantity=row.bid_quantity)
    if prices and row.ask_quantity and not bids_only:
        quote.asks.add(price=format_price(prices.ask), quantity=row.ask_quantity)
    return quote


def shifted_row(row: v1.SheetRow, today: BondToday, move: Rate) -> v1.SheetRow:
    shifted = copied(row)
    if row.spread_bps:
        shifted.spread_bps = format_bps(_bps(row.spread_bps) + move)
    elif row.yield_percent:
        shifted.yield_percent = format_yield(parse_yield(row.yield_percent, "yield") + move)
    elif move:
        percent = move / 10**RATE_DECIMALS
        price = price_after_move(today.bond, parse_price(row.price), percent, today.settles)
        if price is None:
            raise NoPrice(f"{row.isin} has no yield to shift; set its price, or leave it out")
        shifted.price = format_price(price)
    return shifted


def shifted_curve(curve: v1.Curve, move: Rate) -> v1.Curve:
    shifted = copied(curve)
    for point in shifted.points:
        point.yield_percent = format_yield(parse_yield(point.yield_percent, "yield") + move)
    return shifted


@lru_cache(maxsize=1 << 14)
def _bps(text: str) -> Rate:
    return parse_bps(text or "0", "bps")
