"""Turns the journal into the public feed. It does no I/O and reads no clock.

Frames are numbered entry by entry, so every process gives a frame the same sequence however it
batched its reads. An event that the public may not see takes no number.
"""

from collections import deque
from collections.abc import Callable, Iterable
from typing import Any, get_args

import orjson

from cedola import v1
from cedola.instants import MINUTE, Instant
from cedola.market.state.entries import EVENT_KINDS, timed_events_in
from cedola.market.state.section import copied
from cedola.trades import shown_quantity
from cedola_marketdata.apa_queue import Step
from cedola_marketdata.books import BookFrame
from cedola_marketdata.changes import Changes
from cedola_marketdata.frames import (
    Bulletin,
    Fields,
    Frame,
    enum_words,
    format_instant,
    format_timestamp,
)
from cedola_marketdata.prints import Printer
from cedola_marketdata.state import PublicState

NOTICES_KEPT = 50

_LONGEST_DEFERRAL = 4 * 7 * 24 * 60 * MINUTE
_SIDES = enum_words(v1.Side.items())


class Publisher:
    _printer: Printer

    def __init__(self) -> None:
        self.state = PublicState()
        self.sequence = 0
        self.books: dict[str, BookFrame] = {}
        self.notices: deque[Bulletin] = deque(maxlen=NOTICES_KEPT)
        self.answers: dict[int, Bulletin] = {}
        """Those that are live."""
        self.numbers_hidden_until: Instant = 0
        """Until then, a trade deferred under an earlier rulebook may still be waiting."""
        self.changes = Changes()
        self._frames: list[Frame] = []
        self._first_format = False
        """The entry is of release 0.1.0, which left its prints to the daily file."""
        self._changed_books: dict[str, Instant] = {}
        self._charted_minutes: dict[str, int] = {}
        handlers: dict[Any, Callable[[Any, Instant], None]] = {
            v1.Trade: self._traded,
            v1.TradePublished: self._released,
            v1.TradeCancelled: self._cancelled,
            v1.TradeCorrected: self._corrected,
            v1.QuoteSet: self._priced,
            v1.IndicativePriceSet: self._priced,
            v1.CompositeMidSet: self._priced,
            v1.MassQuoteSet: self._many_priced,
            v1.QuotesWithdrawn: self._many_priced,
            v1.InstrumentAdmitted: self._listed,
            v1.InstrumentAmended: self._listed,
            v1.RatesLoaded: self._bond_changed,
            v1.StandingChanged: self._bond_changed,
            v1.StatisticsRestated: self._bond_changed,
            v1.ReferencePriceSet: self._bond_changed,
            v1.ClosingPrice: self._closed,
            v1.ClosingPriceMissing: self._closed,
            v1.QuotingMeasured: self._measured,
            v1.SessionChanged: self._session_changed,
            v1.RulebookAdopted: self._rulebook_adopted,
            v1.Notice: self._announced,
            v1.AnswerPublished: self._answered,
            v1.ReportPublished: self._reported,
            **dict.fromkeys(get_args(Step), self._apa_step),
        }
        steps = {kind: list(appliers) for kind, appliers in self.state.appliers.items()}
        for body, handler in handlers.items():
            steps.setdefault(EVENT_KINDS[body], []).append(handler)
        self._steps = steps

    def apply(self, entry: v1.Entry) -> list[Frame]:
        """The entry's frames: prints and bulletins as they happened, then each changed book."""
        frames = self._frames = []
        steps_by_kind, self._first_format = self._steps, entry.format == 1
        for kind, event, now in timed_events_in(entry, steps_by_kind):
            body = getattr(event, kind)
            for step in steps_by_kind[kind]:
                step(body, now)
        if self._changed_books:
            self._publish_books()
        return frames

    def take_changes(self) -> Changes:
        changes, self.changes = self.changes, Changes()
        return changes

    def resume(self) -> None:
        """To be called once the state has been loaded from a checkpoint, or has new rules."""
        self._printer = Printer(self.state.venue, self.numbers_hidden_until)

    def _publish_books(self) -> None:
        changed, self._changed_books = self._changed_books, {}
        self.changes.isins.update(changed)
        state = self.state
        for isin, time in changed.items():
            self.sequence += 1
            book = self.books[isin] = BookFrame(self.sequence, isin, time, state)
            self._frames.append(book)
            minute = time // MINUTE
            if self._charted_minutes.get(isin) != minute and (
                mid := state.mid(state.listings[isin])
            ):
                self._charted_minutes[isin] = minute
                self.changes.mids.append((isin, minute * MINUTE, mid))

    def _bulletin(self, type: str, fields: Fields) -> Bulletin:
        self.sequence += 1
        bulletin = Bulletin.of(self.sequence, type, fields)
        self._frames.append(bulletin)
        self.changes.bulletins.append(bulletin)
        return bulletin

    def _print(self, trade: v1.Trade, now: Instant, flag: str = "", whole: bool = True) -> None:
        self.sequence += 1
        listed = not self.state.listings[trade.isin].instrument.unlisted
        printed = self._printer.print(
            self.sequence, trade, now, listed=listed, with_quantity=whole, flag=flag
        )
        self._frames.append(printed)
        changes = self.changes
        changes.prints.append(printed)
        if not (changes.first_for_apa or self._first_format):
            changes.first_for_apa = self.sequence

    def _print_public_part(
        self, record: v1.TradeRecord, trade: v1.Trade, now: Instant, flag: str = ""
    ) -> None:
        """As much of a trade as its deferral has let out so far (rule P16)."""
        if (quantity := shown_quantity(record)) is not None:
            self._print(trade, now, flag, whole=bool(quantity))

    def _traded(self, trade: v1.Trade, now: Instant) -> None:
        if not trade.HasField("deferral"):
            self._print(trade, now)
            self._changed_books[trade.isin] = now

    def _released(self, published: v1.TradePublished, now: Instant) -> None:
        if not published.record.cancelled:
            self._print_public_part(published.record, published.record.trade, now)

    def _cancelled(self, cancelled: v1.TradeCancelled, now: Instant) -> None:
        self._print_public_part(cancelled.record, cancelled.record.trade, now, "CANC")

    def _corrected(self, corrected: v1.TradeCorrected, now: Instant) -> None:
        self._print_public_part(corrected.record, corrected.original, now, "CANC")
        self._print_public_part(corrected.record, corrected.record.trade, now, "AMND")

    def _priced(self, prices: v1.QuoteSet, now: Instant) -> None:
        self._prices_changed([prices.isin], now)

    def _many_priced(self, prices: v1.MassQuoteSet | v1.QuotesWithdrawn, now: Instant) -> None:
        self._prices_changed(prices.isins[:], now)

    def _prices_changed(self, isins: Iterable[str], now: Instant) -> None:
        for isin in isins:
            if self.state.shows_prices(self.state.listings[isin]):
                self._changed_books[isin] = now
            else:
                self.changes.isins.add(isin)

    def _listed(self, listed: v1.InstrumentAdmitted, now: Instant) -> None:
        self._changed_books[listed.instrument.isin] = now

    def _bond_changed(self, change: v1.StandingChanged, now: Instant) -> None:
        self._changed_books[change.isin] = now

    def _closed(self, close: v1.ClosingPrice | v1.ClosingPriceMissing, now: Instant) -> None:
        price = close.price if isinstance(close, v1.ClosingPrice) else None
        self.changes.closes.append((close.isin, close.trade_date, price))
        self._changed_books[close.isin] = now
        self.state.closing_prices.pop(close.isin, None)
        if price and close.trade_date == self.state.venue.session.trade_date:
            self.state.closing_prices[close.isin] = price

    def _measured(self, measured: v1.QuotingMeasured, now: Instant) -> None:
        self.changes.isins.add(measured.isin)

    def _session_changed(self, changed: v1.SessionChanged, now: Instant) -> None:
        if changed.session.phase == v1.PHASE_PRE_OPEN:
            self.state.closing_prices.clear()
        self._bulletin("session", self.state.session_fields())
        self._changed_books.update(dict.fromkeys(sorted(self.state.listings.by_isin), now))

    def _rulebook_adopted(self, adopted: v1.RulebookAdopted, now: Instant) -> None:
        if self.sequence and self._printer.defers and not self._first_format:
            self.numbers_hidden_until = now + _LONGEST_DEFERRAL
        self.resume()
        self._bulletin("rulebook", self.state.rulebook_fields())

    def _announced(self, notice: v1.Notice, now: Instant) -> None:
        if notice.member_id:  # An act on a member goes to that member only (rule S8).
            return
        fields = {
            "time": format_instant(now),
            "topic": notice.topic,
            "text": notice.text,
            "isin": notice.isin or None,
        }
        self.notices.append(self._bulletin("notice", fields))

    def _answered(self, answer: v1.AnswerPublished, now: Instant) -> None:
        trades_left = answer.trades_left + answer.deferred_trades
        shown = self.answers.get(answer.published_answer_id)
        if (
            answer.deferred_trades
            and not answer.ended
            and shown
            and orjson.loads(shown.text)["trades_left"] == trades_left
        ):
            return  # Only a deferred trade has changed it (rule P16).
        legs = [
            {
                "isin": leg.isin,
                "side": _SIDES[leg.side],
                "price": leg.price,
                "quantity": leg.quantity,
            }
            for leg in answer.legs
        ]
        fields = {
            "time": format_instant(now),
            "answer_id": answer.published_answer_id,
            "isin": answer.legs[0].isin if len(legs) == 1 else None,
            "legs": legs,
            "category": answer.category or None,
            "settlement_date": answer.settlement_date or None,
            "expire_time": format_timestamp(answer.expire_time),
            "trades_left": trades_left,
            "ended": answer.ended,
        }
        self.answers[answer.published_answer_id] = self._bulletin("answer", fields)
        if answer.ended:
            del self.answers[answer.published_answer_id]

    def _reported(self, published: v1.ReportPublished, now: Instant) -> None:
        part = published.part
        self.changes.report_parts.append(copied(part))
        if part.part_number == part.part_count:
            fields = {"kind": part.kind, "period": part.period, "edition": part.edition}
            self._bulletin("report", fields)

    def _apa_step(self, step: Step, now: Instant) -> None:
        self.changes.apa_steps.append((copied(step), self.sequence))
