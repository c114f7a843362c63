"""The grammar of CREATE, ALTER, DROP, RENAME and TRUNCATE, and of table maintenance."""

from __future__ import annotations

from ...errors import unsupported
from ..ast import ddl
from ..ast.base import Statement, TableName
from .cursor import Cursor
from .ddl_alter import parse_alter_table, parse_create_index, parse_drop_index, parse_elements
from .ddl_elements import parse_charset_option, parse_table_options

_VIEW_WORDS = ("ALGORITHM", "DEFINER", "SQL", "VIEW")
_PROGRAMS = ("EVENT", "FUNCTION", "PROCEDURE", "TRIGGER")


def parse_ddl(cursor: Cursor) -> Statement:
    verb = cursor.expect_in(_VERBS.keys() | _MAINTENANCE.keys())
    return _VERBS[verb](cursor) if verb in _VERBS else _maintain(cursor, verb)


def _create(cursor: Cursor) -> Statement:
    if cursor.accept("TABLE"):
        return _create_table(cursor)
    if cursor.accept("TEMPORARY"):
        cursor.expect("TABLE")
        return ddl.CreateTemporaryTable(_create_table(cursor))
    if cursor.accept_any("DATABASE", "SCHEMA"):
        if_not_exists = _condition(cursor, "NOT", "EXISTS")
        return ddl.CreateDatabase(cursor.identifier(), _database_options(cursor, altering=False), if_not_exists)
    if cursor.accept("OR"):
        cursor.expect("REPLACE")
        return _view(cursor, "REPLACE")
    return _view(cursor, "CREATE") if cursor.word in _VIEW_WORDS else parse_create_index(cursor)


def _alter(cursor: Cursor) -> Statement:
    if cursor.accept("TABLE"):
        return parse_alter_table(cursor)
    if not cursor.accept_any("DATABASE", "SCHEMA"):
        return _view(cursor, "ALTER")
    named = cursor.at_identifier() and cursor.word not in ("CHARSET", "ENCRYPTION")
    statement = ddl.AlterDatabase(cursor.identifier() if named else None, _database_options(cursor, altering=True))
    if not statement.options:
        raise cursor.error()
    return statement


def _drop(cursor: Cursor) -> Statement:
    temporary = cursor.accept("TEMPORARY")
    others = () if temporary else ("DATABASE", "SCHEMA", "INDEX", "VIEW", *_PROGRAMS)
    kind = cursor.expect_any("TABLE", "TABLES", *others)
    if kind == "INDEX":
        return parse_drop_index(cursor)
    if_exists = _condition(cursor, "EXISTS")
    if kind in ("DATABASE", "SCHEMA"):
        return ddl.DropDatabase(cursor.identifier(), if_exists)
    if kind in _PROGRAMS:
        return ddl.DropProgram(kind, cursor.table_name(), if_exists)
    names = cursor.comma_list(cursor.table_name)
    cursor.accept_any("RESTRICT", "CASCADE")
    if kind == "VIEW":
        return ddl.DropViews(names, if_exists)
    return ddl.DropTemporaryTables(names, if_exists) if temporary else ddl.DropTables(names, if_exists)


def _rename(cursor: Cursor) -> Statement:
    def pair() -> tuple[TableName, TableName]:
        old = cursor.table_name()
        cursor.expect("TO")
        return old, cursor.table_name()

    cursor.expect_any("TABLE", "TABLES")
    return ddl.RenameTables(cursor.comma_list(pair))


def _truncate(cursor: Cursor) -> Statement:
    cursor.accept("TABLE")
    return ddl.Truncate(cursor.table_name())


def _condition(cursor: Cursor, *words: str) -> bool:
    """IF EXISTS or IF NOT EXISTS."""
    if not cursor.accept("IF"):
        return False
    cursor.expect(*words)
    return True


def _database_options(cursor: Cursor, altering: bool) -> ddl.Options:
    options = []
    while True:
        if option := parse_charset_option(cursor):
            options.append(option)
        elif cursor.accept("ENCRYPTION") or cursor.accept("DEFAULT", "ENCRYPTION"):
            cursor.accept("=")
            options.append(("ENCRYPTION", cursor.string()))
        elif altering and cursor.accept("READ", "ONLY"):
            cursor.accept("=")
            if not cursor.accept("DEFAULT") and cursor.integer():
                raise unsupported("ALTER DATABASE ... READ ONLY")
            options.append(("READ ONLY", "0"))
        else:
            return tuple(options)


def _create_table(cursor: Cursor) -> ddl.CreateTable:
    if_not_exists = _condition(cursor, "NOT", "EXISTS")
    statement = ddl.CreateTable(cursor.table_name(), if_not_exists=if_not_exists)
    if cursor.accept("LIKE"):
        statement.like = cursor.table_name()
    elif cursor.accept("(", "LIKE"):
        statement.like = cursor.table_name()
        cursor.expect(")")
    else:
        if cursor.at("(") and not cursor.at_query():
            statement.elements = tuple(parse_elements(cursor))
        statement.options = parse_table_options(cursor, commas=True)
        statement.duplicates = cursor.accept_any("IGNORE", "REPLACE")
        if cursor.accept("AS") or statement.duplicates or cursor.at_query():
            statement.query = cursor.query()
    return statement


def _view(cursor: Cursor, action: str) -> ddl.CreateView:
    algorithm = definer = security = None
    if cursor.accept("ALGORITHM"):
        cursor.expect("=")
        algorithm = cursor.expect_any("UNDEFINED", "MERGE", "TEMPTABLE")
    if cursor.accept("DEFINER"):
        cursor.expect("=")
        definer = _definer(cursor)
    if cursor.accept("SQL"):
        cursor.expect("SECURITY")
        security = cursor.expect_any("DEFINER", "INVOKER")
    cursor.expect("VIEW")
    name = cursor.table_name()
    columns = cursor.identifier_list() if cursor.at("(") else ()
    cursor.expect("AS")
    statement = ddl.CreateView(action, name, columns, cursor.query(), algorithm, definer, security)
    if cursor.accept("WITH"):
        statement.check_option = cursor.accept_any("CASCADED", "LOCAL") or "CASCADED"
        cursor.expect("CHECK", "OPTION")
    return statement


def _definer(cursor: Cursor) -> tuple[str, str] | None:
    if cursor.accept("CURRENT_USER"):
        cursor.accept("(", ")")
        return None
    user = cursor.identifier_or_string()
    return user, cursor.user_variable() if cursor.at("@") else "%"


def _checksum(cursor: Cursor) -> ddl.Checksum:
    cursor.expect_any("TABLE", "TABLES")
    return ddl.Checksum(cursor.comma_list(cursor.table_name), cursor.accept_any("QUICK", "EXTENDED") == "QUICK")


def _maintain(cursor: Cursor, verb: str) -> ddl.Maintain:
    if verb != "CHECK":
        cursor.accept_any("NO_WRITE_TO_BINLOG", "LOCAL")
    cursor.expect_any("TABLE", "TABLES")
    tables = cursor.comma_list(cursor.table_name)
    if verb == "ANALYZE" and cursor.word in ("UPDATE", "DROP") and cursor.peek() == "HISTOGRAM":
        raise unsupported("histograms")
    while cursor.accept_any(*_MAINTENANCE[verb]) or (verb == "CHECK" and cursor.accept("FOR", "UPGRADE")):
        pass
    return ddl.Maintain(verb.lower(), tables)


_VERBS = {
    "CREATE": _create,
    "ALTER": _alter,
    "DROP": _drop,
    "RENAME": _rename,
    "TRUNCATE": _truncate,
    "CHECKSUM": _checksum,
}
_MAINTENANCE: dict[str, tuple[str, ...]] = {
    "ANALYZE": (),
    "CHECK": ("QUICK", "FAST", "MEDIUM", "EXTENDED", "CHANGED"),
    "OPTIMIZE": (),
    "REPAIR": ("QUICK", "EXTENDED", "USE_FRM"),
}
