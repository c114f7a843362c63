"""Pauses and faults: each lies in wait for one statement that matches its pattern, and then is spent."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .. import errors
from ..storage.locks import RowLockTimeout

if TYPE_CHECKING:
    from .client import Client
    from .instance import Instance

PAUSE_BEFORE, PAUSE_AFTER = "before", "after"
DEADLOCK, LOCK_TIMEOUT = "deadlock", "lock_timeout"
DISCONNECT_BEFORE, DISCONNECT_AFTER = "disconnect_before", "disconnect_after"
FAULTS = (DEADLOCK, LOCK_TIMEOUT, DISCONNECT_BEFORE, DISCONNECT_AFTER)

ARMED, HOLDING, RELEASED, FIRED = "ARMED", "HOLDING", "RELEASED", "FIRED"
PAUSED_STATE = "Paused by nextkey"  # As the process list shows it.


@dataclass(eq=False)
class Trap:
    action: str
    pattern: str
    matches: Callable[[str], bool]
    only_connection: int | None
    id: int = 0
    state: str = ARMED
    connection_id: int | None = None  # Whom it caught,
    statement: str | None = None  # and in what.

    @property
    def is_pause(self) -> bool:
        return self.action not in FAULTS

    @property
    def springs_after(self) -> bool:
        return self.action in (PAUSE_AFTER, DISCONNECT_AFTER)

    def __str__(self) -> str:
        if self.state == HOLDING:
            return f"connection {self.connection_id} is paused {self.action} {self.statement}"
        what = f"the pause {self.action}" if self.is_pause else f"the {self.action} for"
        return f"{what} '{self.pattern}' {'has matched nothing' if self.state == ARMED else 'is over'}"


class Traps:
    """It is a statement hook only while one of them is armed."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._armed: list[Trap] = []
        self.last_id = 0
        self.by_id: dict[int, Trap] = {}

    def arm(self, trap: Trap) -> None:
        self.last_id = trap.id = self.last_id + 1
        self.by_id[trap.id] = trap
        if not self._armed:
            self._instance.statement_hooks.append(self)
        self._armed.append(trap)

    def release(self, trap: Trap) -> None:
        """Let a paused statement go on, or call off a trap that has caught none."""
        if trap.state == ARMED:
            self._disarm(trap, RELEASED)
        elif trap.state == HOLDING and trap.connection_id:
            trap.state = RELEASED
            self._instance.clients[trap.connection_id].waiter.wake()

    def clear(self) -> None:
        """Forget them all. The caller must interrupt the statements that are held."""
        for trap in tuple(self._armed):
            self._disarm(trap, RELEASED)
        self.by_id.clear()

    def holding(self, client: Client) -> Trap | None:
        held = (trap for trap in self.by_id.values() if trap.state == HOLDING)
        return next((trap for trap in held if trap.connection_id == client.id), None)

    def before(self, client: Client, statement: Any) -> None:
        self._check(client, after=False)

    def after(self, client: Client, statement: Any, outcome: object) -> None:
        self._check(client, after=True)

    def _check(self, client: Client, after: bool) -> None:
        """A statement springs the oldest pause that fits, and then the oldest fault."""
        for is_pause, spring in ((True, self._hold), (False, self._fail)):
            for trap in self._armed:
                if (
                    (trap.is_pause, trap.springs_after) == (is_pause, after)
                    and trap.only_connection in (None, client.id)
                    and client.statement
                    and not client.waiter.interruption
                    and trap.matches(client.statement)
                ):
                    trap.connection_id, trap.statement = client.id, client.statement
                    spring(client, trap)
                    break

    def _hold(self, client: Client, trap: Trap) -> None:
        def withdraw() -> None:
            trap.state = RELEASED

        self._disarm(trap, HOLDING)
        client.waiter.wait(PAUSED_STATE, withdraw=withdraw)

    def _fail(self, client: Client, trap: Trap) -> None:
        """The session answers these errors as it does real ones, so their effects are the true ones."""
        self._disarm(trap, FIRED)
        if trap.action == DEADLOCK:
            raise errors.deadlock()
        if trap.action == LOCK_TIMEOUT:
            raise RowLockTimeout
        client.kill()
        raise errors.interrupted()

    def _disarm(self, trap: Trap, state: str) -> None:
        trap.state = state
        self._armed.remove(trap)
        if not self._armed:
            self._instance.statement_hooks.remove(self)
