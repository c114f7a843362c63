"""Comparisons of scalars and of rows, and BETWEEN."""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ...errors import SqlError
from ...values.aggregation import NUMBERS, STRINGS, TEMPORAL
from ...values.collations import merge
from ...values.comparands import Pair, collation_key, comparands, in_terms_of, unchanged
from ...values.types import BOOLEAN, DOUBLE, LONGTEXT, Kind, SqlType, Value
from ..ast import expressions as ast
from .coerce import as_type, converted, once, unrounded
from .expr import CLIENT, PARAMETERS, Evaluator, Expr, Frame

if TYPE_CHECKING:
    from .compiler import Compiler

Test = Callable[[Any, Any], Any]

_TESTS: dict[str, Test] = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_JSON_TEXT = replace(LONGTEXT, collation="utf8mb4_bin")


def key_converters(left: Expr, right: Expr, operation: str, checked: bool = False) -> Pair:
    """What turns each side's value into its key. With `checked`, a constant that is no valid date is an error."""
    if left.column and right.fixed and (adapt := in_terms_of(left.type, right.type, checked, left.name)):
        return None, None if adapt is unchanged else adapt
    if right.column and left.fixed and (adapt := in_terms_of(right.type, left.type, checked, right.name)):
        return None if adapt is unchanged else adapt, None
    constant = checked and left.fixed, checked and right.fixed
    name = left.name if left.type.kind in TEMPORAL else right.name
    return comparands(left.type, right.type, operation, constant, name)


def comparison_keys(left: Expr, right: Expr, operation: str) -> tuple[Evaluator, Evaluator]:
    """For each side a hashable, ordered key, or None for NULL."""
    first, second = key_converters(left, right, operation)
    return converted(unrounded(left), first), converted(unrounded(right), second)


def cached_keys(compiler: Compiler, left: Expr, right: Expr, operation: str) -> tuple[Evaluator, Evaluator]:
    """The same, but a side that is fixed is worked out once in a run."""

    def key(side: Expr, other: Expr, converter: Any) -> Evaluator:
        evaluate = converted(unrounded(side), converter)
        literal = side.parameter is not None or side.peek is not None
        if not side.fixed or (converter is None and side.parameter is not None):
            return evaluate
        evaluate = once(compiler, evaluate)
        if literal and side.type.kind in STRINGS and other.type.kind in TEMPORAL:
            compiler.at_start(evaluate)
        return evaluate

    first, second = key_converters(left, right, operation, checked=operation in _TESTS or operation == "<=>")
    return key(left, right, first), key(right, left, second)


def same_width(left: list[Expr], right: list[Expr]) -> None:
    if len(left) != len(right):
        raise SqlError(1241, f"Operand should contain {len(left)} column(s)")


def without_json(operand: Expr, other: SqlType) -> Expr:
    """BETWEEN, CASE and GREATEST do not compare as JSON: they take it as a number beside one, and else as text."""
    if operand.type.kind is not Kind.JSON:
        return operand
    return _retyped(operand, DOUBLE if other.kind in NUMBERS else _JSON_TEXT)


def _retyped(operand: Expr, target: SqlType) -> Expr:
    return Expr(target, as_type(operand, target), operand.nullable, operand.slots, operand.volatile)


def compile_comparison(compiler: Compiler, node: ast.Comparison) -> Expr:
    left, right = compiler.operands(node.left), compiler.operands(node.right)
    same_width(left, right)
    symbol = node.operator
    nullable = symbol != "<=>" and any(operand.nullable for operand in (*left, *right))
    if len(left) == 1 and symbol != "<=>":
        return Expr(BOOLEAN, _compare_scalars(compiler, symbol, left[0], right[0]), nullable)
    pairs = [cached_keys(compiler, a, b, symbol) for a, b in zip(left, right, strict=True)]
    return Expr(BOOLEAN, compare_rows(symbol, pairs), nullable)


def _compare_scalars(compiler: Compiler, symbol: str, left: Expr, right: Expr) -> Evaluator:
    test = _TESTS[symbol]
    if left.column and right.parameter is not None:
        if left.type.kind is right.type.kind is Kind.INT:
            return _column_with_parameter(test, left.column, right.parameter)
        if symbol == "=" and left.type.kind is right.type.kind is Kind.STRING:
            return _same_text_or(_compare(test, *cached_keys(compiler, left, right, symbol)), left, right)
    return _compare(test, *cached_keys(compiler, left, right, symbol))


def _compare(test: Test, first: Evaluator, second: Evaluator) -> Evaluator:
    def evaluate(frame: Frame) -> Value:
        if (a := first(frame)) is None or (b := second(frame)) is None:
            return None
        return 1 if test(a, b) else 0

    return evaluate


def _column_with_parameter(test: Test, column: tuple[int, int], index: int) -> Evaluator:
    slot, position = column

    def evaluate(frame: Frame) -> Value:
        if (a := frame[slot][position]) is None or (b := frame[PARAMETERS][index]) is None:
            return None
        return 1 if test(a, b) else 0

    return evaluate


def _same_text_or(compare: Evaluator, column: Expr, parameter: Expr) -> Evaluator:
    """The same text is equal in every collation, so a row that an index found needs no key."""
    assert column.column
    (slot, position), index = column.column, parameter.parameter

    def evaluate(frame: Frame) -> Value:
        if (text := frame[slot][position]) is None:
            return None
        return 1 if text == frame[PARAMETERS][index] else compare(frame)

    return evaluate


def compare_rows(symbol: str, pairs: list[tuple[Evaluator, Evaluator]]) -> Evaluator:
    """The first pair that differs decides. An order is unknown from the first NULL on; equality may yet fail."""
    if symbol == "<=>":
        return lambda frame: 1 if all(first(frame) == second(frame) for first, second in pairs) else 0
    test, ordered = _TESTS[symbol], symbol not in ("=", "<>")
    when_equal = int(test(0, 0))

    def evaluate(frame: Frame) -> Value:
        result: int | None = when_equal
        for first, second in pairs:
            if (a := first(frame)) is None or (b := second(frame)) is None:
                if ordered:
                    return None
                result = None
            elif a != b:
                return 1 if test(a, b) else 0
        return result

    return evaluate


def compile_between(compiler: Compiler, node: ast.Between) -> Expr:
    operands = _on_one_basis([compiler.compile(each) for each in (node.operand, node.low, node.high)])
    operand, low, high = operands
    if all(each.type.kind in STRINGS for each in operands):
        name = merge([each.type for each in operands], "between")[0]
        to_low = to_high = collation_key(operand.type, name)
        low_key, high_key = collation_key(low.type, name), collation_key(high.type, name)
    else:
        to_low, low_key = key_converters(operand, low, "between")
        to_high, high_key = key_converters(operand, high, "between")
    subject, least, most = unrounded(operand), _bound(compiler, low, low_key), _bound(compiler, high, high_key)
    shared = to_low is to_high or (low.type == high.type and low.fixed == high.fixed)

    def evaluate(frame: Frame) -> Value:
        if (value := subject(frame)) is None:
            return None
        first = value if to_low is None else to_low(value, frame[CLIENT])
        second = first if shared else value if to_high is None else to_high(value, frame[CLIENT])
        a, b = least(frame), most(frame)
        if first is None or second is None:
            return None
        if (a is not None and first < a) or (b is not None and second > b):
            return 0
        return None if a is None or b is None else 1

    return Expr(BOOLEAN, evaluate, any(each.nullable for each in operands))


def _bound(compiler: Compiler, bound: Expr, converter: Any) -> Evaluator:
    evaluate = converted(unrounded(bound), converter)
    return once(compiler, evaluate) if bound.fixed and (converter or bound.parameter is None) else evaluate


def _on_one_basis(operands: list[Expr]) -> list[Expr]:
    """Among three operands, one number makes the others numbers too."""
    number = next((each.type for each in operands if each.type.kind in NUMBERS), None)
    operands = [without_json(each, number or LONGTEXT) for each in operands]
    subject = operands[0]
    if number and subject.type.kind in STRINGS and not any(each.type.kind in TEMPORAL for each in operands):
        return [_retyped(subject, DOUBLE), *operands[1:]]
    return operands
