"""A dealer at the command line."""

import os
import pty
import re
import select
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from cedola import v1
from cedola_cli import profiles
from cedola_cli.narration import narrate
from cedola_cli.profiles import Identity
from tests.children import child
from tests.cli.terminal import cedola
from tests.cli.test_main import examples, parse
from tests.desk.oracle import Btp

NAME = "BTP 3.85% 2035-02-01"


@pytest.fixture
def dealing(market, desk_id, bank_id, config_folder):
    profile = market.venue.profile
    for name in desk_id, bank_id:
        identity = Identity(market.venue.roles[name], market.tokens[name])
        profile = profile.with_identity(name, identity)
    profiles.save_profile("test", profile)


@pytest.fixture
def quoted(dealing, isin):
    cedola(f"quote set {isin} --bid 500k@99.90 --ask 500k@100.10")
    return isin


def cells(result, key):
    [line] = [line for line in result.out.splitlines() if key in line]
    return re.split(" {2,}", line.strip())


def test_a_file_is_loaded_whole_or_not_at_all(dealing, isin, other, floater, tmp_path):
    file = tmp_path / "quotes.csv"
    header = "ISIN,Bid,Ask,Bid yield,Ask yield,Size"
    good = f"{isin},,,3.90,3.88,1m"
    bad = f"{other},99.9004,100.1,,,1m\n{floater},,,3,,1m\nIT0005611741,99,,,,1m"
    file.write_text(f"{header}\n{good}\n{bad}")

    errors = cedola(f"quote load {file}", 1).err.splitlines()

    assert [line[:13] for line in errors[:3]] == [f"error: row {n}:" for n in (3, 4, 5)]
    assert "tick" in errors[0]
    assert "no yield" in errors[1]
    assert "not listed" in errors[2]
    assert cedola("quote list").out == ""
    file.write_text(f"{header}\n{good}\n{other},99.9004,100.1004,,,1m")
    assert NAME in cedola(f"quote load {file} --round --preview").out
    assert cedola("quote list").out == ""
    assert cedola(f"quote load {file} --round").out == "Quotes set: 2\n"
    assert cells(cedola("quote list"), other)[1:3] == ["1,000,000 at 99.90", "1,000,000 at 100.101"]


def test_a_files_doubtful_prices_are_held_back(quoted, tmp_path):
    file = tmp_path / "quotes.csv"
    file.write_text(f"ISIN,Bid,Bid yield,Size\n{quoted},99.90,3.90,1m")
    assert cedola(f"quote load {file}").out == "Quotes set: 1\n"
    file.write_text(f"ISIN,Bid,Bid yield,Size\n{quoted},99.90,3.95,1m")
    assert "and not 3.95%" in cedola(f"quote load {file}", 1).err
    file.write_text(f"ISIN,Bid,Size\n{quoted},98.00,1m")
    assert "more than 1% from your bid" in cedola(f"quote load {file}", 1).err
    assert "at 99.90" in cedola("quote list").out
    cedola(f"quote load {file} --yes")
    assert "at 98.00" in cedola("quote list").out


def test_a_request_is_told_from_the_desks_seat_and_a_scripts_crossing_answer_only_warns(
    quoted, desk_id, bank_id
):
    cedola(f"rfq ask sell {quoted} 1m --id r9 --dealer {desk_id} --wait 0")
    told = f"you buy 1,000,000 {quoted} {NAME}"
    assert f"{told} (your quote 99.90/100.10)" in cedola("rfq list --as dealer").out

    done = cedola(f"rfq answer {bank_id} r9 101.90")

    assert "you would buy at 101.90, and offer it at 100.10" in done.err
    assert f"version 1: {told} at 101.90" in done.out
    cedola("rfq accept r9 --best")
    assert cells(cedola("rfq history"), "r9")[-3:-1] == ["101.90", "traded"]
    assert "100.0%" in cedola("rfq hit-rates --as dealer").out


def test_a_quote_outside_the_band_is_accepted_with_a_warning(dealing, isin):
    done = cedola(f"quote set {isin} --bid 500k@86.40 --ask 500k@86.60")
    assert "your bid cannot trade: 86.40 is more than 3% from the previous close" in done.err
    assert f"Warning, {isin}: your bid cannot trade" in cedola("archive events --as dealer").out


def test_a_withdrawal_warns_only_if_the_close_depends_on_it(market, rival_id, quoted, other):
    cedola(f"quote set {other} --bid 500k@99.90")
    bids = [{"price": "99", "quantity": 50_000}]
    market.run(market.venue.do(rival_id, "set_quote", isin=other, bids=bids))
    warning = cedola("quote withdraw --all").err
    assert f"unless you quote again by 17:30, {quoted} will have none" in warning
    assert other not in warning


def test_a_sheet_is_loaded_shifted_and_valued(dealing, isin, other, tmp_path):
    file = tmp_path / "sheet.csv"
    file.write_text(f"ISIN,Yield,Spread,Width\n{isin},3.89,,2\n{other},,5,2")
    assert "row 3: " in cedola(f"sheet load {file} --size 1m", 1).err
    cedola("sheet curve 2Y=3.80 10y=4")
    assert "Quotes sent: 2" in cedola(f"sheet load {file} --size 1m --start").out
    assert "3.875%" in cedola("sheet shift -1.5 --preview").out
    assert "Nothing was sent" in cedola("sheet shift 30", 1).err
    cedola(f"sheet shift -0.5 {isin}")
    cedola(f"sheet set {isin} --skew 0.25 --ask-size 2m")
    cedola("sheet curve 2Y=3.81")
    assert "2Y=3.81 10Y=4" in cedola("sheet curve").out
    shown = cells(cedola("sheet list"), isin)
    assert shown[2:6] + shown[8:9] == ["3.885%", "2 bp", "0.25 bp", "1,000,000", "2,000,000"]
    assert shown[-2:] == [f"{shown[6]}/{shown[7]}", "live until 10:15:00"]
    cedola("sheet policy --last-look 0.02")
    assert "confirmed within 0.02" in cedola("sheet policy --refills 2").out

    file.write_text(f"ISIN,Nominal,Average cost\n{isin},-2m,99")
    cedola(f"risk inventory {file}")
    cedola(f"risk hedge mts --isin {isin} --nominal -1m --price 102")
    [risk] = cedola("risk show --json").objects
    position = cells(cedola("positions"), isin)
    assert position[-5:-3] + position[-1:] == ["-3,000,000", "100.00", NAME]
    assert position[-2].replace(",", "") == risk["totals"][0]["dv01"]
    assert cells(cedola("risk show"), "7-10Y")[2] == "-3,000,000"
    assert cells(cedola(f"price {isin} 100"), "2026-04-07")[:2] == [
        "100.00",
        f"{Btp().percent(100):.6f}",
    ]
    assert cells(cedola(f"terms {isin}"), isin)[5:7] == ["97.00", "103.00"]


def test_a_row_that_does_not_start_is_a_refusal(dealing, isin):
    refused = cedola(f"sheet set {isin} --price 100 --width 2.5 --size 1m --start --yes", 1)
    assert "may be at most 2.00" in refused.err


def test_a_shift_repeated_as_advised_moves_once(dealing, isin, monkeypatch):
    cedola(f"sheet set {isin} --yield 3.89 --width 2 --size 1m")
    monkeypatch.setenv("CEDOLA_RETRY", "again")
    cedola("sheet shift 1")
    assert "has not made it twice" in cedola("sheet shift 1").out
    assert "3.9%" in cedola("sheet list").out


@contextmanager
def at_a_terminal(line, **streams):
    """Gives a function that waits for a text on the screen, and then types some keys."""
    ours, theirs = pty.openpty()
    screen = ""

    def on(text, keys=b""):
        nonlocal screen
        while text not in screen:
            assert select.select([ours], [], [], 60)[0], screen
            screen += os.read(ours, 4096).decode()
        os.write(ours, keys)

    # Opening the terminal in a new session makes it that session's own, as a login does.
    script = (
        f"import os; os.close(os.open({os.ttyname(theirs)!r}, os.O_RDWR));"
        f"from cedola_cli.main import main; main({line.split()!r})"
    )
    streams = {"stdin": theirs, "stdout": theirs, "stderr": theirs} | streams
    with child([sys.executable, "-c", script], start_new_session=True, **streams) as process:
        yield on, process
    os.close(ours)
    os.close(theirs)


def test_a_last_look_takes_one_key_in_watch(quoted, desk_id, bank_id):
    with at_a_terminal("watch --as dealer") as (on, _):
        on("Reports for")
        cedola(f"rfq ask buy {quoted} 2m --id r6 --dealer {desk_id} --wait 0")
        cedola(f"rfq answer {bank_id} r6 100.08")
        cedola("rfq accept r6 --best")
        on("Press c to confirm r6", b"c")
        on(f"{bank_id} buys 2,000,000")
        on(f"cedola rfq last-look {bank_id} r6 confirm")


def test_a_person_is_asked_but_not_a_script_that_was_started_at_a_terminal(
    quoted, desk_id, bank_id
):
    cedola(f"rfq ask sell {quoted} 1m --id r7 --dealer {desk_id} --wait 0")
    answer = f"rfq answer {bank_id} r7 101.90"
    with at_a_terminal(answer) as (on, _):
        on("Send it all the same?", b"n\n")
        on("Nothing was sent")
    with at_a_terminal(answer, stdout=subprocess.PIPE) as (on, process):
        on("warning:")
        assert b"version 1" in process.communicate(timeout=60)[0]


def test_every_kind_of_event_has_a_sentence():
    def is_raw(field):
        event = v1.Event()
        getattr(event, field.name).SetInParent()
        return narrate(event) == f"{field.name.replace('_', ' ').capitalize()}: "

    kinds = v1.Event.DESCRIPTOR.oneofs_by_name["kind"].fields
    # These two only put their own name before their text.
    assert [field.name for field in kinds if is_raw(field)] == ["notice", "alert"]


def test_flags_are_told_in_words():
    reference = v1.ReferencePriceSet(isin="X", price="99.00", stands_for_last=True)
    assert narrate(v1.Event(reference_price_set=reference)) == (
        "The reference price of X is 99.00, and stands for the last trade until there is one"
    )
    resolved = v1.ExceptionResolved(exception_id="T1P1-2", instruct_again=True, reason="mended")
    assert narrate(v1.Event(exception_resolved=resolved)) == (
        "T1P1-2 is resolved, and is instructed again (mended)"
    )


def test_the_guides_commands_parse():
    guide = (Path(__file__).parents[2] / "docs/guides/desk.md").read_text()
    found = examples(guide)
    assert len(found) > 20
    for example in found:
        parse(example)
