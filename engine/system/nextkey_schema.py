"""The nextkey schema: what InnoDB keeps to itself. The names of these tables and columns are public."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from ..storage.tables import Table
from ..values.json import tree_maker
from ..values.json_tree import Json, make_object
from ..values.temporal import from_epoch
from ..values.types import Row
from .accounts import allowed
from .insight import LockWait, all_waits, read_views, version_chains
from .tables import Equal, virtual_table

if TYPE_CHECKING:
    from .client import Client

_SCHEMA = "nextkey"
_VERSION = "TABLE_SCHEMA:name, TABLE_NAME:name, ROW_KEY:long, VERSION_NO:count, DB_TRX_ID:count"
_CONTENT = "DELETE_MARK:int, ROW_VALUES:json"
_WAIT = """CONNECTION_ID:count, SQL_TEXT:long, LOCK_TYPE, OBJECT_SCHEMA:name, OBJECT_NAME:name, INDEX_NAME, LOCK_MODE,
    KEY_RANGE:long, BLOCKING_CONNECTION_ID:count, BLOCKING_LOCK_MODE, BLOCKING_LOCK_STATUS, BLOCKING_SQL_TEXT:long,
    EXPLANATION:long"""


@virtual_table(
    _SCHEMA,
    "read_views",
    """CONNECTION_ID:count, TRX_ID:count, ISOLATION_LEVEL, LOW_WATERMARK:count, HIGH_WATERMARK:count,
    ACTIVE_TRX_IDS:json""",
)
def _read_views(client: Client, equal: Equal) -> Iterator[Row]:
    for view in read_views(client.instance):
        yield view.connection_id, view.trx_id, view.isolation, view.low, view.high, Json(list(view.active))


@virtual_table(
    _SCHEMA, "row_versions", f"{_VERSION}, DB_ROLL_PTR:count, DB_ROW_ID:count, {_CONTENT}, WRITER_CONNECTION_ID:count"
)
def _row_versions(client: Client, equal: Equal) -> Iterator[Row]:
    for name, table in _readable_tables(client, equal):
        as_json = _json_maker(table)
        for chain in version_chains(client.instance, table):
            for number, trx_id, writer_id, deleted, row in chain.versions:
                older = number + 1 if number + 1 < len(chain.versions) else None
                yield *name, chain.key, number, trx_id, older, chain.row_id, int(deleted), as_json(row), writer_id


@virtual_table(
    _SCHEMA, "row_visibility", f"CONNECTION_ID:count, {_VERSION}, {_CONTENT}, IS_VISIBLE:int, RULE, EXPLANATION:long"
)
def _row_visibility(client: Client, equal: Equal) -> Iterator[Row]:
    views = read_views(client.instance)
    views = [view for view in views if equal.get("connection_id", view.connection_id) == view.connection_id]
    for name, table in _readable_tables(client, equal):
        as_json = _json_maker(table)
        for view in views:
            if not view.verdict(table.clustered.created_by).visible:
                continue  # The table is newer than the view, which gets error 1412 from it.
            for chain in version_chains(client.instance, table):
                for version, (visible, rule, explanation) in view.walk(chain):
                    start = view.connection_id, *name, chain.key, version.number, version.trx_id
                    yield *start, int(version.deleted), as_json(version.row), int(visible), rule, explanation


def _readable_tables(client: Client, equal: Equal) -> Iterator[tuple[tuple[str, str], Table]]:
    """Versions are a table's data, so they need the right to read that table too."""

    def wanted(column: str, name: str) -> bool:
        return bool(equal.get(column, name).rstrip(" ") == name)

    for database, content in sorted(client.instance.catalog.databases.items()):
        if wanted("table_schema", database) and allowed(client, "SELECT", database):
            tables = sorted(content.tables.items())
            yield from (((database, name), table.store) for name, table in tables if wanted("table_name", name))


def _json_maker(table: Table) -> Callable[[Row], Json]:
    columns = table.definition.columns
    makers = [(at, column.name, tree_maker(column.type)) for at, column in enumerate(columns) if not column.hidden]
    return lambda row: Json(
        make_object((name, None if row[at] is None else make(row[at])) for at, name, make in makers)
    )


@virtual_table(_SCHEMA, "lock_waits", _WAIT)
def _lock_waits(client: Client, equal: Equal) -> Iterator[Row]:
    return map(_wait_columns, all_waits(client.instance))


@virtual_table(
    _SCHEMA, "deadlocks", f"DEADLOCK_ID:count, DETECTED_AT:datetime, IS_VICTIM:int, TRX_WEIGHT:count, {_WAIT}"
)
def _deadlocks(client: Client, equal: Equal) -> Iterator[Row]:
    for deadlock in client.instance.deadlocks:
        start = deadlock.id, from_epoch(deadlock.time, client.time_zone)
        for member in deadlock.members:
            yield *start, int(member.is_victim), member.weight, *_wait_columns(member.wait)


@virtual_table(
    _SCHEMA, "anomalies", "KIND, TABLE_SCHEMA:name, TABLE_NAME:name, ROW_KEY:long, EXPLANATION:long, FIX:long"
)
def _anomalies(client: Client, equal: Equal) -> list[Row]:
    return [tuple(each) for each in client.instance.anomalies if allowed(client, "SELECT", each.database)]


def _wait_columns(wait: LockWait) -> Row:
    wanted = wait.kind, wait.database, wait.name, wait.index, wait.mode, wait.key_range
    blocker = wait.blocker_id, wait.blocker_mode, "GRANTED" if wait.blocker_granted else "WAITING"
    return wait.connection_id, wait.statement, *wanted, *blocker, wait.blocker_statement, wait.sentence()
