"""The metadata locks that DDL takes. They last until the statement ends, and an upgrade is just another lock."""

from __future__ import annotations

from collections.abc import Iterable

from ...catalog.metadata_locks import EXPLICIT, SH, SNRW, STATEMENT, SW, X, table_name
from ...system.client import Client
from .names import Name, name_of, parent_of


def has_locked_tables(client: Client) -> bool:
    return client.name_locks.locked_tables is not None


def lock_database(client: Client, database: str, mode: str) -> None:
    client.name_locks.acquire(("SCHEMA", database, ""), mode, STATEMENT)


def lock_tables(client: Client, names: Iterable[Name], mode: str = X, related: bool = False) -> None:
    """Lock names in order, and keep their databases from being dropped. LOCK TABLES need not list `related` ones."""
    ordered = sorted(set(names))
    for database in dict(ordered):
        lock_database(client, database, SW)
    for database, table in ordered:
        client.lock_name(database, table, mode, related=related)


def lock_relatives(client: Client, names: Iterable[Name], new_parents: Iterable[Name] = ()) -> None:
    """Take X on each table that a foreign key ties to one of these, which are locked already."""
    catalog = client.instance.catalog
    relatives = list(new_parents)
    for name in names:
        if table := catalog.table(*name):
            relatives += map(parent_of, table.definition.foreign_keys)
        relatives += (name_of(child.definition) for child, _ in catalog.children_of(*name))
    lock_tables(client, relatives, related=True)


def is_taken(client: Client, name: Name) -> bool:
    """Whether a table or view has the name. This waits for DDL on it, but not for those who use it."""
    if not client.instance.catalog.entry(*name):
        return False
    client.lock_name(*name, SH)
    client.instance.metadata.release(client.names, STATEMENT, [(table_name(*name), SH)])
    return client.instance.catalog.entry(*name) is not None


def move_table_lock(client: Client, old: Name, new: Name | None) -> None:
    """Under LOCK TABLES, a table's lock follows it to a new name, and ends when it is dropped."""
    locks = client.name_locks
    if locks.locked_tables is None:
        return
    moved = [use for use in locks.locked_tables if (use.database, use.name) == old]
    locks.locked_tables = [use for use in locks.locked_tables if use not in moved]
    if new and moved:
        for use in moved:
            alias = new[1] if use.alias == use.name else use.alias
            locks.locked_tables.append(use._replace(database=new[0], name=new[1], alias=alias))
        locks.acquire(table_name(*new), SNRW, EXPLICIT)
    tickets = [ticket for ticket in client.names.explicit if ticket[0] == table_name(*old)]
    client.instance.metadata.release(client.names, EXPLICIT, tickets)
