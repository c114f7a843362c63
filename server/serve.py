"""`nextkey serve`: a server in the foreground, until Ctrl-C or SIGTERM."""

from __future__ import annotations

import gc
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib.util import find_spec, module_from_spec
from typing import TYPE_CHECKING

from .options import read_settings
from .settings import DATABASE, Settings, reachable_host

if TYPE_CHECKING:
    from .service import Initialiser, Service


def main(arguments: Sequence[str]) -> int:
    gc.disable()  # Imports make no garbage, and looking for some would slow the start.
    run_in_foreground(read_settings(arguments), _announce)
    return 0


def run_in_foreground(
    settings: Settings, on_ready: Callable[[Service], None], initialise: Initialiser | None = None
) -> None:
    """For a process that does nothing else, so this may tune the whole interpreter."""
    _skip_package_start("mysql_mimic")
    import asyncio
    import logging
    import signal

    from .loops import new_loop
    from .service import serving

    async def serve() -> None:
        task = asyncio.current_task()
        assert task
        for number in (signal.SIGINT, signal.SIGTERM):
            with suppress(NotImplementedError):  # On Windows the runner's own Ctrl-C handler does this.
                asyncio.get_running_loop().add_signal_handler(number, task.cancel)
        with suppress(asyncio.CancelledError):
            async with serving(settings, initialise) as service:
                on_ready(service)
                await asyncio.Event().wait()

    logging.basicConfig(format="nextkey: %(message)s")
    _allow_many_connections()
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)  # Rows and their versions live long: scanning them often finds nothing.
    gc.enable()
    with asyncio.Runner(loop_factory=new_loop) as runner:
        runner.run(serve())
    gc.freeze()  # Spares the exit a walk through all the data.


def _skip_package_start(name: str) -> None:
    """Let a package's modules be imported without its `__init__`. mysql-mimic's loads a whole SQL engine."""
    if spec := find_spec(name):
        sys.modules.setdefault(name, module_from_spec(spec))


def _allow_many_connections() -> None:
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 1 << 17)), hard))


def _announce(service: Service) -> None:
    settings = service.settings
    login = f"-u root{' -p' if settings.root_password else ''} {DATABASE}"
    lines = [
        f"nextkey: ready for connections on {settings.host}:{service.port}, as MySQL {settings.server_version}",
        f"  mysql -h {reachable_host(settings.host)} -P {service.port} {login}",
    ]
    if settings.socket:
        from shlex import quote

        lines.append(f"  mysql -S {quote(settings.socket)} {login}")
    print(*lines, "Press Ctrl-C to stop.", sep="\n", flush=True)
