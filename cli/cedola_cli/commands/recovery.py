"""`cedola verify`, `cedola backup`, `cedola restore` and `cedola unlock`."""

import re
import shlex
from collections.abc import Coroutine
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from cedola.errors import CedolaError, InvalidValue
from cedola_cli import arguments
from cedola_cli.commands.venue import DataDir, RedisUrl
from cedola_cli.exits import Exit
from cedola_cli.output import say, warn

if TYPE_CHECKING:
    from cedola.deployment.settings import Settings
    from cedola_cli.recovery.rebuild import Rebuilt

T = TypeVar("T")


def verify(
    data_dir: DataDir = None,
    redis_url: RedisUrl = None,
    since: Annotated[
        str | None,
        typer.Option(metavar="YYYY-MM-DD", help="Check from this day on, and trust those before."),
    ] = None,
    since_hash: Annotated[
        str | None,
        typer.Option(
            metavar="HASH", help="One that an earlier check gave, and must still be there."
        ),
    ] = None,
) -> None:
    """Check that the journal is whole and unaltered, and that the engine's state, the archive and
    clearing agree with it. The venue may be running. Nothing is changed.

    The status is 1 if there is a fault. It needs room in TMPDIR for two copies of the databases.

    Examples:
      cedola verify
      cedola verify --data-dir /srv/bonds --since 2027-03-01
    """
    settings = settings_of(data_dir, redis_url)
    if since_hash is not None and not re.fullmatch("[0-9a-fA-F]{64}", since_hash):
        raise InvalidValue("--since-hash", "must be 64 hex digits")
    known_hash = bytes.fromhex(since_hash) if since_hash else None
    first_date = None if since is None else arguments.day(since, "--since")
    with TemporaryDirectory(prefix="cedola-verify-") as scratch:
        rebuilt = _examine(settings, Path(scratch), known_hash=known_hash, since=first_date)
    _conclude(rebuilt)
    say("No fault was found.")


def backup(
    file: Annotated[
        Path | None, typer.Argument(help="A new file, such as bonds-2027-03-01.zip.")
    ] = None,
    to: Annotated[
        str | None, typer.Option(metavar="PLACE", help="A folder, or s3://BUCKET/PREFIX.")
    ] = None,
    data_dir: DataDir = None,
    redis_url: RedisUrl = None,
    archive_only: Annotated[
        bool,
        typer.Option("--archive-only", help="Do without Redis, when it has lost its data."),
    ] = False,
    recheck: Annotated[
        int | None,
        typer.Option(
            metavar="DAYS",
            min=0,
            help="With --to: read this many old days again, in turn. [default: 20 a night]",
        ),
    ] = None,
) -> None:
    """Save all that a venue, running or stopped, has acknowledged.

    With --to, only what is new is checked and added. A file gets the whole venue, verified from its
    first day. The status is 1 if there is a fault. Unless the journal itself is broken, the backup
    is still made.

    Examples:
      cedola backup --to /mnt/backups/bonds
      cedola backup --data-dir /srv/bonds --to s3://example-bank/bonds
      cedola backup bonds-2027-03-01.zip
    """
    settings = settings_of(data_dir, redis_url)
    if recheck is not None and to is None:
        raise CedolaError("--recheck needs --to PLACE")
    if file is not None and to is None:
        _back_up_in_file(settings, file.absolute(), archive_only)
    elif to is not None and file is None:
        _back_up_to_place(settings, to, archive_only, recheck)
    else:
        raise CedolaError("give either --to PLACE or the name of a new file")


def _back_up_in_file(settings: "Settings", file: Path, archive_only: bool) -> None:
    from cedola_cli.recovery.backups import write_backup

    if file.exists() or file.is_symlink():
        raise CedolaError(f"{file} exists already; name a new file, or add to a folder with --to")
    if not file.parent.is_dir():
        raise CedolaError(f"there is no folder {file.parent}")
    with TemporaryDirectory(prefix=".cedola-backup-", dir=file.parent) as scratch:
        rebuilt = _examine(settings, Path(scratch), archive_only, keep_days=True)
        manifest = write_backup(rebuilt, settings.data_dir, file)
    say(f"Saved {manifest.venue} in {file}, up to its event of {manifest.last_event_time}.")
    _warn_without_clearing(settings)
    _conclude(rebuilt)


def _back_up_to_place(
    settings: "Settings", address: str, archive_only: bool, recheck_days: int | None
) -> None:
    from cedola.files.place_addresses import open_place
    from cedola_cli.recovery.capture import capture
    from cedola_cli.recovery.increments import Added, add_backup

    place = open_place(address)

    async def add(scratch: Path) -> Added:
        taken = await capture(settings, scratch / "found", archive_only, journal_only=True)
        return await add_backup(taken, place, settings.data_dir, scratch, recheck_days)

    with TemporaryDirectory(prefix="cedola-backup-") as scratch:
        added = _checking(add(Path(scratch)), Path(scratch))
    point, size = added.point, sum(run.size for run in added.runs)
    say(f"Saved {point.venue} in {place}, up to its event of {point.last_event_time}.")
    say(f"Checked {added.checked_entries:,} entries, and added {size:,} bytes of them.")
    say(f"Its last hash is {point.runs[-1].last_hash}")
    if recheck := added.recheck:
        if days := recheck.days:
            say(f"Old days read again: {len(days):,}, ending with {days[-1].trade_date}.")
        for name in recheck.altered:
            if not any(name in fault for fault in added.faults):
                warn(f"cedola: warning: {place}/{name} was altered; this backup is sound")
    if earlier := added.left_behind:
        warn(
            "cedola: warning: the venue was restored to a time before the last backup, of "
            f"{earlier.last_event_time}. This one takes its place as the latest"
        )
    _warn_without_clearing(settings)
    _end_on_faults(added.faults, "See docs/recovery.md.")


def _warn_without_clearing(settings: "Settings") -> None:
    if not any((clearing := settings.folder("clearing")).glob("*")):
        warn(
            f"cedola: warning: {clearing} is missing or empty, so the backup has neither "
            "clearing's routes nor the depositories' files; run it where that folder is too"
        )


def restore(
    file: Annotated[Path | None, typer.Argument(help="A file that `cedola backup` wrote.")] = None,
    source: Annotated[
        str | None,
        typer.Option("--from", metavar="PLACE", help="Where `cedola backup --to` saved it."),
    ] = None,
    date: Annotated[
        str | None,
        typer.Option(
            "--date",
            "--day",
            metavar="YYYY-MM-DD",
            help="With --from: as this day ended. [default: the latest]",
        ),
    ] = None,
    accept_losses: Annotated[
        bool,
        typer.Option(
            "--accept-losses",
            help="With --from: do without old days that are missing or altered, and name them.",
        ),
    ] = False,
    data_dir: DataDir = None,
    redis_url: RedisUrl = None,
) -> None:
    """Bring a venue back from a backup, into an empty folder and an empty Redis prefix.

    Tokens keep working. Nothing goes to a depository or to the APA until you release its outbox.

    Examples:
      cedola restore --from s3://example-bank/bonds --data-dir /srv/bonds
      cedola restore --from /mnt/backups/bonds --date 2027-03-01 --data-dir /srv/bonds-march
      cedola restore bonds-2027-03-01.zip --data-dir /srv/bonds-restored
    """
    from cedola.files.place_addresses import open_place
    from cedola_cli.demo.folder import DEMO_FILE
    from cedola_cli.recovery.backups import Manifest
    from cedola_cli.recovery.loose_files import SAVED_SETTINGS
    from cedola_cli.recovery.restoration import restore_from, restore_venue

    settings = settings_of(data_dir, redis_url)
    manifest: Manifest
    retrieval = None
    if source is not None and file is None:
        day = None if date is None else arguments.day(date, "--date")
        place = open_place(source)
        retrieval = run_to_end(restore_from(place, day, settings, redis_url, accept_losses))
        manifest = retrieval.point
    elif file is None or source is not None:
        raise CedolaError("give either --from PLACE or the name of a backup's file")
    elif date is not None or accept_losses or file.is_dir() or str(file).startswith("s3:"):
        raise CedolaError("a place of backups, --date and --accept-losses need --from PLACE")
    else:
        manifest = run_to_end(restore_venue(file, settings, redis_url))
    folder = settings.data_dir
    say(f"Restored {manifest.venue} in {folder}, up to its event of {manifest.last_event_time}.")
    if retrieval:
        for loss in retrieval.losses:
            say(f"LOST: {loss}")
        if unread := retrieval.unread_days:
            say(f"Sealed days left unread in its store: {unread:,}. `cedola verify` reads them.")
    if SAVED_SETTINGS in manifest.files:
        say(f"The old settings are in {SAVED_SETTINGS}, and are not in force.")
    starter = "demo" if DEMO_FILE in manifest.files else "up"
    where = f"--data-dir {shlex.quote(str(folder))}"
    say(f"Start it with: cedola {starter} {where}")
    say(f"If you have no administrator's token on this machine, get one: cedola unlock {where}")
    say("The outbox is held: see `cedola settlement release --preview` and docs/recovery.md.")
    say("So is the APA's, and no trade is published: see `cedola publication release --help`.")


def unlock(
    data_dir: DataDir = None,
    redis_url: RedisUrl = None,
    administrator: Annotated[
        str | None, typer.Option(help="Whose token it is. [default: the first administrator]")
    ] = None,
) -> None:
    """Give an administrator a new token when all are lost, and save it in the venue's profile.

    Run it as the owner of the data folder. The venue may be running. The journal records it.

    Examples:
      cedola unlock --data-dir /srv/bonds
    """
    from cedola_cli.recovery.unlocking import unlock_venue

    member_id, saved = run_to_end(unlock_venue(settings_of(data_dir, redis_url), administrator))
    say(f"A new token for {member_id} is in {saved}, which is now the default profile.")
    say("The lost one still works: see `cedola tokens list`, and revoke it.")


def settings_of(data_dir: Path | None, redis_url: str | None = None) -> "Settings":
    from cedola.deployment.settings import SETTINGS_FILE, load_settings
    from cedola_cli.demo.folder import DEMO_FILE

    settings = load_settings(data_dir, redis_url=redis_url)
    folder = settings.data_dir
    if (folder / DEMO_FILE).exists() and not (folder / SETTINGS_FILE).exists():
        from cedola_cli.demo.show import demo_settings

        return demo_settings(folder, None)
    return settings


def run_to_end(work: Coroutine[Any, Any, T]) -> T:
    from cedola.runtime.signals import run_until_signalled

    result = run_until_signalled(work)
    if result is None:
        raise typer.Exit(Exit.INTERRUPTED)
    return result


def _examine(
    settings: "Settings",
    scratch: Path,
    archive_only: bool = False,
    known_hash: bytes | None = None,
    since: str | None = None,
    keep_days: bool = False,
) -> "Rebuilt":
    from cedola_cli.recovery.capture import capture
    from cedola_cli.recovery.onward import day_before
    from cedola_cli.recovery.rebuild import rebuild

    async def examine() -> "Rebuilt":
        taken = await capture(settings, scratch / "found", archive_only)
        start = day_before(taken, since or "")
        return await rebuild(taken, scratch / "rebuilt", known_hash, start, keep_days)

    return _checking(examine(), scratch)


def _checking(work: Coroutine[Any, Any, T], scratch: Path) -> T:
    import sqlite3

    from cedola.journal.records import JournalBroken

    try:
        return run_to_end(work)
    except sqlite3.OperationalError as error:
        raise CedolaError(f"cannot work in {scratch.parent}: {error}") from None
    except JournalBroken as error:
        say(f"FAULT: {error}")
        say("The journal is not whole, so nothing more was done. See docs/recovery.md.")
        raise typer.Exit(Exit.REFUSED) from None


def _conclude(rebuilt: "Rebuilt") -> None:
    end, trusted = rebuilt.position, rebuilt.start
    entries, events = end.number + 1 - trusted.end_entry, end.sequence + 1 - trusted.end_sequence
    since = f" after {trusted.trade_date}" if trusted.size else ""
    say(f"The journal is whole{since}: {entries:,} entries, {events:,} events.")
    say(f"Its last hash is {end.hash.hex()}")
    for name in "the snapshot", "the archive", "clearing":
        number = rebuilt.checked.get(name)
        reached = f"was compared at entry {number:,}" if number else "has nothing to compare"
        only = ", for the terms of those days' trades only" * bool(
            since and number and name == "clearing"
        )
        say(f"{name.capitalize()} {reached}{only}.")
    _end_on_faults(
        rebuilt.faults, "A backup, restored to a new folder, mends this. See docs/recovery.md."
    )


def _end_on_faults(faults: list[str], advice: str) -> None:
    for fault in faults:
        say(f"FAULT: {fault}")
    if faults:
        say(advice)
        raise typer.Exit(Exit.REFUSED)
