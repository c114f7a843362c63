"""Current reads: lock each record that a scan visits, then read its newest version.

A record is locked before any condition is tested. REPEATABLE READ keeps every lock and locks the gaps too;
READ COMMITTED locks records only, and gives back those that it turns out not to want.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence

from ..values.types import Row
from .keys import EQUAL, HIGH, RANGE, SUPREMUM, UNIQUE, Key, Range
from .lock_queues import GAP, IS, IX, NEXT_KEY, RECORD, X
from .locks import GRANTED, SKIP_LOCKED, SKIPPED, WAIT, WAITED
from .tables import Index
from .transactions import Transaction

Test = Callable[[Row], object]

# What came of visiting a record.
_AGAIN, _NOT_THERE, _REJECTED, _BEYOND, _FOUND = range(5)


class LockingScan:
    __slots__ = (
        "_locks",
        "_row",
        "accept",
        "covering",
        "index",
        "keeps_rejected",
        "mode",
        "policy",
        "pushdown",
        "pushed",
        "semi_consistent",
        "trx",
    )

    def __init__(self, trx: Transaction, index: Index, mode: str, accept: Test | None = None) -> None:
        self.trx = trx
        self.index = index
        self.mode = mode
        self.accept = accept  # The conditions on the row.
        self.policy = WAIT
        self.covering = False  # A share read of a secondary index that has all it needs.
        self.pushdown = False  # The range's end and `pushed` are tested before the row is locked.
        self.pushed: Test | None = None
        self.semi_consistent = False
        self.keeps_rejected = False
        self._locks = trx.system.locks
        self._row: Row = ()

    def rows(self, ranges: Iterable[Range], descending: bool = False) -> Iterator[Row]:
        """The caller may write between rows: the scan finds its place again by key."""
        self._open()
        for start, stop, kind in ranges:
            yield from self._down(start, stop, kind) if descending and kind != UNIQUE else self._up(start, stop, kind)

    def lookup(self, key: Key) -> Sequence[Row]:
        """The row with a whole unique key, if there is one."""
        self._open()
        if self.index.clustered and key in self.index.table.records:
            outcome = self._visit(key, RECORD, beyond=False, unique=True)
            if outcome in (_FOUND, _REJECTED):
                return (self._row,) if outcome == _FOUND else ()
        return list(self._up(key, (*key, HIGH), UNIQUE))

    def _open(self) -> None:
        self.trx.check_definition(self.index)
        self.trx.lock_table(self.index.table, IX if self.mode == X else IS)

    def _up(self, start: Key, stop: Key, kind: str) -> Iterator[Row]:
        index, gaps = self.index, self.trx.locks_gaps
        keys, clustered = index.keys, index.clustered
        for observer in self._locks.observers:
            observer.scanned(self.trx, index, (start, stop, kind), descending=False)
        key = start if clustered and start in index.table.records else keys.first_from(start)
        while key is not SUPREMUM:
            beyond = not key < stop
            if beyond and (kind != RANGE or (clustered and gaps)):
                break
            alone = key == start if clustered else kind == UNIQUE and key not in index.marked
            outcome = self._visit(key, NEXT_KEY if gaps and not alone else RECORD, beyond, kind == UNIQUE)
            if outcome == _AGAIN:
                key = key if clustered and key in index.table.records else keys.first_from(key)
                continue
            if outcome == _BEYOND:
                return
            if outcome == _FOUND:
                yield self._row
            if kind == UNIQUE and outcome != _NOT_THERE:
                return
            last, key = key, keys.first_after(key)
            if kind == RANGE and clustered and gaps and key is not SUPREMUM and stop == (*last, HIGH):
                return  # The range ends exactly on a record, so the next gap is no part of it.
        self._lock_gap(key)

    def _down(self, start: Key, stop: Key, kind: str) -> Iterator[Row]:
        keys = self.index.keys
        for observer in self._locks.observers:
            observer.scanned(self.trx, self.index, (start, stop, kind), descending=True)
        span = NEXT_KEY if self.trx.locks_gaps else RECORD
        self._lock_gap(keys.first_from(stop))
        key, matched = keys.last_before(stop), False
        while key is not None:
            if kind == EQUAL and not matched and key < start:
                self._lock_gap(key)
                return
            outcome = self._visit(key, span, key < start, unique=False, descending=True)
            if outcome == _BEYOND:
                return
            if outcome == _FOUND:
                yield self._row
            matched = matched or outcome in (_FOUND, _REJECTED)
            key = keys.last_before((*key, HIGH) if outcome == _AGAIN else key)

    def _lock_gap(self, key: Key) -> None:
        if self.trx.locks_gaps:
            self._locks.acquire(self.trx, self.index, key, self.mode, GAP)

    def _visit(self, key: Key, span: str, beyond: bool, unique: bool, descending: bool = False) -> int:
        trx, index = self.trx, self.index
        peeks = self.semi_consistent and index.clustered and not unique and not trx.locks_gaps
        got = self._locks.acquire(trx, index, key, self.mode, span, SKIP_LOCKED if peeks else self.policy)
        if got == SKIPPED and peeks:
            if (outcome := self._peek(key, beyond)) != _FOUND:
                return outcome
            got = self._locks.acquire(trx, index, key, self.mode, span)
        if got == WAITED:
            return _AGAIN
        if got == SKIPPED:
            return _NOT_THERE
        row_got = None
        if index.is_marked(key):
            outcome = _REJECTED if unique and index.clustered else _NOT_THERE
        elif index.clustered:
            outcome = self._test(index.table.records[key].row, beyond)
        elif self.covering:
            outcome = self._test(index.row_behind(key), beyond)
        elif self.pushdown and (beyond or (self.pushed and not self.pushed(index.row_behind(key)))):
            outcome = _BEYOND if beyond else _REJECTED
        else:
            row_key = index.row_key(key)
            row_got = self._locks.acquire(trx, index.table.clustered, row_key, self.mode, RECORD, self.policy)
            if row_got == WAITED:
                return _AGAIN
            if row_got == SKIPPED:
                return _NOT_THERE
            newest = index.table.records[row_key]
            outcome = _NOT_THERE if newest.deleted else self._test(newest.row, beyond)
        if outcome != _FOUND and not trx.locks_gaps and not self._stays_locked(key, outcome, descending):
            if got == GRANTED:
                self._locks.unlock(trx, index, key, self.mode)
            if row_got == GRANTED:
                self._locks.unlock(trx, index.table.clustered, index.row_key(key), self.mode)
        if not unique:
            trx.owner.tick()
        return outcome

    def _stays_locked(self, key: Key, outcome: int, descending: bool) -> bool:
        if outcome == _BEYOND:
            return descending and not self.pushdown
        return outcome == _REJECTED and self.keeps_rejected and not self.index.is_marked(key)

    def _test(self, row: Row, beyond: bool) -> int:
        if beyond:
            return _BEYOND
        self._row = row
        return _FOUND if self.accept is None or self.accept(row) else _REJECTED

    def _peek(self, key: Key, beyond: bool) -> int:
        """Semi-consistent read: a locked record is worth waiting for only if its last committed version matches."""
        active = self.trx.system.active
        chain = self.index.table.records[key].chain()
        committed = next((version for version in chain if version.trx_id not in active), None)
        return _NOT_THERE if committed is None or committed.deleted else self._test(committed.row, beyond)
