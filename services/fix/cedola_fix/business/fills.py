"""Trades, with their cash and settlement, and their cancellation or correction (rule C11)."""

from collections.abc import Iterator
from decimal import Decimal, localcontext
from functools import lru_cache

from cedola import v1
from cedola.amounts import format_decimal, parse_price
from cedola.trades import dealer_of, member_of
from cedola_fix.business import executions, writing
from cedola_fix.business.allocations import allocation_report
from cedola_fix.business.executions import execution_report, working_status
from cedola_fix.business.lines import (
    Execution,
    Fill,
    Negotiation,
    Order,
    Quote,
    find_order,
    negotiation_key,
)
from cedola_fix.business.news import recorded_trade
from cedola_fix.business.registry import Heard, reports
from cedola_fix.store.blotter import Page
from cedola_fix.wire import tags
from cedola_fix.wire.messages import Form, Outgoing, Pairs, encode
from cedola_fix.wire.values import fix_date

LEG_OF_PACKAGE = 2
_PARTLY_DECLINED = 5
_FILL = Form(
    *(tags.LastQty, tags.LastPx, tags.SecondaryExecID),
    *(tags.GrossTradeAmt, tags.AccruedInterestAmt, tags.NetMoney),
)
_LEG = Form(tags.SecondaryOrderID, tags.MultiLegReportingType)


@reports(v1.Trade)
def traded(heard: Heard, trade: v1.Trade) -> Iterator[Outgoing]:
    page, quantity, order = heard.page, trade.quantity, _own_order(heard, heard.page, trade)
    if order:
        order.filled, order.leaves = order.filled + quantity, trade.leaves_quantity
        order.turnover = str(int(order.turnover) + parse_price(trade.price) * quantity)
        order.status = executions.PARTLY_FILLED if order.leaves else executions.FILLED
        page.put(order.first_id, order)
        fill = Fill(heard.id, order.order_id, order.client_order_id)
    else:
        fill = _fill_of_no_order(heard, trade)
    _keep(heard, page, trade, fill)
    order = order or _as_order(heard, trade, fill)
    yield execution_report(heard, order, executions.TRADE, _fill_fields(heard, trade, fill))
    if trade.method not in (v1.TRADE_METHOD_ORDER, v1.TRADE_METHOD_RFQ):
        yield recorded_trade(heard, trade)


@reports(v1.TradeCorrected)
def corrected(heard: Heard, correction: v1.TradeCorrected) -> Iterator[Outgoing]:
    trade = correction.record.trade
    page, fill, more = _revision(heard, trade, correction.reason)
    if order := _own_order(heard, page, trade):
        change = parse_price(trade.price) - parse_price(correction.original.price)
        order.turnover = str(int(order.turnover) + change * trade.quantity)
        page.put(order.first_id, order)
    order = order or _as_order(heard, trade, fill)
    yield execution_report(heard, order, executions.TRADE_CORRECTED, more)
    if correction.record.allocations:
        yield allocation_report(heard, page, correction.record)


@reports(v1.TradeCancelled)
def busted(heard: Heard, cancellation: v1.TradeCancelled) -> Iterator[Outgoing]:
    """The nominal leaves CumQty(14), but does not come back into LeavesQty(151)."""
    trade = cancellation.record.trade
    page, fill, more = _revision(heard, trade, cancellation.reason)
    own = _own_order(heard, page, trade)
    order = own or _as_order(heard, trade, fill)
    order.filled -= trade.quantity
    order.turnover = str(int(order.turnover) - parse_price(trade.price) * trade.quantity)
    if order.status != executions.EXPIRED:
        order.status = working_status(order)
    yield execution_report(heard, order, executions.TRADE_CANCELLED, more)
    if order.leaves:
        order.busted += trade.quantity
        why: Pairs = [(tags.ExecRestatementReason, _PARTLY_DECLINED)]
        yield execution_report(heard, order, executions.RESTATED, why, nth=2)
    if own:
        page.put(own.first_id, own)
    if cancellation.record.allocations:
        yield allocation_report(heard, page, cancellation.record)


def _own_order(heard: Heard, page: Page, trade: v1.Trade) -> Order | None:
    if heard.is_dealer or trade.method != v1.TRADE_METHOD_ORDER:
        return None
    return find_order(page, trade.client_order_id)


def _fill_of_no_order(heard: Heard, trade: v1.Trade) -> Fill:
    """A dealer's fill goes by its own quote, and never by the member's order (rule M4)."""
    page = heard.page
    key = negotiation_key(member_of(trade), trade.rfq_id)
    if trade.rfq_id and (asked := page.get(Negotiation, key)):
        asked.filled, asked.order_id = asked.filled + trade.quantity, asked.order_id or heard.id
        page.put(key, asked)
        own_id = asked.client_order_id or heard.id
        return Fill(heard.id, asked.order_id, own_id, asked.response_id, asked.account)
    if trade.method == v1.TRADE_METHOD_ORDER and (quote := page.get(Quote, trade.isin)):
        return Fill(heard.id, heard.id, quote.quote_id)
    return Fill(heard.id, heard.id, heard.request_id or heard.id)


def _as_order(heard: Heard, trade: v1.Trade, fill: Fill) -> Order:
    """A trade that no order of the firm made is reported as one that filled at once."""
    return Order(
        fill.order_id,
        fill.client_order_id,
        fill.client_order_id,
        trade.isin,
        writing.own_side(trade, heard.member_id),
        trade.quantity,
        status=executions.FILLED,
        account=fill.account,
        filled=trade.quantity,
        turnover=str(parse_price(trade.price) * trade.quantity),
    )


def _keep(heard: Heard, page: Page, trade: v1.Trade, fill: Fill) -> None:
    page.put(str(trade.trade_id), fill)
    if not heard.is_dealer:
        page.put(heard.id, Execution(trade.trade_id, trade.isin))


def _revision(heard: Heard, trade: v1.Trade, reason: str) -> tuple[Page, Fill, str]:
    """The trade may be of an earlier day, even of one that this session never reported."""
    page = Page(heard.page.blotter, trade.trade_date)
    own_id = "" if heard.is_dealer else trade.client_order_id
    fill = page.get(Fill, str(trade.trade_id)) or Fill("", writing.NONE, own_id or writing.NONE)
    more = encode([(tags.ExecRefID, fill.exec_id), (tags.Text, reason)])
    more += _fill_fields(heard, trade, fill)
    fill.exec_id = heard.id
    _keep(heard, page, trade, fill)
    return page, fill, more


def _fill_fields(heard: Heard, trade: v1.Trade, fill: Fill) -> str:
    fields = _FILL.fill(
        trade.quantity,
        trade.price,
        trade.trade_id,
        trade.principal_amount,
        trade.accrued_amount,
        trade.settlement_amount,
    )
    if (factor := _factor(trade)) or fill.response_id:
        fields += encode([(tags.Factor, factor), (tags.QuoteRespID, fill.response_id)])
    if package_id := trade.package_id:
        fields += _LEG.fill(package_id, LEG_OF_PACKAGE)
    other = member_of(trade) if heard.is_dealer else dealer_of(trade)
    return fields + _settlement(trade.trade_date, trade.settlement_date, trade.currency, other)


@lru_cache(maxsize=1_024)
def _settlement(trade_date: str, settlement_date: str, currency: str, counterparty: str) -> str:
    return encode(
        [
            (tags.TradeDate, fix_date(trade_date)),
            (tags.SettlDate, fix_date(settlement_date)),
            (tags.Currency, currency),
            *writing.party(counterparty, writing.COUNTERPARTY),
        ]
    )


def _factor(trade: v1.Trade) -> str:
    """What nominal times price is multiplied by: a linker's coefficient, and what is unredeemed."""
    coefficient, outstanding = trade.index_coefficient, trade.outstanding_factor
    if not (coefficient and outstanding):
        return coefficient or outstanding
    with localcontext(prec=60):
        return format_decimal(Decimal(coefficient) * Decimal(outstanding))
