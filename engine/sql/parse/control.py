"""Statements that steer transactions and the session. sqlglot drops half their words, so they are our own."""

from __future__ import annotations

from collections.abc import Callable

from ...errors import unsupported
from ..ast import control as ast
from ..ast.base import Statement
from ..ast.expressions import Literal, UserVariable
from ..ast.queries import Do
from .cursor import Cursor

_LOG_KINDS = ("BINARY", "ENGINE", "ERROR", "GENERAL", "RELAY", "SLOW")


def _begin(cursor: Cursor) -> Statement:
    cursor.accept("WORK")
    return ast.Begin()


def _start(cursor: Cursor) -> Statement:
    cursor.expect("TRANSACTION")
    if cursor.at_end():
        return ast.Begin()
    options = cursor.comma_list(lambda: _transaction_option(cursor))
    if "ONLY" in options and "WRITE" in options:
        raise cursor.error()
    return ast.Begin("SNAPSHOT" in options, True if "ONLY" in options else False if "WRITE" in options else None)


def _transaction_option(cursor: Cursor) -> str:
    if cursor.accept("READ"):
        return cursor.expect_any("ONLY", "WRITE")
    cursor.expect("WITH", "CONSISTENT", "SNAPSHOT")
    return "SNAPSHOT"


def _end(cursor: Cursor, commit: bool) -> Statement:
    cursor.accept("WORK")
    if not commit and cursor.accept("TO"):
        if cursor.accept("SAVEPOINT") and cursor.at_end():
            cursor.rewind(cursor.position - 1)
        return ast.Savepoint("ROLLBACK", cursor.identifier())
    chain = _yes_or_no(cursor, "CHAIN") if cursor.accept("AND") else None
    release = _yes_or_no(cursor, "RELEASE") if cursor.word in ("NO", "RELEASE") else None
    if chain and release:
        raise cursor.error()
    return ast.End(commit, chain, release)


def _yes_or_no(cursor: Cursor, word: str) -> bool:
    refused = cursor.accept("NO")
    cursor.expect(word)
    return not refused


def _release(cursor: Cursor) -> Statement:
    cursor.expect("SAVEPOINT")
    return ast.Savepoint("RELEASE", cursor.identifier())


def _lock(cursor: Cursor) -> Statement:
    cursor.expect_any("TABLES", "TABLE")
    return ast.LockTables(cursor.comma_list(lambda: _table_lock(cursor)))


def _table_lock(cursor: Cursor) -> ast.TableLock:
    table = cursor.table_name()
    alias = cursor.identifier() if cursor.accept("AS") or cursor.at_identifier() else None
    if cursor.accept("READ"):
        cursor.accept("LOCAL")
        return ast.TableLock(table, alias, False)
    cursor.accept("LOW_PRIORITY")
    cursor.expect("WRITE")
    return ast.TableLock(table, alias, True)


def _unlock(cursor: Cursor) -> Statement:
    cursor.expect_any("TABLES", "TABLE")
    return ast.UnlockTables()


def _flush(cursor: Cursor) -> Statement:
    cursor.accept_any("NO_WRITE_TO_BINLOG", "LOCAL")
    if not cursor.accept_any("TABLES", "TABLE"):
        options = cursor.comma_list(lambda: _flush_option(cursor))
        return ast.Flush("STATUS" if "STATUS" in options else options[0])  # Only STATUS has anything to reset.
    tables = cursor.comma_list(cursor.table_name) if cursor.at_identifier() else ()
    if cursor.at("FOR", "EXPORT"):
        raise unsupported("FLUSH TABLES ... FOR EXPORT")
    read_lock = cursor.accept("WITH")
    if read_lock:
        cursor.expect("READ", "LOCK")
    return ast.Flush("TABLES", tables, read_lock)


def _flush_option(cursor: Cursor) -> str:
    if cursor.word in ("HOSTS", "OPTIMIZER_COSTS", "USER_RESOURCES"):
        raise unsupported(f"FLUSH {cursor.word}")
    if cursor.accept_any(*_LOG_KINDS):
        return cursor.expect_any("LOGS")
    return cursor.expect_any("PRIVILEGES", "STATUS", "LOGS")


def _kill(cursor: Cursor) -> Statement:
    query_only = cursor.accept_any("CONNECTION", "QUERY") == "QUERY"
    return ast.Kill(cursor.expression(), query_only)


def _call(cursor: Cursor) -> Statement:
    name = cursor.table_name()
    arguments = cursor.parenthesized_list(cursor.expression, allow_empty=True) if cursor.word == "(" else ()
    return ast.CallProcedure(name, arguments)


def _prepare(cursor: Cursor) -> Statement:
    name = cursor.identifier()
    cursor.expect("FROM")
    return ast.Prepare(name, UserVariable(cursor.user_variable()) if cursor.word == "@" else Literal(cursor.string()))


def _execute(cursor: Cursor) -> Statement:
    name = cursor.identifier()
    return ast.Execute(name, cursor.comma_list(cursor.user_variable) if cursor.accept("USING") else ())


def deallocate(cursor: Cursor) -> Statement:
    cursor.expect("PREPARE")
    return ast.Deallocate(cursor.identifier())


# By first word, which has been read when these are called.
STATEMENT_PARSERS: dict[str, Callable[[Cursor], Statement]] = {
    "BEGIN": _begin,
    "CALL": _call,
    "COMMIT": lambda cursor: _end(cursor, True),
    "DEALLOCATE": deallocate,
    "DO": lambda cursor: Do(tuple(item.expression for item in cursor.select_list())),
    "EXECUTE": _execute,
    "FLUSH": _flush,
    "KILL": _kill,
    "LOCK": _lock,
    "PREPARE": _prepare,
    "RELEASE": _release,
    "ROLLBACK": lambda cursor: _end(cursor, False),
    "SAVEPOINT": lambda cursor: ast.Savepoint("SET", cursor.identifier()),
    "START": _start,
    "UNLOCK": _unlock,
    "USE": lambda cursor: ast.Use(cursor.identifier()),
}
