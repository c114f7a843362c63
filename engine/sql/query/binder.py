"""What is gathered while one statement is bound: its frame's layout, its tables, and what its plan relies on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ...errors import SqlError
from ...system import accounts
from ...system.name_locks import TableUse
from ...values.types import SqlType, Value
from ..ast.base import TableName
from ..expressions.expr import PARAMETERS, Evaluator, Frame

if TYPE_CHECKING:
    from ...system.client import Client
    from .explain import Block
    from .outlines import Outliner
    from .relations import Attribute, Relation

# How a statement reads a table.
PLAIN = "plain"  # From its snapshot, but under share locks in a SERIALIZABLE transaction.
FEEDING = "feeding"  # Under share locks, but from a snapshot in READ COMMITTED.
SHARE, EXCLUSIVE = "share", "exclusive"

NODE_BATCH = 1024
_NODE_BYTES = 600


@dataclass(slots=True)
class Trace:
    """All that the expressions bound so far depend on. One expression's share is what was added meanwhile."""

    slots: list[int] = field(default_factory=list)
    attributes: list[Attribute] = field(default_factory=list)
    parameters: list[int] = field(default_factory=list)
    volatile: int = 0
    unknown: int = 0  # Things that binding cannot evaluate: variables, subqueries, the time.
    subqueries: int = 0


class Binder:
    def __init__(
        self, client: Client, values: Sequence[Value] = (), types: Sequence[SqlType] = (), locks: bool = True
    ) -> None:
        self.client = client
        self.environment = client.environment
        self.catalog = client.instance.catalog
        self.values = values
        self.types = types
        self.locks = locks  # False to bind for the types alone.
        self.slots = PARAMETERS + 1
        self.trace = Trace()
        self.pins: set[int] = set()  # Parameters whose values shaped the plan.
        self.cacheable = True
        self.exact_literals = False  # Lengths of strings matter, so lifted ones are pinned.
        self.checks: list[Evaluator] = []
        self.uses: list[TableUse] = []
        self.first_mentions: dict[tuple[str, ...], tuple[TableName, str]] = {}
        self.uses_storage = False
        self.privileges: list[tuple[str, str, str]] = []
        self.blocks: list[Block] = []
        self.outliner: Outliner | None = None
        self.relations: list[Relation] = []
        self.database = self.environment.database  # Inside a view, the one that it was made in.
        self.views: list[tuple[str, str]] = []  # Those being expanded.
        self.definer_rights = 0
        self.reading = PLAIN  # For tables with no locking clause.
        self.writes = False
        self.feeds_columns = False  # The result is stored, so a quotient keeps its hidden digits.
        self.depth = 0  # Of subqueries.
        self.nodes = 0  # Expressions compiled so far,
        self.uncounted = 0  # and since the last one that counts their work.
        self.expansions = 0  # Of views.
        self.nesting = 0  # Of queries of any kind.
        self.assigned: dict[str, SqlType | None] = {}  # User variables that the statement sets.

    def new_slot(self) -> int:
        self.slots += 1
        return self.slots - 1

    def count_nodes(self) -> None:
        """Called after each batch of nodes, since a huge statement takes time and memory before it even runs."""
        self.client.hold(NODE_BATCH * _NODE_BYTES)
        self.client.tick(NODE_BATCH * 2)

    def blank_frame(self) -> Frame:
        return [self.client, self.values, *[None] * (self.slots - PARAMETERS - 1)]

    def release(self) -> None:
        """The plan's closures may keep this binder, but it must not keep the client or the values."""
        del self.client, self.values

    def pin(self, index: int) -> Value:
        self.pins.add(index)
        return self.values[index]

    def qualify(self, table: TableName) -> tuple[str, str]:
        database = table.database or self.database
        if database is None:
            raise SqlError(1046, "No database selected")
        return database, table.name

    def earlier_alias(self, key: tuple[str, ...], mention: TableName, alias: str) -> str | None:
        """If another place in the statement has opened the same, its alias there."""
        first, first_alias = self.first_mentions.setdefault(key, (mention, alias))
        return None if first is mention else first_alias

    def require(self, privilege: str, database: str, table: str) -> None:
        if not self.definer_rights and (database, table) not in self.client.temporary_tables:
            accounts.require(self.client, privilege, database, table)
            self.privileges.append((privilege, database, table))

    def use(self, use: TableUse) -> None:
        if self.locks:
            self.client.name_locks.use(use)
            self.uses.append(use)
