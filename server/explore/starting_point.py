"""The setup lines of a saved script: the tables and views that a run used, as they were at its start."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from ...engine.catalog.catalog import Table
from ...engine.catalog.definitions import ViewDef
from ...engine.sql.printer import quote_name
from ...engine.system.client import Client
from ...engine.system.key_text import value_text
from ...engine.system.show_create import create_table_text, create_view_text
from ..cases import SETUP, Step
from ..settings import DATABASE

Name = tuple[str, str]

_ROWS_PER_LINE = 100


def setup_steps(client: Client, steps: Sequence[Step], database: str | None) -> list[Step]:
    return [Step(SETUP, sql, 0) for sql in _statements(client, "\n".join(step.sql for step in steps), database)]


def _statements(client: Client, text: str, database: str | None) -> Iterator[str]:
    used = _used(client, text, database)
    tables = [entry for entry in used.values() if isinstance(entry, Table)]
    for name in sorted({database or DATABASE, *(home for home, _ in used)} - {DATABASE}):
        yield f"CREATE DATABASE IF NOT EXISTS {quote_name(name)}"
    if any(table.definition.foreign_keys for table in tables):
        yield "SET foreign_key_checks = 0"
    current = None
    for (home, _), entry in sorted(used.items(), key=lambda item: isinstance(item[1], ViewDef)):
        if home != current:
            current = home
            yield f"USE {quote_name(home)}"
        yield from _table(entry) if isinstance(entry, Table) else [create_view_text(entry, home)]
    if database and database != current:
        yield f"USE {quote_name(database)}"


def _used(client: Client, text: str, database: str | None) -> dict[Name, Table | ViewDef]:
    """Those that the text may name, and what they rest on; a view comes after what it reads."""
    catalog = client.instance.catalog
    entries: dict[Name, Table | ViewDef] = {}
    for home, content in catalog.databases.items():
        entries |= {(home, name): table for name, table in content.tables.items()}
        entries |= {(home, name): view for name, view in content.views.items()}
    used: dict[Name, Table | ViewDef] = {}
    seen: set[Name] = set()

    def named_in(sql: str, current: str | None) -> list[Name]:
        return [name for name in entries if (name[0] == current or _names(sql, name[0])) and _names(sql, name[1])]

    def use(name: Name) -> None:
        if name in entries and name not in seen:
            seen.add(name)
            entry = entries[name]
            if isinstance(entry, ViewDef):
                others = named_in(entry.query, entry.default_database)
            else:
                others = [(key.parent_database, key.parent_table) for key in entry.definition.foreign_keys]
            for other in others:
                use(other)
            used[name] = entry
            for child, _ in catalog.children_of(*name):
                use((child.definition.database, child.definition.name))

    for name in named_in(text, database):
        use(name)
    return used


def _names(sql: str, name: str) -> bool:
    spelled = name.replace("`", "``")
    return (name in sql or spelled in sql) and bool(re.search(rf"(?<!\w){re.escape(spelled)}(?!\w)", sql))


def _table(table: Table) -> Iterator[str]:
    definition = table.definition
    yield create_table_text(definition, table.store.auto_increment)
    columns = [(at, column) for at, column in enumerate(definition.columns) if not column.generated]
    names = ", ".join(quote_name(column.name) for _, column in columns)
    rows = [", ".join(value_text(row[at], column.type) for at, column in columns) for row in table.store.rows()]
    for start in range(0, len(rows), _ROWS_PER_LINE):
        values = "), (".join(rows[start : start + _ROWS_PER_LINE])
        yield f"INSERT INTO {quote_name(definition.name)} ({names}) VALUES ({values})"
