"""Index records as LOCK_DATA shows them: numbers and strings plainly, all else as the bytes that InnoDB stores."""

from __future__ import annotations

import struct
from decimal import Decimal

from ..storage.keys import SUPREMUM, Key
from ..storage.tables import Index
from ..values.charsets import Charset
from ..values.collations import collation
from ..values.members import member_number
from ..values.temporal import split_date, split_datetime, split_time
from ..values.types import Kind, Row, SqlType, Value

_ROW_ID = SqlType("bit", 48, unsigned=True)
_BYTES_FOR_DIGITS = (0, 1, 1, 2, 2, 3, 3, 4, 4, 4)


def key_values(index: Index, row: Row) -> list[tuple[Value, SqlType]]:
    """The values in a row's key. The key itself cannot give them: it holds only their sort order."""
    columns = index.table.definition.columns
    return [
        (
            row[part.column][: part.prefix] if part.prefix and row[part.column] else row[part.column],
            columns[part.column].type if part.column < len(columns) else _ROW_ID,
        )
        for part in index.parts
    ]


def lock_data(index: Index, key: Key) -> str:
    if key is SUPREMUM:
        return "supremum pseudo-record"
    fields = zip(key_values(index, index.row_behind(key)), index.parts, strict=True)
    return ", ".join(_field_text(value, of_type, part.prefix) for (value, of_type), part in fields)


def _field_text(value: Value, of_type: SqlType, prefix: int) -> str:
    if value is None:
        return "NULL"
    if (number := _stored_number(value, of_type)) is not None:
        return str(number)
    if of_type.name in ("char", "varchar"):
        if of_type.name == "char":
            value += " " * ((prefix or of_type.length) - _charset(of_type).byte_length(value))
        return "'" + str(value).replace("\\", "\\\\").replace("'", "''").replace("\0", "\\0") + "'"
    return "0x" + _stored_bytes(value, of_type).hex().upper()


def _charset(of_type: SqlType) -> Charset:
    return collation(of_type.collation).character_set


def _stored_number(value: Value, of_type: SqlType) -> int | None:
    match of_type.kind:
        case Kind.INT:
            return int(value)
        case Kind.ENUM | Kind.SET:
            return int(member_number(of_type)(value))
        case Kind.YEAR:
            return max(int(value) - 1900, 0)
        case Kind.DATE:
            year, month, day = split_date(value)
            return year * 512 + month * 32 + day
    return None


def _stored_bytes(value: Value, of_type: SqlType) -> bytes:
    match of_type.kind:
        case Kind.STRING:
            return _charset(of_type).encode(value)
        case Kind.BIT:
            return int(value).to_bytes((of_type.length + 7) // 8)
        case Kind.FLOAT:
            return struct.pack("<f" if of_type.name == "float" else "<d", value)
        case Kind.DECIMAL:
            return _decimal_bytes(value, of_type)
        case Kind.DATETIME:
            return _datetime_bytes(value, of_type)
        case Kind.TIME:
            negative, hours, minute, second, micro = split_time(value)
            return _with_fraction(hours << 12 | minute << 6 | second, 3, micro, of_type.scale, negative)
    return bytes(value)


def _decimal_bytes(value: Decimal, of_type: SqlType) -> bytes:
    """Digits in groups of nine, counted outwards from the point. The top bit is flipped, or for a negative the rest."""
    whole, _, fraction = format(value.copy_abs(), "f").partition(".")
    whole, fraction = whole.lstrip("0").zfill(of_type.length - of_type.scale), fraction.ljust(of_type.scale, "0")
    groups = [whole[max(end - 9, 0) : end] for end in range(len(whole), 0, -9)][::-1]
    groups += [fraction[start : start + 9] for start in range(0, len(fraction), 9)]
    data = bytearray().join(int(group).to_bytes(_BYTES_FOR_DIGITS[len(group)]) for group in groups)
    data[0] ^= 0x80
    return bytes(byte ^ 0xFF for byte in data) if value < 0 else bytes(data)


def _datetime_bytes(value: int, of_type: SqlType) -> bytes:
    year, month, day, hour, minute, second, micro = split_datetime(value)
    if of_type.name == "timestamp":
        from calendar import timegm

        seconds = timegm((year, month, day, hour, minute, second)) if year else 0
        return _with_fraction(seconds - 2**31, 4, micro, of_type.scale)
    packed = (year * 13 + month) << 22 | day << 17 | hour << 12 | minute << 6 | second
    return _with_fraction(packed, 5, micro, of_type.scale)


def _with_fraction(whole: int, size: int, micro: int, scale: int, negative: bool = False) -> bytes:
    """A signed number with its top bit flipped, and a byte more for each two digits of a second."""
    extra = (scale + 1) // 2
    number: int = whole << 8 * extra | micro // 100 ** (3 - extra)
    return ((-number if negative else number) + (1 << 8 * (size + extra) - 1)).to_bytes(size + extra)
