"""Faults during sealing, upload and backup. Then the disk is deleted, and the store must do."""

import asyncio
import os
import random
import resource
import shutil
import signal
import sys
import time
from contextlib import suppress
from datetime import date, timedelta
from itertools import count, cycle, islice

import psutil

from cedola import v1
from cedola.bonds.calendars import calendar_named
from tests.chaos.run import Result, _again_if_late
from tests.clearing.market import SERVICES, instructions, listed, open_market
from tests.object_store import object_store
from tests.recovery.folders import cedola, reopened, reports_of, resume, sql
from tests.recovery.test_processes import prints
from tests.rehearsal import BTP
from tests.venue import running_venue, until

KINDS = (
    "kill while sealing",
    "kill operations while sealing",
    "full disk while sealing",
    "kill while uploading",
    "kill operations while uploading",
    "store hangs while uploading",
    "kill while backing up",
    "kill the store while uploading",
)
_PATIENCE_S = 240
_TRIES_MAX = 10


async def run_storage(folder, seed, kinds, say=lambda text: None):
    with object_store(folder / "store") as store:
        place = store.new_place()
        options = {"archive_store": place, "archive_local_days": 1, "archive_cache_mb": 0}
        async with running_venue(folder, services=SERVICES, **options) as venue:
            venue.send = _again_if_late(venue.send)
            await open_market(venue)
            for name in venue.tokens:
                venue.connection(name).retry_s = _PATIENCE_S
            trial = _Trial(venue, store, place, random.Random(seed))
            for kind in kinds:
                say(kind)
                await trial.suffer(kind)
            backed_up = await trial.back_up_for_the_last_time()
        shutil.rmtree(venue.settings.data_dir)
        findings = await _comes_back(venue, place, backed_up, options)
    return Result(findings=findings, counts={"trades restored": len(backed_up)})


def plan_storage(seed, faults):
    kinds = list(islice(cycle(KINDS), faults))
    random.Random(seed).shuffle(kinds)
    return kinds


class _Trial:
    """It strikes only the venue's own processes and its own store, by their ids."""

    def __init__(self, venue, store, place, chance):
        self._venue, self._store, self._place, self._chance = venue, store, place, chance
        self._days = venue.settings.folder("operations") / "days"
        later = (date(2026, 4, 2) + timedelta(days) for days in count())
        self._dates = filter(calendar_named("TARGET").is_business_day, later)
        self._trades, self._ended = [], 0

    async def suffer(self, kind):
        """A process may finish before it is caught at its work. It is then tried on another day."""
        for _ in range(_TRIES_MAX):
            await self._trade()
            struck = await (self._backup() if "backing up" in kind else self._day_end(kind))
            if struck:
                return
        raise AssertionError(f"no process was caught at its work, for: {kind}")

    async def _trade(self):
        await self._venue.quote()
        for _ in range(3):
            self._trades.append(await self._venue.buy(quantity=1_000 * self._chance.randint(1, 99)))

    async def _day_end(self, kind):
        venue, sealing = self._venue, "sealing" in kind
        await self._fill_the_day()
        catching = asyncio.create_task(asyncio.to_thread(self._catch_chore, sealing))
        await venue.at(f"{next(self._dates)} 10:00")
        self._ended += 1
        process = await catching
        if process:
            try:
                await self._trade()  # Which a process that stands still does not hold up.
                await self._strike(kind, process)
            finally:
                with suppress(psutil.Error):
                    process.resume()
        await until(self._is_tidy, _PATIENCE_S)
        return bool(process)

    async def _fill_the_day(self):
        """So that sealing it takes a while."""
        quotes = [
            {
                "isin": BTP,
                "asks": [{"price": f"100.{self._chance.randint(10, 99)}", "quantity": 10**7}],
            }
            for _ in range(300)
        ]
        await self._venue.do("DESK", "mass_quote", quotes=quotes)

    async def _strike(self, kind, process):
        if "operations" in kind:
            os.kill(self._venue.pid("operations"), signal.SIGKILL)
        elif "full disk" in kind:
            process.rlimit(resource.RLIMIT_FSIZE, (1, 1))
        elif "kill the store" in kind:
            self._store.stop()
            process.resume()
            await self._trade()
            await asyncio.to_thread(self._store.start)
        elif "hangs" in kind:
            with self._store.paused():
                process.resume()
                await self._trade()
                today = v1.SearchTradesRequest(filter={"trade_date": self._trades[-1].trade_date})
                assert len(await listed(self._venue, today, v1.TradeRecord)) == 6
        else:
            process.kill()

    def _catch_chore(self, sealing):
        operations, chore = (
            psutil.Process(self._venue.pid("operations")),
            "seal" if sealing else "send",
        )
        give_up, sealed = time.monotonic() + _PATIENCE_S, self._sealed_dates()
        while time.monotonic() < give_up and not (
            self._is_tidy() and self._sealed_dates() != sealed
        ):
            for process in operations.children():
                with suppress(psutil.Error):
                    if process.cmdline()[-1:] == [chore]:
                        at_work = self._has_a_draft if sealing else self._is_connected
                        if self._stop_at_work(process, at_work):
                            return process
            time.sleep(0.01)
        return None

    def _stop_at_work(self, process, at_work):
        """Lets it run a moment at a time, up to some point of its work. False if it ends first."""
        steps = self._chance.randint(1, 3)
        with suppress(psutil.Error):
            while process.status() != psutil.STATUS_ZOMBIE:
                process.suspend()
                while process.status() not in (psutil.STATUS_STOPPED, psutil.STATUS_ZOMBIE):
                    time.sleep(0.0005)
                if at_work(process) and not (steps := steps - 1):
                    return True
                process.resume()
                time.sleep(0.003)
        return False

    def _has_a_draft(self, process):
        return (self._days / ".draft.part").exists()

    def _is_connected(self, process):
        return any(
            it.raddr and it.raddr.port == self._store.port for it in process.net_connections()
        )

    def _sealed_dates(self):
        return sql(self._days.with_name("archive.sqlite"), "SELECT trade_date FROM days")

    def _is_tidy(self):
        """Every past day is sealed, only the last is on the disk, and no chore is under way."""
        child = self._venue.launcher.children["operations"]
        with suppress(psutil.Error):
            return (
                child.ready.is_set()
                and len(self._sealed_dates()) == self._ended
                and len([*self._days.glob("*.day")]) == 1
                and not psutil.Process(child.pid).children()
            )
        return False

    async def _backup(self):
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-m", "cedola_cli", "backup", "--to", self._place),
            env=os.environ
            | self._venue.settings.environment()
            | {"TMPDIR": str(self._days.parents[2])},
            stdout=asyncio.subprocess.DEVNULL,
        )
        try:
            caught = psutil.Process(process.pid)
            return await asyncio.to_thread(self._stop_at_work, caught, self._is_connected)
        finally:
            with suppress(ProcessLookupError):
                process.kill()
            await process.wait()

    async def back_up_for_the_last_time(self):
        """Returns the trades that were acknowledged before it."""
        status, *said = await self._venue.cedola("backup", "--to", self._place)
        assert status == 0, said
        backed_up = list(self._trades)
        await self._trade()
        return backed_up


async def _comes_back(lost, place, backed_up, options):
    data_dir = lost.settings.data_dir
    variables = {f"CEDOLA_{name.upper()}": value for name, value in options.items()}
    status, output = await cedola("restore", "--from", place, "--data-dir", data_dir, **variables)
    if status:
        return [f"cedola restore: {output}"]
    findings = []
    on_the_disk = [*data_dir.glob("operations/days/*")]
    async with reopened(data_dir, lost, [*SERVICES, "marketdata"], **options) as venue:
        venue.send = _again_if_late(venue.send)
        found = await listed(venue, v1.SearchTradesRequest(), v1.TradeRecord)
        reports = await reports_of(venue, "ALFA", len(backed_up))
        heard = [event.trade for event in reports if event.HasField("trade")]
        instructed = sorted((it.trade_id, it.settlement_amount) for it in await instructions(venue))
        tape = [trade_id for _, trade_id, _ in await prints(venue.addresses, len(backed_up))]
        await resume(venue)
        for problem, holds in {
            "the archive's trades differ": [it.trade for it in found] == backed_up,
            "the member's reports differ": heard == backed_up,
            "the instructions differ": instructed
            == [(it.trade_id, it.settlement_amount) for it in backed_up],
            "trade numbers do not carry on": (await venue.buy()).trade_id == len(backed_up) + 1,
            "old days are on the disk": not on_the_disk,
            "the public trades differ": tape == [it.trade_id for it in backed_up],
        }.items():
            findings += [] if holds else [f"after the restore, {problem}"]
        status, *said = await venue.cedola("verify")
    return findings + [f"cedola verify: {said}"] * bool(status)
