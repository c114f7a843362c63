"""The current time, seconds since 1970, and time zones."""

from __future__ import annotations

from collections.abc import Callable
from datetime import UTC, tzinfo

from ...errors import SqlError
from ...values.context import Context
from ...values.temporal_convert import micros_to_decimal
from ...values.temporal_parts import (
    DATE_FACTOR,
    EPOCH,
    MAX_EPOCH,
    SECOND,
    from_epoch,
    from_micros,
    local_to_utc,
    round_time,
    time_of_day,
    to_micros,
    utc_to_local,
)
from ...values.temporal_read import Demand, datetime_reader, truncates
from ...values.types import BIGINT, DATE, SqlType, Value, decimal
from ...values.zones import find_zone
from ..expressions.coerce import as_text, converted, once
from ..expressions.expr import CLIENT, Evaluator, Expr, Frame
from .registry import Call, function
from .time_arguments import as_datetime, as_micros, number_scale, temporal_scale
from .time_text import formatted

_PRECISION_NAMES = {"current_time": "curtime", "current_timestamp": "now", "localtime": "now", "localtimestamp": "now"}


def _precision(call: Call) -> int:
    if not call.args:
        return 0
    peek = call.args[0].peek
    scale = peek() if peek else None
    if not isinstance(scale, int) or scale < 0:
        raise call.wrong_arguments()
    if scale > 6:
        name = _PRECISION_NAMES.get(call.name, call.name)
        raise SqlError(1426, f"Too-big precision {scale} specified for '{name}'. Maximum is 6.")
    return scale


def _statement_time(call: Call, result: SqlType, part: Callable[[int], int]) -> Expr:
    in_utc = call.name.startswith("utc_")

    def evaluate(frame: Frame) -> int:
        client = frame[CLIENT]
        return part(from_epoch(client.now, UTC if in_utc else client.time_zone, result.scale))

    return Expr(result, once(call.compiler, evaluate), nullable=False)


@function("now", "current_timestamp", "localtime", "localtimestamp", "utc_timestamp", arity=(0, 1))
def now(call: Call) -> Expr:
    return _statement_time(call, SqlType("datetime", scale=_precision(call)), int)


@function("curdate", "current_date", "utc_date", arity=0)
def current_date(call: Call) -> Expr:
    return _statement_time(call, DATE, lambda moment: moment // DATE_FACTOR)


@function("curtime", "current_time", "utc_time", arity=(0, 1))
def current_time(call: Call) -> Expr:
    return _statement_time(call, SqlType("time", scale=_precision(call)), time_of_day)


@function("sysdate", arity=(0, 1))
def sysdate(call: Call) -> Expr:
    """Unlike NOW, it moves during a statement and ignores `SET timestamp`."""
    scale = _precision(call)
    call.compiler.mark_volatile()

    def evaluate(frame: Frame) -> int:
        client = frame[CLIENT]
        return from_epoch(client.instance.clock.now(), client.time_zone, scale)

    return Expr(SqlType("datetime", scale=scale), evaluate, nullable=False)


def _since_epoch(local: int, zone: tzinfo) -> int:
    """In microseconds. Zero outside the range that MySQL converts."""
    micros = to_micros(local_to_utc(local, zone)) - EPOCH
    return micros if SECOND <= micros <= MAX_EPOCH else 0


@function("unix_timestamp", arity=(0, 1))
def unix_timestamp(call: Call) -> Expr:
    if not call.args:
        return Expr(BIGINT, lambda frame: int(frame[CLIENT].now), nullable=False)
    argument = call.args[0]
    scale = temporal_scale(argument)
    read = datetime_reader(argument.type, Demand.DAY)

    def compute(client: Context, value: Value) -> Value:
        local = read(value, client) if read else value
        micros = _since_epoch(local, client.time_zone) if local else 0
        return micros_to_decimal(micros, scale) if scale else micros // SECOND

    return call.strict_with_client(decimal(12 + scale, scale) if scale else BIGINT, compute, argument.evaluate)


@function("from_unixtime", arity=(1, 2))
def from_unixtime(call: Call) -> Expr:
    scale = number_scale(call.args[0])

    def local(micros: int, client: Context) -> int | None:
        micros = round_time(micros, scale, truncates(client))
        return utc_to_local(from_micros(EPOCH + micros), client.time_zone) if 0 <= micros <= MAX_EPOCH else None

    moment = Expr(SqlType("datetime", scale=scale), converted(as_micros(call.args[0]), local))
    return formatted(call, moment, call.args[1]) if len(call.args) == 2 else moment


@function("convert_tz", arity=3)
def convert_tz(call: Call) -> Expr:
    def zone(name: Expr) -> Evaluator:
        find = converted(as_text(name), lambda text, client: find_zone(text))
        return once(call.compiler, find) if name.fixed else find

    def convert(value: int, source: tzinfo, target: tzinfo) -> int:
        micros = _since_epoch(value, source)
        return utc_to_local(from_micros(EPOCH + micros), target) if micros else value

    moment, source, target = call.args
    result = SqlType("datetime", scale=temporal_scale(moment))
    return call.strict(result, convert, as_datetime(moment), zone(source), zone(target), nullable=True)
