"""The grammar of ALTER TABLE, and of CREATE INDEX and DROP INDEX, which are forms of it."""

from __future__ import annotations

from collections.abc import Callable

from ...errors import SqlError, unsupported
from ..ast import ddl
from ..ast.base import TableName
from .cursor import Cursor
from .ddl_elements import (
    CONSTRAINT_WORDS,
    parse_column,
    parse_constraint,
    parse_default,
    parse_direction,
    parse_index_type,
    parse_key_body,
    parse_table_options,
)

_MODIFIERS = {
    "ALGORITHM": (("DEFAULT", "INSTANT", "INPLACE", "COPY"), 1800, "Unknown ALGORITHM"),
    "LOCK": (("DEFAULT", "NONE", "SHARED", "EXCLUSIVE"), 1801, "Unknown LOCK type"),
}


def parse_alter_table(cursor: Cursor) -> ddl.AlterTable:
    statement = ddl.AlterTable(cursor.table_name())
    if not cursor.at_end():
        cursor.comma_list(lambda: _clause(cursor, statement))
    _refuse_partitioning(cursor)
    return statement


def parse_create_index(cursor: Cursor) -> ddl.AlterTable:
    if cursor.word in ("FULLTEXT", "SPATIAL"):
        raise unsupported(f"{cursor.word} indexes")
    kind = cursor.accept_any("UNIQUE") or "INDEX"
    cursor.expect("INDEX")
    name = cursor.identifier()
    using = parse_index_type(cursor)
    cursor.expect("ON")
    table = cursor.table_name()
    return _index_statement(cursor, table, parse_key_body(cursor, kind, name, using))


def parse_drop_index(cursor: Cursor) -> ddl.AlterTable:
    name = cursor.identifier()
    cursor.expect("ON")
    return _index_statement(cursor, cursor.table_name(), ddl.Drop("INDEX", name))


def _index_statement(cursor: Cursor, table: TableName, change: ddl.Change) -> ddl.AlterTable:
    statement = ddl.AlterTable(table, (change,), index_statement=True)
    while _modifier(cursor, statement):
        pass
    return statement


def _modifier(cursor: Cursor, statement: ddl.AlterTable) -> bool:
    word = cursor.accept_any(*_MODIFIERS)
    if word is None:
        return False
    cursor.accept("=")
    choices, code, complaint = _MODIFIERS[word]
    value = cursor.accept_any("DEFAULT") or cursor.identifier()
    if value.upper() not in choices:
        raise SqlError(code, f"{complaint} '{value}'")
    setattr(statement, word.lower(), value.upper())
    return True


def _refuse_partitioning(cursor: Cursor) -> None:
    if cursor.at("PARTITION") or cursor.peek() == "PARTITION" or cursor.at("REMOVE", "PARTITIONING"):
        raise unsupported("partitioning")


def _clause(cursor: Cursor, statement: ddl.AlterTable) -> bool:
    _refuse_partitioning(cursor)
    if cursor.word in ("DISCARD", "IMPORT") and cursor.peek() == "TABLESPACE":
        raise unsupported(f"{cursor.word} TABLESPACE")
    if verb := cursor.accept_any(*_CLAUSES):
        statement.changes += tuple(_CLAUSES[verb](cursor))
    elif cursor.accept_any("WITH", "WITHOUT"):
        cursor.expect("VALIDATION")
    elif options := parse_table_options(cursor, commas=False):
        statement.options += options
    elif not _modifier(cursor, statement):
        raise cursor.error()
    return True


def parse_element(cursor: Cursor) -> list[ddl.Change]:
    """One item in the parentheses of CREATE TABLE, or of ADD."""
    if cursor.word in CONSTRAINT_WORDS:
        return [parse_constraint(cursor)]
    column, extras = parse_column(cursor)
    return [ddl.AddColumn(column), *extras]


def parse_elements(cursor: Cursor) -> list[ddl.Change]:
    return [change for changes in cursor.parenthesized_list(lambda: parse_element(cursor)) for change in changes]


def _add(cursor: Cursor) -> list[ddl.Change]:
    if cursor.word in CONSTRAINT_WORDS:
        return [parse_constraint(cursor)]
    cursor.accept("COLUMN")
    if cursor.at("("):
        return parse_elements(cursor)
    column, extras = parse_column(cursor)
    return [ddl.AddColumn(column, *_place(cursor)), *extras]


def _place(cursor: Cursor) -> tuple[bool, str | None]:
    if cursor.accept("AFTER"):
        return False, cursor.identifier()
    return cursor.accept("FIRST"), None


def _change(cursor: Cursor) -> list[ddl.Change]:
    cursor.accept("COLUMN")
    return _redefine(cursor, cursor.identifier())


def _modify(cursor: Cursor) -> list[ddl.Change]:
    cursor.accept("COLUMN")
    return _redefine(cursor, None)


def _redefine(cursor: Cursor, old_name: str | None) -> list[ddl.Change]:
    column, extras = parse_column(cursor)
    return [ddl.ChangeColumn(old_name or column.name, column, *_place(cursor)), *extras]


def _drop(cursor: Cursor) -> list[ddl.Change]:
    if word := cursor.accept_any("PRIMARY", "FOREIGN"):
        cursor.expect("KEY")
        return [ddl.Drop("INDEX", "PRIMARY") if word == "PRIMARY" else ddl.Drop("FOREIGN KEY", cursor.identifier())]
    kind = cursor.accept_any("COLUMN", "INDEX", "KEY", "CHECK", "CONSTRAINT") or "COLUMN"
    name = cursor.identifier()
    if kind == "COLUMN":
        cursor.accept_any("RESTRICT", "CASCADE")
    return [ddl.Drop("INDEX" if kind == "KEY" else kind, name)]


def _alter(cursor: Cursor) -> list[ddl.Change]:
    kind = cursor.accept_any("COLUMN", "INDEX", "CHECK", "CONSTRAINT") or "COLUMN"
    name = cursor.identifier()
    if kind in ("CHECK", "CONSTRAINT"):
        enforced = not cursor.accept("NOT")
        cursor.expect("ENFORCED")
        return [ddl.Switch(kind, name, enforced)]
    if kind == "COLUMN":
        if cursor.expect_any("SET", "DROP") == "DROP":
            cursor.expect("DEFAULT")
            return [ddl.SetDefault(name)]
        if cursor.accept("DEFAULT"):
            return [ddl.SetDefault(name, *parse_default(cursor))]
    return [ddl.Switch(kind, name, cursor.expect_any("VISIBLE", "INVISIBLE") == "VISIBLE")]


def _rename(cursor: Cursor) -> list[ddl.Change]:
    kind = cursor.accept_any("COLUMN", "INDEX", "KEY")
    if kind is None:
        cursor.accept_any("TO", "AS", "=")
        return [ddl.MoveTo(cursor.table_name())]
    name = cursor.identifier()
    cursor.expect("TO")
    return [ddl.Rename("COLUMN" if kind == "COLUMN" else "INDEX", name, cursor.identifier())]


def _convert(cursor: Cursor) -> list[ddl.Change]:
    cursor.expect("TO")
    if not cursor.accept_charset_keyword():
        raise cursor.error()
    charset = None if cursor.accept("DEFAULT") else cursor.charset_name()
    return [ddl.Convert(charset, cursor.charset_name() if cursor.accept("COLLATE") else None)]


def _order(cursor: Cursor) -> list[ddl.Change]:
    cursor.expect("BY")
    return [
        ddl.OrderRows(cursor.comma_list(lambda: ddl.KeyPart(cursor.identifier(), None, 0, parse_direction(cursor))))
    ]


def _keys(cursor: Cursor) -> list[ddl.Change]:
    cursor.expect("KEYS")
    return [ddl.Hint("KEYS")]


_CLAUSES: dict[str, Callable[[Cursor], list[ddl.Change]]] = {
    "ADD": _add,
    "ALTER": _alter,
    "CHANGE": _change,
    "CONVERT": _convert,
    "DISABLE": _keys,
    "DROP": _drop,
    "ENABLE": _keys,
    "FORCE": lambda cursor: [ddl.Hint("FORCE")],
    "MODIFY": _modify,
    "ORDER": _order,
    "RENAME": _rename,
}
