"""DATE '...', TIME '...' and TIMESTAMP '...'."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...values.temporal_convert import temporal_literal
from ...values.temporal_read import scan
from ..ast import expressions as ast
from ..expressions.coerce import constant, once
from ..expressions.expr import CLIENT, Expr

if TYPE_CHECKING:
    from ..expressions.compiler import Compiler


def compile_temporal_literal(compiler: Compiler, node: ast.TemporalLiteral) -> Expr:
    """One with an offset depends on the session's zone, and an odd delimiter warns, so those are read in each run."""
    sql_mode = compiler.environment.sql_mode
    value, of_type = temporal_literal(node.kind, node.text, sql_mode)
    reading = scan(node.text, node.kind == "TIME")
    if reading.offset is None and reading.odd_delimiter is None:
        return constant(value, of_type)
    read = once(compiler, lambda frame: temporal_literal(node.kind, node.text, sql_mode, frame[CLIENT])[0])
    return Expr(of_type, read, nullable=False)
