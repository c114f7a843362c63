"""Index keys: tuples of order-preserving values, which Python compares in C.

A bound is a tuple too. A prefix sorts before every key that begins with it, and the prefix with HIGH added sorts
after them, so every range is `start <= key < stop`.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from sortedcontainers import SortedList

from ..values.types import Row, Value

Key = tuple[Any, ...]


class _Extreme:
    __slots__ = ("_high",)

    def __init__(self, high: bool) -> None:
        self._high = high

    def __lt__(self, other: object) -> bool:
        return not self._high and other is not self

    def __gt__(self, other: object) -> bool:
        return self._high and other is not self

    def __le__(self, other: object) -> bool:
        return not self._high or other is self

    def __ge__(self, other: object) -> bool:
        return self._high or other is self

    def __repr__(self) -> str:
        return "HIGH" if self._high else "NULL"


NULL: Any = _Extreme(high=False)
HIGH: Any = _Extreme(high=True)
SUPREMUM: Key = (HIGH,)


class Descending:
    """A part of a key that sorts backwards."""

    __slots__ = ("value",)

    def __init__(self, value: Any) -> None:
        self.value = value

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Descending) and self.value == other.value

    def __hash__(self) -> int:
        return hash(self.value)

    def __lt__(self, other: object) -> Any:
        return other.value < self.value if isinstance(other, Descending) else NotImplemented

    def __le__(self, other: object) -> Any:
        return other.value <= self.value if isinstance(other, Descending) else NotImplemented


class KeyPart(NamedTuple):
    column: int
    convert: Callable[[Value], Any] | None = None  # From a stored value, never NULL, to its sort key.
    descending: bool = False
    nullable: bool = False
    prefix: int = 0

    def key(self, value: Value) -> Any:
        key = NULL if value is None else self.convert(value) if self.convert else value
        return Descending(key) if self.descending else key


def key_maker(parts: Sequence[KeyPart]) -> Callable[[Row], Key]:
    """A function from a row to its key. It runs for every write, so it is compiled; only numbers enter its source."""
    terms = []
    for number, part in enumerate(parts):
        value = f"row[{part.column:d}]"
        term = f"converters[{number}]({value})" if part.convert else value
        if part.nullable:
            term = f"(NULL if {value} is None else {term})"
        terms.append(f"Descending({term})" if part.descending else term)
    maker: Callable[[Row], Key] = _compile(", ".join(terms))([part.convert for part in parts])
    return maker


@lru_cache(maxsize=1024)
def _compile(terms: str) -> Any:
    return eval(f"lambda converters: lambda row: ({terms},)", {"NULL": NULL, "Descending": Descending})


# How a range was asked for decides how its ends are locked.
RANGE, EQUAL, UNIQUE = "range", "equal", "unique"
Range = tuple[Key, Key, str]
EVERYTHING: Range = ((), SUPREMUM, RANGE)


class KeyList(SortedList[Key]):
    """Sorted keys, with seeks that go straight to the underlying lists."""

    _lists: list[list[Key]]
    _maxes: list[Key]

    def first_from(self, bound: Key) -> Key:
        """The first key at or after the bound, or the supremum."""
        at = bisect_left(self._maxes, bound)
        if at == len(self._maxes):
            return SUPREMUM
        keys = self._lists[at]
        return keys[bisect_left(keys, bound)]

    def first_after(self, key: Key) -> Key:
        at = bisect_right(self._maxes, key)
        if at == len(self._maxes):
            return SUPREMUM
        keys = self._lists[at]
        return keys[bisect_right(keys, key)]

    def last_before(self, bound: Key) -> Key | None:
        found = self.batch_down((), bound, 1)
        return found[0] if found else None

    def batch_up(self, start: Key, stop: Key, most: int) -> list[Key]:
        """Some of the first keys of a range; none only if it is empty."""
        at = bisect_left(self._maxes, start)
        if at == len(self._maxes):
            return []
        keys = self._lists[at]
        first = bisect_left(keys, start)
        return keys[first : bisect_left(keys, stop, first, min(first + most, len(keys)))]

    def batch_down(self, start: Key, stop: Key, most: int) -> list[Key]:
        """Some of the last keys of a range, last first."""
        at = bisect_left(self._maxes, stop)
        if at == len(self._maxes) or not self._lists[at][0] < stop:
            at -= 1
        if at < 0:
            return []
        keys = self._lists[at]
        end = bisect_left(keys, stop)
        return keys[bisect_left(keys, start, max(end - most, 0), end) : end][::-1]

    def count_between(self, start: Key, stop: Key) -> int:
        lists = self._lists
        first, last = bisect_left(self._maxes, start), bisect_left(self._maxes, stop)
        if first == len(lists):
            return 0
        in_last = bisect_left(lists[last], stop) if last < len(lists) else 0
        return sum(map(len, lists[first:last])) + in_last - bisect_left(lists[first], start)
