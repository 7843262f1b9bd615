"""The databases that are checked: how to copy one, and how to compare it with a rebuilt one."""

import shutil
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from google.protobuf.message import DecodeError

from cedola import v1
from cedola.files.disk import unless_held
from cedola.runtime.database import migrate, stored_position
from cedola_clearing.ledger import schema as clearing_schema
from cedola_clearing.service import DATABASE_FILE
from cedola_cli.recovery.progress import Progress
from cedola_marketdata import schema as feed_schema
from cedola_marketdata import service as marketdata
from cedola_operations.archive import schema as archive_schema
from cedola_operations.archive.archive import FILE_NAME
from cedola_operations.archive.catalogue import prune_some
from cedola_operations.archive.records import connect_read_only

_PAGES_AT_ONCE = 4_096
_COPY_ENTRIES = """
    BEGIN;
    UPDATE main.journal_position SET position = (SELECT position FROM found.journal_position);
    INSERT INTO main.sessions SELECT * FROM found.sessions;
    INSERT INTO main.days SELECT * FROM found.days;
    INSERT INTO main.slices SELECT * FROM found.slices
        WHERE entry_number >= (SELECT ifnull(max(end_entry), 1) FROM main.days);
    COMMIT;"""


class View(NamedTuple):
    name: str
    path: Path
    """Within a data folder."""
    migrations: Sequence[str]
    uncompared: tuple[str, ...] = ()
    """Tables and columns that the journal alone does not fix."""


ARCHIVE = View(
    "the archive",
    Path("operations", FILE_NAME),
    archive_schema.MIGRATIONS,
    (
        # The chain vouches for the data, which another compressor may pack otherwise.
        *("slices.id", "slices.data", "days.size", "days.sha256", "days.root"),
        *("sessions.summarised_sequence", "day_figures", "page_token_key"),
    ),
)
CLEARING = View("clearing", Path("clearing", DATABASE_FILE), clearing_schema.MIGRATIONS)
FEED = View("market data", Path(marketdata.NAME, marketdata.DATABASE_FILE), feed_schema.MIGRATIONS)


def copy_view(view: View, data_dir: Path, to_dir: Path) -> v1.JournalPosition | None:
    """One committed state of it, in today's format. Returns its position, if it exists."""
    source, copy = data_dir / view.path, to_dir / view.path
    if not source.exists():
        return None
    copy.parent.mkdir(parents=True, exist_ok=True)
    with unless_held(source.with_suffix(".lock")) as stopped:
        if stopped:  # Opening it, even to read, would leave files beside it.
            for name in source.name, f"{source.name}-wal":
                if source.with_name(name).exists():
                    shutil.copyfile(source.with_name(name), copy.with_name(name))
        else:
            _copy_in_use(view, source, copy)
    with closing(sqlite3.connect(copy, isolation_level=None)) as connection:
        migrate(connection, view.migrations, source)
        while view is ARCHIVE and prune_some(connection):
            pass
        return _position_in(connection)


def copy_entries(view: View, data_dir: Path, to_dir: Path) -> v1.JournalPosition | None:
    """Of the archive, only the unsealed entries and the list of days: the rest grows for ever."""
    source, copy = data_dir / view.path, to_dir / view.path
    with unless_held(source.with_suffix(".lock")) as stopped:
        was_killed = stopped and source.with_name(f"{source.name}-wal").exists()
        if source.exists() and not was_killed:
            copy.parent.mkdir(parents=True, exist_ok=True)
            with closing(sqlite3.connect(copy, isolation_level=None, uri=True)) as connection:
                migrate(connection, view.migrations, copy)
                connection.execute("PRAGMA journal_mode = MEMORY")
                mode = "immutable=1" if stopped else "mode=ro"
                connection.execute("ATTACH ? AS found", (f"{source.resolve().as_uri()}?{mode}",))
                (version,) = connection.execute("PRAGMA found.user_version").fetchone()
                if version == len(view.migrations):
                    connection.executescript(_COPY_ENTRIES)
                    return _position_in(connection)
            copy.unlink()
    return copy_view(view, data_dir, to_dir)


def _position_in(connection: sqlite3.Connection) -> v1.JournalPosition:
    try:
        return stored_position(connection)
    except (DecodeError, TypeError):
        raise sqlite3.DatabaseError("its position cannot be read") from None


def _copy_in_use(view: View, source: Path, copy: Path) -> None:
    with (
        closing(connect_read_only(source)) as reader,
        closing(sqlite3.connect(copy)) as writer,
    ):
        # In one transaction, or each commit of the service would start the copy again.
        reader.execute("BEGIN")
        reader.execute("SELECT count(*) FROM sqlite_master").fetchone()
        (pages,) = reader.execute("PRAGMA page_count").fetchone()
        progress = Progress(f"Copying {view.name}", pages)
        reader.backup(
            writer, pages=_PAGES_AT_ONCE, progress=lambda _, left, of: progress.reach(of - left)
        )


def differences(view: View, found_dir: Path, rebuilt_dir: Path) -> Iterator[str]:
    """Where the copy is not what the journal gives at the same position."""
    with closing(sqlite3.connect(found_dir / view.path)) as connection:
        try:
            (verdict,) = connection.execute("PRAGMA integrity_check(1)").fetchone()
            if verdict != "ok":
                yield f"its file is damaged: {' '.join(verdict.split())}"
            connection.execute("ATTACH ? AS rebuilt", (str(rebuilt_dir / view.path),))
            parts = "SELECT type, name FROM {}.sqlite_master"
            lacking = f"{parts.format('rebuilt')} EXCEPT {parts.format('main')}"
            for kind, name in connection.execute(lacking).fetchall():
                yield f"the {kind} {name} is missing"
            for kind, table in connection.execute(parts.format("rebuilt")).fetchall():
                if kind == "table" and table not in view.uncompared:
                    yield from _table_differences(connection, view, table)
        except sqlite3.DatabaseError as error:
            yield f"it cannot be read: {error}"


def _table_differences(connection: sqlite3.Connection, view: View, table: str) -> Iterator[str]:
    columns = [
        name
        for (name,) in connection.execute(
            "SELECT name FROM pragma_table_info(?, 'rebuilt')", (table,)
        )
        if f"{table}.{name}" not in view.uncompared
    ]
    found, due = (f"SELECT {', '.join(columns)} FROM {it}.{table}" for it in ("main", "rebuilt"))
    extra = connection.execute(f"{found} EXCEPT {due} LIMIT 1").fetchone()
    missing = connection.execute(f"{due} EXCEPT {found} LIMIT 1").fetchone()
    if extra and missing and extra[0] == missing[0]:
        column, has, wanted = next(
            it for it in zip(columns, extra, missing, strict=True) if it[1] != it[2]
        )
        yield (
            f"table {table}, {columns[0]} {_shown(extra[0])}: {column} is {_shown(has)}, "
            f"and the journal gives {_shown(wanted)}"
        )
    elif row := missing or extra:
        problem = "missing or altered" if missing else "not in the journal"
        yield f"table {table}, {columns[0]} {_shown(row[0])}: the row is {problem}"
    elif connection.execute(
        f"SELECT (SELECT count(*) FROM main.{table}) - (SELECT count(*) FROM rebuilt.{table})"
    ).fetchone()[0]:
        yield f"table {table}: a row is there twice"


def _shown(value: object) -> str:
    text = value.hex() if isinstance(value, bytes) else str(value)
    return text if len(text) <= 40 else f"{text[:40]}..."
