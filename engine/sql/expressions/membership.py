"""IN with a list. Items that are fixed go into a set, made once in each run."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ...values.context import Converter
from ...values.types import BOOLEAN, Kind, Value
from ..ast import expressions as ast
from .coerce import converted, once, unrounded
from .comparison import key_converters, same_width
from .expr import CLIENT, PARAMETERS, Evaluator, Expr, Frame

if TYPE_CHECKING:
    from .compiler import Compiler

_Row = list[Expr]


@dataclass(slots=True, eq=False)
class ParameterRun(Expr):
    """All of a list's parameters that have one type, so that a long list costs no more to compile than a short one."""

    indexes: list[int] = field(kw_only=True)


def compile_in_list(compiler: Compiler, node: ast.InList) -> Expr:
    if len(node.items) == 1:
        return compiler.compile(ast.Comparison("=", node.operand, node.items[0]))
    subject = compiler.operands(node.operand)
    items = compiler.list_items(node)
    for item in items:
        same_width(subject, item)
    nullable = any(each.nullable for row in (subject, *items) for each in row)
    groups = _alike(items)
    if len(subject) == 1:
        return Expr(BOOLEAN, _scalar_in(compiler, subject[0], [[row[0] for row in rows] for rows in groups]), nullable)
    return Expr(BOOLEAN, _row_in(compiler, subject, groups), nullable)


def _alike(items: list[_Row]) -> list[list[_Row]]:
    """Items grouped so that one conversion serves a whole group."""

    def traits(item: Expr) -> Any:
        of_type = item.type
        if of_type.kind in (Kind.INT, Kind.STRING, Kind.BINARY):  # Their lengths make no difference.
            return of_type.name, of_type.collation, of_type.coercibility, of_type.hex_literal, of_type.boolean
        return of_type

    known: dict[int, Any] = {}
    groups: dict[Any, list[_Row]] = {}
    for row in items:
        key = []
        for item in row:
            if id(item.type) not in known:
                known[id(item.type)] = traits(item)
            key.append((known[id(item.type)], item.fixed))
        groups.setdefault(tuple(key), []).append(row)
    return list(groups.values())


def _values_of(items: list[Expr]) -> Callable[[Frame], Iterable[Value]]:
    indexes = [at for item in items for at in (item.indexes if isinstance(item, ParameterRun) else (item.parameter,))]
    if None not in indexes:
        return lambda frame: map(frame[PARAMETERS].__getitem__, indexes)
    evaluators = [unrounded(item) for item in items]
    return lambda frame: [evaluate(frame) for evaluate in evaluators]


def _keys_of(items: list[Expr], converter: Converter | None) -> Callable[[Frame], Iterable[Value]]:
    values = _values_of(items)
    if converter is None:
        return values
    return lambda frame: [None if value is None else converter(value, frame[CLIENT]) for value in values(frame)]


def _key_set(compiler: Compiler, items: list[Expr], converter: Converter | None) -> Evaluator:
    keys = _keys_of(items, converter)

    def build(frame: Frame) -> set[Value]:
        return set(keys(frame))

    return once(compiler, build) if items[0].fixed else build


def _scalar_in(compiler: Compiler, subject: Expr, groups: list[list[Expr]]) -> Evaluator:
    searches = []
    for items in groups:
        to_key, item_key = key_converters(subject, items[0], " IN ")
        searches.append((to_key, _key_set(compiler, items, item_key)))
    read = unrounded(subject)

    def evaluate(frame: Frame) -> Value:
        if (value := read(frame)) is None:
            return None
        result: int | None = 0
        for to_key, key_set in searches:
            key = value if to_key is None else to_key(value, frame[CLIENT])
            keys = key_set(frame)
            if key is not None and key in keys:
                return 1
            if key is None or None in keys:
                result = None
        return result

    return evaluate


def _row_in(compiler: Compiler, subject: _Row, groups: list[list[_Row]]) -> Evaluator:
    searches = [_row_search(compiler, subject, rows) for rows in groups]

    def evaluate(frame: Frame) -> Value:
        results = [search(frame) for search in searches]
        return 1 if 1 in results else None if None in results else 0

    return evaluate


def _row_search(compiler: Compiler, subject: _Row, rows: list[_Row]) -> Evaluator:
    converters = [key_converters(part, item, " IN ") for part, item in zip(subject, rows[0], strict=True)]
    parts = [converted(unrounded(part), pair[0]) for part, pair in zip(subject, converters, strict=True)]
    columns = [_keys_of([row[at] for row in rows], pair[1]) for at, pair in enumerate(converters)]

    def build(frame: Frame) -> Any:
        keys = set(zip(*[column(frame) for column in columns], strict=True))
        return keys, [key for key in keys if None in key]

    candidates = once(compiler, build) if all(item.fixed for item in rows[0]) else build

    def search(frame: Frame) -> Value:
        key = tuple([part(frame) for part in parts])
        keys, partly_null = candidates(frame)
        if None not in key and key in keys:
            return 1
        others = keys if None in key else partly_null
        frame[CLIENT].tick(len(others))
        return None if any(_might_equal(key, other) for other in others) else 0

    return search


def _might_equal(left: tuple[Value, ...], right: tuple[Value, ...]) -> bool:
    return all(a is None or b is None or a == b for a, b in zip(left, right, strict=True))
