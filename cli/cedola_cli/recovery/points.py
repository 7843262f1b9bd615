"""A place that backups are added to. Nothing in it is ever removed, nor changed but to mend it.

    days/      the sealed days, as the venue has them
    outlines/  what a restore needs of each, so that it need not read them
    recent/    runs of entries that were not sealed yet, in the form of a day
    files/     ZIP files of the settings and the depositories' messages
    backups/   for each backup a list of those, which is written last

Every name has its file's hash in it.
"""

import re
from collections.abc import Iterator
from hashlib import sha256
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from cedola.errors import CedolaError
from cedola.files.places import Fingerprint, Place, fetch, send
from cedola.instants import to_timestamp
from cedola_cli.recovery.backups import Damaged, Manifest, check_formats
from cedola_operations.archive.day_file import DayFile
from cedola_operations.archive.days import BEGINNING, Day

OUTLINES, RECENT, FILES, POINTS = "outlines", "recent", "files", "backups"

_NAME = re.compile(r"([0-9]{8})\.([0-9-]{10}|)\.([0-9a-f]{16})\.json")
_SAFE = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2})?\.[0-9a-f]{16}\.(day|zip)|[0-9a-f]{32}\.zip")
_POINT_BYTES_MAX = 100 << 20


class Pack(BaseModel):
    model_config = ConfigDict(extra="forbid")

    folder: str
    """Within the data folder. Empty for the files that are not kept by day."""
    stamp: str
    """While the folder has this stamp it is unchanged. Empty if that could not be told."""
    size: int
    sha256: str

    @property
    def name(self) -> str:
        return f"{self.sha256[:32]}.zip"

    @property
    def fingerprint(self) -> Fingerprint:
        return Fingerprint(self.size, self.sha256)


class Point(Manifest):
    """One backup."""

    first_hash: str
    """Of the journal's first entry, which tells one venue from another."""
    days: list[Day]
    recent: list[Day]
    packs: list[Pack]
    outlines: dict[str, Fingerprint] = Field(default_factory=dict)
    """By their days' last hashes."""
    rechecked_date: str = ""
    """Of the last day whose turn it was to be read again."""
    altered_days: list[str] = Field(default_factory=list)
    """The names of those that were found altered, and could not be replaced."""

    @property
    def runs(self) -> list[Day]:
        return self.days + self.recent

    def name_of(self, run: Day) -> str:
        return f"{RECENT if run in self.recent else 'days'}/{run.name}"


def outline_name(day: Day, known: Fingerprint) -> str:
    return f"{OUTLINES}/{day.trade_date}.{known.sha256[:16]}.zip"


class Listed(NamedTuple):
    number: int
    trade_date: str
    name: str


def list_points(place: Place) -> list[Listed]:
    """Oldest first."""
    found = filter(None, map(_NAME.fullmatch, place.names(POINTS)))
    return [Listed(int(it[1]), it[2], it[0]) for it in found]


def read_point(place: Place, listed: Listed) -> Point:
    where, text = f"{place}/{POINTS}/{listed.name}", bytearray()
    for chunk in place.chunks(f"{POINTS}/{listed.name}"):
        if len(text := text + chunk) > _POINT_BYTES_MAX:
            raise Damaged(where, f"it is past the limit of {_POINT_BYTES_MAX:,} bytes")
    if not listed.name.endswith(f".{sha256(text).hexdigest()[:16]}.json"):
        raise Damaged(where, "it does not match the hash in its name")
    try:
        check_formats(bytes(text), where)
        point = Point.model_validate_json(text)
    except ValidationError:
        raise Damaged(where, "it cannot be read") from None
    ends = [BEGINNING, *point.runs]
    if [it.first_entry for it in point.runs] + [point.entry + 1] != [it.end_entry for it in ends]:
        raise Damaged(where, "its entries have a gap")
    names = [it.name for it in point.runs] + [it.name for it in point.packs]
    names += (f".{it.sha256[:16]}.zip" for it in point.outlines.values())
    if not (point.runs and all(map(_SAFE.fullmatch, names))):
        raise Damaged(where, "it lists no files that a backup could have")
    return point


def latest_point(place: Place, listed: list[Listed]) -> Point:
    """Backups that ran at once have one number."""
    tied = (read_point(place, it) for it in listed if it.number == listed[-1].number)
    return max(tied, key=lambda it: it.entry)


def write_point(place: Place, point: Point, number: int, scratch: Path) -> None:
    (draft := scratch / "point.json").write_bytes(text := point.model_dump_json().encode())
    known = Fingerprint.of([text])
    name = f"{number:08}.{point.runs[-1].trade_date}.{known.sha256[:16]}.json"
    send(place, f"{POINTS}/{name}", draft, known)


def point_for(place: Place, trade_date: str | None) -> Point:
    """The latest, or one that stops at the end of that day, as far as it was backed up."""
    if not (listed := list_points(place)):
        raise CedolaError(f"there is no backup in {place}")
    latest = latest_point(place, listed)
    if trade_date is None:
        return latest
    # Only an earlier backup has a day that a restore has undone.
    for point in chain([latest], _first_to_reach(place, listed, trade_date)):
        runs = [it for it in point.runs if it.trade_date <= trade_date]
        if runs and runs[-1].trade_date == trade_date:
            break
    else:
        dates = sorted({it.trade_date for it in latest.runs} - {""})
        near = [it for it in dates if it < trade_date][-1:] + [
            it for it in dates if it > trade_date
        ][:1]
        raise CedolaError(
            f"{place} has no session of {trade_date}; the nearest: {' and '.join(near) or 'none'}"
        )
    # The files of the first backup that reached so far: they must not be behind the journal.
    later = (read_point(place, it) for it in listed if it.trade_date >= trade_date)
    first = next(
        (it for it in later if runs[-1].last_hash in {run.last_hash for run in it.runs}), point
    )
    count = len(point.days)
    return first.model_copy(
        update={
            "entry": runs[-1].end_entry - 1,
            "last_event_time": to_timestamp(runs[-1].last_time).ToJsonString(),
            "days": runs[:count],
            "recent": runs[count:],
            "outlines": point.outlines,
            "altered_days": point.altered_days,
        }
    )


def _first_to_reach(place: Place, listed: list[Listed], trade_date: str) -> Iterator[Point]:
    """The backups of that day and those that came next, newest first."""
    before = ["", *(it.trade_date for it in listed)]
    for at in reversed(range(len(listed))):
        if before[at] <= trade_date <= listed[at].trade_date:
            yield read_point(place, listed[at])


def fetch_run(place: Place, point: Point, run: Day, folder: Path) -> DayFile:
    folder.mkdir(parents=True, exist_ok=True, mode=0o700)
    fetch(place, point.name_of(run), run.fingerprint, folder / run.name)
    return DayFile(folder / run.name, run)
