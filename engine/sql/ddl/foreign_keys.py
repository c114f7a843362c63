"""Foreign keys: those of a draft, and whether a child and its parent fit each other."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from ...catalog.definitions import ForeignKeyDef, TableDef
from ...errors import SqlError, unsupported
from ...system.accounts import require
from ...system.client import Client
from ...values.types import Kind, SqlType
from ..ast import ddl
from .draft import Draft, find_named, is_virtual
from .expressions import names_in
from .keys import key_column
from .names import FOREIGN_KEY_INFIX, Name, check_name, generated_names, name_of, parent_of


def arrange_foreign_keys(client: Client, draft: Draft) -> tuple[ForeignKeyDef, ...]:
    keys = [_moved(draft, key) for key in draft.without_dropped("FOREIGN KEY", draft.old.foreign_keys)]
    for key in keys:
        if draft.table.index_on(key.columns) is None:
            old = find_named(draft.old.foreign_keys, key.name)
            raise _index_needed(draft.old, old.columns if old else ())
    names = generated_names(draft.table.name, FOREIGN_KEY_INFIX, draft.old.foreign_keys)
    for spec in draft.each(ddl.ForeignKeySpec):
        name = check_name(spec.name or next(names), "constraint")
        if find_named(keys, name):
            raise duplicate_foreign_key(name)
        keys.append(_new_key(client, draft, spec, name))
    for key in keys:
        _check_child_columns(draft.table, key)
    return tuple(sorted(keys, key=lambda key: key.name.lower()))


def duplicate_foreign_key(name: str) -> SqlError:
    return SqlError(1826, f"Duplicate foreign key constraint name '{name}'")


def _index_needed(old: TableDef, columns: tuple[int, ...]) -> SqlError:
    index = old.referenced_index(columns)
    name = index.name if index else "<unknown key name>"
    return SqlError(1553, f"Cannot drop index '{name}': needed in a foreign key constraint")


def _moved(draft: Draft, key: ForeignKeyDef) -> ForeignKeyDef:
    moves = draft.moves()
    for position in key.columns:
        if position not in moves:
            name = draft.old.columns[position].name
            raise SqlError(1828, f"Cannot drop column '{name}': needed in a foreign key constraint '{key.name}'")
    columns = tuple(moves[position] for position in key.columns)
    key = key if columns == key.columns else replace(key, columns=columns)
    return following_parent(draft, draft.old, key) if parent_of(key) == name_of(draft.old) else key


def following_parent(draft: Draft, child: TableDef, key: ForeignKeyDef) -> ForeignKeyDef:
    """A key that refers to the drafted table, with the new names of its columns."""
    moves = draft.moves()
    old_columns = parent_positions(draft.old, key)
    for position in old_columns:
        if position not in moves:
            raise SqlError(
                1829,
                f"Cannot drop column '{draft.old.columns[position].name}': needed in a foreign key constraint "
                f"'{key.name}' of table '{child.name}'",
            )
    columns = tuple(moves[position] for position in old_columns)
    if draft.table.referenced_index(columns) is None:
        raise _index_needed(draft.old, old_columns)
    return replace(key, parent_columns=tuple(draft.table.columns[position].name for position in columns))


def _new_key(client: Client, draft: Draft, spec: ddl.ForeignKeySpec, name: str) -> ForeignKeyDef:
    if draft.table.temporary:
        raise SqlError(1215, "Cannot add foreign key constraint")
    if len(spec.columns) != len(spec.parent_columns):
        raise SqlError(
            1239,
            f"Incorrect foreign key definition for '{spec.name or 'foreign key without name'}': "
            "Key reference and table reference don't match",
        )
    if "SET DEFAULT" in (spec.on_delete, spec.on_update):
        raise unsupported("the foreign key action SET DEFAULT")
    database, table = spec.parent.database or draft.table.database, check_name(spec.parent.name, "table")
    require(client, "REFERENCES", database, table)
    columns = tuple(key_column(draft, column) for column in spec.columns)
    parent = _parent_named(client, draft.table, (database, table))
    parent_columns = tuple(_spelled_as_in(parent, check_name(column, "column")) for column in spec.parent_columns)
    return ForeignKeyDef(name, columns, database, table, parent_columns, spec.on_delete, spec.on_update)


def _parent_named(client: Client, child: TableDef, name: Name) -> TableDef | None:
    if name == name_of(child):
        return child
    found = client.instance.catalog.table(*name)
    return found.definition if found else None


def _spelled_as_in(table: TableDef | None, name: str) -> str:
    return table.columns[table.positions[name.lower()]].name if table and name.lower() in table.positions else name


def _check_child_columns(table: TableDef, key: ForeignKeyDef) -> None:
    actions = {f"ON DELETE {key.on_delete}", f"ON UPDATE {key.on_update}"}
    writing = sorted(actions & {"ON DELETE SET NULL", "ON UPDATE SET NULL", "ON UPDATE CASCADE"})
    for column in (table.columns[position] for position in key.columns):
        if is_virtual(column):
            raise _uses_virtual_column(key, column.name)
        if column.generated and writing:
            raise SqlError(3104, f"Cannot define foreign key with {writing[0]} clause on a generated column.")
        if not column.nullable and "SET NULL" in (key.on_delete, key.on_update):
            raise SqlError(
                1830,
                f"Column '{column.name}' cannot be NOT NULL: needed in a foreign key constraint '{key.name}' SET NULL",
            )
    if writing or key.on_delete == "CASCADE":
        bases = (
            name
            for column in table.columns
            if column.stored and column.generated
            for name in names_in(column.generated)
        )
        if any(table.positions.get(name.lower()) in key.columns for name in bases):
            raise SqlError(1215, "Cannot add foreign key constraint")


def _uses_virtual_column(key: ForeignKeyDef, name: str) -> SqlError:
    return SqlError(3733, f"Foreign key '{key.name}' uses virtual column '{name}' which is not supported.")


def parent_positions(parent: TableDef, key: ForeignKeyDef) -> tuple[int, ...]:
    for name in key.parent_columns:
        if name.lower() not in parent.positions:
            raise SqlError(
                3734,
                f"Failed to add the foreign key constraint. Missing column '{name}' for constraint '{key.name}' "
                f"in the referenced table '{parent.name}'",
            )
    return tuple(parent.positions[name.lower()] for name in key.parent_columns)


def check_fit(child: TableDef, key: ForeignKeyDef, parent: TableDef, collations: bool = True) -> None:
    """With checks off, an ALTER TABLE may leave two collations apart, so that a pair can be converted in turn."""
    positions = parent_positions(parent, key)
    for own, other in zip(key.columns, positions, strict=True):
        column, referenced = child.columns[own], parent.columns[other]
        if is_virtual(referenced):
            raise _uses_virtual_column(key, referenced.name)
        if _stored_form(column.type, collations) != _stored_form(referenced.type, collations):
            raise SqlError(
                3780,
                f"Referencing column '{column.name}' and referenced column '{referenced.name}' in foreign key "
                f"constraint '{key.name}' are incompatible.",
            )
    if parent.referenced_index(positions) is None:
        raise SqlError(
            1822,
            f"Failed to add the foreign key constraint. Missing index for constraint '{key.name}' "
            f"in the referenced table '{parent.name}'",
        )


def _stored_form(type: SqlType, collations: bool) -> tuple[object, ...]:
    if type.kind in (Kind.INT, Kind.FLOAT):
        return type.name, type.kind is Kind.INT and type.unsigned
    return type.kind, type.collation if collations and type.kind is Kind.STRING else None


def check_parents(client: Client, table: TableDef, new_keys: list[ForeignKeyDef]) -> None:
    """Only a new key needs its parent to exist, and then only with checks on."""
    checking = client.checks_foreign_keys
    for key in table.foreign_keys:
        if parent := _parent_named(client, table, parent_of(key)):
            check_fit(table, key, parent, checking or key in new_keys)
        elif checking and key in new_keys:
            raise SqlError(1824, f"Failed to open the referenced table '{key.parent_table}'")


def other_children(client: Client, name: Name) -> Iterator[tuple[TableDef, ForeignKeyDef]]:
    """The keys of other tables that refer to a name."""
    children = client.instance.catalog.children_of(*name)
    return ((child.definition, key) for child, key in children if name_of(child.definition) != name)
