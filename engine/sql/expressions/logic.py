"""Three-valued logic. A truth value is the int 1 or 0, or NULL; never a Python bool, which prints differently."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...values.types import BOOLEAN, Kind, Value
from ..ast import expressions as ast
from .coerce import as_float, unrounded
from .expr import Evaluator, Expr, Frame

if TYPE_CHECKING:
    from .compiler import Compiler

_TRUE_IF_NOT_ZERO = {Kind.INT, Kind.DECIMAL, Kind.FLOAT, Kind.BIT, Kind.YEAR, Kind.DATE, Kind.DATETIME, Kind.TIME}


def condition(expr: Expr) -> Evaluator:
    """Gives None for unknown, and else something that Python finds true exactly when SQL does."""
    return unrounded(expr) if expr.type.kind in _TRUE_IF_NOT_ZERO else as_float(expr)


def compile_and(compiler: Compiler, node: ast.And) -> Expr:
    operands = [compiler.compile(operand) for operand in node.operands]
    tests = [condition(operand) for operand in operands]

    def evaluate(frame: Frame) -> Value:
        result: int | None = 1
        for test in tests:
            if not (value := test(frame)):
                if value is not None:
                    return 0
                result = None
        return result

    return Expr(BOOLEAN, evaluate, any(operand.nullable for operand in operands))


def compile_or(compiler: Compiler, node: ast.Or) -> Expr:
    operands = [compiler.compile(operand) for operand in node.operands]
    tests = [condition(operand) for operand in operands]

    def evaluate(frame: Frame) -> Value:
        result: int | None = 0
        for test in tests:
            if value := test(frame):
                return 1
            if value is None:
                result = None
        return result

    return Expr(BOOLEAN, evaluate, any(operand.nullable for operand in operands))


def compile_not(compiler: Compiler, node: ast.Not) -> Expr:
    operand = compiler.compile(node.operand)
    test = condition(operand)
    return Expr(BOOLEAN, lambda frame: None if (value := test(frame)) is None else 0 if value else 1, operand.nullable)


def exclusive_or(left: Expr, right: Expr) -> Expr:
    first, second = condition(left), condition(right)

    def evaluate(frame: Frame) -> Value:
        if (a := first(frame)) is None or (b := second(frame)) is None:
            return None
        return 1 if bool(a) != bool(b) else 0

    return Expr(BOOLEAN, evaluate, left.nullable or right.nullable)


def compile_is(compiler: Compiler, node: ast.Is) -> Expr:
    operand = compiler.compile(node.operand)
    if node.value is None:
        return is_null(operand)
    test = condition(operand)
    if node.value:
        return Expr(BOOLEAN, lambda frame: 1 if test(frame) else 0, False)
    return Expr(BOOLEAN, lambda frame: 0 if (value := test(frame)) or value is None else 1, False)


def is_null(operand: Expr) -> Expr:
    evaluate = operand.evaluate
    return Expr(BOOLEAN, lambda frame: 1 if evaluate(frame) is None else 0, False)
