"""Moving the server's clock."""

from __future__ import annotations

from dataclasses import replace

from ...values import types
from ...values.temporal import join_datetime, local_to_utc, temporal_converter
from ...values.temporal_parts import DATE_FACTOR, has_zero_part, to_micros
from ...values.types import Kind
from .calls import Call, procedure

_MOMENT = replace(types.DATETIME, scale=6)
_EPOCH = to_micros(join_datetime(1970, 1, 1, 0, 0, 0, 0))
_LATEST = 32_503_680_000  # The year 3000, within the range of UNIX_TIMESTAMP().


@procedure("advance_clock", 1, 1)
def advance_clock(call: Call) -> None:
    seconds, clock = call.number(0, "the seconds"), call.instance.clock
    if seconds is None:
        raise call.wrong("the seconds must not be NULL")
    _check_range(call, clock.now() + seconds)
    clock.advance(seconds, call.instance.scheduler.settle)


@procedure("set_time", 1, 1)
def set_time(call: Call) -> None:
    """Only the date changes: no wait ends sooner or later for it."""
    value, of_type = call.argument(0)
    if value is None:
        call.instance.clock.offset = 0.0
        return
    epoch = float(value) if of_type.kind in (Kind.INT, Kind.DECIMAL, Kind.FLOAT) else _epoch_of_datetime(call)
    _check_range(call, epoch)
    call.instance.clock.set(epoch)


def _epoch_of_datetime(call: Call) -> float:
    (value, of_type), client = call.argument(0), call.client
    convert = temporal_converter(of_type, _MOMENT)
    local = convert(value, client) if convert else value
    if local is None or client.warning_count or has_zero_part(local // DATE_FACTOR):
        raise call.wrong("the time must be a DATETIME, or seconds since 1970")
    return (to_micros(local_to_utc(local, client.time_zone)) - _EPOCH) / 1e6


def _check_range(call: Call, epoch: float) -> None:
    if not 0 <= epoch < _LATEST:
        raise call.wrong("the time must stay between the years 1970 and 2999")
