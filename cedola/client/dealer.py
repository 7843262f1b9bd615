"""A dealer's client."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Literal, NamedTuple

from cedola import v1
from cedola.client import retries, wire
from cedola.client.addresses import Addresses
from cedola.client.batching import Batcher
from cedola.client.figures import Risk
from cedola.client.outcomes import Outcome, RefusedQuote
from cedola.client.participant import Participant
from cedola.client.records import Position, Quote
from cedola.client.rfqs import Rfq
from cedola.client.sheet import PriceWarning, Sheet
from cedola.client.wire import Account, Side
from cedola.errors import InvalidValue

MASS_QUOTE_SIZE = 500
"""Quotes in each command."""


class NewQuote(NamedTuple):
    """It replaces the previous one whole (rule Q1)."""

    isin: str
    bids: Sequence[tuple[Decimal, int]] = ()
    """Price and quantity, best first."""
    asks: Sequence[tuple[Decimal, int]] = ()
    expire_time: datetime | None = None
    max_trades: int = 0


class DealerClient(Participant):
    """Quotes and withdrawals reach the market in the order of the calls, and share batches.

    With `withdraw_on_disconnect`, the venue withdraws all the dealer's quotes when this client
    closes or loses its stream (rule Q6). A `quotes_withdrawn` report says so; quote again then.
    """

    _HOME = "quote"
    _REPORTS = v1.StreamDealerReportsRequest

    def __init__(
        self,
        token: str,
        addresses: Addresses | None = None,
        *,
        retry_s: float = retries.RETRY_S,
        withdraw_on_disconnect: bool = False,
    ) -> None:
        super().__init__(token, addresses, retry_s=retry_s)
        opening = v1.StreamQuotesRequest(withdraw_on_disconnect=withdraw_on_disconnect)
        self._batcher = Batcher(self.connection, opening)
        self.sheet = Sheet(self.connection)

    async def close(self) -> None:
        await self._batcher.close()
        await super().close()

    async def quote(
        self,
        isin: str,
        bids: Sequence[tuple[Decimal, int]] = (),
        asks: Sequence[tuple[Decimal, int]] = (),
        *,
        expire_time: datetime | None = None,
        max_trades: int = 0,
    ) -> Outcome:
        return (await self.quote_many([NewQuote(isin, bids, asks, expire_time, max_trades)]))[0]

    async def quote_many(self, quotes: Iterable[NewQuote]) -> list[Outcome]:
        """Each has its own outcome. If one has a wrong type, none is sent."""
        batch, ids = v1.StreamQuotesRequest(), []
        for quote in quotes:
            request = batch.commands.add().set_quote
            _write_quote(quote, request)
            request.request_id = request_id = next(self.connection.ids)
            ids.append(request_id)
        return await self._batcher.send(batch, ids)

    async def mass_quote(self, quotes: Iterable[NewQuote]) -> list[RefusedQuote]:
        """The quickest way to reprice many bonds (rule Q7). It returns only the quotes refused.

        Trades come as reports. It raises `Refused` if you may not quote at all.
        """
        batch, ids = v1.StreamQuotesRequest(), []
        for index, quote in enumerate(quotes):
            if index % MASS_QUOTE_SIZE == 0:
                request = batch.commands.add().mass_quote
                request.request_id = request_id = next(self.connection.ids)
                ids.append(request_id)
            _write_quote(quote, request.quotes.add())
        refusals = []
        for part, outcome in enumerate(await self._batcher.send(batch, ids)):
            for refused in outcome.or_raise().message.events[-1].mass_quote_acknowledged.refusals:
                refused.index += part * MASS_QUOTE_SIZE
                refusals.append(RefusedQuote(refused))
        return refusals

    async def withdraw(self, isins: Sequence[str]) -> Outcome:
        # On the wire no bonds means all of them, which a list that came out empty does not.
        if not isins or isinstance(isins, str):
            raise InvalidValue("isins", "must be a list of one or more; or use withdraw_all")
        return await self._withdraw(isins)

    async def withdraw_all(self) -> Outcome:
        return await self._withdraw(())

    async def quotes(self) -> list[Quote]:
        """With what is left of each level."""
        return [Quote(q) async for q in self.connection.items(v1.ListQuotesRequest(), v1.QuoteSet)]

    async def positions(self) -> list[Position]:
        listed = self.connection.items(v1.ListPositionsRequest(), v1.Position)
        return [Position(position) async for position in listed]

    async def risk(self) -> Risk:
        return Risk(await self.connection.call(v1.GetRiskRequest(), v1.GetRiskResponse))

    async def set_inventory(self, holdings: Iterable[tuple[str, int, Decimal | None]]) -> Outcome:
        """What you held before today's first trade: bond, signed nominal and average cost."""
        request = v1.SetInventoryRequest()
        for isin, quantity, cost in holdings:
            request.holdings.add(
                isin=isin, quantity=wire.quantity(quantity), average_cost=wire.price(cost, "cost")
            )
        return await self.command(request)

    async def hedge_with_bond(
        self, hedge_id: str, isin: str, quantity: int, price: Decimal
    ) -> Outcome:
        """A trade made outside the venue. The nominal is below 0 if you sold."""
        bond = v1.BondHedge(isin=isin, quantity=wire.quantity(quantity), price=wire.price(price))
        return await self.command(v1.SetHedgeRequest(hedge=v1.Hedge(hedge_id=hedge_id, bond=bond)))

    async def hedge_with_dv01(
        self, hedge_id: str, dv01: Decimal, tenor: str, currency: str = "EUR"
    ) -> Outcome:
        """A future or a swap, which counts until it is removed."""
        rate = v1.RateHedge(dv01=wire.price(dv01, "dv01"), tenor=tenor, currency=currency)
        return await self.command(v1.SetHedgeRequest(hedge=v1.Hedge(hedge_id=hedge_id, rate=rate)))

    async def remove_hedge(self, hedge_id: str) -> Outcome:
        return await self.command(v1.SetHedgeRequest(hedge=v1.Hedge(hedge_id=hedge_id)))

    async def preview_quotes(self, quotes: Iterable[NewQuote]) -> list[PriceWarning]:
        """What would be refused, or is doubtful (rules Q8 and Q12). Nothing is sent."""
        request = v1.PreviewPricesRequest()
        for quote in quotes:
            _write_quote(quote, request.quotes.add())
        return await self._preview(request)

    async def preview_answer(
        self, member_id: str, rfq_id: str, prices: Sequence[Decimal]
    ) -> list[PriceWarning]:
        texts = [wire.price(price) for price in prices]
        answer = v1.AnswerRfqRequest(member_id=member_id, rfq_id=rfq_id, prices=texts)
        return await self._preview(v1.PreviewPricesRequest(answer=answer))

    async def indicate(
        self,
        isin: str,
        bid: tuple[Decimal, int] | None = None,
        ask: tuple[Decimal, int] | None = None,
        *,
        anonymous: bool = False,
    ) -> Outcome:
        """Shows prices that cannot be traded or, with neither side, removes them (rule R7)."""
        request = v1.SetIndicativePriceRequest(
            request_id=next(self.connection.ids),
            isin=isin,
            bid=_level(*bid) if bid else None,
            ask=_level(*ask) if ask else None,
            anonymous=anonymous,
        )
        return await self._in_turn(v1.Command(set_indicative_price=request), request.request_id)

    async def open_rfqs(self) -> list[Rfq]:
        return [Rfq(rfq) async for rfq in self.connection.items(v1.ListDealerRfqsRequest(), v1.Rfq)]

    async def answer(
        self,
        member_id: str,
        rfq_id: str,
        prices: Sequence[Decimal],
        *,
        live_s: int,
        quantity: int = 0,
        max_trades: int = 0,
    ) -> Outcome:
        """A price for each leg, firm for `live_s`. With 0 you always get a last look."""
        request = v1.AnswerRfqRequest(
            member_id=member_id,
            rfq_id=rfq_id,
            prices=[wire.price(price) for price in prices],
            quantity=wire.quantity(quantity),
            live_s=live_s,
            max_trades=max_trades,
        )
        return await self.command(request)

    async def decline(self, member_id: str, rfq_id: str, reason: str = "") -> Outcome:
        request = v1.DeclineRfqRequest(member_id=member_id, rfq_id=rfq_id, reason=reason)
        return await self.command(request)

    async def last_look(
        self,
        member_id: str,
        rfq_id: str,
        decision: Literal["confirm", "refuse", "counter"],
        prices: Sequence[Decimal] = (),
        *,
        live_s: int = 0,
        quantity: int = 0,
        answer_version: int = 0,
    ) -> Outcome:
        """The prices, time and quantity are those of a counter (rule R6).

        Give the `version` of the answer that was accepted, so that no later acceptance is decided.
        """
        request = v1.DecideLastLookRequest(
            member_id=member_id,
            rfq_id=rfq_id,
            decision=wire.choice(v1.LastLookDecision, decision, "decision"),
            prices=[wire.price(price) for price in prices],
            quantity=wire.quantity(quantity),
            live_s=live_s,
            answer_version=answer_version,
        )
        return await self.command(request)

    async def record_trade(
        self,
        member_id: str,
        side: Side,
        isin: str,
        quantity: int,
        price: Decimal,
        *,
        method: Literal["phone", "mail", "chat"],
        account_type: Account = "client",
        settlement_date: date | None = None,
        agreement_time: datetime | None = None,
    ) -> Outcome:
        """One agreed off the screen. The side is the member's (rule R11).

        With an `agreement_time` in today's session, it can be recorded until midnight.
        """
        request = v1.RecordTradeRequest(
            member_id=member_id,
            side=wire.side(side),
            isin=isin,
            quantity=wire.quantity(quantity),
            price=wire.price(price),
            method=wire.choice(v1.TradeMethod, method, "method"),
            account_type=wire.account(account_type),
            settlement_date=wire.day(settlement_date, "settlement_date"),
            agreement_time=wire.instant(agreement_time, "agreement_time"),
        )
        return await self.command(request)

    async def _preview(self, request: v1.PreviewPricesRequest) -> list[PriceWarning]:
        response = await self.connection.call(request, v1.PreviewPricesResponse)
        return [PriceWarning(warning) for warning in response.warnings]

    async def _withdraw(self, isins: Sequence[str]) -> Outcome:
        request = v1.WithdrawQuotesRequest(isins=isins, request_id=next(self.connection.ids))
        return await self._in_turn(v1.Command(withdraw_quotes=request), request.request_id)

    async def _in_turn(self, command: v1.Command, request_id: str) -> Outcome:
        batch = v1.StreamQuotesRequest(commands=[command])
        return (await self._batcher.send(batch, [request_id]))[0]


def _write_quote(quote: NewQuote, request: v1.SetQuoteRequest) -> None:
    isin, bids, asks, expire_time, max_trades = quote
    request.isin, request.max_trades = isin, max_trades
    for levels, add in (bids, request.bids.add), (asks, request.asks.add):
        for price, quantity in levels:
            add(price=wire.price(price), quantity=wire.quantity(quantity))
    if expiry := wire.instant(expire_time, "expire_time"):
        request.expire_time.CopyFrom(expiry)


def _level(price: Decimal, quantity: int) -> v1.Level:
    return v1.Level(price=wire.price(price), quantity=wire.quantity(quantity))
