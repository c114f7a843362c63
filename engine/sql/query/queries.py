"""Whole queries: a SELECT block, VALUES, or set operations, with the WITH, ORDER BY and LIMIT around them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from ...errors import SqlError
from ...results import Field
from ...values.convert import common_type, converter
from ...values.types import Row
from ..ast import expressions as ast
from ..ast import queries as syntax
from ..expressions.coerce import as_type
from ..expressions.expr import CLIENT, Frame
from .binder import Binder
from .common_tables import CommonTables
from .names import ORDER, Output
from .relations import Attribute, BoundQuery, Relation, Resolved, RowSource
from .scope import Scope
from .select import SelectBinder, SortKey, limited, ordered_output, sorted_records
from .streams import Layout, RowKey, distinct, gather, row_key

MAX_NESTING = 63
_ROWS_PER_QUERY = 16  # What binding one costs, in the time that reading a row takes.


def bind_query(
    binder: Binder,
    query: syntax.Query,
    parent: Scope | None = None,
    common: CommonTables | None = None,
    carried: list[Attribute] | None = None,
) -> BoundQuery:
    """If `carried` is given, a plain SELECT adds its tables' columns to it and to the end of its result."""
    trace = binder.trace
    first_slot, first_read, volatile = binder.slots, len(trace.slots), trace.volatile
    binder.client.tick(_ROWS_PER_QUERY)
    binder.nesting += 1
    if binder.nesting > MAX_NESTING + 1:
        raise SqlError(1473, "Too high level of nesting for select")
    scope = Scope(binder, parent, CommonTables(binder, query.ctes, parent, common) if query.ctes else common)
    if isinstance(query.body, syntax.Select):
        bound = SelectBinder(scope, query.body, query).bind(carried)
    else:
        bound = _body(scope, query.body)
        bound.rows = limited(scope, query, _ordered(scope, bound, query.order_by))
    binder.nesting -= 1
    bound.needs = frozenset(slot for slot in trace.slots[first_read:] if slot < first_slot)
    trace.slots[first_read:] = bound.needs
    bound.volatile = trace.volatile != volatile
    if binder.outliner:
        binder.outliner.add_query(query, bound)
    return bound


def _body(scope: Scope, body: syntax.SetOperation | syntax.Values | syntax.Query) -> BoundQuery:
    if isinstance(body, syntax.Query):
        return scope.bind_query(body, scope.parent)
    return _values(scope, body) if isinstance(body, syntax.Values) else _set_operation(scope, body)


def _values(scope: Scope, values: syntax.Values) -> BoundQuery:
    rows = [[scope.compile(item) for item in row] for row in values.rows]
    for number, row in enumerate(rows, 1):
        if not row:
            raise SqlError(
                3942,
                "Each row of a VALUES clause must have at least one column, unless when used as source in an INSERT "
                "statement.",
            )
        if len(row) != len(rows[0]):
            raise SqlError(1136, f"Column count doesn't match value count at row {number}")
    fields = [
        Field(f"column_{at}", common_type([e.type for e in column], "UNION"), any(e.nullable for e in column))
        for at, column in enumerate(zip(*rows, strict=True))
    ]
    readers = [[as_type(expr, column.type) for expr, column in zip(row, fields, strict=True)] for row in rows]
    return BoundQuery(fields, lambda frame: (tuple([read(frame) for read in row]) for row in readers))


def operands_of(operation: syntax.SetOperation) -> tuple[syntax.Query, list[syntax.SetOperation]]:
    """A chain of set operations, from the left: its first operand, and each operation that follows."""
    steps = [operation]
    while isinstance((left := steps[-1].left).body, syntax.SetOperation) and not (
        left.ctes or left.order_by or left.limit
    ):
        steps.append(left.body)
    return left, steps[::-1]


def _set_operation(scope: Scope, operation: syntax.SetOperation) -> BoundQuery:
    first, steps = operands_of(operation)
    parts = [scope.bind_query(query, scope.parent) for query in (first, *(step.right for step in steps))]
    fields = combined_fields(scope, parts)
    key = row_key([column.type for column in fields])
    sources = [_converted(part, fields) for part in parts]

    def rows(frame: Frame) -> Iterable[Row]:
        pending: list[Iterable[Row]] = [_lazily(sources[0], frame)]  # Chained only when needed, to keep it shallow.
        for at, step in enumerate(steps):
            right = _lazily(sources[at + 1], frame)
            if step.operator == "UNION":
                pending.append(right)
            else:
                pending = [_matched(frame, chain(*pending), right, step, key)]
            following = steps[at + 1] if at + 1 < len(steps) else None
            if not step.all and not (following and following.operator == "UNION" and not following.all):
                pending = [distinct(frame[CLIENT], chain(*pending), key)]
        return chain(*pending)

    return BoundQuery(fields, rows)


def combined_fields(scope: Scope, parts: Sequence[BoundQuery]) -> list[Field]:
    if any(len(part.fields) != len(parts[0].fields) for part in parts):
        raise SqlError(1222, "The used SELECT statements have a different number of columns")
    return [
        Field(
            column[0].name,
            common_type([each.type for each in column], "UNION", scope.environment.collation),
            any(each.nullable for each in column),
        )
        for column in zip(*(part.fields for part in parts), strict=True)
    ]


def _lazily(source: RowSource, frame: Frame) -> Iterator[Row]:
    yield from source(frame)


def _converted(part: BoundQuery, fields: Sequence[Field]) -> RowSource:
    converters = [converter(own.type, column.type) for own, column in zip(part.fields, fields, strict=True)]
    if not any(converters):
        return part.rows

    def rows(frame: Frame) -> Iterator[Row]:
        client = frame[CLIENT]
        for row in part.rows(frame):
            yield tuple([v if c is None or v is None else c(v, client) for c, v in zip(converters, row, strict=True)])

    return rows


def _matched(
    frame: Frame, left: Iterable[Row], right: Iterable[Row], step: syntax.SetOperation, key: RowKey | None
) -> Iterator[Row]:
    """INTERSECT and EXCEPT. With ALL, each row on the right matches just one on the left."""
    rows, others = gather(frame[CLIENT], left), gather(frame[CLIENT], right)
    counts = Counter(map(key, others) if key else others)
    for row in rows:
        identity = key(row) if key else row
        found = counts[identity] > 0
        counts[identity] -= step.all
        if found == (step.operator == "INTERSECT"):
            yield row


def _ordered(scope: Scope, query: BoundQuery, order_by: Sequence[ast.Order]) -> RowSource:
    """Such an ORDER BY sees nothing but the result's columns."""
    if not order_by:
        return query.rows
    scope = Scope(scope.binder, scope.parent, scope.common)
    relation = Relation(scope.new_slot(), "", optional=False)
    attributes = [relation.add(column.name, column.type, column.nullable) for column in query.fields]
    scope.relations = [relation]
    scope.outputs = [Output(attribute.name, Resolved(attribute)) for attribute in attributes]
    keys = []
    for item in order_by:
        if isinstance(item.expression, ast.Column) and item.expression.table and not scope.parent:
            raise SqlError(
                1250, f"Table '{item.expression.table}' from one of the SELECTs cannot be used in global ORDER clause"
            )
        output = ordered_output(scope, item.expression)
        keys.append(SortKey(scope.compile_in(ORDER, output.node if output else item.expression), None, item.descending))
    return sorted_records(Layout([relation.slot]), query.rows, keys)
