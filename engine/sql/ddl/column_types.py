"""From a type as written to the type of a column, and how much room that takes."""

from __future__ import annotations

from dataclasses import replace

from ...errors import SqlError
from ...system.client import Client
from ...values.charsets import NATIONAL_WARNING
from ...values.collations import collation
from ...values.types import NOT_FIXED, Kind, SqlType
from ..ast.ddl import ColumnSpec
from ..ast.expressions import TypeName
from .options import choose_collation, complain

TEXT_KINDS = (Kind.STRING, Kind.ENUM, Kind.SET)
MAX_ROW_BYTES = 65535

_LOB_LIMITS = {"tiny": 255, "": 65535, "medium": 2**24 - 1, "long": 2**32 - 1}
_BINARY_NAMES = {"char": "binary", "varchar": "varbinary"}
_INTEGER_DIGITS = {"tinyint": 3, "smallint": 5, "mediumint": 8, "int": 10, "bigint": 20}
_FIXED_BYTES = {
    **{"tinyint": 1, "smallint": 2, "mediumint": 3, "int": 4, "bigint": 8, "float": 4, "double": 8},
    **{"year": 1, "date": 3, "time": 3, "timestamp": 4, "datetime": 5, "json": 12},
}
_DEPRECATED = "deprecated and will be removed in a future release."


def is_lob(type: SqlType) -> bool:
    return type.name.endswith(("text", "blob"))


def character_bytes(type: SqlType) -> int:
    return collation(type.collation).character_set.max_bytes


def packed_bytes(type: SqlType) -> int:
    """The most bytes that a value takes in a key, not counting any that hold its length."""
    kind = type.kind
    if kind in (Kind.STRING, Kind.BINARY):
        return type.length if is_lob(type) else type.length * character_bytes(type)
    if kind is Kind.DECIMAL:
        return sum(digits // 9 * 4 + (digits % 9 + 1) // 2 for digits in (type.length - type.scale, type.scale))
    if kind is Kind.ENUM:
        return 1 if len(type.members) < 256 else 2
    if kind is Kind.SET:
        return 8 if len(type.members) > 32 else (len(type.members) + 7) // 8
    if kind is Kind.BIT:
        return (type.length + 7) // 8
    return _FIXED_BYTES[type.name] + ((type.scale + 1) // 2 if kind in (Kind.DATETIME, Kind.TIME) else 0)


def row_bytes(type: SqlType) -> int:
    """What a column counts towards the limit on a row's size."""
    size = packed_bytes(type)
    if is_lob(type):
        return 8 + size.bit_length() // 8
    return size + (1 + (size > 255) if type.name.startswith("var") else 0)


def lob_holding(size: int, collation_name: str) -> SqlType:
    """The smallest TEXT or BLOB for that many bytes."""
    prefix = next((prefix for prefix, limit in _LOB_LIMITS.items() if size <= limit), "long")
    name = prefix + ("blob" if collation_name == "binary" else "text")
    return SqlType(name, _LOB_LIMITS[prefix], collation=collation_name)


def declared_collation(client: Client, spec: ColumnSpec, table_collation: str) -> str | None:
    """The collation that the column asks for, if it does."""
    written = spec.type
    named = spec.collation or written.collation
    chosen: str | None
    if spec.type_word in ("NATIONAL", "NCHAR", "NVARCHAR"):
        client.warn(*NATIONAL_WARNING)
        chosen = choose_collation(client, None, named) or "utf8mb3_general_ci"
    else:
        chosen = choose_collation(client, written.charset, named)
    if not written.binary:
        return chosen
    client.warn(
        1287,
        f"'BINARY as attribute of a type' is {_DEPRECATED} Please use a CHARACTER SET clause with _bin collation "
        "instead",
    )
    family = collation(chosen or table_collation).charset
    return family if family == "binary" else f"{family}_bin"


def column_type(client: Client, spec: ColumnSpec, collation_name: str) -> SqlType:
    written, name = spec.type, spec.name
    kind = SqlType(written.name).kind
    if kind in (Kind.STRING, Kind.BINARY):
        return _string_type(client, written, name, "binary" if kind is Kind.BINARY else collation_name)
    if kind in (Kind.ENUM, Kind.SET):
        return _member_type(client, written, name, collation_name)
    if kind in (Kind.INT, Kind.DECIMAL, Kind.FLOAT):
        _warn_of_number_attributes(client, spec, kind)
        plain = {Kind.INT: _integer_type, Kind.DECIMAL: _decimal_type, Kind.FLOAT: _float_type}[kind](written, name)
        return replace(plain, unsigned=written.unsigned or written.zerofill, zerofill=written.zerofill)
    if kind in (Kind.DATETIME, Kind.TIME):
        return SqlType(written.name, scale=_precision(written.length or written.scale or 0, 6, name))
    if kind is Kind.BIT:
        if written.length == 0:
            raise SqlError(3013, f"Invalid size for column '{name}'.")
        return SqlType("bit", _width(written.length or 1, 64, name))
    if kind is Kind.YEAR and written.length is not None:
        if written.length != 4:
            raise SqlError(1818, "Invalid display width. Use YEAR instead.")
        client.warn(1287, f"'YEAR(4)' is {_DEPRECATED} Please use YEAR instead")
    return SqlType(written.name)


def _width(width: int, limit: int, name: str) -> int:
    if width > limit:
        raise SqlError(1439, f"Display width out of range for column '{name}' (max = {limit})")
    return width


def _precision(precision: int, limit: int, name: str) -> int:
    if precision > limit:
        raise SqlError(1426, f"Too-big precision {precision} specified for '{name}'. Maximum is {limit}.")
    return precision


def _scale(scale: int, precision: int, name: str) -> int:
    if scale > 30:
        raise SqlError(1425, f"Too big scale {scale} specified for column '{name}'. Maximum is 30.")
    if scale > precision:
        raise SqlError(1427, f"For float(M,D), double(M,D) or decimal(M,D), M must be >= D (column '{name}').")
    return scale


def _warn_of_number_attributes(client: Client, spec: ColumnSpec, kind: Kind) -> None:
    written = spec.type
    if written.zerofill:
        client.warn(
            1681,
            f"The ZEROFILL attribute is {_DEPRECATED} Use the LPAD function to zero-pad numbers, or store the "
            "formatted numbers in a CHAR column.",
        )
    if kind is Kind.INT and written.length is not None and spec.type_word not in ("BOOL", "BOOLEAN"):
        client.warn(1681, f"Integer display width is {_DEPRECATED}")
    if kind is Kind.FLOAT and written.scale is not None:
        client.warn(1681, f"Specifying number of digits for floating point data types is {_DEPRECATED}")
    if kind is not Kind.INT and written.unsigned and not written.zerofill:
        client.warn(
            1681,
            "UNSIGNED for decimal and floating point data types is deprecated and support for it will be removed in "
            "a future release.",
        )


def _integer_type(written: TypeName, name: str) -> SqlType:
    width = written.length or (_INTEGER_DIGITS[written.name] if written.zerofill else 0)
    return SqlType(written.name, _width(width, 255, name))


def _decimal_type(written: TypeName, name: str) -> SqlType:
    precision = written.length or (0 if written.scale else 10)
    scale = _scale(written.scale or 0, precision, name)
    return SqlType("decimal", _precision(precision, 65, name), scale)


def _float_type(written: TypeName, name: str) -> SqlType:
    length = written.length or 0
    if written.scale is not None:
        return SqlType(written.name, _width(length, 255, name), _scale(written.scale, length, name))
    if length > 53:
        raise SqlError(1063, f"Incorrect column specifier for column '{name}'")
    return SqlType("double" if length > 24 else written.name, scale=NOT_FIXED)


def _string_type(client: Client, written: TypeName, name: str, collation_name: str) -> SqlType:
    width = collation(collation_name).character_set.max_bytes
    if written.name.endswith(("text", "blob")):
        size = _width(written.length or 0, _LOB_LIMITS["long"], name) * width
        return lob_holding(size or _LOB_LIMITS[written.name[:-4]], collation_name)
    type_name = _BINARY_NAMES.get(written.name, written.name) if collation_name == "binary" else written.name
    length = 1 if written.length is None else written.length
    return _within_limit(client, SqlType(type_name, length, collation=collation_name), name)


def _within_limit(client: Client, type: SqlType, name: str) -> SqlType:
    varying = type.name.startswith("var")
    limit = MAX_ROW_BYTES // character_bytes(type) if varying else 255
    if type.length <= limit:
        return type
    if not varying or client.strict_mode:
        raise SqlError(1074, f"Column length too big for column '{name}' (max = {limit}); use BLOB or TEXT instead")
    client.warn(1246, f"Converting column '{name}' from {type.name.upper()} to {_lob_word(type)}", "Note")
    return lob_holding(packed_bytes(type), type.collation)


def _lob_word(type: SqlType) -> str:
    return "BLOB" if type.kind is Kind.BINARY else "TEXT"


def _member_type(client: Client, written: TypeName, name: str, collation_name: str) -> SqlType:
    rules = collation(collation_name)
    members = tuple(rules.character_set.fit(member).rstrip(" ") for member in written.members)
    is_set = written.name == "set"
    if is_set and len(members) > 64:
        raise SqlError(1097, f"Too many strings for column {name} and SET")
    keys = [rules.key(member) for member in members]
    last = {key: position for position, key in enumerate(keys)}
    for position, member in enumerate(members):
        if is_set and "," in member:
            raise SqlError(1367, f"Illegal set '{member}' value found during parsing")
        if len(member) > 255:
            raise SqlError(3505, f"Too long enumeration/set value for column {name}.")
        if last[keys[position]] != position:
            complain(client, 1291, f"Column '{name}' has duplicated value '{member}' in {written.name.upper()}")
    length = len(",".join(members)) if is_set else max(map(len, members))
    return SqlType(written.name, length, collation=collation_name, members=members)


def in_collation(client: Client, type: SqlType, collation_name: str, name: str) -> SqlType:
    """A text type after CONVERT TO, which holds as many characters as before."""
    if is_lob(type):
        width = collation(collation_name).character_set.max_bytes
        return lob_holding(type.length // character_bytes(type) * width, collation_name)
    if type.kind is not Kind.STRING:
        return replace(type, collation=collation_name)
    return _string_type(client, TypeName(type.name, type.length), name, collation_name)


def type_to_hold(type: SqlType) -> SqlType:
    """The type of a column made for the results of an expression."""
    kind = type.kind
    if kind is Kind.NULL:
        return SqlType("varbinary")
    if kind is Kind.INT and type.name == "bigint" and not type.zerofill:
        return SqlType("int" if 0 < type.length < 10 else "bigint", unsigned=type.unsigned)
    if kind in (Kind.STRING, Kind.BINARY) and (is_lob(type) or packed_bytes(type) > MAX_ROW_BYTES):
        return lob_holding(_LOB_LIMITS[type.name[:-4]] if is_lob(type) else packed_bytes(type), type.collation)
    return SqlType(
        type.name, type.length, type.scale, type.unsigned, type.zerofill, type.collation, members=type.members
    )
