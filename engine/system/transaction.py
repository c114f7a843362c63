"""When a client's transactions begin and end: autocommit, BEGIN, savepoints and failed statements."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from ..catalog.metadata_locks import COMMIT, STATEMENT, SW, TRANSACTION
from ..errors import SqlError
from ..storage.locks import RowLockTimeout
from ..storage.transactions import Transaction

if TYPE_CHECKING:
    from .client import Client


class _Savepoint(NamedTuple):
    writes: int | None  # None if no table had been used yet.
    names: int  # Metadata locks held.


class TransactionControl:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._metadata = client.instance.metadata
        self._savepoints: dict[str, _Savepoint] = {}  # The latest last.
        self.autocommit = bool(client.variables["autocommit"])
        self.active = False  # A transaction is open that outlasts its statement.
        # Of the open transaction, or set for the next one. None leaves it to the session's variable.
        self._isolation: str | None = None
        self._read_only: bool | None = None
        self.made_temporary_table = False
        self.dropped_temporary_table = False

    @property
    def isolation(self) -> str:
        return self._isolation or self._client.variables["transaction_isolation"]

    @property
    def read_only(self) -> bool:
        return self._client.variables["transaction_read_only"] == 1 if self._read_only is None else self._read_only

    def set_next(self, isolation: str | None, read_only: bool | None) -> None:
        if self.active:
            raise SqlError(1568, "Transaction characteristics can't be changed while a transaction is in progress")
        self._isolation = isolation or self._isolation
        self._read_only = self._read_only if read_only is None else read_only

    def set_autocommit(self, on: bool) -> None:
        if on and not self.autocommit:
            self.commit()
        self.autocommit = on

    def begin(self, isolation: str | None = None, read_only: bool | None = None) -> None:
        if self.active:
            self.commit()
        self._isolation = isolation or self.isolation
        self._read_only = self.read_only if read_only is None else read_only
        self.active = True
        self.made_temporary_table = self.dropped_temporary_table = False

    def open(self) -> Transaction:
        """The storage transaction, for a statement that uses a table."""
        client = self._client
        if client.trx is None:
            if not self.autocommit and not self.active:
                self._isolation, self._read_only, self.active = self.isolation, self.read_only, True
            isolation = self._isolation or client.variables["transaction_isolation"]
            client.trx = Transaction(client.instance.transactions, client, isolation, client.since)
        return client.trx

    def commit(self) -> None:
        client = self._client
        try:
            if trx := client.trx:
                if trx.undo and (self._metadata.queues or trx.system.commit_listeners):  # A listener may wait.
                    client.name_locks.acquire(COMMIT, SW, STATEMENT)
                trx.commit()
        except BaseException:
            self.rollback()
            raise
        self._finish()

    def rollback(self) -> None:
        if trx := self._client.trx:
            trx.rollback()
        if self.made_temporary_table:
            self._client.warn(1751, "The creation of some temporary tables could not be rolled back.")
        if self.dropped_temporary_table:
            self._client.warn(
                1752, "Some temporary tables were dropped, but these operations could not be rolled back."
            )
        self._finish()

    def _finish(self) -> None:
        client = self._client
        client.trx = self._isolation = self._read_only = None
        self.active = self.made_temporary_table = self.dropped_temporary_table = False
        if self._savepoints:
            self._savepoints.clear()
        if client.names.transaction:
            self._metadata.release(client.names, TRANSACTION)

    def end_statement(self) -> None:
        client = self._client
        if self.active:
            if client.trx:
                client.trx.end_statement()
            if taken := len(client.names.transaction) - len(client.names.takers):
                client.names.takers += [client.statement] * taken
        elif client.trx:
            self.commit()
        elif self.autocommit:
            self.made_temporary_table = self.dropped_temporary_table = False
            if client.names.transaction:
                self._metadata.release(client.names, TRANSACTION)
        if client.names.statement:
            self._metadata.release(client.names, STATEMENT)

    def fail_statement(self, error: BaseException, writes_before: int) -> None:
        """Undo a statement, or for a deadlock the whole transaction."""
        client = self._client
        fatal = (isinstance(error, SqlError) and error.code == 1213) or (
            isinstance(error, RowLockTimeout) and client.instance.globals["innodb_rollback_on_timeout"]
        )
        if fatal or (client.trx and not self.active):
            self.rollback()
        elif client.trx:
            client.trx.undo_to(writes_before)
        self.end_statement()

    def set_savepoint(self, name: str) -> None:
        if self.active or not self.autocommit:
            trx, name = self._client.trx, name.lower()
            self._savepoints.pop(name, None)
            writes = len(trx.undo) if trx else None
            self._savepoints[name] = _Savepoint(writes, len(self._client.names.transaction))

    def release_savepoint(self, name: str) -> None:
        self._back_to(name)
        self._savepoints.popitem()

    def rollback_to(self, name: str) -> None:
        client = self._client
        savepoint = self._back_to(name)
        if client.trx and savepoint.writes is None:
            client.trx.rollback()
            client.trx = None
        elif client.trx and savepoint.writes is not None:
            client.trx.undo_to(savepoint.writes)
        if not (client.trx and client.trx.table_locks):
            self._metadata.release(client.names, TRANSACTION, list(client.names.transaction)[savepoint.names :])

    def _back_to(self, name: str) -> _Savepoint:
        """Forget the savepoints that came after this one."""
        if name.lower() not in self._savepoints:
            raise SqlError(1305, f"SAVEPOINT {name} does not exist")
        while next(reversed(self._savepoints)) != name.lower():
            self._savepoints.popitem()
        return self._savepoints[name.lower()]
