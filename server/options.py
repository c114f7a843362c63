"""The flags of `nextkey serve`, and global variables given as mysqld takes them."""

from __future__ import annotations

import argparse
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .settings import DEFAULT_HOST, DEFAULT_VERSION, Settings, StartError


def flag_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "nextkey serve",
        description="Start a MySQL server with an empty database `test`.",
        epilog="Any other --name=value sets a global variable, as in --transaction-isolation=READ-COMMITTED.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("--host", default=DEFAULT_HOST, help="the address to listen on (default: %(default)s)")
    add("--port", type=int, default=3306, help="the TCP port, or 0 for any free one (default: %(default)s)")
    add("--socket", metavar="PATH", help="listen on this Unix socket too")
    add("--data-dir", metavar="DIR", help="keep the data in this folder (default: in memory only)")
    add("--root-password", metavar="PASSWORD", default="", help="root's password (default: none)")
    add("--allow-empty-password", action="store_true", help="listen beyond loopback though root has no password")
    add("--init", metavar="PATH", action="append", default=[], help="first run this .sql or .sql.gz file, or folder")
    add("--detect-anomalies", action="store_true", help="list lost updates and the like in nextkey.anomalies")
    add("--server-version", metavar="VERSION", default=DEFAULT_VERSION, help="what clients are told (%(default)s)")
    add("--ssl-cert", metavar="FILE", help="offer TLS with this PEM certificate")
    add("--ssl-key", metavar="FILE", help="its private key, if that is in another file")
    return parser


def read_settings(arguments: Sequence[str]) -> Settings:
    flags, others = flag_parser().parse_known_args(arguments)
    return Settings(**vars(flags), variables=read_variables(others))


def read_variables(arguments: Sequence[str]) -> dict[str, str | int]:
    """Takes --name=value, --name value, --name, --skip-name and --loose-name."""
    variables: dict[str, str | int] = {}
    for option in split_options(arguments):
        if found := variable_for(option):
            variables[found[0]] = found[1]
        elif not option.is_loose:
            raise StartError(f"unknown option {option.spelling}; see `nextkey serve --help`")
    return variables


class Option(NamedTuple):
    spelling: str  # As it was given, for messages.
    name: str  # With underscores, and without `loose`.
    value: str
    is_loose: bool


def split_options(arguments: Sequence[str]) -> Iterator[Option]:
    rest = list(arguments)
    while rest:
        argument = rest.pop(0)
        if not argument.startswith("--"):
            raise StartError(f"unexpected argument {argument!r}; see `nextkey serve --help`")
        spelling, has_value, value = argument.partition("=")
        if not has_value:
            value = rest.pop(0) if rest and not rest[0].startswith("--") else "ON"
        name = spelling[2:].lower().replace("-", "_")
        yield Option(spelling, name.removeprefix("loose_"), value, name.startswith("loose_"))


def variable_for(option: Option) -> tuple[str, str] | None:
    """The global variable that an option sets, and its value."""
    name, value = option.name, option.value
    prefix, _, rest = name.partition("_")
    if name == "default_time_zone":
        return "time_zone", value
    if _exists(name):
        return name, value
    if prefix in ("skip", "disable", "enable") and _exists(rest):
        return rest, "ON" if prefix == "enable" else "OFF"
    return None


def _exists(name: str) -> bool:
    from ..engine.errors import SqlError
    from ..engine.system.variables import variable_named

    try:
        variable_named(name)
    except SqlError:
        return False
    return True
