"""Bit operators: on unsigned 64-bit integers, or byte by byte on binary strings."""

from __future__ import annotations

import operator
from collections.abc import Callable

from ...errors import SqlError
from ...values.numbers import MAX_UNSIGNED
from ...values.types import UNSIGNED_BIGINT, Kind, varbinary
from ..functions.registry import null_if_any
from .coerce import as_int
from .expr import Expr

_LOGICAL = {"&": operator.and_, "|": operator.or_, "^": operator.xor}
_SHIFTS = {"<<": operator.lshift, ">>": operator.rshift}
OPERATORS = {*_LOGICAL, *_SHIFTS}


def is_byte_string(operand: Expr) -> bool:
    return operand.type.kind is Kind.BINARY and not operand.type.hex_literal


def invert(operand: Expr) -> Expr:
    if is_byte_string(operand):
        evaluate = null_if_any(lambda data: bytes(byte ^ 255 for byte in data), operand.evaluate)
        return Expr(varbinary(operand.type.length), evaluate, operand.nullable)
    return Expr(UNSIGNED_BIGINT, null_if_any(lambda a: ~a & MAX_UNSIGNED, as_int(operand)), operand.nullable)


def combine(symbol: str, left: Expr, right: Expr) -> Expr:
    if symbol in _SHIFTS:
        return _shift(_SHIFTS[symbol], left, right)
    apply = _LOGICAL[symbol]
    nullable = left.nullable or right.nullable
    both_binary = left.type.kind is right.type.kind is Kind.BINARY
    if not (both_binary and (is_byte_string(left) or is_byte_string(right))):
        evaluate = null_if_any(lambda a, b: apply(a, b) & MAX_UNSIGNED, as_int(left), as_int(right))
        return Expr(UNSIGNED_BIGINT, evaluate, nullable)

    def on_bytes(a: bytes, b: bytes) -> bytes:
        if len(a) != len(b):
            raise SqlError(3513, "Binary operands of bitwise operators must be of equal length")
        return int.to_bytes(apply(int.from_bytes(a), int.from_bytes(b)), len(a))

    result = varbinary(max(left.type.length, right.type.length))
    return Expr(result, null_if_any(on_bytes, left.evaluate, right.evaluate), nullable)


def _shift(apply: Callable[[int, int], int], left: Expr, right: Expr) -> Expr:
    def within(width: int, value: int, count: int) -> int:
        mask = (1 << width) - 1
        return apply(value & mask, count) & mask if 0 <= count < width else 0

    def on_bytes(data: bytes, count: int) -> bytes:
        return within(8 * len(data), int.from_bytes(data), count).to_bytes(len(data))

    nullable = left.nullable or right.nullable
    if is_byte_string(left):
        return Expr(varbinary(left.type.length), null_if_any(on_bytes, left.evaluate, as_int(right)), nullable)
    return Expr(UNSIGNED_BIGINT, null_if_any(lambda a, b: within(64, a, b), as_int(left), as_int(right)), nullable)
