"""MassQuote (i): a bond's entries, in order, are its levels (rule Q7)."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from cedola import v1
from cedola_fix.business import reading, writing
from cedola_fix.business.lines import MassQuote, Quote
from cedola_fix.business.quotes import (
    ACCEPTED,
    BID,
    FIRM,
    OFFER,
    REJECTED,
    level,
    quote_id_of,
    wants_acceptances,
)
from cedola_fix.business.registry import Heard, Refused, Today, reports, takes
from cedola_fix.wire import tags
from cedola_fix.wire.messages import Fields, Message, Outgoing, Pairs

_OTHER = 99
_REASONS_MAX = 100
_MASS_QUOTE = reading.Honoured((), {tags.QuoteType: FIRM})
_ENTRY = reading.Honoured((tags.SettlDate, tags.SettlDate2, tags.NoLegs))


class Entry(NamedTuple):
    quote_set: Fields
    fields: Fields


def _by_bond(message: Message) -> list[list[Entry]]:
    """In the order of the command's quotes."""
    bonds = defaultdict[str, list[Entry]](list)
    for quote_set in message.group(tags.NoQuoteSets):
        for fields in quote_set.group(tags.NoQuoteEntries):
            name = fields.get(tags.SecurityID) or fields.get(tags.Symbol, "")
            bonds[name].append(Entry(quote_set, fields))
    return list(bonds.values())


def refuse_mass_quote(heard: Heard, asked: Message, refused: Refused) -> Iterator[Outgoing]:
    listed = _listed([entry for entries in _by_bond(asked) for entry in entries])
    yield _acknowledgement(asked[tags.QuoteID], REJECTED, str(refused), listed)


@takes("i", v1.ROLE_DEALER, tags.QuoteID, refuse_mass_quote)
def mass_quote(today: Today, message: Message) -> v1.Command:
    _MASS_QUOTE.check(message)
    command = v1.Command(mass_quote=v1.MassQuoteRequest())
    for entries in _by_bond(message):
        try:
            command.mass_quote.quotes.append(_quote(message, entries))
        except Refused:
            command.mass_quote.quotes.add()  # Which the engine refuses, and the rest stand.
    return command


def _quote(message: Message, entries: list[Entry]) -> v1.SetQuoteRequest:
    quote, ends = v1.SetQuoteRequest(), list[str]()
    for quote_set, fields in entries:
        _ENTRY.check(fields)
        quote.isin = reading.bond(fields)
        for levels, side, usual_size in (
            (quote.bids, BID, tags.DefBidSize),
            (quote.asks, OFFER, tags.DefOfferSize),
        ):
            if (given := level(fields, side)) is not None:
                if side[1] not in fields and usual_size in message:
                    given.quantity = reading.quantity(message, usual_size)
                levels.append(given)
        if end := fields.get(tags.ValidUntilTime) or quote_set.get(tags.QuoteSetValidUntilTime):
            ends.append(end)
    if ends:  # A quote expires whole, and no level may outlive its own time.
        quote.expire_time.CopyFrom(reading.instant(min(ends)))
    return quote


@reports(v1.MassQuoteReceived)
def received(heard: Heard, receipt: v1.MassQuoteReceived) -> list[Outgoing]:
    heard.page.put("", MassQuote.of(quote_id_of(heard), heard.asked, receipt.quote_count))
    return []


@reports(v1.MassQuoteSet)
def quotes_set(heard: Heard, quotes: v1.MassQuoteSet) -> Iterator[Outgoing]:
    """With no mass quote under way, they come from the dealer's sheet (rule Q9)."""
    quote_id = _current(heard).quote_id
    line = Quote(quote_id or heard.id)
    for isin in quotes.isins:
        heard.page.put(isin, line)
    if not quote_id:
        yield _acknowledgement(heard.id, ACCEPTED, "", [])


@reports(v1.MassQuoteAcknowledged)
def acknowledged(heard: Heard, result: v1.MassQuoteAcknowledged) -> Iterator[Outgoing]:
    current = _current(heard)
    heard.page.put("", MassQuote())
    asked = current.asked
    if not result.refusals:
        if wants_acceptances(asked):
            yield _acknowledgement(current.quote_id, ACCEPTED, "", [])
        return
    refusals = _refusals(asked, result) if asked else _refusals_by_grpc(result)
    reasons = [
        f"{refused} ({entries[0].fields[tags.QuoteEntryID]})" for entries, refused in refusals
    ]
    if (more := len(reasons) - _REASONS_MAX) > 0:
        reasons[_REASONS_MAX:] = [f"and {more} more"]
    status = REJECTED if len(refusals) == current.quote_count else ACCEPTED
    listed = _listed([entry for entries, _ in refusals for entry in entries])
    yield _acknowledgement(current.quote_id, status, "; ".join(reasons), listed)


def _current(heard: Heard) -> MassQuote:
    return heard.page.get(MassQuote, "") or MassQuote()


def _refusals(
    asked: Message, result: v1.MassQuoteAcknowledged
) -> list[tuple[list[Entry], Refused]]:
    bonds, refusals = _by_bond(asked), []
    for refusal in result.refusals:
        entries = bonds[refusal.index]
        try:
            _quote(asked, entries)
            refusals.append((entries, Refused.of(refusal)))
        except Refused as by_gateway:
            refusals.append((entries, by_gateway))
    return refusals


def _refusals_by_grpc(result: v1.MassQuoteAcknowledged) -> list[tuple[list[Entry], Refused]]:
    """Its entries have no ids but their places."""
    quote_set = Fields({tags.QuoteSetID: "1"})
    return [
        (
            [Entry(quote_set, Fields({tags.QuoteEntryID: str(it.index), tags.Symbol: it.isin}))],
            Refused.of(it),
        )
        for it in result.refusals
    ]


def _listed(refused: list[Entry]) -> Pairs:
    sets = defaultdict[str, list[Pairs]](list)
    for quote_set, fields in refused:
        sets[quote_set[tags.QuoteSetID]].append(
            [
                (tags.QuoteEntryID, fields[tags.QuoteEntryID]),
                *writing.bond_as_named(fields),
                (tags.QuoteEntryRejectReason, _OTHER),
            ]
        )
    return writing.group(
        tags.NoQuoteSets,
        [
            [
                (tags.QuoteSetID, set_id),
                (tags.TotNoQuoteEntries, len(entries)),
                *writing.group(tags.NoQuoteEntries, entries),
            ]
            for set_id, entries in sets.items()
        ],
    )


def _acknowledgement(quote_id: str, status: int, text: str, listed: Pairs) -> Outgoing:
    return "b", [(tags.QuoteID, quote_id), (tags.QuoteStatus, status), (tags.Text, text), *listed]
