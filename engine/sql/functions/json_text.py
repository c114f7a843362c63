"""JSON functions that describe a document, or go between it and text."""

from __future__ import annotations

from ...errors import SqlError
from ...values.aggregation import TEXTS
from ...values.json import Json, binary_text, checked_size, parse_argument
from ...values.json_parse import InvalidJsonError, parse_tree
from ...values.json_tree import Tree, print_pretty, print_tree, type_name
from ...values.types import BIGINT, BOOLEAN, COERCIBLE, Kind, Value, varchar
from ..expressions.coerce import converted
from ..expressions.expr import Evaluator, Expr
from .json_arguments import JSON_COLLATION, JSON_TEXT, as_document
from .registry import Call, function
from .strings_domain import SURELY_SMALL, Client, within_packet


def _depth(tree: Tree) -> int:
    if not isinstance(tree, dict | list):
        return 1
    return 1 + max(map(_depth, tree.values() if isinstance(tree, dict) else tree), default=0)


@function("json_depth", arity=1)
def depth(call: Call) -> Expr:
    return call.strict(BIGINT, lambda document: _depth(document.tree), as_document(call, 0), nullable=True)


@function("json_type", arity=1)
def type_of(call: Call) -> Expr:
    result = varchar(17, JSON_COLLATION, COERCIBLE)
    return call.strict(result, lambda document: type_name(document.tree), as_document(call, 0), nullable=True)


@function("json_storage_size", arity=1)
def storage_size(call: Call) -> Expr:
    return call.strict(BIGINT, lambda document: checked_size(document.tree), as_document(call, 0), nullable=True)


@function("json_storage_free", arity=1)
def storage_free(call: Call) -> Expr:
    """No document is updated in place, so none has room to spare."""
    return call.strict(BIGINT, lambda document: 0, as_document(call, 0), nullable=True)


@function("json_valid", arity=1)
def valid(call: Call) -> Expr:
    def compute(value: Value) -> int:
        if not isinstance(value, str):
            return int(isinstance(value, Json))
        try:
            parse_tree(value)
        except InvalidJsonError:
            return 0
        return 1

    return call.strict(BOOLEAN, compute, call.args[0].evaluate, nullable=True)


def _within_packet(call: Call, client: Client, text: str) -> str | None:
    return text if len(text) <= SURELY_SMALL or within_packet(client, call.name, len(text)) else None


@function("json_pretty", arity=1)
def pretty(call: Call) -> Expr:
    def compute(document: Json, client: Client) -> str | None:
        return _within_packet(call, client, print_pretty(document.tree))

    return Expr(JSON_TEXT, converted(as_document(call, 0), compute))


def _only_text(call: Call) -> Evaluator:
    argument = call.args[0]
    if argument.type.kind in TEXTS:
        return argument.evaluate

    def refuse(value: Value, client: Client) -> None:
        if isinstance(value, bytes):
            raise binary_text()
        raise SqlError(3064, f"Incorrect type for argument 1 in function {call.name}.")

    return converted(argument.evaluate, refuse)


@function("json_quote", arity=1)
def quote(call: Call) -> Expr:
    return Expr(
        JSON_TEXT, converted(_only_text(call), lambda text, client: _within_packet(call, client, print_tree(text)))
    )


@function("json_unquote", arity=1)
def unquote(call: Call) -> Expr:
    if call.args[0].type.kind is Kind.JSON:
        return call.strict(JSON_TEXT, lambda document: document.unquoted, call.args[0].evaluate, nullable=True)

    def compute(text: str) -> str:
        quoted = len(text) > 1 and text[0] == text[-1] == '"'
        return parse_argument(text, 1, call.name).unquoted if quoted else text

    return call.strict(JSON_TEXT, compute, _only_text(call), nullable=True)
