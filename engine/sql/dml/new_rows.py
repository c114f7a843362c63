"""Making whole rows from the values that an INSERT gives."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, lru_cache
from typing import Any

from ...errors import SqlError
from ...values.context import Converter
from ...values.store import literal_storer, storer
from ...values.types import Row, SqlType, Value
from ..ast.base import Expression
from ..ast.queries import BulkValues
from ..bulk import Typed, Word
from ..expressions.expr import CLIENT, PARAMETERS, Evaluator, Frame
from ..query.names import FIELD_LIST
from ..query.relations import Attribute, Relation
from ..query.scope import Scope
from .rules import TableRules, refuse_null, stored
from .targets import is_default, refuse_generated

NewRows = Callable[[Frame], Iterator[list[Value]]]  # With no AUTO_INCREMENT value or generated column yet.
Default = tuple[int, Callable[[Frame, Sequence[Value]], Value]]
Convert = Callable[[Frame, Iterable[Any], bool], Iterator[list[Value]]]  # Takes rows, and whether there is just one.


def wrong_count(row_number: int) -> SqlError:
    return SqlError(1136, f"Column count doesn't match value count at row {row_number}")


class RowMaker:
    def __init__(self, rules: TableRules, target: Relation, columns: Sequence[Attribute], ignore: bool) -> None:
        self._rules = rules
        self._table = rules.table
        self._target = target
        self._columns = columns
        self._ignore = ignore
        self._template = [column.default for column in self._table.columns]
        self._required = [
            at for at, c in enumerate(self._table.columns) if not (c.nullable or c.auto_increment or c.generated)
        ]

    def from_expressions(self, scope: Scope, rows: Sequence[Sequence[Expression]], all_defaults: bool) -> NewRows:
        """A value may read the columns that were given before it."""
        plans, slot = [], self._target.slot
        defaults = lru_cache(maxsize=None)(self._defaults)
        for number, row in enumerate(rows, 1):
            if len(row) != (0 if all_defaults else len(self._columns)):
                raise wrong_count(number)
            given = [(c, node) for c, node in zip(self._columns, row, strict=False) if not is_default(node)]
            readers = [(column.position, self._reader(scope, column, node)) for column, node in given]
            plans.append((readers, defaults(frozenset(position for position, _ in readers))))

        def new_rows(frame: Frame) -> Iterator[list[Value]]:
            for readers, missing in plans:
                values = frame[slot] = self._template.copy()
                for position, read in readers:
                    values[position] = read(frame)
                yield self._completed(frame, values, missing, len(plans) == 1)

        return new_rows

    def from_literals(self, scope: Scope, source: BulkValues) -> NewRows:
        """For rows that bypassed the parser, which all have one width."""
        table, index = self._table, source.index
        storers = [literal_storer(c.type, c.name, table.name, scope.environment.collation) for c in self._columns]
        convert = self._mixed_converter(scope, source, storers) if source.mixed else self._converter(storers)

        def new_rows(frame: Frame) -> Iterator[list[Value]]:
            rows = frame[PARAMETERS][index]
            if len(rows[0]) != len(storers):
                raise wrong_count(1)
            return convert(frame, rows, len(rows) == 1)

        return new_rows

    def from_query(self, rows: Callable[[Frame], Iterable[Row]], types: Sequence[SqlType]) -> NewRows:
        if len(types) != len(self._columns):
            raise wrong_count(1)
        pairs = zip(self._columns, types, strict=True)
        convert = self._converter([storer(c.type, source, c.name, self._table.name) for c, source in pairs])
        return lambda frame: convert(frame, rows(frame), False)

    def _converter(self, storers: Sequence[Converter]) -> Convert:
        for column in self._columns:
            self._refuse_if_generated(column)
        positions = tuple(column.position for column in self._columns)
        make, missing = (
            _list_maker(positions, len(self._template))(storers, self._template),
            self._defaults(frozenset(positions)),
        )

        def convert(frame: Frame, rows: Iterable[Any], single: bool) -> Iterator[list[Value]]:
            client = frame[CLIENT]
            for row in rows:
                values = make(client, *row)
                yield self._completed(frame, values, missing, single) if missing or None in values else values

        return convert

    def _mixed_converter(self, scope: Scope, source: BulkValues, storers: Sequence[Converter]) -> Convert:
        """For rows that have words or typed values among their literals."""
        columns, table = self._columns, self._table
        if any(at >= len(columns) for at, _, _ in source.words):
            raise wrong_count(1)
        for at, column in enumerate(columns):
            if at not in source.defaulted:
                self._refuse_if_generated(column)
        positions = [column.position for column in columns]
        words = {
            (positions[at], word): stored(scope.compile_in(FIELD_LIST, node), table, table.columns[positions[at]])
            for at, word, node in source.words
            if not is_default(node)
        }
        sometimes = {positions[at] for at, _, node in source.words if is_default(node)}
        defaults = self._defaults(frozenset(positions) - sometimes)

        @cache
        def typed_storer(position: int, of_type: SqlType) -> Converter:
            return storer(table.columns[position].type, of_type, table.columns[position].name, table.name)

        def convert(frame: Frame, rows: Iterable[Any], single: bool) -> Iterator[list[Value]]:
            client = frame[CLIENT]
            for row in rows:
                values, left_out = self._template.copy(), []
                for position, store, value in zip(positions, storers, row, strict=True):
                    if value.__class__ is Typed:
                        values[position] = typed_storer(position, value.type)(value.value, client)
                    elif value.__class__ is not Word:
                        values[position] = None if value is None else store(value, client)
                    elif read := words.get((position, value)):
                        values[position] = read(frame)
                    else:
                        left_out.append(position)
                missing = defaults
                if len(left_out) < len(sometimes):
                    missing = [each for each in defaults if each[0] in left_out or each[0] not in sometimes]
                yield self._completed(frame, values, missing, single)

        return convert

    def _reader(self, scope: Scope, column: Attribute, node: Expression) -> Evaluator:
        self._refuse_if_generated(column)
        return stored(scope.compile_in(FIELD_LIST, node), self._table, self._table.columns[column.position])

    def _refuse_if_generated(self, column: Attribute) -> None:
        """mariadb-dump writes out generated values. Under the sql_mode that dumps set, they are worked out anew."""
        if self._table.columns[column.position].generated:
            error, binder = refuse_generated(column), self._rules.binder
            if binder.environment.sql_mode != {"NO_AUTO_VALUE_ON_ZERO"}:
                raise error
            binder.checks.append(lambda frame: frame[CLIENT].warn(error.code, error.message))

    def _defaults(self, given: frozenset[int]) -> list[Default]:
        left_out = [position for position in range(len(self._template)) if position not in given]
        return [(position, compute) for position in left_out if (compute := self._rules.default(position))]

    def _completed(self, frame: Frame, values: list[Value], missing: Sequence[Default], single: bool) -> list[Value]:
        for position, compute in missing:
            values[position] = compute(frame, values)
        for position in self._required:
            if values[position] is None:  # For a lone row that is an error even in a lax mode.
                values[position] = refuse_null(
                    frame[CLIENT], self._table.columns[position], single and not self._ignore
                )
        return values


@lru_cache(maxsize=1024)
def _list_maker(positions: tuple[int, ...], width: int) -> Any:
    """Compiles the conversion of one row, which is most of a bulk load's work. Only numbers enter its source."""
    terms = [f"template[{position}]" for position in range(width)]
    for number, position in enumerate(positions):
        terms[position] = f"None if v{number} is None else storers[{number}](v{number}, client)"
    arguments = "".join(f", v{number}" for number in range(len(positions)))
    return eval(f"lambda storers, template: lambda client{arguments}: [{', '.join(terms)}]", {})
