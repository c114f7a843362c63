"""What a step touched. Two steps whose footprints do not conflict give the same state in either order."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from operator import attrgetter
from typing import NamedTuple

from ...engine.storage.keys import HIGH, Key

# How a thing is touched. Reads commute with reads, additions with additions, and writes with nothing.
READ, ADD, WRITE = "read", "add", "write"

TableName = tuple[str, str]
NO_TABLE: TableName = ("", "")
TOP: Key = (HIGH, HIGH)  # Above the supremum.

_MOST_RANGES = 32  # Of one kind. More are taken as one, which may cost runs but misses none.


class Touch(NamedTuple):
    """Of the keys with `start <= key < stop`. A thing without keys is touched whole."""

    table: TableName
    part: str  # Which index and which aspect of it, or which counter.
    how: str
    start: Key = ()
    stop: Key = TOP

    def meets(self, other: Touch) -> bool:
        if self.how == other.how != WRITE:
            return False
        try:
            return self.start < other.stop and other.start < self.stop
        except TypeError:  # The workers have changed the table, and these keys are of different types.
            return True


EVERYTHING = Touch(NO_TABLE, "everything", WRITE)


class Footprint:
    def __init__(self, touches: Iterable[Touch], blurred: Collection[TableName] = ()) -> None:
        """A blurred table counts as one thing: its keys differ from run to run, so they cannot be compared."""
        kinds: dict[tuple[TableName, str, str], list[Touch]] = {}
        for touch in touches:
            if touch.table in blurred:
                touch = Touch(touch.table, "", READ if touch.how == READ else WRITE)
            kinds.setdefault(touch[:3], []).append(touch)
        self.touches = frozenset(touch for alike in kinds.values() for touch in _joined(alike))
        self.is_total = EVERYTHING in self.touches
        self._by_part: dict[tuple[TableName, str], list[Touch]] = {}
        for touch in self.touches:
            self._by_part.setdefault(touch[:2], []).append(touch)

    def conflicts(self, other: Footprint) -> bool:
        if self.is_total or other.is_total:
            return True
        for part, ours in self._by_part.items():
            if (theirs := other._by_part.get(part)) and any(one.meets(another) for one in ours for another in theirs):
                return True
        return False


def _joined(alike: list[Touch]) -> list[Touch]:
    """The same keys in as few ranges as can be."""
    joined: list[Touch] = []
    try:
        for touch in sorted(alike, key=attrgetter("start")):
            if not joined or joined[-1].stop < touch.start:
                joined.append(touch)
            elif joined[-1].stop < touch.stop:
                joined[-1] = joined[-1]._replace(stop=touch.stop)
    except TypeError:
        return [Touch(*alike[0][:3])]
    return joined if len(joined) <= _MOST_RANGES else [joined[0]._replace(stop=joined[-1].stop)]
