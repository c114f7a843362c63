"""Rows on their way into a new or reshaped table."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from ...catalog.catalog import Table
from ...catalog.definitions import ColumnDef, ForeignKeyDef, IndexDef, IndexPart, TableDef
from ...catalog.layout import index_spec, make_link
from ...catalog.violations import violation_error
from ...errors import SqlError
from ...storage.foreign_keys import ForeignKeyViolation
from ...storage.keys import Key, key_maker
from ...system.client import Client
from ...values.store import storer, zero_value
from ...values.types import Kind, Row, SqlType, Value
from ..api import RowRules
from .foreign_keys import parent_positions
from .names import name_of, parent_of

Filler = Callable[[Row], Value]  # From an incoming row to one value of the new one.


def key_of(table: TableDef, parts: Sequence[IndexPart]) -> Callable[[Row], Key]:
    return key_maker(index_spec(table, IndexDef("", tuple(parts))).parts)


def converting(client: Client, table: TableDef, column: ColumnDef, position: int, source: SqlType) -> Filler:
    store = storer(column.type, source, column.name, table.name)
    return lambda row: None if row[position] is None else store(row[position], client)


def implicit_value(client: Client, column: ColumnDef) -> Value:
    """What a row gets for a column that is new and has no default."""
    if column.nullable:
        return None
    kind = column.type.kind
    if kind in (Kind.DATE, Kind.DATETIME) and client.strict and "NO_ZERO_DATE" in client.sql_mode:
        word, zero = ("date", "0000-00-00") if kind is Kind.DATE else ("datetime", "0000-00-00 00:00:00")
        raise SqlError(1292, f"Incorrect {word} value: '{zero}' for column '{column.name}' at row {client.row_number}")
    return column.type.members[0] if kind is Kind.ENUM else zero_value(column.type)


class Numbering:
    """Gives out a table's automatic values."""

    def __init__(self, client: Client, start: int, keeps_zero: bool) -> None:
        self.next = start
        self._step = client.variables["auto_increment_increment"]
        self._offset = client.variables["auto_increment_offset"]
        self._keeps_zero = keeps_zero or "NO_AUTO_VALUE_ON_ZERO" in client.sql_mode

    def value_for(self, given: Value) -> Value:
        if given is None or (not given and not self._keeps_zero):
            given = self.next + (self._offset - self.next) % self._step
        self.next = max(self.next, int(given) + 1)
        return given


class Recipe(NamedTuple):
    """How to make a table's rows from others."""

    table: TableDef
    fillers: dict[int, Filler]  # By position. The other columns get their defaults.
    numbering: Numbering
    on_null: Callable[[ColumnDef], Value]  # What a NOT NULL column gets for NULL, unless that is an error.


def make_rows(client: Client, recipe: Recipe, rows: Iterable[Row], rules: RowRules) -> Iterator[Row]:
    table, fillers = recipe.table, recipe.fillers
    auto = table.auto_column
    plain = [(at, column) for at, column in enumerate(table.columns) if column.generated is None and at != auto]
    left_out = [(at, column) for at, column in plain if at not in fillers]
    required = [(at, column) for at, column in plain if not column.nullable and at in fillers]
    store_number = auto is not None and storer(table.columns[auto].type, SqlType("bigint"), table.columns[auto].name)
    for client.row_number, row in enumerate(rows, 1):
        client.tick()
        values: list[Value] = [None] * len(table.columns)
        for at, fill in fillers.items():
            values[at] = fill(row)
        for at, column in required:
            if values[at] is None:
                values[at] = recipe.on_null(column)
        for at, column in left_out:
            values[at] = rules.default(client, at, values) if column.has_default else implicit_value(client, column)
        if auto is not None and store_number:
            number = recipe.numbering.value_for(values[auto])
            values[auto] = number if number is values[auto] else store_number(number, client)
        yield rules.finish(client, values)


def check_references(client: Client, table: Table, keys: Iterable[ForeignKeyDef]) -> None:
    """Raise 1452 if a row of a newly built table has no parent. The parents must be locked, and fit."""
    child = table.definition
    for key in keys if client.checks_foreign_keys and table.store.records else ():
        found = client.instance.catalog.table(*parent_of(key))
        parent = found if found and parent_of(key) != name_of(child) else table
        parent_key = key_of(parent.definition, [IndexPart(at) for at in parent_positions(parent.definition, key)])
        child_key = key_of(child, [IndexPart(at) for at in key.columns])
        present = set(map(parent_key, parent.store.rows()))
        complete = (row for row in table.store.rows() if all(row[at] is not None for at in key.columns))
        if not present.issuperset(map(child_key, complete)) and (link := make_link(table.store, key, parent.store)):
            raise violation_error(ForeignKeyViolation(link, in_parent=False))
