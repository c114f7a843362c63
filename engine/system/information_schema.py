"""information_schema's tables of databases, tables, columns and views."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from typing import TYPE_CHECKING

from ..catalog.definitions import ColumnDef, TableDef
from ..errors import SqlError
from ..values.collations import collation
from ..values.temporal import from_epoch
from ..values.types import NOT_FIXED, Kind, Row, SqlType
from .accounts import allowed, privileges_of
from .information_schema_objects import CATALOG, Relation, base_tables, databases, escaped, relations, yes_no
from .show_create import column_type_text, default_text, now_text
from .tables import INFORMATION_SCHEMA, Equal, virtual_table
from .variables import charset_of

if TYPE_CHECKING:
    from ..catalog.catalog import Table
    from .client import Client

_TABLE = "TABLE_CATALOG:name, TABLE_SCHEMA:name, TABLE_NAME:name"
_TIMES = "CREATE_TIME:datetime, UPDATE_TIME:datetime, CHECK_TIME:datetime"
_SIZES = (
    "TABLE_ROWS:count, AVG_ROW_LENGTH:count, DATA_LENGTH:count, MAX_DATA_LENGTH:count, INDEX_LENGTH:count, "
    "DATA_FREE:count"
)
_PRECISIONS = {"tinyint": 3, "smallint": 5, "mediumint": 7, "int": 10, "bigint": 19, "float": 12, "double": 22}
_TEXT_KINDS = (Kind.STRING, Kind.ENUM, Kind.SET)
_COLUMN_PRIVILEGES = ("SELECT", "INSERT", "UPDATE", "REFERENCES")


@virtual_table(
    INFORMATION_SCHEMA,
    "SCHEMATA",
    "CATALOG_NAME:name, SCHEMA_NAME:name, DEFAULT_CHARACTER_SET_NAME, DEFAULT_COLLATION_NAME, SQL_PATH:null, "
    "DEFAULT_ENCRYPTION",
)
def _schemata(client: Client, equal: Equal) -> Iterator[Row]:
    for database in databases(client, equal.get("schema_name")):
        yield CATALOG, database.name, charset_of(database.collation), database.collation, None, "NO"


@virtual_table(
    INFORMATION_SCHEMA,
    "TABLES",
    f"{_TABLE}, TABLE_TYPE, ENGINE, VERSION:int, ROW_FORMAT, {_SIZES}, AUTO_INCREMENT:count, {_TIMES}, "
    "TABLE_COLLATION, CHECKSUM:bigint, CREATE_OPTIONS, TABLE_COMMENT",
)
def _tables(client: Client, equal: Equal) -> Iterator[Row]:
    for relation in relations(client, equal):
        yield CATALOG, relation.database, relation.name, relation.kind, *table_status(client, relation)


def table_status(client: Client, relation: Relation) -> Row:
    """The columns of TABLES from ENGINE on."""
    if relation.table is None:
        return *[None] * 16, "VIEW" if relation.view else ""
    definition = relation.table.definition
    row_format, options = _shown_options(definition.options)
    return (
        *("InnoDB", 10, row_format, *_sizes(relation.table)),
        None if definition.auto_column is None else relation.table.store.auto_increment,
        *_times(client, definition),
        *(definition.collation, None),
        options,
        definition.comment,
    )


# ORMs list every table again and again, so a row must be cheap.
_local_time = lru_cache(maxsize=256)(from_epoch)


@lru_cache(maxsize=64)
def _shown_options(options: tuple[tuple[str, str], ...]) -> tuple[str, str]:
    row_format = dict(options).get("ROW_FORMAT", "Dynamic").capitalize()
    return row_format, " ".join(f"{name.lower()}={value}" for name, value in options)


def _sizes(table: Table) -> Row:
    """There are no pages or files, so nothing has a size in bytes."""
    return len(table.store), 0, 0, 0, 0, 0


def _times(client: Client, definition: TableDef) -> Row:
    return _local_time(int(definition.created), client.time_zone, 0), None, None


@virtual_table(
    INFORMATION_SCHEMA,
    "PARTITIONS",
    f"{_TABLE}, PARTITION_NAME, SUBPARTITION_NAME, PARTITION_ORDINAL_POSITION:count, "
    "SUBPARTITION_ORDINAL_POSITION:count, PARTITION_METHOD, SUBPARTITION_METHOD, PARTITION_EXPRESSION, "
    f"SUBPARTITION_EXPRESSION, PARTITION_DESCRIPTION, {_SIZES}, {_TIMES}, CHECKSUM:bigint, PARTITION_COMMENT, "
    "NODEGROUP, TABLESPACE_NAME",
)
def _partitions(client: Client, equal: Equal) -> Iterator[Row]:
    """A table without partitions has one row here."""
    for table in base_tables(client, equal):
        name = CATALOG, table.definition.database, table.definition.name
        yield *name, *[None] * 9, *_sizes(table), *_times(client, table.definition), None, "", "", None


@virtual_table(
    INFORMATION_SCHEMA,
    "COLUMNS",
    f"{_TABLE}, COLUMN_NAME, ORDINAL_POSITION:count, COLUMN_DEFAULT:long, IS_NULLABLE, DATA_TYPE:long, "
    "CHARACTER_MAXIMUM_LENGTH:bigint, CHARACTER_OCTET_LENGTH:bigint, NUMERIC_PRECISION:count, NUMERIC_SCALE:count, "
    "DATETIME_PRECISION:count, CHARACTER_SET_NAME, COLLATION_NAME, COLUMN_TYPE:long, COLUMN_KEY, EXTRA, PRIVILEGES, "
    "COLUMN_COMMENT:long, GENERATION_EXPRESSION:long, SRS_ID:count",
)
def _columns(client: Client, equal: Equal) -> Iterator[Row]:
    for relation in relations(client, equal):
        try:
            yield from column_rows(client, relation.definition(client))
        except SqlError as error:
            if error.code != 1356:
                raise
            client.warn(error.code, error.message)


def column_rows(client: Client, table: TableDef) -> Iterator[Row]:
    held = privileges_of(client, table.database)
    privileges = ",".join(privilege.lower() for privilege in _COLUMN_PRIVILEGES if privilege in held)
    for position, column in enumerate(table.columns):
        if column.hidden:
            continue
        of_type = column.type
        yield (
            *(CATALOG, table.database, table.name, column.name, position + 1),
            *(default_text(column, client.time_zone), yes_no(column.nullable), of_type.name),
            *_lengths(of_type),
            *_precision_and_scale(of_type),
            of_type.scale if of_type.kind in (Kind.DATETIME, Kind.TIME) else None,
            *((charset_of(of_type.collation), of_type.collation) if of_type.kind in _TEXT_KINDS else (None, None)),
            *(column_type_text(of_type), table.key_of(position), _extra(column), privileges, column.comment),
            *(escaped(column.generated or ""), None),
        )


def _lengths(of_type: SqlType) -> tuple[int | None, int | None]:
    """In characters and in bytes."""
    if of_type.kind is Kind.BINARY or of_type.name.endswith("text"):
        return of_type.length, of_type.length
    if of_type.kind in _TEXT_KINDS:
        return of_type.length, of_type.length * collation(of_type.collation).character_set.max_bytes
    return None, None


def _precision_and_scale(of_type: SqlType) -> tuple[int | None, int | None]:
    kind = of_type.kind
    if kind is Kind.INT:
        return _PRECISIONS[of_type.name] + (of_type.name == "bigint" and of_type.unsigned), 0
    if kind is Kind.FLOAT and of_type.scale == NOT_FIXED:
        return _PRECISIONS[of_type.name], None
    if kind in (Kind.FLOAT, Kind.DECIMAL):
        return of_type.length, of_type.scale
    return of_type.length if kind is Kind.BIT else None, None


def _extra(column: ColumnDef) -> str:
    words = (
        (column.default_now or column.default_expression is not None) and "DEFAULT_GENERATED",
        column.on_update_now and f"on update {now_text(column.type)}",
        column.auto_increment and "auto_increment",
        column.generated and ("STORED GENERATED" if column.stored else "VIRTUAL GENERATED"),
        column.invisible and "INVISIBLE",
    )
    return " ".join(word for word in words if word)


@virtual_table(
    INFORMATION_SCHEMA,
    "VIEWS",
    f"{_TABLE}, VIEW_DEFINITION:long, CHECK_OPTION, IS_UPDATABLE, DEFINER, SECURITY_TYPE, CHARACTER_SET_CLIENT, "
    "COLLATION_CONNECTION",
)
def _views(client: Client, equal: Equal) -> Iterator[Row]:
    for relation in relations(client, equal, system=False):
        if view := relation.view:
            is_own = view.definer == f"{client.account.user}@{client.account.host}"
            may_read = is_own or all(allowed(client, each, view.database) for each in ("SHOW VIEW", "SELECT"))
            yield (
                *(CATALOG, view.database, view.name, view.qualified_query if may_read else ""),
                *(view.check_option, yes_no(view.updatable), view.definer, view.security),
                *(charset_of(view.collation), view.collation),
            )
