"""Arithmetic. Integers stay integers, a DECIMAL makes the result exact, and anything else makes it a DOUBLE."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from ...errors import SqlError
from ...values import numbers
from ...values.aggregation import numeric_type
from ...values.numbers import EXACT, MAX_SCALE, WORKING_DIGITS, digits_of, int_range, rescale
from ...values.types import BIGINT, DOUBLE, NOT_FIXED, UNSIGNED_BIGINT, Kind, SqlType, Value, decimal
from ..ast.base import Expression
from ..functions.registry import null_if_any
from .coerce import Rounded, as_decimal, as_float, as_int
from .expr import CLIENT, PARAMETERS, Evaluator, Expr, Frame

if TYPE_CHECKING:
    from .compiler import Compiler

# A parameter's digits are unknown. Taking it for all 19 would turn FLOOR(n * 100 / 7) into a DECIMAL.
_PARAMETER_DIGITS = 4


def _truncated_quotient(a: int, b: int) -> int:
    return a // b if (a < 0) == (b < 0) else -(-a // b)


def _remainder(a: int, b: int) -> int:
    return a % abs(b) if a >= 0 else -(-a % abs(b))


_Operation = Callable[[Any, Any], Any]
_COMMON: dict[str, _Operation] = {"+": operator.add, "-": operator.sub, "*": operator.mul}
_ON_INTS: dict[str, _Operation] = {**_COMMON, "DIV": _truncated_quotient, "%": _remainder}
_ON_FLOATS: dict[str, _Operation] = {**_COMMON, "/": operator.truediv, "%": math.fmod}
_ON_DECIMALS: dict[str, _Operation] = {"+": EXACT.add, "-": EXACT.subtract, "*": EXACT.multiply, "%": EXACT.remainder}
_DIVISIONS = ("/", "DIV", "%")


def out_of_range(compiler: Compiler, node: Expression, result: SqlType, frame: Frame) -> SqlError:
    name = result.name.upper() + (" UNSIGNED" if result.unsigned else "")
    return SqlError(1690, f"{name} value is out of range in '{compiler.describe(node, frame)[:192]}'")


def operand_type(operand: Expr) -> SqlType:
    """The BIGINT, DECIMAL or DOUBLE that an operand counts as."""
    if operand.parameter is not None and operand.type == BIGINT:
        return SqlType("bigint", _PARAMETER_DIGITS)
    return numeric_type(operand.type)


def carried_digits(operand: Expr) -> int:
    return operand.digits if isinstance(operand, Rounded) else numeric_type(operand.type).scale


def decimal_expr(result: SqlType, evaluate: Evaluator, digits: int, nullable: bool) -> Expr:
    """For values with that many digits after the point, which may be more than the type shows."""
    if digits == result.scale:
        return Expr(result, evaluate, nullable)
    scale = result.scale
    shown = null_if_any(lambda value: rescale(value, scale), evaluate)
    return Rounded(result, shown, nullable, unrounded=evaluate, digits=digits)


def calculate(compiler: Compiler, node: Expression, symbol: str, left: Expr, right: Expr) -> Expr:
    calculation = _Calculation(compiler, node, symbol, left, right, operand_type(left), operand_type(right))
    kinds = {calculation.left_type.kind, calculation.right_type.kind}
    if symbol == "DIV" or (kinds == {Kind.INT} and symbol != "/"):
        return calculation.integer()
    return calculation.approximate() if Kind.FLOAT in kinds else calculation.exact()


@dataclass(slots=True)
class _Calculation:
    compiler: Compiler
    node: Expression
    symbol: str
    left: Expr
    right: Expr
    left_type: SqlType
    right_type: SqlType

    @property
    def nullable(self) -> bool:
        return self.left.nullable or self.right.nullable or self.symbol in _DIVISIONS

    def whole_digits(self) -> int:
        """How many digits the result can have before the point."""
        a, b = (digits_of(side) - side.scale for side in (self.left_type, self.right_type))
        if self.symbol in ("/", "DIV"):
            return a + self.right_type.scale
        return a + b if self.symbol == "*" else max(a, b) + (self.symbol != "%")

    def integer(self) -> Expr:
        unsigned = self.left_type.unsigned or (self.right_type.unsigned and self.symbol != "%")
        if self.symbol == "-" and "NO_UNSIGNED_SUBTRACTION" in self.compiler.environment.sql_mode:
            unsigned = False
        result = SqlType("bigint", min(max(self.whole_digits(), 1), 20), unsigned=unsigned)
        low, high = int_range(result)
        if not (self.left_type.kind is self.right_type.kind is Kind.INT):
            evaluate = self.checked(lambda a, b: int(EXACT.divide_int(a, b)), as_decimal, result, low, high)
        elif self.symbol in _COMMON and self.left.column and self.right.parameter is not None and self.plain_ints():
            evaluate = self.column_with_parameter(result, low, high)
        else:
            evaluate = self.checked(_ON_INTS[self.symbol], as_int, result, low, high)
        return Expr(result, evaluate, self.nullable)

    def plain_ints(self) -> bool:
        return self.left.type.kind is self.right.type.kind is Kind.INT

    def approximate(self) -> Expr:
        scale = max(self.left_type.scale, self.right_type.scale)
        if self.symbol == "/":
            scale += self.compiler.environment.div_precision_increment
        result = DOUBLE if scale >= NOT_FIXED else SqlType("double", 17 + scale, scale)
        evaluate = self.checked(_ON_FLOATS[self.symbol], as_float, result, -numbers.MAX_DOUBLE, numbers.MAX_DOUBLE)
        return Expr(result, evaluate, self.nullable)

    def exact(self) -> Expr:
        scales = self.left_type.scale, self.right_type.scale
        carried = carried_digits(self.left), carried_digits(self.right)
        if self.symbol == "/":
            increment = self.compiler.environment.div_precision_increment
            scale, digits = scales[0] + increment, numbers.quotient_digits(*carried, increment)
        elif self.symbol == "*":
            scale, digits = sum(scales), min(sum(carried), WORKING_DIGITS)
        else:
            scale, digits = max(scales), max(carried)
        scale = min(scale, MAX_SCALE)
        result = decimal(self.whole_digits() + scale, scale)
        most = numbers.largest_decimal(WORKING_DIGITS, 0)
        evaluate = self.checked(self.on_decimals(digits), as_decimal, result, most.copy_negate(), most)
        return decimal_expr(result, evaluate, digits, self.nullable)

    def on_decimals(self, digits: int) -> _Operation:
        if self.symbol == "/":
            return lambda a, b: numbers.divide(a, b, digits)
        apply = _ON_DECIMALS[self.symbol]
        return apply if self.symbol in "+-" else lambda a, b: rescale(apply(a, b), digits)

    def checked(
        self, apply: _Operation, read: Callable[[Expr], Evaluator], result: SqlType, low: Value, high: Value
    ) -> Evaluator:
        first, second = read(self.left), read(self.right)
        compiler, node, divides = self.compiler, self.node, self.symbol in _DIVISIONS

        def evaluate(frame: Frame) -> Value:
            a, b = first(frame), second(frame)
            if a is None or b is None:
                return None
            if divides and not b:
                if "ERROR_FOR_DIVISION_BY_ZERO" in frame[CLIENT].sql_mode:
                    frame[CLIENT].complain(1365, "Division by 0")
                return None
            if low <= (value := apply(a, b)) <= high:
                return value
            raise out_of_range(compiler, node, result, frame)

        return evaluate

    def column_with_parameter(self, result: SqlType, low: int, high: int) -> Evaluator:
        """`k + 1`, the commonest of all, without calls for its operands."""
        assert self.left.column
        slot, position = self.left.column
        index, apply, compiler, node = self.right.parameter, _COMMON[self.symbol], self.compiler, self.node

        def evaluate(frame: Frame) -> Value:
            a, b = frame[slot][position], frame[PARAMETERS][index]
            if a is None or b is None:
                return None
            if low <= (value := apply(a, b)) <= high:
                return value
            raise out_of_range(compiler, node, result, frame)

        return evaluate


def checked_int(compiler: Compiler, node: Expression, result: SqlType, evaluate: Evaluator) -> Evaluator:
    return _within(compiler, node, result, evaluate, *int_range(result))


def checked_float(compiler: Compiler, node: Expression, evaluate: Evaluator) -> Evaluator:
    return _within(compiler, node, DOUBLE, evaluate, -numbers.MAX_DOUBLE, numbers.MAX_DOUBLE)


def _within(
    compiler: Compiler, node: Expression, result: SqlType, evaluate: Evaluator, low: float, high: float
) -> Evaluator:
    def checked(frame: Frame) -> Value:
        if (value := evaluate(frame)) is None or low <= value <= high:
            return value
        raise out_of_range(compiler, node, result, frame)

    return checked


def negate(compiler: Compiler, node: Expression, operand: Expr) -> Expr:
    source = operand_type(operand)
    if source.kind is Kind.FLOAT:
        return Expr(source, null_if_any(operator.neg, as_float(operand)), operand.nullable)
    if source.kind is Kind.INT and not _is_huge_literal(operand):
        result = replace(source, unsigned=False)
        evaluate = checked_int(compiler, node, result, null_if_any(operator.neg, as_int(operand)))
        return Expr(result, evaluate, operand.nullable)
    evaluate = null_if_any(_negated, as_decimal(operand))
    return decimal_expr(decimal(digits_of(source), source.scale), evaluate, carried_digits(operand), operand.nullable)


def _negated(value: Decimal) -> Decimal:
    return value.copy_negate() if value else value


def _is_huge_literal(operand: Expr) -> bool:
    """Whether it is a constant whose negative needs a DECIMAL."""
    if operand.peek is None or (operand.type.name, operand.type.unsigned) != (UNSIGNED_BIGINT.name, True):
        return False
    return bool((operand.peek() or 0) > -numbers.MIN_SIGNED)
