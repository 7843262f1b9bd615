"""One session's translation, in both directions (rules F2, F5 and F8)."""

import secrets
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time, timedelta
from hashlib import blake2b
from importlib import import_module
from itertools import count
from pkgutil import iter_modules

from cedola import v1
from cedola.instants import Instant, from_datetime, from_timestamp
from cedola.market.state.venue import Venue
from cedola_fix import business as package
from cedola_fix.business import reading
from cedola_fix.business.lines import Note, find_order
from cedola_fix.business.order_entry import answer_resent
from cedola_fix.business.registry import (
    DUPLICATE,
    INSTRUCTIONS,
    INVALID,
    TRANSLATORS,
    Heard,
    Refused,
    Today,
)
from cedola_fix.store.blotter import Blotter, Page
from cedola_fix.wire import tags
from cedola_fix.wire.dictionary import HEADER, named
from cedola_fix.wire.framing import TRAILER_BYTES
from cedola_fix.wire.messages import SOH, Message, Outgoing
from cedola_fix.wire.values import format_timestamp

# Importing a subject's module registers its functions.
for module in iter_modules(package.__path__, f"{package.__name__}."):
    import_module(module.name)

_ORDERS = frozenset("DG")
_IDS = frozenset(
    (
        *(tags.ClOrdID, tags.OrigClOrdID, tags.Account, tags.ExecID, tags.AllocID),
        *(tags.QuoteID, tags.QuoteReqID, tags.QuoteRespID, tags.Symbol, tags.SecurityID),
    )
)
_NOTED = _IDS | {
    *(tags.MsgType, tags.MsgSeqNum, tags.SendingTime, tags.SecurityIDSource, tags.Side),
    *(tags.OrderQty, tags.OrdType, tags.Price, tags.TimeInForce, tags.TradeDate),
    *(tags.QuoteResponseLevel, tags.QuoteCancelType, tags.MassCancelRequestType),
}
_RUN, _answers = secrets.token_hex(5), count(1)


def command_id(command: v1.Command, message: Message) -> str:
    """What the command's first event will carry as its `request_id`."""
    if message.type in _ORDERS:
        return message[tags.ClOrdID]
    found: str = getattr(command, command.WhichOneof("kind") or "").request_id
    return found


def is_outcome_of(event: v1.Event, message: Message) -> bool:
    """Given that their ids are the same. A command by gRPC may go by the id of an order."""
    if message.type == "D":
        return event.HasField("order_accepted") or event.rejected.HasField("order")
    if message.type == "G":
        return event.HasField("order_replaced") or event.rejected.HasField("replacement")
    return True


def start_of(day: date, venue: Venue) -> Instant:
    return from_datetime(datetime.combine(day, time.min, venue.zone))


class Translator:
    def __init__(
        self,
        member: v1.Member,
        venue: Venue,
        blotter: Blotter,
        notes: Blotter,
        restores: Sequence[tuple[int, str]],
    ) -> None:
        """`notes` is the trading session's blotter. A restore is the last sequence, and its id."""
        self._member_id, self._is_dealer = member.member_id, member.role == v1.ROLE_DEALER
        self._venue, self._blotter, self._notes = venue, blotter, notes
        self._restores = restores[::-1]
        self._day, self._day_start, self._day_end = "", 0, 0
        self._instant, self._when, self._page = 0, "", self.page

    @property
    def page(self) -> Page:
        return Page(self._blotter, self._venue.session.trade_date)

    def interpret(self, today: Today, message: Message, id_length_max: int) -> v1.Command:
        """The command, under an id that comes from the message alone. Raises `Refused`."""
        instruction, day = INSTRUCTIONS[message.type], today.page.day
        own_id = reading.own_id(message, instruction.id_tag)
        command = instruction.interpret(today, message)
        if message.type not in _ORDERS:
            # FIX ids are unique for a day and a type. The engine's are unique across both.
            digest = blake2b(f"{day} {message.type} {own_id}".encode(), digest_size=12)
            own_id = f"fix-{digest.hexdigest()}"
            getattr(command, command.WhichOneof("kind") or "").request_id = own_id
        elif tags.Account not in message:
            return command  # Its events will say all that it does.
        noted = {tag: message[tag] for tag in _NOTED.intersection(message)}
        for tag in _IDS.intersection(noted):
            if len(noted[tag]) > id_length_max:
                problem = f"is longer than the limit of {id_length_max} characters"
                raise Refused(INVALID, f"{named(tag)} {problem}")
        if self._recall(day, own_id) is None:
            self._notes.put(day, own_id, Note(noted, _body_digest(message)))
        return command

    def translate(self, event: v1.Event, asked: Message | None) -> Iterable[Outgoing]:
        """`asked` is the message that it answers, if the caller has that at hand."""
        kind = event.WhichOneof("kind") or ""
        if (translate := TRANSLATORS.get(kind)) is None:
            return ()
        if (instant := from_timestamp(event.time)) != self._instant:  # A batch's events share it.
            self._move_to(instant)
        page, event_id = self._page, str(sequence := event.sequence)
        for last, restore_id in self._restores:
            if sequence > last:
                event_id = f"{sequence}-{restore_id}"
                break
        heard = Heard(self._member_id, self._is_dealer, page, event_id, self._when, self._recall)
        if event.sender == self._member_id:
            heard.is_own, heard.request_id = True, event.request_id
            if asked and kind == "rejected" and self._is_repeat(event, page.day, asked):
                heard.asked = asked
                return _refusal(heard, asked, repeated(asked))
            if asked is None and (noted := self._recall(page.day, event.request_id)):
                asked = noted if is_outcome_of(event, noted) else None
            heard.asked = asked
        return translate(heard, getattr(event, kind))

    def without_event(self, asked: Message, now: Instant) -> Heard:
        answer_id, when = f"N{_RUN}-{next(_answers)}", format_timestamp(now)
        heard = Heard(self._member_id, self._is_dealer, self.page, answer_id, when, self._recall)
        heard.asked = asked
        return heard

    def refuse(
        self, asked: Message, request_id: str, refused: Refused, now: Instant
    ) -> Iterable[Outgoing]:
        """A refusal that made no event, and so leaves its id as it was."""
        heard = self.without_event(asked, now)
        noted = self._recall(heard.page.day, request_id)
        if noted and noted.items() <= asked.items():
            self._notes.put(heard.page.day, request_id, Note({}))
        if asked.type == "D" and _names_an_order(heard.page, asked[tags.ClOrdID]):
            refused = repeated(asked)  # Or its sender would take that order for dead.
        return _refusal(heard, asked, refused)

    def _is_repeat(self, event: v1.Event, day: str, asked: Message) -> bool:
        """The same message can make another command later, which the engine takes for a clash."""
        if event.rejected.reason != v1.REJECT_REASON_DUPLICATE_ID:
            return False
        first = self._notes.get(Note, day, event.request_id)
        if first is None or first.fields.items() <= asked.items():  # It is the first itself.
            return False
        return first.body_digest == _body_digest(asked)

    def _recall(self, day: str, request_id: str) -> Message | None:
        note = self._notes.get(Note, day, request_id) if request_id else None
        if not (note and note.fields):
            return None
        message = Message(note.fields)
        message.type = message[tags.MsgType]
        return message

    def _move_to(self, instant: Instant) -> None:
        """Reports do not say where a day starts. Before its pre-open, it is still the last one."""
        if not self._day_start <= instant < self._day_end:
            day = self._venue.local_date(instant)
            self._day, self._day_start = day.isoformat(), start_of(day, self._venue)
            self._day_end = start_of(day + timedelta(days=1), self._venue)
        self._page = Page(self._blotter, min(self._day, self._venue.session.trade_date))
        self._when = format_timestamp(instant)
        self._instant = instant if self._page.day == self._day else 0  # Or it may yet begin.


def _names_an_order(page: Page, client_order_id: str) -> bool:
    """A cancel's id finds its order too, but is free for a new one."""
    order = find_order(page, client_order_id)
    if order is None or order.was_refused:
        return False
    return client_order_id in (order.first_id, order.client_order_id)


def _body_digest(message: Message) -> str:
    first_tag = next(tag for tag in message if tag not in HEADER.tags)
    start = message.raw.find(f"{SOH}{first_tag}=".encode())
    return blake2b(message.raw[start:-TRAILER_BYTES], digest_size=8).hexdigest()


def _refusal(heard: Heard, asked: Message, refused: Refused) -> Iterable[Outgoing]:
    if refused.reason == DUPLICATE and asked.get(tags.PossResend) == "Y":
        return answer_resent(heard, asked) if asked.type in ("D", "F", "G") else ()
    if refused.reason == DUPLICATE and asked.get(tags.PossDupFlag) == "Y":
        return ()
    return INSTRUCTIONS[asked.type].refuse(heard, asked, refused)


def repeated(message: Message) -> Refused:
    """The engine found that it had decided this very command before."""
    id_tag = INSTRUCTIONS[message.type].id_tag
    return Refused(DUPLICATE, f"this {named(id_tag)} was already used today; choose a new one")
