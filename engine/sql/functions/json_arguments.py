"""What the JSON functions share: reading documents, values and paths, and checking what they build."""

from __future__ import annotations

from ...errors import SqlError
from ...values.json import Json, checked_size, document_reader, tree_maker
from ...values.json_paths import parse_path, parse_single_path
from ...values.json_tree import Tree
from ...values.types import COERCIBLE, SqlType
from ..expressions.coerce import as_text, converted, once
from ..expressions.expr import Evaluator, Expr
from .registry import Call
from .strings_domain import LONGEST, SURELY_SMALL, Client, within_packet

JSON_COLLATION = "utf8mb4_bin"
JSON_TEXT = SqlType("longtext", LONGEST, collation=JSON_COLLATION, coercibility=COERCIBLE)


def as_document(call: Call, position: int) -> Evaluator:
    """A `Json`. Text that is the same for every row is parsed once."""
    argument = call.args[position]
    reader = document_reader(argument.type, position + 1, call.name)
    read = converted(argument.evaluate, reader)
    return once(call.compiler, read) if reader and argument.fixed else read


def as_tree(argument: Expr) -> Evaluator:
    """A value to put into a document, where NULL becomes JSON's null."""
    read, make = argument.evaluate, tree_maker(argument.type)
    return lambda frame: None if (value := read(frame)) is None else make(value)


def as_path(argument: Expr, single: bool = False) -> Evaluator:
    read, parse = as_text(argument), parse_single_path if single else parse_path
    return lambda frame: None if (text := read(frame)) is None else parse(text)


def wants_all(call: Call, position: int) -> Evaluator:
    """The argument that is 'one' or 'all'."""

    def parse(text: str, client: Client) -> bool:
        if text.lower() not in ("one", "all"):
            raise SqlError(3154, f"The oneOrAll argument to {call.name} may take these values: 'one' or 'all'.")
        return text.lower() == "all"

    return converted(as_text(call.args[position]), parse)


def built(call: Call, client: Client, tree: Tree) -> Json | None:
    """A new document, unless it is too deep or too large."""
    size = checked_size(tree)
    return Json(tree) if size <= SURELY_SMALL or within_packet(client, call.name, size) else None
