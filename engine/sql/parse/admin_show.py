"""The grammar of SHOW and DESCRIBE."""

from __future__ import annotations

from ...errors import unsupported
from ..ast import admin as ast
from ..ast.base import Statement
from .admin_accounts import account_name
from .cursor import Cursor

# How each listing may be spelled -> its name, and what may come before and after those words.
_LISTINGS = {
    tuple(spelling.split()): (spellings.split("|")[0], frozenset(clauses.split()))
    for spellings, clauses in {
        "DATABASES|SCHEMAS": "like where",
        "TABLES": "full database like where",
        "TABLE STATUS": "database like where",
        "TRIGGERS": "full database like where",
        "EVENTS": "database like where",
        "COLUMNS|FIELDS": "full table database like where",
        "INDEX|INDEXES|KEYS": "table database where",
        "VARIABLES": "scope like where",
        "STATUS": "scope like where",
        "CHARACTER SET|CHAR SET|CHARSET": "like where",
        "COLLATION": "like where",
        "PROCEDURE STATUS": "like where",
        "FUNCTION STATUS": "like where",
        "PROCESSLIST": "full",
        "ENGINES|STORAGE ENGINES": "",
        "ENGINE INNODB STATUS": "",
        "PLUGINS": "",
        "PRIVILEGES": "",
        "PROFILES": "",
        "MASTER STATUS|BINARY LOG STATUS": "",
        "BINARY LOGS|MASTER LOGS": "",
        "REPLICA STATUS|SLAVE STATUS": "",
        "REPLICAS|SLAVE HOSTS": "",
    }.items()
    for spelling in spellings.split("|")
}
_NOT_MODELLED = ("BINLOG", "RELAYLOG", "PROFILE", "ENGINE", "EXTENDED", "OPEN")


def parse_show(cursor: Cursor) -> Statement:
    if cursor.accept("CREATE"):
        return _show_create(cursor)
    if cursor.accept("GRANTS"):
        account = account_name(cursor) if cursor.accept("FOR") else ast.AccountName()
        if cursor.at("USING"):
            raise unsupported("roles")
        return ast.ShowGrants(account)
    if cursor.word in ("COUNT", "WARNINGS", "ERRORS"):
        return _show_warnings(cursor)
    if cursor.word in _NOT_MODELLED and not cursor.at("ENGINE", "INNODB", "STATUS"):
        raise unsupported(f"SHOW {cursor.word} {cursor.peek()}".rstrip())
    return _listing(cursor)


def _listing(cursor: Cursor) -> ast.Show:
    prefix = cursor.accept_any("FULL", "GLOBAL", "SESSION", "LOCAL")
    needed = set() if prefix is None else {"full" if prefix == "FULL" else "scope"}
    for words, (what, clauses) in _LISTINGS.items():
        if needed <= clauses and cursor.accept(*words):
            show = ast.Show(what, prefix == "FULL", "GLOBAL" if prefix == "GLOBAL" else "SESSION")
            _read_clauses(cursor, show, clauses)
            return show
    raise cursor.error()


def _read_clauses(cursor: Cursor, show: ast.Show, clauses: frozenset[str]) -> None:
    if "table" in clauses:
        cursor.expect_any("FROM", "IN")
        name = cursor.table_name()
        show.database, show.table = name.database, name.name
    if "database" in clauses and cursor.accept_any("FROM", "IN"):
        show.database = cursor.identifier()
    if "like" in clauses and cursor.accept("LIKE"):
        show.like = cursor.string()
    elif "where" in clauses and cursor.accept("WHERE"):
        show.where = cursor.expression()


def _show_create(cursor: Cursor) -> Statement:
    if cursor.accept_any("DATABASE", "SCHEMA"):
        if_not_exists = cursor.accept("IF", "NOT", "EXISTS")
        return ast.ShowCreateDatabase(cursor.identifier(), if_not_exists)
    if cursor.accept("USER"):
        return ast.ShowCreateUser(account_name(cursor))
    kind = cursor.expect_any("TABLE", "VIEW", "PROCEDURE", "FUNCTION", "TRIGGER", "EVENT")
    return ast.ShowCreate(kind, cursor.table_name())


def _show_warnings(cursor: Cursor) -> ast.ShowWarnings:
    count = cursor.accept("COUNT", "(", "*", ")")
    show = ast.ShowWarnings(cursor.expect_any("WARNINGS", "ERRORS") == "ERRORS", count)
    if not count and cursor.accept("LIMIT"):
        show.limit = cursor.integer()
        if cursor.accept(","):
            show.offset, show.limit = show.limit, cursor.integer()
        elif cursor.accept("OFFSET"):
            show.offset = cursor.integer()
    return show


def parse_describe(cursor: Cursor) -> ast.Show:
    name = cursor.table_name()
    pattern = cursor.identifier_or_string() if cursor.at_identifier() or cursor.at_string() else None
    return ast.Show("COLUMNS", database=name.database, table=name.name, like=pattern)
