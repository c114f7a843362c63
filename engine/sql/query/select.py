"""One SELECT block: FROM and WHERE, grouping, HAVING, windows, ORDER BY, the select list, DISTINCT and LIMIT."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice

from ...errors import SqlError
from ...results import Field
from ...values.types import NULL, Kind, Row
from ..ast import expressions as ast
from ..ast import queries as syntax
from ..ast.base import Expression
from ..expressions.coerce import Rounded, as_int
from ..expressions.expr import CLIENT, Evaluator, Expr, Frame
from ..expressions.logic import condition
from . import names
from .conditions import bind_conjuncts
from .dependence import Use, check_grouping
from .explain import Block
from .grouping import Grouping, with_windows
from .joins import Join
from .names import Output, attribute_of, find_output, same_expression
from .paths import Ordering
from .relations import Attribute, BoundQuery, Resolved, RowSource
from .scope import Scope
from .sources import Sources, locking_readings
from .streams import Layout, Records, distinct, first_in_order, gather, row_key, sort

_NO_END = 2**63 - 1
_FEW = 10_000
_COUNTING_IS_DEPRECATED = (
    "SQL_CALC_FOUND_ROWS is deprecated and will be removed in a future release. "
    "Consider using two separate queries instead."
)


class SelectBinder:
    def __init__(self, scope: Scope, select: syntax.Select, query: syntax.Query) -> None:
        self._scope = scope
        self._select = select
        self._query = query
        self._uses: list[Use] = []

    def bind(self, carried: list[Attribute] | None) -> BoundQuery:
        scope, select, query = self._scope, self._select, self._query
        if select.calc_found_rows:
            scope.at_start(lambda frame: frame[CLIENT].warn(1287, _COUNTING_IS_DEPRECATED))
        block = Block.begin(scope.binder)
        sources = self._sources()
        nest = sources.nest
        scope.outputs = sources.outputs(select.items)
        scope.named_windows, scope.rollup = dict(select.windows), select.rollup
        scope.group_nodes = [self._group_node(node) for node in select.group_by]
        scope.grouped_attributes = [attribute_of(scope, node) for node in scope.group_nodes]
        exprs = self._select_list()
        scope.allows_aggregates = False
        nest.conjuncts += bind_conjuncts(scope, select.where, names.WHERE)
        group_keys = [scope.compile_in(names.GROUP, node) for node in scope.group_nodes]
        scope.allows_aggregates = True
        having = select.having and self._tracked(names.HAVING, "HAVING clause", 1, select.having)
        summarizes = bool(group_keys or scope.aggregates)
        order = self._order_by(summarizes)
        if summarizes and "ONLY_FULL_GROUP_BY" in scope.environment.sql_mode:
            check_grouping(nest, scope.grouped_attributes, self._uses, bool(group_keys))

        if carried is not None and not (summarizes or select.distinct):
            carried += [attribute for relation in scope.relations for attribute in relation.attributes]
            extra = [Output(a.name, Resolved(a), scope.read(a), a) for a in carried]
            scope.outputs += extra
            exprs += [output.expr for output in extra if output.expr]

        streams = not (summarizes or scope.windows)
        ordering = index_ordering(order) if streams else ()
        join = Join(
            scope, nest, ordering, limited=streams and query.limit is not None and (bool(ordering) or not order)
        )
        layout, records = join.layout, join.records
        if summarizes:
            grouping = Grouping(scope, nest, join, group_keys)
            layout, records = grouping.layout, grouping.records
        if having:
            records = layout.filtered(records, condition(having))
        if scope.windows:
            layout, records = with_windows(scope, layout, records)
        block.finish(join, bool(order), bool(group_keys) or select.distinct)
        if scope.binder.feeds_columns and scope.binder.nesting == 1 and not select.distinct:
            exprs = [replace(e, evaluate=e.unrounded) if isinstance(e, Rounded) else e for e in exprs]
        rows = self._output(layout, records, exprs, order, join.path_slot if ordering else None)
        return BoundQuery(self._fields(), limited(scope, query, rows, select.calc_found_rows), keys=self._keys())

    def _sources(self) -> Sources:
        scope, select = self._scope, self._select
        sources = Sources(scope, locking_readings(scope.binder, select.locking), select.source)
        for table in (table for clause in select.locking for table in clause.of):
            if not any(relation.alias == table.name for relation in scope.relations):
                raise SqlError(3568, f"Unresolved table name `{table.name}` in locking clause.")
        if select.straight_join:
            for before, member in zip(sources.nest.members, sources.nest.members[1:], strict=False):
                member.after |= before.slots
        return sources

    def _tracked(self, clause: str, title: str, number: int, node: Expression) -> Expr:
        """Compile, noting the columns that grouping must determine."""
        scope = self._scope
        scope.loose.clear()
        scope.whole = None if scope.rollup or clause == names.HAVING else node
        expr = scope.compile_in(clause, node)
        self._uses.append((title, number, list(scope.loose)))
        return expr

    def _select_list(self) -> list[Expr]:
        scope, exprs = self._scope, []
        scope.allows_aggregates = True
        if scope.named_windows:
            from ..windows import check_windows

            check_windows(scope, scope.named_windows)
        for number, output in enumerate(scope.outputs, 1):
            output.expr = self._tracked(names.FIELD_LIST, "SELECT list", number, output.node)
            output.attribute = scope.resolved.get(output.node)
            exprs.append(output.expr)
        return exprs

    def _group_node(self, node: Expression) -> Expression:
        scope = self._scope
        scope.clause = names.GROUP
        output = numbered_output(scope, node)
        if isinstance(node, ast.Column) and not attribute_of(scope, node):
            output = find_output(scope, node)
        parts = names.own_nodes(output.node) if output and not scope.parent else ()
        if output and any(isinstance(part, ast.Aggregate | ast.Over) for part in parts):
            raise SqlError(1056, f"Can't group on '{output.name}'")
        return output.node if output else node

    def _order_by(self, summarizes: bool) -> list[SortKey]:
        scope, order = self._scope, []
        for number, item in enumerate(self._query.order_by, 1):
            output = ordered_output(scope, item.expression)
            if output and output.expr:
                order.append(SortKey(output.expr, output.attribute, item.descending))
                continue
            expr = self._tracked(names.ORDER, "ORDER BY clause", number, item.expression)
            if scope.aggregates and not summarizes:
                raise SqlError(
                    3029,
                    f"Expression #{number} of ORDER BY contains aggregate function and applies to the result of a "
                    "non-aggregated query",
                )
            if self._select.distinct and "ONLY_FULL_GROUP_BY" in scope.environment.sql_mode:
                self._check_distinct_order(number, item.expression)
            order.append(SortKey(expr, scope.resolved.get(item.expression), item.descending))
        if summarizes and not scope.group_nodes:  # There is one row, so MySQL drops the clause.
            self._uses = [use for use in self._uses if use[0] != "ORDER BY clause"]
            return []
        return [key for key in order if not key.expr.fixed]

    def _check_distinct_order(self, number: int, node: Expression) -> None:
        scope = self._scope
        if any(same_expression(scope, output.node, node) for output in scope.outputs):
            return
        selected = {output.attribute.base for output in scope.outputs if output.attribute}
        for attribute in scope.loose:
            if attribute.base not in selected:
                raise SqlError(
                    3065,
                    f"Expression #{number} of ORDER BY clause is not in SELECT list, references column "
                    f"'{attribute.full_name}' which is not in SELECT list; this is incompatible with DISTINCT",
                )

    def _output(
        self, layout: Layout, records: Records, exprs: list[Expr], order: list[SortKey], path_slot: int | None
    ) -> RowSource:
        if any(key.expr.volatile for key in order):  # The order must go by the very values that are shown.
            layout, records, exprs, order = _evaluated_first(self._scope, layout, records, exprs, order)
        if order:
            records = sorted_records(layout, records, order, path_slot, self._wanted())
        project = layout.projection(exprs)
        if not self._select.distinct:
            return lambda frame: project(frame, records(frame))
        key = row_key([expr.type for expr in exprs])
        return lambda frame: distinct(frame[CLIENT], project(frame, records(frame)), key)

    def _wanted(self) -> Evaluator | None:
        query, select = self._query, self._select
        if query.limit is None or select.distinct or select.calc_found_rows:
            return None
        limit, offset = count_reader(self._scope, query.limit, _NO_END), count_reader(self._scope, query.offset, 0)
        return lambda frame: limit(frame) + offset(frame)

    def _fields(self) -> list[Field]:
        fields = []
        for output in self._scope.outputs:
            assert output.expr
            found = output.attribute.field(output.name) if output.attribute else Field(output.name, output.expr.type)
            found.nullable = output.expr.nullable or bool(
                self._scope.aggregates and not self._scope.group_nodes and output.attribute
            )
            fields.append(found)
        return fields

    def _keys(self) -> list[tuple[int, ...]]:
        """Which of the result's columns determine the others, for an enclosing GROUP BY."""
        scope = self._scope
        if not (scope.group_nodes or scope.aggregates) or scope.rollup or not scope.binder.blocks[1:]:
            return []
        nodes = [output.node for output in scope.outputs]
        key = [next((at for at, n in enumerate(nodes) if same_expression(scope, n, g)), -1) for g in scope.group_nodes]
        return [] if -1 in key else [tuple(key)]


class SortKey:
    __slots__ = ("attribute", "descending", "expr")

    def __init__(self, expr: Expr, attribute: Attribute | None, descending: bool) -> None:
        self.expr = expr
        self.attribute = attribute
        self.descending = descending


def numbered_output(scope: Scope, node: Expression) -> Output | None:
    if not isinstance(node, ast.Literal) or type(node.value) is not int:
        return None
    if not 1 <= node.value <= len(scope.outputs):
        raise SqlError(1054, f"Unknown column '{node.value}' in '{scope.clause}'")
    return scope.outputs[node.value - 1]


def ordered_output(scope: Scope, node: Expression) -> Output | None:
    """A bare number or name in ORDER BY is first of all an item of the select list."""
    scope.clause = names.ORDER
    return find_output(scope, node) if isinstance(node, ast.Column) else numbered_output(scope, node)


def index_ordering(order: Sequence[SortKey]) -> Ordering:
    """The order as columns of tables, if it is nothing else."""
    columns = [
        (key.attribute.base, key.descending) for key in order if key.attribute and key.attribute.base.relation.table
    ]
    return columns if len(columns) == len(order) else ()


def sorted_records(
    layout: Layout,
    records: Records,
    order: Sequence[SortKey],
    path_slot: int | None = None,
    wanted: Evaluator | None = None,
) -> Records:
    """Sorts, unless the path that this run chose gives the order already. `wanted` is how many will be read."""
    keys = [(layout.keys(key.expr), key.descending) for key in order]

    def in_order(frame: Frame) -> Iterable[object]:
        if path_slot:
            frame[path_slot] = None
        found = records(frame)
        if path_slot and frame[path_slot] and frame[path_slot].direction:
            return found
        if wanted and (count := wanted(frame)) < _FEW:
            return first_in_order(frame, found, keys, count)
        return sort(frame, gather(frame[CLIENT], found), keys)

    return in_order


def _evaluated_first(
    scope: Scope, layout: Layout, records: Records, exprs: list[Expr], order: list[SortKey]
) -> tuple[Layout, Records, list[Expr], list[SortKey]]:
    every = [*exprs, *(key.expr for key in order if key.expr not in exprs)]
    project, slot = layout.projection(every), scope.new_slot()

    def column(expr: Expr) -> Expr:
        position = every.index(expr)
        return Expr(expr.type, lambda frame: frame[slot][position], column=(slot, position))

    keys = [SortKey(column(key.expr), None, key.descending) for key in order]
    return Layout([slot]), lambda frame: project(frame, records(frame)), [column(expr) for expr in exprs], keys


def count_reader(scope: Scope, node: Expression | None, default: int) -> Evaluator:
    if node is None:
        return lambda frame: default
    expr = Scope(scope.binder).compile(node)
    read = as_int(expr)

    def count(frame: Frame) -> int:
        value = read(frame)
        if expr.type is NULL:  # A statement that is only being prepared.
            return 0
        if value is None or value < 0 or expr.type.kind not in (Kind.INT, Kind.STRING, Kind.BINARY, Kind.FLOAT):
            raise SqlError(1210, "Incorrect arguments to mysqld_stmt_execute")
        return int(min(value, _NO_END))

    return count


def limited(scope: Scope, query: syntax.Query, rows: RowSource, counts: bool = False) -> RowSource:
    if query.limit is None:
        return rows
    limit, offset = count_reader(scope, query.limit, _NO_END), count_reader(scope, query.offset, 0)

    def some(frame: Frame) -> Iterable[Row]:
        most, skipped = limit(frame), offset(frame)
        if counts:
            found = gather(frame[CLIENT], rows(frame))
            frame[CLIENT].rows_counted = len(found)
            return found[skipped : skipped + most]
        return islice(rows(frame), skipped, min(skipped + most, _NO_END)) if most else ()

    return some
