"""Rows as payloads, in the text protocol and in the binary one of prepared statements.

Rows are encoded a column at a time, so that the choice of encoding costs one call a column and not one a value.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from struct import Struct

from ..engine.values.convert import formatter
from ..engine.values.temporal import split_date, split_datetime, split_time
from ..engine.values.types import Kind, Row, SqlType, Value
from .columns import TEXT_KINDS, values_charset
from .framing import LENGTH

ColumnEncoder = Callable[[Sequence[Value]], list[bytes]]
RowEncoder = Callable[[Sequence[Row]], Iterable[bytes]]

_NULL = b"\xfb"
_NUMBER_FORMATS = {
    "tinyint": "b",
    "smallint": "h",
    "year": "h",
    "mediumint": "i",
    "int": "i",
    "bigint": "q",
    "float": "f",
    "double": "d",
}
DATE_PARTS = Struct("<HBBBBBI")  # Year, month, day, hour, minute, second, microsecond.
TIME_PARTS = Struct("<BIBBBI")  # Is negative, days, hour, minute, second, microsecond.


def text_rows(types: Sequence[SqlType], results: str | None) -> RowEncoder:
    encoders = [_text_column(type, results, _NULL) for type in types]
    if len(encoders) == 1:
        (only,) = encoders
        return lambda rows: only([row[0] for row in rows])
    return lambda rows: map(b"".join, zip(*_encode_columns(encoders, rows), strict=True))


def binary_rows(types: Sequence[SqlType], results: str | None) -> RowEncoder:
    encoders = [_binary_column(type, results) for type in types]
    size = 1 + (len(types) + 9) // 8  # A zero byte, then a bit for each NULL, from the third bit on.
    no_nulls = bytes(size)
    if len(encoders) == 1:
        (only,) = encoders
        return lambda rows: [no_nulls + cell if cell else b"\0\4" for cell in only([row[0] for row in rows])]

    def nulls(row: Row) -> bytes:
        return sum([1 << place for place, value in enumerate(row, 10) if value is None]).to_bytes(size, "little")

    def encode(rows: Sequence[Row]) -> Iterable[bytes]:
        starts = [nulls(row) if None in row else no_nulls for row in rows]
        return map(b"".join, zip(starts, *_encode_columns(encoders, rows), strict=True))

    return encode


def _encode_columns(encoders: list[ColumnEncoder], rows: Sequence[Row]) -> list[list[bytes]]:
    return [encode(column) for encode, column in zip(encoders, zip(*rows, strict=True), strict=True)]


def _text_column(type: SqlType, results: str | None, null: bytes) -> ColumnEncoder:
    kind = type.kind
    if kind is Kind.INT and not type.zerofill:
        return lambda column: [null if value is None else LENGTH[len(data := b"%d" % value)] + data for value in column]
    if kind in TEXT_KINDS and values_charset(type, results).name == "utf8mb4":
        return lambda column: [
            null if value is None else LENGTH[len(data := value.encode("utf-8", "surrogateescape"))] + data
            for value in column
        ]
    encode = _to_bytes(type, results)
    return lambda column: [null if value is None else LENGTH[len(data := encode(value))] + data for value in column]


def _to_bytes(type: SqlType, results: str | None) -> Callable[[Value], bytes]:
    if type.kind in TEXT_KINDS:
        return values_charset(type, results).encode
    format = formatter(type)
    return lambda value: form.encode("utf-8", "surrogateescape") if isinstance(form := format(value), str) else form


def _binary_column(type: SqlType, results: str | None) -> ColumnEncoder:
    pack: Callable[[Value], bytes] | None = _TEMPORAL_PACKERS.get(type.kind)
    if code := _NUMBER_FORMATS.get(type.name):
        pack = Struct("<" + (code.upper() if type.unsigned and type.kind is Kind.INT else code)).pack
    if pack is None:
        return _text_column(type, results, b"")
    return lambda column: [b"" if value is None else pack(value) for value in column]


def _shortest(data: bytes, sizes: tuple[int, ...]) -> bytes:
    """A time leaves out its last parts where they are zero."""
    used = len(data.rstrip(b"\0"))
    size = next(size for size in sizes if size >= used)
    return LENGTH[size] + data[:size]


def _pack_date(value: int) -> bytes:
    return _shortest(DATE_PARTS.pack(*split_date(value), 0, 0, 0, 0), (0, 4))


def _pack_datetime(value: int) -> bytes:
    return _shortest(DATE_PARTS.pack(*split_datetime(value)), (0, 4, 7, 11))


def _pack_time(value: int) -> bytes:
    negative, hours, *rest = split_time(value)
    return _shortest(TIME_PARTS.pack(negative, *divmod(hours, 24), *rest), (0, 8, 12))


_TEMPORAL_PACKERS = {Kind.DATE: _pack_date, Kind.DATETIME: _pack_datetime, Kind.TIME: _pack_time}
