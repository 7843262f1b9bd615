"""Storing a change to a dealer's sheet together with the prices that follow (rule Q9)."""

from cedola import v1
from cedola.errors import InvalidValue
from cedola.market.desk.refills import held_to_position
from cedola.market.desk.replies import answer_for_desk, decide_for_desk
from cedola.market.desk.sheet_checks import ROWS_MAX, check_change, check_count
from cedola.market.desk.stops import stop_stale_rows, take_prices_down
from cedola.market.market import Market
from cedola.market.refusals import Refusal
from cedola.market.registry import decides
from cedola.market.rfq.indicative import set_indicative_price
from cedola.market.trading.mass_quotes import refused_quote, set_quotes

_DIGEST_BYTES_MAX = 32


@decides(v1.SendSheetRequest)
def send_sheet(market: Market, request: v1.SendSheetRequest) -> None:
    check_version(market.sheets.of(market.sender).version, request.version)
    if request.HasField("answer"):
        answer_for_desk(market, request.answer)
    elif request.HasField("decision"):
        decide_for_desk(market, request.decision)
    else:
        _store_and_show(market, request)


def _store_and_show(market: Market, request: v1.SendSheetRequest) -> None:
    dealer_id, changes = market.sender, request.HasField("change")
    sheet = market.sheets.of(dealer_id)
    check_count(len(request.quotes), ROWS_MAX, "quotes")
    check_count(len(request.call_digest), _DIGEST_BYTES_MAX, "call_digest")
    check_change(market, sheet, request.change)
    removed = [isin for isin in request.change.removed_isins if isin in sheet.live]
    sent = v1.SheetSent(
        dealer_id=dealer_id,
        version=sheet.version + changes,
        call_id=request.request_id,
        call_digest=request.call_digest,
    )
    market.emit(sent)
    if changes:
        market.emit(v1.SheetChanged(dealer_id=dealer_id, change=request.change), dealer_id)
        take_prices_down(market, dealer_id, removed, v1.WITHDRAWAL_CAUSE_REQUESTED)
        stop_stale_rows(market, dealer_id)
    # A row may have been stopped while its quote was on the way, and must stay withdrawn.
    live = market.sheets.of(dealer_id).live
    quotes = list({it.isin: it for it in request.quotes if it.isin in live}.values())
    if not changes and sheet.policy.max_position and market.rules.trading.firm_quotes:
        # A fill may have overtaken this refill.
        quotes = [held_to_position(market, market.rfqs, dealer_id, it) for it in quotes]
    _show(market, quotes)


def check_version(version: int, expected: int) -> None:
    if version != expected:
        raise Refusal(
            v1.REJECT_REASON_WRONG_STATE,
            f"the sheet has changed since version {expected}, and is at {version}; look again",
        )


def _show(market: Market, quotes: list[v1.SetQuoteRequest]) -> None:
    """A price that is refused takes the old one down, which the desk no longer stands by."""
    dealer_id, priced = market.sender, [it for it in quotes if it.bids or it.asks]
    show = set_quotes if market.rules.trading.firm_quotes else _indicate
    refusals = show(market, priced)
    refused = {it.isin for it in refusals}
    gone = [it.isin for it in quotes if it.isin in refused or not (it.bids or it.asks)]
    take_prices_down(market, dealer_id, gone, v1.WITHDRAWAL_CAUSE_REQUESTED)
    problems = market.sheets.of(dealer_id).problems
    news = [it for it in refusals if problems.get(it.isin) != it.text]
    mended = [it.isin for it in quotes if it.isin in problems and it.isin not in refused]
    if news or mended:
        judged = v1.SheetQuotesJudged(dealer_id=dealer_id, refusals=news, mended_isins=mended)
        market.emit(judged, dealer_id)


def _indicate(market: Market, quotes: list[v1.SetQuoteRequest]) -> list[v1.RefusedQuote]:
    """Where the rulebook has no firm quotes, the sheet's prices are indicative (rule R7)."""
    refusals = []
    for index, quote in enumerate(quotes):
        bid, ask = (side[0] if side else None for side in (quote.bids, quote.asks))
        try:
            set_indicative_price(
                market, v1.SetIndicativePriceRequest(isin=quote.isin, bid=bid, ask=ask)
            )
        except (Refusal, InvalidValue) as error:
            refusals.append(refused_quote(market, index, quote.isin, error))
    return refusals
