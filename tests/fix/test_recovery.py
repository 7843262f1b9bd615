"""Kills, outages, a lost file and a restore: nothing is lost, and nothing is doubled."""

import asyncio
import shutil
import signal
import sqlite3
from contextlib import closing

import pytest

from cedola.limits import Limits
from tests.fix.peer import change, order, stamp
from tests.recovery.folders import reopened
from tests.venue import until

pytestmark = pytest.mark.asyncio(loop_scope="module")


async def prepare(venue):
    await venue.open_market()


def stored_requests(venue):
    with closing(sqlite3.connect(venue.settings.folder("fix") / "fix.sqlite", 60)) as file:
        return file.execute("SELECT count(*) FROM requests WHERE length(command)").fetchone()[0]


async def reports(peer):
    return [it for it in await peer.drain() if it[35] != "B"]


async def test_a_kill_between_storing_and_answering(floor, venue):
    member = await floor.member()
    await member.ask("D", order("before", price=99), "8")
    await member.drain()

    await venue.stop("engine")
    member.send("D", order("stored", more="1=FUND"))
    member.send("D", order("malformed", price=10**9))
    member.send("F", change("c1", "before"))
    await until(lambda: stored_requests(venue) == 3)
    await venue.stop("fix", how=signal.SIGKILL)
    await venue.start("fix")
    expected = member.next_in
    assert int((await member.log_on())[34]) == expected
    await venue.start("engine")

    told = await reports(member)
    assert sorted(it.pick(11, 150, 1) for it in told) == [
        *(("c1", "4", None), ("malformed", "8", None)),
        *(("stored", "0", "FUND"), ("stored", "F", "FUND")),
    ]
    await until(lambda: stored_requests(venue) == 0)


async def stop_with_logout(venue, member):
    stopping = asyncio.create_task(venue.stop("fix"))
    assert "the gateway is stopping" in (await member.expect("5"))[58]
    member.send("5")
    assert await member.read() is None
    member.drop()
    await stopping


async def test_after_a_lost_file_or_a_restore_the_day_comes_again(floor, venue, tmp_path):
    member, backup = await floor.member(), tmp_path / "backup.zip"
    member.send("D", order("kept"))
    kept = [it.pick(17, 37, 11, 14) for it in await reports(member)]

    await stop_with_logout(venue, member)
    shutil.rmtree(venue.settings.folder("fix"))
    await venue.start("fix", "clearing")
    assert "ResetSeqNumFlag" in (await member.try_log_on())[58]
    await member.log_on(reset=True)
    again = await reports(member)
    assert [it.pick(17, 37, 11, 14) for it in again] == kept
    assert {it[97] for it in again} == {"Y"}

    assert (await venue.cedola("backup", backup))[0] == 0
    member.send("D", order("lost"))
    lost = await reports(member)
    assert {it.get(97) for it in lost} == {None}
    member.drop()
    await venue.stop("fix", "clearing")

    restored = tmp_path / "restored" / "venue"
    status, _, errors = await venue.cedola("restore", backup, "--data-dir", restored)
    assert status == 0, errors
    shutil.copytree(venue.settings.folder("fix"), restored / "fix")  # As a container's volume.
    services = "engine", "operations", "quote", "fix"
    async with reopened(restored, venue, services, command_deadline_s=120) as new:
        await new.do("admin", "resume_market", reason="restored")
        await new.quote()
        member.port = new.settings.fix_port
        assert (await member.try_log_on())[35] == "5"
        await member.log_on(reset=True)
        member.send("D", order("new"))
        *again, accepted, filled = await reports(member)
        assert [it.pick(17, 37, 11, 14) for it in again] == kept
        assert {it[97] for it in again} == {"Y"}
        sequence, _, suffix = accepted[17].partition("-")
        assert (sequence, filled[17]) == (lost[0][17], f"{lost[1][17]}-{suffix}")
        member.drop()


async def test_an_order_never_trades_late(floor, venue):
    """Not for want of an engine, nor for a throttle. It changes the settings, so it is last."""
    await venue.stop("engine", "fix")
    strict = {"command_deadline_s": 0.5, "limits": Limits(commands_per_s_max=200)}
    venue.launcher.change_settings(venue.settings.model_copy(update=strict))
    fix_log = venue.settings.folder("logs") / "fix.log"
    outages = fix_log.read_text().count("no engine is running")
    await venue.start("fix")
    member = await floor.logged_on("ALFA", reset=True)
    await member.drain()
    await until(lambda: fix_log.read_text().count("no engine is running") > outages)
    await asyncio.sleep(0.6)  # The deadline itself must pass.
    refusal = await member.ask("D", order("o1"), "8", _150=8)
    assert refusal[58] == "UNAVAILABLE: no engine is running; nothing was submitted"
    member.send("D", order("o2"), header="97=Y")  # It may have traded, so it must wait.
    await until(lambda: stored_requests(venue) == 1)
    await asyncio.sleep(0.6)
    await venue.start("engine")
    await member.expect("8", _11="o2", _150=8, _103=8)

    time = stamp()
    flood = [member.frame("0", time=time) for _ in range(900)]
    member.write(b"".join([*flood, member.frame("D", order("throttled"), time=time)]))
    await member.expect("8", _11="throttled", _150=8, _103=8)
