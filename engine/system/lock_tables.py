"""performance_schema's tables of locks, and of the threads that own them. A thread's id is its connection's."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING

from ..storage.tables import Table
from ..storage.transactions import Transaction
from ..values.types import Row
from .lock_data import lock_data
from .lock_listing import (
    RecordLock,
    all_name_locks,
    in_the_way,
    open_transactions,
    record_locks,
    shown_id,
    struct_address,
    table_locks,
)
from .tables import Equal, virtual_table

if TYPE_CHECKING:
    from .client import Client

_SCHEMA = "performance_schema"
_PARTY = (
    "{0}_ENGINE_LOCK_ID, {0}_ENGINE_TRANSACTION_ID:count, {0}_THREAD_ID:count, {0}_EVENT_ID:count, "
    "{0}_OBJECT_INSTANCE_BEGIN:count"
)


@virtual_table(
    _SCHEMA,
    "data_locks",
    """ENGINE, ENGINE_LOCK_ID, ENGINE_TRANSACTION_ID:count, THREAD_ID:count, EVENT_ID:count, OBJECT_SCHEMA,
    OBJECT_NAME, PARTITION_NAME, SUBPARTITION_NAME, INDEX_NAME, OBJECT_INSTANCE_BEGIN:count, LOCK_TYPE, LOCK_MODE,
    LOCK_STATUS, LOCK_DATA:long""",
)
def _data_locks(client: Client, equal: Equal) -> Iterator[Row]:
    for trx in open_transactions(client.instance):
        for number, (table, mode) in enumerate(table_locks(trx)):
            address = struct_address(trx, number)
            start = _lock_columns(f"{shown_id(trx)}:{table.id}:{address}", trx, table)
            yield *start, None, address, "TABLE", mode, "GRANTED", None
        for record in record_locks(trx):
            index, status = record.lock.index, "GRANTED" if record.granted else "WAITING"
            start = _lock_columns(record.id, trx, index.table)
            yield *start, index.name, record.address, "RECORD", record.mode, status, lock_data(index, record.key)


def _lock_columns(lock_id: str, trx: Transaction, table: Table) -> Row:
    definition = table.definition
    return "INNODB", lock_id, shown_id(trx), trx.owner.id, None, definition.database, definition.name, None, None


@virtual_table(_SCHEMA, "data_lock_waits", f"ENGINE, {_PARTY.format('REQUESTING')}, {_PARTY.format('BLOCKING')}")
def _data_lock_waits(client: Client, equal: Equal) -> Iterator[Row]:
    party = cache(_party)  # A queue of n has n * n / 2 pairs.
    for wait in client.instance.locks.waits:
        start = ("INNODB", *party(RecordLock.wanted_by(wait)))
        yield from (start + party(other) for other in in_the_way(wait))


def _party(record: RecordLock) -> Row:
    return record.id, shown_id(record.lock.trx), record.lock.trx.owner.id, None, record.address


@virtual_table(
    _SCHEMA,
    "metadata_locks",
    """OBJECT_TYPE, OBJECT_SCHEMA, OBJECT_NAME, COLUMN_NAME, OBJECT_INSTANCE_BEGIN:count, LOCK_TYPE, LOCK_DURATION,
    LOCK_STATUS, SOURCE, OWNER_THREAD_ID:count, OWNER_EVENT_ID:count""",
)
def _metadata_locks(client: Client, equal: Equal) -> Iterator[Row]:
    for number, lock in enumerate(all_name_locks(client.instance), 1):
        name, status = [part or None for part in lock.name], "GRANTED" if lock.granted else "PENDING"
        yield *name, None, number, lock.shown_mode, lock.shown_duration, status, None, lock.client.id, None


@virtual_table(
    _SCHEMA,
    "threads",
    """THREAD_ID:count, NAME, TYPE, PROCESSLIST_ID:count, PROCESSLIST_USER, PROCESSLIST_HOST, PROCESSLIST_DB,
    PROCESSLIST_COMMAND, PROCESSLIST_TIME:bigint, PROCESSLIST_STATE, PROCESSLIST_INFO:long, PARENT_THREAD_ID:count,
    ROLE, INSTRUMENTED, HISTORY, CONNECTION_TYPE, THREAD_OS_ID:count, RESOURCE_GROUP, EXECUTION_ENGINE,
    CONTROLLED_MEMORY:count, MAX_CONTROLLED_MEMORY:count, TOTAL_MEMORY:count, MAX_TOTAL_MEMORY:count,
    TELEMETRY_ACTIVE""",
)
def _threads(client: Client, equal: Equal) -> Iterator[Row]:
    now = client.instance.clock.now()
    for number, other in sorted(client.instance.clients.items()):
        who = number, "thread/sql/one_connection", "FOREGROUND", number, other.user, other.host, other.database
        command = "Sleep" if other.statement is None else "Query"
        doing = command, max(int(now - other.since), 0), other.state or None, other.statement
        transport = "SSL/TLS" if other.tls[0] else "TCP/IP" if other.port else "Socket"
        yield *who, *doing, None, None, "YES", "NO", transport, None, "USR_default", "PRIMARY", *[None] * 4, "NO"
