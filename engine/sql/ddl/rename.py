"""RENAME TABLE."""

from __future__ import annotations

from ...results import Done
from ...system.client import Client
from ..ast import ddl
from ..dispatch import handles
from .batch import Batch
from .locks import has_locked_tables, lock_relatives, lock_tables, move_table_lock
from .names import Name, permit, qualify


@handles(ddl.RenameTables, commits=True)
def rename_tables(client: Client, statement: ddl.RenameTables) -> Done:
    pairs = [(qualify(client, old), qualify(client, new)) for old, new in statement.pairs]
    for old, new in pairs:
        permit_rename(client, old, new)
    names = [name for pair in pairs for name in pair]
    if has_locked_tables(client):
        lock_tables(client, [old for old, _ in pairs if client.instance.catalog.entry(*old)])
    lock_tables(client, names, related=True)
    lock_relatives(client, names)
    batch = Batch(client)
    for old, new in pairs:
        batch.rename(old, new)
    batch.apply()
    for old, new in pairs:
        move_table_lock(client, old, new)
    return Done()


def permit_rename(client: Client, old: Name, new: Name) -> None:
    permit(client, *old, "ALTER", "DROP")
    permit(client, *new, "CREATE", "INSERT")
