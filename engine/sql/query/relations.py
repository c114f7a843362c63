"""What a FROM clause is bound to: relations with their attributes, nested for outer joins."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from ...catalog.catalog import Table
from ...catalog.definitions import TableDef
from ...results import Field
from ...system.tables import VirtualTable
from ...values.temporal import utc_to_local
from ...values.types import Row, SqlType, Value
from ..ast.base import Expression, node
from ..ast.queries import IndexHint
from ..expressions.expr import CLIENT, NO_SLOTS, Evaluator, Expr, Frame

if TYPE_CHECKING:
    from .conditions import Conjunct
    from .outlines import Outline

RowSource = Callable[[Frame], Iterable[Row]]


class Attribute:
    """A column of a relation."""

    __slots__ = ("base", "computed", "inputs", "name", "nullable", "position", "relation", "type", "visible")

    def __init__(self, relation: Relation, position: int, name: str, of_type: SqlType, nullable: bool) -> None:
        self.relation = relation
        self.position = position
        self.name = name
        self.type = of_type
        self.nullable = nullable or relation.optional
        self.visible = True
        # A merged view has no rows of its own: each column is an expression, often just a column further down.
        self.computed: Expr | None = None
        self.inputs: Sequence[Attribute] = ()
        self.base = self

    @property
    def full_name(self) -> str:
        return ".".join(filter(None, (self.relation.database, self.relation.alias, self.name)))

    def expr(self) -> Expr:
        if self.computed:
            return replace(self.computed, nullable=self.nullable)
        slot, position = self.relation.slot, self.position
        if self.type.name == "timestamp" and self.relation.stored:

            def local_time(frame: Frame) -> Value:
                stored = frame[slot][position]
                return stored and utc_to_local(stored, frame[CLIENT].time_zone)

            return Expr(self.type, local_time, self.nullable, self.relation.slots)
        return Expr(
            self.type, lambda frame: frame[slot][position], self.nullable, self.relation.slots, column=(slot, position)
        )

    def field(self, name: str) -> Field:
        relation, base = self.relation, self.base
        found = Field(name, self.type, self.nullable, relation.database, relation.alias, relation.name, self.name)
        if table := base.relation.table:
            column = table.definition.columns[base.position]
            found.key = table.definition.key_of(base.position)
            found.auto_increment, found.has_default = column.auto_increment, column.has_default
        return found


@node
class Resolved(Expression):
    """A column that needs no looking up, as those of a star."""

    attribute: Attribute


class Relation:
    """Something in FROM: a table, a virtual table, a query's rows, or a view that was merged into its user."""

    def __init__(self, slot: int, alias: str, optional: bool, database: str = "", name: str = "") -> None:
        self.slot = slot
        self.slots = frozenset((slot,))
        self.alias = alias
        self.optional = optional  # An outer join may fill it with NULL.
        self.database = database
        self.name = name
        self.attributes: list[Attribute] = []
        self.by_name: dict[str, Attribute] = {}
        self.keys: list[tuple[int, ...]] = []  # Sets of positions that determine a row.
        self.table: Table | None = None
        self.stored = False  # Its values are as a table keeps them.
        self.virtual: VirtualTable | None = None
        self.rows: RowSource | None = None
        self.outline: Outline | None = None  # Of the query that gives them.
        self.needs = NO_SLOTS  # The rows that `rows` reads.
        self.after = NO_SLOTS  # Those that STRAIGHT_JOIN puts before it.
        self.merged: list[Relation] | None = None  # The relations that a merged view stands for.
        self.check: Evaluator | None = None  # Of a view WITH CHECK OPTION.
        self.used: set[int] = set()
        self.hints: tuple[IndexHint, ...] = ()
        self.reading = ""
        self.policy = "WAIT"
        self.written = False
        self.depth = 0

    def add(self, name: str, of_type: SqlType, nullable: bool) -> Attribute:
        attribute = Attribute(self, len(self.attributes), name, of_type, nullable)
        self.attributes.append(attribute)
        self.by_name.setdefault(name.lower(), attribute)
        return attribute

    def add_columns(self, table: TableDef) -> None:
        self.stored = True
        for column in table.columns:
            self.add(column.name, column.type, column.nullable).visible = not (column.invisible or column.hidden)

    def unique_keys(self) -> list[tuple[int, ...]]:
        if self.table is None:
            return self.keys
        definition = self.table.definition
        keys = [tuple(part.column for part in index.parts) for index in definition.indexes if index.unique]
        return [key for key in keys if not any(definition.columns[column].nullable for column in key)]

    def leaves(self) -> Iterator[Relation]:
        if self.merged is None:
            yield self
        else:
            for inner in self.merged:
                yield from inner.leaves()


@dataclass(eq=False, slots=True)
class Nest:
    """Members that are inner-joined under some conditions. A nest within a nest is the inner side of an outer join."""

    members: list[Relation | Nest] = field(default_factory=list)
    conjuncts: list[Conjunct] = field(default_factory=list)
    after: frozenset[int] = NO_SLOTS

    @property
    def slots(self) -> frozenset[int]:
        return frozenset(relation.slot for relation in self.relations())

    @property
    def needs(self) -> frozenset[int]:
        read = [member.needs for member in self.members] + [conjunct.slots for conjunct in self.conjuncts]
        return NO_SLOTS.union(*read) - self.slots

    def relations(self) -> Iterator[Relation]:
        for member in self.members:
            if isinstance(member, Nest):
                yield from member.relations()
            else:
                yield member

    def absorb(self, other: Nest) -> None:
        self.members += other.members
        self.conjuncts += other.conjuncts


@dataclass(eq=False, slots=True)
class BoundQuery:
    fields: list[Field]
    rows: RowSource
    needs: frozenset[int] = NO_SLOTS  # The rows of enclosing queries that it reads.
    volatile: bool = False
    keys: list[tuple[int, ...]] = field(default_factory=list)
    outline: Outline | None = None
