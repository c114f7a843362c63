"""Functions of doubles: powers, logarithms, trigonometry and RAND."""

from __future__ import annotations

import math
import random
from collections.abc import Callable

from ...values.context import Context
from ...values.types import DOUBLE, SqlType, Value
from ..expressions.arithmetic import checked_float
from ..expressions.coerce import as_float, as_int, constant
from ..expressions.expr import Expr, Frame
from .registry import Call, function, null_if_any

_BOUNDED: dict[str, Callable[..., float | None]] = {
    "acos": lambda x: math.acos(x) if -1 <= x <= 1 else None,
    "asin": lambda x: math.asin(x) if -1 <= x <= 1 else None,
    "cos": math.cos,
    "radians": lambda x: x * (math.pi / 180),
    "sin": math.sin,
    "sqrt": lambda x: math.sqrt(x) if x >= 0 else None,
    "tan": math.tan,
}
_UNBOUNDED: dict[str, Callable[..., float]] = {
    "cot": lambda x: 1 / math.tan(x),
    "degrees": lambda x: x * (180 / math.pi),
    "exp": math.exp,
    "pow": math.pow,
    "power": math.pow,
}
_LOGARITHMS = {"ln": math.log, "log": math.log, "log2": math.log2, "log10": math.log10}
_GENERATOR = random.Random()  # Not the module's own, whose sequence the host program may have seeded.


@function("pi", arity=0)
def pi(call: Call) -> Expr:
    return constant(math.pi, SqlType("double", 8, 6))


@function(*_BOUNDED, arity=1)
def bounded(call: Call) -> Expr:
    return call.strict(DOUBLE, _BOUNDED[call.name], as_float(call.args[0]), nullable=True)


@function("atan", "atan2", arity=(1, 2))
def arc_tangent(call: Call) -> Expr:
    compute = math.atan if len(call.args) == 1 else math.atan2
    return call.strict(DOUBLE, compute, *map(as_float, call.args), nullable=True)


@function("cot", "degrees", "exp", arity=1)
@function("pow", "power", arity=2)
def unbounded(call: Call) -> Expr:
    compute = _UNBOUNDED[call.name]

    def or_infinity(*values: float) -> float:
        try:
            return compute(*values)
        except (ArithmeticError, ValueError):
            return math.inf

    return Expr(DOUBLE, checked_float(call.compiler, call.node, null_if_any(or_infinity, *map(as_float, call.args))))


@function("ln", "log2", "log10", arity=1)
@function("log", arity=(1, 2))
def logarithm(call: Call) -> Expr:
    log = _LOGARITHMS[call.name]

    def compute(context: Context, *values: float) -> float | None:
        *base, value = values
        if min(values) <= 0 or base == [1]:
            context.complain(3020, "Invalid argument for logarithm")
            return None
        return log(value) / log(base[0]) if base else log(value)

    return call.strict_with_client(DOUBLE, compute, *map(as_float, call.args), nullable=True)


class _Sequence:
    """The generator behind RAND(seed). People rely on its numbers, to page through a shuffled table."""

    MODULUS = 2**30 - 1

    def __init__(self, seed: int) -> None:
        self._first = (seed * 0x10001 + 55555555) % 2**32 % self.MODULUS
        self._second = seed * 0x10000001 % 2**32 % self.MODULUS

    def draw(self) -> float:
        self._first = (self._first * 3 + self._second) % self.MODULUS
        self._second = (self._first + self._second + 33) % self.MODULUS
        return self._first / self.MODULUS


@function("rand", arity=(0, 1))
def rand(call: Call) -> Expr:
    call.compiler.mark_volatile()
    if not call.args:
        return Expr(DOUBLE, lambda frame: _GENERATOR.random(), False)
    seed, seeded_once, slot = as_int(call.args[0]), call.args[0].fixed, call.compiler.new_slot()

    def evaluate(frame: Frame) -> Value:
        if frame[slot] is None or not seeded_once:
            frame[slot] = _Sequence(seed(frame) or 0)
        return frame[slot].draw()

    return Expr(DOUBLE, evaluate, False)
