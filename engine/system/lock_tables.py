"""performance_schema's tables of locks."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..storage.tables import Table
from ..storage.transactions import Transaction
from ..values.types import Row
from .lock_data import lock_data
from .lock_listing import open_transactions, record_locks, shown_id, table_locks
from .tables import Equal, virtual_table

if TYPE_CHECKING:
    from .client import Client

_SCHEMA = "performance_schema"


@virtual_table(
    _SCHEMA,
    "data_locks",
    """ENGINE, ENGINE_LOCK_ID, ENGINE_TRANSACTION_ID:count, THREAD_ID:count, EVENT_ID:count, OBJECT_SCHEMA,
    OBJECT_NAME, PARTITION_NAME, SUBPARTITION_NAME, INDEX_NAME, OBJECT_INSTANCE_BEGIN:count, LOCK_TYPE, LOCK_MODE,
    LOCK_STATUS, LOCK_DATA:long""",
)
def _data_locks(client: Client, equal: Equal) -> Iterator[Row]:
    rows: list[Row] = []
    for trx in open_transactions(client.instance):
        for number, (table, mode) in enumerate(table_locks(trx), 1):
            lock_id = f"{shown_id(trx)}:{table.id}:{number}"
            rows.append((*_lock_columns(lock_id, trx, table), None, number, "TABLE", mode, "GRANTED", None))
        for record in record_locks(trx):
            index, status = record.lock.index, "GRANTED" if record.granted else "WAITING"
            start, data = _lock_columns(record.id, trx, index.table), lock_data(index, record.key)
            rows.append((*start, index.name, record.instance, "RECORD", record.mode, status, data))
    return iter(rows)


def _lock_columns(lock_id: str, trx: Transaction, table: Table) -> Row:
    definition = table.definition
    return "INNODB", lock_id, shown_id(trx), trx.owner.id, None, definition.database, definition.name, None, None
