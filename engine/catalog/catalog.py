"""The databases, tables and views that exist. Every change goes through `Catalog.apply`, whole or not at all."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..storage.tables import DuplicateKey
from ..storage.tables import Table as Store
from ..storage.transactions import Transactions
from ..values.types import Row
from .definitions import DatabaseDef, ForeignKeyDef, TableDef, ViewDef
from .layout import index_spec, make_link, secondary_specs
from .violations import violation_error

QualifiedName = tuple[str, str]


@dataclass(frozen=True, eq=False)
class Table:
    definition: TableDef
    store: Store  # Shared with the table's earlier definitions, unless DDL had to rebuild it.


@dataclass(eq=False)
class Database:
    definition: DatabaseDef
    tables: dict[str, Table] = field(default_factory=dict)
    views: dict[str, ViewDef] = field(default_factory=dict)
    constraints: dict[tuple[str, str], str] = field(default_factory=dict)  # (kind, lower-case name) -> its table.


Entry = DatabaseDef | Table | ViewDef


class Change(NamedTuple):
    """Make a name stand for an entry, or for nothing. A database must be emptied before it is dropped."""

    database: str
    name: str | None  # None for the database itself.
    entry: Entry | None


class Catalog:
    def __init__(self, transactions: Transactions) -> None:
        self._transactions = transactions
        self._children: dict[QualifiedName, dict[QualifiedName, None]] = {}
        self._unlinked: dict[QualifiedName, None] = {}
        self.databases: dict[str, Database] = {}
        self.version = 0  # Rises with each change, which outdates every plan.
        self.next_table_id = 1
        # Given the changes before they are made. One may wait, or raise to refuse them.
        self.listeners: list[Callable[[Sequence[Change]], None]] = []
        self.counter_listeners: list[Callable[[Store], None]] = []  # Called before a table's counter changes.

    def table(self, database: str, name: str) -> Table | None:
        found = self.databases.get(database)
        return found.tables.get(name) if found else None

    def entry(self, database: str, name: str | None) -> Entry | None:
        found = self.databases.get(database)
        if found is None:
            return None
        return found.definition if name is None else found.tables.get(name) or found.views.get(name)

    def children_of(self, database: str, name: str) -> Iterator[tuple[Table, ForeignKeyDef]]:
        """The foreign keys that refer to a name, whether or not a table has it."""
        for child_database, child_name in self._children.get((database, name), ()):
            child = self.databases[child_database].tables[child_name]
            for key in child.definition.foreign_keys:
                if (key.parent_database, key.parent_table) == (database, name):
                    yield child, key

    def build(self, definition: TableDef, rows: Iterable[Row] = (), auto_increment: int = 1) -> Table:
        """A table with new storage, which older views cannot read (1412). A duplicate among the rows is 1062."""
        clustered = index_spec(definition, definition.clustered) if definition.clustered else None
        store = Store(self.next_table_id, len(definition.columns), clustered)
        self.next_table_id += 1
        store.definition = definition
        specs = secondary_specs(definition)
        try:
            store.load(rows)
            store.check_unique(specs)
        except DuplicateKey as duplicate:
            raise violation_error(duplicate) from None
        store.clustered.created_by = 0 if definition.temporary else self._transactions.new_id()
        store.reindex(specs, store.clustered.created_by)
        store.auto_increment = auto_increment
        if (auto := definition.auto_column) is not None:
            used = (int(version.row[auto] or 0) for version in store.records.values())
            store.auto_increment = max(auto_increment, max(used, default=0) + 1)
        return Table(definition, store)

    def redefine(self, table: Table, definition: TableDef) -> Table:
        """The same rows under a new definition, which keeps their values, their order and the clustered key.

        A duplicate in a new unique index is 1062. Nothing changes until the table is applied or installed.
        """
        try:
            table.store.check_unique(secondary_specs(definition))
        except DuplicateKey as duplicate:
            raise violation_error(duplicate) from None
        return Table(definition, table.store)

    def install(self, table: Table) -> None:
        """Bring a table's storage in line with its definition. `apply` does it for all but temporary tables."""
        definition, store = table.definition, table.store
        if store.definition is not definition:
            store.definition = definition
            if definition.clustered:
                store.clustered.name = definition.clustered.name
            store.reindex(secondary_specs(definition), 0 if definition.temporary else self._transactions.new_id())

    def apply(self, changes: Sequence[Change]) -> None:
        """Make these changes in order. The caller has checked them, and holds X on each name."""
        for listener in self.listeners:
            listener(changes)
        self.version += 1
        for database, name, entry in changes:
            if name is not None:
                self._put(self.databases[database], name, entry)
            elif isinstance(entry, DatabaseDef):
                self.databases.setdefault(database, Database(entry)).definition = entry
            else:
                del self.databases[database]

    def link(self) -> None:
        """Tell storage of the foreign keys that have changed. Call it before planning a write."""
        names, self._unlinked = self._unlinked, {}
        tables = [table for name in names if (table := self.table(*name))]
        for table in tables:
            self._link_to_parents(table)
        for table in tables:
            self._link_to_children(table)

    def _put(self, database: Database, name: str, entry: Entry | None) -> None:
        qualified = (database.definition.name, name)
        database.views.pop(name, None)
        if old := database.tables.pop(name, None):
            for constraint in _constraints(old):
                if database.constraints.get(constraint) == name:
                    del database.constraints[constraint]
            for parent in _parents(old):
                self._unlinked[parent] = None
                del self._children[parent][qualified]
                if not self._children[parent]:
                    del self._children[parent]
        if isinstance(entry, ViewDef):
            database.views[name] = entry
        elif isinstance(entry, Table):
            database.tables[name] = entry
            database.constraints.update(dict.fromkeys(_constraints(entry), name))
            self.install(entry)
            entry.store.counter_listeners = self.counter_listeners
            for parent in _parents(entry):
                self._children.setdefault(parent, {})[qualified] = None
        for changed in (qualified, *self._children.get(qualified, ())):
            self._unlinked.pop(changed, None)
            if table := self.table(*changed):
                self._unlinked.update(dict.fromkeys((changed, *_parents(table))))

    def _link_to_parents(self, table: Table) -> None:
        for index in table.store.indexes:
            index.parents = []
        for key in sorted(table.definition.foreign_keys, key=lambda key: key.name):
            parent = self.table(key.parent_database, key.parent_table)
            if link := make_link(table.store, key, parent.store if parent else None):
                link.child_index.parents.append(link)

    def _link_to_children(self, table: Table) -> None:
        children = self._children.get((table.definition.database, table.definition.name), ())
        stores = [self.databases[database].tables[name].store for database, name in children]
        links = [link for store in stores for index in store.indexes for link in index.parents]
        links.sort(key=lambda link: link.definition.name)
        for index in table.store.indexes:
            index.children = [link for link in links if link.parent_index is index]


def _parents(table: Table) -> dict[QualifiedName, None]:
    return {(key.parent_database, key.parent_table): None for key in table.definition.foreign_keys}


def _constraints(table: Table) -> list[tuple[str, str]]:
    keys = [("FOREIGN KEY", key.name.lower()) for key in table.definition.foreign_keys]
    return keys + [("CHECK", check.name.lower()) for check in table.definition.checks]
