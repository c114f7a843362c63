"""The container's server, from its options to its stop."""

from __future__ import annotations

import os
import signal
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..serve import run_in_foreground
from ..settings import Settings, StartError
from . import layout
from .configuration import read_configuration
from .environment import read_environment
from .log import note, warn

if TYPE_CHECKING:
    from ..service import Service


def run(arguments: Sequence[str]) -> None:
    settings, environment = read_configuration(arguments), read_environment()
    environment.update(SOCKET=str(settings.socket), DATADIR=str(settings.data_dir))

    async def initialise(service: Service) -> None:
        from .first_start import set_up

        await set_up(service, environment, [*map(Path, settings.init)])

    _prepare_run_folder(settings)
    try:
        run_in_foreground(replace(settings, data_dir=_volume(settings), init=()), _announce, initialise)
    finally:
        with suppress(OSError):
            layout.READY.unlink()
    note("stopped")


def _volume(settings: Settings) -> str | None:
    folder = Path(str(settings.data_dir))
    if not layout.is_on_volume(folder):
        note(f"the data is in memory only: mount a volume on {folder} to keep it")
        return None
    if folder.exists() and not os.access(folder, os.R_OK | os.W_OK | os.X_OK):
        raise StartError(
            f"user {os.getuid()} cannot write to {folder}: "
            "give the folder to that user, run as its owner with --user, or mount a named volume"
        )
    note(f"the data is kept in {folder}")
    return str(folder)


def _prepare_run_folder(settings: Settings) -> None:
    """Clear what a killed server left, and let the clients' default socket lead to ours."""
    socket = Path(str(settings.socket))
    with _reporting():
        for folder in (layout.SOCKET.parent, socket.parent):
            folder.mkdir(parents=True, exist_ok=True)
        layout.READY.unlink(missing_ok=True)
        if layout.SOCKET.is_symlink():
            layout.SOCKET.unlink()
        if socket.resolve() != layout.SOCKET.resolve():
            layout.SOCKET.unlink(missing_ok=True)
            layout.SOCKET.symlink_to(socket)


def _announce(service: Service) -> None:
    """Testcontainers waits for two of these lines, because the `mysql` image starts a server twice."""
    settings = service.settings
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # Process 1 inherits every orphan, and this reaps them.
    with _reporting():
        layout.READY.touch()
    if not service.first_start:
        note("the volume holds a database already, so the MYSQL_* variables and init scripts are not used")
    warn(f"ready for connections on {settings.socket}")
    warn(f"ready for connections on {settings.host or '*'}:{service.port}, as MySQL {settings.server_version}")


@contextmanager
def _reporting() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StartError(f"cannot write {error.filename}: {error.strerror}") from None
