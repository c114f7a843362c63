"""sqlglot's MySQL tokenizer, corrected where it differs from the server's.

It knows no keywords here: most of MySQL's are also good names, so a bare word is a VAR and the grammar decides.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cache
from typing import Any, ClassVar

from sqlglot.dialects.mysql import MySQL
from sqlglot.errors import TokenError
from sqlglot.tokenizer_core import Token, TokenizerCore, TokenType

from ...errors import SqlError
from .lexicon import COMMENT_OPENER, NAME_CHARACTER, is_executed, quoted_body, unescape
from .requirements import check_sqlglot

check_sqlglot()

DIALECT = MySQL()
MAX_TOKENS = 10_000_000  # Of one statement.
STRETCH = 1024  # Tokens between two chances for other clients to run.

GiveWay = Callable[[int], None]  # Takes the number of tokens since the last call.

_TOKEN_BYTES = 200
_TABLES = [name for name in TokenizerCore.__slots__ if name[0] != "_" and name not in ("sql", "size", "tokens")]
_NAME = re.compile(f"{NAME_CHARACTER}+")
_QUALIFIER = re.compile(rf"\.{NAME_CHARACTER}")
_VARIABLE = re.compile(rf"(?:{NAME_CHARACTER}|\.)++")
_NUMBER = re.compile(
    rf"0x(?P<hex>[0-9a-fA-F]++)(?!{NAME_CHARACTER})|0b(?P<bit>[01]++)(?!{NAME_CHARACTER})"
    rf"|(?:[0-9]++\.[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]+)?|[0-9]++(?:[eE][-+]?[0-9]+|(?!{NAME_CHARACTER}))"
)
_NUMBER_TYPES = {"hex": TokenType.HEX_STRING, "bit": TokenType.BIT_STRING, None: TokenType.NUMBER}
_DIGITS = {TokenType.HEX_STRING: re.compile("(?:[0-9a-fA-F]{2})*+"), TokenType.BIT_STRING: re.compile("[01]*+")}
_NAME_TYPES = (TokenType.VAR, TokenType.IDENTIFIER)
_SPACE = re.compile(r"\s*+")
_LIST_ITEM = re.compile(r" ?(?:([0-9]++)|'([^'\\]*+)'),")
_NO_COMMENTS: list[str] = []


class Scanner(TokenizerCore):
    """The scanning loop. Positions are offsets into the text as it came; lines are counted only for an error."""

    def __init__(self, give_way: GiveWay | None) -> None:
        self.hints: dict[int, str] = {}  # What /*+ */ holds, by the index of the token that follows it.
        self._give_way = give_way
        self._in_versioned = False
        self._steps = 0

    def tokenize(self, sql: str) -> list[Token]:
        """What cannot be scanned ends the list as an UNKNOWN, since an earlier syntax error comes first."""
        self.reset()
        self.sql, self.size = sql, len(sql)
        try:
            self._scan()
            if self._in_versioned:
                self._start = self.size
                raise TokenError("unclosed comment")
        except TokenError:
            self._add_until(self.size, TokenType.UNKNOWN, "")
        return self.tokens

    def _scan(self, check_semicolon: bool = False) -> None:
        sql = self.sql
        while (space := _SPACE.match(sql, self._current)) and space.end() < self.size:
            self._start = self._current = space.end()
            self._advance()
            if "0" <= self._char <= "9":
                self._scan_number()
            elif self._char in self.identifiers:
                self._scan_identifier(self.identifiers[self._char])
            else:
                self._scan_keywords()
            self._steps += 1
            if self._steps >= STRETCH:
                self._pause()

    def _scan_list(self) -> None:
        """After a comma: plain numbers and strings that each have another, as in a long IN list."""
        tokens, end = self.tokens, self._current
        while self._steps < STRETCH and (item := _LIST_ITEM.match(self.sql, end)):
            end = item.end()
            if digits := item[1]:
                tokens.append(Token(TokenType.NUMBER, digits, 1, 1, item.start(1), end - 2, _NO_COMMENTS))
            else:
                tokens.append(Token(TokenType.STRING, item[2], 1, 1, item.start(2) - 1, end - 2, _NO_COMMENTS))
            tokens.append(Token(TokenType.COMMA, ",", 1, 1, end - 1, end - 1, _NO_COMMENTS))
            self._steps += 2
        self._current = end

    def _advance(self, i: int = 1, alnum: bool = False) -> None:
        self._current = current = self._current + i
        self._end = current >= self.size
        self._char = self.sql[current - 1]

    def _add(self, token_type: TokenType, text: str | None = None) -> None:
        start, end = self._start, self._current
        if text is None:
            text = self.sql[start:end]
        self.tokens.append(Token(token_type, text, 1, 1, start, end - 1, _NO_COMMENTS))

    def _pause(self) -> None:
        self._steps = 0
        if len(self.tokens) > MAX_TOKENS:
            capacity = f"Memory capacity of {MAX_TOKENS * _TOKEN_BYTES} bytes for 'parser_max_mem_size' exceeded."
            raise SqlError(3170, f"{capacity} Parser bailed out for this query.")
        if self._give_way:
            self._give_way(STRETCH)

    def _add_until(self, end: int, token_type: TokenType, text: str | None = None) -> None:
        self._current = end
        self._end = end >= self.size
        self._add(token_type, text)

    def _scan_keywords(self) -> None:
        char = self._char
        if char in "(),=":
            self._add(self.single_tokens[char], char)
            if char == ",":
                self._scan_list()
        elif char.isalpha() and not self.sql.startswith("'", self._current):
            self._scan_var()
        elif char == "." and not self._follows(_NAME_TYPES) and _NUMBER.match(self.sql, self._start):
            self._scan_number()
        elif char == "@":
            self._scan_variable()
        else:
            super()._scan_keywords()

    def _follows(self, types: tuple[TokenType, ...]) -> bool:
        """Whether a token of such a type ends just where this one starts."""
        return bool(self.tokens) and self.tokens[-1].token_type in types and self.tokens[-1].end + 1 == self._start

    def _scan_var(self) -> None:
        """A word that touches the dot of a qualified name is a name, even if it is reserved."""
        sql, start = self.sql, self._start
        name = _NAME.match(sql, start)
        if name is None:
            raise TokenError("stray character")
        end = name.end()
        qualified = _QUALIFIER.match(sql, end) or (sql[start - 1] == "." and self._follows((TokenType.DOT,)))
        self._add_until(end, TokenType.IDENTIFIER if qualified or not name[0].isascii() else TokenType.VAR)

    def _scan_variable(self) -> None:
        """`@@`, or `@` and the bare name of a variable or host, which may hold dots."""
        if self.sql.startswith("@@", self._start):
            self._add_until(self._start + 2, TokenType.SESSION_PARAMETER)
            return
        self._add(TokenType.PARAMETER)
        if name := _VARIABLE.match(self.sql, self._current):
            self._start = self._current
            self._add_until(name.end(), TokenType.IDENTIFIER)

    def _scan_number(self) -> None:
        number = _NUMBER.match(self.sql, self._start)
        if number is None or (self.sql[self._start - 1] == "." and self._follows((TokenType.DOT,))):
            self._scan_var()
        else:
            self._add_until(number.end(), _NUMBER_TYPES[number.lastgroup], number[number.lastgroup or 0])

    def _scan_string(self, start: str) -> bool:
        if start in self.quotes:
            self._scan_quoted(TokenType.STRING, start, "\\" in self.string_escapes)
        elif start in self.format_strings and start.endswith("'"):
            self._advance()
            self._scan_quoted(self.format_strings[start][1], "'", "\\" in self.string_escapes)
        else:
            return False
        return True

    def _scan_identifier(self, identifier_end: str) -> None:
        self._scan_quoted(TokenType.IDENTIFIER, identifier_end, False)

    def _scan_quoted(self, token_type: TokenType, quote: str, backslashes: bool) -> None:
        """In one match, where sqlglot would walk a large value by the character."""
        body = quoted_body(quote, backslashes).match(self.sql, self._current)
        if body is None or (token_type in _DIGITS and not _DIGITS[token_type].fullmatch(body[1])):
            raise TokenError("bad literal")
        self._add_until(body.end(), token_type, unescape(body[1], quote, backslashes))

    def _scan_comment(self, comment_start: str) -> bool:
        sql, start = self.sql, self._start
        if comment_start == "/*":
            end = self._block_comment_end()
        elif comment_start == "*/" and self._in_versioned:
            self._in_versioned = False
            end = start + 2
        elif comment_start == "#" or (comment_start == "--" and sql[start + 2 : start + 3] <= " "):
            end = sql.find("\n", start) + 1 or self.size
        else:
            return False
        self._advance(end - self._current)
        return True

    def _block_comment_end(self) -> int:
        """Where scanning goes on: after the comment, or inside it if it is for our version."""
        opener = COMMENT_OPENER.match(self.sql, self._start)
        assert opener is not None
        if is_executed(opener):
            self._in_versioned = True
            return opener.end()
        end = self.sql.find("*/", opener.end())
        if end < 0:
            raise TokenError("unclosed comment")
        if self.sql.startswith("/*+", self._start):
            self.hints[len(self.tokens)] = self.sql[self._start + 3 : end].strip()
        return end + 2


class Tokenizer(MySQL.Tokenizer):
    COMMENTS: ClassVar[list[str | tuple[str, str]]] = ["--", "#", "*/", ("/*", "*/")]
    COMMANDS: ClassVar[set[TokenType]] = set()
    KEYWORDS: ClassVar[dict[str, TokenType]] = {
        **{
            symbol: MySQL.Tokenizer.KEYWORDS[symbol]
            for symbol in ("<=", ">=", "<>", "!=", "<=>", ":=", "||", "&&", "->", "->>")
        },
        "<<": TokenType.OPERATOR,
        ">>": TokenType.OPERATOR,
    }


@cache
def scanner_for(ansi_quotes: bool, backslashes: bool) -> type[Scanner]:
    """Our scanning loop, with the tables that sqlglot made for its own as class attributes."""
    settings: dict[str, Any] = {
        "QUOTES": ["'"] if ansi_quotes else ["'", '"'],
        "IDENTIFIERS": ["`", '"'] if ansi_quotes else ["`"],
        "STRING_ESCAPES": ["\\"] if backslashes else [],
    }
    core = type("ModeTokenizer", (Tokenizer,), settings)(DIALECT)._core
    return type("ModeScanner", (Scanner,), {name: getattr(core, name) for name in _TABLES})
