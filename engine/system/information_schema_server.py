"""information_schema's tables about the server, and those that list things which cannot exist here."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..values.charsets import all_charsets
from ..values.collations import all_collations
from ..values.types import Row
from .accounts import ANY, GRANT_OPTION, NATIVE, SHA2, Account, allowed, in_order
from .information_schema_objects import CATALOG, yes_no
from .keywords import RESERVED
from .tables import INFORMATION_SCHEMA, Equal, empty_table, virtual_table

if TYPE_CHECKING:
    from .client import Client

PROCESS_COLUMNS = "ID:count, USER, HOST, DB, COMMAND, TIME:int, STATE, INFO:long"


@virtual_table(INFORMATION_SCHEMA, "PROCESSLIST", PROCESS_COLUMNS)
def processes(client: Client, equal: Equal) -> Iterator[Row]:
    """Without the PROCESS privilege, a user sees only their own connections."""
    sees_all, now = allowed(client, "PROCESS"), client.instance.clock.now()
    for number, other in sorted(client.instance.clients.items()):
        if sees_all or other.account.user == client.account.user:
            command = "Sleep" if other.statement is None else "Query"
            seconds = max(int(now - other.since), 0)
            host = f"{other.host}:{other.port}" if other.port else other.host
            yield number, other.user, host, other.database, command, seconds, other.state, other.statement


@virtual_table(INFORMATION_SCHEMA, "KEYWORDS", "WORD, RESERVED:int")
def _keywords(client: Client, equal: Equal) -> Iterator[Row]:
    """Only the reserved ones, which drivers read to know what to quote."""
    return ((word, 1) for word in sorted(RESERVED))


@virtual_table(INFORMATION_SCHEMA, "ENGINES", "ENGINE, SUPPORT, COMMENT, TRANSACTIONS, XA, SAVEPOINTS")
def _engines(client: Client, equal: Equal) -> Iterator[Row]:
    yield "InnoDB", "DEFAULT", "Supports transactions, row-level locking, and foreign keys", "YES", "NO", "YES"


@virtual_table(
    INFORMATION_SCHEMA,
    "PLUGINS",
    "PLUGIN_NAME, PLUGIN_VERSION, PLUGIN_STATUS, PLUGIN_TYPE, PLUGIN_TYPE_VERSION, PLUGIN_LIBRARY, "
    "PLUGIN_LIBRARY_VERSION, PLUGIN_AUTHOR, PLUGIN_DESCRIPTION, PLUGIN_LICENSE, LOAD_OPTION",
)
def _plugins(client: Client, equal: Equal) -> Iterator[Row]:
    for name, kind in ((NATIVE, "AUTHENTICATION"), (SHA2, "AUTHENTICATION"), ("InnoDB", "STORAGE ENGINE")):
        yield name, "1.0", "ACTIVE", kind, "1.0", None, None, None, None, None, "FORCE"


@virtual_table(
    INFORMATION_SCHEMA, "CHARACTER_SETS", "CHARACTER_SET_NAME, DEFAULT_COLLATE_NAME, DESCRIPTION, MAXLEN:count"
)
def _character_sets(client: Client, equal: Equal) -> Iterator[Row]:
    for charset in all_charsets():
        yield charset.name, charset.default_collation, charset.description, charset.max_bytes


@virtual_table(
    INFORMATION_SCHEMA,
    "COLLATIONS",
    "COLLATION_NAME, CHARACTER_SET_NAME, ID:count, IS_DEFAULT, IS_COMPILED, SORTLEN:count, PAD_ATTRIBUTE",
)
def _collations(client: Client, equal: Equal) -> Iterator[Row]:
    for each in all_collations():
        padding = "PAD SPACE" if each.pad_space else "NO PAD"
        yield each.name, each.charset, each.id, "Yes" if each.is_default else "", "Yes", each.sort_length, padding


@virtual_table(INFORMATION_SCHEMA, "COLLATION_CHARACTER_SET_APPLICABILITY", "COLLATION_NAME, CHARACTER_SET_NAME")
def _applicability(client: Client, equal: Equal) -> Iterator[Row]:
    return (row[:2] for row in _collations(client, equal))


def _grantees(client: Client) -> Iterator[tuple[str, Account]]:
    sees_all = allowed(client, "SELECT", "mysql")
    for (user, host), account in client.instance.accounts.by_name.items():
        if sees_all or (user, host) == (client.account.user, client.account.host):
            yield f"'{user}'@'{host}'", account


def _grants(privileges: frozenset[str]) -> Iterator[Row]:
    for privilege in in_order(privileges - {GRANT_OPTION}) or [ANY]:
        yield privilege, yes_no(GRANT_OPTION in privileges)


@virtual_table(INFORMATION_SCHEMA, "USER_PRIVILEGES", "GRANTEE, TABLE_CATALOG, PRIVILEGE_TYPE, IS_GRANTABLE")
def _user_privileges(client: Client, equal: Equal) -> Iterator[Row]:
    for grantee, account in _grantees(client):
        yield from ((grantee, CATALOG, *grant) for grant in _grants(account.privileges))


@virtual_table(
    INFORMATION_SCHEMA, "SCHEMA_PRIVILEGES", "GRANTEE, TABLE_CATALOG, TABLE_SCHEMA, PRIVILEGE_TYPE, IS_GRANTABLE"
)
def _schema_privileges(client: Client, equal: Equal) -> Iterator[Row]:
    for grantee, account in _grantees(client):
        for database, privileges in account.databases:
            yield from ((grantee, CATALOG, database, *grant) for grant in _grants(privileges))


_TABLE = "TABLE_CATALOG:name, TABLE_SCHEMA:name, TABLE_NAME:name"
_CONTEXT = "CHARACTER_SET_CLIENT, COLLATION_CONNECTION, DATABASE_COLLATION"
_DATA_TYPE = (
    "DATA_TYPE, CHARACTER_MAXIMUM_LENGTH:bigint, CHARACTER_OCTET_LENGTH:bigint, NUMERIC_PRECISION:count, "
    "NUMERIC_SCALE:count, DATETIME_PRECISION:count, CHARACTER_SET_NAME, COLLATION_NAME, DTD_IDENTIFIER"
)
_EMPTY_TABLES = {
    "COLUMN_PRIVILEGES": f"GRANTEE, {_TABLE}, COLUMN_NAME, PRIVILEGE_TYPE, IS_GRANTABLE",
    "COLUMN_STATISTICS": "SCHEMA_NAME:name, TABLE_NAME:name, COLUMN_NAME, HISTOGRAM:json",
    "EVENTS": f"""EVENT_CATALOG:name, EVENT_SCHEMA:name, EVENT_NAME, DEFINER, TIME_ZONE, EVENT_BODY,
        EVENT_DEFINITION:long, EVENT_TYPE, EXECUTE_AT:datetime, INTERVAL_VALUE, INTERVAL_FIELD, SQL_MODE,
        STARTS:datetime, ENDS:datetime, STATUS, ON_COMPLETION, CREATED:datetime, LAST_ALTERED:datetime,
        LAST_EXECUTED:datetime, EVENT_COMMENT, ORIGINATOR:count, {_CONTEXT}""",
    "FILES": f"""FILE_ID:bigint, FILE_NAME, FILE_TYPE, TABLESPACE_NAME, {_TABLE}, LOGFILE_GROUP_NAME,
        LOGFILE_GROUP_NUMBER:bigint, ENGINE, FULLTEXT_KEYS:null, DELETED_ROWS:null, UPDATE_COUNT:null,
        FREE_EXTENTS:bigint, TOTAL_EXTENTS:bigint, EXTENT_SIZE:bigint, INITIAL_SIZE:bigint, MAXIMUM_SIZE:bigint,
        AUTOEXTEND_SIZE:bigint, CREATION_TIME:null, LAST_UPDATE_TIME:null, LAST_ACCESS_TIME:null, RECOVER_TIME:null,
        TRANSACTION_COUNTER:null, VERSION:bigint, ROW_FORMAT, TABLE_ROWS:null, AVG_ROW_LENGTH:null, DATA_LENGTH:null,
        MAX_DATA_LENGTH:null, INDEX_LENGTH:null, DATA_FREE:bigint, CREATE_TIME:null, UPDATE_TIME:null,
        CHECK_TIME:null, CHECKSUM:null, STATUS, EXTRA""",
    "PARAMETERS": f"""SPECIFIC_CATALOG:name, SPECIFIC_SCHEMA:name, SPECIFIC_NAME, ORDINAL_POSITION:count,
        PARAMETER_MODE, PARAMETER_NAME, {_DATA_TYPE}, ROUTINE_TYPE""",
    "ROUTINES": f"""SPECIFIC_NAME, ROUTINE_CATALOG:name, ROUTINE_SCHEMA:name, ROUTINE_NAME, ROUTINE_TYPE, {_DATA_TYPE},
        ROUTINE_BODY, ROUTINE_DEFINITION:long, EXTERNAL_NAME:null, EXTERNAL_LANGUAGE, PARAMETER_STYLE,
        IS_DETERMINISTIC, SQL_DATA_ACCESS, SQL_PATH:null, SECURITY_TYPE, CREATED:datetime, LAST_ALTERED:datetime,
        SQL_MODE, ROUTINE_COMMENT, DEFINER, {_CONTEXT}""",
    "ST_GEOMETRY_COLUMNS": f"{_TABLE}, COLUMN_NAME, SRS_NAME, SRS_ID:count, GEOMETRY_TYPE_NAME",
    "TABLE_PRIVILEGES": f"GRANTEE, {_TABLE}, PRIVILEGE_TYPE, IS_GRANTABLE",
    "TRIGGERS": f"""TRIGGER_CATALOG:name, TRIGGER_SCHEMA:name, TRIGGER_NAME, EVENT_MANIPULATION,
        EVENT_OBJECT_CATALOG:name, EVENT_OBJECT_SCHEMA:name, EVENT_OBJECT_TABLE:name, ACTION_ORDER:count,
        ACTION_CONDITION:null, ACTION_STATEMENT:long, ACTION_ORIENTATION, ACTION_TIMING,
        ACTION_REFERENCE_OLD_TABLE:null, ACTION_REFERENCE_NEW_TABLE:null, ACTION_REFERENCE_OLD_ROW,
        ACTION_REFERENCE_NEW_ROW, CREATED:datetime, SQL_MODE, DEFINER, {_CONTEXT}""",
}
for _name, _columns in _EMPTY_TABLES.items():
    empty_table(INFORMATION_SCHEMA, _name, _columns)
