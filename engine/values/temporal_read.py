"""Any value read as a date or a time, within a statement: the SQL mode, the session's zone and the warnings."""

from __future__ import annotations

from collections.abc import Callable
from decimal import Decimal
from enum import Enum
from functools import partial

from .aggregation import TEMPORAL
from .context import Context, Converter
from .numbers import float_text
from .temporal_parse import (
    Flaw,
    Reading,
    canonical_datetime,
    number_to_datetime,
    number_to_time,
    parse_datetime,
    parse_time,
)
from .temporal_parts import (
    DATE_FACTOR,
    MINUTE,
    add_micros,
    days_in_month,
    format_date,
    format_datetime,
    format_time,
    from_epoch,
    has_zero_part,
    split_date,
    time_of_day,
    utc_to_local,
)
from .types import Kind, SqlType, Value

Reader = Callable[[Value, Context], Reading]

_ESCAPES = {"\t": r"\t", "\n": r"\n", "\v": r"\v", "\f": r"\f", "\r": r"\r"}


class Demand(Enum):
    """How much of a date must be there."""

    PARTS = "zero parts will do, as for MONTH()"
    MODE = "whatever the SQL mode lets a column hold"
    DAY = "a day of the calendar, as for arithmetic"


def temporal_formatter(of_type: SqlType) -> Callable[[int], str]:
    if of_type.kind is Kind.DATE:
        return format_date
    if of_type.kind is Kind.YEAR:
        return "{:04d}".format
    formatter = format_time if of_type.kind is Kind.TIME else format_datetime
    return partial(formatter, scale=of_type.scale) if of_type.scale else formatter


def is_allowed(day: int, sql_mode: frozenset[str], demand: Demand) -> bool:
    """Whether a DATE whose parts are each in range may be used."""
    if not day:
        return demand is not Demand.DAY and "NO_ZERO_DATE" not in sql_mode
    if has_zero_part(day) and (demand is Demand.DAY or (demand is Demand.MODE and "NO_ZERO_IN_DATE" in sql_mode)):
        return False
    year, month, number = split_date(day)
    return number <= days_in_month(year, month) or "ALLOW_INVALID_DATES" in sql_mode


def truncates(context: Context) -> bool:
    return "TIME_TRUNCATE_FRACTIONAL" in context.sql_mode


def on_current_date(time: int, context: Context) -> int:
    """The DATETIME that a TIME stands for: that long after the statement's midnight."""
    midnight = from_epoch(context.now, context.time_zone) // DATE_FACTOR * DATE_FACTOR
    return add_micros(midnight, time) or 0


def plain(value: Value) -> str | int | Decimal | float:
    """A value of a type that is not temporal, as the text or number that may spell a date."""
    if isinstance(value, str | int | Decimal | float):
        return value
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value.unquoted)


def shown(value: Value, source: SqlType | None = None) -> str:
    """A value as messages quote it."""
    if source is not None and source.kind in TEMPORAL:
        return temporal_formatter(source)(value)
    value = plain(value)
    if isinstance(value, float):
        return float_text(value)
    return (f"{value:f}" if isinstance(value, Decimal) else str(value))[:128]


def scan(value: Value, as_time: bool, truncate: bool = False) -> Reading:
    """Parse a value that is not temporal. `as_time` settles what '10:11:12' or 101112 is."""
    value = plain(value)
    if isinstance(value, str):
        return (parse_time if as_time else parse_datetime)(value, truncate)
    return (number_to_time if as_time else number_to_datetime)(value, truncate)


def examine(value: Value, context: Context, as_time: bool, demand: Demand) -> Reading:
    """Parse, hold a date to the SQL mode, and bring it into the session's zone. Adds no warning."""
    reading = scan(value, as_time, truncates(context))
    if reading.value is None or reading.kind is Kind.TIME:
        return reading
    if not is_allowed(reading.value // DATE_FACTOR, context.sql_mode, demand if reading.offset is None else Demand.DAY):
        return Reading(reading.kind, None, flaw=Flaw.RANGE)
    if reading.offset is not None:
        reading.value = in_session_zone(reading.value, reading.offset, context)
        reading.flaw = Flaw.RANGE if reading.value is None else reading.flaw
    return reading


def in_session_zone(value: int, offset: int, context: Context) -> int | None:
    utc = add_micros(value, -offset * MINUTE)
    if utc is None or not 1_01_02 <= utc // DATE_FACTOR <= 9999_12_30:
        return utc if utc is not None and utc >= DATE_FACTOR else None
    return utc_to_local(utc, context.time_zone)


def warn_of_delimiter(reading: Reading, value: Value, context: Context) -> None:
    if reading.odd_delimiter is None:
        return
    position, standard = reading.odd_delimiter
    text = str(plain(value))
    where = (
        f"Delimiter '{_ESCAPES.get(text[position], text[position])}' in position {position} "
        f"in datetime value '{text[:128]}' at row {max(context.row_number, 1)}"
    )
    if standard:
        context.warn(4095, f"{where} is deprecated. Prefer the standard '{standard}'.")
    else:
        context.warn(4096, f"{where} is superfluous and is deprecated. Please remove.")


def read(value: Value, context: Context, as_time: bool, demand: Demand) -> Reading:
    """`examine` with the warnings that a function or a cast gives."""
    reading = examine(value, context, as_time, demand)
    if reading.value is None and not as_time:
        context.complain(1292, f"Incorrect datetime value: '{shown(value)}'")
    elif reading.flaw:
        context.complain(
            1292, f"Truncated incorrect {'time' if as_time else reading.kind.name.lower()} value: '{shown(value)}'"
        )
    warn_of_delimiter(reading, value, context)
    return reading


def typed_reader(source: SqlType) -> Reader:
    """For a source that is temporal already."""
    kind, factor = source.kind, DATE_FACTOR if source.kind is Kind.DATE else 1
    return lambda value, context: Reading(kind, value * factor, source.scale)


def reader(source: SqlType, as_time: bool, demand: Demand = Demand.PARTS) -> Reader:
    """For functions that care whether they were given a date, a time or both."""
    if source.kind in TEMPORAL:
        return typed_reader(source)
    return lambda value, context: read(value, context, as_time, demand)


def datetime_reader(source: SqlType, demand: Demand) -> Converter | None:
    """To a DATETIME with all six digits."""
    if source.kind is Kind.TIME:
        return on_current_date
    if source.kind is Kind.DATE:
        if demand is Demand.DAY:
            return lambda value, context: None if has_zero_part(value) else value * DATE_FACTOR
        return lambda value, context: value * DATE_FACTOR
    if source.kind is Kind.DATETIME:
        if demand is Demand.DAY:
            return lambda value, context: None if has_zero_part(value // DATE_FACTOR) else value
        return None
    return lambda value, context: (
        (type(value) is str and canonical_datetime(value)) or read(value, context, False, demand).value
    )


def time_in(reading: Reading) -> int | None:
    return reading.value if reading.value is None or reading.kind is Kind.TIME else time_of_day(reading.value)


def time_reader(source: SqlType) -> Converter | None:
    """To a TIME with all six digits."""
    if source.kind is Kind.TIME:
        return None
    if source.kind is Kind.DATETIME:
        return lambda value, context: time_of_day(value)
    read_time = reader(source, as_time=True)
    return lambda value, context: time_in(read_time(value, context))
