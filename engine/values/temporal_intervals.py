"""INTERVAL values: reading them in each unit, and adding them to a date."""

from __future__ import annotations

import re
from itertools import islice

from . import convert
from .context import Context, Converter
from .numbers import EXACT
from .temporal_convert import warn_of_overflow
from .temporal_parts import DATE_FACTOR, DAY, HOUR, MINUTE, SECOND, add_micros, days_in_month, split_date
from .types import SqlType, Value

Interval = tuple[int, int]  # Months and microseconds. One of them is zero.

MONTHS_IN = {"YEAR": 12, "QUARTER": 3, "MONTH": 1}
MICROS_IN = {"WEEK": 7 * DAY, "DAY": DAY, "HOUR": HOUR, "MINUTE": MINUTE, "SECOND": SECOND, "MICROSECOND": 1}
DATE_UNITS = frozenset({"YEAR", "QUARTER", "MONTH", "WEEK", "DAY", "YEAR_MONTH"})

_FIELDS = ("YEAR", "MONTH", "DAY", "HOUR", "MINUTE", "SECOND", "MICROSECOND")
_DIGITS = re.compile(r"\d+", re.ASCII)
_MOST_DIGITS = 18


def fields_of(unit: str) -> tuple[str, ...]:
    """DAY_MINUTE has the fields DAY, HOUR and MINUTE."""
    first, _, last = unit.partition("_")
    return _FIELDS[_FIELDS.index(first) : _FIELDS.index(last) + 1] if last else (unit,)


def interval_reader(source: SqlType, unit: str) -> Converter:
    """To an `Interval`; to NULL, with a warning, if it has more fields than the unit."""
    if "_" in unit:
        to_text, fields = convert.to_text(source) or _same, fields_of(unit)
        return lambda value, context: _read_fields(to_text(value, context), fields, context)
    if unit == "SECOND":
        to_decimal = convert.to_decimal(source) or _same
        return lambda value, context: (0, int(EXACT.scaleb(to_decimal(value, context), 6)))
    to_int = convert.to_int(source) or _same
    months, micros = MONTHS_IN.get(unit, 0), MICROS_IN.get(unit, 0)

    def read(value: Value, context: Context) -> Interval:
        count = to_int(value, context)
        return count * months, count * micros

    return read


def _same(value: Value, context: Context) -> Value:
    return value


def _read_fields(text: str, fields: tuple[str, ...], context: Context) -> Interval | None:
    """Any delimiter will do, and if fields are missing they are the leftmost."""
    groups = [match[0] for match in islice(_DIGITS.finditer(text), len(fields) + 1)]
    if groups and fields[-1] == "MICROSECOND":
        groups[-1] = groups[-1][:6].ljust(6, "0")
    if len(groups) > len(fields) or any(len(group) > _MOST_DIGITS for group in groups):
        warn_of_overflow(context, "date_add_interval")
        return None
    sign = -1 if text.lstrip().startswith("-") else 1
    sizes = MONTHS_IN if fields[0] == "YEAR" else MICROS_IN
    total = sign * sum(int(group) * sizes[field] for group, field in zip(groups[::-1], fields[::-1], strict=False))
    return (total, 0) if sizes is MONTHS_IN else (0, total)


def add_interval(value: int, months: int, micros: int) -> int | None:
    """None if the DATETIME leaves the calendar. A day that the new month lacks becomes its last."""
    if not months:
        return add_micros(value, micros)
    day, clock = divmod(value, DATE_FACTOR)
    year, month, number = split_date(day)
    year, month = divmod(year * 12 + month - 1 + months, 12)
    if not 0 <= year <= 9999:
        return None
    return (year * 10000 + (month + 1) * 100 + min(number, days_in_month(year, month + 1))) * DATE_FACTOR + clock
