"""Cutting a text into statements, without parsing them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache

from .lexicon import COMMENT_OPENER, NAME_CHARACTER, is_executed

_COMMENT = r"#[^\n]*+|--(?![^\x00-\x20])[^\n]*+|/\*.*?(?:\*/|\Z)"
_BLANK = rf"(?:\s++|/\*![0-9]*+|\*/|{_COMMENT}|(?!))*+"
_PROGRAM = (
    rf"{_BLANK}(?:CREATE|ALTER)\b{_BLANK}(?:DEFINER\b[^;]{{1,400}}?)?\b(?:PROCEDURE|FUNCTION|TRIGGER|EVENT)\b(?!`)"
)
_BLOCKS = ("BEGIN", "CASE", "IF", "LOOP", "REPEAT", "WHILE")  # Each is closed by an END.
_BEFORE_STATEMENT = (";", "BEGIN", "THEN", "ELSE", "LOOP", "REPEAT", "ROW")
_IF_EXISTS = r"\s+(?:NOT\s+)?EXISTS\b(?!\s*\()"


@cache
def _pattern(text: str) -> re.Pattern[str]:
    return re.compile(text, re.DOTALL | re.IGNORECASE)


def _quoted(sql_mode: frozenset[str]) -> str:
    """A pattern for anything in quotes. A doubled quote reads as two strings, and an unclosed one runs to the end."""
    escaping = "" if "NO_BACKSLASH_ESCAPES" in sql_mode else "'" if "ANSI_QUOTES" in sql_mode else "'\""
    return "|".join(
        rf"{quote}(?:[^{quote}\\]++|\\.?)*+{quote}?" if quote in escaping else f"{quote}[^{quote}]*+{quote}?"
        for quote in "'\"`"
    )


def split_statements(sql: str, sql_mode: frozenset[str] = frozenset()) -> Iterator[str]:
    """Each statement without its semicolon; at least one, even of an empty text."""
    last = len(sql.rstrip("; \t\r\n"))
    start = 0
    while sql.find(";", start, last) >= 0:
        is_program = _pattern(_PROGRAM).match(sql, start)
        end = (_program_end if is_program else _statement_end)(sql, start, _quoted(sql_mode))
        if end >= last:
            break
        yield sql[start:end].lstrip()
        start = end + 1
    yield sql[start:last].lstrip()


def _statement_end(sql: str, position: int, quoted: str) -> int:
    plain = re.compile(rf"(?s)(?:[^'\"`;#/-]++|{quoted}|(?!/\*!)(?:{_COMMENT}|[/-])|(?!))*+")
    while True:
        stretch = plain.match(sql, position)
        assert stretch is not None
        opener = COMMENT_OPENER.match(sql, stretch.end())
        if opener is None:
            return stretch.end()
        position = opener.end() if is_executed(opener) else sql.find("*/", opener.end()) + 2
        if position < opener.end():
            return len(sql)


def _program_end(sql: str, position: int, quoted: str) -> int:
    """The semicolons inside BEGIN ... END and other blocks belong to a stored program's body."""
    pieces = _pattern(rf"{quoted}|/\*![0-9]*+|{_COMMENT}|[.@]?{NAME_CHARACTER}++|;")
    depth, previous = 0, ""
    for piece in pieces.finditer(sql, position):
        word = piece[0].upper()
        if word == ";" and depth <= 0:
            return piece.start()
        if word == "END":
            depth -= 1
        elif word in _BLOCKS and previous != "END" and not _is_no_block(word, previous, sql, piece.end()):
            depth += 1
        previous = word
    return len(sql)


def _is_no_block(word: str, previous: str, sql: str, position: int) -> bool:
    """IF and REPEAT are functions too, and IF also begins IF EXISTS."""
    if word not in ("IF", "REPEAT"):
        return False
    if word == "IF" and _pattern(_IF_EXISTS).match(sql, position):
        return True
    return previous not in _BEFORE_STATEMENT and _pattern(r"\s*\(").match(sql, position) is not None
