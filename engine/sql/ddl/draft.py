"""A table while a statement reshapes it. CREATE TABLE is ALTER TABLE of a table with no columns.

MySQL does not apply clauses one after another. DROP, CHANGE, RENAME and ALTER all speak of the old table, and each
may claim a column or key once, so two columns can swap names. AFTER and new keys speak of the new table.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import TypeVar

from ...catalog.definitions import CheckDef, ColumnDef, ForeignKeyDef, IndexDef, TableDef
from ...errors import SqlError
from ...system.client import Client
from ..ast import ddl
from .columns import check_kept_default, define_column, with_default
from .names import check_name

C = TypeVar("C", bound=ddl.Change)
Named = TypeVar("Named", IndexDef, ForeignKeyDef, CheckDef)


@dataclass(slots=True, eq=False)
class DraftColumn:
    definition: ColumnDef
    source: int | None = None  # Its position in the old table.
    spec: ddl.ColumnSpec | None = None  # If the statement writes it out.


@dataclass(slots=True)
class Draft:
    old: TableDef
    table: TableDef  # Has the new name and options; the rest is filled in step by step.
    changes: tuple[ddl.Change, ...]
    columns: list[DraftColumn] = field(default_factory=list)

    def each(self, kind: type[C]) -> list[C]:
        return [change for change in self.changes if isinstance(change, kind)]

    def position_of(self, name: str) -> int | None:
        lower = name.lower()
        return next((at for at, column in enumerate(self.columns) if column.definition.name.lower() == lower), None)

    def moves(self) -> dict[int, int]:
        """The new position of each old column that stays."""
        return {column.source: at for at, column in enumerate(self.columns) if column.source is not None}

    def lost_names(self) -> dict[str, bool]:
        """The old columns' names, in lower case, that no longer mean them: True if dropped, False if renamed."""
        now = {column.source: column.definition.name.lower() for column in self.columns}
        return {name: at not in now for name, at in self.old.positions.items() if now.get(at) != name}

    def without_dropped(self, kind: str, items: Iterable[Named]) -> list[Named]:
        kept = list(items)
        for drop in self.each(ddl.Drop):
            if drop.kind == kind:
                found = find_named(kept, drop.name)
                if found is None:
                    raise missing_check(drop.name) if kind == "CHECK" else cannot_drop(drop.name)
                kept.remove(found)
        return kept


def find_named(items: Iterable[Named], name: str) -> Named | None:
    lower = name.lower()
    return next((item for item in items if item.name.lower() == lower), None)


def cannot_drop(name: str) -> SqlError:
    return SqlError(1091, f"Can't DROP '{name}'; check that column/key exists")


def missing_check(name: str) -> SqlError:
    return SqlError(3821, f"Check constraint '{name}' is not found in the table.")


def resolve_constraint(old: TableDef, change: ddl.Change) -> ddl.Change:
    """Turn DROP CONSTRAINT and ALTER CONSTRAINT into the clause for that kind of constraint."""
    if not isinstance(change, ddl.Drop | ddl.Switch) or change.kind != "CONSTRAINT":
        return change
    found = {
        "INDEX": find_named([index for index in old.indexes if index.unique], change.name),
        "FOREIGN KEY": find_named(old.foreign_keys, change.name),
        "CHECK": find_named(old.checks, change.name),
    }
    kinds = [kind for kind, constraint in found.items() if constraint]
    if not kinds:
        raise SqlError(3940, f"Constraint '{change.name}' does not exist.")
    if len(kinds) > 1:
        verb = "DROP" if isinstance(change, ddl.Drop) else "ALTER"
        raise SqlError(
            3939,
            f"Table has multiple constraints with the name '{change.name}'. Use constraint specific '{verb}' clause.",
        )
    if isinstance(change, ddl.Switch) and kinds != ["CHECK"]:
        raise SqlError(
            3941,
            f"Altering constraint enforcement is not supported for the constraint '{change.name}'. Enforcement state "
            "alter is not supported for the PRIMARY, UNIQUE and FOREIGN KEY type constraints.",
        )
    return replace(change, kind=kinds[0])


def arrange_columns(client: Client, draft: Draft) -> None:
    """Apply the clauses that add, drop, redefine and move columns."""
    columns = draft.columns
    columns += [DraftColumn(column, at) for at, column in enumerate(draft.old.columns) if not column.hidden]
    unclaimed = {column.definition.name.lower(): column for column in columns}
    missing = [
        drop.name for drop in draft.each(ddl.Drop) if drop.kind == "COLUMN" and not _drop(draft, unclaimed, drop)
    ]
    placed: list[tuple[DraftColumn, ddl.AddColumn | ddl.ChangeColumn]] = []
    for change in draft.changes:
        if isinstance(change, ddl.AddColumn):
            definition = define_column(client, change.column, draft.table.collation)
            placed.append((DraftColumn(definition, None, change.column), change))
        elif isinstance(change, ddl.ChangeColumn):
            placed.append((_redefine(client, draft, _claim(draft, unclaimed, change.name), change.column), change))
        elif isinstance(change, ddl.SetDefault) or (
            isinstance(change, ddl.Rename | ddl.Switch) and change.kind == "COLUMN"
        ):
            column = _claim(draft, unclaimed, change.name)
            column.definition = _adjusted(client, column.definition, change)
    for column in unclaimed.values():
        check_kept_default(client, column.definition)
    for column, change in placed:
        _place(draft, column, change.first, change.after)
    if draft.old.columns and not columns:
        raise SqlError(1090, "You can't delete all columns with ALTER TABLE; use DROP TABLE instead")
    if missing:
        raise cannot_drop(missing[0])


def _drop(draft: Draft, unclaimed: dict[str, DraftColumn], drop: ddl.Drop) -> bool:
    column = unclaimed.pop(drop.name.lower(), None)
    if column:
        draft.columns.remove(column)
    return column is not None


def _claim(draft: Draft, unclaimed: dict[str, DraftColumn], name: str) -> DraftColumn:
    if name.lower() not in unclaimed:
        raise _unknown_column(draft, name)
    return unclaimed.pop(name.lower())


def _unknown_column(draft: Draft, name: str) -> SqlError:
    return SqlError(1054, f"Unknown column '{name}' in '{draft.old.name}'")


def is_virtual(column: ColumnDef) -> bool:
    return column.generated is not None and not column.stored


def _redefine(client: Client, draft: Draft, column: DraftColumn, spec: ddl.ColumnSpec) -> DraftColumn:
    definition = define_column(client, spec, draft.table.collation)
    if is_virtual(definition) != is_virtual(column.definition):
        raise SqlError(3106, "'Changing the STORED status' is not supported for generated columns.")
    column.definition, column.spec = definition, spec
    return column


def _adjusted(client: Client, column: ColumnDef, change: ddl.SetDefault | ddl.Rename | ddl.Switch) -> ColumnDef:
    if isinstance(change, ddl.Rename):
        return replace(column, name=check_name(change.new_name, "column"))
    if isinstance(change, ddl.Switch):
        return replace(column, invisible=not change.on)
    if column.generated is not None and (change.default or change.default_expression):
        raise SqlError(1221, "Incorrect usage of DEFAULT and generated column")
    return with_default(client, column, change.default, change.default_expression)


def _place(draft: Draft, column: DraftColumn, first: bool, after: str | None) -> None:
    columns = draft.columns
    if column.source is not None:
        if not first and after is None:
            return
        columns.remove(column)
    if after is None:
        columns.insert(0 if first else len(columns), column)
        return
    position = draft.position_of(after)
    if position is None:
        raise _unknown_column(draft, after)
    columns.insert(position + 1, column)
