import asyncio
import shutil

import pytest

from cedola_operations.archive import day_writer, searches, segments, slices
from cedola_operations.archive.archive import open_archive
from cedola_operations.archive.offline import read_archive
from tests.archive.simulation import Simulation, seal_days

DAYS = ("2026-04-01", "2026-04-02", "2026-04-07")


@pytest.fixture(scope="module")
def small_pieces():
    """A few days then cross as many boundaries as years would."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(slices, "SLICE_EVENTS", 4)
        patch.setattr(segments, "SEGMENT_EVENTS", 40)
        patch.setattr(searches, "SEGMENTS_PER_PAGE", 3)
        patch.setattr(day_writer, "BLOCK_BYTES", 2_000)
        patch.setattr(day_writer, "QUOTE_BLOCK_BYTES", 2_000)
        yield


@pytest.fixture(scope="module")
def simulation():
    simulation = Simulation(seed=5)
    for day in DAYS:
        simulation.play(day, steps=70)
    simulation.seal()
    return simulation


@pytest.fixture(scope="module")
def path(small_pieces, simulation, tmp_path_factory):
    """The simulation's archive, written by a service that was restarted every few entries."""
    path = tmp_path_factory.mktemp("archive") / "archive.sqlite"

    async def fill():
        while True:
            async with open_archive(path) as archive:
                rest = simulation.records[archive.position.number :]
                if not rest:
                    return
                for batch in filter(None, (rest[:1], rest[1:12])):
                    await archive.store(batch)

    asyncio.run(fill())
    return path


@pytest.fixture(scope="module")
def sealed_path(path, tmp_path_factory):
    """The same, with every day but the last in a file of its own."""
    copy = shutil.copy(path, tmp_path_factory.mktemp("sealed") / path.name)

    async def seal():
        async with open_archive(copy) as archive:
            assert [day.trade_date for day in await seal_days(archive)] == list(DAYS[:-1])

    asyncio.run(seal())
    return copy


@pytest.fixture(scope="module", params=["path", "sealed_path"])
def any_path(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="module")
def index(any_path):
    with read_archive(any_path) as file:
        yield file.index()
