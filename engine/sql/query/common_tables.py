"""WITH. Each common table is bound at its first use, and its rows are shared by all uses."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from ...errors import SqlError
from ...results import Field
from ...values.store import storer
from ...values.types import BIGINT, Kind, Row
from ..ast import expressions as ast
from ..ast import queries as syntax
from ..expressions.expr import CLIENT, Frame
from .binder import Binder
from .names import own_nodes
from .relations import BoundQuery
from .scope import Scope
from .select import limited
from .sources import column_names, materialized
from .streams import gather, row_key


class CommonTables:
    def __init__(self, binder: Binder, clause: syntax.With, parent: Scope | None, outer: CommonTables | None) -> None:
        self._binder = binder
        self._clause = clause
        self._parent = parent
        self._outer = outer
        self._bound: dict[str, BoundQuery] = {}
        self._visible = len(clause.tables)  # While one is being bound, it sees only those before it.
        self._places: dict[str, int] = {}
        for at, table in enumerate(clause.tables):
            if self._places.setdefault(table.name, at) != at:
                raise SqlError(1066, f"Not unique table/alias: '{table.name}'")

    def find(self, name: str) -> BoundQuery | None:
        at = self._places.get(name)
        if at is None or at >= self._visible:
            return self._outer.find(name) if self._outer else None
        if name not in self._bound:
            visible, known = self._visible, len(self._binder.relations)
            self._bound[name] = self._bind(at)
            self._visible = visible
            del self._binder.relations[known:]
        self._binder.trace.slots += self._bound[name].needs
        return self._bound[name]

    def _bind(self, at: int) -> BoundQuery:
        table, scope = self._clause.tables[at], Scope(self._binder, self._parent, self)
        self._visible = at
        if self._clause.recursive and _refers_to(table.query, table.name):
            query = self._recursive(scope, table, at)
        else:
            query = scope.bind_query(table.query, self._parent)
            query.fields = _named(query.fields, table)
        return materialized(scope, query)

    def _recursive(self, scope: Scope, table: syntax.CommonTable, at: int) -> BoundQuery:
        from .queries import operands_of

        binder, name, body = self._binder, table.name, table.query.body
        if not isinstance(body, syntax.SetOperation) or body.operator != "UNION":
            raise SqlError(3573, f"Recursive Common Table Expression '{name}' should contain a UNION")
        first, steps = operands_of(body)
        count = next(n for n, q in enumerate((first, *(step.right for step in steps))) if _refers_to(q, name))
        if count == 0:
            raise SqlError(
                3574,
                f"Recursive Common Table Expression '{name}' should have one or more non-recursive query blocks "
                "followed by one or more recursive ones",
            )
        anchor, rest = steps[count - 1].left, steps[count - 1 :]
        exact, binder.exact_literals = binder.exact_literals, True  # The anchor alone decides the types.
        seed = scope.bind_query(anchor, self._parent)
        binder.exact_literals = exact
        fields = [_widened(column) for column in _named(seed.fields, table)]
        slot = binder.new_slot()
        self._visible, self._bound[name] = at + 1, BoundQuery(fields, lambda frame: frame[slot], frozenset((slot,)))
        for step in rest:
            _check_recursive(step.right, name)
        members = [scope.bind_query(step.right, self._parent) for step in rest]
        if any(len(member.fields) != len(fields) for member in members):
            raise SqlError(1222, "The used SELECT statements have a different number of columns")
        rows = _Recursion(fields, seed, members, slot, not all(step.all for step in rest)).rows
        needs = seed.needs.union(*(member.needs for member in members)) - {slot}
        return BoundQuery(fields, limited(scope, table.query, rows), needs)


class _Recursion:
    def __init__(
        self, fields: list[Field], seed: BoundQuery, members: list[BoundQuery], slot: int, unique: bool
    ) -> None:
        self._seed, self._slot, self._unique = seed, slot, unique
        self._key = row_key([column.type for column in fields])
        self._members = [
            (member, [storer(to.type, own.type, to.name) for own, to in zip(member.fields, fields, strict=True)])
            for member in members
        ]

    def rows(self, frame: Frame) -> Iterator[Row]:
        client, seen = frame[CLIENT], set[Row]()
        found, rounds = gather(client, self._seed.rows(frame)), 0
        while fresh := [row for row in found if self._is_new(row, seen)]:
            yield from fresh
            rounds += 1
            if rounds > client.variables["cte_max_recursion_depth"]:
                raise SqlError(
                    3636,
                    f"Recursive query aborted after {rounds} iterations. "
                    "Try increasing @@cte_max_recursion_depth to a larger value.",
                )
            frame[self._slot] = fresh
            found = gather(client, self._round(frame))

    def _is_new(self, row: Row, seen: set[Row]) -> bool:
        if not self._unique:
            return True
        before = len(seen)
        seen.add(self._key(row) if self._key else row)
        return len(seen) > before

    def _round(self, frame: Frame) -> Iterator[Row]:
        client = frame[CLIENT]
        for member, storers in self._members:
            for row in member.rows(frame):
                strict, client.strict = client.strict, client.strict_mode
                fitted = tuple([v if v is None else store(v, client) for store, v in zip(storers, row, strict=True)])
                client.strict = strict
                yield fitted


def _refers_to(query: syntax.Query, name: str) -> bool:
    tables = (node.table for node in query.walk() if isinstance(node, syntax.TableSource))
    return any(table.name == name and table.database is None for table in tables)


def _check_recursive(query: syntax.Query, name: str) -> None:
    select = query.body
    if not isinstance(select, syntax.Select):
        return
    nodes = list(own_nodes(select))
    if select.group_by or any(isinstance(node, ast.Aggregate | ast.Over) for node in nodes):
        raise SqlError(
            3575,
            f"Recursive Common Table Expression '{name}' can contain neither aggregation nor window functions in "
            "recursive query block",
        )
    if sum(isinstance(node, syntax.TableSource) and node.table.name == name for node in nodes) != 1:
        raise SqlError(
            3577,
            f"In recursive query block of Recursive Common Table Expression '{name}', the recursive table must be "
            "referenced only once, and not in any subquery",
        )


def _named(fields: list[Field], table: syntax.CommonTable) -> list[Field]:
    names = column_names(table.columns, [column.name for column in fields])
    return [replace(column, name=name) for column, name in zip(fields, names, strict=True)]


def _widened(column: Field) -> Field:
    computed = column.type.kind is Kind.INT and not column.original_name and not column.type.unsigned
    return Field(column.name, BIGINT if computed else column.type)
