"""Rule Q7."""

import random
from datetime import timedelta

import pytest

from cedola import v1
from cedola.limits import Limits
from cedola.market.state import outcomes
from cedola.market.trading.new_quotes import read_together
from cedola.mass_quotes import single_quotes
from tests.market.floor import OTHER, THIRD, Floor, levels, short
from tests.marketdata.screens import Screen
from tests.rehearsal import BTP, saved

BONDS = (BTP, OTHER, THIRD)
DEALERS = ("DESK", "D2")
RULES = """
extends = "mts-cash"
trading = { tick = 0.25 }
quotes = { duty = true, bid_min = 2000, spread_max = 4 }
bands = { close_percent = 3, last_percent = 1 }
"""


def quote(bids="", asks="", isin=BTP, **fields):
    return {"isin": isin, "bids": levels(bids), "asks": levels(asks)} | fields


def refusals(floor):
    acknowledged = floor.outcome.events[-1].mass_quote_acknowledged
    return [(it.index, it.reason, it.text) for it in acknowledged.refusals]


def any_quote(chance, now):
    mid = 100 + chance.randint(-6, 6) / 4
    bids, asks = (
        [
            {"price": f"{mid + sign * step / 4:.2f}", "quantity": 1000 * chance.randint(1, 6)}
            for step in sorted(chance.sample(range(1, 11), chance.randint(0, 3)))
        ]
        for sign in (-1, 1)
    )
    made = {"isin": chance.choice(BONDS), "bids": bids, "asks": asks}
    if chance.random() < 0.2:
        made["max_trades"] = chance.randint(-1, 2)
    if chance.random() < 0.2:
        made["expire_time"] = (now + timedelta(seconds=chance.randint(-30, 300))).isoformat()
    faults = (
        {"isin": "IT0000000000"},
        {"isin": ""},
        {"bids": asks, "asks": bids},
        {"bids": [{"price": "99.01", "quantity": 3000}]},
        {"asks": [{"price": "101", "quantity": 1500}]},
        {"asks": [{"price": "cheap", "quantity": 1000}]},
        {"asks": [{"yield_percent": "3.7", "quantity": 1000}]},
        {"asks": [{"yield_percent": "3.7", "price": "101", "quantity": 1000}]},
        {"asks": [{"price": "101"}]},
        {"asks": [{"quantity": 1000}]},
        {"asks": [{"price": "101", "quantity": 10**15}]},
        {"asks": [{"price": f"{101 + step}", "quantity": 1000} for step in range(6)]},
    )
    return made | chance.choice(faults) if chance.random() < 0.2 else made


def send_singly(floor, dealer, quotes):
    refused = []
    for index, fields in enumerate(quotes):
        floor.send(dealer, "set_quote", **fields)
        if floor.outcome.HasField("rejected"):
            refused.append((index, floor.outcome.rejected.reason, floor.outcome.rejected.text))
    return refused


def seen(floor, screen):
    """All but how the commands were recorded, and the numbers that depend on that."""
    state = saved(floor.market)
    for name in "outcomes", "outcomes.log", "sequences":
        del state[name]
    state["band_warnings"].sort()
    frames = [*screen.new("print"), *map(screen.book, BONDS)]
    return {
        "state": state,
        "feed": [frame | {"sequence": None} for frame in frames],
        "trades": [event.trade for event in floor.events if event.HasField("trade")],
        "quotes": [
            (event.time, it)
            for event in floor.events
            for it in [event.quote_set] * event.HasField("quote_set")
            + single_quotes(event.mass_quote_set)
        ],
    }


@pytest.mark.parametrize("seed", range(6))
def test_a_mass_quote_does_what_its_quotes_would_do_one_by_one(seed):
    chance, reasons = random.Random(seed), set()
    singly, at_once = floors = [Floor(RULES, "2026-04-01 07:58", recover=it) for it in (0, 1)]
    for floor in floors:
        floor.admit("DEALER", "D2")
        for isin in BONDS[1:]:
            floor.list_bond(isin=isin)
    screens = [Screen(floor) for floor in floors]
    for step in range(40):
        time = singly.time + timedelta(seconds=chance.randint(1, 60))
        side, isin = chance.choice(("buy", "sell")), chance.choice(BONDS)
        order = (f"o{step}", 1000 * chance.randint(1, 9), f"{100 + chance.randint(-3, 3) / 4:.2f}")
        for floor in floors:
            floor.at(f"{time:%H:%M:%S}")
            getattr(floor, side)(*order, isin=isin)
        dealer = chance.choice(DEALERS)
        quotes = [any_quote(chance, time) for _ in range(chance.randint(0, 7))]
        at_once.do(dealer, "mass_quote", quotes=quotes)
        assert refusals(at_once) == send_singly(singly, dealer, quotes)
        assert seen(at_once, screens[1]) == seen(singly, screens[0])
        reasons |= {reason for _, reason, _ in refusals(at_once)}
    assert len(reasons) > 4
    assert singly.market.trades.last_id > 10


def test_well_formed_quotes_are_read_together():
    quotes = [quote("2000@99 1000@98", "3000@101", max_trades=2), quote(asks="4000@102")]
    read = read_together(Floor(RULES).market, [v1.SetQuoteRequest(**it) for it in quotes])
    assert [(it.bids, it.ask_quantities, it.max_trades) for it in read] == [
        ([99_000_000, 98_000_000], [3000], 2),
        ([], [4000], 0),
    ]


def test_it_is_one_event_and_its_answer_lists_only_the_refusals():
    floor = Floor(RULES)
    floor.list_bond(isin=OTHER)
    floor.buy("waiting", 1000, "100.25")
    quotes = [quote(asks="1000@100.25"), quote(asks="1500@100", isin=OTHER), quote(isin="x" * 99)]
    assert floor.act("mass_quote", "DESK", quotes=quotes) == [
        "mass_quote_received",
        "mass_quote_set",
        "waiting buys 1000@100.25 from DESK",
        "mass_quote_acknowledged",
    ]
    _, trade, last = floor.outcome.events
    assert trade.trade.quantity == 1000
    assert [
        (it.index, it.isin, short(v1.RejectReason, it.reason))
        for it in last.mass_quote_acknowledged.refusals
    ] == [(1, OTHER, "OFF_LOT"), (2, "", "INVALID_REQUEST")]


def test_a_retry_gets_the_first_answer_and_refills_nothing():
    floor = Floor()
    request = {"request_id": "m", "quotes": [quote(asks="1000@100.05"), quote(asks="1@100")]}
    floor.do("DESK", "mass_quote", **request)
    first = list(floor.outcome.events)
    floor.buy("all", 1000)
    assert floor.send("DESK", "mass_quote", **request) == []
    assert floor.outcome.duplicate
    assert list(floor.outcome.events) == first
    assert floor.market.listings[BTP].book.best_ask is None


def test_remembered_refusals_are_bounded(monkeypatch):
    monkeypatch.setattr(outcomes, "MASS_QUOTE_BYTES_MAX", 1 << 20)
    floor = Floor(recover=False)
    request = {"quotes": [quote(asks="1@100")] * 1000}
    floor.do("DESK", "mass_quote", request_id="0", **request)
    for number in range(1, outcomes.MASS_QUOTE_BYTES_MAX // floor.outcome.ByteSize() + 2):
        floor.do("DESK", "mass_quote", request_id=str(number), **request)
    assert floor.market.outcomes.of_request("DESK", "0") is None
    assert floor.market.outcomes.of_request("DESK", "5")


def test_too_many_quotes_or_the_wrong_sender_are_refused_whole():
    floor = Floor(limits=Limits(batch_commands_max=2))
    assert floor.refusal("DESK", "mass_quote", quotes=[quote()] * 3) == (
        "INVALID_REQUEST: quotes: has more than the limit of 2 in a batch"
    )
    assert floor.refusal("ALFA", "mass_quote", quotes=[quote()]).startswith("NOT_PERMITTED")
