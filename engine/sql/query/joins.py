"""Joins: nested loops in the chosen order, with a hash table where a read takes no locks and has no index."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from ...system.client import Client
from ...values.types import EXPLICIT, Kind, Row, Value
from ..expressions.coerce import once
from ..expressions.comparison import comparison_keys
from ..expressions.expr import CLIENT, Evaluator, Expr, Frame
from .access import TableAccess, lock_mode, passing
from .conditions import Conjunct, all_of, comparison_constraint
from .join_order import join_order
from .paths import Ordering
from .relations import Attribute, Nest, Relation, RowSource
from .scope import Scope
from .streams import Layout, Record, gather

Positions = Iterable[object]  # Each item means that the frame holds the next combination of rows.

_ONCE = ((),)


@dataclass(eq=False, slots=True)
class Step:
    slot: int
    rows: RowSource
    relation: Relation | None = None
    access: TableAccess | None = None
    filters: Sequence[Conjunct] = ()
    hashed: bool = False  # Unless it locks.
    inner: Sequence[Step] = ()  # Of an outer join.


class Join:
    """The FROM and WHERE of one block."""

    def __init__(self, scope: Scope, nest: Nest, ordering: Ordering = (), limited: bool = False) -> None:
        self.scope = scope
        self._limited = limited
        self.path_slot = scope.new_slot()  # Holds the path that the first table was read by, if it is a table.
        _simplify(nest)
        _propagate_constants(nest)
        self._conjuncts = nest.conjuncts
        slots = nest.slots
        early = [c for c in nest.conjuncts if slots.isdisjoint(c.slots) and not (c.volatile and nest.members)]
        self.gate = all_of(early)
        rest = replace(nest, conjuncts=[conjunct for conjunct in nest.conjuncts if conjunct not in early])
        self.steps = self._steps(rest, slots, ordering, self.path_slot) if nest.members else []
        self.layout = Layout([relation.slot for relation in nest.relations()] or [scope.new_slot()])
        if scope.binder.outliner:
            scope.binder.outliner.add_join(self.steps)
        self.records = self._records()

    def _records(self) -> Callable[[Frame], Iterable[Record]]:
        gate, steps, save = self.gate, self.steps, self.layout.save
        rows: Callable[[Frame], Iterable[Record]]
        if not steps:
            rows = lambda frame: _ONCE  # noqa: E731
        elif len(steps) == 1:
            rows = steps[0].rows
        else:
            rows = lambda frame: (save(frame) for _ in _positions(frame, steps))  # noqa: E731
        return rows if gate is None else lambda frame: rows(frame) if gate(frame) else ()

    def _steps(self, nest: Nest, unknown: frozenset[int], ordering: Ordering, path_slot: int | None) -> list[Step]:
        steps, pending = list[Step](), list(nest.conjuncts)
        order = join_order(nest, unknown, ordering[0][0].relation if ordering else None)
        for member in order:
            later = unknown - member.slots
            due = [c for c in pending if member is order[-1] or (later.isdisjoint(c.slots) and not c.volatile)]
            pending = [conjunct for conjunct in pending if conjunct not in due] if len(due) < len(pending) else []
            if isinstance(member, Nest):
                steps.append(self._outer(member, unknown, due))
            elif steps or path_slot is None:
                steps.append(self._step(member, due, unknown, (), None))
            else:
                own = ordering if all(attribute.relation is member for attribute, _ in ordering) else ()
                steps.append(self._step(member, due, unknown, own, path_slot))
            unknown = later
        return steps

    def _outer(self, nest: Nest, unknown: frozenset[int], conjuncts: list[Conjunct]) -> Step:
        inner, test = self._steps(nest, unknown, (), None), all_of(conjuncts)
        blanks = [(relation.slot, (None,) * (len(relation.attributes) + 1)) for relation in nest.relations()]

        def rows(frame: Frame) -> Iterator[Row]:
            matched = False
            for _ in _positions(frame, inner):
                matched = True
                if test is None or test(frame):
                    yield ()
            if not matched:
                for slot, blank in blanks:
                    frame[slot] = blank
                if test is None or test(frame):
                    yield ()

        return Step(self.scope.new_slot(), rows, filters=conjuncts, inner=inner)

    def _step(
        self,
        relation: Relation,
        due: list[Conjunct],
        unknown: frozenset[int],
        ordering: Ordering,
        path_slot: int | None,
    ) -> Step:
        step = self._plain_step(relation, due, unknown, ordering, path_slot)
        access = step.access
        if relation.needs or (access and any(path.leading and path.leading[0].needs for path in access.candidates)):
            return step
        keys = [pair for conjunct in due if (pair := _hash_sides(conjunct, relation))]
        if not keys or (access and (access.unique or relation.written)):
            return step
        local = [conjunct for conjunct in due if conjunct.slots == relation.slots and not conjunct.volatile]
        source = self._plain_step(relation, local, unknown, (), None).rows
        hashed = _hashed(self.scope, relation.slot, source, keys, all_of(c for c in due if c not in local))
        nested, step.hashed = step.rows, True
        if access:
            step.rows = lambda frame: nested(frame) if lock_mode(frame[CLIENT], relation.reading) else hashed(frame)
        else:
            step.rows = hashed
        return step

    def _plain_step(
        self,
        relation: Relation,
        due: list[Conjunct],
        unknown: frozenset[int],
        ordering: Ordering,
        path_slot: int | None,
    ) -> Step:
        if relation.table:
            access = TableAccess(relation, due, unknown, ordering, self._limited and path_slot is not None, path_slot)
            return Step(relation.slot, access.rows, relation, access, due)
        source = relation.rows or self._virtual_rows(relation)
        slot, test = relation.slot, all_of(due)

        def rows(frame: Frame) -> Iterable[Row]:
            found = source(frame)
            if isinstance(found, list):
                frame[CLIENT].tick(len(found))
            return found if test is None else passing(frame, slot, found, test)

        return Step(slot, rows, relation, filters=due)

    def _virtual_rows(self, relation: Relation) -> RowSource:
        virtual = relation.virtual
        assert virtual
        fixed = {
            column.name.lower(): read for column, read in self._fixed_columns().items() if column.relation is relation
        }

        def rows(frame: Frame) -> list[Row]:
            equal = {name: value for name, read in fixed.items() if (value := read(frame)) is not None}
            return list(virtual.rows(frame[CLIENT], equal))

        return once(self.scope, rows)

    def _fixed_columns(self) -> dict[Attribute, Evaluator]:
        """The columns that the conditions hold to one value, directly or through another column."""
        pairs = [
            (column, twin, other)
            for conjunct in self._conjuncts
            if conjunct.sides
            for column, twin, other in zip(conjunct.columns, conjunct.columns[::-1], conjunct.sides[::-1], strict=True)
            if column and other.type.kind is column.type.kind and other.type.coercibility != EXPLICIT
        ]
        fixed = {column: other.evaluate for column, _, other in pairs if other.fixed}
        through = {c: fixed[twin] for c, twin, _ in pairs if twin in fixed and twin.type.collation == c.type.collation}
        return through | fixed


def _positions(frame: Frame, steps: Sequence[Step]) -> Positions:
    """The first table chooses its path at once, so the caller can see whether it gives the order."""
    first = steps[0]
    positions = _each(frame, first.slot, first.rows(frame))
    for step in steps[1:]:
        positions = _extended(frame, positions, step.slot, step.rows)
    return positions


def _each(frame: Frame, slot: int, rows: Iterable[Row]) -> Iterator[None]:
    for frame[slot] in rows:
        yield


def _extended(frame: Frame, positions: Positions, slot: int, rows: RowSource) -> Iterator[None]:
    tick = frame[CLIENT].tick
    for _ in positions:
        tick()
        found = rows(frame)
        for frame[slot] in found:
            yield


def _hash_sides(conjunct: Conjunct, relation: Relation) -> tuple[Evaluator, Evaluator] | None:
    """For an equality between this relation and earlier rows: the key of each side."""
    if conjunct.sides is None or conjunct.volatile or conjunct.has_subquery:
        return None
    for own, other in (conjunct.sides, conjunct.sides[::-1]):
        if own.slots == relation.slots and other.slots and relation.slot not in other.slots:
            return comparison_keys(own, other, "=")
    return None


def _hashed(
    scope: Scope, slot: int, source: RowSource, keys: list[tuple[Evaluator, Evaluator]], test: Evaluator | None
) -> RowSource:
    own, other = (_combined([pair[side] for pair in keys]) for side in (0, 1))

    def build(frame: Frame) -> dict[Value, list[Row]]:
        client: Client = frame[CLIENT]
        table: dict[Value, list[Row]] = {}
        for row in gather(client, source(frame)):
            frame[slot] = row
            table.setdefault(own(frame), []).append(row)
        table.pop(None, None)
        return table

    built = once(scope, build)

    def rows(frame: Frame) -> Iterable[Row]:
        found: list[Row] = built(frame).get(other(frame), [])
        frame[CLIENT].tick(len(found))
        return found if test is None else passing(frame, slot, found, test)

    return rows


def _combined(readers: list[Evaluator]) -> Evaluator:
    if len(readers) == 1:
        return readers[0]
    return lambda frame: None if None in (key := tuple([read(frame) for read in readers])) else key


def _simplify(nest: Nest) -> None:
    """An outer join is an inner one if a condition throws its NULL rows away."""
    while True:
        strict = {relation.slot for conjunct in nest.conjuncts for relation in conjunct.strict_on}
        inner = next((m for m in nest.members if isinstance(m, Nest) and not strict.isdisjoint(m.slots)), None)
        if inner is None:
            break
        at = nest.members.index(inner)
        nest.members[at : at + 1] = inner.members
        nest.conjuncts += inner.conjuncts
    for member in nest.members:
        if isinstance(member, Nest):
            _simplify(member)


def _propagate_constants(nest: Nest) -> None:
    """From `a = b AND a = 1` it follows that `b = 1`, which may make b's table the one to start from."""
    if len(nest.members) < 2:
        return
    constants: dict[object, Expr] = {
        constraint.attribute: constraint.other
        for conjunct in nest.conjuncts
        for constraint in conjunct.constraints
        if constraint.other and constraint.other.fixed and constraint.exact and not conjunct.has_subquery
    }
    for conjunct in list(nest.conjuncts):
        for known, column in (conjunct.columns, conjunct.columns[::-1]):
            if known is None or column is None or known not in constants or column in constants:
                continue
            if known.type.kind is column.type.kind is Kind.INT and column.relation in nest.members:
                nest.conjuncts.append(_equality(conjunct, column, constants[known]))


def _equality(origin: Conjunct, column: Attribute, value: Expr) -> Conjunct:
    own, other = comparison_keys(column.expr(), value, "=")
    constraint = comparison_constraint(column, "=", value)
    assert constraint
    test: Evaluator = lambda frame: (key := own(frame)) is not None and key == other(frame)  # noqa: E731
    return Conjunct(origin.node, test, column.relation.slots, False, False, (column,), [constraint])
