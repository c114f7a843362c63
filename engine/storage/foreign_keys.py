"""Foreign key checks. They read the newest rows of the other table's index, under share locks."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from ..values.types import Row, Value
from .keys import EQUAL, HIGH, Key
from .lock_queues import GAP, IS, NEXT_KEY, RECORD, S
from .locks import WAITED
from .tables import Index, Table
from .transactions import Transaction

CASCADE, SET_NULL = "CASCADE", "SET NULL"


@dataclass(eq=False, slots=True)
class Link:
    """A foreign key, as a pair of indexes that begin with its columns."""

    child_index: Index
    child_columns: tuple[int, ...]
    parent_index: Index | None  # None if the parent is missing.
    parent_columns: tuple[int, ...]
    on_delete: str
    on_update: str
    fits: Callable[[int, Value], bool]  # Whether a column of the child can hold a value of the parent.
    definition: Any  # The catalog's, for messages.

    @property
    def parent_table(self) -> Table | None:
        return self.parent_index.table if self.parent_index else None

    def child_with(self, child: Row, parent: Row | None) -> Row:
        """A child row that refers to this parent, or to none."""
        values = list(child)
        for column, source in zip(self.child_columns, self.parent_columns, strict=True):
            values[column] = None if parent is None else parent[source]
            if not self.fits(column, values[column]):
                raise ForeignKeyViolation(self, in_parent=True)
        return tuple(values)


class ForeignKeyViolation(Exception):
    def __init__(self, link: Link, in_parent: bool) -> None:
        self.link = link
        self.in_parent = in_parent  # Which side was being written.


def check_parent(trx: Transaction, link: Link, child: Row) -> None:
    values = [child[column] for column in link.child_columns]
    if None not in values and (link.parent_index is None or not any(_matches(trx, link.parent_index, values))):
        raise ForeignKeyViolation(link, in_parent=False)


def children_of(trx: Transaction, link: Link, parent: Row) -> Iterator[Key]:
    values = [parent[column] for column in link.parent_columns]
    return iter(()) if None in values else _matches(trx, link.child_index, values)


def _matches(trx: Transaction, index: Index, values: list[Value]) -> Iterator[Key]:
    """Lock and give each live entry with these values. After a wait it starts over."""
    locks, start = trx.system.locks, index.prefix_key(values)
    stop = (*start, HIGH)
    trx.lock_table(index.table, IS)
    for observer in locks.observers:
        observer.scanned(trx, index, (start, stop, EQUAL), descending=False)
    key = index.keys.first_from(start)
    while key < stop:
        trx.checking_keys = True
        marked = index.is_marked(key)
        if locks.acquire(trx, index, key, S, NEXT_KEY if marked and trx.locks_gaps else RECORD) == WAITED:
            key = index.keys.first_from(start)
            continue
        if not marked:
            yield key
            trx.owner.tick()
        key = index.keys.first_after(key)
    if trx.locks_gaps:
        locks.acquire(trx, index, key, S, GAP)
