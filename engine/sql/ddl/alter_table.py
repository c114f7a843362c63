"""ALTER TABLE. Nothing changes before its last step, so a failure leaves no trace.

The locks go SU while the new definition is checked, SNW while a copying ALTER reads the rows, and X on the table
and its relatives for the switch.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from operator import itemgetter

from ...catalog.catalog import Table
from ...catalog.definitions import ColumnDef, ForeignKeyDef, IndexPart, TableDef
from ...catalog.metadata_locks import SNW, SU, X
from ...errors import SqlError
from ...results import Done
from ...system.client import Client
from ...values.store import zero_value
from ...values.temporal import utc_to_local
from ...values.types import Kind, Row, Value
from ..api import RowRules
from ..ast import ddl
from ..dispatch import handles
from .algorithms import Method, choose_method, is_same_type, keeps_storage, redefined
from .batch import Batch, put_temporary, renamed
from .column_types import is_lob
from .draft import Draft, find_named
from .foreign_keys import (
    check_fit,
    check_parents,
    following_parent,
    other_children,
    parent_positions,
)
from .locks import lock_relatives, lock_tables, move_table_lock
from .names import Name, already_exists, existing_database, existing_table, name_of, parent_of, permit, qualify
from .options import auto_increment_option
from .rename import permit_rename
from .rows import Filler, Numbering, Recipe, check_references, converting, key_of, make_rows
from .tables import finish_draft, start_draft


@handles(ddl.AlterTable, commits=True)
def alter_table(client: Client, statement: ddl.AlterTable) -> Done:
    name = qualify(client, statement.table)
    moves = [change.table for change in statement.changes if isinstance(change, ddl.MoveTo)]
    new_name = qualify(client, moves[-1]) if moves else name
    client.strict = client.strict_mode
    if temporary := client.temporary_tables.get(name):
        return _alter_temporary(client, statement, temporary, new_name)
    table = _open(client, statement, name, new_name)
    if _only_renames(statement):
        lock_tables(client, [name])
        lock_relatives(client, [name, new_name] if new_name != name else [])
        _switch(client, Batch(client), name, new_name)
        _note_ignored_clauses(client, statement)
        return Done()
    draft = _draft(client, statement, table)
    _check_relatives(client, draft)
    method = choose_method(client, statement, draft)
    if method.copies:
        _check_copy_keeps_references(client, draft)
    lock_tables(client, [name], SNW if method.copies and statement.lock != "EXCLUSIVE" else X)
    altered = _reshape(client, statement, table, draft, method)
    lock_tables(client, [name])
    lock_relatives(client, [name, new_name], map(parent_of, draft.table.foreign_keys))
    _check_relatives(client, draft)
    check_references(client, altered, _new_keys(draft))
    batch = Batch(client)
    batch.put(altered)
    _follow_columns(batch, draft)
    with _counter_set(altered, auto_increment_option(statement.options)):
        _switch(client, batch, name, new_name)
    return _finish(client, statement, altered, method)


def _open(client: Client, statement: ddl.AlterTable, name: Name, new_name: Name) -> Table:
    permit(client, *name, "INDEX" if statement.index_statement else "ALTER")
    if new_name != name:
        permit_rename(client, name, new_name)
    lock_tables(client, [name], SU)
    table = existing_table(client, name)
    if new_name != name:
        lock_tables(client, [new_name], related=True)
        if Batch(client).get(new_name):
            raise already_exists(new_name)
    return table


def _only_renames(statement: ddl.AlterTable) -> bool:
    """ENABLE KEYS and DISABLE KEYS mean nothing to InnoDB."""
    simple = all(isinstance(change, ddl.MoveTo) or _is_keys_hint(change) for change in statement.changes)
    return simple and bool(statement.changes) and not statement.options and statement.algorithm != "COPY"


def _is_keys_hint(change: ddl.Change) -> bool:
    return isinstance(change, ddl.Hint) and change.word == "KEYS"


def _note_ignored_clauses(client: Client, statement: ddl.AlterTable) -> None:
    if any(map(_is_keys_hint, statement.changes)):
        client.warn(1031, f"Table storage engine for '{statement.table.name}' doesn't have this option", "Note")


def _draft(client: Client, statement: ddl.AlterTable, table: Table) -> Draft:
    draft = start_draft(client, table.definition, statement.changes, statement.options)
    finish_draft(client, draft)
    return draft


def _alter_temporary(client: Client, statement: ddl.AlterTable, table: Table, new_name: Name) -> Done:
    name = name_of(table.definition)
    if new_name != name:
        existing_database(client, new_name[0])
        if new_name in client.temporary_tables:
            raise already_exists(new_name)
    if _only_renames(statement):
        put_temporary(client, name, Table(renamed(table.definition, new_name), table.store))
        _note_ignored_clauses(client, statement)
        return Done()
    draft = _draft(client, statement, table)
    method = choose_method(client, statement, draft)
    altered = _reshape(client, statement, table, draft, method)
    put_temporary(client, name, Table(renamed(altered.definition, new_name), altered.store))
    return _finish(client, statement, altered, method)


def _switch(client: Client, batch: Batch, name: Name, new_name: Name) -> None:
    if new_name != name:
        batch.rename(name, new_name)
    batch.apply()
    if new_name != name:
        move_table_lock(client, name, new_name)


@contextmanager
def _counter_set(table: Table, asked: int | None) -> Iterator[None]:
    """AUTO_INCREMENT = n, which cannot go below the values in use. A failure puts the counter back."""
    store, auto = table.store, table.definition.auto_column
    before = store.auto_increment
    if asked is not None and auto is not None:
        store.auto_increment = max(asked, max((int(row[auto] or 0) for row in store.rows()), default=0) + 1)
    try:
        yield
    except BaseException:
        store.auto_increment = before
        raise


def _finish(client: Client, statement: ddl.AlterTable, table: Table, method: Method) -> Done:
    _note_ignored_clauses(client, statement)
    copied = len(table.store) if method.copies else 0
    return Done(copied, info=f"Records: {copied}  Duplicates: 0  Warnings: {client.warning_count}")


def _new_keys(draft: Draft) -> list[ForeignKeyDef]:
    kept = draft.without_dropped("FOREIGN KEY", draft.old.foreign_keys)
    return [key for key in draft.table.foreign_keys if not find_named(kept, key.name)]


def _check_relatives(client: Client, draft: Draft) -> None:
    check_parents(client, draft.table, _new_keys(draft))
    for child, key in other_children(client, name_of(draft.old)):
        check_fit(child, following_parent(draft, child, key), draft.table, client.checks_foreign_keys)


def _check_copy_keeps_references(client: Client, draft: Draft) -> None:
    """Rows are copied without a look at foreign keys, so the columns of those may not change on the way."""
    uses = [
        (parent_positions(draft.old, key), 1833, f"'{key.name}' of table '{child.database}.{child.name}'")
        for child, key in other_children(client, name_of(draft.old))
    ]
    for key in draft.without_dropped("FOREIGN KEY", draft.old.foreign_keys):
        uses.append((key.columns, 1832, f"'{key.name}'"))
    for _, old, new in redefined(draft):
        same = is_same_type(old.type, new.type) and old.auto_increment == new.auto_increment
        changed = client.checks_foreign_keys and (not same or (old.nullable and not new.nullable))
        for positions, code, constraint in uses:
            if draft.old.positions[old.name.lower()] not in positions:
                continue
            if old.name.lower() != new.name.lower():
                reason = "Columns participating in a foreign key are renamed"
                raise SqlError(1846, f"ALGORITHM=COPY is not supported. Reason: {reason}. Try ALGORITHM=INPLACE.")
            if changed:
                raise SqlError(
                    code, f"Cannot change column '{old.name}': used in a foreign key constraint {constraint}"
                )


def _follow_columns(batch: Batch, draft: Draft) -> None:
    """Give the foreign keys of other tables the new names of this one's columns."""
    name = name_of(draft.old)
    for child in batch.children_of(name) if draft.lost_names() else ():
        table = child.definition
        if name_of(table) != name:
            keys = [
                following_parent(draft, table, key) if parent_of(key) == name else key for key in table.foreign_keys
            ]
            batch.set_foreign_keys(child, keys)


def _reshape(client: Client, statement: ddl.AlterTable, table: Table, draft: Draft, method: Method) -> Table:
    """The table's rows under the new definition."""
    catalog = client.instance.catalog
    asked = auto_increment_option(statement.options)
    had_counter = draft.old.auto_column is not None
    if keeps_storage(draft, method):
        return catalog.redefine(table, draft.table)
    definition = replace(draft.table, created=client.now) if method.rebuilds else draft.table
    keeps_zero = had_counter and any(
        column.source == draft.old.auto_column and column.definition.auto_increment for column in draft.columns
    )
    numbering = Numbering(client, asked or (table.store.auto_increment if had_counter else 1), keeps_zero)
    rows = _ordered(client, draft, table.store.rows())
    if rows:
        rows = _converted_rows(client, draft, method, rows, numbering)
    return catalog.build(definition, rows, numbering.next)


def _ordered(client: Client, draft: Draft, rows: Iterable[Row]) -> list[Row]:
    old = draft.old
    for order in draft.each(ddl.OrderRows):
        for part in order.parts:
            if part.column.lower() not in old.positions:
                raise SqlError(1054, f"Unknown column '{part.column}' in 'order clause'")
        if draft.table.clustered:
            client.warn(1105, f"ORDER BY ignored as there is a user-defined clustered index in the table '{old.name}'")
        else:
            parts = [IndexPart(old.positions[part.column.lower()], 0, part.descending) for part in order.parts]
            rows = sorted(rows, key=key_of(old, parts))
    return list(rows)


def _converted_rows(client: Client, draft: Draft, method: Method, rows: list[Row], numbering: Numbering) -> list[Row]:
    def on_null(column: ColumnDef) -> Value:
        if not method.copies:
            raise SqlError(1138, "Invalid use of NULL value")
        client.complain(1265, _truncated(client, column))
        return zero_value(column.type)

    table = draft.table
    fillers = {
        position: _filler(client, table, column.definition, column.source, draft.old.columns[column.source])
        for position, column in enumerate(draft.columns)
        if column.source is not None and column.definition.generated is None
    }
    rules = RowRules(client, table)
    made = list(make_rows(client, Recipe(table, fillers, numbering, on_null), rows, rules))
    for row in made if method.copies and table.checks else ():
        rules.check(client, row)
    return made


def _truncated(client: Client, column: ColumnDef) -> str:
    return f"Data truncated for column '{column.name}' at row {client.row_number}"


def _filler(client: Client, table: TableDef, column: ColumnDef, source: int, old: ColumnDef) -> Filler:
    if is_same_type(old.type, column.type):
        return itemgetter(source)
    convert = converting(client, table, column, 0, old.type)
    # A VARCHAR that is only made shorter is cut byte by byte, which has an error of its own.
    shortened = (
        old.type.kind in (Kind.STRING, Kind.BINARY) and not is_lob(old.type) and old.type.name == column.type.name
    )

    def fill(row: Row) -> Value:
        value = row[source]
        if value is not None and old.type.name == "timestamp":
            value = utc_to_local(value, client.time_zone)
        try:
            return convert((value,))
        except SqlError as error:
            raise SqlError(1265, _truncated(client, column)) if shortened and error.code == 1406 else error from None

    return fill
