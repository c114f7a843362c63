"""Casts to the temporal types and from them to numbers, their literals, and the operands of their comparisons."""

from __future__ import annotations

from decimal import Decimal

from ..errors import SqlError
from .aggregation import TEMPORAL
from .context import Context, Converter
from .convert import chain
from .temporal_parse import Reading, canonical_datetime
from .temporal_parts import DATE_FACTOR, SECOND, clamp_time, round_datetime, round_time, time_digits
from .temporal_read import (
    Demand,
    datetime_reader,
    examine,
    in_session_zone,
    is_allowed,
    plain,
    scan,
    shown,
    time_in,
    time_reader,
    truncates,
    warn_of_delimiter,
)
from .temporal_store import is_year, read_year, year_reader
from .types import Kind, SqlType, Value


def temporal_converter(source: SqlType, target: SqlType) -> Converter | None:
    """To DATE, DATETIME, TIME or YEAR as CAST does it. What cannot be read is NULL, with a warning."""
    if source.kind is Kind.NULL or (source.kind is target.kind and source.scale <= target.scale):
        return None
    if target.kind is Kind.YEAR:
        return _year_caster(source)
    if target.kind is Kind.DATE:
        return chain(datetime_reader(source, Demand.MODE), lambda value, context: value // DATE_FACTOR)
    scale = target.scale
    first = time_reader(source) if target.kind is Kind.TIME else datetime_reader(source, Demand.MODE)
    if scale == 6 or (source.kind in TEMPORAL and source.scale <= scale):
        return first
    if target.kind is Kind.TIME:
        return chain(first, lambda value, context: clamp_time(round_time(value, scale, truncates(context))))

    def rounded(value: int, context: Context) -> int | None:
        if (result := round_datetime(value, scale, truncates(context))) is None:
            warn_of_overflow(context)
        return result

    return chain(first, rounded)


def warn_of_overflow(context: Context, field: str = "datetime") -> None:
    context.complain(1441, f"Datetime function: {field} field overflow")


def _year_caster(source: SqlType) -> Converter:
    year_of = year_reader(source) if source.kind in TEMPORAL else None

    def cast(value: Value, context: Context) -> int | None:
        year, whole = (year_of(value, context), True) if year_of else read_year(value)
        if year is None:
            context.warn(1525, f"Incorrect YEAR value: '{shown(value)}'")
            return None
        if not whole or not is_year(year):
            context.complain(1292, f"Truncated incorrect YEAR value: '{shown(value, source)}'")
        return year if is_year(year) else None

    return cast


def temporal_to_int(source: SqlType) -> Converter:
    """The digits, rounded to the second."""
    if source.kind is Kind.TIME:
        return lambda value, context: time_digits(round_time(value, 0)) // SECOND
    if source.kind is Kind.DATETIME:
        return lambda value, context: (round_datetime(value, 0) or value) // SECOND
    return lambda value, context: value


def temporal_to_decimal(source: SqlType) -> Converter:
    if source.kind not in (Kind.TIME, Kind.DATETIME):
        return lambda value, context: Decimal(value)
    digits = time_digits if source.kind is Kind.TIME else int
    return lambda value, context: micros_to_decimal(digits(value), source.scale)


def temporal_to_float(source: SqlType) -> Converter:
    if source.kind not in (Kind.TIME, Kind.DATETIME):
        return lambda value, context: float(value)
    digits = time_digits if source.kind is Kind.TIME else int
    return lambda value, context: digits(value) / SECOND


def micros_to_decimal(micros: int, scale: int) -> Decimal:
    return Decimal(f"{micros // 10 ** (6 - scale)}E-{scale}")


def temporal_comparand(
    source: SqlType, other: SqlType, constant: bool = False, quiet: bool = False, column: str | None = None
) -> Converter | None:
    """One side of a comparison with a temporal type: to a TIME if that is one, and else to a DATETIME.

    Text that is no date is an error if it is constant, and else compares as the zero date. `quiet` is for index
    look-ups, which add no warning and get None for such text.
    """
    as_time = other.kind is Kind.TIME
    if source.kind in TEMPORAL:
        return time_reader(source) if as_time else datetime_reader(source, Demand.PARTS)
    name = other.name if other.kind in TEMPORAL else "datetime"

    def comparand(value: Value, context: Context) -> int | None:
        if not as_time and type(value) is str and (found := canonical_datetime(value)):
            return found
        reading = examine(value, context, as_time, Demand.MODE)
        result = time_in(reading) if as_time else reading.value
        if quiet:
            return result
        if reading.flaw:
            place = f" for column '{column}' at row {max(context.row_number, 1)}" if column else ""
            context.complain(1292, f"Incorrect {other.kind.name.lower()} value: '{shown(value)}'{place}")
        if result is None and constant and not as_time and isinstance(plain(value), str):
            raise SqlError(1525, f"Incorrect {name.upper()} value: '{shown(value)}'")
        warn_of_delimiter(reading, value, context)
        return result or 0

    return comparand


def temporal_literal(
    kind: str, text: str, sql_mode: frozenset[str], context: Context | None = None
) -> tuple[int, SqlType]:
    """DATE '...', TIME '...' or TIMESTAMP '...'. Only with a context is an offset brought into the session's zone."""
    wanted = Kind.DATETIME if kind == "TIMESTAMP" else Kind[kind]
    reading = scan(text, wanted is Kind.TIME, "TIME_TRUNCATE_FRACTIONAL" in sql_mode)
    value = _literal_value(reading, sql_mode, context) if reading.kind is wanted and not reading.flaw else None
    if value is None:
        raise SqlError(1525, f"Incorrect {wanted.name} value: '{shown(text)}'")
    if context is not None:
        warn_of_delimiter(reading, text, context)
    return value, SqlType(wanted.name.lower(), scale=reading.digits)


def _literal_value(reading: Reading, sql_mode: frozenset[str], context: Context | None) -> int | None:
    value = reading.value
    if value is None or reading.kind is Kind.TIME:
        return value
    if not is_allowed(value // DATE_FACTOR, sql_mode, Demand.MODE if reading.offset is None else Demand.DAY):
        return None
    if reading.offset is not None and context is not None:
        return in_session_zone(value, reading.offset, context)
    return value // DATE_FACTOR if reading.kind is Kind.DATE else value
