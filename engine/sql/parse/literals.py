# mypy: disable-error-code="override"
"""Literals and placeholders, and the lifting of literals into parameters."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TypeVar

from sqlglot.tokenizer_core import TokenType

from ...values.charsets import NATIONAL_WARNING, OLD_CHARSET_WARNINGS
from ..ast.base import Expression
from ..ast.expressions import Literal, Parameter, TemporalLiteral, Unary
from .lexicon import INTRODUCERS, binary_digits
from .reader import Reader
from .tokenizer import STRETCH, GiveWay

T = TypeVar("T")
Spans = Mapping[tuple[int, int], int]

_CONSTANTS = {"NULL": None, "TRUE": True, "FALSE": False}
_LITERAL_TYPES = (
    TokenType.NUMBER,
    TokenType.STRING,
    TokenType.NATIONAL_STRING,
    TokenType.HEX_STRING,
    TokenType.BIT_STRING,
)


class LiteralParser(Reader):
    def __init__(
        self,
        sql: str,
        sql_mode: frozenset[str] = frozenset(),
        placeholders: bool = False,
        give_way: GiveWay | None = None,
    ) -> None:
        super().__init__(sql, sql_mode, give_way)
        self.lifted: Spans | None = None
        self.used: list[int] = []  # The lifted literals that have become parameters so far.
        self._allow_placeholders = placeholders

    @cached_property
    def placeholders(self) -> dict[int, int]:
        """The number of each `?`, by the position of its token."""
        if not self._allow_placeholders:
            return {}
        positions = (position for position, word in enumerate(self._words) if word == "?")
        return {position: number for number, position in enumerate(positions)}

    def _parse_placeholder(self) -> Parameter:
        if self._index not in self.placeholders:
            raise self.error()
        self._advance()
        return Parameter(self.placeholders[self._index - 1])

    def _lift(self, literal: Literal, tokens: int = 1) -> Expression:
        """A parameter in place of the tokens just read, if they are one of the lifted."""
        if self.lifted:
            start = self._tokens[self._index - tokens].start
            index = self.lifted.get((start, self._tokens[self._index - 1].end + 1))
            if index is not None and self.sql[start] != '"':
                self.used.append(index)
                return Parameter(index)
        return literal

    def _parse_lifted_run(self) -> list[Parameter]:
        """Move past lifted literals that each have a comma after them. This spares a long list most of its cost."""
        lifted, at, first = self.lifted or {}, self._index, len(self.used)
        while self._words[at + 1] == "," and at < self._index + STRETCH:
            token = self._tokens[at]
            index = lifted.get((token.start, token.end + 1))
            if index is None or token.token_type not in _LITERAL_TYPES:
                break
            self.used.append(index)
            at += 2
        self._advance(at - self._index)
        return list(map(Parameter, self.used[first:]))

    def _unlifted(self, read: Callable[[], T]) -> T:
        """Read something whose literals belong to the statement's shape."""
        lifted, self.lifted = self.lifted, None
        found = read()
        self.lifted = lifted
        return found

    def _reread_unlifted(self, position: int, used: int, read: Callable[[], T]) -> T:
        """Take back what was lifted since `position`, when `used` parameters had been made."""
        self._retreat(position)
        del self.used[used:]
        return self._unlifted(read)

    def _at_literal(self) -> bool:
        if not self.word:
            return self._curr.token_type in _LITERAL_TYPES
        if self.word in ("DATE", "TIME", "TIMESTAMP"):
            return self._tokens[self._index + 1].token_type is TokenType.STRING
        return self.word in _CONSTANTS or self.word in INTRODUCERS

    def _parse_literal(self) -> Expression:
        kind, word = self._curr.token_type, self.word
        if kind is TokenType.NUMBER:
            return self._lift(Literal(self.number()))
        if kind is TokenType.STRING:
            position = self._index
            literal = Literal(self._parse_adjacent_strings())
            return self._lift(literal) if self._index == position + 1 else literal
        if kind is TokenType.NATIONAL_STRING:
            self._warn(NATIONAL_WARNING)
            return Literal(self._parse_adjacent_strings(), "utf8mb3")
        if not self._at_literal():
            raise self.error()
        if not word:
            return self._lift(Literal(self._parse_binary_string()))
        self._warn(OLD_CHARSET_WARNINGS.get(word[1:].lower()))
        self._advance()
        if word in _CONSTANTS:
            return Literal(_CONSTANTS[word])
        if word in INTRODUCERS:
            position = self._index
            value = self._parse_adjacent_strings() if self.at_string() else self._parse_required_binary_string()
            literal = Literal(value, "utf8mb3" if word == "_UTF8" else word[1:].lower())
            return self._lift(literal, 2) if self._index == position + 1 else literal
        return TemporalLiteral(word, self.string())

    def _parse_signed_literal(self) -> Expression:
        sign = self.accept_any("-", "+")
        if sign is None:
            return self._unlifted(self._parse_literal)
        number = Literal(self.number())
        return Unary("-", number) if sign == "-" else number

    def _parse_adjacent_strings(self) -> str:
        parts = [self.skip()]
        while self._curr.token_type is TokenType.STRING:
            parts.append(self.skip())
        return "".join(parts)

    def _parse_binary_string(self) -> bytes | None:
        kind = self._curr.token_type
        if kind is not TokenType.HEX_STRING and kind is not TokenType.BIT_STRING:
            return None
        return binary_digits(self.skip(), kind is TokenType.HEX_STRING)

    def _parse_required_binary_string(self) -> bytes:
        value = self._parse_binary_string()
        if value is None:
            raise self.error()
        return value

    def _parse_text_string(self) -> str:
        """A string that is syntax, such as a member of an ENUM. It may be written in hex."""
        if self.at_string():
            return self.string()
        return self._parse_required_binary_string().decode(errors="surrogateescape")

    def _parse_count(self) -> Expression:
        """Digits or `?`, as in LIMIT."""
        return self._parse_placeholder() if self.word == "?" else self._lift(Literal(self.integer()))
