"""Names: which are allowed, what they stand for, and those that MySQL makes up."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import count

from ...catalog.catalog import Database, Table
from ...catalog.definitions import CheckDef, ForeignKeyDef, TableDef, ViewDef
from ...errors import SqlError, unsupported
from ...system.accounts import require
from ...system.client import Client
from ...system.tables import system_database
from ...values.charsets import charset
from ..ast.base import TableName

Name = tuple[str, str]  # A database, and a table or view in it.

FOREIGN_KEY_INFIX, CHECK_INFIX = "_ibfk_", "_chk_"
MAX_NAME_LENGTH = 64
_INCORRECT_CODES = {"database": 1102, "table": 1103, "column": 1166, "index": 1280}


def check_name(name: str, kind: str) -> str:
    if not name.isascii() and charset("utf8mb3").first_unfit(name) >= 0:
        shown = name.encode("utf-8", "surrogateescape").hex().upper()
        raise SqlError(1300, f"Invalid utf8mb4 character string: '{shown[:64]}'")
    if len(name) > MAX_NAME_LENGTH:
        raise SqlError(1059, f"Identifier name '{name[:100]}' is too long")
    if kind in _INCORRECT_CODES and (not name or name.endswith(" ") or "\0" in name):
        raise SqlError(_INCORRECT_CODES[kind], f"Incorrect {kind} name '{name}'")
    return name


def current_database(client: Client) -> str:
    if client.database is None:
        raise SqlError(1046, "No database selected")
    return client.database


def qualify(client: Client, table: TableName) -> Name:
    database = current_database(client) if table.database is None else check_name(table.database, "database")
    return database, check_name(table.name, "table")


def permit(client: Client, database: str, table: str | None, *privileges: str) -> None:
    """Raise unless the client may change this definition."""
    for privilege in privileges:
        require(client, privilege, database, table)
    if system_database(database):
        raise unsupported(f"changing the system database {database}")


def name_of(definition: TableDef | ViewDef) -> Name:
    return definition.database, definition.name


def parent_of(key: ForeignKeyDef) -> Name:
    return key.parent_database, key.parent_table


def existing_database(client: Client, name: str) -> Database:
    database = client.instance.catalog.databases.get(name)
    if database is None:
        raise SqlError(1049, f"Unknown database '{name}'")
    return database


def existing_table(client: Client, name: Name) -> Table:
    database = existing_database(client, name[0])
    if name[1] in database.views:
        raise wrong_kind(name, "BASE TABLE")
    if name[1] not in database.tables:
        raise no_such_table(name)
    return database.tables[name[1]]


def no_such_table(name: Name) -> SqlError:
    return SqlError(1146, f"Table '{'.'.join(name)}' doesn't exist")


def already_exists(name: Name) -> SqlError:
    return SqlError(1050, f"Table '{name[1]}' already exists")


def wrong_kind(name: Name, wanted: str) -> SqlError:
    return SqlError(1347, f"'{'.'.join(name)}' is not {wanted}")


def note_or_raise(client: Client, error: SqlError, tolerated: bool) -> None:
    """IF EXISTS and IF NOT EXISTS turn an error into a note."""
    if not tolerated:
        raise error
    client.warn(error.code, error.message, "Note")


def generated_number(name: str, table: str, infix: str) -> int | None:
    """The number in a constraint name that looks made up for this table."""
    number = name.removeprefix(table + infix)
    return int(number) if number != name and number.isascii() and number.isdigit() else None


def generated_names(table: str, infix: str, existing: Iterable[ForeignKeyDef | CheckDef]) -> Iterator[str]:
    last = max((generated_number(each.name, table, infix) or 0 for each in existing), default=0)
    return (f"{table}{infix}{number}" for number in count(last + 1))
