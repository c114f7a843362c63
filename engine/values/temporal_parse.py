"""Dates and times from strings and numbers, as leniently as MySQL reads them.

Nothing here warns or knows the SQL mode. A `Reading` says what was found and what was wrong with it, and the
caller decides: a column, a cast and a comparison each answer the same flaw differently.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum

from .temporal_parts import (
    MAX_TIME,
    clamp_time,
    full_year,
    join_datetime,
    join_time,
    next_datetime,
)
from .types import Kind
from .zones import offset_minutes


class Flaw(Enum):
    TEXT = "it is not a date or a time, or something follows it"
    RANGE = "it is well formed, but not allowed"


@dataclass(slots=True)
class Reading:
    kind: Kind  # DATE, DATETIME or TIME.
    value: int | None  # A DATE is held as the DATETIME of its midnight. None if nothing could be read.
    digits: int = 0  # Written after the point, up to six.
    flaw: Flaw | None = None
    offset: int | None = None  # Minutes east of UTC, if the text names a zone.
    odd_delimiter: tuple[int, str] | None = None  # Its position, and the standard one; "" if none belongs there.


# Only real days match, and the 29th of February is left to the full parser.
_CANONICAL = re.compile(
    r"\d{4}-(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30)|(?:0[13578]|1[02])-31)"
    r"(?:[ T](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,6})?)?",
    re.ASCII,
).fullmatch
_DELIMITERS = str.maketrans("", "", "-: T.")

_PUNCTUATION = r"!-/:-@\[-`{-~"
_FIELD = r"(\d{1,9}+)"
_BETWEEN = rf"([{_PUNCTUATION}]++)"
_DELIMITED = re.compile(
    rf"\s*+(\d{{1,6}}+){_BETWEEN}{_FIELD}{_BETWEEN}{_FIELD}"
    rf"(?:(T|[\s{_PUNCTUATION}]++){_FIELD}(?:{_BETWEEN}{_FIELD}(?:{_BETWEEN}{_FIELD}(?:\.(\d*))?)?)?)?",
    re.ASCII,
)
_COMPACT = re.compile(r"\s*+(\d{5,}+(?:T\d*+)?)(?:\.(\d*+)|\Z)", re.ASCII)
_ZONE = re.compile(r"[+-]\d\d:\d\d", re.ASCII)
_CLOCK = re.compile(
    r"\s*+(?P<sign>-?)(?:"
    r"(?:(?P<days>\d{1,10}+)\s++(?=\d.)|(?=\d+:\d))(?P<hours>\d{1,10}+)"
    r"(?::(?P<minutes>\d{1,10}+)(?::(?P<seconds>\d{1,10}+))?)?"
    r"|(?P<number>\d{1,10}+)(?!\d)|(?=\.\d)|:(?P<bare>\d{1,10}+)"
    r")(?:\.(?P<fraction>\d+|\Z))?",
    re.ASCII,
)
_EXPONENT = re.compile(r"[eE][+-]?\d", re.ASCII)
_SPACES = " \t\n\r\v\f"


def canonical_datetime(text: str) -> int | None:
    """The DATETIME of a text in the standard form, which every mode accepts. None says only: parse it in full."""
    return int(text.translate(_DELIMITERS).ljust(20, "0")) if _CANONICAL(text) else None


def parse_datetime(text: str, truncate: bool = False) -> Reading:
    """The day may be one that its month lacks, or zero."""
    if match := _COMPACT.match(text):
        fields, fraction, end = _compact_fields(match)
        odd = (0, "") if match.start(1) else None
    elif match := _DELIMITED.match(text):
        fields = [field for field in match.group(1, 3, 5, 7, 9, 11) if field]
        fraction, end, odd = match[12] or "", match.end(), _odd_delimiter(match)
    else:
        return Reading(Kind.DATETIME, None, flaw=Flaw.TEXT)
    numbers = [int(field) for field in fields]
    if len(fields[0]) == 2 and (any(numbers) or fraction.strip("0")):
        numbers[0] = full_year(numbers[0])
    reading = _from_fields(numbers, fraction, truncate)
    reading.odd_delimiter = odd
    if len(fields) == 6 and text.startswith(("+", "-"), end):
        zone = _ZONE.match(text, end)
        reading.offset = offset_minutes(zone[0]) if zone and zone[0] != "-00:00" else None
        if zone is None or reading.offset is None:
            return Reading(Kind.DATETIME, None, flaw=Flaw.TEXT)
        end = zone.end()
    return _with_rest(reading, text, end)


def parse_time(text: str, truncate: bool = False) -> Reading:
    """A TIME, or a DATETIME if the text is plainly one."""
    if len(text) >= 12 and _has_date_and_time(text):
        return parse_datetime(text, truncate)
    match = _CLOCK.match(text)
    if match is None or _EXPONENT.match(text, match.end()):
        return Reading(Kind.TIME, None, flaw=Flaw.TEXT)
    if match["number"]:
        hours, minutes, seconds = _clock_fields(int(match["number"]))
    else:
        hours = int(match["days"] or 0) * 24 + int(match["hours"] or 0)
        minutes, seconds = int(match["minutes"] or match["bare"] or 0), int(match["seconds"] or 0)
    reading = _from_clock(bool(match["sign"]), hours, minutes, seconds, match["fraction"] or "", truncate)
    return _with_rest(reading, text, match.end())


def number_to_datetime(number: int | Decimal | float, truncate: bool = False) -> Reading:
    """YYMMDD, YYYYMMDD, YYMMDDhhmmss or YYYYMMDDhhmmss."""
    if not 0 <= number < 10**14:
        return Reading(Kind.DATETIME, None, flaw=Flaw.RANGE if number > 0 else Flaw.TEXT)
    whole, fraction = _split_number(number)
    has_time = whole > 99991231 or not whole
    day, clock = divmod(whole, 10**6) if has_time else (whole, 0)
    if 0 < day < 101:
        return Reading(Kind.DATETIME, None, flaw=Flaw.TEXT)
    year = full_year(day // 10000) if 0 < day < 10**6 else day // 10000
    fields = [year, day // 100 % 100, day % 100]
    return _from_fields([*fields, *_clock_fields(clock)], fraction, truncate) if has_time else _from_fields(fields)


def number_to_time(number: int | Decimal | float, truncate: bool = False) -> Reading:
    """hhmmss, or a DATETIME if the number is plainly one."""
    if number >= 10**10 and (reading := number_to_datetime(number, truncate)).value is not None:
        return reading
    if not -8385960 < number < 8385960:
        return Reading(Kind.TIME, MAX_TIME if number > 0 else -MAX_TIME, flaw=Flaw.RANGE)
    whole, fraction = _split_number(number)
    return _from_clock(number < 0, *_clock_fields(whole), fraction, truncate)


def _split_number(number: int | Decimal | float) -> tuple[int, str]:
    """The size's whole part, and the digits after the point."""
    if isinstance(number, int):
        return abs(number), ""
    whole, _, fraction = (f"{number:.9f}" if isinstance(number, float) else f"{number:f}").partition(".")
    return abs(int(whole)), fraction


def _clock_fields(number: int) -> tuple[int, int, int]:
    return number // 10000, number // 100 % 100, number % 100


def _micros(fraction: str, truncate: bool) -> tuple[int, bool]:
    """Six digits, and whether the seventh rounds them up."""
    return int(fraction[:6].ljust(6, "0")), not truncate and fraction[6:7] >= "5"


def _from_fields(numbers: list[int], fraction: str = "", truncate: bool = False) -> Reading:
    kind = Kind.DATETIME if len(numbers) > 3 else Kind.DATE
    if len(numbers) < 3 or any(
        number > most for number, most in zip(numbers, (9999, 12, 31, 23, 59, 59), strict=False)
    ):
        return Reading(kind, None, flaw=Flaw.TEXT)
    micro, round_up = _micros(fraction, truncate)
    exact = join_datetime(*numbers) + micro
    value = next_datetime(exact, 1) if round_up else exact
    if value is None:
        return Reading(kind, None, flaw=Flaw.RANGE)
    return Reading(kind, value, min(len(fraction), 6))


def _from_clock(negative: bool, hours: int, minutes: int, seconds: int, fraction: str, truncate: bool) -> Reading:
    if minutes > 59 or seconds > 59:
        return Reading(Kind.TIME, None, flaw=Flaw.RANGE)
    micro, round_up = _micros(fraction, truncate)
    value = join_time(hours, minutes, seconds, micro + round_up, negative)
    return Reading(Kind.TIME, clamp_time(value), min(len(fraction), 6), Flaw.RANGE if abs(value) > MAX_TIME else None)


def _compact_fields(match: re.Match[str]) -> tuple[list[str], str, int]:
    """The fields of a text without delimiters, its fraction, and where the part that was understood ends."""
    length, digits = len(match[1]), match[1].replace("T", "")
    year = 4 if length == 8 or length >= 14 else 2
    fields = [digits[:year], *(digits[at : at + 2] for at in range(year, min(len(digits), year + 10), 2))]
    if len(digits) > year + 10:
        return fields, "", match.start(1) + year + 10
    return (fields, match[2] or "", match.end()) if len(fields) == 6 else (fields, "", match.end(1))


def _odd_delimiter(match: re.Match[str]) -> tuple[int, str] | None:
    if match.start(1):
        return 0, ""
    for group, standard in zip(range(2, 12, 2), "-- ::", strict=True):
        if (found := match[group]) in (None, standard, "T"):
            continue
        return (match.start(group) + 1, "") if found[0] == standard else (match.start(group), standard)
    return None


def _with_rest(reading: Reading, text: str, end: int) -> Reading:
    """Take note of whatever follows the value."""
    if end < len(text) and reading.value is not None:
        if text[end] in _SPACES:
            reading.odd_delimiter = reading.odd_delimiter or (end, "")
        if text[end:].strip(_SPACES):
            reading.flaw = reading.flaw or Flaw.TEXT
    return reading


def _has_date_and_time(text: str) -> bool:
    if match := _COMPACT.match(text):
        return len(match[1]) >= 12
    match = _DELIMITED.match(text)
    return match is not None and any(space in (match[6] or "") for space in _SPACES)
