"""A member's FIX engine, as small as can be. It shares no code with the gateway."""

import asyncio
import re
from datetime import UTC, datetime, timedelta

from tests.fix.stock import dictionary
from tests.rehearsal import BTP

WAIT_S = 60
BOND = f"55=[N/A]|48={BTP}|22=4"
TIME = "60=20260401-08:00:00"

_FRAME_END = re.compile(rb"\x0110=\d{3}\x01")


def stamp(offset_s=0):
    return f"{datetime.now(UTC) + timedelta(seconds=offset_s):%Y%m%d-%H:%M:%S.%f}"[:-3]


def framed(fields, begin="FIX.4.4"):
    """`fields` start at 35, and are separated by `|`."""
    body = "".join(f"{it}\x01" for it in fields.split("|") if it).encode("latin-1")
    data = f"8={begin}\x019={len(body)}\x01".encode() + body
    return data + b"10=%03d\x01" % (sum(data) % 256)


def order(order_id, quantity=50_000, price=None, side=1, more="", bond=BOND):
    kind = f"40=2|44={price}" if price else "40=1"
    return f"11={order_id}|{bond}|54={side}|{TIME}|38={quantity}|{kind}|{more}"


def change(new_id, order_id, more=""):
    return f"41={order_id}|11={new_id}|{BOND}|54=1|{TIME}|{more}"


class Peer:
    """It keeps its numbers from one connection to the next, and checks all that it is sent."""

    def __init__(self, port, member_id, token, kind="", tls=None):
        self.port, self.member_id, self.token, self.kind, self._tls = (
            port,
            member_id,
            token,
            kind,
            tls,
        )
        self.next_out = self.next_in = 1
        self._writer, self._buffer = None, b""

    async def connect(self):
        self.drop()
        self._reader, self._writer = await asyncio.open_connection(
            "127.0.0.1", self.port, ssl=self._tls
        )
        self._buffer = b""

    async def start_tls(self, context):
        await self._writer.start_tls(context, server_hostname="127.0.0.1")

    async def try_log_on(self, reset=False, heartbeat_s=300, more=""):
        """Returns the answer, or None if the connection is closed."""
        await self.connect()
        if reset:
            self.next_out = self.next_in = 1
        flag = "141=Y" * reset
        self.send("A", f"98=0|108={heartbeat_s}|{more}|{flag}|554={self.token}")
        return await self.read()

    async def log_on(self, **options):
        answer = await self.try_log_on(**options)
        assert answer is not None
        assert answer[35] == "A", answer
        self.next_in = max(self.next_in, int(answer[34]) + 1)
        return answer

    async def log_out(self):
        """Returns what came before the venue's Logout."""
        self.send("5")
        *before, _ = await self.until("5")
        assert await self.read() is None
        self.drop()
        return before

    def frame(self, msg_type, body="", number=None, header="", time=None):
        if number is None:
            number, self.next_out = self.next_out, self.next_out + 1
        sub = f"57={self.kind}" if self.kind else ""
        return framed(
            f"35={msg_type}|49={self.member_id}|56=CEDOLA|{sub}|34={number}|52={time or stamp()}|"
            f"{header}|{body}"
        )

    def send(self, *message, **options):
        self.write(self.frame(*message, **options))

    def write(self, data):
        self._writer.write(data)

    async def read_frame(self):
        async with asyncio.timeout(WAIT_S):
            while not (end := _FRAME_END.search(self._buffer)):
                try:
                    data = await self._reader.read(1 << 14)
                except OSError:
                    data = b""
                if not data:
                    return None
                self._buffer += data
        frame, self._buffer = self._buffer[: end.end()], self._buffer[end.end() :]
        return frame

    async def read(self):
        frame = await self.read_frame()
        return frame and dictionary().read(frame)

    async def take(self):
        """The next message, whose number must follow on unless it is a repeat."""
        message = await self.read()
        assert message is not None, "the venue closed the connection"
        if message.get(43) != "Y":
            assert int(message[34]) == self.next_in, message
            self.next_in += 1
        return message

    async def expect(self, msg_type, **wanted):
        """The very next message, News apart."""
        while (message := await self.take())[35] == "B" != msg_type:
            pass
        assert message.has(_35=msg_type, **wanted), (wanted, message)
        return message

    async def until(self, msg_type, **wanted):
        """All up to and including the first such message."""
        messages = [await self.take()]
        while not messages[-1].has(_35=msg_type, **wanted):
            messages.append(await self.take())
        return messages

    async def ask(self, msg_type, body, answer_type, **wanted):
        self.send(msg_type, body)
        return await self.expect(answer_type, **wanted)

    async def drain(self):
        """All that the venue has to say of what has happened so far."""
        mark = f"drain-{self.next_out}"
        if self.kind == "PRICES":
            self.send("g", f"335={mark}|263=0")
            *_, last = messages = await self.until("h", _335=mark)
            self.send("1", f"112={mark}")
            messages += await self.until("0", _112=mark)
            return [it for it in messages[:-1] if it is not last]
        self.send("H", f"11={mark}|790={mark}|{BOND}|54=1")
        return (await self.until("8", _790=mark))[:-1]

    async def close(self):
        self.drop()

    def drop(self):
        if self._writer:
            self._writer.transport.abort()
            self._writer = None
