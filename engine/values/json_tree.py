"""A JSON document in memory: its tree, how it prints, how it compares and how large it is.

A tree is made of dict, list, str, int, float, bool and None, and of Decimal, Unsigned and Typed for scalars that
keep their SQL type. Keys are always in MySQL's order. Trees share their parts, so nothing ever changes one.
"""

from __future__ import annotations

import json
from binascii import b2a_base64
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from json.encoder import encode_basestring
from typing import Any

from ..errors import SqlError
from .numbers import decimal_from_float, decimal_text, float_text, scale_of
from .temporal_parts import format_date, format_datetime, format_time

MAX_DEPTH = 100
_MAX_KEY_BYTES = 65535

Tree = Any

_TEMPORAL_RANKS = {"date": 6, "time": 7, "datetime": 8, "timestamp": 8}
# The wire type that a binary string's printed form names.
_FIELD_TYPES = {
    "varbinary": 15, "bit": 16, "tinyblob": 249, "mediumblob": 250, "longblob": 251, "blob": 252, "binary": 254
}  # fmt: skip


class Unsigned(int):
    """An integer that JSON_TYPE calls unsigned."""

    __slots__ = ()


@dataclass(frozen=True, slots=True)
class Typed:
    """A date, time, binary string or bit field. It prints as a string but is not one."""

    type: str  # The SQL type's name.
    value: Any

    def __str__(self) -> str:
        if self.type == "date":
            return format_date(self.value)
        if self.type in _TEMPORAL_RANKS:
            return (format_time if self.type == "time" else format_datetime)(self.value, 6)
        encoded = b2a_base64(self.value, newline=False).decode()
        lines = "\n".join(encoded[at : at + 76] for at in range(0, len(encoded), 76))
        return f"base64:type{_FIELD_TYPES[self.type]}:{lines}"


class Json:
    """An SQL value of type JSON. `==` asks whether two are stored alike; SQL compares by `json_key`."""

    __slots__ = ("_text", "tree")

    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self._text: str | None = None

    @property
    def text(self) -> str:
        if self._text is None:
            self._text = print_tree(self.tree)
        return self._text

    @property
    def unquoted(self) -> str:
        return str(self.tree) if isinstance(self.tree, str | Typed) else self.text

    @property
    def footprint(self) -> int:
        """The least memory that it takes. Only the last member at each level is looked into, so this is quick."""
        size, tree = 0, self.tree
        while tree and isinstance(tree, dict | list):
            size += 64 * len(tree)
            tree = tree[-1] if isinstance(tree, list) else next(reversed(tree.values()))
        return size + len(tree) if isinstance(tree, str) else size

    def encode(self) -> str:
        """A text that loses nothing, for files. The printed form would lose the types of scalars."""
        return json.dumps(_tagged(self.tree), separators=(",", ":"))

    @staticmethod
    def decode(text: str) -> Json:
        return Json(_untagged(json.loads(text)))

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Json) and self.text == other.text and self.encode() == other.encode()
        )

    def __hash__(self) -> int:
        return hash(self.text)

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"Json({self.tree!r})"


def too_deep() -> SqlError:
    return SqlError(3157, "The JSON document exceeds the maximum depth.")


def byte_length(text: str) -> int:
    return len(text) if text.isascii() else len(text.encode("utf-8", "replace"))


def make_object(pairs: Iterable[tuple[str, Tree]]) -> dict[str, Tree]:
    """Shorter keys come first, and the last of equal keys wins."""
    members = dict(pairs)
    keys = sorted(members)
    keys.sort(key=byte_length)
    if keys and byte_length(keys[-1]) > _MAX_KEY_BYTES:
        raise SqlError(3151, "The JSON object contains a key name that is too long.")
    return {key: members[key] for key in keys}


def as_array(tree: Tree) -> list[Tree]:
    return tree if isinstance(tree, list) else [tree]


def _print_double(value: float) -> str:
    text = float_text(value)
    return text if "." in text or "e" in text else f"{text}.0"


def _print_object(members: dict[str, Tree]) -> str:
    pairs = [f"{encode_basestring(key)}: {_PRINTERS[type(item)](item)}" for key, item in members.items()]
    return f"{{{', '.join(pairs)}}}"


_PRINTERS: dict[type, Callable[[Any], str]] = {
    dict: _print_object,
    list: lambda items: f"[{', '.join([_PRINTERS[type(item)](item) for item in items])}]",
    str: encode_basestring,
    int: str,
    Unsigned: str,
    float: _print_double,
    Decimal: decimal_text,
    bool: lambda value: "true" if value else "false",
    type(None): lambda value: "null",
    Typed: lambda value: encode_basestring(str(value)),
}


def print_tree(tree: Tree) -> str:
    return _PRINTERS[type(tree)](tree)


def print_pretty(tree: Tree, margin: str = "\n") -> str:
    inner = margin + "  "
    if tree and isinstance(tree, dict):
        members = (f"{inner}{encode_basestring(key)}: {print_pretty(item, inner)}" for key, item in tree.items())
        return f"{{{','.join(members)}{margin}}}"
    if tree and isinstance(tree, list):
        return f"[{','.join(inner + print_pretty(item, inner) for item in tree)}{margin}]"
    return print_tree(tree)


_TYPE_NAMES = {
    dict: "OBJECT",
    list: "ARRAY",
    str: "STRING",
    int: "INTEGER",
    Unsigned: "UNSIGNED INTEGER",
    float: "DOUBLE",
    Decimal: "DECIMAL",
    bool: "BOOLEAN",
    type(None): "NULL",
}


def type_name(tree: Tree) -> str:
    if not isinstance(tree, Typed):
        return _TYPE_NAMES[type(tree)]
    if tree.type == "timestamp":
        return "DATETIME"
    return tree.type.upper() if tree.type in _TEMPORAL_RANKS or tree.type == "bit" else "BLOB"


def _decimal_key(value: Decimal) -> tuple[Any, ...]:
    """A DECIMAL equals the double that prints as it does."""
    nearest = float(value)
    return 1, nearest if abs(nearest) < 2**53 and decimal_from_float(nearest) == value else value


def _typed_key(scalar: Typed) -> tuple[Any, ...]:
    if scalar.type in _TEMPORAL_RANKS:
        return _TEMPORAL_RANKS[scalar.type], scalar.value
    return 9 if scalar.type == "bit" else 10, scalar.value


# A key begins with its type's rank, since values of different types are ordered by type alone.
_KEYS: dict[type, Callable[[Any], tuple[Any, ...]]] = {
    type(None): lambda value: (0,),
    **dict.fromkeys((int, Unsigned, float), lambda value: (1, value)),
    Decimal: _decimal_key,
    str: lambda value: (2, value),
    dict: lambda members: (3, len(members), *[(key, tree_key(item)) for key, item in members.items()]),
    list: lambda items: (4, *map(tree_key, items)),
    bool: lambda value: (5, value),
    Typed: _typed_key,
}


def tree_key(tree: Tree) -> tuple[Any, ...]:
    return _KEYS[type(tree)](tree)


def json_key(document: Json) -> tuple[Any, ...]:
    """Hashable, and ordered and equal as SQL compares documents."""
    return tree_key(document.tree)


def measure(tree: Tree, seen: dict[int, tuple[int, int]] | None = None) -> tuple[int, int]:
    """How deep the containers nest, and the bytes of MySQL's binary form after its first.

    A shared part is measured once, so a document that doubles at each step is refused before it costs anything.
    """
    if not isinstance(tree, dict | list):
        return 0, _scalar_size(tree)
    seen = {} if seen is None else seen
    if id(tree) not in seen:
        items = list(tree.values()) if isinstance(tree, dict) else tree
        measures = [measure(item, seen) for item in items]
        size = _container_size(tree, items, measures, 2)
        seen[id(tree)] = (
            1 + max((depth for depth, _ in measures), default=0),
            size if size < 2**16 else _container_size(tree, items, measures, 4),
        )
    return seen[id(tree)]


def _container_size(tree: Tree, items: list[Tree], measures: list[tuple[int, int]], width: int) -> int:
    """Offsets are `width` bytes wide, and a literal or integer that fits takes the place of its offset."""
    keys = sum(width + 2 + byte_length(key) for key in tree) if isinstance(tree, dict) else 0
    values = sum(
        size
        for item, (_, size) in zip(items, measures, strict=True)
        if size > width or not isinstance(item, int | None)
    )
    return 2 * width + len(items) * (1 + width) + keys + values


def _scalar_size(scalar: Tree) -> int:
    if isinstance(scalar, str):
        return _counted(byte_length(scalar))
    if isinstance(scalar, bool | None):
        return 1
    if isinstance(scalar, int):
        bits = (~scalar if scalar < 0 else scalar).bit_length() + (not isinstance(scalar, Unsigned))
        return 2 if bits <= 16 else 4 if bits <= 32 else 8
    if isinstance(scalar, Decimal):
        sides = max(scalar.adjusted() + 1, 1), scale_of(scalar)
        return 1 + _counted(2 + sum(digits // 9 * 4 + (digits % 9 + 1) // 2 for digits in sides))
    if isinstance(scalar, Typed):
        return 1 + _counted(8 if scalar.type in _TEMPORAL_RANKS else len(scalar.value))
    return 8


def _counted(size: int) -> int:
    """With its length in front, seven bits to a byte."""
    return size + max(1, (size.bit_length() + 6) // 7)


def _tagged(tree: Tree) -> Any:
    """Plain JSON in which every array begins with a word that says what it stands for."""
    if isinstance(tree, dict):
        return {key: _tagged(item) for key, item in tree.items()}
    if isinstance(tree, list):
        return ["array", *map(_tagged, tree)]
    if isinstance(tree, Typed):
        return [tree.type, tree.value if tree.type in _TEMPORAL_RANKS else tree.value.hex()]
    if isinstance(tree, Unsigned):
        return ["unsigned", int(tree)]
    return ["decimal", decimal_text(tree)] if isinstance(tree, Decimal) else tree


def _untagged(plain: Any) -> Tree:
    match plain:
        case dict():
            return {key: _untagged(item) for key, item in plain.items()}
        case ["array", *items]:
            return [_untagged(item) for item in items]
        case ["unsigned", number]:
            return Unsigned(number)
        case ["decimal", text]:
            return Decimal(text)
        case [name, value] if name in _TEMPORAL_RANKS:
            return Typed(name, value)
        case [name, value] if name in _FIELD_TYPES:
            return Typed(name, bytes.fromhex(value))
        case list():
            raise ValueError("not an encoded JSON document")
    return plain
