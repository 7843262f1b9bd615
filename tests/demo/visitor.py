"""A visitor's way from the demo's dashboard to the desk, and to the other side of it."""

import re

from playwright.async_api import expect

from cedola_cli.demo.bonds import BENCHMARK
from tests.browsers import Visitors, chromium
from tests.console.seats import is_live, rows, shows


async def pick(dashboard, role):
    async with dashboard.context.expect_page() as opened:
        await dashboard.get_by_role("link", name="Trade in the demo").click()
    page = await opened.value
    await page.get_by_role("button", name=role).click()
    await is_live(page)
    return page


async def take_over_the_desk_and_trade_against_it(demo):
    url, console = f"http://127.0.0.1:{demo.port}/", re.search(r"Console +(\S+)", demo.output)[1]
    async with chromium() as browser:
        visitors = Visitors(browser)
        dashboard = await visitors.new_page(url, width=1680, also=console)
        await dashboard.goto(url)
        desk = await pick(dashboard, "Take over the desk")
        await expect(desk.locator(".count")).to_contain_text("32 of 32 live")
        member = await pick(dashboard, "Trade against the desk")
        await dashboard.close()

        await member.get_by_role("searchbox").fill(BENCHMARK)
        await rows(member, "Bonds", BENCHMARK).click()
        await member.keyboard.type("b3mr")
        await shows(desk, "Requests", "bank-a", Side="You sell", Size="3m", Answer="New")
        await rows(desk, "Requests", "bank-a").dblclick()
        price = await desk.locator(".ticket").get_by_label("Price").input_value()
        await desk.keyboard.press("Enter")
        await expect(member.locator(".card .best")).to_contain_text(price)
        await visitors.leave()


async def is_simulated(dealer):
    """The sheet shows one level a side, and the simulation several."""
    return any(len(quote.bids) > 1 for quote in await dealer.quotes())
