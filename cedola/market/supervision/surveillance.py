"""Alerts on conduct that a supervisor should look into (rules S9 and Q8). They stop nothing."""

from decimal import Decimal

from cedola import v1
from cedola.amounts import Price, divide_half_up, format_price, parse_price
from cedola.instants import SECOND, from_timestamp, to_datetime
from cedola.market.market import Market
from cedola.market.notices import supervisors
from cedola.market.registry import follows, when_due
from cedola.market.state.listings import Listing
from cedola.market.state.surveillance import LAPSE_TIMER, LAPSE_TOPIC, WINDOW_TIMER
from cedola.market.trading.bands import inside_band
from cedola.market.trading.closing_price import closing_price_so_far
from cedola.trades import dealer_of, member_of

OFF_MARKET_ALERTS_MAX = 100
"""About one member in a day, so that a stale mid cannot bury every other alert."""

_BONDS_NAMED_MAX = 5


@when_due(LAPSE_TIMER)
def lapse_goes_on(market: Market, key: str) -> None:
    """Those that began together, as when a desk drops out, make one alert."""
    dealer_id, isin = key.split(" ")
    lapses = market.controls.lapses
    start = lapses[dealer_id, isin].start_time
    isins = sorted(
        it.isin for it in lapses.values() if it.dealer_id == dealer_id and it.start_time == start
    )
    bonds = ", ".join(isins) if len(isins) <= _BONDS_NAMED_MAX else f"{len(isins):,} bonds"
    since = to_datetime(from_timestamp(start), market.venue.zone)
    text = (
        f"{dealer_id} has shown no bid of the minimum size for "
        f"{(market.now - from_timestamp(start)) // SECOND:,} s, since {since:%H:%M:%S}, in {bonds}."
    )
    only = isin if len(isins) == 1 else ""
    _raise(market, v1.Alert(topic=LAPSE_TOPIC, text=text, isin=only, isins=isins), dealer_id)


@follows(v1.Trade)
def watch_trade(market: Market, trade: v1.Trade) -> None:
    """An order trades at the book's own price, so only a composite mid can show it to be off."""
    if trade.method == v1.TRADE_METHOD_ORDER and not trade.composite_mid:
        return
    listing, widths = market.listings[trade.isin], market.rules.surveillance.off_market_percent
    mid = parse_price(trade.composite_mid) if trade.composite_mid else _book_mid(listing)
    price, member_id, topic = parse_price(trade.price), member_of(trade), "off_market_trade"
    if not (widths and mid) or _is_near(price, mid, widths.of(listing.instrument.asset_class)):
        return
    earlier = market.surveillance.raised_today[f"{topic} {member_id}"]
    if earlier >= OFF_MARKET_ALERTS_MAX:
        return
    deal = f"{'bought' if trade.side == v1.SIDE_BUY else 'sold'} {trade.quantity:,} {trade.isin}"
    text = (
        f"Trade {trade.trade_id}: {member_id} {deal} with {dealer_of(trade)} at {trade.price}, "
        f"{_distance(price, mid)} the mid of {format_price(mid)}."
    )
    if earlier + 1 == OFF_MARKET_ALERTS_MAX:
        text += f" Further such trades of {member_id} raise no alert today."
    alert = v1.Alert(topic=topic, text=text, isin=trade.isin, trade_id=trade.trade_id)
    _raise(market, alert, member_id)


@when_due(WINDOW_TIMER)
def open_closing_window(market: Market, key: str) -> None:
    opened = v1.ClosingWindowOpened()
    for listing in market.listings.by_isin.values():
        if isinstance(close := closing_price_so_far(market, listing), v1.ClosingPrice):
            opened.isins.append(close.isin)
            opened.prices.append(close.price)
    market.emit(opened)


@follows(v1.ClosingPrice)
def watch_close(market: Market, close: v1.ClosingPrice) -> None:
    listing, price = market.listings[close.isin], parse_price(close.price)
    previous = parse_price(listing.history[-1].previous_close or "0")
    width_ppm = market.terms.band_ppm(listing, "close")
    if previous and width_ppm and not inside_band(price, previous, width_ppm):
        text = (
            f"{close.isin} closed at {close.price} on {close.trade_date}, outside the day's band: "
            f"{_distance(price, previous)} {format_price(previous)}. The next session's band "
            "centres on it, unless a reference price is set before the opening."
        )
        _raise(market, v1.Alert(topic="close_outside_band", text=text, isin=close.isin))
    if not close.restated:
        _watch_last_minutes(market, listing, close, previous)


def _watch_last_minutes(
    market: Market, listing: Listing, close: v1.ClosingPrice, previous: Price
) -> None:
    rules, price = market.rules.surveillance, parse_price(close.price)
    before = market.surveillance.early_closes.get(close.isin) or previous
    widths = rules.close_move_percent
    if not (widths and before) or _is_near(
        price, before, widths.of(listing.instrument.asset_class)
    ):
        return
    text = (
        f"{close.isin} closed at {close.price}, {_distance(price, before)} the "
        f"{format_price(before)} at which it stood {rules.close_window_s:,} s before the close"
    )
    alert, firm = v1.Alert(topic="close_moved", isin=close.isin), ""
    if close.basis == v1.CLOSING_BASIS_VWAP:
        start = market.now - rules.close_window_s * SECOND
        late = (it for it in market.trades.tape(close.isin) if it.time >= start)
        pull = 1 if price > before else -1
        mover = max(late, key=lambda it: pull * (it.price - before) * it.quantity, default=None)
        if mover and (trade := market.outcomes.trade(mover.trade_id)):
            alert.trade_id, firm = trade.trade_id, member_of(trade)
            text += f". Trade {trade.trade_id}, of {firm} with {dealer_of(trade)}, moved it most"
    else:
        bid, ask = listing.book.best_bid, listing.book.best_ask
        if level := (bid or ask) if price > before else (ask or bid):
            firm = level.dealer_id
            text += f". It rests on the quote of {firm}"
    alert.text = f"{text}."
    _raise(market, alert, firm)


@follows(v1.LastLookEnded)
def watch_last_looks(market: Market, ended: v1.LastLookEnded) -> None:
    rules, counts, dealer_id = market.rules.surveillance, market.surveillance, ended.dealer_id
    refused, total = counts.last_looks_refused[dealer_id], counts.last_looks[dealer_id]
    if not rules.last_looks_refused or refused < rules.last_looks_refused:
        return
    if refused * 100 >= rules.last_looks_refused_percent * total:
        text = (
            f"{dealer_id} has refused, countered or let time out {refused:,} of its {total:,} "
            "last looks today."
        )
        _raise_once_a_day(market, "last_looks_refused", text, dealer_id)


@follows(v1.OrderCancelled, v1.OrderReplaced, v1.OrderExpired)
def watch_orders(
    market: Market, ended: v1.OrderCancelled | v1.OrderReplaced | v1.OrderExpired
) -> None:
    """Counted as orders end unfilled, so that one that trades or waits pays nothing for it."""
    _count_orders(market, ended.member_id)


@follows(v1.Rejected)
def watch_refusals(market: Market, rejected: v1.Rejected) -> None:
    _count_orders(market, market.sender)


def _count_orders(market: Market, member_id: str) -> None:
    ratio = market.rules.surveillance.orders_per_trade
    orders = market.outcomes.orders_today[member_id]
    if ratio and orders > ratio and orders > ratio * market.usage.trade_counts[member_id]:
        trades = market.usage.trade_counts[member_id]
        text = (
            f"{member_id} has sent {orders:,} orders today, refused ones and replacements "
            f"included, for {trades:,} {'trade' if trades == 1 else 'trades'}."
        )
        _raise_once_a_day(market, "orders_per_trade", text, member_id)


def _raise_once_a_day(market: Market, topic: str, text: str, firm: str) -> None:
    if not market.surveillance.raised_today[f"{topic} {firm}"]:
        _raise(market, v1.Alert(topic=topic, text=text), firm)


def _raise(market: Market, alert: v1.Alert, firm: str = "") -> None:
    """The firm that it is about never hears of it."""
    alert.alert_id, alert.member_id = market.alerts.last_id + 1, firm
    market.emit(alert, *supervisors(market))


def _book_mid(listing: Listing) -> Price:
    bid, ask = listing.book.best_bid, listing.book.best_ask
    return divide_half_up(bid.price + ask.price, 2) if bid and ask else 0


def _is_near(price: Price, reference: Price, percent: Decimal) -> bool:
    return inside_band(price, reference, int(percent * 10_000))


def _distance(price: Price, reference: Price) -> str:
    hundredths = divide_half_up(abs(price - reference) * 10_000, reference)
    return f"{hundredths // 100}.{hundredths % 100:02}% {'above' if price > reference else 'below'}"
