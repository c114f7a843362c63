"""performance_schema's tables of variables, status and connections."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..values import convert
from ..values.types import Row, Value
from . import variables
from .information_schema_server import PROCESS_COLUMNS, processes
from .lock_listing import row_lock_counters
from .tables import Equal, virtual_table

if TYPE_CHECKING:
    from .client import Client

_SCHEMA = "performance_schema"
_COLUMNS = "VARIABLE_NAME, VARIABLE_VALUE"
_COUNTERS = ("Aborted_clients", "Aborted_connects", "Connections", "Max_used_connections")  # Listed even at 0.


def status(client: Client, scope: str) -> list[tuple[str, str]]:
    """Counters are kept for the whole server only, so both scopes show the same ones."""
    instance = client.instance
    cipher, version = client.tls if scope == "SESSION" else ("", "")
    values: dict[str, Value] = {
        **dict.fromkeys(_COUNTERS, 0),
        **instance.status,
        **row_lock_counters(instance),
        "Ssl_cipher": cipher,
        "Ssl_version": version,
        "Threads_connected": len(instance.clients),
        "Threads_running": sum(other.statement is not None for other in instance.clients.values()),
        "Uptime": max(int(instance.clock.now() - instance.started), 0),
    }
    return [(name, str(values[name])) for name in sorted(values, key=str.lower)]


virtual_table(_SCHEMA, "global_variables", _COLUMNS)(lambda client, equal: variables.shown(client, "GLOBAL"))
virtual_table(_SCHEMA, "session_variables", _COLUMNS)(lambda client, equal: variables.shown(client, "SESSION"))
virtual_table(_SCHEMA, "global_status", _COLUMNS)(lambda client, equal: status(client, "GLOBAL"))
virtual_table(_SCHEMA, "session_status", _COLUMNS)(lambda client, equal: status(client, "SESSION"))
virtual_table(_SCHEMA, "processlist", PROCESS_COLUMNS)(processes)


@virtual_table(_SCHEMA, "user_variables_by_thread", "THREAD_ID:count, VARIABLE_NAME, VARIABLE_VALUE:blob")
def _user_variables(client: Client, equal: Equal) -> Iterator[Row]:
    for number, other in sorted(client.instance.clients.items()):
        for name, (value, of_type) in other.user_variables.items():
            to_bytes = None if value is None else convert.to_bytes(of_type)
            yield number, name, to_bytes(value, client) if to_bytes else value
