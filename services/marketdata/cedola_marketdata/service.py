"""The market-data service: follows the journal, and serves the public."""

import asyncio
import logging
import resource
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import NoReturn

from cedola.deployment.settings import Settings
from cedola.files.disk import try_lock
from cedola.journal.reader import Reader
from cedola.runtime import telemetry
from cedola.runtime.database import open_database
from cedola.runtime.dependency_health import DependencyHealth
from cedola.runtime.service import running
from cedola_marketdata import apa
from cedola_marketdata.apa_dispatch import Dispatcher
from cedola_marketdata.checkpoints import restore
from cedola_marketdata.schema import MIGRATIONS
from cedola_marketdata.server import OTHER_CONNECTIONS_MAX, PublicServer
from cedola_marketdata.view import View

NAME = "marketdata"
DATABASE_FILE = "feed.sqlite"

_OPENING_WAIT_S = 15.0
_HEARTBEAT_S = 1.0
_STALE_AFTER_BEATS = 4
_FILING_EVERY_S = 2.0
_FILING_REST_PER_WORK = 10
_OWN_FILES = 200

log = logging.getLogger(__name__)


async def serve(settings: Settings) -> None:
    _allow_sockets(settings.limits.feed_clients_max + OTHER_CONNECTIONS_MAX)
    with _own_folder(settings) as folder:
        await _serve(settings, folder)


async def _serve(settings: Settings, folder: Path) -> None:
    async with (
        open_database(folder / DATABASE_FILE, MIGRATIONS) as database,
        running(NAME, settings) as service,
    ):
        view = View(database, await database.read(restore))
        view.live = not service.dependencies.problem
        server = PublicServer(view, service.dependencies, settings)
        service.measure_lag("feed", lambda: view.position.number)
        telemetry.gauge("cedola.feed.clients", "Readers of the feed", lambda: len(server.readers))
        service.spawn(_follow(view, service.reader(view.position)))
        service.spawn(view.keep_saving())
        service.spawn(_keep_beating(view, service.dependencies))
        service.spawn(_keep_filing(view, folder / "apa"))
        if settings.apa_outbox:
            service.spawn(Dispatcher(service, view).run())
        # A long rebuild opens the port anyway, and its clients are told to try again.
        with suppress(TimeoutError):
            await asyncio.wait_for(view.reached(service.dependencies.head), _OPENING_WAIT_S)
        async with server.listening():
            await service.listen()


async def _follow(view: View, reader: Reader) -> NoReturn:
    while True:
        if records := await reader.read_at_leisure():
            await view.apply(records)


async def _keep_beating(view: View, dependencies: DependencyHealth) -> NoReturn:
    """Prices are stale without Redis or an engine, and when this process is seconds behind."""
    heads = deque([dependencies.head], maxlen=_STALE_AFTER_BEATS)
    while True:
        with suppress(TimeoutError):
            await asyncio.wait_for(dependencies.changed.wait(), _HEARTBEAT_S)
        heads.append(dependencies.head)
        view.beat(live=not dependencies.problem and view.position.number >= heads[0])


async def _keep_filing(view: View, folder: Path) -> NoReturn:
    clock, filed = asyncio.get_running_loop().time, 0
    while True:
        started, number, venue = clock(), view.position.number, view.publisher.state.venue
        if number > filed:
            trading_date = venue.session.trade_date if venue.quoting else None
            await view.saved()
            try:
                await apa.write_files(view.database, folder, trading_date=trading_date)
                filed = number
            except OSError as error:
                log.error(
                    "cannot write the APA's file in %s, and will try again: %s", folder, error
                )
        await asyncio.sleep(max(_FILING_EVERY_S, _FILING_REST_PER_WORK * (clock() - started)))


@contextmanager
def _own_folder(settings: Settings) -> Iterator[Path]:
    """The first of marketdata, marketdata-2 and so on that no other process has."""
    for number in count(1):
        folder = settings.folder(NAME if number == 1 else f"{NAME}-{number}")
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        with (folder / "folder.lock").open("w") as lock:
            if try_lock(lock):
                yield folder
                return


def _allow_sockets(sockets: int) -> None:
    """A process usually starts with leave to open only 1,024 files."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = sockets + _OWN_FILES
    allowed = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
    if soft != resource.RLIM_INFINITY and soft < allowed:
        with suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, hard))
    if allowed < wanted:
        log.info("`ulimit -n` allows %d open files, too few for feed_clients_max", hard)
