"""Follows every connection's reads and writes, and reports where they add up to an anomaly."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator, MutableSequence
from typing import Any, NamedTuple

from ...results import Result
from ...storage.keys import Key
from ...storage.observers import Observer, Search
from ...storage.tables import Index, Table
from ...storage.transactions import READ_UNCOMMITTED, REPEATABLE_READ, SERIALIZABLE, Transaction
from ...storage.undo import UndoRecord
from ...system.anomalies import Anomaly
from ...system.client import Client
from ...system.insight import Namer, connection_name
from ...system.instance import Instance
from ...values.types import Row
from ..ast.control import End
from ..ast.queries import Insert, Update
from . import overwrites, skews
from .history import MOST_READS, MOST_ROWS, Change, Commit, History, Read, changes_of, shortened
from .reports import Reports


class _Collision(NamedTuple):
    change: Change  # It made the row that was in the way.
    statement: str


class _Story:
    """What one connection has done of late."""

    def __init__(self, client: Client) -> None:
        self.client = client
        self.control = client.transaction  # A reset of the connection replaces it.
        self.statement: Any = None
        self.text = ""
        self.earlier: deque[Read] = deque(maxlen=MOST_READS)  # Of autocommit statements.
        self.reads: list[Read] = []  # Of the open transaction.
        self.overflowed = False  # It has read more than is kept, so what it has seen is not known.
        self.suspects: list[tuple[int, Anomaly]] = []  # Lost updates if it commits, each with the writes before it.
        self.suspects_before = 0
        self.collisions: dict[_Collision, Anomaly | None] = {}


class Detector(Observer):
    def __init__(self, instance: Instance, found: MutableSequence[Anomaly], name: Namer = connection_name) -> None:
        self._instance = instance
        self._found = found
        self._reports = Reports(name)
        self._history = History()
        self._stories: dict[int, _Story] = {}

    def start(self) -> None:
        self._instance.statement_hooks.append(self)
        self._instance.transactions.observers.append(self)

    def stop(self) -> None:
        self._instance.statement_hooks.remove(self)
        self._instance.transactions.observers.remove(self)

    def before(self, client: Client, statement: Any) -> None:
        story = self._stories.get(client.id)
        if story is None or story.control is not client.transaction:
            self._stories = {id: each for id, each in self._stories.items() if id in self._instance.clients}
            story = self._stories[client.id] = _Story(client)
            story.overflowed = client.trx is not None
        story.statement, story.text, story.suspects_before = statement, shortened(client.statement), len(story.suspects)
        if isinstance(statement, End):  # As a pool does between two users.
            story.earlier.clear()

    def after(self, client: Client, statement: Any, outcome: Result | BaseException) -> None:
        if story := self._stories.get(client.id):
            story.statement = None
            if isinstance(outcome, BaseException):
                del story.suspects[story.suspects_before :]
            for collision in story.collisions:
                self._judge_collision(story, collision)

    def searched(self, trx: Transaction, search: Search, rows: Iterable[Row]) -> Iterable[Row]:
        story = self._stories.get(trx.owner.id)
        if story is None or story.statement is None:
            return rows
        if trx.isolation == SERIALIZABLE:
            story.earlier.clear()
            return rows
        return self._follow(story, trx, search, rows)

    def _follow(self, story: _Story, trx: Transaction, search: Search, rows: Iterable[Row]) -> Iterator[Row]:
        read = Read(trx, search, story.text, writes=search.access.relation.written)
        table, overwrite = read.table, None
        if read.writes and isinstance(story.statement, Update):
            overwrite = overwrites.by_update(story.statement, search.access, table)
            read.columns |= overwrite.blind
        if len(story.reads) < MOST_READS:
            story.reads.append(read)
        else:
            story.overflowed = True
        for row in rows:
            read.horizon = _horizon(trx, read)
            key = table.clustered.key_of(row)
            if overwrite:
                self._judge_overwrite(story, trx, table, key, overwrite)
            elif trx.isolation == READ_UNCOMMITTED and not read.locks:
                self._judge_dirt(trx, read, key, row)
            if len(read.rows) < MOST_ROWS:
                read.rows[key] = row
            yield row
        read.horizon, read.whole = _horizon(trx, read), True

    def collided(self, trx: Transaction, index: Index, key: Key) -> None:
        story = self._stories.get(trx.owner.id)
        if story is None or trx.isolation == SERIALIZABLE:
            return
        table, key, statement = index.table, index.row_key(key), story.statement
        if trx.upserting and isinstance(statement, Insert):
            self._judge_overwrite(story, trx, table, key, overwrites.by_upsert(statement, table))
        elif trx.view and trx.isolation == REPEATABLE_READ and not getattr(statement, "ignore", False):
            for first in self._history.of_row(table, key, trx.view.commits, but=trx.owner.id)[-1:]:
                story.collisions.setdefault(_Collision(first, story.text))

    def undoing(self, trx: Transaction, record: UndoRecord) -> None:
        story = self._stories.get(trx.owner.id)
        if story and story.suspects and not trx.upserting:  # An upsert undoes its insert before it overwrites.
            story.suspects = [each for each in story.suspects if each[0] < len(trx.undo) - 1]

    def ending(self, trx: Transaction, committed: bool) -> None:
        commit = Commit(trx.system.commits, trx.owner.id, changes_of(trx) if committed else [])
        if story := self._stories.get(trx.owner.id):
            if committed:
                self._found.extend(anomaly for _, anomaly in story.suspects)
            if story.control.active:
                self._judge_transaction(story, trx, commit, committed)
            if story.control.active or story.overflowed:
                story.earlier.clear()
            else:
                story.earlier.extend(story.reads)
            story.reads, story.suspects, story.collisions, story.overflowed = [], [], {}, False
        if commit.changes:
            self._history.add(commit)

    def _judge_overwrite(
        self, story: _Story, trx: Transaction, table: Table, key: Key, overwrite: overwrites.Overwrite
    ) -> None:
        """A column is lost if another connection has changed it since this one last read it."""
        if story.overflowed:
            return
        ours = [read for read in story.reads if _may_have_read(read, table, key)]
        locked = {column for read in ours if read.locks and not read.writes for column in read.columns}
        columns = overwrite.blind - locked
        for read in reversed([*(read for read in story.earlier if _may_have_read(read, table, key)), *ours]):
            stale, columns = columns & read.columns, columns - read.columns
            if stale and key in read.rows and not read.writes and (lost := self._lost(read, key, stale, overwrite)):
                anomaly = self._reports.lost_update(read, lost[0], story.text, lost[1])
                if len(story.suspects) < MOST_ROWS:
                    story.suspects.append((len(trx.undo), anomaly))
                return

    def _lost(
        self, read: Read, key: Key, columns: frozenset[int], overwrite: overwrites.Overwrite
    ) -> tuple[Change, frozenset[int]] | None:
        then, now = read.rows[key], read.table.records[key].row
        if any(then[guard] != now[guard] for guard in overwrite.guards):
            return None  # Its conditions allow for the change.
        columns = frozenset(column for column in columns if then[column] != now[column])
        changes = self._history.of_row(read.table, key, read.horizon, but=read.connection) if columns else []
        change = next((change for change in changes if change.alters(columns) and not read.saw(change)), None)
        return change and (change, columns)

    def _judge_dirt(self, trx: Transaction, read: Read, key: Key, row: Row) -> None:
        newest = read.table.records.get(key)
        writer = newest and trx.system.active.get(newest.trx_id)
        if newest and writer and writer is not trx:
            before = next((version for version in newest.chain() if version.trx_id != writer.id), None)
            old = None if before is None or before.deleted else before.row
            statement = shortened(writer.statement_that_wrote(read.table, key))
            change = Change(read.table, key, old, row, statement, writer.owner.id, writer.id, commit=0)
            if change.alters(read.columns) and len(read.rows) < MOST_ROWS:
                read.rows[key] = row
                self._found.append(self._reports.dirty_read(read, change))

    def _judge_collision(self, story: _Story, collision: _Collision) -> None:
        """The read may come before the collision or after it. One that does find the row takes the report back."""
        change, reported = collision.change, story.collisions[collision]
        reads = [read for read in story.reads if read.table is change.table]
        if any(change.key in read.rows for read in reads):
            if reported and reported in self._found:
                self._found.remove(reported)
        elif not reported and (read := next((r for r in reads if not r.locks and r.wants(change.new)), None)):
            story.collisions[collision] = anomaly = self._reports.missed_row(read, change, collision.statement)
            self._found.append(anomaly)

    def _judge_transaction(self, story: _Story, trx: Transaction, commit: Commit, committed: bool) -> None:
        reads = story.reads
        if not reads or story.overflowed or (trx.id and not committed):
            return
        if commit.changes:
            commit.reads = [read for read in reads if not read.writes and read.writes_before < len(trx.undo)]
        for other in self._history.since(min(read.horizon for read in reads), but=commit.connection):
            if skew := skews.write_skew(commit, reads, other):
                self._found.append(self._reports.write_skew(*skew))
            elif skew := skews.read_skew(reads, other):
                self._found.append(self._reports.read_skew(*skew))


def _horizon(trx: Transaction, read: Read) -> int:
    return trx.view.commits if trx.view and not read.locks else trx.system.commits


def _may_have_read(read: Read, table: Table, key: Key) -> bool:
    return read.table is table and (key in read.rows or len(read.rows) == MOST_ROWS)
