"""Changes to several tables and views that reach the catalog together or not at all."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from ...catalog.catalog import Change, Table
from ...catalog.definitions import ForeignKeyDef, TableDef, ViewDef
from ...catalog.metadata_locks import STATEMENT, X
from ...errors import SqlError
from ...system.client import Client
from .checks import duplicate_check
from .foreign_keys import check_fit, duplicate_foreign_key
from .names import (
    CHECK_INFIX,
    FOREIGN_KEY_INFIX,
    Name,
    already_exists,
    check_name,
    existing_database,
    generated_number,
    name_of,
    no_such_table,
    parent_of,
)


class Batch:
    """The catalog as it will be. Make it once every lock is held, since it goes stale at a wait."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._catalog = client.instance.catalog
        self._entries: dict[Name, Table | ViewDef | None] = {}

    def get(self, name: Name) -> Table | ViewDef | None:
        if name in self._entries:
            return self._entries[name]
        database = existing_database(self._client, name[0])
        return database.tables.get(name[1]) or database.views.get(name[1])

    def put(self, entry: Table | ViewDef) -> None:
        self._entries[name_of(entry.definition if isinstance(entry, Table) else entry)] = entry

    def children_of(self, name: Name) -> list[Table]:
        known = (name_of(child.definition) for child, _ in self._catalog.children_of(*name))
        entries = map(self.get, dict.fromkeys([*known, *self._entries]))
        return [
            each for each in entries if isinstance(each, Table) and name in map(parent_of, each.definition.foreign_keys)
        ]

    def set_foreign_keys(self, table: Table, keys: list[ForeignKeyDef]) -> None:
        if tuple(keys) != table.definition.foreign_keys:
            self.put(Table(replace(table.definition, foreign_keys=tuple(keys)), table.store))

    def check_orphans(self, parent: TableDef) -> None:
        """A table must fit the foreign keys that have been waiting for its name."""
        for child in self.children_of(name_of(parent)):
            for key in child.definition.foreign_keys:
                if parent_of(key) == name_of(parent):
                    check_fit(child.definition, key, parent)

    def rename(self, old: Name, new: Name) -> None:
        """Foreign keys follow the table."""
        entry = self.get(old)
        if entry is None:
            raise no_such_table(old)
        if self.get(new):
            raise already_exists(new)
        if isinstance(entry, ViewDef):
            if old[0] != new[0]:
                raise SqlError(1450, f"Changing schema from '{old[0]}' to '{new[0]}' is not allowed.")
            self.put(replace(entry, name=new[1]))
        else:
            moved = Table(renamed(entry.definition, new), entry.store)
            self.check_orphans(moved.definition)
            self.put(moved)
        self._entries[old] = None
        for child in self.children_of(old):
            keys = [
                replace(key, parent_database=new[0], parent_table=new[1]) if parent_of(key) == old else key
                for key in child.definition.foreign_keys
            ]
            self.set_foreign_keys(child, keys)

    def apply(self) -> None:
        self._lock_new_constraint_names()
        self._check_constraint_names()
        # Old names go first, so that a table's storage is never under two at once.
        entries = sorted(self._entries.items(), key=lambda item: item[1] is not None)
        self._catalog.apply([Change(*name, entry) for name, entry in entries])

    def _lock_new_constraint_names(self) -> None:
        """The catalog may wait before it takes the changes, and nobody else may claim these names meanwhile."""
        for (database, _), entry in self._entries.items():
            for kind, name in _constraints(entry.definition) if isinstance(entry, Table) else ():
                if (kind, name.lower()) not in self._catalog.databases[database].constraints:
                    self._client.name_locks.acquire((kind, database, name.lower()), X, STATEMENT)

    def _check_constraint_names(self) -> None:
        """The names of foreign keys are unique in a database, and so are those of checks."""
        seen = set()
        for (database, _), entry in self._entries.items():
            for kind, name in _constraints(entry.definition) if isinstance(entry, Table) else ():
                owner = self._catalog.databases[database].constraints.get((kind, name.lower()))
                if (database, kind, name.lower()) in seen or (owner and (database, owner) not in self._entries):
                    raise duplicate_check(name) if kind == "CHECK" else duplicate_foreign_key(name)
                seen.add((database, kind, name.lower()))


def _constraints(table: TableDef) -> Iterator[tuple[str, str]]:
    yield from (("FOREIGN KEY", key.name) for key in table.foreign_keys)
    yield from (("CHECK", check.name) for check in table.checks)


def renamed(table: TableDef, new: Name) -> TableDef:
    """The table under another name, which the made-up names of its constraints follow."""

    def follow(name: str, infix: str) -> str:
        if generated_number(name, table.name, infix) is None:
            return name
        return check_name(new[1] + name.removeprefix(table.name), "constraint")

    keys = (replace(key, name=follow(key.name, FOREIGN_KEY_INFIX)) for key in table.foreign_keys)
    checks = (replace(check, name=follow(check.name, CHECK_INFIX)) for check in table.checks)
    return replace(
        table,
        database=new[0],
        name=new[1],
        foreign_keys=tuple(sorted(keys, key=lambda key: key.name.lower())),
        checks=tuple(sorted(checks, key=lambda check: check.name.lower())),
    )


def put_temporary(client: Client, old: Name | None, table: Table | None) -> None:
    """Add, replace or remove one of the client's temporary tables."""
    if old:
        del client.temporary_tables[old]
    if table:
        client.instance.catalog.install(table)
        client.temporary_tables[name_of(table.definition)] = table
    client.refresh()
