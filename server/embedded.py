"""A server inside the caller's process. The engine is imported only when one starts."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Coroutine, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self, TypeVar

from .controls import Controls
from .races import Races
from .settings import DATABASE, DEFAULT_HOST, DEFAULT_VERSION, Settings, reachable_host

if TYPE_CHECKING:
    from ..engine.results import Result
    from ..engine.session import Engine, Session
    from .background import Background
    from .service import Service

T = TypeVar("T")
Path = str | os.PathLike[str]


class Server(Controls, Races):
    """A MySQL server on a thread of its own, with its data in memory unless it is given a `data_dir`.

        with Server() as server:
            connection = pymysql.connect(**server.connect_args)

    The keywords are the flags of `nextkey serve`, but the port is by default any free one. `variables` holds global
    variables by name. Starting raises `StartError` if the server cannot.
    """

    def __init__(
        self,
        *,
        host: str = DEFAULT_HOST,
        port: int = 0,
        socket: Path | None = None,
        data_dir: Path | None = None,
        root_password: str = "",
        allow_empty_password: bool = False,
        server_version: str = DEFAULT_VERSION,
        ssl_cert: Path | None = None,
        ssl_key: Path | None = None,
        init: Path | Iterable[Path] = (),
        detect_anomalies: bool = False,
        variables: Mapping[str, str | int] | None = None,
    ) -> None:
        self._settings = Settings(
            host=host,
            port=port,
            socket=_text(socket),
            data_dir=_text(data_dir),
            root_password=root_password,
            allow_empty_password=allow_empty_password,
            server_version=server_version,
            ssl_cert=_text(ssl_cert),
            ssl_key=_text(ssl_key),
            init=[os.fspath(path) for path in ([init] if isinstance(init, str | os.PathLike) else init)],
            detect_anomalies=detect_anomalies,
            variables=dict(variables or {}),
        )
        self._background: Background | None = None
        self._lock = threading.Lock()

    def start(self) -> Self:
        """Start serving, and return when clients can connect."""
        from .background import Background

        with self._lock:
            if self._background:
                raise RuntimeError("this server is already running")
            self._background = Background(self._settings)
        return self

    def stop(self) -> None:
        """Close every connection and drop the data in memory. Does nothing if the server is not running."""
        with self._lock:
            background, self._background = self._background, None
            if background:
                background.stop()

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *exception: object) -> None:
        self.stop()

    async def __aenter__(self) -> Self:
        return self.start()

    async def __aexit__(self, *exception: object) -> None:
        self.stop()

    @property
    def host(self) -> str:
        """The address to connect to."""
        return reachable_host(self._settings.host)

    @property
    def port(self) -> int:
        return self._running().service.port

    @property
    def connect_args(self) -> dict[str, Any]:
        """Keywords for `pymysql.connect`."""
        text = self._settings.root_password
        password = text if text.isascii() else text.encode()  # PyMySQL would send text as latin1.
        return {"host": self.host, "port": self.port, "user": "root", "password": password, "database": DATABASE}

    def url(self, driver: str = "pymysql", database: str = DATABASE) -> str:
        """A URL for SQLAlchemy's `create_engine`."""
        from urllib.parse import quote

        password = self._settings.root_password
        user = f"root:{quote(password, safe='')}" if password else "root"
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"mysql+{driver}://{user}@{host}:{self.port}/{quote(database, safe='')}"

    def _running(self) -> Background:
        if self._background is None:
            raise RuntimeError("this server is not running: use it in a `with` block, or call start()")
        return self._background

    def _await(self, function: Callable[[Service], Coroutine[Any, Any, T]]) -> T:
        """Run a coroutine on the engine's loop, and wait for its outcome."""
        return self._running().call(function)

    def _call(self, function: Callable[[Engine], T]) -> T:
        """Call a function that does not wait, between two statements."""

        async def call(service: Service) -> T:
            return function(service.engine)

        return self._await(call)

    def _run(self, work: Callable[[Session], T]) -> T:
        """Run blocking-style code with a new session of root's."""
        return self._await(lambda service: service.run(work))

    def _execute(self, sql: str) -> Result:
        return self._run(lambda session: session.query(sql))

    def _waiting(self) -> set[int]:
        """The connections whose statements are suspended."""
        return self._call(lambda engine: {id for id, client in engine.clients.items() if client.waiter.reason})


def _text(path: Path | None) -> str | None:
    return None if path is None else os.fspath(path)
