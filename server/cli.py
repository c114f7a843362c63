"""The command `nextkey`. Each subcommand is a module with `main(arguments) -> int`, imported when it is asked for."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from importlib import import_module

from .settings import StartError

COMMANDS = {
    "serve": "start a MySQL server",
    "play": "play a script of several clients' statements, and draw its timeline",
}


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    if not arguments or arguments[0] not in COMMANDS:
        return _explain(arguments)
    try:
        status: int = import_module(f".{arguments[0]}", __package__).main(arguments[1:])
    except StartError as error:
        print(f"nextkey: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return status


def _explain(arguments: Sequence[str]) -> int:
    """Answer --help and --version, or say what is wrong."""
    import argparse
    from importlib.metadata import version

    parser = argparse.ArgumentParser("nextkey", description="A MySQL server for tests that locks as InnoDB does.")
    parser.add_argument("--version", action="version", version=f"nextkey {version('nextkey')}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        commands.add_parser(name, help=summary)
    parser.parse_args(arguments)
    parser.print_help(sys.stderr)
    return 2
