"""Costly expressions count their work and their memory, so that a few rows of them cannot hold up the server."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from ...system.large_values import LARGE
from ...values.types import Kind, SqlType, Value
from ..expressions.coerce import Rounded
from ..expressions.expr import CLIENT, Evaluator, Expr, Frame

if TYPE_CHECKING:
    from ...system.client import Client

STRIDE = 256  # Of the nodes that are evaluated for each row, one in so many counts the work of all.
ROWS_PER_STRIDE = 32

_BYTES_PER_ROW = 256
_LONGEST_PLAIN_COLUMN = 65535


def may_be_large(of_type: SqlType) -> bool:
    return of_type.name == "json" or (of_type.length >= LARGE and of_type.kind in (Kind.STRING, Kind.BINARY))


def count_work(expr: Expr, rows: int) -> None:
    """Each evaluation counts as the reading of so many rows."""

    def ticking(compute: Evaluator) -> Evaluator:
        def evaluate(frame: Frame) -> Value:
            frame[CLIENT].tick(rows)
            return compute(frame)

        return evaluate

    expr.evaluate = ticking(expr.evaluate)
    if isinstance(expr, Rounded):
        expr.unrounded = ticking(expr.unrounded)


def count_result(expr: Expr) -> None:
    """For an expression that makes new values."""
    if not may_be_large(expr.type):
        return
    make, is_document = expr.evaluate, expr.type.kind is Kind.JSON

    def evaluate(frame: Frame) -> Value:
        value = make(frame)
        if value and (size := value.footprint if is_document else len(value)) >= LARGE:
            _count(frame[CLIENT], value, size)
        return value

    expr.evaluate = evaluate


def count_reading(expr: Expr) -> None:
    """A column's value takes no new memory, but whatever is done with a long one takes time."""
    if expr.type.length <= _LONGEST_PLAIN_COLUMN:
        return
    read = expr.evaluate

    def evaluate(frame: Frame) -> Value:
        value = read(frame)
        if value and len(value) >= LARGE:
            frame[CLIENT].tick(len(value) // _BYTES_PER_ROW)
        return value

    expr.evaluate = evaluate


def counted_key(client: Client, key: Callable[[Value], Value], text: str) -> Value:
    """The sort key of a string is at least as large as the string."""
    made = key(text)
    if len(text) >= LARGE:
        _count(client, made, len(text))
    return made


def transient(compute: Evaluator) -> Evaluator:
    """For a subquery that runs again for each outer row: what one run held is free for the next."""

    def evaluate(frame: Frame) -> Value:
        client = frame[CLIENT]
        held = client.memory_held
        value = compute(frame)
        client.memory_held = held
        return value

    return evaluate


def _count(client: Client, value: Value, size: int) -> None:
    client.hold_value(value, size)
    client.tick(size // _BYTES_PER_ROW)
