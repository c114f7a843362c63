"""Subqueries as expressions. One that reads no outer row runs once, when it is first needed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple

from ...errors import SqlError
from ...values.types import BOOLEAN, Row, SqlType, Value
from ..ast import expressions as ast
from ..ast.queries import Query, Select
from ..expressions.coerce import once
from ..expressions.comparison import compare_rows, comparison_keys, same_width
from ..expressions.expr import CLIENT, Evaluator, Expr, Frame
from .binder import PLAIN
from .metering import transient
from .relations import BoundQuery, Resolved, RowSource
from .streams import gather

if TYPE_CHECKING:
    from .scope import Scope


class KeptQuery(NamedTuple):
    """A subquery of IN that runs once."""

    type: SqlType  # Of its first column.
    rows: RowSource
    slot: int  # Holds the rows once it has run.


def _bind(scope: Scope, query: Query) -> BoundQuery:
    binder = scope.binder
    binder.trace.unknown += 1
    binder.trace.subqueries += 1
    binder.depth += 1
    try:
        return scope.bind_query(query, scope)
    finally:
        binder.depth -= 1


def _remembered(scope: Scope, query: BoundQuery, compute: Callable[[Frame], Any]) -> Evaluator:
    return transient(compute) if query.needs or query.volatile else once(scope, compute)


def row_subquery(scope: Scope, node: ast.Subquery) -> list[Expr]:
    query = _bind(scope, node.query)
    nothing = (None,) * len(query.fields)

    def only_row(frame: Frame) -> Row:
        rows = list(islice(query.rows(frame), 2))
        if len(rows) > 1:
            raise SqlError(1242, "Subquery returns more than 1 row")
        return rows[0] if rows else nothing

    read = _remembered(scope, query, only_row)

    def item(position: int) -> Expr:
        of_type = query.fields[position].type
        return Expr(of_type, lambda frame: read(frame)[position], True, query.needs, query.volatile)

    items = [item(position) for position in range(len(nothing))]
    if len(items) == 1:
        scope.compiled[node] = items[0]
    return items


def scalar_subquery(scope: Scope, node: ast.Subquery) -> Expr:
    items = row_subquery(scope, node)
    if len(items) > 1:
        raise SqlError(1241, "Operand should contain 1 column(s)")
    return items[0]


def exists(scope: Scope, node: ast.Exists) -> Expr:
    query = _bind(scope, node.query)
    return Expr(
        BOOLEAN, _remembered(scope, query, lambda frame: 0 if next(iter(query.rows(frame)), None) is None else 1), False
    )


def quantified(scope: Scope, node: ast.Quantified) -> Expr:
    left = scope.operands(node.operand)
    query = _bind(scope, node.query)
    slot = scope.new_slot()
    right = [_item(slot, position, query) for position in range(len(query.fields))]
    same_width(left, right)
    is_membership = (node.operator, node.all) in (("=", False), ("<>", True))
    if len(left) > 1 and not is_membership:
        raise SqlError(1241, "Operand should contain 1 column(s)")
    pairs = [comparison_keys(a, b, node.operator) for a, b in zip(left, right, strict=True)]
    if query.needs or query.volatile:
        return Expr(BOOLEAN, transient(_one_by_one(query.rows, slot, compare_rows(node.operator, pairs), node.all)))
    kept = scope.new_slot()

    def rows(frame: Frame) -> list[Row]:
        found: list[Row] | None = frame[kept]
        if found is None:
            found = frame[kept] = gather(frame[CLIENT], query.rows(frame))
        return found

    scope.subqueries[node] = KeptQuery(query.fields[0].type, rows, kept)
    one_by_one = _one_by_one(rows, slot, compare_rows(node.operator, pairs), node.all)
    return Expr(BOOLEAN, _by_hash(scope, rows, slot, pairs, node.all, one_by_one) if is_membership else one_by_one)


def semi_join(scope: Scope, node: ast.Quantified, test: Evaluator) -> Evaluator:
    """`column IN (SELECT key ...)` as a whole condition: look each value up, which locks only the rows that match.

    If the subquery has run already, to find the outer rows, its result serves.
    """
    binder, select, column = scope.binder, node.query.body, scope.resolved.get(node.operand)
    kept = scope.subqueries.get(node)
    if node.all or node.operator != "=" or column is None or not isinstance(select, Select) or node.query.ctes:
        return test
    item = select.items[0].expression
    plain = not any(isinstance(part, Query | ast.Aggregate | ast.Over) for part in select.walk())
    if not plain or not isinstance(item, ast.Column) or select.group_by or select.having:
        return test
    if kept and binder.reading == PLAIN and not select.locking:
        return test
    equal = ast.Comparison("=", item, Resolved(column))
    probe = _bind(scope, Query(replace(select, where=ast.And((select.where, equal)) if select.where else equal)))
    join = binder.blocks.pop().join
    access = join.steps[0].access if join and join.steps else None
    if not access or not any(path.leading and path.leading[0].needs for path in access.candidates):
        return test
    return lambda frame: test(frame) if kept and frame[kept.slot] is not None else any(probe.rows(frame))


def _item(slot: int, position: int, query: BoundQuery) -> Expr:
    return Expr(query.fields[position].type, lambda frame: frame[slot][position], slots=frozenset((slot,)))


def _one_by_one(rows: Evaluator, slot: int, compare: Evaluator, of_all: bool) -> Evaluator:
    """ANY stops at the first true comparison, and ALL at the first false one."""
    decisive = 0 if of_all else 1

    def evaluate(frame: Frame) -> Value:
        result: int | None = 1 - decisive
        for row in rows(frame):
            frame[slot] = row
            frame[CLIENT].tick()
            outcome = compare(frame)
            if outcome == decisive:
                return decisive
            if outcome is None:
                result = None
        return result

    return evaluate


def _by_hash(
    scope: Scope, rows: Evaluator, slot: int, pairs: list[tuple[Evaluator, Evaluator]], negated: bool, slow: Evaluator
) -> Evaluator:
    def collect(frame: Frame) -> tuple[set[Row], bool]:
        keys = {tuple([right(frame) for _, right in pairs]) for frame[slot] in rows(frame)}
        return keys, any(None in key for key in keys)

    collected = once(scope, collect)

    def evaluate(frame: Frame) -> Value:
        keys, has_null = collected(frame)
        key = tuple([left(frame) for left, _ in pairs])
        if None not in key and key in keys:
            return 0 if negated else 1
        if keys and (has_null or None in key):
            return None if len(pairs) == 1 else slow(frame)
        return 1 if negated else 0

    return evaluate
