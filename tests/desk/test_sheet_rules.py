"""What the engine does with a sheet, whatever the quote service asks of it (rules Q8 to Q10)."""

import pytest

from cedola import v1
from cedola.instants import MINUTE
from cedola_quote.guards import quote_doubts
from tests.market.floor import OTHER, Floor, levels
from tests.rehearsal import BTP

SIZES = {"bid_quantity": 1_000_000, "ask_quantity": 1_000_000}
ROW = {"isin": BTP, "price": "100", "width": "0.2"} | SIZES
ON_CURVE = {"isin": OTHER, "spread_bps": "10", "width": "2"} | SIZES
CURVE = {"points": [{"tenor": "10Y", "yield_percent": "3.8"}]}


def quote(isin=BTP, bid="99.90", ask="100.10"):
    return {"isin": isin, "bids": levels(f"1000000@{bid}"), "asks": levels(f"1000000@{ask}")}


class Desk(Floor):
    def __init__(self, rules="ddt", **options):
        super().__init__(rules, "2026-03-02 07:00", **options)
        self.list_bond(isin=OTHER)
        self.at("2026-04-01 09:00")

    @property
    def sheet(self):
        return self.market.sheets.of("DESK")

    def update(self, *quotes, **change):
        given = {"change": change} if change else {}
        return self.act("send_sheet", "DESK", version=self.sheet.version, quotes=quotes, **given)

    def go_live(self):
        both = {"rows": [ROW, ON_CURVE], "curves": [CURVE], "started_isins": [BTP, OTHER]}
        self.update(quote(), quote(OTHER), **both)
        assert self.shown == set(self.sheet.live) == {BTP, OTHER}
        return self

    @property
    def shown(self):
        firm = {listing.isin for listing in self.market.listings.quoted_by("DESK")}
        return firm | {it for it, by in self.market.indications.prices.items() if "DESK" in by}

    def cause(self, isin=BTP):
        return v1.StopCause.Name(self.sheet.stop_causes[isin]).removeprefix("STOP_CAUSE_")


def test_q9_a_row_is_quoted_only_once_it_is_started():
    desk = Desk()
    assert desk.update(quote(), rows=[ROW]) == ["sheet_sent", "sheet_changed"]
    assert desk.update(quote(), started_isins=[BTP])[-1] == "mass_quote_set"
    assert desk.buy("a", 1000)[-1] == "a buys 1000@100.10 from DESK"


def test_q9_a_refused_price_takes_the_old_one_down_until_a_good_one_comes():
    desk = Desk().go_live()
    assert desk.update(quote(bid="97", ask="99.50"))[1:] == [
        "DESK withdraws 1: REQUESTED",
        "sheet_quotes_judged",
    ]
    assert desk.sheet.problems == {BTP: "the spread is 2.50, and may be at most 2.00"}
    assert (desk.shown, BTP in desk.sheet.live) == ({OTHER}, True)
    desk.update(quote())
    assert (desk.shown, desk.sheet.problems) == ({BTP, OTHER}, {})


def test_q9_a_change_worked_out_from_another_version_is_refused():
    desk = Desk().go_live()
    assert desk.act("send_sheet", "DESK", version=0, quotes=[quote()]) == ["WRONG_STATE"]


def test_q9_removing_a_row_takes_only_the_sheets_own_quote_down():
    desk = Desk().go_live()
    desk.quote("50000@99", isin=OTHER)
    desk.update(removed_isins=[BTP, OTHER])
    assert (desk.shown, desk.sheet.rows) == ({OTHER}, {})


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"rows": [ROW | {"width": "0"}]}, f"rows[{BTP}].width: 0 must be above 0"),
        ({"rows": [ROW | {"bid_quantity": 1500}]}, "1,500 is not 0 or a multiple of the lot"),
        ({"rows": [ROW | {"curve": "btp"}]}, "is only for a row with a spread"),
        ({"rows": [ROW, ROW]}, "comes twice"),
        ({"rows": [{"isin": BTP, "width": "1"}]}, "give a price, a yield or a spread"),
        ({"rows": [ON_CURVE | {"curve": "bund"}]}, "needs the curve 'bund'"),
        ({"curves": [{}]}, f"{OTHER} has a spread, and needs a curve"),
        ({"curves": [{"points": [{"tenor": "10", "yield_percent": "3"}]}]}, "is not a tenor"),
        (
            {"curves": [{"points": [{"tenor": it, "yield_percent": "3"} for it in ("1Y", "12M")]}]},
            "12M comes twice",
        ),
        ({"policy": {"max_age_s": 86_401}}, "must be from 0 to 86,400"),
        ({"policy": {"last_look_tolerance": "-0.01"}}, "must be from 0 to 100"),
        ({"started_isins": ["IT0005611741"]}, "is not on the sheet"),
    ],
)
def test_q9_a_bad_change_does_nothing(change, said):
    desk = Desk(recover=False).go_live()
    assert desk.update(quote(bid="99"), **change) == []
    assert said in desk.why


@pytest.mark.parametrize("rules", ["ddt", "bondvision"])
def test_q10_each_row_goes_stale_by_its_own_input_and_stays_stopped(rules):
    desk = Desk(rules).go_live()
    desk.at("09:10")
    desk.update(curves=[CURVE])
    desk.at("09:14:59.999999")
    assert desk.shown == {BTP, OTHER}
    desk.at("09:15")
    assert (desk.shown, desk.cause()) == ({OTHER}, "STALE")
    desk.at("09:25")
    desk.update(quote(), quote(OTHER), rows=[ROW], curves=[CURVE])
    assert desk.shown == set()


def test_q10_a_shorter_age_takes_effect_before_any_quote():
    desk = Desk().go_live()
    desk.buy("waits", 1000, "100")
    desk.at("09:02")
    assert desk.update(quote(ask="100"), policy={"max_age_s": 60})[2:] == [
        "sheet_stopped",
        "DESK withdraws 2: EXPIRED",
    ]


@pytest.mark.parametrize("rules", ["ddt", "bondvision"])
@pytest.mark.parametrize(
    ("sender", "kind", "fields", "left", "cause"),
    [
        ("DESK", "withdraw_quotes", {}, set(), "WITHDRAWN"),
        ("DESK", "withdraw_quotes", {"isins": [BTP]}, {OTHER}, "WITHDRAWN"),
        ("@quote", "stop_sheets", {}, set(), "RESTART"),
        ("admin", "halt_market", {"reason": "x"}, set(), "SUPERVISION"),
        ("admin", "suspend_instrument", {"isin": BTP, "reason": "x"}, {OTHER}, "SUPERVISION"),
        ("admin", "suspend_member", {"member_id": "DESK", "reason": "x"}, set(), "SUPERVISION"),
    ],
)
def test_q10_a_refill_on_its_way_cannot_bring_a_stopped_row_back(
    rules, sender, kind, fields, left, cause
):
    desk = Desk(rules).go_live()
    desk.do(sender, kind, **fields)
    desk.update(quote(), quote(OTHER))
    assert (desk.shown, set(desk.sheet.live), desk.cause()) == (left, left, cause)


@pytest.mark.parametrize("kind", ["set_quote", "mass_quote"])
def test_q10_a_quote_by_hand_stops_its_row_and_stands(kind):
    desk, own = Desk().go_live(), quote(bid="99.50")
    desk.do("DESK", kind, **own if kind == "set_quote" else {"quotes": [own]})
    desk.update(quote())
    desk.at("10:00")
    assert (desk.shown, desk.cause()) == ({BTP}, "QUOTED_BY_HAND")
    assert desk.sell("a", 1000)[-1] == "a sells 1000@99.50 to DESK"


def test_q10_the_close_takes_its_price_from_live_rows_and_none_is_live_next_day():
    desk = Desk().go_live()
    desk.update(quote(bid="99.70"), policy={"max_age_s": 86_400})
    assert "close 99.90000 MID" in desk.until("17:30")
    assert desk.update(started_isins=[BTP]) == ["MARKET_CLOSED"]
    desk.at("2026-04-02 08:45")
    assert (desk.sheet.live, desk.cause(), set(desk.sheet.rows)) == ({}, "CLOSE", {BTP, OTHER})


def test_nobody_else_hears_of_a_sheet_an_inventory_or_a_hedge():
    desk = Desk("mts-cash")
    desk.admit("DEALER", "RIVAL")
    before = {it: len(desk.heard_by(it)) for it in ("RIVAL", "ALFA")}
    desk.go_live()
    desk.do("DESK", "set_inventory", holdings=[{"isin": BTP, "quantity": 5}])
    rate = {"dv01": "-1", "currency": "EUR", "tenor": "5Y"}
    desk.do("DESK", "set_hedge", hedge={"hedge_id": "h", "rate": rate})
    desk.at("10:00")
    assert {it: len(desk.heard_by(it)) for it in before} == before


def warnings(floor):
    return [it.band_warning.text for it in floor.heard_by("DESK") if it.HasField("band_warning")]


def test_q8_a_dealer_is_told_once_that_it_is_outside_and_then_that_it_is_back():
    floor = Floor()
    floor.quote("50000@97", "50000@97.20")
    assert warnings(floor) == []
    floor.quote("50000@86.40", "50000@86.60")
    floor.quote("50000@86.45", "50000@86.60")
    floor.do("DESK", "mass_quote", quotes=[quote()])
    assert warnings(floor) == [
        "your bid cannot trade: 86.40 is more than 3% from the previous close of 100.00; "
        "allowed 97.00 to 103.00",
        "",
    ]


def test_q8_it_is_told_when_a_band_moves_away_from_its_quote():
    floor = Floor()
    floor.quote("50000@99", "1000@100 1000@102.50")
    floor.buy("a", 1000)
    floor.do("admin", "set_bands", bands={"isin": BTP, "last_band_percent": "5"}, reason="x")
    outside, back = warnings(floor)
    assert outside.startswith("your ask cannot trade: 102.50 is more than 2% from the last trade")
    assert back == ""


def sizes(desk):
    standing = desk.market.listings[BTP].book.quotes["DESK"]
    return [sum(level.quantity for level in side) for side in (standing.bids, standing.asks)]


def test_q11_a_refill_that_a_fill_overtakes_is_held_to_the_position():
    desk = Desk().go_live()
    desk.update(policy={"max_position": 1_500_000})
    desk.buy("a", 400_000)
    refill = quote()  # There is room for it, until the next order.
    desk.buy("b", 500_000)
    desk.update(refill)
    assert sizes(desk) == [1_000_000, 100_000]


def test_q11_the_rest_of_a_bid_too_small_to_quote_does_not_take_the_ask_down():
    desk = Desk().go_live()
    desk.update(policy={"max_position": 1_500_000})
    desk.sell("a", 990_000)
    desk.buy("b", 100_000)
    desk.update(quote())
    assert (sizes(desk), desk.sheet.problems) == ([0, 1_000_000], {})


REQUEST = {"member_id": "ALFA", "rfq_id": "r"}
ANSWER = {"answer": REQUEST | {"prices": ["100.10"], "live_s": 10}}
CONFIRMATION = {"decision": REQUEST | {"decision": "LAST_LOOK_DECISION_CONFIRM"}}


@pytest.mark.parametrize("reply", [ANSWER, CONFIRMATION])
@pytest.mark.parametrize(
    ("meanwhile", "cause"),
    [
        (lambda desk: desk.sell("a", 100_000), None),
        (lambda desk: desk.do("DESK", "withdraw_quotes"), "has stopped"),
        (lambda desk: desk.quote("50000@99"), "has stopped"),
        (lambda desk: (desk.buy("a", 1000), desk.update(quote(ask="100.11"), rows=[ROW])), "past"),
    ],
)
def test_q11_a_reply_on_its_way_lands_only_if_the_desk_would_still_give_it(reply, meanwhile, cause):
    desk = Desk(recover=False).go_live()
    desk.update(policy={"max_position": 3_000_000})  # The request, and the ask that stands.
    legs = [{"isin": BTP, "side": "SIDE_BUY", "quantity": 2_000_000}]
    desk.do("ALFA", "request_quote", rfq_id="r", legs=legs)
    if reply is CONFIRMATION:
        desk.do("DESK", "answer_rfq", **ANSWER["answer"] | {"live_s": 0})
        desk.do("ALFA", "accept_answer", rfq_id="r", best=True)
    meanwhile(desk)
    if cause:
        assert cause in desk.refusal("DESK", "send_sheet", version=desk.sheet.version, **reply)
    else:
        events = desk.do("DESK", "send_sheet", version=desk.sheet.version, **reply)
        assert any(it.HasField("rfq_answered" if reply is ANSWER else "trade") for it in events)


def test_q11_an_automatic_answer_never_replaces_the_dealers_own():
    desk = Desk(recover=False).go_live()
    legs = [{"isin": BTP, "side": "SIDE_BUY", "quantity": 2_000_000}]
    desk.do("ALFA", "request_quote", rfq_id="r", legs=legs)
    desk.do("DESK", "answer_rfq", prices=["100.30"], **REQUEST)
    assert "yourself" in desk.refusal("DESK", "send_sheet", version=desk.sheet.version, **ANSWER)


def test_a_retry_that_is_worked_out_afresh_gets_the_first_outcome():
    """As when the first was still on its way, so that the quote service had not heard of it."""
    desk = Desk().go_live()
    call = {"request_id": "r", "version": desk.sheet.version, "call_digest": "AQID"}
    first, again = ({"rows": [ROW | {"set_time": f"2026-04-01T07:00:0{s}Z"}]} for s in (1, 9))
    desk.do("DESK", "send_sheet", change=first, **call)
    assert desk.do("DESK", "send_sheet", change=again, **call) == []
    assert desk.outcome.duplicate
    other = call | {"call_digest": "BAUG"}
    assert desk.act("send_sheet", "DESK", change=again, **other) == ["DUPLICATE_ID"]


@pytest.mark.parametrize("rules", ["ddt", "bondvision"])
def test_q10_no_row_outlives_a_leap_of_the_clock(rules):
    desk = Desk(rules).go_live()
    desk.update(quote(bid="97", ask="99.50"))  # Under `ddt` it is live with no quote.
    desk.market.wall_time, desk.market.clock_leap = desk.market.now, 2 * MINUTE
    desk.do("admin", "confirm_clock", time="2026-04-01T07:02:00Z", reason="x")
    assert (desk.shown, desk.sheet.live, desk.cause()) == (set(), {}, "SUPERVISION")


def test_d2_a_preview_tells_nothing_of_a_rivals_hidden_quote():
    floor = Floor("mts-cash", at="2026-04-01 07:45")
    floor.admit("DEALER", "RIVAL")
    floor.quote("50000@99", "50000@100", by="RIVAL")

    def doubts():
        floor.market.sender = "DESK"
        crossing = v1.SetQuoteRequest(isin=BTP, bids=levels("50000@100"))
        return [it.text for it in quote_doubts(floor.market, crossing)]

    assert doubts() == []
    floor.at("08:00")
    assert doubts() == ["the best bid is at or above another dealer's ask"]
