"""Opening tables by name: privileges, metadata locks, and the tables that come along with them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache

from ...catalog import metadata_locks as mdl
from ...catalog.catalog import Table
from ...catalog.definitions import ViewDef
from ...errors import SqlError, unsupported
from ...system.name_locks import TableUse
from ...system.tables import INFORMATION_SCHEMA, VirtualTable, find_virtual, system_database
from ..ast.base import TableName
from ..ast.queries import Query, TableSource
from ..parse.parser import parse
from .binder import Binder

DELETES, UPDATES, INSERTS = "DELETE", "UPDATE", "INSERT"

# The families of system tables that MySQL has. One that we lack is refused by name; any other name is just missing.
_IN_MYSQL = {
    INFORMATION_SCHEMA: r"(innodb|st|role|view)_\w+|\w+_(extensions|role_authorizations|roles)"
    r"|optimizer_trace|profiling|resource_groups|tablespaces|user_attributes",
    "performance_schema": r"(binary|clone|events|file|keyring|memory|replication|setup|socket|status|table|user)_\w+"
    r"|variables_\w+|\w+_(instances|attrs|log|status|cache|variables)|accounts|hosts|users|performance_timers",
    "sys": r"(x\$)?((host|innodb|io|latest|memory|ps|schema|statement|statements|user|wait|waits)_\w+"
    r"|metrics|processlist|session|sys_config|version)",
}


def open_table(
    binder: Binder, name: TableName, alias: str, mode: str, privilege: str = "SELECT"
) -> Table | ViewDef | VirtualTable:
    database, table = binder.qualify(name)
    if temporary := binder.client.temporary_tables.get((database, table)):
        if earlier := binder.earlier_alias((database, table), name, alias):
            raise SqlError(1137, f"Can't reopen table: '{earlier}'")
        binder.uses_storage = True
        return temporary
    binder.require(privilege, database, table)
    if system := system_database(database):
        return _open_virtual(system, table, privilege)
    if binder.views:
        use = TableUse(database, table, None, mode)
    else:
        use = TableUse(database, table, alias, mode, bool(binder.earlier_alias((database, table, alias), name, alias)))
    binder.use(use)
    entry = binder.catalog.entry(database, table)
    if not isinstance(entry, Table | ViewDef):
        binder.client.name_locks.forget(use)
        raise missing_table(binder, database, table)
    binder.uses_storage = True
    return entry


def missing_table(binder: Binder, database: str, table: str) -> SqlError:
    if database not in binder.catalog.databases:
        return SqlError(1049, f"Unknown database '{database}'")
    return SqlError(1146, f"Table '{database}.{table}' doesn't exist")


def _open_virtual(database: str, table: str, privilege: str) -> VirtualTable:
    virtual = find_virtual(database, table)
    if virtual is None and re.fullmatch(_IN_MYSQL.get(database, "(?!)"), table, re.IGNORECASE):
        raise unsupported(f"the table {database}.{table}")
    if virtual is None and database == INFORMATION_SCHEMA:
        raise SqlError(1109, f"Unknown table '{table.upper()}' in information_schema")
    if virtual is None:
        raise SqlError(1146, f"Table '{database}.{table}' doesn't exist")
    if privilege != "SELECT":
        raise unsupported(f"writing to {database}.{table}")
    return virtual


@lru_cache(maxsize=256)
def view_query(text: str) -> Query:
    query = parse(text).statement
    assert isinstance(query, Query)
    return query


def open_relatives(binder: Binder, table: Table, *actions: str) -> None:
    """Lock the tables that a write may check or cascade to, whichever columns it changes."""
    for use in _relatives(binder, table, actions):
        binder.use(use)
    binder.catalog.link()


def _relatives(binder: Binder, table: Table, actions: tuple[str, ...]) -> Iterator[TableUse]:
    pending = [] if table.definition.temporary else [(table, action) for action in actions]
    seen = set(pending)
    while pending:
        table, action = pending.pop()
        definition = table.definition
        if action != DELETES:
            for key in definition.foreign_keys:
                yield TableUse(key.parent_database, key.parent_table, None, mdl.SR)
        if action == INSERTS:
            continue
        for child, key in list(binder.catalog.children_of(definition.database, definition.name)):
            rule = key.on_delete if action == DELETES else key.on_update
            cascades = rule in ("CASCADE", "SET NULL")
            yield TableUse(child.definition.database, child.definition.name, None, mdl.SW if cascades else mdl.SR)
            step = child, action if rule == "CASCADE" else UPDATES
            if cascades and step not in seen:
                seen.add(step)
                pending.append(step)


def reachable_tables(binder: Binder, use: TableUse) -> list[TableUse]:
    """What LOCK TABLES locks along with a name: a view's tables, and a written table's foreign key relatives."""
    if system_database(use.database):
        _open_virtual(use.database, use.name, "SELECT")
        return []
    entry = binder.catalog.entry(use.database, use.name)
    if isinstance(entry, ViewDef):
        names = [node.table for node in view_query(entry.query).walk() if isinstance(node, TableSource)]
        qualified = [(name.database or entry.default_database or entry.database, name.name) for name in names]
        return [TableUse(*name, None, use.mode) for name in qualified if binder.catalog.entry(*name)]
    if not isinstance(entry, Table):
        raise missing_table(binder, use.database, use.name)
    relatives = _relatives(binder, entry, (UPDATES, DELETES) if use.mode == mdl.SNRW else ())
    return [other._replace(mode=mdl.SNRW if other.mode == mdl.SW else mdl.SRO) for other in relatives]
