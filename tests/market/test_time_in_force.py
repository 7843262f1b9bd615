"""Immediate-or-cancel and fill-or-kill orders (rule O7)."""

import json

import pytest

from cedola.limits import Limits
from tests.cli.terminal import cedola
from tests.market.floor import Floor, levels, order, story
from tests.rehearsal import BTP, BTP_TERMS, as_dict

IOC = {"time_in_force": "TIME_IN_FORCE_IMMEDIATE_OR_CANCEL"}
FOK = {"time_in_force": "TIME_IN_FORCE_FILL_OR_KILL"}


def test_an_immediate_order_takes_what_it_can_and_its_retry_tells_the_same():
    floor = Floor()
    floor.quote(asks="1000@100 1000@100.10 1000@100.20")
    told = floor.buy("a", 5000, "100.10", **IOC)
    assert told == [
        "accepted a",
        "a buys 1000@100.00 from DESK",
        "a buys 1000@100.10 from DESK",
        "cancelled a 3000",
    ]
    first = floor.outcome
    assert story(first.events) == told
    assert floor.market.usage.committed["ALFA"] == 2000
    floor.buy("b", 1000, "99", **IOC)
    assert floor.buy("a", 5000, "100.10", **IOC) == []
    assert as_dict(floor.outcome) == as_dict(first) | {"duplicate": True}
    assert (
        floor.buy("a", 5000, "100.10") == floor.buy("a", 5000, "100.10", **FOK) == ["DUPLICATE_ID"]
    )


@pytest.mark.parametrize("immediate", [IOC, FOK])
def test_it_passes_the_checks_of_any_order_and_never_waits(immediate):
    floor = Floor(limits=Limits(open_orders_max=1))
    floor.buy("waits", 1000, "98")
    assert floor.buy("a", 1000, **immediate) == ["NO_QUOTE"]
    assert floor.buy("b", 1000, "100", **immediate) == ["accepted b", "cancelled b 1000"]
    assert floor.quote(asks="1000@100") == ["DESK quotes"]
    assert floor.buy("c", 1000, **immediate) == ["accepted c", "c buys 1000@100.00 from DESK"]


def test_the_day_may_be_named_or_left_out():
    floor = Floor()
    assert floor.buy("a", 1000, "99", time_in_force="TIME_IN_FORCE_DAY") == ["accepted a"]
    assert floor.buy("a", 1000, "99") == []
    assert floor.outcome.duplicate
    assert floor.buy("b", 1000, "99", time_in_force=9) == []
    assert "time_in_force: must be one of" in floor.why


@pytest.mark.parametrize(
    ("rules", "quote", "price", "fills"),
    [
        ("ddt", {"asks": "2000@100 1000@100.10"}, "100.10", True),
        ("ddt", {"asks": "2000@100 1000@100.10"}, "100.09", False),
        ("ddt", {"asks": "1000@100 1000@100.10"}, "", False),
        ("ddt", {"asks": "2000@99 1000@100.98"}, "", True),
        ("ddt", {"asks": "2000@99 1000@100.99"}, "", False),  # The first fill moves the band.
        ("ddt", {"asks": "1000@99 1000@100.50 1000@102"}, "", True),  # And so does the second.
        ("ddt", {"asks": "2000@102 1000@103.01"}, "", False),
        ("ddt", {"asks": "2000@100 1000@100.10", "max_trades": 1}, "", False),
        ("ddt", {"asks": "2000@100 1000@100.10", "max_trades": 2}, "", True),
        ("melt", {"asks": "2000@100 1000@100.10"}, "", False),  # Rule O3.
    ],
)
def test_a_fill_or_kill_order_fills_whole_or_leaves_the_book_alone(rules, quote, price, fills):
    floor = Floor(rules)
    floor.quote(**quote)
    told = floor.buy("a", 3000, price, **FOK)
    traded = sum(event.trade.quantity for event in floor.outcome.events)
    assert traded == (3000 if fills else 0)
    assert fills or told == ["accepted a", "cancelled a 3000"]


def test_a_fill_or_kill_order_counts_the_older_orders_that_its_own_fills_would_free():
    floor = Floor("extends = 'ddt'\nquotes.spread_max = false")
    floor.trade_at("101")
    floor.sell("old", 1000, "99", by="BETA")
    floor.quote(asks="1000@100 1000@101.50")
    assert floor.buy("free", 2000, **FOK)[-1] == "free buys 1000@101.50 from DESK"
    # The bid is outside the band until a fill at 100. A fill at the bid then shuts 101.50 out.
    assert floor.quote(bids="50000@99", asks="1000@100 1000@101.50") == ["DESK quotes"]
    assert floor.buy("a", 2000, **FOK) == ["accepted a", "cancelled a 2000"]
    assert floor.buy("b", 2000, **IOC) == [
        "accepted b",
        "b buys 1000@100.00 from DESK",
        "old sells 1000@99.00 to DESK",
        "cancelled b 1000",
    ]
    assert "old sells 1000@99.00 to DESK" not in story(floor.outcome.events)


def test_o6_to_o8_in_a_scenario(tmp_path):
    commands = [
        ("admin", "admit_member", {"member_id": "DESK", "role": "ROLE_DEALER"}),
        ("admin", "admit_member", {"member_id": "ALFA", "role": "ROLE_MEMBER"}),
        ("admin", "admit_instrument", {"instrument": BTP_TERMS}),
        ("DESK", "set_quote", {"isin": BTP, "asks": levels("1000@100")}),
        ("ALFA", "submit_order", order("a", "BUY", 2000, **FOK)),
        ("ALFA", "submit_order", order("b", "BUY", 2000, "99")),
        ("ALFA", "replace_order", order("c", "BUY", 3000, "100", original_client_order_id="b")),
        ("ALFA", "cancel_all_orders", {}),
    ]
    time = {"time": "2026-04-01T10:00:00+02:00"}
    lines = (json.dumps(time | {"sender": by, kind: fields}) for by, kind, fields in commands)
    (tmp_path / "day.jsonl").write_text("\n".join(lines))
    printed = cedola(f"simulate {tmp_path / 'day.jsonl'}").objects
    assert [list(event)[-1] for event in printed[-7:]] == [
        *("order_accepted", "order_cancelled", "order_accepted", "order_replaced", "trade"),
        *("all_orders_cancelled", "order_cancelled"),
    ]
