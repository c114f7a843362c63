"""Functions that keep a number's type: signs, rounding and remainders."""

from __future__ import annotations

import math
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_DOWN, ROUND_FLOOR, ROUND_HALF_UP, Decimal

from ...values import numbers
from ...values.numbers import MAX_SCALE, MAX_UNSIGNED, WORKING_DIGITS, rescale
from ...values.types import BIGINT, DOUBLE, Kind, SqlType, decimal
from ..expressions import arithmetic
from ..expressions.arithmetic import carried_digits, checked_int, decimal_expr, operand_type
from ..expressions.bits import is_byte_string
from ..expressions.coerce import as_decimal, as_float, as_int, constant
from ..expressions.expr import Expr
from .registry import Call, function, null_if_any

_SURELY_A_BIGINT = 18  # Digits.


@function("abs", arity=1)
def absolute(call: Call) -> Expr:
    (number,) = call.args
    result = operand_type(number)
    if result.kind is Kind.FLOAT:
        return call.strict(result, abs, as_float(number))
    if result.kind is Kind.DECIMAL:
        evaluate = null_if_any(Decimal.copy_abs, as_decimal(number))
        return decimal_expr(result, evaluate, carried_digits(number), call.nullable)
    return Expr(result, checked_int(call.compiler, call.node, result, null_if_any(abs, as_int(number))), call.nullable)


@function("sign", arity=1)
def sign(call: Call) -> Expr:
    return call.strict(replace(BIGINT, length=1), lambda value: (value > 0) - (value < 0), as_float(call.args[0]))


@function("mod", arity=2)
def remainder(call: Call) -> Expr:
    return arithmetic.calculate(call.compiler, call.node, "%", *call.args)


@function("bit_count", arity=1)
def bit_count(call: Call) -> Expr:
    (argument,) = call.args
    if is_byte_string(argument):
        return call.strict(BIGINT, lambda data: int.from_bytes(data).bit_count(), argument.evaluate)
    return call.strict(BIGINT, lambda value: (value & MAX_UNSIGNED).bit_count(), as_int(argument))


@function("floor", "ceil", "ceiling", arity=1)
def to_whole(call: Call) -> Expr:
    (number,) = call.args
    source = operand_type(number)
    down = call.name == "floor"
    if source.kind is Kind.INT:
        return Expr(source, as_int(number), call.nullable)
    if source.kind is Kind.FLOAT:
        step = math.floor if down else math.ceil
        return call.strict(DOUBLE, lambda value: math.copysign(step(value), value), as_float(number))
    rounding = ROUND_FLOOR if down else ROUND_CEILING
    digits = source.length - source.scale + bool(source.scale)
    read = as_decimal(number)
    if digits > _SURELY_A_BIGINT:
        return call.strict(decimal(digits, 0), lambda value: rescale(value, 0, rounding), read)
    return call.strict(SqlType("bigint", digits), lambda value: int(rescale(value, 0, rounding)), read)


@function("truncate", arity=2)
@function("round", arity=(1, 2))
def round_or_truncate(call: Call) -> Expr:
    number = call.args[0]
    places = call.args[1] if len(call.args) > 1 else constant(0, BIGINT)
    source, cuts = operand_type(number), call.name == "truncate"
    rounding = ROUND_DOWN if cuts else ROUND_HALF_UP
    if source.kind is Kind.FLOAT:
        evaluate = null_if_any(lambda value, to: numbers.round_float(value, to, cuts), as_float(number), as_int(places))
        return Expr(DOUBLE, arithmetic.checked_float(call.compiler, call.node, evaluate), call.nullable)
    if source.kind is Kind.INT:

        def whole(value: int, to: int) -> int:
            return value if to >= 0 else int(_round_exact(Decimal(value), to, rounding))

        evaluate = null_if_any(whole, as_int(number), as_int(places))
        return Expr(source, checked_int(call.compiler, call.node, source, evaluate), call.nullable)
    scale = _result_scale(source, places, cuts)
    result = decimal(source.length - source.scale + scale + (not cuts), scale)

    def exact(value: Decimal, to: int) -> Decimal:
        return rescale(_round_exact(value, min(to, scale), rounding), scale)

    return call.strict(result, exact, as_decimal(number), as_int(places))


def _round_exact(value: Decimal, places: int, rounding: str) -> Decimal:
    return rescale(value, max(places, -WORKING_DIGITS), rounding)


def _result_scale(source: SqlType, places: Expr, cuts: bool) -> int:
    """A constant number of places decides the scale, which never grows."""
    wanted = places.peek() if places.peek else None
    if isinstance(wanted, str):
        wanted = numbers.read_int(wanted)[0] or 0
    if not isinstance(wanted, int | float | Decimal):
        return source.scale
    whole = numbers.round_to_int(wanted) if isinstance(wanted, Decimal) else round(wanted)
    return max(0, min(whole, source.scale, MAX_SCALE))
