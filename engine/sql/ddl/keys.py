"""The indexes of a draft: the old ones that stay, the new ones, and those that foreign keys bring."""

from __future__ import annotations

from dataclasses import replace
from itertools import count

from ...catalog.definitions import ColumnDef, IndexDef, IndexPart, TableDef
from ...errors import SqlError
from ...system.client import Client
from ...values.types import Kind
from ..ast import ddl
from .column_types import character_bytes, is_lob, packed_bytes
from .draft import Draft, DraftColumn, find_named, is_virtual
from .expressions import functional_column
from .names import check_name
from .options import fit_comment

PRIMARY = "PRIMARY"
_MAX_KEYS, _MAX_PARTS, _MAX_KEY_BYTES, _MAX_OLD_FORMAT_PART_BYTES = 64, 16, 3072, 767


def arrange_indexes(client: Client, draft: Draft) -> tuple[IndexDef, ...]:
    """Also adds the hidden columns of functional indexes, and makes the primary key's columns NOT NULL."""
    indexes = _kept_indexes(draft)
    kept_count = len(indexes)
    for change in draft.changes:
        if isinstance(change, ddl.KeySpec):
            indexes.append(_new_index(client, draft, change, indexes))
        elif isinstance(change, ddl.ForeignKeySpec):
            parts = tuple(IndexPart(key_column(draft, name)) for name in change.columns)
            indexes.append(IndexDef(change.name or change.index_name or "", parts, implicit=True))
    finished: list[IndexDef] = []
    for position, index in enumerate(indexes):
        if not _is_needless(position, indexes):
            finished.append(_checked(client, draft, index, finished))
            if position >= kept_count:
                _warn_if_duplicate(client, draft.table, finished)
    if len(finished) > _MAX_KEYS:
        raise SqlError(1069, f"Too many keys specified; max {_MAX_KEYS} keys allowed")
    if primary := find_named(finished, PRIMARY):
        _make_not_null(draft, primary)
    return tuple(sorted(finished, key=lambda index: _rank(draft, index)))


def key_column(draft: Draft, name: str) -> int:
    position = draft.position_of(name)
    if position is None:
        raise SqlError(1072, f"Key column '{name}' doesn't exist in table")
    return position


def _kept_indexes(draft: Draft) -> list[IndexDef]:
    kept = {index.name.lower(): index for index in draft.without_dropped("INDEX", draft.old.indexes)}
    unclaimed = set(kept)
    for change in draft.changes:
        if isinstance(change, ddl.Rename | ddl.Switch) and change.kind == "INDEX":
            name = change.name.lower()
            if name not in unclaimed:
                raise SqlError(1176, f"Key '{change.name}' doesn't exist in table '{draft.old.name}'")
            unclaimed.remove(name)
            kept[name] = _adjusted(kept[name], change)
    hidden = {part.column for index in kept.values() for part in index.parts if draft.old.columns[part.column].hidden}
    draft.columns += [DraftColumn(draft.old.columns[position], position) for position in sorted(hidden)]
    moves = draft.moves()
    moved = (_moved(draft, index, moves) for index in kept.values())
    return [index for index in moved if index.parts]


def _adjusted(index: IndexDef, change: ddl.Rename | ddl.Switch) -> IndexDef:
    if isinstance(change, ddl.Switch):
        return replace(index, visible=change.on)
    _check_index_name(change.name)
    return replace(index, name=_check_index_name(change.new_name), implicit=False)


def _moved(draft: Draft, index: IndexDef, moves: dict[int, int]) -> IndexDef:
    """Dropped columns leave the index, and so does a prefix that no longer fits its column."""
    parts = []
    for part in index.parts:
        if part.column in moves:
            type = draft.columns[moves[part.column]].definition.type
            fits = type.kind in (Kind.STRING, Kind.BINARY) and part.prefix < type.length
            parts.append(IndexPart(moves[part.column], part.prefix if fits else 0, part.descending))
    return index if tuple(parts) == index.parts else replace(index, parts=tuple(parts))


def _check_index_name(name: str) -> str:
    if name.upper() == PRIMARY or name.upper() == "GEN_CLUST_INDEX":
        raise SqlError(1280, f"Incorrect index name '{name}'")
    return check_name(name, "index")


def _new_index(client: Client, draft: Draft, key: ddl.KeySpec, others: list[IndexDef]) -> IndexDef:
    name = PRIMARY if key.kind == PRIMARY else "" if key.name is None else _check_index_name(key.name)
    if any(part.expression for part in key.parts):
        if key.kind == PRIMARY:
            raise SqlError(3756, "The primary key cannot be a functional index")
        name = name or _free_name("functional_index", others)
    if key.using == "HASH":
        client.warn(
            3502,
            "This storage engine does not support the HASH index algorithm, storage engine default was used instead.",
            "Note",
        )
    return IndexDef(
        name,
        tuple(_new_part(client, draft, part, name, number) for number, part in enumerate(key.parts)),
        unique=key.kind != "INDEX",
        visible=key.visible,
        comment=fit_comment(client, "index", name, key.comment),
        using="BTREE" if key.using == "BTREE" else None,
    )


def _new_part(client: Client, draft: Draft, part: ddl.KeyPart, index_name: str, number: int) -> IndexPart:
    if part.expression is None:
        return IndexPart(key_column(draft, part.column), part.prefix, part.descending)
    table = replace(draft.table, columns=tuple(column.definition for column in draft.columns))
    names = (f"!hidden!{index_name}!{number}!{attempt}" for attempt in count())
    name = next(name for name in names if name.lower() not in table.positions)
    draft.columns.append(DraftColumn(functional_column(client, table, part.expression, index_name, name)))
    return IndexPart(len(draft.columns) - 1, 0, part.descending)


def _is_needless(position: int, indexes: list[IndexDef]) -> bool:
    """A foreign key's own index gives way to any that begins like it, and to a later twin."""
    index = indexes[position]
    if not index.implicit:
        return False
    wanted = index.parts
    return any(
        other.parts[: len(wanted)] == wanted and (not other.implicit or len(other.parts) > len(wanted) or at > position)
        for at, other in enumerate(indexes)
    )


def _free_name(stem: str, others: list[IndexDef]) -> str:
    taken = {index.name.lower() for index in others} | {"primary"}
    if stem.lower() not in taken:
        return stem
    return next(name for number in count(2) if (name := f"{stem[:61]}_{number}").lower() not in taken)


def _checked(client: Client, draft: Draft, index: IndexDef, earlier: list[IndexDef]) -> IndexDef:
    """The index with its name settled and its parts known to be good."""
    columns = [draft.columns[part.column].definition for part in index.parts]
    name = index.name or _free_name(columns[0].name, earlier)
    if index.implicit and index.name:
        _check_index_name(name)
    if find_named(earlier, name):
        raise SqlError(1068, "Multiple primary key defined") if name == PRIMARY else _duplicate_name(name)
    if len(columns) > _MAX_PARTS:
        raise SqlError(1070, f"Too many key parts specified; max {_MAX_PARTS} parts allowed")
    for number, column in enumerate(columns):
        if any(column is other for other in columns[:number]):
            raise SqlError(1060, f"Duplicate column name '{column.name}'")
    parts = tuple(_checked_part(client, draft, index, *pair) for pair in zip(index.parts, columns, strict=True))
    if sum(map(_part_bytes, parts, columns)) > _MAX_KEY_BYTES:
        raise _too_long(_MAX_KEY_BYTES)
    return index if (name, parts) == (index.name, index.parts) else replace(index, name=name, parts=parts)


def _duplicate_name(name: str) -> SqlError:
    return SqlError(1061, f"Duplicate key name '{name}'")


def _checked_part(client: Client, draft: Draft, index: IndexDef, part: IndexPart, column: ColumnDef) -> IndexPart:
    type = column.type
    if type.kind is Kind.JSON:
        raise SqlError(
            3152, f"JSON column '{column.name}' supports indexing only via generated columns on a specified JSON path."
        )
    if is_lob(type) and not part.prefix:
        raise SqlError(1170, f"BLOB/TEXT column '{column.name}' used in key specification without a key length")
    if part.prefix and (
        type.kind not in (Kind.STRING, Kind.BINARY) or (part.prefix > type.length and not is_lob(type))
    ):
        raise SqlError(
            1089,
            "Incorrect prefix key; the used key part isn't a string, the used length is longer than the key part, or "
            "the storage engine doesn't support unique prefix keys",
        )
    size = _part_bytes(part, column)
    if not size:
        raise SqlError(1167, f"The used storage engine can't index column '{column.name}'")
    old_format = dict(draft.table.options).get("ROW_FORMAT") in ("COMPACT", "REDUNDANT")
    limit = min(_MAX_OLD_FORMAT_PART_BYTES if old_format else _MAX_KEY_BYTES, packed_bytes(type))
    if size <= limit:
        return replace(part, prefix=0) if part.prefix and part.prefix == type.length and not is_lob(type) else part
    error = _too_long(limit)
    if index.unique or client.strict_mode:
        raise error
    client.warn(error.code, error.message)
    return replace(part, prefix=limit // character_bytes(type))


def _part_bytes(part: IndexPart, column: ColumnDef) -> int:
    return part.prefix * character_bytes(column.type) if part.prefix else packed_bytes(column.type)


def _too_long(limit: int) -> SqlError:
    return SqlError(1071, f"Specified key was too long; max key length is {limit} bytes")


def _warn_if_duplicate(client: Client, table: TableDef, indexes: list[IndexDef]) -> None:
    *earlier, index = indexes
    twins = [other for other in earlier if (other.parts, other.unique) == (index.parts, index.unique)]
    if index.name != PRIMARY and any(twin.name != PRIMARY for twin in twins):
        client.warn(
            1831,
            f"Duplicate index '{index.name}' defined on the table '{table.database}.{table.name}'. "
            "This is deprecated and will be disallowed in a future release.",
        )


def _make_not_null(draft: Draft, primary: IndexDef) -> None:
    for part in primary.parts:
        column = draft.columns[part.column]
        old = column.definition
        if is_virtual(old):
            raise SqlError(
                3106, "'Defining a virtual generated column as primary key' is not supported for generated columns."
            )
        if column.spec and column.spec.nullable:
            raise SqlError(
                1171, "All parts of a PRIMARY KEY must be NOT NULL; if you need NULL in a key, use UNIQUE instead"
            )
        if old.nullable:
            filled = old.default_now or any(
                each is not None for each in (old.default, old.default_expression, old.generated)
            )
            column.definition = replace(old, nullable=False, has_default=filled or old.auto_increment)


def _rank(draft: Draft, index: IndexDef) -> tuple[bool, ...]:
    if not index.unique:
        return (True,)
    nullable = any(draft.columns[part.column].definition.nullable for part in index.parts)
    return False, nullable, index.name != PRIMARY, any(part.prefix for part in index.parts)
