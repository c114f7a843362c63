"""CREATE TABLE, from a list of columns, from another table or from a query."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from ...catalog.catalog import Table
from ...catalog.definitions import ColumnDef, TableDef
from ...catalog.metadata_locks import SR
from ...catalog.violations import violation_error
from ...errors import SqlError, unsupported
from ...results import Done, Field, Rows
from ...storage.tables import DuplicateKey
from ...system.accounts import require
from ...system.client import Client
from ...system.tables import find_virtual
from ...values.store import zero_value
from ...values.types import Kind, Row
from ..api import RowRules, run_query
from ..ast import ddl
from ..ast.base import TableName
from ..dispatch import handles
from ..dml.rules import CheckViolation, refuse_null
from .batch import Batch, put_temporary
from .column_types import is_lob, type_to_hold
from .draft import Draft, DraftColumn
from .foreign_keys import check_parents
from .locks import is_taken, lock_relatives, lock_tables
from .names import (
    CHECK_INFIX,
    Name,
    already_exists,
    check_name,
    existing_database,
    existing_table,
    generated_names,
    note_or_raise,
    parent_of,
    permit,
    qualify,
)
from .options import auto_increment_option
from .rows import Numbering, Recipe, check_references, converting, make_rows
from .tables import check_distinct, finish_draft, start_draft


@handles(ddl.CreateTable, commits=True)
def create_table(client: Client, statement: ddl.CreateTable) -> Done:
    name = qualify(client, statement.table)
    permit(client, *name, "CREATE", *(["INSERT"] if statement.query else []))
    catalog = client.instance.catalog
    if not is_taken(client, name):
        lock_tables(client, [name])
    if catalog.entry(*name):
        note_or_raise(client, already_exists(name), statement.if_not_exists)
        return Done()
    table, done = _make(client, statement, name, temporary=False)
    definition = table.definition
    lock_relatives(client, [name], map(parent_of, definition.foreign_keys))
    check_parents(client, definition, list(definition.foreign_keys))
    check_references(client, table, definition.foreign_keys)
    batch = Batch(client)
    batch.check_orphans(definition)
    batch.put(table)
    batch.apply()
    return done


@handles(ddl.CreateTemporaryTable, commits=False)
def create_temporary_table(client: Client, statement: ddl.CreateTemporaryTable) -> Done:
    create = statement.create
    name = qualify(client, create.table)
    permit(client, *name, "CREATE TEMPORARY TABLES")
    if name in client.temporary_tables:
        note_or_raise(client, already_exists(name), create.if_not_exists)
        return Done()
    table, done = _make(client, create, name, temporary=True)
    put_temporary(client, None, table)
    client.transaction.made_temporary_table = True
    return done


def _make(client: Client, statement: ddl.CreateTable, name: Name, temporary: bool) -> tuple[Table, Done]:
    catalog = client.instance.catalog
    collation = existing_database(client, name[0]).definition.collation
    empty = TableDef(*name, (), collation=collation, temporary=temporary, created=client.now)
    if statement.like:
        return catalog.build(_like(client, empty, statement.like)), Done()
    draft = start_draft(client, empty, statement.elements, statement.options)
    first_number = auto_increment_option(statement.options) or 1
    if statement.query is None:
        return catalog.build(finish_draft(client, draft), (), first_number), Done()
    client.strict = client.strict_mode and statement.duplicates != "IGNORE"
    result = run_query(client, statement.query, feeds_write=True)
    _add_result_columns(client, draft, result.heading.fields)
    definition = finish_draft(client, draft)
    numbering = Numbering(client, first_number, keeps_zero=False)
    made = _result_rows(client, definition, result, numbering, statement.duplicates == "IGNORE")
    rows = _without_duplicates(client, definition, made, statement.duplicates) if statement.duplicates else made
    duplicates = len(made) - len(rows)
    affected = len(made) + duplicates if statement.duplicates == "REPLACE" else len(rows)
    info = f"Records: {len(result.rows)}  Duplicates: {duplicates}  Warnings: {client.warning_count}"
    return catalog.build(definition, rows, numbering.next), Done(affected, info=info)


def _like(client: Client, empty: TableDef, written: TableName) -> TableDef:
    name = qualify(client, written)
    table = client.temporary_tables.get(name)
    if table is None:
        require(client, "SELECT", *name)
        if find_virtual(*name):
            raise unsupported("CREATE TABLE ... LIKE a system table")
        lock_tables(client, [name], SR)
        table = existing_table(client, name)
    model = table.definition
    names = generated_names(empty.name, CHECK_INFIX, ())
    return replace(
        empty,
        columns=model.columns,
        indexes=model.indexes,
        checks=tuple(replace(check, name=check_name(next(names), "constraint")) for check in model.checks),
        collation=model.collation,
        comment=model.comment,
        options=model.options,
    )


def _add_result_columns(client: Client, draft: Draft, fields: Sequence[Field]) -> None:
    """The query's columns come last, in its order. One that the statement also defines keeps that definition."""
    check_distinct([field.name for field in fields])
    for field in fields:
        position = draft.position_of(field.name)
        column = DraftColumn(_column_for(client, field)) if position is None else draft.columns.pop(position)
        if column.definition.generated is not None:
            message = (
                f"The value specified for generated column '{field.name}' in table '{draft.table.name}' is not allowed."
            )
            raise SqlError(3105, message)
        draft.columns.append(column)


def _column_for(client: Client, field: Field) -> ColumnDef:
    """A table's column brings its attributes, but for those that compute its values."""
    if len(field.name) > 64:
        raise SqlError(1166, f"Incorrect column name '{field.name[:100]}'")
    check_name(field.name, "column")
    source = (field.database, field.original_table)
    table = client.temporary_tables.get(source) or client.instance.catalog.table(*source)
    position = table.definition.positions.get(field.original_name.lower()) if table else None
    if table and position is not None:
        model = table.definition.columns[position]
        column = replace(model, name=field.name, nullable=field.nullable, invisible=False, explicit_collation=False)
        if not (model.auto_increment or model.generated):
            return replace(column, has_default=model.has_default or column.nullable)
        column = replace(column, auto_increment=False, generated=None, stored=False)
    else:
        column = ColumnDef(field.name, type_to_hold(field.type), field.nullable)
    if column.nullable:
        return column
    if is_lob(column.type) or column.type.kind in (Kind.JSON, Kind.DATE, Kind.DATETIME, Kind.ENUM):
        return replace(column, has_default=False)
    return replace(column, default=zero_value(column.type))


def _result_rows(client: Client, table: TableDef, result: Rows, numbering: Numbering, ignore: bool) -> list[Row]:
    fillers = {}
    for source, field in enumerate(result.heading.fields):
        position = table.positions[field.name.lower()]
        fillers[position] = converting(client, table, table.columns[position], source, field.type)
    for position, column in enumerate(table.columns if result.rows else ()):
        if position not in fillers and not column.has_default and column.type.kind is not Kind.ENUM:
            client.complain(1364, f"Field '{column.name}' doesn't have a default value")
    recipe = Recipe(table, fillers, numbering, partial(refuse_null, client))
    rules, rows = RowRules(client, table), []
    for row in make_rows(client, recipe, result.rows, rules):
        try:
            rules.check(client, row)
            rows.append(row)
        except CheckViolation as error:
            if not ignore:
                raise
            client.warn(error.code, error.message)
    return rows


def _without_duplicates(client: Client, table: TableDef, rows: list[Row], choice: str) -> list[Row]:
    """Of rows that clash in a unique key, IGNORE keeps the first and REPLACE the last."""
    store = client.instance.catalog.build(table).store
    kept: dict[int, Row] = {}
    owners: dict[object, int] = {}
    for number, row in enumerate(rows):
        full = (*row, number)  # With a row id, in case the table has no key to be clustered by.
        keys = [(index, key) for index in store.indexes if (key := index.unique_key(full, index.key_of(full)))]
        clashes = [key for key in keys if owners.get(key) in kept]
        if clashes and choice == "IGNORE":
            error = violation_error(DuplicateKey(clashes[0][0], row))
            client.warn(error.code, error.message)
            continue
        for key in clashes:
            kept.pop(owners[key], None)
        kept[number] = row
        owners.update(dict.fromkeys(keys, number))
    return list(kept.values())
