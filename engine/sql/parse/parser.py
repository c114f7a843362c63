"""Text in, syntax tree out: the way into the parser."""

from __future__ import annotations

from typing import NamedTuple

from ...errors import SqlError, unsupported
from ..ast.base import Expression, Node, Statement
from ..ast.control import Empty
from ..ast.expressions import Parameter
from ..ast.queries import Explain, Query
from .control import STATEMENT_PARSERS, deallocate
from .cursor import Cursor
from .lexicon import word_set
from .literals import Spans
from .refusals import refuse_unmodelled
from .tokenizer import GiveWay

MAX_HEIGHT = 3000  # Of a tree. Long chains such as 1 + 1 + ... nest without parentheses.

_DEFINITIONS = word_set("CREATE ALTER DROP RENAME")  # Of accounts too.
_MAINTENANCE = word_set("TRUNCATE ANALYZE CHECK CHECKSUM OPTIMIZE REPAIR")
_ADMINISTRATION = word_set("SET SHOW GRANT REVOKE")
_EXPLAINS = word_set("EXPLAIN DESCRIBE DESC")


class Parsed(NamedTuple):
    statement: Statement
    parameter_count: int  # Of `?`.
    used: frozenset[int]  # The lifted literals that the tree has as parameters.
    warnings: tuple[tuple[int, str], ...]  # Codes and messages, for syntax that is deprecated.


def parse(
    sql: str,
    sql_mode: frozenset[str] = frozenset(),
    lifted: Spans | None = None,
    placeholders: bool = False,
    give_way: GiveWay | None = None,
) -> Parsed:
    """One statement. `give_way` is called now and then in a long text.

    `lifted` offers literals, by their spans, to become parameters. The tree then fits any text that differs only in
    those that were used, as long as each stays the same kind of literal.
    """
    cursor = Cursor(sql, sql_mode, placeholders, give_way)
    if cursor.at_dml_or_query():
        cursor.lifted = lifted
        statement: Statement = cursor.dml_or_query()
    else:
        statement = _other_statement(cursor)
    _finish(cursor, statement)
    return Parsed(statement, len(cursor.placeholders), frozenset(cursor.used), tuple(cursor.warnings.values()))


def parse_expression(sql: str) -> Expression:
    """An expression as the printer wrote it, in the default sql_mode."""
    cursor = Cursor(sql)
    expression = cursor.expression()
    _finish(cursor, expression)
    return expression


def _finish(cursor: Cursor, tree: Node) -> None:
    cursor.expect_end()
    if cursor.position > MAX_HEIGHT // 2 and _is_too_high(tree):
        cursor.rewind(0)
        raise cursor.too_deep()


def _is_too_high(tree: Node) -> bool:
    level = [tree]
    for _ in range(MAX_HEIGHT):
        level = [child for found in level if type(found) is not Parameter for child in found.children()]
        if not level:
            return False
    return True


def _other_statement(cursor: Cursor) -> Statement:
    if cursor.at_end():
        if not cursor.sql.strip("; \t\r\n\f\v"):
            raise SqlError(1065, "Query was empty")
        return Empty()
    refuse_unmodelled(cursor)
    first = cursor.word
    if first in STATEMENT_PARSERS or cursor.at("DROP", "PREPARE"):
        cursor.skip()
        return STATEMENT_PARSERS.get(first, deallocate)(cursor)
    if first in _EXPLAINS and (explain := _explain(cursor)):
        return explain
    if first in _MAINTENANCE or (first in _DEFINITIONS and cursor.peek() not in ("USER", "ROLE")):
        from .ddl import parse_ddl

        return parse_ddl(cursor)
    if first in _ADMINISTRATION or first in _DEFINITIONS or first in _EXPLAINS:
        from .admin import parse_admin

        return parse_admin(cursor)
    raise cursor.error()


def _explain(cursor: Cursor) -> Statement | None:
    """None, with nothing read, if it is a table that is to be described."""
    cursor.skip()
    analyze = cursor.accept("ANALYZE")
    formatted = cursor.accept("FORMAT", "=")
    format = _format(cursor.identifier_or_string()) if formatted else "TREE" if analyze else "TRADITIONAL"
    if cursor.at("FOR", "CONNECTION"):
        raise unsupported("EXPLAIN FOR CONNECTION")
    if not (analyze or formatted) and not cursor.at_dml_or_query():
        cursor.rewind(0)
        return None
    statement = cursor.dml_or_query()
    if isinstance(statement, Query) and statement.into:
        raise unsupported("EXPLAIN of SELECT ... INTO")
    if analyze and format != "TREE":
        raise unsupported(f"EXPLAIN ANALYZE with {format} format")
    if analyze and not isinstance(statement, Query):
        raise unsupported("EXPLAIN ANALYZE of a write")
    return Explain(statement, format, analyze)


def _format(name: str) -> str:
    if name.upper() not in ("TRADITIONAL", "JSON", "TREE"):
        raise SqlError(1791, f"Unknown EXPLAIN format name: '{name}'")
    return name.upper()
