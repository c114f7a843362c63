"""JSON functions that look into a document."""

from __future__ import annotations

from ...errors import SqlError
from ...values.convert import is_text
from ...values.json import Json, to_json
from ...values.json_paths import MISSING, Path, descend, find_all, find_one, locate, print_location
from ...values.json_tree import Tree, as_array, tree_key
from ...values.types import BIGINT, BOOLEAN, COERCIBLE, JSON, Value
from ..expressions.coerce import as_text, converted
from ..expressions.expr import CLIENT, Evaluator, Expr, Frame
from .json_arguments import JSON_COLLATION, as_document, as_path, built, wants_all
from .like import like_matcher
from .registry import Call, function
from .strings_domain import Client

_ROOT = Path(())


@function("json_extract", arity=(2, None))
def extract(call: Call) -> Expr:
    read_document, read_paths = as_document(call, 0), [as_path(argument) for argument in call.args[1:]]

    def collect(client: Client, document: Json, *paths: Path) -> Json | None:
        found = [item for path in paths for item in find_all(document.tree, path)]
        return built(call, client, found) if found else None

    if len(read_paths) > 1:
        return call.strict_with_client(JSON, collect, read_document, *read_paths, nullable=True)
    read_path = read_paths[0]

    def evaluate(frame: Frame) -> Value:
        if (document := read_document(frame)) is None or (path := read_path(frame)) is None:
            return None
        if path.many:
            return collect(frame[CLIENT], document, path)
        return None if (found := find_one(document.tree, path.legs)) is MISSING else Json(found)

    return Expr(JSON, evaluate)


def _optional_path(call: Call, position: int, single: bool = True) -> Evaluator:
    return as_path(call.args[position], single) if len(call.args) > position else lambda frame: _ROOT


@function("json_keys", arity=(1, 2))
def keys(call: Call) -> Expr:
    def compute(document: Json, path: Path) -> Json | None:
        found = find_one(document.tree, path.legs)
        return Json(list(found)) if isinstance(found, dict) else None

    return call.strict(JSON, compute, as_document(call, 0), _optional_path(call, 1), nullable=True)


@function("json_length", arity=(1, 2))
def length(call: Call) -> Expr:
    def compute(document: Json, path: Path) -> int | None:
        if not (found := find_all(document.tree, path)):
            return None
        tree = found if path.many else found[0]
        return len(tree) if isinstance(tree, dict | list) else 1

    operands = as_document(call, 0), _optional_path(call, 1, single=False)
    return call.strict(BIGINT, compute, *operands, nullable=True)


def _contains(target: Tree, candidate: Tree, client: Client) -> bool:
    if isinstance(target, dict):
        return isinstance(candidate, dict) and all(
            key in target and _contains(target[key], item, client) for key, item in candidate.items()
        )
    if not isinstance(target, list):
        return tree_key(target) == tree_key(candidate)
    client.tick(len(target))
    scalars = {tree_key(item) for item in target if not isinstance(item, dict | list)}

    def has(wanted: Tree) -> bool:
        if not isinstance(wanted, dict | list):
            return tree_key(wanted) in scalars
        client.tick(len(target))
        return any(type(item) is type(wanted) and _contains(item, wanted, client) for item in target)

    return all(map(has, as_array(candidate)))


@function("json_contains", arity=(2, 3))
def contains(call: Call) -> Expr:
    def compute(client: Client, target: Json, candidate: Json, path: Path) -> int | None:
        found = find_one(target.tree, path.legs)
        return None if found is MISSING else int(_contains(found, candidate.tree, client))

    operands = as_document(call, 0), as_document(call, 1), _optional_path(call, 2)
    return call.strict_with_client(BOOLEAN, compute, *operands, nullable=True)


@function("json_contains_path", arity=(3, None))
def contains_path(call: Call) -> Expr:
    def compute(document: Json, every: bool, *paths: Path) -> int:
        return int((all if every else any)(find_all(document.tree, path) for path in paths))

    operands = as_document(call, 0), wants_all(call, 1), *map(as_path, call.args[2:])
    return call.strict(BOOLEAN, compute, *operands, nullable=True)


def _share_an_item(left: Tree, right: Tree) -> int:
    return int(not set(map(tree_key, as_array(left))).isdisjoint(map(tree_key, as_array(right))))


@function("json_overlaps", arity=2)
def overlaps(call: Call) -> Expr:
    def compute(first: Json, second: Json) -> int:
        left, right = first.tree, second.tree
        if isinstance(left, dict) and isinstance(right, dict):
            return int(any(key in right and tree_key(item) == tree_key(right[key]) for key, item in left.items()))
        return _share_an_item(left, right)

    return call.strict(BOOLEAN, compute, as_document(call, 0), as_document(call, 1), nullable=True)


@function("member_of", arity=2)
def member_of(call: Call) -> Expr:
    call.name = "member of"
    value = converted(call.args[0].evaluate, to_json(call.args[0].type))
    return call.strict(
        BOOLEAN, lambda a, b: _share_an_item([a.tree], b.tree), value, as_document(call, 1), nullable=True
    )


def _escape(call: Call) -> Evaluator:
    if len(call.args) < 4:
        return lambda frame: "\\"
    read, fixed = as_text(call.args[3]), call.args[3].fixed

    def escape(frame: Frame) -> str:
        if not fixed or len(character := read(frame) or "\\") > 1:
            raise SqlError(1210, "Incorrect arguments to ESCAPE")
        return character

    return escape


@function("json_search", arity=(3, None))
def search(call: Call) -> Expr:
    """Strings are matched as by LIKE, in JSON's collation unless the pattern's has the better claim."""
    pattern_type = call.args[2].type
    own = is_text(pattern_type) and pattern_type.coercibility < COERCIBLE
    collation = pattern_type.collation if own else JSON_COLLATION

    def compute(client: Client, document: Json, every: bool, pattern: str, escape: str, *paths: Path) -> Json | None:
        matches = like_matcher(pattern, collation, escape)
        found = {
            location: None
            for path in paths or (_ROOT,)
            for start, part in locate(document.tree, path.legs).items()
            for location, item in descend(start, part)
            if isinstance(item, str) and matches(item)
        }
        places = [print_location(location) for location in found]
        return built(call, client, places if every and len(places) > 1 else places[0]) if places else None

    operands = as_document(call, 0), wants_all(call, 1), as_text(call.args[2]), _escape(call)
    return call.strict_with_client(JSON, compute, *operands, *map(as_path, call.args[4:]), nullable=True)
