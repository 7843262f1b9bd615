"""What a night's backup, a restart and a search cost with ten times the sealed days.

    python -m benchmarks.archive_growth [--days 3] [--bonds 500] [--requotes 80] [--orders 100]

The backup and the searches are the product's own code, without the command's start-up or gRPC. The
restart is of a whole venue. It exits with 1 if a target is missed.
"""

import argparse
import asyncio
import os
import random
import shutil
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import AsyncExitStack, contextmanager
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory, mkdtemp

from benchmarks.quoted_days import SESSION_S, QuotedDays
from cedola import v1
from cedola.deployment.settings import PORT_SETTINGS, load_settings
from cedola.files.places import Folder
from cedola.runtime.ports import free_ports
from cedola_cli.launcher.launcher import Launcher
from cedola_cli.recovery.capture import capture
from cedola_cli.recovery.increments import add_backup
from cedola_cli.recovery.restoration import restore_from
from cedola_cli.recovery.views import ARCHIVE
from cedola_operations.archive import searches
from cedola_operations.archive.archive import open_archive
from cedola_operations.archive.offline import read_archive
from cedola_operations.archive.sealing import write_days
from cedola_operations.archive.viewers import STAFF
from cedola_operations.reports import schedule

RATIO_MAX, FIRST_PAGE_MS_MAX, QUOTE_BYTES_MAX = 1.5, 200, 25
SESSIONS_IN_FIVE_YEARS = 5 * 255
_REPORTS_S = 120
SEARCHES = (
    (searches.search_trades, v1.SearchTradesRequest),
    (searches.search_orders, v1.SearchOrdersRequest),
    (searches.search_quotes, v1.SearchQuotesRequest),
)


@contextmanager
def timed(times_s: list[float]) -> Iterator[None]:
    started = time.perf_counter()
    yield
    times_s.append(time.perf_counter() - started)


class Grower:
    """Makes one venue's history, and sets a copy aside at each size."""

    def __init__(self, folder: Path, desk: QuotedDays) -> None:
        self._folder, self._desk = folder, desk
        self.times_s: defaultdict[str, list[float]] = defaultdict(list)
        self.sizes: Counter[str] = Counter()

    async def grow(self, sealed_days: int) -> Path:
        """The copy has a day that closed tonight, and a place with last night's backup."""
        while len(self._desk.dates) < sealed_days:
            await self._live_a_day()
        await back_up(self._folder / "venue", self._folder / "place")
        await self._live_a_day()
        copy = self._folder / str(sealed_days)
        for name in "venue", "place":
            shutil.copytree(self._folder / name, copy / name)
        return copy

    async def _live_a_day(self) -> None:
        records = list(self._desk.next_day())
        async with open_archive(path := self._folder / "venue" / ARCHIVE.path) as archive:
            await archive.store(records[:1])
            with timed(self.times_s["seal"]):
                for day in await archive.study(lambda index: list(write_days(index.records))):
                    await archive.hand_over(day)
                    self.sizes["sealed"] = day.size
            await archive.store(records[1:])
        self.sizes["recent"] = self.sizes["recent"] or path.stat().st_size


async def back_up(data_dir: Path, place: Path) -> None:
    with TemporaryDirectory(dir=data_dir.parent) as scratch:
        taken = await capture(load_settings(data_dir), Path(scratch, "found"), True, True)
        added = await add_backup(taken, Folder(place), data_dir, Path(scratch))
    assert added.checked_entries
    assert not added.faults


async def time_backup(copy: Path, times_s: list[float]) -> Path:
    """Returns the place with tonight's backup in it."""
    place = shutil.copytree(copy / "place", Path(mkdtemp(dir=copy), "place"), copy_function=os.link)
    with timed(times_s):
        await back_up(copy / "venue", place)
    return place


async def time_restart(data_dir: Path, times_s: list[float]) -> None:
    async with AsyncExitStack() as stack:
        with timed(times_s):
            settings = load_settings(data_dir, **free_ports(PORT_SETTINGS))
            await (await stack.enter_async_context(Launcher(settings))).start()
        # Only the first time, since no report was published as the days were made.
        async with asyncio.timeout(_REPORTS_S):
            while has_reports_due(data_dir):  # noqa: ASYNC110
                await asyncio.sleep(1)


def has_reports_due(data_dir: Path) -> bool:
    with read_archive(data_dir / ARCHIVE.path) as file:
        return bool(schedule.due(file.index()))


async def time_searches(copy: Path, times_s: list[float], filters: list[dict[str, object]]) -> None:
    async with open_archive(copy / "venue" / ARCHIVE.path) as archive:
        for wanted in filters:
            for search, request in SEARCHES:
                with timed(times_s):
                    await archive.read(search, STAFF, request(filter=wanted))


async def measure(folder: Path, options: argparse.Namespace) -> list[str]:
    """Prints the figures, and returns the targets that were missed."""
    desk, pick = (
        QuotedDays(options.bonds, options.requotes, options.orders),
        random.Random(1).choice,
    )
    grower, sizes = Grower(folder, desk), (options.days, 10 * options.days)
    copies = [await grower.grow(days) for days in sizes]
    backups, restarts, one_day, all_days, restores = ([[], []] for _ in range(5))
    for turn in range(options.runs + 1):  # By turns, so that a slow spell falls on both sizes.
        for at, copy in enumerate(copies):
            place = await time_backup(copy, backups[at])
            if not turn:
                await restore_from(Folder(place), None, load_settings(copy / "restored"), None)
                with timed(restores[at]):
                    stored = load_settings(copy / "on-the-store", archive_store=str(place))
                    await restore_from(Folder(place), None, stored, None)
            await time_restart(copy / "restored", restarts[at] if turn else [])
            whose = [{"isin": pick(desk.isins)} for _ in range(4)]
            whose += ({"member_id": it} for it in ("DESK", pick(desk.members), pick(desk.members)))
            dates = [it.isoformat() for it in desk.dates[: sizes[at]]]
            await time_searches(
                copy, one_day[at], [it | {"trade_date": pick(dates)} for it in whose]
            )
            ends = [it | {"newest_first": newest} for it in whose for newest in (False, True)]
            await time_searches(copy, all_days[at], ends)

    quotes, missed = options.bonds * options.requotes, []
    print(f"A day has {quotes:,} quotes in {options.bonds:,} bonds, and {options.orders:,} trades")
    print(f"{'Sealed days':44}{sizes[0]:9}{sizes[1]:9}    Ratio")
    for name, times_s, figure, has_target in (
        ("A night's backup, ms", backups, median, True),
        ("A restart, ms", restarts, median, True),
        ("A search within one day, mean ms", one_day, lambda it: sum(it) / len(it), True),
        ("A first page over all days, slowest ms", all_days, max, False),
        ("A restore with the days in a store, ms", restores, median, False),
    ):
        few, many = (figure(it) * 1e3 for it in times_s)
        print(f"{name:44}{few:9.1f}{many:9.1f}{many / few:9.2f}")
        missed += [name] * (has_target and many / few >= RATIO_MAX)
    missed += ["a first page"] * (max(all_days[1]) * 1e3 >= FIRST_PAGE_MS_MAX)
    missed += ["bytes a quote"] * (grower.sizes["sealed"] / quotes > QUOTE_BYTES_MAX)
    print_sizing(
        *(grower.sizes[it] / quotes for it in ("sealed", "recent")),
        *(median(it) / quotes for it in (grower.times_s["seal"][1:], backups[1])),
    )
    return missed


def print_sizing(sealed: float, recent: float, sealing_s: float, backup_s: float) -> None:
    """From what a quote costs, with its share of all else in the day."""
    print(
        f"A quote: {sealed:.1f} bytes sealed, {recent:.1f} before; "
        f"{sealing_s * 1e6:.1f} µs to seal, {backup_s * 1e6:.1f} µs of a night's backup"
    )
    print("Worked out: bonds, every s, quotes a day, MB sealed, GB in 5 years, sealing s, backup s")
    for bonds, every_s in (500, 5), (2_000, 5), (2_000, 1):
        day = bonds * SESSION_S // every_s
        figures = (
            bonds,
            every_s,
            day,
            day * sealed / 1e6,
            day * sealed * SESSIONS_IN_FIVE_YEARS / 1e9,
        )
        print(*(f"{it:11,.0f}" for it in (*figures, day * sealing_s, day * backup_s)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    sizes = {"days": 3, "bonds": 500, "requotes": 80, "orders": 100, "runs": 3}
    for name, default in sizes.items():
        parser.add_argument(f"--{name}", type=int, default=default, help=f"default: {default:,}")
    options = parser.parse_args()
    if min(getattr(options, name) for name in sizes) < 1:
        parser.error("every size must be 1 or more")
    with TemporaryDirectory() as folder:
        if missed := asyncio.run(measure(Path(folder), options)):
            sys.exit(f"Missed: {'; '.join(missed)}")


if __name__ == "__main__":
    main()
