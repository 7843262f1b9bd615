"""Deciding a last look with one key, while `cedola watch` runs at a terminal."""

import asyncio
import os
import sys
import termios
import time
import tty
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice

from cedola import v1
from cedola.client import Connection
from cedola.errors import CedolaError
from cedola_cli import output
from cedola_cli.doubts import has_keyboard

_DECISIONS = {b"c": v1.LAST_LOOK_DECISION_CONFIRM, b"r": v1.LAST_LOOK_DECISION_REFUSE}
# A key that comes sooner after one question has given way to the next was meant for the first.
_READING_S = 0.5


class LastLookKeys:
    """It asks about one at a time, oldest first."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._waiting: dict[tuple[str, str], int] = {}
        """The version of the answer that was accepted, by the member and its request."""
        self._deaf_until = 0.0
        self._sending: set[asyncio.Task[None]] = set()
        self._listening = False

    @contextmanager
    def listening(self) -> Iterator[None]:
        """It does nothing unless this process has a terminal's keyboard."""
        if not has_keyboard():
            yield
            return
        keyboard, loop = sys.stdin.fileno(), asyncio.get_running_loop()
        usual = termios.tcgetattr(keyboard)
        tty.setcbreak(keyboard)
        loop.add_reader(keyboard, self._pressed, keyboard)
        self._listening = True
        try:
            yield
        finally:
            loop.remove_reader(keyboard)
            termios.tcsetattr(keyboard, termios.TCSAFLUSH, usual)

    def hear(self, event: v1.Event) -> None:
        if not self._listening:
            return
        accepted, ended = event.answer_accepted, event.last_look_ended
        if accepted.HasField("last_look"):
            self._waiting[accepted.member_id, accepted.rfq_id] = accepted.answer.version
            if len(self._waiting) == 1:
                self._ask()
        elif (over := (ended.member_id, ended.rfq_id)) in self._waiting:
            was_asked = over == next(iter(self._waiting))
            del self._waiting[over]
            if was_asked:
                self._deaf_until = time.monotonic() + _READING_S
                self._ask()

    def _ask(self) -> None:
        for member_id, rfq_id in islice(self._waiting, 1):
            question = f"Press c to confirm {rfq_id} of {member_id}, or r to refuse it"
            print(f"\a{output.plain(question)}", flush=True)

    def _pressed(self, keyboard: int) -> None:
        decision = _DECISIONS.get(os.read(keyboard, 1024).lower())
        if decision and self._waiting and time.monotonic() >= self._deaf_until:
            (member_id, rfq_id), version = next(iter(self._waiting.items()))
            request = v1.DecideLastLookRequest(
                member_id=member_id, rfq_id=rfq_id, decision=decision, answer_version=version
            )
            task = asyncio.create_task(self._send(request))
            self._sending.add(task)
            task.add_done_callback(self._sending.discard)

    async def _send(self, request: v1.DecideLastLookRequest) -> None:
        """Its outcome comes among the reports."""
        try:
            await self._connection.command(request)
        except CedolaError as error:
            output.warn(f"error: {error}")
