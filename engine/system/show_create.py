"""Definitions as SQL text, spelled as MySQL's SHOW CREATE spells them, since tools parse it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from datetime import UTC, tzinfo

from ..catalog.definitions import ColumnDef, DatabaseDef, ForeignKeyDef, IndexDef, IndexPart, TableDef, ViewDef
from ..values.collations import collation
from ..values.convert import formatter
from ..values.temporal import utc_to_local
from ..values.types import DEFAULT_COLLATION, NOT_FIXED, Kind, SqlType

_ESCAPES = str.maketrans({"\0": "\\0", "\n": "\\n", "\r": "\\r", "\\": "\\\\", "'": "''"})
_QUOTED = re.compile(r"'(?:[^'\\]|\\.)*'|`((?:[^`]|``)*)`", re.DOTALL)
_BEYOND_UTF8MB3 = re.compile("[\ud800-\udfff\U00010000-\U0010ffff]")
_TEXT_KINDS = (Kind.STRING, Kind.ENUM, Kind.SET)
_QUOTED_OPTIONS = ("COMPRESSION", "ENCRYPTION")


def quote_name(name: str) -> str:
    return "`" + name.replace("`", "``") + "`"


def quote_text(text: str) -> str:
    return "'" + text.translate(_ESCAPES) + "'"


def _in_mode(text: str, sql_mode: frozenset[str]) -> str:
    """Under ANSI_QUOTES, names are shown in double quotes."""

    def requote(found: re.Match[str]) -> str:
        return found[0] if found[1] is None else '"' + found[1].replace("``", "`").replace('"', '""') + '"'

    return _QUOTED.sub(requote, text) if "ANSI_QUOTES" in sql_mode else text


def column_type_text(type: SqlType) -> str:
    """As in information_schema's COLUMN_TYPE."""
    sign = " unsigned" * type.unsigned + " zerofill" * type.zerofill
    numeric = type.kind in (Kind.INT, Kind.DECIMAL, Kind.FLOAT)
    size = _size_text(type)
    return type.name + (f"({size})" if size is not None else "") + (sign if numeric else "")


def _size_text(type: SqlType) -> str | None:
    kind = type.kind
    if kind is Kind.INT:
        boolean = type.name == "tinyint" and type.length == 1 and not type.unsigned
        return str(type.length) if boolean or type.zerofill else None
    if kind is Kind.DECIMAL or (kind is Kind.FLOAT and type.scale != NOT_FIXED):
        return f"{type.length},{type.scale}"
    if kind in (Kind.ENUM, Kind.SET):
        return ",".join(map(quote_text, type.members))
    if kind in (Kind.DATETIME, Kind.TIME):
        return str(type.scale) if type.scale else None
    return str(type.length) if type.name in ("char", "varchar", "binary", "varbinary", "bit") else None


def now_text(type: SqlType) -> str:
    return f"CURRENT_TIMESTAMP({type.scale})" if type.scale else "CURRENT_TIMESTAMP"


def default_text(column: ColumnDef, zone: tzinfo = UTC) -> str | None:
    """The default as DESCRIBE and information_schema show it."""
    if column.default_now:
        return now_text(column.type)
    if column.default_expression is not None:
        return column.default_expression.replace("\\", "\\\\").replace("'", "\\'")
    if column.default is None:
        return None
    if column.type.kind is Kind.BINARY:
        stored: bytes = column.default.rstrip(b"\0") if column.type.name == "binary" else column.default
        return "0x" + stored.hex().upper() if column.default else ""
    return _value_text(column, zone)


def _value_text(column: ColumnDef, zone: tzinfo) -> str:
    value = column.default
    if column.type.kind is Kind.BIT:
        return f"b'{value:b}'"
    shown = formatter(column.type)(utc_to_local(value, zone) if column.type.name == "timestamp" else value)
    return shown if isinstance(shown, str) else shown.decode("utf-8", "surrogateescape")


def _default_clause(column: ColumnDef, zone: tzinfo) -> str | None:
    if column.default_expression is not None:
        return f"({column.default_expression})"
    if column.default_now:
        return now_text(column.type)
    if column.default is None:
        silent = column.generated is not None or column.type.name.endswith(("text", "blob"))
        return "NULL" if column.nullable and column.has_default and not silent else None
    text = _value_text(column, zone)
    if _BEYOND_UTF8MB3.search(text):
        return "0x" + text.encode("utf-8", "surrogateescape").hex().upper()
    return text if column.type.kind is Kind.BIT else quote_text(text)


def _column_words(column: ColumnDef, table: TableDef, zone: tzinfo) -> Iterator[str]:
    yield quote_name(column.name)
    yield column_type_text(column.type)
    if column.type.kind in _TEXT_KINDS:
        own = collation(column.type.collation)
        differs = own.name != table.collation
        if column.explicit_collation or differs:
            yield f"CHARACTER SET {own.charset}"
        if column.explicit_collation or not own.is_default or (differs and own.name == DEFAULT_COLLATION):
            yield f"COLLATE {own.name}"
    if column.generated is not None:
        yield f"GENERATED ALWAYS AS ({column.generated}) {'STORED' if column.stored else 'VIRTUAL'}"
    if not column.nullable:
        yield "NOT NULL"
    elif column.type.name == "timestamp":
        yield "NULL"
    if default := _default_clause(column, zone):
        yield f"DEFAULT {default}"
    if column.on_update_now:
        yield f"ON UPDATE {now_text(column.type)}"
    if column.auto_increment:
        yield "AUTO_INCREMENT"
    if column.invisible:
        yield "/*!80023 INVISIBLE */"
    if column.comment:
        yield f"COMMENT {quote_text(column.comment)}"


def _part_text(part: IndexPart, table: TableDef) -> str:
    column = table.columns[part.column]
    text = f"({column.generated})" if column.hidden else quote_name(column.name)
    return text + (f"({part.prefix})" if part.prefix else "") + " DESC" * part.descending


def _index_words(index: IndexDef, table: TableDef) -> Iterator[str]:
    yield "PRIMARY KEY" if index.name == "PRIMARY" else f"{'UNIQUE ' * index.unique}KEY {quote_name(index.name)}"
    yield f"({','.join(_part_text(part, table) for part in index.parts)})"
    if index.using:
        yield f"USING {index.using}"
    if index.comment:
        yield f"COMMENT {quote_text(index.comment)}"
    if not index.visible:
        yield "/*!80000 INVISIBLE */"


def foreign_key_text(key: ForeignKeyDef, table: TableDef) -> str:
    columns = ", ".join(quote_name(table.columns[position].name) for position in key.columns)
    database = "" if key.parent_database == table.database else quote_name(key.parent_database) + "."
    parent = f"{database}{quote_name(key.parent_table)} ({', '.join(map(quote_name, key.parent_columns))})"
    actions = (("DELETE", key.on_delete), ("UPDATE", key.on_update))
    ending = "".join(f" ON {event} {action}" for event, action in actions if action != "NO ACTION")
    return f"CONSTRAINT {quote_name(key.name)} FOREIGN KEY ({columns}) REFERENCES {parent}{ending}"


def _element_lines(table: TableDef, zone: tzinfo) -> Iterator[str]:
    yield from (" ".join(_column_words(column, table, zone)) for column in table.columns if not column.hidden)
    yield from (" ".join(_index_words(index, table)) for index in table.indexes)
    yield from (foreign_key_text(key, table) for key in table.foreign_keys)
    for check in table.checks:
        ending = "" if check.enforced else " /*!80016 NOT ENFORCED */"
        yield f"CONSTRAINT {quote_name(check.name)} CHECK ({check.expression}){ending}"


def _shown_collation(name: str) -> str | None:
    """A collation goes without saying if it is its character set's default, but for utf8mb4, whose default changed."""
    return name if name == DEFAULT_COLLATION or not collation(name).is_default else None


def _option_words(table: TableDef, auto_increment: int) -> Iterator[str]:
    yield "ENGINE=InnoDB"
    if table.auto_column is not None and auto_increment > 1:
        yield f"AUTO_INCREMENT={auto_increment}"
    yield f"DEFAULT CHARSET={collation(table.collation).charset}"
    if _shown_collation(table.collation):
        yield f"COLLATE={table.collation}"
    for name, value in table.options:
        yield f"{name}={quote_text(value) if name in _QUOTED_OPTIONS else value}"
    if table.comment:
        yield f"COMMENT={quote_text(table.comment)}"


def create_table_text(
    table: TableDef, auto_increment: int = 1, zone: tzinfo = UTC, sql_mode: frozenset[str] = frozenset()
) -> str:
    """`auto_increment` is the next value that the table would give out."""
    head = f"CREATE {'TEMPORARY ' * table.temporary}TABLE {quote_name(table.name)}"
    elements = ",\n".join(f"  {line}" for line in _element_lines(table, zone))
    options = "" if "ANSI" in sql_mode else " " + " ".join(_option_words(table, auto_increment))
    return _in_mode(f"{head} (\n{elements}\n){options}", sql_mode)


def create_view_text(view: ViewDef, current_database: str | None = None, sql_mode: frozenset[str] = frozenset()) -> str:
    """Database names are left out for a client that is in the view's database, if the view reads no other."""
    at_home = view.database == current_database
    user, _, host = view.definer.rpartition("@")
    options = f"ALGORITHM={view.algorithm} DEFINER={quote_name(user)}@{quote_name(host)} SQL SECURITY {view.security} "
    name = quote_name(view.name) if at_home else f"{quote_name(view.database)}.{quote_name(view.name)}"
    columns = f" ({','.join(map(quote_name, view.columns))})" if view.column_list else ""
    query = view.query if at_home else view.qualified_query
    ending = "" if view.check_option == "NONE" else f" WITH {view.check_option} CHECK OPTION"
    return _in_mode(f"CREATE {'' if 'ANSI' in sql_mode else options}VIEW {name}{columns} AS {query}{ending}", sql_mode)


def create_database_text(database: DatabaseDef, if_not_exists: bool = False) -> str:
    condition = "/*!32312 IF NOT EXISTS*/ " if if_not_exists else ""
    collate = f" COLLATE {database.collation}" if _shown_collation(database.collation) else ""
    return (
        f"CREATE DATABASE {condition}{quote_name(database.name)} "
        f"/*!40100 DEFAULT CHARACTER SET {collation(database.collation).charset}{collate} */ "
        "/*!80016 DEFAULT ENCRYPTION='N' */"
    )
