"""From a table's definition to the indexes and foreign key links that storage works with."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ..storage.foreign_keys import Link
from ..storage.keys import KeyPart
from ..storage.tables import IndexSpec
from ..storage.tables import Table as Store
from ..values.keys import sort_key
from ..values.types import Kind, Value
from .definitions import ColumnDef, ForeignKeyDef, IndexDef, IndexPart, TableDef


def index_spec(table: TableDef, index: IndexDef) -> IndexSpec:
    columns = [table.columns[part.column] for part in index.parts]
    signature = (index.parts, index.unique, [(c.type.kind, c.type.collation, c.nullable) for c in columns])
    return IndexSpec(index.name, tuple(map(_key_part, index.parts, columns)), index.unique, signature)


def secondary_specs(table: TableDef) -> list[IndexSpec]:
    return [index_spec(table, index) for index in table.indexes if index is not table.clustered]


def _key_part(part: IndexPart, column: ColumnDef) -> KeyPart:
    convert = sort_key(column.type)
    if part.prefix:
        convert = _of_prefix(convert, part.prefix)
    return KeyPart(part.column, convert, part.descending, column.nullable, part.prefix)


def _of_prefix(convert: Callable[[Value], Any] | None, length: int) -> Callable[[Value], Any]:
    if convert is None:
        return lambda value: value[:length]
    return lambda value: convert(value[:length])


def make_link(child: Store, key: ForeignKeyDef, parent: Store | None) -> Link | None:
    table: TableDef = child.definition
    child_index = table.index_on(key.columns)
    if child_index is None:
        return None
    parent_index, parent_columns = None, ()
    if parent:
        found = tuple(parent.definition.positions.get(name.lower(), -1) for name in key.parent_columns)
        if index := parent.definition.referenced_index(found):
            parent_index, parent_columns = parent.index_named(index.name), found

    def fits(position: int, value: Value) -> bool:
        column = table.columns[position]
        if value is None:
            return column.nullable
        return column.type.kind not in (Kind.STRING, Kind.BINARY) or len(value) <= column.type.length

    start = child.index_named(child_index.name)
    return Link(start, key.columns, parent_index, parent_columns, key.on_delete, key.on_update, fits, key)
