"""One synced commit for whatever the sessions have waiting (rule F1)."""

import asyncio
import logging
import sqlite3
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping, Sequence
from contextlib import asynccontextmanager, closing
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NoReturn, Protocol

from cedola.deployment.ways_out import WayOut
from cedola.runtime.database import Database, connect, open_database
from cedola_fix.store.schema import FILE_NAME, MIGRATIONS

Statement = tuple[str, Sequence[object]]

_ROWS_AT_ONCE = 512

log = logging.getLogger(__name__)


class Source(Protocol):
    def take_changes(self) -> list[Statement]:
        """All that has changed since the last call, which is stored whole or not at all."""

    def stored(self) -> None:
        """Those changes are on disk."""


class Store:
    def __init__(self, database: Database, reader: sqlite3.Connection) -> None:
        self.database = database
        self.reader = reader
        """For a row by its key, which takes less time than a hop to another thread."""
        self.inherited: dict[str, int] = {}
        """Each participant's last report when the file was made (rule F8)."""
        self.is_committing = True
        self._sources: dict[Source, None] = {}
        self._wanted, self._next_commit = asyncio.Event(), asyncio.Event()

    async def adopt(self, journal: str, sequences: Mapping[str, int]) -> None:
        """Makes this a view of that journal. What it holds of any other goes (rule F8)."""

        def job(connection: sqlite3.Connection) -> dict[str, int]:
            found = connection.execute("SELECT journal FROM origin").fetchone()
            if found != (journal,):
                if found:
                    log.warning("the venue was restored or replaced: every FIX session must reset")
                for table in "origin", "inherited", "sessions", "sent", "requests", "blotter":
                    connection.execute(f"DELETE FROM {table}")
                connection.execute("INSERT INTO origin VALUES (?)", (journal,))
                connection.executemany("INSERT INTO inherited VALUES (?, ?)", sequences.items())
            return dict(connection.execute("SELECT member_id, sequence FROM inherited"))

        self.inherited = await self.database.write(job)

    def commit_soon(self, source: Source) -> Callable[[], Awaitable[object]]:
        """Returns what waits for that commit."""
        self._sources[source] = None
        self._wanted.set()
        return self._next_commit.wait

    async def keep_committing(self) -> NoReturn:
        try:
            while True:
                await self._wanted.wait()
                await self._commit()
                await asyncio.sleep(0)  # Those who waited for it join the next.
        finally:
            self.is_committing = False

    async def _commit(self) -> None:
        self._wanted.clear()
        sources, self._sources = self._sources, {}
        done, self._next_commit = self._next_commit, asyncio.Event()
        if statements := [it for source in sources for it in source.take_changes()]:
            await self.database.write(partial(_execute, statements))
        for source in sources:
            source.stored()
        done.set()


@asynccontextmanager
async def open_store(folder: Path) -> AsyncIterator[Store]:
    path = folder / FILE_NAME
    async with open_database(path, MIGRATIONS, WayOut.LOST_FIX_FILE) as database:
        with closing(connect(path)) as reader:
            yield Store(database, reader)


def replacing(table: str, rows: Sequence[Sequence[object]]) -> list[Statement]:
    """Many rows to a statement: after each one, the writer's thread must wait its turn to run.

    They are split by powers of two, so that there are few statements to compile. Give a blob as a
    `bytearray`: for each `bytes`, sqlite3 first searches for an adapter, which is slow.
    """
    statements: list[Statement] = []
    at = 0
    while left := len(rows) - at:
        count = min(1 << left.bit_length() - 1, _ROWS_AT_ONCE)
        row = f"({','.join('?' * len(rows[0]))})"
        values = [*chain.from_iterable(rows[at : at + count])]
        statements.append((f"REPLACE INTO {table} VALUES {','.join([row] * count)}", values))
        at += count
    return statements


def _execute(statements: list[Statement], connection: sqlite3.Connection) -> None:
    for statement in statements:
        connection.execute(*statement)
