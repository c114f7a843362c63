"""Giving out AUTO_INCREMENT values. They are reserved in blocks, and what a statement does not use is lost."""

from __future__ import annotations

from ...errors import SqlError
from ...storage.tables import Table
from ...system.client import Client

_LARGEST_BLOCK = 65535


class Allocator:
    """For one statement."""

    __slots__ = ("_blocks", "_end", "_highest", "_offset", "_rows", "_step", "_table", "next", "rows_left")

    def __init__(self, client: Client, table: Table, highest: int, rows: int) -> None:
        """`rows` is how many the statement has, or 0 if that is not known."""
        self._table = table
        self._highest = highest
        self._rows = rows
        self._step: int = client.variables["auto_increment_increment"]
        self._offset: int = client.variables["auto_increment_offset"]
        self._blocks = 0
        self._end = 0
        self.next = 0
        self.rows_left = 0  # Of those that the last block was reserved for.

    def take(self) -> int:
        if self.next >= self._end:
            self._reserve()
        value = self.next
        self.next += self._step
        return value

    def skip_past(self, value: int) -> None:
        """A row came with a value of its own."""
        if 0 < self.next <= value:
            self.next = self._aligned(value + 1)

    def _reserve(self) -> None:
        if self.rows_left <= 0:
            self.rows_left = self._rows if self._rows and not self._blocks else min(2**self._blocks, _LARGEST_BLOCK)
        self._blocks += 1
        first = self._aligned(max(self._table.auto_increment, self.next))
        if first > self._highest == 2**64 - 1:
            raise SqlError(1467, "Failed to read auto-increment value from storage engine")
        self.next = min(first, self._highest)  # A counter that has run out gives its last value again.
        self._end = min(self.next + self.rows_left * self._step, self._highest + 1)
        self._table.auto_increment = max(self._table.auto_increment, min(self._end, self._highest))

    def _aligned(self, value: int) -> int:
        """The first value of the session's series that is not less."""
        offset = self._offset if self._offset <= self._step else 0
        return value + (offset - value) % self._step


def raise_counter(table: Table, value: float | None) -> None:
    if value is not None and value >= table.auto_increment:
        table.auto_increment = int(value) + 1
