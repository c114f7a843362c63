"""Dates and times to and from text in a given format."""

from __future__ import annotations

from ...values.context import Context
from ...values.temporal_formats import DAY_NAMES, MONTH_NAMES, format_type, read_format, write_format
from ...values.temporal_parts import (
    DATE_FACTOR,
    day_number,
    join_datetime,
    join_time,
    split_datetime,
    split_time,
    weekday,
)
from ...values.temporal_read import Demand, is_allowed, plain, shown
from ...values.types import Kind, SqlType
from ..expressions.coerce import as_text
from ..expressions.expr import Expr
from .registry import Call, function
from .strings_domain import SURELY_SMALL, Client, plain_text, within_packet
from .time_arguments import as_date, as_datetime, as_time

_FORMATTED_LENGTH = 255  # What metadata says. Looking at the pattern would tie the plan to it.
_WIDEST_SPECIFIER = 11

_STANDARD_FORMATS = {
    "USA": ("%m.%d.%Y", "%h:%i:%s %p", "%Y-%m-%d %H.%i.%s"),
    "JIS": ("%Y-%m-%d", "%H:%i:%s", "%Y-%m-%d %H:%i:%s"),
    "ISO": ("%Y-%m-%d", "%H:%i:%s", "%Y-%m-%d %H:%i:%s"),
    "EUR": ("%d.%m.%Y", "%H.%i.%s", "%Y-%m-%d %H.%i.%s"),
    "INTERNAL": ("%Y%m%d", "%H%i%s", "%Y%m%d%H%i%s"),
}


def _fits(client: Client, name: str, pattern: str) -> bool:
    """Counts the specifiers as work too, so that a huge pattern can be killed."""
    if len(pattern) <= SURELY_SMALL:
        return True
    client.tick(len(pattern))
    return within_packet(client, name, len(pattern) + _WIDEST_SPECIFIER * pattern.count("%"))


def formatted(call: Call, moment: Expr, pattern: Expr) -> Expr:
    def write(client: Client, value: int, text: str) -> str | None:
        return write_format(text, split_datetime(value)) if _fits(client, call.name, text) else None

    operands = as_datetime(moment, Demand.PARTS), as_text(pattern)
    return call.strict_with_client(plain_text(call, _FORMATTED_LENGTH), write, *operands, nullable=True)


@function("date_format", arity=2)
def date_format(call: Call) -> Expr:
    return formatted(call, *call.args)


@function("time_format", arity=2)
def time_format(call: Call) -> Expr:
    def write(client: Client, value: int, pattern: str) -> str | None:
        negative, hours, minutes, seconds, micro = split_time(value)
        parts = 0, 0, 0, hours, minutes, seconds, micro
        text = write_format(pattern, parts, has_date=False) if _fits(client, call.name, pattern) else None
        return f"-{text}" if negative and text else text

    operands = as_time(call.args[0]), as_text(call.args[1])
    return call.strict_with_client(plain_text(call, _FORMATTED_LENGTH), write, *operands, nullable=True)


@function("get_format", arity=1)
def get_format(call: Call) -> Expr:
    index = {"DATE": 0, "TIME": 1}.get(call.keyword or "", 2)
    formats = {name: patterns[index] for name, patterns in _STANDARD_FORMATS.items()}
    return call.strict(
        plain_text(call, 17), lambda name: formats.get(name.upper()), as_text(call.args[0]), nullable=True
    )


@function("monthname", arity=1)
def month_name(call: Call) -> Expr:
    names = (None, *MONTH_NAMES)
    day = as_date(call.args[0], Demand.PARTS)
    return call.strict(plain_text(call, 9), lambda value: names[value // 100 % 100], day, nullable=True)


@function("dayname", arity=1)
def day_name(call: Call) -> Expr:
    day = as_date(call.args[0])
    return call.strict(plain_text(call, 9), lambda value: DAY_NAMES[weekday(day_number(value))], day, nullable=True)


@function("str_to_date", arity=2)
def str_to_date(call: Call) -> Expr:
    text, pattern = call.args
    known = pattern.peek() if pattern.peek else None
    result = SqlType("datetime", scale=6) if known is None else format_type(str(plain(known)))

    def parse(client: Context, value: str, layout: str) -> int | None:
        parts, whole = read_format(layout, value) or (None, False)
        found = None if parts is None else _from_parts(parts, result.kind, client.sql_mode)
        if found is None:
            client.complain(1411, f"Incorrect datetime value: '{shown(value)}' for function str_to_date")
        elif not whole:
            client.complain(1292, f"Truncated incorrect {result.name} value: '{shown(value)}'")
        return found

    return call.strict_with_client(result, parse, as_text(text), as_text(pattern), nullable=True)


def _from_parts(parts: list[int], kind: Kind, sql_mode: frozenset[str]) -> int | None:
    year, _, day, hour, minute, second, micro = parts
    if kind is Kind.TIME:
        return join_time(day * 24 + hour, minute, second, micro)
    value = join_datetime(*parts)
    no_zeros = "NO_ZERO_DATE" in sql_mode
    if (no_zeros and not year) or not is_allowed(
        value // DATE_FACTOR, sql_mode, Demand.DAY if no_zeros else Demand.MODE
    ):
        return None
    return value // DATE_FACTOR if kind is Kind.DATE else value
