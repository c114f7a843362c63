"""The table of scalar functions, and what their builders share.

A builder runs once for each plan. It settles the result's type and returns a closure:

    @function("reverse", arity=1)
    def reverse(call: Call) -> Expr:
        return call.strict(call.args[0].type, lambda text: text[::-1], as_text(call.args[0]))
"""

from __future__ import annotations

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from operator import itemgetter
from typing import TYPE_CHECKING, Any

from ...errors import SqlError, unsupported
from ...values.types import SqlType, Value
from ..ast import expressions as ast
from ..expressions.expr import CLIENT, Evaluator, Expr, Frame

if TYPE_CHECKING:
    from ..expressions.compiler import Compiler, Environment


@dataclass(slots=True)
class Call:
    """One use of a function, its arguments compiled."""

    name: str
    args: list[Expr]
    keyword: str | None
    compiler: Compiler
    node: ast.Call

    @property
    def environment(self) -> Environment:
        return self.compiler.environment

    @property
    def nullable(self) -> bool:
        """Whether some argument can be NULL."""
        return any(argument.nullable for argument in self.args)

    def strict(
        self, result: SqlType, compute: Callable[..., Value], *operands: Evaluator, nullable: bool = False
    ) -> Expr:
        """`compute(*values)`, or NULL if any operand is. Say `nullable` if `compute` can return None."""
        return Expr(result, null_if_any(compute, *operands), nullable or self.nullable)

    def strict_with_client(
        self, result: SqlType, compute: Callable[..., Value], *operands: Evaluator, nullable: bool = False
    ) -> Expr:
        """The same with `compute(client, *values)`, for warnings, the time zone and the like."""
        return self.strict(result, compute, itemgetter(CLIENT), *operands, nullable=nullable)

    def wrong_arguments(self) -> SqlError:
        return SqlError(1210, f"Incorrect arguments to {self.name}")

    def wrong_count(self) -> SqlError:
        return _wrong_count(self.name)


Builder = Callable[[Call], Expr]
Arity = tuple[int, int | None]

_FUNCTIONS: dict[str, tuple[Builder, Arity]] = {}
# Modules are imported until a name is found: those that begin like this first, in this order.
_COMMON_FAMILIES = ("control", "information", "numeric", "strings", "time", "json")


def function(*names: str, arity: int | Arity) -> Callable[[Builder], Builder]:
    """Register a builder. `arity` is a count, or the least and the most, where None is no limit."""

    def register(builder: Builder) -> Builder:
        for name in names:
            _FUNCTIONS[name] = builder, (arity, arity) if isinstance(arity, int) else arity
        return builder

    return register


def null_if_any(compute: Callable[..., Value], *operands: Evaluator) -> Evaluator:
    """An evaluator of `compute(*values)` that stops at the first NULL."""
    if len(operands) == 1:
        (only,) = operands
        return lambda frame: None if (a := only(frame)) is None else compute(a)
    if len(operands) == 2:
        first, second = operands
        return lambda frame: None if (a := first(frame)) is None or (b := second(frame)) is None else compute(a, b)

    def evaluate(frame: Frame) -> Value:
        values: list[Any] = []
        for operand in operands:
            if (value := operand(frame)) is None:
                return None
            values.append(value)
        return compute(*values)

    return evaluate


def compile_call(compiler: Compiler, node: ast.Call) -> Expr:
    found = None if node.database is not None else _find(node.name)
    if found is None:
        raise _missing(node, compiler.environment.database)
    builder, (least, most) = found
    count = len(node.arguments)
    if count < least or (most is not None and count > most):
        raise _wrong_count(node.name)
    arguments = [compiler.compile(argument) for argument in node.arguments]
    return builder(Call(node.name, arguments, node.keyword, compiler, node))


def _find(name: str) -> tuple[Builder, Arity] | None:
    if name not in _FUNCTIONS:
        for module in _modules():
            importlib.import_module(f".{module}", __package__)
            if name in _FUNCTIONS:
                break
    return _FUNCTIONS.get(name)


@cache
def _modules() -> list[str]:
    import pkgutil

    def rank(module: str) -> int:
        return next((at for at, family in enumerate(_COMMON_FAMILIES) if module.startswith(family)), len(found))

    found = [module.name for module in pkgutil.iter_modules(importlib.import_module(__package__).__path__)]
    return sorted(found, key=rank)


def _as_written(name: str) -> str:
    return name.written if isinstance(name, ast.FunctionName) else name


def _wrong_count(name: str) -> SqlError:
    return SqlError(1582, f"Incorrect parameter count in the call to native function '{_as_written(name)}'")


def _missing(node: ast.Call, current_database: str | None) -> SqlError:
    from .native import is_native

    if node.database is None and is_native(node.name):
        return unsupported(f"the function {node.name.upper()}")
    database = node.database or current_database
    if not database:
        return SqlError(1046, "No database selected")
    message = f"FUNCTION {database}.{_as_written(node.name)} does not exist"
    if node.database == ast.CURRENT_DATABASE:  # A space came between a keyword and its parenthesis.
        return SqlError(
            1630, f"{message}. Check the 'Function Name Parsing and Resolution' section in the Reference Manual"
        )
    return SqlError(1305, message)
