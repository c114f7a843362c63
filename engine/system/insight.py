"""What the engine is doing, as plain data and in plain words: waits, locks, read views and row versions.

Each function only reads, and gives a copy that stays true of the moment when it was made.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from ..catalog import metadata_locks as mdl
from ..storage.keys import SUPREMUM
from ..storage.lock_queues import GAP, INSERT_INTENTION, S, Wait
from ..storage.tables import Index, Table
from ..storage.versions import ReadView
from ..values.types import Row
from .key_text import key_text, named_key_text, one_line, range_text, value_text
from .lock_listing import (
    NameLock,
    RecordLock,
    blocking_lock,
    holders_in_the_way,
    name_locks,
    open_transactions,
    record_locks,
    wanted_name,
)

if TYPE_CHECKING:
    from .client import Client
    from .instance import Instance

ROW, METADATA, NAMED = "ROW", "METADATA", "NAMED"
_LONGEST_STATEMENT, _LONGEST_QUOTE = 1024, 160
_VERB = re.compile(r"(?:[\s(]|/\*.*?\*/|(?:#|--\s)[^\n]*\n|(?!))*+([A-Za-z]+)", re.DOTALL)

Namer = Callable[[int], str]  # What to call a connection.


def connection_name(connection_id: int) -> str:
    return f"connection {connection_id}"


@dataclass(frozen=True, slots=True)
class LockWait:
    """A waiting statement, and one connection that is in its way."""

    connection_id: int
    statement: str | None
    kind: str  # ROW, METADATA or NAMED.
    database: str | None
    name: str | None  # Of the table or the named lock.
    index: str | None
    mode: str
    key_range: str | None
    blocker_id: int
    blocker_mode: str
    blocker_granted: bool  # False if it only waits further up the queue.
    blocker_statement: str | None  # The one that asked for its lock, which may have ended long ago.
    plight: str  # The sentence's words between the waiter and the blocker,
    cause: str  # and after the blocker.

    def sentence(self, name: Namer = connection_name) -> str:
        return f"{name(self.connection_id)}'s {self.plight} {name(self.blocker_id)}{self.cause}"


def waits_of(client: Client) -> list[LockWait]:
    """One for each connection in the way, the wait graph's blocker first. Empty if it waits for no lock."""
    if client.trx and (wait := client.trx.wait):
        blockers = {wait.blocker: blocking_lock(wait)}
        for held in holders_in_the_way(wait):
            blockers.setdefault(held.lock.trx, held)
        return [row_wait(wait, blocker) for blocker in blockers.values()]
    if request := client.names.request:
        holders = dict.fromkeys(client.instance.metadata.blockers(request))
        return [name_wait(client.instance, request, holder) for holder in holders]
    return []


def all_waits(instance: Instance) -> list[LockWait]:
    return [wait for _, client in sorted(instance.clients.items()) for wait in waits_of(client)]


def describe(client: Client, name: Namer = connection_name) -> str:
    """What a connection waits for, or else what it is doing."""
    if waits := waits_of(client):
        others = "".join(f"; also in its way is {name(wait.blocker_id)}{wait.cause}" for wait in waits[1:])
        return waits[0].sentence(name) + others
    if client.statement is None:
        return f"{name(client.id)} is idle{' in a transaction' if client.transaction.active else ''}"
    doing = "sleeping in" if client.state == "User sleep" else "running"
    return f"{name(client.id)} is {doing} {one_line(client.statement, _LONGEST_QUOTE)}"


def row_wait(wait: Wait, blocker: RecordLock) -> LockWait:
    index, statement = wait.lock.index, wait.trx.owner.statement
    table, key_range = index.table.definition, range_text(index, wait.key, wait.lock.span)
    if wait.lock.span == INSERT_INTENTION:
        action, target = f"{_verb(statement)} of {named_key_text(index, wait.trx.placing)}", f"the gap {key_range}"
    else:
        action, target = _verb(statement), f"record {key_text(index, wait.key)}"
    held = "share-locked by" if blocker.lock.mode == S else "locked by"
    place = one_line(f"{target} of {table.name}.{index.name}", _LONGEST_STATEMENT)
    return LockWait(
        connection_id=wait.trx.owner.id,
        statement=_kept(statement),
        kind=ROW,
        database=table.database,
        name=table.name,
        index=index.name,
        mode=RecordLock.wanted_by(wait).mode,
        key_range=key_range,
        blocker_id=blocker.lock.trx.owner.id,
        blocker_mode=blocker.mode,
        blocker_granted=blocker.granted,
        blocker_statement=_kept(blocker.statement),
        plight=f"{action} waits for {place}, {held if blocker.granted else 'behind'}",
        cause=_cause(blocker.granted, blocker.statement),
    )


def name_wait(instance: Instance, request: mdl.NameRequest, holder: mdl.NameHolder) -> LockWait:
    client, (kind, database, name) = instance.clients[request.holder.id], request.name
    wanted, blocker = wanted_name(client), _name_in_the_way(instance.clients[holder.id], request)
    assert wanted
    statement = blocker.statement
    if kind == mdl.USER_LOCK:
        action, target = "GET_LOCK", f"the named lock '{name}'"
    elif database:
        action, target = _verb(client.statement), f"the metadata lock on {kind.lower()} {name or database}"
    else:
        action, target = _verb(client.statement), "the global read lock"
    place = one_line(target, _LONGEST_STATEMENT)
    return LockWait(
        connection_id=client.id,
        statement=_kept(client.statement),
        kind=NAMED if kind == mdl.USER_LOCK else METADATA,
        database=database or None,
        name=name or None,
        index=None,
        mode=wanted.shown_mode,
        key_range=None,
        blocker_id=holder.id,
        blocker_mode=blocker.shown_mode,
        blocker_granted=blocker.granted,
        blocker_statement=_kept(statement),
        plight=f"{action} waits for {place}, {'held by' if blocker.granted else 'behind'}",
        cause=_cause(blocker.granted, statement or _explicit_taker(blocker)),
    )


def _name_in_the_way(other: Client, request: mdl.NameRequest) -> NameLock:
    """A granted lock that conflicts, or else the other's own request, which goes first."""
    locks = [lock for lock in name_locks(other) if lock.name == request.name]
    return next((lock for lock in locks if lock.granted and request.conflicts_with(lock.mode)), locks[-1])


def _explicit_taker(lock: NameLock) -> str | None:
    if lock.duration != mdl.EXPLICIT or lock.name[0] == mdl.USER_LOCK:
        return None
    return "FLUSH TABLES WITH READ LOCK" if lock.mode == mdl.NO_WRITERS else "LOCK TABLES"


def _cause(granted: bool, statement: str | None) -> str:
    with_statement = f" with {one_line(statement, _LONGEST_QUOTE)}" if statement else ""
    return with_statement if granted else f", which is waiting for it{with_statement}"


def _verb(statement: str | None) -> str:
    found = _VERB.match(statement or "")
    return found[1].upper() if found else "statement"


def _kept(statement: str | None) -> str | None:
    return statement and statement[:_LONGEST_STATEMENT]


@dataclass(frozen=True, slots=True)
class RowLock:
    connection_id: int
    database: str
    table: str
    index: str
    key: str | None  # As in `index_records`; None for the supremum.
    span: str  # Next-key, record, gap or insert intention, as storage.lock_queues spells them.
    mode: str  # As data_locks has it.
    granted: bool
    key_range: str
    statement: str | None


def row_locks(instance: Instance) -> list[RowLock]:
    return [_row_lock(record) for trx in open_transactions(instance) for record in record_locks(trx)]


def _row_lock(record: RecordLock) -> RowLock:
    lock, key = record
    index, table = lock.index, lock.index.table.definition
    span = GAP if key is SUPREMUM and lock.span != INSERT_INTENTION else lock.span
    return RowLock(
        connection_id=lock.trx.owner.id,
        database=table.database,
        table=table.name,
        index=index.name,
        key=None if key is SUPREMUM else key_text(index, key),
        span=span,
        mode=record.mode,
        granted=record.granted,
        key_range=range_text(index, key, span),
        statement=_kept(record.statement),
    )


class IndexRecord(NamedTuple):
    key: str
    deleted: bool
    writer_id: int | None  # The connection that has an implicit lock on it.


def index_records(instance: Instance, index: Index) -> list[IndexRecord]:
    active = instance.transactions.active
    return [
        IndexRecord(key_text(index, key), index.is_marked(key), _connection(instance, index.last_writer(key, active)))
        for key in index.keys
    ]


def _connection(instance: Instance, trx_id: int) -> int | None:
    trx = instance.transactions.active.get(trx_id)
    return trx.owner.id if trx else None


class Verdict(NamedTuple):
    visible: bool
    rule: str
    explanation: str


class View(NamedTuple):
    connection_id: int
    trx_id: int | None
    isolation: str
    low: int
    high: int
    active: tuple[int, ...]

    def verdict(self, writer: int) -> Verdict:
        """Whether the view sees what a transaction wrote, and why. The rules are tried in this order."""
        if writer == self.trx_id:
            return Verdict(True, "OWN_WRITE", f"transaction {writer} is the view's own")
        if writer < self.low:
            return Verdict(True, "BELOW_LOW_WATERMARK", f"transaction {writer} had committed: {writer} < {self.low}")
        if writer >= self.high:
            return Verdict(False, "FROM_HIGH_WATERMARK", f"transaction {writer} began later: {writer} >= {self.high}")
        if writer in self.active:
            return Verdict(False, "ACTIVE", f"transaction {writer} was open when the view was made")
        return Verdict(True, "NOT_ACTIVE", f"transaction {writer} had committed: it is not among the active ids")

    def walk(self, chain: Chain) -> Iterator[tuple[RowVersion, Verdict]]:
        """The versions that a plain read skips, and then the one that it stops at, if any."""
        for version in chain.versions:
            verdict = self.verdict(version.trx_id)
            yield version, verdict
            if verdict.visible:
                return


def read_views(instance: Instance) -> list[View]:
    """The oldest first."""
    return [_view(trx.owner.id, trx.isolation, trx.view) for trx in instance.transactions.viewers if trx.view]


def _view(connection_id: int, isolation: str, view: ReadView) -> View:
    level = isolation.replace("-", " ")
    return View(connection_id, view.creator or None, level, view.low, view.high, tuple(sorted(view.active)))


class RowVersion(NamedTuple):
    number: int  # 0 is the record in the index, 1 what that replaced, and so on.
    trx_id: int
    writer_id: int | None  # The connection, until it commits.
    deleted: bool
    row: Row


class Chain(NamedTuple):
    key: str
    row_id: int | None
    versions: tuple[RowVersion, ...]


def version_chains(instance: Instance, table: Table) -> Iterator[Chain]:
    """Each record of the clustered index, in key order. Read them all before anything else runs."""
    for key in table.clustered.keys:
        newest = table.records[key]
        versions = tuple(
            RowVersion(number, version.trx_id, _connection(instance, version.trx_id), version.deleted, version.row)
            for number, version in enumerate(newest.chain())
        )
        yield Chain(key_text(table.clustered, key), newest.row[-1] if table.has_row_id else None, versions)


def row_text(table: Table, row: Row) -> dict[str, str]:
    """A row's values as literals, by column."""
    columns = zip(table.definition.columns, row, strict=False)
    return {column.name: value_text(value, column.type) for column, value in columns if not column.hidden}
