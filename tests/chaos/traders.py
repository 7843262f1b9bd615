"""Members and a dealer who trade throughout, retry until answered, and note all they are told."""

import asyncio
import random
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import count

from cedola.client import DealerClient, FeedReader, MemberClient, NewOrder
from cedola.client.frames import Print
from tests.chaos.fix_engine import FixEngine
from tests.clearing.journal import EUROBOND
from tests.fix import peer
from tests.rehearsal import BTP

MEMBERS, DEALER = ("ALFA", "BETA"), "DESK"
BONDS = (BTP, EUROBOND)
_ORDERS_IN_FLIGHT = 3
_PAUSES_S, _IDLE_S = (0.02, 0.3), 4
_FOR_EVER_S = 3_600


@dataclass
class Testimony:
    """What those outside the venue saw."""

    orders: dict = field(default_factory=dict)
    """The outcome of each order, by member and id."""
    requests: dict = field(default_factory=dict)
    """The outcome of each quote and cancel, by sender and id."""
    reports: dict = field(default_factory=lambda: defaultdict(list))
    prints: list = field(default_factory=list)
    sent: list = field(default_factory=list)
    """The references that left the outboxes of folders that a restore has replaced."""
    lost_codes: set = field(default_factory=set)
    """The transaction codes of the trades that a fault destroyed. The APA may have had them."""
    destroyed: set = field(default_factory=set)
    """The commands, by sender and id, whose only record a fault destroyed."""
    fix: list = field(default_factory=list)
    """Of each FIX session."""


class Traders:
    def __init__(self, seed, tokens, addresses, fix_port):
        self._seed, self._addresses = seed, addresses
        self._members = {
            name: MemberClient(tokens[name], addresses, retry_s=_FOR_EVER_S) for name in MEMBERS
        }
        self._dealer = DealerClient(tokens[DEALER], addresses, retry_s=_FOR_EVER_S)
        sessions = (MEMBERS[1], ""), (MEMBERS[1], "COPY"), (DEALER, "")
        self._fix = [FixEngine(fix_port, name, tokens[name], kind) for name, kind in sessions]
        self.testimony = Testimony(fix=[engine.testimony for engine in self._fix])
        self._stopping, self._awaited = False, {}
        self._quick_turns, self._hurried = 0, asyncio.Event()
        self._trading, self._listening, self._lines = [], [], []

    def start(self):
        desks = [(name, desk) for name in MEMBERS for desk in range(_ORDERS_IN_FLIGHT)]
        trading = [self._quote(), self._trade_by_fix(), *(self._trade(*desk) for desk in desks)]
        self._trading = list(map(asyncio.create_task, trading))
        self._lines = [asyncio.create_task(engine.run()) for engine in self._fix]
        self.listen()

    def listen(self):
        """From the start of the journal."""
        self.testimony.reports.clear()
        self.testimony.prints.clear()
        clients = self._members | {DEALER: self._dealer}
        listening = [self._watch_feed(), *(self._hear(*client) for client in clients.items())]
        self._listening = list(map(asyncio.create_task, listening))

    async def stop_listening(self):
        await _cancel(self._listening)

    def hurry(self, turns):
        """They are busy when it matters. Otherwise a slow recovery would only make more work."""
        self._quick_turns = max(self._quick_turns, turns)
        self._hurried.set()

    async def _rest(self, chance):
        pause_s = chance.uniform(*_PAUSES_S)
        if self._quick_turns <= 0:
            self._hurried.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(_IDLE_S):
                    await self._hurried.wait()
        self._quick_turns -= 1
        await asyncio.sleep(pause_s)

    def complaints(self):
        tasks = (*self._trading, *self._listening, *self._lines)
        return [f"a client gave up: {it.exception()!r}" for it in tasks if _failed(it)]

    def finish(self):
        """Sends nothing new. True once all that was sent has been answered."""
        self._stopping = True
        self.hurry(100)
        return all(task.done() for task in self._trading) and not self._fix[0].unanswered

    def unanswered(self):
        by_fix = self._fix[0].unanswered.items()
        return [
            *self._awaited.values(),
            *(f"{own_id} of {MEMBERS[1]} (FIX message {number})" for number, own_id in by_fix),
        ]

    async def close(self):
        await _cancel([*self._trading, *self._listening, *self._lines])
        for client in (*self._members.values(), self._dealer):
            await client.close()

    async def _trade(self, name, desk):
        chance, client = random.Random(f"{self._seed} {name} {desk}"), self._members[name]
        ids = (f"{desk}-{number}" for number in count(1))
        while not self._stopping:
            orders = [_order(chance, next(ids)) for _ in range(chance.randint(1, 3))]
            outcomes = await self._await(client.submit_many(orders), f"{_ids(orders)} of {name}")
            waiting = []
            for order, outcome in zip(orders, outcomes, strict=True):
                self.testimony.orders[name, order.client_order_id] = outcome.message
                if outcome.accepted and outcome.order.filled_quantity < order.quantity:
                    waiting.append(order)
            await self._rest(chance)
            if waiting:  # The next quote may have filled them meanwhile.
                what = f"the cancels of {_ids(waiting)} of {name}"
                self._note(name, await self._await(client.cancel_many(waiting), what))

    async def _trade_by_fix(self):
        """The same firm trades by gRPC too, and its sessions hear of both."""
        chance, engine = random.Random(f"{self._seed} FIX"), self._fix[0]
        ids = (f"fix-{number}" for number in count(1))
        while not self._stopping:
            for _ in range(chance.randint(1, 4) if len(engine.unanswered) < 20 else 0):
                it = _order(chance, order_id := next(ids))
                side, bond = 1 if it.side == "buy" else 2, f"55={it.isin}"
                body = peer.order(order_id, it.quantity, it.limit_price, side, bond=bond)
                engine.send(order_id, "D", body)
                cancel = f"41={order_id}|11=c{order_id}|{bond}|54={side}|{peer.TIME}"
                engine.send(f"c{order_id}", "F", cancel)
            await self._rest(chance)

    async def _quote(self):
        chance = random.Random(f"{self._seed} {DEALER}")
        while not self._stopping:
            bids, asks = (
                [(_price(sign * ticks), chance.randrange(50, 120) * 1_000) for ticks in (5, 10)]
                for sign in (-1, 1)
            )
            call = self._dealer.quote(isin := chance.choice(BONDS), bids, asks)
            self._note(DEALER, [await self._await(call, f"a quote of {DEALER} in {isin}")])
            await self._rest(chance)

    async def _await(self, call, what):
        self._awaited[call] = what
        answer = await call
        del self._awaited[call]
        return answer

    def _note(self, sender, outcomes):
        for outcome in outcomes:
            self.testimony.requests[sender, outcome.command_id] = outcome.message

    async def _hear(self, name, client):
        async with client.reports(after=0) as reports:
            async for report in reports:
                self.testimony.reports[name].append(report.message)

    async def _watch_feed(self):
        async with FeedReader(self._addresses, after=0) as feed:
            async for frame in feed:
                if isinstance(frame, Print):
                    self.testimony.prints.append((frame.trade_id, frame.price, frame.quantity))


async def _cancel(tasks):
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)


def _order(chance, order_id):
    side, limit = chance.choice(("buy", "sell")), chance.choice((None, -10, -5, 5, 10))
    quantity = chance.randrange(1, 90) * 1_000
    return NewOrder(chance.choice(BONDS), side, quantity, limit and _price(limit), order_id)


def _ids(orders):
    return ", ".join(it.client_order_id for it in orders)


def _price(ticks):
    return Decimal(10_000 + ticks) / 100


def _failed(task):
    return task.done() and not task.cancelled() and task.exception()
