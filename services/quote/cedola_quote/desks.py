"""What the parts of the desks' service share."""

import asyncio
import logging
from collections import defaultdict
from contextlib import suppress

import grpc

from cedola import v1
from cedola.bonds.yields import yield_percent
from cedola.market.desk.sheet_checks import ROWS_MAX
from cedola.market.state.sheets import Sheet
from cedola.runtime.calls import CallError, service_caller
from cedola.runtime.gateway import Gateway
from cedola.runtime.slices import in_slices
from cedola_quote.news import News
from cedola_quote.pricing import Calendar, Pricer, Prices
from cedola_quote.replica import Replica

_RETRY_S = 0.5

log = logging.getLogger(__name__)


class Desks:
    def __init__(self, gateway: Gateway, replica: Replica) -> None:
        self.gateway, self.replica, self.market = gateway, replica, replica.market
        self.calendar, self.news = gateway[Calendar], gateway[News]
        self.turns: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        """A dealer's sheet is worked on by one task at a time, from pricing to the answer."""
        self.ready = asyncio.Event()
        """No row is live that this process did not see started."""

    def pricer(self, sheet: Sheet) -> Pricer:
        return Pricer(self.market, self.calendar, sheet)

    def live_prices(self, dealer_id: str, isin: str) -> Prices | None:
        """None unless the row is live, and its prices have passed rule Q2."""
        sheet = self.market.sheets.of(dealer_id)
        if isin not in sheet.live or isin in sheet.problems:
            return None
        return self.pricer(sheet).prices_if_any(isin)

    async def wait_until_ready(self) -> None:
        with suppress(TimeoutError):
            await asyncio.wait_for(
                self.ready.wait(), self.gateway.service.settings.command_deadline_s
            )
        if not self.ready.is_set():
            text = "the quote service is waiting for the engine; nothing was submitted"
            raise CallError(grpc.StatusCode.UNAVAILABLE, text)

    async def stop_earlier_rows(self) -> None:
        """Nobody can say what the market did while this service was away (rule Q10)."""
        while any(sheet.live for sheet in self.market.sheets.by_dealer.values()):
            try:
                await self.gateway.command(service_caller("quote"), v1.StopSheetsRequest())
            except CallError as error:
                log.info("the sheets' rows are not stopped yet: %s", error)
            else:
                if not any(sheet.live for sheet in self.market.sheets.by_dealer.values()):
                    break
            await asyncio.sleep(_RETRY_S)
        self.ready.set()

    async def keep_cash_flows_ready(self) -> None:
        """They take far longer to work out than prices, and the first move must not wait.

        A dealer at a screen may be about to load a sheet, with any of the bonds.
        """
        while True:
            self.news.cash_flows_wanted.clear()
            isins = {isin for it in self.market.sheets.by_dealer.values() for isin in it.rows}
            if self.news.is_watched and len(self.market.listings.by_isin) <= ROWS_MAX:
                isins.update(self.market.listings.by_isin)
            async for isin in in_slices(isins):
                self.replica.seen_by("")
                bond, tick, settles = self.calendar.of(isin)
                yield_percent(bond, tick, settles)
            await self.news.cash_flows_wanted.wait()
