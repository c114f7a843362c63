"""Plain reads. They take no locks and never wait: each row is the version that the view sees."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ..values.types import Row
from .keys import HIGH, UNIQUE, Key, Range
from .tables import Index
from .transactions import Transaction
from .versions import ReadView

_FIRST_BATCH, _LARGEST_BATCH = 128, 1024


def read_row(trx: Transaction, index: Index, key: Key) -> Row | None:
    """Look up a whole clustered key."""
    view = _open(trx, index)
    for observer in trx.system.observers:
        observer.read(trx, index, (key, (*key, HIGH), UNIQUE))
    version = index.table.records.get(key)
    if version and view and version.trx_id >= view.low:
        version = view.version_of(version)
    return None if version is None or version.deleted else version.row


def read_ranges(trx: Transaction, index: Index, ranges: Iterable[Range], descending: bool) -> Iterator[list[Row]]:
    """The rows of some ranges, in batches."""
    view = _open(trx, index)
    for start, stop, kind in ranges:
        for observer in trx.system.observers:
            observer.read(trx, index, (start, stop, kind))
        most = _FIRST_BATCH
        while keys := (index.keys.batch_down if descending else index.keys.batch_up)(start, stop, most):
            rows = _clustered_rows(view, index, keys) if index.clustered else _secondary_rows(view, index, keys)
            if kind == UNIQUE and rows:
                yield rows[:1]
                break
            yield rows
            trx.owner.tick(len(keys))
            if descending:
                stop = keys[-1]
            else:
                start = (*keys[-1], HIGH)
            most = _LARGEST_BATCH


def _open(trx: Transaction, index: Index) -> ReadView | None:
    view = trx.view or trx.read_view()
    if view and index.created_by >= view.low:
        trx.check_definition(index)
    return view


def _clustered_rows(view: ReadView | None, index: Index, keys: list[Key]) -> list[Row]:
    versions = map(index.table.records.__getitem__, keys)
    if view is None:
        return [version.row for version in versions if not version.deleted]
    low, find = view.low, view.version_of
    return [
        seen.row
        for version in versions
        if (seen := version if version.trx_id < low else find(version)) and not seen.deleted
    ]


def _secondary_rows(view: ReadView | None, index: Index, keys: list[Key]) -> list[Row]:
    """An entry counts only if the version seen has its key, which needs no test if the row has just one."""
    records, row_key, key_of = index.table.records, index.row_key, index.key_of
    rows = []
    for key in keys:
        newest = records[row_key(key)]
        seen = newest if view is None or newest.trx_id < view.low else view.version_of(newest)
        if seen is None or seen.deleted or (view is None and key in index.marked):
            continue
        if newest.older is None or key_of(seen.row) == key:
            rows.append(seen.row)
    return rows
