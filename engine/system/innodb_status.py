"""SHOW ENGINE INNODB STATUS: the sections on deadlocks and transactions, in the layout that tools parse."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from ..storage.keys import SUPREMUM
from ..storage.lock_queues import GAP, INSERT_INTENTION, NEXT_KEY, RECORD, Wait, X
from ..storage.tables import Table
from ..storage.transactions import Transaction
from .lock_data import lock_data
from .lock_listing import (
    RecordLock,
    blocking_lock,
    open_transactions,
    page_number,
    records_of,
    rows_locked,
    shown_id,
    table_locks,
)
from .show_create import quote_name

if TYPE_CHECKING:
    from .instance import Instance

_LONGEST_QUERY = 3000
_SPANS = {
    NEXT_KEY: "",
    RECORD: " locks rec but not gap",
    GAP: " locks gap before rec",
    INSERT_INTENTION: " locks gap before rec insert intention",
}


def status_text(instance: Instance) -> str:
    lines = ["", _heading(f"{_time(instance)} 0 INNODB MONITOR OUTPUT", "=")]
    if latest := next((each.status_section for each in reversed(instance.deadlocks) if each.status_section), None):
        lines += [_heading("LATEST DETECTED DEADLOCK"), latest]
    system = instance.transactions
    lines += [
        _heading("TRANSACTIONS"),
        f"Trx id counter {system.next_id}",
        f"History list length {len(system.history)}",
        "LIST OF TRANSACTIONS FOR EACH SESSION:",
        *(line for trx in open_transactions(instance) for line in _transaction(instance, trx)),
        _heading("ROW OPERATIONS"),
        f"{len(system.viewers)} read views open inside InnoDB",
        "-" * 28,
        "END OF INNODB MONITOR OUTPUT",
        "=" * 28,
    ]
    return "\n".join(lines) + "\n"


def deadlock_section(instance: Instance, cycle: Sequence[Wait], victim: Wait) -> str:
    """As in InnoDB, each member waits for the next, and the last is the one whose wait began last."""
    after = max(range(len(cycle)), key=lambda at: cycle[at].serial) + 1
    waits = [*cycle[after:], *cycle[:after]]
    lines = [f"{_time(instance)} 0"]
    for number, wait in enumerate(waits, 1):
        lines += [f"*** ({number}) TRANSACTION:", *_summary(instance, wait.trx), ""]
        lines += [f"*** ({number}) HOLDS THE LOCK(S):", *_struct([blocking_lock(waits[number - 2])]), ""]
        lines += [f"*** ({number}) WAITING FOR THIS LOCK TO BE GRANTED:", *_struct([RecordLock.wanted_by(wait)]), ""]
    return "\n".join([*lines, f"*** WE ROLL BACK TRANSACTION ({waits.index(victim) + 1})"])


def _heading(title: str, rule: str = "-") -> str:
    return "\n".join((rule * len(title), title, rule * len(title)))


def _time(instance: Instance) -> str:
    return f"{datetime.fromtimestamp(instance.clock.now(), UTC):%Y-%m-%d %H:%M:%S}"


def _seconds_since(instance: Instance, epoch: float) -> int:
    return max(int(instance.clock.now() - epoch), 0)


def _summary(instance: Instance, trx: Transaction) -> list[str]:
    client = instance.clients[trx.owner.id]
    structs = f"{len(trx.table_locks) + len(trx.locks)} lock struct(s), heap size 0, {rows_locked(trx)} row lock(s)"
    thread = f"MySQL thread id {client.id}, OS thread handle 0, query id 0 {client.host} {client.user} {client.state}"
    return [
        f"TRANSACTION {shown_id(trx)}, ACTIVE {_seconds_since(instance, trx.started)} sec",
        ("LOCK WAIT " if trx.wait else "") + structs + (f", undo log entries {len(trx.undo)}" if trx.undo else ""),
        thread.rstrip(),
        *([client.statement[:_LONGEST_QUERY]] if client.statement else []),
    ]


def _transaction(instance: Instance, trx: Transaction) -> Iterator[str]:
    yield "---" + "\n".join(_summary(instance, trx))
    if view := trx.view:
        yield f"Trx read view will not see trx with id >= {view.high}, sees < {view.low}"
    if wait := trx.wait:
        yield f"------- TRX HAS BEEN WAITING {_seconds_since(instance, wait.began)} SEC FOR THIS LOCK TO BE GRANTED:"
        yield from _struct([RecordLock.wanted_by(wait)])
        yield "-" * 18
    if instance.globals["innodb_status_output_locks"]:
        for table, mode in table_locks(trx):
            yield f"TABLE LOCK table {_table_name(table)} trx id {shown_id(trx)} lock mode {mode}"
        for records in filter(None, map(records_of, trx.locks)):
            yield from _struct(records)


def _struct(records: Sequence[RecordLock]) -> Iterator[str]:
    """There are no pages to dump, so each record is shown as LOCK_DATA shows it."""
    lock = records[0].lock
    index, span = lock.index, _SPANS[lock.span]
    if records[0].key is SUPREMUM:
        span = span.removeprefix(_SPANS[GAP])
    yield (
        f"RECORD LOCKS space id {index.table.id} page no {page_number(index)} n bits {len(index.keys) + 2} "
        f"index {index.name} of table {_table_name(index.table)} trx id {shown_id(lock.trx)} "
        f"{'lock_mode X' if lock.mode == X else 'lock mode S'}{span}{'' if records[0].granted else ' waiting'}"
    )
    for record in records:
        yield f"Record lock, heap no {record.heap_number} KEY: {lock_data(index, record.key)}"


def _table_name(table: Table) -> str:
    return f"{quote_name(table.definition.database)}.{quote_name(table.definition.name)}"
