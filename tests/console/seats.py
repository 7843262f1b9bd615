"""A venue with a console, and people at its screens."""

from contextlib import asynccontextmanager

import aiohttp
from playwright.async_api import expect

from cedola.runtime.ports import free_port
from tests.venue import running_venue

SERVICES = ("engine", "operations", "order", "quote", "clearing", "marketdata", "console")


@asynccontextmanager
async def console_venue(folder, rules="ddt", services=SERVICES, **settings):
    settings = {"console_port": free_port()} | settings
    async with running_venue(folder, rules, services=services, **settings) as venue:
        venue.url = venue.settings.console_address
        yield venue


async def link_for(venue, token):
    headers = {"Authorization": f"Bearer {token}"}
    async with aiohttp.request("POST", f"{venue.url}/links", headers=headers) as reply:
        assert reply.status == 200, await reply.text()
        return (await reply.json())["url"]


async def sit(visitors, venue, member_id, screen=None, token=None, before=None, **options):
    """`before` prepares the page, before it loads."""
    page = await visitors.new_page(venue.url, **{"width": 1680} | options)
    if before:
        await before(page)
    await page.goto(await link_for(venue, token or venue.tokens[member_id]))
    await is_live(page)
    if screen:
        await go_to(page, screen)
    return page


async def is_live(page):
    await expect(page.locator("body[data-link=live] .screen").first).to_be_visible()


async def go_to(page, screen):
    link = page.locator("#pages").get_by_role("link", name=screen)
    await link.click()
    await expect(link).to_have_attribute("aria-current", "page")


def rows(page, table, text=None):
    return page.get_by_role("grid", name=table, exact=True).locator("tr[data-key]", has_text=text)


async def cell(page, table, text, heading):
    """Under that heading, in the row that has the text."""
    grid = page.get_by_role("grid", name=table, exact=True)
    await expect(grid).to_be_visible()
    headings = await grid.locator("th").all_text_contents()
    return rows(page, table, text).locator("td").nth(headings.index(heading))


async def shows(page, table, text, **cells):
    """The headings are written with _ for a space."""
    for heading, wanted in cells.items():
        await expect(await cell(page, table, text, heading.replace("_", " "))).to_have_text(wanted)


async def press(page, label):
    await page.get_by_role("button", name=label, exact=True).click()


async def answer_dialog(page, action, **fields):
    """Fills the topmost dialog, by its fields' names, and presses its button."""
    dialog = page.locator("dialog[open]").last
    for name, value in fields.items():
        field = dialog.locator(f"[name='{name}']")
        if isinstance(value, bool):
            await field.set_checked(value)
        elif await field.evaluate("it => it.tagName") == "SELECT":
            await field.select_option(label=value)
        else:
            await field.fill(value)
    await dialog.get_by_role("button", name=action, exact=True).click()


async def open_ticket(page, isin, side="Ask"):
    await (await cell(page, "Bonds", isin, side)).click()
    return page.locator(".ticket")


async def paste(page, text):
    await page.evaluate(
        """text => {
            const clipboardData = new DataTransfer();
            clipboardData.setData("text/plain", text);
            const event = new ClipboardEvent("paste", { clipboardData, bubbles: true });
            document.activeElement.dispatchEvent(event);
        }""",
        text,
    )


async def take_in(page):
    """A page ignores a key for what has only just appeared. This is a person's time to read it."""
    await page.evaluate(
        """async () => {
            const { SETTLING_MS } = await import("./static/parts/buttons.js");
            await new Promise((done) => setTimeout(done, SETTLING_MS + 50));
        }"""
    )
