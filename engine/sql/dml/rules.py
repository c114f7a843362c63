"""What a table's definition asks of each row: defaults, NOT NULL, generated columns and CHECK."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache

from ...catalog.definitions import ColumnDef, TableDef
from ...errors import SqlError
from ...system.client import Client
from ...values.store import storer, zero_value
from ...values.types import Kind, Row, Value
from ..ast import expressions as ast
from ..ast.base import Expression
from ..expressions.coerce import unrounded
from ..expressions.expr import CLIENT, Evaluator, Expr, Frame
from ..expressions.logic import condition
from ..parse.parser import parse_expression
from ..query.binder import Binder
from ..query.relations import Relation
from ..query.scope import Scope

_parsed = lru_cache(maxsize=1024)(parse_expression)


def table_scope(binder: Binder, table: TableDef) -> Scope:
    """For expressions that see one row of a table and nothing else."""
    scope = Scope(binder)
    scope.relations = [Relation(binder.new_slot(), table.name, False, table.database, table.name)]
    scope.relations[0].add_columns(table)
    return scope


def stored(expr: Expr, table: TableDef, column: ColumnDef) -> Evaluator:
    """An expression's value as the column keeps it. NULL is left for the caller."""
    read, store = unrounded(expr), storer(column.type, expr.type, column.name, table.name)
    return lambda frame: None if (value := read(frame)) is None else store(value, frame[CLIENT])


def refuse_null(client: Client, column: ColumnDef, always: bool = False) -> Value:
    """What a NOT NULL column gets for NULL, if that is no error."""
    message = f"Column '{column.name}' cannot be null"
    if always:
        raise SqlError(1048, message)
    client.complain(1048, message)
    return zero_value(column.type)


class CheckViolation(SqlError):
    def __init__(self, name: str) -> None:
        super().__init__(3819, f"Check constraint '{name}' is violated.")


class TableRules:
    def __init__(self, binder: Binder, table: TableDef) -> None:
        self.table = table
        self.binder = binder
        self._scope: Scope | None = None
        self._slot = 0
        columns = list(enumerate(table.columns))
        self._generated = [(at, c, stored(self._compile(c.generated), table, c)) for at, c in columns if c.generated]
        self._checks = [(c.name, condition(self._compile(c.expression))) for c in table.checks if c.enforced]
        self.generates = bool(self._generated)
        self.has_checks = bool(self._checks)

    def default(self, position: int) -> Callable[[Frame, Sequence[Value]], Value] | None:
        """How to work out a column's default from the rest of its row. None if it is `ColumnDef.default`."""
        column = self.table.columns[position]
        if column.generated or column.auto_increment:
            return None
        if column.default_now:
            now = self.now(position)
            return lambda frame, values: now(frame)
        if column.default_expression:
            read = stored(self._compile(column.default_expression), self.table, column)

            def computed(frame: Frame, values: Sequence[Value]) -> Value:
                frame[self._slot] = values
                value = read(frame)
                return refuse_null(frame[CLIENT], column) if value is None and not column.nullable else value

            return computed
        if column.has_default:
            return None

        def missing(frame: Frame, values: Sequence[Value]) -> Value:
            if column.type.kind is not Kind.ENUM or column.nullable:
                frame[CLIENT].complain(1364, f"Field '{column.name}' doesn't have a default value")
            return None if column.nullable else zero_value(column.type)

        return missing

    def now(self, position: int) -> Evaluator:
        column = self.table.columns[position]
        return stored(self._compile(ast.Call("now", (ast.Literal(column.type.scale),))), self.table, column)

    def generate(self, frame: Frame, values: list[Value]) -> None:
        for position, column, read in self._generated:
            frame[self._slot] = values
            value = read(frame)
            values[position] = refuse_null(frame[CLIENT], column) if value is None and not column.nullable else value

    def check(self, frame: Frame, row: Sequence[Value]) -> None:
        for name, test in self._checks:
            frame[self._slot] = row
            if (outcome := test(frame)) is not None and not outcome:
                raise CheckViolation(name)

    def _compile(self, expression: str | Expression) -> Expr:
        if self._scope is None:
            self._scope = table_scope(self.binder, self.table)
            self._slot = self._scope.relations[0].slot
        return self._scope.compile(_parsed(expression) if isinstance(expression, str) else expression)


class RowRules:
    """The same rules for use outside a plan, as by DDL."""

    def __init__(self, client: Client, table: TableDef) -> None:
        binder = Binder(client)
        self._rules = TableRules(binder, table)
        self._defaults = [self._rules.default(position) for position in range(len(table.columns))]
        self._frame = binder.blank_frame()

    def default(self, client: Client, position: int, values: Sequence[Value] = ()) -> Value:
        compute = self._defaults[position]
        return compute(self._frame, values) if compute else self._rules.table.columns[position].default

    def finish(self, client: Client, values: list[Value]) -> Row:
        self._rules.generate(self._frame, values)
        return tuple(values)

    def check(self, client: Client, row: Row) -> None:
        self._rules.check(self._frame, row)
