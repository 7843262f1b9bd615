"""A sheet on a real venue, through the Python client."""

import asyncio
from datetime import date
from decimal import Decimal as D  # noqa: N817

import pytest

from cedola import v1
from cedola.client import InvalidRequest, NewLeg, NewQuote, NewRow, NotAllowed, Refused
from tests.desk.oracle import Btp
from tests.venue import until

M = 1_000_000
BTP = Btp()


def priced(isin, price="100", **others):
    return NewRow(isin, D("0.2"), M, M, price=D(price))._replace(**others)


async def quoted(desk):
    """The best prices, by bond."""
    sides = ((it.isin, (*it.bids[:1], *it.asks[:1])) for it in await desk.quotes())
    return {isin: tuple(level.price for level in levels) for isin, levels in sides}


async def sizes(desk):
    [quote] = await desk.quotes()
    return [sum(level.quantity for level in side) for side in (quote.bids, quote.asks)]


async def settled(desk):
    """A change to the sheet waits its turn behind whatever the venue was doing for the desk."""
    await desk.quotes()
    await desk.sheet.renew()


async def test_a_price_is_widened_skewed_and_rounded_in_the_desks_favour(desk, isin):
    row = priced(isin, "100.004", width=D("0.05"), skew=D("0.02"))
    [line] = (await desk.sheet.set_rows([row])).lines
    assert (line.bid, line.ask, line.live, await quoted(desk)) == (
        D("99.99"),
        D("100.05"),
        False,
        {},
    )
    await desk.sheet.start()
    assert await quoted(desk) == {isin: (D("99.99"), D("100.05"))}


async def test_a_yield_gives_quantlibs_prices_and_a_skew_raises_them(desk, isin):
    row = NewRow(isin, D(3), M, M, yield_percent=D("3.9"), skew=D("0.5"))
    await desk.sheet.set_rows([row], start=True)
    assert await quoted(desk) == {isin: BTP.quote(3.895, 3)}


async def test_a_curve_move_reprices_its_rows_and_no_other(desk, isin, other):
    await desk.sheet.set_curve({"10Y": D("3.9"), "5Y": D("3.4")})
    rows = [NewRow(isin, D(4), M, M, spread_bps=D("12.5")), priced(other)]
    await desk.sheet.set_rows(rows, start=True)
    share = (date(2035, 2, 1) - date(2031, 4, 7)) / (date(2036, 4, 7) - date(2031, 4, 7))
    assert (await quoted(desk))[isin] == BTP.quote(3.4 + 0.5 * share + 0.125, 4)

    moved = await desk.sheet.set_curve({"5Y": D("3.4"), "10Y": D("3.92")})

    assert (moved.quote_count, [line.isin for line in moved.lines]) == (1, [isin])
    assert (await quoted(desk))[isin] == BTP.quote(3.4 + 0.52 * share + 0.125, 4)


async def test_a_shift_moves_every_kind_of_row_by_the_same_yield(desk, isin, other, floater):
    await desk.sheet.set_curve({"2Y": D("3.8")})
    rows = [priced(isin), NewRow(other, D(2), M, M, spread_bps=D(5)), priced(floater)]
    await desk.sheet.set_rows(rows, start=True)
    before = await quoted(desk)

    preview = await desk.sheet.shift(D("1.5"), preview=True)
    assert await quoted(desk) == before
    done = await desk.sheet.shift(D("1.5"))

    assert await quoted(desk) == before | {it.isin: (it.bid, it.ask) for it in preview.lines}
    mid = float(done.lines[0].message.row.price)
    assert BTP.percent(mid) - BTP.percent(100) == pytest.approx(0.015, abs=1e-6)
    short = Btp(date(2028, 2, 1))
    assert float(done.lines[1].bid) == pytest.approx(short.price(3.875) - 0.0005, abs=0.0005)
    assert [(it.isin, it.text) for it in done.warnings] == [
        (floater, "it has no yield, and is not shifted")
    ]
    with pytest.raises(InvalidRequest, match="has no yield to shift"):
        await desk.sheet.shift(D(1), [isin, floater])


async def test_a_shift_sent_twice_moves_once(desk, isin):
    await desk.sheet.set_rows([NewRow(isin, D(4), M, M, yield_percent=D("3.9"))], start=True)
    shift = v1.UpdateSheetRequest(request_id="once", shift=v1.Shift(bps="1", all=True))

    answers = await asyncio.gather(*(desk.sheet.update(shift) for _ in range(3)))

    assert sorted(it.message.outcome.duplicate for it in answers) == [False, True, True]
    assert await quoted(desk) == {isin: BTP.quote(3.91, 4)}
    shift.shift.bps = "2"
    with pytest.raises(Refused, match="DUPLICATE_ID"):
        await desk.sheet.update(shift)


async def test_what_was_previewed_is_not_sent_once_the_sheet_has_changed(desk, isin):
    version = (await desk.sheet.set_rows([priced(isin)])).version
    await desk.sheet.set_rows([priced(isin, "90")])
    with pytest.raises(Refused, match="the sheet has changed"):
        await desk.sheet.update(v1.UpdateSheetRequest(version=version, start=v1.RowChoice()))


async def test_q12_each_kind_of_doubt_needs_its_own_confirmation(desk, isin):
    await desk.sheet.set_rows([priced(isin)], start=True)
    with pytest.raises(Refused, match=r"you would buy at 100.10, and offer it at 100.10"):
        await desk.sheet.set_rows([priced(isin, "100.20")])
    with pytest.raises(Refused, match=r"89.90 is more than 1% from your bid of 99.90"):
        await desk.sheet.set_rows([priced(isin, "90")], confirm=["through_quote"])
    assert await quoted(desk) == {isin: (D("99.90"), D("100.10"))}
    assert (await desk.sheet.lines())[0].bid == D("99.90")

    done = await desk.sheet.set_rows([priced(isin, "90")], confirm=True)

    assert [it.kind for it in done.warnings] == ["through_quote", "far_from_last", "outside_band"]
    assert done.lines[0].band_warning.startswith("your bid cannot trade")


async def test_q12_only_a_large_move_is_doubted_for_passing_the_quote_that_it_replaces(desk, other):
    await desk.sheet.set_curve({"2Y": D("3.85")})
    await desk.sheet.set_rows([NewRow(other, D(2), M, M, spread_bps=D(0))], start=True)
    await desk.sheet.shift(D(10))
    await desk.sheet.set_curve({"2Y": D("3.85")})
    for slip in desk.sheet.shift(D(11)), desk.sheet.set_curve({"2Y": D("3.58")}):
        with pytest.raises(Refused, match="you would"):
            await slip


async def test_a_row_that_the_rules_refuse_is_named_in_the_preview_and_after(desk, isin):
    row = priced(isin, bid_quantity=1000)
    for preview in True, False:
        [warning] = (await desk.sheet.set_rows([row], start=True, preview=preview)).warnings
        assert (warning.kind, warning.text[:25]) == ("refused", "the best bid is for 1,000")


async def test_q11_sizes_are_refilled_so_many_times_for_each_price(desk, bank, isin):
    await desk.sheet.set_policy(max_refills=2)
    await desk.sheet.set_rows([priced(isin)], start=True)

    async def is_full():
        return await sizes(desk) == [M, M]

    for nominal in M, 400_000:
        assert (await bank.buy(isin, nominal)).trades
        await until(is_full)
    await bank.buy(isin, M)
    await settled(desk)
    assert await sizes(desk) == [M, 0]
    await desk.sheet.shift(D("0.1"))
    await bank.buy(isin, M)
    await until(is_full)


async def test_q11_no_refill_takes_the_position_past_its_limit(desk, bank, isin):
    await desk.set_inventory([(isin, -M // 2, None)])
    await desk.sheet.set_policy(max_refills=9, max_position=2 * M)
    await desk.sheet.set_rows([priced(isin)], start=True)
    await bank.buy(isin, M)
    await bank.sell(isin, 100_000)

    async def bid_is_back():
        return (await sizes(desk))[0] == M

    await until(bid_is_back)
    assert await sizes(desk) == [M, 0]


async def test_q11_new_rates_refill_nothing(market, desk, bank, linker):
    await desk.sheet.set_rows([NewRow(linker, D(2), M, M, yield_percent=D("3.85"))], start=True)
    assert (await bank.buy(linker, M)).trades
    assert (await bank.sell(linker, 400_000)).trades
    table = [{"date": "2026-04-08", "coefficient": "1.26"}]
    loading = market.venue.do("admin", "load_rates", isin=linker, index_coefficients=table)
    await asyncio.to_thread(market.run, loading)
    await settled(desk)
    assert await sizes(desk) == [600_000, 0]


async def ask(bank, desk_id, *legs, **options):
    legs = [NewLeg(isin, side, quantity) for side, isin, quantity in legs]
    return (await bank.request_quote(legs, [desk_id], **options)).or_raise().rfq.rfq_id


async def answers(bank, rfq_id):
    return [it for rfq in await bank.open_rfqs() if rfq.rfq_id == rfq_id for it in rfq.answers]


async def test_q11_requests_are_answered_only_within_the_policy(
    desk, desk_id, bank, isin, other, floater
):
    await desk.sheet.set_policy(answer_up_to=M, max_position=5 * M // 2)
    await desk.sheet.set_rows([priced(isin), priced(other, ask_quantity=0)], start=True)
    await desk.sheet.set_rows([priced(floater, width=D("2.5"))], start=True, confirm=True)
    switch = await ask(bank, desk_id, ("buy", isin, M), ("sell", other, M))
    [answer] = await until(lambda: answers(bank, switch))
    assert [leg.price for leg in answer.message.legs] == ["100.10", "99.90"]

    left = [
        await ask(bank, desk_id, ("sell", isin, M + 1000)),
        await ask(bank, desk_id, ("buy", isin, M)),  # Too much, with the switch and the quote.
        await ask(bank, desk_id, ("buy", other, 1000)),
        await ask(bank, desk_id, ("buy", floater, 1000)),  # Its quote was refused.
        await ask(bank, desk_id, ("sell", isin, 1000), settlement_date=date(2026, 5, 4)),
    ]
    await settled(desk)
    assert [await answers(bank, rfq_id) for rfq_id in left] == [[]] * 5


@pytest.mark.parametrize(
    ("side", "price", "refuses", "fate"),
    [
        ("buy", "100.08", False, "traded"),
        ("sell", "99.92", False, "traded"),
        ("sell", "99.50", True, "traded"),
        ("buy", "100.07", True, "refused"),
        ("sell", "99.93", True, "refused"),
        ("sell", "99.93", False, "standing"),
    ],
)
async def test_q11_last_looks(desk, desk_id, bank, isin, side, price, refuses, fate):
    await desk.sheet.set_policy(last_look_tolerance=D("0.02"), refuse_beyond_tolerance=refuses)
    await desk.sheet.set_rows([priced(isin)], start=True)
    rfq_id = await ask(bank, desk_id, (side, isin, 2 * M))
    [rfq] = await desk.open_rfqs()
    await desk.answer(rfq.member_id, rfq_id, [D(price)], live_s=0)
    (await bank.accept_best(rfq_id)).or_raise()
    await settled(desk)
    assert [it.answers[0].fate async for it in bank.past_rfqs()] == [fate]


async def test_the_stream_gives_every_bond_and_then_what_changes(desk, rival, bank, isin, other):
    await rival.sheet.set_rows([priced(other)], start=True)
    seen = {}

    async def follow():
        async for line in desk.sheet.follow():
            seen[line.isin] = line

    following = asyncio.create_task(follow())
    await until(lambda: {isin, other} <= seen.keys())
    await desk.sheet.set_rows([priced(isin)], start=True)
    await bank.buy(isin, M)
    await until(lambda: seen[isin].position == -M)
    assert (seen[isin].live, seen[isin].quoted_bid, seen[isin].quoted_ask) == (
        True,
        D("99.9"),
        None,
    )
    await desk.withdraw_all()
    await until(lambda: seen[isin].stop_cause == "withdrawn")
    following.cancel()
    assert not seen[other].message.HasField("row")
    assert (seen[other].description, seen[other].quoted_bid) == ("BTP 2028", None)


async def test_no_other_firm_can_read_a_desks_work(desk, desk_id, rival, bank, isin):
    await desk.sheet.set_curve({"5Y": D(3)})
    await desk.sheet.set_rows([priced(isin)], start=True)
    await desk.set_inventory([(isin, M, None)])
    await desk.hedge_with_dv01("future", D(-500), "10Y")

    listed = await rival.connection.call(v1.ListSheetRequest(isins=[isin]), v1.ListSheetResponse)
    assert (listed.lines[0].HasField("row"), listed.lines[0].position) == (False, 0)
    assert not listed.curves
    risk = await rival.risk()
    assert (risk.bonds, risk.totals) == ([], [])
    for firm in rival, bank:
        search = v1.SearchEventsRequest(filter=v1.ArchiveFilter(isin=isin))
        assert [it async for it in firm.connection.items(search, v1.Event)] == []
        search.filter.member_id = desk_id
        with pytest.raises(NotAllowed):
            await firm.connection.call(search, v1.SearchEventsResponse)


async def test_previews_of_prices_by_hand(desk, desk_id, bank, bank_id, rival, isin):
    await desk.quote(isin, [(D("99.90"), M)], [(D("100.10"), M)])
    rfq_id = await ask(bank, desk_id, ("sell", isin, M))

    async def kinds(dealer, price):
        return [it.kind for it in await dealer.preview_answer(bank_id, rfq_id, [D(price)])]

    assert await kinds(desk, "100.09") == []
    assert await kinds(desk, "101.90") == ["through_quote", "far_from_last"]
    assert await kinds(rival, "150") == []  # It was not asked, and must not learn of the request.
    [refused] = await desk.preview_quotes([NewQuote(isin, [(D("99.905"), M)])])
    assert "not a multiple of the tick" in refused.text
