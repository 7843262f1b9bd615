"""A sheet as its dealer sees it: `ListSheet` and `StreamSheet`."""

import asyncio
from collections.abc import AsyncIterator
from functools import lru_cache

from cedola import v1
from cedola.amounts import Price, format_price
from cedola.bonds.yields import yield_percent
from cedola.errors import quoted
from cedola.instants import Instant, to_timestamp
from cedola.market.state.listings import Listing
from cedola.market.state.section import copied
from cedola.market.state.sheets import MAX_AGE_S, Sheet
from cedola.runtime.calls import Caller, NotFound, page
from cedola.runtime.slices import in_slices
from cedola_quote.autopilot import ANSWER_LIVE_S
from cedola_quote.desks import Desks
from cedola_quote.guards import CONFIRM_BEYOND_PERCENT
from cedola_quote.news import EVERY_BOND
from cedola_quote.pricing import BondToday, NoPrice

LINES_PER_MESSAGE = 500
_PAUSE_S = 0.1


async def add_lines(
    response: v1.ListSheetResponse | v1.StreamSheetResponse | v1.UpdateSheetResponse,
    desks: Desks,
    dealer_id: str,
    sheet: Sheet,
    isins: list[str],
) -> None:
    """The sheet must not change meanwhile, so give a copy of the one in force."""
    market, pricer, add = desks.replica.seen_by(dealer_id), desks.pricer(sheet), response.lines.add
    max_age = sheet.max_age
    async for isin in in_slices(isins):
        listing, today, key = market.listings[isin], desks.calendar.of(isin), (dealer_id, isin)
        line = add()
        line.MergeFromString(_heading(listing, today, listing.reference))
        if warning := market.band_warnings.standing.get(key):
            line.band_warning = warning.text
        if key in market.controls.lapses:
            line.owes_bid = True
        if position := market.inventory.quantity(dealer_id, isin):
            line.position = position
        if row := sheet.rows.get(isin):
            line.row.CopyFrom(row)
            set_time = sheet.live.get(isin)
            line.MergeFromString(
                _state(
                    set_time is not None,
                    sheet.stop_causes.get(isin, v1.STOP_CAUSE_UNSPECIFIED),
                    (set_time or sheet.input_time(row)) + max_age,
                    sheet.problems.get(isin, ""),
                )
            )
            try:
                bid, ask = pricer.prices(isin)
                line.bid.MergeFromString(_side(today, bid, row.bid_quantity))
                line.ask.MergeFromString(_side(today, ask, row.ask_quantity))
            except NoPrice as problem:
                line.problem = str(problem)
        if quote := listing.book.quotes.get(dealer_id):
            for side, levels in (line.quoted_bid, quote.bids), (line.quoted_ask, quote.asks):
                if levels:
                    side.MergeFromString(_side(today, levels[0].price, levels[0].quantity))


# A move of the curve asks for thousands of lines, twice, and most of their parts recur. Merging
# those as bytes takes a fraction of the time of setting their fields.


@lru_cache(maxsize=1 << 13)
def _heading(listing: Listing, today: BondToday, reference: Price) -> bytes:
    """An amendment gives the bond another `today`."""
    return v1.SheetLine(
        isin=listing.isin,
        description=listing.instrument.description,
        maturity_date=listing.instrument.maturity_date,
        tick=format_price(today.tick),
        reference_price=format_price(reference) if reference else "",
    ).SerializeToString()


@lru_cache(maxsize=1 << 10)
def _state(live: bool, cause: v1.StopCause.ValueType, stale_time: Instant, problem: str) -> bytes:
    line = v1.SheetLine(
        live=live, stop_cause=cause, stale_time=to_timestamp(stale_time), problem=problem
    )
    return line.SerializeToString()


@lru_cache(maxsize=1 << 15)
def _side(today: BondToday, price: Price, quantity: int) -> bytes:
    percent = yield_percent(today.bond, price, today.settles)
    text = "" if percent is None else f"{percent:z.4f}"
    side = v1.SidePrice(price=format_price(price), quantity=quantity, yield_percent=text)
    return side.SerializeToString()


class Lines:
    def __init__(self, desks: Desks) -> None:
        self._desks, self._market = desks, desks.market

    async def list_sheet(
        self, request: v1.ListSheetRequest, caller: Caller
    ) -> v1.ListSheetResponse:
        await self._desks.gateway.catch_up()
        sheet = self._market.sheets.of(caller.member_id).copy()
        for isin in request.isins:
            if isin not in self._market.listings.by_isin:
                raise NotFound(f"{quoted(isin)} is not admitted to this venue")
        isins, token = page(request, set(request.isins) or sheet.rows, str)
        response = v1.ListSheetResponse(
            next_page_token=token,
            version=sheet.version,
            curves=[curve for _, curve in sorted(sheet.curves.items())],
            policy=_with_defaults(sheet.policy),
        )
        await add_lines(response, self._desks, caller.member_id, sheet, isins)
        return response

    async def stream_sheet(
        self, request: v1.StreamSheetRequest, caller: Caller
    ) -> AsyncIterator[v1.StreamSheetResponse]:
        await self._desks.gateway.catch_up()
        dealer_id, complete = caller.member_id, False
        with self._desks.news.screen(dealer_id) as changed:
            changed.add([EVERY_BOND])
            self._desks.news.cash_flows_wanted.set()
            while True:
                isins = await changed.take()
                isins = sorted(self._market.listings.by_isin if EVERY_BOND in isins else isins)
                for start in range(0, len(isins) or 1, LINES_PER_MESSAGE):
                    end = start + LINES_PER_MESSAGE
                    response = await self._update(dealer_id, isins[start:end])
                    response.complete = complete = complete or end >= len(isins)
                    yield response
                await asyncio.sleep(_PAUSE_S)

    async def _update(self, dealer_id: str, isins: list[str]) -> v1.StreamSheetResponse:
        sheet, listings = self._market.sheets.of(dealer_id).copy(), self._market.listings
        gone = {
            isin
            for isin in isins
            if listings[isin].standing.status == v1.LISTING_STATUS_EXCLUDED
            and isin not in sheet.rows
        }
        shown = [isin for isin in isins if isin not in gone]
        response = v1.StreamSheetResponse(
            removed_isins=sorted(gone),
            version=sheet.version,
            curves=[curve for _, curve in sorted(sheet.curves.items())],
            policy=_with_defaults(sheet.policy),
        )
        await add_lines(response, self._desks, dealer_id, sheet, shown)
        return response


def _with_defaults(given: v1.DeskPolicy) -> v1.DeskPolicy:
    policy = copied(given)
    policy.max_age_s = policy.max_age_s or MAX_AGE_S
    policy.answer_live_s = policy.answer_live_s or ANSWER_LIVE_S
    policy.confirm_beyond_percent = policy.confirm_beyond_percent or CONFIRM_BEYOND_PERCENT
    return policy
