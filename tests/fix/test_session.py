"""The session layer alone. Each case is a conversation: `>` is sent to it, and `<` comes back."""

import random

import pytest

from cedola.instants import SECOND
from cedola_fix.session.arrivals import Arrivals
from cedola_fix.session.identity import Kind, SessionId
from cedola_fix.session.logon import Logon, Numbers
from cedola_fix.session.session import QUEUED_BYTES_MAX, Now, Resend, Reset, Session, Stage
from cedola_fix.wire.parsing import parse
from cedola_fix.wire.values import format_timestamp, parse_timestamp
from tests.fix import lossy_line
from tests.fix.peer import framed, order
from tests.fix.stock import dictionary

START = parse_timestamp("20260401-08:00:00")
AGAIN = "43=Y|122=20260401-07:59:59"
ORDER = order("o")
RESET = "98=0|108=30|141=Y"

CASES = {
    "a test request is echoed": "> 1 2 112=x \n < 0 2 112=x",
    "a low number ends it": "> 0 2 \n > 0 2 \n < 5 2 \n over",
    "a low number that is marked is dropped": f"> D 2 {ORDER} \n take 2 \n > D 2 {AGAIN}|{ORDER}",
    "a repeat in its turn is taken": f"> D 2 {AGAIN}|{ORDER} \n take 2",
    "a repeat needs its first time": f"> D 2 43=Y|{ORDER} \n < 3 2 373=1|371=122 \n next 3",
    "a first time cannot be later": "> 0 1 43=Y|122=20260401-08:00:10 \n < 3 2 373=10 \n < 5 3",
    "a rejected message uses up its number": "> 0 2 55=x \n < 3 2 45=2|372=0|373=2 \n next 3",
    "a reject goes back through a hub": """
        > 0 2 115=X|116=Y|144=Z|55=x \n < 3 2 128=X|129=Y|145=Z
        > 0 3 128=X|129=Y|145=Z|55=x \n < 3 3 115=X|116=Y|144=Z
        > 0 4 115=|116=Y \n < 3 4 129=Y|373=4""",
    "a gap is asked for once, and what waits behind it follows": f"""
        > D 4 {ORDER} \n < 2 2 7=2|16=0 \n > D 6 {ORDER} \n > D 2 {AGAIN}|{ORDER} \n take 2
        > 4 3 {AGAIN}|123=Y|36=4 \n take 4 \n > D 4 {AGAIN}|{ORDER} \n > 0 5 {AGAIN} \n take 6""",
    "a bad message that fills a gap lets those behind it through": f"""
        > 1 3 112=a \n < 2 2 7=2 \n > D 2 {AGAIN}|{ORDER}|126=20260401 \n < 3 3 45=2|373=6|371=126
        < 0 4 112=a \n > 1 4 112=b \n < 0 5 112=b""",
    "a gap is filled unmarked": f"> D 3 {ORDER} \n < 2 2 \n > D 2 {ORDER} \n take 2 \n take 3",
    "an old repeat with no first time uses no number": f"""
        > D 2 {ORDER} \n take 2 \n > D 2 43=Y|{ORDER} \n < 3 2 45=2|373=1|371=122 \n next 3""",
    "a reject of ours gets no answer": "> 3 2 45=1 \n take 2 \n next 3",
    "a group may be empty": f"> D 2 {ORDER}|454=0 \n take 2",
    "other types are passed on": "> d 2 320=a|454=0 \n take 2 \n > U7 3 5000=x \n take 3",
    "a resend asked for with a low number ends it": "> 0 2 \n > 2 2 7=1|16=0 \n < 5 2 \n over",
    "a later gap is asked for too": "> 0 3 \n < 2 2 7=2 \n > 0 2 \n > 0 5 \n < 2 3 7=4",
    "a bad message behind a gap is rejected in its turn": "> 1 3 \n < 2 2 \n > 0 2 \n < 3 3 45=3",
    "a gap that is never filled ends it": """
        > 0 3 \n < 2 2 \n wait 30 \n < 0 3 \n > 0 4 \n wait 30 \n < 5 4 \n over""",
    "both sides have a gap": """
        > 2 5 7=1|16=0 \n resend 1 1 \n < 2 2 7=2 \n > 4 2 43=Y|123=Y|36=5 \n next 6""",
    "a resend stops at the last sent": "> 1 2 112=x \n < 0 2 \n > 2 3 7=2|16=999 \n resend 2 2",
    "a resend of nothing is rejected": "> 2 2 7=9|16=0 \n < 3 2 373=5 \n > 2 3 7=2|16=1 \n < 3 3",
    "a gap fill names the next number": "> 4 2 123=Y|36=20 \n next 20",
    "a gap fill cannot stand still": "> 4 2 123=Y|36=2 \n < 3 2 373=5|371=36 \n next 3",
    "a gap fill that is too high is a gap": "> 4 9 123=Y|36=20 \n < 2 2 7=2 \n next 2",
    "an old gap fill is dropped if marked": "> 4 1 43=Y|123=Y|36=20 \n next 2",
    "an old gap fill that is not marked ends it": "> 4 1 123=Y|36=20 \n < 5 2 \n over",
    "a reset ignores its own number": "> 4 0 36=25 \n next 25 \n > 4 99 123=N|36=25 \n next 25",
    "a reset cannot go back": "> 4 0 36=1 \n < 3 2 373=5 \n next 2",
    "a logout waits for ours": "> 5 2 \n leaving \n next 3",
    "a logout that is too high leaves its gap": "> 5 9 \n leaving \n next 2",
    "a second logon ends it": "> A 2 98=0|108=30|554=t \n < 5 2 \n over",
    "a logon may reset it": f"> 0 2 \n > A 1 {RESET}|554=t \n reset \n < A 1 141=Y \n next 2",
    "but not with another token": f"> 0 2 \n > A 1 {RESET}|554=x \n < 5 2 \n next 3",
    "silence is tested, and then ends it": """
        wait 29 \n wait 1 \n < 0 2 \n wait 6 \n < 1 3
        wait 30 \n < 0 4 \n wait 6 \n < 5 5 \n over""",
    "any message answers a test": "wait 36 \n < 1 2 \n > 0 2 \n wait 35 \n < 0 3",
    "our own stall is not the peer's silence": "wait 500 \n < 1 2 \n wait 1",
}


class Conversation:
    def __init__(self, logon_number=1):
        self.now, self.heard = Now(START, 0), []
        logon = Logon(SessionId("A", Kind.TRADING), "t", logon_number, START, 30, False, False)
        self.session = Session(logon, Numbers(), self.now)

    def say(self, msg_type, number, body="", sender="A", offset_s=0, begin="FIX.4.4"):
        time = format_timestamp(self.now.wall + offset_s * SECOND)
        header = f"35={msg_type}|49={sender}|56=CEDOLA|34={number}|52={time}"
        for message in self.session.receive(parse(framed(f"{header}|{body}", begin)), self.now):
            self.heard.append(message["34"])

    def sent(self):
        return dictionary().read(self.session.steps.pop(0).frame)

    def play(self, word, *rest):
        session = self.session
        if word in (">", "wait"):
            assert (session.steps, self.heard) == ([], [])
        match word:
            case ">":
                self.say(*rest)
            case "wait":
                self.now = Now(self.now.wall + int(*rest) * SECOND, self.now.steady_s + int(*rest))
                session.tick(self.now)
            case "<":
                wanted = f"35={rest[0]}|34={rest[1]}|{''.join(rest[2:])}".strip("|").split("|")
                assert set(wanted) <= {f"{tag}={value}" for tag, value in self.sent().items()}
            case "take":
                assert self.heard.pop(0) == rest[0]
            case "next":
                assert session.numbers.incoming == int(*rest)
            case "resend":
                assert session.steps.pop(0) == Resend(*map(int, rest))
            case "reset":
                assert isinstance(session.steps.pop(0), Reset)
            case _:
                assert session.stage is Stage[word.upper()]


@pytest.mark.parametrize("name", CASES)
def test_conversation(name):
    conversation = Conversation()
    for line in f"< A 1 108=30 \n {CASES[name]} \n wait 0".splitlines():
        if line.strip():
            conversation.play(*line.split())
    assert conversation.session.steps == []


def test_our_logon_goes_out_before_our_resend_request():
    conversation = Conversation(logon_number=5)
    assert [conversation.sent().pick(35, 7) for _ in range(2)] == [("A", None), ("2", "1")]
    conversation.say("4", 1, "43=Y|123=Y|36=5")
    assert conversation.session.numbers.incoming == 6


@pytest.mark.parametrize(
    ("wrong", "answers"),
    [
        ({"sender": "B"}, [("3", "9"), ("5", None)]),
        ({"offset_s": 121}, [("3", "10"), ("5", None)]),
        ({"offset_s": -121}, [("3", "10"), ("5", None)]),
        ({"offset_s": 121, "number": 3}, [("5", None)]),
        ({"begin": "FIX.4.2"}, [("5", None)]),
        ({"number": "x"}, [("5", None)]),
    ],
)
def test_a_header_that_cannot_be_believed_ends_it(wrong, answers):
    conversation = Conversation()
    conversation.sent()
    conversation.say(**{"msg_type": "D", "number": 2, "body": ORDER} | wrong)
    assert [conversation.sent().pick(35, 373) for _ in answers] == answers
    assert (conversation.session.stage, conversation.heard) == (Stage.OVER, [])


def test_an_empty_comp_id_is_rejected_and_the_session_goes_on():
    conversation = Conversation()
    conversation.sent()
    conversation.say("0", 2, sender="")
    assert conversation.sent().pick(35, 373, 371) == ("3", "4", "49")
    assert (conversation.session.stage, conversation.session.numbers.incoming) == (Stage.OPEN, 3)


@pytest.mark.parametrize(("number", "expected_next"), [(2, 3), (3, 2)])
def test_the_reply_to_our_logout_uses_its_number_if_that_leaves_no_gap(number, expected_next):
    session, header = Conversation().session, "49=A|56=CEDOLA|52=20260401-08:00:00"
    session.log_out("stopping", Now(START, 0))
    assert not session.hear_logout(parse(framed(f"35=D|34=2|{header}|{ORDER}")))
    assert session.hear_logout(parse(framed(f"35=5|34={number}|{header}")))
    assert session.numbers.incoming == expected_next


@pytest.mark.parametrize("skew_s", [0, 100, -100])
def test_f4_a_message_is_as_old_as_its_wait_in_the_socket_whatever_the_peers_clock(skew_s):
    def waited_s(sent_s, read_s):
        return arrivals.wait_of(START + (sent_s + skew_s) * SECOND, read_s) / SECOND

    arrivals = Arrivals(START + skew_s * SECOND, 0)
    assert [waited_s(1, 1), waited_s(2, 9), waited_s(2, 20), waited_s(21, 21)] == [0, 7, 18, 0]
    arrivals.was_silent(60)
    assert [waited_s(30, 60), waited_s(31, 61), waited_s(32, 70)] == [0, 0, 8]  # It was set back.
    assert [waited_s(500, 71), waited_s(501, 80)] == [0, 8]  # And forward.


def test_whatever_the_line_loses_each_order_is_answered_once():
    assert sum(lossy_line.play(random.Random(seed).randbytes(80)) for seed in range(40)) > 500


def test_what_waits_behind_a_gap_is_bounded_and_the_rest_is_taken_when_resent():
    conversation, body = Conversation(), order("o", more=f"58={'x' * (QUEUED_BYTES_MAX // 4)}")
    for number in range(3, 9):
        conversation.say("D", number, body)
    conversation.say("0", 2)
    assert conversation.heard == ["3", "4", "5"]
    for number in range(3, 9):
        conversation.say("D", number, f"{AGAIN}|{body}")
    assert conversation.heard == list("345678")
