"""Keeps a place's old files sound: some are read again each night, and what is lost is replaced."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from pathlib import Path

from cedola.files.places import Fingerprint, NotAsSent, Place, PlaceFailed, fetch, send
from cedola_cli.recovery.outlines import Outline, fetch_outline, make_outline, outline_from_place
from cedola_cli.recovery.points import FILES, OUTLINES, Point, outline_name
from cedola_cli.recovery.progress import Progress
from cedola_operations.archive.day_file import DayDamaged, DayFile
from cedola_operations.archive.days import Day

RECHECKED_DAYS = 20
"""Reading one costs a small part of replaying the new one, and five years take about a quarter."""


class Recheck:
    """Reads the files of the next days in turn, and any day that was last found altered."""

    def __init__(self, place: Place, last: Point, count: int, with_recent: bool) -> None:
        start = bisect_right(last.days, last.rechecked_date, key=lambda it: it.trade_date)
        self.days = (last.days[start:] + last.days[:start])[:count]
        self.last_date = self.days[-1].trade_date if self.days else last.rechecked_date
        runs = [it for it in last.days if it.name in last.altered_days] + self.days
        files = {last.name_of(it): it.fingerprint for it in runs + last.recent * with_recent}
        files |= self._companions(last)
        self.altered: list[str] = []
        """Names in the place."""
        self.faults: list[str] = []
        progress = Progress("Reading old files again", len(files))
        for done, (name, known) in enumerate(files.items(), 1):
            try:
                fetch(place, name, known)
            except NotAsSent:
                self.altered += [name] * (place.size(name) is not None)
            except PlaceFailed as error:  # What is new may still get through.
                self.faults.append(f"{place}/{name} could not be read again: {error}")
                self.days, self.last_date = [], last.rechecked_date
                break
            progress.reach(done)

    def _companions(self, last: Point) -> Iterator[tuple[str, Fingerprint]]:
        """The days' outlines, and the depositories' files. A holiday's go with the next day."""
        for day in self.days:
            if known := last.outlines.get(day.last_hash):
                yield outline_name(day, known), known
        dates, chosen = [it.trade_date.replace("-", "") for it in last.days], set(self.days)
        for pack in last.packs if chosen else ():
            at = bisect_left(dates, pack.folder.rpartition("/")[2], hi=len(dates) - 1)
            if pack.folder and last.days[at] in chosen:
                yield f"{FILES}/{pack.name}", pack.fingerprint


def held_in(place: Place, folder: str, altered: Collection[str]) -> set[str]:
    return {name for name in place.names(folder) if f"{folder}/{name}" not in altered}


async def send_outlines(
    place: Place,
    point: Point,
    altered: Collection[str],
    own_file: Callable[[Day], DayFile | None],
    scratch: Path,
) -> list[str]:
    """Gives each day of the point that lacks an outline one. Returns the faults."""
    held = {f"{OUTLINES}/{name}" for name in held_in(place, OUTLINES, altered)}
    days, outlines = point.days, dict[str, Fingerprint]()
    for day in days:
        if (known := point.outlines.get(day.last_hash)) and outline_name(day, known) in held:
            outlines[day.last_hash] = known
    point.outlines = outlines

    async def make(day: Day, before: Outline | None) -> Outline:
        with suppress(DayDamaged):
            if file := own_file(day):
                return await make_outline(file, before, scratch)
        return await outline_from_place(place, point, day, before, scratch)

    faults, at, progress = [], 0, Progress("Outlining the days", len(days))
    while at < len(days):
        day, earlier = days[at], days[at - 1] if at else None
        if day.last_hash not in outlines and (not earlier or earlier.last_hash in outlines):
            before = fetch_outline(place, point, earlier, scratch) if earlier else None
            if earlier and not before:
                del outlines[earlier.last_hash]
                at -= 1
                continue
            try:
                made = await make(day, before)
            except NotAsSent as error:
                faults.append(
                    f"no restore can pass {day.trade_date}: it has no outline, and {error}"
                )
            else:
                outlines[day.last_hash] = known = made.fingerprint
                send(place, outline_name(day, known), made.path, known)
                made.discard()
            if before:
                before.discard()
        progress.reach(at := at + 1)
    return faults
