"""SHOW CREATE of tables, views and databases, and how any SHOW finds what it is asked about."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...catalog.metadata_locks import SH
from ...errors import SqlError
from ...results import Field, Heading, Rows
from ...system.accounts import ANY, require
from ...system.information_schema_objects import Relation, find_database, relations_in
from ...system.show_create import create_database_text, create_table_text, create_view_text
from ...system.tables import INFORMATION_SCHEMA, SYSTEM_COLLATION, system_database
from ...system.variables import charset_of
from ...values.types import Row, varchar
from ..ast import admin as ast
from ..dispatch import handles

if TYPE_CHECKING:
    from ...catalog.definitions import DatabaseDef
    from ...system.client import Client

_TEXT = varchar(1024, SYSTEM_COLLATION)


def text_rows(names: list[str], *rows: Row) -> Rows:
    return Rows(Heading([Field(name, _TEXT, nullable=False) for name in names]), rows)


def database_name(client: Client, name: str | None) -> str:
    name = client.database if name is None else name
    if name is None:
        raise SqlError(1046, "No database selected")
    return system_database(name) or name


def open_database(client: Client, name: str | None) -> DatabaseDef:
    name = database_name(client, name)
    require(client, ANY, name)
    found = find_database(client, name)
    if found is None:
        raise SqlError(1049, f"Unknown database '{name}'")
    return found


def open_relation(client: Client, database: str | None, name: str, lock: bool = False) -> Relation:
    database = database_name(client, database)
    if temporary := client.temporary_tables.get((database, name)):
        return Relation(database, name, temporary)
    require(client, ANY, database, name)
    if lock and not system_database(database):
        client.lock_name(database, name, SH)
    open_database(client, database)
    if database == INFORMATION_SCHEMA:
        name = name.upper()
    for relation in relations_in(client, database, name):
        if relation.name == name:
            return relation
    if database == INFORMATION_SCHEMA:
        raise SqlError(1109, f"Unknown table '{name}' in {INFORMATION_SCHEMA}")
    raise SqlError(1146, f"Table '{database}.{name}' doesn't exist")


@handles(ast.ShowCreate)
def show_create(client: Client, statement: ast.ShowCreate) -> Rows:
    kind, name = statement.kind, statement.name
    if kind not in ("TABLE", "VIEW"):
        database_name(client, name.database)
        raise _no_such_program(kind, name.name)
    relation = open_relation(client, name.database, name.name, lock=True)
    if view := relation.view:
        require(client, "SHOW VIEW", view.database, view.name)
        require(client, "SELECT", view.database, view.name)
        text = create_view_text(view, client.database, client.sql_mode)
        columns = ["View", "Create View", "character_set_client", "collation_connection"]
        return text_rows(columns, (view.name, text, charset_of(view.collation), view.collation))
    if kind == "VIEW":
        raise SqlError(1347, f"'{relation.database}.{relation.name}' is not VIEW")
    auto_increment = relation.table.store.auto_increment if relation.table else 1
    text = create_table_text(relation.definition(client), auto_increment, client.time_zone, client.sql_mode)
    return text_rows(["Table", "Create Table"], (relation.name, text))


def _no_such_program(kind: str, name: str) -> SqlError:
    if kind == "TRIGGER":
        return SqlError(1360, "Trigger does not exist")
    if kind == "EVENT":
        return SqlError(1539, f"Unknown event '{name}'")
    return SqlError(1305, f"{kind} {name} does not exist")


@handles(ast.ShowCreateDatabase)
def show_create_database(client: Client, statement: ast.ShowCreateDatabase) -> Rows:
    database = open_database(client, statement.name)
    text = create_database_text(database, statement.if_not_exists)
    return text_rows(["Database", "Create Database"], (database.name, text))
