"""The MYSQL_* variables, with the `mysql` image's rules. An empty one counts as unset, and a switch is on if set."""

from __future__ import annotations

import os
from pathlib import Path

from ..settings import StartError
from .log import note, warn

Environment = dict[str, str]

_ROOT_CHOICES = ("MYSQL_ROOT_PASSWORD", "MYSQL_ALLOW_EMPTY_PASSWORD", "MYSQL_RANDOM_ROOT_PASSWORD")
_NAMES = (*_ROOT_CHOICES, "MYSQL_ROOT_HOST", "MYSQL_DATABASE", "MYSQL_USER", "MYSQL_PASSWORD")


def read_environment() -> Environment:
    """The environment as init scripts see it: each variable is there, and stands in for its _FILE form."""
    environment = dict(os.environ)
    for name in _NAMES:
        value, path = environment.get(name, ""), environment.pop(f"{name}_FILE", "")
        if value and path:
            raise StartError(f"both {name} and {name}_FILE are set: give only one")
        environment[name] = _read_secret(name, path) if path else value
    environment["MYSQL_ROOT_HOST"] = environment["MYSQL_ROOT_HOST"] or "%"
    return environment


def _read_secret(name: str, path: str) -> str:
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise StartError(f"{name}_FILE: cannot read {path}: {error.strerror}") from None
    if b"\0" in data:
        raise StartError(f"{name}_FILE: {path} holds a zero byte: save it as UTF-8")
    return os.fsdecode(data.rstrip(b"\n"))


def check_for_first_start(environment: Environment) -> None:
    """Later starts use none of these variables, and so ask for none."""
    if not any(environment[name] for name in _ROOT_CHOICES):
        raise StartError(f"a new database needs one of {', '.join(_ROOT_CHOICES)}")
    user, password = environment["MYSQL_USER"], environment["MYSQL_PASSWORD"]
    if user == "root":
        raise StartError("MYSQL_USER cannot be root: remove it, and give root's password in MYSQL_ROOT_PASSWORD")
    if environment.get("MYSQL_ONETIME_PASSWORD"):
        raise StartError("MYSQL_ONETIME_PASSWORD is not supported, since passwords do not expire")
    if user and not password:
        warn("MYSQL_USER is ignored without MYSQL_PASSWORD")
    if password and not user:
        warn("MYSQL_PASSWORD is ignored without MYSQL_USER")
    if environment.get("MYSQL_INITDB_SKIP_TZINFO"):
        warn("MYSQL_INITDB_SKIP_TZINFO is ignored: named time zones are built in")


def settle_root_password(environment: Environment) -> None:
    """A random password wins over a given one."""
    if environment["MYSQL_RANDOM_ROOT_PASSWORD"]:
        from secrets import token_hex

        environment["MYSQL_ROOT_PASSWORD"] = password = token_hex(16)
        note(f"GENERATED ROOT PASSWORD: {password}")
