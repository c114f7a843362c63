"""An expression's value as another type. Each function returns an evaluator, and NULL stays NULL."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ...values import convert
from ...values.context import Converter
from ...values.keys import sort_key
from ...values.types import SqlType, Value
from .expr import CLIENT, Evaluator, Expr, Frame

if TYPE_CHECKING:
    from .compiler import Compiler


@dataclass(slots=True, eq=False)
class Rounded(Expr):
    """A DECIMAL with more digits than it shows, such as 1/3. Arithmetic and comparisons see them all."""

    unrounded: Evaluator = field(kw_only=True)
    digits: int = field(kw_only=True)  # After the point, in the unrounded value.


def constant(value: Value, of_type: SqlType) -> Expr:
    return Expr(of_type, lambda frame: value, value is None, peek=lambda: value)


def converted(evaluate: Evaluator, converter: Converter | None) -> Evaluator:
    if converter is None:
        return evaluate
    return lambda frame: None if (value := evaluate(frame)) is None else converter(value, frame[CLIENT])


def once(compiler: Compiler, evaluate: Evaluator) -> Evaluator:
    """Evaluate at the first use in a run, and remember the value for the rest of it."""
    slot = compiler.new_slot()

    def remembered(frame: Frame) -> Value:
        if (box := frame[slot]) is None:
            box = frame[slot] = (evaluate(frame),)
        return box[0]

    return remembered


def unrounded(expr: Expr) -> Evaluator:
    return expr.unrounded if isinstance(expr, Rounded) else expr.evaluate


def as_int(expr: Expr) -> Evaluator:
    return converted(unrounded(expr), convert.to_int(expr.type))


def as_decimal(expr: Expr) -> Evaluator:
    """With the hidden digits of a quotient, so perhaps more than the type's scale."""
    return converted(unrounded(expr), convert.to_decimal(expr.type))


def as_float(expr: Expr) -> Evaluator:
    return converted(unrounded(expr), convert.to_float(expr.type))


def as_text(expr: Expr) -> Evaluator:
    return converted(expr.evaluate, convert.to_text(expr.type))


def as_bytes(expr: Expr) -> Evaluator:
    return converted(expr.evaluate, convert.to_bytes(expr.type))


def as_type(expr: Expr, target: SqlType) -> Evaluator:
    return converted(expr.evaluate, convert.converter(expr.type, target))


def keyed(evaluate: Evaluator, of_type: SqlType) -> Evaluator:
    key = sort_key(of_type)
    if key is None:
        return evaluate
    return lambda frame: None if (value := evaluate(frame)) is None else key(value)


def key_of(expr: Expr) -> Evaluator:
    """What ORDER BY, GROUP BY and DISTINCT go by."""
    return keyed(expr.evaluate, expr.type)
