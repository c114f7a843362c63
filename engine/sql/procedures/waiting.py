"""Waiting until another connection waits. These timeouts run in real time, whatever is done to the clock."""

from __future__ import annotations

import asyncio
from collections.abc import Callable

from ...errors import SqlError
from ...system import insight
from ...system.client import Client
from ...system.traps import ARMED, HOLDING
from ...values.types import Row
from .calls import Call, procedure

GAVE_UP = 1644  # As from SIGNAL in a stored procedure.

_COLUMNS = "CONNECTION_ID:count, SQL_TEXT:long, BLOCKING_CONNECTION_ID:count, EXPLANATION:long"
_DEFAULT_TIMEOUT, _LONGEST_TIMEOUT = 10.0, 365 * 86400.0
_MOST_LISTED = 10


@procedure("wait_until_blocked", 0, 2, _COLUMNS)
def wait_until_blocked(call: Call) -> Row:
    clients, number = call.instance.clients, call.id(0, "the connection id")
    if number == call.client.id:
        raise call.wrong("a connection cannot wait for itself")

    def blocked() -> Row | None:
        if number is not None and number not in clients:
            raise _gave_up(f"connection {number} is not connected")
        watched = list(clients.values()) if number is None else [clients[number]]
        for client in watched:
            if waits := insight.waits_of(client):
                return client.id, client.statement, waits[0].blocker_id, insight.describe(client)
        sleeper = next((client for client in watched if client.state == "User sleep"), None)
        return (sleeper.id, sleeper.statement, None, insight.describe(sleeper)) if sleeper else None

    if row := _watch(call, blocked):
        return row
    if number in clients:
        raise _gave_up(f"connection {number} is not blocked: {_doing(clients[number])}")
    raise _gave_up(f"no connection is blocked: {_survey(call)}")


@procedure("wait_until_paused", 1, 2, _COLUMNS)
def wait_until_paused(call: Call) -> Row:
    trap = call.instance.traps.by_id.get(call.id(0, "the pause id") or 0)
    if trap is None or not trap.is_pause:
        raise call.wrong(f"there is no pause {call.text(0)}")

    def paused() -> Row | None:
        if trap.state not in (ARMED, HOLDING):
            raise _gave_up(str(trap))
        return (trap.connection_id, trap.statement, None, str(trap)) if trap.state == HOLDING else None

    if row := _watch(call, paused):
        return row
    raise _gave_up(f"{trap}: {_survey(call)}")


def _watch(call: Call, look: Callable[[], Row | None]) -> Row | None:
    """Look each time that the engine comes to rest. None if the call's timeout runs out first."""
    timeout, scheduler = call.number(1, "the timeout"), call.instance.scheduler
    if (row := look()) or timeout == 0:
        return row
    outcome: asyncio.Future[Row | SqlError | None] = scheduler.loop.create_future()

    def look_again(last_time: bool = False) -> None:
        try:
            found: Row | SqlError | None = look()
        except SqlError as error:
            found = error
        if (found or last_time) and not outcome.done():
            outcome.set_result(found)

    seconds = _DEFAULT_TIMEOUT if timeout is None else min(timeout, _LONGEST_TIMEOUT)
    timer = scheduler.loop.call_later(seconds, look_again, True)
    scheduler.quiet_listeners.append(look_again)
    try:
        found = call.client.waiter.wait_for(outcome)
    finally:
        timer.cancel()
        scheduler.quiet_listeners.remove(look_again)
    if isinstance(found, SqlError):
        raise found
    return found


def _survey(call: Call) -> str:
    """The busiest first, since a client gets only the start of a long message."""
    others = [client for client in call.instance.clients.values() if client is not call.client]
    others.sort(key=lambda client: (client.statement is None, not client.transaction.active))
    return "; ".join(map(_doing, others[:_MOST_LISTED])) or "nobody else is connected"


def _doing(client: Client) -> str:
    return str(client.instance.traps.holding(client) or insight.describe(client))


def _gave_up(why: str) -> SqlError:
    return SqlError(GAVE_UP, why, "45000")
