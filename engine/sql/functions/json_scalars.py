"""A part of a document as a value of a given SQL type, for JSON_VALUE and JSON_TABLE."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, tzinfo
from typing import TYPE_CHECKING

from ...errors import SqlError
from ...values.context import Context, Converter
from ...values.json import Json, json_to_decimal, json_to_float, json_to_int
from ...values.json_tree import Tree
from ...values.store import literal_storer
from ...values.types import Kind, SqlType, Value
from ..ast.base import Expression
from ..expressions.expr import Evaluator, Expr, Frame

if TYPE_CHECKING:
    from ..expressions.compiler import Compiler

_TO_NUMBER = {Kind.INT: json_to_int, Kind.DECIMAL: json_to_decimal, Kind.FLOAT: json_to_float}


@dataclass(slots=True)
class StrictContext:
    """Makes an error of every loss, whatever the session's mode, so that ON ERROR can decide about it."""

    sql_mode: frozenset[str]
    time_zone: tzinfo = UTC
    now: float = 0.0
    row_number: int = 1
    strict: bool = True

    def warn(self, code: int, message: str, level: str = "Warning") -> None:
        """Rounding is no loss."""

    def complain(self, code: int, message: str) -> None:
        raise SqlError(code, message)


def strictly(context: Context) -> Context:
    return StrictContext(context.sql_mode, context.time_zone, context.now)


def scalar_reader(target: SqlType, name: str) -> Converter:
    """From a tree. JSON's null is NULL, unless JSON is wanted. Raises if the value does not fit."""
    if target.kind is Kind.JSON:
        return lambda tree, context: Json(tree)
    store = literal_storer(target, name)
    to_number = _TO_NUMBER[target.kind](name) if target.kind in _TO_NUMBER else None

    def read(tree: Tree, context: Context) -> Value:
        if tree is None:
            return None
        strict = strictly(context)
        return store(to_number(Json(tree), strict) if to_number else Json(tree).unquoted, strict)

    return read


def fallback(
    compiler: Compiler, choice: str | Expression, name: str, read_default: Callable[[Expr], Evaluator]
) -> Callable[[Frame, SqlError], Value]:
    """What ON EMPTY or ON ERROR asks for. A default that does not fit is an error even if no row needs it."""

    def give_up(frame: Frame, error: SqlError) -> None:
        if choice == "ERROR":
            raise error

    if isinstance(choice, str):
        return give_up
    read = read_default(compiler.compile(choice))

    def default(frame: Frame) -> Value:
        try:
            return read(frame)
        except SqlError as error:
            raise error if error.code == 3141 else SqlError(1067, f"Invalid default value for '{name}'") from None

    compiler.at_start(default)
    return lambda frame, error: default(frame)
