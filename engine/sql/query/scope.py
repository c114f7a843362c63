"""One query block's names, and the compiler of its expressions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING, Any

from ...errors import SqlError
from ...system import variables
from ...values import types
from ...values.convert import type_of
from ...values.types import SqlType, Value
from ..ast import expressions as ast
from ..ast.base import Expression, Node
from ..ast.queries import Query
from ..expressions.coerce import constant, once
from ..expressions.compiler import Compiler
from ..expressions.expr import CLIENT, PARAMETERS, Evaluator, Expr, Frame
from ..expressions.membership import ParameterRun
from . import metering, subqueries, summaries
from .binder import NODE_BATCH, Binder
from .names import FIELD_LIST, Output, resolve
from .relations import Attribute, BoundQuery, Relation, Resolved

if TYPE_CHECKING:
    from ..aggregates import Aggregation
    from ..windows import WindowFunction
    from .common_tables import CommonTables


class Scope(Compiler):
    def __init__(self, binder: Binder, parent: Scope | None = None, common: CommonTables | None = None) -> None:
        self.binder = binder
        self.environment = binder.environment
        self.parent = parent
        self.common = common  # The WITH clauses in force.
        self.clause = FIELD_LIST
        self.relations: list[Relation] = []
        self.shadowed: set[Attribute] = set()  # The second of each pair that USING made one.
        self.outputs: list[Output] = []
        self.compiled: dict[Node, Expr] = {}  # For the planner, which takes conditions apart.
        self.runs: dict[Node, list[ParameterRun]] = {}  # Of IN lists that have nothing but parameters.
        self.resolved: dict[Node, Attribute] = {}
        self.subqueries: dict[Node, subqueries.KeptQuery] = {}
        self.inserted: Callable[[ast.Column], Attribute] | None = None  # What VALUES(column) means.
        # Grouping and windows. Their results are rows too, in slots of their own.
        self.allows_aggregates = False
        self.inside_aggregate = False
        self.aggregates: list[tuple[ast.Aggregate, Aggregation]] = []
        self.group_nodes: Sequence[Expression] = ()
        self.grouped_attributes: list[Attribute | None] = []
        self.rollup = False
        self.loose: list[Attribute] = []  # Columns used outside aggregates and group expressions.
        self.whole: Expression | None = None  # If set, only this may match a group expression, and none of its parts.
        self.windows: list[WindowFunction] = []
        self.named_windows: dict[str, ast.Window] = {}
        self.summary_slot, self.window_slot = binder.new_slot(), binder.new_slot()

    def compile(self, node: Expression) -> Expr:
        binder, trace = self.binder, self.binder.trace
        binder.nodes += 1
        if not binder.nodes % NODE_BATCH:
            binder.count_nodes()
        slots, parameters, loose = len(trace.slots), len(trace.parameters), len(self.loose)
        volatile, unknown = trace.volatile, trace.unknown
        rule = _RULES.get(type(node))
        expr = rule(self, node) if rule else super().compile(node)
        if self.group_nodes and not self.inside_aggregate:
            expr = summaries.after_grouping(self, node, expr, loose)
        if len(trace.slots) > slots:
            expr.slots = frozenset(trace.slots[slots:])
        expr.volatile = trace.volatile != volatile
        metering.meter(binder, node, expr)
        if expr.slots or expr.volatile or trace.unknown != unknown:
            expr.peek = None
        elif len(trace.parameters) > parameters or expr.peek is None:
            expr.peek = partial(_peek, self.binder, expr.evaluate, trace.parameters[parameters:])
        self.compiled[node] = expr
        return expr

    def compile_in(self, clause: str, node: Expression) -> Expr:
        self.clause = clause
        return self.compile(node)

    def operands(self, node: Expression) -> list[Expr]:
        return subqueries.row_subquery(self, node) if isinstance(node, ast.Subquery) else super().operands(node)

    def list_items(self, node: ast.InList) -> list[list[Expr]]:
        indexes = [item.index for item in node.items if isinstance(item, ast.Parameter)]
        if len(indexes) < len(node.items):
            return super().list_items(node)
        self.binder.trace.parameters += indexes
        of_types = self.binder.types
        alike: dict[int, list[int]] = {}
        for index in indexes:
            alike.setdefault(id(of_types[index]), []).append(index)
        runs = self.runs[node] = [_run(of_types[each[0]], each) for each in alike.values()]
        return [[run] for run in runs]

    def new_slot(self) -> int:
        return self.binder.new_slot()

    def mark_volatile(self) -> None:
        self.binder.trace.volatile += 1

    def at_start(self, check: Evaluator) -> None:
        self.binder.checks.append(check)

    def describe(self, node: Expression, frame: Frame) -> str:
        from ..printer import quote_name, to_sql

        def name(part: Node) -> str | None:
            if isinstance(part, ast.Parameter):
                return to_sql(ast.Literal(frame[PARAMETERS][part.index]))
            if attribute := self.resolved.get(part):
                return quote_name(attribute.relation.database or None, attribute.relation.alias, attribute.name)
            return None

        return to_sql(node, name)

    def read(self, attribute: Attribute) -> Expr:
        """A column as an expression, with a note of its use."""
        expr, trace = attribute.expr(), self.binder.trace
        expr.name = attribute.name
        trace.slots += expr.slots
        trace.attributes += attribute.inputs or (attribute,)
        trace.volatile += expr.volatile
        trace.unknown += 1
        attribute.relation.used.add(attribute.position)
        if not self.inside_aggregate:
            self.loose.append(attribute)
        return expr

    def bind_query(self, query: Query, parent: Scope | None) -> BoundQuery:
        from .queries import bind_query  # Queries hold expressions, which hold queries.

        return bind_query(self.binder, query, parent, self.common)


def _peek(binder: Binder, evaluate: Evaluator, parameters: list[int]) -> Value:
    client = binder.client
    binder.pins.update(parameters)
    warnings, count = len(client.warnings), client.warning_count
    value = evaluate(binder.blank_frame())
    del client.warnings[warnings:]  # The run will give them again.
    client.warning_count = count
    return value


def _column(scope: Scope, node: ast.Column) -> Expr:
    owner, found = resolve(scope, node)
    if isinstance(found, Attribute):
        scope.resolved[node] = found
        return owner.read(found)
    if found.expr is None or (owner.inside_aggregate and owner.summary_slot in found.expr.slots):
        clause, owner.clause = owner.clause, FIELD_LIST
        try:
            return owner.compile(found.node)
        finally:
            owner.clause = clause
    if owner.window_slot in found.expr.slots and owner.clause != "order clause":
        raise SqlError(
            3594,
            f"You cannot use the alias '{node.name}' of an expression containing a window function in this context.'",
        )
    trace = scope.binder.trace
    trace.slots += found.expr.slots
    trace.volatile += found.expr.volatile
    trace.unknown += 1
    return replace(found.expr)


def _resolved(scope: Scope, node: Resolved) -> Expr:
    scope.resolved[node] = node.attribute
    return scope.read(node.attribute)


def _parameter(scope: Scope, node: ast.Parameter) -> Expr:
    binder, index = scope.binder, node.index
    of_type = binder.types[index]
    if binder.exact_literals and isinstance(binder.values[index], str | int | Decimal):
        exact = type_of(binder.pin(index), of_type.collation)
        of_type = exact if exact.kind is of_type.kind else of_type
    elif binder.exact_literals and isinstance(binder.values[index], bytes):
        of_type = replace(of_type, length=len(binder.pin(index)))
    binder.trace.parameters.append(index)
    return Expr(of_type, lambda frame: frame[PARAMETERS][index], of_type is types.NULL, parameter=index)


def _run(of_type: SqlType, indexes: list[int]) -> ParameterRun:
    return ParameterRun(of_type, lambda frame: frame[PARAMETERS][indexes[0]], of_type is types.NULL, indexes=indexes)


def _call(scope: Scope, node: ast.Call) -> Expr:
    if node.name == "grouping":
        return summaries.grouping(scope, node)
    loose = len(scope.loose)
    expr = Compiler.compile(scope, node)
    if node.name == "any_value":
        del scope.loose[loose:]
    scope.binder.trace.unknown += not node.arguments
    return expr


def _user_variable(scope: Scope, node: ast.UserVariable) -> Expr:
    """It has the type of the value that it has as the statement begins, so the plan is good for one run."""
    from ...values.store import storer

    binder, name = scope.binder, node.name.lower()
    binder.cacheable = False
    binder.trace.unknown += 1
    known = binder.client.user_variables.get(name)
    of_type = known[1] if known else types.SqlType("longblob", 2**32 - 1)
    if name in binder.assigned:
        of_type = of_type if known and known[0] is not None else binder.assigned[name] or of_type
        scope.mark_volatile()

    def evaluate(frame: Frame) -> Value:
        value, actual = frame[CLIENT].user_variables.get(name, (None, of_type))
        if value is None or actual.kind is of_type.kind:
            return value
        return storer(of_type, actual, name)(value, frame[CLIENT])

    return Expr(of_type, evaluate)


def _assign_variable(scope: Scope, node: ast.AssignVariable) -> Expr:
    binder, name = scope.binder, node.name.lower()
    binder.cacheable = False
    binder.assigned.setdefault(name, None)
    value = scope.compile(node.value)
    kept = binder.assigned[name] = variables.user_type(value.type)
    scope.mark_volatile()
    binder.client.warn(
        1287,
        "Setting user variables within expressions is deprecated and will be removed in a future release. Consider "
        "alternatives: 'SET variable=expression, ...', or 'SELECT expression(s) INTO variables(s)'.",
    )

    def evaluate(frame: Frame) -> Value:
        variables.set_user(frame[CLIENT], name, value.evaluate(frame), value.type)
        return frame[CLIENT].user_variables[name][0]

    return Expr(value.type if value.type.kind is kept.kind else kept, evaluate, value.nullable)


def _system_variable(scope: Scope, node: ast.SystemVariable) -> Expr:
    scope.binder.trace.unknown += 1
    read = once(scope, lambda frame: variables.read(frame[CLIENT], node.name, node.scope))
    return Expr(variables.type_of(node.name, node.scope), read)


def _default(scope: Scope, node: ast.Default) -> Expr:
    found = node.column and resolve(scope, node.column)[1]
    table = found.base.relation.table if isinstance(found, Attribute) else None
    if table is None or not isinstance(found, Attribute):
        raise SqlError(
            3943, "A VALUES clause cannot use DEFAULT values, unless used as a source in an INSERT statement."
        )
    column = table.definition.columns[found.base.position]
    if column.default_expression:
        raise SqlError(3774, "DEFAULT function cannot be used with default value expressions")
    if not column.has_default and not column.auto_increment:
        raise SqlError(1364, f"Field '{column.name}' doesn't have a default value")
    return constant(0 if column.default is None and not column.nullable else column.default, column.type)


def _inserted_value(scope: Scope, node: ast.InsertedValue) -> Expr:
    owner: Scope | None = scope
    while owner and owner.inserted is None:
        owner = owner.parent
    scope.at_start(lambda frame: frame[CLIENT].warn(1287, _VALUES_IS_DEPRECATED))
    if owner is None or owner.inserted is None:
        resolve(scope, node.column)
        return constant(None, types.NULL)
    return scope.read(owner.inserted(node.column))


_VALUES_IS_DEPRECATED = (
    "'VALUES function' is deprecated and will be removed in a future release. Please use an alias (INSERT INTO ... "
    "VALUES (...) AS alias) and replace VALUES(col) in the ON DUPLICATE KEY UPDATE clause with alias.col instead"
)

_RULES: dict[type[Expression], Callable[[Scope, Any], Expr]] = {
    ast.Column: _column,
    Resolved: _resolved,
    ast.Parameter: _parameter,
    ast.Call: _call,
    ast.UserVariable: _user_variable,
    ast.AssignVariable: _assign_variable,
    ast.SystemVariable: _system_variable,
    ast.Default: _default,
    ast.InsertedValue: _inserted_value,
    ast.Aggregate: summaries.aggregate,
    ast.Over: summaries.window_function,
    ast.Subquery: subqueries.scalar_subquery,
    ast.Exists: subqueries.exists,
    ast.Quantified: subqueries.quantified,
}
