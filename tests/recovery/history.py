"""A stopped venue with several days of history, made without running one."""

import asyncio
import shutil

from cedola.deployment.settings import load_settings
from cedola.files.places import Folder
from cedola.runtime.database import open_database
from cedola_clearing.ledger.ledger import Ledger
from cedola_cli.recovery.capture import capture
from cedola_cli.recovery.increments import add_backup
from cedola_cli.recovery.views import ARCHIVE, CLEARING
from cedola_operations.archive.archive import open_archive
from cedola_operations.archive.offline import read_archive
from cedola_operations.archive.shelf import Shelf
from tests.archive.simulation import Simulation, seal_days

DAYS = ("2026-04-01", "2026-04-02", "2026-04-07", "2026-04-08")


class Watched(Folder):
    def __init__(self, root):
        super().__init__(root)
        self.read = []

    def chunks(self, name):
        self.read.append(name)
        return super().chunks(name)


class History:
    """It has an archive and clearing's database, and no Redis."""

    def __init__(self, data_dir, seed=3):
        self.data_dir, self.market = data_dir, Simulation(seed)
        self.settings = load_settings(data_dir)

    async def play(self, *days, seal=True):
        for day in days:
            self.market.play(day, steps=30)
            await self.store(seal)

    async def store(self, seal=True):
        records = self.market.seal()
        entries = [record.entry for record in records]
        async with (
            open_archive(self.data_dir / ARCHIVE.path, Shelf.of(self.settings)) as archive,
            open_database(self.data_dir / CLEARING.path, CLEARING.migrations) as clearing,
        ):
            if records:
                await archive.store(records)
                await clearing.write(lambda it: Ledger(it).apply(entries), records[-1].position)
            if seal:
                await seal_days(archive)

    async def back_up(self, place, recheck_days=None):
        scratch = self.data_dir.with_name("scratch")
        scratch.mkdir()
        try:
            taken = await capture(self.settings, scratch / "found", True, journal_only=True)
            return await add_backup(taken, place, self.data_dir, scratch, recheck_days)
        finally:
            await asyncio.to_thread(shutil.rmtree, scratch)

    def bodies(self):
        return [record.body for record in self.market.records]


def archived(data_dir):
    """Every entry, and the sealed days."""
    with read_archive(data_dir / ARCHIVE.path, Shelf.of(load_settings(data_dir))) as file:
        return list(file.entries()), file.days()
