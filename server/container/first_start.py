"""What a new database gets: root's accounts, the database and user of the environment, and the init scripts."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from ...engine.errors import SqlError
from ...engine.session import Session
from ...engine.sql.printer import quote_name
from ...engine.system.accounts import GLOBAL_PRIVILEGES
from ..scripts import run_script
from ..service import Service
from ..settings import DATABASE, StartError
from . import layout
from .environment import Environment, check_for_first_start, settle_root_password
from .log import note, warn
from .shell import is_for_shell, run_in_shell


async def set_up(service: Service, environment: Environment, init_files: Sequence[Path]) -> None:
    check_for_first_start(environment)
    scripts = _init_scripts()
    settle_root_password(environment)
    await service.run(partial(_apply_environment, environment=environment))
    for path in init_files:
        await _run_sql(service, path, None)
    for path in scripts:
        if path.name.endswith((".sql", ".sql.gz")):
            await _run_sql(service, path, environment["MYSQL_DATABASE"] or None)
        elif is_for_shell(path):
            await run_in_shell(service, path, environment)
        else:
            warn(f"ignoring {path}")


def _init_scripts() -> list[Path]:
    try:
        names = os.listdir(layout.INIT_SCRIPTS)
    except FileNotFoundError:
        return []
    except OSError as error:
        raise StartError(f"cannot read {layout.INIT_SCRIPTS}: {error.strerror}") from None
    return [layout.INIT_SCRIPTS / name for name in sorted(names) if not name.startswith(".")]


async def _run_sql(service: Service, path: Path, database: str | None) -> None:
    def work(session: Session) -> None:
        session.account = session.instance.accounts.by_name.get(("root", "localhost"), session.account)
        run_script(session, path, database)

    note(f"running {path}")
    await service.run(work)


def _apply_environment(session: Session, environment: Environment) -> None:
    accounts = session.instance.accounts
    session.query(f"DROP DATABASE {DATABASE}")
    accounts.replace_all([])
    for host in dict.fromkeys(("localhost", environment["MYSQL_ROOT_HOST"].lower())):
        _create_user(session, "MYSQL_ROOT_HOST", "root", host, environment["MYSQL_ROOT_PASSWORD"])
        accounts.grant("root", host, None, GLOBAL_PRIVILEGES)
    database, user, password = (environment[f"MYSQL_{name}"] for name in ("DATABASE", "USER", "PASSWORD"))
    if database:
        _query(session, "MYSQL_DATABASE", f"CREATE DATABASE IF NOT EXISTS {quote_name(database)}")
    if user and password:
        _create_user(session, "MYSQL_USER", user, "%", password)
        if database:
            accounts.grant(user, "%", re.sub(r"[\\_%]", r"\\\g<0>", database))  # A grant's database is a pattern.


def _create_user(session: Session, variable: str, user: str, host: str, password: str) -> None:
    """The statement checks the name. The password stays out of it, and so out of every message."""
    _query(session, variable, f"CREATE USER {quote_name(user)}@{quote_name(host)}")
    session.instance.accounts.set_password(user, host, password)


def _query(session: Session, variable: str, sql: str) -> None:
    try:
        session.query(sql)
    except SqlError as error:
        raise StartError(f"{variable}: ERROR {error.code} ({error.sqlstate}): {error.message}") from None
