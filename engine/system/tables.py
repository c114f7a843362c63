"""Virtual tables: those of the system databases, whose rows are made when they are read."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

from ..results import Field
from ..values import types
from ..values.types import Row, SqlType, Value

if TYPE_CHECKING:
    from .client import Client

INFORMATION_SCHEMA = "information_schema"
SYSTEM_COLLATION = "utf8mb3_general_ci"

# The modules of this package that register each database's tables. They are imported on first use.
_MODULES: dict[str, tuple[str, ...]] = {
    INFORMATION_SCHEMA: (
        "information_schema",
        "information_schema_keys",
        "information_schema_server",
        "transaction_tables",
    ),
    "mysql": ("mysql_schema",),
    "nextkey": ("control_tables", "nextkey_schema"),
    "performance_schema": ("lock_tables", "variables_tables"),
    "sys": ("transaction_tables",),
}
SYSTEM_DATABASES = tuple(_MODULES)

_COLUMN_TYPES = {
    "text": types.varchar(255, SYSTEM_COLLATION),
    "name": types.varchar(64, "utf8mb3_bin"),  # Of a database or a table, whose case counts.
    "long": SqlType("longtext", 2**32 - 1, collation="utf8mb3_bin"),
    "blob": SqlType("blob", 2**16 - 1),
    "int": types.INT,
    "bigint": types.BIGINT,
    "count": types.UNSIGNED_BIGINT,
    "double": types.DOUBLE,
    "datetime": types.DATETIME,
    "json": types.JSON,
    "null": types.NULL,
}

# The lower-case columns that WHERE fixes to constants. Only a hint for skipping work: WHERE is still applied.
Equal = dict[str, Value]
RowSource = Callable[["Client", Equal], Iterable[Row]]


@dataclass(frozen=True, slots=True, eq=False)
class VirtualTable:
    database: str
    name: str
    fields: list[Field]
    rows: RowSource


_TABLES: dict[str, dict[str, VirtualTable]] = {database: {} for database in SYSTEM_DATABASES}


def parse_fields(columns: str) -> list[Field]:
    """Read a list such as `ID:count, USER, INFO:long`. A column with no type is text."""
    parts = (column.strip().partition(":") for column in columns.split(","))
    return [Field(name, _COLUMN_TYPES[kind or "text"]) for name, _, kind in parts]


def virtual_table(database: str, name: str, columns: str | list[Field]) -> Callable[[RowSource], RowSource]:
    """Register the decorated function as the source of a table's rows."""

    def register(rows: RowSource) -> RowSource:
        fields = parse_fields(columns) if isinstance(columns, str) else columns
        for field in fields:
            field.database, field.table, field.original_table, field.original_name = database, name, name, field.name
        _TABLES[database][name] = VirtualTable(database, name, fields, rows)
        return rows

    return register


def empty_table(database: str, name: str, columns: str) -> None:
    """Register a table that lists things of which there are none here."""
    virtual_table(database, name, columns)(lambda client, equal: ())


def system_database(name: str) -> str | None:
    """The proper spelling of a system database; None for any other. Only information_schema ignores case."""
    if name in _MODULES:
        return name
    return INFORMATION_SCHEMA if name.lower() == INFORMATION_SCHEMA else None


@cache
def tables_in(database: str) -> dict[str, VirtualTable]:
    """The tables of a system database, by name."""
    for module in _MODULES[database]:
        import_module(f".{module}", __package__)
    return _TABLES[database]


def find_virtual(database: str, name: str) -> VirtualTable | None:
    system = system_database(database)
    if system is None:
        return None
    return tables_in(system).get(name.upper() if system == INFORMATION_SCHEMA else name)
