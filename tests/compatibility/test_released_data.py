"""A data folder and a backup that release 0.1.0 wrote open, verify and trade on."""

import json
import tarfile
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.clearing.market import SERVICES
from tests.fix.peer import Peer
from tests.recovery.folders import cedola, reopened
from tests.rehearsal import BTP

RELEASED = Path(__file__).parents[1] / "released/venue/venue.tar.xz"
GILT, YEN, MISTYPED, FLOATER = "GB00B24FF097", "XS9000000208", "XS9000000224", "IT0005631657"


@pytest.fixture
def released(tmp_path):
    with tarfile.open(RELEASED) as packed:
        packed.extractall(tmp_path, filter="data")
    return SimpleNamespace(**json.loads((tmp_path / "facts.json").read_text()))


async def answer(venue, question, code=0):
    status, output, errors = await venue.cedola(*question.split(), "--json")
    assert status == code, errors
    return [json.loads(line) for line in output.splitlines()]


async def assert_verifies(folder):
    status, output = await cedola("verify", "--data-dir", folder)
    assert status == 0, output


async def assert_answers_as_before(venue, released):
    for question, before in released.answers.items():
        if "reports" in question:  # The same figure, but the yen has no decimals.
            before = [it | {"value": "51051"} if it["isin"] == YEN else it for it in before]
        assert await answer(venue, question) == before, question


async def fill_the_waiting_order(venue):
    retried = await venue.send(
        "ALFA", "submit_order", client_order_id="filled", isin=BTP, side="SIDE_BUY", quantity=50_000
    )
    assert (retried.duplicate, retried.events[1].trade.trade_id) == (True, 6)
    events = await venue.do(
        "DESK", "set_quote", isin=BTP, asks=[{"price": "100", "quantity": 10**6}]
    )
    (trade,) = (event.trade for event in events if event.HasField("trade"))
    assert (trade.client_order_id, trade.settlement_amount) == ("waiting", "20138.26")
    assert trade.trade_id > 6
    member = Peer(venue.settings.fix_port, "ALFA", venue.tokens["ALFA"])
    await member.log_on()
    accepted, filled = (it for it in await member.drain() if it.get(11) == "waiting")
    assert filled.pick(37, 150, 118) == (accepted[17], "F", "20138.26")
    member.drop()


async def test_its_folder_opens_verifies_and_trades_on(released, tmp_path):
    await assert_verifies(tmp_path / "venue")
    async with reopened(tmp_path / "venue", released) as venue:
        await assert_answers_as_before(venue, released)
        await fill_the_waiting_order(venue)
    await assert_verifies(tmp_path / "venue")


async def test_its_backup_restores_verifies_and_trades_on(released, tmp_path):
    status, output = await cedola(
        "restore", tmp_path / "backup.zip", "--data-dir", tmp_path / "new"
    )
    assert status == 0, output
    async with reopened(tmp_path / "new", released) as venue:
        await assert_answers_as_before(venue, released)
        await venue.do("admin", "resume_market", reason="checked")
        await fill_the_waiting_order(venue)
    await assert_verifies(tmp_path / "new")


async def test_its_misread_bonds_keep_their_terms_until_they_are_found_and_amended(
    released, tmp_path
):
    async with reopened(tmp_path / "venue", released, SERVICES) as venue:
        await venue.quote(isin=YEN)
        assert (await venue.buy(quantity=51_000, isin=YEN)).settlement_amount == "51404"
        await venue.quote(isin=MISTYPED)
        assert (await venue.buy(quantity=51_000, isin=MISTYPED)).settlement_amount == "51403.56"

        found = [it for it in await answer(venue, "instruments review", 1) if not it["is_doubt"]]
        assert {(it["isin"], it["field"]) for it in found} == {
            *((GILT, "settlement_calendar"), (GILT, "ex_dividend_days")),
            *((YEN, "settlement_calendar"), (MISTYPED, "currency"), (FLOATER, "coupon_type")),
        }
        for it in found:
            terms = it["amendment"] or "currency=EUR"
            await answer(venue, f"instruments amend {it['isin']} {terms} --reason mended")
        await answer(venue, "instruments review")
        earlier = released.answers["archive trades"]
        now = await answer(venue, "archive trades")
        assert [trade for trade in earlier if trade not in now] == []
