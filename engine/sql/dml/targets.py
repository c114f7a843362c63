"""The table that a statement writes, and changing one of its rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from ...catalog.violations import violation_error
from ...errors import SqlError
from ...storage.foreign_keys import ForeignKeyViolation
from ...storage.tables import DuplicateKey
from ...storage.writes import update_row
from ...system.client import Client
from ...values.types import Row, Value
from ..ast import expressions as ast
from ..ast.base import Expression
from ..expressions.expr import CLIENT, Evaluator, Frame
from ..query.binder import Binder
from ..query.names import FIELD_LIST, find_attribute, unknown_column
from ..query.relations import Attribute, Relation
from ..query.scope import Scope
from .auto_increment import raise_counter
from .rules import CheckViolation, TableRules, refuse_null, stored

Violation = (DuplicateKey, ForeignKeyViolation, CheckViolation)


def report(client: Client, violation: Exception, ignore: bool, writes_before: int) -> None:
    """Raise a constraint's error; or under IGNORE, undo the row and warn."""
    error = violation_error(violation) if isinstance(violation, DuplicateKey | ForeignKeyViolation) else violation
    assert isinstance(error, SqlError) and client.trx
    if not ignore:
        raise error from None
    client.trx.undo_to(writes_before)
    client.warn(error.code, error.message)


def not_updatable(relation: Relation, verb: str) -> SqlError:
    if verb == "INSERT":
        return SqlError(1471, f"The target table {relation.alias} of the INSERT is not insertable-into")
    return SqlError(1288, f"The target table {relation.alias} of the {verb} is not updatable")


def target_column(scope: Scope, column: ast.Column, verb: str) -> Attribute:
    """The column of a table that a name in SET or in INSERT's list stands for."""
    scope.clause = FIELD_LIST
    attribute = find_attribute(scope, column)
    if attribute is None:
        raise unknown_column(column, FIELD_LIST)
    if attribute.base.computed:
        raise SqlError(1348, f"Column '{attribute.name}' is not updatable")
    if attribute.base.relation.table is None:
        raise not_updatable(attribute.relation, verb)
    return attribute.base


def refuse_generated(column: Attribute) -> SqlError:
    return SqlError(
        3105,
        f"The value specified for generated column '{column.name}' in table '{column.relation.name}' is not allowed.",
    )


def refuse_reading_target(binder: Binder, target: Relation, unless_aliased: bool = False) -> None:
    """INSERT ... VALUES, unlike the other writes, may read its table under another name."""
    aliases = [other.alias for other in binder.relations if other.depth and other.table is target.table]
    if target.alias in aliases if unless_aliased else aliases:
        raise SqlError(1093, f"You can't specify target table '{target.alias}' for update in FROM clause")


def is_default(node: Expression) -> bool:
    return isinstance(node, ast.Default) and node.column is None


def view_check(scope: Scope, target: Relation) -> Callable[[Frame, Sequence[Value]], None] | None:
    """The test of WITH CHECK OPTION, if the table is written through such a view."""
    view = next((r for r in scope.relations if r.check and target in r.leaves()), None)
    if view is None:
        return None

    def check(frame: Frame, row: Sequence[Value]) -> None:
        frame[target.slot] = row
        if view.check and not view.check(frame):
            raise SqlError(1369, f"CHECK OPTION failed '{view.database}.{view.name}'")

    return check


class Changer:
    """Applies assignments to rows of one table. Each assignment sees those before it."""

    def __init__(self, scope: Scope, target: Relation, assignments: Sequence[tuple[Attribute, Expression]]) -> None:
        assert target.table
        self.target = target
        self._store, self._table = target.table.store, target.table.definition
        self._rules = TableRules(scope.binder, self._table)
        self._view_check = view_check(scope, target)
        self._assignments = [
            (column.position, read, column.nullable and self._table.columns[column.position].nullable)
            for column, value in assignments
            if (read := self._reader(scope, column, value))
        ]
        assigned = {column.position for column, _ in assignments}
        columns = list(enumerate(self._table.columns))
        self._touched = [(at, self._rules.now(at)) for at, c in columns if c.on_update_now and at not in assigned]
        self.changes = assigned | {at for at, column in columns if column.generated or column.on_update_now}
        self._auto = self._table.auto_column if self._table.auto_column in assigned else None

    def _reader(self, scope: Scope, attribute: Attribute, value: Expression) -> Evaluator | None:
        column, slot = self._table.columns[attribute.position], self.target.slot
        if column.generated:
            if not is_default(value):
                raise refuse_generated(attribute)
            return None
        if not is_default(value):
            return stored(scope.compile_in(FIELD_LIST, value), self._table, column)
        compute = self._rules.default(attribute.position)
        if compute is None:
            return lambda frame: 0 if column.auto_increment else column.default
        return lambda frame: compute(frame, frame[slot])

    def changed(self, frame: Frame, old: Row) -> Row | None:
        """The row as the assignments leave it; None if that is as it was."""
        values = frame[self.target.slot] = list(old)
        for position, read, nullable in self._assignments:
            value = read(frame)
            if value is None and not nullable:
                value = refuse_null(frame[CLIENT], self._table.columns[position])
            values[position] = value
        frame[self.target.slot] = old
        new = tuple(values)
        if new == old:
            return None
        if not self._touched and not self._rules.generates:
            return new
        for position, now in self._touched:
            values[position] = now(frame)
        self._rules.generate(frame, values)
        return tuple(values)

    def write(self, frame: Frame, old: Row, new: Row) -> None:
        if self._view_check:
            self._view_check(frame, new)
        if self._rules.has_checks:
            self._rules.check(frame, new)
        update_row(frame[CLIENT].trx, self._store, old, new)
        if self._auto is not None:
            raise_counter(self._store, new[self._auto])
