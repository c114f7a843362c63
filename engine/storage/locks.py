"""Granting, queueing and releasing row locks.

A request waits if it conflicts with another transaction's lock on the record, granted or waiting. The owner of the
first conflict is its one *blocker*. When a transaction lets go of a record, only the waiters that it blocks are
looked at, and only against granted locks.

Invariants: no two granted locks conflict on a record itself, and each waiter's blocker has a lock on its record.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from operator import attrgetter
from typing import TYPE_CHECKING

from .. import errors
from ..clock import Clock
from .deadlocks import choose_victim, find_cycle, priority
from .keys import SUPREMUM, Key
from .lock_queues import (
    COVERED_BY,
    GAP,
    INSERT_INTENTION,
    NEXT_KEY,
    ON_GAP,
    ON_RECORD,
    RECORD,
    Lock,
    Wait,
    WaitGroup,
    WaitQueue,
    X,
)
from .observers import Observer
from .tables import Index

if TYPE_CHECKING:
    from .transactions import Transaction

# What to do on a conflict.
WAIT, NOWAIT, SKIP_LOCKED = "WAIT", "NOWAIT", "SKIP LOCKED"
# How a request ended. After WAITED the record may be gone, so the caller looks again.
HELD, GRANTED, WAITED, SKIPPED = range(4)

_serial = attrgetter("serial")


class RowLocks:
    def __init__(self, clock: Clock, active: dict[int, Transaction], detects: Callable[[], bool]) -> None:
        self._clock = clock
        self._active = active
        self._detects = detects
        self._lock_serial = 0
        self._blockers: dict[Transaction, None] = {}
        self.waits: dict[Wait, None] = {}
        self.waits_begun = 0
        self.seconds_waited = 0.0
        self.longest_wait = 0.0
        self.observers: list[Observer] = []
        self.deadlock_listeners: list[Callable[[list[Wait], Wait], None]] = []  # Given the cycle and the victim.

    def acquire(self, trx: Transaction, index: Index, key: Key, mode: str, span: str, policy: str = WAIT) -> int:
        """Lock a record that is being read or checked."""
        if self.observers:
            for observer in self.observers:
                observer.locking(trx, index, key, mode, span)
        if key is SUPREMUM:
            span = NEXT_KEY
        elif writer := self._active.get(index.last_writer(key, self._active)):
            self.make_explicit(writer, index, key)
        if granted := index.granted.get(key):
            if _holds(granted, trx, mode, span):
                return HELD
            if span == NEXT_KEY and _holds(granted, trx, mode, RECORD):
                if _holds(granted, trx, mode, GAP):
                    return HELD
                span = GAP
        if (granted or index.waiting) and (blocker := self._first_conflict(trx, index, key, mode, span)):
            if policy == SKIP_LOCKED:
                return SKIPPED
            if policy == NOWAIT:
                raise errors.SqlError(
                    3572, "Statement aborted because lock(s) could not be acquired immediately and NOWAIT is set."
                )
            self._wait(trx, index, key, mode, span, blocker)
            return WAITED
        self._add(trx, index, key, mode, span, trx.owner.statement)
        return GRANTED

    def clear_to_write(self, trx: Transaction, index: Index, key: Key, span: str) -> bool:
        """Ask to change a record or to insert before it. The lock is stored only if it waits, which gives False."""
        granted = index.granted.get(key)
        if (not granted and key not in index.waiting) or (granted and _holds(granted, trx, X, span)):
            return True
        if blocker := self._first_conflict(trx, index, key, X, span):
            self._wait(trx, index, key, X, span, blocker)
            return False
        queue = index.waiting.get(key)
        if span == RECORD and queue and any(wait.takes_record_alone for wait in queue.waits):
            self._add(trx, index, key, X, span, trx.owner.statement)  # It passed them, so they must see why.
        return True

    def make_explicit(self, writer: Transaction, index: Index, key: Key) -> None:
        if not _holds(index.granted.get(key, ()), writer, X, RECORD):
            self._add(writer, index, key, X, RECORD, writer.statement_that_wrote(index.table, index.row_key(key)))

    def unlock(self, trx: Transaction, index: Index, key: Key, mode: str) -> None:
        """Give back a record-only lock early, as READ COMMITTED does. Its struct stays."""
        for lock in index.granted.get(key, ()):
            if lock.trx is trx and lock.mode == mode and lock.span == RECORD:
                del lock.keys[key]
                _ungrant(lock, key)
                self._let_go(trx, index, key)
                return

    def release_all(self, trx: Transaction) -> None:
        for lock in trx.locks:
            for key in lock.keys:
                _ungrant(lock, key)
        trx.locks.clear()
        trx.open_structs.clear()
        if trx.blocking:
            groups = sorted(trx.blocking, key=lambda group: next(iter(group.waits)).serial)
            self._detect([wait for group in groups for wait in self._regrant(group)])

    def record_added(self, index: Index, key: Key, successor: Key) -> None:
        """A new record splits a gap, so whoever had the gap gets both halves."""
        for lock, statement in _locks_on(index, successor):
            if lock.span in ON_GAP:
                self._add(lock.trx, index, key, lock.mode, GAP, statement)

    def record_removed(self, index: Index, key: Key) -> None:
        """The locks on a record that is gone become locks on the gap that it leaves."""
        if key not in index.granted and key not in index.waiting:
            return
        heir = index.keys.first_after(key)
        span = NEXT_KEY if heir is SUPREMUM else GAP
        for lock, statement in _locks_on(index, key):
            if lock.span != INSERT_INTENTION and (lock.trx.locks_gaps or lock.trx.checking_keys):
                self._add(lock.trx, index, heir, lock.mode, span, statement)
        for lock in index.granted.pop(key, ()):
            del lock.keys[key]
        if queue := index.waiting.get(key):
            for wait in list(queue.waits):
                self._dequeue(wait)
                wait.trx.open_structs.setdefault((index, wait.lock.mode, wait.lock.span), wait.lock)
                wait.trx.owner.waiter.wake()

    def _add(self, trx: Transaction, index: Index, key: Key, mode: str, span: str, statement: str | None) -> None:
        lock = trx.open_structs.get((index, mode, span))
        if lock is None:
            self._lock_serial += 1
            lock = trx.open_structs[index, mode, span] = Lock(trx, index, mode, span, self._lock_serial)
            trx.locks.append(lock)
        elif key in lock.keys:
            return
        lock.keys[key] = statement
        index.granted.setdefault(key, []).append(lock)

    def _first_conflict(self, trx: Transaction, index: Index, key: Key, mode: str, span: str) -> Transaction | None:
        granted = index.granted.get(key, ())
        if conflicts := [lock for lock in granted if lock.blocks(trx, key, mode, span)]:
            return max(conflicts, key=_serial).trx
        if queue := index.waiting.get(key):
            # Writers that wait for our lock on the record cannot go first, so we need not queue behind them.
            passes = mode == X and span != INSERT_INTENTION and _holds(granted, trx, "S", RECORD)
            for wait in queue.waits:
                if wait.lock.blocks(trx, key, mode, span) and not (passes and wait.lock.mode == X):
                    return wait.trx
        return None

    def _wait(self, trx: Transaction, index: Index, key: Key, mode: str, span: str, blocker: Transaction) -> None:
        self.waits_begun += 1
        wait = trx.wait = Wait(Lock(trx, index, mode, span, 0), key, self.waits_begun, self._clock.now())
        trx.locks.append(wait.lock)
        queue = index.waiting.get(key) or index.waiting.setdefault(key, WaitQueue(index, key))
        queue.waits[wait] = self.waits[wait] = None
        self._block(wait, queue, blocker)
        owner = trx.owner
        if not owner.waiter.wait(
            wait, owner.lock_wait_timeout, partial(self._withdraw, wait), partial(self._detect, (wait,))
        ):
            raise RowLockTimeout

    def _withdraw(self, wait: Wait) -> None:
        self._dequeue(wait)
        wait.trx.locks.remove(wait.lock)
        self._let_go(wait.trx, wait.lock.index, wait.key)

    def _let_go(self, trx: Transaction, index: Index, key: Key) -> None:
        queue = index.waiting.get(key)
        if queue and trx in queue.groups:
            self._detect(self._regrant(queue.groups[trx]))

    def _regrant(self, group: WaitGroup) -> list[Wait]:
        """Look again at the waiters of a blocker that has let go. Gives those that may now close a cycle."""
        queue = group.queue
        granted = sorted(queue.index.granted.get(queue.key, ()), key=_serial)
        rank = partial(priority, waiting=len(self.waits), latest_serial=self.waits_begun)
        if group.uniform and not any(lock.span in ON_RECORD for lock in granted):
            # One of them gets the record and all the others wait for it. Only the oldest, or one that blocks
            # others, can come first.
            blocking = [trx.wait for trx in self._blockers if trx.wait and trx.wait.group is group]
            first = max(sorted([next(iter(group.waits)), *blocking], key=_serial), key=rank)
            if first.trx not in queue.groups:
                self._grant(first)
                if group.waits:
                    self._detach(group)
                    self._attach(group, first.trx)
                return []
        blocked = []
        for wait in sorted(group.waits, key=lambda wait: (-rank(wait), wait.serial)):
            lock = wait.lock
            holder = next((other for other in granted if other.blocks(wait.trx, wait.key, lock.mode, lock.span)), None)
            if holder is None:
                self._grant(wait)
                granted.append(lock)
            elif holder.trx is not wait.blocker:
                self._unblock(wait)
                self._block(wait, queue, holder.trx)
                blocked.append(wait)
        return blocked

    def _grant(self, wait: Wait) -> None:
        self._dequeue(wait)
        lock, trx = wait.lock, wait.trx
        self._lock_serial += 1
        lock.serial = self._lock_serial
        lock.keys[wait.key] = trx.owner.statement
        lock.index.granted.setdefault(wait.key, []).append(lock)
        trx.open_structs[lock.index, lock.mode, lock.span] = lock
        trx.owner.waiter.wake()

    def _dequeue(self, wait: Wait) -> None:
        queue = wait.group.queue
        self._unblock(wait)
        del queue.waits[wait], self.waits[wait]
        if not queue.waits:
            del queue.index.waiting[queue.key]
        wait.trx.wait = None
        seconds = max(self._clock.now() - wait.began, 0.0)
        self.seconds_waited += seconds
        self.longest_wait = max(self.longest_wait, seconds)

    def _block(self, wait: Wait, queue: WaitQueue, blocker: Transaction) -> None:
        group = queue.groups.get(blocker)
        if group is None:
            group = WaitGroup(queue, blocker)
            self._attach(group, blocker)
        if not wait.takes_record_alone or (group.waits and next(reversed(group.waits)).serial > wait.serial):
            group.uniform = False
        group.waits[wait] = None
        wait.group = group

    def _unblock(self, wait: Wait) -> None:
        del wait.group.waits[wait]
        if not wait.group.waits:
            self._detach(wait.group)

    def _attach(self, group: WaitGroup, blocker: Transaction) -> None:
        group.blocker = blocker
        group.queue.groups[blocker] = group
        blocker.blocking[group] = self._blockers[blocker] = None

    def _detach(self, group: WaitGroup) -> None:
        blocker = group.blocker
        del group.queue.groups[blocker], blocker.blocking[group]
        if not blocker.blocking:
            del self._blockers[blocker]

    def _detect(self, waits: Iterable[Wait]) -> None:
        for wait in waits:
            if wait.trx.wait is wait and (cycle := find_cycle(wait)) and self._detects():
                victim = choose_victim(cycle)
                for listener in self.deadlock_listeners:
                    listener(cycle, victim)
                victim.trx.owner.waiter.fail(errors.deadlock())


class RowLockTimeout(errors.SqlError):
    """1205 from a row lock, to which `innodb_rollback_on_timeout` applies."""

    def __init__(self) -> None:
        super().__init__(1205, errors.lock_wait_timeout().message)


def _holds(granted: Iterable[Lock], trx: Transaction, mode: str, span: str) -> bool:
    spans = COVERED_BY[span]
    for lock in granted:  # noqa: SIM110 (a hot path)
        if lock.trx is trx and lock.span in spans and (lock.mode == X or mode != X):
            return True
    return False


def _ungrant(lock: Lock, key: Key) -> None:
    granted = lock.index.granted
    others = granted.pop(key)
    if len(others) > 1:
        others.remove(lock)
        granted[key] = others


def _locks_on(index: Index, key: Key) -> list[tuple[Lock, str | None]]:
    """The granted and waiting locks on a record, each with the statement that asked for it."""
    locks = [(lock, lock.keys[key]) for lock in sorted(index.granted.get(key, ()), key=_serial, reverse=True)]
    if queue := index.waiting.get(key):
        locks += [(wait.lock, wait.trx.owner.statement) for wait in queue.waits]
    return locks
