"""What the venue does for a desk in its live rows: refills, answers and last looks (rule Q11)."""

import asyncio
import logging
from collections import Counter, defaultdict
from collections.abc import Iterable

from cedola import v1
from cedola.amounts import format_price, parse_price
from cedola.errors import CedolaError
from cedola.market.desk.refills import (
    bought,
    cut_to,
    has_room_for_legs,
    held_to_position,
    sizes_left,
)
from cedola.market.state.rfq.requests import answer_of, asked_dealer
from cedola.runtime.calls import Caller
from cedola_quote.desks import Desks
from cedola_quote.pricing import Prices, quote_of

ANSWER_LIVE_S = 10
"""Unless the desk's policy sets another."""

log = logging.getLogger(__name__)


class Autopilot:
    """Whatever it cannot do is left to the dealer, who hears of every request in any case."""

    def __init__(self, desks: Desks) -> None:
        self._desks, self._market, self._spawn = desks, desks.market, desks.gateway.service.spawn
        self._refills: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._refilling: set[tuple[str, str]] = set()

    def start(self) -> None:
        for work in self._keep_refilling, self._keep_repricing, self._keep_answering:
            self._spawn(work())

    def priced(self, dealer_id: str, isins: Iterable[str]) -> None:
        """The dealer has given these rows new quotes, so their refills are counted afresh."""
        if refills := self._refills[dealer_id]:
            for isin in isins:
                refills.pop(isin, None)

    async def _keep_refilling(self) -> None:
        await self._desks.ready.wait()
        while True:
            due = defaultdict(list)
            for dealer_id, isin in await self._desks.news.fills.take():
                if (dealer_id, isin) not in self._refilling:
                    self._refilling.add((dealer_id, isin))
                    due[dealer_id].append(isin)
            for dealer_id, isins in due.items():
                self._spawn(self._refill(dealer_id, isins))

    async def _refill(self, dealer_id: str, isins: list[str]) -> None:
        await asyncio.sleep(self._market.sheets.of(dealer_id).policy.refill_after_s)
        async with self._desks.turns[dealer_id]:
            self._refilling.difference_update((dealer_id, isin) for isin in isins)
            most, refills = self._policy(dealer_id).max_refills, self._refills[dealer_id]
            wanted = (self._refilled(dealer_id, isin) for isin in isins if refills[isin] < most)
            quotes = [quote for quote in wanted if quote]
            refills.update(quote.isin for quote in quotes)
            await self._send_quotes(dealer_id, quotes)

    def _refilled(self, dealer_id: str, isin: str) -> v1.SetQuoteRequest | None:
        """None unless a side would grow."""
        market, rfqs = self._desks.replica.seen_by(dealer_id), self._desks.replica.rfqs
        prices = self._desks.live_prices(dealer_id, isin)
        if not (prices and dealer_id in market.listings[isin].book.quotes):
            return None
        quote = held_to_position(market, rfqs, dealer_id, self._quote(dealer_id, isin, prices))
        sides = zip((quote.bids, quote.asks), sizes_left(market, dealer_id, isin), strict=True)
        return quote if any(side and side[0].quantity > left for side, left in sides) else None

    async def _keep_repricing(self) -> None:
        await self._desks.ready.wait()
        while True:
            for dealer_id, isin in await self._desks.news.new_terms.take():
                async with self._desks.turns[dealer_id]:
                    if quote := self._repriced(dealer_id, isin):
                        await self._send_quotes(dealer_id, [quote])

    def _repriced(self, dealer_id: str, isin: str) -> v1.SetQuoteRequest | None:
        """For new cash flows. The dealer has not priced it anew, so nothing is refilled."""
        market = self._desks.replica.seen_by(dealer_id)
        sheet = market.sheets.of(dealer_id)
        if isin not in sheet.live or sheet.rows[isin].price:
            return None
        quote = self._quote(dealer_id, isin, self._desks.pricer(sheet).prices_if_any(isin))
        if not market.rules.trading.firm_quotes:
            return quote
        left = sizes_left(market, dealer_id, isin)
        return cut_to(market, quote, *left) if any(left) else None

    def _quote(self, dealer_id: str, isin: str, prices: Prices | None) -> v1.SetQuoteRequest:
        row = self._market.sheets.of(dealer_id).rows[isin]
        return quote_of(row, prices, self._market.listings[isin].bids_only)

    async def _send_quotes(self, dealer_id: str, quotes: list[v1.SetQuoteRequest]) -> None:
        if quotes:
            await self._send(dealer_id, v1.SendSheetRequest(quotes=quotes))

    async def _keep_answering(self) -> None:
        await self._desks.ready.wait()
        while True:
            for request in await self._desks.news.requests.take():
                self._spawn(self._attend(*request))

    async def _attend(self, dealer_id: str, member_id: str, rfq_id: str) -> None:
        """It waits for any change of the sheet that is on its way, to use the new prices."""
        async with self._desks.turns[dealer_id]:
            rfq = self._desks.replica.rfqs.find(member_id, rfq_id)
            if rfq is None or rfq.settlement_date:  # The sheet prices only the usual date.
                return
            if rfq.last_look.dealer_id == dealer_id:
                reply = v1.SendSheetRequest(decision=self._decision(dealer_id, rfq))
            else:
                reply = v1.SendSheetRequest(answer=self._answer(dealer_id, rfq))
            if reply.WhichOneof("reply"):
                await self._send(dealer_id, reply)

    def _answer(self, dealer_id: str, rfq: v1.Rfq) -> v1.AnswerRfqRequest | None:
        policy, asked = self._policy(dealer_id), asked_dealer(rfq, dealer_id)
        if asked is None or asked.last_version:
            return None
        answer = v1.AnswerRfqRequest(
            member_id=rfq.member_id,
            rfq_id=rfq.rfq_id,
            live_s=policy.answer_live_s or ANSWER_LIVE_S,
            max_trades=1,  # Nobody but the member who asked may take it (rule R10).
        )
        for leg in rfq.legs:
            prices = self._desks.live_prices(dealer_id, leg.isin)
            if not (prices and leg.quantity <= policy.answer_up_to and self._deals(dealer_id, leg)):
                return None
            answer.prices.append(format_price(prices.facing(leg.side)))
        return answer if self._has_room(dealer_id, rfq) else None

    def _deals(self, dealer_id: str, leg: v1.Leg) -> bool:
        """A desk that shows no size on a side does not want to deal there unasked."""
        row = self._market.sheets.of(dealer_id).rows[leg.isin]
        return bool(row.ask_quantity if leg.side == v1.SIDE_BUY else row.bid_quantity)

    def _decision(self, dealer_id: str, rfq: v1.Rfq) -> v1.DecideLastLookRequest | None:
        policy, answer = self._policy(dealer_id), answer_of(rfq, dealer_id)
        if answer is None or not policy.last_look_tolerance:
            return None
        decision = v1.DecideLastLookRequest(
            member_id=rfq.member_id, rfq_id=rfq.rfq_id, decision=v1.LAST_LOOK_DECISION_CONFIRM
        )
        decision.answer_version, within = answer.version, True
        for leg in answer.legs:
            prices = self._desks.live_prices(dealer_id, leg.isin)
            if prices is None:
                return None
            loss = bought(leg.side, parse_price(leg.price) - prices.facing(leg.side))
            within &= loss <= parse_price(policy.last_look_tolerance)
        if not within and policy.refuse_beyond_tolerance:
            decision.decision = v1.LAST_LOOK_DECISION_REFUSE
            return decision
        return decision if within and self._has_room(dealer_id, rfq) else None

    def _has_room(self, dealer_id: str, rfq: v1.Rfq) -> bool:
        replica = self._desks.replica
        return has_room_for_legs(replica.seen_by(dealer_id), replica.rfqs, dealer_id, rfq)

    def _policy(self, dealer_id: str) -> v1.DeskPolicy:
        return self._desks.replica.seen_by(dealer_id).sheets.of(dealer_id).policy

    async def _send(self, dealer_id: str, command: v1.SendSheetRequest) -> None:
        """Never twice: by the time of a retry the price might be stale. A refusal is reported."""
        command.version = self._market.sheets.of(dealer_id).version
        try:
            await self._desks.gateway.command(Caller(dealer_id, v1.ROLE_DEALER), command)
        except CedolaError as error:
            log.warning("acting for %s failed: %s", dealer_id, error)
