"""DROP TABLE, DROP VIEW and TRUNCATE."""

from __future__ import annotations

from ...catalog.catalog import Change
from ...catalog.definitions import ViewDef
from ...errors import SqlError
from ...results import Done
from ...system.client import Client
from ...system.show_create import quote_name
from ..ast import ddl
from ..ast.base import TableName
from ..dispatch import handles
from .batch import put_temporary
from .foreign_keys import other_children
from .locks import lock_relatives, lock_tables, move_table_lock
from .names import Name, name_of, no_such_table, note_or_raise, permit, qualify, wrong_kind


def _distinct_names(client: Client, tables: tuple[TableName, ...]) -> list[Name]:
    names: dict[Name, None] = {}
    for name in (qualify(client, table) for table in tables):
        if name in names:
            raise SqlError(1066, f"Not unique table/alias: '{name[1]}'")
        names[name] = None
    return list(names)


def _report_missing(client: Client, missing: list[Name], if_exists: bool) -> None:
    shown = [".".join(name) for name in missing]
    for text in shown if if_exists or not shown else [",".join(shown)]:
        note_or_raise(client, SqlError(1051, f"Unknown table '{text[:129]}'"), if_exists)


def _remove(client: Client, names: list[Name]) -> None:
    client.instance.catalog.apply([Change(*name, None) for name in names])
    for name in names:
        move_table_lock(client, name, None)


@handles(ddl.DropTables, commits=True)
def drop_tables(client: Client, statement: ddl.DropTables) -> Done:
    catalog = client.instance.catalog
    named = _distinct_names(client, statement.tables)
    names = [name for name in named if name not in client.temporary_tables]
    for name in names:
        permit(client, *name, "DROP")
    lock_tables(client, names)
    _report_missing(client, [name for name in names if not catalog.table(*name)], statement.if_exists)
    if dropped := [name for name in names if catalog.table(*name)]:
        lock_relatives(client, dropped)
        check_no_children_remain(client, dropped)
        _remove(client, dropped)
    for name in named:
        if name in client.temporary_tables:
            put_temporary(client, name, None)
    return Done()


def check_no_children_remain(client: Client, names: list[Name]) -> None:
    dropped = set(names)
    for name in names if client.checks_foreign_keys else ():
        for child, key in other_children(client, name):
            if name_of(child) not in dropped:
                raise SqlError(
                    3730,
                    f"Cannot drop table '{name[1]}' referenced by a foreign key constraint '{key.name}' "
                    f"on table '{child.name}'.",
                )


@handles(ddl.DropTemporaryTables, commits=False)
def drop_temporary_tables(client: Client, statement: ddl.DropTemporaryTables) -> Done:
    names = _distinct_names(client, statement.tables)
    _report_missing(client, [name for name in names if name not in client.temporary_tables], statement.if_exists)
    for name in names:
        if name in client.temporary_tables:
            put_temporary(client, name, None)
            client.transaction.dropped_temporary_table = True
    return Done()


@handles(ddl.DropViews, commits=True)
def drop_views(client: Client, statement: ddl.DropViews) -> Done:
    catalog = client.instance.catalog
    names = _distinct_names(client, statement.views)
    for name in names:
        permit(client, *name, "DROP")
    lock_tables(client, names)
    for name in names:
        if catalog.table(*name):
            note_or_raise(client, wrong_kind(name, "VIEW"), statement.if_exists)
    _report_missing(client, [name for name in names if not catalog.entry(*name)], statement.if_exists)
    if dropped := [name for name in names if isinstance(catalog.entry(*name), ViewDef)]:
        _remove(client, dropped)
    return Done()


@handles(ddl.DropProgram, commits=True)
def drop_program(client: Client, statement: ddl.DropProgram) -> Done:
    """No stored program can be made here, so none exists."""
    database, name = qualify(client, statement.name)
    if statement.kind == "TRIGGER":
        error = SqlError(1360, "Trigger does not exist")
    elif statement.kind == "EVENT":
        error = SqlError(1305, f"Event {name} does not exist")
    else:
        error = SqlError(1305, f"{statement.kind} {database}.{name} does not exist")
    note_or_raise(client, error, statement.if_exists)
    return Done()


@handles(ddl.Truncate, commits=True)
def truncate(client: Client, statement: ddl.Truncate) -> Done:
    catalog = client.instance.catalog
    name = qualify(client, statement.table)
    if temporary := client.temporary_tables.get(name):
        put_temporary(client, name, catalog.build(temporary.definition))
        return Done()
    permit(client, *name, "DROP")
    lock_tables(client, [name])
    table = catalog.table(*name)
    if table is None:
        raise no_such_table(name)
    for child, key in other_children(client, name) if client.checks_foreign_keys else ():
        constraint = f"{quote_name(child.database)}.{quote_name(child.name)}, CONSTRAINT {quote_name(key.name)}"
        raise SqlError(1701, f"Cannot truncate a table referenced in a foreign key constraint ({constraint})")
    catalog.apply([Change(*name, catalog.build(table.definition))])
    return Done()
