"""Queries and expressions, for the statements that run without a plan of their own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..catalog.definitions import TableDef, ViewDef
from ..results import Field, Heading, Rows
from ..system.client import Client
from ..values.types import SqlType, Value
from .ast.base import Expression
from .ast.queries import Query
from .dml.rules import RowRules, table_scope
from .expressions.coerce import Rounded
from .expressions.expr import Expr, Frame
from .expressions.logic import condition
from .query.binder import FEEDING, PLAIN, SHARE, Binder
from .query.names import WHERE
from .query.opening import view_query
from .query.queries import bind_query
from .query.relations import Relation
from .query.scope import Scope
from .query.sources import column_names, inside_view
from .query.streams import gather

__all__ = ["RowRules", "bind_to_table", "describe_query", "describe_view", "evaluate", "filter_rows", "run_query"]


def _start(binder: Binder) -> Frame:
    if binder.uses_storage:
        binder.client.transaction.open()
    frame = binder.blank_frame()
    for check in binder.checks:
        check(frame)
    return frame


def evaluate(client: Client, expression: Expression) -> tuple[Value, SqlType]:
    """A quotient keeps its hidden digits, as it does in a variable."""
    binder = Binder(client, *client.parameters)
    binder.reading = SHARE
    expr = Scope(binder).compile(expression)
    if isinstance(expr, Rounded):
        return expr.unrounded(_start(binder)), replace(expr.type, scale=min(expr.digits, 30))
    return expr.evaluate(_start(binder)), expr.type


def run_query(client: Client, query: Query, feeds_write: bool = False) -> Rows:
    binder = Binder(client, *client.parameters)
    binder.reading = FEEDING if feeds_write else PLAIN
    bound = bind_query(binder, query)
    return Rows(Heading(bound.fields), gather(client, bound.rows(_start(binder))))


def describe_query(client: Client, query: Query) -> Heading:
    return Heading(bind_query(Binder(client, locks=False), query).fields)


def describe_view(client: Client, view: ViewDef) -> Sequence[Field]:
    binder = Binder(client, locks=False)
    with inside_view(binder, view):
        fields = bind_query(binder, view_query(view.query)).fields
    names = column_names(view.columns, [column.name for column in fields])
    return [replace(column, name=name) for column, name in zip(fields, names, strict=True)]


def filter_rows(client: Client, rows: Rows, where: Expression) -> Rows:
    binder = Binder(client, *client.parameters)
    scope, relation = Scope(binder), Relation(binder.new_slot(), "", optional=False)
    for column in rows.heading.fields:
        relation.add(column.name, column.type, column.nullable)
    scope.relations = [relation]
    test, frame = condition(scope.compile_in(WHERE, where)), _start(binder)
    return Rows(rows.heading, [frame[relation.slot] for frame[relation.slot] in rows.rows if test(frame)])


def bind_to_table(client: Client, table: TableDef, expression: Expression, clause: str) -> Expr:
    """Check an expression of a table's definition, and find its type."""
    return table_scope(Binder(client), table).compile_in(clause, expression)
