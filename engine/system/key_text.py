"""Values, keys and the ranges that locks cover, written for people."""

from __future__ import annotations

from collections.abc import Iterable

from ..storage.keys import SUPREMUM, Key
from ..storage.lock_queues import NEXT_KEY, RECORD
from ..storage.tables import Index
from ..values.convert import formatter
from ..values.types import Kind, Row, SqlType, Value
from .lock_data import key_values
from .show_create import quote_text

_LONGEST_VALUE = 200


def value_text(value: Value, of_type: SqlType) -> str:
    """As a literal, with a TIMESTAMP in UTC."""
    if value is None:
        return "NULL"
    if of_type.kind is Kind.BIT:
        return str(value)
    text = formatter(of_type)(value)
    if isinstance(text, bytes):
        return "0x" + text.hex().upper()
    return text if of_type.kind in (Kind.INT, Kind.DECIMAL, Kind.FLOAT, Kind.YEAR) else quote_text(text)


def key_text(index: Index, key: Key) -> str:
    """`5`, or for several parts `('a', 5)`."""
    return _listed(value_text(*field) for field in key_values(index, index.row_behind(key)))


def named_key_text(index: Index, row: Row) -> str:
    """`id 5`, or `name 'a', id 5`."""
    columns = index.table.definition.columns
    names = [columns[part.column].name if part.column < len(columns) else "row id" for part in index.parts]
    fields = zip(names, key_values(index, row), strict=True)
    return ", ".join(f"{name} {one_line(value_text(*field), _LONGEST_VALUE)}" for name, field in fields)


def range_text(index: Index, key: Key, span: str) -> str:
    """What a lock covers: `[10]` is a record, `(5, 10)` the gap before it, and `(5, 10]` both."""
    if span == RECORD:
        return f"[{key_text(index, key)}]"
    before = index.keys.last_before(key)
    low = "-inf" if before is None else key_text(index, before)
    if key is SUPREMUM:
        return f"({low}, +inf)"
    return f"({low}, {key_text(index, key)}{']' if span == NEXT_KEY else ')'}"


def one_line(text: str, most: int) -> str:
    """Safe for a log or a terminal. A long text keeps both its ends, since FOR UPDATE comes last."""
    if len(text) > most:
        text = f"{text[: most // 2]} ... {text[-most // 2 :]}"
    return "".join(letter if letter.isprintable() else "?" for letter in " ".join(text.split()))


def _listed(texts: Iterable[str]) -> str:
    first, *rest = texts
    return f"({', '.join([first, *rest])})" if rest else first
