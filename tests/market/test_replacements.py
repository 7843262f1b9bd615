"""Replacing an order in one step (rule O6)."""

import pytest

from cedola import v1
from cedola.limits import Limits
from tests.market.floor import OTHER, Floor, story
from tests.rehearsal import BTP, BTP_TERMS, as_dict


def waiting(floor):
    return [(order.client_order_id, order.leaves) for order in floor.market.orders]


def partly_filled(rules="ddt", **options):
    """The order a has bought 2,000 of 5,000 at 100."""
    floor = Floor(rules, **options)
    floor.quote(asks="2000@100")
    floor.buy("a", 5000, "100")
    return floor


def test_an_order_that_has_just_filled_is_not_bought_twice():
    floor = Floor()
    floor.buy("a", 5000, "99")
    floor.quote(asks="50000@99")
    assert floor.replace("a", "b", "BUY", 5000, "99.50") == ["ORDER_NOT_OPEN"]
    assert floor.outcome.rejected.client_order_id == "a"
    assert floor.market.trades.last_id == 1


def test_the_quantity_includes_what_has_filled_under_every_earlier_id():
    floor = partly_filled()
    floor.quote(asks="1000@100.10")
    assert floor.replace("a", "b", "BUY", 6000, "100.10") == [
        "a becomes b 4000",
        "b buys 1000@100.10 from DESK",
    ]
    assert story(floor.outcome.events) == ["a becomes b 4000", "b buys 1000@100.10 from DESK"]
    floor.quote(asks="50000@100.20")
    assert floor.replace("b", "c", "BUY", 6000) == [
        "b becomes c 3000",
        "c buys 3000@100.20 from DESK",
    ]
    assert floor.last("order_replaced").filled_quantity == 3000
    assert waiting(floor) == []


@pytest.mark.parametrize("quantity", [1000, 2000])
def test_a_quantity_at_or_below_what_is_filled_ends_the_order(quantity):
    floor = partly_filled()
    floor.quote(asks="50000@100.10")
    assert floor.replace("a", "b", "BUY", quantity, "100.10") == ["a becomes b 0"]
    assert waiting(floor) == []
    assert floor.market.usage.committed["ALFA"] == 2000
    assert floor.cancel("b", "BUY", quantity, "100.10") == ["ORDER_NOT_OPEN"]


@pytest.mark.parametrize(
    ("quantity", "price", "first"),
    [
        (2000, "99", "new"),
        (2000, "99.000", "new"),
        (3000, "99", "other"),
        (4000, "99", "other"),
        (2000, "99.01", "other"),
    ],
)
def test_only_a_smaller_quantity_keeps_its_place(quantity, price, first):
    floor = Floor()
    floor.buy("a", 3000, "99")
    floor.buy("other", 3000, "99")
    floor.replace("a", "new", "BUY", quantity, price)
    assert waiting(floor)[0][0] == first
    assert floor.quote(asks="1000@99")[1] == f"{first} buys 1000@99.00 from DESK"


@pytest.mark.parametrize("recover", [False, True])
def test_an_order_that_kept_its_place_is_also_first_to_be_cancelled(recover):
    floor = Floor(recover=recover)
    for order_id in "ab":
        floor.buy(order_id, 3000, "99")
    floor.replace("a", "c", "BUY", 1000, "99")
    assert floor.act("cancel_all_orders", "ALFA")[1:] == ["cancelled c 1000", "cancelled b 3000"]


@pytest.mark.parametrize(
    ("original", "terms", "reason"),
    [
        ("z", {}, "UNKNOWN_ORDER"),
        ("a", {"by": "BETA"}, "UNKNOWN_ORDER"),
        ("a", {"side": "SELL"}, "CANCEL_MISMATCH"),
        ("a", {"isin": OTHER}, "CANCEL_MISMATCH"),
        ("a", {"quantity": 0}, "OFF_LOT"),
        ("a", {"quantity": 4500}, "OFF_LOT"),
        ("a", {"price": "100.005"}, "OFF_TICK"),
        ("a", {"price": ""}, "NO_QUOTE"),
        ("a", {"price": "103.01"}, "OUTSIDE_CLOSE_BAND"),
        ("a", {"price": "102.01"}, "OUTSIDE_LAST_BAND"),
        ("a", {"order_id": "a"}, "DUPLICATE_ID"),
    ],
)
def test_a_refused_replacement_leaves_the_order_as_it_was(original, terms, reason):
    floor = partly_filled()
    terms = {"order_id": "b", "side": "BUY", "quantity": 4000, "price": "100"} | terms
    assert floor.replace(original, **terms) == [reason]
    assert waiting(floor) == [("a", 3000)]
    assert floor.cancel("a", "BUY", 5000, "100") == ["cancelled a 3000"]


def test_it_needs_an_open_market_and_an_active_member():
    floor = partly_filled()
    floor.act("halt_market")
    assert floor.replace("a", "b", "BUY", 4000, "100") == ["MARKET_CLOSED"]
    floor.act("suspend_member", member_id="ALFA")
    assert floor.replace("a", "c", "BUY", 4000, "100") == ["MEMBER_NOT_ACTIVE"]


def test_limits_count_the_order_once():
    floor = partly_filled(limits=Limits(open_orders_max=1))
    floor.act("set_limit", limit={"max_daily_quantity": 7000})
    assert floor.replace("a", "b", "BUY", 8000, "100") == ["LIMIT_EXCEEDED"]
    assert floor.replace("a", "c", "BUY", 7000, "100") == ["a becomes c 5000"]
    floor.cancel("c", "BUY", 7000, "100")
    assert floor.market.usage.committed["ALFA"] == 2000


def test_what_is_left_must_be_whole_lots_after_the_lot_has_changed():
    floor = partly_filled()
    floor.do("admin", "amend_instrument", instrument=BTP_TERMS | {"lot": 3000})
    assert floor.replace("a", "b", "BUY", 6000, "100") == ["OFF_LOT"]
    assert "4,000 would be left" in floor.why


def test_o3_a_market_order_is_given_its_limit_anew():
    floor = Floor("melt")
    floor.quote(asks="2000@100 1000@100.01 9000@100.02")
    floor.buy("a", 5000)
    assert floor.replace("a", "b", "BUY", 4000) == [
        "a becomes b 2000",
        "b buys 1000@100.01 from DESK",
    ]
    assert floor.last("order_replaced").converted_price == "100.01"


def test_o5_the_new_id_is_remembered_like_any_order():
    floor = partly_filled()
    floor.quote(asks="1000@100.10")
    floor.replace("a", "b", "BUY", 6000, "100.10")
    first = as_dict(floor.outcome)
    assert floor.replace("a", "b", "BUY", 6000, "100.1") == []
    assert as_dict(floor.outcome) == first | {"duplicate": True}
    assert floor.replace("b", "b", "BUY", 6000, "100.10") == ["DUPLICATE_ID"]
    assert floor.buy("b", 6000, "100.10") == ["DUPLICATE_ID"]
    assert floor.cancel("a", "BUY", 5000, "100") == ["ORDER_NOT_OPEN"]

    assert floor.replace("b", "c", "BUY", 6500, "100.10") == ["OFF_LOT"]
    assert floor.replace("b", "c", "BUY", 6500, "100.10") == []
    assert floor.outcome.rejected.reason == v1.REJECT_REASON_OFF_LOT
    assert floor.cancel("c", "BUY", 6500, "100.10") == ["UNKNOWN_ORDER"]
    assert floor.until("17:30")[-1] == "expired b 3000"


def test_a_malformed_replacement_is_not_recorded():
    floor = partly_filled()
    terms = {"client_order_id": "b", "isin": BTP, "side": "SIDE_BUY", "quantity": 4000}
    assert "original_client_order_id: is missing" in floor.refusal("ALFA", "replace_order", **terms)
    assert floor.replace("a", "b", "BUY", 4000, "100") == ["a becomes b 2000 in place"]
