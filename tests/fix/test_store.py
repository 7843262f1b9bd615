"""The gateway's file."""

import pytest

from cedola_fix.business.lines import Leg, Negotiation, Quote
from cedola_fix.session.identity import Kind, SessionId
from cedola_fix.session.session import Sent
from cedola_fix.store.records import SessionRecord
from cedola_fix.store.retention import drop_old_days
from cedola_fix.store.sent import NotKept, kept_frames
from cedola_fix.store.store import open_store

BUSY, AWAY = (SessionId(name, Kind.TRADING) for name in ("BUSY", "AWAY"))


async def commit(store, record, day, *messages):
    statements = record.take_changes(messages, day)
    await store.database.write(lambda file: [file.execute(*it) for it in statements] and None)


async def test_a_session_keeps_its_own_last_six_days(tmp_path):
    async with open_store(tmp_path) as store:
        busy, away = (SessionRecord(store.reader, it) for it in (BUSY, AWAY))
        for record, days in (away, 1), (busy, 8):
            for number in range(1, days + 1):
                record.numbers.outgoing += 1
                for key in range(700):
                    record.blotter.put(day := f"2026-04-{number:02}", str(key), Quote("q"))
                await commit(store, record, day, Sent(number, "8", b"%d" % number))
        await drop_old_days(store.database)
        assert b"".join(kept_frames(store.reader, busy.name, 3, 8)) == b"345678"
        assert b"".join(kept_frames(store.reader, away.name, 1, 1)) == b"1"
        with pytest.raises(NotKept, match="message 2 "):
            next(kept_frames(store.reader, busy.name, 2, 8))
        assert store.reader.execute("SELECT count(*) FROM blotter").fetchone() == (7 * 700,)


async def test_a_line_that_has_left_memory_is_still_found(tmp_path, monkeypatch):
    monkeypatch.setattr("cedola_fix.store.blotter._CACHED_MAX", 0)
    async with open_store(tmp_path) as store:
        record = SessionRecord(store.reader, BUSY)
        for key in "abc":
            record.blotter.put("day", key, Quote(key))
            await commit(store, record, "day")
        found = [record.blotter.get(Quote, "day", key) for key in "abcd"]
        assert found == [*map(Quote, "abc"), None]


async def test_a_line_comes_back_from_the_file_as_it_went_in(tmp_path):
    line = Negotiation("A", "r", "7", [Leg("X", "1", 10**12)], "OUTRIGHT", "EUR", "")
    line.accepted, line.quote_ids = [Leg("X", "1", 5, "99.50")], {"DESK": "8"}
    async with open_store(tmp_path) as store:
        record = SessionRecord(store.reader, BUSY)
        record.blotter.put("day", line.key, line)
        await commit(store, record, "day")
        assert SessionRecord(store.reader, BUSY).blotter.get(Negotiation, "day", "A r") == line
