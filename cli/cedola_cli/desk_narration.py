"""The events of a dealer's desk in one line each, and requests as the dealer sees them."""

import shlex
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from cedola import v1
from cedola_cli.cells import cell, grouped, local_time

Lines: TypeAlias = Mapping[str, v1.SheetLine]
"""By ISIN, for the bonds' names and the dealer's quotes."""

_NAMED_MAX = 4
_STOP_CAUSES = {
    v1.STOP_CAUSE_WITHDRAWN: "you withdrew the quotes",
    v1.STOP_CAUSE_QUOTED_BY_HAND: "you quoted by hand",
    v1.STOP_CAUSE_STALE: "the prices went stale",
    v1.STOP_CAUSE_RESTART: "the quote service restarted",
    v1.STOP_CAUSE_CLOSE: "the market closed",
    v1.STOP_CAUSE_SUPERVISION: "of a halt, or an act on the bond or the dealer",
}


def bonds(isins: Sequence[str]) -> str:
    return ", ".join(isins) if len(isins) <= _NAMED_MAX else f"{len(isins):,} bonds"


def desk_sentence(fact: Any) -> str | None:
    match fact:
        case v1.MassQuoteReceived():
            return f"Mass quote received, with quotes: {fact.quote_count:,}"
        case v1.MassQuoteSet():
            return f"Quotes set in {bonds(fact.isins)}"
        case v1.MassQuoteAcknowledged():
            return _refusals(fact.refusals) or "The mass quote was accepted whole"
        case v1.IndicativePriceSet():
            sides = {"bid": fact.bid.price, "ask": fact.ask.price}
            shown = ", ".join(f"{side} {price}" for side, price in sides.items() if price)
            return f"Indicative prices in {fact.isin}: {shown or 'removed'}"
        case v1.BandWarning():
            if fact.text:
                return f"Warning, {fact.isin}: {fact.text}"
            return f"The quote in {fact.isin} is inside the bands again"
        case v1.SheetSent():
            return f"The sheet was sent, at version {fact.version}"
        case v1.SheetChanged():
            return f"The sheet changed: {_change(fact.change)}"
        case v1.SheetStopped():
            why = _STOP_CAUSES.get(fact.cause) or cell(fact, "cause")
            return f"The sheet has stopped pricing {bonds(fact.isins)}, because {why}"
        case v1.SheetQuotesJudged():
            back = bonds(fact.mended_isins)
            said = _refusals(fact.refusals), back and f"Quoted again from the sheet: {back}"
            return ". ".join(filter(None, said)) or "No quote was refused"
        case v1.InventorySet():
            return f"Inventory set. Bonds in it: {fact.bond_count:,}"
        case v1.HoldingsSet():
            when = "after the close" if fact.after_close else "at the start of the day"
            return f"Holdings {when} are on record for {bonds([it.isin for it in fact.holdings])}"
        case v1.HedgeSet():
            return f"Hedge {fact.hedge.hedge_id}: {hedge_terms(fact.hedge)}"
    return None


def hedge_terms(hedge: v1.Hedge) -> str:
    bond, rate = hedge.bond, hedge.rate
    if hedge.HasField("bond"):
        verb = "bought" if bond.quantity > 0 else "sold"
        return f"{verb} {abs(bond.quantity):,} {bond.isin} at {bond.price}"
    if hedge.HasField("rate"):
        return f"DV01 of {rate.currency} {grouped(rate.dv01)} at {rate.tenor}"
    return "removed"


def _refusals(refusals: Sequence[v1.RefusedQuote]) -> str:
    named = [f"{it.isin or f'number {it.index + 1}'} ({it.text})" for it in refusals[:_NAMED_MAX]]
    more = f", and {len(refusals) - len(named):,} more" if len(refusals) > len(named) else ""
    return f"Quotes refused: {', '.join(named)}{more}" if named else ""


def _change(change: v1.SheetChange) -> str:
    parts = {
        "set": bonds([row.isin for row in change.rows]),
        "removed": bonds(change.removed_isins),
        "started": bonds(change.started_isins),
    }
    said = [f"{what} {done}" for done, what in parts.items() if what]
    for curve in change.curves:
        said.append(" ".join(["curve", *curve.name.split(), "set" if curve.points else "removed"]))
    return "; ".join(said + ["policy set"] * change.HasField("policy")) or "nothing"


def legs_of(fact: Any) -> Sequence[v1.Leg | v1.PricedLeg]:
    """Of an event that `request_sentence` tells. Any other has none."""
    match fact:
        case v1.RfqReceived():
            return fact.rfq.legs
        case v1.RfqAnswered() | v1.AnswerAccepted():
            return fact.answer.legs
        case v1.AnswerPublished():
            return fact.legs
    return ()


def request_sentence(fact: Any, lines: Lines) -> str | None:
    """On the wire a side is the member's, and a dealer who took it for its own would lose money."""
    match fact:
        case v1.RfqReceived(rfq=rfq):
            asked = f"{own_legs(rfq.legs, lines)}; dealers asked: {rfq.dealer_count}"
            return f"Request {rfq.rfq_id} from {rfq.member_id}: {asked}"
        case v1.RfqAnswered():
            return f"Request {fact.rfq_id}: {own_answer(fact.answer, lines)}"
        case v1.AnswerAccepted():
            accepted = f"Request {fact.rfq_id}: {fact.member_id} accepted"
            accepted += f", so {own_legs(fact.answer.legs, lines)}"
            if not fact.HasField("last_look"):
                return accepted
            deadline = local_time(fact.last_look.deadline_time, "%H:%M:%S")
            which = fact.member_id, fact.rfq_id
            command = shlex.join(
                ["last-look", *which, "confirm", f"--version={fact.answer.version}"]
            )
            return f"{accepted}. You have a last look until {deadline}: cedola rfq {command}"
        case v1.AnswerPublished():
            state = "is no longer public" if fact.ended else "is public"
            return f"Answer {fact.published_answer_id} {state}: {own_legs(fact.legs, {})}"
    return None


def own_answer(answer: v1.Answer, lines: Lines) -> str:
    firmness = "with a last look"
    if answer.HasField("live_until_time"):
        firmness = f"live until {local_time(answer.live_until_time, '%H:%M:%S')}"
    return f"version {answer.version}: {own_legs(answer.legs, lines)}, {firmness}"


def own_legs(legs: Sequence[v1.Leg | v1.PricedLeg], lines: Lines) -> str:
    return ", ".join(_own_leg(leg, lines.get(leg.isin)) for leg in legs)


def _own_leg(leg: v1.Leg | v1.PricedLeg, line: v1.SheetLine | None) -> str:
    text = f"you {'sell' if leg.side == v1.SIDE_BUY else 'buy'} {leg.quantity:,} {leg.isin}"
    if line is not None:
        text += f" {line.description}"
    if isinstance(leg, v1.PricedLeg):
        text += f" at {leg.price}"
    if line is None:
        return text
    if line.quoted_bid.price or line.quoted_ask.price:
        return f"{text} (your quote {line.quoted_bid.price or '-'}/{line.quoted_ask.price or '-'})"
    return f"{text} (your sheet {line.bid.price}/{line.ask.price})" if line.bid.price else text
