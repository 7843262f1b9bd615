"""Loose files in a place of backups: a ZIP file for each day's folder, and one for all the rest."""

import shutil
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile, ZipInfo

from cedola.errors import quoted
from cedola.files.places import Fingerprint, Place, chunks_of, fetch, send
from cedola_cli.recovery import loose_files
from cedola_cli.recovery.backups import Damaged
from cedola_cli.recovery.points import FILES, Pack

# A folder's time is too coarse to show a second change that comes this soon after the first.
_SETTLED_NS = 2 * 10**9


def send_packs(
    place: Place, data_dir: Path, earlier: Iterable[Pack], held: Collection[str], scratch: Path
) -> Iterator[Pack]:
    known = {(it.folder, it.stamp): it for it in earlier if it.stamp and it.name in held}

    def sent(folder: str, stamp: str, files: Iterable[loose_files.Named]) -> Pack:
        _write(draft := scratch / "pack.zip", files)
        size, digest = Fingerprint.of(chunks_of(draft))
        pack = Pack(folder=folder, stamp=stamp, size=size, sha256=digest)
        send(place, f"{FILES}/{pack.name}", draft, pack.fingerprint)
        return pack

    yield sent("", "", loose_files.current_files(data_dir))
    for path in loose_files.day_folders(data_dir):
        folder, stamp = loose_files.name_of(path, data_dir), _stamp(path)
        yield known.get((folder, stamp)) or sent(
            folder, stamp, loose_files.files_in(path, data_dir)
        )


def _stamp(folder: Path) -> str:
    with suppress(FileNotFoundError):
        found = folder.stat()
        if abs(time.time_ns() - found.st_ctime_ns) > _SETTLED_NS:
            return f"{found.st_ino} {found.st_ctime_ns}"
    return ""


def _write(path: Path, files: Iterable[loose_files.Named]) -> None:
    """With no dates in it, so that the same files are never sent twice."""
    with ZipFile(path, "w") as packed:
        for name, source in files:
            with suppress(FileNotFoundError):  # It has moved on, to a folder yet to come.
                packed.writestr(ZipInfo(name), source.read_bytes(), ZIP_DEFLATED)


def unpack(place: Place, pack: Pack, data_dir: Path, scratch: Path) -> list[str]:
    """Returns the names of its files."""
    name = f"{FILES}/{pack.name}"
    fetch(place, name, pack.fingerprint, scratch / "pack.zip")
    try:
        with ZipFile(scratch / "pack.zip") as packed:
            for inner in packed.namelist():
                if not loose_files.PLACE.fullmatch(inner) or inner.startswith("operations/"):
                    raise Damaged(
                        f"{place}/{name}", f"{quoted(inner)} has no place in a data folder"
                    )
                with packed.open(inner) as reader, loose_files.create(data_dir, inner) as writer:
                    shutil.copyfileobj(reader, writer)
            return packed.namelist()
    except BadZipFile as error:
        raise Damaged(f"{place}/{name}", str(error)) from None
