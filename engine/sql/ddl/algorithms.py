"""How InnoDB would carry out an ALTER TABLE, which decides its locks, its count of rows and what ALGORITHM allows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ...catalog.definitions import ColumnDef, TableDef
from ...errors import SqlError
from ...system.client import Client
from ...values.collations import collation
from ...values.types import Kind, SqlType
from ..ast import ddl
from .column_types import packed_bytes
from .draft import Draft, is_virtual

_TYPE_CHANGE = "Cannot change column type INPLACE"
_REBUILDING_OPTIONS = frozenset(("ENGINE", "ROW_FORMAT", "KEY_BLOCK_SIZE", "TABLESPACE"))


class Method(NamedTuple):
    copies: bool  # Row by row, with writers shut out.
    rebuilds: bool  # The table is new to read views.


def choose_method(client: Client, statement: ddl.AlterTable, draft: Draft) -> Method:
    algorithm, lock = statement.algorithm, statement.lock
    if algorithm == "INSTANT" and lock != "DEFAULT":
        raise SqlError(1221, "Incorrect usage of ALGORITHM=INSTANT and LOCK=NONE/SHARED/EXCLUSIVE")
    reason = next(_reasons_to_copy(client, draft), None)
    rebuilds = reason is not None or _rebuilds(statement, draft)
    if algorithm == "INSTANT" and reason == _TYPE_CHANGE:
        raise _refusal("ALGORITHM=INSTANT", "Need to rebuild the table to change column type", "ALGORITHM=COPY/INPLACE")
    if algorithm == "INSTANT" and (rebuilds or not _is_instant(draft)):
        raise _refusal("ALGORITHM=INSTANT", reason, "ALGORITHM=COPY/INPLACE")
    if algorithm == "INPLACE" and reason is not None:
        raise _refusal("ALGORITHM=INPLACE", reason, "ALGORITHM=COPY")
    copies = reason is not None or algorithm == "COPY"
    if lock == "NONE" and copies:
        raise _refusal("LOCK=NONE", reason or "COPY algorithm requires a lock", "LOCK=SHARED")
    if lock == "NONE" and any(column.auto_increment for column in _added(draft)):
        raise _refusal("LOCK=NONE", "Adding an auto-increment column requires a lock", "LOCK=SHARED")
    return Method(copies, copies or rebuilds)


def _refusal(asked: str, reason: str | None, advice: str) -> SqlError:
    if reason:
        return SqlError(1846, f"{asked} is not supported. Reason: {reason}. Try {advice}.")
    return SqlError(1845, f"{asked} is not supported for this operation. Try {advice}.")


def _added(draft: Draft) -> list[ColumnDef]:
    return [column.definition for column in draft.columns if column.source is None]


def redefined(draft: Draft) -> Iterator[tuple[int, ColumnDef, ColumnDef]]:
    """The new position, the old definition and the new one of each column that the statement touches."""
    for position, column in enumerate(draft.columns):
        if column.source is not None and column.definition is not draft.old.columns[column.source]:
            yield position, draft.old.columns[column.source], column.definition


def is_indexed(table: TableDef, position: int) -> bool:
    return any(part.column == position for index in table.indexes for part in index.parts)


def _reasons_to_copy(client: Client, draft: Draft) -> Iterator[str]:
    """Those that MySQL gives no words for are empty."""
    old, new = draft.old, draft.table
    if old.temporary or draft.each(ddl.OrderRows) or any(column.default_expression for column in _added(draft)):
        yield ""
    enforced = {check.expression for check in old.checks if check.enforced}
    if any(check.enforced and check.expression not in enforced for check in new.checks):
        yield ""
    for position, before, after in redefined(draft):
        resorted = before.type.collation != after.type.collation and is_indexed(new, position)
        if resorted or before.auto_increment != after.auto_increment or not _keeps_bytes(before.type, after.type):
            yield _TYPE_CHANGE
        elif before.generated != after.generated:
            yield ""
        elif before.nullable and not after.nullable and not client.strict_mode:
            yield "cannot silently convert NULL values, as required in this SQL_MODE"
    if any(column.stored for column in _added(draft)):
        yield ""
    if draft.each(ddl.ForeignKeySpec) and client.checks_foreign_keys:
        yield "Adding foreign keys needs foreign_key_checks=OFF"
    if old.clustered and not new.clustered:
        yield "Dropping a primary key is not allowed without also adding a new primary key"


def is_same_type(old: SqlType, new: SqlType) -> bool:
    """An integer's display width does not count."""
    return old == new or (old.kind is Kind.INT and old == replace(new, length=old.length))


def _keeps_bytes(old: SqlType, new: SqlType) -> bool:
    """Whether every stored value is as good under the new type."""
    if is_same_type(old, new):
        return True
    charsets = (collation(old.collation).charset, collation(new.collation).charset)
    if old.name != new.name or (charsets[0] != charsets[1] and charsets != ("utf8mb3", "utf8mb4")):
        return False
    if old.kind in (Kind.ENUM, Kind.SET):
        return new.members[: len(old.members)] == old.members and packed_bytes(old) == packed_bytes(new)
    if old.name.startswith("var"):
        return new.length >= old.length and (packed_bytes(old) > 255) == (packed_bytes(new) > 255)
    return old.kind is Kind.STRING and old.length == new.length


def _rebuilds(statement: ddl.AlterTable, draft: Draft) -> bool:
    sources = [column.source for column in draft.columns if column.source is not None]
    return (
        sources != sorted(sources)
        or any(name in _REBUILDING_OPTIONS for name, _ in statement.options)
        or any(hint.word == "FORCE" for hint in draft.each(ddl.Hint))
        or any(before.nullable != after.nullable for _, before, after in redefined(draft))
        or any(column.auto_increment for column in _added(draft))
        or _clustered_key(draft.old, draft.moves()) != _clustered_key(draft.table, None)
    )


def _clustered_key(table: TableDef, moves: dict[int, int] | None) -> list[tuple[int | None, int, bool]]:
    parts = table.clustered.parts if table.clustered else ()
    return [(part.column if moves is None else moves.get(part.column), part.prefix, part.descending) for part in parts]


def _is_instant(draft: Draft) -> bool:
    """For a change that needs no rebuilding."""
    moves = draft.moves()
    dropped = [at for at, column in enumerate(draft.old.columns) if at not in moves and not is_virtual(column)]
    return not (
        any(isinstance(change, ddl.KeySpec | ddl.ForeignKeySpec) for change in draft.changes)
        or any(drop.kind in ("INDEX", "FOREIGN KEY") for drop in draft.each(ddl.Drop))
        or any(is_indexed(draft.old, position) for position in dropped)
        or any(old.type != new.type and old.type.kind in (Kind.STRING, Kind.BINARY) for _, old, new in redefined(draft))
    )


def keeps_storage(draft: Draft, method: Method) -> bool:
    """Whether our own rows and index keys are good as they stand."""
    sources = [column.source for column in draft.columns]
    return not (
        method.rebuilds
        or sources != list(range(len(draft.old.columns)))
        or any(
            old.type.members != new.type.members and is_indexed(draft.table, at) for at, old, new in redefined(draft)
        )
    )
