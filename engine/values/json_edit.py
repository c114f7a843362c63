"""New trees from old ones: setting, removing, appending and merging. Only the way to a change is copied."""

from __future__ import annotations

from collections.abc import Callable

from ..errors import SqlError
from .json_paths import MISSING, Leg, Location, Path, find_one, locate
from .json_tree import Tree, as_array, make_object


def replace(tree: Tree, path: Path, value: Tree) -> Tree:
    return _change(tree, path.legs, lambda old: value)


def insert(tree: Tree, path: Path, value: Tree) -> Tree:
    return _add(tree, path, value) if find_one(tree, path.legs) is MISSING else tree


def assign(tree: Tree, path: Path, value: Tree) -> Tree:
    return (_add if find_one(tree, path.legs) is MISSING else replace)(tree, path, value)


def array_append(tree: Tree, path: Path, value: Tree) -> Tree:
    return _change(tree, path.legs, lambda old: [*as_array(old), value])


def array_insert(tree: Tree, path: Path, value: Tree) -> Tree:
    index = path.legs[-1] if path.legs else None
    if not isinstance(index, int):
        raise SqlError(3165, "A path expression is not a path to a cell in an array.")
    return _change(tree, path.legs[:-1], lambda old: _with_cell(old, index, value) if isinstance(old, list) else old)


def remove(tree: Tree, path: Path) -> Tree:
    if not path.legs:
        raise SqlError(3153, "The path expression '$' is not allowed in this context.")
    last = path.legs[-1]

    def without(parent: Tree) -> Tree:
        if isinstance(parent, dict):
            return {key: item for key, item in parent.items() if key != last}
        if isinstance(parent, list) and isinstance(last, int) and -len(parent) <= last < len(parent):
            parent = parent.copy()
            del parent[last]
        return parent

    return _change(tree, path.legs[:-1], without)


def merge_preserve(left: Tree, right: Tree) -> Tree:
    if not (isinstance(left, dict) and isinstance(right, dict)):
        return as_array(left) + as_array(right)
    merged = {key: merge_preserve(left[key], item) if key in left else item for key, item in right.items()}
    return make_object((left | merged).items())


def merge_patch(target: Tree, patch: Tree) -> Tree:
    """As RFC 7396 has it."""
    if not isinstance(patch, dict):
        return patch
    members = dict(target) if isinstance(target, dict) else {}
    for key, item in patch.items():
        if item is None:
            members.pop(key, None)
        else:
            members[key] = merge_patch(members.get(key), item)
    return make_object(members.items())


def _add(tree: Tree, path: Path, value: Tree) -> Tree:
    last = path.legs[-1]

    def with_value(parent: Tree) -> Tree:
        if isinstance(last, int):
            return _with_cell(as_array(parent), last, value)
        return make_object({**parent, last: value}.items()) if isinstance(parent, dict) else parent

    return _change(tree, path.legs[:-1], with_value)


def _with_cell(items: list[Tree], index: int, value: Tree) -> list[Tree]:
    return [*items[:index], value, *items[index:]]


def _change(tree: Tree, legs: tuple[Leg, ...], change: Callable[[Tree], Tree]) -> Tree:
    """The tree with `change(old)` in place of what the legs lead to, if they lead anywhere."""
    for location, old in locate(tree, legs).items():
        return _put(tree, location, change(old))
    return tree


def _put(tree: Tree, location: Location, value: Tree) -> Tree:
    if not location:
        return value
    copy = tree.copy()
    copy[location[0]] = _put(tree[location[0]], location[1:], value)
    return copy
