"""INSERT with nothing but literals: the rows bypass the parser, and all such statements on a table share a plan.

A few words, such as DEFAULT and NOW(), may stand among the literals. The plan compiles each once for its column.
"""

from __future__ import annotations

import re
from decimal import Decimal
from functools import cache, lru_cache
from typing import NamedTuple

from ..system.client import Client
from ..values import types
from ..values.numbers import MAX_SIGNED, MAX_UNSIGNED, MIN_SIGNED
from ..values.types import SqlType, Value
from .binary_literals import INTRODUCED, PLAIN_BYTES, bytes_of
from .parse.lexicon import unescape

_NAME = r"(?:`[^`]++`|[A-Za-z_]\w*+)"
HEAD = re.compile(
    rf"\s*+(?:INSERT|REPLACE)\s++(?:IGNORE\s++)?INTO\s++{_NAME}(?:\.{_NAME})?\s*+"
    rf"(?:\(\s*+{_NAME}(?:\s*+,\s*+{_NAME}|(?!))*+\s*+\)\s*+)?(?<!\w)VALUES\s*+(?=\()",
    re.IGNORECASE | re.ASCII,
)
_WORD = (
    r"(?i:NULL|DEFAULT|TRUE|FALSE|CURRENT_DATE|CURRENT_TIMESTAMP|(?:CURDATE|UUID)\(\)"
    r"|(?:NOW|CURRENT_TIMESTAMP|UTC_TIMESTAMP)\([0-6]?\))"
)
_USUAL = r"'(?:[^'\\]++|\\.|'')*+'|-?\d{1,30}+(?:\.\d{1,30}+)?(?:[eE][-+]?[01]?\d{1,2})?|NULL"
_ANY = rf"{_USUAL}|{PLAIN_BYTES}|{INTRODUCED}|{_WORD}"
_FLAGS = re.DOTALL | re.ASCII
_WIDEST = 300
_BATCH = 256
_ROW_BYTES, _VALUE_BYTES = 64, 32
_BINARY_STRING = types.varchar(65535, "binary", types.COERCIBLE)


class Word(str):
    """In upper case."""

    __slots__ = ()


class Typed(NamedTuple):
    """A literal whose Python type does not tell its SQL type."""

    value: Value
    type: SqlType


class BulkRows:
    __slots__ = ("_client", "end", "mixed", "rows")

    def __init__(self, client: Client) -> None:
        self.rows: list[list[Value]] = []
        self.end = 0
        self.mixed = False  # Some values are Words, or Typed.
        self._client = client

    def read(self, sql: str, position: int, width: int) -> bool:
        """False if any row is not plain, or has not this many values."""
        match, rows, other = _row_pattern(width, _USUAL).match, self.rows, self._other_value
        while found := match(sql, position) or (match := _row_pattern(width, _ANY).match)(sql, position):
            rows.append(
                [
                    (unescape(text[1:-1]) if "\\" in text or "''" in text else text[1:-1])
                    if text[0] == "'"
                    else int(text)
                    if text.isdigit() and len(text) < 19
                    else other(text)
                    for text in found.groups()
                ]
            )
            self.end = position = found.end()
            if sql[position - 1] != ",":
                return True
            if not len(rows) % _BATCH:
                self._client.hold(_BATCH * (_ROW_BYTES + _VALUE_BYTES * width))
                self._client.tick(_BATCH * width)
        return False

    def words(self) -> tuple[tuple[tuple[int, str], ...], frozenset[int]]:
        """Each word with its column, and the columns that have nothing but DEFAULT."""
        words, defaulted = [], []
        for at in range(len(self.rows[0])):
            self._client.tick(len(self.rows) // 16)
            column = [row[at] for row in self.rows if row[at].__class__ is Word]
            words += [(at, word) for word in sorted(set(column))]
            if column.count("DEFAULT") == len(self.rows):
                defaulted.append(at)
        return tuple(words), frozenset(defaulted)

    def _other_value(self, text: str) -> Value:
        if text == "NULL":
            return None
        if text[0] == "_":
            self.mixed = True
            return Typed(bytes_of(text, self._client.environment.collation), _BINARY_STRING)
        if text[-1] == "'" or text[:2] in ("0x", "0b"):
            return bytes_of(text, self._client.environment.collation)
        if text[0].isalpha():
            word = _word(text)
            self.mixed |= word is not None
            return word
        if "e" in text or "E" in text:
            return float(text)
        if "." in text or not MIN_SIGNED <= (whole := int(text)) <= MAX_UNSIGNED:
            return Decimal(text)
        if whole <= MAX_SIGNED:
            return whole
        self.mixed = True
        return Typed(whole, types.UNSIGNED_BIGINT)


def first_width(sql: str, start: int) -> int:
    """How many values the first row has; 0 if it is not plain."""
    match, position = _item_pattern().match, start + 1
    for width in range(1, _WIDEST):
        found = match(sql, position)
        if found is None:
            break
        if found[2] == ")":
            return width
        position = found.end()
    return 0


@cache
def _item_pattern() -> re.Pattern[str]:
    return re.compile(rf"\s*+({_ANY})\s*+([,)])", _FLAGS)


@lru_cache(maxsize=128)
def _row_pattern(width: int, value: str) -> re.Pattern[str]:
    """One for any values takes long to compile, so it is made only when a row needs it."""
    values = ",".join([rf"\s*+({value})\s*+"] * width)
    return re.compile(rf"\s*+\({values}\)(?:\s*+,)?", _FLAGS)


@lru_cache(maxsize=128)
def _word(text: str) -> Word | None:
    return None if text.upper() == "NULL" else Word(text.upper())
