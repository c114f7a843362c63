"""How two types compare: each side is turned into a Python value that orders, equals and hashes as SQL says.

    JSON with anything             as JSON
    string with string             in the collation that wins
    time with time or string       as times
    exact number with exact        exactly
    all else                       as doubles

A constant that meets a column is instead brought to the column's own terms, so that rows need no conversion and
an index gives the same answer as a scan.
"""

from __future__ import annotations

from decimal import Decimal

from . import numbers
from .aggregation import INTEGRAL, NUMBERS, STRINGS, TEMPORAL
from .collations import collation, merge
from .context import Context, Converter
from .convert import chain, converter, plain, to_bytes, to_decimal, to_float, to_int, to_text, truncated
from .types import NOT_FIXED, Kind, SqlType, Value, varchar

Pair = tuple[Converter | None, Converter | None]

_EXACT = INTEGRAL | {Kind.DECIMAL}


def unchanged(value: Value, context: Context) -> Value:
    return value


def comparands(
    left: SqlType, right: SqlType, operation: str, constant: tuple[bool, bool] = (False, False), name: str | None = None
) -> Pair:
    """`constant` tells which sides must be valid if they are read as dates, and `name` the column that they meet."""
    kinds = {left.kind, right.kind}
    if Kind.NULL in kinds:
        return None, None
    if Kind.JSON in kinds:
        return _json_key(left), _json_key(right)
    if kinds <= STRINGS:
        winner = merge((left, right), operation)[0]
        return collation_key(left, winner), collation_key(right, winner)
    if kinds <= TEMPORAL | STRINGS:
        from .temporal import temporal_comparand

        shared = time_basis(left, right)
        first = temporal_comparand(left, shared, constant[0], column=name)
        return first, temporal_comparand(right, shared, constant[1], column=name)
    if _is_exact(left) and _is_exact(right):
        return _exact_number(left), _exact_number(right)
    scale = max(_fixed_scale(left), _fixed_scale(right))
    rounding = plain(lambda value: round(value, scale)) if scale < NOT_FIXED else None
    return chain(to_float(left), rounding), chain(to_float(right), rounding)


def time_basis(*of_types: SqlType) -> SqlType:
    """The type whose terms times are compared in: one with a date, if there is any."""
    times = [each for each in of_types if each.kind in TEMPORAL]
    return next((each for each in times if each.kind is not Kind.TIME), times[0])


def collation_key(source: SqlType, name: str) -> Converter | None:
    if name == "binary":
        return to_bytes(source)
    key = collation(name).key
    return chain(converter(source, varchar(0, name)), lambda text, context: key(text))


def _json_key(source: SqlType) -> Converter | None:
    from .json import json_key, to_json

    return chain(to_json(source), plain(json_key))


def _is_exact(of_type: SqlType) -> bool:
    return of_type.kind in _EXACT or of_type.kind in TEMPORAL or of_type.hex_literal


def _exact_number(source: SqlType) -> Converter | None:
    return None if source.kind in _EXACT else to_decimal(source)


def _fixed_scale(of_type: SqlType) -> int:
    return of_type.scale if of_type.kind in NUMBERS else NOT_FIXED


def in_terms_of(column: SqlType, other: SqlType, constant: bool = False, name: str | None = None) -> Converter | None:
    """Turns the other side into what compares with the values of a numeric or temporal column, if that can be."""
    if other.kind is Kind.JSON:
        return None
    if other.kind is Kind.NULL:
        return unchanged
    if column.kind in TEMPORAL:
        return _as_time(column, other, constant, name)
    if column.kind is Kind.FLOAT:
        return _as_float(column, other)
    if column.kind not in _EXACT:
        return None
    number = _as_exact(column, other)
    return (chain(number, _as_year) if column.kind is Kind.YEAR else number) or unchanged


def _as_exact(column: SqlType, other: SqlType) -> Converter | None:
    if other.kind in (Kind.ENUM, Kind.SET) or other.hex_literal:
        return to_int(other)
    if other.kind in STRINGS:
        return chain(to_text(other), _read_exact if column.kind is Kind.DECIMAL else _read_integer)
    if other.kind is Kind.FLOAT and column.kind is not Kind.DECIMAL:
        return None
    return _exact_number(other)


def _read_exact(text: str, context: Context) -> Decimal:
    value, whole = numbers.read_decimal(text)
    if not whole:
        truncated(context, "DOUBLE", text)
    return value or numbers.ZERO


def _read_integer(text: str, context: Context) -> int | Decimal:
    return int(text) if len(text) <= 20 and text.isascii() and text.isdigit() else _read_exact(text, context)


def _as_year(value: Value, context: Context) -> Value:
    if 1 <= value <= 99 and value == int(value):
        return int(value) + (2000 if value < 70 else 1900)
    return value


def _as_float(column: SqlType, other: SqlType) -> Converter:
    scale = column.scale
    if column.name != "float" or max(scale, _fixed_scale(other)) >= NOT_FIXED:
        return to_float(other) or unchanged

    def as_stored(number: Value, context: Context) -> float:
        """FLOAT(M,D) compares by the digits that it shows."""
        value = float(number)
        return numbers.single(value) if abs(value) <= numbers.MAX_FLOAT and round(value, scale) == value else value

    return as_stored


def _as_time(column: SqlType, other: SqlType, constant: bool, name: str | None) -> Converter | None:
    from .temporal import DATE_FACTOR, temporal_comparand

    if column.kind is Kind.TIME and other.kind in (Kind.DATE, Kind.DATETIME):
        return None
    if other.kind in NUMBERS:
        read = _number_as_time(column, other)
    else:
        read = temporal_comparand(other, column, constant, column=name) or unchanged
    if column.kind is not Kind.DATE:
        return read

    def as_date(value: int, context: Context) -> float:
        """A moment after midnight lies between two dates."""
        day, time = divmod(value, DATE_FACTOR)
        return day + 0.5 if time else day

    return chain(read, as_date)


def _number_as_time(column: SqlType, other: SqlType) -> Converter:
    """A number that is no valid time compares with the time's digits."""
    from .temporal import DATE_FACTOR, temporal_comparand

    read = temporal_comparand(other, column, quiet=True) or unchanged
    factor = DATE_FACTOR if column.kind is Kind.DATE else 10**6

    def convert(number: Value, context: Context) -> Value:
        value = read(number, context)
        return int(number) * factor if value is None else value

    return convert
