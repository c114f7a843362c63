"""How a statement's queries nest, and what their parts did in a run. Kept only for the EXPLAINs that show it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from time import perf_counter

from ...values.types import Row
from ..ast import queries as syntax
from ..expressions.expr import Frame
from .binder import Binder
from .explain import Block, flattened
from .joins import Step
from .relations import BoundQuery, RowSource


@dataclass(eq=False, slots=True)
class Outline:
    """One query, or the whole of a write."""

    query: syntax.Query | None
    block: Block | None  # None for a set operation, VALUES, and parentheses.
    number: int  # Its id in EXPLAIN's table.
    nesting: int = 0
    depth: int = 0
    dependent: bool = False
    operands: list[Outline] = field(default_factory=list)
    others: list[Outline] = field(default_factory=list)  # Its subqueries, and the parts of recursive tables.


@dataclass(slots=True)
class Measure:
    """Totals over all the times that a source was read."""

    loops: int = 0
    rows: int = 0
    seconds: float = 0.0
    to_first_row: float = 0.0


class Outliner:
    """The binder tells it of each join and each query as it finishes them, so of the inner ones first."""

    def __init__(self, binder: Binder, measures: bool) -> None:
        self._binder = binder
        self.measures = measures
        self._loose: list[Outline] = []  # Those whose enclosing query is not finished.
        self._outlined: set[Block] = set()
        self._slots: dict[Outline | Step, int] = {}

    def add_join(self, steps: Sequence[Step]) -> None:
        for step in flattened(steps):
            step.rows = self._measured(step, step.rows)

    def add_query(self, query: syntax.Query, bound: BoundQuery) -> None:
        binder = self._binder
        outline = self._outline(query, isinstance(query.body, syntax.Select))
        outline.nesting, outline.depth, outline.dependent = binder.nesting, binder.depth, bool(bound.needs)
        self._adopt(outline, [inner for inner in self._loose if inner.nesting > binder.nesting])
        self._loose.append(outline)
        bound.outline, bound.rows = outline, self._measured(outline, bound.rows)

    def whole(self, is_query: bool) -> Outline:
        if is_query:
            return self._loose[-1]
        outline = Outline(None, self._binder.blocks[0], 1)
        self._adopt(outline, list(self._loose))
        return outline

    def measure(self, part: Outline | Step, frame: Frame) -> Measure | None:
        """None if it was never read."""
        found: Measure | None = frame[self._slots[part]]
        return found

    def _outline(self, query: syntax.Query, is_select: bool) -> Outline:
        blocks = self._binder.blocks
        if not is_select:
            return Outline(query, None, 0)
        block = next(block for block in reversed(blocks) if block not in self._outlined)
        self._outlined.add(block)
        return Outline(query, block, blocks.index(block) + 1)

    def _adopt(self, outline: Outline, inner: list[Outline]) -> None:
        del self._loose[len(self._loose) - len(inner) :]
        steps = flattened(outline.block.join.steps) if outline.block and outline.block.join else ()
        derived = [step.relation.outline for step in steps if step.relation]
        for each in inner:
            if each not in derived:
                is_operand = each.depth == outline.depth and not (outline.block and outline.block.join)
                (outline.operands if is_operand else outline.others).append(each)

    def _measured(self, part: Outline | Step, source: RowSource) -> RowSource:
        if not self.measures:
            return source
        slot = self._slots[part] = self._binder.new_slot()

        def rows(frame: Frame) -> Iterable[Row]:
            measure = frame[slot] = frame[slot] or Measure()
            measure.loops += 1
            start = perf_counter()
            found = source(frame)  # At once, since the caller looks at the path that it chose.
            return _timed(found, measure, perf_counter() - start)

        return rows


def _timed(rows: Iterable[Row], measure: Measure, opening: float) -> Iterator[Row]:
    source, is_first = iter(rows), True
    while True:
        start = perf_counter()
        row = next(source, None)
        seconds = perf_counter() - start + opening * is_first
        measure.seconds += seconds
        measure.to_first_row += seconds * is_first
        if row is None:
            return
        measure.rows += 1
        is_first = False
        yield row
