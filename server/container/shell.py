"""Init scripts that bash runs. They reach the server through its Unix socket, while TCP is still closed."""

from __future__ import annotations

import asyncio
import os
import signal
import subprocess
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from pathlib import Path

from ...protocol.frontend import Frontend
from ..service import Service
from ..settings import StartError
from ..sockets import reporting
from .environment import Environment
from .log import note

_GRACE_SECONDS = 2  # For a script to end on SIGTERM. Docker waits 10 for the whole container.

# What scripts written for the `mysql` image expect to find when they are sourced.
_PRELUDE = """
set -o errexit -o pipefail
shopt -s nullglob
docker_process_sql() {
    MYSQL_PWD=$MYSQL_ROOT_PASSWORD command mysql --protocol=socket --socket="$SOCKET" --user=root --comments \
        ${MYSQL_DATABASE:+"--database=$MYSQL_DATABASE"} "$@"
}
mysql=(docker_process_sql)
mysql_note() { printf '%s\\n' "$*"; }
mysql_warn() { mysql_note "$@" >&2; }
mysql_error() { mysql_warn "$@"; exit 1; }
"""
# The file's path is $0, and never part of the code.
_COMMANDS = {
    ".sh": 'if [ -x "$0" ]; then "$0"; else source "$0"; fi',
    ".sql.bz2": 'bzip2 -dc < "$0" | docker_process_sql',
    ".sql.xz": 'xz -dc < "$0" | docker_process_sql',
    ".sql.zst": 'zstd -dc < "$0" | docker_process_sql',
}


def is_for_shell(path: Path) -> bool:
    return path.name.endswith(tuple(_COMMANDS))


async def run_in_shell(service: Service, path: Path, environment: Environment) -> None:
    note(f"running {path}")
    command = next(command for ending, command in _COMMANDS.items() if path.name.endswith(ending))
    async with _socket_open(service):
        try:
            status = await _run(["bash", "-c", _PRELUDE + command, str(path)], environment)
        except OSError as error:
            raise StartError(f"{path}: cannot run bash: {error.strerror}") from None
    if status:
        raise StartError(f"{path}: failed with status {status if status > 0 else 128 - status}")


async def _run(command: list[str], environment: Environment) -> int:
    """In a process group of its own, so that a stop reaches all that it has started."""
    process = subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL, start_new_session=True)
    ended = asyncio.get_running_loop().run_in_executor(None, process.wait)
    try:
        return await asyncio.shield(ended)
    except asyncio.CancelledError:
        try:
            _signal_group(process.pid, signal.SIGTERM)
            await asyncio.wait([ended], timeout=_GRACE_SECONDS)
        finally:
            _signal_group(process.pid, signal.SIGKILL)
        raise


def _signal_group(leader: int, number: int) -> None:
    with suppress(ProcessLookupError):
        os.killpg(leader, number)


@asynccontextmanager
async def _socket_open(service: Service) -> AsyncIterator[None]:
    """Serve at the socket's path for a while, and then drop those connections.

    The server's own socket is set aside meanwhile. Once listened on it could not refuse again, and `mysqladmin ping`
    would pass for a server that is still loading.
    """
    path = str(service.settings.socket)
    aside = f"{path}.waiting.sock"
    frontend = Frontend(service.engine)
    async with AsyncExitStack() as stack:
        with reporting(f"socket {path}"):
            os.replace(path, aside)
            stack.callback(os.replace, aside, path)
            stack.push_async_callback(frontend.close)
            listener = await asyncio.get_running_loop().create_unix_server(frontend.new_connection, path)
            stack.callback(listener.close)
        yield
