"""Real processes die, pause and fall behind, and the venue mends itself."""

import asyncio
import os
import shutil
import signal
import time
from contextlib import AsyncExitStack
from decimal import Decimal

import psutil

from cedola import v1
from cedola.client import DealerClient, FeedReader, MemberClient
from cedola.client.frames import Print
from cedola.deployment.settings import SERVICES
from cedola_cli.launcher.child import Child
from cedola_cli.launcher.profile import local_profile
from tests.clearing.market import instructions, open_market
from tests.recovery.folders import (
    first_entry,
    reopened,
    reports_of,
    settled_down,
    trade_until_trimmed,
)
from tests.rehearsal import BTP
from tests.venue import free_ports, running_venue, until


async def prints(addresses, count):
    found = []
    async with asyncio.timeout(30), FeedReader(addresses, after=0) as feed:
        async for frame in feed:
            if isinstance(frame, Print):
                found.append((frame.sequence, frame.trade_id, frame.transaction_id))
            if len(found) == count:
                break
    return found


def another(venue, name, settings):
    command, log = psutil.Process(venue.pid(name)).cmdline(), settings.data_dir / f"{name}-2.log"
    return Child(name, command, os.environ | settings.environment(), log, b" is ready on ")


async def test_every_child_that_is_killed_comes_back(tmp_path):
    async with running_venue(tmp_path) as venue:
        await open_market(venue)
        for number, name in enumerate(names := (*SERVICES, "redis"), 1):
            await venue.crash(name)
            assert (await trade(venue)).trade_id == number
        assert venue.restarts == [
            f"{it} stopped (killed by SIGKILL); starting it again" for it in names
        ]
        numbers = list(range(1, len(names) + 1))
        assert [it[1] for it in await prints(venue.addresses, len(names))] == numbers
        assert [it.trade_id for it in await instructions(venue)] == numbers


async def trade(venue):
    """An order that waited too long for an engine is refused, and is then sent anew."""
    order = {"isin": BTP, "side": "SIDE_BUY", "quantity": 1_000}
    while (outcome := await venue.send("ALFA", "submit_order", **order)).HasField("rejected"):
        assert outcome.rejected.reason == v1.REJECT_REASON_DEADLINE_PASSED
    return outcome.events[1].trade


async def test_the_standby_takes_over_within_3_s_and_a_paused_engine_writes_nothing(tmp_path):
    async with running_venue(
        tmp_path, services=["engine", "operations", "order", "quote"]
    ) as venue:
        await venue.open_market()
        leader, standby, took_s = "engine", "standby", []
        # The best of three, since a starved machine can delay any one of them.
        while len(took_s) < 3 and min(took_s, default=3) >= 3:
            await venue.start(standby)
            started = time.monotonic()
            await venue.stop(leader, how=signal.SIGKILL)
            await trade(venue)
            took_s.append(time.monotonic() - started)
            leader, standby = standby, leader
        assert min(took_s) < 3

        # It is paused while it waits for commands, so it wakes with this order in its hands.
        os.kill(venue.pid(leader), signal.SIGSTOP)
        order = asyncio.create_task(trade(venue))

        async def lease_lapsed():
            return not await venue.streams.call("EXISTS", venue.streams.lease)

        await until(lease_lapsed)
        await venue.start(standby)
        number, head = (await order).trade_id, await venue.streams.head()
        os.kill(venue.pid(leader), signal.SIGCONT)
        log = venue.settings.folder("logs") / f"{leader}.log"
        await until(lambda: "stepping down" in log.read_text())
        assert await venue.streams.head() == head
        await venue.stop(standby)
        assert (await trade(venue)).trade_id == number + 1


async def test_all_catch_up_from_behind_a_trimmed_stream(folder, stopped_venue):
    trades = list(stopped_venue.trades)
    services = ["engine", "standby", "operations", "order", "clearing", "marketdata"]
    async with reopened(folder, stopped_venue, services, snapshot_events=10) as venue:
        trades += await trade_until_trimmed(venue)
        await settled_down(venue)
        assert await venue.streams.call("XLEN", venue.streams.commands) < len(trades)
        tape, instructed = await prints(venue.addresses, len(trades)), await instructions(venue)
        sent = sorted(folder.glob("clearing/*/outbox/*"))
        await venue.stop("clearing", "marketdata", "order", how=signal.SIGKILL)
        shutil.rmtree(folder / "marketdata")
        for path in folder.glob("clearing/*.sqlite*"):
            path.unlink()
        await venue.start("clearing", "marketdata", "order")
        assert await prints(venue.addresses, len(trades)) == tape
        assert await instructions(venue) == instructed
        await settled_down(venue)
        assert sorted(folder.glob("clearing/*/outbox/*")) == sent

        own = [it.trade_id for it in trades if it.buyer_id == "ALFA"]
        reports = await reports_of(venue, "ALFA", len(own))
        assert [it.sequence for it in reports] == list(range(1, len(reports) + 1))
        assert [it.trade.trade_id for it in reports if it.HasField("trade")] == own
        after = next(it.sequence for it in reports if it.HasField("trade"))
        assert await reports_of(venue, "ALFA", len(own) - 1, after) == reports[after:]

        await venue.stop("engine", "standby")
        await venue.streams.call("DEL", venue.streams.key("snapshot"))
        await venue.start("engine")
        assert (await trade(venue)).trade_id == len(trades) + 1


async def test_the_stream_is_not_trimmed_past_a_keeper_that_is_down(folder, stopped_venue):
    services = ["engine", "standby", "operations", "order"]
    async with reopened(folder, stopped_venue, services, snapshot_events=10) as venue:

        async def snapshots_are_well_past_clearing():
            await venue.buy(quantity=1_000)
            number = await venue.streams.call("HGET", venue.streams.key("snapshot"), "number")
            return int(number) > stopped_venue.head + 40

        await until(snapshots_are_well_past_clearing)
        assert await first_entry(venue.streams) == stopped_venue.head


async def test_a_standby_left_behind_the_trim_leads_without_the_archive(folder, stopped_venue):
    services = ["engine", "standby", "operations", "order", "clearing"]
    async with reopened(folder, stopped_venue, services, snapshot_events=10, lease_s=3) as venue:
        ports = {"standby_port": free_ports()["standby_port"]}
        trimmer = another(venue, "standby", venue.settings.model_copy(update=ports))
        os.kill(venue.pid("standby"), signal.SIGSTOP)
        try:
            await trimmer.start(venue.restarts.append)
            # Twice, since one entry may be waiting in its socket.
            await trade_until_trimmed(venue)
            *_, last = await trade_until_trimmed(venue)
        finally:
            await trimmer.stop()
        await venue.stop("operations", "engine")
        os.kill(venue.pid("standby"), signal.SIGCONT)
        assert (await trade(venue)).trade_id == last.trade_id + 1


async def test_several_gateways_and_feeds_serve_one_market(folder, stopped_venue):
    doubled = ["order", "quote", "marketdata"]
    async with (
        reopened(folder, stopped_venue, ["engine", "operations", *doubled]) as venue,
        AsyncExitStack() as stack,
    ):
        settings = venue.settings.model_copy(update=free_ports())
        settings = settings.model_copy(update={"operations_port": venue.settings.operations_port})
        for name in doubled:
            child = another(venue, name, settings)
            stack.push_async_callback(child.stop)
            await child.start(venue.restarts.append)
        both = (venue.addresses, local_profile(settings).addresses())
        members = [
            await stack.enter_async_context(MemberClient(venue.tokens["ALFA"], it)) for it in both
        ]
        dealers = [
            await stack.enter_async_context(DealerClient(venue.tokens["DESK"], it)) for it in both
        ]
        for dealer, other in dealers, dealers[::-1]:
            (await dealer.withdraw_all()).or_raise()
            assert await other.quotes() == []
            (await dealer.quote(BTP, asks=[(Decimal("100.10"), 1_000_000)])).or_raise()
        twins = [it.buy(BTP, 1_000, client_order_id=f"o{n}") for n in range(20) for it in members]
        outcomes = await asyncio.gather(*twins)
        assert sum(it.duplicate for it in outcomes) == 20
        assert len({it.trades[0].trade_id for it in outcomes}) == 20
        count = len(stopped_venue.trades) + 20
        assert await prints(both[0], count) == await prints(both[1], count)


async def test_quotes_go_when_the_gateway_that_held_them_is_killed(folder, stopped_venue):
    async with (
        reopened(folder, stopped_venue, ["engine", "quote"]) as venue,
        DealerClient(venue.tokens["DESK"], venue.addresses, withdraw_on_disconnect=True) as dealer,
    ):
        (await dealer.quote(BTP, asks=[(Decimal("100.10"), 50_000)])).or_raise()
        head = (await venue.streams.head()).number
        await venue.stop("quote", how=signal.SIGKILL)

        async def withdrawn():
            stored = await venue.streams.read_events(head, 10, 0)
            events = (event for it in stored for event in v1.Entry.FromString(it.body).events)
            return [it.quotes_withdrawn for it in events if it.HasField("quotes_withdrawn")]

        (withdrawal,) = await until(withdrawn)
        assert (withdrawal.dealer_id, BTP in withdrawal.isins) == ("DESK", True)
