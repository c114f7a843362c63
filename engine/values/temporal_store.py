"""Assignment to DATE, DATETIME, TIMESTAMP, TIME and YEAR columns."""

from __future__ import annotations

import re
from datetime import UTC
from decimal import Decimal

from ..errors import SqlError
from .aggregation import TEMPORAL
from .context import Context, Converter
from .numbers import EXACT, round_to_int
from .temporal_parse import Flaw, Reading, canonical_datetime
from .temporal_parts import (
    DATE_FACTOR,
    MAX_TIME,
    MAX_TIMESTAMP,
    MIN_TIMESTAMP,
    clamp_time,
    full_year,
    is_skipped,
    local_to_utc,
    round_datetime,
    round_time,
)
from .temporal_read import (
    Demand,
    datetime_reader,
    examine,
    is_allowed,
    on_current_date,
    plain,
    shown,
    time_in,
    truncates,
    typed_reader,
    warn_of_delimiter,
)
from .types import Kind, SqlType, Value

_YEAR_TEXT = re.compile(r"\s*+([+-]?(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d{1,3})?)\s*+", re.ASCII)
_LAX_WARNINGS = {
    1264: "Out of range value for column '{}' at row {}",
    1265: "Data truncated for column '{}' at row {}",
    1299: "Invalid TIMESTAMP value in column '{}' at row {}",
}


def temporal_storer(target: SqlType, source: SqlType | None, column: str) -> Converter:
    """With no source type, the value is any literal. A TIMESTAMP comes out in UTC."""
    if target.kind is Kind.YEAR:
        return _year_storer(source, column)
    store = _Column(target, source, column).store
    if target.kind is Kind.TIME:
        return store
    # A real day that needs no rounding and no shift is stored as it stands.
    step = DATE_FACTOR if target.kind is Kind.DATE else 10 ** (6 - target.scale)
    divisor = DATE_FACTOR if target.kind is Kind.DATE else 1
    is_timestamp = target.name == "timestamp"

    def store_text(value: Value, context: Context) -> Value:
        found = canonical_datetime(value) if type(value) is str else None
        if found is None or found % step:
            return store(value, context)
        if is_timestamp and not (context.time_zone is UTC and MIN_TIMESTAMP <= found <= MAX_TIMESTAMP):
            return store(value, context)
        return found // divisor

    return store if source is not None and source.kind in TEMPORAL else store_text


class _Column:
    """The whole way of a value into one column."""

    def __init__(self, target: SqlType, source: SqlType | None, name: str) -> None:
        self.target = target
        self.source = source
        self.name = name
        self.kind = target.kind
        self.typed = typed_reader(source) if source is not None and source.kind in TEMPORAL else None

    def store(self, value: Value, context: Context) -> int:
        reading = self._read(value, context)
        if reading.flaw:
            self._refuse(1264 if reading.flaw is Flaw.RANGE else 1265, value, context)
        if reading.value is None:
            return 0
        warn_of_delimiter(reading, value, context)
        if self.kind is Kind.TIME:
            time = round_time(time_in(reading) or 0, self.target.scale, truncates(context))
            if abs(time) > MAX_TIME:
                self._refuse(1264, value, context)
            return clamp_time(time)
        moment = round_datetime(reading.value, self.target.scale, truncates(context))
        if moment is None:
            return self._refuse(1264, value, context)
        if self.kind is Kind.DATE:
            return self._date(moment, value, context)
        return self._timestamp(moment, value, context) if self.target.name == "timestamp" else moment

    def _read(self, value: Value, context: Context) -> Reading:
        if self.typed is None:
            return examine(value, context, self.kind is Kind.TIME, Demand.MODE)
        reading = self.typed(value, context)
        if self.kind is Kind.TIME:
            return reading
        if reading.kind is Kind.TIME:
            return Reading(Kind.DATETIME, on_current_date(value, context))
        if is_allowed((reading.value or 0) // DATE_FACTOR, context.sql_mode, Demand.MODE):
            return reading
        return Reading(reading.kind, None, flaw=Flaw.RANGE)

    def _date(self, moment: int, value: Value, context: Context) -> int:
        day, clock = divmod(moment, DATE_FACTOR)
        if clock and context.strict:
            context.warn(1292, self._incorrect(value, context), "Note")
        elif clock:
            context.warn(1265, _LAX_WARNINGS[1265].format(self.name, context.row_number), "Note")
        return day

    def _timestamp(self, moment: int, value: Value, context: Context) -> int:
        if not moment:
            return 0
        utc = local_to_utc(moment, context.time_zone)
        if not MIN_TIMESTAMP <= utc <= MAX_TIMESTAMP or not is_allowed(moment // DATE_FACTOR, frozenset(), Demand.DAY):
            return self._refuse(1264, value, context)
        if is_skipped(moment, context.time_zone):
            self._refuse(1299, value, context)
        return utc

    def _refuse(self, lax_code: int, value: Value, context: Context) -> int:
        """Raise, or warn and give the zero value. A strict statement has one error for every cause."""
        if context.strict:
            raise SqlError(1292, self._incorrect(value, context))
        context.warn(lax_code, _LAX_WARNINGS[lax_code].format(self.name, context.row_number))
        return 0

    def _incorrect(self, value: Value, context: Context) -> str:
        return (
            f"Incorrect {self.kind.name.lower()} value: '{shown(value, self.source)}' "
            f"for column '{self.name}' at row {context.row_number}"
        )


def read_year(value: Value) -> tuple[int | None, bool]:
    """The year that a text or number means, in range or not, and whether nothing else follows it."""
    number, whole = plain(value), True
    zero_is_2000 = False
    if isinstance(number, str):
        if (match := _YEAR_TEXT.match(number)) is None:
            return None, False
        whole, zero_is_2000 = match.end() == len(number), len(number) != 4
        number = Decimal(match[1])
    year = round_to_int(EXACT.create_decimal(max(-1, min(number, 10000))))
    return (full_year(year) if 0 < year < 100 or (not year and zero_is_2000) else year), whole


def is_year(year: int) -> bool:
    return year == 0 or 1901 <= year <= 2155


def year_reader(source: SqlType) -> Converter:
    """The year of a temporal value."""
    to_datetime = datetime_reader(source, Demand.PARTS) or (lambda value, context: value)
    return lambda value, context: to_datetime(value, context) // (DATE_FACTOR * 10000)


def _year_storer(source: SqlType | None, column: str) -> Converter:
    year_of = year_reader(source) if source is not None and source.kind in TEMPORAL else None

    def store(value: Value, context: Context) -> int:
        year, whole = (year_of(value, context), True) if year_of else read_year(value)
        row = context.row_number
        if year is None:
            context.complain(1366, f"Incorrect integer value: '{shown(value)}' for column '{column}' at row {row}")
            return 0
        if not is_year(year):
            context.complain(1264, _LAX_WARNINGS[1264].format(column, row))
            return 0
        if not whole:
            context.complain(1265, _LAX_WARNINGS[1265].format(column, row))
        return year

    return store
