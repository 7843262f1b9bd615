"""A primary with two replicas under three sentinels."""

import asyncio
import json
import signal
from collections import Counter
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from itertools import count

import pytest
from redis.exceptions import RedisError
from websockets.asyncio.client import connect

from cedola import v1
from cedola.client import MemberClient
from cedola.deployment.settings import load_settings
from cedola.errors import CedolaError
from cedola.journal.reader import Reader
from tests.deployment.redis_servers import PASSWORD, SAFE, redis_server
from tests.gateways import wire
from tests.rehearsal import BTP
from tests.venue import running_venue, until

SERVICES = ("engine", "operations", "order", "quote", "marketdata")


@asynccontextmanager
async def replicated_venue(folder, replicas, sentinel_password, down_after_ms):
    async with AsyncExitStack() as stack:

        def start(*lines, **options):
            return stack.enter_async_context(redis_server(folder, *lines, **options))

        common = (*SAFE, f'masterauth "{PASSWORD}"', "repl-diskless-sync-delay 0")
        primary = await start(*common)
        others = [await start(*common, f"replicaof 127.0.0.1 {primary.port}") for _ in range(2)]

        async def replicas_are_online():
            status = await primary.client.info("replication")
            return [status.get(f"slave{it}", {}).get("state") for it in (0, 1)] == ["online"] * 2

        await until(replicas_are_online)
        watch = (
            f"sentinel monitor venue 127.0.0.1 {primary.port} 2",
            f'sentinel auth-pass venue "{PASSWORD}"',
            f"sentinel down-after-milliseconds venue {down_after_ms}",
            "sentinel failover-timeout venue 4000",
        )
        options = {"program": "redis-sentinel", "password": sentinel_password}
        sentinels = [await start(*watch, **options) for _ in range(3)]
        for sentinel in sentinels:  # A demotion waits for four of the one and then the other.
            periods_ms = ("publish-period", 500, "info-period", 1_000)
            await sentinel.client.execute_command("SENTINEL", "DEBUG", *periods_ms)
        hosts = ",".join(f"127.0.0.1:{it.port}" for it in sentinels)
        venue = await stack.enter_async_context(
            running_venue(
                folder,
                services=SERVICES,
                redis_url=f"redis+sentinel://{hosts}/venue",
                redis_password=PASSWORD,
                redis_replicas=replicas,
                command_deadline_s=12,
            )
        )
        await venue.open_market(size=1_000_000_000)

        async def sentinels_have_met():
            views = [await it.client.sentinel_master("venue") for it in sentinels]
            return all((it["num-other-sentinels"], it["num-slaves"]) == (2, 2) for it in views)

        await until(sentinels_have_met)
        yield venue, primary, others, sentinels


@asynccontextmanager
async def trading(venue):
    """Gives the trade that each order was told of. At the end, checks those against all else."""
    told, stopping = {}, False

    async def buy(member, ids):
        while not stopping:
            order_id = next(ids)
            outcome = await member.buy(BTP, 1000, client_order_id=order_id)
            if outcome.reason != "DEADLINE_PASSED":
                (told[order_id],) = (it.trade_id for it in outcome.or_raise().trades)
            await asyncio.sleep(0.02)

    async with (
        MemberClient(venue.tokens["ALFA"], venue.addresses, retry_s=120) as member,
        member.reports() as reports,
        connect(venue.feed_url, proxy=None, max_queue=None) as feed,
    ):
        ids = map("order-{}".format, count())
        async with asyncio.TaskGroup() as tasks:
            for _ in range(5):
                tasks.create_task(buy(member, ids))
            yield told
            stopping = True

        reported, prints = [], 0
        async with asyncio.timeout(60):
            while len(reported) < len(told):
                reported += [it.trade for it in await reports.batch() if it.trade]
            while prints < len(told):
                prints += json.loads(await feed.recv())["type"] == "print"
    assert {it.client_order_id: it.trade_id for it in reported} == told

    journal, reader = Counter(), Reader(venue.streams, v1.JournalPosition())
    while records := await reader.read(block_ms=0):
        trades = (it.trade for record in records for it in record.entry.events)
        journal.update((it.client_order_id, it.trade_id) for it in trades if it.trade_id)
    assert Counter({pair: n for pair, n in journal.items() if pair[0] != "held"}) == Counter(
        told.items()
    )
    assert venue.restarts == []
    assert PASSWORD not in venue.logs()


async def grows(told):
    enough = len(told) + 50
    await until(lambda: len(told) >= enough, timeout_s=90)


async def test_the_death_of_the_primary_and_a_sentinel_loses_and_doubles_nothing(tmp_path):
    async with (
        replicated_venue(tmp_path, 1, PASSWORD, 1000) as (venue, primary, replicas, sentinels),
        trading(venue) as told,
    ):
        await grows(told)
        primary.kill()
        sentinels[0].kill()
        await grows(told)
        roles = [(await it.client.info("replication"))["role"] for it in replicas]
        assert sorted(roles) == ["master", "slave"]


async def test_with_every_replica_required_nothing_is_heard_early_or_lost_to_a_live_primary(
    tmp_path,
):
    async with replicated_venue(tmp_path, 2, None, 30_000) as (venue, primary, replicas, sentinels):
        await nothing_is_heard_while_a_replica_lacks_it(venue, replicas[0])
        async with trading(venue) as told:
            await grows(told)

            # The old primary goes on taking writes for some seconds, and then loses them.
            async def failover_starts():
                with suppress(RedisError):
                    return await sentinels[0].client.sentinel_failover("venue")

            async def is_demoted():
                with suppress(RedisError):
                    return (await primary.client.info("replication"))["role"] == "slave"

            await until(failover_starts)
            await until(is_demoted, timeout_s=90)
            await grows(told)


async def nothing_is_heard_while_a_replica_lacks_it(venue, replica):
    channel, metadata = venue.channel("order"), venue.metadata("BETA")
    reports = wire.start(channel, "StreamExecutionReports", metadata, b"")
    await reports.read()
    async with connect(venue.feed_url, proxy=None) as feed:

        async def printed():
            while json.loads(await feed.recv())["type"] != "print":
                pass

        async def decided_and_unready():
            head = await venue.streams.head()
            return head.number > head.released and not await wire.is_serving(channel)

        replica.process.send_signal(signal.SIGSTOP)
        order = wire.order(client_order_id="held", limit_price="100.10")
        reply = wire.start(channel, "SubmitOrder", metadata, order)
        news = [asyncio.ensure_future(it) for it in (reply, reports.read(), printed())]
        await until(decided_and_unready)
        search = venue.connection("BETA").call(v1.SearchTradesRequest(), v1.SearchTradesResponse)
        assert not (await search).ListFields()
        assert [it.done() for it in news] == [False] * 3
        assert "1 of the 2 required Redis replicas are answering" in venue.logs()

        replica.process.send_signal(signal.SIGCONT)
        response, report, _ = await asyncio.wait_for(asyncio.gather(*news), 60)
    assert response.outcome.events[1].trade == report.events[1].trade
    await until(lambda: wire.is_serving(channel))
    reports.cancel()


def test_sentinel_without_replicas_is_refused_unless_overridden(tmp_path):
    url = "redis+sentinel://sentinel.example/venue"
    with pytest.raises(CedolaError, match="with redis_replicas at 0, a failover"):
        load_settings(tmp_path, redis_url=url)
    assert load_settings(tmp_path, redis_url=url, allow_unsafe_redis=True).redis_replicas == 0
