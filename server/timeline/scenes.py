"""The engine at one moment, as plain data for the page: clients, views, waits, version chains and locks.

A scene is bounded whatever the tables' sizes. It shows the records that are waited for, the ends of locked ranges,
and those written and used most lately, each with its neighbours, and counts the rest.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any, TypeVar

from ...engine.session import Engine
from ...engine.storage.keys import SUPREMUM, Key, Range
from ...engine.storage.lock_queues import GAP, INSERT_INTENTION, RECORD, Lock, X
from ...engine.storage.observers import Observer
from ...engine.storage.tables import Index, Table
from ...engine.storage.transactions import Transaction
from ...engine.storage.undo import UndoRecord
from ...engine.storage.versions import Version
from ...engine.system.client import Client
from ...engine.system.insight import LockWait, View, all_waits, read_views, row_text
from ...engine.system.key_text import key_text, range_text
from ...engine.system.lock_listing import RecordLock, open_transactions
from ..cases import LOCKS, SETUP
from .reasons import Narrator
from .text import clip

T = TypeVar("T")
Data = dict[str, Any]

MOST_TABLES, MOST_INDEXES, MOST_RECORDS, MOST_VERSIONS, MOST_COLUMNS = 6, 6, 10, 4, 6
_LONGEST_VALUE, _LONGEST_KEY, _LONGEST_SQL = 40, 28, 200


class Camera(Observer):
    """Notes what statements touch, so as to point there."""

    def __init__(self, engine: Engine, narrator: Narrator) -> None:
        self._engine = engine
        self._narrator = narrator
        self._touched: dict[Table, dict[tuple[Index, Key], None]] = {}  # At both levels, the latest last.
        self._writers: dict[int, str] = {}  # Each transaction's client.
        self._step_views: dict[int, View] = {}  # Made in this step, by connection.
        engine.transactions.observers.append(self)

    def view_made(self, trx: Transaction) -> None:
        self._step_views[trx.owner.id] = read_views(self._engine)[-1]

    def read(self, trx: Transaction, index: Index, span: Range) -> None:
        self._touch(trx, index, index.keys.first_from(span[0]))

    def locking(self, trx: Transaction, index: Index, key: Key, mode: str, span: str) -> None:
        self._touch(trx, index, key)

    def wrote(self, trx: Transaction, record: UndoRecord) -> None:
        table, key, _ = record
        self._writers[trx.id] = self._narrator.letter(trx.owner.id)
        self._touch(trx, table.clustered, key)

    def _touch(self, trx: Transaction, index: Index, key: Key) -> None:
        if self._narrator.name(trx.owner.id) == SETUP:
            return
        recent = self._touched[index.table] = self._touched.pop(index.table, {})
        recent.pop((index, key), None)
        recent[index, key] = None
        if len(recent) > 4 * MOST_RECORDS:
            del recent[next(iter(recent))]

    def forget_views(self) -> None:
        self._step_views = {}

    def scene(self, readers: Iterable[str] = ()) -> Data:
        """`readers` have just been given rows. A view of theirs that ended with the statement is still shown."""
        engine, name = self._engine, self._narrator.name
        lasting = {view.connection_id: view for view in read_views(engine)}
        passing = {id: view for id, view in self._step_views.items() if name(id) in readers}
        views = [view for id, view in sorted((passing | lasting).items()) if name(id) != SETUP]
        clients = [client for client in engine.clients.values() if name(client.id) not in (SETUP, LOCKS)]
        self._writers |= {id: self._narrator.letter(trx.owner.id) for id, trx in engine.transactions.active.items()}
        tables = self._all_tables()
        shown = _first(chain(reversed(self._touched), tables), MOST_TABLES, among=set(tables))
        return {
            "clients": sorted(map(self._client, clients), key=lambda client: client["name"]),
            "views": [self._view(view, view.connection_id in lasting) for view in views],
            "waits": list(map(self._wait, all_waits(engine))),
            "tables": [self._table(table, views) for table in tables if table in shown],
            "moreTables": len(tables) - len(shown),
        }

    def _all_tables(self) -> list[Table]:
        databases = sorted(self._engine.catalog.databases.items())
        return [table.store for _, database in databases for _, table in sorted(database.tables.items())]

    def _client(self, client: Client) -> Data:
        state = "in a transaction" if client.transaction.active else "idle"
        return {
            "name": self._narrator.name(client.id),
            "state": state if client.waiter.reason is None else "waiting",
            "trx": client.trx.id if client.trx else 0,
            "level": (client.trx or client.transaction).isolation.replace("-", " "),
        }

    def _wait(self, wait: LockWait) -> Data:
        name = self._narrator.name
        text = wait.sentence(name)
        ends = {"from": name(wait.connection_id), "to": name(wait.blocker_id)}
        return ends | {"text": text, "brief": text.removesuffix(wait.cause)}

    def _view(self, view: View, lasts: bool) -> Data:
        return {
            "name": self._narrator.name(view.connection_id),
            "own": view.trx_id,
            "low": view.low,
            "high": view.high,
            "active": [{"trx": id, "by": self._writers.get(id)} for id in view.active],
            "lasts": lasts,
        }

    def _table(self, table: Table, views: list[View]) -> Data:
        keys = self._chosen_keys(table.clustered)
        indexes = sorted(table.indexes, key=lambda index: not (index.clustered or index.granted or index.waiting))
        views = [view for view in views if view.verdict(table.clustered.created_by).visible]
        return {
            "name": clip(table.definition.name, 64),
            "chains": [self._chain(table, key, views) for key in keys],
            "moreChains": len(table.records) - len(keys),
            "indexes": [self._index(index) for index in table.indexes if index in indexes[:MOST_INDEXES]],
            "moreIndexes": len(indexes[MOST_INDEXES:]),
        }

    def _chosen_keys(self, index: Index) -> list[Key]:
        keys = index.keys
        if len(keys) <= MOST_RECORDS:
            return list(keys)
        ends = (end for lock in self._locks_on(index) if lock.keys for end in (min(lock.keys), max(lock.keys)))
        recent = list(self._recent_keys(index))
        wanted = chain(index.waiting, recent[:1], ends, self._written_keys(index), recent, keys)
        around = (near for key in wanted for near in (key, keys.last_before(key), keys.first_after(key)))
        return sorted(_first((key for key in around if key is not None and key in keys), MOST_RECORDS))

    def _recent_keys(self, index: Index) -> Iterator[Key]:
        """This index's entries for the rows that were used lately, through whichever index."""
        records = index.table.records
        for through, key in reversed(self._touched.get(index.table, {})):
            if through is index:
                yield key
            elif key is not SUPREMUM and (version := records.get(through.row_key(key))):
                yield index.key_of(version.row)

    def _written_keys(self, index: Index) -> Iterator[Key]:
        """The last entry written by each open transaction, and by each commit whose old versions a view still needs."""
        transactions = self._engine.transactions
        commits = (writes for _, writes in reversed(transactions.history))
        for writes in chain((trx.undo for trx in transactions.active.values()), commits):
            yield from islice((index.key_of(v.row) for table, _, v in reversed(writes) if table is index.table), 1)

    def _chain(self, table: Table, key: Key, views: list[View]) -> Data:
        versions = list(table.records[key].chain())
        stops = {view: _stop(view, versions) for view in views}
        newest = range(min(MOST_VERSIONS, len(versions)))
        places = sorted({*newest, *stops.values()} - {len(versions)})
        values = [row_text(table, versions[place].row) for place in places]
        changing = [column for column in values[0] if any(other[column] != values[0][column] for other in values)]
        columns = _first(chain(changing, values[0]), MOST_COLUMNS)
        cards = []
        for at, place in enumerate(places):
            version, older = versions[place], values[min(at + 1, len(values) - 1)]
            row = [(column, text) for column, text in values[at].items() if column in columns]
            cards.append(
                {
                    "trx": version.trx_id,
                    "by": self._writers.get(version.trx_id),
                    "open": version.trx_id in self._engine.transactions.active,
                    "deleted": version.deleted,
                    "values": [[clip(c, _LONGEST_KEY), clip(t, _LONGEST_VALUE), t != older[c]] for c, t in row],
                    "moreValues": len(values[at]) - len(row),
                    "verdicts": [self._verdict(view, version) for view, stop in stops.items() if place <= stop],
                    "moreVersions": [*places, len(versions)][at + 1] - place - 1,
                }
            )
        return {
            "key": clip(key_text(table.clustered, key), _LONGEST_KEY),
            "versions": cards,
            "unseenBy": [self._narrator.name(view.connection_id) for view in views if stops[view] == len(versions)],
        }

    def _verdict(self, view: View, version: Version) -> Data:
        visible, rule, explanation = view.verdict(version.trx_id)
        return {"name": self._narrator.name(view.connection_id), "sees": visible, "rule": rule, "why": explanation}

    def _index(self, index: Index) -> Data:
        """Its slots are records, runs of records that are left out, and the supremum. Locks refer to them by number."""
        slots: list[Data] = []
        places: dict[Key, int] = {}
        runs: dict[int, tuple[Key, Key]] = {}  # The first key left out, and the next that is shown.
        following = index.keys.first_from(())
        for key in [*self._chosen_keys(index), SUPREMUM]:
            if skipped := index.keys.count_between(following, key):
                runs[len(slots)] = following, key
                slots.append({"skipped": skipped})
            places[key] = len(slots)
            if key is SUPREMUM:
                slots.append({"supremum": True})
            else:
                slots.append({"key": clip(key_text(index, key), _LONGEST_KEY), "deleted": index.is_marked(key)})
                following = index.keys.first_after(key)
        columns = index.table.definition.columns
        names = [columns[part.column].name if part.column < len(columns) else "row id" for part in index.parts]
        locks = [bar for lock in self._locks_on(index) for bar in self._bars(lock, places, runs)]
        return {
            "name": clip(index.name, 64),
            "columns": clip(", ".join(names), 80),
            "slots": slots,
            "locks": locks + list(self._implicit_bars(index, places, locks)),
        }

    def _locks_on(self, index: Index) -> Iterator[Lock]:
        return (lock for trx in open_transactions(self._engine) for lock in trx.locks if lock.index is index)

    def _bars(self, lock: Lock, places: dict[Key, int], runs: dict[int, tuple[Key, Key]]) -> Iterator[Data]:
        bar = {"name": self._narrator.name(lock.trx.owner.id), "mode": lock.mode, "span": lock.span}
        wait = lock.trx.wait
        for key, slot in places.items():
            if key in lock.keys or (wait and wait.lock is lock and wait.key == key):
                record = RecordLock(lock, key)
                span = GAP if key is SUPREMUM and lock.span != INSERT_INTENTION else lock.span
                text = f"{record.mode} on {range_text(lock.index, key, span)}, for {record.statement or 'a statement'}"
                yield bar | {"slot": slot, "span": span, "waits": not record.granted, "text": clip(text, _LONGEST_SQL)}
        held = sorted(lock.keys) if runs else []
        for slot, (start, stop) in runs.items():
            if count := bisect_left(held, stop) - bisect_left(held, start):
                yield bar | {"slot": slot, "count": count, "text": f"on {count} of the records that are not shown"}

    def _implicit_bars(self, index: Index, places: dict[Key, int], explicit: list[Data]) -> Iterator[Data]:
        active = self._engine.transactions.active
        covered = {(bar["name"], bar["slot"]) for bar in explicit if bar["mode"] == X and bar["span"] != GAP}
        for key, slot in places.items():
            if key is not SUPREMUM and (trx := active.get(index.last_writer(key, active))):
                name = self._narrator.name(trx.owner.id)
                if (name, slot) not in covered:
                    text = "implicit: the record bears the id of an open transaction"
                    yield {"name": name, "mode": X, "span": RECORD, "slot": slot, "implicit": True, "text": text}


def _stop(view: View, versions: list[Version]) -> int:
    """The place of the version that a view reads, or the chain's length if it reads none."""
    return next((at for at, version in enumerate(versions) if view.verdict(version.trx_id).visible), len(versions))


def _first(items: Iterable[T], most: int, among: set[T] | None = None) -> set[T]:
    found: set[T] = set()
    for item in items:
        if among is None or item in among:
            found.add(item)
            if len(found) == most:
                break
    return found
