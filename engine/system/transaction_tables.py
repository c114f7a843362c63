"""information_schema.INNODB_TRX, and the sys schema's views of who waits for whom."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

from ..catalog.metadata_locks import TABLE
from ..storage.deadlocks import priority
from ..storage.transactions import Transaction
from ..values.temporal import from_epoch
from ..values.types import TIME, Row
from .accounts import require
from .lock_listing import (
    NameLock,
    RecordLock,
    all_name_locks,
    in_the_way,
    open_transactions,
    rows_locked,
    shown_id,
    table_locks,
)
from .show_create import quote_name
from .tables import INFORMATION_SCHEMA, Equal, parse_fields, virtual_table

if TYPE_CHECKING:
    from .client import Client

_LONGEST_QUERY = 1024
_KILLS = "sql_kill_blocking_query, sql_kill_blocking_connection"

Shorten = Callable[[str], str]
SysSource = Callable[[Shorten, "Client", Equal], Iterator[Row]]


@virtual_table(
    INFORMATION_SCHEMA,
    "INNODB_TRX",
    """trx_id:count, trx_state, trx_started:datetime, trx_requested_lock_id, trx_wait_started:datetime,
    trx_weight:count, trx_mysql_thread_id:count, trx_query:long, trx_operation_state, trx_tables_in_use:count,
    trx_tables_locked:count, trx_lock_structs:count, trx_lock_memory_bytes:count, trx_rows_locked:count,
    trx_rows_modified:count, trx_concurrency_tickets:count, trx_isolation_level, trx_unique_checks:int,
    trx_foreign_key_checks:int, trx_last_foreign_key_error, trx_adaptive_hash_latched:int,
    trx_adaptive_hash_timeout:count, trx_is_read_only:int, trx_autocommit_non_locking:int,
    trx_schedule_weight:count""",
)
def _transactions(client: Client, equal: Equal) -> Iterator[Row]:
    require(client, "PROCESS")
    instance = client.instance
    for trx in open_transactions(instance):
        wait, owner = trx.wait, instance.clients[trx.owner.id]
        only_reads = not owner.transaction.active and not trx.table_locks
        yield (
            shown_id(trx),
            "LOCK WAIT" if wait else "RUNNING",
            _time(client, trx.started),
            wait and RecordLock.wanted_by(wait).id,
            wait and _time(client, wait.began),
            trx.weight,
            owner.id,
            _query(trx),
            None,
            None,
            len({table for table, _ in table_locks(trx)}),
            len(trx.table_locks) + len(trx.locks),
            None,
            rows_locked(trx),
            len(trx.undo),
            0,
            trx.isolation.replace("-", " "),
            owner.variables["unique_checks"],
            owner.variables["foreign_key_checks"],
            None,
            0,
            0,
            int(owner.transaction.read_only or only_reads),
            int(only_reads),
            wait and priority(wait, len(instance.locks.waits), instance.locks.waits_begun),
        )


def _time(client: Client, epoch: float) -> int:
    return from_epoch(epoch, client.time_zone)


def _age(client: Client, epoch: float) -> int:
    return max(int(client.instance.clock.now()) - int(epoch), 0)


def _query(trx: Transaction, shorten: Shorten = str) -> str | None:
    statement = trx.owner.statement
    return statement and shorten(statement[:_LONGEST_QUERY])


def _format_statement(statement: str) -> str:
    """As sys.format_statement does."""
    return (f"{statement[:30]} ... {statement[-30:]}" if len(statement) > 64 else statement).replace("\n", " ")


def _sys_view(name: str, columns: str) -> Callable[[SysSource], SysSource]:
    """Register a view and its x$ twin, which does not shorten statements."""

    def register(rows: SysSource) -> SysSource:
        for prefix, shorten in (("", _format_statement), ("x$", str)):
            fields = parse_fields(columns)
            for field in fields:
                field.type = TIME if field.name.endswith("_age") else field.type
            virtual_table("sys", prefix + name, fields)(partial(rows, shorten))
        return rows

    return register


@_sys_view(
    "innodb_lock_waits",
    f"""wait_started:datetime, wait_age, wait_age_secs:bigint, locked_table, locked_table_schema, locked_table_name,
    locked_table_partition, locked_table_subpartition, locked_index, locked_type, waiting_trx_id:count,
    waiting_trx_started:datetime, waiting_trx_age, waiting_trx_rows_locked:count, waiting_trx_rows_modified:count,
    waiting_pid:count, waiting_query:long, waiting_lock_id, waiting_lock_mode, blocking_trx_id:count,
    blocking_pid:count, blocking_query:long, blocking_lock_id, blocking_lock_mode, blocking_trx_started:datetime,
    blocking_trx_age, blocking_trx_rows_locked:count, blocking_trx_rows_modified:count, {_KILLS}""",
)
def _innodb_lock_waits(shorten: Shorten, client: Client, equal: Equal) -> Iterator[Row]:
    require(client, "SELECT", "performance_schema", "data_lock_waits")
    require(client, "PROCESS")

    def request(record: RecordLock) -> Row:
        return record.lock.trx.owner.id, _query(record.lock.trx, shorten), record.id, record.mode

    def progress(trx: Transaction) -> Row:
        return _time(client, trx.started), _age(client, trx.started) * 10**6, rows_locked(trx), len(trx.undo)

    for wait in client.instance.locks.waits:
        index, age = wait.lock.index, _age(client, wait.began)
        database, table = index.table.definition.database, index.table.definition.name
        place = f"{quote_name(database)}.{quote_name(table)}", database, table, None, None, index.name, "RECORD"
        waiting = shown_id(wait.trx), *progress(wait.trx), *request(RecordLock.wanted_by(wait))
        start = _time(client, wait.began), age * 10**6, age, *place, *waiting
        for other in in_the_way(wait):
            trx = other.lock.trx
            yield *start, shown_id(trx), *request(other), *progress(trx), *_kills(trx.owner.id)


@_sys_view(
    "schema_table_lock_waits",
    f"""object_schema, object_name, waiting_thread_id:count, waiting_pid:count, waiting_account, waiting_lock_type,
    waiting_lock_duration, waiting_query:long, waiting_query_secs:bigint, waiting_query_rows_affected:count,
    waiting_query_rows_examined:count, blocking_thread_id:count, blocking_pid:count, blocking_account,
    blocking_lock_type, blocking_lock_duration, {_KILLS}""",
)
def _schema_table_lock_waits(shorten: Shorten, client: Client, equal: Equal) -> Iterator[Row]:
    """As in MySQL, each request is paired with every granted lock on its table, in its way or not."""
    require(client, "SELECT", "performance_schema", "metadata_locks")
    locks = [lock for lock in all_name_locks(client.instance) if lock.name[0] == TABLE]
    granted = [lock for lock in locks if lock.granted]
    for wanted in (lock for lock in locks if not lock.granted):
        waiter = wanted.client
        start = *wanted.name[1:], *_party(wanted), shorten(waiter.statement or ""), _age(client, waiter.since)
        for held in granted:
            if held.name == wanted.name:
                yield *start, None, None, *_party(held), *_kills(held.client.id)


def _party(lock: NameLock) -> Row:
    owner = lock.client
    return owner.id, owner.id, f"{owner.user}@{owner.host}", lock.shown_mode, lock.shown_duration


def _kills(connection: int) -> Row:
    return f"KILL QUERY {connection}", f"KILL {connection}"
