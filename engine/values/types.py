"""SQL types, and the Python value that stands for each.

Types are settled before a statement runs, so a value carries no tag. NULL is None in every type.

    INT, YEAR, BIT   int
    DECIMAL          Decimal
    FLOAT            float
    STRING           str
    BINARY           bytes
    ENUM, SET        str, the label or labels
    DATE             int, YYYYMMDD
    DATETIME         int, YYYYMMDDhhmmssffffff; a TIMESTAMP is UTC in a row, and local time in an expression
    TIME             int, signed microseconds
    JSON             json.Json
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from typing import Any

DEFAULT_COLLATION = "utf8mb4_0900_ai_ci"
NOT_FIXED = 31  # The scale of a float that prints as many digits as it needs.

Value = Any
Row = tuple[Any, ...]


class Kind(Enum):
    NULL = "null"
    INT = "tinyint smallint mediumint int bigint"
    DECIMAL = "decimal"
    FLOAT = "float double"
    STRING = "char varchar tinytext text mediumtext longtext"
    BINARY = "binary varbinary tinyblob blob mediumblob longblob"
    ENUM = "enum"
    SET = "set"
    BIT = "bit"
    YEAR = "year"
    DATE = "date"
    DATETIME = "datetime timestamp"
    TIME = "time"
    JSON = "json"

    __hash__ = object.__hash__  # Enum's own is written in Python, and binding looks kinds up all the time.


_KINDS = {name: kind for kind in Kind for name in kind.value.split()}

# Coercibility: whose collation wins when two strings meet. The lowest does.
EXPLICIT, NO_COLLATION, IMPLICIT, SYSCONST, COERCIBLE, NUMERIC, IGNORABLE = range(7)


@dataclass(frozen=True, slots=True)
class SqlType:
    """The type of a column or an expression."""

    name: str  # As information_schema's DATA_TYPE has it.
    length: int = 0  # Characters, bytes, bits or DECIMAL's precision. For an integer, its display width or 0.
    scale: int = 0  # Digits after the point, of a number or of a time's seconds.
    unsigned: bool = False
    zerofill: bool = False
    collation: str = "binary"
    coercibility: int = IMPLICIT
    members: tuple[str, ...] = ()  # Of an ENUM or a SET.
    boolean: bool = False  # The result of a condition, which JSON takes as true or false.
    hex_literal: bool = False  # x'41' and b'1': bytes that are a number where one is wanted.

    @property
    def kind(self) -> Kind:
        return _KINDS[self.name]


NULL = SqlType("null", coercibility=IGNORABLE)
BOOLEAN = SqlType("bigint", 1, boolean=True)
INT = SqlType("int")
BIGINT = SqlType("bigint")
UNSIGNED_BIGINT = SqlType("bigint", unsigned=True)
DOUBLE = SqlType("double", scale=NOT_FIXED)
DATE = SqlType("date")
DATETIME = SqlType("datetime")
TIME = SqlType("time")
JSON = SqlType("json")
LONGTEXT = SqlType("longtext", 2**32 - 1, collation=DEFAULT_COLLATION)


def decimal(precision: int, scale: int) -> SqlType:
    return SqlType("decimal", min(max(precision, scale, 1), 65), min(scale, 30))


def varchar(length: int, collation: str = DEFAULT_COLLATION, coercibility: int = IMPLICIT) -> SqlType:
    name = "varbinary" if collation == "binary" else "varchar"
    return SqlType(name, length, collation=collation, coercibility=coercibility)


def varbinary(length: int) -> SqlType:
    return SqlType("varbinary", length)
