"""Statements that steer transactions and the session."""

from __future__ import annotations

from .base import Expression, Node, Statement, TableName, node


@node
class Empty(Statement):
    """Nothing but comments."""


@node
class Begin(Statement):
    consistent_snapshot: bool = False
    read_only: bool | None = None


@node
class End(Statement):
    """COMMIT or ROLLBACK. None leaves the choice to `completion_type`."""

    commit: bool
    chain: bool | None = None
    release: bool | None = None


@node
class Savepoint(Statement):
    action: str  # SET, ROLLBACK or RELEASE.
    name: str


@node
class TableLock(Node):
    table: TableName
    alias: str | None
    write: bool


@node
class LockTables(Statement):
    locks: tuple[TableLock, ...]


@node
class UnlockTables(Statement):
    pass


@node
class Flush(Statement):
    what: str  # TABLES, PRIVILEGES, STATUS or LOGS.
    tables: tuple[TableName, ...] = ()
    read_lock: bool = False


@node
class Kill(Statement):
    connection: Expression
    query_only: bool = False


@node
class Use(Statement):
    database: str


@node
class CallProcedure(Statement):
    name: TableName
    arguments: tuple[Expression, ...] = ()


@node
class Prepare(Statement):
    name: str
    text: Expression


@node
class Execute(Statement):
    name: str
    variables: tuple[str, ...] = ()


@node
class Deallocate(Statement):
    name: str
