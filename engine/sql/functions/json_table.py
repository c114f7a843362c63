"""JSON_TABLE: rows from a document."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from ...errors import SqlError
from ...results import Field
from ...values.json import document_reader, parse_argument
from ...values.json_paths import Path, find_all, parse_path
from ...values.json_tree import Tree
from ...values.types import Kind, Row, SqlType, Value
from ..ast.ddl import ColumnSpec
from ..ast.queries import JsonColumn, JsonTable
from ..expressions.coerce import as_text, converted
from ..expressions.expr import CLIENT, Evaluator, Expr, Frame
from .json_scalars import StrictContext, fallback, scalar_reader

if TYPE_CHECKING:
    from ..expressions.compiler import Compiler

_NAME = "json_table"

Cell = Callable[[Frame, Tree, int], Value]  # From what a row's path found, and which of its finds that is.


@dataclass(slots=True)
class _Level:
    """One COLUMNS clause."""

    path: Path
    cells: list[tuple[int, Cell]]
    nested: list[_Level]

    def rows(self, frame: Frame, tree: Tree, outer: list[Value]) -> Iterator[Row]:
        """Nested levels take turns, and a row for which none finds anything is kept, as in an outer join."""
        for number, item in enumerate(find_all(tree, self.path), 1):
            frame[CLIENT].tick()
            row = outer.copy()
            for position, cell in self.cells:
                row[position] = cell(frame, item, number)
            yield from [inner for level in self.nested for inner in level.rows(frame, item, row)] or [tuple(row)]


def build_json_table(compiler: Compiler, node: JsonTable) -> tuple[list[Field], Callable[[Frame], list[Row]]]:
    source = compiler.compile(node.document)
    read = converted(source.evaluate, document_reader(source.type, 1, _NAME))
    builder = _Builder(compiler, node.alias)
    top = builder.level(node.path, node.columns)
    blank = [None] * len(builder.fields)

    def rows(frame: Frame) -> list[Row]:
        return [] if (document := read(frame)) is None else list(top.rows(frame, document.tree, blank))

    return builder.fields, rows


class _Builder:
    def __init__(self, compiler: Compiler, alias: str) -> None:
        self.compiler = compiler
        self.alias = alias
        self.fields: list[Field] = []

    def level(self, path: str, columns: tuple[JsonColumn, ...]) -> _Level:
        level = _Level(parse_path(path), [], [])
        for column in columns:
            if column.kind == "NESTED":
                level.nested.append(self.level(column.path, column.nested))
                continue
            if any(field.name.lower() == column.name.lower() for field in self.fields):
                raise SqlError(1060, f"Duplicate column name '{column.name}'")
            of_type = self._type(column)
            level.cells.append((len(self.fields), self._cell(column, of_type)))
            self.fields.append(Field(column.name, of_type, table=self.alias, original_name=column.name))
        return level

    def _type(self, column: JsonColumn) -> SqlType:
        from ..ddl.column_types import column_type, declared_collation

        if column.type is None:
            return SqlType("int", unsigned=True)
        environment, spec = self.compiler.environment, ColumnSpec(column.name, column.type)
        quiet: Any = StrictContext(environment.sql_mode)  # In place of a client, which a shared plan cannot warn.
        found = column_type(
            quiet, spec, declared_collation(quiet, spec, environment.collation) or environment.collation
        )
        return replace(found, name="datetime") if found.name == "timestamp" else found

    def _cell(self, column: JsonColumn, of_type: SqlType) -> Cell:
        if column.kind == "ORDINALITY":
            return lambda frame, tree, number: number
        path, convert = parse_path(column.path), _column_reader(of_type, column.name)
        if column.kind == "EXISTS":
            return lambda frame, tree, number: convert(frame, int(bool(find_all(tree, path))))

        def read_default(default: Expr) -> Evaluator:
            document = converted(as_text(default), lambda text, client: parse_argument(text, 1, "JSON_TABLE"))
            return lambda frame: None if (found := document(frame)) is None else convert(frame, found.tree)

        on_empty, on_error = (
            fallback(self.compiler, choice, column.name, read_default) for choice in (column.on_empty, column.on_error)
        )

        def cell(frame: Frame, tree: Tree, number: int) -> Value:
            if not (found := find_all(tree, path)):
                return on_empty(frame, SqlError(3665, f"Missing value for JSON_TABLE column '{column.name}'", "22035"))
            try:
                return convert(frame, found[0] if len(found) == 1 else found)
            except SqlError as error:
                return on_error(frame, error)

        return cell


def _column_reader(of_type: SqlType, name: str) -> Callable[[Frame, Tree], Value]:
    read = scalar_reader(of_type, name)

    def convert(frame: Frame, tree: Tree) -> Value:
        if isinstance(tree, dict | list) and of_type.kind is not Kind.JSON:
            raise SqlError(3666, f"Can't store an array or an object in the scalar JSON_TABLE column '{name}'")
        try:
            return read(tree, frame[CLIENT])
        except SqlError as error:
            if error.code in (1264, 1406):
                raise SqlError(3669, f"Value is out of range for JSON_TABLE's column '{name}'") from None
            raise

    return convert
