"""Bringing every connection to rest without closing it, so that the data can be changed under it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ..errors import interrupted
from .name_locks import NameLocks

if TYPE_CHECKING:
    from .client import Client

# What a driver learns or chooses in the handshake, and counts on without having SET it.
_AGREED_AT_LOGIN = ("autocommit", "character_set", "collation", "wait_timeout")


class _Gate:
    """A statement hook that holds new statements back."""

    def __init__(self, keeper: Client) -> None:
        self.opened = keeper.instance.scheduler.loop.create_future()

    def before(self, client: Client, statement: Any) -> None:
        client.waiter.wait_for(self.opened)

    def after(self, client: Client, statement: Any, outcome: object) -> None:
        pass


@contextmanager
def standstill(client: Client) -> Iterator[None]:
    """Inside the block no other statement runs, and nobody has a transaction, a lock or a temporary table."""
    instance, gate = client.instance, _Gate(client)
    instance.statement_hooks.insert(0, gate)
    try:
        _end_statements(client, gate)
        for each in instance.clients.values():
            _let_go(each)
        yield
    finally:
        instance.statement_hooks.remove(gate)
        gate.opened.set_result(None)


def _end_statements(client: Client, gate: _Gate) -> None:
    def running() -> list[Client]:
        others = (other for other in client.instance.clients.values() if other is not client)
        return [other for other in others if other.statement is not None and other.waiter.reason is not gate.opened]

    while others := running():
        interrupt_all(others)
        client.instance.scheduler.give_way()


def interrupt_all(clients: list[Client]) -> None:
    """From inside work: as KILL QUERY does, but to all at once."""
    for client in clients:
        client.waiter.interrupt(interrupted())


def _let_go(client: Client) -> None:
    client.transaction.rollback()
    client.name_locks.release_all()
    client.name_locks = NameLocks(client)
    client.user_locks = {}
    client.last_insert_id = 0
    if client.temporary_tables:
        client.temporary_tables = {}
        client.refresh()


def follow_globals(client: Client) -> None:
    """Give a session the variables that it would have if it connected now and repeated its own SETs."""
    variables, global_values = client.variables, client.instance.globals
    inherited = {
        name: global_values[name]
        for name, value in variables.items()
        if global_values.get(name, value) != value
        and name not in client.assigned_variables
        and not name.startswith(_AGREED_AT_LOGIN)
    }
    if inherited:
        variables.update(inherited)
        client.refresh()
