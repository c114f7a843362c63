"""Insert, update and delete of one row.

A write visits the clustered index and then each secondary one, and may wait or fail half way. The caller undoes a
failed write. To change or delete a row, the caller must hold X on its clustered record.
"""

from __future__ import annotations

from ..errors import SqlError
from ..values.types import Row
from .foreign_keys import CASCADE, SET_NULL, ForeignKeyViolation, Link, check_parent, children_of
from .keys import HIGH, Key
from .lock_queues import GAP, INSERT_INTENTION, IX, NEXT_KEY, RECORD, S, X
from .locks import WAITED
from .tables import DuplicateKey, Index, Table
from .transactions import Transaction
from .versions import Version

MAX_CASCADE_DEPTH = 15

Cascade = tuple[tuple[Link, bool], ...]  # The links that led to a write, each with whether its parent was updated.


def insert_row(trx: Transaction, table: Table, row: Row) -> None:
    trx.lock_table(table, IX)
    if table.has_row_id:
        row = table.with_row_id(row)
    _insert_record(trx, table.clustered, row, ())
    for index in table.secondary:
        _insert_entry(trx, index, row, ())


def update_row(trx: Transaction, table: Table, old: Row, new: Row, cascade: Cascade = ()) -> None:
    clustered = table.clustered
    key = clustered.key_of(old)
    moves = clustered.values_of(old) != clustered.values_of(new)
    before = table.records[key]
    version = trx.write(table, key, old if moves else new, moves, before)
    changed = []
    for index in table.secondary:
        if index.values_of(old) != index.values_of(new):
            index.unwritten[key] = before
            changed.append(index)
    if moves:
        _follow_children(trx, clustered, old, new, cascade)
        _insert_record(trx, clustered, new, cascade)
    for index in changed:
        _mark_entry(trx, index, old, version)
        index.unwritten.pop(key, None)
        _follow_children(trx, index, old, new, cascade)
        _insert_entry(trx, index, new, cascade)


def delete_row(trx: Transaction, table: Table, row: Row, cascade: Cascade = ()) -> None:
    key = table.clustered.key_of(row)
    version = trx.write(table, key, row, True, table.records[key])
    _follow_children(trx, table.clustered, row, None, cascade)
    for index in table.secondary:
        _mark_entry(trx, index, row, version)
        _follow_children(trx, index, row, None, cascade)


def overwrite_row(trx: Transaction, table: Table, key: Key, row: Row | None) -> None:
    """Make a record hold this row, or none, with no locks and no checks. No other transaction may be open."""
    newest = table.records.get(key)
    old = newest.row if newest and not newest.deleted else None
    kept = old if row is None else row
    if kept is None or old is row:
        return
    trx.lock_table(table, IX)
    version = trx.write(table, key, kept, row is None, newest)
    if newest is None:
        table.clustered.keys.add(key)
    for index in table.secondary:
        if old is not None:
            index.marked[index.key_of(old)] = version
        if row is not None and not index.marked.pop(entry := index.key_of(row), None):
            index.keys.add(entry)


def _insert_record(trx: Transaction, index: Index, row: Row, cascade: Cascade) -> None:
    table, locks, key = index.table, trx.system.locks, index.key_of(row)
    while True:  # Again after each wait.
        if index.parents:
            _check_parents(trx, index, row, cascade)
        twin = table.records.get(key)
        if twin is None:
            if _place(trx, index, key, row):
                break
            continue
        trx.checking_keys = True
        if locks.acquire(trx, index, key, X if trx.upserting else S, RECORD) == WAITED:
            continue
        if not twin.deleted:
            raise _collision(trx, index, key, row)
        if locks.clear_to_write(trx, index, key, RECORD):
            break
    trx.write(table, key, row, False, twin)


def _insert_entry(trx: Transaction, index: Index, row: Row, cascade: Cascade) -> None:
    key = index.key_of(row)
    while True:  # Again after each wait.
        if index.parents:
            _check_parents(trx, index, row, cascade)
        if index.unique and not _check_duplicates(trx, index, row, key):
            continue
        if key not in index.marked:
            if _place(trx, index, key, row):
                return
        elif trx.system.locks.clear_to_write(trx, index, key, RECORD):
            del index.marked[key]
            return


def _place(trx: Transaction, index: Index, key: Key, row: Row) -> bool:
    """Put a new key into its gap. False if it had to wait instead."""
    if index.granted or index.waiting:
        locks, successor = trx.system.locks, index.keys.first_after(key)
        trx.placing = row
        if not locks.clear_to_write(trx, index, successor, INSERT_INTENTION):
            return False
        locks.record_added(index, key, successor)
    index.keys.add(key)
    return True


def _check_duplicates(trx: Transaction, index: Index, row: Row, key: Key) -> bool:
    """Lock the entries with the same unique key, and raise if one is live. False if it had to wait."""
    start = index.unique_key(row, key)
    if start is None:
        return True
    stop = (*start, HIGH)
    entry = index.keys.first_from(start)
    if not entry < stop:
        return True
    trx.checking_keys = True
    locks, mode = trx.system.locks, X if trx.upserting else S
    while entry < stop:
        if locks.acquire(trx, index, entry, mode, NEXT_KEY) == WAITED:
            return False
        if entry not in index.marked:
            raise _collision(trx, index, entry, row)
        entry = index.keys.first_after(entry)
    return locks.acquire(trx, index, entry, mode, NEXT_KEY if trx.upserting else GAP) != WAITED


def _collision(trx: Transaction, index: Index, taken: Key, row: Row) -> DuplicateKey:
    for observer in trx.system.observers:
        observer.collided(trx, index, taken)
    return DuplicateKey(index, row)


def _mark_entry(trx: Transaction, index: Index, row: Row, marker: Version) -> None:
    key = index.key_of(row)
    trx.system.locks.clear_to_write(trx, index, key, RECORD)
    index.marked[key] = marker


def _check_parents(trx: Transaction, index: Index, row: Row, cascade: Cascade) -> None:
    if trx.owner.checks_foreign_keys:
        for link in index.parents:
            if not (
                cascade and cascade[-1][0].definition is link.definition
            ):  # That parent is half way to the new key.
                check_parent(trx, link, row)


def _follow_children(trx: Transaction, index: Index, old: Row, new: Row | None, cascade: Cascade) -> None:
    """Refuse or pass on the loss of a key that other rows refer to."""
    if not index.children or not trx.owner.checks_foreign_keys:
        return
    for link in index.children:
        if new is not None and all(old[column] == new[column] for column in link.parent_columns):
            continue
        action = link.on_delete if new is None else link.on_update
        path = (*cascade, (link, new is not None))
        while not all(_cascade(trx, entry, new, action, path) for entry in children_of(trx, link, old)):
            pass  # It waited for a child's row, and scans again from the start.


def _cascade(trx: Transaction, entry: Key, parent: Row | None, action: str, path: Cascade) -> bool:
    """Do to one child what the foreign key says. False if it had to wait for the row instead."""
    link = path[-1][0]
    if action not in (CASCADE, SET_NULL):
        raise ForeignKeyViolation(link, in_parent=True)
    table = link.child_index.table
    deletes = parent is None and action == CASCADE
    if not deletes and any(updated and step.parent_table is table for step, updated in path):
        raise ForeignKeyViolation(link, in_parent=True)  # It could go round for ever, so InnoDB does not begin.
    if len(path) >= MAX_CASCADE_DEPTH:
        raise SqlError(3008, f"Foreign key cascade delete/update exceeds max depth of {MAX_CASCADE_DEPTH}.")
    trx.lock_table(table, IX)
    key = link.child_index.row_key(entry)
    if trx.system.locks.acquire(trx, table.clustered, key, X, RECORD) == WAITED:
        return False
    if table.records[key].deleted:
        return True
    row = table.records[key].row
    if deletes:
        delete_row(trx, table, row, path)
    else:
        changed = link.child_with(row, parent if action == CASCADE else None)
        update_row(trx, table, row, trx.owner.regenerate(table, changed), path)
    return True
