"""From syntax to closures, for every expression that needs no table.

The binder derives from `Compiler`: it handles names, parameters and subqueries, and passes the rest on. So
children are always compiled through `compile`, never directly.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Protocol

from ...errors import SqlError, unsupported
from ..ast import expressions as ast
from ..ast.base import Expression
from ..functions.registry import compile_call
from . import arithmetic, bits, branches, casts, comparison, literals, logic, membership
from .expr import Evaluator, Expr, Frame


class Environment(Protocol):
    """All of a session that a plan may depend on."""

    @property
    def database(self) -> str | None: ...

    @property
    def sql_mode(self) -> frozenset[str]: ...

    @property
    def collation(self) -> str: ...

    @property
    def div_precision_increment(self) -> int: ...


class Compiler(ABC):
    environment: Environment

    def compile(self, node: Expression) -> Expr:
        rule = _RULES.get(type(node))
        if rule is None:
            raise unsupported(f"{type(node).__name__} in this place")
        return rule(self, node)

    def operands(self, node: Expression) -> list[Expr]:
        """The items of a row value, with nested rows flattened, or the one scalar."""
        if isinstance(node, ast.RowValue):
            return [operand for item in node.items for operand in self.operands(item)]
        return [self.compile(node)]

    def list_items(self, node: ast.InList) -> list[list[Expr]]:
        """The operands of each item. One `ParameterRun` may stand for many items."""
        return [self.operands(item) for item in node.items]

    @abstractmethod
    def new_slot(self) -> int:
        """A slot of the frame, which is None at the start of each run."""

    @abstractmethod
    def mark_volatile(self) -> None:
        """The expression being compiled may give another value, or has an effect, each time."""

    @abstractmethod
    def describe(self, node: Expression, frame: Frame) -> str:
        """The expression as a message shows it. Called during a run, and only when there is an error."""

    @abstractmethod
    def at_start(self, check: Evaluator) -> None:
        """Call this before each run, even one that reads no row. It reads only parameters and slots of its own."""


def _compile_unary(compiler: Compiler, node: ast.Unary) -> Expr:
    operand = compiler.compile(node.operand)
    if node.operator == "-":
        return arithmetic.negate(compiler, node, operand)
    if node.operator == "~":
        return bits.invert(operand)
    return casts.cast_to_binary(operand)


def _compile_binary(compiler: Compiler, node: ast.Binary) -> Expr:
    left, right = compiler.compile(node.left), compiler.compile(node.right)
    if node.operator == "XOR":
        return logic.exclusive_or(left, right)
    if node.operator in bits.OPERATORS:
        return bits.combine(node.operator, left, right)
    return arithmetic.calculate(compiler, node, node.operator, left, right)


def _compile_row(compiler: Compiler, node: ast.RowValue) -> Expr:
    raise SqlError(1241, "Operand should contain 1 column(s)")


def _compile_like(compiler: Compiler, node: ast.Like) -> Expr:
    from ..functions.like import compile_like

    return compile_like(compiler, node)


def _compile_json_value(compiler: Compiler, node: ast.JsonValue) -> Expr:
    from ..functions.json_value import compile_json_value

    return compile_json_value(compiler, node)


_RULES: dict[type[Expression], Callable[[Compiler, Any], Expr]] = {
    ast.Literal: literals.compile_literal,
    ast.TemporalLiteral: literals.compile_temporal_literal,
    ast.Unary: _compile_unary,
    ast.Binary: _compile_binary,
    ast.Comparison: comparison.compile_comparison,
    ast.Between: comparison.compile_between,
    ast.InList: membership.compile_in_list,
    ast.And: logic.compile_and,
    ast.Or: logic.compile_or,
    ast.Not: logic.compile_not,
    ast.Is: logic.compile_is,
    ast.Case: branches.compile_case,
    ast.Cast: casts.compile_cast,
    ast.Collate: casts.compile_collate,
    ast.Call: compile_call,
    ast.RowValue: _compile_row,
    ast.Like: _compile_like,
    ast.JsonValue: _compile_json_value,
}
