"""A member and the dealers who compete for it, at their screens."""

import pytest
import pytest_asyncio
from playwright.async_api import expect

from tests.console.seats import (
    SERVICES,
    answer_dialog,
    console_venue,
    go_to,
    open_ticket,
    press,
    rows,
    shows,
    sit,
    take_in,
)
from tests.rehearsal import BTP

pytestmark = pytest.mark.asyncio(loop_scope="module")

OTHER = "IT0005676504"
RULES = 'extends = "bondvision"\nname = "polling"\ncancellation.procedure = "fair_value"'


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def venue(tmp_path_factory):
    services = [it for it in SERVICES if it != "clearing"]
    async with console_venue(tmp_path_factory.mktemp("several"), RULES, services) as venue:
        await venue.admit("DEALER", "EAST", "NORTH", "SOUTH", "WEST")
        await venue.admit("MEMBER", "ALFA", "BETA")
        await venue.list_bond()
        await venue.list_bond(isin=OTHER)
        yield venue


async def test_competing_answers_are_ranked_and_the_losers_kept(visitors, venue):
    page = await sit(visitors, venue, "ALFA")

    async def ask(**prices):
        for left_out in "NORTH", "SOUTH":
            await page.get_by_label(left_out).uncheck()
        await page.get_by_role("button", name="Ask for a quote").click()
        rfq_id = await page.locator(".card").get_attribute("data-key")
        for dealer_id, own in prices.items():
            terms = {"member_id": "ALFA", "rfq_id": rfq_id, "prices": own, "live_s": 60}
            await venue.do(dealer_id, "answer_rfq", **terms)
        await expect(page.locator(".card td:first-child")).to_have_text(["WEST", "EAST"])
        await expect(page.get_by_role("button", name="Accept")).to_have_count(2)
        await take_in(page)
        await page.locator(".best").get_by_role("button").click()
        await expect(page.locator(".card")).to_have_count(0)

    await open_ticket(page, BTP)
    await page.keyboard.type("1m")
    await ask(EAST=["100.2"], WEST=["100.1"])
    await open_ticket(page, BTP, "Bid")
    await page.keyboard.type("2m")
    await press(page, "Add a leg")
    await open_ticket(page, OTHER)
    await page.keyboard.type("2m")
    await ask(EAST=["100", "100.1"], WEST=["99.95", "100"])

    await go_to(page, "Past requests")
    await shows(page, "Past requests", OTHER, Asked="2", Price="99.950 / 100.000")
    await rows(page, "Past requests", "You buy 1,000,000").click()
    await shows(page, "Answers", "EAST", Price="100.200", Result="Not taken")


async def test_a_polled_dealer_gives_its_prices_and_is_not_told_the_parties(visitors, venue):
    deal = {"isin": BTP, "side": "SIDE_SELL", "quantity": 700_000, "price": "97.531"}
    events = await venue.do(
        "EAST", "record_trade", member_id="BETA", method="TRADE_METHOD_PHONE", **deal
    )
    [trade] = [{"trade_id": it.trade.trade_id} for it in events if it.HasField("trade")]
    await venue.do("BETA", "request_cancellation", reason="A slip", **trade)
    await venue.do("EAST", "answer_cancellation", consent="CONSENT_REFUSED", **trade)
    prices = {"bid_price": "99.9", "ask_price": "100.1"}
    await venue.do("SOUTH", "answer_poll", **trade, **prices)

    dealer = await sit(visitors, venue, "NORTH", "Disputes")
    await shows(dealer, "Polls", BTP, Price_as_at="10:00:00")
    for secret in "BETA", "EAST", "SOUTH", "97.531":
        await expect(dealer.locator("body")).not_to_contain_text(secret)
    await press(dealer, "Answer a poll")
    await answer_dialog(dealer, "Send", bid_price="100,2", ask_price="99,8")
    await expect(dealer.get_by_role("dialog").locator(".bad:visible")).to_contain_text("bid")
    await answer_dialog(dealer, "Send", bid_price="99,8", ask_price="100,2")
    await expect(dealer.get_by_role("dialog")).to_be_hidden()

    admin = await sit(visitors, venue, "admin")
    await shows(admin, "Disputes", BTP, Waits_for="Poll")
    await expect(admin.locator(".particulars")).to_contain_text("NORTH 99.80 / 100.20")
    await press(admin, "Close the poll")
    await answer_dialog(admin, "Close the poll", reason="Too few")
    await expect(admin.get_by_role("dialog").locator(".bad:visible")).to_contain_text("3")
    await admin.keyboard.press("Escape")
    await venue.do("WEST", "answer_poll", **trade, **prices)
    await expect(rows(dealer, "Polls")).to_have_count(0)
    await go_to(admin, "Audit")
    await shows(admin, "Trades", "700,000", Remarks="Cancelled")
