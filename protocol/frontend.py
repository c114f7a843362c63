"""All the connections to one engine: how many there may be, and how long they may be quiet."""

from __future__ import annotations

import asyncio
from ssl import SSLContext

from ..engine.errors import SqlError
from ..engine.session import Engine
from ..engine.system.accounts import Account
from .connection import Connection

# One timer ages every connection, which spares each statement a timer of its own. It runs in real time: a test
# that moves the engine's clock does not mean to lose its connections.
_AGING_SECONDS = 0.25


class Frontend:
    def __init__(self, engine: Engine, tls: SSLContext | None = None) -> None:
        self.engine = engine
        self.tls = tls
        self.open: set[Connection] = set()  # Those that count towards max_connections.
        self._connections: dict[Connection, None] = {}  # Closing ones too, in order of arrival.
        self._timer: asyncio.TimerHandle | None = None
        self._emptied: asyncio.Future[None] | None = None

    def new_connection(self) -> Connection:
        """The protocol factory for a listening socket."""
        return Connection(self)

    def add(self, connection: Connection) -> None:
        """As in MySQL, there is one place more than max_connections, for an administrator."""
        self._connections[connection] = None
        if self._timer is None:
            self._schedule_aging()
        status = self.engine.status
        status["Connections"] += 1
        if self._emptied:
            raise SqlError(1053, "Server shutdown in progress")
        if len(self.open) > self.engine.globals["max_connections"]:
            raise self._too_many()
        self.open.add(connection)
        status["Max_used_connections"] = max(status["Max_used_connections"], len(self.open))

    def check_room(self, account: Account) -> None:
        if len(self.open) > self.engine.globals["max_connections"] and "SUPER" not in account.privileges:
            raise self._too_many()

    def remove(self, connection: Connection) -> None:
        self._connections.pop(connection, None)
        if self._emptied and not self._connections and not self._emptied.done():
            self._emptied.set_result(None)

    async def close(self) -> None:
        """Drop every connection, and return when their sockets are closed."""
        self._emptied = asyncio.get_running_loop().create_future()
        for connection in list(self._connections):
            connection.wire.transport.abort()
        if self._connections:
            await self._emptied
        if self._timer:
            self._timer.cancel()

    def _too_many(self) -> SqlError:
        self.engine.status["Connection_errors_max_connections"] += 1
        return SqlError(1040, "Too many connections")

    def _schedule_aging(self) -> None:
        loop = asyncio.get_running_loop()
        self._timer = loop.call_later(_AGING_SECONDS, self._age) if self._connections else None

    def _age(self) -> None:
        self._schedule_aging()
        for connection in list(self._connections):
            connection.age(_AGING_SECONDS)
