"""Window specifications, and the rows that each row's frame holds.

A frame is a half-open range of positions in a sorted partition. Neither of its ends ever moves backwards from
one row to the next, which is what lets an aggregate slide along without starting afresh.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from math import inf
from typing import TYPE_CHECKING, Any

from ..errors import SqlError
from ..values.numbers import EXACT
from ..values.types import DATETIME, Kind, SqlType, Value
from .ast import expressions as ast
from .expressions.coerce import as_decimal, as_float, as_type, converted, key_of
from .expressions.expr import Evaluator, Expr, Frame

if TYPE_CHECKING:
    from .expressions.compiler import Compiler

UNNAMED = "<unnamed window>"
_NUMERIC = (Kind.INT, Kind.DECIMAL, Kind.FLOAT, Kind.YEAR, Kind.BIT)
_TEMPORAL = (Kind.DATE, Kind.DATETIME, Kind.TIME)
_PLACES = {"UNBOUNDED PRECEDING": 0, "PRECEDING": 1, "CURRENT ROW": 2, "FOLLOWING": 3, "UNBOUNDED FOLLOWING": 4}


@dataclass
class Partition:
    """The rows of one partition, in the window's order."""

    keys: Sequence[tuple[Value, ...]]  # Each row's ORDER BY keys.
    measures: Sequence[Value]  # Each row's ORDER BY value, if a RANGE frame measures distances along it.
    arguments: Sequence[Value]
    frame: Frame

    def __len__(self) -> int:
        return len(self.keys)

    @cached_property
    def peers(self) -> list[range]:
        """For each row, the positions of the rows that sort equal to it."""
        peers: list[range] = []
        for _, rows in groupby(self.keys):
            count = len(list(rows))
            peers += [range(len(peers), len(peers) + count)] * count
        return peers


Edge = Callable[[Partition], Sequence[int]]  # One end of every row's frame.
Shift = Callable[[Value, Value, int], Value]  # An ORDER BY value moved by an offset, up (1) or down (-1).


def resolve(window: ast.Window, name: str, named: Mapping[str, ast.Window]) -> tuple[str, ast.Window]:
    """The window with all that it inherits, and the name that messages give it."""
    by_name = {each.lower(): definition for each, definition in named.items()}
    chain = [(name, window)]
    while (base := chain[-1][1].base) is not None:
        if base.lower() not in by_name:
            raise SqlError(3579, f"Window name '{base}' is not defined.")
        if any(base.lower() == seen.lower() for seen, _ in chain):
            raise SqlError(3580, "There is a circularity in the window dependency graph.")
        chain.append((base, by_name[base.lower()]))
    if name == UNNAMED and window.base and not (window.partition_by or window.order_by or window.units):
        del chain[0]  # OVER w is w itself, frame and all.
    name, whole = chain.pop()
    for child_name, child in reversed(chain):
        if child.partition_by:
            raise SqlError(3581, "A window which depends on another cannot define partitioning.")
        if whole.units:
            raise SqlError(3582, f"Window '{name}' has a frame definition, so cannot be referenced by another window.")
        if child.order_by and whole.order_by:
            raise SqlError(
                3583, f"Window '{child_name}' cannot inherit '{name}' since both contain an ORDER BY clause."
            )
        order_by = child.order_by or whole.order_by
        name, whole = child_name, ast.Window(None, whole.partition_by, order_by, child.units, child.start, child.end)
    return name, whole


class Layout:
    """How a window partitions and sorts its rows, and where their frames lie."""

    def __init__(self, compiler: Compiler, name: str, window: ast.Window) -> None:
        self._compiler, self._name, self._window = compiler, name, window
        self._order = [self._sort_operand(order.expression) for order in window.order_by]
        self.partition_keys = [key_of(self._sort_operand(each)) for each in window.partition_by]
        self.order_keys = [key_of(each) for each in self._order]
        self.descending = [order.descending for order in window.order_by]
        self.measure: Evaluator | None = None
        start = window.start or ast.FrameBound("UNBOUNDED PRECEDING")
        end = window.end or ast.FrameBound("CURRENT ROW")
        if start.kind == "UNBOUNDED FOLLOWING":
            raise self._error(3584, ": frame start cannot be UNBOUNDED FOLLOWING.")
        if end.kind == "UNBOUNDED PRECEDING":
            raise self._error(3585, ": frame end cannot be UNBOUNDED PRECEDING.")
        if _PLACES[start.kind] > _PLACES[end.kind]:
            raise self._illegal_frame()
        self.starts, self.ends = self._edge(start, is_end=False), self._edge(end, is_end=True)

    def _error(self, code: int, rest: str) -> SqlError:
        return SqlError(code, f"Window '{self._name}'{rest}")

    def _illegal_frame(self) -> SqlError:
        return self._error(3586, ": frame start or end is negative, NULL or of non-integral type")

    def _sort_operand(self, node: Any) -> Expr:
        if isinstance(node, ast.Over):
            raise SqlError(3595, f"You cannot nest a window function in the specification of window '{self._name}'.")
        operand = self._compiler.compile(node)
        if isinstance(node, ast.Literal | ast.Parameter) and operand.type.kind is Kind.INT and not operand.type.boolean:
            raise self._error(
                3592,
                ": ORDER BY or PARTITION BY uses legacy position indication which is not supported, use expression.",
            )
        return operand

    def _edge(self, bound: ast.FrameBound, is_end: bool) -> Edge:
        by_rows = self._window.units == "ROWS"
        if bound.kind.startswith("UNBOUNDED"):
            return lambda rows: [len(rows) * is_end] * len(rows)
        if bound.offset is None:
            if by_rows:
                return lambda rows: range(is_end, len(rows) + is_end)
            return lambda rows: [peers.stop if is_end else peers.start for peers in rows.peers]
        offset = self._compiler.compile(bound.offset)
        if not offset.fixed:
            raise self._error(3590, " has a non-constant frame bound.")
        sign = -1 if bound.kind == "PRECEDING" else 1
        return (self._rows_edge if by_rows else self._range_edge)(offset, bound.unit, sign, is_end)

    def _checked(self, read: Evaluator) -> Evaluator:
        def offset(frame: Frame) -> Value:
            value = read(frame)
            if value is None or (min(value) if isinstance(value, tuple) else value) < 0:
                raise self._illegal_frame()
            return value

        return offset

    def _rows_edge(self, offset: Expr, unit: str | None, sign: int, is_end: bool) -> Edge:
        if unit:
            raise self._error(3596, ": INTERVAL can only be used with RANGE frames.")
        if offset.type.kind is not Kind.INT:
            raise self._illegal_frame()
        read = self._checked(offset.evaluate)

        def edge(rows: Partition) -> list[int]:
            count, distance = len(rows), sign * read(rows.frame) + is_end
            return [min(max(at + distance, 0), count) for at in range(count)]

        return edge

    def _range_edge(self, offset: Expr, unit: str | None, sign: int, is_end: bool) -> Edge:
        self.measure, distance, shift = self._scale(offset, unit)
        read, descending = self._checked(distance), self.descending[0]
        direction = -sign if descending else sign
        search = bisect_right if is_end != descending else bisect_left

        def edge(rows: Partition) -> list[int]:
            amount = read(rows.frame)
            ascending = [each for each in rows.measures if each is not None][:: -1 if descending else 1]
            nulls = len(rows) - len(ascending)

            def position(value: Value, peers: range) -> int:
                if value is None:  # NULLs are at no distance from each other, and out of everything else's reach.
                    return peers.stop if is_end else peers.start
                found = search(ascending, shift(value, amount, direction))
                return len(ascending) - found if descending else nulls + found

            return list(map(position, rows.measures, rows.peers))

        return edge

    def _scale(self, offset: Expr, unit: str | None) -> tuple[Evaluator, Evaluator, Shift]:
        """How a RANGE frame reads the ORDER BY value and its offset, and adds them."""
        if len(self._order) != 1 or (kind := self._order[0].type.kind) not in _NUMERIC + _TEMPORAL:
            raise self._error(
                3587,
                " with RANGE N PRECEDING/FOLLOWING frame requires exactly one ORDER BY expression, "
                "of numeric or temporal type",
            )
        (order,) = self._order
        if kind in _TEMPORAL:
            if not unit:
                raise self._error(
                    3588,
                    " with RANGE frame has ORDER BY expression of datetime type. Only INTERVAL bound value allowed.",
                )
            return _time_scale(order, offset, unit)
        if unit:
            raise self._error(
                3589, " with RANGE frame has ORDER BY expression of numeric type, INTERVAL bound value not allowed."
            )
        if kind is Kind.FLOAT:
            return order.evaluate, as_float(offset), lambda value, amount, sign: value + sign * amount
        return order.evaluate, as_decimal(offset), lambda value, amount, sign: EXACT.fma(sign, amount, value)


def _time_scale(order: Expr, offset: Expr, unit: str) -> tuple[Evaluator, Evaluator, Shift]:
    from ..values.temporal_intervals import add_interval, interval_reader

    def shift_time(value: int, interval: tuple[int, int], sign: int) -> Value:
        return sign * inf if interval[0] else value + sign * interval[1]

    def shift_datetime(value: int, interval: tuple[int, int], sign: int) -> Value:
        moved = add_interval(value, sign * interval[0], sign * interval[1])
        return sign * inf if moved is None else moved

    interval = converted(offset.evaluate, interval_reader(offset.type, unit))
    if order.type.kind is Kind.TIME:
        return order.evaluate, interval, shift_time
    return as_type(order, SqlType(DATETIME.name, scale=6)), interval, shift_datetime
