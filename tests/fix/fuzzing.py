"""The gateway with no I/O, from bytes to the rules and back, for the fuzzer and for tests."""

import sqlite3
from functools import cache

from cedola import v1
from cedola.instants import from_datetime
from cedola.market.dispatch import execute
from cedola.outcomes import redact
from cedola_fix.business.registry import INSTRUCTIONS, Refused, Today
from cedola_fix.business.status import QUERIES, answer_query
from cedola_fix.business.translator import Translator
from cedola_fix.session.identity import Kind, SessionId
from cedola_fix.session.logon import Logon, Numbers
from cedola_fix.session.session import Now, Sent, Session
from cedola_fix.store.blotter import Blotter
from cedola_fix.store.schema import MIGRATIONS
from cedola_fix.wire.framing import Framer
from cedola_fix.wire.parsing import parse
from tests.fix.peer import BOND, TIME, change, framed, order
from tests.fix.stock import dictionary
from tests.rehearsal import BTP, Rehearsal

SENT = "20260401-08:00:00"
PARTY = "453=1|448=DESK|447=D|452=35"
LEG = f"600=[N/A]|602={BTP}|603=4|624=1|687=50000"

# A message to a line: its type, and then its body.
BODIES = (
    "1|112=a\n2|7=1|16=0\n4|123=Y|36=4\n0\n3|45=1|58=no\nU1|9999=x\n5|354=3|355=a|b",
    f"S|117=q|{BOND}|132=99.9|133=100.1|134=50000|135=50000|62=20260401-09:00:00\n"
    f"i|117=m|296=1|302=s|304=1|295=1|299=e|{BOND}|132=99|134=50000\nZ|117=z|298=1|295=1|{BOND}",
    f"R|131=r|146=1|{BOND}|54=1|38=2000000|64=20260410|{PARTY}\nS|131=5|117=a|{BOND}|133=100.1\n"
    f"AJ|693=y|117=4|694=1|11=c|{BOND}|44=100.1\n"
    f"8|37=x|17=e|693=7|150=F|39=2|{BOND}|54=2|151=0|14=0|6=0|31=100.1\n"
    f"R|131=p|146=1|55=[N/A]|762=SWITCH|555=2|{LEG}|{LEG}\nAG|131=5|658=10|146=1|{BOND}|58=no",
    f"D|{order('a', more='1=FUND|59=3')}\nD|{order('b', price='99.5')}\n"
    f"G|{change('c', 'b', '38=60000|40=2|44=99')}\nF|{change('d', 'c')}\nq|11=q|530=7|{TIME}\n"
    f"J|70=j|71=0|626=2|857=0|124=1|32=50000|17=4|54=1|{BOND}|53=50000|6=100|75=20260401|"
    f"78=1|79=A|80=50000\nH|11=b|{BOND}|54=1\nAF|584=m|585=1|{BOND}",
)


def framed_lines(data):
    lines = data.decode("latin-1").split("\n")
    return b"".join(
        framed(f"35={msg_type}|49=FIRM|56=CEDOLA|34={number}|52={SENT}|{body}")
        for number, (msg_type, _, body) in enumerate((it.partition("|") for it in lines), 2)
    )


SEEDS = tuple(framed_lines(it.encode()) for it in BODIES)


@cache
def _opening():
    market = Rehearsal(start="2026-04-01 10:00", recover=False)
    market.admit("DEALER", "DESK")
    market.admit("MEMBER", "ALFA", sub_accounts=["A"])
    market.list_bond()
    market.do("DESK", "set_quote", isin=BTP, asks=[{"price": "100.10", "quantity": 10**7}])
    file = sqlite3.connect(":memory:")
    file.executescript(MIGRATIONS[0])
    return market, {name: list(it) for name, it in market.market.dump().items()}, file


def feed(data):
    """One session stands for the member and the dealer. Returns what it was sent, all valid."""
    opening, saved, file = _opening()
    market = type(opening.market)()
    market.load(saved)
    now, framer = Now(from_datetime(opening.time), 0), Framer(1 << 16)
    session = Session(
        Logon(SessionId("FIRM", Kind.TRADING), "", 1, now.wall, 30, False, False), Numbers(), now
    )
    translators = {}
    for name in "ALFA", "DESK":
        blotter = Blotter(file, name)
        member = market.access.members[name]
        translators[name] = Translator(member, market.venue, blotter, blotter, [])
    for start in range(0, len(data), 97):
        framer.feed(data[start : start + 97])
        for message in filter(None, (parse(raw) for raw in framer.frames() if raw)):
            for in_turn in session.receive(message, now):
                for answer in filter(None, _answers(market, translators, in_turn)):
                    session.send(*answer, now)
    return [dictionary().read(it.frame) for it in session.steps if isinstance(it, Sent)]


def _answers(market, translators, message):
    if message.type in QUERIES:
        yield from answer_query(translators["ALFA"].without_event(message, market.now), message)
    if message.type not in INSTRUCTIONS:
        return
    sender = "ALFA" if INSTRUCTIONS[message.type].role == v1.ROLE_MEMBER else "DESK"
    own = translators[sender]
    today = Today(own.page, market.venue, market.listings, market.now, lambda _: None, True)
    try:
        outcome = execute(market, sender, own.interpret(today, message, 64))
        if isinstance(outcome, v1.Outcome):
            raise Refused.of(outcome.rejected)
    except Refused as refused:
        yield from own.refuse(message, "", refused, market.now)
    entry = market.take_entry()
    for delivery in (it for it in entry.deliveries if it.member_id in translators):
        for sequence, index in enumerate(delivery.event_indexes, delivery.first_sequence):
            event = v1.Event(sequence=sequence)
            event.MergeFrom(entry.events[index])
            redact(event, delivery.member_id)
            yield from translators[delivery.member_id].translate(event, None)
