"""Dates and times as integers: their parts, the calendar, printing, rounding and shifts between zones.

A date is its digits, so MySQL's zero dates and zero parts need no special value, and integers sort as dates do.
Nothing here asks `datetime` for the time, since a test's process may have frozen it.
"""

from __future__ import annotations

from bisect import bisect_left
from datetime import UTC, date, datetime, timedelta, tzinfo

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR

DATE_FACTOR = 10**12  # A DATE times this is the DATETIME of its midnight.
MAX_TIME = 839 * HOUR - SECOND
MAX_DAY_NUMBER = 3_652_424  # 9999-12-31
EPOCH = 719_528 * DAY
# MySQL's epoch functions end with 3001-01-18, and the TIMESTAMP type in 2038.
MAX_EPOCH = 32_536_771_200 * SECOND - 1
MIN_TIMESTAMP = 1970_01_01_00_00_01_000000
MAX_TIMESTAMP = 2038_01_19_03_14_07_999999

Parts = tuple[int, int, int, int, int, int, int]

_MONTH_DAYS = (31, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)  # Month zero may have any day.
_DAYS_BEFORE = (-31, 0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334)
_STEPS = (1_000_000, 100_000, 10_000, 1_000, 100, 10, 1)  # Microseconds in the last digit, by scale.
_MICROSECOND = timedelta(microseconds=1)


def split_date(value: int) -> tuple[int, int, int]:
    return value // 10000, value // 100 % 100, value % 100


def split_datetime(value: int) -> Parts:
    day, clock = divmod(value, DATE_FACTOR)
    clock, micro = divmod(clock, SECOND)
    return day // 10000, day // 100 % 100, day % 100, clock // 10000, clock // 100 % 100, clock % 100, micro


def join_datetime(
    year: int, month: int, day: int, hour: int = 0, minute: int = 0, second: int = 0, micro: int = 0
) -> int:
    return (year * 10000 + month * 100 + day) * DATE_FACTOR + (hour * 10000 + minute * 100 + second) * SECOND + micro


def split_time(value: int) -> tuple[bool, int, int, int, int]:
    """Whether it is negative, then hours, minutes, seconds and microseconds."""
    seconds, micro = divmod(abs(value), SECOND)
    return value < 0, seconds // 3600, seconds // 60 % 60, seconds % 60, micro


def join_time(hours: int, minutes: int, seconds: int, micro: int = 0, negative: bool = False) -> int:
    value = hours * HOUR + minutes * MINUTE + seconds * SECOND + micro
    return -value if negative else value


def time_digits(value: int) -> int:
    """A TIME as the signed digits hhmmssffffff."""
    negative, hours, minutes, seconds, micro = split_time(value)
    digits = (hours * 10000 + minutes * 100 + seconds) * SECOND + micro
    return -digits if negative else digits


def time_of_day(value: int) -> int:
    """The TIME in a DATETIME."""
    clock, micro = divmod(value % DATE_FACTOR, SECOND)
    return (clock // 10000 * 3600 + clock // 100 % 100 * 60 + clock % 100) * SECOND + micro


def full_year(year: int) -> int:
    """The year that two digits mean."""
    return year + (2000 if year < 70 else 1900)


def is_leap(year: int) -> bool:
    return year % 4 == 0 and (year % 100 != 0 or (year % 400 == 0 and year != 0))


def days_in_month(year: int, month: int) -> int:
    return 29 if month == 2 and is_leap(year) else _MONTH_DAYS[month]


def has_zero_part(day: int) -> bool:
    """Whether a DATE lacks its month or its day."""
    return not (day % 100 and day // 100 % 100)


def day_number(day: int) -> int:
    """A DATE as TO_DAYS counts it, from year zero."""
    year, month = day // 10000, day // 100 % 100
    if not year and not month:
        return 0
    past = max(year - (month <= 2), 0)  # The last year whose leap day, if it has one, is behind us.
    return year * 365 + past // 4 - past // 100 + past // 400 + _DAYS_BEFORE[month] + day % 100


def date_of_day(number: int) -> int:
    """The DATE with this day number; the zero date outside the years 1 to 9999."""
    if not 365 < number <= MAX_DAY_NUMBER:
        return 0
    found = date.fromordinal(number - 365)
    return found.year * 10000 + found.month * 100 + found.day


def weekday(number: int) -> int:
    """Of a day number. Monday is 0."""
    return (number + 5) % 7


def first_week(year: int, mode: int) -> int:
    """The day number on which week 1 begins, in one of WEEK's modes."""
    new_year = day_number(year * 10000 + 101)
    into_week = weekday(new_year if mode & 1 else new_year + 1)
    four_days_suffice = bool(mode & 1) != bool(mode & 4)
    return new_year - into_week + (7 if into_week > (3 if four_days_suffice else 0) else 0)


def year_and_week(day: int, mode: int) -> tuple[int, int]:
    """Modes with bit 2 give the edge of a year to the neighbouring year; the others have a week 0."""
    year, number = day // 10000, day_number(day)
    if mode & 2:
        if number < first_week(year, mode):
            year -= 1
        elif number >= first_week(year + 1, mode):
            year += 1
    return year, (number - first_week(year, mode)) // 7 + 1


def to_micros(value: int) -> int:
    """A DATETIME as microseconds since day zero, for arithmetic."""
    return day_number(value // DATE_FACTOR) * DAY + time_of_day(value)


def from_micros(micros: int) -> int:
    number, clock = divmod(micros, DAY)
    return date_of_day(number) * DATE_FACTOR + time_digits(clock)


def add_micros(value: int, micros: int) -> int | None:
    """A later or earlier DATETIME; None if that leaves the calendar."""
    total = to_micros(value) + micros
    return from_micros(total) if 0 <= total < (MAX_DAY_NUMBER + 1) * DAY else None


def format_date(value: int) -> str:
    digits = str(value).zfill(8)
    return f"{digits[:4]}-{digits[4:6]}-{digits[6:]}"


def format_datetime(value: int, scale: int = 0) -> str:
    digits = str(value).zfill(20)
    text = f"{digits[:4]}-{digits[4:6]}-{digits[6:8]} {digits[8:10]}:{digits[10:12]}:{digits[12:14]}"
    return f"{text}.{digits[14 : 14 + scale]}" if scale else text


def format_time(value: int, scale: int = 0) -> str:
    negative, hours, minutes, seconds, micro = split_time(value)
    text = f"{'-' if negative else ''}{hours:02d}:{minutes:02d}:{seconds:02d}"
    return f"{text}.{f'{micro:06d}'[:scale]}" if scale else text


def round_datetime(value: int, scale: int, truncate: bool = False) -> int | None:
    """None if the carry has nowhere to go: past the year 9999, or from a date with zero parts."""
    step = _STEPS[scale]
    rest = value % step
    if truncate or rest * 2 < step:
        return value - rest
    return next_datetime(value - rest, step)


def next_datetime(value: int, step: int) -> int | None:
    if value % SECOND + step < SECOND:
        return value + step
    return None if has_zero_part(value // DATE_FACTOR) else add_micros(value, step)


def round_time(value: int, scale: int, truncate: bool = False) -> int:
    step = _STEPS[scale]
    size = (abs(value) + (0 if truncate else step // 2)) // step * step
    return -size if value < 0 else size


def clamp_time(value: int) -> int:
    return max(-MAX_TIME, min(value, MAX_TIME))


def from_epoch(seconds: float, zone: tzinfo, scale: int = 0) -> int:
    """The local DATETIME of a clock reading, cut to the scale as NOW cuts it."""
    micros = round(seconds * SECOND)
    return utc_to_local(from_micros(EPOCH + micros - micros % _STEPS[scale]), zone)


def utc_to_local(value: int, zone: tzinfo) -> int:
    if zone is UTC or not value:
        return value
    return from_micros(to_micros(value) + _offset_at(value, zone))


def local_to_utc(value: int, zone: tzinfo) -> int:
    """A time that came twice is the first of the two, and one that clocks skipped is the moment they did so."""
    if zone is UTC or not _is_shiftable(value):
        return value
    micros = to_micros(value)
    before, after = _local_offsets(value, zone)
    if before >= after:
        return from_micros(micros - before)
    seconds = range(micros // SECOND * SECOND - after, micros - before + SECOND, SECOND)
    jump = bisect_left(seconds, True, key=lambda moment: _offset_at(from_micros(moment), zone) == after)
    return from_micros(seconds[jump] + micros % SECOND)


def is_skipped(value: int, zone: tzinfo) -> bool:
    """Whether clocks jumped over this local time."""
    if zone is UTC or not _is_shiftable(value):
        return False
    before, after = _local_offsets(value, zone)
    return before < after


def _is_shiftable(value: int) -> bool:
    """Zones apply around the range of the epoch functions, and to real days only."""
    year, month, day = split_date(value // DATE_FACTOR)
    return 1969 <= year <= 3001 and month > 0 and 0 < day <= days_in_month(year, month)


def _offset_at(utc: int, zone: tzinfo) -> int:
    return _offset(zone.fromutc(datetime(*split_datetime(utc), zone)))


def _local_offsets(local: int, zone: tzinfo) -> tuple[int, int]:
    """The offsets before and after a change of the clocks. Away from one they are the same."""
    parts = split_datetime(local)
    return _offset(datetime(*parts, zone)), _offset(datetime(*parts, zone, fold=1))


def _offset(moment: datetime) -> int:
    return (moment.utcoffset() or timedelta()) // _MICROSECOND
