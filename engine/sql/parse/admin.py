"""The grammar of SET, and the way to those of SHOW and the account statements."""

from __future__ import annotations

from ...errors import unsupported
from ..ast import admin as ast
from ..ast.base import Expression, Statement
from ..ast.expressions import Column, Literal
from .admin_accounts import parse_account_statement, parse_set_password
from .admin_show import parse_describe, parse_show
from .cursor import Cursor

_SCOPES = ("GLOBAL", "SESSION", "LOCAL", "PERSIST", "PERSIST_ONLY")
_LEVELS = (("READ", "UNCOMMITTED"), ("READ", "COMMITTED"), ("REPEATABLE", "READ"), ("SERIALIZABLE",))


def parse_admin(cursor: Cursor) -> Statement:
    if cursor.accept("SET"):
        return _set(cursor)
    if cursor.accept("SHOW"):
        return parse_show(cursor)
    if cursor.accept_any("DESC", "DESCRIBE", "EXPLAIN"):
        return parse_describe(cursor)
    return parse_account_statement(cursor)


def _set(cursor: Cursor) -> Statement:
    if cursor.accept("PASSWORD"):
        return parse_set_password(cursor)
    if cursor.at("ROLE") or cursor.at("DEFAULT", "ROLE"):
        raise unsupported("roles")
    if cursor.at("RESOURCE", "GROUP"):
        raise unsupported("resource groups")
    start = cursor.position
    scope = _scope(cursor.accept_any(*_SCOPES))
    if cursor.accept("TRANSACTION"):
        return _set_transaction(cursor, scope)
    cursor.rewind(start)

    settings: list[ast.Setting] = []
    scope = "SESSION"  # A scope's keyword also covers the later names that have none.
    while not settings or cursor.accept(","):
        if word := cursor.accept_any(*_SCOPES):
            scope = _scope(word)
            settings.append(_named_setting(cursor, scope))
        else:
            settings.append(_marked_setting(cursor) or _named_setting(cursor, scope))
    return ast.Set(tuple(settings))


def _scope(word: str | None) -> str | None:
    if word in ("PERSIST", "PERSIST_ONLY"):
        raise unsupported(f"SET {word}")
    return "SESSION" if word == "LOCAL" else word


def _marked_setting(cursor: Cursor) -> ast.Setting | None:
    """A setting whose first token tells its kind."""
    if cursor.at("@"):
        name = cursor.user_variable()
        cursor.expect_any("=", ":=")
        return ast.SetUser(name, cursor.expression())
    if cursor.at("@@"):
        name, scope = cursor.system_variable()
        return ast.SetSystem(name, _scope(scope), _value(cursor))
    if cursor.accept("NAMES"):
        charset = _name_or_default(cursor)
        return ast.SetNames(charset, _name_or_default(cursor) if charset and cursor.accept("COLLATE") else None)
    if cursor.accept_charset_keyword():
        return ast.SetNames(_name_or_default(cursor), database_collation=True)
    return None


def _name_or_default(cursor: Cursor) -> str | None:
    return None if cursor.accept("DEFAULT") else cursor.charset_name()


def _named_setting(cursor: Cursor, scope: str | None) -> ast.SetSystem:
    name = cursor.identifier()
    if cursor.accept("."):
        name += "." + cursor.identifier()
    return ast.SetSystem(name, scope, _value(cursor))


def _value(cursor: Cursor) -> Expression | None:
    """`= value` for a system variable, where a bare word stands for its own text."""
    cursor.expect_any("=", ":=")
    start = cursor.position
    word = cursor.accept_any("DEFAULT", "ON", "ALL", "BINARY", "ROW", "SYSTEM")
    if word and (cursor.at_end() or cursor.word in (",", ";")):
        return None if word == "DEFAULT" else Literal(word)
    cursor.rewind(start)
    value = cursor.expression()
    return Literal(value.name) if isinstance(value, Column) and value.table is None else value


def _set_transaction(cursor: Cursor, scope: str | None) -> ast.Set:
    values: dict[str, Expression] = {}
    while not values or (len(values) < 2 and cursor.accept(",")):
        if "transaction_isolation" not in values and cursor.accept("ISOLATION"):
            cursor.expect("LEVEL")
            values["transaction_isolation"] = Literal(_isolation_level(cursor))
        elif "transaction_read_only" not in values and cursor.accept("READ"):
            values["transaction_read_only"] = Literal(int(cursor.expect_any("ONLY", "WRITE") == "ONLY"))
        else:
            raise cursor.error()
    return ast.Set(tuple(ast.SetSystem(name, scope, value) for name, value in values.items()))


def _isolation_level(cursor: Cursor) -> str:
    for words in _LEVELS:
        if cursor.accept(*words):
            return "-".join(words)
    raise cursor.error()
