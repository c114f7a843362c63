"""ONLY_FULL_GROUP_BY: which columns have a single value in each group."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from ...errors import SqlError
from .conditions import Conjunct
from .relations import Attribute, Nest

Use = tuple[
    str, int, Sequence[Attribute]
]  # A clause, an expression's number in it, and its columns outside aggregates.


def check_grouping(nest: Nest, grouped: Iterable[Attribute | None], uses: Sequence[Use], has_group_by: bool) -> None:
    if not any(attributes for _, _, attributes in uses):
        return
    known = _determined(nest, {attribute.base for attribute in grouped if attribute})
    for clause, number, attributes in uses:
        for attribute in attributes:
            if _is_known(attribute, known, nest.slots):
                continue
            if has_group_by:
                raise SqlError(
                    1055,
                    f"Expression #{number} of {clause} is not in GROUP BY clause and contains nonaggregated column "
                    f"'{attribute.full_name}' which is not functionally dependent on columns in GROUP BY clause; "
                    "this is incompatible with sql_mode=only_full_group_by",
                )
            raise SqlError(
                1140,
                f"In aggregated query without GROUP BY, expression #{number} of {clause} contains nonaggregated "
                f"column '{attribute.full_name}'; this is incompatible with sql_mode=only_full_group_by",
            )


def _is_known(attribute: Attribute, known: set[Attribute], local: frozenset[int]) -> bool:
    base = attribute.base
    if base.computed:
        return base in known or all(_is_known(part, known, local) for part in base.inputs)
    return base in known or base.relation.slot not in local


def _determined(nest: Nest, known: set[Attribute]) -> set[Attribute]:
    """Follow equalities and unique keys until nothing more follows."""
    local = nest.slots
    equalities = list(_equalities(nest))
    while True:
        before = len(known)
        for conjunct, within in equalities:
            assert conjunct.sides
            for column, other, side in zip(conjunct.columns, conjunct.columns[::-1], conjunct.sides[::-1], strict=True):
                settled = other in known or (local.isdisjoint(side.slots) and not side.volatile)
                if settled and column and column.relation.slot in within:
                    known.add(column)
        for relation in nest.relations():
            if any(all(relation.attributes[at] in known for at in key) for key in relation.unique_keys()):
                known.update(relation.attributes)
        if len(known) == before:
            return known


def _equalities(nest: Nest) -> Iterator[tuple[Conjunct, frozenset[int]]]:
    """Each with the tables whose columns it can determine: for an outer join, only those of the inner side."""
    yield from ((conjunct, nest.slots) for conjunct in nest.conjuncts if conjunct.sides)
    for member in nest.members:
        if isinstance(member, Nest):
            yield from _equalities(member)
