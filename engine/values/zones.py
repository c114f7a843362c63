"""Time zones by MySQL's names: SYSTEM, an offset, or a name from the tz database.

Named zones always come from the tzdata package, so every machine gives the same answers. A name is looked up in
that package's list before any file is opened.
"""

from __future__ import annotations

import re
from datetime import UTC, timedelta, timezone, tzinfo
from functools import cache

from ..errors import SqlError

_OFFSET = re.compile(r"([+-])0*(\d{1,2}):0*([0-5]?\d)", re.ASCII)
_LONGEST_NAME = 64
_UTC_NAMES = {"system": "SYSTEM", "utc": "UTC"}


def offset_minutes(text: str) -> int | None:
    """Minutes east of UTC, if the text is an offset from -13:59 to +14:00."""
    if len(text) > _LONGEST_NAME or not (match := _OFFSET.fullmatch(text)):
        return None
    minutes = (int(match[2]) * 60 + int(match[3])) * (-1 if match[1] == "-" else 1)
    return minutes if -14 * 60 < minutes <= 14 * 60 else None


def find_zone(text: str) -> tzinfo | None:
    if text.lower() in _UTC_NAMES:
        return UTC
    if (minutes := offset_minutes(text)) is not None:
        return timezone(timedelta(minutes=minutes)) if minutes else UTC
    name = _names().get(text.lower())
    return _load(name) if name else None


def zone_named(text: str) -> tzinfo:
    if (zone := find_zone(text)) is None:
        raise _unknown(text)
    return zone


def canonical_name(text: str) -> str:
    """The name as `@@time_zone` shows it."""
    if (minutes := offset_minutes(text)) is not None:
        return f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02d}:{abs(minutes) % 60:02d}"
    if name := _UTC_NAMES.get(text.lower()) or _names().get(text.lower()):
        return name
    raise _unknown(text)


def zone_names() -> list[str]:
    return sorted(_names().values())


def _unknown(text: str) -> SqlError:
    return SqlError(1298, f"Unknown or incorrect time zone: '{text[:_LONGEST_NAME]}'")


@cache
def _names() -> dict[str, str]:
    from importlib.resources import files

    return {name.lower(): name for name in files("tzdata").joinpath("zones").read_text("ascii").split()}


@cache
def _load(name: str) -> tzinfo:
    from importlib.resources import files
    from zoneinfo import ZoneInfo

    with files("tzdata").joinpath(f"zoneinfo/{name}").open("rb") as file:
        return ZoneInfo.from_file(file, key=name)
