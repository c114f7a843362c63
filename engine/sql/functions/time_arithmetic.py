"""Adding to dates and times, and the differences between them."""

from __future__ import annotations

from ...values.aggregation import TEMPORAL
from ...values.context import Context
from ...values.temporal_convert import temporal_converter, warn_of_overflow
from ...values.temporal_intervals import DATE_UNITS, MICROS_IN, MONTHS_IN, Interval, add_interval, interval_reader
from ...values.temporal_parse import Reading
from ...values.temporal_parts import (
    DATE_FACTOR,
    MAX_TIME,
    SECOND,
    add_micros,
    day_number,
    format_date,
    format_datetime,
    format_time,
    full_year,
    has_zero_part,
    to_micros,
)
from ...values.temporal_read import Demand
from ...values.types import BIGINT, DATE, Kind, SqlType
from ..expressions.coerce import as_int, converted
from ..expressions.expr import Evaluator, Expr
from .registry import Call, function
from .strings_domain import plain_text
from .time_arguments import (
    as_date,
    as_datetime,
    as_reading,
    number_scale,
    temporal_scale,
    whole_number,
    within_time_range,
)

_TEXT_LENGTH = 29
_DATE_KINDS = (Kind.DATE, Kind.DATETIME)
_MONTH = 100 * DATE_FACTOR  # What is below this in a DATETIME lies within its month.


def _as_written(value: int, kind: Kind) -> str:
    """The result of arithmetic on text is text, with a fraction only if there is one."""
    if kind is Kind.DATE:
        return format_date(value // DATE_FACTOR)
    return (format_time if kind is Kind.TIME else format_datetime)(value, 6 if value % SECOND else 0)


def _interval(amount: Expr, unit: str, subtract: bool) -> Evaluator:
    read = converted(amount.evaluate, interval_reader(amount.type, unit))
    return converted(read, lambda interval, client: (-interval[0], -interval[1])) if subtract else read


def _moved(client: Context, value: int, interval: Interval) -> int | None:
    if (result := add_interval(value, *interval)) is None:
        warn_of_overflow(client)
    return result


def _moved_date(client: Context, value: int, interval: Interval) -> int | None:
    return None if (result := _moved(client, value, interval)) is None else result // DATE_FACTOR


def _moved_time(client: Context, value: int, interval: Interval) -> int | None:
    if abs(result := value + interval[1]) > MAX_TIME:
        warn_of_overflow(client, "time")
        return None
    return result


@function("date_add", "date_sub", "adddate", "subdate", arity=2)
def date_add(call: Call) -> Expr:
    return _add(call, call.args[0], call.args[1])


@function("timestampadd", arity=2)
def timestamp_add(call: Call) -> Expr:
    return _add(call, call.args[1], call.args[0])


def _add(call: Call, start: Expr, amount: Expr) -> Expr:
    unit, kind = call.keyword or "DAY", start.type.kind
    interval = _interval(amount, unit, "sub" in call.name)
    if kind not in TEMPORAL:

        def moved_text(client: Context, reading: Reading, step: Interval) -> str | None:
            result = _moved(client, reading.value or 0, step)
            return (
                None if result is None else _as_written(result, reading.kind if unit in DATE_UNITS else Kind.DATETIME)
            )

        reading = as_reading(start, False, Demand.DAY)
        return call.strict_with_client(plain_text(call, _TEXT_LENGTH), moved_text, reading, interval, nullable=True)
    scale = 6 if unit.endswith("MICROSECOND") else max(start.type.scale, number_scale(amount) * (unit == "SECOND"))
    if kind is Kind.TIME and unit not in DATE_UNITS and (not unit.startswith("DAY") or unit == "DAY_MICROSECOND"):
        return call.strict_with_client(
            SqlType("time", scale=scale), _moved_time, start.evaluate, interval, nullable=True
        )
    if kind is Kind.DATE and unit in DATE_UNITS:
        return call.strict_with_client(DATE, _moved_date, as_datetime(start), interval, nullable=True)
    return call.strict_with_client(
        SqlType("datetime", scale=scale), _moved, as_datetime(start), interval, nullable=True
    )


def _plus_time(client: Context, start: Reading, step: Reading, sign: int) -> int | None:
    value, micros = start.value or 0, sign * (step.value or 0)
    if step.kind is not Kind.TIME:
        return None
    if start.kind is Kind.TIME:
        return within_time_range(value + micros, client)
    if has_zero_part(value // DATE_FACTOR):
        return None
    if (result := add_micros(value, micros)) is None:
        warn_of_overflow(client, "add_time")
    return result if result is not None and result >= DATE_FACTOR else None


@function("addtime", "subtime", arity=2)
def add_time(call: Call) -> Expr:
    start, step = call.args
    sign = -1 if call.name == "subtime" else 1
    operands = as_reading(start, prefer_time=True), as_reading(step, prefer_time=True)
    if start.type.kind in TEMPORAL:
        scale = max(start.type.scale, temporal_scale(step, prefer_time=True))
        result = SqlType("time" if start.type.kind is Kind.TIME else "datetime", scale=scale)
        return call.strict_with_client(
            result, lambda client, a, b: _plus_time(client, a, b, sign), *operands, nullable=True
        )

    def text(client: Context, first: Reading, second: Reading) -> str | None:
        value = _plus_time(client, first, second, sign)
        return None if value is None else _as_written(value, first.kind)

    return call.strict_with_client(plain_text(call, _TEXT_LENGTH), text, *operands, nullable=True)


@function("timestamp", arity=(1, 2))
def timestamp(call: Call) -> Expr:
    start = call.args[0]
    if len(call.args) == 1:
        result = SqlType("datetime", scale=temporal_scale(start))
        return Expr(result, converted(start.evaluate, temporal_converter(start.type, result)))
    step = call.args[1]
    result = SqlType("datetime", scale=max(temporal_scale(start), temporal_scale(step, prefer_time=True)))

    def compute(client: Context, value: int, time: Reading) -> int | None:
        return _plus_time(client, Reading(Kind.DATETIME, value), time, 1)

    return call.strict_with_client(result, compute, as_datetime(start), as_reading(step, True), nullable=True)


@function("timediff", arity=2)
def time_difference(call: Call) -> Expr:
    """NULL unless both are times, both dates or both datetimes."""

    def compute(client: Context, left: Reading, right: Reading) -> int | None:
        if left.kind is not right.kind:
            return None
        micros = int if left.kind is Kind.TIME else to_micros
        return within_time_range(micros(left.value or 0) - micros(right.value or 0), client)

    prefer_time = not any(argument.type.kind in _DATE_KINDS for argument in call.args)
    result = SqlType("time", scale=max(temporal_scale(argument, prefer_time) for argument in call.args))
    return call.strict_with_client(
        result, compute, *(as_reading(each, prefer_time) for each in call.args), nullable=True
    )


@function("datediff", arity=2)
def date_difference(call: Call) -> Expr:
    return call.strict(
        whole_number(8), lambda a, b: day_number(a) - day_number(b), *map(as_date, call.args), nullable=True
    )


def _whole_months(early: int, late: int) -> int:
    (first, first_rest), (last, last_rest) = divmod(early, _MONTH), divmod(late, _MONTH)
    return (last // 100 - first // 100) * 12 + last % 100 - first % 100 - (last_rest < first_rest)


@function("timestampdiff", arity=2)
def timestamp_difference(call: Call) -> Expr:
    unit = call.keyword or ""

    def whole_units(start: int, end: int) -> int:
        if end < start:
            return -whole_units(end, start)
        if unit in MONTHS_IN:
            return _whole_months(start, end) // MONTHS_IN[unit]
        return (to_micros(end) - to_micros(start)) // MICROS_IN[unit]

    return call.strict(BIGINT, whole_units, *map(as_datetime, call.args), nullable=True)


def _period_months(call: Call, period: int) -> int:
    """YYMM or YYYYMM as a count of months."""
    year, month = divmod(period, 100)
    if period <= 0 or not 1 <= month <= 12:
        raise call.wrong_arguments()
    return (full_year(year) if year < 100 else year) * 12 + month - 1


@function("period_add", arity=2)
def period_add(call: Call) -> Expr:
    def compute(period: int, months: int) -> int:
        year, month = divmod(_period_months(call, period) + months, 12)
        if not 0 <= year < 10**16:
            raise call.wrong_arguments()
        return (full_year(year) if year < 100 else year) * 100 + month + 1

    return call.strict(BIGINT, compute, *map(as_int, call.args))


@function("period_diff", arity=2)
def period_difference(call: Call) -> Expr:
    return call.strict(BIGINT, lambda a, b: _period_months(call, a) - _period_months(call, b), *map(as_int, call.args))
