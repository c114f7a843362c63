"""CREATE, ALTER and DROP DATABASE."""

from __future__ import annotations

from ...catalog.catalog import Change
from ...catalog.definitions import DatabaseDef
from ...catalog.metadata_locks import X
from ...errors import SqlError
from ...results import Done
from ...system.accounts import require
from ...system.client import Client
from ...system.tables import system_database
from ..ast import ddl
from ..dispatch import handles
from .drop import check_no_children_remain
from .locks import has_locked_tables, lock_database, lock_relatives, lock_tables
from .names import check_name, current_database, note_or_raise, permit
from .options import collation_option, refuse_encryption


@handles(ddl.CreateDatabase, commits=True)
def create_database(client: Client, statement: ddl.CreateDatabase) -> Done:
    name = check_name(statement.name, "database")
    collation = collation_option(client, statement.options) or client.variables["collation_server"]
    refuse_encryption(statement.options)
    require(client, "CREATE", name)
    _lock(client, name)
    catalog = client.instance.catalog
    if name in catalog.databases or system_database(name):
        note_or_raise(
            client, SqlError(1007, f"Can't create database '{name}'; database exists"), statement.if_not_exists
        )
    else:
        catalog.apply([Change(name, None, DatabaseDef(name, collation))])
    return Done(affected=1)


@handles(ddl.AlterDatabase, commits=True)
def alter_database(client: Client, statement: ddl.AlterDatabase) -> Done:
    name = current_database(client) if statement.name is None else check_name(statement.name, "database")
    collation = collation_option(client, statement.options)
    refuse_encryption(statement.options)
    permit(client, name, None, "ALTER")
    _lock(client, name)
    catalog = client.instance.catalog
    if name not in catalog.databases:
        raise SqlError(3503, f"Database '{name}' doesn't exist", "42Y07")
    lock_tables(client, [(name, table) for table in catalog.databases[name].tables])
    if collation:
        catalog.apply([Change(name, None, DatabaseDef(name, collation))])
    return Done(affected=1)


@handles(ddl.DropDatabase, commits=True)
def drop_database(client: Client, statement: ddl.DropDatabase) -> Done:
    name = check_name(statement.name, "database")
    require(client, "DROP", name)
    if system_database(name):
        raise SqlError(3552, f"Access to system schema '{name}' is rejected.")
    _lock(client, name)
    catalog = client.instance.catalog
    database = catalog.databases.get(name)
    if database is None:
        if not statement.if_exists:
            raise SqlError(1008, f"Can't drop database '{name}'; database doesn't exist")
        client.warn(1008, f"Can't drop database '{name}'; database doesn't exist", "Note")
        return Done()
    names = [(name, table) for table in (*database.tables, *database.views)]
    lock_tables(client, names)
    lock_relatives(client, names)
    check_no_children_remain(client, names)
    catalog.apply([*(Change(*each, None) for each in names), Change(name, None, None)])
    if client.database == name:
        client.database = None
        client.refresh()
    return Done(affected=len(names))


def _lock(client: Client, name: str) -> None:
    if has_locked_tables(client):
        raise SqlError(
            1192, "Can't execute the given command because you have active locked tables or an active transaction"
        )
    lock_database(client, name, X)
