"""Watching what transactions touch. Add an observer to `Transactions.observers`; it must not wait or change a thing."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ..values.types import Row
from .keys import Key, Range

if TYPE_CHECKING:
    from .tables import Index
    from .transactions import Transaction
    from .undo import UndoRecord


class Search(NamedTuple):
    """What a statement asks of one table."""

    through: Index
    ranges: Sequence[Range]
    mode: str | None  # Of its locks. None for a plain read.
    access: Any  # The planner's, which has the conditions. Storage reads neither it
    frame: Any  # nor the running statement's frame.


class Observer:
    """Each method does nothing until it is overridden."""

    def view_made(self, trx: Transaction) -> None:
        """`trx.view` is new."""

    def weighed(self, index: Index, ranges: Sequence[Range]) -> None:
        """The number of keys in these ranges helps to decide which index is scanned."""

    def searched(self, trx: Transaction, search: Search, rows: Iterable[Row]) -> Iterable[Row]:
        """Pass on the rows that meet a statement's conditions."""
        return rows

    def read(self, trx: Transaction, index: Index, span: Range) -> None:
        """A plain read begins, through `trx.view` if there is one."""

    def scanned(self, trx: Transaction, index: Index, span: Range, descending: bool) -> None:
        """A locking read or a foreign key check begins."""

    def locking(self, trx: Transaction, index: Index, key: Key, mode: str, span: str) -> None:
        """A record that is read or checked is about to be locked. Writes also hold implicit locks."""

    def wrote(self, trx: Transaction, record: UndoRecord) -> None:
        """A row has a new version. Its secondary entries are yet to follow."""

    def undoing(self, trx: Transaction, record: UndoRecord) -> None:
        """A write is about to be taken back."""

    def collided(self, trx: Transaction, index: Index, key: Key) -> None:
        """A write has found its unique key taken by this entry."""

    def removed(self, index: Index, key: Key) -> None:
        """Undo or purge has taken a key out of its index."""

    def ending(self, trx: Transaction, committed: bool) -> None:
        """It has committed or been undone, and still has its view and its locks."""
