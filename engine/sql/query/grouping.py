"""The stages that see many rows at once: grouping, and window functions."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, groupby, islice
from typing import TYPE_CHECKING, Any

from ...storage.keys import NULL
from ...values.types import Value
from ..ast import expressions as ast
from ..expressions.expr import CLIENT, Expr, Frame
from .access import TableAccess
from .joins import Join
from .names import attribute_of
from .relations import Nest, Relation
from .scope import Scope
from .streams import Layout, Record, Records, all_values, batches, gather, size_of

if TYPE_CHECKING:
    from ..aggregates import Aggregation

Group = tuple[Record, list[list[Value]]]  # Its first record, and each aggregate's items.


class Grouping:
    """Gives a record for each group: that of its first row, with the group's summary added."""

    def __init__(self, scope: Scope, nest: Nest, join: Join, keys: Sequence[Expr]) -> None:
        source = self._source = join.layout
        self.layout = Layout([*source.slots, scope.summary_slot])
        self._input = (not keys and _from_index_ends(scope, nest, join)) or join.records
        self._keys = [source.keys(key) for key in keys]
        self._aggregations: list[Aggregation] = [aggregation for _, aggregation in scope.aggregates]
        self._collectors = [source.values(aggregation.collect) for aggregation in self._aggregations]
        self._rollup = scope.rollup
        self._sorted = scope.rollup or _follows_an_index(scope, join)
        widths = {relation.slot: len(relation.attributes) + 1 for relation in nest.relations()}
        blanks = tuple((None,) * widths.get(slot, 0) for slot in source.slots)
        self._blank = blanks if source.only is None else blanks[0]

    def records(self, frame: Frame) -> Iterator[Record]:
        depth = len(self._keys)
        if not depth:
            yield self._summarized(frame, self._whole(frame), 0)
            return
        groups = self._groups(frame)
        if not self._sorted:
            yield from (self._summarized(frame, group, depth) for group in groups.values())
            return
        keyed = [(key if depth > 1 else (key,), group) for key, group in groups.items()]
        keyed.sort(key=lambda pair: [NULL if part is None else part for part in pair[0]])
        if self._rollup and keyed:
            yield from self._rolled_up(frame, keyed, 0)
        else:
            yield from (self._summarized(frame, group, depth) for _, group in keyed)

    def _whole(self, frame: Frame) -> Group:
        first, items = self._blank, [list[Value]() for _ in self._collectors]
        for number, batch in enumerate(batches(self._input(frame))):
            if not number:
                first = batch[0]
            for collect, kept in zip(self._collectors, items, strict=True):
                values = collect(frame, batch)
                kept += [value for value in values if value is not None] if None in values else values
                frame[CLIENT].hold(size_of(values[-1]) * len(values) // 2)
        return first, items

    def _groups(self, frame: Frame) -> dict[Any, Group]:
        groups: dict[Any, Group] = {}
        count = len(self._collectors)
        for batch in batches(self._input(frame)):
            before = len(groups)
            parts = [read(frame, batch) for read in self._keys]
            keys = parts[0] if len(parts) == 1 else list(zip(*parts, strict=True))
            for key, record in zip(keys, batch, strict=True):
                if key not in groups:
                    groups[key] = record, [[] for _ in range(count)]
            members = [groups[key][1] for key in keys] if count else []
            for at, collect in enumerate(self._collectors):
                values = collect(frame, batch)
                frame[CLIENT].hold(size_of(values[-1]) * len(values) // 2)
                for items, value in zip(members, values, strict=True):
                    if value is not None:
                        items[at].append(value)
            frame[CLIENT].hold((size_of(keys[-1]) + 200 + 64 * count) * (len(groups) - before))
        return groups

    def _rolled_up(self, frame: Frame, keyed: list[tuple[Any, Group]], level: int) -> Iterator[Record]:
        if level < len(self._keys):
            for _, members in groupby(keyed, key=lambda pair: pair[0][level]):
                yield from self._rolled_up(frame, list(members), level + 1)
        items = [list(chain(*lists)) for lists in zip(*(group[1] for _, group in keyed), strict=True)]
        yield self._summarized(frame, (keyed[-1][1][0], items), level)

    def _summarized(self, frame: Frame, group: Group, level: int) -> Record:
        client = frame[CLIENT]
        client.tick()
        record, items = group
        summary = (*[each.finish(own, client) for each, own in zip(self._aggregations, items, strict=True)], level)
        return (*record, summary) if self._source.only is None else (record, summary)


def _follows_an_index(scope: Scope, join: Join) -> bool:
    """MySQL would read such groups from the index, so they come out in its order."""
    relation = join.steps[0].relation if join.steps else None
    columns = [attribute.base for attribute in scope.grouped_attributes if attribute]
    if not relation or not relation.table or len(columns) < len(scope.group_nodes):
        return False
    positions = [column.position if column.relation is relation else -1 for column in columns]
    return any(
        [part.column for part in index.parts[: len(positions)]] == positions for index in relation.table.store.indexes
    )


def _from_index_ends(scope: Scope, nest: Nest, join: Join) -> Records | None:
    """MIN and MAX of an indexed column need only the record at that end, and lock only that."""
    relation = nest.members[0] if len(nest.members) == 1 else None
    if not isinstance(relation, Relation) or relation.table is None or join.gate:
        return None
    ends = [_index_end(scope, relation, nest, node) for node, _ in scope.aggregates]
    found = [end for end in ends if end]
    if not found or len(found) < len(ends):
        return None
    return lambda frame: chain.from_iterable(end(frame) for end in found)


def _index_end(scope: Scope, relation: Relation, nest: Nest, node: ast.Aggregate) -> Records | None:
    attribute = attribute_of(scope, node.arguments[0]) if node.name in ("min", "max") else None
    if attribute is None or attribute.base.relation is not relation or attribute.type.members:
        return None
    position = attribute.base.position
    access = TableAccess(relation, nest.conjuncts, relation.slots, [(attribute.base, node.name == "max")], limited=True)
    if not all(path.direction for path in access.paths) or any(not c.constraints for c in nest.conjuncts):
        return None
    return lambda frame: islice((row for row in access.rows(frame) if row[position] is not None), 1)


def with_windows(scope: Scope, source: Layout, records: Records) -> tuple[Layout, Records]:
    """Adds the window functions' values to each record. They come out in the last window's order."""
    functions = list(scope.windows)
    collectors = [source.values(function.collect) for function in functions]
    extend: Callable[[Record, object], Record] = (
        (lambda record, values: (*record, values)) if source.only is None else lambda record, values: (record, values)
    )

    def windowed(frame: Frame) -> Iterator[Record]:
        held = gather(frame[CLIENT], records(frame))
        if held:
            results = [f.finish(all_values(frame, c, held), frame) for f, c in zip(functions, collectors, strict=True)]
            values = list(zip(*(column for column, _ in results), strict=True))
            yield from (extend(held[at], values[at]) for at in results[-1][1])

    return Layout([*source.slots, scope.window_slot]), windowed
