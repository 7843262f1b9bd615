"""The desk and its members at their screens, on one venue whose clock stands still."""

import re
from decimal import Decimal
from itertools import count

import pytest
import pytest_asyncio
from playwright.async_api import expect
from stdnum import isin as isins

from cedola import v1
from cedola.client import FeedReader
from tests.bondlists.lists import workbook
from tests.console.seats import (
    answer_dialog,
    cell,
    console_venue,
    go_to,
    is_live,
    open_ticket,
    paste,
    press,
    rows,
    shows,
    sit,
    take_in,
)
from tests.console.wire import Wire
from tests.venue import until

pytestmark = pytest.mark.asyncio(loop_scope="module")

SHEET = "Pricing sheet"
NUMBERS = count(1)


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def venue(tmp_path_factory):
    async with console_venue(tmp_path_factory.mktemp("trading")) as venue:
        await venue.admit("DEALER", "DESK")
        await venue.admit("MEMBER", "ALFA", "BETA", sub_accounts=["fund-1", "fund-2"])
        yield venue


async def new_bond(venue, quoted=True):
    """Each test has bonds of its own."""
    number = next(NUMBERS)
    isin = (stem := f"IT00TEST{number:03}") + isins.calc_check_digit(stem)
    await venue.list_bond(isin=isin, description=f"Bond {number:03} 3.85% 2035")
    if quoted:
        await venue.quote(isin=isin)
    return isin


async def public_prices(venue, isin):
    async with FeedReader(venue.addresses, isins=[isin]) as feed:
        book = feed.books[isin]
        return [str(level.price) for level in (*book.bids, *book.asks)]


async def is_public(venue, isin, *prices):
    async def shown():
        return list(map(Decimal, await public_prices(venue, isin))) == list(map(Decimal, prices))

    await until(shown)


async def prices_at(venue, isin, bid_yield, ask_yield):
    queries = [v1.PriceQuery(isin=isin, yield_percent=it) for it in (bid_yield, ask_yield)]
    request = v1.CalculatePricesRequest(queries=queries)
    bid, ask = (await venue.connection("DESK").call(request, v1.CalculatePricesResponse)).results
    return bid.bid_price, ask.ask_price


async def bought(venue, isin):
    """What the desk has sold, by the venue's own books."""
    listed = venue.connection("DESK").items(v1.ListPositionsRequest(), v1.Position)
    return sum([it.sold_quantity async for it in listed if it.isin == isin])


async def test_a_dealer_prices_a_bond_from_the_keyboard_moves_it_and_pulls_it(visitors, venue):
    isin = await new_bond(venue, quoted=False)
    page = await sit(visitors, venue, "DESK")
    await page.keyboard.press("/")
    await page.keyboard.type(f"{isin}\n")
    await expect(page.get_by_role("grid", name=SHEET)).to_be_focused()
    await page.keyboard.press("ArrowRight")
    await page.keyboard.type("3.88")
    for typed in "", "", "", "2m", "1.5m":
        await page.keyboard.press("Tab" if await page.locator("td input").count() else "ArrowRight")
        await page.keyboard.type(typed)
    await page.keyboard.press("Enter")
    bid, ask = await prices_at(venue, isin, "3.89", "3.87")
    await shows(page, SHEET, isin, Width="2.0 bp", Ask_size="1.5m", Bid=bid, Ask=ask)
    assert await public_prices(venue, isin) == []

    await page.keyboard.press("s")
    await shows(page, SHEET, isin, Status="Live")
    await is_public(venue, isin, bid, ask)

    await expect(page.locator(".draft")).to_be_hidden()
    await page.keyboard.type("+++-")
    lower = await prices_at(venue, isin, "3.91", "3.89")
    await shows(page, SHEET, isin, Yield="3.900", Bid=f"▼ {lower[0]}")
    await expect(page.locator(".draft")).to_contain_text("+2 bp on rows: 1 · Quotes to send: 1")
    await is_public(venue, isin, bid, ask)
    await page.keyboard.press("Control+Enter")
    await is_public(venue, isin, *lower)

    await page.keyboard.press("F9")
    await shows(page, SHEET, isin, Status="Bid owed")
    await is_public(venue, isin)


async def test_pasted_rows_follow_a_curve_and_a_far_price_is_questioned(visitors, venue):
    first, second = await new_bond(venue, quoted=False), await new_bond(venue, quoted=False)
    page = await sit(visitors, venue, "DESK")
    await press(page, "Add a curve")
    await answer_dialog(page, "Preview", points="2Y\t3,80\n10Y\t3,80")
    await rows(page, SHEET, first).click()
    table = (
        f"ISIN\tSpread\tWidth\tBid size\tAsk size\n{first}\t8\t2\t1m\t1m\n{second}\t%s\t2\t1m\t1m\n"
    )
    await paste(page, table % "#N/A")
    await expect(page.locator(".toast")).to_have_text(
        "Nothing was pasted. Line 3: “#N/A” is not a number"
    )
    await shows(page, SHEET, first, Spread="")
    await paste(page, table % "10")
    await shows(page, SHEET, second, Spread="+10.0")
    await press(page, "Send and start")
    await is_public(venue, second, *await prices_at(venue, second, "3.91", "3.89"))

    await expect(page.locator(".draft")).to_be_hidden()
    await press(page, "\u22121 bp")
    await press(page, "Send")
    await is_public(venue, first, *await prices_at(venue, first, "3.88", "3.86"))
    await is_public(venue, second, *await prices_at(venue, second, "3.90", "3.88"))

    await expect(page.locator(".draft")).to_be_hidden()
    await rows(page, SHEET, first).click()
    await paste(page, f"Codice ISIN\tDenaro\tLettera\tNominale\n{first}\t97,90\t98,10\t500.000\n")
    await shows(page, SHEET, first, Bid="▼ 97.90", Bid_size="500k")
    await page.keyboard.press("Control+Enter")
    await expect(page.get_by_role("dialog", name="Check before you send")).to_be_visible()
    await page.keyboard.press("Enter")  # It is on "Go back".
    await expect(page.get_by_role("dialog")).to_be_hidden()
    await is_public(venue, first, *await prices_at(venue, first, "3.88", "3.86"))
    await press(page, "Send")
    await answer_dialog(page, "Send anyway")
    await is_public(venue, first, "97.90", "98.10")


async def load_file(page, name, data):
    async with page.expect_file_chooser() as asked:
        await press(page, "Load a file")
    await (await asked.value).set_files({"name": name, "mimeType": "text/plain", "buffer": data})


async def test_a_file_of_prices_is_taken_whole_or_not_at_all(visitors, venue):
    first, second = await new_bond(venue, quoted=False), await new_bond(venue, quoted=False)
    page = await sit(visitors, venue, "DESK")
    table = f"ISIN;Bid;Ask;Size\r\n{first};99,90;100,10;1m\r\n{second};<b>x</b>;100,20;1m\r\n"
    await load_file(page, "prezzi.csv", table.encode("utf-16"))
    refusal = page.get_by_role("dialog", name="Nothing was taken")
    await expect(refusal).to_contain_text(re.compile("row 3.*<b>x</b>"))
    await page.keyboard.press("Escape")
    await load_file(page, "cut.xlsx", b"PK\x03\x04 and no more")
    await expect(page.locator(".toast.bad")).to_contain_text("cut.xlsx: is not an Excel workbook")
    await expect(page.locator(".draft")).to_be_hidden()

    prices = [
        ["ISIN", "Bid", "Ask", "Bid size", "Ask size"],
        [first, 99.9, 100.1, 1_000_000, 500_000],
        [second, 99.8, 100.2, 2_000_000, 2_000_000],
    ]
    await load_file(page, "prices.xlsx", workbook({"Prices": prices}))
    await shows(page, SHEET, first, Ask_size="500k", Bid="99.90")
    await press(page, "Send and start")
    await is_public(venue, first, "99.90", "100.10")
    await is_public(venue, second, "99.80", "100.20")
    await venue.buy(isin=first, quantity=100_000)
    used = await cell(page, SHEET, first, "Ask size")
    await expect(used).to_have_attribute("title", "Left: 400,000")


async def test_two_browsers_trade_a_request_through_a_last_look(visitors, venue):
    isin = await new_bond(venue)
    desk, member = await sit(visitors, venue, "DESK"), await sit(visitors, venue, "ALFA")
    await open_ticket(member, isin, "Bid")
    await member.keyboard.type("2mr")

    await shows(desk, "Requests", "ALFA", Side="You buy", Size="2m", Answer="New")
    await expect(desk).to_have_title("(1) DESK · Test")
    await desk.keyboard.press("q")
    price = desk.locator(".ticket").get_by_label("Price")
    await expect(price).to_have_value("99.90")
    await expect(desk.locator(".ticket")).to_contain_text("0 → 2,000,000")
    await desk.keyboard.type("101.90\n")  # Through its own ask.
    await answer_dialog(desk, "Go back")
    await price.fill("99.92")
    await price.press("ArrowUp")
    await desk.get_by_label("Firm for (s)").fill("0")
    await desk.keyboard.press("Enter")

    card = member.locator(".card")
    await expect(card).to_contain_text(re.compile(r"You sell 2,000,000.*DESK99\.93.*%Subject"))
    await take_in(member)
    await member.keyboard.press("a")
    await expect(card).to_contain_text("Last look 0:05")

    look = desk.get_by_role("alert", name="Last look")
    await expect(look).to_contain_text("@ 99.93")
    await desk.keyboard.type("q99.92")
    await desk.get_by_role("button", name="Counter").dblclick(delay=30)
    await expect(look).to_be_hidden()
    await expect(card).to_contain_text(re.compile(r"DESK99\.92.*%Subject"))

    await go_to(desk, "Risk")
    await press(desk, "Add a future")
    await desk.get_by_role("dialog").get_by_label("DV01").focus()
    await take_in(member)
    await member.keyboard.press("a")
    await expect(look).to_contain_text(re.compile(r"You buy 2,000,000 Bond .* @ 99\.92ALFA"))
    await take_in(desk)
    await look.get_by_role("button", name="Confirm").hover()  # The dialog is not in its way.
    await desk.keyboard.press("y")
    await expect(member.locator(".toast").last).to_contain_text("You sold 2,000,000")
    await desk.keyboard.press("Escape")
    await expect(card).to_have_count(0)
    await shows(desk, "Positions", isin, Position="2,000,000", Avg_cost="99.920")
    await shows(desk, "Positions", isin, **{"Day P&L": "+1,600.00"})
    await expect(desk.locator(".tile", has_text="Day P&L")).to_contain_text("no carry")

    await go_to(member, "Past requests")
    await shows(member, "Past requests", isin, Result="Traded", Price="99.92")
    await go_to(desk, "Past requests")
    await shows(desk, "Hit rates", "ALFA", Traded="1")


async def test_a_member_accepts_only_the_answer_that_it_sees(visitors, venue):
    isin, held = await new_bond(venue), []
    wire = Wire()
    member = await sit(visitors, venue, "BETA", before=wire.tap)
    legs = [{"isin": isin, "side": "SIDE_BUY", "quantity": 2_000_000}]
    await venue.do("BETA", "request_quote", rfq_id="seen", legs=legs)
    answer = {"member_id": "BETA", "rfq_id": "seen", "live_s": 60}
    await venue.do("DESK", "answer_rfq", prices=["100.05"], **answer)
    await expect(member.locator(".card")).to_contain_text("100.05")
    await take_in(member)

    wire.to_page = lambda frame: frame["type"] != "reports" or held.append(frame)
    await venue.do("DESK", "answer_rfq", prices=["100.50"], **answer)
    await press(member, "Accept")
    await expect(member.locator(".toast.bad")).to_contain_text("version")
    assert await bought(venue, isin) == 0
    await venue.do("BETA", "withdraw_rfq", rfq_id="seen")


async def test_a_member_orders_amends_cancels_allocates_and_exports(visitors, venue):
    isin = await new_bond(venue)
    page = await sit(visitors, venue, "ALFA")
    ticket = await open_ticket(page, isin)
    await page.keyboard.type("50,500\n")
    await expect(ticket.get_by_label("Nominal")).to_have_accessible_description(re.compile("lot"))
    await page.keyboard.type("50k")
    cash = v1.CalculateSettlementRequest(isin=isin, quantity=50_000, price="100.10")
    cash = await venue.connection("ALFA").call(cash, v1.CalculateSettlementResponse)
    await expect(ticket).to_contain_text(f"EUR {Decimal(cash.settlement_amount):,}")
    await expect(ticket).to_contain_text("Settles07/04/2026")
    await page.keyboard.press("Enter")
    await expect(page.locator(".toast")).to_contain_text("You bought 50,000")

    for limit in "99.50", "99.40":
        await open_ticket(page, isin)
        await page.keyboard.type("20k")
        await page.keyboard.press("Tab")
        await page.keyboard.type(f"{limit}\n")
        await expect(rows(page, "Open orders", limit)).to_be_visible()
    await go_to(page, "Blotter")
    await rows(page, "Orders", "99.50").dblclick()
    await answer_dialog(page, "Amend", limit_price="99.60", quantity="30k")
    await shows(page, "Orders", "99.60", Nominal="30,000", Status="Open")
    await rows(page, "Orders", "99.60").click()
    await page.keyboard.press("Delete")
    await shows(page, "Orders", "99.60", Status="Cancelled")
    await press(page, "Cancel all")
    await answer_dialog(page, "Cancel all")
    await shows(page, "Orders", "99.40", Status="Cancelled")

    await rows(page, "Trades", isin).click()
    await page.keyboard.press("l")
    await answer_dialog(page, "Allocate", **{"part 0": "20k", "part 1": "30k"})
    await shows(page, "Trades", isin, Side="You buy", Remarks="Allocated", Settlement="Scheduled")
    await page.locator(".trades").get_by_role("searchbox").fill(isin)
    async with page.expect_download() as download:
        await page.locator(".trades").get_by_role("button", name="CSV").click()
    header, line = (await (await download.value).path()).read_text("utf-8-sig").splitlines()
    saved = dict(zip(header.split(","), line.split(","), strict=True))
    assert (saved["ISIN"], saved["Nominal"], saved["Cash"]) == (
        isin,
        "50000",
        cash.settlement_amount,
    )


async def test_the_tickets_buttons_stay_put_when_its_sums_come(visitors, venue):
    isin, wire = await new_bond(venue), Wire()
    page = await sit(visitors, venue, "ALFA", before=wire.tap)
    wire.lose_answers_to("CalculatePrices")
    ticket = await open_ticket(page, isin)
    submit = ticket.locator("[type=submit]")
    before = await submit.bounding_box()
    wire.to_page = lambda frame: True
    await page.keyboard.type("900m")
    await expect(ticket).to_contain_text("EUR")
    assert (await submit.bounding_box())["y"] == before["y"]


async def test_a_double_click_or_a_held_key_acts_once(visitors, venue):
    isin, wire = await new_bond(venue), Wire()
    page = await sit(visitors, venue, "ALFA", before=wire.tap)
    await open_ticket(page, isin)
    await page.keyboard.type("10k")
    await page.get_by_role("button", name="Buy 10,000 at 100.10").dblclick(delay=30)
    await expect(page.locator(".toast")).to_contain_text("You bought 10,000")
    await open_ticket(page, isin)
    await page.keyboard.type("2k")
    for _ in range(5):
        await page.keyboard.down("Enter")
    await page.keyboard.up("Enter")
    await expect(page.locator(".toast").last).to_contain_text("You bought 2,000")
    assert (len(wire.sent("SubmitOrder")), await bought(venue, isin)) == (2, 12_000)


@pytest.mark.parametrize("mishap", ["drop", "reload"])
async def test_an_order_whose_answer_was_lost_does_not_trade_again(visitors, venue, mishap):
    isin, wire = await new_bond(venue), Wire()
    page = await sit(visitors, venue, "ALFA", before=wire.tap)
    wire.lose_answers_to("SubmitOrder")
    ticket = await open_ticket(page, isin)
    await page.keyboard.type("10k\n")
    await until(lambda: bought(venue, isin))
    if mishap == "drop":
        await wire.drop()
        await expect(ticket).to_contain_text("It may have been carried out")
    else:
        wire.to_page = lambda frame: True
        await page.reload()
        await expect(page.locator(".toast")).to_contain_text("was never answered")
        await open_ticket(page, isin)
        await page.keyboard.type("10k")
    await is_live(page)
    assert len(wire.sent("SubmitOrder")) == 1
    await page.get_by_role("button", name="Buy 10,000 at 100.10").click()
    await expect(page.locator(".toast", has_text="carried out already")).to_be_visible()
    assert await bought(venue, isin) == 10_000


async def test_a_shift_whose_answer_was_lost_does_not_shift_again(visitors, venue):
    isin, wire = await new_bond(venue, quoted=False), Wire()
    row = v1.SheetRow(isin=isin, yield_percent="3.88", width="2", bid_quantity=10**6)
    row.ask_quantity = 10**6
    seeding = v1.UpdateSheetRequest(rows=[row], start=v1.RowChoice(isins=[isin]))
    assert not (await venue.connection("DESK").command(seeding)).HasField("rejected")
    page = await sit(visitors, venue, "DESK", before=wire.tap)
    await rows(page, SHEET, isin).click()
    await page.keyboard.press("+")
    await expect(page.locator(".draft")).to_contain_text("Quotes to send: 1")
    wire.lose_answers_to("UpdateSheet", nth=1)
    await page.keyboard.press("Control+Enter")
    once = await prices_at(venue, isin, "3.90", "3.88")
    await is_public(venue, isin, *once)
    await wire.drop()
    await until(lambda: len(wire.sent("UpdateSheet")) == 3)  # Its preview, after reconnecting.
    await is_live(page)
    await press(page, "Send")
    await expect(page.locator(".toast", has_text="carried out already")).to_be_visible()
    await shows(page, SHEET, isin, Bid=once[0])


async def test_a_stale_page_turns_grey_and_sends_nothing(visitors, venue):
    isin, wire = await new_bond(venue), Wire()
    page = await sit(visitors, venue, "ALFA", before=wire.tap)
    await open_ticket(page, isin)
    await page.keyboard.type("10k")
    await venue.stop("marketdata")
    try:
        await expect(page.locator("#warning")).to_be_visible()
        await expect(page.locator("main")).to_have_css("filter", "grayscale(1)")
        await expect(page.get_by_role("button", name="Buy 10,000")).to_be_disabled()
        await page.keyboard.press("Enter")
        await page.keyboard.press("r")
        await expect(page.locator(".ticket")).to_contain_text("out of date: nothing was sent")
        assert wire.sent("SubmitOrder") + wire.sent("RequestQuote") == []
    finally:
        await venue.start("marketdata")
    await is_live(page)
    await page.keyboard.press("Enter")
    await until(lambda: bought(venue, isin))


async def test_quotes_outlive_the_desks_page_unless_it_chooses_otherwise(visitors, venue):
    isin = await new_bond(venue)
    await (await sit(visitors, venue, "DESK")).close()
    page = await sit(visitors, venue, "DESK")
    await shows(page, SHEET, isin, Status="By hand")
    await page.get_by_label("Pull on close").click()
    await expect(page.get_by_label("Pull on close")).to_be_checked()
    await is_public(venue, isin, "99.90", "100.10")
    await page.close()
    await is_public(venue, isin)


async def test_a_desk_records_a_voice_trade_its_inventory_and_a_hedge(visitors, venue):
    isin = await new_bond(venue)
    page = await sit(visitors, venue, "DESK", "Trades")
    await page.keyboard.press("v")
    terms = {"isin": isin, "member_id": "BETA", "quantity": "1m", "price": "100,05"}
    await answer_dialog(page, "Record", side="You sell", **terms)
    await shows(page, "Trades", isin, Side="You sell", With="BETA", Price="100.05", How="Phone")

    await go_to(page, "Risk")
    await press(page, "Opening inventory")
    await answer_dialog(page, "Save", isin=isin, quantity="-3m", average_cost="101")
    await shows(page, "Positions", isin, Opening="\u22123,000,000", Position="\u22124,000,000")
    await press(page, "Add a future")
    await answer_dialog(page, "Save", hedge_id="Bund", dv01="-1,250.50", tenor="30Y")
    await shows(page, "Hedges", "Bund", DV01="\u22121,250.50")
    await rows(page, "Members' limits", "BETA").dblclick()
    await answer_dialog(page, "Save", max_daily_quantity="50m", reason="Credit line")
    await shows(page, "Members' limits", "BETA", Most_in_a_day="50,000,000")

    await go_to(page, "Pricing")
    await press(page, "Automation")
    await answer_dialog(page, "Save", last_look_tolerance="0.02", max_age_s="1200")
    await expect(page.get_by_role("dialog")).to_be_hidden()
    sheet = await venue.connection("DESK").call(v1.ListSheetRequest(), v1.ListSheetResponse)
    assert (Decimal(sheet.policy.last_look_tolerance), sheet.policy.max_age_s) == (
        Decimal("0.02"),
        1200,
    )


READINGS = {
    "readNominal": {
        "500k": "500000",
        "1.5m": "1500000",
        "1,5 M": "1500000",
        "2bn": "2000000000",
        "1,000,000": "1000000",
        "1.000.000": "1000000",
        "1 000 000": "1000000",
        "1.000.000,00": "1000000",
        "50000.00": "50000",
        **dict.fromkeys(["1.5", "1,00,000", "1e6", "-5k", "0.0005k", "5 bp", "1.000,000", ""]),
    },
    "readDecimal": {"99,905": "99.905", "\u2212.5": "-0.5", "3.95%": "3.95", "+2 bp": "2"}
    | dict.fromkeys(["1,000.5", "1e2", "NaN", "9 9", ""]),
}
BY_LANGUAGE = {
    "en-GB": {
        "readNominal": {"1,500k": None, "1.500m": "1500000"},
        "readAmount": {"1,250": "1250"},
    },
    "it-IT": {
        "readNominal": {"1.500k": None},
        "readAmount": {"1.250,50": "1250.50", "1,250": None},
    },
}


@pytest.mark.parametrize("locale", BY_LANGUAGE)
async def test_typed_numbers_are_read_exactly_or_refused(visitors, venue, locale):
    page = await visitors.new_page(venue.url, locale=locale)
    await page.goto(venue.url)
    for readings in READINGS, BY_LANGUAGE[locale]:
        for reader, wanted in readings.items():
            found = await page.evaluate(
                """async ([reader, texts]) => {
                    const numbers = await import("./static/numbers.js");
                    return texts.map((text) => {
                        try { return numbers[reader](text); }
                        catch (error) { return error instanceof numbers.Mistake ? null : "fault"; }
                    });
                }""",
                [reader, list(wanted)],
            )
            assert dict(zip(wanted, found, strict=True)) == wanted
