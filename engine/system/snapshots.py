"""Snapshots of the whole server, at a cost that follows what changed.

A snapshot copies no data. It holds only how it differs from its *base*, which is another snapshot or the live state:

    A --> B --> live        restore(A) goes back to B, then to A, and turns the arrows on the way:

    B --> A --> live

Invariant: a snapshot whose base is the live state has the first before-image of all that was changed since.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ..catalog.catalog import Catalog, Change, Entry
from ..storage.keys import Key
from ..storage.tables import Table as Store
from ..storage.transactions import REPEATABLE_READ, Transaction
from ..storage.writes import overwrite_row
from ..values.types import Row, Value
from .accounts import Account
from .standstill import follow_globals, standstill

if TYPE_CHECKING:
    from .anomalies import Anomaly
    from .client import Client
    from .instance import Instance


@dataclass
class Difference:
    """What to put back. None stands for a name or a row that is not there."""

    names: dict[tuple[str, str | None], Entry | None] = field(default_factory=dict)
    rows: dict[tuple[Store, Key], Row | None] = field(default_factory=dict)
    counters: dict[Store, tuple[int, int]] = field(default_factory=dict)

    def after(self, first: Difference) -> Difference:
        return Difference(first.names | self.names, first.rows | self.rows, first.counters | self.counters)


@dataclass(eq=False)
class Snapshot:
    name: str
    accounts: list[Account]
    globals: dict[str, Value]
    clock_offset: float
    anomalies: list[Anomaly] = field(default_factory=list)
    base: Snapshot | None = None  # None for the live state.
    difference: Difference = field(default_factory=Difference)


class Snapshots:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._recording: list[Snapshot] = []  # Those whose base is the live state.
        self._first_new_store = 0  # Stores from this id on are in no snapshot.
        self._taken = 0
        self.by_name: dict[str, Snapshot] = {}

    def take(self, name: str | None = None) -> Snapshot:
        """Remember all that is committed. An earlier snapshot of the same name is dropped."""
        instance = self._instance
        if name in self.by_name:
            self.drop(self.by_name[name])
        if not self.by_name:
            instance.transactions.commit_listeners.append(self._note_rows)
            instance.catalog.listeners.append(self._note_names)
            instance.catalog.counter_listeners.append(self._note_counters)
        accounts = list(instance.accounts.by_name.values())
        snapshot = Snapshot(name or self._new_name(), accounts, dict(instance.globals), instance.clock.offset)
        snapshot.anomalies += instance.anomalies
        self.by_name[snapshot.name] = snapshot
        self._first_new_store = instance.catalog.next_table_id
        self._arrive_at(snapshot)
        return snapshot

    def drop(self, snapshot: Snapshot) -> None:
        del self.by_name[snapshot.name]
        for other in self.by_name.values():
            if other.base is snapshot:
                other.base, other.difference = snapshot.base, other.difference.after(snapshot.difference)
        self._recording = [other for other in self.by_name.values() if other.base is None]
        if not self.by_name:
            self._instance.transactions.commit_listeners.remove(self._note_rows)
            self._instance.catalog.listeners.remove(self._note_names)
            self._instance.catalog.counter_listeners.remove(self._note_counters)

    def restore(self, client: Client, snapshot: Snapshot) -> None:
        """End every statement and transaction, and go back. It may wait, so call it from the client's work."""
        instance = self._instance
        with standstill(client), instance.as_one_commit():
            for step in reversed(list(_way_to_live(snapshot))):
                if step.base:  # The live state is that base now.
                    step.base = None
                    self._recording.append(step)
                _put_back(client, step.difference)
                self._arrive_at(step)
            if list(instance.accounts.by_name.values()) != snapshot.accounts:
                instance.accounts.replace_all(snapshot.accounts)
            instance.globals.update(snapshot.globals)
            instance.restart_detector(snapshot.anomalies)
            instance.clock.offset = snapshot.clock_offset
            for each in instance.clients.values():
                follow_globals(each)

    def _new_name(self) -> str:
        while True:
            self._taken += 1
            if (name := f"snapshot-{self._taken}") not in self.by_name:
                return name

    def _arrive_at(self, snapshot: Snapshot) -> None:
        """The live state is this snapshot's, so it alone need record from here on."""
        for other in self._recording:
            other.base = snapshot
        snapshot.base, snapshot.difference = None, Difference()
        self._recording = [snapshot]

    def _note_rows(self, trx: Transaction) -> None:
        for snapshot in self._recording:
            note = snapshot.difference.rows.setdefault
            for store, key, version in trx.undo:
                if store.id < self._first_new_store and not store.definition.temporary:
                    older = version.older
                    note((store, key), None if older is None or older.deleted else older.row)

    def _note_names(self, changes: Sequence[Change]) -> None:
        for snapshot in self._recording:
            for database, name, _ in changes:
                snapshot.difference.names.setdefault((database, name), self._instance.catalog.entry(database, name))

    def _note_counters(self, store: Store) -> None:
        if store.id < self._first_new_store:
            for snapshot in self._recording:
                snapshot.difference.counters.setdefault(store, (store.auto_increment, store.next_row_id))


def _way_to_live(snapshot: Snapshot | None) -> Iterator[Snapshot]:
    while snapshot:
        yield snapshot
        snapshot = snapshot.base


def _put_back(client: Client, difference: Difference) -> None:
    """It takes the ways that statements take, so that whoever listens for changes hears of these too."""
    catalog, transactions = client.instance.catalog, client.instance.transactions
    transactions.purge()
    if changes := _changes(catalog, difference):
        catalog.apply(changes)
    for store, (auto_increment, row_id) in difference.counters.items():
        store.auto_increment, store.next_row_id = auto_increment, row_id
    trx = Transaction(transactions, client, REPEATABLE_READ, client.since)
    for (store, key), row in difference.rows.items():
        overwrite_row(trx, store, key, row)
    trx.commit()
    transactions.purge()


def _changes(catalog: Catalog, difference: Difference) -> list[Change]:
    """Databases come first and go last, and names are freed before others are taken."""

    def turn(change: Change) -> int:
        if change.name is None:
            return 0 if change.entry else 3
        return 2 if change.entry else 1

    changes = (Change(*name, entry) for name, entry in difference.names.items() if catalog.entry(*name) is not entry)
    return sorted(changes, key=turn)
