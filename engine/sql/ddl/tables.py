"""From the clauses of a statement to a table's definition, with every check that needs no other table."""

from __future__ import annotations

from dataclasses import replace

from ...catalog.definitions import ColumnDef, TableDef
from ...errors import SqlError
from ...system.client import Client
from ...values.types import Kind
from ..ast import ddl
from .checks import arrange_checks
from .column_types import MAX_ROW_BYTES, TEXT_KINDS, in_collation, row_bytes
from .columns import with_default_value
from .draft import Draft, arrange_columns, find_named, is_virtual, resolve_constraint
from .expressions import check_column_expression, check_dependents
from .foreign_keys import arrange_foreign_keys
from .keys import PRIMARY, arrange_indexes
from .options import choose_collation, with_options

_MAX_COLUMNS = 1017


def start_draft(client: Client, old: TableDef, changes: tuple[ddl.Change, ...], options: ddl.Options) -> Draft:
    """A draft with its options and visible columns."""
    draft = Draft(old, with_options(client, old, options), tuple(resolve_constraint(old, change) for change in changes))
    conversions = draft.each(ddl.Convert)
    for change in conversions:
        default = client.instance.catalog.databases[old.database].definition.collation
        chosen = choose_collation(client, change.charset, change.collation) or default
        draft.table = replace(draft.table, collation=chosen)
    arrange_columns(client, draft)
    if conversions:
        for column in draft.columns:
            column.definition = _converted(client, column.definition, draft.table.collation)
    return draft


def _converted(client: Client, column: ColumnDef, collation: str) -> ColumnDef:
    if column.type.kind not in TEXT_KINDS:
        return column
    type = in_collation(client, column.type, collation, column.name)
    converted = replace(column, type=type, explicit_collation=False)
    return converted if column.default is None else with_default_value(client, converted, column.default, column.type)


def finish_draft(client: Client, draft: Draft) -> TableDef:
    _check_column_names(draft)
    indexes = arrange_indexes(client, draft)
    columns = tuple(column.definition for column in draft.columns)
    draft.table = replace(draft.table, columns=columns, indexes=indexes)
    if lost := draft.lost_names():
        check_dependents(draft.old, columns, lost)
    for position, column in enumerate(draft.columns):
        is_new = column.source is None or column.definition is not draft.old.columns[column.source]
        check_column_expression(client, draft.table, position, is_new)
    _check_keys(client, draft.table)
    _check_size(columns)
    draft.table = replace(draft.table, foreign_keys=arrange_foreign_keys(client, draft))
    draft.table = replace(draft.table, checks=arrange_checks(client, draft))
    return draft.table


def _check_column_names(draft: Draft) -> None:
    if not draft.columns:
        raise SqlError(1113, "A table must have at least 1 column")
    if len(draft.columns) > _MAX_COLUMNS:
        raise SqlError(1117, "Too many columns")
    check_distinct([column.definition.name for column in draft.columns])
    if all(column.definition.invisible for column in draft.columns):
        raise SqlError(4028, "A table must have at least one visible column.")


def check_distinct(names: list[str]) -> None:
    seen = set()
    for name in names:
        if name.lower() in seen:
            raise SqlError(1060, f"Duplicate column name '{name}'")
        seen.add(name.lower())


def _check_keys(client: Client, table: TableDef) -> None:
    automatic = [position for position, column in enumerate(table.columns) if column.auto_increment]
    if len(automatic) > 1 or (automatic and all(index.parts[0].column != automatic[0] for index in table.indexes)):
        raise SqlError(
            1075, "Incorrect table definition; there can be only one auto column and it must be defined as a key"
        )
    if table.clustered and not table.clustered.visible:
        raise SqlError(3522, "A primary key index cannot be invisible")
    if client.variables["sql_require_primary_key"] and not find_named(table.indexes, PRIMARY):
        raise SqlError(
            3750,
            "Unable to create or change a table without a primary key, when the system variable "
            "'sql_require_primary_key' is set. Add a primary key to the table or unset this variable to avoid this "
            "message. Note that tables without a primary key can cause performance problems in row-based replication, "
            "so please consult your DBA before changing this setting.",
        )


def _check_size(columns: tuple[ColumnDef, ...]) -> None:
    flags = sum(column.nullable for column in columns)
    if not any(column.type.name.startswith("var") or column.type.kind is Kind.JSON for column in columns):
        flags += 1
    if sum(row_bytes(column.type) for column in columns if not is_virtual(column)) + (flags + 7) // 8 > MAX_ROW_BYTES:
        raise SqlError(
            1118,
            "Row size too large. The maximum row size for the used table type, not counting BLOBs, is 65535. "
            "This includes storage overhead, check the manual. You have to change some columns to TEXT or BLOBs",
        )
