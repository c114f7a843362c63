"""The locks that are held and wanted, one for each table, record or name, in MySQL's terms."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import takewhile
from typing import TYPE_CHECKING, NamedTuple

from ..catalog import metadata_locks as mdl
from ..storage.keys import SUPREMUM, Key
from ..storage.lock_queues import GAP, INSERT_INTENTION, NEXT_KEY, RECORD, Lock, Wait
from ..storage.tables import Index, Table
from ..storage.transactions import Transaction

if TYPE_CHECKING:
    from .client import Client
    from .instance import Instance

_NO_ID = 2**48  # InnoDB numbers the transactions that have no id from here up.
_FLAGS = {NEXT_KEY: "", RECORD: ",REC_NOT_GAP", GAP: ",GAP", INSERT_INTENTION: ",GAP,INSERT_INTENTION"}


def shown_id(trx: Transaction) -> int:
    return trx.id or _NO_ID + trx.owner.id


def open_transactions(instance: Instance) -> Iterator[Transaction]:
    return (client.trx for _, client in sorted(instance.clients.items()) if client.trx)


def struct_address(trx: Transaction, number: int) -> int:
    """Stands in for the address of a transaction's nth lock struct, and is the same on every run."""
    return trx.owner.id << 24 | number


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
    def address(self) -> int:
        trx = self.lock.trx
        return struct_address(trx, len(trx.table_locks) + trx.locks.index(self.lock))

    @property
    def heap_number(self) -> int:
        """The record's place in its index. As in InnoDB, the supremum is 1 and the first record 2."""
        return 1 if self.key is SUPREMUM else self.lock.index.keys.count_between((), self.key) + 2

    @property
    def id(self) -> str:
        index = self.lock.index
        return f"{shown_id(self.lock.trx)}:{index.table.id}:{page_number(index)}:{self.heap_number}:{self.address}"

    @property
    def statement(self) -> str | None:
        """The one that asked for it."""
        return self.lock.keys.get(self.key, self.lock.trx.owner.statement)


def page_number(index: Index) -> int:
    """Each index is one page, and InnoDB's first is number 4."""
    return index.table.indexes.index(index) + 4


def table_locks(trx: Transaction) -> list[tuple[Table, str]]:
    return [(table, mode) for table, mode in trx.table_locks if not table.definition.temporary]


def records_of(lock: Lock) -> list[RecordLock]:
    if lock.index.table.definition.temporary:
        return []
    wait = lock.trx.wait
    return [RecordLock(lock, key) for key in ([wait.key] if wait and wait.lock is lock else sorted(lock.keys))]


def record_locks(trx: Transaction) -> Iterator[RecordLock]:
    return (record for lock in trx.locks for record in records_of(lock))


def rows_locked(trx: Transaction) -> int:
    return sum(len(lock.keys) for lock in trx.locks) + (trx.wait is not None)


def holders_in_the_way(wait: Wait) -> list[RecordLock]:
    return _conflicting(wait, wait.lock.index.granted.get(wait.key, ()))


def in_the_way(wait: Wait) -> list[RecordLock]:
    """The granted locks and the earlier requests that a request conflicts with."""
    ahead = takewhile(lambda other: other is not wait, wait.group.queue.waits)
    return holders_in_the_way(wait) + _conflicting(wait, (other.lock for other in ahead))


def blocking_lock(wait: Wait) -> RecordLock:
    """The lock or the request of the one transaction that the wait graph has as the blocker."""
    blocker = wait.blocker
    held = [lock for lock in wait.lock.index.granted.get(wait.key, ()) if lock.trx is blocker]
    if blocker.wait and blocker.wait.group.queue is wait.group.queue:
        held.append(blocker.wait.lock)
    return _conflicting(wait, held)[0]


def _conflicting(wait: Wait, locks: Iterable[Lock]) -> list[RecordLock]:
    asked = wait.lock
    return [RecordLock(lock, wait.key) for lock in locks if lock.blocks(wait.trx, wait.key, asked.mode, asked.span)]


def row_lock_counters(instance: Instance) -> dict[str, int]:
    """Times are in milliseconds."""
    locks = instance.locks
    total = int(locks.seconds_waited * 1000)
    return {
        "Innodb_row_lock_current_waits": len(locks.waits),
        "Innodb_row_lock_time": total,
        "Innodb_row_lock_time_avg": total // max(locks.waits_begun, 1),
        "Innodb_row_lock_time_max": int(locks.longest_wait * 1000),
        "Innodb_row_lock_waits": locks.waits_begun,
    }


class NameLock(NamedTuple):
    """A metadata lock or a named one."""

    client: Client
    name: mdl.Name
    mode: str
    duration: str
    granted: bool

    @property
    def shown_mode(self) -> str:
        return "INTENTION_EXCLUSIVE" if self.name[0] != mdl.TABLE and self.mode == mdl.SW else self.mode

    @property
    def shown_duration(self) -> str:
        """MySQL gives DDL and LOCK TABLES a transaction of their own, which their tables and schemas last for."""
        return mdl.TRANSACTION if self.name[1] else self.duration

    @property
    def statement(self) -> str | None:
        """The one that asked for it. Unknown for a lock that outlasts transactions."""
        names = self.client.names
        if self.granted and self.duration == mdl.TRANSACTION:
            place = list(names.transaction).index((self.name, self.mode))
            if place < len(names.takers):
                return names.takers[place]
        return None if self.granted and self.duration == mdl.EXPLICIT else self.client.statement


def name_locks(client: Client) -> Iterator[NameLock]:
    for duration in (mdl.EXPLICIT, mdl.TRANSACTION, mdl.STATEMENT):
        yield from (NameLock(client, *ticket, duration, True) for ticket in client.names.tickets(duration))
    if wanted := wanted_name(client):
        yield wanted


def wanted_name(client: Client) -> NameLock | None:
    request = client.names.request
    return NameLock(client, request.name, request.mode, request.duration, False) if request else None


def all_name_locks(instance: Instance) -> list[NameLock]:
    return [lock for _, client in sorted(instance.clients.items()) for lock in name_locks(client)]
