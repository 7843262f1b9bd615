"""Times and dates as FIX writes them."""

import re
from datetime import UTC, date, datetime
from functools import lru_cache

from cedola.instants import MINUTE, SECOND, Instant, from_datetime, to_datetime

# FIX 4.4 has seconds or milliseconds. Engines set up for MiFID II send more digits.
_TIMESTAMP = re.compile(r"([0-9]{8}-[0-9]{2}:[0-9]{2}):([0-5][0-9]|60)(?:\.([0-9]{1,12}))?")
_TIMESTAMP_LENGTH_MAX = 30
_DATE = re.compile(r"[0-9]{8}")


def parse_timestamp(text: str) -> Instant | None:
    return _timestamp(text) if len(text) <= _TIMESTAMP_LENGTH_MAX else None


def is_timestamp(text: str) -> bool:
    return len(text) <= _TIMESTAMP_LENGTH_MAX and _timestamp(text) is not None


@lru_cache(maxsize=256)
def _timestamp(text: str) -> Instant | None:
    match = _TIMESTAMP.fullmatch(text)
    if match is None or (minute := _minute(match[1])) is None:
        return None
    return minute + int(match[2]) * SECOND + int((match[3] or "")[:6].ljust(6, "0"))


@lru_cache(maxsize=256)
def _minute(text: str) -> Instant | None:
    try:
        return from_datetime(datetime.strptime(text, "%Y%m%d-%H:%M").replace(tzinfo=UTC))
    except ValueError:
        return None


def format_timestamp(instant: Instant) -> str:
    return _to_the_millisecond(instant // 1000)


@lru_cache(maxsize=256)
def _to_the_millisecond(millis: int) -> str:
    minutes, millis = divmod(millis, 60_000)
    return f"{_to_the_minute(minutes)}:{millis // 1000:02}.{millis % 1000:03}"


@lru_cache(maxsize=16)
def _to_the_minute(minutes: int) -> str:
    return f"{to_datetime(minutes * MINUTE):%Y%m%d-%H:%M}"


def is_date(text: str) -> bool:
    try:
        return bool(_DATE.fullmatch(text) and date.fromisoformat(text))
    except ValueError:
        return False


def fix_date(iso_date: str) -> str:
    return iso_date.replace("-", "")


def iso_date(fix_date: str) -> str:
    return fix_date and f"{fix_date[:4]}-{fix_date[4:6]}-{fix_date[6:]}"
