"""What a check from a sealed day takes on trust, and what it still asks of clearing."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path

from cedola import v1
from cedola.runtime.database import connect, migrate
from cedola.settlement_references import PLACES
from cedola_cli.recovery.capture import Capture
from cedola_cli.recovery.views import ARCHIVE, CLEARING
from cedola_operations.archive.day_keys import WORD_BITS
from cedola_operations.archive.days import BEGINNING, Day

ONWARD_ARCHIVE = ARCHIVE._replace(uncompared=(*ARCHIVE.uncompared, "interruptions"))
"""Which of those were going on at the start cannot be told from their table."""

# The rows from before the start. The replay writes over the later ones of the last two tables.
_EARLIER = {
    "days": "first_sequence < :start",
    "day_deliveries": "day < :start",
    "trade_mentions": "sequence < :start",
    "settlement_runs": "sequence < :start",
    "rulebooks": "sequence < :start",
    "sessions": "first_sequence < :start",
    "bonds": "1",
    "report_parts": "1",
}
_TERMS = ("isin", "quantity", "price", "currency", "amount", "trade_date", "settlement_date")


def day_before(taken: Capture, trade_date: str) -> Day:
    """The last sealed day that has nothing of this date's session or a later one."""
    if ARCHIVE.name not in taken.positions:
        return BEGINNING
    with taken.archive() as file:
        return file.day_where("trade_date < ? ORDER BY trade_date DESC", trade_date) or BEGINNING


def seed_archive(taken: Capture, folder: Path, start: Day) -> None:
    """Makes an archive that has reached the end of that day."""
    (path := folder / ARCHIVE.path).parent.mkdir(parents=True)
    with closing(connect(path)) as connection:
        migrate(connection, ARCHIVE.migrations, path)
        connection.execute("ATTACH ? AS found", (str(taken.folder / ARCHIVE.path),))
        for table, condition in _EARLIER.items():
            sql = f"INSERT INTO main.{table} SELECT * FROM found.{table} WHERE {condition}"
            connection.execute(sql, {"start": start.end_sequence})
        (count,) = connection.execute("SELECT count(*) FROM main.days").fetchone()
        word, bit = divmod(count, WORD_BITS)
        connection.execute(
            "INSERT INTO main.day_keys SELECT key, word, bits & iif(word = ?1, ?2, -1) AS earlier"
            " FROM found.day_keys WHERE word <= ?1 AND earlier",
            (word, (1 << bit) - 1),
        )
        position = start.position.SerializeToString()
        connection.execute("UPDATE main.journal_position SET position = ?", (position,))


def instruction_faults(taken: Capture, entries: Iterable[v1.Entry]) -> Iterator[str]:
    """Each trade that clearing has seen must have been instructed on the terms that it was made."""
    if not (reached := taken.positions.get(CLEARING.name, v1.JournalPosition()).number):
        return
    events = (event for entry in entries if entry.number <= reached for event in entry.events)
    sql = f"SELECT {', '.join(_TERMS)} FROM instructions WHERE id = ?"
    with closing(sqlite3.connect(taken.folder / CLEARING.path)) as connection:
        for trade in (event.trade for event in events if event.HasField("trade")):
            found = connection.execute(sql, (trade.trade_id * PLACES + 1,)).fetchone()
            if not found:
                yield f"clearing: trade {trade.trade_id} has no instruction"
            for term, has in zip(_TERMS, found or (), strict=False):
                due = getattr(trade, "settlement_amount" if term == "amount" else term)
                if has != due:
                    yield (
                        f"clearing: trade {trade.trade_id}: {term} is {has}, "
                        f"and the journal gives {due}"
                    )
