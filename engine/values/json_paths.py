"""JSON paths: their grammar, and what they find in a tree."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum
from typing import NoReturn

from ..errors import SqlError
from .json_parse import InvalidJsonError, parse_tree
from .json_tree import Tree, byte_length, print_tree, too_deep
from .text_cache import cached_by_text

MAX_LEGS = 1000  # Ten times as deep as a document can be. Each leg may visit all of it.
MISSING = object()  # What a path finds where there is nothing. None is JSON's null.

Location = tuple[str | int, ...]  # The keys and indexes that lead from the root to a value.


class Wildcard(Enum):
    MEMBERS = ".*"
    CELLS = "[*]"
    DESCENDANTS = "**"


# A member's name, an index, a range of indexes with both ends included, or a wildcard. `last` is -1.
Leg = str | int | tuple[int, int] | Wildcard

_SPACE = re.compile(r"\s*", re.ASCII)
_DIGITS = re.compile(r"\d{1,10}(?!\d)", re.ASCII)
_QUOTED = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_BARE = re.compile(r"[^\s.\[*]*", re.ASCII)
_TO = re.compile(r"\s+to\s", re.ASCII)


@dataclass(frozen=True, slots=True)
class Path:
    legs: tuple[Leg, ...]
    many: bool = False  # It has a wildcard or a range.


@cached_by_text
def parse_path(text: str) -> Path:
    legs = _Parser(text).path()
    return Path(legs, not all(isinstance(leg, str | int) for leg in legs))


def parse_single_path(text: str) -> Path:
    if (path := parse_path(text)).many:
        raise SqlError(
            3149, "In this situation, path expressions may not contain the * and ** tokens or an array range."
        )
    return path


def print_location(location: Location) -> str:
    return "$" + "".join(
        f"[{step}]" if isinstance(step, int) else f".{step if _is_identifier(step) else print_tree(step)}"
        for step in location
    )


def find_one(tree: Tree, legs: tuple[Leg, ...]) -> Tree:
    """The value at a path without wildcards, or MISSING. Any value serves as an array that holds just itself."""
    for leg in legs:
        if isinstance(leg, str):
            if not isinstance(tree, dict) or leg not in tree:
                return MISSING
            tree = tree[leg]
        elif isinstance(tree, list):
            if not isinstance(leg, int) or not -len(tree) <= leg < len(tree):
                return MISSING
            tree = tree[leg]
        elif leg not in (0, -1):
            return MISSING
    return tree


def find_all(tree: Tree, path: Path) -> list[Tree]:
    if path.many:
        return list(locate(tree, path.legs).values())
    return [] if (found := find_one(tree, path.legs)) is MISSING else [found]


def locate(tree: Tree, legs: tuple[Leg, ...]) -> dict[Location, Tree]:
    """Each value that the legs lead to, once, by where it is."""
    found: dict[Location, Tree] = {(): tree}
    for leg in legs:
        found = {place: value for start, item in found.items() for place, value in _follow(start, item, leg)}
    return found


def descend(start: Location, tree: Tree) -> Iterator[tuple[Location, Tree]]:
    """A value and all within it, in the order in which they print."""
    yield start, tree
    if isinstance(tree, dict | list):
        for step, item in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from descend((*start, step), item)


def _follow(start: Location, tree: Tree, leg: Leg) -> Iterator[tuple[Location, Tree]]:
    if leg is Wildcard.DESCENDANTS:
        yield from descend(start, tree)
    elif isinstance(leg, str) or leg is Wildcard.MEMBERS:
        if isinstance(tree, dict):
            keys = [leg] if isinstance(leg, str) else tree
            yield from (((*start, key), tree[key]) for key in keys if key in tree)
    elif isinstance(tree, list):
        yield from (((*start, index), tree[index]) for index in _indexes(leg, len(tree)))
    elif leg is not Wildcard.CELLS and _indexes(leg, 1):
        yield start, tree


def _indexes(leg: int | tuple[int, int] | Wildcard, length: int) -> range:
    if isinstance(leg, Wildcard):
        return range(length)
    first, last = (index + length if index < 0 else index for index in ((leg, leg) if isinstance(leg, int) else leg))
    return range(max(first, 0), min(last + 1, length))


def _is_identifier(name: str) -> bool:
    return name.replace("$", "_").isidentifier()


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.at = 0

    def path(self) -> tuple[Leg, ...]:
        self._expect("$")
        legs: list[Leg] = []
        while self._skip_space() < len(self.text):
            if len(legs) == MAX_LEGS:
                raise too_deep()
            legs.append(self._leg())
        if legs and legs[-1] is Wildcard.DESCENDANTS:
            self._fail()
        return tuple(legs)

    def _fail(self) -> NoReturn:
        position = byte_length(self.text[: self.at])
        raise SqlError(3143, f"Invalid JSON path expression. The error is around character position {position}.")

    def _match(self, pattern: re.Pattern[str]) -> str:
        match = pattern.match(self.text, self.at)
        self.at = match.end() if match else self.at
        return match[0] if match else ""

    def _skip_space(self) -> int:
        self._match(_SPACE)
        return self.at

    def _accept(self, token: str) -> bool:
        found = self.text.startswith(token, self._skip_space())
        self.at += len(token) * found
        return found

    def _expect(self, character: str) -> None:
        if not self._accept(character):
            self.at += 1
            self._fail()

    def _leg(self) -> Leg:
        if self._accept("."):
            return Wildcard.MEMBERS if self._accept("*") else self._member()
        if self._accept("["):
            leg = Wildcard.CELLS if self._accept("*") else self._cells()
            self._expect("]")
            return leg
        if not self._accept("*"):
            self._fail()
        self._expect("*")
        if self.text.startswith("*", self.at):
            self._fail()
        return Wildcard.DESCENDANTS

    def _member(self) -> str:
        quoted = self._match(_QUOTED)
        try:
            name: str = parse_tree(quoted or f'"{self._match(_BARE)}"')
        except InvalidJsonError:
            self._fail()
        if not quoted and not _is_identifier(name):
            self._fail()
        return name

    def _cells(self) -> int | tuple[int, int]:
        first = self._index()
        if not self._match(_TO):
            return first
        last = self._index()
        if (first < 0) == (last < 0) and first > last:
            self._fail()
        return first, last

    def _index(self) -> int:
        if not self._accept("last"):
            return self._number()
        end = self.at
        if self._accept("-"):
            return -1 - self._number()
        self.at = end
        return -1

    def _number(self) -> int:
        self._skip_space()
        match = _DIGITS.match(self.text, self.at)
        if match is None or int(match[0]) >= 2**32:
            self._fail()
        self.at = match.end()
        return int(match[0])
