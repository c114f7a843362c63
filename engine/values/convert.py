"""Conversions inside expressions. Each is chosen once, from the types; None means that none is needed.

Times and JSON are imported where they are first met, which keeps start-up short.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from . import numbers, types
from .aggregation import INTEGRAL, STRINGS, TEMPORAL, TEXTS, common_type, is_text, text_length
from .collations import collation as collation_named
from .context import Context, Converter
from .members import member_number
from .numbers import MAX_DOUBLE, MAX_SIGNED, MAX_UNSIGNED, MIN_SIGNED, rescale
from .types import COERCIBLE, DEFAULT_COLLATION, Kind, SqlType, Value

__all__ = [
    "chain",
    "common_type",
    "converter",
    "formatter",
    "is_text",
    "plain",
    "text_encoder",
    "text_length",
    "to_bytes",
    "to_decimal",
    "to_float",
    "to_int",
    "to_text",
    "truncated",
    "type_of",
]


def plain(function: Callable[[Any], Value]) -> Converter:
    """A converter that needs no context."""
    return lambda value, context: function(value)


def chain(first: Converter | None, second: Converter | None) -> Converter | None:
    if first is None or second is None:
        return first or second
    return lambda value, context: None if (half := first(value, context)) is None else second(half, context)


def truncated(context: Context, type_name: str, text: str) -> None:
    context.complain(1292, f"Truncated incorrect {type_name} value: '{text[:128]}'")


def type_of(value: Value, collation: str = DEFAULT_COLLATION) -> SqlType:
    """The type of a literal. Bytes are those of x'..' or b'..'."""
    match value:
        case None:
            return types.NULL
        case bool():
            return types.BOOLEAN
        case int() if MIN_SIGNED <= value <= MAX_UNSIGNED:
            return SqlType("bigint", len(str(abs(value))), unsigned=value > MAX_SIGNED)
        case int() | Decimal():
            exact = Decimal(value)
            scale = numbers.scale_of(exact)
            return types.decimal(max(exact.adjusted() + 1, 1) + scale, scale)
        case float():
            return types.DOUBLE
        case str():
            return types.varchar(len(value), collation, COERCIBLE)
        case bytes():
            return SqlType("varbinary", len(value), coercibility=COERCIBLE, hex_literal=True)
    return types.JSON


def _text_to_int(text: str, context: Context) -> int:
    value, whole = numbers.read_int(text)
    if value is None or not whole or not MIN_SIGNED <= value <= MAX_UNSIGNED:
        truncated(context, "INTEGER", text)
    return max(MIN_SIGNED, min(value or 0, MAX_UNSIGNED))


def _text_to_decimal(text: str, context: Context) -> Decimal:
    value, whole = numbers.read_decimal(text)
    if value is None or not whole:
        truncated(context, "DECIMAL", text)
    return numbers.ZERO if value is None else value


def _text_to_float(text: str, context: Context) -> float:
    value, whole = numbers.read_float(text)
    if value is None:
        value = 0.0
    if not whole or math.isinf(value):
        truncated(context, "DOUBLE", text)
    return max(-MAX_DOUBLE, min(value, MAX_DOUBLE))


def _decimal_to_int(value: Decimal, context: Context) -> int:
    whole = numbers.round_to_int(value)
    if not MIN_SIGNED <= whole <= MAX_UNSIGNED:
        truncated(context, "DECIMAL", numbers.decimal_text(value))
    return max(MIN_SIGNED, min(whole, MAX_UNSIGNED))


def _float_to_int(value: float, context: Context) -> int:
    return max(MIN_SIGNED, min(round(value), MAX_SIGNED))


def _counts_as_integer(source: SqlType) -> bool:
    return source.kind in INTEGRAL or source.kind in (Kind.ENUM, Kind.SET) or source.hex_literal


def to_int(source: SqlType) -> Converter | None:
    """The result is within the signed or the unsigned 64 bits."""
    kind = source.kind
    if source.hex_literal:
        return lambda value, context: int.from_bytes(value[-8:])
    if kind in (Kind.ENUM, Kind.SET):
        return plain(member_number(source))
    if kind in STRINGS:
        return chain(to_text(source), _text_to_int)
    if kind in TEMPORAL:
        from .temporal import temporal_to_int

        return temporal_to_int(source)
    if kind is Kind.JSON:
        from .json import json_to_int

        return chain(json_to_int("?"), lambda value, context: min(max(value, MIN_SIGNED), MAX_UNSIGNED))
    return _decimal_to_int if kind is Kind.DECIMAL else _float_to_int if kind is Kind.FLOAT else None


def to_decimal(source: SqlType) -> Converter | None:
    kind = source.kind
    if _counts_as_integer(source):
        return chain(to_int(source), lambda value, context: Decimal(value))
    if kind in STRINGS:
        return chain(to_text(source), _text_to_decimal)
    if kind in TEMPORAL:
        from .temporal import temporal_to_decimal

        return temporal_to_decimal(source)
    if kind is Kind.JSON:
        from .json import json_to_decimal

        return json_to_decimal("?")
    return plain(numbers.decimal_from_float) if kind is Kind.FLOAT else None


def to_float(source: SqlType) -> Converter | None:
    kind = source.kind
    if _counts_as_integer(source):
        return chain(to_int(source), lambda value, context: float(value))
    if kind in STRINGS:
        return chain(to_text(source), _text_to_float)
    if kind in TEMPORAL:
        from .temporal import temporal_to_float

        return temporal_to_float(source)
    if kind is Kind.JSON:
        from .json import json_to_float

        return json_to_float("?")
    return (lambda value, context: float(value) or 0.0) if kind is Kind.DECIMAL else None


def to_text(source: SqlType) -> Converter | None:
    """Bytes are read as UTF-8, and those that are not travel on as lone surrogates."""
    kind = source.kind
    if kind in TEXTS or kind is Kind.NULL:
        return None
    form: Callable[[Value], Any] = formatter(source)
    if kind in (Kind.BINARY, Kind.BIT):
        return lambda value, context: form(value).decode("utf-8", "surrogateescape")
    return plain(form)


def to_bytes(source: SqlType) -> Converter | None:
    kind = source.kind
    if kind in (Kind.BINARY, Kind.NULL):
        return None
    if kind is Kind.BIT:
        return plain(formatter(source))
    return chain(to_text(source), plain(text_encoder(source.collation)))


def text_encoder(collation: str) -> Callable[[str], bytes]:
    """Gives back the bytes that a text came from. Those of a literal come through even if they are no letters."""
    if collation.startswith("latin1"):
        return collation_named(collation).character_set.encode
    return lambda text: text.encode("utf-8", "surrogateescape")


def converter(source: SqlType, target: SqlType) -> Converter | None:
    """To a type that covers the source, so nothing is cut or refused."""
    if source.kind is Kind.NULL or source == target:
        return None
    match target.kind:
        case Kind.INT | Kind.BIT:
            return to_int(source)
        case Kind.DECIMAL:
            scale = target.scale
            if source.kind is Kind.DECIMAL and source.scale == scale:
                return None
            return chain(to_decimal(source), lambda value, context: rescale(value, scale))
        case Kind.FLOAT:
            return to_float(source)
        case Kind.BINARY:
            return to_bytes(source)
        case Kind.STRING | Kind.ENUM | Kind.SET:
            if source.kind in (Kind.BINARY, Kind.BIT):
                return chain(to_bytes(source), plain(collation_named(target.collation).character_set.decode))
            return to_text(source)
        case Kind.JSON:
            from .json import json_caster

            return json_caster(source)
        case Kind.NULL:
            return None
    from .temporal import temporal_converter

    return temporal_converter(source, target)


def formatter(of_type: SqlType) -> Callable[[Value], str | bytes]:
    """The form in which the text protocol sends a value that is not NULL."""
    kind = of_type.kind
    if kind in (Kind.INT, Kind.DECIMAL, Kind.FLOAT):
        return _number_formatter(of_type)
    if kind is Kind.BIT:
        size = text_length(of_type)
        return lambda value: value.to_bytes(size)
    if kind in TEMPORAL or kind is Kind.YEAR:
        from .temporal import temporal_formatter

        return temporal_formatter(of_type)
    if kind is Kind.JSON:
        return lambda value: value.text
    return bytes if kind is Kind.BINARY else str


def _number_formatter(of_type: SqlType) -> Callable[[Value], str]:
    scale = of_type.scale
    form: Callable[[Value], str] = str
    if of_type.kind is Kind.DECIMAL:
        form = lambda value: format(rescale(value, scale), "f")  # noqa: E731
    elif of_type.kind is Kind.FLOAT:
        form = lambda value: numbers.typed_float_text(value, of_type)  # noqa: E731
    if not of_type.zerofill:
        return form
    width = of_type.length if of_type.kind is Kind.INT and of_type.length else text_length(of_type)
    return lambda value: form(value).rjust(width, "0")
