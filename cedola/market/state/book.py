"""The dealers' firm quotes in one bond."""

from collections.abc import Iterable

from cedola import v1
from cedola.amounts import Price, format_price, parse_price
from cedola.instants import Instant, from_timestamp, to_timestamp
from cedola.mass_quotes import Levels


# These two are not dataclasses, whose `__init__` the compiled build would leave interpreted.
class Level:
    __slots__ = ("dealer_id", "price", "quantity")

    def __init__(self, price: Price, quantity: int, dealer_id: str) -> None:
        self.price = price
        self.quantity = quantity
        self.dealer_id = dealer_id


class Quote:
    """What is left of a quote. A level goes once it is used up."""

    __slots__ = ("asks", "bids", "expires", "trades_left")

    def __init__(self, bids: list[Level], asks: list[Level]) -> None:
        self.bids = bids
        self.asks = asks
        self.expires: Instant | None = None
        self.trades_left: int | None = None

    @staticmethod
    def of(message: v1.QuoteSet) -> "Quote":
        dealer_id = message.dealer_id
        quote = Quote(
            [Level(parse_price(bid.price), bid.quantity, dealer_id) for bid in message.bids[:]],
            [Level(parse_price(ask.price), ask.quantity, dealer_id) for ask in message.asks[:]],
        )
        quote.limit_to(message)
        return quote

    def limit_to(self, conditions: v1.QuoteSet | v1.QuoteConditions) -> None:
        self.trades_left = conditions.max_trades or None
        if conditions.HasField("expire_time"):
            self.expires = from_timestamp(conditions.expire_time)


class Book:
    def __init__(self) -> None:
        self.quotes: dict[str, Quote] = {}
        """By dealer, oldest first."""
        self.best_bid: Level | None = None
        self.best_ask: Level | None = None

    def facing(self, side: v1.Side.ValueType) -> Level | None:
        """The best level for a member on this side."""
        return self.best_ask if side == v1.SIDE_BUY else self.best_bid

    def set(self, dealer_id: str, quote: Quote) -> Quote | None:
        """Returns the quote that it replaces."""
        replaced = self.quotes.pop(dealer_id, None)
        self.quotes[dealer_id] = quote
        self._rank()
        return replaced

    def copy(self) -> "Book":
        book = Book()
        for dealer_id in self.quotes:
            book.set(dealer_id, Quote.of(self.remaining(dealer_id, "")))
        return book

    def withdraw(self, dealer_id: str) -> None:
        del self.quotes[dealer_id]
        self._rank()

    def fill(self, dealer_id: str, side: v1.Side.ValueType, quantity: int) -> None:
        quote = self.quotes[dealer_id]
        if quote.trades_left:
            quote.trades_left -= 1
        levels = quote.asks if side == v1.SIDE_BUY else quote.bids
        levels[0].quantity -= quantity
        if not levels[0].quantity:
            del levels[0]
            self._rank()

    def _rank(self) -> None:
        """Among dealers, price and then time (rule M3)."""
        bid = ask = None
        for quote in self.quotes.values():
            if quote.bids and (bid is None or quote.bids[0].price > bid.price):
                bid = quote.bids[0]
            if quote.asks and (ask is None or quote.asks[0].price < ask.price):
                ask = quote.asks[0]
        self.best_bid, self.best_ask = bid, ask

    def depth(self) -> tuple[Levels, Levels]:
        """Bids and asks, best first, with all dealers' quantities at one price added up."""
        bids: dict[Price, int] = {}
        asks: dict[Price, int] = {}
        for quote in self.quotes.values():
            for totals, levels in (bids, quote.bids), (asks, quote.asks):
                for level in levels:
                    totals[level.price] = totals.get(level.price, 0) + level.quantity
        return sorted(bids.items(), reverse=True), sorted(asks.items())

    def remaining(self, dealer_id: str, isin: str) -> v1.QuoteSet:
        quote = self.quotes[dealer_id]
        return v1.QuoteSet(
            dealer_id=dealer_id,
            isin=isin,
            bids=to_levels(quote.bids),
            asks=to_levels(quote.asks),
            expire_time=to_timestamp(quote.expires) if quote.expires else None,
            max_trades=quote.trades_left or 0,
        )


def to_levels(levels: Iterable[Level]) -> list[v1.Level]:
    return [v1.Level(price=format_price(level.price), quantity=level.quantity) for level in levels]
