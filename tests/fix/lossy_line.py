"""The session layer against an honest peer, over a line whose faults a string of bytes chooses."""

from collections import deque

from cedola.instants import SECOND
from cedola_fix.session.identity import Kind, SessionId
from cedola_fix.session.logon import Logon, Numbers
from cedola_fix.session.resending import Resender, stored_messages, worth_resending
from cedola_fix.session.session import Now, Resend, Sent, Session, Stage
from cedola_fix.wire.framing import Framer
from cedola_fix.wire.parsing import parse
from cedola_fix.wire.values import format_timestamp, parse_timestamp
from tests.fix.peer import framed, order
from tests.fix.stock import dictionary

START = parse_timestamp("20260401-08:00:00")
STEPS_MAX = 200


class LossyLine:
    """Each order must be answered once: by News if the session took it, or else by a Reject."""

    def __init__(self):
        self.now, self.numbers = Now(START, 0), Numbers()
        self.stored, self.taken, self.answers = [], [], []
        self.sent, self.next_in = [None], 1
        """The peer's messages, by number."""
        self.connect()

    def connect(self):
        self.up, self.down, self.framer = deque(), deque(), Framer(1_000)
        self.ahead, self.asked = {}, 0
        number, firm = len(self.sent), SessionId("A", Kind.TRADING)
        self.sent.append(("A", "", ""))
        logon = Logon(firm, "", number, self.now.wall, 30, False, False)
        self.session = Session(logon, self.numbers, self.now)
        self.store()

    def send(self, msg_type, body="", offset_s=0):
        time = format_timestamp(self.now.wall + offset_s * SECOND)
        self.sent.append((msg_type, body, time))
        self.write(msg_type, len(self.sent) - 1, time, body)

    def write(self, msg_type, number, time, body):
        self.up.append(framed(f"35={msg_type}|49=A|56=CEDOLA|34={number}|52={time}|{body}"))

    def order(self, quantity=1_000, offset_s=0):
        self.send("D", order(len(self.sent), quantity), offset_s)

    def store(self):
        steps, self.session.steps = self.session.steps, []
        for step in steps:
            if isinstance(step, Sent):
                assert step.number == len(self.stored) + 1
                self.stored.append(step)
                self.down.append(step.frame)
            elif isinstance(step, Resend):
                resender = Resender(step, self.session.header, lambda sent: False)
                kept = stored_messages(b"".join(worth_resending(self.stored)))
                self.down += [
                    *resender.resend(kept, self.now.wall),
                    *resender.finish(self.now.wall),
                ]

    def venue_reads(self):
        self.framer.feed(self.up.popleft() if self.up else b"")
        for message in filter(None, map(parse, self.framer.frames())):
            for taken in self.session.receive(message, self.now):
                self.taken.append(int(taken["11"]))
                self.session.send("B", [("148", taken["11"]), ("33", 1), ("58", "-")], self.now)
        self.store()

    def peer_reads(self):
        if not self.down:
            return
        message = dictionary().read(self.down.popleft())
        number = int(message[34])
        assert number >= self.next_in or message.get(43) == "Y"
        if message[35] == "2":
            self.resend(int(message[7]))
        if number >= self.next_in:
            self.ahead[number] = message
        if number > self.next_in > self.asked:
            self.asked = number - 1
            self.send("2", f"7={self.next_in}|16=0")
        while message := self.ahead.pop(self.next_in, None):
            self.next_in = int(message[36]) if message[35] == "4" else self.next_in + 1
            if message[35] == "B" or message.has(_35=3, _372="D"):
                self.answers.append(int(message.get(148) or message[45]))
            elif message[35] == "1":
                self.send("0", f"112={message[112]}")

    def resend(self, first):
        now = format_timestamp(self.now.wall)
        for number, (msg_type, body, time) in enumerate(self.sent[first:], first):
            if msg_type != "D":
                msg_type, body, time = "4", f"123=Y|36={number + 1}", now
            self.write(msg_type, number, now, f"43=Y|122={time}|{body}")

    def wait(self):
        self.now = Now(self.now.wall + 20 * SECOND, self.now.steady_s + 20)
        self.session.tick(self.now)
        self.store()

    def garble(self):
        if self.up:
            self.up[0] = self.up[0][: len(self.sent) % 60]

    def settle(self):
        self.connect()
        while self.up or self.down:
            self.venue_reads()
            self.peer_reads()
        assert self.session.stage is Stage.OPEN, self.session.cause


def play(data):
    """Returns how many orders were answered."""
    line = LossyLine()
    steps = [
        *(line.order, line.venue_reads, line.venue_reads, line.peer_reads, line.peer_reads) * 2,
        lambda: line.order(quantity="bad"),
        lambda: line.order(offset_s=-600),
        lambda: line.down and line.down.popleft(),
        *(line.garble, line.wait, line.connect),
    ]
    for byte in data[:STEPS_MAX]:
        steps[byte % len(steps)]()
    line.settle()
    orders = [number for number, it in enumerate(line.sent) if it and it[0] == "D"]
    assert line.taken == sorted(set(line.taken))
    assert sorted(line.answers) == orders
    assert (line.numbers.incoming, line.next_in) == (len(line.sent), line.numbers.outgoing)
    return len(orders)
