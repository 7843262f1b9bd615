"""Brings a venue back from a backup, where there is none."""

import secrets
import shutil
from collections.abc import Awaitable, Callable
from contextlib import ExitStack, suppress
from pathlib import Path

from cedola import v1
from cedola.deployment.settings import SETTINGS_FILE, Settings
from cedola.errors import CedolaError
from cedola.files.places import Place
from cedola.journal.connection import OUTAGE, answered, check_server, describe
from cedola.journal.records import Record, seal
from cedola.journal.snapshots import save_snapshot
from cedola.journal.streams import Streams
from cedola.journal.trust import KEEPERS
from cedola.market.market import Market
from cedola.market.post_trade.publication import hold_publication
from cedola.market.sessions.hours import halt_market
from cedola.roles import RESTORER
from cedola.runtime.database import open_database
from cedola_clearing.transport.exchange import HOLD_FILE
from cedola_cli.demo.folder import DEMO_FILE
from cedola_cli.launcher.founding import write_settings
from cedola_cli.launcher.launcher import Launcher
from cedola_cli.recovery.backups import Backup, Manifest
from cedola_cli.recovery.points import point_for
from cedola_cli.recovery.retrieval import Retrieval
from cedola_cli.recovery.views import ARCHIVE, CLEARING


async def restore_venue(path: Path, settings: Settings, redis_url_to_keep: str | None) -> Manifest:
    _check_folder_is_empty(settings.data_dir)
    with Backup.opened(path) as backup:
        market = backup.market()

        async def unpack() -> Market:
            backup.unpack(settings.data_dir)
            return market

        await _restore(unpack, backup.manifest, settings, redis_url_to_keep)
        return backup.manifest


async def restore_from(
    place: Place,
    trade_date: str | None,
    settings: Settings,
    redis_url_to_keep: str | None,
    accept_losses: bool = False,
) -> Retrieval:
    _check_folder_is_empty(settings.data_dir)
    retrieval = Retrieval(place, point_for(place, trade_date), settings, accept_losses)
    await _restore(retrieval.run, retrieval.point, settings, redis_url_to_keep)
    return retrieval


async def _restore(
    unpack: Callable[[], Awaitable[Market]],
    manifest: Manifest,
    settings: Settings,
    redis_url_to_keep: str | None,
) -> None:
    """The journal's entry goes in last, and until it is there no service will start."""
    data_dir = settings.data_dir
    with ExitStack() as undo:
        if settings.redis_url:
            await _check_prefix_is_empty(settings)
        before = {*data_dir.rglob("*"), *([data_dir] if data_dir.exists() else [])}
        async with Launcher(settings), Streams(settings) as streams:
            undo.callback(_remove_all_but, data_dir, before)  # Only once the folder is ours.
            hold = data_dir / CLEARING.path.with_name(HOLD_FILE)
            hold.parent.mkdir(exist_ok=True, mode=0o700)
            hold.touch()
            market = await unpack()
            if redis_url_to_keep or DEMO_FILE not in manifest.files:
                write_settings(data_dir / SETTINGS_FILE, redis_url_to_keep)
            _reopen(market, manifest)
            record = seal(market.take_entry(), await _archived(data_dir))
            try:
                await _fill_redis(streams, market, record)
            except OUTAGE as error:
                raise CedolaError(
                    f"{describe(settings)} failed part way: {str(error) or 'no answer'}. "
                    f"Delete its keys {streams.key('*')}, and restore again"
                ) from None
        undo.pop_all()


def _check_folder_is_empty(data_dir: Path) -> None:
    """Settings may be there already, and so may empty folders, such as containers' volumes."""
    if data_dir.exists() and not data_dir.is_dir():
        raise CedolaError(f"--data-dir: {data_dir} is not a folder")
    for path in data_dir.rglob("*"):
        if not (path.is_dir() or path == data_dir / SETTINGS_FILE):
            raise CedolaError(
                f"{data_dir} is not empty: it has {path.relative_to(data_dir)}. "
                "Restore into a new folder; nothing was changed. "
                "If you are only locked out of the venue there, run `cedola unlock`"
            )


async def _check_prefix_is_empty(settings: Settings) -> None:
    async with Streams(settings) as streams:
        await check_server(streams.redis, settings)
        cursor, pattern = 0, streams.key("*")
        while True:
            cursor, keys = await answered(streams.redis.scan(cursor, pattern, 10_000))
            if keys:
                raise CedolaError(
                    f"{describe(settings)} already has keys under {pattern}. "
                    "Choose another CEDOLA_REDIS_PREFIX; nothing was changed"
                )
            if not cursor:
                return


def _reopen(market: Market, manifest: Manifest) -> None:
    """The entry after the backup's last. Its first event has an id of this restore's own."""
    session, reason = market.venue.session, "the venue was restored from a backup"
    market.begin(RESTORER, secrets.token_hex(8))
    # Dealers have since replaced the backup's quotes. A demo's are simulated, and harm nobody.
    if session.halted or DEMO_FILE in manifest.files:
        market.emit(v1.SessionChanged(session=session, reason=reason))
    else:
        halt_market(market, v1.HaltMarketRequest(reason=reason))
    market.begin(RESTORER)
    market.emit(v1.VenueRestored(restore_id=secrets.token_hex(4), last_sequences=market.sequences))
    market.begin(RESTORER)
    hold_publication(market, v1.HoldPublicationRequest(untaken_files=manifest.untaken_apa_files))


async def _archived(data_dir: Path) -> v1.JournalPosition:
    async with open_database(data_dir / ARCHIVE.path, ARCHIVE.migrations) as archive:
        return archive.position


async def _fill_redis(streams: Streams, market: Market, first: Record) -> None:
    await save_snapshot(streams, market, first.position)
    await streams.call("SET", streams.key("alive"), market.now)  # The outage began then (rule P20).
    for keeper in KEEPERS:  # So that no engine leads before they have looked.
        await streams.report_position(keeper, first.entry.number - 1)
    await streams.start_from(first)


def _remove_all_but(data_dir: Path, kept: set[Path]) -> None:
    for path in sorted({data_dir, *data_dir.rglob("*")} - kept):
        with suppress(OSError):
            shutil.rmtree(path) if path.is_dir() else path.unlink()
