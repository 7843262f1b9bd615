"""Dealers' quotes and the public's prices, through a real venue with several dealers."""

import pytest

from cedola import v1
from tests.fix.floor import bust
from tests.fix.peer import BOND, order
from tests.fix.quickfix import through_quickfix
from tests.rehearsal import BTP
from tests.venue import until

pytestmark = pytest.mark.asyncio(loop_scope="module")

RULES = "mts-cash"
OTHER = "IT0005518128"
OTHER_BOND = f"55=[N/A]|48={OTHER}|22=4"
BOTH_SIDES = "132=99.9|133=100.1|134=100000|135=200000"


async def prepare(venue):
    await venue.list_bond()
    await venue.list_bond(isin=OTHER)


async def quotes_of(venue, dealer_id):
    request = v1.ListQuotesRequest()
    return (await venue.connection(dealer_id).call(request, v1.ListQuotesResponse)).quotes


@through_quickfix
async def test_a_dealers_fill_has_its_own_side_and_nothing_of_the_order(floor):
    dealer, member = await floor.dealer(), await floor.member()
    await dealer.ask("S", f"117=q1|{BOND}|{BOTH_SIDES}", "AI", _117="q1", _297=0, _48=BTP)
    refusal = await dealer.ask("S", f"117=q2|{BOND}|132=101|134=1500", "AI", _117="q2", _297=5)
    assert refusal[58].startswith("OFF_LOT: ")
    member.send("D", order("secret", 777_000, "100.1", more="1=hidden"))
    fill = await dealer.expect("8", _150="F", _54=2, _11="q1", _32=200000, _38=200000, _151=0)
    assert fill[453][0][448] == member.member_id
    assert not {"secret", "hidden", "777000", "577000"} & set(map(str, fill.values()))
    await floor.venue.do(member.member_id, "cancel_all_orders")


@through_quickfix
async def test_quotes_end_when_asked_and_unasked(floor, venue):
    dealer = await floor.dealer()
    dealer.send("S", f"117=quiet|301=0|{BOND}|{BOTH_SIDES}")
    await dealer.ask("S", f"117=bad|301=0|{BOND}|132=99", "AI", _117="bad", _297=5)
    await dealer.ask("S", f"117=quiet|{BOND}|132=98|134=100000", "AI", _297=5)
    await dealer.ask("Z", "117=z0|298=1", "AI", _117="z0", _297=5)
    await dealer.ask("Z", f"117=z1|298=1|295=1|{BOND}", "AI", _117="z1", _297=1, _48=BTP)
    await dealer.ask("S", f"117=q|{BOND}|{BOTH_SIDES}|62=20260401-08:00:30", "AI", _297=0)
    await venue.at("2026-04-01 10:01")
    await dealer.expect("AI", _117="q", _297=7)
    await dealer.ask("S", f"117=r|{BOND}|{BOTH_SIDES}", "AI", _297=0)
    await venue.do(dealer.member_id, "withdraw_quotes")
    await dealer.expect("AI", _117="r", _297=6)
    await dealer.ask("Z", "117=z2|298=4", "AI", _117="z2", _297=4)


@through_quickfix
async def test_a_mass_quote_lists_only_the_entries_refused(floor, venue):
    dealer, member = await floor.dealer(), await floor.member()
    entries = (
        f"299=a1|{BOND}|{BOTH_SIDES}",
        f"299=b1|{OTHER_BOND}|132=101|133=100|134=1000|135=1000",
        f"299=a2|{BOND}|132=99.8|134=300000",
        "299=c1|55=[N/A]|132=99|134=1000",
    )
    body = "296=1|302=s|304={0}|295={0}|{1}".format
    ack = await dealer.ask("i", f"117=m1|{body(4, '|'.join(entries))}", "b", _117="m1", _297=0)
    assert [it.pick(299, 368) for it in ack[296][0][295]] == [("b1", "99"), ("c1", "99")]
    assert ack[58].startswith("CROSSED_QUOTE: ")
    assert "; UNKNOWN_INSTRUMENT: " in ack[58]
    (quote,) = await quotes_of(venue, dealer.member_id)
    assert [(it.price, it.quantity) for it in quote.bids] == [("99.90", 10**5), ("99.80", 300_000)]
    member.send("D", order("o1", side=2))
    await dealer.expect("8", _11="m1", _54=1, _31="99.90")
    await dealer.ask("i", f"117=m2|301=1|{body(1, entries[1])}", "b", _297=5)
    dealer.send("i", f"117=m3|301=1|{body(1, entries[0])}")
    assert [it for it in await dealer.drain() if it[35] != "B"] == []
    assert 296 not in await dealer.ask("i", f"117=m4|{body(1, entries[0])}", "b", _297=0)
    copy = await floor.logged_on(dealer.member_id, "COPY")
    await copy.expect("8", _11="m1", _797="Y")


@pytest.mark.parametrize("how", ["logout", "cut", "kill"])
async def test_losing_the_session_withdraws_a_dealer_that_quoted_on_it(floor, venue, how):
    dealer, idle = await floor.dealer(), await floor.dealer()
    await dealer.ask("S", f"117=q|{BOND}|{BOTH_SIDES}", "AI", _297=0)
    await venue.quote(isin=OTHER, dealer=idle.member_id)
    idle.drop()
    if how == "logout":
        await dealer.log_out()
    elif how == "cut":
        dealer.drop()
    else:
        await venue.crash("fix")

    async def is_withdrawn():
        return not await quotes_of(venue, dealer.member_id)

    await until(is_withdrawn, 60)
    assert await quotes_of(venue, idle.member_id)
    await venue.do(idle.member_id, "withdraw_quotes")
    await dealer.log_on()
    await dealer.expect("AI", _117="q", _297=6)


def entries(snapshot):
    return [it.pick(269, 270, 271, 276) for it in snapshot[268]]


@through_quickfix
async def test_prices_follow_the_book_and_the_tape(floor, venue):
    dealer, member = await floor.dealer(), await floor.member()
    screen = await floor.logged_on(member.member_id, "PRICES")
    wanted = "264=0|267=4|269=0|269=1|269=2|269=5"
    first = await screen.ask("V", f"262=v|263=1|{wanted}|146=1|{BOND}", "W", _262="v", _48=BTP)
    assert entries(first) == [close := ("5", "100.00", None, None)]
    await screen.ask("V", f"262=v|263=1|{wanted}|146=1|{BOND}", "Y", _281=1)
    await screen.ask("V", f"262=w|263=1|{wanted}|146=1|55=XS0000000000", "Y", _281=0)
    await screen.ask("V", f"262=w|263=1|264=0|267=1|269=7|146=1|{BOND}", "Y", _281=8)
    await member.ask("V", f"262=w|263=1|{wanted}|146=1|{BOND}", "j", _380=3)

    dealer.send("S", f"117=q|{BOND}|{BOTH_SIDES}")
    bid, offer = ("0", "99.90", "100000", None), ("1", "100.10", "200000", None)
    assert entries(await screen.expect("W")) == [bid, offer, close]
    dealer.send("S", f"117=i|537=0|{BOND}|132=99.5")
    assert entries(await screen.expect("W")) == [bid, ("0", "99.50", None, "I"), offer, close]
    trade = await venue.buy(member.member_id, client_order_id="o1")
    (printed,) = (await screen.expect("X"))[268]
    assert printed.pick(279, 269, 278, 270, 271) == (
        *("0", "2", trade.transaction_id),
        *("100.10", "50000"),
    )
    assert ("1", "100.10", "150000", None) in entries(await screen.expect("W"))
    await bust(venue, trade.trade_id)
    assert (await screen.expect("X"))[268][0].pick(279, 278) == ("2", trade.transaction_id)

    await screen.ask("g", "335=day|263=1", "h", _336=20260401, _340=2, _335="day")
    await venue.do("admin", "halt_market", reason="a test")
    await screen.expect("h", _340=1)
    assert entries(await screen.expect("W")) == [close]
    await venue.quote(dealer=dealer.member_id)
    assert [it[35] for it in await screen.drain() if it[35] != "B"] == []
    screen.send("V", f"262=v|263=2|{wanted}|146=1|{BOND}")
    await screen.drain()
    await venue.do("admin", "resume_market", reason="a test")
    assert [it.pick(35, 340) for it in await screen.drain() if it[35] != "B"] == [("h", "2")]

    screen.send("2", "7=1|16=0")
    resent = await screen.until("4", _36=screen.next_in)
    assert not {"W", "X"} & {it[35] for it in resent}


@through_quickfix
async def test_the_bonds_and_their_status(floor, venue):
    member = await floor.member()
    listed = await member.ask("x", "320=all|559=4", "y", _320="all", _560=0, _393=2, _893="Y")
    assert listed[146][0].pick(48, 107, 223, 225, 541, 15, 561) == (
        *(BTP, "BTP 3.85% 2035-02-01", "3.85"),
        *("20240801", "20350201", "EUR", "1000"),
    )
    await member.ask("x", f"320=one|559=0|{OTHER_BOND}", "y", _393=1)
    await member.ask("x", "320=none|559=0|55=XS0000000000", "y", _560=2, _393=0)
    await member.ask("x", "320=odd|559=2", "y", _560=1)
    await member.ask("e", "324=e0|55=XS0000000000|263=0", "j", _380=2)
    await member.ask("e", f"324=e1|{OTHER_BOND}|263=1", "f", _326=17, _324="e1")
    await venue.do("admin", "suspend_instrument", isin=OTHER, reason="a test")
    await member.expect("f", _326=2, _48=OTHER)


@through_quickfix
async def test_the_day_closes_with_a_closing_price(floor, venue):
    dealer = await floor.dealer()
    screen = await floor.logged_on("admin", "PRICES")
    await dealer.ask("S", f"117=q|{BOND}|132=99|133=99.5|134=100000|135=100000", "AI", _297=0)
    await screen.ask("g", "335=day|263=1", "h")
    await venue.at("2026-04-01 20:00")
    await screen.until("h", _340=3)
    close = await screen.ask("V", f"262=v|263=0|264=1|267=1|269=5|146=1|{BOND}", "W")
    assert close[268][0].pick(269, 286) == ("5", None)
    await venue.at("2026-04-02 07:45")
    await screen.expect("h", _340=4, _336=20260402)
    again = await screen.ask("V", f"262=v|263=0|264=1|267=1|269=5|146=1|{BOND}", "W")
    assert again[268] == [close[268][0] | {286: "4"}]
