"""The nextkey schema's tables of snapshots, pauses and faults. Their names and columns are public."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..values.types import Row
from .tables import Equal, virtual_table

if TYPE_CHECKING:
    from .client import Client

_TRAP = "PATTERN:long, ONLY_CONNECTION_ID:count, STATE, CONNECTION_ID:count, SQL_TEXT:long"


@virtual_table("nextkey", "snapshots", "SNAPSHOT:name, ROWS_KEPT:count")
def _snapshots(client: Client, equal: Equal) -> Iterator[Row]:
    for snapshot in list(client.instance.snapshots.by_name.values()):
        yield snapshot.name, len(snapshot.difference.rows)


@virtual_table("nextkey", "pauses", f"PAUSE_ID:count, TIMING, {_TRAP}")
def _pauses(client: Client, equal: Equal) -> list[Row]:
    return _traps(client, pauses=True)


@virtual_table("nextkey", "faults", f"FAULT_ID:count, FAULT, {_TRAP}")
def _faults(client: Client, equal: Equal) -> list[Row]:
    return _traps(client, pauses=False)


def _traps(client: Client, pauses: bool) -> list[Row]:
    return [
        (trap.id, trap.action, trap.pattern, trap.only_connection, trap.state, trap.connection_id, trap.statement)
        for trap in client.instance.traps.by_id.values()
        if trap.is_pause == pauses
    ]
