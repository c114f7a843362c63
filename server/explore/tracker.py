"""Finds what each step touches. Leaving something out here would make the search skip an order that matters.

An index has four aspects, so that a snapshot read does not conflict with a write that it cannot see:

    KEYS       which keys exist    gap locks and locking scans read it, from neighbour to neighbour
    RECORDS    locks and marks     share locks read it; exclusive locks, writes and their release write it
    LATEST     newest versions     writes write it, and READ UNCOMMITTED reads it
    COMMITTED  committed versions  commits write it, and the step that makes a view reads what that view will read

A step that ends a wait, changes its blocker or finds a deadlock touches everything, so queues, priorities and
victims' weights need no account of their own.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ...engine.catalog.metadata_locks import USER_LOCK
from ...engine.storage.keys import HIGH, RANGE, SUPREMUM, Key, Range
from ...engine.storage.lock_queues import INSERT_INTENTION, ON_GAP, ON_RECORD, RECORD, Wait, X
from ...engine.storage.observers import Observer
from ...engine.storage.tables import Index, Table
from ...engine.storage.transactions import Transaction
from ...engine.storage.undo import UndoRecord
from ...engine.storage.versions import ReadView, Version
from ...engine.system.client import Client
from ...engine.system.instance import Instance
from ...engine.values.types import Row
from .footprints import ADD, EVERYTHING, NO_TABLE, READ, TOP, WRITE, TableName, Touch

KEYS, RECORDS, LATEST, COMMITTED = "keys", "records", "latest", "committed"

NAMED_LOCKS = Touch(NO_TABLE, "named locks", WRITE)
_NEW_WAIT = Touch(NO_TABLE, "wait graph", WRITE)
# A view holds back the purge of the records that later commits mark, and these bound gaps while they last.
_PURGE = "purge"

Place = tuple[int, int]  # A worker, and how many steps it had taken before.


class Traces(NamedTuple):
    touches: frozenset[Touch]
    opens_view: bool  # One that outlasts the step.
    through_views: frozenset[tuple[Place, Touch]]  # Reads through older views, each with the step that made it.
    # A waiter's blocker is the holder with the newest lock struct, which matters only among three transactions.
    new_structs: frozenset[Touch]
    is_crowded: bool


class Tracker(Observer):
    """For one run."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._views: dict[ReadView, Place] = {}
        self.begin((0, 0), None)

    def begin(self, place: Place, client: Client | None) -> None:
        self._place, self._client = place, client
        self._touches: set[Touch] = set()
        self._through_views: set[tuple[Place, Touch]] = set()
        self._ranging: set[Index] = set()
        self._ended = 0
        self._marked = False
        self._purge_was_due = self._purge_is_due()
        self._counters = self._read_counters()
        self._waits = self._other_waits()
        self._waits_begun = self._instance.locks.waits_begun
        self._last_struct = max((lock.serial for trx in self._transactions() for lock in trx.locks), default=0)
        if any(queue.waiting for name, queue in self._instance.metadata.queues.items() if name[0] != USER_LOCK):
            self._touches.add(EVERYTHING)

    def finish(self, also: Iterable[Touch]) -> Traces:
        self._touches.update(also)
        self._note_waits()
        opens_view = self._note_views()
        for table, counters in self._read_counters().items():
            if self._counters.get(table) != counters:
                self._touches.add(Touch(_name(table), "counters", WRITE))
        open_now, locks = self._transactions(), self._instance.locks
        structs = frozenset(
            Touch(_name(lock.index.table), f"{lock.index.name} structs", WRITE)
            for trx in open_now
            for lock in trx.locks
            if lock.serial > self._last_struct and (lock.mode, lock.span) != (X, RECORD)
        )
        has_waits = bool(locks.waits) or locks.waits_begun != self._waits_begun
        crowded = has_waits and self._ended + sum(bool(trx.locks) for trx in open_now) > 2
        touches = frozenset([EVERYTHING] if EVERYTHING in self._touches else self._touches)
        return Traces(touches, opens_view, frozenset(self._through_views), structs, crowded)

    def weighed(self, index: Index, ranges: Sequence[Range]) -> None:
        self._touches.update(_touch(index, KEYS, READ, start, stop) for start, stop, _ in ranges)

    def read(self, trx: Transaction, index: Index, span: Range) -> None:
        touch = _touch(index, COMMITTED if trx.view else LATEST, READ, span[0], span[1])
        if trx.view in self._views:
            self._through_views.add((self._views[trx.view], touch))
        else:
            self._touches.add(touch)

    def scanned(self, trx: Transaction, index: Index, span: Range, descending: bool) -> None:
        start, stop, kind = span
        if kind == RANGE or descending:  # It goes on past its end, to whichever record is there.
            self._ranging.add(index)
            start, stop = _below(index, start), (*index.keys.first_from(stop), HIGH)
        self._touches.add(_touch(index, KEYS, READ, start, stop))

    def locking(self, trx: Transaction, index: Index, key: Key, mode: str, span: str) -> None:
        self._lock(index, key, mode, span)
        if index in self._ranging:
            self._around(index, key, READ)

    def wrote(self, trx: Transaction, record: UndoRecord) -> None:
        self._change(record, LATEST)

    def undoing(self, trx: Transaction, record: UndoRecord) -> None:
        self._change(record, LATEST)

    def removed(self, index: Index, key: Key) -> None:
        self._around(index, key, WRITE)  # Its locks spread to the whole gap.
        self._point(index, RECORDS, WRITE, key)

    def ending(self, trx: Transaction, committed: bool) -> None:
        self._ended += bool(trx.locks)
        for lock in trx.locks:
            for key in lock.keys:
                self._lock(lock.index, key, lock.mode, lock.span)
        for record in trx.undo:
            self._change(record, COMMITTED)
            self._marked = self._marked or _leaves_marks(record)

    def _lock(self, index: Index, key: Key, mode: str, span: str) -> None:
        if key is not SUPREMUM:  # Even a gap lock looks for the record's writer.
            self._point(index, RECORDS, WRITE if mode == X and span in ON_RECORD else READ, key)
        if key is SUPREMUM or span in ON_GAP:
            self._touches.add(_touch(index, KEYS, READ, _below(index, key), (*key, HIGH)))

    def _change(self, record: UndoRecord, aspect: str) -> None:
        table, _, version = record
        old, new = _live(version.older), _live(version)
        for index in table.indexes:
            moves = old is None or new is None or index.values_of(old) != index.values_of(new)
            for row in filter(None, (old, new)):
                key = index.key_of(row)
                self._point(index, aspect, WRITE, key)
                if moves or index.clustered:
                    self._point(index, RECORDS, WRITE, key)
            if moves and new and aspect == LATEST:
                self._point(index, KEYS, WRITE, key)
                self._point(index, KEYS, READ, index.unique_key(new, key) or key)
        auto = table.definition.auto_column
        if new and auto is not None and (old is None or old[auto] != new[auto]):
            self._touches.add(Touch(_name(table), "counters", READ))

    def _point(self, index: Index, aspect: str, how: str, key: Key) -> None:
        self._touches.add(_touch(index, aspect, how, key, (*key, HIGH)))

    def _around(self, index: Index, key: Key, how: str) -> None:
        stop = TOP if key is SUPREMUM else (*index.keys.first_after(key), HIGH)
        self._touches.add(_touch(index, KEYS, how, _below(index, key), stop))

    def _note_waits(self) -> None:
        own = self._client.waiter.reason if self._client and self._client.waiter.waiting else None
        begun = self._instance.locks.waits_begun - self._waits_begun
        if self._other_waits() != self._waits or begun != isinstance(own, Wait):
            self._touches.add(EVERYTHING)
        elif isinstance(own, Wait):
            index = own.lock.index
            self._touches.add(_NEW_WAIT)
            self._point(index, RECORDS, WRITE, own.key)
            if own.lock.span in (*ON_GAP, INSERT_INTENTION):
                self._touches.add(_touch(index, KEYS, WRITE, _below(index, own.key), (*own.key, HIGH)))
        elif self._client and self._client.names.request:
            self._touches.add(EVERYTHING)

    def _note_views(self) -> bool:
        before = self._views
        views = (trx.view for trx in self._instance.transactions.viewers if trx.view)
        self._views = {view: before.get(view, self._place) for view in views}
        if self._views.keys() != before.keys():
            self._touches.add(Touch(NO_TABLE, _PURGE, READ))
        if self._purge_was_due and before.keys() - self._views.keys():
            self._touches.add(EVERYTHING)
        if self._marked:
            self._touches.add(Touch(NO_TABLE, _PURGE, WRITE if self._purge_is_due() else ADD))
        return bool(self._views.keys() - before.keys())

    def _purge_is_due(self) -> bool:
        return any(_leaves_marks(record) for _, records in self._instance.transactions.history for record in records)

    def _transactions(self) -> list[Transaction]:
        return [client.trx for client in self._instance.clients.values() if client.trx]

    def _other_waits(self) -> dict[object, Transaction | None]:
        """The other connections' requests, each with its blocker."""
        waits: dict[object, Transaction | None] = {
            wait: wait.blocker for wait in self._instance.locks.waits if wait.trx.owner is not self._client
        }
        clients = (client for client in self._instance.clients.values() if client is not self._client)
        return waits | {client.names.request: None for client in clients if client.names.request}

    def _read_counters(self) -> dict[Table, tuple[int, int]]:
        databases = self._instance.catalog.databases.values()
        stores = (table.store for database in databases for table in database.tables.values())
        return {store: (store.auto_increment, store.next_row_id) for store in stores}


def _name(table: Table) -> TableName:
    """A restore may replace the table, so runs are compared by name."""
    return table.definition.database, table.definition.name


def _touch(index: Index, aspect: str, how: str, start: Key, stop: Key) -> Touch:
    return Touch(_name(index.table), f"{index.name} {aspect}", how, start, stop)


def _below(index: Index, key: Key) -> Key:
    return index.keys.last_before(key) or ()


def _live(version: Version | None) -> Row | None:
    return None if version is None or version.deleted else version.row


def _leaves_marks(record: UndoRecord) -> bool:
    table, _, version = record
    old = _live(version.older)
    return version.deleted or (
        old is not None and any(index.values_of(old) != index.values_of(version.row) for index in table.secondary)
    )
