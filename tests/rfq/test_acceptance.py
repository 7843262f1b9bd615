"""Rules R4 to R6, and what may race an acceptance."""

import pytest

from tests.rehearsal import BTP, BTP_TERMS, as_dict
from tests.rfq.floor import (
    BTP_2036,
    MILLION,
    SWITCH,
    bodies,
    buy,
    endings,
    fills,
    kinds,
    last_looks,
    rome,
    sell,
)


def test_r4_a_live_answer_trades_at_once(floor):
    floor.ask(account_type="ACCOUNT_TYPE_OWN")
    floor.at("10:00:02")
    [answered] = bodies(floor.answer("SUD", "99.5"), "rfq_answered")
    assert answered.answer.net_cash == "-1001913.00"
    floor.at("10:00:31.999999")
    events = floor.accept("SUD")
    assert kinds(events) == ["answer_accepted", "trade", *["rfq_ended"] * 4]
    assert as_dict(events[1].trade) == {
        "trade_id": "1",
        "isin": BTP,
        "price": "99.50",
        "quantity": "1000000",
        "buyer_id": "ALFA",
        "seller_id": "SUD",
        "side": "SIDE_BUY",
        "method": "TRADE_METHOD_RFQ",
        "rfq_id": "r1",
        "account_type": "ACCOUNT_TYPE_OWN",
        "entry_time": "2026-04-01T08:00:00Z",
        "trade_time": "2026-04-01T08:00:31.999999Z",
        "trade_date": "2026-04-01",
        "settlement_date": "2026-04-07",
        "currency": "EUR",
        "accrued_per_100": "0.69130",
        "principal_amount": "995000.00",
        "accrued_amount": "6913.00",
        "settlement_amount": "1001913.00",
    }
    assert endings(events) == {
        "": "FILLED",
        "NORD": "UNDISCLOSED",
        "SUD": "FILLED",
        "EST": "UNDISCLOSED",
    }


def test_r4_a_revision_never_trades_unseen(floor):
    floor.ask()
    floor.answer("SUD", "99.5")
    floor.answer("SUD", "99.6")
    assert floor.accept("SUD", 1, refused=True) == (
        "ANSWER_REVISED: the answer of SUD is now version 2, at 99.60"
    )
    seen = [{"dealer_id": "SUD", "version": 1}]
    assert floor.accept(seen=seen, refused=True).startswith("ANSWER_REVISED")
    assert floor.accept("SUD", 0, refused=True).startswith("INVALID_REQUEST: version")
    seen.append({"dealer_id": "SUD", "version": 2})
    assert fills(floor.accept(seen=seen)) == [("SUD", BTP, MILLION, "99.60")]


def test_r4_a_smaller_answer_leaves_the_rest_open(floor):
    floor.ask(buy(2 * MILLION))
    floor.answer("NORD", "100.2")
    floor.answer("SUD", "100.1", quantity=1_200_000)
    assert kinds(floor.accept()) == ["answer_accepted", "trade"]
    assert floor.accept("SUD", refused=True).startswith("NO_ANSWER")
    assert fills(floor.accept()) == [("NORD", BTP, 800_000, "100.20")]


@pytest.mark.parametrize(
    ("legs", "prices", "fields", "refusal"),
    [
        ([buy()], [], {}, "INVALID_ANSWER: give one price for each leg: 1, not 0"),
        (SWITCH, ["100"], {}, "INVALID_ANSWER: give one price for each leg: 2, not 1"),
        (SWITCH, ["100", "96"], {"quantity": 500_000}, "INVALID_ANSWER: with several legs"),
        ([buy()], ["100"], {"quantity": 1_001_000}, "INVALID_ANSWER: 1,001,000 is more"),
        ([buy()], ["100"], {"quantity": 600_001}, "OFF_LOT"),
        (SWITCH, ["100", "96.0005"], {}, f"OFF_TICK: {BTP_2036}"),
        ([buy()], ["0"], {}, "INVALID_REQUEST: prices[0]"),
        ([buy()], ["1e2"], {}, "INVALID_REQUEST: prices[0]"),
        ([buy()], ["100"], {"live_s": -1}, "INVALID_REQUEST: live_s"),
    ],
)
def test_r4_an_answer_must_fit(floor, legs, prices, fields, refusal):
    floor.ask(*legs)
    assert floor.answer("SUD", *prices, refused=True, **fields).startswith(refusal)


@pytest.mark.parametrize(("leg", "worse"), [(buy(), "100.001"), (sell(), "99.999")])
def test_r5_best_is_price_and_then_time(floor, leg, worse):
    floor.ask(leg)
    floor.answer("NORD", worse)
    floor.answer("SUD", "100")
    floor.answer("EST", "100")
    floor.answer("SUD", "100")  # A revision goes to the back.
    assert fills(floor.accept()) == [("EST", BTP, MILLION, "100.00")]


def test_r5_any_answer_may_be_accepted(floor):
    floor.ask()
    floor.answer("NORD", "101")
    floor.answer("SUD", "100")
    assert fills(floor.accept("NORD")) == [("NORD", BTP, MILLION, "101.00")]


def test_r5_best_for_a_package_is_net_cash(floor):
    floor.ask(*SWITCH)
    floor.answer("NORD", "100.00", "96.00")
    floor.answer("SUD", "100.15", "96.08")  # 1,500 dearer to buy, and 1,600 more for the sale.
    floor.answer("EST", "100.30", "96.15")
    events = floor.accept()
    assert fills(events) == [("SUD", BTP, MILLION, "100.15"), ("SUD", BTP_2036, 2_000_000, "96.08")]
    assert [trade.package_id for trade in bodies(events, "trade")] == [1, 1]


def test_r5_no_leg_trades_if_the_last_is_outside_its_band(ddt):
    ddt.ask(buy(), sell(isin=BTP_2036))
    ddt.answer("DESK", "100", "98")
    ddt.record("101", buy(isin=BTP_2036), member_id="BETA")
    assert ddt.accept(refused=True).startswith(f"OUTSIDE_LAST_BAND: {BTP_2036}")


def test_r5_a_daily_limit_counts_all_the_legs(floor):
    floor.ask(*SWITCH)
    floor.answer("SUD", "100", "96")
    floor.do("admin", "set_limit", limit={"member_id": "ALFA", "max_daily_quantity": 2_999_999})
    assert floor.accept(refused=True).startswith("LIMIT_EXCEEDED")
    assert floor.ask(*SWITCH, rfq_id="r2", refused=True).startswith("LIMIT_EXCEEDED")
    floor.do("admin", "set_limit", limit={"member_id": "ALFA", "max_daily_quantity": 3_000_000})
    assert len(fills(floor.accept())) == 2


@pytest.fixture
def waiting(floor):
    """SUD's answer stopped being live at 10:00:30, and was accepted then."""
    floor.ask()
    floor.answer("SUD", "100")
    floor.answer("EST", "100.5", live_s=180)
    floor.at("10:00:30")
    [event] = floor.accept()
    assert rome(event.answer_accepted.last_look.deadline_time) == "2026-04-01 10:00:35"
    return floor


def test_r6_confirming_at_the_last_instant(waiting):
    waiting.at("10:00:34.999999")
    assert fills(waiting.decide("SUD", "CONFIRM")) == [("SUD", BTP, MILLION, "100.00")]
    assert kinds(waiting.outcome.events) == ["last_look_ended", "trade", "rfq_ended"]
    assert waiting.at("10:10") == []


def test_r6_silence_is_a_time_out(waiting):
    assert last_looks(waiting.at("10:00:35")) == ["TIMED_OUT"]
    assert waiting.decide("SUD", "CONFIRM", refused=True).startswith("WRONG_STATE")
    assert fills(waiting.accept()) == [("EST", BTP, MILLION, "100.50")]


def test_r6_refusing_removes_the_answer_but_not_the_dealer(waiting):
    assert last_looks(waiting.decide("SUD", "REFUSE")) == ["REFUSED"]
    assert waiting.accept("SUD", refused=True).startswith("NO_ANSWER")
    waiting.answer("SUD", "100.2")
    assert fills(waiting.accept("SUD", 2)) == [("SUD", BTP, MILLION, "100.20")]


def test_r6_a_counter_is_a_new_answer(waiting):
    assert waiting.decide("SUD", "CONFIRM", prices=["101"], refused=True).startswith("INVALID_REQ")
    assert waiting.decide("SUD", "COUNTER", prices=["1.0001"], refused=True).startswith("OFF_TICK")
    events = waiting.decide("SUD", "COUNTER", prices=["100.1"], live_s=10)
    assert kinds(events) == ["last_look_ended", "rfq_answered"]
    assert waiting.accept("SUD", 1, refused=True).startswith("ANSWER_REVISED")
    assert fills(waiting.accept("SUD", 2)) == [("SUD", BTP, MILLION, "100.10")]


def test_r6_the_lapse_cuts_a_last_look_short(floor):
    floor.ask()
    floor.answer("SUD", "100", live_s=0)
    floor.at("10:02:58")
    floor.accept()
    events = floor.at("10:03")
    assert (last_looks(events), endings(events)[""]) == (["TIMED_OUT"], "LAPSED")
    assert floor.decide("SUD", "CONFIRM", refused=True).startswith("RFQ_NOT_OPEN")


def test_r6_a_last_look_holds_both_parties_and_nobody_else(waiting):
    for refusal in (
        waiting.accept("EST", refused=True),
        waiting.withdraw(refused=True),
        waiting.answer("SUD", "101", refused=True),
        waiting.decline("SUD", refused=True),
    ):
        assert refusal.startswith("LAST_LOOK_PENDING")
    assert waiting.decide("EST", "CONFIRM", refused=True).startswith("WRONG_STATE")
    waiting.answer("NORD", "99")
    waiting.decline("EST")
    assert fills(waiting.decide("SUD", "CONFIRM")) == [("SUD", BTP, MILLION, "100.00")]


@pytest.mark.parametrize("decision", ["CONFIRM", "REFUSE", "COUNTER"])
def test_r6_a_decision_meant_for_one_acceptance_does_not_decide_the_next(waiting, decision):
    waiting.at("10:00:35")
    waiting.answer("SUD", "99", live_s=0)
    waiting.accept("SUD", version=2)
    prices = ["101"] * (decision == "COUNTER")
    assert waiting.decide("SUD", decision, prices=prices, answer_version=1, refused=True) == (
        "WRONG_STATE: the acceptance that is waiting is of version 2 of your answer, not 1 "
        "(rule R6)"
    )
    events = waiting.decide("SUD", "CONFIRM", answer_version=2)
    assert fills(events) == [("SUD", BTP, MILLION, "99.00")]


@pytest.mark.parametrize("is_counter", [False, True])
@pytest.mark.parametrize(
    ("given", "live_until"), [("00:40", "10:00:40"), ("02:00", "10:01:00"), ("00:30", None)]
)
def test_r4_an_answer_that_was_held_up_is_not_live_past_its_time(
    waiting, is_counter, given, live_until
):
    offer = {"live_s": 30, "live_until_time": f"2026-04-01T08:{given}Z"}
    if is_counter:
        *_, event = waiting.decide("SUD", "COUNTER", prices=["101"], **offer)
    else:
        *_, event = waiting.answer("NORD", "101", **offer)
    answer = event.rfq_answered.answer
    end = rome(answer.live_until_time)[11:] if answer.HasField("live_until_time") else None
    assert end == live_until


def test_r6_a_confirmation_trades_only_what_is_left(floor):
    floor.ask()
    floor.answer("NORD", "100", quantity=600_000)
    floor.answer("SUD", "100.1", live_s=0)
    floor.accept()
    assert floor.accept()[0].answer_accepted.last_look.quantity == 400_000
    events = floor.decide("SUD", "CONFIRM")
    assert (fills(events), endings(events)[""]) == ([("SUD", BTP, 400_000, "100.10")], "FILLED")


ACTS = {
    "halt": ("halt_market", {}),
    "member": ("suspend_member", {"member_id": "ALFA"}),
    "dealer": ("suspend_member", {"member_id": "SUD"}),
    "bond": ("suspend_instrument", {"isin": BTP}),
    "bids only": (
        "exclude_instrument",
        {"isin": BTP, "exclusion_date": "2026-05-04", "bids_only": True},
    ),
    "terms": ("amend_instrument", {"instrument": BTP_TERMS | {"coupon_percent": "3.9"}}),
}


@pytest.mark.parametrize("act", ACTS)
def test_an_act_of_supervision_interrupts_a_last_look(waiting, act):
    kind, fields = ACTS[act]
    events = waiting.do("admin", kind, reason="test", **fields)
    assert last_looks(events) == ["INTERRUPTED"]
    assert endings(events).get("") == (None if act == "dealer" else "SUPERVISION")
    for party in "ALFA", "SUD":
        assert last_looks(waiting.heard_by(party)) == ["INTERRUPTED"]
    waiting.decide("SUD", "CONFIRM", refused=True)
    assert last_looks(waiting.at("10:10")) == []


@pytest.mark.parametrize("act", ACTS)
def test_an_acceptance_just_after_an_act_of_supervision_does_not_trade(floor, act):
    floor.ask(*SWITCH)
    floor.answer("SUD", "100", "96")
    kind, fields = ACTS[act]
    floor.do("admin", kind, reason="test", **fields)
    expected = {"member": "MEMBER_NOT_ACTIVE", "dealer": "NO_ANSWER"}.get(act, "RFQ_NOT_OPEN")
    assert floor.accept("SUD", refused=True).startswith(expected)


def test_an_act_leaves_other_requests_alone(floor):
    floor.ask(sell())
    floor.ask(buy(isin=BTP_2036), member="BETA")
    for act in "bids only", "dealer":
        kind, fields = ACTS[act]
        assert endings(floor.do("admin", kind, reason="test", **fields)) == {}
    assert len(list(floor.market.rfqs)) == 2


def test_whatever_comes_just_after_an_acceptance_is_too_late(floor):
    floor.ask()
    floor.answer("SUD", "100")
    floor.answer("EST", "100")
    floor.accept("SUD")
    for refusal in (
        floor.accept("SUD", refused=True),
        floor.accept("EST", refused=True),
        floor.withdraw(refused=True),
        floor.answer("SUD", "101", refused=True),
        floor.decline("SUD", refused=True),
    ):
        assert refusal.startswith("RFQ_NOT_OPEN")


def test_a_trade_that_moves_the_band_lets_a_waiting_order_fill(ddt):
    ddt.do("DESK", "set_quote", isin=BTP, asks=[{"price": "101", "quantity": 10_000}])
    ddt.do("BETA", "submit_order", client_order_id="b1", **buy(20_000))
    ddt.record("99")
    ddt.do("DESK", "set_quote", isin=BTP, asks=[{"price": "101", "quantity": 10_000}])
    ddt.ask()
    ddt.answer("DESK", "100")
    assert fills(ddt.accept()) == [
        ("DESK", BTP, MILLION, "100.00"),
        ("DESK", BTP, 10_000, "101.00"),
    ]
    assert len(fills(ddt.outcome.events)) == 1
