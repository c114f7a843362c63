"""A running server: an engine, its start-up state and its sockets, on the current event loop."""

from __future__ import annotations

import asyncio
import re
import socket
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, ExitStack, asynccontextmanager
from functools import partial
from typing import TypeVar

from ..engine.errors import SqlError
from ..engine.session import Engine, Session
from ..engine.sql.parse.requirements import check_sqlglot
from ..engine.system import variables
from ..protocol.frontend import Frontend
from . import sockets
from .settings import DATABASE, Settings, StartError

T = TypeVar("T")

_BACKLOG = 1024


class Service:
    def __init__(self, settings: Settings, engine: Engine, port: int) -> None:
        self.settings = settings
        self.engine = engine
        self.port = port
        self.first_start = False  # The data began empty, as it always does without a data folder.

    async def run(self, work: Callable[[Session], T]) -> T:
        """Run blocking-style code with a session of its own, as root."""
        outcome: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        session = self.engine.connect()

        def attempt() -> None:
            try:
                result = work(session)
            except Exception as error:
                if not outcome.done():
                    outcome.set_exception(error)
            else:
                if not outcome.done():
                    outcome.set_result(result)

        try:
            session.run(attempt)
            return await outcome
        finally:
            session.disconnect()

    async def run_scripts(self, paths: list[str], database: str | None = DATABASE) -> None:
        """Run SQL files, and those in folders, each on a connection of its own. A failure is a StartError."""
        from .scripts import find_scripts, run_script

        for path in find_scripts(paths):
            await self.run(partial(run_script, path=path, database=database))


Initialiser = Callable[[Service], Awaitable[None]]


@asynccontextmanager
async def serving(settings: Settings, initialise: Initialiser | None = None) -> AsyncIterator[Service]:
    """Clients get in once the init scripts have run, and until the block ends.

    `initialise` runs just before those scripts, and like them only on a first start.
    """
    _check(settings)
    async with AsyncExitStack() as stack:
        tls = sockets.tls_context(settings)
        listeners = sockets.bind_all(settings, stack.enter_context(ExitStack()))
        engine = Engine(version=settings.server_version)
        frontend = Frontend(engine, tls)
        after_clients = await stack.enter_async_context(AsyncExitStack())
        stack.push_async_callback(frontend.close)
        stack.callback(engine.close)
        service = Service(settings, engine, listeners[0].getsockname()[1])
        _set_variables(service)
        first_start = partial(_start_empty, service, initialise)
        if settings.data_dir is None:
            await first_start()
        else:
            from .data_folder import keep_in_folder

            await keep_in_folder(settings.data_dir, engine, first_start, after_clients)
            if not service.first_start:
                await _set_root_password(service)
        for listener in listeners:
            with sockets.reporting(f"port {service.port} on {settings.host}"):
                stack.callback((await _listen(listener, frontend)).close)
        yield service


async def _start_empty(service: Service, initialise: Initialiser | None) -> None:
    service.first_start = True
    await service.run(lambda session: session.query(f"CREATE DATABASE {DATABASE}"))
    await _set_root_password(service)
    if initialise:
        await initialise(service)
    if service.settings.init:
        await service.run_scripts(list(service.settings.init))


async def _set_root_password(service: Service) -> None:
    """At every start, since the password is what allows listening beyond loopback."""
    password, accounts = service.settings.root_password, service.engine.accounts
    if not password:
        return
    if ("root", "%") not in accounts.by_name:
        raise StartError("cannot set root's password: the account 'root'@'%' has been dropped")
    try:
        await service.run(lambda _: accounts.set_password("root", "%", password))
    except SqlError as error:
        raise StartError(f"cannot set root's password: {error.message}") from None


def _check(settings: Settings) -> None:
    if not re.fullmatch(r"\d+\.\d+\.\d+[!-~]*", settings.server_version, re.ASCII):
        raise StartError(f"{settings.server_version!r} is not a server version: expected one like 8.4.0")
    try:
        check_sqlglot()
    except ImportError as error:
        raise StartError(str(error)) from None


def _set_variables(service: Service) -> None:
    settings, engine = service.settings, service.engine
    engine.globals.update(port=service.port, bind_address=settings.host, socket=settings.socket or "")
    if settings.ssl_cert:
        engine.globals.update(have_ssl="YES", have_openssl="YES", ssl_cert=settings.ssl_cert, ssl_key=settings.ssl_key)
    if settings.detect_anomalies:
        variables.set_global(engine, "nextkey_detect_anomalies", 1)
    # Collations go last, since setting a character set brings its default collation.
    for name, value in sorted(settings.variables.items(), key=lambda item: item[0].startswith("collation")):
        try:
            variables.set_global(engine, name, value)
        except SqlError as error:
            raise StartError(f"cannot set {name} to {value!r}: {error.message}") from None
    if engine.globals["require_secure_transport"] and not (settings.ssl_cert or settings.socket):
        raise StartError("with require_secure_transport nobody could connect: give --ssl-cert or --socket")


async def _listen(listener: socket.socket, frontend: Frontend) -> asyncio.AbstractServer:
    """The loop gets a duplicate, so that each side closes only its own."""
    loop = asyncio.get_running_loop()
    listener.listen(_BACKLOG)
    create = loop.create_server if isinstance(listener.getsockname(), tuple) else loop.create_unix_server
    return await create(frontend.new_connection, sock=listener.dup(), backlog=_BACKLOG)
