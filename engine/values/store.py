"""Assignment to a column. What does not fit is an error in a strict statement, and else is adjusted with a warning."""

from __future__ import annotations

from decimal import Decimal

from . import numbers, types
from .aggregation import TEMPORAL
from .context import Context, Converter
from .convert import type_of
from .store_numbers import bit_storer, decimal_storer, float_storer, int_storer
from .store_strings import binary_storer, enum_storer, set_storer, text_storer
from .types import DEFAULT_COLLATION, Kind, SqlType, Value

_STORERS = {
    Kind.INT: int_storer,
    Kind.DECIMAL: decimal_storer,
    Kind.FLOAT: float_storer,
    Kind.BIT: bit_storer,
    Kind.STRING: text_storer,
    Kind.BINARY: binary_storer,
    Kind.ENUM: enum_storer,
    Kind.SET: set_storer,
}


def storer(target: SqlType, source: SqlType, column_name: str, table_name: str = "") -> Converter:
    """A DECIMAL may come with more digits than its type shows. A TIMESTAMP comes out in UTC."""
    if source.kind is Kind.NULL or target.kind is Kind.NULL:
        return lambda value, context: value
    if build := _STORERS.get(target.kind):
        return build(target, source, column_name)
    return _delegated(target, source, column_name, table_name)


def _delegated(target: SqlType, source: SqlType | None, column_name: str, table_name: str) -> Converter:
    if target.kind is Kind.JSON:
        from .json import json_storer

        return json_storer(source, f"{table_name}.{column_name}")
    from .temporal import temporal_storer

    return temporal_storer(target, source, column_name)


def literal_storer(
    target: SqlType, column_name: str, table_name: str = "", collation: str = DEFAULT_COLLATION
) -> Converter:
    """For literals of any type. `collation` is that of strings, and bytes are those of x'..'."""
    if target.kind not in _STORERS:
        return _delegated(target, None, column_name, table_name)
    storers: dict[type, Converter] = {}

    def store(value: Value, context: Context) -> Value:
        found = storers.get(value.__class__)
        if found is None:
            source = types.BIGINT if isinstance(value, int) else type_of(value, collation)
            found = storers[value.__class__] = storer(target, source, column_name)
        return found(int(value) if value.__class__ is bool else value, context)

    if target.kind is Kind.INT:
        low, high = numbers.int_range(target)
        return lambda value, context: (
            value if value.__class__ is int and low <= value <= high else store(value, context)
        )
    if target.name not in ("varchar", "char"):
        return store
    length, pads = target.length, target.name == "char"

    def store_text(value: Value, context: Context) -> Value:
        if value.__class__ is str and len(value) <= length and value.isascii():
            return value.rstrip(" ") if pads else value
        return store(value, context)

    return store_text


def zero_value(of_type: SqlType) -> Value:
    """The implicit default: what a NOT NULL column gets when there is nothing else."""
    kind = of_type.kind
    if kind in TEMPORAL or kind in (Kind.INT, Kind.YEAR, Kind.BIT):
        return 0
    if kind is Kind.DECIMAL:
        return numbers.rescale(Decimal(0), of_type.scale)
    if kind is Kind.FLOAT:
        return 0.0
    if kind is Kind.BINARY:
        return bytes(of_type.length if of_type.name == "binary" else 0)
    if kind is Kind.JSON:
        from .json import JSON_NULL

        return JSON_NULL
    return of_type.members[0] if kind is Kind.ENUM else ""
