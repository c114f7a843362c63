"""What the date and time functions share: reading their arguments, and the precision of their results."""

from __future__ import annotations

from ...values.aggregation import TEMPORAL
from ...values.context import Context
from ...values.numbers import EXACT, round_to_int
from ...values.temporal_parts import DATE_FACTOR, clamp_time, format_time
from ...values.temporal_read import Demand, datetime_reader, reader, scan, time_reader
from ...values.types import Kind, SqlType
from ..expressions.coerce import as_decimal, as_int, converted
from ..expressions.expr import Evaluator, Expr

_WHOLE_KINDS = (Kind.INT, Kind.YEAR, Kind.BIT, Kind.NULL, Kind.DATE)


def whole_number(digits: int) -> SqlType:
    return SqlType("bigint", digits)


def as_datetime(expr: Expr, demand: Demand = Demand.DAY) -> Evaluator:
    return converted(expr.evaluate, datetime_reader(expr.type, demand))


def as_date(expr: Expr, demand: Demand = Demand.DAY) -> Evaluator:
    if expr.type.kind is Kind.DATE and demand is not Demand.DAY:
        return expr.evaluate
    read = as_datetime(expr, demand)
    return lambda frame: None if (value := read(frame)) is None else value // DATE_FACTOR


def as_time(expr: Expr) -> Evaluator:
    return converted(expr.evaluate, time_reader(expr.type))


def as_reading(expr: Expr, prefer_time: bool, demand: Demand = Demand.PARTS) -> Evaluator:
    """A `Reading`, which says whether the argument was a date, a time or both; NULL if it was none."""
    read = reader(expr.type, prefer_time, demand)
    return converted(
        expr.evaluate, lambda value, client: None if (found := read(value, client)).value is None else found
    )


def as_micros(expr: Expr) -> Evaluator:
    """A number of seconds, in microseconds."""
    if expr.type.kind in _WHOLE_KINDS:
        return converted(as_int(expr), lambda seconds, client: seconds * 10**6)
    return converted(as_decimal(expr), lambda seconds, client: round_to_int(EXACT.scaleb(seconds, 6)))


def number_scale(expr: Expr) -> int:
    """The digits after the point that a number of seconds brings to a result."""
    kind = expr.type.kind
    if kind in _WHOLE_KINDS:
        return 0
    return min(expr.type.scale, 6) if kind in (Kind.DECIMAL, Kind.FLOAT, *TEMPORAL) else 6


def temporal_scale(expr: Expr, prefer_time: bool = False) -> int:
    """The same for a date or time. A literal text brings as many as it has, and any other text all six."""
    if expr.type.kind in (Kind.STRING, Kind.BINARY) and expr.peek and (text := expr.peek()) is not None:
        reading = scan(text, prefer_time)
        return 6 if reading.value is None else reading.digits
    return number_scale(expr)


def within_time_range(value: int, client: Context, shown: str | None = None) -> int:
    if (result := clamp_time(value)) != value:
        client.complain(
            1292, f"Truncated incorrect time value: '{shown or format_time(value, 6 * bool(value % 10**6))}'"
        )
    return result
