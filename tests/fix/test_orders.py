"""Orders, their fills and their status, through a real venue."""

import pytest

from tests.fix.floor import bust
from tests.fix.peer import BOND, TIME, change, order, stamp
from tests.fix.quickfix import through_quickfix
from tests.rehearsal import BTP

pytestmark = pytest.mark.asyncio(loop_scope="module")

TOTALS = 150, 39, 38, 14, 151, 6


async def prepare(venue):
    await venue.open_market(size=10**10)


async def asks(venue, *levels):
    """DESK's offers. With none, its usual quote."""
    if not levels:
        return await venue.quote(10**10)
    bids, offers = [{"price": "99.90", "quantity": 10**6}], []
    offers += ({"price": price, "quantity": quantity} for price, quantity in levels)
    return await venue.do("DESK", "set_quote", isin=BTP, bids=bids, asks=offers)


@through_quickfix
async def test_a_fill_has_its_cash_and_settlement(floor):
    member = await floor.member()
    new = await member.ask("D", order("o1", "50000.0", "100.50", more="1=FUND|528=P"), "8")
    fill = await member.expect("8")
    assert new.pick(*TOTALS) == ("0", "0", "50000", "0", "50000", "0")
    assert fill.pick(*TOTALS) == ("F", "2", "50000", "50000", "0", "100.10")
    assert fill.pick(11, 1, 48, 22, 54, 423, 44) == ("o1", "FUND", BTP, "4", "1", "1", "100.50")
    assert fill.pick(32, 31, 75, 64, 15) == ("50000", "100.10", "20260401", "20260407", "EUR")
    # 65 of the period's 181 days, at 1.925 for the half year: 0.69130 per 100.
    assert fill.pick(381, 159, 118) == ("50050.00", "345.65", "50395.65")
    assert fill[453] == [{448: "DESK", 447: "D", 452: "17"}]
    assert fill[60] == "20260401-08:00:00.000"
    assert (fill[37], int(fill[17])) == (new[17], int(new[17]) + 1)


@pytest.mark.parametrize(
    ("body", "code", "reason"),
    [
        (order("x", 50_500), 13, "OFF_LOT"),
        (order("x", "50000.5"), 13, "OFF_LOT"),
        (order("x", -1000), 13, "OFF_LOT"),
        (order("x", "9" * 30), 99, "INVALID_REQUEST"),
        (order("x", price="100.001"), 99, "OFF_TICK"),
        (order("x", price="100.0000001"), 99, "INVALID_REQUEST"),
        (order("x", bond="55=IT0000000000"), 1, "UNKNOWN_INSTRUMENT"),
        (order("x", bond=f"55=[N/A]|48={BTP}|22=1"), 1, "UNKNOWN_INSTRUMENT"),
        (order("x" * 65), 99, "INVALID_REQUEST"),
        (order("caff\xe8"), 99, "INVALID_REQUEST"),
        (order("x").replace("40=1", "40=2"), 99, "INVALID_REQUEST"),
        (order("x").replace("40=1", "40=3"), 11, "UNSUPPORTED"),
        (order("x", side=5), 11, "UNSUPPORTED"),
        *(
            (order("x", more=more), 11, "UNSUPPORTED")
            for more in "59=1 423=9 18=G 110=1000 111=1000 64=20260410 44=100 15=USD 63=1".split()  # noqa: SIM905
        ),
    ],
)
async def test_a_refusal_says_why(floor, body, code, reason):
    member = await floor.member()
    refusal = await member.ask("D", body, "8", _150=8, _39=8, _37="NONE", _151=0, _103=code)
    assert refusal[58].startswith(f"{reason}: ")
    assert await member.drain() == []


@pytest.mark.parametrize(
    ("kind", "msg_type", "body"),
    [
        ("", "AF", "584={}|585=7"),
        ("", "x", "320={}|559=4"),
        ("PRICES", "V", "262={}|263=0|264=0|267=1|269=0|146=1|55=[N/A]"),
    ],
)
async def test_an_id_that_every_answer_would_repeat_is_bounded(floor, kind, msg_type, body):
    peer = await floor.logged_on(await floor.admit(), kind)
    refusal = await peer.ask(msg_type, body.format("x" * 65), "j", _372=msg_type, _380=0)
    assert refusal[58].endswith("is longer than the limit of 64 characters")


async def test_answers_keep_the_order_of_their_messages(floor):
    member = await floor.member()
    bodies = order("a", price=99), order("b", price=10**9), order("c", more="18=G")
    member.write(b"".join(member.frame("D", it) for it in (*bodies, order("d", price=99))))
    answers = [it.pick(11, 150) for it in await member.drain()]
    assert answers == [("a", "0"), ("b", "8"), ("c", "8"), ("d", "0")]


async def test_an_id_is_used_once(floor):
    member, body = await floor.member(), order("o1", price=99)
    first = await member.ask("D", body, "8", _150=0)
    for again in body, order("o1", 60_000, 99), order("o1", more="18=G"):
        await member.ask("D", again, "8", _150=8, _103=6, _39=0, _37=first[37])
    member.send("D", body, header=f"43=Y|122={stamp()}")
    member.send("D", body, header="97=Y")
    assert [it.pick(150, 39, 17) for it in await member.drain()] == [("I", "0", "0")]


async def test_a_bad_order_under_the_id_of_a_replacement_leaves_that_standing(floor):
    member = await floor.member()
    first = await member.ask("D", order("o1", price=99), "8", _150=0)
    await member.ask("G", change("o2", "o1", "38=60000|40=2|44=99"), "8", _150=5)
    await member.ask("D", order("o2", more="18=G"), "8", _150=8, _103=6, _39=0, _37=first[37])


async def test_a_cancel_that_is_sent_again_is_a_repeat_though_its_order_is_known_by_then(floor):
    member, cancel = await floor.member(), change("c1", "o1")
    member.write(member.frame("D", order("o1", price=99)) + member.frame("F", cancel))
    assert [it[150] for it in await member.drain()] == ["0", "4"]
    member.send("F", cancel, header=f"43=Y|122={stamp()}")
    member.send("F", cancel, header="97=Y")
    assert [it.pick(35, 150, 39) for it in await member.drain()] == [("8", "I", "4")]


async def test_a_cancel_needs_no_price_even_for_an_order_not_yet_answered(floor):
    member = await floor.member()
    member.write(
        member.frame("D", order("o1", price="099.0"))
        + member.frame("G", change("o2", "o1", "38=60000|40=2|44=98.5"))
        + member.frame("F", change("c1", "o2", "38=60000"))
    )
    reports = await member.drain()
    assert [it.pick(150, 39, 11, 41, 38, 44, 151) for it in reports] == [
        ("0", "0", "o1", None, "50000", "99.00", "50000"),
        ("5", "0", "o2", "o1", "60000", "98.50", "60000"),
        ("4", "4", "c1", "o2", "60000", "98.50", "0"),
    ]
    assert len({it[37] for it in reports}) == 1
    for known_as in "o1", "o2", "c1":
        await member.ask("H", f"11={known_as}|{BOND}|54=1", "8", _150="I", _39=4, _11=known_as)


@through_quickfix
async def test_a_change_that_is_refused_leaves_the_order_standing(floor):
    member = await floor.member()
    await member.ask("D", order("o1", price=99), "8")
    await member.ask("F", change("c1", "none"), "9", _434=1, _102=1, _39=8, _37="NONE")
    await member.ask("F", change("c2", "o1", "38=1000"), "9", _434=1, _102=99, _39=0)
    await member.ask("F", change("c2", "o1"), "9", _102=6, _39=0, _11="c2", _41="o1")
    await member.ask("G", change("r1", "o1", "38=500|40=2|44=99"), "9", _434=2, _102=99, _39=0)
    await member.ask("G", change("r2", "o1", "38=1000|40=2|44=99|59=3"), "9", _434=2, _39=0)
    await member.ask("F", change("c3", "o1"), "8", _150=4)
    await member.ask("F", change("c3", "o1"), "9", _102=6, _39=4)
    await member.ask("F", change("c4", "o1"), "9", _102=0, _39=4)


@through_quickfix
async def test_totals_follow_fills_a_bust_and_a_replacement(floor, venue):
    member = await floor.member()
    await asks(venue, ("100.10", 10_000), ("100.20", 20_000))
    member.send("D", order("o1", 100_000, "100.30"))
    _, first, second = await member.drain()
    assert second.pick(*TOTALS) == ("F", "1", "100000", "30000", "70000", "100.166667")
    await bust(venue, first[527])
    busted, restated = await member.drain()
    assert busted.pick(*TOTALS, 19, 32) == (
        *("H", "1", "100000", "20000", "70000", "100.20"),
        *(first[17], "10000"),
    )
    assert restated.pick(*TOTALS, 378) == ("D", "1", "90000", "20000", "70000", "100.20", "5")
    assert restated[17] == f"{busted[17]}.2"
    replaced = await member.ask("G", change("o2", "o1", "38=50000|40=2|44=99"), "8")
    assert replaced.pick(*TOTALS) == ("5", "1", "50000", "20000", "30000", "100.20")
    await member.ask("F", change("c1", "o2", "38=50000"), "8", _150=4, _14=20000, _151=0)
    await asks(venue)


@through_quickfix
async def test_immediate_orders(floor, venue):
    member = await floor.member()
    await asks(venue, ("100.10", 10_000))
    member.send("D", order("kill", more="59=4"))
    member.send("D", order("now", more="59=3"))
    assert [it.pick(11, 150, 14, 151) for it in await member.drain()] == [
        *(("kill", "0", "0", "50000"), ("kill", "4", "0", "0")),
        *(("now", "0", "0", "50000"), ("now", "F", "10000", "40000"), ("now", "4", "10000", "0")),
    ]
    await asks(venue)


@through_quickfix
async def test_mass_status_and_mass_cancel(floor):
    member = await floor.member()
    await member.ask("AF", "584=m0|585=7", "8", _150="I", _39=8, _103=5, _584="m0", _912="Y")
    for name in "zya":
        await member.ask("D", order(name, price=99), "8")
    member.send("AF", f"584=m1|585=1|{BOND}")
    assert [it.pick(11, 584, 17, 912) for it in await member.drain()] == [
        (name, "m1", "0", last) for name, last in zip("zya", "NNY", strict=True)
    ]
    await member.ask("AF", "584=m2|585=3", "j", _379="m2")
    await member.ask("q", f"11=q0|530=3|{TIME}", "r", _531=0, _532=0)
    await member.ask("q", f"11=q1|530=7|{TIME}", "r", _531=7, _533=3, _11="q1")
    assert [it.pick(11, 150) for it in await member.drain()] == [(it, "4") for it in "zya"]


async def test_orders_go_with_the_line_only_if_the_logon_asked(floor):
    member = await floor.member()
    await member.ask("D", order("o1", price=99), "8")
    member.drop()
    await member.log_on(more="95=20|96=CANCEL_ON_DISCONNECT")
    assert await member.drain() == []
    copy = await floor.logged_on(member.member_id, "COPY")
    member.drop()
    assert (await copy.until("8", _150=4))[-1][11] == "o1"


@through_quickfix
async def test_business_by_grpc_is_reported_and_all_is_copied(floor, venue):
    member = await floor.member()
    name = member.member_id
    await member.ask("D", order("fix", price=99, more="1=FUND"), "8")
    await venue.buy(name, client_order_id="grpc")
    entered = {"client_order_id": "waits", "isin": BTP, "side": "SIDE_BUY", "quantity": 1000}
    await venue.do(name, "submit_order", **entered, limit_price="99")
    # Refused, under a `request_id` that is also the id of a FIX order.
    await venue.send(name, "cancel_order", **entered, request_id="fix")
    member.send("F", change("c1", "waits"))
    member.send("F", change("c2", "fix"))
    reports = await member.drain()
    assert [it.pick(35, 11, 39) for it in reports] == [
        *(("8", "grpc", "0"), ("8", "grpc", "2"), ("8", "waits", "0"), ("9", "fix", "0")),
        *(("8", "c1", "4"), ("8", "c2", "4")),
    ]
    copy = await floor.logged_on(name, "COPY")
    copies = await copy.drain()
    assert {it.pick(797, 50) for it in copies} == {("Y", "COPY")}
    assert [it.pick(17, 11, 41, 1, 14) for it in copies[1:]] == [
        it.pick(17, 11, 41, 1, 14) for it in reports if it[35] == "8"
    ]
    await copy.ask("D", order("no"), "j", _380=3)


@through_quickfix
async def test_other_types_and_other_roles_types_are_refused(floor):
    member = await floor.member()
    await member.ask("AB", "11=x", "j", _380=3, _372="AB", _45=2)
    await member.ask("S", f"117=q|{BOND}|132=99|134=50000", "j", _380=6, _379="q")
    member.send("j", "372=8|380=0")
    assert await member.drain() == []


@through_quickfix
async def test_an_allocation_is_reported_to_both_parties(floor):
    member = await floor.member(sub_accounts=["A", "B"])
    desk = await floor.logged_on("DESK", "COPY")
    await member.ask("D", order("o1"), "8")
    fill = await member.expect("8")

    def split(alloc_id, parts, exec_id=fill[17], kind=0):
        return (
            f"70={alloc_id}|71={kind}|626=2|857=0|124=1|32=50000|17={exec_id}|54=1|{BOND}|"
            f"53=50000|6=100.10|75=20260401|78=2|{parts}"
        )

    await member.ask("J", split("a1", "79=A|80=20000|79=C|80=30000"), "P", _87=1, _88=0)
    await member.ask("J", split("a2", "79=A|80=20000|79=B|80=20000"), "P", _87=1, _88=8)
    await member.ask("J", split("a3", "79=A|80=20000|79=B|80=30000", 0), "P", _87=1, _88=10)
    await member.ask("J", split("a4", "79=A|80=20000|79=B|80=30000"), "P", _87=0, _70="a4")
    report = await member.expect("AS", _70="a4", _71=0, _54=1, _118=fill[118])
    assert report[78] == [
        {79: "A", 80: "20000", 154: "20158.26", 742: "138.26"},
        {79: "B", 80: "30000", 154: "30237.39", 742: "207.39"},
    ]
    *_, theirs = await desk.until("AS")
    assert theirs.pick(54, 70, 78) == ("2", None, report[78])
    await member.ask("J", split("a5", "79=A|80=10000|79=B|80=40000", kind=1), "P", _87=0)
    await member.expect("AS", _70="a5", _71=1, _795=report[755])


@through_quickfix
async def test_a_correction_names_the_report_that_it_corrects(floor, venue):
    member = await floor.member()
    await member.ask("D", order("o1"), "8")
    fill = await member.expect("8")
    trade = {"trade_id": int(fill[527])}
    grounds = {"obvious_error": True, "client_loss": "5000"}
    await venue.do(
        member.member_id, "request_cancellation", **trade, reason="é\x01", grounds=grounds
    )
    asked = await member.expect("B", _148="cancellation_requested")
    assert asked[33][0][58].endswith("cancelled: e?")
    await venue.do("DESK", "answer_cancellation", **trade, consent="CONSENT_AGREED")
    decision = {"ruling": "RULING_CORRECT", "corrected_price": "100", "reason": "so"}
    await venue.do("admin", "decide_cancellation", **trade, **decision)
    corrected = await member.expect("8", _150="G", _19=fill[17], _31="100.00", _6="100.00")
    assert corrected.pick(381, 159, 118, 14) == ("50000.00", "345.65", "50345.65", "50000")
    await bust(venue, fill[527])
    await member.expect("8", _150="H", _19=corrected[17], _14=0, _151=0, _39=4)


@through_quickfix
async def test_a_trade_by_phone_is_a_fill_and_news(floor, venue):
    member = await floor.member()
    terms = {"isin": BTP, "side": "SIDE_SELL", "quantity": 5000, "price": "100"}
    await venue.do(
        "DESK", "record_trade", member_id=member.member_id, method="TRADE_METHOD_PHONE", **terms
    )
    assert [it.pick(35, 150, 54, 148) for it in await member.drain()] == [
        ("8", "F", "2", None),
        ("B", None, None, "trade_recorded"),
    ]


@through_quickfix
async def test_orders_expire_and_tomorrows_ids_are_free(floor, venue):
    member, late = await floor.member(), await floor.admit()
    await venue.buy(late, client_order_id="yesterday")
    for day in "02", "07":
        await member.ask("D", order("o1", price=99), "8", _150=0)
        await member.ask("F", change("c1", "o1"), "8", _150=4)
        await member.ask("D", order("o2", price=99), "8", _150=0)
        await venue.at(f"2026-04-{day} 10:00")
        await member.expect("8", _150="C", _39="C", _11="o2", _151=0)
        await asks(venue)
    await venue.buy(late, client_order_id="today")
    first_logon = await floor.logged_on(late)
    assert {it[11] for it in await first_logon.drain()} == {"today"}


async def test_an_id_refused_overnight_is_free_for_a_replacement(floor, venue):
    name = await floor.admit()
    await venue.at("2026-04-08 03:00")
    for order_id in "n1", "n2":
        terms = {"isin": BTP, "side": "SIDE_SELL", "quantity": 7_000, "limit_price": "101"}
        await venue.send(name, "submit_order", client_order_id=order_id, **terms)
    await venue.at("2026-04-08 10:00")
    await asks(venue)
    member = await floor.logged_on(name)
    assert [it.pick(11, 103) for it in await member.drain()] == [("n1", "2"), ("n2", "2")]
    entered = await member.ask("D", order("o1", price=99), "8", _150=0)
    await member.ask("G", change("n1", "o1", "38=60000|40=1"), "8", _150=5)
    await member.expect("8", _150="F", _37=entered[37], _11="n1", _54=1, _38=60000, _14=60000)
    both = member.frame("D", order("n2", price=99)), member.frame("F", change("c", "n2"))
    member.write(b"".join(both))
    assert [it.pick(11, 150) for it in await member.drain()] == [("n2", "0"), ("c", "4")]
