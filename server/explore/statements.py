"""Which statements are steps. The others concern only their own connection, and pass uncounted."""

from __future__ import annotations

import re
from functools import lru_cache

from ...engine.sql.ast import admin, control, queries
from ...engine.sql.ast.base import Statement
from ...engine.sql.ast.expressions import Call
from ...engine.system.client import Client
from ...engine.system.tables import system_database
from .footprints import EVERYTHING, Touch
from .tracker import NAMED_LOCKS

Effects = tuple[Touch, ...]  # What a step touches beyond what storage sees.

_ROW_STATEMENTS = (queries.Query, queries.Insert, queries.Update, queries.Delete, queries.Do, admin.Set)
_PRIVATE = (control.Empty, control.Use, control.Prepare, control.Deallocate, admin.ShowWarnings, admin.ShowGrants)
_CONSTANT_LISTS = {"VARIABLES", "STATUS", "COLLATION", "CHARACTER SET", "ENGINES", "PLUGINS"}
_LOCK_FUNCTIONS = {"get_lock", "release_lock", "release_all_locks", "is_free_lock", "is_used_lock"}

# Times, UUIDs and tracing comments change from run to run without making a statement another one.
_VARYING = re.compile(
    r"""(`[^`]*`)|(?:_binary ?|x)?'(?:[^'\\]|\\.|'')*'|"(?:[^"\\]|\\.)*"|/\*.*?\*/"""
    r"|\b0x\w+|\b\d+\.\d+(?:e-?\d+)?|\b\d{9,}",
    re.DOTALL | re.IGNORECASE,
)


def is_refused(statement: Statement) -> bool:
    """These would meddle with the held statements, or with the explorer's snapshot."""
    return isinstance(statement, control.Kill) or (
        isinstance(statement, control.CallProcedure) and statement.name.database == "nextkey"
    )


def effects_of(client: Client, statement: Statement) -> Effects | None:
    """None for a statement that passes."""
    if isinstance(statement, _PRIVATE) or (isinstance(statement, admin.Show) and statement.what in _CONSTANT_LISTS):
        return None
    if isinstance(statement, control.Savepoint):
        return _ending(client) if statement.action == "ROLLBACK" else None
    if isinstance(statement, control.Begin | control.End):
        if client.name_locks.locked_tables is not None:
            return (EVERYTHING,)
        return () if isinstance(statement, control.Begin) and statement.consistent_snapshot else _ending(client)
    if not isinstance(statement, _ROW_STATEMENTS):
        return (EVERYTHING,)
    effects = _effects_in(statement, client.database)
    if effects is None and not client.transaction.autocommit and sets_autocommit(statement):
        return _ending(client)
    return effects


def effects_of_parting(client: Client) -> Effects | None:
    """Of closing or resetting a connection."""
    if client.name_locks.locked_tables is not None or client.name_locks.holds_read_lock:
        return (EVERYTHING,)
    return (NAMED_LOCKS,) if client.user_locks else _ending(client)


def sets_autocommit(statement: Statement) -> bool:
    settings = statement.settings if isinstance(statement, admin.Set) else ()
    return any(isinstance(each, admin.SetSystem) and each.name.lower() == "autocommit" for each in settings)


def shape_of(sql: str, statement: Statement) -> str:
    """What must be the same when a run is repeated."""
    if isinstance(statement, control.Savepoint):  # ORMs number their savepoints for the life of a connection.
        return "ROLLBACK TO SAVEPOINT"
    return _VARYING.sub(lambda found: found[1] or "?", sql)


def _ending(client: Client) -> Effects | None:
    return () if client.trx or client.names.transaction else None


@lru_cache(maxsize=1024)
def _effects_in(statement: Statement, database: str | None) -> Effects | None:
    effects: set[Touch] = set()
    is_step = isinstance(statement, queries.Insert)
    for node in statement.walk():
        if isinstance(node, queries.TableSource):
            is_step = True
            if system_database(node.table.database or database or ""):
                effects.add(EVERYTHING)
        elif isinstance(node, Call) and node.name in _LOCK_FUNCTIONS:
            effects.add(NAMED_LOCKS)
        elif isinstance(node, Call) and node.name == "sleep":
            is_step = True
        elif isinstance(node, admin.SetSystem) and node.scope == "GLOBAL":
            effects.add(EVERYTHING)
    return tuple(effects) if is_step or effects else None
