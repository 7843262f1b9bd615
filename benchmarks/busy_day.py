"""A million orders in one day: memory, the cost of a growing archive, restarts, and idling."""

import argparse
import asyncio
import signal
import time
from datetime import timedelta

from cedola.client import NewOrder
from cedola.deployment.settings import SERVICES
from cedola.runtime.signals import run_until_signalled
from cedola_cli.bench import load, workload
from cedola_cli.bench.figures import QUOTES_PER_S
from cedola_cli.bench.rig import Rig, running_rig
from cedola_cli.launcher.launcher import REDIS

STAGE_ORDERS = 50_000


def memory_mb(rig: Rig) -> dict[str, float]:
    return {name: process.memory_info().rss / 1e6 for name, process in rig.processes().items()}


async def idle_percent(rig: Rig, seconds: float) -> float:
    await rig.wait_until_idle()
    used_s = rig.cpu_s()
    await asyncio.sleep(seconds)
    return (rig.cpu_s() - used_s) / seconds * 100


async def until_trading_s(rig: Rig, started: float) -> float:
    """A refusal will do, since only an engine that leads can give one."""
    await rig.members[0].submit(NewOrder(rig.isins[0], "buy", 1))
    return time.monotonic() - started


async def restart_s(rig: Rig, names: list[str]) -> float:
    """From SIGKILL until all are ready again and an order is answered, with no standby to help."""
    await rig.wait_until_idle()
    children, started = rig.launcher.children, time.monotonic()
    await asyncio.gather(*(children[name].stop(signal.SIGKILL) for name in {*names, "standby"}))
    await rig.launcher.start(name for name in names if name != "standby")
    elapsed_s = await until_trading_s(rig, started)
    await rig.launcher.start(["standby"])
    return elapsed_s


async def measure(orders: int, bonds: int, idle_s: float) -> None:
    async with running_rig(bonds=bonds) as rig:
        print(f"Idle: {await idle_percent(rig, idle_s):.1f}% of a core")
        peaks, costs_us, cpu_before_s = memory_mb(rig), [], rig.cpu_s_by_process()
        stages = max(orders // STAGE_ORDERS, 3)
        for _ in range(stages):
            used_s = rig.cpu_s()
            async with rig.quoting(QUOTES_PER_S):
                await load.flat_out(rig, orders // stages)
            peaks = {name: max(peaks[name], now) for name, now in memory_mb(rig).items()}
            await rig.wait_until_idle()
            costs_us.append((rig.cpu_s() - used_s) / (orders // stages) * 1e6)
        shares = (
            f"{name} {(used_s - cpu_before_s[name]) / orders * 1e6:.0f}"
            for name, used_s in rig.cpu_s_by_process().items()
        )
        print(f"CPU per order, µs: {', '.join(shares)}")
        early, late = sum(costs_us[1:3]) / 2, sum(costs_us[-2:]) / 2
        print(
            f"CPU per order: {early:.0f} µs a tenth of the way, {late:.0f} µs at the end, "
            f"{late / early:.2f} times"
        )
        started = time.monotonic()
        await rig.launcher.children["engine"].stop(signal.SIGKILL)
        print(f"The standby takes over in {await until_trading_s(rig, started):.1f} s")
        await rig.launcher.start(["engine"])
        for what, names in ("The engine", ["engine"]), ("All of it", [REDIS, *SERVICES]):
            print(f"{what} restarts in {await restart_s(rig, names):.1f} s")
        await rig.wait_until_idle()
        before_close = memory_mb(rig)
        (await rig.staff.set_clock(workload.START + timedelta(hours=9))).or_raise()
        await until_trading_s(rig, 0)
        await rig.wait_until_idle()
        print("Memory, MB      peak    open  closed ")
        for name, closed in memory_mb(rig).items():
            print(f"{name:12} {peaks[name]:7.0f} {before_close[name]:7.0f} {closed:7.0f}")
        await rig.audit()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, default=1_000_000)
    parser.add_argument("--bonds", type=int, default=workload.BONDS)
    parser.add_argument("--idle-seconds", type=float, default=20)
    options = parser.parse_args()
    run_until_signalled(measure(options.orders, options.bonds, options.idle_seconds))


if __name__ == "__main__":
    main()
