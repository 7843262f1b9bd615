"""Orders through the public client: flat out, one at a time, and at a fixed rate."""

import asyncio
import math
import time
from collections.abc import Sequence
from itertools import cycle, islice

from cedola.client import MemberClient, NewOrder
from cedola_cli.bench.baseline import Call
from cedola_cli.bench.rig import Rig
from cedola_cli.bench.workload import Burst, as_request

BURST_ORDERS = 200
BURSTS_IN_FLIGHT = 2


async def flat_out(rig: Rig, orders: int) -> tuple[float, float]:
    """Orders a second, until the last is answered and until the last trade is stored.

    The cancels are extra: they are timed but not counted.
    """
    senders = rig.members * BURSTS_IN_FLIGHT
    burst_size = min(BURST_ORDERS, math.ceil(orders / len(senders)))
    rounds = math.ceil(orders / burst_size / len(senders))
    plans = [list(islice(rig.flow(burst_size), rounds)) for _ in senders]

    async def trade(member: MemberClient, plan: list[Burst]) -> None:
        cancels: list[NewOrder] = []
        for burst in plan:
            # Each batch carries this burst's orders and the cancels of the one before.
            for outcomes in await asyncio.gather(
                member.cancel_many(cancels), member.submit_many(burst.orders)
            ):
                rig.check(outcomes)
            cancels = burst.cancels
        rig.check(await member.cancel_many(cancels))

    started = time.perf_counter()
    await asyncio.gather(*map(trade, senders, plans))
    answered = time.perf_counter()
    await rig.wait_until_stored()
    sent = rounds * burst_size * len(senders)
    return sent / (answered - started), sent / (time.perf_counter() - started)


def order_call(rig: Rig) -> Call:
    """Each call is one unary `SubmitOrder`."""
    member, flow = rig.members[0], rig.flow(1)

    async def call() -> None:
        rig.check([await member.command(as_request(next(flow).orders[0]))])

    return call


async def paced(rig: Rig, per_s: int, orders: int) -> list[float]:
    """Each order's time in milliseconds, from when it was due to be sent, however late that was."""
    plan = list(zip(cycle(rig.members), islice(rig.flow(1), orders)))
    times: list[float] = []

    async def send(member: MemberClient, burst: Burst, due: float) -> None:
        outcomes = await member.submit_many(burst.orders)
        times.append((time.perf_counter() - due) * 1000)
        rig.check(outcomes)
        if burst.cancels:
            rig.check(await member.cancel_many(burst.cancels))

    started = time.perf_counter()
    async with asyncio.TaskGroup() as tasks:
        for number, (member, burst) in enumerate(plan):
            due = started + number / per_s
            if (early := due - time.perf_counter()) > 0:
                await asyncio.sleep(max(early, 0.001))
            tasks.create_task(send(member, burst, due))
    return times


def percentile(values: Sequence[float], percent: float) -> float:
    return sorted(values)[math.ceil(len(values) * percent / 100) - 1]
