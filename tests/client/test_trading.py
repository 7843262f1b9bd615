"""The client against a real venue."""

import asyncio
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from cedola import v1
from cedola.client import (
    DealerClient,
    FeedReader,
    Level,
    MemberClient,
    NewLeg,
    NewOrder,
    NewQuote,
    NotAllowed,
    Print,
    PublishedAnswer,
    Refused,
    StaffClient,
    StreamGap,
)
from cedola.errors import InvalidValue
from cedola.tokens import token_id
from tests.venue import until

NOW = datetime(2026, 4, 1, 8, 0, tzinfo=UTC)


@pytest.fixture
async def member(market, bank):
    async with MemberClient(market.tokens[bank], market.addresses) as member:
        yield member


@pytest.fixture
async def desk(market):
    async with DealerClient(market.tokens["DESK"], market.addresses) as desk:
        yield desk


async def first(stream, wanted):
    async with asyncio.timeout(30):
        while not wanted(item := await anext(stream)):
            pass
    return item


async def test_a_trade_comes_as_decimals_and_dates(isin, bank, member, desk):
    outcome = await member.buy(isin, 50_000)

    [trade] = outcome.trades
    assert (trade.side, trade.price, trade.buyer_id) == ("buy", Decimal("100.10"), bank)
    # T+2 over Easter. 65 of the period's 181 days at 1.925 make 0.69130 per 100.
    assert (trade.trade_time, trade.settlement_date) == (NOW, date(2026, 4, 7))
    assert (trade.accrued_amount, trade.settlement_amount) == (
        Decimal("345.65"),
        Decimal("50395.65"),
    )
    assert (outcome.order.status, outcome.order.filled_quantity) == ("filled", 50_000)
    [position] = [p for p in await desk.positions() if p.isin == isin]
    assert (position.net_quantity, position.net_cash) == (-50_000, Decimal("50395.65"))

    async def archived():
        return [record.trade async for record in member.trades(isin, date(2026, 4, 1))]

    assert [t.trade_id for t in await until(archived)] == [trade.trade_id]


async def test_each_order_of_a_batch_has_its_own_outcome(isin, member):
    order = NewOrder(isin, "buy", 1000, Decimal("99.50"), "mine")
    outcomes = await member.submit_many(
        [
            order,
            order._replace(quantity=1, client_order_id=""),
            order,
            order._replace(side="sell"),
            NewOrder("", "buy", 1000, client_order_id="x" * 65),
        ]
    )

    assert [(o.reason, o.duplicate) for o in outcomes] == [
        (None, False),
        ("OFF_LOT", False),
        (None, True),
        ("DUPLICATE_ID", False),
        ("INVALID_REQUEST", False),
    ]
    with pytest.raises(Refused, match=r"^OFF_LOT: "):
        outcomes[1].or_raise()


async def test_orders_are_listed_across_pages_and_cancelled_as_listed(isin, member):
    await member.submit_many([NewOrder(isin, "sell", 1000, Decimal("101.00"))] * 1001)

    waiting = await member.open_orders()

    assert len({order.client_order_id for order in waiting}) == 1001
    assert all(outcome.accepted for outcome in await member.cancel_many(waiting))
    assert (await member.cancel(waiting[0])).reason == "ORDER_NOT_OPEN"
    assert await member.open_orders() == []


async def test_a_desk_quotes_and_withdraws(isin, desk):
    bids, expiry = [Level(Decimal("99.95"), 100_000)], NOW.replace(hour=12)
    quotes = [
        NewQuote(isin, bids, expire_time=expiry),
        NewQuote(isin, [(Decimal("99.955"), 100_000)]),
    ]

    assert [outcome.reason for outcome in await desk.quote_many(quotes)] == [None, "OFF_TICK"]

    [quote] = [quote for quote in await desk.quotes() if quote.isin == isin]
    assert (quote.bids, quote.asks, quote.expire_time) == (bids, [], expiry)
    with pytest.raises(InvalidValue, match="withdraw_all"):
        await desk.withdraw([])
    with pytest.raises(InvalidValue, match="time zone"):
        await desk.quote(isin, bids, expire_time=expiry.replace(tzinfo=None))
    assert (await desk.withdraw([isin])).events[0].body.isins == [isin]


async def test_q6_quotes_go_with_the_client_only_if_it_asked(market, isin, desk):
    for asked in (False, True):
        async with desk.reports() as reports:
            token = market.tokens["DESK"]
            async with DealerClient(token, market.addresses, withdraw_on_disconnect=asked) as other:
                (await other.quote(isin, [(Decimal("99.80"), 100_000)])).or_raise()
            if asked:
                await first(reports, lambda report: report.kind == "quotes_withdrawn")
        assert (isin in [quote.isin for quote in await desk.quotes()]) != asked


async def test_r6_a_last_look_is_countered_and_the_counter_trades(isin, bank, member, desk):
    async with desk.reports() as requests, member.reports() as answers:
        asked = (await member.request_quote([NewLeg(isin, "buy", 2_000_000)])).rfq
        rfq = (await first(requests, lambda report: report.rfq)).rfq
        assert (rfq.member_id, rfq.rfq_id, rfq.legs) == (bank, asked.rfq_id, asked.legs)
        (await desk.answer(bank, rfq.rfq_id, [Decimal("100.05")], live_s=0)).or_raise()
        answer = (await first(answers, lambda report: report.answer)).answer
        assert (await member.accept(rfq.rfq_id, answer)).or_raise().trades == []
        await first(requests, lambda report: report.awaits_last_look)
        (await desk.last_look(bank, rfq.rfq_id, "counter", [Decimal("100.06")])).or_raise()

    assert (await member.accept_best(rfq.rfq_id, [answer])).reason == "ANSWER_REVISED"
    [standing] = await member.open_rfqs()
    (await member.accept_best(rfq.rfq_id, standing.answers)).or_raise()
    late = await desk.last_look(bank, rfq.rfq_id, "confirm", answer_version=answer.version)
    assert late.reason == "WRONG_STATE"
    [trade] = (await desk.last_look(bank, rfq.rfq_id, "confirm")).trades
    assert (trade.price, trade.method) == (Decimal("100.06"), "rfq")
    split = await member.allocate(trade.trade_id, {"fund-1": 1_500_000, "fund-2": 500_000})
    parts = split.events[0].record.allocations
    assert [(a.sub_account, a.quantity) for a in parts] == [
        ("fund-1", 1_500_000),
        ("fund-2", 500_000),
    ]


async def test_requests_are_declined_and_withdrawn(isin, bank, member, desk):
    for rfq_id in ("one", "two"):
        await member.request_quote([NewLeg(isin, "sell", 1000)], ["DESK"], rfq_id=rfq_id)
    assert [rfq.rfq_id for rfq in await desk.open_rfqs() if rfq.member_id == bank] == ["one", "two"]

    (await desk.decline(bank, "one")).or_raise()
    (await member.withdraw_rfq("two")).or_raise()

    assert await member.open_rfqs() == []


async def test_the_feed_is_read_as_it_is_written(market, isin, bank, member, desk):
    await until(lambda: market_knows(market, isin))
    async with FeedReader(market.addresses, isins=[isin]) as feed:
        await desk.indicate(isin, (Decimal("99.70"), 0), anonymous=True)
        await member.request_quote([NewLeg(isin, "buy", 1000)], rfq_id="r")
        await desk.answer(bank, "r", [Decimal("100.02")], live_s=30)
        (
            await desk.record_trade(bank, "sell", isin, 5000, Decimal("99.93"), method="chat")
        ).or_raise()
        answer = await first(feed, lambda frame: isinstance(frame, PublishedAnswer))
        printed = await first(feed, lambda frame: isinstance(frame, Print))
        await first(feed, lambda _: feed.books[isin].last_price)

    book = feed.books[isin]
    assert (printed.price, printed.quantity, printed.trade_time) == (Decimal("99.93"), 5000, NOW)
    assert (answer.legs[0].price, answer.ended) == (Decimal("100.02"), False)
    assert (book.bids, book.spread) == ([Level(Decimal("99.90"), 10_000_000)], Decimal("0.20"))
    assert (book.indicative[0].dealer, book.indicative[0].bid.price) == (None, Decimal("99.70"))
    assert "maturity_date=datetime.date(2035, 2, 1)" in repr(feed.snapshot)


async def market_knows(market, isin):
    async with FeedReader(market.addresses) as feed:
        return isin in feed.books


async def test_a_sequence_from_another_venue_is_not_resumed(market, member):
    with pytest.raises(StreamGap):
        await anext(member.reports(after=10**9))
    with pytest.raises(StreamGap):
        await anext(FeedReader(market.addresses, after=10**9))


async def test_staff_admit_a_member_who_rotates_its_token(market, isin):
    async with StaffClient(market.tokens["admin"], market.addresses) as admin:
        (await admin.admit_member("newcomer", name="Banca Nuova")).or_raise()
        old = await admin.issue_token("newcomer")
    async with MemberClient(old, market.addresses) as member:
        new = await member.issue_token()
        (await member.revoke_token(token_id(old))).or_raise()
        with pytest.raises(NotAllowed):
            await member.status()
    async with MemberClient(new, market.addresses) as member:
        status, [bond] = await member.status(), await member.instruments(isin)

    assert (status.caller.name, status.phase, status.time) == ("Banca Nuova", "open", NOW)
    assert (bond.coupon_percent, bond.status) == (Decimal("3.85"), "trading")


async def test_a_mass_quote_of_any_size_returns_only_what_was_refused(desk, isin):
    good, off_lot = (NewQuote(isin, asks=[(Decimal("100.20"), size)]) for size in (7_000, 1))
    async with desk.reports() as reports:
        (refused,) = await desk.mass_quote([good, *[good] * 600, off_lot])
        assert (refused.index, refused.isin, refused.reason) == (601, isin, "OFF_LOT")
        await desk.withdraw([isin])
        heard = []
        async for report in reports:
            if report.kind == "quotes_withdrawn":
                break
            heard += report.quotes
    assert [quote.asks for quote in heard] == [[Level(Decimal("100.20"), 7_000)]] * 601


async def test_the_single_call_for_a_mass_quote_has_a_short_answer(desk, isin):
    quotes = [
        v1.SetQuoteRequest(isin=isin, asks=[v1.Level(price="100.20", quantity=size)])
        for size in (1, 7_000)
    ]
    answer = await desk.connection.call(v1.MassQuoteRequest(quotes=quotes), v1.MassQuoteResponse)
    assert [(it.index, it.reason) for it in answer.refusals] == [(0, v1.REJECT_REASON_OFF_LOT)]
    assert [it.WhichOneof("kind") for it in answer.outcome.events] == ["mass_quote_received"]
