"""Which type covers several others, as in UNION, CASE and COALESCE."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from . import types
from .collations import merge
from .numbers import digits_of
from .types import DEFAULT_COLLATION, DOUBLE, NOT_FIXED, Kind, SqlType

TEMPORAL = frozenset({Kind.DATE, Kind.DATETIME, Kind.TIME})
INTEGRAL = frozenset({Kind.INT, Kind.YEAR, Kind.BIT})
NUMBERS = INTEGRAL | {Kind.DECIMAL, Kind.FLOAT}
TEXTS = frozenset({Kind.STRING, Kind.ENUM, Kind.SET})
STRINGS = TEXTS | {Kind.BINARY}

# The limits are in bytes.
TEXT_LIMITS = {"tinytext": 2**8 - 1, "text": 2**16 - 1, "mediumtext": 2**24 - 1, "longtext": 2**32 - 1}
LARGE_LIMITS = TEXT_LIMITS | {name.replace("text", "blob"): limit for name, limit in TEXT_LIMITS.items()}

_INTEGERS = Kind.INT.value.split()


def is_text(of_type: SqlType) -> bool:
    """Whether its values are `str`."""
    return of_type.kind in TEXTS


def text_length(of_type: SqlType) -> int:
    """The most characters that a value's text form can have."""
    fraction = of_type.scale + 1 if of_type.scale else 0
    match of_type.kind:
        case Kind.INT | Kind.DECIMAL:
            return 1 if of_type.boolean else digits_of(of_type) + bool(fraction) + (not of_type.unsigned)
        case Kind.FLOAT:
            return of_type.length or (12 if of_type.name == "float" else 22)
        case Kind.BIT:
            return (of_type.length + 7) // 8
        case Kind.YEAR:
            return 4
        case Kind.DATE | Kind.TIME:
            return 10 + fraction
        case Kind.DATETIME:
            return 19 + fraction
        case Kind.JSON:
            return TEXT_LIMITS["longtext"]
    return of_type.length


def numeric_type(of_type: SqlType) -> SqlType:
    """The BIGINT, DECIMAL or DOUBLE that a type counts as in arithmetic."""
    kind = of_type.kind
    if kind in INTEGRAL or of_type.hex_literal:
        return SqlType("bigint", digits_of(of_type), unsigned=of_type.unsigned or kind is not Kind.INT)
    if kind in TEMPORAL and not of_type.scale:
        return SqlType("bigint", digits_of(of_type))
    if kind in TEMPORAL or kind is Kind.DECIMAL:
        return types.decimal(digits_of(of_type), of_type.scale)
    if kind is Kind.FLOAT and of_type.scale < NOT_FIXED:
        return SqlType("double", of_type.length, of_type.scale)
    return DOUBLE


def common_type(of_types: Iterable[SqlType], operation: str, collation: str = DEFAULT_COLLATION) -> SqlType:
    """`operation` is for error messages. `collation` is the connection's, for text made of no string."""
    given = [each for each in of_types if each.kind is not Kind.NULL]
    kinds = {each.kind for each in given}
    if not given:
        return types.NULL
    if kinds in ({Kind.JSON}, {Kind.YEAR}, {Kind.DATE}, {Kind.BIT}):
        return max(given, key=lambda each: each.length)
    if kinds <= TEMPORAL:
        names = {each.name for each in given}
        return SqlType(names.pop() if len(names) == 1 else "datetime", scale=max(each.scale for each in given))
    if kinds <= INTEGRAL:
        return _common_integer(given)
    if kinds <= NUMBERS:
        return _common_float(given) if Kind.FLOAT in kinds else _common_decimal(given)
    return _common_string(given, operation, collation)


def _common_integer(given: list[SqlType]) -> SqlType:
    integers = [_as_integer(each) for each in given]
    unsigned = all(each.unsigned for each in integers)
    # Beside signed values, an unsigned one needs the next larger type.
    rank = max(_INTEGERS.index(each.name) + (each.unsigned and not unsigned) for each in integers)
    if rank == len(_INTEGERS):
        return _common_decimal(given)
    name = _INTEGERS[rank]
    if name == "bigint":
        return SqlType(name, max(map(digits_of, integers)), unsigned=unsigned)
    flags = name == "tinyint" and all(each.length == 1 for each in integers)  # Drivers read TINYINT(1) as a boolean.
    return SqlType(name, int(flags), unsigned=unsigned)


def _as_integer(of_type: SqlType) -> SqlType:
    if of_type.kind is Kind.YEAR:
        return SqlType("smallint", unsigned=True)
    return numeric_type(of_type) if of_type.kind is Kind.BIT else of_type


def _common_decimal(given: list[SqlType]) -> SqlType:
    scale = max(each.scale for each in given)
    return types.decimal(max(digits_of(each) - each.scale for each in given) + scale, scale)


def _common_float(given: list[SqlType]) -> SqlType:
    # MySQL's table has FLOAT for a FLOAT with any integer but INT.
    name = "double" if any(each.name in ("double", "decimal", "int", "bit") for each in given) else "float"
    scale = max(each.scale for each in given)
    return SqlType(name, 0 if scale >= NOT_FIXED else max(map(text_length, given)), scale)


def _common_string(given: list[SqlType], operation: str, default: str) -> SqlType:
    collation, coercibility = merge(given, operation, default)
    binary = collation == "binary"
    length = max(map(text_length, given))
    result = types.varchar(length, collation, coercibility)
    if any(each.name in LARGE_LIMITS or each.kind is Kind.JSON for each in given):
        name = next((name for name, limit in TEXT_LIMITS.items() if length <= limit), "longtext")
        return replace(result, name=name.replace("text", "blob") if binary else name, length=TEXT_LIMITS[name])
    if all(each.name in ("char", "binary") for each in given):
        return replace(result, name="binary" if binary else "char")
    return result
