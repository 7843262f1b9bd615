"""A run: whole venues behind proxies, traders, rounds of faults, and the audit."""

import asyncio
import logging
import tempfile
import time
import traceback
import zlib
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import AsyncExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path

from cedola import v1
from cedola.client import FeedReader
from cedola.client.frames import Heartbeat, Print
from cedola.deployment.settings import SERVICES
from tests.chaos.auditor import Audit, read_journal
from tests.chaos.faults import Saboteur
from tests.chaos.plan import by_venue, needs_replicas
from tests.chaos.proxy import Proxy
from tests.chaos.sabotaged import ShiftedClock
from tests.chaos.sentinels import Sentinels
from tests.chaos.stops import Stops, codes_published, references_sent
from tests.chaos.traders import DEALER, MEMBERS, Traders
from tests.clearing.correspondent import Correspondent
from tests.clearing.market import instructions, open_market
from tests.venue import running_venue


@dataclass
class Result:
    faults: list = field(default_factory=list)
    findings: list = field(default_factory=list)
    counts: Counter = field(default_factory=Counter)


def run_all(folder, seed, rounds, at_once):
    """Each venue is tried by a process of its own, so that one's audit never delays another."""
    total = Result()
    with ProcessPoolExecutor(at_once, get_context("spawn")) as pool:
        for result in pool.map(partial(_try_venue, folder, seed), enumerate(by_venue(rounds), 1)):
            total.faults += result.faults
            total.findings += result.findings
            total.counts.update(result.counts)
    return total


def _try_venue(folder, seed, numbered):
    number, rounds = numbered
    logging.getLogger("cedola").setLevel(logging.ERROR)

    def say(text):
        print(f"venue {number}: {text}", flush=True)

    (folder := folder / str(number)).mkdir()
    try:
        result = asyncio.run(run(folder, f"{seed} {number}", rounds, say=say))
    except Exception as error:
        traceback.print_exc()
        result = Result(findings=[f"the run broke off: {error!r}"])
    say(result.findings[0] if result.findings else "audited")
    result.findings = [f"venue {number}: {it}" for it in result.findings]
    return result


def _again_if_late(send):
    """A busy machine may hold up the staff's own commands, which is no finding."""

    async def persistently(*arguments, **fields):
        while True:
            outcome = await send(*arguments, **fields)
            if outcome.rejected.reason != v1.REJECT_REASON_DEADLINE_PASSED:
                return outcome

    return persistently


async def run(folder, seed, rounds, environment=None, patience_s=120, say=lambda text: None):
    """One venue. After each round it has `patience_s` to be whole and trading again."""
    async with AsyncExitStack() as stack:
        clock, options, sentinels = ShiftedClock(folder), {"snapshot_events": 400}, None
        environment = clock.environment | {"EVEN_SHARES": "1"} | (environment or {})
        socket = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "redis.sock"
        if any(map(needs_replicas, rounds)):
            sentinels = Sentinels(patience_s)
            options |= await sentinels.start(folder, stack)
        else:
            environment["CEDOLA_REDIS_URL"] = f"unix://{socket}"
        venue = await stack.enter_async_context(
            running_venue(folder, services=(), environment=environment, **options)
        )
        settings, venue.send = venue.settings, _again_if_late(venue.send)
        redis, cli_door = (
            Proxy(partial(asyncio.open_unix_connection, settings.embedded_socket)) for _ in range(2)
        )
        await redis.listen_on_socket(socket)
        redis_url = f"redis://{await cli_door.listen_on_port()}"
        stack.callback(redis.close)
        stack.callback(cli_door.close)
        stack.push_async_callback(venue.stop, *SERVICES)
        await venue.start(*SERVICES)
        venue.connection("admin").retry_s = patience_s
        await open_market(venue)
        venue.connection("OPS").retry_s = patience_s
        await venue.do("admin", "set_clock", time="2026-04-01T08:00:01Z", running=True)

        ports = {"order": settings.order_port, "quote": settings.quote_port}
        ports["fix"] = settings.fix_port
        doors, at = {}, {}
        for name, port in (ports | {"marketdata": settings.feed_port}).items():
            doors[name] = Proxy(partial(asyncio.open_connection, "127.0.0.1", port))
            at[name] = await doors[name].listen_on_port()
            stack.callback(doors[name].close)
        fix_port = int(at.pop("fix").rpartition(":")[2])
        addresses = replace(venue.addresses, feed=f"ws://{at.pop('marketdata')}/feed", **at)
        traders = Traders(seed, venue.tokens, addresses, fix_port)
        stack.push_async_callback(traders.close)
        traders.start()
        depositories = Correspondent(folder / "depositories", zlib.crc32(str(seed).encode()))
        trial = Trial(venue, traders, depositories, patience_s)
        stops = Stops(venue, clock, redis_url, traders, depositories, patience_s)
        saboteur = Saboteur(venue, redis, doors, trial.traded, stops, sentinels)
        if await trial.suffer(rounds, saboteur, say):
            await trial.judge()
        trial.result.counts["entries that a lost tail destroyed"] = stops.destroyed_entries
        trial.result.counts["trades that a lost tail destroyed"] = stops.destroyed_trades
        return trial.result


class Trial:
    def __init__(self, venue, traders, depositories, patience_s):
        self._depositories = depositories
        self._venue, self._traders, self._patience_s = venue, traders, patience_s
        self._testimony = traders.testimony
        self.result = Result()

    async def suffer(self, rounds, saboteur, say):
        """False if a fault went so wrong that there may be no venue left to audit."""
        await self._recover("the start")
        for faults in rounds:
            if self.result.findings:
                break
            names = ", ".join(f"{fault.kind} ({fault.process})" for fault in faults)
            self.result.faults += faults
            say(f"{len(self.result.faults):4}  {names}")
            await self._let_depositories_answer()  # Clearing hears them as the faults strike.
            self._traders.hurry(35)
            ends = await asyncio.gather(*map(saboteur.strike, faults), return_exceptions=True)
            if failures := [f"after {names}: {it!r}" for it in ends if it]:
                self.result.findings += failures
                return False
            await self._recover(names)
        return True

    async def traded(self, timeout_s=None):
        """Whether a trade that was made after this call has been printed."""
        self._traders.hurry(12)
        reports, prints = self._testimony.reports[DEALER], self._testimony.prints
        made = max((it.trade.trade_id for it in reports[-50:]), default=0)
        answered = len(orders := self._testimony.orders)  # After a restore, old prints come again.
        return await _within(
            timeout_s or self._patience_s,
            lambda: prints and prints[-1][0] > made + 1 and len(orders) > answered + 5,
        )

    async def _recover(self, cause):
        children = self._venue.launcher.children

        def whole():
            return all(child.ready.is_set() for child in children.values())

        if not (await self.traded() and await _within(self._patience_s, whole)):
            self.result.findings.append(f"the venue did not recover from {cause}")

    async def judge(self):
        venue, traders, testimony = self._venue, self._traders, self._testimony
        findings = self.result.findings
        if not (findings or await _within(self._patience_s, traders.finish)):
            findings.append(f"never answered: {'; '.join(traders.unanswered())}")
        audit = await self._audit()
        if not (findings or audit.findings):
            await self._let_views_catch_up(audit)
            findings += await self._unsettled()
            audit = await self._audit()
            audit.count_prints(await self._stored_prints(len(audit.trades)), "stored")
            audit.count_instructions(await instructions(venue), self._references_sent())
            audit.count_publications(self._codes_published())
            for session in testimony.fix:
                audit.hear_fix(session)
            status, output, errors = await venue.cedola("verify")
            if status:
                findings.append(f"cedola verify: {output}{errors}")
        audit.hear(testimony)
        findings += audit.findings + traders.complaints()
        outcomes = [*testimony.orders.values(), *testimony.requests.values()]
        first = await venue.streams.read_events(0, 1, 0)
        counts = {
            "orders acknowledged": len(testimony.orders),
            "retries given their first outcome": sum(it.duplicate for it in outcomes),
            "trades": len(audit.trades),
            "fills reported by FIX": sum(map(_fill_count, testimony.fix)),
            "FIX logons": sum(it.logons for it in testimony.fix),
            "FIX resends asked for": sum(it.resends for it in testimony.fix),
            "restarts by the launcher": len(venue.restarts),
            "entries trimmed": first[0].number - 1,
        }
        self.result.counts.update(counts)

    async def _let_depositories_answer(self):
        await asyncio.to_thread(self._depositories.answer, self._venue.settings.folder("clearing"))

    async def _unsettled(self):
        give_up = time.monotonic() + self._patience_s
        while True:
            await self._let_depositories_answer()
            findings = self._depositories.findings(await instructions(self._venue))
            if not findings or time.monotonic() > give_up:
                return findings
            await asyncio.sleep(1)

    async def _audit(self):
        streams, path = self._venue.streams, self._venue.settings.folder("operations")
        return Audit(*await read_journal(streams.redis, streams.events, path / "archive.sqlite"))

    async def _let_views_catch_up(self, audit):
        """If they never do, the audit says what is missing."""
        testimony, count = self._testimony, len(audit.trades)

        def caught_up():
            names = (*MEMBERS, DEALER)
            return (
                all(len(testimony.reports[it]) >= len(audit.heard[it]) for it in names)
                and all(_has_heard_all(it, audit) for it in testimony.fix)
                and len(testimony.prints) >= count
                and len(self._references_sent()) >= count
                and len(self._codes_published()) >= count
            )

        await _within(self._patience_s, caught_up, every_s=0.5)

    async def _stored_prints(self, count):
        prints = []
        async with asyncio.timeout(self._patience_s):
            async with FeedReader(self._venue.addresses, after=0, heartbeat=True) as feed:
                async for frame in feed:
                    if isinstance(frame, Print):
                        prints.append((frame.trade_id, frame.price, frame.quantity))
                    elif isinstance(frame, Heartbeat) and len(prints) >= count:
                        return prints
        return prints

    def _codes_published(self):
        codes = codes_published(self._venue.settings.data_dir)
        return [it for it in codes if it not in self._testimony.lost_codes]

    def _references_sent(self):
        return self._testimony.sent + references_sent(self._venue.settings.data_dir)


def _fill_count(session):
    return sum(it[150] == "F" for it in session.reports)


def _has_heard_all(session, audit):
    accepted = sum(it.HasField("order_accepted") for it in audit.heard[session.member_id])
    told = sum(it[150] in "0F" for it in session.reports)
    return told >= accepted + len(audit.fills_due(session.member_id))


async def _within(timeout_s, condition, every_s=0.05):
    give_up = time.monotonic() + timeout_s
    while not condition():
        if time.monotonic() > give_up:
            return False
        await asyncio.sleep(every_s)
    return True


def tally(faults):
    """How many there were of each kind, and on each process. Some strike whichever engine leads."""
    return Counter(it.kind for it in faults), Counter(
        it.process for it in faults if not it.kind.startswith(("stall", "clock"))
    )
