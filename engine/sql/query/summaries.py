"""Binding aggregates, window functions and group expressions, whose values later stages put in the frame."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...errors import SqlError
from ...values.types import BIGINT, Value
from ..aggregates import build_aggregate
from ..ast import expressions as ast
from ..ast.base import Expression
from ..expressions.expr import Expr, Frame
from .names import FIELD_LIST, GROUP, HAVING, ORDER, own_nodes, resolve, same_expression

if TYPE_CHECKING:
    from .scope import Scope

# A group's summary is a row: each aggregate's value, and last how many group expressions are not rolled up.
LEVEL = -1


def aggregate(scope: Scope, node: ast.Aggregate) -> Expr:
    owner = _owner(scope, node)
    if not owner.allows_aggregates or owner.inside_aggregate:
        raise SqlError(1111, "Invalid use of group function")
    trace = scope.binder.trace
    first = len(trace.slots)
    owner.inside_aggregate = True
    try:
        aggregation = build_aggregate(owner, node)
    finally:
        owner.inside_aggregate = False
    slot, position = owner.summary_slot, len(owner.aggregates)
    owner.aggregates.append((node, aggregation))
    trace.slots.insert(first, slot)
    return aggregation.expr(lambda frame: frame[slot][position])


def _owner(scope: Scope, node: ast.Aggregate) -> Scope:
    """An aggregate of outer columns alone belongs to the innermost query that they come from, if it can."""
    if scope.parent is None:
        return scope
    inside, scope.inside_aggregate = scope.inside_aggregate, True
    owners = [resolve(scope, column)[0] for column in own_nodes(node) if isinstance(column, ast.Column)]
    scope.inside_aggregate = inside
    level: Scope | None = scope
    while level and owners and level not in owners:
        level = level.parent
    return level if level and level.allows_aggregates else scope


def window_function(scope: Scope, node: ast.Over) -> Expr:
    from ..windows import build_window

    misplaced = SqlError(3593, f"You cannot use the window function '{node.function.name}' in this context.'")
    if scope.clause not in (FIELD_LIST, ORDER) or scope.inside_aggregate or not scope.allows_aggregates:
        raise misplaced
    slot, position = scope.window_slot, len(scope.windows)
    whole, scope.whole = scope.whole, None
    function = build_window(scope, node, scope.named_windows)
    scope.whole = whole
    if len(scope.windows) > position:
        inner = next(part for part in node.walk() if isinstance(part, ast.Over) and part is not node)
        raise SqlError(3593, f"You cannot use the window function '{inner.function.name}' in this context.'")
    scope.windows.append(function)
    scope.binder.trace.slots.append(slot)
    return Expr(function.type, lambda frame: frame[slot][position], function.nullable)


def after_grouping(scope: Scope, node: Expression, expr: Expr, loose_before: int) -> Expr:
    """A group expression has one value in a group, whatever its columns are; in a ROLLUP row it may be NULL."""
    if scope.clause not in (FIELD_LIST, HAVING, ORDER) or isinstance(node, ast.Parameter | ast.Literal):
        return expr
    level = _level_of(scope, node) if scope.whole in (None, node) else None
    if level is None:
        return expr
    del scope.loose[loose_before:]
    if not scope.rollup:
        return expr
    slot, evaluate = scope.summary_slot, expr.evaluate
    scope.binder.trace.slots.append(slot)
    return Expr(expr.type, lambda frame: evaluate(frame) if level < frame[slot][LEVEL] else None)


def _level_of(scope: Scope, node: Expression) -> int | None:
    return next((at for at, group in enumerate(scope.group_nodes) if same_expression(scope, group, node)), None)


def grouping(scope: Scope, node: ast.Call) -> Expr:
    if not scope.rollup or scope.clause == GROUP or not scope.allows_aggregates:
        raise SqlError(1111, "Invalid use of group function")
    levels = []
    for number, argument in enumerate(node.arguments, 1):
        scope.compile(argument)
        if (level := _level_of(scope, argument)) is None:
            raise SqlError(3602, f"Argument #{number} of GROUPING function is not in GROUP BY")
        levels.append(level)
    slot = scope.summary_slot
    scope.binder.trace.slots.append(slot)

    def evaluate(frame: Frame) -> Value:
        return sum(1 << bit for bit, level in enumerate(reversed(levels)) if level >= frame[slot][LEVEL])

    return Expr(BIGINT, evaluate, False)
