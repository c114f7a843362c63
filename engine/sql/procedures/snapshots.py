"""Taking, restoring and dropping snapshots."""

from __future__ import annotations

from ...system.snapshots import Snapshot
from ...values.types import Row
from .calls import Call, procedure

_LONGEST_NAME = 64


@procedure("snapshot", 0, 1, "SNAPSHOT")
def snapshot(call: Call) -> Row:
    name, client = call.text(0), call.client
    if name is not None and not (0 < len(name) <= _LONGEST_NAME and name.isprintable()):
        raise call.wrong(f"a snapshot's name has 1 to {_LONGEST_NAME} printable characters")
    if client.trx and client.trx.undo:
        client.warn(1642, "This connection has uncommitted changes, which are not in the snapshot")
    return (call.instance.snapshots.take(name).name,)


@procedure("restore", 1, 1)
def restore(call: Call) -> None:
    instance, found = call.instance, _named(call)
    instance.traps.clear()
    instance.snapshots.restore(call.client, found)
    instance.deadlocks.clear()


@procedure("drop_snapshot", 1, 1)
def drop_snapshot(call: Call) -> None:
    call.instance.snapshots.drop(_named(call))


def _named(call: Call) -> Snapshot:
    name = call.text(0) or ""
    if found := call.instance.snapshots.by_name.get(name):
        return found
    raise call.wrong(f"there is no snapshot '{name[:_LONGEST_NAME]}'")
