"""The state that records add up to, as plain data. Keys and indexes are made once, from the outcome."""

from __future__ import annotations

from operator import itemgetter
from typing import Any

from ..catalog.catalog import Catalog, Change, Table
from ..catalog.definitions import DatabaseDef, TableDef
from ..storage.versions import Version
from ..system.instance import Instance
from ..values.types import Row, Value
from .definitions import read_account, read_table, read_view
from .lines import Record


class _Rows:
    def __init__(self, key: list[int]) -> None:
        self.of_row = itemgetter(*key)
        self.of_key = itemgetter(*range(len(key)))
        self.by_key: dict[Value, Row] = {}
        self.counters: tuple[int, int] | None = None


class Image:
    """Records that make no sense raise whatever they run into."""

    def __init__(self) -> None:
        self._names: dict[tuple[str, str | None], Record] = {}
        self._stores: dict[int, _Rows] = {}
        self._accounts: list[Record] = []

    def apply(self, record: Record) -> None:
        match record["op"]:
            case "put":
                rows = self._stores[record["store"]]
                for row in record["rows"]:
                    rows.by_key[rows.of_row(row)] = tuple(row)
            case "delete":
                rows = self._stores[record["store"]]
                for key in record["rows"]:
                    rows.by_key.pop(rows.of_key(key), None)
            case "counters":
                for store, auto_increment, row_id in record["stores"]:
                    if store in self._stores:  # Its table may have been dropped just before.
                        self._stores[store].counters = int(auto_increment), int(row_id)
            case "store":
                self._stores[record["store"]] = _Rows(record["key"])
            case "names":
                self._change_names(record["changes"])
            case "accounts":
                self._accounts = record["accounts"]
            case other:
                raise ValueError(f"unknown record {other!r}")

    def load_into(self, instance: Instance) -> None:
        catalog = instance.catalog
        changes = []
        for (database, name), stored in sorted(self._names.items(), key=lambda item: item[0][1] is not None):
            if name is None:
                changes.append(Change(database, None, DatabaseDef(database, stored["collation"])))
            elif "view" in stored:
                changes.append(Change(database, name, read_view(database, name, stored["view"])))
            else:
                table = self._build(catalog, read_table(database, name, stored["table"]), stored["store"])
                changes.append(Change(database, name, table))
        catalog.next_table_id = max((stored.get("store", 0) for stored in self._names.values()), default=0) + 1
        catalog.apply(changes)
        instance.accounts.replace_all(map(read_account, self._accounts))

    def _change_names(self, changes: list[Record]) -> None:
        displaced: set[Any] = set()
        for change in changes:
            name = change["database"], change["name"]
            displaced.add(self._names.pop(name, {}).get("store"))
            if change.keys() & {"table", "view", "collation"}:
                self._names[name] = change
        for store in displaced - {None, *(change.get("store") for change in changes)}:
            del self._stores[store]

    def _build(self, catalog: Catalog, definition: TableDef, number: int) -> Table:
        """Not by `Store.load`, which would give the rows new row ids."""
        rows = self._stores.pop(number)
        catalog.next_table_id = number
        table = catalog.build(definition)
        store, key_of = table.store, table.store.clustered.key_of
        store.records.update((key_of(row), Version(row, 0, False, None)) for row in rows.by_key.values())
        widths = set(map(len, rows.by_key.values())) - {store.width + store.has_row_id}
        if widths or len(store.records) < len(rows.by_key) or rows.counters is None:
            raise ValueError(f"the rows of {definition.database}.{definition.name} do not fit its definition")
        for index in store.indexes:
            index.fill()
        store.auto_increment, store.next_row_id = rows.counters
        return table
