"""Works a dealer's shifts, renewals and starts out into plain rows and curves (rule Q9)."""

from collections.abc import Iterable

from cedola import v1
from cedola.bonds.curves import RATE_MAX, Rate, parse_bps, parse_tenor, parse_yield
from cedola.errors import InvalidValue
from cedola.market.checks import market_closed, trading_listing
from cedola.market.desk.sheet_checks import check_change, curve_title, not_on_sheet
from cedola.market.refusals import Refusal
from cedola.market.state.sheets import Sheet
from cedola.runtime.slices import in_slices
from cedola_quote.desks import Desks
from cedola_quote.guards import refused
from cedola_quote.pricing import NoPrice, shifted_curve, shifted_row

_SMALL_MOVE = parse_bps("10", "bps")
"""A shift or a move of a curve up to this may go through the quotes that it replaces (rule Q12)."""


class Change:
    """`after` is the sheet as it would be. Each step raises `InvalidValue` or `Refusal`."""

    def __init__(self, desks: Desks, dealer_id: str) -> None:
        self._desks, self._dealer_id = desks, dealer_id
        self.before = desks.market.sheets.of(dealer_id).copy()
        self.after = self.before.copy()
        self.message = v1.SheetChange()
        self.warnings: list[v1.PriceWarning] = []
        self.restated: set[str] = set()
        """The rows that the dealer has set, shifted or started, which get their full sizes."""
        self._rows: set[str] = set()
        self._curves: set[str] = set()
        self._typed: set[str] = set()
        self._is_small = True

    @property
    def touched(self) -> list[str]:
        """The rows whose prices or ages may have changed."""
        curves, rows = self._curves, self.after.rows
        moved = (isin for isin, it in rows.items() if it.spread_bps and it.curve in curves)
        return sorted(self._rows.union(self.restated, moved if curves else ()))

    def only_moves_a_little(self, isin: str) -> bool:
        """Its new prices are its live ones, a few basis points on: no slip of a finger."""
        return self._is_small and isin in self.before.live and isin not in self._typed

    async def work_out(self, request: v1.UpdateSheetRequest) -> None:
        given = v1.SheetChange(
            rows=request.rows,
            removed_isins=request.remove_isins,
            curves=request.curves,
            policy=request.policy if request.HasField("policy") else None,
        )
        self._apply(given)
        self._typed = {row.isin for row in given.rows}
        self.restated |= self._typed
        moves = (_largest_move(self.before.curves.get(it.name), it) for it in given.curves)
        shift = abs(parse_bps(request.shift.bps or "0", "shift.bps"))
        self._is_small = max(moves, default=0) + shift <= _SMALL_MOVE
        pricer = self._desks.pricer(self.after)
        async for row in in_slices(given.rows):
            pricer.prices(row.isin)
        if request.HasField("shift"):
            await self._shift(request.shift)
        if request.HasField("renew"):
            self._renew(self._chosen(request.renew.isins, "renew"))
        started = await self._startable(request.start) if request.HasField("start") else []
        self._apply(v1.SheetChange(started_isins=started))
        self.restated.update(started)

        after = self.after
        self.message = v1.SheetChange(
            rows=[after.rows[isin] for isin in sorted(self._rows)],
            removed_isins=given.removed_isins,
            curves=[after.curves.get(it) or v1.Curve(name=it) for it in sorted(self._curves)],
            policy=given.policy if given.HasField("policy") else None,
            started_isins=started,
        )

    def _apply(self, step: v1.SheetChange) -> None:
        market = self._desks.replica.seen_by(self._dealer_id)
        check_change(market, self.after, step)
        for curve in step.curves:
            curve.points.sort(key=lambda point: parse_tenor(point.tenor, "tenor").length)
        self.after.change(step, market.now)
        self._rows.update(row.isin for row in step.rows)
        self._curves.update(curve.name for curve in step.curves)

    def _chosen(self, isins: Iterable[str], field: str) -> list[v1.SheetRow]:
        rows = self.after.rows
        for isin in isins:
            if isin not in rows:
                raise not_on_sheet(isin, field)
        if not rows:
            raise InvalidValue(field, "the sheet has no rows")
        return [rows[isin] for isin in dict.fromkeys(isins) or rows]

    async def _shift(self, shift: v1.Shift) -> None:
        move, curves = parse_bps(shift.bps, "shift.bps"), self.after.curves
        if shift.all == bool(shift.isins or shift.curves):
            raise InvalidValue("shift", "must name rows or curves, or else all")
        for name in shift.curves:
            if name not in curves:
                raise InvalidValue("shift.curves", f"the sheet lacks {curve_title(name)}")
        names = curves if shift.all else dict.fromkeys(shift.curves)
        step = v1.SheetChange(curves=[shifted_curve(curves[name], move) for name in names])
        rows = self._chosen(shift.isins, "shift") if shift.all or shift.isins else []
        async for row in in_slices(it for it in rows if not (shift.all and it.spread_bps)):
            try:
                step.rows.append(shifted_row(row, self._desks.calendar.of(row.isin), move))
            except NoPrice:
                if not shift.all:
                    raise
                self.warnings.append(refused(row.isin, "it has no yield, and is not shifted"))
        self._apply(step)
        self.restated.update(row.isin for row in step.rows)

    def _renew(self, rows: list[v1.SheetRow]) -> None:
        names = {row.curve for row in rows if row.spread_bps}
        own = [row for row in rows if not row.spread_bps]
        self._apply(v1.SheetChange(rows=own, curves=[self.after.curves[name] for name in names]))

    async def _startable(self, choice: v1.RowChoice) -> list[str]:
        market, sheet = self._desks.replica.seen_by(self._dealer_id), self.after
        if not market.venue.quoting:
            raise market_closed(market)
        pricer, isins = self._desks.pricer(sheet), []
        async for row in in_slices(self._chosen(choice.isins, "start")):
            try:
                trading_listing(market, row.isin)
                pricer.prices(row.isin)
                _check_fresh(sheet, row, market.now)
            except (Refusal, NoPrice) as problem:
                self.warnings.append(refused(row.isin, f"it is not started: {problem}"))
            else:
                isins.append(row.isin)
        return isins


def _largest_move(old: v1.Curve | None, new: v1.Curve) -> Rate:
    """With other tenors it is another curve, which counts as far."""
    before, after = (
        {it.tenor: parse_yield(it.yield_percent, "yield_percent") for it in curve.points}
        for curve in (old or v1.Curve(), new)
    )
    if before.keys() != after.keys():
        return RATE_MAX
    return max((abs(after[tenor] - before[tenor]) for tenor in after), default=0)


def _check_fresh(sheet: Sheet, row: v1.SheetRow, now: int) -> None:
    if sheet.input_time(row) + sheet.max_age <= now:
        what = "curve" if row.spread_bps else "mid"
        raise NoPrice(f"its {what} is stale; set it again, or renew it")
