"""Literals that stay in the plan. Most others are lifted out of the text and arrive as parameters."""

from __future__ import annotations

from decimal import Decimal
from typing import TYPE_CHECKING

from ...errors import SqlError
from ...values.charsets import charset
from ...values.convert import text_encoder, type_of
from ...values.numbers import MAX_SCALE, rescale, scale_of
from ...values.types import COERCIBLE, Kind, Value, varchar
from ..ast import expressions as ast
from .coerce import constant
from .expr import Expr

if TYPE_CHECKING:
    from .compiler import Compiler


def compile_literal(compiler: Compiler, node: ast.Literal) -> Expr:
    value: Value = node.value
    if node.charset is not None:
        return _introduced(value, node.charset, compiler.environment.collation)
    of_type = type_of(value, compiler.environment.collation)
    if isinstance(value, bool):
        value = int(value)
    elif of_type.kind is Kind.DECIMAL:
        value = Decimal(value)
        value = rescale(value, MAX_SCALE) if scale_of(value) > MAX_SCALE else value
    elif of_type.kind is Kind.BINARY and isinstance(value, str):
        value = value.encode("utf-8", "surrogateescape")
    return constant(value, of_type)


def _introduced(given: str | bytes, charset_name: str, connection_collation: str) -> Expr:
    """An introducer converts nothing: it says how to read the bytes that were sent."""
    data = given if isinstance(given, bytes) else text_encoder(connection_collation)(given)
    named = charset(charset_name)
    if named.name == "binary":
        return constant(data, varchar(len(data), "binary", COERCIBLE))
    text = named.decode(data)
    if isinstance(given, bytes) and named.is_unicode and (at := named.first_unfit(text)) >= 0:
        shown = text[at:].encode("utf-8", "surrogateescape")[:3].hex().upper()
        raise SqlError(1300, f"Invalid {named.name} character string: '{shown}'")
    return constant(text, varchar(len(text), named.default_collation, COERCIBLE))


def compile_temporal_literal(compiler: Compiler, node: ast.TemporalLiteral) -> Expr:
    from ..functions import time_literals

    return time_literals.compile_temporal_literal(compiler, node)
