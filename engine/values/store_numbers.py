"""Assignment to numeric and BIT columns."""

from __future__ import annotations

import math
from decimal import Decimal

from . import numbers
from .context import Context, Converter
from .convert import chain, to_bytes, to_decimal, to_float, to_int, to_text
from .numbers import MAX_UNSIGNED, rescale
from .types import NOT_FIXED, Kind, SqlType, Value


def at_row(column: str, context: Context) -> str:
    return f"for column '{column}' at row {context.row_number}"


def data_truncated(column: str, context: Context) -> None:
    context.complain(1265, f"Data truncated {at_row(column, context)}")


def note_truncated(column: str, context: Context) -> None:
    context.warn(1265, f"Data truncated {at_row(column, context)}", "Note")


def too_long(column: str, context: Context) -> None:
    context.complain(1406, f"Data too long {at_row(column, context)}")


def _out_of_range(column: str, context: Context) -> None:
    context.complain(1264, f"Out of range value {at_row(column, context)}")


def _incorrect(type_name: str, text: str, column: str, context: Context) -> None:
    context.complain(1366, f"Incorrect {type_name} value: '{text[:128]}' {at_row(column, context)}")


def after(first: Converter | None, store: Converter) -> Converter:
    return chain(first, store) or store


def _is_string(source: SqlType) -> bool:
    return source.kind in (Kind.STRING, Kind.BINARY) and not source.hex_literal


def _from_json(source: SqlType, target: SqlType, column: str) -> Converter | None:
    """JSON's own conversions name the column when they fail."""
    if source.kind is not Kind.JSON:
        return None
    from . import json

    readers = {Kind.INT: json.json_to_int, Kind.DECIMAL: json.json_to_decimal, Kind.FLOAT: json.json_to_float}
    return readers[target.kind](column)


def _whole_number(source: SqlType) -> Converter | None:
    """Unlike `to_int` it keeps the size, so that the column can refuse it."""
    if source.hex_literal:
        return lambda value, context: int.from_bytes(value)
    if source.kind is Kind.DECIMAL:
        return lambda value, context: numbers.round_to_int(value)
    return (lambda value, context: round(value)) if source.kind is Kind.FLOAT else to_int(source)


def int_storer(target: SqlType, source: SqlType, column: str) -> Converter:
    low, high = numbers.int_range(target)

    def store(value: int, context: Context) -> int:
        if low <= value <= high:
            return value
        _out_of_range(column, context)
        return low if value < low else high

    def store_text(text: str, context: Context) -> int:
        number, whole = numbers.read_decimal(text)
        if number is None:
            _incorrect("integer", text, column, context)
            return 0
        value = numbers.round_to_int(number)
        if not whole and low <= value <= high:
            data_truncated(column, context)
        return store(value, context)

    if _is_string(source):
        return after(to_text(source), store_text)
    return after(_from_json(source, target, column) or _whole_number(source), store)


def decimal_storer(target: SqlType, source: SqlType, column: str) -> Converter:
    scale, unsigned = target.scale, target.unsigned
    high = numbers.largest_decimal(target.length, scale)
    low = rescale(numbers.ZERO, scale) if unsigned else high.copy_negate()

    def store(value: Decimal, context: Context) -> Decimal:
        rounded = rescale(value, scale)
        if not low <= rounded <= high or (unsigned and value < 0):
            _out_of_range(column, context)
            return low if value < 0 else high
        if rounded != value:
            note_truncated(column, context)
        return rounded

    def store_text(text: str, context: Context) -> Decimal:
        value, whole = numbers.read_decimal(text)
        if value is None or (not whole and context.strict):
            _incorrect("decimal", text, column, context)
        elif not whole:
            note_truncated(column, context)
        return store(value or numbers.ZERO, context)

    if _is_string(source):
        return after(to_text(source), store_text)
    return after(_from_json(source, target, column) or to_decimal(source), store)


def float_storer(target: SqlType, source: SqlType, column: str) -> Converter:
    scale, is_single = target.scale, target.name == "float"
    high = numbers.MAX_FLOAT if is_single else numbers.MAX_DOUBLE
    if scale < NOT_FIXED:
        high = min(high, 10.0 ** (target.length - scale) - 10.0**-scale)
    low = 0.0 if target.unsigned else -high

    def store(value: float, context: Context) -> float:
        if scale < NOT_FIXED and math.isfinite(value) and not (target.unsigned and value < 0):
            whole = math.floor(value)
            value = round(whole + numbers.round_float(value - whole, scale), scale)
        if not low <= value <= high:
            _out_of_range(column, context)
            value = low if value < low else high
        return numbers.single(value) if is_single else value

    def store_text(text: str, context: Context) -> float:
        value, whole = numbers.read_float(text)
        if value is None or not whole:
            data_truncated(column, context)
        return store(value or 0.0, context)

    if _is_string(source):
        return after(to_text(source), store_text)
    return after(_from_json(source, target, column) or to_float(source), store)


def bit_storer(target: SqlType, source: SqlType, column: str) -> Converter:
    high = (1 << target.length) - 1

    def store(given: Value, context: Context) -> int:
        value: int = int.from_bytes(given) if isinstance(given, bytes) else given
        if value < 0:
            value &= MAX_UNSIGNED
        if value <= high:
            return value
        (too_long if context.strict else _out_of_range)(column, context)
        return high

    return after(to_bytes(source) if source.kind in (Kind.STRING, Kind.BINARY) else _whole_number(source), store)
