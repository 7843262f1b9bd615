"""What searches, a start, a backup and a restore read, counted with few sealed days and many."""

import asyncio
import shutil
from collections import Counter

import pytest

from benchmarks.archive_growth import SEARCHES
from benchmarks.quoted_days import QuotedDays
from cedola import v1
from cedola.deployment.settings import load_settings
from cedola_cli.recovery.capture import capture
from cedola_cli.recovery.increments import add_backup
from cedola_cli.recovery.restoration import restore_from
from cedola_cli.recovery.upkeep import RECHECKED_DAYS
from cedola_operations.archive import day_format, day_keys, searches
from cedola_operations.archive.archive import open_archive
from cedola_operations.archive.day_file import DayFile
from cedola_operations.archive.records import Records
from cedola_operations.archive.viewers import STAFF
from tests.archive.simulation import seal_days
from tests.recovery.folders import ARCHIVE, CLEARING, sql
from tests.recovery.history import Watched
from tests.recovery.test_backup import succeeds

FEW, MANY = RECHECKED_DAYS + 2, day_keys.WORD_BITS + 8


async def back_up(folder, place, scratch):
    scratch.mkdir()
    taken = await capture(load_settings(folder), scratch / "found", True, journal_only=True)
    assert not (await add_backup(taken, place, folder, scratch)).faults
    return taken


@pytest.fixture(scope="module")
def grown(tmp_path_factory):
    """By their sealed days, folders with a venue and last night's backup. A day has one trade."""
    desk, root = QuotedDays(bonds=3, requotes=1, orders=1), tmp_path_factory.mktemp("grown")

    async def live_until(sealed_days):
        async with open_archive(root / "now/venue" / ARCHIVE) as archive:
            while len(desk.dates) <= sealed_days:
                await archive.store(list(desk.next_day()))
            await seal_days(archive)

    async def grow():
        for size in FEW, MANY:
            await live_until(size - 1)
            await back_up(root / "now/venue", Watched(root / "now/place"), root / f"scratch{size}")
            await live_until(size)
            shutil.copytree(root / "now", root / str(size))

    asyncio.run(grow())
    return desk, {size: root / str(size) for size in (FEW, MANY)}


@pytest.fixture
def counts(monkeypatch):
    counts, rows, opening = Counter(), Records.rows, DayFile.__init__

    def counted_rows(self, *query):
        counts.update(queries=1, rows=len(found := rows(self, *query)))
        return found

    def counted_opening(self, *file):
        opening(self, *file)
        counts.update(files=1)

    monkeypatch.setattr(Records, "rows", counted_rows)
    monkeypatch.setattr(DayFile, "__init__", counted_opening)
    return counts


async def test_a_start_and_a_first_page_read_no_more_with_more_days(grown, counts):
    desk, folders = grown
    work = {size: [] for size in folders}
    for size, folder in folders.items():
        counts.clear()
        async with open_archive(folder / "venue" / ARCHIVE) as archive:
            work[size].append(counts.copy())
            for wanted in (
                {"member_id": "NOBODY"},
                {"isin": "XS0000000017"},
                {"member_id": "DESK", "newest_first": True},
                {"isin": desk.isins[0], "trade_date": desk.dates[1].isoformat()},
            ):
                for search, request in SEARCHES:
                    counts.clear()
                    await archive.read(search, STAFF, request(filter=wanted, page_size=5))
                    work[size].append(counts.copy())
    for few, many in zip(*work.values(), strict=True):
        assert many["files"] == few["files"] <= 6
        assert many["queries"] == few["queries"]
        assert many["rows"] <= few["rows"] + 6  # A second word for each key.


@pytest.mark.parametrize("newest_first", [False, True])
async def test_a_search_opens_just_the_days_that_it_shows(grown, counts, newest_first):
    desk, folders = grown
    async with open_archive(folders[MANY] / "venue" / ARCHIVE) as archive:
        every = [it.trade for it in await archive.find_trades(limit=1_000)]
        assert len(every) == MANY + 1
        for member_id in desk.members:
            own = [it for it in every if member_id in (it.buyer_id, it.seller_id)]
            wanted = {"member_id": member_id, "newest_first": newest_first}
            counts.clear()
            page = await archive.read(
                searches.search_trades, STAFF, v1.SearchTradesRequest(filter=wanted)
            )
            await archive.read(searches.search_quotes, STAFF, v1.SearchQuotesRequest(filter=wanted))
            assert [it.trade for it in page.trades] == (own[::-1] if newest_first else own)
            assert counts["files"] == sum(it.trade_date < str(desk.dates[-1]) for it in own)


async def test_an_order_is_read_without_unpacking_the_quotes_around_it(tmp_path, monkeypatch):
    desk, sizes = QuotedDays(bonds=50, requotes=40, orders=40), []
    async with open_archive(tmp_path / ARCHIVE) as archive:
        for _ in range(3):
            await archive.store(records := list(desk.next_day()))
        await seal_days(archive)
        unpack = day_format.zstd.decompress

        def counted(frame):
            sizes.append(len(data := unpack(frame)))
            return data

        monkeypatch.setattr(day_format.zstd, "decompress", counted)
        request = v1.SearchOrdersRequest(filter={"trade_date": desk.dates[1].isoformat()})
        assert len((await archive.read(searches.search_orders, STAFF, request)).orders) == 40
    assert 0 < sum(sizes) < sum(len(it.body) for it in records) / 2


async def test_a_nights_backup_and_a_restore_read_no_more_days_with_more(grown, tmp_path, counts):
    work = []
    for size, original in grown[1].items():
        folder = shutil.copytree(original, tmp_path / str(size))
        venue, place = folder / "venue", Watched(folder / "place")
        (venue / CLEARING).parent.mkdir()
        (venue / CLEARING).write_text("Were it copied or checked, this would be a fault.")
        sql(venue / ARCHIVE, "INSERT INTO day_figures VALUES ('', '', zeroblob(?))", size * 10**5)
        counts.clear()
        taken = await back_up(venue, place, folder / "scratch")
        assert (taken.folder / ARCHIVE).stat().st_size < 300_000
        work.append((counts["files"], Counter(name.partition("/")[0] for name in place.read)))
        counts.clear()
        settings = load_settings(folder / "new", archive_store=str(place))
        assert (await restore_from(place, None, settings, None)).unread_days == size - 1
        assert counts["files"] == 2  # The last sealed day, and the run after it.
    assert work[0] == work[1]
    assert work[0][1]["days"] == RECHECKED_DAYS + 2  # The new one is looked for, and read back.
    since = grown[0].dates[day_keys.WORD_BITS + 3].isoformat()
    await succeeds(
        "verify", "--since", since, "--data-dir", folder / "new", CEDOLA_ARCHIVE_STORE=place
    )
