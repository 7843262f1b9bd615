"""A sealed day less its orders and quotes: what a restore needs to bring the databases past it.

It is a ZIP file of:

    listing    the day's keys and deliveries, for the archive
    events/N   its trades and less common events, for the archive's small tables and for clearing
    feed/N     market data's checkpoints. The last has every bond, and the next day starts from it

All of it comes from the journal, so one that is lost, or in another form, is made again.
"""

import asyncio
from collections.abc import Iterator
from contextlib import closing
from itertools import chain, count, islice
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import orjson

from cedola import v1
from cedola.files.places import Fingerprint, NotAsSent, Place, chunks_of, fetch
from cedola.journal import records
from cedola_cli.recovery.points import Point, fetch_run, outline_name
from cedola_marketdata import schema
from cedola_marketdata.checkpoints import Checkpoint, publisher_of
from cedola_marketdata.publisher import Publisher
from cedola_operations.archive.catalogue import Listing
from cedola_operations.archive.day_file import DayFile
from cedola_operations.archive.days import Day
from cedola_operations.archive.records import entries_of

FORM = f"outline 1, journal {records.FORMAT}, feed {len(schema.MIGRATIONS)}".encode()

_EVENTS_AT_ONCE, _ROWS_AT_ONCE = 10_000, 50_000


class Outline:
    def __init__(self, path: Path, day: Day) -> None:
        self.path, self.day = path, day

    @property
    def fingerprint(self) -> Fingerprint:
        return Fingerprint.of(chunks_of(self.path))

    def listing(self) -> Listing:
        return Listing(self.day, *orjson.loads(next(self._parts("listing"))))

    def entries(self) -> Iterator[v1.Entry]:
        """One for each event."""
        for part in self._parts("events/"):
            yield from map(v1.Entry.FromString, v1.Records.FromString(part).records)

    def checkpoints(self) -> Iterator[Checkpoint]:
        return map(Checkpoint.from_bytes, self._parts("feed/"))

    def publisher(self) -> Publisher:
        """As the day left it."""
        last = Checkpoint.from_bytes(next(self._parts("feed/last")))
        return publisher_of(last.sections, last.bonds)

    def discard(self) -> None:
        self.path.unlink()

    def _parts(self, prefix: str) -> Iterator[bytes]:
        with ZipFile(self.path) as packed:
            yield from (packed.read(it) for it in packed.namelist() if it.startswith(prefix))


def fetch_outline(place: Place, point: Point, day: Day, scratch: Path) -> Outline | None:
    """None if the place has none that can be used."""
    if not (known := point.outlines.get(day.last_hash)):
        return None
    try:
        fetch(place, outline_name(day, known), known, path := _path(day, scratch))
    except NotAsSent:
        return None
    with ZipFile(path) as packed:
        return Outline(path, day) if packed.comment == FORM else None


async def outline_from_place(
    place: Place, point: Point, day: Day, before: Outline | None, scratch: Path
) -> Outline:
    with closing(await asyncio.to_thread(fetch_run, place, point, day, scratch)) as file:
        file.path.unlink()
        return await make_outline(file, before, scratch)


async def make_outline(file: DayFile, before: Outline | None, scratch: Path) -> Outline:
    """`before` is that of the day before, unless this is the first."""
    publisher = before.publisher() if before else Publisher()
    with ZipFile(path := _path(file.day, scratch), "w") as packed:

        def put(name: str, data: bytes) -> None:
            packed.writestr(ZipInfo(name), data, ZIP_DEFLATED)

        packed.comment, numbers, entries = FORM, count(), _outline_entries(file)
        put("listing", orjson.dumps(Listing.of(file)[1:]))
        while some := [it.SerializeToString() for it in islice(entries, _EVENTS_AT_ONCE)]:
            put(f"events/{next(numbers)}", v1.Records(records=some).SerializeToString())
        for body in entries_of(file):
            publisher.apply(v1.Entry.FromString(body))
            publisher.changes.mids.clear()
            if publisher.changes.row_count > _ROWS_AT_ONCE:
                put(f"feed/{next(numbers)}", Checkpoint.of(publisher).to_bytes())
            await asyncio.sleep(0)  # For a signal to stop it.
        publisher.changes.isins.update(publisher.books)
        put("feed/last", Checkpoint.of(publisher).to_bytes())
    return Outline(path, file.day)


def _outline_entries(file: DayFile) -> Iterator[v1.Entry]:
    """They end with one that has only the time of the day's last event, which tells the date."""
    [(last, event)] = file.events([file.day.end_sequence - 1])
    events = chain(file.outline(), [(last, v1.Event(time=event.time))])
    return (v1.Entry(first_sequence=at, events=[it]) for at, it in events)


def _path(day: Day, scratch: Path) -> Path:
    return scratch / f"{day.end_entry}.outline"
