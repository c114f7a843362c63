"""Runs the server for `mysqld`, for options alone and for no command at all. Any other command is run as given."""

from __future__ import annotations

import gc
import os
import signal
import sys

from ..settings import DEFAULT_VERSION, StartError
from .log import warn

_USAGE = """Usage: mysqld [--name=value ...]
Each option sets a global variable, as in --transaction-isolation=READ-COMMITTED. Tuning options are ignored."""


def main(arguments: list[str]) -> int:
    # The kernel drops a signal to process 1 unless it has a handler, and the event loop's comes only after the imports.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: os._exit(0))
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [number])  # docker-entrypoint.sh has held it back so far.
    if arguments and os.path.basename(arguments[0]) == "mysqld":
        arguments = arguments[1:]
    elif arguments and not arguments[0].startswith("-"):
        return _become(arguments)
    if {"--version", "-V"}.intersection(arguments):
        print(f"mysqld  Ver {DEFAULT_VERSION}")
    elif {"--help", "-?"}.intersection(arguments):
        print(_USAGE)
    else:
        return _serve(arguments)
    return 0


def _serve(arguments: list[str]) -> int:
    gc.disable()  # Imports make no garbage, and looking for some would slow the start.
    from .mysqld import run

    try:
        run(arguments)
    except StartError as error:
        warn(str(error))
        return 1
    return 0


def _become(command: list[str]) -> int:
    """Returns only on failure, with the status that a shell would give."""
    for number in (signal.SIGPIPE, signal.SIGXFSZ):  # Python ignores these, which the command would inherit.
        signal.signal(number, signal.SIG_DFL)
    try:
        os.execvp(command[0], command)
    except (OSError, ValueError) as error:
        warn(f"cannot run {command[0]!r}: {getattr(error, 'strerror', error)}")
        return 126 if isinstance(error, PermissionError) else 127


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
