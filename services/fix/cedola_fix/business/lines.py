"""The lines of a blotter: what FIX needs to say, and events leave out."""

from dataclasses import dataclass, field
from typing import ClassVar

from cedola_fix.store.blotter import Page
from cedola_fix.wire.messages import Message
from cedola_fix.wire.parsing import parse


@dataclass
class Order:
    """By its first ClOrdID. Sides, statuses and the like are in FIX's codes."""

    LETTER: ClassVar = "o"
    order_id: str
    first_id: str
    client_order_id: str
    isin: str
    side: str
    quantity: int
    """As the engine has it, which counts fills that were cancelled."""
    price: str = ""
    leaves: int = 0
    status: str = "0"
    time_in_force: str = ""
    account: str = ""
    filled: int = 0
    busted: int = 0
    """The cancelled fills that OrderQty(38) no longer counts."""
    turnover: str = "0"
    """Price in millionths times nominal. As text, because it can outgrow 64 bits."""

    @property
    def was_refused(self) -> bool:
        return self.status == "8"


@dataclass
class Alias:
    """By the ClOrdID of a replacement or a cancel."""

    LETTER: ClassVar = "a"
    first_id: str
    is_replacement: bool = False


@dataclass
class Fill:
    """By its trade's number."""

    LETTER: ClassVar = "f"
    exec_id: str
    """Of its latest report."""
    order_id: str
    client_order_id: str
    response_id: str = ""
    account: str = ""
    allocation_id: str = ""
    allocation_report_id: str = ""


@dataclass
class Execution:
    """By the ExecID of a fill or its correction."""

    LETTER: ClassVar = "x"
    trade_id: int
    isin: str


@dataclass
class Quote:
    """A dealer's id for what it last quoted: by bond, or by the number of a published answer."""

    LETTER: ClassVar = "q"
    quote_id: str


@dataclass
class MassQuote:
    """The one that is being reported, under an empty key."""

    LETTER: ClassVar = "m"
    quote_id: str = ""
    message: str = ""
    quote_count: int = 0
    _asked: Message | None = None
    """Not stored. It saves reading a large message twice."""

    @classmethod
    def of(cls, quote_id: str, asked: Message | None, quote_count: int) -> "MassQuote":
        if not (asked and asked.raw):  # A `Note` of one lacks its entries.
            return cls(quote_id, "", quote_count)
        return cls(quote_id, asked.raw.decode("latin-1"), quote_count, asked)

    @property
    def asked(self) -> Message | None:
        return self._asked or parse(self.message.encode("latin-1"))


@dataclass
class Leg:
    isin: str
    side: str
    """The member's."""
    quantity: int
    price: str = ""


@dataclass
class Negotiation:
    """A request for quote as one party sees it, by the member and its `rfq_id`."""

    LETTER: ClassVar = "n"
    member_id: str
    rfq_id: str
    venue_id: str
    """The member's QuoteID(117) for the request, or the dealer's QuoteReqID(131)."""
    legs: list[Leg]
    strategy: str
    currency: str
    settlement_date: str
    account: str = ""
    client_order_id: str = ""
    is_open: bool = True
    filled: int = 0
    quote_ids: dict[str, str] = field(default_factory=dict)
    """Of the answers that stand, by dealer."""
    accepted: list[Leg] = field(default_factory=list)
    """While a last look waits."""
    order_id: str = ""
    response_id: str = ""
    """These two are of the latest acceptance."""
    counter_id: str = ""
    """The `request_id` of a dealer's counter, between its two events."""

    def __post_init__(self) -> None:
        self.legs, self.accepted = _legs(self.legs), _legs(self.accepted)

    @property
    def key(self) -> str:
        return negotiation_key(self.member_id, self.rfq_id)


@dataclass
class Handle:
    """By an id that the venue made: a request, an answer to it, or an acceptance."""

    LETTER: ClassVar = "h"
    negotiation: str
    dealer_id: str = ""
    version: int = 0
    legs: list[Leg] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.legs = _legs(self.legs)


@dataclass
class Note:
    """What reports repeat of the message behind a command, by its id. The drop copy reads it."""

    LETTER: ClassVar = "c"
    fields: dict[str, str]
    body_digest: str = ""


def _legs(legs: list[Leg]) -> list[Leg]:
    """They come out of the file as dictionaries."""
    return [Leg(**leg) if isinstance(leg, dict) else leg for leg in legs]


def negotiation_key(member_id: str, rfq_id: str) -> str:
    return f"{member_id} {rfq_id}"


def find_order(page: Page, client_order_id: str) -> Order | None:
    """By any of the ids that it has had."""
    order = page.get(Order, client_order_id)
    if order and not order.was_refused:
        return order
    # An order refused overnight may be on this page, though its id is free again today.
    alias = page.get(Alias, client_order_id)
    if alias and (alias.is_replacement or not order):
        return page.get(Order, alias.first_id)
    return order


def find_negotiation(page: Page, venue_id: str) -> tuple[Negotiation, Handle] | None:
    handle = page.get(Handle, venue_id)
    negotiation = page.get(Negotiation, handle.negotiation) if handle else None
    return (negotiation, handle) if negotiation and handle else None
