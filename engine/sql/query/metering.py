"""Costly expressions count their work and their memory, so that a few rows of them cannot hold up the server."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from ...system.large_values import LARGE
from ...values.types import Kind, SqlType, Value
from ..ast import expressions as ast
from ..ast.base import Expression
from ..expressions.coerce import Rounded
from ..expressions.expr import CLIENT, Evaluator, Expr, Frame

if TYPE_CHECKING:
    from ...system.client import Client
    from .binder import Binder

_STRIDE = 256  # One node in so many counts the work of all.
_NODES_PER_ROW = 8
_BYTES_PER_ROW = 256


def may_be_large(of_type: SqlType) -> bool:
    return of_type.name == "json" or (of_type.length >= LARGE and of_type.kind in (Kind.STRING, Kind.BINARY))


def meter(binder: Binder, node: Expression, expr: Expr) -> None:
    """Called for each node that has been compiled. It leaves nearly all as they are."""
    if may_be_large(expr.type):
        _measure(expr, _made if isinstance(node, ast.Call | ast.Cast | ast.Binary | ast.Unary) else _read)
    if isinstance(node, ast.Call) and node.name == "nullif":  # It works out its first argument twice.
        count_work(expr, 1)
    binder.uncounted += 1
    if binder.uncounted >= _STRIDE and not (expr.column or isinstance(node, ast.Literal | ast.Parameter)):
        nodes = _STRIDE if isinstance(node, ast.InList) else binder.uncounted  # A list is read once in a run.
        count_work(expr, nodes // _NODES_PER_ROW)
        binder.uncounted = 0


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


def _measure(expr: Expr, count: Callable[[Client, Value, int], None]) -> None:
    compute, is_document = expr.evaluate, expr.type.kind is Kind.JSON

    def evaluate(frame: Frame) -> Value:
        value = compute(frame)
        if value and (size := value.footprint if is_document else len(value)) >= LARGE:
            count(frame[CLIENT], value, size)
        return value

    expr.evaluate = evaluate


def counted_key(client: Client, key: Callable[[Value], Value], text: str) -> Value:
    """The sort key of a string is at least as large as the string."""
    made = key(text)
    if len(text) >= LARGE:
        _made(client, made, len(text))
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


def _made(client: Client, value: Value, size: int) -> None:
    client.hold_value(value, size)
    _read(client, value, size)


def _read(client: Client, value: Value, size: int) -> None:
    """It takes no new memory, but whatever is done with it takes time."""
    client.tick(size // _BYTES_PER_ROW)
