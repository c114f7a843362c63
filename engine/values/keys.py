"""Keys: Python values that order, equal and hash as SQL values do."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from .aggregation import STRINGS, TEMPORAL, TEXTS
from .collations import collation, merge
from .comparands import collation_key, in_terms_of, unchanged
from .context import Context, Converter
from .convert import chain, converter, to_bytes
from .members import member_finder, member_number
from .types import BIGINT, Kind, SqlType, Value


def sort_key(of_type: SqlType) -> Callable[[Value], Any] | None:
    """For values that are not NULL. None if each is its own key."""
    kind = of_type.kind
    if kind is Kind.STRING:
        return collation(of_type.collation).key
    if kind in (Kind.ENUM, Kind.SET):
        return member_number(of_type)
    if kind is Kind.JSON:
        from .json import json_key

        return json_key
    return None


def probe(column: SqlType, other: SqlType, operator: str = "=") -> Converter | None:
    """Turns the other side of `column <operator> other` into what compares with the keys in the column's index.

    None if MySQL could not use the index. The converter adds no warnings, and gives None for what compares as NULL.
    """
    if other.kind is Kind.NULL:
        return unchanged
    if column.kind in STRINGS:
        return _string_probe(column, other, operator)
    found = _time_probe(column, other) if column.kind in TEMPORAL else in_terms_of(column, other)
    if found is None or found is unchanged:
        return found
    return lambda value, context: found(value, _Silenced(context))


def _time_probe(column: SqlType, other: SqlType) -> Converter | None:
    from .temporal import local_to_utc

    found = in_terms_of(column, other)
    if found is None or column.name != "timestamp":
        return found
    return chain(found, lambda value, context: local_to_utc(value, context.time_zone))


def _string_probe(column: SqlType, other: SqlType, operator: str) -> Converter | None:
    listed = column.kind in (Kind.ENUM, Kind.SET)
    # Labels compare as text but are indexed by number, so only equality can use the index.
    if listed and operator not in ("=", "<=>"):
        return None
    if other.kind not in STRINGS:
        return in_terms_of(BIGINT, other) if listed and other.kind is Kind.INT else None
    if merge((column, other), operator)[0] != column.collation:
        return None
    if listed:
        return chain(converter(other, column), _label_probe(column))
    return (collation_key(other, column.collation) if column.kind in TEXTS else to_bytes(other)) or unchanged


def _label_probe(column: SqlType) -> Converter:
    find = member_finder(column)

    def ordinal(text: str, context: Context) -> int:
        at = find(text)
        return at + 1 if at is not None else -1 if text else 0

    def bits(text: str, context: Context) -> int:
        positions = [at for label in text.split(",") if (at := find(label)) is not None]
        exact = positions == sorted(set(positions)) and len(positions) == text.count(",") + 1
        return sum(1 << at for at in positions) if exact else -1 if text else 0

    return ordinal if column.kind is Kind.ENUM else bits


class _Silenced:
    """A context that drops warnings."""

    def __init__(self, context: Context) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def warn(self, code: int, message: str, level: str = "Warning") -> None:
        pass

    def complain(self, code: int, message: str) -> None:
        pass
