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

from ..catalog.catalog import Catalog
from ..errors import SqlError
from ..system.client import Client, Environment
from ..values import types
from ..values.types import SqlType, Value
from . import bulk
from .ast import control
from .ast.base import Statement
from .ast.queries import BulkValues, Insert, Values
from .parse.lexicon import unescape
from .parse.parser import parse
from .plans import PLANNED, Plan

_LITERAL = re.compile(
    r"(['0-9](?:(?<=')(?:[^'\\]++|\\.|'')*+'|(?<![\w.$@'].)(?<!')(?!(?<=0)[0-9])[0-9]{0,17}+(?:\.[0-9]{1,30}+)?+(?![\w.$])))",
    re.DOTALL,
)
_REUSED = (*PLANNED, control.Begin, control.End)
_SHORT_STRING = 255

MOST_SHAPES = 4096
MOST_TEXT = 4 << 20  # Characters in all the shapes together.
MOST_VARIANTS = 64  # Of one shape, or of one template's plans.


class Template:
    """A tree with its parameters' types, and its plans."""

    __slots__ = ("pins", "planned", "plans", "statement", "types")

    def __init__(self, statement: Statement, parameter_types: Sequence[SqlType] = ()) -> None:
        self.statement = statement
        self.types = parameter_types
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
            return Template(parse(sql, environment.sql_mode, give_way=client.tick).statement), ()
        if (head := bulk.HEAD.match(sql)) and (found := self._bulk_insert(client, sql, head[0])):
            return found
        parts: list[Value] = _LITERAL.split(sql)
        values = parts[1::2]
        for at, text in enumerate(values):
            if text[0] == "'":
                values[at] = unescape(text[1:-1]) if "\\" in text or "''" in text else text[1:-1]
                parts[2 * at + 1] = len(text) > _SHORT_STRING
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
        return self._parse(client, sql, key, values), values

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

    def _parse(self, client: Client, sql: str, key: Hashable, values: Sequence[Value]) -> Template:
        environment, found = client.environment, list(_LITERAL.finditer(sql))
        lifted = {match.span(): at for at, match in enumerate(found)}
        parsed = parse(sql, environment.sql_mode, lifted, give_way=client.tick)
        template = Template(parsed.statement, [_type_of(match[0], environment.collation) for match in found])
        if isinstance(parsed.statement, _REUSED):
            fixed = tuple(at for at in range(len(found)) if at not in parsed.used)
            self._add(key, fixed, len(sql), tuple(values[at] for at in fixed), template)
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
        width = self._widths.get(head)
        found = bulk.read_rows(client, sql, len(head), width) if width else None
        if found is None:
            known, width = width, bulk.first_width(sql, len(head))
            found = bulk.read_rows(client, sql, len(head), width) if width and width != known else None
            if found is None:
                return None
            _put(self._widths, head, width, MOST_SHAPES)
        rows, end = found
        key = (client.environment.syntax, head, sql[end:], BulkValues)
        if shape := self._shapes.get(key):
            return shape.templates[()], (rows,)
        if len(sql) - end > 1 and _LITERAL.search(sql, end) and len(rows) == 1:
            return None  # The usual way lifts the literals of ON DUPLICATE KEY UPDATE too.
        try:
            statement = parse(f"{head}(NULL){sql[end:]}", client.sql_mode).statement
        except SqlError:
            return None
        if (
            not isinstance(statement, Insert)
            or not isinstance(statement.source, Values)
            or len(statement.source.rows) > 1
        ):
            return None
        template = Template(replace(statement, source=BulkValues(0)))
        self._add(key, (), len(head) + len(sql) - end, (), template)
        return template, (rows,)


def _put(cache: dict[Value, Value], key: Hashable, value: object, most: int) -> None:
    cache[key] = value
    if len(cache) > most:
        del cache[next(iter(cache))]


def _type_of(text: str, collation: str) -> SqlType:
    """The type of every literal that has the same place in a shape's key."""
    if text[0] == "'":
        return types.varchar(_SHORT_STRING if len(text) <= _SHORT_STRING else 16383, collation, types.COERCIBLE)
    return types.decimal(len(text) - 1, len(text) - text.index(".") - 1) if "." in text else types.BIGINT
