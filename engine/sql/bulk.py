"""INSERT with nothing but literals: the rows bypass the parser, and all such statements on a table share a plan."""

from __future__ import annotations

import re
from decimal import Decimal
from functools import lru_cache

from ..system.client import Client
from ..values.types import Value
from .parse.lexicon import unescape

_NAME = r"(?:`[^`]++`|[A-Za-z_]\w*+)"
HEAD = re.compile(
    rf"\s*+(?:INSERT|REPLACE)\s++(?:IGNORE\s++)?INTO\s++{_NAME}(?:\.{_NAME})?\s*+"
    rf"(?:\(\s*+{_NAME}(?:\s*+,\s*+{_NAME})*+\s*+\)\s*+)?(?<!\w)VALUES\s*+(?=\()",
    re.IGNORECASE | re.ASCII,
)
_VALUE = (
    r"\s*+('(?:[^'\\]++|\\.|'')*+'|-?\d{1,18}+(?:\.\d{1,30}+)?(?:e[-+]?\d{1,2})?|NULL|null"
    r"|[xX]'(?:[0-9a-fA-F]{2})*+')\s*+"
)
_FIRST_ROW = re.compile(rf"{_VALUE}([,)])", re.DOTALL | re.ASCII)
_WIDEST = 300


def read_rows(client: Client, sql: str, start: int, width: int) -> tuple[list[list[Value]], int] | None:
    """The rows from `start` on, and where they end. None if any is not plain, or has not this many values."""
    match, rows, position = _row_pattern(width).match, [], start
    while found := match(sql, position):
        rows.append(
            [
                (unescape(text[1:-1]) if "\\" in text or "''" in text else text[1:-1])
                if text[0] == "'"
                else int(text)
                if text.isdigit()
                else _other_value(text)
                for text in found.groups()
            ]
        )
        position = found.end()
        if sql[position - 1] != ",":
            return rows, position
        if not len(rows) % 1024:
            client.tick(1024)
    return None


def first_width(sql: str, start: int) -> int:
    """How many values the first row has; 0 if it is not plain."""
    position = start + 1
    for width in range(1, _WIDEST):
        found = _FIRST_ROW.match(sql, position)
        if found is None:
            break
        if found[2] == ")":
            return width
        position = found.end()
    return 0


@lru_cache(maxsize=128)
def _row_pattern(width: int) -> re.Pattern[str]:
    return re.compile(rf"\s*+\({_VALUE}{f',{_VALUE}' * (width - 1)}\)(?:\s*+,)?", re.DOTALL | re.ASCII)


def _other_value(text: str) -> Value:
    if text[-1] == "'":
        return bytes.fromhex(text[2:-1])
    if text in ("NULL", "null"):
        return None
    return float(text) if "e" in text else Decimal(text) if "." in text else int(text)
