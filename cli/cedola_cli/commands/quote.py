"""`cedola quote` and `cedola positions`."""

from collections.abc import Callable
from typing import Annotated, Any

import typer

from cedola.errors import CedolaError
from cedola_cli import arguments, doubts
from cedola_cli.arguments import COUNT_MAX, Isin, Until
from cedola_cli.commands.quote_load import load
from cedola_cli.doubts import Yes
from cedola_cli.session import Session, connected

app = typer.Typer(
    help="""Set, withdraw and list a dealer's firm quotes.

    Examples:
      cedola quote set IT0005607970 --bid 500k@102.10 --ask 500k@102.16
      cedola quote load quotes.xlsx
      cedola quote withdraw --all
    """
)
app.command()(load)


def _side(name: str) -> Any:
    return typer.Option(
        name, metavar="QUANTITY@PRICE", help="Up to five, best first. A price with % is a yield."
    )


@app.command("set")
@connected
def set_(
    session: Session,
    isin: Isin,
    bids: Annotated[list[str] | None, _side("--bid")] = None,
    asks: Annotated[list[str] | None, _side("--ask")] = None,
    until: Until = "",
    max_trades: Annotated[
        int, typer.Option(min=0, max=COUNT_MAX, help="Withdraw it after this many trades.")
    ] = 0,
    yes: Yes = False,
) -> None:
    """Replace your quote in one bond, whole.

    It warns of a doubtful price and, at a terminal, asks before it sends one.

    Examples:
      cedola quote set IT0005607970 --bid 500k@102.10 --ask 500k@102.16
      cedola quote set IT0005607970 --bid 1m@102.10 --bid 2m@102.05 --until 15:30
      cedola quote set IT0005607970 --bid 500k@3.95% --ask 500k@3.93%
    """
    from cedola import v1

    if not bids and not asks:
        raise CedolaError("give a --bid or an --ask; `cedola quote withdraw` removes a quote")
    request = v1.SetQuoteRequest(
        isin=isin,
        bids=[arguments.level(text, "--bid") for text in bids or ()],
        asks=[arguments.level(text, "--ask") for text in asks or ()],
        expire_time=session.instant(until, "--until"),
        max_trades=max_trades,
    )
    doubts.check(session, v1.PreviewPricesRequest(quotes=[request]), yes)
    session.submit(request)


@app.command()
@connected
def withdraw(
    session: Session,
    isins: Annotated[list[str] | None, typer.Argument(metavar="ISIN", help="The bonds.")] = None,
    everything: Annotated[bool, typer.Option("--all", help="Every quote of yours.")] = False,
) -> None:
    """Withdraw your quotes, and stop their rows of the sheet. It never asks first.

    Examples:
      cedola quote withdraw IT0005607970
      cedola quote withdraw --all
    """
    from cedola import v1

    if bool(isins) == everything:
        raise CedolaError("name the bonds whose quotes to withdraw, or give --all")
    outcome = session.submit(v1.WithdrawQuotesRequest(isins=map(arguments.isin, isins or ())))
    gone = [isin for event in outcome.events for isin in event.quotes_withdrawn.isins]
    doubts.warn_of_close(session, gone)


@app.command("list")
@connected
def list_(session: Session) -> None:
    """List your quotes, with what is left of each level.

    Example:
      cedola quote list
    """
    from cedola import v1
    from cedola_cli.bond_names import bond_names
    from cedola_cli.narration import levels

    session.prefer("dealer")
    names = bond_names(session)
    session.table(
        session.items(v1.ListQuotesRequest(), v1.QuoteSet),
        {
            "ISIN": "isin",
            "Bids": lambda quote: levels(quote.bids),
            "Asks": lambda quote: levels(quote.asks),
            "Until": "expire_time",
            "Bond": lambda quote: names.get(quote.isin, ""),
        },
        "No quotes.",
    )


@connected
def positions(session: Session) -> None:
    """List what you have bought and sold since the venue began, cancelled trades left out.

    For a dealer, Held and the figures after it count its opening inventory and hedges too.

    Example:
      cedola positions --json
    """
    from cedola import v1
    from cedola_cli.bond_names import bond_names
    from cedola_cli.cells import grouped
    from cedola_cli.commands.order import list_member_positions

    session.prefer("dealer", "member")
    if session.status().caller.role == v1.ROLE_MEMBER:
        list_member_positions(session)
        return
    rows = {it.isin: it for it in session.items(v1.ListPositionsRequest(), v1.Position)}
    risk = [] if session.json else session.call(v1.GetRiskRequest(), v1.GetRiskResponse).bonds
    held, names = {bond.isin: bond for bond in risk}, bond_names(session)
    for isin, bond in held.items():
        rows.setdefault(isin, v1.Position(isin=isin, currency=bond.currency))

    def figure(field: str) -> Callable[[v1.Position], str]:
        return lambda row: grouped(getattr(held.get(row.isin, v1.BondRisk()), field))

    session.table(
        [row for _, row in sorted(rows.items())],
        {
            "ISIN": "isin",
            "Bought": "bought_quantity",
            "Sold": "sold_quantity",
            "Net": "net_quantity",
            "Net cash": "net_cash",
            "Currency": "currency",
            "Held": figure("quantity"),
            "Cost": figure("average_cost"),
            "Day P&L (no carry)": figure("day_pnl"),
            "DV01": figure("dv01"),
            "Bond": lambda row: names.get(row.isin, ""),
        },
        "No positions.",
    )
