"""Conditions taken apart: conjuncts, and what each says about the values of one column.

An interval is a pair of bounds in the manner of storage keys: `(v,)` lies just before v, and `(v, HIGH)` just after.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from ...storage.keys import HIGH, NULL, SUPREMUM, Key
from ...values.collations import collation
from ...values.keys import probe
from ...values.types import Kind, Value
from ..ast import expressions as ast
from ..ast.base import Expression
from ..expressions.coerce import as_text, unrounded
from ..expressions.expr import CLIENT, NO_SLOTS, PARAMETERS, Evaluator, Expr, Frame
from ..expressions.logic import condition
from ..expressions.membership import ParameterRun
from .names import WHERE, attribute_of
from .relations import Attribute, Relation
from .subqueries import semi_join

if TYPE_CHECKING:
    from .scope import Scope

Interval = tuple[Key, Key]
Intervals = Callable[[Frame], list[Interval]]  # Sorted, and none overlap.

_MIRRORED = {"=": "=", "<>": "<>", "<=>": "<=>", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
_NULL_POINT: Interval = ((NULL,), (NULL, HIGH))


@dataclass(eq=False, slots=True)
class Constraint:
    attribute: Attribute
    intervals: Intervals
    needs: frozenset[int] = NO_SLOTS
    other: Expr | None = None  # If it is `column = other`,
    point: Evaluator | None = None  # and then the key, or None for NULL.
    single: bool = False  # It allows one value at most.
    listed: bool = False  # It allows only single values.
    exact: bool = False  # A row that is in the intervals needs no test.


@dataclass(eq=False, slots=True)
class Conjunct:
    node: Expression
    test: Evaluator
    slots: frozenset[int]
    volatile: bool
    has_subquery: bool
    attributes: Sequence[Attribute]
    constraints: list[Constraint] = field(default_factory=list)
    alternatives: list[list[Constraint]] = field(default_factory=list)  # One of these holds, with all its parts.
    sides: tuple[Expr, Expr] | None = None  # Of an equality,
    columns: tuple[Attribute | None, Attribute | None] = (None, None)  # and the columns that they are.
    strict_on: Sequence[Relation] = ()  # It cannot hold if one of these is all NULL.


def bind_conjuncts(scope: Scope, node: Expression | None, clause: str) -> list[Conjunct]:
    conjuncts, trace = [], scope.binder.trace
    for part in _parts(node) if node else ():
        if clause == WHERE:
            part = _finding_zero_dates(scope, part)
        attributes, subqueries = len(trace.attributes), trace.subqueries
        expr = scope.compile_in(clause, part)
        has_subquery = trace.subqueries != subqueries
        conjunct = Conjunct(
            part, condition(expr), expr.slots, expr.volatile, has_subquery, trace.attributes[attributes:]
        )
        if expr.slots:
            _Analysis(scope).fill(conjunct)
        if isinstance(part, ast.Quantified):
            conjunct.test = semi_join(scope, part, conjunct.test)
        conjuncts.append(conjunct)
    return conjuncts


def _parts(node: Expression) -> Iterator[Expression]:
    match node:
        case ast.And():
            for operand in node.operands:
                yield from _parts(operand)
        case ast.Comparison("=", ast.RowValue(left), ast.RowValue(right)) if len(left) == len(right):
            yield from (ast.Comparison("=", a, b) for a, b in zip(left, right, strict=True))
        case ast.InList(operand, (only,)) if not isinstance(operand, ast.RowValue):
            yield ast.Comparison("=", operand, only)
        case _:
            yield node


def _finding_zero_dates(scope: Scope, node: Expression) -> Expression:
    """In WHERE, IS NULL on a DATE or DATETIME column that is NOT NULL finds the zero date."""
    match node:
        case ast.And(operands) | ast.Or(operands):
            return replace(node, operands=tuple(_finding_zero_dates(scope, operand) for operand in operands))
        case ast.Is(operand, None) if (found := attribute_of(scope, operand)) and (table := found.base.relation.table):
            column = table.definition.columns[found.base.position]
            if column.type.name in ("date", "datetime") and not column.nullable:
                is_zero = ast.Comparison("=", operand, ast.Literal(0))
                return ast.Or((node, is_zero)) if found.nullable else is_zero
    return node


def all_of(conjuncts: Iterable[Conjunct]) -> Evaluator | None:
    tests = [conjunct.test for conjunct in conjuncts]
    if len(tests) < 2:
        return tests[0] if tests else None
    if len(tests) == 2:
        first, second = tests
        return lambda frame: first(frame) and second(frame)

    def test(frame: Frame) -> bool:
        for each in tests:  # noqa: SIM110 (a hot path)
            if not each(frame):
                return False
        return True

    return test


def intersect(first: list[Interval], second: list[Interval]) -> list[Interval]:
    common, i, j = [], 0, 0
    while i < len(first) and j < len(second):
        start, stop = max(first[i][0], second[j][0]), min(first[i][1], second[j][1])
        if start < stop:
            common.append((start, stop))
        if first[i][1] < second[j][1]:
            i += 1
        else:
            j += 1
    return common


def unite(intervals: Iterable[Interval]) -> list[Interval]:
    united: list[Interval] = []
    for start, stop in sorted(intervals):
        if united and not united[-1][1] < start:
            united[-1] = (united[-1][0], max(united[-1][1], stop))
        else:
            united.append((start, stop))
    return united


def _points(keys: Iterable[Value]) -> list[Interval]:
    return [((key,), (key, HIGH)) for key in sorted(set(keys) - {None})]


def _floor(attribute: Attribute) -> Key:
    return (NULL, HIGH) if attribute.nullable else ()


def _complement(attribute: Attribute, intervals: list[Interval]) -> list[Interval]:
    starts = [_floor(attribute), *(stop for _, stop in intervals)]
    stops = [*(start for start, _ in intervals), SUPREMUM]
    return [(start, stop) for start, stop in zip(starts, stops, strict=True) if start < stop]


def key_reader(attribute: Attribute, other: Expr, operator: str) -> Evaluator | None:
    """Gives `other` as a key of the column's index, if the index can serve the comparison."""
    if other.volatile:
        return None
    if attribute.type.kind is other.type.kind is Kind.INT:
        index = other.parameter
        return other.evaluate if index is None else lambda frame: frame[PARAMETERS][index]
    convert, read = probe(attribute.type, other.type, operator), unrounded(other)
    if convert is None:
        return None
    return lambda frame: None if (value := read(frame)) is None else convert(value, frame[CLIENT])


def comparison_constraint(attribute: Attribute, operator: str, other: Expr) -> Constraint | None:
    read = key_reader(attribute, other, operator)
    if read is None:
        return None
    floor, shape = _floor(attribute), _SHAPES[operator]
    if_null = [_NULL_POINT] if operator == "<=>" and attribute.nullable else []

    def intervals(frame: Frame) -> list[Interval]:
        key = read(frame)
        return if_null if key is None else shape(key, floor)

    single = operator in ("=", "<=>")
    exact = attribute.type.kind is other.type.kind and other.type.kind in (Kind.INT, Kind.STRING)
    constraint = Constraint(attribute, intervals, other.slots, single=single, listed=single, exact=exact)
    if operator == "=":
        constraint.other, constraint.point = other, read
    return constraint


_SHAPES: dict[str, Callable[[Value, Key], list[Interval]]] = {
    "=": lambda key, floor: [((key,), (key, HIGH))],
    "<=>": lambda key, floor: [((key,), (key, HIGH))],
    "<": lambda key, floor: [(floor, (key,))],
    "<=": lambda key, floor: [(floor, (key, HIGH))],
    ">": lambda key, floor: [((key, HIGH), SUPREMUM)],
    ">=": lambda key, floor: [((key,), SUPREMUM)],
    "<>": lambda key, floor: [(floor, (key,)), ((key, HIGH), SUPREMUM)],
}


def both(constraints: Sequence[Constraint]) -> Constraint:
    """Several constraints on one column, as one."""
    if len(constraints) == 1:
        return constraints[0]
    first, *others = [constraint.intervals for constraint in constraints]

    def intervals(frame: Frame) -> list[Interval]:
        common = first(frame)
        for other in others:
            common = intersect(common, other(frame))
        return common

    return Constraint(
        constraints[0].attribute,
        intervals,
        NO_SLOTS.union(*(constraint.needs for constraint in constraints)),
        single=any(constraint.single for constraint in constraints),
        listed=any(constraint.listed for constraint in constraints),
        exact=all(constraint.exact for constraint in constraints),
    )


class _Analysis:
    """Reads the nodes of a condition that has been compiled."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope

    def fill(self, conjunct: Conjunct) -> None:
        node, compiled = conjunct.node, self._scope.compiled
        conjunct.constraints = self._constraints(node)
        if not conjunct.constraints:
            conjunct.alternatives = self._alternatives(node)
        operands: Sequence[Expression] = ()
        match node:
            case ast.Comparison(operator, left, right) if operator != "<=>":
                operands = (left, right)
                if operator == "=" and left in compiled and right in compiled:
                    conjunct.sides = compiled[left], compiled[right]
                    conjunct.columns = self._column(left), self._column(right)
            case ast.Between(operand) | ast.InList(operand) | ast.Like(operand) | ast.Not(ast.Is(operand, None)):
                operands = (operand,)
        conjunct.strict_on = [column.relation for operand in operands if (column := self._column(operand))]

    def _column(self, node: Expression) -> Attribute | None:
        attribute = self._scope.resolved.get(node)
        return attribute.base if attribute and not attribute.base.computed else None

    def _indexed(self, node: Expression) -> Attribute | None:
        column = self._column(node)
        return column if column and column.relation.table else None

    def _constraints(self, node: Expression) -> list[Constraint]:
        """Constraints that follow from a condition. They are exact only if there is nothing more to it."""
        found: Sequence[Constraint | None] = ()
        match node:
            case ast.Comparison(operator, left, right):
                found = (self._compared(left, operator, right), self._compared(right, _MIRRORED[operator], left))
            case ast.Between(operand, low, high):
                ends = (self._compared(operand, ">=", low), self._compared(operand, "<=", high))
                found = [both((ends[0], ends[1]))] if ends[0] and ends[1] else ()
            case ast.InList(operand, items) if column := self._indexed(operand):
                runs = self._scope.runs.get(node)
                found = [_among_parameters(column, runs) if runs else self._listed(column, items)]
            case ast.Quantified("=", operand, _, False) if column := self._indexed(operand):
                found = [self._selected(column, node)]
            case ast.Is(operand, None) if column := self._indexed(operand):
                points = [_NULL_POINT] if column.nullable or column.type.kind in (Kind.DATE, Kind.DATETIME) else []
                found = [Constraint(column, lambda frame: points, single=True, listed=True)]
            case ast.Like(operand) if column := self._indexed(operand):
                found = [self._prefixed(column, node)]
            case ast.Not(ast.Is() | ast.InList() | ast.Between() as positive):
                found = [_negated(constraint) for constraint in self._constraints(positive)]
            case ast.And(operands):
                found = [constraint for operand in operands for constraint in self._constraints(operand)]
                for constraint in found:
                    assert constraint
                    constraint.exact = False
            case ast.Or(operands):
                found = _either([self._constraints(operand) for operand in operands])
        return [constraint for constraint in found if constraint]

    def _alternatives(self, node: Expression) -> list[list[Constraint]]:
        match node:
            case ast.Or(operands):
                branches = [self._constraints(operand) for operand in operands]
            case ast.InList(ast.RowValue(columns), rows):
                items = [row.items if isinstance(row, ast.RowValue) else () for row in rows]
                pairs = [zip(columns, row, strict=False) for row in items]
                branches = [[c for a, b in each if (c := self._compared(a, "=", b))] for each in pairs]
            case _:
                return []
        return branches if all(branches) else []

    def _compared(self, operand: Expression, operator: str, value: Expression) -> Constraint | None:
        column, other = self._indexed(operand), self._scope.compiled.get(value)
        return comparison_constraint(column, operator, other) if column and other else None

    def _listed(self, column: Attribute, items: Sequence[Expression]) -> Constraint | None:
        others = [self._scope.compiled[item] for item in items if item in self._scope.compiled]
        readers = [reader for other in others if (reader := key_reader(column, other, "="))]
        if len(readers) < len(items):
            return None
        return Constraint(
            column,
            lambda frame: _points([read(frame) for read in readers]),
            NO_SLOTS.union(*(other.slots for other in others)),
            listed=True,
            exact=column.type.kind is Kind.INT and all(other.type.kind is Kind.INT for other in others),
        )

    def _selected(self, column: Attribute, node: Expression) -> Constraint | None:
        """IN with a subquery that runs once is an IN list, as it is when MySQL drives the join from the subquery."""
        query = self._scope.subqueries.get(node)
        convert = probe(column.type, query.type) if query else None
        if query is None or convert is None:
            return None

        def intervals(frame: Frame) -> list[Interval]:
            return _points([convert(row[0], frame[CLIENT]) for row in query.rows(frame) if row[0] is not None])

        return Constraint(column, intervals, listed=True)

    def _prefixed(self, column: Attribute, node: ast.Like) -> Constraint | None:
        from ..functions.like import compile_escape, like_prefix

        pattern = self._scope.compiled[node.pattern]
        usable = column.type.kind is pattern.type.kind is Kind.STRING and probe(column.type, pattern.type)
        if not usable or not pattern.fixed:
            return None
        read, escape, rules = as_text(pattern), compile_escape(self._scope, node), collation(column.type.collation)

        def intervals(frame: Frame) -> list[Interval]:
            if (text := read(frame)) is None:
                return []
            if not (prefix := like_prefix(text, escape(frame))):
                return [((), SUPREMUM)]
            low, high = rules.prefix_range(prefix)
            return [((low,), SUPREMUM if high is None else (high,))]

        return Constraint(column, intervals)


def _among_parameters(column: Attribute, runs: Sequence[ParameterRun]) -> Constraint | None:
    whole = [run.indexes for run in runs if column.type.kind is run.type.kind is Kind.INT]
    others = [run for run in runs if not column.type.kind is run.type.kind is Kind.INT]
    converted = [(convert, run.indexes) for run in others if (convert := probe(column.type, run.type, "="))]
    if len(converted) < len(others):
        return None

    def intervals(frame: Frame) -> list[Interval]:
        client, values = frame[CLIENT], frame[PARAMETERS]
        keys = [values[at] for indexes in whole for at in indexes]
        for convert, indexes in converted:
            keys += [convert(values[at], client) for at in indexes if values[at] is not None]
        return _points(keys)

    return Constraint(column, intervals, listed=True, exact=not others)


def _negated(constraint: Constraint) -> Constraint:
    attribute, intervals = constraint.attribute, constraint.intervals
    return Constraint(attribute, lambda frame: _complement(attribute, intervals(frame)), constraint.needs)


def _either(branches: list[list[Constraint]]) -> list[Constraint]:
    """The constraints of an OR whose branches are all about the same one column."""
    attribute = branches[0][0].attribute if branches[0] else None
    if attribute is None or not all(b and all(c.attribute is attribute for c in b) for b in branches):
        return []
    parts = [both(branch) for branch in branches]
    return [
        Constraint(
            attribute,
            lambda frame: unite(interval for part in parts for interval in part.intervals(frame)),
            NO_SLOTS.union(*(part.needs for part in parts)),
            listed=all(part.listed for part in parts),
            exact=all(part.exact for part in parts),
        )
    ]
