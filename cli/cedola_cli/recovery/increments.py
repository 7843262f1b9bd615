"""Adds to a place of backups what it lacks, and checks only that."""

import asyncio
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field
from hashlib import sha256
from itertools import takewhile
from pathlib import Path

from cedola import v1
from cedola.errors import CedolaError
from cedola.files.places import NotAsSent, Place, send
from cedola.instants import to_timestamp
from cedola.journal.records import JournalBroken
from cedola.market.market import Market
from cedola.market.state.entries import events_in
from cedola.roles import RESTORER
from cedola_cli.recovery.backups import Formats
from cedola_cli.recovery.capture import Capture
from cedola_cli.recovery.journal import whole_journal
from cedola_cli.recovery.packs import send_packs
from cedola_cli.recovery.points import (
    FILES,
    RECENT,
    Point,
    fetch_run,
    latest_point,
    list_points,
    write_point,
)
from cedola_cli.recovery.progress import Progress
from cedola_cli.recovery.sealed_days import day_faults
from cedola_cli.recovery.upkeep import RECHECKED_DAYS, Recheck, held_in, send_outlines
from cedola_cli.recovery.views import ARCHIVE
from cedola_marketdata.apa_outbox import Outbox
from cedola_operations.archive.day_file import DayDamaged, DayFile
from cedola_operations.archive.day_writer import DayWriter
from cedola_operations.archive.days import BEGINNING, FOLDER, Day
from cedola_operations.archive.offline import ArchiveFile
from cedola_operations.archive.sealing import day_ends
from cedola_operations.archive.shelf import stored_name


@dataclass
class Added:
    point: Point
    checked_entries: int = 0
    runs: list[Day] = field(default_factory=list)
    """Those that were sent."""
    left_behind: Point | None = None
    """The backup before, if the venue has since been restored to a time before it."""
    recheck: Recheck | None = None
    faults: list[str] = field(default_factory=list)


async def add_backup(
    taken: Capture, place: Place, data_dir: Path, scratch: Path, recheck_days: int | None = None
) -> Added:
    """Until its last step, the place's latest backup is the one before.

    Unless told how many, it reads old days again only when it has a new one to add.
    """
    if ARCHIVE.name not in taken.positions:
        raise CedolaError(f"there is no archive in {data_dir}")
    listed = list_points(place)
    last = latest_point(place, listed) if listed else None
    with taken.archive() as archive:
        increment = _Increment(taken, archive, place, scratch)
        recheck = increment.recheck(last, recheck_days) if last else None
        added = await increment.add_entries(last)
        point, altered = added.point, increment.altered
        if last and recheck:
            added.recheck, point.rechecked_date = recheck, recheck.last_date
            added.faults += recheck.faults
            point.outlines = last.outlines
        added.faults += await send_outlines(place, point, altered, increment.own_file, scratch)
    point.untaken_apa_files = [file.number for file in Outbox(data_dir).untaken()]
    earlier, held = last.packs if last else (), held_in(place, FILES, altered)
    point.packs = list(send_packs(place, data_dir, earlier, held, scratch))
    if point != last:
        write_point(place, point, listed[-1].number + 1 if listed else 1, scratch)
    return added


class _Increment:
    def __init__(self, taken: Capture, archive: ArchiveFile, place: Place, scratch: Path) -> None:
        self._taken, self._archive, self._place = taken, archive, place
        self._drafts = scratch / "runs"
        self._sealed = {day.end_entry: day for day in archive.days()}
        self._ends = {*self._sealed, *day_ends(archive)}
        self.altered: list[str] = []

    def recheck(self, last: Point, count: int | None) -> Recheck:
        has_new_day = max(self._sealed, default=0) > (last.days[-1].end_entry if last.days else 0)
        days = RECHECKED_DAYS * has_new_day if count is None else count
        recheck = Recheck(self._place, last, days, with_recent=bool(count))
        self.altered = recheck.altered
        return recheck

    def own_file(self, day: Day) -> DayFile | None:
        return self._archive.file_of(day) if self._sealed.get(day.end_entry) == day else None

    async def add_entries(self, last: Point | None) -> Added:
        shared = self._shared_runs(last) if last else []
        # A restored venue may have added to a day, which then ends later than the place's does.
        days = takewhile(lambda it: it.end_entry in self._ends, shared)
        point = Point(
            formats=Formats(),
            venue="",
            entry=0,
            last_event_time="",
            first_hash=last.first_hash if last and shared else self._hash_of(1),
            days=list(days)[: len(last.days) if last else 0],
            recent=[],
            packs=[],
        )
        added = Added(point, faults=self._taken.faults)
        if last and last.first_hash != point.first_hash:
            raise CedolaError(f"{self._place} holds the backups of another venue, {last.venue}")
        self._mend_days(added)
        market = self._resume(added, last, shared) if last else Market()
        restored_at = await self._replay(added, market)
        if last and shared != last.runs:
            parted_after = shared[-1].end_entry - 1 if shared else 0
            if not any(parted_after < number <= last.entry for number in restored_at):
                raise JournalBroken(
                    f"the venue's journal does not lead to entry {last.entry} of the last backup "
                    f"in {self._place}: it has lost or altered entries, or another copy of it is "
                    "running"
                )
            added.left_behind = last
        point.venue, point.entry = market.venue.identity.name, point.runs[-1].end_entry - 1
        point.last_event_time = to_timestamp(market.now).ToJsonString()
        return added

    def _shared_runs(self, last: Point) -> list[Day]:
        """Those that the venue's journal leads through. Each one's hash vouches for all before."""
        runs = last.runs
        if self._hash_of(last.entry) != runs[-1].last_hash and self._hash_of(1) != last.first_hash:
            return []
        while runs and self._hash_of(runs[-1].end_entry - 1) != runs[-1].last_hash:
            runs.pop()
        return runs

    def _hash_of(self, number: int) -> str:
        streamed = (
            sha256(body).hexdigest() for it, _, body in self._taken.streamed() if it == number
        )
        return self._archive.hash_of(number) or next(streamed, "")

    def _mend_days(self, added: Added) -> None:
        """Sends again any day that has gone from the place, or was found altered. One that the
        venue lacks too is a fault, but no reason to leave today's trades unsaved."""
        held = held_in(self._place, FOLDER, self.altered)
        for at, day in enumerate(added.point.days):
            if day.name not in held:
                own = self._sealed.get(day.end_entry, day)
                try:
                    path = self._archive.file_of(own).path
                    send(self._place, stored_name(own), path, own.fingerprint)
                except (DayDamaged, NotAsSent) as error:
                    is_altered = (name := stored_name(day)) in self.altered
                    added.point.altered_days += [day.name] * is_altered
                    problem = "altered" if is_altered else "missing"
                    added.faults.append(f"{self._place}/{name} is {problem}, and {error}")
                else:
                    added.point.days[at] = own
                    added.runs.append(own)

    def _resume(self, added: Added, last: Point, shared: list[Day]) -> Market:
        """The market after the runs that need not be made again, which it lists in the point."""
        point = added.point
        recent, day = shared[len(point.days) :], point.days[-1] if point.days else BEGINNING
        held = held_in(self._place, RECENT, self.altered)
        # Once a day is sealed, its file takes the place of the runs that were saved of it.
        if recent and day.end_entry >= self._archive.sealed.end_entry:
            with suppress(NotAsSent):
                if held.issuperset(run.name for run in recent):
                    with closing(fetch_run(self._place, last, recent[-1], self._drafts)) as file:
                        point.recent = recent
                        return file.market()
        if day is BEGINNING:
            return Market()
        if own := self._sealed.get(day.end_entry):
            try:
                return self._archive.file_of(own).market()
            except DayDamaged as error:
                added.faults.append(str(error))
        with closing(fetch_run(self._place, last, day, self._drafts)) as file:
            return file.market()

    async def _replay(self, added: Added, market: Market) -> list[int]:
        """Sends the entries after the point's last run. Returns those that a restore wrote."""
        runs, taken = added.point.runs, self._taken
        after = runs[-1] if runs else BEGINNING
        restored_at = []
        total = max(taken.head, taken.archived.number) + 1 - after.end_entry
        progress = Progress("Checking what is new", total)
        with ExitStack() as drafts:
            writer = None
            for record in whole_journal(taken, after.position):
                entry = record.entry
                # The archive cannot tell where a day ends that it has not reached.
                if writer and entry.number > taken.archived.number and _begins_a_day(entry, market):
                    after, writer = self._send(writer.finish(market), added), None
                    drafts.close()
                writer = writer or drafts.enter_context(closing(DayWriter(self._drafts, after)))
                market.apply_entry(entry)
                writer.add(record)
                restored_at += [entry.number] * _is_a_restore(entry)
                if entry.number + 1 in self._ends:
                    after, writer = self._send(writer.finish(market), added), None
                    drafts.close()
                added.checked_entries += 1
                progress.reach(added.checked_entries)
                await asyncio.sleep(0)  # For a signal to stop it.
            if writer:
                self._send(writer.finish(market), added)
        return restored_at

    def _send(self, rebuilt: Day, added: Added) -> Day:
        """The venue's own file if it is sound, so that a store of days can share it."""
        run, path = rebuilt, self._drafts / rebuilt.name
        if own := self._sealed.get(rebuilt.end_entry):
            file = self._archive.file_of(own)
            faults = day_faults(file, rebuilt, self._drafts)
            added.faults += faults
            run, path = (run, path) if faults or own == rebuilt else (own, file.path)
        (added.point.days if own else added.point.recent).append(run)
        if send(self._place, added.point.name_of(run), path, run.fingerprint):
            added.runs.append(run)
        (self._drafts / rebuilt.name).unlink()
        return run


def _begins_a_day(entry: v1.Entry, before: Market) -> bool:
    changes = (event.session_changed for _, _, event in events_in(entry, {"session_changed"}))
    return any(it.session.trade_date != before.venue.session.trade_date for it in changes)


def _is_a_restore(entry: v1.Entry) -> bool:
    return bool(entry.events) and entry.events[0].sender == RESTORER
