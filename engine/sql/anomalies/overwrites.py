"""Which columns a statement sets without looking at them. Only those can lose an update."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ...storage.tables import Table
from ..ast.base import Node
from ..ast.expressions import Column, InsertedValue
from ..ast.queries import Insert, Update
from ..query.access import TableAccess


class Overwrite(NamedTuple):
    blind: frozenset[int]
    guards: frozenset[int] = frozenset()  # The columns of its conditions.


def by_update(statement: Update, access: TableAccess, table: Table) -> Overwrite:
    relation = access.relation
    names = {each.column.name.lower() for each in statement.assignments if each.column.table in (None, relation.alias)}
    guards = {a.position for conjunct in access.conjuncts for a in conjunct.attributes if a.relation is relation}
    return Overwrite(_positions(table, names) - relation.used, frozenset(guards))


def by_upsert(statement: Insert, table: Table) -> Overwrite:
    if statement.replace:
        return Overwrite(frozenset(range(table.width)))
    names = {each.column.name.lower() for each in statement.on_duplicate}
    read = {name for each in statement.on_duplicate for name in _old_values(each.value, statement.row_alias)}
    return Overwrite(_positions(table, names - read), _positions(table, read - names))


def _old_values(node: Node, row_alias: str | None) -> Iterator[str]:
    if isinstance(node, Column):
        if node.table is None or node.table != row_alias:
            yield node.name.lower()
    elif not isinstance(node, InsertedValue):
        for child in node.children():
            yield from _old_values(child, row_alias)


def _positions(table: Table, names: set[str]) -> frozenset[int]:
    return frozenset(at for at, column in enumerate(table.definition.columns) if column.name.lower() in names)
