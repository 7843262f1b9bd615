"""Real QuickFIX as a peer, with the settings that the manual gives, validating all it is sent."""

import asyncio
import subprocess
import tempfile
from functools import cache
from hashlib import sha256
from pathlib import Path
from subprocess import PIPE

import pytest

from tests.fix.peer import WAIT_S, Peer, stamp
from tests.fix.stock import KEPT, dictionary, dictionary_path
from tests.programs import installed
from tests.venue import until

SOURCE = Path(__file__).with_name("initiator.cpp")
SETTINGS = Path(__file__).parents[2] / "examples" / "quickfix.cfg"

through_quickfix = pytest.mark.parametrize("floor", ["quickfix"], indirect=True)


@cache
def initiator():
    if not Path("/usr/include/quickfix").is_dir():
        pytest.skip("needs QuickFIX's headers and library: libquickfix-dev on Debian")
    program = KEPT / f"initiator-{sha256(SOURCE.read_bytes()).hexdigest()[:12]}"
    if not program.exists():
        KEPT.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=KEPT) as scratch:
            built = Path(scratch, "initiator")
            options = "-std=c++14", "-w", "-o", built, "-lquickfix", "-lpthread"
            subprocess.run([installed("g++"), SOURCE, *options], check=True)
            built.replace(program)
    return program


class QuickFixPeer(Peer):
    """It numbers, stores and resends by itself. A test reads the bytes that it was sent."""

    async def log_on(self):
        self._folder = tempfile.TemporaryDirectory()
        folder, text = Path(self._folder.name), SETTINGS.read_text()
        for usual, own in ("9878", self.port), ("MEMBER_ID", self.member_id), ("TOKEN", self.token):
            text = text.replace(f"={usual}\n", f"={own}\n")
        # A test that runs through midnight UTC must not see its session restart.
        text = text.replace("=00:00:00", f"={stamp(-3_600)[9:17]}").replace("Int=30", "Int=300")
        (folder / "settings").write_text(text + f"TargetSubID={self.kind}\n" * bool(self.kind))
        (folder / "FIX44.xml").symlink_to(dictionary_path())
        self._process = await asyncio.create_subprocess_exec(
            initiator(), "settings", cwd=folder, stdin=PIPE, stdout=PIPE, limit=1 << 20
        )
        self._lines = {mark: asyncio.Queue() for mark in "<+*"}
        self._received, self._passed, self.rejected = set(), set(), []
        self._listening = asyncio.create_task(self._listen())
        await self.logged_on()
        return await self.expect("A")

    async def _listen(self):
        async for line in self._process.stdout:
            mark, frame = chr(line[0]), line[1:-1]
            msg_type, number = (_field(frame, tag) for tag in (b"35", b"34"))
            if mark != ">":
                self._lines[mark].put_nowait(frame)
            elif msg_type == b"3":
                self.rejected.append(frame)
            if mark in "<+" and msg_type not in b"0 1 2 3 4 5 A".split():
                (self._received if mark == "<" else self._passed).add(number)

    async def _next(self, mark):
        return await asyncio.wait_for(self._lines[mark].get(), WAIT_S)

    async def logged_on(self):
        await self._next("*")

    async def read_frame(self):
        return await self._next("<")

    async def delivered(self):
        """The next message that reached the application."""
        return dictionary().read(await self._next("+"))

    def send(self, *message):
        self._process.stdin.write(self.frame(*message) + b"\n")

    def forget_from(self, number):
        """As if the line had lost that message."""
        self._process.stdin.write(b"#%d\n" % number)

    async def close(self):
        """Everything that it was sent must have reached the application."""
        try:
            await until(lambda: self.rejected or self._received == self._passed, WAIT_S)
        finally:
            self._process.kill()
            await self._process.wait()
            await self._listening
            self._folder.cleanup()
        assert self.rejected == []


def _field(frame, tag):
    return frame.partition(b"\x01%b=" % tag)[2].partition(b"\x01")[0]
