"""The bottom of the parser: sqlglot's, with the means to read words, names and plain values strictly.

Whatever reads something either moves past it or raises MySQL's syntax error at the token that does not fit.
Words and symbols are given in upper case, one to an argument: `accept("IF", "NOT", "EXISTS")`, `expect("(")`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Container
from decimal import Decimal
from typing import NoReturn, TypeVar

from sqlglot.parsers.mysql import MySQLParser
from sqlglot.tokenizer_core import Token, TokenType

from ...errors import SqlError, syntax_error
from ...system.keywords import RESERVED
from ..ast.base import TableName
from .lexicon import INTRODUCERS
from .tokenizer import DIALECT, STRETCH, GiveWay, scanner_for

T = TypeVar("T")

MAX_NESTING = 400  # Of parentheses, calls, operators and subqueries together.
MAX_PARENTHESES = 3000  # Opened one after the other, which costs no stack.
_LOOKAHEAD = 8
_NOT_NAMES = RESERVED | INTRODUCERS
_MAX_DIGITS = 81  # Of a DECIMAL while it is worked on.
_NOT_WORDS = (
    TokenType.IDENTIFIER,
    TokenType.NUMBER,
    TokenType.STRING,
    TokenType.NATIONAL_STRING,
    TokenType.HEX_STRING,
    TokenType.BIT_STRING,
)


class Reader(MySQLParser):
    def __init__(self, sql: str, sql_mode: frozenset[str] = frozenset(), give_way: GiveWay | None = None) -> None:
        super().__init__(dialect=DIALECT)
        scanner = scanner_for("ANSI_QUOTES" in sql_mode, "NO_BACKSLASH_ESCAPES" not in sql_mode)(give_way)
        tokens = scanner.tokenize(sql)
        while tokens and tokens[-1].token_type is TokenType.SEMICOLON:
            tokens.pop()
        end = len(sql.rstrip("; \t\r\n"))
        tokens += [Token(TokenType.SENTINEL, "", start=end, end=end)] * _LOOKAHEAD
        self.sql = sql
        self.sql_mode = sql_mode
        self.warnings: dict[int, tuple[int, str]] = {}  # By position, so that what is read again warns once.
        self._hints = scanner.hints
        self._tokens = tokens
        self._words = ["" if token.token_type in _NOT_WORDS else token.text.upper() for token in tokens]
        self._depth = 0
        self._give_way = give_way
        self._pause_at = STRETCH
        self._curr = tokens[0]
        self.word = self._words[0]  # The bare word or symbol at hand, in upper case; "" at anything else.

    def _advance(self, times: int = 1) -> None:
        self._index = index = self._index + times
        self._curr = self._tokens[index]
        self.word = self._words[index]
        if index > self._pause_at and self._give_way:
            self._pause_at = index + STRETCH
            self._give_way(STRETCH)

    # Position

    @property
    def position(self) -> int:
        return self._index

    def rewind(self, position: int) -> None:
        self._retreat(position)

    def skip(self) -> str:
        """Move past one token of any kind, and return its text."""
        if self.at_end():
            raise self.error()
        text = self._curr.text
        self._advance()
        return text

    def text_since(self, position: int) -> str:
        """The source from the token at `position` to the last one read."""
        return self.sql[self._tokens[position].start : self._tokens[self._index - 1].end + 1]

    def at_end(self) -> bool:
        return self._curr.token_type is TokenType.SENTINEL

    def expect_end(self) -> None:
        if not self.at_end():
            self.accept(";")
            raise self.error()

    # Errors

    def error(self, position: int | None = None) -> SqlError:
        """Error 1064 near the token at hand, or the one at `position`."""
        return syntax_error(*self._near(self._index if position is None else position))

    def _near(self, position: int) -> tuple[str, int]:
        start, end = self._tokens[position].start, self._tokens[-1].start
        return self.sql[start : min(start + 80, end)], self.sql.count("\n", 0, start) + 1

    def raise_error(self, message: str, token: Token | None = None) -> NoReturn:
        raise self.error()

    def _warn(self, warning: tuple[int, str] | None) -> None:
        """Of the token at hand."""
        if warning:
            self.warnings[self._index] = warning

    def _descend(self) -> None:
        """Count a level of nesting. Whoever calls this puts `_depth` back afterwards."""
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise self.too_deep()

    def too_deep(self) -> SqlError:
        near, line = self._near(self._index)
        return SqlError(1064, f"memory exhausted near '{near}' at line {line}")

    # Words and symbols

    def peek(self, ahead: int = 1) -> str:
        """What `word` will be that many tokens on."""
        return self._words[self._index + ahead]

    def at(self, first: str, *rest: str) -> bool:
        """Whether these words come next, in this order."""
        if self.word != first:
            return False
        return not rest or tuple(self._words[self._index + 1 : self._index + 1 + len(rest)]) == rest

    def accept(self, first: str, *rest: str) -> bool:
        """Move past these words if they all come next."""
        if self.word != first or (rest and not self.at(first, *rest)):
            return False
        self._advance(1 + len(rest))
        return True

    def expect(self, *words: str) -> None:
        for word in words:
            if self.word != word:
                raise self.error()
            self._advance()

    def accept_any(self, *choices: str) -> str | None:
        """Move past one of these words, and return it."""
        word = self.word
        if word not in choices:
            return None
        self._advance()
        return word

    def expect_any(self, *choices: str) -> str:
        return self.expect_in(choices)

    def expect_in(self, choices: Container[str]) -> str:
        word = self.word
        if word not in choices:
            raise self.error()
        self._advance()
        return word

    # Lists

    def comma_list(self, read: Callable[[], T]) -> tuple[T, ...]:
        """One or more, with commas between."""
        return tuple(self._parse_csv(read))

    def parenthesized(self, read: Callable[[], T]) -> T:
        return self._parse_wrapped(read)

    def parenthesized_list(self, read: Callable[[], T], allow_empty: bool = False) -> tuple[T, ...]:
        if allow_empty and self.accept("(", ")"):
            return ()
        return tuple(self._parse_wrapped_csv(read))

    # Names

    def at_identifier(self) -> bool:
        kind = self._curr.token_type
        return kind is TokenType.IDENTIFIER or (kind is TokenType.VAR and self.word not in _NOT_NAMES)

    def identifier(self) -> str:
        """A quoted name, or a word that is not reserved, in its own case."""
        return self._text_if(self.at_identifier())

    def identifier_or_string(self) -> str:
        return self._text_if(self.at_identifier() or self.at_string())

    def identifier_list(self) -> tuple[str, ...]:
        """(a, b, c)"""
        return self.parenthesized_list(self.identifier)

    def table_name(self) -> TableName:
        name = self.identifier()
        return TableName(self.identifier(), name) if self.accept(".") else TableName(name)

    def charset_name(self) -> str:
        """A character set or collation, in lower case. Nobody has looked it up yet."""
        return "binary" if self.accept("BINARY") else self.identifier_or_string().lower()

    def accept_charset_keyword(self) -> bool:
        return self.accept("CHARSET") or self.accept("CHARACTER", "SET") or self.accept("CHAR", "SET")

    def user_variable(self) -> str:
        """@name, without the @. An account's @host reads the same way."""
        self.expect("@")
        if self._curr.start != self._tokens[self._index - 1].end + 1:
            raise self.error()
        return self.identifier_or_string()

    def system_variable(self) -> tuple[str, str | None]:
        """@@[scope.]name: the name in lower case, and GLOBAL, SESSION, PERSIST, PERSIST_ONLY or None."""
        self.expect("@@")
        scope = self._curr.text.upper() if self.peek() == "." else None
        if scope in ("GLOBAL", "SESSION", "LOCAL", "PERSIST", "PERSIST_ONLY"):
            self._advance(2)
        else:
            scope = None
        name = self.identifier()
        if self.accept("."):
            name += "." + self.identifier()
        return name.lower(), "SESSION" if scope == "LOCAL" else scope

    # Plain values

    def at_string(self) -> bool:
        return self._curr.token_type is TokenType.STRING

    def string(self) -> str:
        """One quoted string."""
        return self._text_if(self.at_string())

    def at_number(self) -> bool:
        return self._curr.token_type is TokenType.NUMBER

    def integer(self) -> int:
        """Digits without a sign, up to 2**64 - 1."""
        position = self._index
        value = self.number()
        if not isinstance(value, int):
            raise self.error(position)
        return value

    def number(self) -> int | Decimal | float:
        """A number without a sign. An integer beyond 64 bits is a DECIMAL."""
        text = self._text_if(self.at_number())
        if len(text) < 20 and text.isdigit():
            return int(text)
        if "e" in text or "E" in text:
            if math.isinf(float(text)):
                raise SqlError(1367, f"Illegal double '{text[:192]}' value found during parsing")
            return float(text)
        value = Decimal(text)
        if value.adjusted() >= _MAX_DIGITS:
            return Decimal("9" * 65)
        return int(value) if text.isdigit() and value < 2**64 else value

    def _text_if(self, fits: bool) -> str:
        if not fits:
            raise self.error()
        text = self._curr.text
        self._advance()
        return text
