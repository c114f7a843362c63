"""information_schema's tables of indexes and constraints."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..catalog.definitions import ForeignKeyDef, TableDef
from ..values.types import Row
from .information_schema_objects import CATALOG, base_tables, escaped, yes_no
from .tables import INFORMATION_SCHEMA, Equal, virtual_table

if TYPE_CHECKING:
    from ..catalog.catalog import Table
    from .client import Client

_CONSTRAINT = "CONSTRAINT_CATALOG:name, CONSTRAINT_SCHEMA:name, CONSTRAINT_NAME"


def _definitions(client: Client, equal: Equal) -> Iterator[TableDef]:
    return (table.definition for table in base_tables(client, equal))


@virtual_table(
    INFORMATION_SCHEMA,
    "STATISTICS",
    "TABLE_CATALOG:name, TABLE_SCHEMA:name, TABLE_NAME:name, NON_UNIQUE:int, INDEX_SCHEMA:name, INDEX_NAME, "
    "SEQ_IN_INDEX:count, COLUMN_NAME, COLLATION, CARDINALITY:bigint, SUB_PART:bigint, PACKED:null, NULLABLE, "
    "INDEX_TYPE, COMMENT, INDEX_COMMENT, IS_VISIBLE, EXPRESSION:long",
)
def _statistics(client: Client, equal: Equal) -> Iterator[Row]:
    for table in base_tables(client, equal):
        yield from index_rows(table)


def index_rows(table: Table) -> Iterator[Row]:
    """No statistics are kept, so a cardinality is its upper bound: the number of rows."""
    definition = table.definition
    for index in definition.indexes:
        for number, part in enumerate(index.parts, 1):
            column = definition.columns[part.column]
            yield (
                *(CATALOG, definition.database, definition.name, int(not index.unique), definition.database),
                *(index.name, number, None if column.hidden else column.name, "D" if part.descending else "A"),
                *(len(table.store), part.prefix or None, None, "YES" if column.nullable else ""),
                *("BTREE", "", index.comment, yes_no(index.visible)),
                escaped(column.generated) if column.hidden and column.generated else None,
            )


@virtual_table(
    INFORMATION_SCHEMA,
    "TABLE_CONSTRAINTS",
    f"{_CONSTRAINT}, TABLE_SCHEMA:name, TABLE_NAME:name, CONSTRAINT_TYPE, ENFORCED",
)
def _table_constraints(client: Client, equal: Equal) -> Iterator[Row]:
    for table in _definitions(client, equal):
        for name, kind, enforced in _constraints(table):
            yield CATALOG, table.database, name, table.database, table.name, kind, yes_no(enforced)


def _constraints(table: TableDef) -> Iterator[tuple[str, str, bool]]:
    for index in table.indexes:
        if index.unique:
            yield index.name, "PRIMARY KEY" if index.name == "PRIMARY" else "UNIQUE", True
    for key in table.foreign_keys:
        yield key.name, "FOREIGN KEY", True
    for check in table.checks:
        yield check.name, "CHECK", check.enforced


@virtual_table(
    INFORMATION_SCHEMA,
    "KEY_COLUMN_USAGE",
    f"{_CONSTRAINT}, TABLE_CATALOG:name, TABLE_SCHEMA:name, TABLE_NAME:name, COLUMN_NAME, ORDINAL_POSITION:count, "
    "POSITION_IN_UNIQUE_CONSTRAINT:count, REFERENCED_TABLE_SCHEMA:name, REFERENCED_TABLE_NAME:name, "
    "REFERENCED_COLUMN_NAME",
)
def _key_column_usage(client: Client, equal: Equal) -> Iterator[Row]:
    for table in _definitions(client, equal):
        for name, *usage in _key_columns(table):
            yield CATALOG, table.database, name, CATALOG, table.database, table.name, *usage


def _key_columns(table: TableDef) -> Iterator[Row]:
    for index in table.indexes:
        for number, part in enumerate(index.parts, 1):
            if index.unique and not table.columns[part.column].hidden:
                yield index.name, table.columns[part.column].name, number, None, None, None, None
    for key in table.foreign_keys:
        for number, (position, parent) in enumerate(zip(key.columns, key.parent_columns, strict=True), 1):
            yield key.name, table.columns[position].name, number, number, key.parent_database, key.parent_table, parent


@virtual_table(
    INFORMATION_SCHEMA,
    "REFERENTIAL_CONSTRAINTS",
    f"{_CONSTRAINT}, UNIQUE_CONSTRAINT_CATALOG:name, UNIQUE_CONSTRAINT_SCHEMA:name, UNIQUE_CONSTRAINT_NAME, "
    "MATCH_OPTION, UPDATE_RULE, DELETE_RULE, TABLE_NAME:name, REFERENCED_TABLE_NAME:name",
)
def _referential_constraints(client: Client, equal: Equal) -> Iterator[Row]:
    for table in _definitions(client, equal):
        for key in table.foreign_keys:
            yield (
                *(CATALOG, table.database, key.name, CATALOG, key.parent_database, _parent_index(client, key)),
                *("NONE", key.on_update, key.on_delete, table.name, key.parent_table),
            )


def _parent_index(client: Client, key: ForeignKeyDef) -> str | None:
    """None if the parent is missing, as it may be with foreign_key_checks off."""
    database = client.instance.catalog.databases.get(key.parent_database)
    if database is None or key.parent_table not in database.tables:
        return None
    parent = database.tables[key.parent_table].definition
    index = parent.referenced_index(tuple(parent.positions.get(name.lower(), -1) for name in key.parent_columns))
    return index.name if index else None


@virtual_table(INFORMATION_SCHEMA, "CHECK_CONSTRAINTS", f"{_CONSTRAINT}, CHECK_CLAUSE:long")
def _check_constraints(client: Client, equal: Equal) -> Iterator[Row]:
    for table in _definitions(client, equal):
        for check in table.checks:
            yield CATALOG, table.database, check.name, escaped(check.expression)
