"""`UpdateSheet`: a change, the prices that follow, and the doubts about them (rules Q9 and Q12)."""

from hashlib import blake2b

from cedola import v1
from cedola.errors import InvalidValue, quoted
from cedola.market.desk.sheets import check_version
from cedola.market.refusals import Refusal
from cedola.market.state.section import copied
from cedola.runtime.calls import Caller
from cedola.runtime.slices import in_slices
from cedola_quote import guards
from cedola_quote.autopilot import Autopilot
from cedola_quote.changes import Change
from cedola_quote.desks import Desks
from cedola_quote.lines import add_lines
from cedola_quote.pricing import quote_of

_PARTS = {"rows", "remove_isins", "curves", "policy", "shift", "renew", "start"}


class Updates:
    def __init__(self, desks: Desks, autopilot: Autopilot) -> None:
        self._desks, self._market, self._autopilot = desks, desks.market, autopilot

    async def update_sheet(
        self, request: v1.UpdateSheetRequest, caller: Caller
    ) -> v1.UpdateSheetResponse:
        request.DiscardUnknownFields()
        if _PARTS.isdisjoint(field.name for field, _ in request.ListFields()):
            raise InvalidValue("rows", "is empty, and the request asks for nothing else")
        dealer_id, response = caller.member_id, v1.UpdateSheetResponse()
        await self._desks.wait_until_ready()
        async with self._desks.turns[dealer_id]:
            await self._desks.gateway.catch_up()
            try:
                shown = await self._update(request, caller, response)
            except Refusal as refusal:
                rejected = v1.Rejected(reason=refusal.reason, text=refusal.text)
                response.outcome.rejected.CopyFrom(rejected)
                shown = None
            response.version = self._market.sheets.of(dealer_id).version
        if shown and not request.brief:
            await add_lines(response, self._desks, dealer_id, shown.after, shown.touched)
        return response

    async def _update(
        self, request: v1.UpdateSheetRequest, caller: Caller, response: v1.UpdateSheetResponse
    ) -> Change | None:
        dealer_id, digest = caller.member_id, _digest(request)
        change = Change(self._desks, dealer_id)
        if not request.preview and (earlier := change.before.calls.get(request.request_id)):
            if earlier.call_digest != digest:
                text = f"request_id {quoted(request.request_id)} was used for another change"
                raise Refusal(v1.REJECT_REASON_DUPLICATE_ID, f"{text}; choose a new one")
            response.outcome.duplicate = True
            response.outcome.events.add(sheet_sent=earlier)
            return None
        if request.HasField("version"):
            check_version(change.before.version, request.version)
        await change.work_out(request)
        quotes = await self._quotes(dealer_id, change, request.preview)
        response.warnings.extend(change.warnings)
        response.quote_count = sum(bool(quote.bids or quote.asks) for quote in quotes)
        if request.preview:
            return change
        accepted = set(request.confirmed)
        if doubts := [w for w in change.warnings if w.needs_confirming and w.kind not in accepted]:
            more = f", and {len(doubts) - 1:,} more" if len(doubts) > 1 else ""
            response.outcome.rejected.reason = v1.REJECT_REASON_NEEDS_CONFIRMING
            response.outcome.rejected.text = f"{doubts[0].isin}: {doubts[0].text}{more}"
            return change
        command = v1.SendSheetRequest(
            request_id=request.request_id,
            version=change.before.version,
            change=change.message,
            quotes=quotes,
            call_digest=digest,
        )
        response.outcome.CopyFrom(await self._desks.gateway.command(caller, command))
        if response.outcome.HasField("rejected"):
            return None
        self._autopilot.priced(dealer_id, [quote.isin for quote in quotes])
        change.after = self._market.sheets.of(dealer_id).copy()
        if problems := change.after.problems:
            failed = (quote.isin for quote in quotes if quote.isin in problems)
            response.warnings.extend(guards.refused(isin, problems[isin]) for isin in failed)
        return change

    async def _quotes(
        self, dealer_id: str, change: Change, preview: bool
    ) -> list[v1.SetQuoteRequest]:
        """A row whose prices stay as they are is not sent again, which would refill it."""
        before, after = self._desks.pricer(change.before), self._desks.pricer(change.after)
        live, rows, quotes = change.after.live, change.after.rows, []
        market, warnings = self._desks.replica.seen_by(dealer_id), change.warnings
        tries_rules = preview and market.rules.trading.firm_quotes
        async for isin in in_slices(it for it in change.touched if it in live):
            prices = after.prices_if_any(isin)
            shown = before.prices_if_any(isin) if isin in change.before.live else None
            if prices == shown and not (isin in change.restated or isin in change.before.problems):
                continue
            listing, market.sender = market.listings[isin], dealer_id
            quotes.append(quote := quote_of(rows[isin], prices, listing.bids_only))
            if prices:
                may_cross = change.only_moves_a_little(isin)
                warnings += guards.doubts(market, listing, *prices, shown or (0, 0), may_cross)
                warnings += guards.band_doubts(market, listing, *prices)
            if tries_rules:
                warnings += guards.refusals(market, quote)
        return quotes


def _digest(request: v1.UpdateSheetRequest) -> bytes:
    """Of what is to be done: a retry may be confirmed otherwise."""
    wanted = copied(request)
    for field in "confirmed", "version", "brief":
        wanted.ClearField(field)
    return blake2b(wanted.SerializeToString(deterministic=True), digest_size=8).digest()
