"""JSON functions that make a document, from values or from other documents."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce

from ...values import json_edit
from ...values.json import Json, member_name
from ...values.json_paths import Path
from ...values.json_tree import Tree, make_object
from ...values.types import JSON, Value
from ..expressions.coerce import as_text
from ..expressions.expr import CLIENT, Expr, Frame
from .json_arguments import as_document, as_path, as_tree, built
from .registry import Call, function
from .strings_domain import Client

_EDITS: dict[str, Callable[[Tree, Path, Tree], Tree]] = {
    "json_set": json_edit.assign,
    "json_insert": json_edit.insert,
    "json_replace": json_edit.replace,
    "json_array_append": json_edit.array_append,
    "json_array_insert": json_edit.array_insert,
}
_MERGE_IS_DEPRECATED = (
    "'JSON_MERGE' is deprecated and will be removed in a future release. "
    "Please use JSON_MERGE_PRESERVE/JSON_MERGE_PATCH instead"
)


@function("json_array", arity=(0, None))
def array(call: Call) -> Expr:
    items = [as_tree(argument) for argument in call.args]
    return Expr(JSON, lambda frame: built(call, frame[CLIENT], [item(frame) for item in items]))


@function("json_object", arity=(0, None))
def object_of(call: Call) -> Expr:
    if len(call.args) % 2:
        raise call.wrong_count()
    members = list(zip(map(as_text, call.args[::2]), map(as_tree, call.args[1::2]), strict=True))

    def evaluate(frame: Frame) -> Value:
        return built(
            call, frame[CLIENT], make_object([(member_name(key(frame)), item(frame)) for key, item in members])
        )

    return Expr(JSON, evaluate)


@function(*_EDITS, arity=(3, None))
def edit(call: Call) -> Expr:
    """Each pair of a path and a value acts on the result of the one before."""
    if not len(call.args) % 2:
        raise call.wrong_count()
    apply, read_document = _EDITS[call.name], as_document(call, 0)
    changes = [(as_path(call.args[at], single=True), as_tree(call.args[at + 1])) for at in range(1, len(call.args), 2)]

    def evaluate(frame: Frame) -> Value:
        document = read_document(frame)
        for read_path, read_value in changes:
            if document is None or (path := read_path(frame)) is None:
                return None
            document = built(call, frame[CLIENT], apply(document.tree, path, read_value(frame)))
        return document

    return Expr(JSON, evaluate)


@function("json_remove", arity=(2, None))
def remove(call: Call) -> Expr:
    def compute(document: Json, *paths: Path) -> Json:
        return Json(reduce(json_edit.remove, paths, document.tree))

    paths = (as_path(argument, single=True) for argument in call.args[1:])
    return call.strict(JSON, compute, as_document(call, 0), *paths, nullable=True)


@function("json_merge_preserve", "json_merge", arity=(2, None))
def merge_preserve(call: Call) -> Expr:
    def compute(client: Client, *documents: Json) -> Json | None:
        return built(call, client, reduce(json_edit.merge_preserve, (document.tree for document in documents)))

    if call.name == "json_merge":
        call.compiler.at_start(lambda frame: frame[CLIENT].warn(1287, _MERGE_IS_DEPRECATED))
        call.name = "json_merge_preserve"
    return call.strict_with_client(
        JSON, compute, *(as_document(call, at) for at in range(len(call.args))), nullable=True
    )


@function("json_merge_patch", arity=(2, None))
def merge_patch(call: Call) -> Expr:
    """NULL stands for a document that is unknown, and a patch that is no object replaces even that."""
    first, *patches = (as_document(call, at) for at in range(len(call.args)))

    def evaluate(frame: Frame) -> Value:
        result = first(frame)
        for read in patches:
            patch = read(frame)
            if patch is None or not isinstance(patch.tree, dict):
                result = patch
            elif result is not None:
                result = built(call, frame[CLIENT], json_edit.merge_patch(result.tree, patch.tree))
        return result

    return Expr(JSON, evaluate)
