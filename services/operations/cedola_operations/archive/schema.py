"""The archive's tables. `slices` and the sealed days are the record, and all else is derived."""

from collections.abc import Sequence
from typing import TypeAlias

Statement: TypeAlias = tuple[str, Sequence[Sequence[object]]]
"""Some SQL, and the parameters of each time that it is to run."""

# A run of sequences is always given by its first and by its `end`, which is one past its last.
# Times are instants, in microseconds.
MIGRATIONS = [
    """
    CREATE TABLE slices (
        id INTEGER PRIMARY KEY,
        entry_number INTEGER NOT NULL,
        end_sequence INTEGER NOT NULL,
        data BLOB NOT NULL
    );
    CREATE INDEX slices_by_entry ON slices (entry_number);
    CREATE INDEX slices_by_sequence ON slices (end_sequence);
    CREATE TRIGGER slices_are_not_deleted BEFORE DELETE ON slices
        BEGIN SELECT RAISE(ABORT, 'the archive keeps every record (rule P17)'); END;

    CREATE TABLE segments (
        first_sequence INTEGER PRIMARY KEY,
        end_sequence INTEGER NOT NULL,
        end_trade_id INTEGER NOT NULL,
        links BLOB NOT NULL
    );
    CREATE INDEX segments_by_sequence ON segments (end_sequence);
    CREATE INDEX segments_by_trade ON segments (end_trade_id);

    CREATE TABLE postings (
        segment INTEGER NOT NULL,
        term TEXT NOT NULL,
        first_own_sequence INTEGER,
        offsets BLOB NOT NULL,
        UNIQUE (segment, term)
    );
    CREATE INDEX postings_by_own_sequence ON postings (term, first_own_sequence)
        WHERE first_own_sequence IS NOT NULL;

    CREATE TABLE trade_mentions (
        trade_id INTEGER NOT NULL,
        sequence INTEGER NOT NULL,
        effect TEXT NOT NULL,
        PRIMARY KEY (trade_id, sequence)
    ) WITHOUT ROWID;

    CREATE TABLE settlement_runs (
        sequence INTEGER PRIMARY KEY,
        lowest_trade_id INTEGER NOT NULL,
        highest_trade_id INTEGER NOT NULL
    );

    CREATE TABLE sessions (
        trade_date TEXT PRIMARY KEY,
        first_sequence INTEGER NOT NULL UNIQUE,
        first_trade_id INTEGER NOT NULL,
        open_time INTEGER NOT NULL,
        close_time INTEGER NOT NULL,
        closed INTEGER NOT NULL,
        revised_sequence INTEGER NOT NULL,
        summarised_sequence INTEGER NOT NULL DEFAULT 0
    ) WITHOUT ROWID;
    CREATE INDEX sessions_by_trade ON sessions (first_trade_id);

    CREATE TABLE interruptions (
        cause TEXT NOT NULL,
        isin TEXT NOT NULL,
        start_time INTEGER NOT NULL,
        end_time INTEGER
    );
    CREATE UNIQUE INDEX interruptions_going_on ON interruptions (cause, isin)
        WHERE end_time IS NULL;

    CREATE TABLE bonds (
        isin TEXT PRIMARY KEY,
        description TEXT NOT NULL,
        currency TEXT NOT NULL
    ) WITHOUT ROWID;

    CREATE TABLE rulebooks (sequence INTEGER PRIMARY KEY, rules_json TEXT NOT NULL);

    CREATE TABLE day_figures (
        trade_date TEXT NOT NULL,
        isin TEXT NOT NULL,
        figures TEXT NOT NULL,
        UNIQUE (trade_date, isin)
    );

    CREATE TABLE report_parts (
        kind TEXT NOT NULL,
        period TEXT NOT NULL,
        edition INTEGER NOT NULL,
        part_number INTEGER NOT NULL,
        part_count INTEGER NOT NULL,
        as_of_sequence INTEGER NOT NULL,
        digest BLOB NOT NULL,
        PRIMARY KEY (kind, period, edition, part_number)
    ) WITHOUT ROWID;

    CREATE TABLE page_token_key (key BLOB NOT NULL);
    INSERT INTO page_token_key VALUES (randomblob(32));
    """,
    """
    CREATE TABLE days (
        trade_date TEXT NOT NULL UNIQUE,
        first_entry INTEGER NOT NULL,
        end_entry INTEGER NOT NULL UNIQUE,
        first_sequence INTEGER PRIMARY KEY,
        end_sequence INTEGER NOT NULL UNIQUE,
        first_trade_id INTEGER NOT NULL,
        end_trade_id INTEGER NOT NULL,
        first_time INTEGER NOT NULL,
        last_time INTEGER NOT NULL,
        last_hash TEXT NOT NULL,
        last_command_id TEXT NOT NULL,
        size INTEGER NOT NULL,
        sha256 TEXT NOT NULL,
        root TEXT NOT NULL,
        number INTEGER NOT NULL UNIQUE  -- From 0.
    );
    CREATE INDEX days_by_trade ON days (end_trade_id);
    CREATE INDEX days_by_time ON days (last_time);

    -- These two tell which days need not be opened, or fetched. See `day_keys.py`.
    CREATE TABLE day_keys (
        key INTEGER NOT NULL,
        word INTEGER NOT NULL,
        bits INTEGER NOT NULL,
        PRIMARY KEY (key, word)
    ) WITHOUT ROWID;
    CREATE TABLE day_deliveries (
        term TEXT NOT NULL,
        first_own_sequence INTEGER NOT NULL,
        day INTEGER NOT NULL,  -- Its first sequence.
        PRIMARY KEY (term, first_own_sequence)
    ) WITHOUT ROWID;

    CREATE TRIGGER days_are_not_deleted BEFORE DELETE ON days
        BEGIN SELECT RAISE(ABORT, 'the archive keeps every record (rule P17)'); END;
    DROP TRIGGER slices_are_not_deleted;
    CREATE TRIGGER slices_are_not_deleted BEFORE DELETE ON slices
        WHEN OLD.entry_number >= coalesce((SELECT max(end_entry) FROM days), 1)
        BEGIN SELECT RAISE(ABORT, 'the archive keeps every record (rule P17)'); END;
    """,
]
