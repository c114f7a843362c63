"""The shape cache: statements that differ only in their literals are parsed once, and bound once.

A regular expression lifts out whatever looks like a literal. It may be wrong, as inside a comment, and it cannot know
which literals are syntax. The parser says which it took as parameters; the others must recur letter for letter.
In the same way, a plan says which values it relied on, and serves only runs that have those.
"""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cache

from ..catalog.catalog import Catalog
from ..errors import SqlError
from ..system.client import Client, Environment
from ..values import types
from ..values.types import SqlType, Value
from . import bulk
from .ast import control
from .ast.base import Statement
from .ast.queries import BulkValues, Insert, Values
from .binary_literals import INTRODUCED, PLAIN_BYTES, bytes_of
from .parse.lexicon import unescape
from .parse.parser import parse
from .plans import PLANNED, Plan

_STRING = r"(?<=')(?<!\\')(?:[^'\\]++|\\.|'')*+'"  # Both go on from their first character, which scans faster.
_NUMBER = r"(?<![\w.$@'].)(?<!')(?!(?<=0)[0-9])[0-9]{0,17}+(?>\.[0-9]{1,30}+|)(?![\w.$])"
_STRING_OR_NUMBER = f"['0-9](?:{_STRING}|{_NUMBER})"
_LITERAL = re.compile(f"({_STRING_OR_NUMBER})", re.DOTALL)
_REUSED = (*PLANNED, control.Begin, control.End)
_SHORT_STRING = 255
_SHORT_BYTES = 32  # Up to here the length is part of the shape, since it decides what number they are.
_LONGEST_HEAD = 4096
_NO_WORDS: tuple[tuple[tuple[int, str], ...], frozenset[int]] = ((), frozenset())

MOST_SHAPES = 4096
MOST_TEXT = 4 << 20  # Characters in all the shapes together.
MOST_LIFTED = 2 << 20  # Characters. Scanning a longer statement in one go would hold up other clients.
MOST_VARIANTS = 64  # Of one shape, or of one template's plans.


class Template:
    """A tree with its parameters' types, and its plans."""

    __slots__ = ("pins", "planned", "plans", "statement", "types", "warnings")

    def __init__(
        self, statement: Statement, parameter_types: Sequence[SqlType] = (), warnings: Sequence[tuple[int, str]] = ()
    ) -> None:
        self.statement = statement
        self.types = parameter_types
        self.warnings = warnings  # The parser's, which each run gives.
        self.planned = isinstance(statement, PLANNED)
        self.pins: tuple[int, ...] = ()
        self.plans: dict[Hashable, Plan] = {}

    def key(self, environment: Environment, values: Sequence[Value]) -> Hashable:
        return (environment, *[values[index] for index in self.pins]) if self.pins else environment


class _Shape:
    __slots__ = ("fixed", "size", "templates")

    def __init__(self, fixed: tuple[int, ...], size: int) -> None:
        self.fixed = fixed  # The lifted literals that are no parameters.
        self.size = size
        self.templates: dict[Hashable, Template] = {}


class ShapeCache:
    def __init__(self, catalog: Catalog) -> None:
        self._shapes: dict[Hashable, _Shape] = {}
        self._size = 0
        self._widths: dict[str, int] = {}  # Of the rows that last followed each INSERT's head.
        self._planned: dict[Template, None] = {}
        catalog.listeners.append(lambda changes: self._drop_plans())

    def find(self, client: Client, sql: str) -> tuple[Template, Sequence[Value]]:
        environment = client.environment
        if not environment.usual_strings:
            return _unshared(client, sql)
        if (head := bulk.HEAD.match(sql)) and (found := self._bulk_insert(client, sql, head[0])):
            return found
        if len(sql) > MOST_LIFTED:
            return _unshared(client, sql)
        has_bytes = "_binary" in sql or "x'" in sql or "X'" in sql or "0x" in sql
        pattern = _literal_or_bytes() if has_bytes else _LITERAL
        parts: list[Value] = pattern.split(sql)
        values = parts[1::2]
        for at, text in enumerate(values):
            if text[0] == "'":
                values[at] = unescape(text[1:-1]) if "\\" in text or "''" in text else text[1:-1]
                parts[2 * at + 1] = len(text) > _SHORT_STRING
            elif has_bytes and not text.replace(".", "").isdigit():
                values[at] = bytes_of(text, environment.collation)
                parts[2 * at + 1] = _bytes_type(text, values[at])
            elif "." in text:
                values[at] = Decimal(text)
                parts[2 * at + 1] = (len(text), text.index("."))
            else:
                values[at] = int(text)
                parts[2 * at + 1] = None
        key = (environment.syntax, *parts)
        if shape := self._shapes.get(key):
            variant = tuple([values[at] for at in shape.fixed]) if shape.fixed else ()
            if template := shape.templates.get(variant):
                return template, values
        return self._parse(client, sql, key, values, pattern), values

    def keep(self, template: Template, environment: Environment, values: Sequence[Value], plan: Plan) -> None:
        if not plan.pins.issubset(template.pins):
            template.pins = tuple(sorted(plan.pins.union(template.pins)))
            template.plans.clear()
        _put(template.plans, template.key(environment, values), plan, MOST_VARIANTS)
        self._planned[template] = None
        if len(self._planned) > MOST_SHAPES:
            self._forget(next(iter(self._planned)))

    def _forget(self, template: Template) -> None:
        self._planned.pop(template, None)
        template.plans.clear()

    def _drop_plans(self) -> None:
        """They are outdated, and would keep dropped tables in memory."""
        for template in self._planned:
            template.plans.clear()
        self._planned.clear()

    def _parse(
        self, client: Client, sql: str, key: tuple[Value, ...], values: Sequence[Value], pattern: re.Pattern[str]
    ) -> Template:
        environment, spans = client.environment, [match.span() for match in pattern.finditer(sql)]
        parsed = parse(sql, environment.sql_mode, {span: at for at, span in enumerate(spans)}, give_way=client.tick)
        marks = key[2::2]
        types_by_mark = {mark: _type_of(mark, environment.collation) for mark in set(marks)}
        template = Template(parsed.statement, [types_by_mark[mark] for mark in marks], parsed.warnings)
        if isinstance(parsed.statement, _REUSED):
            fixed = tuple(at for at in range(len(spans)) if at not in parsed.used)
            variant = tuple(values[at] for at in fixed)
            if not any(isinstance(value, bytes) for value in variant):  # x'41' and 0x41 name a column differently.
                self._add(key, fixed, len(sql), variant, template)
        return template

    def _add(self, key: Hashable, fixed: tuple[int, ...], size: int, variant: Hashable, template: Template) -> None:
        shape = self._shapes.setdefault(key, _Shape(fixed, 0))
        if shape.fixed == fixed:
            _put(shape.templates, variant, template, MOST_VARIANTS)
            self._size += size * len(shape.templates) - shape.size
            shape.size = size * len(shape.templates)
        while self._size > MOST_TEXT or len(self._shapes) > MOST_SHAPES:
            oldest = self._shapes.pop(next(iter(self._shapes)))
            self._size -= oldest.size
            for dropped in oldest.templates.values():
                self._forget(dropped)

    def _bulk_insert(self, client: Client, sql: str, head: str) -> tuple[Template, Sequence[Value]] | None:
        found = self._bulk_rows(client, sql, head)
        if found is None:
            return None
        rows, tail = found.rows, sql[found.end :]
        words, defaulted = found.words() if found.mixed else _NO_WORDS
        key = (client.environment.syntax, head, tail, BulkValues, found.mixed, words, defaulted)
        if shape := self._shapes.get(key):
            return shape.templates[()], (rows,)
        if len(rows) == 1 and _LITERAL.search(tail):
            return None  # The usual way lifts the literals of ON DUPLICATE KEY UPDATE too.
        text = f"{head}({', '.join(['NULL', *(word for _, word in words)])}){tail}"
        try:
            statement, _, _, warnings = parse(text, client.sql_mode, give_way=client.tick)
        except SqlError:
            if client.waiter.interruption:
                raise
            return None
        if (
            not isinstance(statement, Insert)
            or not isinstance(statement.source, Values)
            or len(statement.source.rows) > 1
        ):
            return None
        trees = tuple((*word, tree) for word, tree in zip(words, statement.source.rows[0][1:], strict=True))
        template = Template(replace(statement, source=BulkValues(0, trees, found.mixed, defaulted)), (), warnings)
        self._add(key, (), len(text), (), template)
        return template, (rows,)

    def _bulk_rows(self, client: Client, sql: str, head: str) -> bulk.BulkRows | None:
        known, found = self._widths.get(head), bulk.BulkRows(client)
        if known and found.read(sql, len(head), known):
            return found
        width = bulk.first_width(sql, len(head))
        if not width or width == known or not found.read(sql, len(head), width):
            return None
        if len(head) < _LONGEST_HEAD:
            _put(self._widths, head, width, MOST_SHAPES)
        return found


def _put(cache: dict[Value, Value], key: Hashable, value: object, most: int) -> None:
    cache[key] = value
    if len(cache) > most:
        del cache[next(iter(cache))]


def _unshared(client: Client, sql: str) -> tuple[Template, Sequence[Value]]:
    parsed = parse(sql, client.sql_mode, give_way=client.tick)
    return Template(parsed.statement, (), parsed.warnings), ()


@cache
def _literal_or_bytes() -> re.Pattern[str]:
    """Slower than the usual pattern, so it is only for a text that seems to need it."""
    return re.compile(rf"((?<![\w.$@])(?:{PLAIN_BYTES}|{INTRODUCED})(?![\w.$])|{_STRING_OR_NUMBER})", re.DOTALL)


def _bytes_type(text: str, value: bytes) -> SqlType:
    length = len(value) if len(value) <= _SHORT_BYTES else _SHORT_STRING if len(value) <= _SHORT_STRING else 65535
    return SqlType("varbinary", length, coercibility=types.COERCIBLE, hex_literal=text[0] != "_")


def _type_of(mark: Value, collation: str) -> SqlType:
    """The type of every literal that leaves this mark in a shape's key."""
    if mark is None:
        return types.BIGINT
    if isinstance(mark, bool):
        return types.varchar(16383 if mark else _SHORT_STRING, collation, types.COERCIBLE)
    return mark if isinstance(mark, SqlType) else types.decimal(mark[0] - 1, mark[0] - mark[1] - 1)
