"""The SHOW statements that list things. Most are columns of an information_schema table under other names."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from ...errors import SqlError
from ...results import Field, Heading, Rows
from ...system import variables
from ...system.accounts import ANY, DATABASE_PRIVILEGES, PRIVILEGE_COLUMNS, allowed, needs, require
from ...system.information_schema_objects import databases, relations_in
from ...system.tables import INFORMATION_SCHEMA, parse_fields, tables_in
from ...values.types import Row
from .. import api
from ..ast import admin as ast
from ..dispatch import handles
from .show_create import open_database, open_relation, text_rows

if TYPE_CHECKING:
    from ...system.client import Client

Listing = Callable[["Client", ast.Show], Rows]

_TABLE_STATUS = """Name=TABLE_NAME, Engine, Version, Row_format, Rows=TABLE_ROWS, Avg_row_length, Data_length,
    Max_data_length, Index_length, Data_free, Auto_increment, Create_time, Update_time, Check_time,
    Collation=TABLE_COLLATION, Checksum, Create_options, Comment=TABLE_COMMENT"""
_COLUMNS = "Field=COLUMN_NAME, Type=COLUMN_TYPE, Null=IS_NULLABLE, Key=COLUMN_KEY, Default=COLUMN_DEFAULT, Extra"
_FULL_COLUMNS = _COLUMNS.replace("Null=", "Collation=COLLATION_NAME, Null=") + ", Privileges, Comment=COLUMN_COMMENT"
_INDEX = """Table=TABLE_NAME, Non_unique, Key_name=INDEX_NAME, Seq_in_index, Column_name, Collation, Cardinality,
    Sub_part, Packed, Null=NULLABLE, Index_type, Comment, Index_comment, Visible=IS_VISIBLE, Expression"""
_CONTEXT = "character_set_client, collation_connection, Database Collation=DATABASE_COLLATION"
_ROUTINES = f"""Db=ROUTINE_SCHEMA, Name=ROUTINE_NAME, Type=ROUTINE_TYPE, Definer, Modified=LAST_ALTERED, Created,
    Security_type, Comment=ROUTINE_COMMENT, {_CONTEXT}"""
_TRIGGERS = f"""Trigger=TRIGGER_NAME, Event=EVENT_MANIPULATION, Table=EVENT_OBJECT_TABLE, Statement=ACTION_STATEMENT,
    Timing=ACTION_TIMING, Created, sql_mode, Definer, {_CONTEXT}"""
_EVENTS = f"""Db=EVENT_SCHEMA, Name=EVENT_NAME, Definer, Time zone=TIME_ZONE, Type=EVENT_TYPE, Execute at=EXECUTE_AT,
    Interval value=INTERVAL_VALUE, Interval field=INTERVAL_FIELD, Starts, Ends, Status, Originator, {_CONTEXT}"""
_COLLATION = """Collation=COLLATION_NAME, Charset=CHARACTER_SET_NAME, Id, Default=IS_DEFAULT, Compiled=IS_COMPILED,
    Sortlen, Pad_attribute"""
_CHARACTER_SET = "Charset=CHARACTER_SET_NAME, Description, Default collation=DEFAULT_COLLATE_NAME, Maxlen"
_PLUGINS = "Name=PLUGIN_NAME, Status=PLUGIN_STATUS, Type=PLUGIN_TYPE, Library=PLUGIN_LIBRARY, License=PLUGIN_LICENSE"
_SHORT_INFO = 100  # Characters of a statement that SHOW PROCESSLIST gives without FULL.


@handles(ast.Show)
def show(client: Client, statement: ast.Show) -> Rows:
    found = _LISTINGS[statement.what](client, statement)
    if statement.where is not None:
        return api.filter_rows(client, found, statement.where)
    if statement.like is None:
        return found
    from ..functions.like import like_matcher

    matches = like_matcher(statement.like, found.heading.fields[0].type.collation)
    return Rows(found.heading, [row for row in found.rows if matches(row[0])])


def _rows(columns: str, rows: Iterable[Row] = ()) -> Rows:
    return Rows(Heading(parse_fields(columns)), list(rows))


def _renamed(table: str, columns: str, rows: Iterable[Row]) -> Rows:
    """Some columns of an information_schema table's rows. Each is `Shown=SOURCE`, or one name if they are alike."""
    source = tables_in(INFORMATION_SCHEMA)[table].fields
    positions = {field.name: position for position, field in enumerate(source)}
    names = [column.strip().split("=") for column in columns.split(",")]
    picked = [positions[name[-1].upper()] for name in names]
    fields = [Field(name[0], source[position].type) for name, position in zip(names, picked, strict=True)]
    return Rows(Heading(fields), [tuple(row[position] for position in picked) for row in rows])


def _listing(table: str, columns: str, of_database: bool = False) -> Listing:
    def listing(client: Client, statement: ast.Show) -> Rows:
        equal = {"table_schema": open_database(client, statement.database).name} if of_database else {}
        if statement.like is not None and not set(statement.like) & set("%_\\"):
            equal["table_name"] = statement.like
        return _renamed(table, columns, tables_in(INFORMATION_SCHEMA)[table].rows(client, equal))

    return listing


def _with_pattern(found: Rows, title: str, pattern: str | None) -> Rows:
    """The first column's name tells what was asked for."""
    first, *others = found.heading.fields
    name = title if pattern is None else f"{title} ({pattern})"
    return Rows(Heading([replace(first, name=name), *others]), found.rows)


def _databases(client: Client, statement: ast.Show) -> Rows:
    names = ((database.name,) for database in databases(client))
    return _with_pattern(_rows("Database:name", names), "Database", statement.like)


def _tables(client: Client, statement: ast.Show) -> Rows:
    database = open_database(client, statement.database).name
    found = relations_in(client, database)
    if statement.full:
        listed = _rows("Table:name, Table_type", ((relation.name, relation.kind) for relation in found))
    else:
        listed = _rows("Table:name", ((relation.name,) for relation in found))
    return _with_pattern(listed, f"Tables_in_{database}", statement.like)


def _columns(client: Client, statement: ast.Show) -> Rows:
    from ...system.information_schema import column_rows

    definition = open_relation(client, statement.database, statement.table or "").definition(client)
    return _renamed("COLUMNS", _FULL_COLUMNS if statement.full else _COLUMNS, column_rows(client, definition))


def _index(client: Client, statement: ast.Show) -> Rows:
    from ...system.information_schema_keys import index_rows

    table = open_relation(client, statement.database, statement.table or "").table
    return _renamed("STATISTICS", _INDEX, index_rows(table) if table else ())


def _variables(client: Client, statement: ast.Show) -> Rows:
    return _rows("Variable_name, Value", variables.shown(client, statement.scope))


def _status(client: Client, statement: ast.Show) -> Rows:
    from ...system.variables_tables import status

    return _rows("Variable_name, Value", status(client, statement.scope))


def _processes(client: Client, statement: ast.Show) -> Rows:
    found = _listing("PROCESSLIST", "Id, User, Host, db, Command, Time, State, Info")(client, statement)
    if not statement.full:
        found.rows = [(*row[:-1], row[-1] and row[-1][:_SHORT_INFO]) for row in found.rows]
    return found


def _innodb_status(client: Client, statement: ast.Show) -> Rows:
    require(client, "PROCESS")
    from ...system.innodb_status import status_text

    return text_rows(["Type", "Name", "Status"], ("InnoDB", "", status_text(client.instance)))


def _privileges(client: Client, statement: ast.Show) -> Rows:
    rows = (
        (name.capitalize(), "Databases" if name in DATABASE_PRIVILEGES else "Server Admin", "")
        for name in sorted((*PRIVILEGE_COLUMNS, ANY))
    )
    return _rows("Privilege, Context, Comment", rows)


def _replication(columns: str | None) -> Listing:
    """There is no binary log and no replica, which MySQL shows by no rows or, for the logs, by an error."""

    def listing(client: Client, statement: ast.Show) -> Rows:
        if not allowed(client, "SUPER") and not allowed(client, "REPLICATION CLIENT"):
            raise needs("SUPER, REPLICATION CLIENT")
        if columns is None:
            raise SqlError(1381, "You are not using binary logging")
        return _rows(columns)

    return listing


_LISTINGS: dict[str, Listing] = {
    "BINARY LOGS": _replication(None),
    "CHARACTER SET": _listing("CHARACTER_SETS", _CHARACTER_SET),
    "COLLATION": _listing("COLLATIONS", _COLLATION),
    "COLUMNS": _columns,
    "DATABASES": _databases,
    "ENGINE INNODB STATUS": _innodb_status,
    "ENGINES": _listing("ENGINES", "Engine, Support, Comment, Transactions, XA, Savepoints"),
    "EVENTS": _listing("EVENTS", _EVENTS, of_database=True),
    "FUNCTION STATUS": _listing("ROUTINES", _ROUTINES),
    "INDEX": _index,
    "MASTER STATUS": _replication("File, Position:count, Binlog_Do_DB, Binlog_Ignore_DB, Executed_Gtid_Set"),
    "PLUGINS": _listing("PLUGINS", _PLUGINS),
    "PRIVILEGES": _privileges,
    "PROCEDURE STATUS": _listing("ROUTINES", _ROUTINES),
    "PROCESSLIST": _processes,
    "PROFILES": lambda client, statement: _rows("Query_ID:count, Duration:double, Query"),
    "REPLICA STATUS": _replication("Replica_IO_State, Source_Host, Source_User, Source_Port:count"),
    "REPLICAS": _replication("Server_Id:count, Host, Port:count, Source_Id:count, Replica_UUID"),
    "STATUS": _status,
    "TABLE STATUS": _listing("TABLES", _TABLE_STATUS, of_database=True),
    "TABLES": _tables,
    "TRIGGERS": _listing("TRIGGERS", _TRIGGERS, of_database=True),
    "VARIABLES": _variables,
}


@handles(ast.ShowWarnings)
def show_warnings(client: Client, statement: ast.ShowWarnings) -> Rows:
    found = [warning for warning in client.warnings if warning[0] == "Error" or not statement.errors_only]
    if statement.count:
        name, count = ("error_count", len(found)) if statement.errors_only else ("warning_count", client.warning_count)
        return _rows(f"@@session.{name}:count", [(count,)])
    return _rows("Level, Code:count, Message", found[statement.offset :][: statement.limit])
