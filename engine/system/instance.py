"""What all clients of one server share."""

from __future__ import annotations

import asyncio
from collections import Counter, deque
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

from ..catalog.catalog import Catalog
from ..catalog.metadata_locks import MetadataLocks, NameRequest
from ..clock import Clock
from ..results import Result
from ..storage.lock_queues import Wait
from ..storage.transactions import Transactions
from ..waits import Scheduler
from .accounts import Accounts
from .variables import initial_globals

if TYPE_CHECKING:
    from .anomalies import Anomaly
    from .client import Client
    from .deadlock_log import Deadlock
    from .snapshots import Snapshots
    from .traps import Traps

DEFAULT_VERSION = "8.0.45-nextkey"
DEADLOCKS_KEPT = 100
ANOMALIES_KEPT = 1000


class StatementHook(Protocol):
    """Sees each statement that parses. Both methods may wait, and what they raise is the statement's error."""

    def before(self, client: Client, statement: Any) -> None:
        """Given its syntax tree, before it takes any lock. An error here has all the effects of a real one."""

    def after(self, client: Client, statement: Any, outcome: Result | BaseException) -> None:
        """It has ended, committed or been undone, and the client has not yet been told."""


class Instance:
    def __init__(self, version: str = DEFAULT_VERSION) -> None:
        loop = asyncio.get_running_loop()
        self.version = version
        self.clock = Clock(loop)
        self.started = self.clock.now()
        self.scheduler = Scheduler(loop, self.clock)
        self.globals = initial_globals(version)
        self.transactions = Transactions(
            self.scheduler, lambda: self.globals["innodb_deadlock_detect"], lambda: self.globals["nextkey_purge"]
        )
        self.locks = self.transactions.locks
        self.metadata = MetadataLocks()
        self.catalog = Catalog(self.transactions)
        self.accounts = Accounts()
        self.superuser = self.accounts.by_name["root", "%"]  # As it was at the start, whatever becomes of root.
        self.clients: dict[int, Client] = {}
        self.statement_hooks: list[StatementHook] = []
        # Called, and may wait, before a connection gives up all that it has: it is closed (True) or reset.
        self.parting_hooks: list[Callable[[Client, bool], None]] = []
        self.anomalies: deque[Anomaly] = deque(maxlen=ANOMALIES_KEPT)
        # For a block whose changes of all kinds must survive a crash together. It may wait at its end.
        self.as_one_commit: Callable[[], AbstractContextManager[None]] = nullcontext
        self.status: Counter[str] = Counter()
        self.deadlocks: deque[Deadlock] = deque(maxlen=DEADLOCKS_KEPT)  # The latest last.
        self.locks.deadlock_listeners.append(self._note_deadlock)
        self.metadata.deadlock_listeners.append(self._note_deadlock)

    def restart_detector(self, found: Sequence[Anomaly] = ()) -> None:
        """Forget all anomalies but these, and watch for more if the global says so. The engine does the watching."""
        self.anomalies.clear()
        self.anomalies.extend(found)

    def _note_deadlock(self, cycle: Sequence[Wait | NameRequest], victim: Wait | NameRequest) -> None:
        from .deadlock_log import note_deadlock

        note_deadlock(self, cycle, victim)

    @cached_property
    def snapshots(self) -> Snapshots:
        from .snapshots import Snapshots

        return Snapshots(self)

    @cached_property
    def traps(self) -> Traps:
        from .traps import Traps

        return Traps(self)
