"""All that is stored of one session: in memory as it now stands, and on disk after each commit."""

import sqlite3
from collections.abc import Sequence

import orjson

from cedola.instants import Instant
from cedola_fix.session.identity import SessionId
from cedola_fix.session.logon import Numbers
from cedola_fix.session.session import Resend, Reset, Sent
from cedola_fix.store import sent
from cedola_fix.store.blotter import Blotter
from cedola_fix.store.store import Statement, replacing

StoredRequest = tuple[int, Instant, bytes, bytes]
"""Its place in line, its deadline, the message, and the command made of it."""


class SessionRecord:
    def __init__(self, reader: sqlite3.Connection, session: SessionId) -> None:
        self._reader, self.name = reader, str(session)
        query = "SELECT incoming, outgoing, reported FROM sessions WHERE session = ?"
        rows = reader.execute(query, (self.name,)).fetchall()
        self.is_new = not rows
        self._row = rows[0] if rows else (1, 1, None)
        self.numbers = Numbers(*self._row[:2])
        self.reported: int | None = self._row[2]
        """The last of the firm's reports that was translated."""
        self.blotter = Blotter(reader, self.name)
        self._received: dict[int, StoredRequest] = {}
        self._answered: list[int] = []

    def unanswered(self) -> list[StoredRequest]:
        query = (
            "SELECT place, deadline, message, command FROM requests WHERE session = ? "
            "ORDER BY place"
        )
        return self._reader.execute(query, (self.name,)).fetchall()

    def keep(self, request: StoredRequest) -> None:
        self._received[request[0]] = request

    def mark_answered(self, place: int) -> None:
        self._received.pop(place, None)
        self._answered.append(place)

    def take_changes(self, steps: Sequence[Sent | Resend | Reset], day: str) -> list[Statement]:
        """With the session's steps since the last call."""
        name, statements, messages = self.name, self.blotter.take_changes(), list[Sent]()
        for step in steps:
            if isinstance(step, Sent):
                messages.append(step)
            elif isinstance(step, Reset):
                messages.clear()
                statements.append(sent.forgetting(name))
        statements += sent.keeping(name, day, messages)
        requests = [
            (name, place, deadline, bytearray(message), bytearray(command))
            for place, deadline, message, command in self._received.values()
        ]
        statements += replacing("requests", requests)
        if self._answered:
            marked = "SELECT value FROM json_each(?)"
            statement = f"DELETE FROM requests WHERE session = ? AND place IN ({marked})"
            statements.append((statement, (name, orjson.dumps(self._answered).decode())))
        self._received, self._answered = {}, []
        row = self.numbers.incoming, self.numbers.outgoing, self.reported
        if row != self._row:
            statements += replacing("sessions", [(name, *row)])
            self._row = row
        return statements
