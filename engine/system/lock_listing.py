"""InnoDB's locks, one for each table or record, as performance_schema.data_locks lists them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from ..storage.keys import SUPREMUM, Key
from ..storage.lock_queues import GAP, INSERT_INTENTION, NEXT_KEY, RECORD, Lock, Wait
from ..storage.tables import Table
from ..storage.transactions import Transaction

if TYPE_CHECKING:
    from .instance import Instance

_NO_ID = 2**48  # InnoDB numbers the transactions that have no id from here up.
_FLAGS = {NEXT_KEY: "", RECORD: ",REC_NOT_GAP", GAP: ",GAP", INSERT_INTENTION: ",GAP,INSERT_INTENTION"}


def shown_id(trx: Transaction) -> int:
    return trx.id or _NO_ID + trx.owner.id


def open_transactions(instance: Instance) -> Iterator[Transaction]:
    return (client.trx for _, client in sorted(instance.clients.items()) if client.trx)


class RecordLock(NamedTuple):
    """One record of a lock struct."""

    lock: Lock
    key: Key

    @classmethod
    def wanted_by(cls, wait: Wait) -> RecordLock:
        return cls(wait.lock, wait.key)

    @property
    def granted(self) -> bool:
        return self.key in self.lock.keys

    @property
    def mode(self) -> str:
        flags = _FLAGS[self.lock.span]
        return self.lock.mode + (flags.replace(",GAP", "") if self.key is SUPREMUM else flags)

    @property
    def instance(self) -> int:
        """The struct's number in its transaction."""
        trx = self.lock.trx
        return len(trx.table_locks) + trx.locks.index(self.lock) + 1

    @property
    def id(self) -> str:
        """The record's place in its index stands in for InnoDB's heap number, where the supremum is 1."""
        index = self.lock.index
        place = 1 if self.key is SUPREMUM else index.keys.count_between((), self.key) + 2
        return f"{shown_id(self.lock.trx)}:{index.table.id}:{index.table.indexes.index(index)}:{place}:{self.instance}"

    @property
    def statement(self) -> str | None:
        """The one that asked for it."""
        return self.lock.keys.get(self.key, self.lock.trx.owner.statement)


def table_locks(trx: Transaction) -> list[tuple[Table, str]]:
    return [(table, mode) for table, mode in trx.table_locks if not table.definition.temporary]


def records_of(lock: Lock) -> list[RecordLock]:
    if lock.index.table.definition.temporary:
        return []
    wait = lock.trx.wait
    return [RecordLock(lock, key) for key in ([wait.key] if wait and wait.lock is lock else sorted(lock.keys))]


def record_locks(trx: Transaction) -> Iterator[RecordLock]:
    return (record for lock in trx.locks for record in records_of(lock))


def in_the_way(wait: Wait) -> list[RecordLock]:
    """The granted locks and the earlier requests that a request conflicts with."""
    locks = list(wait.lock.index.granted.get(wait.key, ()))
    for other in wait.group.queue.waits:
        if other is wait:
            break
        locks.append(other.lock)
    asked = wait.lock
    return [RecordLock(lock, wait.key) for lock in locks if lock.blocks(wait.trx, wait.key, asked.mode, asked.span)]
