"""Logons, resends and limits on a real port. The session layer alone is in `test_session.py`."""

import asyncio
import sqlite3
from contextlib import closing

import pytest

from cedola.tokens import new_token, token_hash, token_id
from cedola_fix.acceptor import MESSAGE_BYTES_MAX
from cedola_fix.port import STRANGERS_MAX
from tests.fix.peer import BOND, TIME, framed, order, stamp
from tests.fix.quickfix import through_quickfix

pytestmark = pytest.mark.asyncio(loop_scope="module")


async def prepare(venue):
    await venue.open_market(size=10**10)


def without_times(message):
    return {tag: value for tag, value in message.items() if tag not in (9, 10, 43, 52, 122)}


async def test_a_logon_that_fails_changes_nothing_and_tells_nothing(floor, venue):
    member = await floor.member()
    await member.log_out()
    wrong = venue.tokens["BETA"], new_token(), "é"
    answers = [await floor.peer(member.member_id, token=it).try_log_on(reset=True) for it in wrong]
    answers.append(await floor.peer("NOBODY", token=wrong[1]).try_log_on())
    assert len({it.pick(35, 34, 58) for it in answers}) == 1
    assert answers[0].has(_35=5, _34=1)
    too_low = await floor.peer(member.member_id).try_log_on()
    assert too_low.pick(35, 58) == ("5", "MsgSeqNum too low, expecting 3 but received 1")
    for options in {"heartbeat_s": 0}, {"heartbeat_s": 301}, {"more": "141=Y"}, {"more": "9999=x"}:
        stranger = floor.peer(member.member_id)
        stranger.next_out = member.next_out
        assert (await stranger.try_log_on(**options))[35] == "5"
        assert await stranger.read() is None
    assert (await floor.peer(member.member_id, "OTHER").try_log_on())[35] == "5"
    assert (await floor.peer("admin").try_log_on())[35] == "5"
    assert (await member.log_on())[34] == "4"
    assert await member.drain() == []
    stored = b"".join(it.read_bytes() for it in venue.settings.folder("fix").iterdir())
    assert not any(it.encode() in stored or it in venue.logs() for it in (member.token, *wrong[:2]))


@pytest.mark.parametrize(
    "first",
    [
        b"GET / HTTP/1.1\r\n\r\n",
        b"8=FIX.4.4\x019=999999\x0135=A\x01",
        framed("35=0|49=ALFA|56=CEDOLA|34=1|52=20260401-08:00:00"),
        framed("35=A|49=ALFA|56=OTHER|34=1|52=20260401-08:00:00|98=0|108=30"),
        framed("35=A|49=ALFA|56=CEDOLA|34=1|52=20260401-08:00:00|98=0|108=30", "FIX.4.2"),
    ],
)
async def test_a_connection_that_starts_with_anything_else_is_closed_in_silence(floor, first):
    stranger = floor.peer("ALFA")
    await stranger.connect()
    stranger.write(first)
    assert await stranger.read() is None


async def test_a_second_connection_is_closed_and_the_first_goes_on(floor):
    member = await floor.member()
    assert await floor.peer(member.member_id).try_log_on(reset=True) is None
    await floor.logged_on(member.member_id, "COPY")
    await member.ask("D", order("o1"), "8", _150=0)


async def test_idle_connections_lock_nobody_out(floor):
    idle = [floor.peer("ALFA") for _ in range(STRANGERS_MAX + 1)]
    for peer in idle:
        await peer.connect()
    await floor.member()
    assert await idle[0].read() is None


async def test_a_token_that_only_reads_is_for_the_drop_copy_until_it_is_revoked(floor, venue):
    name, token = await floor.admit(), new_token()
    issue = {"member_id": name, "token_hash": token_hash(token), "scope": "TOKEN_SCOPE_READ_ONLY"}
    await venue.do("admin", "issue_token", **issue)
    assert "may only read" in (await floor.peer(name, token=token).try_log_on())[58]
    await (copy := floor.peer(name, "COPY", token)).log_on()
    await venue.do("admin", "revoke_token", member_id=name, token_id=token_id(token))
    assert "revoked" in (await copy.expect("5"))[58]
    assert await copy.read() is None


async def test_a_resend_repeats_bodies_and_fills_the_gaps_between(floor):
    member = await floor.member()
    await member.ask("1", "112=a", "0")
    first = await member.ask("D", order("o1"), "8"), await member.expect("8")
    await member.ask("1", "112=b", "0")
    await member.ask("1", "112=c", "0")
    member.send("2", "7=3|16=0")
    again = [await member.take() for _ in range(4)]
    assert [it.pick(35, 34, 36, 43) for it in again] == [
        *(("4", "3", "4", "Y"), ("8", "4", None, "Y")),
        *(("8", "5", None, "Y"), ("4", "6", "8", "Y")),
    ]
    assert [without_times(it) for it in again[1:3]] == [without_times(it) for it in first]
    assert [it[122] for it in again[1:3]] == [it[52] for it in first]
    await member.ask("2", "7=6|16=6", "4", _34=6, _36=7, _123="Y")


async def test_the_reject_of_an_order_is_resent_since_it_is_the_only_answer(floor):
    member = await floor.member()
    await member.ask("0", "55=x", "3", _34=3)
    member.send("D", order("o1"), time=stamp(-600))
    lost, _ = await member.until("5")
    await member.log_on()
    member.send("2", "7=3|16=0")
    assert (await member.take()).pick(35, 34, 36) == ("4", "3", "4")
    again = await member.expect("3", _43="Y", _122=lost[52], _45=3, _372="D", _373=10)
    assert without_times(again) == without_times(lost)
    await member.expect("4", _34=5, _36=7)


async def test_a_damaged_store_logs_out_rather_than_fill_the_gap(floor, venue):
    member = await floor.member()
    await member.ask("D", order("o1", price=99), "8")
    with closing(sqlite3.connect(venue.settings.folder("fix") / "fix.sqlite", 60)) as file, file:
        change = "UPDATE sent SET frames = x'' WHERE session = ? AND last = 3"
        file.execute(change, [f"{member.member_id}/TRADING"])
    assert "message 3 is no longer" in (await member.ask("2", "7=3|16=0", "5"))[58]
    assert "message 3 is no longer" in venue.logs()


async def test_what_happens_while_away_follows_the_logon_even_with_a_reset(floor, venue):
    member = await floor.member()
    member.send("D", order("last", price=99))
    assert [it[11] for it in await member.log_out()] == ["last"]
    await venue.buy(member.member_id, client_order_id="away")
    await member.log_on(reset=True)
    assert [it.pick(34, 11, 43, 97) for it in await member.drain()] == [
        (number, "away", None, None) for number in "23"
    ]


async def test_an_order_resent_after_its_deadline_never_trades_late(floor):
    member = await floor.member()
    await member.ask("D", order("done", price=99), "8", _150=0)
    for order_id in "done", "stale":
        member.send("D", order(order_id, price=99), header=f"43=Y|122={stamp(-61)}")
    member.send("D", order("fresh", price=99), header=f"43=Y|122={stamp(-1)}")
    assert [it.pick(11, 150, 103) for it in await member.drain()] == [
        ("stale", "8", "8"),
        ("fresh", "0", None),
    ]


async def test_bad_bytes_change_nothing_and_too_many_end_the_session(floor):
    member, other = await floor.member(), await floor.member()
    sound = member.frame("D", order("o1", price=99))
    member.write(sound.replace(b"o1", b"o2") + b"\x00junk" + sound.replace(b"9=1", b"9=9", 1))
    member.write(sound)
    assert [it[11] for it in await member.drain()] == ["o1"]
    await member.ask("D", f"11=o3|{BOND}|54=1|{TIME}|40=1|38=1e3", "3", _373=6, _371=38)
    member.write(b"8=FIX.4.4\x019=%d\x0135=D\x01" % (MESSAGE_BYTES_MAX + 1) + b"x" * 100_000)
    assert "limit of 1,048,576 bytes" in (await member.expect("5"))[58]
    await other.ask("D", order("o1"), "8")
    await member.log_on()
    parties = "|".join(["448=a"] * 150_000)
    await member.ask("D", order("o4", more=f"453=150000|{parties}"), "3", _373=99, _371=453)
    await member.ask("U1", "9999=x", "j", _372="U1", _380=3)
    assert await member.drain() == []


async def test_a_peer_that_reads_nothing_holds_up_no_other(floor):
    deaf, other = await floor.member(), await floor.member()
    deaf.write(b"".join(deaf.frame("D", order(n, price=99)) for n in range(2_000)))
    deaf.write(b"".join(deaf.frame("2", "7=1|16=0") for _ in range(20)))
    await other.ask("D", order("o1"), "8", _150=0)
    deaf.send("H", f"11=1999|790=end|{BOND}|54=1")
    seen = set()
    while b"\x01790=end\x01" not in (frame := await deaf.read_frame()):
        seen.add(frame.partition(b"\x0111=")[2].partition(b"\x01")[0])
    assert seen - {b""} == {b"%d" % n for n in range(2_000)}


async def test_a_silent_peer_is_tested_and_then_logged_out(floor):
    member = await floor.logged_on(await floor.admit(), "PRICES", heartbeat_s=1)
    async with asyncio.timeout(60):
        assert "1" in [it[35] for it in await member.until("5")]
    assert await member.read() is None


@through_quickfix
async def test_quickfix_takes_a_reject_that_is_resent(floor):
    member = await floor.member()
    await member.ask("D", order("o1", "1e3"), "3", _34=3)
    member.forget_from(3)
    member.send("H", f"11=o1|{BOND}|54=1")
    told = [await member.delivered() for _ in range(4)]
    assert [it.pick(35, 34, 43) for it in told[1:]] == [
        *(("3", "3", None), ("3", "3", "Y"), ("8", "4", None))
    ]


@through_quickfix
async def test_quickfix_is_logged_out_at_a_stop_and_recovers_both_directions(floor, venue):
    member = await floor.member()
    await venue.stop("fix")
    assert "the gateway is stopping" in (await member.expect("5"))[58]
    member.send("D", order("meanwhile", price=99))
    await venue.buy(member.member_id, client_order_id="grpc")
    await venue.start("fix")
    await member.logged_on()
    _, *told = [await member.delivered() for _ in range(4)]
    assert [it.pick(11, 150) for it in told] == [("grpc", "0"), ("grpc", "F"), ("meanwhile", "0")]
    member.send("2", "7=1|16=0")
    member.send("H", f"11=meanwhile|{BOND}|54=1")
    assert (await member.delivered()).has(_150="I", _39=0)
