"""`cedola risk`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from cedola.errors import CedolaError
from cedola_cli import arguments, desk_files, output
from cedola_cli.arguments import OnlyIsin
from cedola_cli.list_options import Columns, Mark, SheetName, Units, table_options
from cedola_cli.session import Session, connected

app = typer.Typer(
    help="""Value a dealer's positions, and tell the venue of those held elsewhere.

    Examples:
      cedola risk show
      cedola risk inventory opening.csv
      cedola risk hedge btp-future --dv01 -4200 --tenor 10Y
    """
)


def _option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text)


def _money(field: str) -> Any:
    from cedola_cli.cells import grouped

    return lambda message: grouped(getattr(message, field))


@app.command()
@connected
def show(session: Session) -> None:
    """Show each position's cost, profit and DV01, and their sums by maturity.

    DV01 is what you gain when yields fall by a basis point. P&L is on clean prices, with no carry.

    Example:
      cedola risk show
    """
    from cedola import v1
    from cedola_cli.desk_narration import hedge_terms

    risk = session.call(v1.GetRiskRequest(), v1.GetRiskResponse)
    if session.json:
        output.print_json(risk)
        return
    bonds = {
        "ISIN": "isin",
        "Bond": "description",
        "Nominal": "quantity",
        "Cost": "average_cost",
        "Mark": "mark_price",
        "From": "mark_source",
        "Day P&L": _money("day_pnl"),
        "Realised": _money("realised_pnl"),
        "Unrealised": _money("unrealised_pnl"),
        "DV01": _money("dv01"),
        "Ccy": "currency",
    }
    session.table(risk.bonds, bonds, "No positions.")
    sums = {
        "Ccy": "currency",
        "Maturity": lambda total: total.bucket or "all",
        "Nominal": "quantity",
        "Value": _money("market_value"),
        "Day P&L": _money("day_pnl"),
        "DV01": _money("dv01"),
        "Of which hedges": _money("hedge_dv01"),
    }
    if risk.totals:
        output.say()
        session.table(sorted([*risk.buckets, *risk.totals], key=lambda it: it.currency), sums)
        output.say("P&L is on clean prices. It has no carry: coupons and funding are left out.")
    if risk.hedges:
        output.say()
        session.table(risk.hedges, {"Hedge": "hedge_id", "": hedge_terms})
    if incomplete := [isin for total in risk.totals for isin in total.incomplete_isins]:
        output.warn(f"The sums lack the figures that are blank in {', '.join(incomplete)}")


@app.command()
@connected
def inventory(
    session: Session,
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="With ISIN, Nominal and Average cost.")
    ] = None,
    isin: OnlyIsin = "",
    nominal: Annotated[str, _option("--nominal", "QUANTITY", "Below 0 if short.")] = "",
    cost: Annotated[str, _option("--cost", "PRICE", "The average. [default: last close]")] = "",
    column: Columns = None,
    unit: Units = None,
    decimal: Mark = None,
    sheet: SheetName = "",
) -> None:
    """Say what you held before today's first trade or, after the close, what you hold now.

    The venue carries it forward from day to day. Bonds that you leave out stay as they are.

    Examples:
      cedola risk inventory opening.xlsx
      cedola risk inventory --isin IT0005607970 --nominal -2m --cost 99.80
    """
    from cedola import v1
    from cedola.bondlists.holding_list import HOLDING_HEADERS, read_holdings

    if bool(isin or nominal or cost) if file else not (isin and nominal):
        raise CedolaError("give a file, or else --isin and --nominal")
    if file:
        options = table_options(HOLDING_HEADERS, column, unit, decimal, None, sheet)
        table = read_holdings(*desk_files.contents(file), options)
        session.prefer("dealer")
        desk_files.listed_terms(session, table)
        desk_files.insist_on_whole(file, table)
        holdings = list(table.items.values())
    else:
        cost = cost and arguments.decimal(cost, "--cost")
        holdings = [v1.Holding(isin=isin, quantity=_signed(nominal), average_cost=cost)]
    session.submit(v1.SetInventoryRequest(holdings=holdings))


@app.command()
@connected
def hedge(
    session: Session,
    name: Annotated[str, typer.Argument(metavar="NAME", help="It replaces any of that name.")],
    isin: Annotated[
        str, _option("--isin", "ISIN", "A listed bond that you traded elsewhere.")
    ] = "",
    nominal: Annotated[str, _option("--nominal", "QUANTITY", "Below 0 if you sold.")] = "",
    price: Annotated[str, _option("--price", "PRICE", "Clean.")] = "",
    dv01: Annotated[str, _option("--dv01", "AMOUNT", "Or a future's or a swap's DV01.")] = "",
    tenor: Annotated[str, _option("--tenor", "TENOR", "The maturity that it hedges.")] = "",
    currency: Annotated[str, _option("--currency", "CODE", "Of the DV01.")] = "EUR",
    remove: Annotated[bool, typer.Option("--remove", help="Remove it.")] = False,
) -> None:
    """Record a hedge that you made outside the venue. It is neither published nor settled.

    Examples:
      cedola risk hedge mts-1 --isin IT0005607970 --nominal -5m --price 100.02
      cedola risk hedge btp-future --dv01 -4200 --tenor 10Y
      cedola risk hedge btp-future --remove
    """
    from cedola import v1

    forms = (isin, nominal, price), (dv01, tenor), (remove,)
    if [all(form) for form in forms if any(form)] != [True]:
        raise CedolaError("give --isin, --nominal and --price; or --dv01 and --tenor; or --remove")
    given = v1.Hedge(hedge_id=name)
    if isin:
        given.bond.isin, given.bond.quantity = arguments.isin(isin), _signed(nominal)
        given.bond.price = arguments.decimal(price, "--price")
    elif dv01:
        given.rate.dv01, given.rate.tenor = arguments.decimal(dv01, "--dv01"), tenor.upper()
        given.rate.currency = currency.upper()
    session.submit(v1.SetHedgeRequest(hedge=given))


def _signed(nominal: str) -> int:
    size = arguments.quantity(nominal.removeprefix("-"), "--nominal")
    return -size if nominal.startswith("-") else size
