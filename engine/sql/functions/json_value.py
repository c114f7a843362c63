"""JSON_VALUE."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from ...errors import SqlError
from ...values.json import document_reader
from ...values.json_paths import find_all
from ...values.store import storer
from ...values.types import Kind, SqlType, Value, varchar
from ..ast import expressions as ast
from ..expressions.coerce import converted
from ..expressions.expr import CLIENT, Evaluator, Expr, Frame
from .json_arguments import JSON_COLLATION, JSON_TEXT, as_path
from .json_scalars import fallback, scalar_reader, strictly

if TYPE_CHECKING:
    from ..expressions.compiler import Compiler

_NAME = "json_value"


def compile_json_value(compiler: Compiler, node: ast.JsonValue) -> Expr:
    source, read_path = compiler.compile(node.document), as_path(compiler.compile(node.path))
    result = _result_type(compiler, node.returning)
    parse, convert = document_reader(source.type, 1, _NAME), scalar_reader(result, _NAME)

    def read_default(default: Expr) -> Evaluator:
        store = storer(result, default.type, _NAME)
        return converted(default.evaluate, lambda value, client: store(value, strictly(client)))

    on_empty, on_error = (fallback(compiler, choice, _NAME, read_default) for choice in (node.on_empty, node.on_error))

    def evaluate(frame: Frame) -> Value:
        client, path = frame[CLIENT], read_path(frame)
        if (given := source.evaluate(frame)) is None:
            return None
        try:
            found = find_all((parse(given, client) if parse else given).tree, path)
            if len(found) > 1:
                raise SqlError(3967, f"More than one value was found by '{_NAME}' on the specified path.")
            if found:
                return convert(found[0], client)
        except SqlError as error:
            if error.code in (3144, 3146, 3157):  # Faults of the statement, not of one row's data.
                raise
            value = on_error(frame, error)
            if error.code == 3141:
                client.warn(error.code, error.message)
            return value
        return on_empty(frame, SqlError(3966, f"No value was found by '{_NAME}' on the specified path."))

    return Expr(result, evaluate)


def _result_type(compiler: Compiler, returning: ast.TypeName | None) -> SqlType:
    if returning is None:
        return varchar(512, JSON_COLLATION)
    result = compiler.compile(ast.Cast(ast.Literal(None), returning)).type
    if result.kind is Kind.STRING and not (returning.charset or returning.collation):
        result = replace(result, collation=JSON_COLLATION)
    if result.kind in (Kind.STRING, Kind.BINARY) and returning.length is None:
        name = "longblob" if result.kind is Kind.BINARY else "longtext"
        return replace(result, name=name, length=JSON_TEXT.length)
    return result
