"""The ways that there are to read one table, under its conditions and hints."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ...catalog.definitions import TableDef
from ...errors import SqlError
from ...storage.keys import EVERYTHING
from ...storage.tables import HIDDEN_INDEX, Index
from ...values.types import Kind, SqlType
from ..expressions.expr import Evaluator
from .conditions import Conjunct, Constraint, all_of
from .ranges import ByColumn, Ranges, index_ranges, leading_constraints, ranges_of_any
from .relations import Attribute, Relation

Ordering = Sequence[tuple[Attribute, bool]]  # Columns, each with whether it is descending.


@dataclass(eq=False, slots=True)
class Path:
    index: Index
    ranges: Ranges
    leading: Sequence[Constraint]  # Empty for a full scan, and for an OR of several keys.
    is_full: bool
    test: Evaluator | None  # What the ranges leave to be tested.
    pushed: Evaluator | None  # The part of that which the index alone can answer.
    covering: bool
    direction: int  # 1 or -1 if the index gives the order wanted, and else 0.
    order_depth: int  # How many of its parts the order reaches into.

    @property
    def is_unique(self) -> bool:
        index = self.index
        return index.unique and len(self.leading) == index.width and all(part.point for part in self.leading)


def constraints_on(
    relation: Relation, conjuncts: Sequence[Conjunct], unknown: frozenset[int]
) -> dict[int, list[Constraint]]:
    """By column, the constraints that can be worked out without the rows that are not yet read."""
    found: dict[int, list[Constraint]] = {}
    for conjunct in conjuncts:
        for constraint in conjunct.constraints:
            if constraint.attribute.relation is relation and unknown.isdisjoint(constraint.needs):
                found.setdefault(constraint.attribute.position, []).append(constraint)
    return found


def allowed_indexes(relation: Relation, purpose: str) -> list[Index]:
    """Those that hints leave for finding rows (JOIN) or for ORDER BY."""
    assert relation.table
    hidden = {index.name for index in relation.table.definition.indexes if not index.visible}
    indexes = [index for index in relation.table.store.indexes if index.name not in hidden | {HIDDEN_INDEX}]
    if not relation.hints:
        return indexes
    known = {index.name.lower() for index in indexes}
    for name in (name for hint in relation.hints for name in hint.names):
        if name.lower() not in known:
            raise SqlError(1176, f"Key '{name}' doesn't exist in table '{relation.alias}'")
    hints = [hint for hint in relation.hints if hint.purpose in (None, purpose)]
    named = {name.lower() for hint in hints if hint.action != "IGNORE" for name in hint.names}
    ignored = {name.lower() for hint in hints if hint.action == "IGNORE" for name in hint.names}
    wanted = (named if any(hint.action != "IGNORE" for hint in hints) else known) - ignored
    return [index for index in indexes if index.name.lower() in wanted]


class Paths:
    def __init__(
        self, relation: Relation, conjuncts: Sequence[Conjunct], unknown: frozenset[int], ordering: Ordering
    ) -> None:
        assert relation.table
        self._relation = relation
        self._table = relation.table
        self._conjuncts = conjuncts
        self._unknown = unknown
        self._ordering = ordering
        self.by_column = constraints_on(relation, conjuncts, unknown)
        self.indexes = allowed_indexes(relation, "JOIN")
        self.forced = any(hint.action == "FORCE" for hint in relation.hints)

    def ranged(self) -> list[Path]:
        """A path for each index whose leading columns are constrained. A whole unique key rules out the others."""
        paths = []
        for index in self.indexes:
            if leading := leading_constraints(index, self.by_column):
                path = self._path(index, index_ranges(index, leading), leading)
                if path.is_unique:
                    return [path]
                paths.append(path)
            elif ranges := self._alternatives(index):
                paths.append(self._path(index, ranges, ()))
        return paths

    def full(self, limited: bool) -> Path:
        """A scan of everything: in the order wanted where that is cheap, or else of a covering index."""
        store = self._table.store
        if self._ordering:
            for index in allowed_indexes(self._relation, "ORDER BY"):
                cheap = index.clustered or limited or self.forced or self._covers(index)
                if cheap and self._order(index)[0]:
                    return self._path(index, None, ())
        covering = [index for index in self.indexes if not index.clustered and self._covers(index)]
        if covering:
            shortest = min(covering, key=lambda index: key_length(self._table.definition, index, index.width))
            if shortest.width < store.width or store.clustered not in self.indexes:
                return self._path(shortest, None, ())
        return self.clustered()

    def clustered(self) -> Path:
        return self._path(self._table.store.clustered, None, ())

    def _alternatives(self, index: Index) -> Ranges | None:
        for conjunct in self._conjuncts:
            branches = [leading_constraints(index, self._with(branch)) for branch in conjunct.alternatives]
            if branches and all(branches):
                return ranges_of_any([index_ranges(index, leading) for leading in branches])
        return None

    def _with(self, constraints: Sequence[Constraint]) -> ByColumn:
        by_column = {column: list(found) for column, found in self.by_column.items()}
        for constraint in constraints:
            if constraint.attribute.relation is self._relation and self._unknown.isdisjoint(constraint.needs):
                by_column.setdefault(constraint.attribute.position, []).append(constraint)
        return by_column

    def _path(self, index: Index, ranges: Ranges | None, leading: Sequence[Constraint]) -> Path:
        settled = self._settled(index, leading)
        left = [conjunct for conjunct in self._conjuncts if settled.isdisjoint(conjunct.constraints)]
        columns = {part.column for part in index.parts if not part.prefix}
        pushed = [
            conjunct
            for conjunct in left
            if not (index.clustered or conjunct.has_subquery or conjunct.volatile)
            and all(a.relation is not self._relation or a.position in columns for a in conjunct.attributes)
        ]
        covering = not index.clustered and self._covers(index)
        scan = ranges or (lambda frame: [EVERYTHING])
        return Path(index, scan, leading, ranges is None, all_of(left), all_of(pushed), covering, *self._order(index))

    def _settled(self, index: Index, leading: Sequence[Constraint]) -> set[Constraint]:
        """The constraints that the ranges meet exactly: single values, and the part that follows them."""
        settled: set[Constraint] = set()
        for constraint, part in zip(leading, index.parts, strict=False):
            if not part.prefix:
                settled.update(each for each in self.by_column[part.column] if each.exact)
            if not constraint.single:
                break
        return settled

    def _covers(self, index: Index) -> bool:
        whole = {part.column for part in index.parts if not part.prefix}
        return not self._relation.written and self._relation.used <= whole

    def _order(self, index: Index) -> tuple[int, int]:
        """Columns that have a single value do not count, in the order or in the index."""
        if not self._ordering:
            return 0, 0
        single = {
            column
            for column, found in self.by_column.items()
            if any(each.single and (each.exact or each.other is None) for each in found)
        }
        wanted = [(a.position, descending) for a, descending in self._ordering if a.position not in single]
        parts = [(depth, part) for depth, part in enumerate(index.parts, 1) if part.column not in single]
        if len(wanted) > len(parts) and not index.clustered:
            return 0, 0
        pairs = list(zip(wanted, parts, strict=False))
        if any(column != part.column or part.prefix for (column, _), (_, part) in pairs):
            return 0, 0
        backwards = {descending != part.descending for (_, descending), (_, part) in pairs}
        if len(backwards) > 1:
            return 0, 0
        return -1 if backwards == {True} else 1, pairs[-1][1][0] if pairs else 0


_FIXED_SIZES = {
    **{"tinyint": 1, "smallint": 2, "mediumint": 3, "int": 4, "bigint": 8, "float": 4, "double": 8},
    **{"year": 1, "date": 3, "time": 3, "timestamp": 4, "datetime": 5},
}


def key_length(table: TableDef, index: Index, parts: int) -> int:
    """The bytes that MySQL counts for the first parts of a key."""
    columns = [
        (table.columns[part.column], part.prefix) for part in index.parts[:parts] if part.column < len(table.columns)
    ]
    return sum(_stored_size(column.type, prefix) + column.nullable for column, prefix in columns)


def _stored_size(of_type: SqlType, prefix: int) -> int:
    from ...values.collations import collation

    kind = of_type.kind
    if of_type.name in _FIXED_SIZES:
        return _FIXED_SIZES[of_type.name] + ((of_type.scale + 1) // 2 if kind in (Kind.TIME, Kind.DATETIME) else 0)
    if kind is Kind.DECIMAL:
        return sum(
            digits // 9 * 4 + (digits % 9 + 1) // 2 for digits in (of_type.length - of_type.scale, of_type.scale)
        )
    if kind in (Kind.STRING, Kind.BINARY):
        size = (prefix or of_type.length) * collation(of_type.collation).character_set.max_bytes
        return size if of_type.name in ("char", "binary") else size + 2
    if kind is Kind.ENUM:
        return 1 if len(of_type.members) < 256 else 2
    return (max(len(of_type.members), of_type.length if kind is Kind.BIT else 0) + 7) // 8
