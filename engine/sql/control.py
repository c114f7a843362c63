"""Runs the statements that steer transactions, table locks and the session."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..catalog import metadata_locks as mdl
from ..errors import SqlError, unsupported
from ..results import Done, Result
from ..storage.lock_queues import S, X
from ..storage.transactions import REPEATABLE_READ
from ..system import accounts
from ..system.name_locks import TableUse
from ..system.tables import system_database
from ..values.convert import to_int
from . import api
from .ast import control as ast
from .dispatch import handles
from .query.binder import Binder
from .query.opening import reachable_tables

if TYPE_CHECKING:
    from ..system.client import Client


@handles(ast.Empty)
def run_empty(client: Client, statement: ast.Empty) -> Done:
    return Done()


@handles(ast.Begin)
def run_begin(client: Client, statement: ast.Begin) -> Done:
    client.transaction.begin(read_only=statement.read_only)
    if client.name_locks.locked_tables is not None:
        client.name_locks.unlock_tables()
    if statement.consistent_snapshot:
        trx = client.transaction.open()
        if trx.isolation == REPEATABLE_READ:
            trx.read_view()
        else:
            client.warn(
                138,
                "InnoDB: WITH CONSISTENT SNAPSHOT was ignored because this phrase can only be used with "
                "REPEATABLE READ isolation level.",
            )
    return Done()


@handles(ast.End)
def run_end(client: Client, statement: ast.End) -> Done:
    control, completion = client.transaction, client.variables["completion_type"]
    chains = completion == "CHAIN" if statement.chain is None else statement.chain
    successor = (control.isolation, control.read_only) if chains else None
    if statement.commit:
        control.commit()
    else:
        control.rollback()
    if successor:
        control.begin(*successor)
        client.name_locks.unlock_tables()
    client.closing = completion == "RELEASE" if statement.release is None else statement.release
    return Done()


@handles(ast.Savepoint)
def run_savepoint(client: Client, statement: ast.Savepoint) -> Done:
    control = client.transaction
    actions = {"SET": control.set_savepoint, "ROLLBACK": control.rollback_to, "RELEASE": control.release_savepoint}
    actions[statement.action](statement.name)
    return Done()


@handles(ast.LockTables)
def run_lock_tables(client: Client, statement: ast.LockTables) -> Done:
    client.transaction.commit()
    client.name_locks.unlock_tables()
    binder, uses = Binder(client), list[TableUse]()
    for lock in statement.locks:
        database, name = binder.qualify(lock.table)
        accounts.require(client, "LOCK TABLES", database, name)
        use = TableUse(database, name, lock.alias or name, mdl.SNRW if lock.write else mdl.SRO)
        if any((other.database, other.alias) == (database, use.alias) for other in uses):
            raise SqlError(1066, f"Not unique table/alias: '{use.alias}'")
        if (database, name) not in client.temporary_tables:
            uses += [use, *reachable_tables(binder, use)]
    client.name_locks.lock_tables(uses)
    if not client.transaction.autocommit:
        for use in uses:
            if use.alias and (table := client.instance.catalog.table(use.database, use.name)):
                client.transaction.open().lock_table(table.store, X if use.mode == mdl.SNRW else S)
    return Done()


@handles(ast.UnlockTables)
def run_unlock_tables(client: Client, statement: ast.UnlockTables) -> Done:
    if client.name_locks.locked_tables is not None:
        client.transaction.commit()
        client.name_locks.unlock_tables()
    client.name_locks.release_read_lock()
    return Done()


@handles(ast.Flush)
def run_flush(client: Client, statement: ast.Flush) -> Done:
    """There are no files or caches to flush, so only the commit and the lock remain."""
    accounts.require(client, "RELOAD")
    if statement.read_lock and statement.tables:
        locks = tuple(ast.TableLock(table, None, write=False) for table in statement.tables)
        return run_lock_tables(client, ast.LockTables(locks))
    client.transaction.commit()
    if statement.read_lock:
        client.name_locks.take_read_lock()
    return Done()


@handles(ast.Kill)
def run_kill(client: Client, statement: ast.Kill) -> Done:
    value, of_type = api.evaluate(client, statement.connection)
    convert = to_int(of_type)
    number = 0 if value is None else convert(value, client) if convert else value
    victim = client.instance.clients.get(number)
    if victim is None:
        raise SqlError(1094, f"Unknown thread id: {number}")
    if victim.user != client.user and not accounts.allowed(client, "SUPER"):
        raise SqlError(1095, f"You are not owner of thread {number}")
    victim.kill(statement.query_only)
    if client.waiter.interruption:
        raise client.waiter.interruption
    return Done()


@handles(ast.Use)
def run_use(client: Client, statement: ast.Use) -> Done:
    name = system_database(statement.database) or statement.database
    accounts.require(client, accounts.ANY, name)
    if not system_database(name) and name not in client.instance.catalog.databases:
        raise SqlError(1049, f"Unknown database '{name}'")
    client.database = name
    client.refresh()
    return Done()


@handles(ast.CallProcedure)
def run_call(client: Client, statement: ast.CallProcedure) -> Result:
    database, name = Binder(client).qualify(statement.name)
    if database == "nextkey":
        from .procedures import call_procedure

        return call_procedure(client, name, statement.arguments)
    if database == "sys":
        raise unsupported(f"the procedure sys.{name}")
    raise SqlError(1305, f"PROCEDURE {database}.{name} does not exist")
