"""The databases, tables and views that a client may see, as information_schema and SHOW go through them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

from ..catalog.definitions import ColumnDef, DatabaseDef, TableDef, ViewDef
from ..results import Field
from ..values.types import Value
from .accounts import ANY, allowed
from .tables import INFORMATION_SCHEMA, SYSTEM_COLLATION, SYSTEM_DATABASES, Equal, system_database, tables_in

if TYPE_CHECKING:
    from ..catalog.catalog import Table
    from .client import Client

CATALOG = "def"


class Relation(NamedTuple):
    """A table, a view or, if it is neither, a virtual table."""

    database: str
    name: str
    table: Table | None = None
    view: ViewDef | None = None

    @property
    def kind(self) -> str:
        if self.view is not None:
            return "VIEW"
        return "SYSTEM VIEW" if self.database == INFORMATION_SCHEMA else "BASE TABLE"

    def definition(self, client: Client) -> TableDef:
        """The table's definition, or that of a table with the same columns. A broken view raises its error."""
        if self.table is not None:
            return self.table.definition
        fields = client.describe_view(self.view) if self.view else tables_in(self.database)[self.name].fields
        return TableDef(self.database, self.name, tuple(map(_as_column, fields)))


def _as_column(field: Field) -> ColumnDef:
    return ColumnDef(field.name, field.type, field.nullable, has_default=field.nullable)


def yes_no(truth: object) -> str:
    return "YES" if truth else "NO"


def escaped(expression: str) -> str:
    """An expression as the data dictionary shows it, with a backslash before each quote."""
    return expression.replace("\\", "\\\\").replace("'", "\\'")


def find_database(client: Client, name: str) -> DatabaseDef | None:
    if system := system_database(name):
        return DatabaseDef(system, SYSTEM_COLLATION) if system == INFORMATION_SCHEMA else DatabaseDef(system)
    database = client.instance.catalog.databases.get(name)
    return None if database is None else database.definition


def databases(client: Client, wanted: Value = None) -> Iterator[DatabaseDef]:
    """In order of name. `wanted` is the hint for the name, as in the functions below."""
    sees_all = allowed(client, "SHOW DATABASES")
    names = [wanted.rstrip(" ")] if isinstance(wanted, str) else [*SYSTEM_DATABASES, *client.instance.catalog.databases]
    for name in sorted(set(names)):
        found = find_database(client, name)
        if found and (sees_all or allowed(client, ANY, found.name)):
            yield found


def _named(things: Mapping[str, object], wanted: Value) -> Iterable[str]:
    return things.keys() & {wanted.rstrip(" ")} if isinstance(wanted, str) else things


def relations_in(client: Client, database: str, wanted: Value = None) -> list[Relation]:
    """In order of name, whatever the client's privileges."""
    if database in SYSTEM_DATABASES:
        return [Relation(database, name) for name in sorted(_named(tables_in(database), wanted))]
    found = client.instance.catalog.databases.get(database)
    if found is None:
        return []
    names = sorted([*_named(found.tables, wanted), *_named(found.views, wanted)])
    return [Relation(database, name, found.tables.get(name), found.views.get(name)) for name in names]


def relations(client: Client, equal: Equal, system: bool = True) -> Iterator[Relation]:
    wanted = equal.get("table_schema", equal.get("constraint_schema"))
    for database in databases(client, wanted):
        if (system or database.name not in SYSTEM_DATABASES) and allowed(client, ANY, database.name):
            yield from relations_in(client, database.name, equal.get("table_name"))


def base_tables(client: Client, equal: Equal) -> Iterator[Table]:
    return (relation.table for relation in relations(client, equal, system=False) if relation.table is not None)
