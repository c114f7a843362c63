"""The order in which a nest's members are joined.

It goes by the kind of access that each would get, with nominal sizes, and not by statistics: so a plan, and the order
in which it takes locks, is the same whatever the tables hold. Ties keep the order of the text.
"""

from __future__ import annotations

from collections.abc import Sequence

from .conditions import Conjunct
from .paths import allowed_indexes, constraints_on
from .ranges import leading_constraints
from .relations import Nest, Relation

Member = Relation | Nest

_TABLE_ROWS, _RANGE_ROWS, _LOOKUP_ROWS = 1000.0, 100.0, 10.0
_FILTER_SHARE = 0.5
_FULL_SEARCH = 6  # Up to this many members, each is tried as the first.


def join_order(nest: Nest, unknown: frozenset[int], preferred: Relation | None) -> list[Member]:
    """`unknown` holds the slots not yet read. `preferred` comes first where that costs no more."""
    if len(nest.members) == 1:
        return nest.members
    starts = _ready(nest.members, unknown)
    starts.sort(key=lambda member: (_rows(member, nest.conjuncts, unknown)[0], member is not preferred))
    if len(nest.members) > _FULL_SEARCH or _rows(starts[0], nest.conjuncts, unknown)[0] == 1:
        del starts[1:]
    return min((_greedy(nest, unknown, start) for start in starts), key=lambda option: option[0])[1]


def _ready(members: Sequence[Member], unknown: frozenset[int]) -> list[Member]:
    return [member for member in members if unknown.isdisjoint(member.needs | member.after)] or [members[0]]


def _greedy(nest: Nest, unknown: frozenset[int], member: Member) -> tuple[float, list[Member]]:
    order, left = [], list(nest.members)
    cost, fanout = 0.0, 1.0
    while True:
        read, kept = _rows(member, nest.conjuncts, unknown)
        cost += fanout * read
        fanout *= kept
        order.append(member)
        left.remove(member)
        unknown -= member.slots
        if not left:
            return cost, order
        rows = {option: _rows(option, nest.conjuncts, unknown) for option in _ready(left, unknown)}
        member = min(rows, key=lambda option: (isinstance(option, Nest), rows[option][1]))


def _rows(member: Member, conjuncts: Sequence[Conjunct], unknown: frozenset[int]) -> tuple[float, float]:
    """How many rows it would read for each one before it, and how many it would keep."""
    if isinstance(member, Nest):
        return _LOOKUP_ROWS, _LOOKUP_ROWS
    later = unknown - member.slots
    tests = [c for c in conjuncts if member.slot in c.slots and later.isdisjoint(c.slots)]
    read = _TABLE_ROWS if member.table else _RANGE_ROWS
    if member.table and (by_column := constraints_on(member, tests, unknown)):
        for index in allowed_indexes(member, "JOIN"):
            if leading := leading_constraints(index, by_column):
                if index.unique and len(leading) == index.width and all(part.point for part in leading):
                    return 1.0, 1.0
                read = min(read, _LOOKUP_ROWS if leading[0].listed else _RANGE_ROWS)
    if read > _LOOKUP_ROWS and any(conjunct.sides and conjunct.slots - member.slots for conjunct in tests):
        return read, _LOOKUP_ROWS
    return read, max(read * _FILTER_SHARE ** len(tests), 1.0)
