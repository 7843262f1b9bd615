"""Frames and fields."""

import runpy
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cedola_fix.business.reading import plain_decimal
from cedola_fix.wire import messages
from cedola_fix.wire.framing import GARBLED, Framer, Oversized, checksum
from cedola_fix.wire.messages import Form, encode
from cedola_fix.wire.parsing import parse
from cedola_fix.wire.values import format_timestamp, parse_timestamp
from tests.fix import fuzzing
from tests.fix.peer import BOND, framed, order
from tests.fix.stock import dictionary_path

HEADER = "49=A|56=CEDOLA|34=2|52=20260401-08:00:00"
SOUND = framed(f"35=1|{HEADER}|112=a")


def frames(*chunks):
    framer, found = Framer(1_000), []
    for chunk in chunks:
        framer.feed(chunk)
        found += framer.frames()
    return found


def test_the_tables_are_what_the_stock_dictionary_gives():
    script = runpy.run_path(Path(__file__).parents[2] / "scripts" / "fix_dictionary.py")
    for path, text in script["tables"](dictionary_path()).items():
        assert path.read_text() == text, "run scripts/fix_dictionary.py"


@pytest.mark.parametrize(
    "garbled",
    [
        b"noise 8=FI",
        SOUND[:-4] + b"999\x01",
        SOUND[:-7],
        SOUND[:30],
        SOUND.replace(b"\x019=", b"\x019=3", 1),
        SOUND.replace(b"\x019=5", b"\x019=1", 1),
        SOUND.replace(b"\x019=", b"\x019=-", 1),
        framed(f"{HEADER}|35=1|112=a"),
        b"35=1\x01" + framed(f"{HEADER}|112=a"),
        SOUND[:-4] + b"0\x01",
    ],
)
@pytest.mark.parametrize("size", [1, 7, 1_000])
def test_the_messages_behind_garbled_bytes_are_found(garbled, size):
    data = garbled + SOUND * 2
    found = frames(*(data[at : at + size] for at in range(0, len(data), size)))
    assert found[0] == GARBLED
    assert [it for it in found if it] == [SOUND] * 2


def test_a_heap_of_false_starts_is_skipped_at_once():
    false_starts = b"8=FIX.4.4\x019=999\x0135=" * 20
    assert frames(false_starts + SOUND * 2) == [GARBLED, SOUND, SOUND]


def test_a_length_above_the_limit_is_refused_before_its_body_comes():
    with pytest.raises(Oversized, match="limit of 1,000 bytes"):
        frames(b"8=FIX.4.4\x019=1001\x0135=")


@given(st.binary(max_size=700) | st.integers(500, 520).map(b"\x7f".__mul__))
def test_the_checksum_is_the_sum_of_the_bytes(data):
    assert checksum(data) == sum(data) % 256


@pytest.mark.parametrize(
    ("fields", "why", "tag"),
    [
        (f"35=0|{HEADER}|999=x", 0, "999"),
        (f"35=0|{HEADER}|0=x", 0, "0"),
        (f"35=0|{HEADER}|-1=x", 0, "-1"),
        (f"35=0|{HEADER}|5000=x", 0, "5000"),
        (f"35=D|{HEADER}|{order('a').partition('|')[2]}", 1, "11"),
        (f"35=D|{HEADER}|{order('a', more='167=NONESUCH')}", 5, "167"),
        (f"35=D|{order('a')}|{HEADER}", 14, "49"),
        (f"35=D|{HEADER}|{order('a', more='386=3|336=A|336=B')}", 16, "386"),
        (f"35=1|{HEADER}", 1, "112"),
        ("35=0|49=A|34=2|52=20260401-08:00:00", 1, "56"),
        (f"35=0|{HEADER}|55=x", 2, "55"),
        (f"35=0|{HEADER}|112=", 4, "112"),
        (f"35=D|{HEADER}|{order('a', more='21=4')}", 5, "21"),
        (f"35=D|{HEADER}|{order('a', '+200')}", 6, "38"),
        (f"35=D|{HEADER}|{order('a', price='1e2')}", 6, "44"),
        (f"35=D|{HEADER}|{order('a', '²')}", 6, "38"),
        (f"35=D|{HEADER}|{order('a', more='64=20260230')}", 6, "64"),
        (f"35=D|{HEADER}|{order('a', more='126=20260401')}", 6, "126"),
        (f"35=*|{HEADER}", 11, "35"),
        (f"35=D|{HEADER}|{order('a', more='40=1')}", 13, "40"),
        (f"35=1|112=a|{HEADER}", 14, "49"),
        (f"35=D|{HEADER}|{order('a', more='453=1|447=D|448=X')}", 15, "447"),
        (f"35=D|{HEADER}|{order('a', more='453=2|448=X')}", 16, "453"),
        (f"35=D|{HEADER}|{order('a', more='453=0|448=X')}", 16, "453"),
    ],
)
def test_what_breaks_the_dictionary(fields, why, tag):
    message = parse(framed(fields))
    assert (message.fault.why, message.fault.tag, message["34"]) == (why, tag, "2")


def test_the_fields_of_the_header_and_of_the_body_may_come_in_any_order():
    header, body = ("|".join(it.split("|")[::-1]) for it in (HEADER, order("a", "002000.00")))
    message = parse(framed(f"35=D|{header}|{body}"))
    assert (message.fault, message["34"], message["11"]) == (None, "2", "a")


def test_groups_nest_and_data_may_hold_any_byte():
    parties = "453=2|448=X|802=1|523=s|452=35|448=Y"
    body = f"35=R|{HEADER}|131=r|146=1|{BOND}|{parties}|58=a=b|354=8|355=x\x0110=000"
    message = parse(framed(body))
    first, second = message.group("146")[0].group("453")
    assert (first.group("802"), first["452"], second) == ([{"523": "s"}], "35", {"448": "Y"})
    assert (message.fault, message["58"], message["355"]) == (None, "a=b", "x\x0110=000")


@pytest.mark.parametrize("field", ["4x9=A", "novalue", "=x", "354=99|355=short"])
def test_a_field_with_no_tag_is_garbled(field):
    assert parse(framed(f"35=5|{HEADER}|{field}")) is None


@given(st.text("a=|%\x01\n\x7fè€ ", max_size=6))
def test_no_text_can_add_a_field(text):
    encoded = encode([("58", text), ("55", "x")])
    assert encoded.isascii()
    assert encoded.count("\x01") == 1 + bool(text)
    assert Form("58", "55").fill(text, "x") == encoded


def test_a_long_echo_is_not_worked_out_a_character_at_a_time(monkeypatch):
    asked = []
    monkeypatch.setattr(messages, "_plain", lambda it: asked.append(it) or it.replace("è", "e"))
    assert encode([("112", "è" * 100_000)]) == f"112={'e' * 100_000}\x01"
    assert sorted(asked) == sorted("12=è")


def test_values():
    assert (
        encode([("106", "Società\nd'€"), ("107", ""), ("14", 0)]) == "106=Societa d'?\x0114=0\x01"
    )
    spellings = "099.50", "99.", ".5", "100", "-0.0", "-1.10"
    assert [plain_decimal(it) for it in spellings] == ["99.5", "99", "0.5", "100", "", "-1.1"]
    assert (
        format_timestamp(parse_timestamp("20260401-08:00:59.123456789")) == "20260401-08:00:59.123"
    )


def test_the_fuzzers_seeds_get_as_far_as_trading():
    told = [[it.get(150) or it[35] for it in fuzzing.feed(seed)] for seed in fuzzing.SEEDS]
    assert {"AI", "b"} <= set(told[1])
    assert {"R", "S", "AJ", "A", "F", "AG"} <= set(told[2])
    assert {"0", "F", "5", "4", "r", "P", "AS", "I"} <= set(told[3])
