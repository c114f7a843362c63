"""Column definitions: what a client is told about each column of a result."""

from __future__ import annotations

from struct import Struct

from mysql_mimic.types import ColumnType

from ..engine.results import Field
from ..engine.values.charsets import Charset, charset
from ..engine.values.collations import collation
from ..engine.values.types import NOT_FIXED, Kind, SqlType
from .framing import with_length

NOT_NULL, BLOB, UNSIGNED, ZEROFILL, BINARY, ENUM, AUTO_INCREMENT = 1, 16, 32, 64, 128, 256, 512
SET, NO_DEFAULT, PART_OF_KEY = 2048, 4096, 16384
_KEY_FLAGS = {"": 0, "PRI": 2 | PART_OF_KEY, "UNI": 4 | PART_OF_KEY, "MUL": 8 | PART_OF_KEY}
_KIND_FLAGS = {
    Kind.ENUM: ENUM,
    Kind.SET: SET,
    Kind.BIT: UNSIGNED,
    Kind.YEAR: UNSIGNED | ZEROFILL,
    Kind.JSON: BLOB | BINARY,
    **dict.fromkeys((Kind.BINARY, Kind.DATE, Kind.DATETIME, Kind.TIME, Kind.NULL), BINARY),
}

_BINARY_COLLATION = 63
_LONGEST = 2**32 - 1
_DETAILS = Struct("<BHIBHBxx")

TEXT_KINDS = frozenset({Kind.STRING, Kind.ENUM, Kind.SET})
_LARGE_SIZES = {
    prefix + suffix: size
    for prefix, size in (("tiny", 2**8 - 1), ("", 2**16 - 1), ("medium", 2**24 - 1), ("long", _LONGEST))
    for suffix in ("text", "blob")
}
_WIRE_TYPES = {
    "null": ColumnType.NULL,
    "tinyint": ColumnType.TINY,
    "smallint": ColumnType.SHORT,
    "mediumint": ColumnType.INT24,
    "int": ColumnType.LONG,
    "bigint": ColumnType.LONGLONG,
    "decimal": ColumnType.NEWDECIMAL,
    "float": ColumnType.FLOAT,
    "double": ColumnType.DOUBLE,
    "bit": ColumnType.BIT,
    "year": ColumnType.YEAR,
    "date": ColumnType.DATE,
    "datetime": ColumnType.DATETIME,
    "timestamp": ColumnType.TIMESTAMP,
    "time": ColumnType.TIME,
    "json": ColumnType.JSON,
    **dict.fromkeys(("char", "binary", "enum", "set"), ColumnType.STRING),
    **dict.fromkeys(("varchar", "varbinary"), ColumnType.VAR_STRING),
    **dict.fromkeys(_LARGE_SIZES, ColumnType.BLOB),
}
# Display widths, signed and unsigned, of the types that need not declare one.
_WIDTHS = {
    "tinyint": (4, 3),
    "smallint": (6, 5),
    "mediumint": (9, 8),
    "int": (11, 10),
    "bigint": (20, 20),
    "float": (12, 12),
    "double": (22, 22),
    "year": (4, 4),
    "bit": (1, 1),
}
_TEMPORAL_WIDTHS = {Kind.DATE: 10, Kind.DATETIME: 19, Kind.TIME: 10}


def names_charset(results: str | None) -> Charset:
    """The character set that names and messages are sent in, under this value of character_set_results."""
    return charset("utf8mb4" if results in (None, "binary") else results)


def values_charset(type: SqlType, results: str | None) -> Charset:
    """The character set that a column's text is sent in."""
    return charset(collation(type.collation).charset if results in (None, "binary") else results)


def may_be_huge(type: SqlType) -> bool:
    return type.kind is Kind.JSON or max(type.length, _LARGE_SIZES.get(type.name, 0)) > 2**16


def column_definition(field: Field, results: str | None) -> bytes:
    """mysql-mimic's builder is of no use here: it invents original names, and takes no collation."""
    encode = names_charset(results).encode
    names = ("def", field.database, field.table, field.original_table, field.name, field.original_name)
    type = field.type
    details = _DETAILS.pack(
        _DETAILS.size - 1,
        _collation_id(type, results),
        min(_length(type, results), _LONGEST),
        _WIRE_TYPES[type.name],
        _flags(field),
        _decimals(field),
    )
    # A literal can name its column with bytes that are no text, which drivers fail to decode.
    clean = [name if name.isascii() else name.encode("utf-8", "replace").decode() for name in names]
    return b"".join([with_length(encode(name)) for name in clean]) + details


def _collation_id(type: SqlType, results: str | None) -> int:
    if type.kind not in TEXT_KINDS:
        return _BINARY_COLLATION
    return collation(type.collation if results is None else charset(results).default_collation).id


def _length(type: SqlType, results: str | None) -> int:
    kind = type.kind
    if kind in TEXT_KINDS:
        return _LARGE_SIZES.get(type.name, type.length) * values_charset(type, results).max_bytes
    if kind is Kind.BINARY:
        return _LARGE_SIZES.get(type.name, type.length)
    if kind is Kind.DECIMAL:
        return type.length + bool(type.scale) + (not type.unsigned)
    if kind in _TEMPORAL_WIDTHS:
        return _TEMPORAL_WIDTHS[kind] + (type.scale + 1 if type.scale else 0)
    if kind is Kind.JSON:
        return _LONGEST
    return type.length or _WIDTHS.get(type.name, (0, 0))[type.unsigned]


def _decimals(field: Field) -> int:
    if field.type.kind in (Kind.STRING, Kind.BINARY):
        return 0 if field.original_table else NOT_FIXED
    return min(field.type.scale, NOT_FIXED)


def _flags(field: Field) -> int:
    type = field.type
    kind = type.kind
    is_computed_number = kind in (Kind.INT, Kind.DECIMAL, Kind.FLOAT) and not field.original_table
    return (
        _KIND_FLAGS.get(kind, 0)
        | _KEY_FLAGS[field.key]
        | NOT_NULL * (not field.nullable)
        | BLOB * (type.name in _LARGE_SIZES)
        | UNSIGNED * type.unsigned
        | ZEROFILL * type.zerofill
        | BINARY * (is_computed_number or type.collation.endswith("_bin"))
        | AUTO_INCREMENT * field.auto_increment
        | NO_DEFAULT * (not (field.has_default or field.nullable or field.auto_increment))
    )
