"""A client's right to use a table: metadata locks, LOCK TABLES, the global read lock and READ ONLY."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from ..catalog import metadata_locks as mdl
from ..catalog.metadata_locks import COMMIT, EXPLICIT, GLOBAL, STATEMENT, TRANSACTION, Name, Ticket, table_name
from ..errors import SqlError, lock_wait_timeout

if TYPE_CHECKING:
    from .client import Client

_WRITER: Ticket = (GLOBAL, mdl.SW)


class TableUse(NamedTuple):
    database: str
    name: str
    alias: str | None  # None for a table that the statement reaches only through a view or a foreign key.
    mode: str
    again: bool = False  # The statement has used the table under this alias already.

    @property
    def ticket(self) -> Ticket:
        return table_name(self.database, self.name), self.mode


def _not_locked(name: str) -> SqlError:
    return SqlError(1100, f"Table '{name}' was not locked with LOCK TABLES")


class NameLocks:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._holder = client.names
        self._metadata = client.instance.metadata
        self.locked_tables: list[TableUse] | None = None  # Under LOCK TABLES.
        self.holds_read_lock = False

    def acquire(self, name: Name, mode: str, duration: str) -> None:
        timeout = self._client.variables["lock_wait_timeout"]
        if not self._metadata.acquire(self._holder, name, mode, duration, timeout):
            raise lock_wait_timeout()

    def use_all(self, uses: Sequence[TableUse], tickets: dict[Ticket, None], writes: bool) -> None:
        """Lock the tables of a plan. With no strong lock anywhere, that is only to make a note of them."""
        if self._metadata.queues or self.locked_tables is not None or (writes and self._client.transaction.read_only):
            for use in uses:
                self.use(use)
        else:
            self._holder.transaction.update(tickets)
            if writes:
                self._holder.statement[_WRITER] = None

    def use(self, use: TableUse) -> None:
        if use.mode == mdl.SW:
            self.begin_writing()
        if self.locked_tables is None:
            self.acquire(*use.ticket, TRANSACTION)
        elif use.again:
            raise _not_locked(use.alias or use.name)
        elif use.alias is not None:
            self._check_locked(use.database, use.name, use.alias, use.mode != mdl.SR)

    def forget(self, use: TableUse) -> None:
        """Give back the lock on a name that turned out to be no table."""
        if use.ticket in self._holder.transaction:
            self._metadata.release(self._holder, TRANSACTION, [use.ticket])

    def begin_writing(self) -> None:
        if self._client.transaction.read_only:
            raise SqlError(1792, "Cannot execute statement in a READ ONLY transaction.")
        if self.holds_read_lock:
            raise SqlError(1223, "Can't execute the query because you have a conflicting read lock")
        self.acquire(GLOBAL, mdl.SW, STATEMENT)

    def lock_for_definition(self, database: str, name: str, mode: str, duration: str, related: bool) -> None:
        if self.locked_tables is not None and mode != mdl.SH and not related:
            self._check_locked(database, name, None, mode != mdl.SR)
        self.acquire(table_name(database, name), mode, duration)

    def lock_tables(self, uses: Sequence[TableUse]) -> None:
        try:
            if any(use.mode == mdl.SNRW for use in uses):
                self.begin_writing()
                self.acquire(GLOBAL, mdl.SW, EXPLICIT)
            for use in sorted(uses, key=lambda use: (use.mode != mdl.SNRW, use.database, use.name)):
                self.acquire(*use.ticket, EXPLICIT)
        except BaseException:
            self.unlock_tables()
            raise
        self.locked_tables = list(uses)

    def unlock_tables(self) -> None:
        self.locked_tables = None
        self._release(ticket for ticket in self._holder.explicit if ticket[0][0] == mdl.TABLE or ticket == _WRITER)

    def take_read_lock(self) -> None:
        if self.locked_tables is not None:
            raise SqlError(
                1192, "Can't execute the given command because you have active locked tables or an active transaction"
            )
        try:
            for name in (GLOBAL, COMMIT):
                self.acquire(name, mdl.NO_WRITERS, EXPLICIT)
        except BaseException:
            self.release_read_lock()
            raise
        self.holds_read_lock = True

    def release_read_lock(self) -> None:
        self.holds_read_lock = False
        self._release(ticket for ticket in self._holder.explicit if ticket[1] == mdl.NO_WRITERS)

    def release_all(self) -> None:
        for duration in (STATEMENT, TRANSACTION, EXPLICIT):
            self._metadata.release(self._holder, duration)

    def _release(self, tickets: Iterable[Ticket]) -> None:
        self._metadata.release(self._holder, EXPLICIT, tickets)

    def _check_locked(self, database: str, name: str, alias: str | None, writes: bool) -> None:
        found = [
            locked
            for locked in self.locked_tables or ()
            if (locked.database, locked.name) == (database, name) and (alias is None or locked.alias in (alias, None))
        ]
        if not found:
            raise _not_locked(alias or name)
        if writes and not any(locked.mode == mdl.SNRW for locked in found):
            raise SqlError(1099, f"Table '{alias or name}' was locked with a READ lock and can't be updated")
