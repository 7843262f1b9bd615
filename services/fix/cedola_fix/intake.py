"""Reading a session's socket into messages, a few at a time, without holding up the others."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import islice

from cedola_fix import metrics
from cedola_fix.wire.framing import Framer, Oversized
from cedola_fix.wire.messages import Message
from cedola_fix.wire.parsing import parse

READ_BYTES = 64 << 10

_FRAMES_AT_ONCE = 500
_LARGE_BYTES = 16 << 10
_REST_PER_WORK, _LARGE_BYTES_PER_S = 3, 2 << 20
_SILENCE_S = 0.005
"""A read that takes longer found nothing waiting."""


class Intake:
    def __init__(
        self,
        reader: asyncio.StreamReader,
        framer: Framer,
        was_silent: Callable[[float], None],
        listen_s: float,
    ) -> None:
        """A silent line is reported every `listen_s`, with a time by which nothing had come."""
        self._reader, self._framer = reader, framer
        self._was_silent, self._listen_s = was_silent, listen_s
        self._owed_s = 0.0
        self.is_listening = False
        self.frame_count = 0
        """Behind the last messages given, garbled ones included."""

    async def read(self) -> list[Message] | None:
        """None once the connection has closed."""
        if self._owed_s:  # The rate limit counts messages, and a large one is far dearer.
            await asyncio.sleep(self._owed_s)
            self._owed_s = 0.0
        while not (frames := self._frames()):
            if not (data := await self._listen()):
                return None
            self._framer.feed(data)
        messages = []
        for raw in frames:
            is_large = len(raw) > _LARGE_BYTES
            message = await asyncio.to_thread(self._parse_large, raw) if is_large else parse(raw)
            if message is None:
                metrics.count_fault("garbled")
                continue
            if message.fault:
                metrics.count_fault("malformed")
            messages.append(message)
        self.frame_count = len(frames)
        metrics.received.add(len(frames))
        return messages

    def _frames(self) -> list[bytes]:
        frames: list[bytes] = []
        try:
            frames.extend(islice(self._framer.frames(), _FRAMES_AT_ONCE))
        except Oversized:
            if not frames:  # Otherwise those before it are taken first.
                raise
        return frames

    def _parse_large(self, raw: bytes) -> Message | None:
        started = time.thread_time()
        message = parse(raw)
        work_s = time.thread_time() - started
        self._owed_s += max(_REST_PER_WORK * work_s, len(raw) / _LARGE_BYTES_PER_S)
        return message

    async def _listen(self) -> bytes:
        self.is_listening, data = True, None
        while data is None:
            # Not the time at its end: this process may have been frozen in between.
            started = time.monotonic()
            with suppress(TimeoutError):
                async with asyncio.timeout(self._listen_s):
                    data = await self._read_socket()
            if time.monotonic() > started + _SILENCE_S:
                self._was_silent(started)
        self.is_listening = False
        return data

    async def _read_socket(self) -> bytes:
        try:
            return await self._reader.read(READ_BYTES)
        except OSError:
            return b""
