"""The dashboard in a real browser."""

import asyncio
import re
from contextlib import asynccontextmanager

import pytest
import pytest_asyncio
from playwright.async_api import expect

from cedola import v1
from cedola.rulebooks import PRESETS, load_rulebook
from cedola_operations.reports import tables
from tests.marketdata.screens import Market, made_up_isin, serving
from tests.rehearsal import BTP, BTP_TERMS
from tests.rfq.floor import BTP_2036, BTP_2040, MILLION, buy
from tests.venue import running_venue

pytestmark = pytest.mark.asyncio(loop_scope="module")

MARKUP = '<img src=x onerror="document.title=1"> & <b>bold</b>'
ROWS = ".board tr[data-isin]"


@asynccontextmanager
async def beating(market, folder, **settings):
    async def beat():
        while True:
            await asyncio.sleep(0.5)
            port.view.beat(live=port.view.live)

    async with serving(market, folder, **settings) as port:
        heart = asyncio.create_task(beat())
        try:
            yield port
        finally:
            heart.cancel()


@pytest.fixture
def market():
    market = Market()
    for isin, bid, ask in (BTP, "99.90", "100.10"), (BTP_2036, "98.50", "98.60"):
        market.quote(bid, ask, isin=isin)
    market.order()
    return market


@pytest_asyncio.fixture(loop_scope="module")
async def port(market, tmp_path):
    async with beating(market, tmp_path) as port:
        yield port


def cell(page, column, isin=BTP):
    return page.locator(f'.board tr[data-isin="{isin}"] td.{column}')


async def expect_dots(page, kind, count):
    await expect(page.locator(f"{kind}.dots")).to_have_attribute(
        "d", re.compile(f"^(M[^M]+){{{count}}}$")
    )


async def test_p13_the_board_shows_every_field_and_flashes_a_change(visit, market, port):
    page = await visit(port.url)
    await expect(page.locator("#phase")).to_have_text("Open")
    await expect(page.locator("#hours")).to_have_text("09:00\u201317:30")
    await expect(page.locator("#simulated")).to_be_hidden()
    shown = await page.locator(f'tr[data-isin="{BTP}"] td:visible').all_inner_texts()
    assert shown == [
        *("BTP 3.85% 2035-02-01", BTP, "01/02/2035", "Trading"),
        *("10,000,000", "99.90", "100.10", "9,950,000", "0.20", "3.900", "3.873"),
        *("100.10", "+0.10%", "50,000", "10:00:00", "100.10", "100.10", "100.00"),
    ]

    cut_short = "cells => cells.filter(cell => cell.scrollWidth > cell.clientWidth).length"
    assert await page.locator(".board td:not(.description)").evaluate_all(cut_short) == 0

    await page.evaluate("""() => {
        const animate = Element.prototype.animate;
        Element.prototype.animate = function (...how) {
            this.dataset.flashed = "yes";
            return animate.apply(this, how);
        };
    }""")
    market.quote("99.95", "100.10")
    await port.publish()
    await expect(page.locator("[data-flashed]")).to_have_text(["99.95"])
    await expect(cell(page, "bid")).to_have_attribute("data-flash", "up")


async def test_the_board_sorts_searches_and_opens_a_bond_by_keyboard_alone(visit, port):
    page = await visit(port.url)
    isins = page.locator(f"{ROWS} td.isin")
    await expect(isins).to_have_text([BTP, BTP_2036, BTP_2040])
    by_bid = page.get_by_role("button", name=re.compile(r"^Bid\W*$"))
    await by_bid.press("Enter")
    await expect(isins).to_have_text([BTP_2036, BTP, BTP_2040])
    await by_bid.press("Enter")
    await expect(isins).to_have_text([BTP, BTP_2036, BTP_2040])  # No bid comes last either way.

    await page.keyboard.type("/no such bond")
    await expect(page.get_by_text("No bond matches.")).to_be_visible()
    await page.get_by_role("searchbox").fill("btp 3,85 it00056")
    await expect(isins).to_have_text([BTP, BTP_2036])
    for key in "ArrowDown", "ArrowDown", "Enter":
        await page.keyboard.press(key)
    await expect(page.locator(".headline .code")).to_have_text(BTP_2036)


async def test_a_bonds_page_has_depth_chart_terms_trades_and_answers(visit, market, port):
    page = await visit(f"{port.url}/#/bond/{BTP}")
    ladder = page.locator(".ladder td")
    await expect(ladder).to_have_text(["10,000,000", "99.90", "100.10", "9,950,000"])
    for term in "Republic of Italy", "ACT/ACT ICMA", "Monte Titoli", "07/04/2026":
        await expect(page.locator(".terms")).to_contain_text(term)

    market.at("10:30")
    market.order(side="SIDE_SELL")
    market.order(isin=BTP_2036)
    market.ask(buy())
    market.answer("DESK", "100.05")
    await port.publish()
    await expect(page.locator(".tape tbody td.strong")).to_have_text(["99.90", "100.10"])
    await expect_dots(page, ".prices .trade", 2)
    answer = page.locator(".answers-list td")
    await expect(answer).to_have_text(["Buys", "100.05", "1,000,000", "bank", "10:30:30"])

    market.at("17:30")
    await port.publish()
    await expect(answer).to_have_count(0)
    await page.get_by_role("button", name="Closes").click()
    await expect_dots(page, ".prices .mid", 1)


async def test_r7_indicative_prices_stand_in_where_there_are_no_firm_ones(visit, tmp_path):
    market = Market("bondvision")
    bid, ask = ({"price": price, "quantity": MILLION} for price in ("99.80", "100.10"))
    market.do("NORD", "set_indicative_price", isin=BTP, bid=bid)
    market.do("SUD", "set_indicative_price", isin=BTP, ask=ask, anonymous=True)
    async with beating(market, tmp_path) as port:
        page = await visit(port.url)
        await expect(cell(page, "bid.indicative")).to_have_text("99.800")
        await expect(cell(page, "composite_mid:visible")).to_have_text("99.950")
        await cell(page, "isin").click()
        await expect(page.locator(".indicative-list td.text")).to_have_text(["NORD", "Anonymous"])


async def test_p15_the_tape_strikes_out_what_was_cancelled(visit, market, port):
    page = await visit(f"{port.url}/#/tape")
    market.order()
    market.dispute(1, corrected_price="100.02")
    await port.publish()
    for _ in range(2):  # From the feed, and then from the history.
        flags = page.locator(".tape tbody td.flags")
        await expect(flags).to_have_text(["AMND", "CANC", "", "Cancelled"])
        await expect(page.locator(".struck td.flags")).to_have_text(["CANC", "Cancelled"])
        await page.reload()


async def test_the_curve_the_rules_and_the_reports(visit, market, port):
    page = await visit(f"{port.url}/#/curve")
    await expect_dots(page, ".curve .sovereign", 3)
    await page.get_by_role("link", name="Rules").click()
    await expect(page.locator(".facts div", has_text="Smallest best bid")).to_contain_text("50,000")

    await page.get_by_role("link", name="Reports").click()
    market.report([[MARKUP, "100.25"]])
    await port.publish()
    await page.get_by_role("link", name="2026-04-01").click()
    await expect(page.locator(".report td")).to_have_text([MARKUP, "100.25"])
    async with page.expect_download() as download:
        await page.get_by_role("link", name="CSV").click()
    assert (await download.value).suggested_filename == "daily-2026-04-01.csv"


async def test_descriptions_and_notices_stay_text(visit, market, port):
    isin = made_up_isin(1)
    market.list_bond(isin=isin, description=MARKUP, issuer=MARKUP)
    market.do("admin", "suspend_instrument", isin=isin, reason=MARKUP)
    await port.publish()
    page = await visit(port.url)
    await expect(cell(page, "description", isin)).to_have_text(MARKUP)
    await expect(page.locator(".notices li").first).to_contain_text(MARKUP)
    await cell(page, "isin", isin).click()
    await expect(page.locator("h1")).to_have_text(MARKUP)
    await expect(page.locator(".terms")).to_contain_text(MARKUP)
    await expect(page.locator("main img")).to_have_count(0)


async def test_italian_and_the_theme_follow_the_browser_until_chosen(visit, port):
    page = await visit(port.url, locale="it-IT", color_scheme="dark")
    await expect(page.locator("#phase")).to_have_text("Aperto")
    await expect(cell(page, "ask")).to_have_text("100,10")
    await expect(cell(page, "ask_size")).to_have_text("9.950.000")
    await expect(page.locator("body")).to_have_css("background-color", "rgb(10, 14, 20)")

    await page.click("#language")
    await page.click("#theme")
    await page.reload()
    await expect(cell(page, "ask")).to_have_text("100.10")
    await expect(page.locator("body")).to_have_css("background-color", "rgb(236, 239, 243)")


async def test_every_setting_and_report_column_has_its_words(visit, port):
    def keys(table):
        for key, value in table.items():
            yield key
            yield from keys(value) if isinstance(value, dict) else ()

    page = await visit(port.url)
    words = await page.evaluate("import('./static/words.js').then(module => module.WORDS)")
    wanted = {key for name in PRESETS for key in keys(load_rulebook(name).model_dump())}
    wanted |= {*tables.DAILY, *tables.MONTHLY, *tables.EXECUTION_QUALITY}
    assert wanted - words.keys() == {"name"}
    assert {len(pair) for pair in words.values()} == {2}


async def test_on_a_phone_prices_are_in_sight_and_no_page_is_too_wide(visit, port):
    page = await visit(port.url, width=390, height=800, is_mobile=True)
    await expect(cell(page, "ask")).to_be_in_viewport(ratio=1)
    for name in f"bond/{BTP}", "tape", "curve", "notices", "rules", "reports":
        await page.goto(f"{port.url}/#/{name}")
        await expect(page.locator("main .panel").first).to_be_visible()
        widths = (
            "[document.documentElement.scrollWidth, document.querySelector('main').scrollWidth]"
        )
        assert await page.evaluate(widths) == [390, 390], name


@pytest.mark.parametrize(("width", "path"), [(390, "tape"), (1024, "")])
async def test_names_are_whole_and_the_tape_fits_a_small_screen(visit, market, port, width, path):
    isin = made_up_isin(1)
    market.list_bond(isin=isin, description="Fictional Receivables 5.25% 2035")
    market.record(leg=buy(100 * MILLION, isin))
    market.dispute(2, corrected_price="100.02")
    await port.publish()
    page = await visit(f"{port.url}/#/{path}", width=width, height=800)
    await expect(page.locator(".tape td.bond")).to_have_count(4)
    cut_short = "parts => parts.filter(part => part.scrollWidth > part.clientWidth).length"
    parts = page.locator(".tape td.bond, .tape .scroll, .board td.description")
    assert await parts.evaluate_all(cut_short) == 0


@pytest.mark.parametrize("locale", ["en-GB", "it-IT"])
async def test_the_masthead_is_one_row_on_a_small_laptop(visit, market, port, locale):
    market.market.emit(v1.VenueCreated(name="Banca di Prova, Mercato dei Titoli", simulated=True))
    market.at("10:01")
    await port.publish()
    page = await visit(port.url, width=1024, locale=locale)
    await expect(page.locator("#simulated")).to_be_visible()
    assert (await page.locator("body > header").bounding_box())["height"] < 50
    await expect(page.locator("#theme")).to_be_in_viewport(ratio=1)


async def test_prices_have_the_ticks_decimals_and_their_points_line_up(visit, market, port):
    short = made_up_isin(1)
    market.list_bond(isin=short, maturity_date="2027-02-01")
    market.quote("100.353", "100.41", isin=short)
    market.order(isin=short)
    await port.publish()
    page = await visit(port.url)
    await expect(page.locator(f"{ROWS} td.ask")).to_have_text(["100.410", "100.10", "98.60", ""])
    await expect(page.locator(".tape td.strong")).to_have_text(["100.410", "100.10"])
    points = await page.locator(f"{ROWS} td.ask:not(:empty)").evaluate_all(
        """cells => cells.map(({ firstChild: text }) => {
            const range = new Range();
            range.setStart(text, text.data.indexOf("."));
            return range.getBoundingClientRect().left;
        })"""
    )
    assert max(points) - min(points) < 1

    await cell(page, "isin", short).click()
    await expect(page.locator(".ladder td.strong")).to_have_text(["100.353", "100.410"])
    await expect(page.locator(".headline dd.ask")).to_have_text("100.410")


async def test_two_thousand_bonds_cost_only_the_rows_in_sight(visit, market, port):
    bonds = [
        BTP_TERMS | {"isin": made_up_isin(n), "description": f"Bond {n}"} for n in range(1_997)
    ]
    market.do("admin", "import_instruments", instruments=bonds)
    await port.publish()
    page = await visit(port.url)
    await expect(page.locator(".board table")).to_have_attribute("aria-rowcount", "2001")
    await page.get_by_role("searchbox").press("ArrowDown")
    await page.keyboard.press("End")
    await expect(cell(page, "isin", BTP_2040)).to_be_in_viewport()
    assert await page.locator(ROWS).count() < 50

    market.quote("97.00", "97.10", isin=BTP_2040)
    await port.publish()
    await expect(cell(page, "bid", BTP_2040)).to_have_text("97.00")
    await expect(cell(page, "description a", BTP_2040)).to_be_focused()


async def test_a_connection_that_falls_silent_counts_as_lost(visit, market, tmp_path):
    async with serving(market, tmp_path) as port:  # With no heartbeat.
        page = await visit(port.url)
        async with page.expect_websocket():
            await page.evaluate(  # Its seconds of silence are skipped.
                "() => { const now = performance.now.bind(performance);"
                "performance.now = () => now() + 5000; }"
            )
        await expect(cell(page, "bid")).to_have_text("99.90")


async def test_it_shows_when_it_is_stale_or_disconnected_and_recovers(visit, tmp_path):
    services = "engine", "operations", "order", "quote", "marketdata"
    async with running_venue(tmp_path, services=services) as venue:
        await venue.open_market()
        page = await visit(f"http://127.0.0.1:{venue.settings.feed_port}")
        await expect(page.locator("#simulated")).to_have_text("Simulated clock")
        await expect(page.locator("#clock")).to_have_text(re.compile("1 Apr 2026 10:00:00 Rome"))

        await venue.stop("marketdata")
        await expect(page.get_by_role("alert")).to_contain_text("Disconnected")
        await venue.buy(client_order_id="unseen")
        await venue.start("marketdata")
        await expect(page.locator(".tape tbody td.strong")).to_have_text(["100.10"])
        await expect(page.get_by_role("alert")).to_be_hidden()

        await venue.stop("engine")
        await expect(page.locator("#link")).to_have_text("Stale")
        await expect(page.get_by_role("alert")).to_contain_text("may be out of date")
        await venue.start("engine")
        await expect(page.locator("#link")).to_have_text("Live")
