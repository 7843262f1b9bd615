"""`cedola demo`, as real processes."""

import signal
import socket
from datetime import date, timedelta
from decimal import Decimal

import orjson
import psutil
import pytest

from cedola import v1
from cedola.client import DealerClient, MemberClient, NewLeg, StaffClient
from cedola.runtime.ports import free_port
from cedola_cli import profiles
from cedola_cli.demo.bonds import BENCHMARK
from tests.demo.terminal import frame_where, instructions, trade_from_order_to_clearing
from tests.demo.visitor import is_simulated, take_over_the_desk_and_trade_against_it

pytestmark = pytest.mark.timeout(600)

ANSWERED = [v1.INSTRUCTION_STATE_MATCHED, v1.INSTRUCTION_STATE_REJECTED]
OWN_RULES = """
extends = "melt"
name = "far-away"
hours = { time_zone = "Asia/Tokyo", pre_open = "06:00", open = "06:00", close = "08:00" }
trading = { tick = 0.05 }
quotes = { levels_max = 1, spread_max_ticks = 2, bid_min = 7_500_500 }
listing = { notice_market_days = 10 }
committee = { members = ["anna", "bruno", "carla"], chair = "anna" }
"""


async def all_trades(staff):
    return {record.trade.trade_id: record.message.trade async for record in staff.trades()}


async def test_a_day_from_start_to_stop_and_nothing_missing_after_a_restart(home):
    demo = home.start("cedola demo --data-dir kept")
    trade = await trade_from_order_to_clearing(demo)
    await take_over_the_desk_and_trade_against_it(demo)
    assert "The clock is simulated" in demo.output
    assert set(profiles.ROLES) == {it.role for it in profiles.current_profile().identities.values()}
    assert "50,000" in home.run(demo.suggestion)
    assert "is already running" in home.run(f"cedola demo --data-dir kept --port {free_port()}", 2)

    async with demo.client(StaffClient, "admin") as staff:
        settled = await instructions(staff, states=[v1.INSTRUCTION_STATE_SETTLED])
        assert {v1.DEPOSITORY_MONTE_TITOLI, v1.DEPOSITORY_EUROCLEAR_BANK} <= {
            it.depository for it in settled
        }
        assert {".fin", ".xml"} <= {it.suffix for it in home.folder.glob("kept/clearing/**/*")}
        assert [record async for record in staff.trades() if record.cancelled]
        before = await all_trades(staff)
    assert trade.trade_id in before
    assert len({it.trade_date for it in before.values()}) == 6
    await demo.waits(lambda: b"2026-10-13" in demo.page("/api/reports"))
    async with demo.client(DealerClient, "desk") as dealer:  # The visitor has left it.
        await demo.waits(lambda: is_simulated(dealer))
    await demo.ends_cleanly(signal.SIGINT)

    home.run("cedola verify --data-dir kept")
    refusal = home.run(f"cedola demo --data-dir kept --rulebook melt --port {free_port()}", 2)
    assert "has another rulebook, called ddt" in refusal

    again = home.start("cedola demo --data-dir kept")
    await again.ready()
    async with again.client(StaffClient, "admin") as staff:
        assert before.items() <= (await all_trades(staff)).items()
        assert set(before) <= {it.trade_id for it in await instructions(staff)}
    async with await again.feed("?after=0") as feed:
        await frame_where(feed, type="print", quantity=37_000)

    killed = again.children()
    assert len(killed) == 10
    for process in killed:
        process.kill()
    psutil.wait_procs(killed)
    async with await again.feed() as feed:
        await frame_where(feed, type="snapshot")
        await frame_where(feed, type="print")
    async with again.client(MemberClient, "bank-a") as member:
        [later] = (await member.sell(BENCHMARK, 50_000)).trades
    async with again.client(StaffClient, "admin") as staff:
        matched = {"trade_id": later.trade_id, "states": ANSWERED}
        await again.waits(lambda: instructions(staff, **matched))
    await again.ends_cleanly(signal.SIGTERM)


async def test_two_demos_at_once_with_dealers_competing(home):
    profiles.save_profile("mine", profiles.Profile())
    requests = home.start("cedola demo --rulebook bondvision")
    quotes = home.start("cedola demo --rulebook mts-cash")
    for demo in requests, quotes:
        await demo.ready()
    assert {requests.profile_name, quotes.profile_name} == {"demo", "demo-2"}
    assert profiles.default_name() == "demo"
    assert "desk" in home.run(requests.suggestion)
    assert "50,000" in home.run(quotes.suggestion)

    async with await requests.feed() as feed:
        books = orjson.loads(await feed.recv())["books"]
        assert {len(book["indicative"]) for book in books} == {4}
        await frame_where(feed, type="print")
    async with requests.client(MemberClient, "bank-a") as member, member.reports() as reports:
        legs = [NewLeg(BENCHMARK, "buy", 2_000_000), NewLeg("IT0005611741", "sell", 1_000_000)]
        rfq = (await member.request_quote(legs, ["desk", "desk-c"], strategy="switch")).rfq
        for _ in range(2):
            await anext(it async for it in reports if it.answer and it.rfq_id == rfq.rfq_id)
        assert len((await member.accept_best(rfq.rfq_id)).trades) == 2
    await requests.ends_cleanly(signal.SIGTERM)

    async with quotes.client(StaffClient, "admin") as staff:
        parties = {it.seller_id for it in (await all_trades(staff)).values()}
        assert {"desk", "desk-b", "desk-c", "desk-d"} <= parties
    async with quotes.client(MemberClient, "bank-a") as member, member.reports() as reports:
        trades = (await member.buy(BENCHMARK, 30_000_000)).trades
        trade = max(trades, key=lambda it: it.quantity)
        await member.command(v1.RequestCancellationRequest(trade_id=trade.trade_id, reason="Oops"))
        decided = await anext(it.body async for it in reports if it.kind == "cancellation_decided")
        # The simulated dealers' prices are random, so the verdict follows from their limits (C5).
        wins = trade.price > Decimal(decided.upper_limit)
        verdict = v1.DISPOSITION_CANCELLED if wins else v1.DISPOSITION_STANDS
        assert (len(decided.poll), decided.disposition) == (3, verdict)
    await quotes.ends_cleanly(signal.SIGINT)

    assert (profiles.profile_names(), profiles.default_name()) == (["mine"], "mine")
    assert list(home.temporary.iterdir()) == []


async def trade_on_past_the_close(demo):
    async with demo.client(StaffClient, "admin") as staff, await demo.feed() as feed:
        assert await instructions(staff, states=[v1.INSTRUCTION_STATE_SETTLED])
        await staff.command(v1.AnnounceClosureRequest(date="2026-10-15", reason="A strike"))
        await staff.set_clock(
            (await staff.status()).close_time - timedelta(seconds=1), running=True
        )
        await frame_where(feed, type="session", trade_date="2026-10-16", phase="open")
        await frame_where(feed, type="print")
    async with await demo.feed(f"?isin={BENCHMARK}") as feed:  # With no pre-open, books fill late.
        [book] = (await frame_where(feed, type="snapshot"))["books"]
        while not book["asks"]:
            book = await frame_where(feed, type="book")
    async with demo.client(MemberClient, "bank-a") as member:
        [trade] = (await member.buy(BENCHMARK, 50_000)).trades
    assert trade.settlement_date == date(2026, 10, 21)


async def test_a_first_start_that_is_killed_is_finished_by_the_next_under_any_rulebook(home):
    """This one is melt with odd settings, so its bonds have a notice to wait out."""
    (home.folder / "own.toml").write_text(OWN_RULES)
    kept = home.folder / "kept"
    for progress in (
        lambda: (kept / "demo.json").exists(),
        lambda: any(b"founding votes" in it.read_bytes() for it in kept.glob("redis/*/*.aof")),
        lambda: any(kept.glob("clearing/**/*.fin")),
    ):
        demo = home.start("cedola demo --data-dir kept --rulebook own.toml")
        await demo.waits(progress)
        await demo.kill()

    demo = home.start("cedola demo --data-dir kept")
    async with await demo.feed() as feed:
        snapshot = orjson.loads(await feed.recv())
        assert snapshot["rulebook"]["name"] == "far-away"
        assert [(len(it["bids"]), len(it["asks"])) for it in snapshot["books"]] == [(1, 1)] * 32
    await demo.ready()
    assert "50,000" in home.run(demo.suggestion)
    await trade_on_past_the_close(demo)
    await demo.ends_cleanly(signal.SIGTERM)


@pytest.mark.parametrize("processes", [1, 7])
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
async def test_a_stop_during_the_start_leaves_nothing(home, how, processes):
    demo = home.start("cedola demo")
    await demo.waits(lambda: len(demo.children()) >= processes)
    await demo.ends_cleanly(how)
    assert list(home.temporary.iterdir()) == []
    assert profiles.profile_names() == []


def test_a_port_in_use_is_named_and_nothing_is_made(home):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
        refusal = home.run(f"cedola demo --data-dir kept --port {port}", 2)
    assert f"cannot listen on port {port} of 127.0.0.1: Address already in use" in refusal
    assert "--port" in refusal
    assert [it.name for it in home.folder.iterdir()] == ["tmp"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--duration -1", "--duration: must be a number of seconds"),
        ("--duration nan", "--duration: must be a number of seconds"),
        ("--rulebook missing.toml", "missing.toml"),
        ("--data-dir own.toml", "own.toml is not a folder"),
        ("--rulebook own.toml", "names 'desk', who in the demo has the role dealer"),
    ],
)
def test_bad_options_are_named(home, options, message):
    (home.folder / "own.toml").write_text(OWN_RULES.replace("bruno", "desk"))
    assert message in home.run(f"cedola demo --port {free_port()} {options}", 2)
    assert list(home.temporary.iterdir()) == []
