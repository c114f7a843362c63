"""The typed values that a client sends for a prepared statement's question marks."""

from __future__ import annotations

import re
from collections.abc import Callable
from decimal import Decimal
from math import isfinite
from struct import Struct

from mysql_mimic.types import ColumnType

from ..engine.errors import SqlError
from ..engine.session import Session
from ..engine.values import types
from ..engine.values.convert import type_of
from ..engine.values.temporal import join_datetime, join_time
from ..engine.values.types import SqlType, Value
from .framing import malformed, read_with_length
from .rows import DATE_PARTS, TIME_PARTS
from .text import decode_text

Typed = tuple[Value, SqlType]
Reader = Callable[[bytes, int, Session], tuple[Value, SqlType, int]]  # From an offset, to the next one.
Interpreter = Callable[[bytes, Session], Typed]

_UNSIGNED = 0x80
_NUMBER_FORMATS: dict[int, str] = {
    ColumnType.TINY: "b",
    ColumnType.SHORT: "h",
    ColumnType.YEAR: "h",
    ColumnType.INT24: "i",
    ColumnType.LONG: "i",
    ColumnType.LONGLONG: "q",
}
_BLOBS = frozenset({ColumnType.TINY_BLOB, ColumnType.MEDIUM_BLOB, ColumnType.LONG_BLOB, ColumnType.BLOB})
_DECIMAL = re.compile(rb"[+-]?(?:\d{1,65}(?:\.\d{0,30})?|\.\d{1,30})(?:[eE][+-]?\d{1,2})?")
_LATEST_TIME = join_time(838, 59, 59)

# A type does not follow its value's length, so that one plan serves every run.
_VARBINARY = SqlType("varbinary", 65535, coercibility=types.COERCIBLE)
_DATETIMES = (types.DATETIME, SqlType("datetime", scale=6))
_TIMES = (types.TIME, SqlType("time", scale=6))
_varchars: dict[str, SqlType] = {}


def wrong_arguments(command: str = "mysqld_stmt_execute") -> SqlError:
    return SqlError(1210, f"Incorrect arguments to {command}")


def reader_for(code: int, flags: int) -> Reader:
    if format := _NUMBER_FORMATS.get(code):
        return _integer_reader(format, bool(flags & _UNSIGNED))
    if code in (ColumnType.FLOAT, ColumnType.DOUBLE):
        return _float_reader("f" if code == ColumnType.FLOAT else "d")
    if code == ColumnType.NULL:
        return lambda packet, offset, session: (None, types.NULL, offset)
    interpret = _INTERPRETERS.get(code)
    if interpret is None:
        raise wrong_arguments()

    def read(packet: bytes, offset: int, session: Session) -> tuple[Value, SqlType, int]:
        data, offset = read_with_length(packet, offset)
        return *interpret(data, session), offset

    return read


def long_value(data: bytes, code: int, session: Session) -> Typed:
    """A value that was sent ahead, in pieces."""
    return _binary(data, session) if code in _BLOBS else _string(data, session)


def _integer_reader(format: str, unsigned: bool) -> Reader:
    layout = Struct("<" + (format.upper() if unsigned else format))
    unpack, size = layout.unpack_from, layout.size
    type = types.UNSIGNED_BIGINT if unsigned else types.BIGINT
    return lambda packet, offset, session: (unpack(packet, offset)[0], type, offset + size)


def _float_reader(format: str) -> Reader:
    layout = Struct("<" + format)

    def read(packet: bytes, offset: int, session: Session) -> tuple[Value, SqlType, int]:
        (value,) = layout.unpack_from(packet, offset)
        if not isfinite(value):
            raise SqlError(1367, f"Illegal double '{value}' value found during parsing")
        return value, types.DOUBLE, offset + layout.size

    return read


def _binary(data: bytes, session: Session) -> Typed:
    return data, _VARBINARY


def _string(data: bytes, session: Session) -> Typed:
    """Several drivers send bytes as a string, so a string that is not text is binary."""
    collation = session.environment.collation
    text = decode_text(data, session.variables["character_set_client"])
    if collation == "binary" or not (text.isascii() or _is_unicode(text)):
        return _binary(data, session)
    type = _varchars.get(collation)
    if type is None:
        type = _varchars[collation] = types.varchar(16383, collation, types.COERCIBLE)
    return text, type


def _is_unicode(text: str) -> bool:
    try:
        text.encode()
    except UnicodeEncodeError:
        return False
    return True


def _decimal(data: bytes, session: Session) -> Typed:
    """What is not a number that DECIMAL can hold is left to the rules for strings."""
    if _DECIMAL.fullmatch(data):
        value = Decimal(format(Decimal(data.decode()), "f"))
        _, digits, exponent = value.as_tuple()
        if len(digits) <= 65 and int(exponent) >= -30:
            return value, types.decimal(65, type_of(value, "binary").scale)
    return _string(data, session)


def _parts(layout: Struct, data: bytes, sizes: tuple[int, ...]) -> tuple[int, ...]:
    if len(data) not in sizes:
        raise malformed()
    return layout.unpack(data.ljust(layout.size, b"\0"))


def _is_real_date(year: int, month: int, day: int) -> bool:
    is_leap = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
    days = 28 + is_leap if month == 2 else 30 if month in (4, 6, 9, 11) else 31
    return 0 < year <= 9999 and 1 <= month <= 12 and 1 <= day <= days


def _is_real_time(hour: int, minute: int, second: int, microsecond: int) -> bool:
    return hour < 24 and minute < 60 and second < 60 and microsecond < 10**6


def _date(data: bytes, session: Session) -> Typed:
    """An odd date goes in as text, which the session's sql_mode then judges."""
    year, month, day, *_ = _parts(DATE_PARTS, data, (0, 4, 7, 11))
    if _is_real_date(year, month, day):
        return year * 10000 + month * 100 + day, types.DATE
    return _string(b"%04d-%02d-%02d" % (year, month, day), session)


def _datetime(data: bytes, session: Session) -> Typed:
    parts = _parts(DATE_PARTS, data, (0, 4, 7, 11))
    if _is_real_date(*parts[:3]) and _is_real_time(*parts[3:]):
        return join_datetime(*parts), _DATETIMES[parts[6] > 0]
    return _string((b"%04d-%02d-%02d %02d:%02d:%02d.%06d" % parts).removesuffix(b".000000"), session)


def _time(data: bytes, session: Session) -> Typed:
    negative, days, hour, minute, second, microsecond = _parts(TIME_PARTS, data, (0, 8, 12))
    hours = days * 24 + hour
    value = join_time(hours, minute, second, microsecond, bool(negative))
    if _is_real_time(0, minute, second, microsecond) and abs(value) <= _LATEST_TIME:
        return value, _TIMES[microsecond > 0]
    return _string(b"%b%d:%02d:%02d.%06d" % (b"-" if negative else b"", hours, minute, second, microsecond), session)


_INTERPRETERS: dict[int, Interpreter] = {
    ColumnType.DATE: _date,
    ColumnType.DATETIME: _datetime,
    ColumnType.TIMESTAMP: _datetime,
    ColumnType.TIME: _time,
    ColumnType.DECIMAL: _decimal,
    ColumnType.NEWDECIMAL: _decimal,
    **dict.fromkeys((*_BLOBS, ColumnType.BIT), _binary),
    **dict.fromkeys((ColumnType.VARCHAR, ColumnType.VAR_STRING, ColumnType.STRING), _string),
    **dict.fromkeys((ColumnType.ENUM, ColumnType.SET, ColumnType.JSON), _string),
}
