"""A view's query as MySQL keeps it: stars expanded, and each column given its table.

So a later change to a table cannot give the view more columns, or make one of its names mean something else.
The query is known to be valid. A name that is not plainly one table's column is left as it was written.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...catalog.catalog import Table
from ...catalog.definitions import ViewDef
from ...system.client import Client
from ...system.tables import find_virtual
from ..ast import expressions as ex
from ..ast import queries as qu
from ..ast.base import Node
from ..printer import quote_name, to_sql
from .names import Name, qualify

CommonTables = dict[str, Sequence[str]]  # Their columns, by name.


class Reference(NamedTuple):
    """A column of something in FROM."""

    database: str | None  # None behind an alias.
    table: str
    name: str
    in_star: bool = True


class Scope(NamedTuple):
    columns: list[Reference]  # As bare names and `*` see them: USING makes one column of two.
    every: list[Reference]
    outer: Scope | None = None


class ViewText:
    def __init__(self, client: Client, query: qu.Query) -> None:
        self._client = client
        self._query = query
        self._columns: dict[Node, Reference] = {}
        self._stars: dict[Node, list[Reference]] = {}
        self._renamed: dict[Node, str] = {}
        self._tables: dict[Node, Name] = {}
        self._resolve_query(query, None, {})

    @property
    def tables(self) -> list[Name]:
        return list(self._tables.values())

    def width_of(self, item: qu.Item) -> int:
        return len(self._stars[item]) if item in self._stars else 1

    def rename(self, item: qu.Item, name: str) -> None:
        self._renamed[item] = name

    def text(self, with_databases: bool) -> str:
        def column_text(column: Reference) -> str:
            return quote_name(column.database if with_databases else None, column.table, column.name)

        def hook(node: Node) -> str | None:
            if node in self._columns:
                return column_text(self._columns[node])
            if node in self._tables:
                return quote_name(*self._tables[node][0 if with_databases else 1 :])
            if node in self._stars:
                return ",".join(f"{column_text(column)} AS {quote_name(column.name)}" for column in self._stars[node])
            if isinstance(node, qu.Item) and node in self._renamed:
                return f"{to_sql(node.expression, hook)} AS {quote_name(self._renamed[node])}"
            return None

        return to_sql(self._query, hook)

    def _resolve_query(self, query: qu.Query, outer: Scope | None, common: CommonTables) -> list[str]:
        """Returns the names of its columns."""
        common = dict(common)
        for table in query.ctes.tables if query.ctes else ():
            if query.ctes and query.ctes.recursive:
                common[table.name] = table.columns or self._resolve_query(first_block(table.query), outer, common)
            names = self._resolve_query(table.query, outer, common)
            common[table.name] = table.columns or names
        body = query.body
        if isinstance(body, qu.Select):
            return self._resolve_select(body, query.order_by, outer, common)
        if isinstance(body, qu.Values):
            self._resolve(body, outer, common)
            return [f"column_{number}" for number in range(len(body.rows[0]))]
        if isinstance(body, qu.Query):
            return self._resolve_query(body, outer, common)
        self._resolve_query(body.right, outer, common)
        return self._resolve_query(body.left, outer, common)

    def _resolve_select(
        self, select: qu.Select, order_by: Sequence[Node], outer: Scope | None, common: CommonTables
    ) -> list[str]:
        scope = self._resolve_source(select.source, Scope([], [], outer), common) if select.source else Scope([], [])
        scope = scope._replace(outer=outer)
        names = []
        for item in select.items:
            if isinstance(star := item.expression, ex.Star):
                self._stars[item] = [column for column in _candidates(scope, star.table) if column.in_star]
                names += [column.name for column in self._stars[item]]
            else:
                self._resolve(item, scope, common)
                names.append(item.name)
        for part in (select.where, *(window for _, window in select.windows)):
            self._resolve(part, scope, common)
        aliases = frozenset(item.name.lower() for item in select.items if item.aliased)
        for later in (*select.group_by, select.having, *order_by):
            self._resolve(later, scope, common, aliases)
        return names

    def _resolve_source(self, source: qu.Source, before: Scope, common: CommonTables) -> Scope:
        """`before` has the sources to the left, which a lateral one may read."""
        if isinstance(source, qu.Join):
            left = self._resolve_source(source.left, before, common)
            right = self._resolve_source(source.right, Scope(left.columns, left.every, before), common)
            self._resolve(source.on, Scope(left.columns + right.columns, left.every + right.every, before), common)
            return Scope(_joined(source, left.columns, right.columns), left.every + right.every)
        columns = list(self._source_columns(source, before, common))
        return Scope(columns, columns)

    def _source_columns(self, source: qu.Source, before: Scope, common: CommonTables) -> Iterator[Reference]:
        if isinstance(source, qu.Derived):
            names = self._resolve_query(source.query, before if source.lateral else None, common)
            yield from (Reference(None, source.alias, name) for name in source.columns or names)
        elif isinstance(source, qu.JsonTable):
            self._resolve(source.document, before, common)
            columns = (node for node in source.walk() if isinstance(node, qu.JsonColumn) and node.kind != "NESTED")
            yield from (Reference(None, source.alias, column.name) for column in columns)
        elif isinstance(source, qu.TableSource):
            table = source.alias or source.table.name
            if source.table.database is None and source.table.name in common:
                yield from (Reference(None, table, name) for name in common[source.table.name])
            else:
                stored = self._tables[source.table] = qualify(self._client, source.table)
                yield from (
                    Reference(None if source.alias else stored[0], table, *each) for each in self._stored(stored)
                )

    def _stored(self, name: Name) -> list[tuple[str, bool]]:
        entry = self._client.instance.catalog.entry(*name)
        if isinstance(entry, Table):
            return [(column.name, not column.invisible) for column in entry.definition.columns if not column.hidden]
        if isinstance(entry, ViewDef):
            return [(column, True) for column in entry.columns]
        virtual = find_virtual(*name)
        return [(field.name, True) for field in virtual.fields] if virtual else []

    def _resolve(
        self, node: Node | None, scope: Scope | None, common: CommonTables, aliases: frozenset[str] = frozenset()
    ) -> None:
        if isinstance(node, qu.Query):
            self._resolve_query(node, scope, common)
        elif isinstance(node, ex.Column):
            if (node.table or node.name.lower() not in aliases) and (found := _look_up(node, scope)):
                self._columns[node] = found
        elif node:
            for child in node.children():
                self._resolve(child, scope, common, aliases)


def first_block(query: qu.Query) -> qu.Query:
    """The part of a query that names its columns."""
    body = query.body
    if isinstance(body, qu.Select | qu.Values):
        return query
    return first_block(body if isinstance(body, qu.Query) else body.left)


def _candidates(scope: Scope, table: str | None) -> list[Reference]:
    return scope.columns if table is None else [column for column in scope.every if column.table == table]


def _look_up(column: ex.Column, scope: Scope | None) -> Reference | None:
    inner_tables: set[str] = set()
    while scope:
        found = [
            each
            for each in _candidates(scope, column.table)
            if each.name.lower() == column.name.lower() and column.database in (None, each.database)
        ]
        if found:
            return found[0] if len(found) == 1 and found[0].table not in inner_tables else None
        inner_tables.update(each.table for each in scope.every)
        scope = scope.outer
    return None


def _joined(join: qu.Join, left: list[Reference], right: list[Reference]) -> list[Reference]:
    shared = {name.lower() for name in join.using}
    if join.natural:
        shared = {column.name.lower() for column in left} & {column.name.lower() for column in right}
    if not shared:
        return left + right
    first, second = (right, left) if join.kind == "RIGHT" else (left, right)
    rest = [column for column in first + second if column.name.lower() not in shared]
    return [column for column in first if column.name.lower() in shared] + rest
