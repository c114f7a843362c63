"""What the server can tell of a test that failed. Use it on the engine's loop."""

from __future__ import annotations

from collections import deque
from textwrap import indent

from ..engine.catalog.metadata_locks import NameRequest
from ..engine.session import Engine
from ..engine.system import insight
from ..engine.system.standstill import interrupt_all
from ..engine.system.traps import ARMED, HOLDING

_MOST_WAITS = 20


def end_waits(engine: Engine) -> None:
    """Interrupt each statement that is blocked, asleep or paused, and call off the traps."""

    def interrupt() -> None:
        engine.traps.clear()
        interrupt_all([client for client in engine.clients.values() if client.waiter.waiting])

    engine.scheduler.start(interrupt)


class FailureReport:
    """It notes each wait as it begins, since one that has timed out has left no trace when the test fails."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._waits: deque[str] = deque(maxlen=_MOST_WAITS)
        self._last_row_wait = engine.locks.waits_begun
        self._name_requests: dict[NameRequest, None] = {}
        engine.scheduler.quiet_listeners.append(self._note_waits)

    def finish(self) -> str:
        engine = self._engine
        engine.scheduler.quiet_listeners.remove(self._note_waits)
        waiting = [insight.describe(client) for client in engine.clients.values() if insight.waits_of(client)]
        parts = {
            "Waiting now": waiting[:_MOST_WAITS],
            "Waited earlier": [wait for wait in self._waits if wait not in waiting],
            "Last deadlock": [engine.deadlocks[-1].text()] if engine.deadlocks else [],
            "Pauses and faults": [str(trap) for trap in engine.traps.by_id.values() if trap.state in (ARMED, HOLDING)],
        }
        return "\n".join(f"{title}:\n" + indent("\n".join(lines), "  ") for title, lines in parts.items() if lines)

    def _note_waits(self) -> None:
        engine = self._engine
        if engine.locks.waits_begun > self._last_row_wait:
            self._note([wait.trx.owner.id for wait in engine.locks.waits if wait.serial > self._last_row_wait])
            self._last_row_wait = engine.locks.waits_begun
        if engine.metadata.queues:
            requests = dict.fromkeys(request for queue in engine.metadata.queues.values() for request in queue.waiting)
            self._note([request.holder.id for request in requests if request not in self._name_requests])
            self._name_requests = requests

    def _note(self, connection_ids: list[int]) -> None:
        clients = self._engine.clients
        self._waits.extend(insight.describe(clients[number]) for number in connection_ids if number in clients)
