"""LIKE.

A pattern is a list of runs with `%` between them. The first run must open the text and the last must close it.
Each other run is taken at the earliest place it fits, which is never wrong, so nothing backtracks.
Text and pattern are first folded, a character for a character, so the collation plays no further part.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING, AnyStr, NamedTuple

from ...errors import SqlError, unsupported
from ...values.collations import collation
from ...values.types import BOOLEAN, Value
from ..ast import expressions as ast
from ..expressions.coerce import as_text, once
from ..expressions.expr import CLIENT, Evaluator, Expr, Frame
from .strings_domain import SURELY_SMALL, Client, Domain, Text

if TYPE_CHECKING:
    from ..expressions.compiler import Compiler

Matcher = Callable[[Text, Client], bool]  # The client, if there is one, hears of long searches.

MAX_WILDCARDS = 100_000  # Reading a pattern cannot give way to other clients.


class _Run(NamedTuple):
    """A stretch of a pattern without `%`: its plain pieces, longest first, and where each begins."""

    width: int
    pieces: list[tuple[str, int]]

    def fits(self, text: str, at: int) -> bool:
        return all(text.startswith(piece, at + offset) for piece, offset in self.pieces)

    def find(self, text: str, start: int, end: int, client: Client) -> int:
        last = end - self.width
        if start > last:
            return -1
        if not self.pieces:
            return start
        anchor, offset = self.pieces[0]
        while (found := text.find(anchor, start + offset, last + offset + len(anchor))) >= 0:
            if self.fits(text, found - offset):
                return found - offset
            start = found - offset + 1
            if client is not None:
                client.tick(len(self.pieces) + self.width // 1024)
        return -1


def _split(pattern: str, escape: str) -> list[list[str]]:
    """The runs between `%`, each as its plain pieces between `_`."""
    if len(pattern) > MAX_WILDCARDS and sum(map(pattern.count, "%_" + escape)) > MAX_WILDCARDS:
        raise unsupported(f"LIKE patterns with more than {MAX_WILDCARDS} wildcards and escapes")
    if not escape or escape not in pattern:
        return [run.split("_") for run in pattern.split("%")]
    runs: list[list[list[str]]] = [[[]]]
    mark = re.escape(escape)
    for escaped, token in re.findall(f"(?s){mark}(.)|([^%_{mark}]+|.)", pattern):
        if token == "%":
            runs.append([[]])
        elif token == "_":
            runs[-1].append([])
        else:
            runs[-1][-1].append(escaped or token)
    return [["".join(piece) for piece in run] for run in runs]


def _run_of(pieces: list[str]) -> _Run:
    placed, offset = [], 0
    for piece in pieces:
        if piece:
            placed.append((piece, offset))
        offset += len(piece) + 1
    return _Run(offset - 1, sorted(placed, key=lambda each: -len(each[0])))


def _one_to_one(data: bytes) -> str:
    return data.decode("latin-1")


def _matcher(pattern: Text, collation_name: str, escape: str) -> Matcher:
    fold: Callable[[Text], str]
    if collation_name == "binary":
        fold, runs = _one_to_one, _split(_one_to_one(pattern), escape)
    else:
        fold = collation(collation_name).fold
        runs = [[fold(piece) for piece in run] for run in _split(pattern, escape)]
    match runs:
        case [[whole]]:
            return lambda text, client: fold(text) == whole
        case [[start], [""]]:
            return lambda text, client: fold(text[: len(start)]) == start
        case [[""], [end]]:
            return lambda text, client: fold(text[-len(end) :]) == end
        case [[""], [middle], [""]]:
            return lambda text, client: middle in fold(text)
        case [only]:
            run = _run_of(only)
            return lambda text, client: len(text) == run.width and run.fits(fold(text), 0)
    return _general_matcher(runs, fold)


def _general_matcher(runs: list[list[str]], fold: Callable[[Text], str]) -> Matcher:
    first, last = _run_of(runs[0]), _run_of(runs[-1])
    inner = [_run_of(run) for run in runs[1:-1] if run != [""]]

    def matches(value: Text, client: Client) -> bool:
        text = fold(value)
        start, end = first.width, len(text) - last.width
        if start > end or not first.fits(text, 0) or not last.fits(text, end):
            return False
        for run in inner:
            if (start := run.find(text, start, end, client)) < 0:
                return False
            start += run.width
        return True

    return matches


_remembered_matcher = lru_cache(256)(_matcher)


def _matcher_for(pattern: Text, collation_name: str, escape: str) -> Matcher:
    return (_remembered_matcher if len(pattern) <= SURELY_SMALL else _matcher)(pattern, collation_name, escape)


def like_matcher(pattern: str, collation_name: str, escape: str = "\\") -> Callable[[str], bool]:
    """A test of names against a pattern, as SHOW ... LIKE needs."""
    matches = _matcher_for(pattern, collation_name, escape)
    return lambda text: matches(text, None)


def like_prefix(pattern: AnyStr, escape: str = "\\") -> AnyStr:
    """What every match begins with: the pattern up to its first wildcard."""
    if isinstance(pattern, bytes):
        return _split(_one_to_one(pattern), escape)[0][0].encode("latin-1")
    return _split(pattern, escape)[0][0]


def compile_escape(compiler: Compiler, node: ast.Like) -> Evaluator:
    """The escape character, or an empty string if there is none."""
    usual = "" if "NO_BACKSLASH_ESCAPES" in compiler.environment.sql_mode else "\\"
    if node.escape is None:
        return lambda frame: usual
    given = compiler.compile(node.escape)
    if not given.fixed:
        raise _bad_escape()
    read = as_text(given)

    def escape(frame: Frame) -> Value:
        character = read(frame)
        if character is None:
            return usual
        if len(character) > 1 or not (character or usual):
            raise _bad_escape()
        return character

    return escape


def _bad_escape() -> SqlError:
    return SqlError(1210, "Incorrect arguments to ESCAPE")


def compile_like(compiler: Compiler, node: ast.Like) -> Expr:
    operand, pattern = compiler.compile(node.operand), compiler.compile(node.pattern)
    domain = Domain((operand, pattern), "like", compiler.environment.collation)
    read_text, read_pattern, read_escape = domain.read(operand), domain.read(pattern), compile_escape(compiler, node)
    name = domain.collation.name

    def build(frame: Frame) -> Matcher | None:
        escape = read_escape(frame)
        return None if (value := read_pattern(frame)) is None else _matcher_for(value, name, escape)

    matcher = once(compiler, build) if pattern.fixed else build

    def evaluate(frame: Frame) -> Value:
        if (text := read_text(frame)) is None or (matches := matcher(frame)) is None:
            return None
        return 1 if matches(text, frame[CLIENT]) else 0

    return Expr(BOOLEAN, evaluate, operand.nullable or pattern.nullable)
