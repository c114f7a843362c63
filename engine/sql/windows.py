"""Window functions: each is worked out for a whole sorted partition at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, groupby
from typing import TYPE_CHECKING, Any, NamedTuple

from ..errors import SqlError, syntax_error, unsupported
from ..values.convert import common_type
from ..values.numbers import rescale
from ..values.types import DOUBLE, UNSIGNED_BIGINT, Kind, SqlType, Value
from .aggregates import Aggregation, Items, Summary, build_aggregate, sort_positions
from .ast import expressions as ast
from .expressions.coerce import as_type
from .expressions.expr import CLIENT, Evaluator, Expr, Frame
from .window_frames import UNNAMED, Layout, Partition, resolve

if TYPE_CHECKING:
    from .expressions.compiler import Compiler


class _Function(NamedTuple):
    type: SqlType
    compute: Callable[[Partition], Iterable[Value]]
    argument: Evaluator | None = None  # What `compute` needs of each row.
    nullable: bool = False


@dataclass(slots=True, eq=False)
class WindowFunction:
    type: SqlType
    nullable: bool
    collect: Evaluator  # A row's item: its argument, its measure, then its partition and order keys.
    _layout: Layout
    _compute: Callable[[Partition], Iterable[Value]]

    def finish(self, items: Items, frame: Frame) -> tuple[list[Value], list[int]]:
        """The value for each item, and the items' indexes in the window's order."""
        values: list[Value] = [None] * len(items)
        order = list(range(len(items)))
        if not items:
            return values, order
        width = len(self._layout.partition_keys)
        arguments, measures, *keys = zip(*items, strict=True)
        sort_positions(order, keys, [False] * width + self._layout.descending)
        for _, group in groupby(order, lambda at: items[at][2 : 2 + width]):
            rows = list(group)
            partition = Partition(
                [items[at][2 + width :] for at in rows],
                [measures[at] for at in rows],
                [arguments[at] for at in rows],
                frame,
            )
            for at, value in zip(rows, self._compute(partition), strict=True):
                values[at] = value
            frame[CLIENT].tick(len(rows))
        return values, order


def build_window(compiler: Compiler, node: ast.Over, named: Mapping[str, ast.Window]) -> WindowFunction:
    layout = Layout(compiler, *resolve(node.window, UNNAMED, named))
    if isinstance(node.function, ast.Aggregate):
        function = _aggregate(compiler, node.function, layout)
    else:
        function = _builtin(compiler, node.function, layout)
    readers = [function.argument or _nothing, layout.measure or _nothing, *layout.partition_keys, *layout.order_keys]

    def collect(frame: Frame) -> Value:
        return tuple([read(frame) for read in readers])

    return WindowFunction(function.type, function.nullable, collect, layout, function.compute)


def check_windows(compiler: Compiler, named: Mapping[str, ast.Window]) -> None:
    """A WINDOW clause must be valid even where nothing uses it."""
    for name, window in named.items():
        Layout(compiler, *resolve(window, name, named))


def _nothing(frame: Frame) -> Value:
    return None


def _dense_ranks(rows: Partition) -> Iterable[int]:
    return accumulate(int(peers.start == at) for at, peers in enumerate(rows.peers))


_RANKINGS = {
    "row_number": _Function(UNSIGNED_BIGINT, lambda rows: range(1, len(rows) + 1)),
    "rank": _Function(UNSIGNED_BIGINT, lambda rows: [peers.start + 1 for peers in rows.peers]),
    "dense_rank": _Function(UNSIGNED_BIGINT, _dense_ranks),
    "percent_rank": _Function(DOUBLE, lambda rows: [peers.start / max(len(rows) - 1, 1) for peers in rows.peers]),
    "cume_dist": _Function(DOUBLE, lambda rows: [peers.stop / len(rows) for peers in rows.peers]),
}


def _builtin(compiler: Compiler, call: ast.Call, layout: Layout) -> _Function:
    args = [compiler.compile(argument) for argument in call.arguments]
    match call.name, args:
        case name, [] if name in _RANKINGS:
            return _RANKINGS[name]
        case "ntile", [count]:
            return _ntile(_count_argument(call, count, least=1))
        case "lag" | "lead", [value, *rest] if len(rest) <= 2:
            return _neighbour(call, value, rest)
        case "first_value" | "last_value", [value]:
            index = 0 if call.name == "first_value" else -1
            return _from_frame(value, lambda frame: index, layout)
        case "nth_value", [value, place]:
            nth = _count_argument(call, place, least=1)
            return _from_frame(value, lambda frame: nth(frame) - 1, layout)
    raise syntax_error(f"{call.name}(")


def _count_argument(call: ast.Call, argument: Expr, least: int) -> Evaluator:
    def wrong() -> SqlError:
        return SqlError(1210, f"Incorrect arguments to {call.name}")

    if argument.slots or argument.type.kind is not Kind.INT:
        raise wrong()

    def count(frame: Frame) -> Value:
        if (value := argument.evaluate(frame)) is None or value < least:
            raise wrong()
        return value

    return count


def _ntile(read_buckets: Evaluator) -> _Function:
    def compute(rows: Partition) -> list[int]:
        buckets = min(read_buckets(rows.frame), len(rows))
        size, larger = divmod(len(rows), buckets)
        return [bucket + 1 for bucket in range(buckets) for _ in range(size + (bucket < larger))]

    return _Function(UNSIGNED_BIGINT, compute)


def _own_type(value: Expr) -> SqlType:
    return replace(value.type, boolean=False, hex_literal=False)


def _neighbour(call: ast.Call, value: Expr, rest: list[Expr]) -> _Function:
    read_distance = _count_argument(call, rest[0], least=0) if rest else lambda frame: 1
    sign = -1 if call.name == "lag" else 1
    result, read = _own_type(value), value.evaluate
    fallback: Evaluator = _nothing
    if len(rest) == 2:
        result = common_type([value.type, rest[1].type], call.name)
        read, fallback = as_type(value, result), as_type(rest[1], result)

    def compute(rows: Partition) -> list[Value]:
        distance, pairs = sign * read_distance(rows.frame), rows.arguments
        return [pairs[at + distance][0] if 0 <= at + distance < len(pairs) else own[1] for at, own in enumerate(pairs)]

    nullable = value.nullable or len(rest) < 2 or rest[1].nullable
    return _Function(result, compute, lambda frame: (read(frame), fallback(frame)), nullable)


def _from_frame(value: Expr, read_index: Evaluator, layout: Layout) -> _Function:
    def compute(rows: Partition) -> Iterator[Value]:
        index = read_index(rows.frame)
        for start, end in zip(layout.starts(rows), layout.ends(rows), strict=True):
            at = start + index if index >= 0 else end + index
            yield rows.arguments[at] if start <= at < end else None

    return _Function(_own_type(value), compute, value.evaluate, nullable=True)


def _aggregate(compiler: Compiler, node: ast.Aggregate, layout: Layout) -> _Function:
    if node.name == "group_concat":
        raise unsupported("group_concat as window function")
    if node.distinct and node.name not in ("min", "max"):
        raise unsupported("<window function>(DISTINCT ..)")
    aggregation = build_aggregate(compiler, node)

    def compute(rows: Partition) -> Iterator[Value]:
        client = rows.frame[CLIENT]
        items = [each for each in rows.arguments if each is not None]
        before: Sequence[int] = [0, *accumulate(int(each is not None) for each in rows.arguments)]
        slide = (_Restarting if aggregation.resume else _Sliding)(aggregation, items, client)
        last, value = (0, 0), aggregation.empty
        for first, stop in zip(layout.starts(rows), layout.ends(rows), strict=True):
            start, end = span = before[first], before[stop]
            if span != last:
                last, value = span, aggregation.empty
                if start < end:
                    value = aggregation.present(slide.to(start, end), end - start, client)
                if value is not None and aggregation.digits is not None:
                    value = rescale(value, aggregation.type.scale)
                if aggregation.type.name == "json":  # Each row keeps a document of its whole frame.
                    client.hold(8 * (end - start))
                    client.tick(end - start)
                client.tick()
            yield value

    return _Function(aggregation.type, compute, aggregation.collect, aggregation.nullable)


class _Restarting:
    """Summaries of frames for floating point, where the order of adding shows in the result.

    A frame that only grew is carried on. Any other is added up anew, as MySQL does by default.
    """

    def __init__(self, aggregation: Aggregation, items: Items, client: Any) -> None:
        self._aggregation, self._items, self._client = aggregation, items, client
        self._start = self._end = -1
        self._summary: Summary = None

    def to(self, start: int, end: int) -> Summary:
        resume = self._aggregation.resume
        if resume and start == self._start and end >= self._end:
            self._summary = resume(self._summary, self._items[self._end : end])
        else:
            self._summary = self._aggregation.fold(self._items[start:end])
            self._client.tick(end - start)
        self._start, self._end = start, end
        return self._summary


class _Sliding(_Restarting):
    """Summaries of frames in constant time for each, taken over the partition.

        ... start [ tails ) middle [ head ) end ...

    The head is one running summary. Each tail is the summary from a position up to the middle. When the start
    passes the middle, the middle jumps to the end and the tails are made again, so each item is folded twice.
    """

    _tails: Sequence[Summary] = ()  # The shortest first.
    _middle = 0

    def to(self, start: int, end: int) -> Summary:
        fold, items = self._aggregation.fold, self._items
        if not self._start <= start <= self._middle or not 0 <= self._end <= end:
            self._tails = list(accumulate(reversed(items[start:end]), lambda tail, item: fold((item, tail))))
            self._middle, self._summary = end, None
        elif end > self._end:
            more = items[self._end : end]
            self._summary = fold(more if self._summary is None else [self._summary, *more])
        self._start, self._end = start, end
        if start == self._middle:
            return self._summary
        tail = self._tails[self._middle - start - 1]
        return tail if self._summary is None else fold((tail, self._summary))
