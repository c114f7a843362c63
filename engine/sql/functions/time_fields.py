"""Taking dates and times apart, and putting them together."""

from __future__ import annotations

from collections.abc import Callable

from ...values.context import Context
from ...values.temporal_convert import micros_to_decimal, temporal_converter, warn_of_overflow
from ...values.temporal_intervals import DATE_UNITS, fields_of
from ...values.temporal_parse import Reading
from ...values.temporal_parts import (
    MAX_TIME,
    MINUTE,
    SECOND,
    date_of_day,
    day_number,
    days_in_month,
    full_year,
    join_time,
    round_time,
    split_date,
    split_datetime,
    split_time,
    to_micros,
    weekday,
    year_and_week,
)
from ...values.temporal_read import Demand, shown, truncates
from ...values.types import DATE, Kind, SqlType
from ..expressions.coerce import as_int, converted
from ..expressions.expr import CLIENT, Evaluator, Expr
from .registry import Call, function
from .time_arguments import (
    as_date,
    as_datetime,
    as_micros,
    as_reading,
    as_time,
    number_scale,
    temporal_scale,
    whole_number,
    within_time_range,
)

# Name -> the digits of the result, what it needs of a DATE, and how it follows from one.
_OF_DATE: dict[str, tuple[int, Demand, Callable[[int], int]]] = {
    "year": (4, Demand.PARTS, lambda day: day // 10000),
    "year_month": (6, Demand.PARTS, lambda day: day // 100),
    "quarter": (1, Demand.PARTS, lambda day: (day // 100 % 100 + 2) // 3),
    "month": (2, Demand.PARTS, lambda day: day // 100 % 100),
    **dict.fromkeys(("day", "dayofmonth"), (2, Demand.PARTS, lambda day: day % 100)),
    "dayofyear": (3, Demand.DAY, lambda day: day_number(day) - day_number(day // 10000 * 10000 + 101) + 1),
    "weekday": (1, Demand.DAY, lambda day: weekday(day_number(day))),
    "dayofweek": (1, Demand.DAY, lambda day: weekday(day_number(day) + 1) + 1),
    "weekofyear": (2, Demand.DAY, lambda day: year_and_week(day, 3)[1]),
    "to_days": (7, Demand.DAY, day_number),
}
_CLOCK_FIELDS = ("DAY", "HOUR", "MINUTE", "SECOND", "MICROSECOND")


def _of_date(call: Call, name: str) -> Expr:
    digits, demand, compute = _OF_DATE[name]
    return call.strict(whole_number(digits), compute, as_date(call.args[0], demand), nullable=True)


@function(*(name for name in _OF_DATE if name != "year_month"), arity=1)
def date_field(call: Call) -> Expr:
    return _of_date(call, call.name)


@function("hour", "minute", "second", "microsecond", arity=1)
def time_field(call: Call) -> Expr:
    index = _CLOCK_FIELDS.index(call.name.upper())
    result = whole_number((3, 2, 2, 6)[index - 1])
    return call.strict(result, lambda time: split_time(time)[index], as_time(call.args[0]), nullable=True)


@function("extract", arity=1)
def extract(call: Call) -> Expr:
    unit = call.keyword or ""
    if unit == "WEEK":
        return week(call)
    if unit in DATE_UNITS:
        return _of_date(call, unit.lower())
    # Each field's place among the five, and the room that its digits take.
    layout = [(_CLOCK_FIELDS.index(field), SECOND if field == "MICROSECOND" else 100) for field in fields_of(unit)]

    def digits(reading: Reading) -> int:
        value = reading.value or 0
        fields = (0, *split_time(value)[1:]) if reading.kind is Kind.TIME else split_datetime(value)[2:]
        number = 0
        for index, room in layout:
            number = number * room + fields[index]
        return -number if value < 0 else number

    result = whole_number(sum(len(str(room)) - 1 for _, room in layout) + 1)
    return call.strict(result, digits, as_reading(call.args[0], prefer_time=True), nullable=True)


def _week_mode(call: Call, usual: Evaluator) -> Evaluator:
    """A NULL mode counts as 0."""
    read = as_int(call.args[1]) if len(call.args) == 2 else usual
    return lambda frame: (read(frame) or 0) & 7


@function("week", arity=(1, 2))
def week(call: Call) -> Expr:
    mode = _week_mode(call, lambda frame: frame[CLIENT].variables["default_week_format"])
    day = as_date(call.args[0])
    return call.strict(whole_number(2), lambda value, how: year_and_week(value, how)[1], day, mode, nullable=True)


@function("yearweek", arity=(1, 2))
def year_week(call: Call) -> Expr:
    def compute(day: int, mode: int) -> int:
        year, number = year_and_week(day, mode | 2)
        return year * 100 + number

    return call.strict(
        whole_number(6), compute, as_date(call.args[0]), _week_mode(call, lambda frame: 0), nullable=True
    )


@function("to_seconds", arity=1)
def to_seconds(call: Call) -> Expr:
    return call.strict(
        whole_number(12), lambda value: to_micros(value) // SECOND, as_datetime(call.args[0]), nullable=True
    )


@function("time_to_sec", arity=1)
def time_to_seconds(call: Call) -> Expr:
    return call.strict(whole_number(9), lambda time: int(time / SECOND), as_time(call.args[0]), nullable=True)


@function("date", arity=1)
def date(call: Call) -> Expr:
    return Expr(DATE, as_date(call.args[0], Demand.MODE))


@function("time", arity=1)
def time(call: Call) -> Expr:
    argument = call.args[0]
    result = SqlType("time", scale=temporal_scale(argument, prefer_time=True))
    return Expr(result, converted(argument.evaluate, temporal_converter(argument.type, result)))


@function("last_day", arity=1)
def last_day(call: Call) -> Expr:
    def compute(client: Context, day: int) -> int | None:
        year, month, _ = split_date(day)
        if not month:
            client.complain(1292, f"Incorrect datetime value: '{shown(day, DATE)}'")
            return None
        return day // 100 * 100 + days_in_month(year, month)

    return call.strict_with_client(DATE, compute, as_date(call.args[0], Demand.PARTS), nullable=True)


@function("from_days", arity=1)
def from_days(call: Call) -> Expr:
    def compute(client: Context, number: int) -> int | None:
        if (day := date_of_day(number)) or number <= 365:
            return day
        warn_of_overflow(client, "from_days")
        return None

    return call.strict_with_client(DATE, compute, as_int(call.args[0]), nullable=True)


@function("makedate", arity=2)
def make_date(call: Call) -> Expr:
    def compute(year: int, day: int) -> int | None:
        if not 0 <= year <= 9999 or day <= 0:
            return None
        return date_of_day(day_number((full_year(year) if year < 100 else year) * 10000 + 101) + day - 1) or None

    return call.strict(DATE, compute, *map(as_int, call.args), nullable=True)


@function("maketime", arity=3)
def make_time(call: Call) -> Expr:
    hours, minutes, seconds = call.args
    result = SqlType("time", scale=number_scale(seconds))

    def compute(client: Context, hour: int, minute: int, micros: int) -> int | None:
        if not (0 <= minute < 60 and 0 <= micros < MINUTE):
            return None
        return within_time_range(join_time(abs(hour), minute, 0, round_time(micros, result.scale), hour < 0), client)

    return call.strict_with_client(result, compute, as_int(hours), as_int(minutes), as_micros(seconds), nullable=True)


@function("sec_to_time", arity=1)
def seconds_to_time(call: Call) -> Expr:
    result = SqlType("time", scale=number_scale(call.args[0]))

    def compute(client: Context, micros: int) -> int:
        value = round_time(micros, result.scale, truncates(client))
        if abs(value) <= MAX_TIME:
            return value
        return within_time_range(value, client, shown(micros_to_decimal(value, result.scale)))

    return call.strict_with_client(result, compute, as_micros(call.args[0]), nullable=True)
