"""From constraints on columns to ranges of an index."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from ...storage.keys import EQUAL, HIGH, NULL, RANGE, SUPREMUM, UNIQUE, Descending, Key, KeyPart, Range
from ...storage.tables import Index
from ...values.keys import probe
from ...values.types import Kind
from ..expressions.expr import CLIENT, Frame
from .conditions import Constraint, Interval, Intervals, both, unite

Ranges = Callable[[Frame], list[Range]]
ByColumn = Mapping[int, Sequence[Constraint]]

_MOST_RANGES = 100_000  # Beyond this, further parts of a key are left to the filter.


def usable_parts(index: Index) -> Sequence[KeyPart]:
    """The clustered key that ends a secondary entry can narrow a range too, unless the index is unique."""
    return index.parts[: index.width] if index.unique else index.parts


def leading_constraints(index: Index, by_column: ByColumn) -> list[Constraint]:
    """One constraint for each part of the index, as far as they go."""
    leading = []
    for part in usable_parts(index):
        found = by_column.get(part.column)
        constraint = found and (_on_prefix(found, part.prefix) if part.prefix else both(found))
        if not constraint:
            break
        leading.append(constraint)
    return leading


def _on_prefix(constraints: Sequence[Constraint], length: int) -> Constraint | None:
    """An index of a column's beginning serves equality with text or bytes."""
    for constraint in constraints:
        other, column = constraint.other, constraint.attribute.type
        if other and other.type.kind is column.kind and column.kind in (Kind.STRING, Kind.BINARY):
            break
    else:
        return None
    read, convert = other.evaluate, probe(column, other.type)

    def intervals(frame: Frame) -> list[Interval]:
        assert convert
        value = read(frame)
        return [] if value is None else [((key := convert(value[:length], frame[CLIENT]),), (key, HIGH))]

    return Constraint(constraint.attribute, intervals, constraint.needs, single=True, listed=True)


def index_ranges(index: Index, leading: Sequence[Constraint]) -> Ranges:
    parts = [
        _in_index_order(c.intervals) if p.descending else c.intervals
        for c, p in zip(leading, index.parts, strict=False)
    ]
    unique_width = index.width if index.unique else -1

    def ranges(frame: Frame) -> list[Range]:
        found: list[Range] = []
        _extend(found, (), [intervals(frame) for intervals in parts], unique_width)
        return found

    return ranges


def _extend(found: list[Range], prefix: Key, parts: list[list[Interval]], unique_width: int) -> None:
    depth = len(prefix)
    for start, stop in parts[depth]:
        if len(start) != 1 or len(stop) != 2 or start[0] != stop[0]:
            if depth + 1 < len(parts):
                start, stop = _narrowed(start, stop, parts[depth + 1 :])
            if start < stop:
                found.append((prefix + start, prefix + stop, RANGE))
        elif depth + 1 < len(parts) and len(found) < _MOST_RANGES:
            _extend(found, prefix + start, parts, unique_width)
        else:
            key = prefix + start
            found.append((key, prefix + stop, UNIQUE if depth + 1 == unique_width and not _has_null(key) else EQUAL))


def _has_null(key: Key) -> bool:
    return NULL in key or _NULL_DESCENDING in key


_NULL_DESCENDING = Descending(NULL)


def _narrowed(start: Key, stop: Key, rest: list[list[Interval]]) -> Interval:
    """A bound that includes its value goes on with the bounds of the parts that follow."""
    if not all(rest):
        return (), ()
    for intervals in rest:
        if not start or start[-1] is HIGH or not intervals[0][0]:
            break
        start += intervals[0][0]
    for intervals in rest:
        if len(stop) < 2 or stop[-1] is not HIGH or intervals[-1][1] == SUPREMUM:
            break
        stop = stop[:-1] + intervals[-1][1]
    return start, stop


def _in_index_order(intervals: Intervals) -> Intervals:
    def mirrored(bound: Key) -> Key:
        if not bound or bound == SUPREMUM:
            return () if bound else SUPREMUM
        return (Descending(bound[0]),) if len(bound) == 2 else (Descending(bound[0]), HIGH)

    return lambda frame: [(mirrored(stop), mirrored(start)) for start, stop in reversed(intervals(frame))]


def ranges_of_any(branches: Sequence[Ranges]) -> Ranges:
    """The ranges of an OR. Those that overlap become one."""

    def ranges(frame: Frame) -> list[Range]:
        kinds = {(start, stop): kind for branch in branches for start, stop, kind in branch(frame)}
        return [(start, stop, kinds.get((start, stop), RANGE)) for start, stop in unite(kinds)]

    return ranges
