"""The records that describe the data and its changes. A checkpoint and a log are made of the same ones.

Rows belong to a store, which keeps its number when its table is renamed or altered in place. A row is known by the
exact values of its key columns, so reading it back needs no collation.
"""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Sequence
from itertools import islice

from ..catalog.catalog import Change, Table
from ..catalog.definitions import DatabaseDef, ViewDef
from ..storage.keys import Key
from ..storage.tables import Table as Store
from ..storage.transactions import Transaction, Transactions
from ..storage.undo import UndoRecord
from ..storage.versions import Version
from ..system.accounts import Account
from ..values.types import Row, Value
from .definitions import stored_account, stored_table, stored_view
from .lines import Record, line

# A line is made without a pause, so these bound how long other clients are kept waiting.
_LINE_BYTES = 1 << 18
_FEWEST_ROWS, _MOST_ROWS = 16, 2048
_CHANGES_PER_LINE = 64

CONTINUED = line({"op": "continued"})

Contents = dict[Store, list[Version | None]]


def end_line(next_log: int) -> bytes:
    return line({"op": "end", "log": next_log})


def accounts_line(accounts: Iterable[Account]) -> bytes:
    return line({"op": "accounts", "accounts": [stored_account(account) for account in accounts]})


def counters_line(stores: Iterable[Store]) -> bytes:
    return line({"op": "counters", "stores": [(store.id, store.auto_increment, store.next_row_id) for store in stores]})


def names_line(changes: Iterable[Change]) -> bytes:
    return line({"op": "names", "changes": [_stored_change(change) for change in changes]})


def new_names_lines(changes: Sequence[Change]) -> Iterator[bytes]:
    """For names that are all new, and so can be spread over several records."""
    for at in range(0, len(changes), _CHANGES_PER_LINE):
        yield names_line(changes[at : at + _CHANGES_PER_LINE])


def _stored_change(change: Change) -> Record:
    database, name, entry = change
    stored: Record = {"database": database, "name": name}
    if isinstance(entry, Table):
        stored.update(store=entry.store.id, table=stored_table(entry.definition))
    elif isinstance(entry, ViewDef):
        stored.update(view=stored_view(entry))
    elif isinstance(entry, DatabaseDef):
        stored.update(collation=entry.collation)
    return stored


def stores_in(changes: Iterable[Change]) -> list[Store]:
    return [change.entry.store for change in changes if isinstance(change.entry, Table)]


def committed_contents(stores: Iterable[Store], system: Transactions, logged: Container[Transaction]) -> Contents:
    """The version of each row that the log has now.

    It copies references where a read view would hold purge back, and with that change which records are locked.
    """
    contents: Contents = {store: list(store.records.values()) for store in stores}
    undone: dict[Store, dict[Key, Version | None]] = {}
    for trx in system.active.values() if any(contents.values()) else ():
        for store, key, version in reversed(trx.undo) if trx not in logged else ():
            if store in contents:
                if store not in undone:
                    undone[store] = dict(store.records)
                undone[store][key] = version.older
    return contents | {store: list(versions.values()) for store, versions in undone.items()}


def store_lines(contents: Contents) -> Iterator[bytes]:
    for store, versions in contents.items():
        yield line({"op": "store", "store": store.id, "key": [part.column for part in store.clustered.parts]})
        yield from _sliced("put", store, (version.row for version in versions if version and not version.deleted))


def write_lines(store: Store, writes: Iterable[UndoRecord]) -> Iterator[bytes]:
    """What a transaction's writes to one store come to."""
    identity = store.clustered.values_of
    outcome: dict[Value, Row | None] = {}
    for _, _, version in writes:
        if (older := version.older) and not older.deleted:
            outcome[identity(older.row)] = None
        if not version.deleted:
            outcome[identity(version.row)] = version.row
    if gone := [key for key, row in outcome.items() if row is None]:
        yield from _sliced("delete", store, iter(gone) if store.clustered.width > 1 else zip(gone))
    yield from _sliced("put", store, filter(None, outcome.values()))


def _sliced(operation: str, store: Store, rows: Iterator[Row]) -> Iterator[bytes]:
    count = _FEWEST_ROWS
    while some := list(islice(rows, count)):
        text = line({"op": operation, "store": store.id, "rows": some})
        yield text
        count = min(count * _LINE_BYTES // len(text) + 1, count * 4, _MOST_ROWS)
