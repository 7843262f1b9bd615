"""`cedola rfq`: the dealer's side."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cedola.errors import CedolaError
from cedola_cli import arguments, doubts, output
from cedola_cli.arguments import COUNT_MAX, Isin, Nominal, Own, Reason, Settle
from cedola_cli.doubts import Yes
from cedola_cli.session import Session, connected

if TYPE_CHECKING:
    from google.protobuf.message import Message

    from cedola import v1
    from cedola_cli.cells import Columns

app = typer.Typer()

RfqId = Annotated[str, typer.Argument(metavar="REQUEST", help="The member's id for it.")]
Member = Annotated[str, typer.Argument(metavar="MEMBER", help="The member.")]
Smaller = Annotated[
    str, typer.Option("--quantity", metavar="QUANTITY", help="If less than was asked.")
]
Live = Annotated[
    int,
    typer.Option("--live", min=0, max=COUNT_MAX, help="Seconds it is firm. After, a last look."),
]
_PRICES = typer.Argument(metavar="PRICE", help="One for each leg.")


@app.command()
@connected
def answer(
    session: Session,
    member: Member,
    rfq_id: RfqId,
    prices: Annotated[list[str], _PRICES],
    quantity: Smaller = "",
    live: Live = 30,
    max_trades: Annotated[
        int, typer.Option(min=0, max=COUNT_MAX, help="How often it may trade, if it is published.")
    ] = 0,
    yes: Yes = False,
) -> None:
    """Dealer: answer a request, or revise your answer.

    It warns of a doubtful price and, at a terminal, asks before it sends one.

    Examples:
      cedola rfq answer bank-a r1 102.15
      cedola rfq answer bank-a r2 102.10 98.44 --live 0
    """
    from cedola import v1

    terms = _terms(prices, quantity, live)
    request = v1.AnswerRfqRequest(member_id=member, rfq_id=rfq_id, max_trades=max_trades, **terms)
    doubts.check(session, v1.PreviewPricesRequest(answer=request), yes)
    _submit(session, request)


@app.command()
@connected
def decline(session: Session, member: Member, rfq_id: RfqId, reason: Reason = "") -> None:
    """Dealer: decline a request.

    Example:
      cedola rfq decline bank-a r1 --reason "no inventory"
    """
    from cedola import v1

    session.submit(v1.DeclineRfqRequest(member_id=member, rfq_id=rfq_id, reason=reason))


@app.command("last-look")
@connected
def last_look(
    session: Session,
    member: Member,
    rfq_id: RfqId,
    decision: Annotated[
        str, typer.Argument(metavar="DECISION", help="confirm, refuse or counter.")
    ],
    prices: Annotated[list[str] | None, _PRICES] = None,
    quantity: Smaller = "",
    live: Live = 30,
    version: Annotated[
        int, typer.Option(min=0, max=COUNT_MAX, help="Only if this version of your answer waits.")
    ] = 0,
    yes: Yes = False,
) -> None:
    """Dealer: confirm, refuse or counter an acceptance.

    Examples:
      cedola rfq last-look bank-a r1 confirm
      cedola rfq last-look bank-a r1 counter 102.18
    """
    from cedola import v1
    from cedola.client import wire

    chosen = wire.choice(v1.LastLookDecision, decision, "decision")
    counters = chosen == v1.LAST_LOOK_DECISION_COUNTER
    if counters != bool(prices) or (quantity and not counters):
        raise CedolaError("a counter takes prices and may take a quantity; the others take neither")
    terms = _terms(prices, quantity, live) if prices else {}
    if counters:
        offer = v1.AnswerRfqRequest(member_id=member, rfq_id=rfq_id, **terms)
        doubts.check(session, v1.PreviewPricesRequest(answer=offer), yes)
    request = v1.DecideLastLookRequest(
        member_id=member, rfq_id=rfq_id, decision=chosen, answer_version=version, **terms
    )
    _submit(session, request)


@app.command()
@connected
def indicative(
    session: Session,
    isin: Isin,
    bid: Annotated[str, typer.Option(metavar="[QUANTITY@]PRICE", help="Where you would buy.")] = "",
    ask: Annotated[
        str, typer.Option(metavar="[QUANTITY@]PRICE", help="Where you would sell.")
    ] = "",
    anonymous: Annotated[bool, typer.Option("--anonymous", help="Without your name.")] = False,
) -> None:
    """Dealer: show prices that cannot be traded.

    With neither side, your prices are removed.

    Example:
      cedola rfq indicative IT0005607970 --bid 102.08 --ask 5m@102.18
    """
    from cedola import v1

    def level(text: str, option: str) -> v1.Level | None:
        return arguments.level(text if "@" in text else f"0@{text}", option) if text else None

    request = v1.SetIndicativePriceRequest(
        isin=isin, bid=level(bid, "--bid"), ask=level(ask, "--ask"), anonymous=anonymous
    )
    session.submit(request)


@app.command()
@connected
def record(
    session: Session,
    member: Member,
    side: Annotated[str, typer.Argument(metavar="SIDE", help="The member's: buy or sell.")],
    isin: Isin,
    quantity: Nominal,
    price: Annotated[str, typer.Argument(metavar="PRICE", help="Clean.")],
    via: Annotated[str, typer.Option(help="phone, mail or chat.")] = "phone",
    agreed: Annotated[
        str, typer.Option(metavar="TIME", help="When it was agreed, in Rome. [default: now]")
    ] = "",
    settle: Settle = "",
    own: Own = False,
    yes: Yes = False,
) -> None:
    """Dealer: record a trade agreed by phone, mail or chat.

    With --agreed, a trade of today's session can be recorded until midnight.

    Examples:
      cedola rfq record bank-a buy IT0005607970 2m 102.15 --via chat
      cedola rfq record bank-a sell IT0005607970 500k 102.05 --agreed 17:28:40
    """
    from cedola import v1
    from cedola.client import wire

    request = v1.RecordTradeRequest(
        member_id=member,
        side=wire.side(side.lower()),
        isin=isin,
        quantity=arguments.quantity(quantity),
        price=arguments.decimal(price),
        method=wire.choice(v1.TradeMethod, via, "--via"),
        account_type=wire.account("own" if own else "client"),
        settlement_date=settle and arguments.day(settle, "--settle"),
        agreement_time=session.instant(agreed, "--agreed"),
    )
    doubts.check(session, v1.PreviewPricesRequest(trade=request), yes)
    session.submit(request)


def list_requests(session: Session) -> None:
    from cedola import v1
    from cedola_cli.dealer_view import lines_for
    from cedola_cli.desk_narration import own_answer, own_legs

    rfqs = list(session.items(v1.ListDealerRfqsRequest(), v1.Rfq))
    connection = session.connection(v1.ListSheetRequest)
    lines = session.run(lines_for(connection, (leg for rfq in rfqs for leg in rfq.legs)))
    columns = request_columns(lambda legs: own_legs(legs, lines), lambda it: own_answer(it, {}))
    session.table(rfqs, columns, "No open requests.")


def request_columns(legs: Callable[[Any], str], answer: "Callable[[v1.Answer], str]") -> "Columns":
    return {
        "Member": "member_id",
        "Request": "rfq_id",
        "Legs": lambda rfq: legs(rfq.legs),
        "Lapses": "expire_time",
        "Answers": lambda rfq: "; ".join(map(answer, rfq.answers)),
        "": lambda rfq: "last look" if rfq.HasField("last_look") else "",
    }


def _submit(session: Session, request: "Message") -> None:
    """Prints the outcome from the dealer's seat."""
    from cedola_cli.dealer_view import narrate_to_dealer

    outcome = session.command(request)
    if session.json or outcome.duplicate or not outcome.events:
        session.outcome(outcome)
        return
    for event in outcome.events:
        output.say(session.run(narrate_to_dealer(session.connection(type(request)), event)))


def _terms(prices: list[str], quantity: str, live_s: int) -> dict[str, Any]:
    nominal = arguments.quantity(quantity, "--quantity") if quantity else None
    if nominal == 0:  # On the wire that would mean all of it.
        raise CedolaError("--quantity must be above 0; `cedola rfq decline` turns a request down")
    return {"prices": list(map(arguments.decimal, prices)), "quantity": nominal, "live_s": live_s}
