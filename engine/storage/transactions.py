"""Transactions: their ids, views, commit and rollback, and the history that purge works through."""

from __future__ import annotations

from bisect import bisect_right
from collections import deque
from collections.abc import Callable
from operator import itemgetter
from typing import Protocol

from ..errors import SqlError
from ..values.types import Row
from ..waits import Scheduler, Waiter
from .keys import Key
from .lock_queues import IX, TABLE_COVERED_BY, Lock, Wait, WaitGroup, X
from .locks import RowLocks
from .tables import Index, Table
from .undo import UndoRecord, purge_record, undo_record
from .versions import ReadView, Version

READ_UNCOMMITTED, READ_COMMITTED = "READ-UNCOMMITTED", "READ-COMMITTED"
REPEATABLE_READ, SERIALIZABLE = "REPEATABLE-READ", "SERIALIZABLE"


class Owner(Protocol):
    """What storage needs of the client that runs a transaction."""

    id: int
    waiter: Waiter
    statement: str | None
    lock_wait_timeout: int
    checks_foreign_keys: bool

    def tick(self, rows: int = 1) -> None:
        """Count work, and now and then let others run."""

    def regenerate(self, table: Table, row: Row) -> Row:
        """Bring the generated columns of a row that a cascade changed up to date."""


class Transaction:
    __slots__ = (
        "blocking",
        "checking_keys",
        "id",
        "isolation",
        "locks",
        "locks_gaps",
        "open_structs",
        "owner",
        "placing",
        "started",
        "statements",
        "system",
        "table_locks",
        "undo",
        "upserting",
        "view",
        "wait",
    )

    def __init__(self, system: Transactions, owner: Owner, isolation: str, started: float) -> None:
        self.system = system
        self.owner = owner
        self.isolation = isolation
        self.started = started
        self.locks_gaps = isolation in (REPEATABLE_READ, SERIALIZABLE)
        self.id = 0  # Until it first writes, or means to.
        self.view: ReadView | None = None
        self.undo: list[UndoRecord] = []
        self.statements: list[tuple[int, str | None]] = []  # Each that wrote, and where its undo records begin.
        self.table_locks: dict[tuple[Table, str], None] = {}
        self.locks: list[Lock] = []
        self.open_structs: dict[tuple[Index, str, str], Lock] = {}  # The struct that a new lock of each kind joins.
        self.wait: Wait | None = None
        self.blocking: dict[WaitGroup, None] = {}
        self.placing: Row = ()  # The row whose insert intention waits, for explaining the wait.
        self.checking_keys = False  # This statement has locked for a duplicate or foreign key check.
        self.upserting = False  # This statement's duplicate checks take X.

    @property
    def weight(self) -> int:
        return len(self.undo) + len(self.table_locks) + len(self.locks)

    def lock_table(self, table: Table, mode: str) -> None:
        """It never waits: metadata locks have kept out whatever it could conflict with."""
        held = self.table_locks
        if (table, mode) in held or (held and any((table, other) in held for other in TABLE_COVERED_BY[mode])):
            return
        held[table, mode] = None
        if not self.id and mode in (IX, X):
            self.id = self.system.new_id()
            self.system.active[self.id] = self
            if self.view:
                self.view.creator = self.id

    def read_view(self) -> ReadView | None:
        """The view for a plain read, made now if need be. READ UNCOMMITTED has none."""
        if self.view is None and self.isolation != READ_UNCOMMITTED:
            system = self.system
            active = frozenset(system.active)
            self.view = ReadView(self.id, active - {self.id} if self.id else active, system.next_id, system.commits)
            system.viewers[self] = None
            for observer in system.observers:
                observer.view_made(self)
        return self.view

    def check_definition(self, index: Index) -> None:
        """An index holds no versions from before it was made, so an older view cannot use it."""
        if self.view and not self.view.sees(index.created_by):
            raise SqlError(1412, "Table definition has changed, please retry transaction")

    def write(self, table: Table, key: Key, row: Row, deleted: bool, older: Version | None) -> Version:
        """Put a new version at the head of a record's chain."""
        version = table.records[key] = Version(row, self.id, deleted, older)
        statement = self.owner.statement
        if not self.statements or self.statements[-1][1] is not statement:
            self.statements.append((len(self.undo), statement))
        self.undo.append((table, key, version))
        for observer in self.system.observers:
            observer.wrote(self, self.undo[-1])
        return version

    def statement_that_wrote(self, table: Table, key: Key) -> str | None:
        """For explaining a lock. It looks only so far back, since it runs on the way to a lock."""
        if len(self.statements) == 1:
            return self.statements[0][1]
        newest = table.records.get(key)
        for at in range(len(self.undo) - 1, max(len(self.undo) - 256, 0) - 1, -1):
            if self.undo[at][2] is newest:
                return self.statements[bisect_right(self.statements, at, key=itemgetter(0)) - 1][1]
        return None

    def end_statement(self) -> None:
        self.checking_keys = self.upserting = False
        if not self.locks_gaps:
            self._close_view()

    def undo_to(self, mark: int, partial: bool = True) -> None:
        """Undo all but the first `mark` writes. Locks stay."""
        while len(self.undo) > mark:
            for observer in self.system.observers:
                observer.undoing(self, self.undo[-1])
            undo_record(self, self.undo[-1], keep_locks=partial and self.locks_gaps)
            self.undo.pop()
        while self.statements and self.statements[-1][0] >= mark:
            self.statements.pop()

    def commit(self) -> None:
        if self.undo:
            system = self.system
            try:
                for listener in system.commit_listeners:
                    listener(self)
            except BaseException:
                self.rollback()
                raise
            system.commits += 1
            if replaced := [record for record in self.undo if record[2].older]:
                system.history.append((system.commits, replaced))
                system.purge_soon()
        self._end(committed=True)

    def rollback(self) -> None:
        self.undo_to(0, partial=False)
        self._end(committed=False)

    def _end(self, committed: bool) -> None:
        for observer in self.system.observers:
            observer.ending(self, committed)
        if self.id:
            self.system.active.pop(self.id, None)  # A failed commit has ended it already.
        self._close_view()
        if self.locks:
            self.system.locks.release_all(self)

    def _close_view(self) -> None:
        if self.view:
            self.view = None
            del self.system.viewers[self]
            if self.system.history:
                self.system.purge_soon()


class Transactions:
    def __init__(self, scheduler: Scheduler, detects_deadlocks: Callable[[], bool], purges: Callable[[], bool]) -> None:
        self._scheduler = scheduler
        self._purges = purges
        self.next_id = 1
        self.commits = 0
        self.active: dict[int, Transaction] = {}  # Those with an id.
        self.viewers: dict[Transaction, None] = {}  # Those with a view, the oldest view first.
        self.history: deque[tuple[int, list[UndoRecord]]] = deque()  # Commits whose old versions still stand.
        self.locks = RowLocks(scheduler.clock, self.active, detects_deadlocks)
        self.observers = self.locks.observers
        # Called for a transaction that wrote, before others can see its commit. One may wait, or raise to fail it.
        self.commit_listeners: list[Callable[[Transaction], None]] = []

    def new_id(self) -> int:
        self.next_id += 1
        return self.next_id - 1

    def purge_soon(self) -> None:
        if self.history and self._horizon() >= self.history[0][0] and self._purges():
            self._scheduler.chore = self.purge

    def purge(self) -> None:
        """Drop the versions and delete-marked records that no view can need."""
        horizon, history = self._horizon(), self.history
        while history and history[0][0] <= horizon:
            for record in history.popleft()[1]:
                purge_record(self.locks, record)

    def _horizon(self) -> int:
        """How many commits every view sees."""
        for oldest in self.viewers:
            assert oldest.view
            return oldest.view.commits
        return self.commits
