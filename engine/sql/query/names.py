"""Finding what a name stands for, in one query block and then in those around it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ...errors import SqlError
from ...system.tables import INFORMATION_SCHEMA
from ..ast import expressions as ast
from ..ast.base import Expression, Node
from ..ast.queries import Query
from ..expressions.expr import Expr
from .relations import Attribute, Relation, Resolved

if TYPE_CHECKING:
    from .scope import Scope

FIELD_LIST, WHERE, ON = "field list", "where clause", "on clause"
GROUP, HAVING, ORDER = "group statement", "having clause", "order clause"


@dataclass(eq=False, slots=True)
class Output:
    """An item of a select list."""

    name: str
    node: Expression
    expr: Expr | None = None  # Until it is bound.
    attribute: Attribute | None = None  # If it is just a column.


def written_name(column: ast.Column) -> str:
    return ".".join(filter(None, (column.database, column.table, column.name)))


def unknown_column(column: ast.Column, clause: str) -> SqlError:
    return SqlError(1054, f"Unknown column '{written_name(column)}' in '{clause}'")


def is_named(relation: Relation, table: str, database: str | None) -> bool:
    if relation.database == INFORMATION_SCHEMA:
        return relation.alias.lower() == table.lower() and (database or INFORMATION_SCHEMA).lower() == relation.database
    return relation.alias == table and database in (None, relation.database)


def find_attribute(scope: Scope, column: ast.Column) -> Attribute | None:
    name = column.name.lower()
    if column.table is None:
        found = [a for r in scope.relations if (a := r.by_name.get(name)) and a not in scope.shadowed]
    else:
        named = [relation for relation in scope.relations if is_named(relation, column.table, column.database)]
        found = [attribute for relation in named if (attribute := relation.by_name.get(name))]
    if len(found) > 1:
        raise SqlError(1052, f"Column '{written_name(column)}' in {scope.clause} is ambiguous")
    return found[0] if found else None


def find_output(scope: Scope, column: ast.Column) -> Output | None:
    if column.table is not None:
        return None
    found = [output for output in scope.outputs if output.name.lower() == column.name.lower()]
    if not all(same_expression(scope, found[0].node, other.node) for other in found[1:]):
        raise SqlError(1052, f"Column '{column.name}' in {scope.clause} is ambiguous")
    return found[0] if found else None


def resolve(scope: Scope, column: ast.Column) -> tuple[Scope, Attribute | Output]:
    level: Scope | None = scope
    while level:
        if found := _resolve_in(level, column, level is scope):
            return level, found
        level = level.parent
    raise unknown_column(column, scope.clause)


def _resolve_in(scope: Scope, column: ast.Column, innermost: bool) -> Attribute | Output | None:
    if scope.clause == HAVING and not scope.inside_aggregate:
        return _resolve_in_having(scope, column)
    sees_outputs = scope.clause in (GROUP, HAVING, ORDER) or (scope.clause == FIELD_LIST and not innermost)
    if not sees_outputs:
        return find_attribute(scope, column)
    try:
        attribute = find_attribute(scope, column)
    except SqlError:
        if output := find_output(scope, column):
            return output
        raise
    if attribute or scope.clause != FIELD_LIST:
        return attribute or find_output(scope, column)
    output = find_output(scope, column)
    if output and output.expr is None:
        raise SqlError(1247, f"Reference '{column.name}' not supported (forward reference in item list)")
    return output


def _resolve_in_having(scope: Scope, column: ast.Column) -> Attribute | Output | None:
    """HAVING sees only what is grouped or selected."""

    def among(attributes: Sequence[Attribute | None]) -> Attribute | None:
        for attribute in filter(None, attributes):
            if attribute.name.lower() == column.name.lower() and (
                column.table is None or is_named(attribute.relation, column.table, column.database)
            ):
                return attribute
        return None

    return (
        among(scope.grouped_attributes)
        or find_output(scope, column)
        or among([output.attribute for output in scope.outputs])
    )


def own_nodes(node: Node) -> Iterator[Node]:
    """A tree's nodes, without those of its subqueries."""
    yield node
    for child in node.children():
        if not isinstance(child, Query):
            yield from own_nodes(child)


def attribute_of(scope: Scope, node: Node) -> Attribute | None:
    """The column of this block's own FROM that a node is, if it is one."""
    if isinstance(node, Resolved):
        return node.attribute
    try:
        return find_attribute(scope, node) if isinstance(node, ast.Column) else None
    except SqlError:
        return None


def same_expression(scope: Scope, left: object, right: object) -> bool:
    """Whether two trees say the same, as GROUP BY and DISTINCT need to know."""
    if left is right:
        return True
    if isinstance(left, ast.Column | Resolved) and isinstance(right, ast.Column | Resolved):
        first, second = attribute_of(scope, left), attribute_of(scope, right)
        return first.base is second.base if first and second else repr(left).lower() == repr(right).lower()
    if isinstance(left, ast.Parameter | ast.Literal) and isinstance(right, ast.Parameter | ast.Literal):
        values = [scope.binder.pin(n.index) if isinstance(n, ast.Parameter) else n.value for n in (left, right)]
        return bool(values[0] == values[1])
    if type(left) is not type(right):
        return False
    if isinstance(left, Node):
        scope.binder.client.tick()  # Each part of an expression is compared with each of GROUP BY.
        return all(same_expression(scope, getattr(left, name), getattr(right, name)) for name in left.__slots__)
    if isinstance(left, tuple) and isinstance(right, tuple):
        return len(left) == len(right) and all(same_expression(scope, a, b) for a, b in zip(left, right, strict=True))
    return left == right
