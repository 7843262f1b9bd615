"""The back office, the supervisor, the committee and the auditor at their screens."""

import asyncio
import re
from datetime import date
from decimal import Decimal
from functools import partial

import pytest
import pytest_asyncio
from playwright.async_api import expect

from cedola import v1
from cedola_clearing.simulator import Behaviour, DepositorySimulator
from cedola_clearing.transport.exchange import HOLD_FILE
from tests.console.seats import (
    answer_dialog,
    console_venue,
    go_to,
    press,
    rows,
    shows,
    sit,
)
from tests.rehearsal import BTP
from tests.venue import until

pytestmark = pytest.mark.asyncio(loop_scope="module")

MARKUP = '<img src=x onerror="alert(1)">{id}<b>'
FORMULA = "=HYPERLINK(A1)"
OTHER = "IT0005676504"
RULES = """
extends = "ddt"
name = "watched"
[surveillance]
lapse_s = 1
[committee]
members = ["CHAIR"]
chair = "CHAIR"
quorum = 1
"""
SCREENS = {
    "DESK": ["Pricing", "Risk", "Trades", "Past requests", "Disputes"],
    "BETA": ["Market", "Blotter", "Past requests", "Disputes"],
    "OFFICE": ["Settlement", "Exceptions", "Accounts", "Trades"],
    "CHAIR": ["Inbox", "Market watch", "Reports"],
    "AUDIT": ["Audit", "Reports", "Inbox", "Market watch", "Members", "Settlement"],
}


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def venue(tmp_path_factory):
    async with console_venue(tmp_path_factory.mktemp("staff"), RULES) as venue:
        await venue.admit("COMMITTEE", "CHAIR")
        await venue.admit("BACK_OFFICE", "OFFICE")
        await venue.admit("AUDITOR", "AUDIT")
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(venue, "do", partial(do_by_vote, venue.do))
            await venue.open_market()
            await venue.admit("MEMBER", "GAMMA", name=FORMULA)
            await venue.list_bond(isin=OTHER, description=MARKUP)
        await venue.quote(isin=OTHER)
        for member_id in "DESK", "ALFA":
            account = {"depository": "DEPOSITORY_MONTE_TITOLI", "bic": "TESTITM0", "account": "OLD"}
            await venue.do("OFFICE", "set_standing_instruction", member_id=member_id, **account)
        yield venue


async def do_by_vote(do, sender, kind, **fields):
    [event, *_] = await do(sender, kind, **fields)
    if motion_id := event.motion_proposed.motion.motion_id:
        await do("CHAIR", "cast_vote", motion_id=motion_id, vote="VOTE_FOR")
        await do("CHAIR", "close_vote", motion_id=motion_id)


async def listed(venue, request, item_type):
    return [it async for it in venue.connection("admin").items(request, item_type)]


async def has_its_own_screens(page, member_id):
    """They all load, and fit a small laptop."""
    await page.set_viewport_size({"width": 1280, "height": 720})
    assert await page.locator("#pages a").all_text_contents() == SCREENS[member_id]
    for screen in SCREENS[member_id]:
        await go_to(page, screen)
        await expect(page.get_by_text("Loading…").filter(visible=True)).to_have_count(0)
        assert await page.evaluate("document.body.scrollWidth") <= 1280
        await expect(page.locator("img[src=x]")).to_have_count(0)
        if member_id == "AUDIT":  # It can only revoke its own tokens.
            acts = page.locator("[data-sends]:not([data-sends=RevokeToken])")
            await expect(acts).to_have_count(0)
    await expect(page.locator(".toast.bad")).to_have_count(0)


async def test_the_back_office_mends_an_account_and_instructs_again(visitors, venue):
    trade = await venue.buy(quantity=70_000)
    rejecting = Behaviour(100, 0, 0, duplicated_percent=0)
    depository = DepositorySimulator(venue.settings.folder("clearing"), behaviour=rejecting)

    async def is_rejected():
        await asyncio.to_thread(depository.step, date(2026, 4, 1))
        return await listed(venue, v1.ListExceptionsRequest(), v1.SettlementException)

    [item] = await until(is_rejected)
    page = await sit(visitors, venue, "OFFICE")
    await press(page, "All that is owed")
    cash = f"{Decimal(trade.settlement_amount):,}"
    await shows(page, "Instructions", item.reference, Status="Rejected", Cash=cash)
    await expect(rows(page, "Instructions", item.reference)).to_contain_text("safekeeping account")
    await expect(page.locator(".tile", has_text="Net to receive, EUR")).to_contain_text(cash)

    await go_to(page, "Exceptions")
    await page.locator("summary", has_text="Sent").click()
    await expect(page.locator("details[open] pre")).to_contain_text(":97A::SAFE//OLD")
    await page.locator(".accounts tr", has_text="ALFA").get_by_role("button").click()
    await answer_dialog(page, "Save", bic="no")
    await expect(page.get_by_label("BIC", exact=True)).to_have_attribute("aria-invalid", "true")
    await answer_dialog(page, "Save", bic="TESTITM0", account="MENDED")
    await expect(page.locator(".accounts")).to_contain_text("MENDED")
    await press(page, "Instruct again")
    await answer_dialog(page, "Instruct again", reason="The account was mistyped")
    await expect(page.get_by_text("Nothing needs your attention.")).to_be_visible()

    async def is_sent():
        request = v1.ListSettlementMessagesRequest(trade_id=trade.trade_id)
        messages = await listed(venue, request, v1.SettlementMessage)
        return any("MENDED" in it.text for it in messages)

    await until(is_sent)
    await has_its_own_screens(page, "OFFICE")


async def test_the_back_office_sees_what_would_leave_before_it_releases_the_outbox(visitors, venue):
    (hold := venue.settings.folder("clearing") / HOLD_FILE).touch()  # As a restore leaves it.
    page = await sit(visitors, venue, "OFFICE")
    trade = await venue.buy(quantity=71_000)
    messages = v1.ListSettlementMessagesRequest(trade_id=trade.trade_id)
    await press(page, "Release the outbox")
    await answer_dialog(page, "Preview", sent_references="T1", reason="Asked the depository")
    await expect(page.get_by_label("Already sent")).to_have_accessible_description(re.compile("T1"))
    await page.keyboard.type("T999P1WFCP\n")
    check = page.get_by_role("dialog", name="Check before you send")
    await expect(check).to_contain_text(re.compile("To send: [1-9].*depository: T999P1WFCP"))
    await page.keyboard.press("Enter")  # A second Enter only goes back.
    await expect(check).to_be_hidden()
    assert hold.exists()
    await answer_dialog(page, "Preview")
    await check.get_by_role("button", name="Release the outbox").dblclick(delay=30)
    await expect(page.locator(".trouble")).to_be_hidden()
    await expect(page.get_by_role("dialog")).to_have_count(0)
    await until(lambda: listed(venue, messages, v1.SettlementMessage))


async def test_a_dispute_goes_from_the_member_to_the_desk_to_the_supervisor(visitors, venue):
    """Whatever anyone wrote on the way is shown as text."""
    trade = await venue.buy("BETA", 90_000, OTHER)
    member = await sit(visitors, venue, "BETA", "Blotter")
    await rows(member, "Trades", "90,000").click()
    await member.keyboard.press("d")
    grounds = {"obvious_error": True, "client_blameless": True, "client_loss": "1,250"}
    await answer_dialog(member, "Send", reason=MARKUP, **grounds)

    desk = await sit(visitors, venue, "DESK", "Disputes")
    await shows(desk, "Disputes", OTHER, Waits_for="You")
    await expect(desk.locator("body")).to_have_css("--disputed", '"1"')
    await press(desk, "Agree")
    await answer_dialog(desk, "Agree")
    await expect(desk.get_by_role("dialog")).to_be_hidden()
    await has_its_own_screens(desk, "DESK")
    await desk.close()

    admin = await sit(visitors, venue, "admin")
    await shows(admin, "Disputes", OTHER, Bond=MARKUP, Waits_for="Administrator")
    particulars = admin.locator(".particulars")
    for text in MARKUP, "The error is obvious", "1,250", "Quote, DESK99.90 / 100.10", "This trade":
        await expect(particulars).to_contain_text(text)
    await press(admin, "Cancel the trade")
    await answer_dialog(admin, "Cancel the trade", reason=FORMULA)
    await shows(member, "Trades", "90,000", Remarks="Cancelled")
    await has_its_own_screens(member, "BETA")
    await member.close()

    auditor = await sit(visitors, venue, "AUDIT")
    await auditor.get_by_label("Or one trade").fill(str(trade.trade_id))
    await auditor.keyboard.press("Enter")
    history = auditor.get_by_role("dialog")
    await expect(history).to_contain_text(f"BETA disputes trade {trade.trade_id}: {MARKUP}")
    await expect(history).to_contain_text(f"Trade {trade.trade_id} is cancelled")
    for page in admin, auditor:
        await expect(page.locator("img[src=x]")).to_have_count(0)
    await admin.close()
    await auditor.keyboard.press("Escape")
    for kind in "Orders", "Quotes", "Events":
        await auditor.get_by_label("Or one trade").clear()
        await press(auditor, kind)
        await expect(rows(auditor, kind).first).to_be_visible()
    await has_its_own_screens(auditor, "AUDIT")


async def test_the_supervisor_sees_a_lapse_closes_its_alert_and_acts(visitors, venue):
    page = await sit(visitors, venue, "admin", "Market watch")
    await venue.do("DESK", "withdraw_quotes", isins=[BTP])
    await venue.at("2026-04-01 10:01")
    await shows(page, "Not quoting", "BTP", Dealer="DESK", Since="10:00:00", For_how_long="1:00")
    await go_to(page, "Inbox")
    await rows(page, "Alerts", "Quoting lapse").click()
    await page.keyboard.press("c")
    await answer_dialog(page, "Close with a note", note="Rang the desk")
    await expect(rows(page, "Alerts", "Quoting lapse")).to_have_count(0)

    await go_to(page, "Market watch")
    await rows(page, "Bonds", BTP).click()
    await shows(page, "Bonds", BTP, Lowest=re.compile(r"9\d\.\d\d"))
    await page.keyboard.press("b")
    await page.get_by_label("Around the close").fill("5")
    await expect(page.get_by_role("dialog")).to_contain_text(re.compile(r"95\.000 . 105\.000"))
    await answer_dialog(page, "Save", last_band_percent="9", reason="A wild day")
    await shows(page, "Bonds", BTP, Lowest="95.00", Highest="105.00")

    await rows(page, "Bonds", OTHER).click()
    await page.keyboard.press("s")
    await answer_dialog(page, "Suspend", reason="A rumour")
    await expect(page.locator(".toast", has_text="committee")).to_be_visible()
    await shows(page, "Bonds", OTHER, Status="Trading", Bid="99.90")
    await page.keyboard.press("s")
    await answer_dialog(
        page, "Suspend", reason="Disorder", ground="Market turmoil", market_days="1"
    )
    await shows(page, "Bonds", OTHER, Status="Suspended", Bid="")
    await page.keyboard.press("r")
    await answer_dialog(page, "Resume", reason="Calm again")
    await shows(page, "Bonds", OTHER, Status="Trading")

    await press(page, "Halt the market")
    await answer_dialog(page, "Halt the market")
    await expect(page.get_by_role("dialog")).to_contain_text("This is needed")
    await answer_dialog(page, "Halt the market", reason="A drill")
    await expect(page.locator("#phase")).to_have_text("Halted")
    await press(page, "Resume the market")
    await answer_dialog(page, "Resume", reason="It is over")
    await expect(page.locator("#phase")).to_have_text("Open")
    for isin in BTP, OTHER:
        await venue.quote(isin=isin)


async def test_an_incident_is_previewed_before_its_trades_are_cancelled(visitors, venue):
    await venue.at("2026-04-01 11:00")
    await venue.buy("BETA", 33_000)
    await venue.at("2026-04-01 11:10")
    page = await sit(visitors, venue, "admin", "Market watch")
    await press(page, "Incident")
    await answer_dialog(page, "Preview", start_time="2026-04-01T10:59")
    await expect(page.get_by_role("dialog", name="Trades to cancel: 1")).to_contain_text("33,000")
    await answer_dialog(page, "Cancel these trades", reason="A faulty price source")
    await expect(page.get_by_role("dialog")).to_have_count(0)
    await go_to(page, "Audit")
    await shows(page, "Trades", "33,000", Remarks="Cancelled")


async def test_the_committee_votes_on_what_the_supervisor_proposes(visitors, venue):
    admin = await sit(visitors, venue, "admin", "Members")
    async with admin.expect_download() as download:
        await rows(admin, "Members", "GAMMA").click()
        await admin.locator(".members").get_by_role("button", name="CSV").click()
    assert f"GAMMA,'{FORMULA}," in (await (await download.value).path()).read_text()
    await press(admin, "Exclude")
    await answer_dialog(admin, "Exclude", reason="Unpaid fees")

    chair = await sit(visitors, venue, "CHAIR")
    await rows(chair, "Motions", "Exclude a member: GAMMA. Unpaid fees").click()
    await press(chair, "For")
    await shows(chair, "Motions", "GAMMA", Votes="CHAIR: For")
    await press(chair, "Count the votes")
    await answer_dialog(chair, "Count the votes")
    await has_its_own_screens(chair, "CHAIR")
    await shows(admin, "Members", "GAMMA", Status="Excluded")


async def test_italian_has_its_own_words_and_marks(visitors, venue):
    page = await sit(visitors, venue, "ALFA")
    await press(page, "Passa all'italiano")
    await shows(page, "Titoli", BTP, Denaro="99,90", Stato="Attivo")
    await page.keyboard.type("b1,5m")
    await expect(page.get_by_role("button", name="Compra 1.500.000 a 100,10")).to_be_visible()
