"""The memory that a statement's large computed values take.

Rows are counted by sampling, which says nothing of one row, or one batch, that is full of giant values. So each large
value is noted where it is made. Most are dropped at once; a value is still kept if anything else refers to it.
"""

from __future__ import annotations

from sys import getrefcount

from ..values.types import Value

LARGE = 4096  # Bytes.
_SWEEP_STEP = 4 << 20


def _references(entry: tuple[Value, int]) -> int:
    return getrefcount(entry[0])


_UNUSED = _references((object(), 0))


class LargeValues:
    __slots__ = ("_entries", "_size", "_sweep_at")

    def __init__(self) -> None:
        self._entries: dict[int, tuple[Value, int]] = {}
        self._size = self._sweep_at = 0

    def add(self, value: Value, size: int, limit: int) -> bool:
        """False if those that are still kept come to more than the limit."""
        if id(value) not in self._entries:
            self._entries[id(value)] = value, size
            self._size += size
        if self._size > self._sweep_at:
            self._entries = {key: entry for key, entry in self._entries.items() if _references(entry) > _UNUSED}
            self._size = sum(size for _, size in self._entries.values())
            self._sweep_at = self._size + max(self._size // 8, min(_SWEEP_STEP, limit // 8))
            return self._size <= limit
        return True
