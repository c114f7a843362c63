"""The grammar of CREATE, ALTER, DROP and RENAME USER, SET PASSWORD, GRANT and REVOKE."""

from __future__ import annotations

from ...errors import SqlError, unsupported
from ...system.accounts import ANY, PRIVILEGE_COLUMNS
from ..ast import admin as ast
from ..ast.base import Statement
from .cursor import Cursor

_PRIVILEGES = sorted((name.split() for name in (*PRIVILEGE_COLUMNS, ANY)), key=len, reverse=True)  # Longest first.
_LIMITS = ("MAX_QUERIES_PER_HOUR", "MAX_UPDATES_PER_HOUR", "MAX_CONNECTIONS_PER_HOUR", "MAX_USER_CONNECTIONS")
# Password policies that ask for nothing.
_NO_POLICY = (
    ("EXPIRE", "DEFAULT"),
    ("EXPIRE", "NEVER"),
    ("HISTORY", "DEFAULT"),
    ("REUSE", "INTERVAL", "DEFAULT"),
    ("REQUIRE", "CURRENT", "DEFAULT"),
    ("REQUIRE", "CURRENT", "OPTIONAL"),
)


def parse_account_statement(cursor: Cursor) -> Statement:
    if cursor.accept("GRANT"):
        return _grant(cursor)
    if cursor.accept("REVOKE"):
        return _revoke(cursor)
    verb = cursor.expect_any("CREATE", "ALTER", "DROP", "RENAME")
    if cursor.at("ROLE"):
        raise unsupported("roles")
    cursor.expect("USER")
    if verb == "RENAME":
        return ast.RenameUser(cursor.comma_list(lambda: _rename(cursor)))
    lenient = cursor.accept("IF", "NOT", "EXISTS") if verb == "CREATE" else cursor.accept("IF", "EXISTS")
    if verb == "DROP":
        return ast.DropUser(_accounts(cursor), lenient)
    users = cursor.comma_list(lambda: _user_spec(cursor))
    return (ast.CreateUser if verb == "CREATE" else ast.AlterUser)(users, lenient, _account_options(cursor))


def account_name(cursor: Cursor) -> ast.AccountName:
    if cursor.accept("CURRENT_USER", "(", ")") or cursor.accept("CURRENT_USER") or cursor.accept("USER", "(", ")"):
        return ast.AccountName()
    user = cursor.identifier_or_string()
    host = cursor.user_variable().lower() if cursor.at("@") else "%"
    for text, kind, limit in ((user, "user name", 32), (host, "host name", 255)):
        if len(text) > limit:
            raise SqlError(1470, f"String '{text[:70]}' is too long for {kind} (should be no longer than {limit})")
    return ast.AccountName(user, host or "%")


def _accounts(cursor: Cursor) -> tuple[ast.AccountName, ...]:
    return cursor.comma_list(lambda: account_name(cursor))


def _rename(cursor: Cursor) -> tuple[ast.AccountName, ast.AccountName]:
    old = account_name(cursor)
    cursor.expect("TO")
    return old, account_name(cursor)


def _user_spec(cursor: Cursor) -> ast.UserSpec:
    spec = ast.UserSpec(account_name(cursor))
    if not cursor.accept("IDENTIFIED"):
        return spec
    if cursor.accept("WITH"):
        spec.plugin = cursor.identifier_or_string().lower()
        if cursor.accept("AS"):
            data = cursor.binary_string()
            spec.stored_hash = cursor.string() if data is None else data.decode("latin-1")
        if spec.stored_hash is not None or not cursor.at("BY"):
            return spec
    cursor.expect("BY")
    return _with_password(cursor, spec)


def _with_password(cursor: Cursor, spec: ast.UserSpec) -> ast.UserSpec:
    if cursor.at("RANDOM"):
        raise unsupported("random passwords")
    spec.password = cursor.string()
    if cursor.accept("REPLACE"):
        spec.old_password = cursor.string()
    return spec


def parse_set_password(cursor: Cursor) -> ast.SetPassword:
    account = account_name(cursor) if cursor.accept("FOR") else ast.AccountName()
    if not cursor.accept("TO") or not cursor.at("RANDOM"):
        cursor.expect_any("=", ":=")
    statement = ast.SetPassword(_with_password(cursor, ast.UserSpec(account)))
    _refuse_options(cursor)
    return statement


def _account_options(cursor: Cursor) -> bool | None:
    """Read what follows the accounts, and return whether it locks or unlocks them."""
    if cursor.accept("REQUIRE") and not cursor.accept("NONE"):
        raise unsupported(f"REQUIRE {cursor.expect_any('SSL', 'X509', 'CIPHER', 'ISSUER', 'SUBJECT')}")
    if cursor.accept("WITH"):
        _no_limit(cursor)
        while cursor.word in _LIMITS:
            _no_limit(cursor)
    locked = None
    while True:
        if cursor.accept("ACCOUNT"):
            locked = cursor.expect_any("LOCK", "UNLOCK") == "LOCK"
        elif not any(cursor.accept("PASSWORD", *words) for words in _NO_POLICY):
            _refuse_options(cursor)
            return locked


def _no_limit(cursor: Cursor) -> None:
    limit = cursor.expect_any(*_LIMITS)
    if cursor.integer():
        raise unsupported(limit)


def _refuse_options(cursor: Cursor) -> None:
    if cursor.at("DEFAULT", "ROLE"):
        raise unsupported("roles")
    if cursor.word in ("RETAIN", "DISCARD", "AND"):
        raise unsupported("more than one password for an account")
    if cursor.word in ("PASSWORD", "FAILED_LOGIN_ATTEMPTS", "PASSWORD_LOCK_TIME"):
        raise unsupported("password policies")
    if cursor.word in ("COMMENT", "ATTRIBUTE"):
        raise unsupported("account attributes")


def _grant(cursor: Cursor) -> ast.Grant:
    privileges = _privileges(cursor)
    level = _level(cursor)
    cursor.expect("TO")
    statement = ast.Grant(privileges, level, _accounts(cursor), cursor.accept("WITH", "GRANT", "OPTION"))
    if cursor.at("AS"):
        raise unsupported("GRANT ... AS")
    return statement


def _revoke(cursor: Cursor) -> ast.Revoke:
    if_exists = cursor.accept("IF", "EXISTS")
    privileges = _privileges(cursor)
    level = None if privileges is None and cursor.accept(",", "GRANT", "OPTION") else _level(cursor)
    cursor.expect("FROM")
    return ast.Revoke(privileges, level, _accounts(cursor), if_exists, cursor.accept("IGNORE", "UNKNOWN", "USER"))


def _privileges(cursor: Cursor) -> tuple[str, ...] | None:
    if cursor.accept("ALL"):
        cursor.accept("PRIVILEGES")
        return None
    return tuple(name for name in cursor.comma_list(lambda: _privilege(cursor)) if name != ANY)


def _privilege(cursor: Cursor) -> str:
    for words in _PRIVILEGES:
        if cursor.accept(*words):
            if cursor.at("("):
                raise unsupported("column-level grants")
            return " ".join(words)
    start = cursor.position
    name = cursor.identifier_or_string().upper()
    while cursor.word not in ("ON", "TO", "FROM") and not cursor.at_end():
        cursor.skip()
    if cursor.word in ("TO", "FROM"):
        raise unsupported("roles")
    if cursor.at("ON") and (name == "PROXY" or "_" in name):
        raise unsupported(f"the privilege {name}")
    raise cursor.error(start)


def _level(cursor: Cursor) -> ast.Level:
    cursor.expect("ON")
    if cursor.word in ("FUNCTION", "PROCEDURE"):
        raise unsupported("routine-level grants")
    cursor.accept("TABLE")
    if cursor.accept("*"):
        return ast.Level(cursor.accept(".", "*"))
    database = cursor.identifier()
    if not cursor.accept(".", "*"):
        raise unsupported("table-level grants")
    return ast.Level(False, database)
