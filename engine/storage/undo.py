"""The two ends of an undo record: it is rolled back, or it is purged after its commit."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .keys import Key
from .locks import RowLocks
from .tables import Index, Table
from .versions import Version

if TYPE_CHECKING:
    from .transactions import Transaction

UndoRecord = tuple[Table, Key, Version]  # The version that was written. Its `older` is what it replaced.


def undo_record(trx: Transaction, record: UndoRecord, keep_locks: bool) -> None:
    """Take back a write, which may have stopped half way through the indexes.

    With `keep_locks`, its implicit locks are first made explicit, so that they outlive it.
    """
    table, key, version = record
    locks, older = trx.system.locks, version.older
    if keep_locks:
        locks.make_explicit(trx, table.clustered, key)
    for index in table.secondary:
        if key in index.unwritten:  # The update failed before it got here.
            if index.unwritten[key] is older:
                del index.unwritten[key]
            continue
        old = index.key_of(older.row) if older and not older.deleted else None
        new = None if version.deleted else index.key_of(version.row)
        if new is not None and new != old and new not in index.marked and new in index.keys:
            if keep_locks:
                locks.make_explicit(trx, index, new)
            if marker := _marker_of(index, new, older):
                index.marked[new] = marker
            else:
                _remove(locks, index, new)
        if old is not None and index.marked.get(old) is version:
            del index.marked[old]
    if older is None or (older.deleted and older.older is None):  # The second: purge has been here meanwhile.
        del table.records[key]
        _remove(locks, table.clustered, key)
    else:
        table.records[key] = older


def purge_record(locks: RowLocks, record: UndoRecord) -> None:
    table, key, version = record
    older, version.older = version.older, None
    if older and not older.deleted:
        for index in table.secondary:
            if index.marked and index.marked.get(entry := index.key_of(older.row)) is version:
                del index.marked[entry]
                _remove(locks, index, entry)
    if version.deleted and table.records.get(key) is version:
        del table.records[key]
        _remove(locks, table.clustered, key)


def _marker_of(index: Index, entry: Key, newest: Version | None) -> Version | None:
    """The version that last took this key from the row, if a view may still need the entry."""
    for version in newest.chain() if newest else ():
        older = version.older
        if older and not older.deleted and index.key_of(older.row) == entry:
            return version
    return None


def _remove(locks: RowLocks, index: Index, key: Key) -> None:
    index.keys.remove(key)
    for observer in locks.observers:
        observer.removed(index, key)
    if index.granted or index.waiting:
        locks.record_removed(index, key)
