"""The two servers, each as a process on a free loopback port."""

from __future__ import annotations

import getpass
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pymysql

_START_SECONDS = 60


@dataclass
class Running:
    name: str
    port: int
    pid: int

    def connect(self, database: str | None = "test") -> Any:
        return pymysql.connect(
            host="127.0.0.1", port=self.port, user="root", database=database, autocommit=True, ssl_disabled=True
        )

    def run(self, *statements: str) -> None:
        with self.connect(None) as connection, connection.cursor() as cursor:
            for statement in statements:
                cursor.execute(statement)

    def empty(self) -> None:
        self.run("DROP DATABASE IF EXISTS test", "CREATE DATABASE test")

    def megabytes(self) -> float:
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(status.partition("VmRSS:")[2].split()[0]) / 1024


Starter = Callable[[], AbstractContextManager[Running]]


def program(name: str) -> str:
    found = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    if found is None:
        raise SystemExit(f"{name} is missing: install Debian's mariadb-server, mariadb-client and sysbench")
    return found


@contextmanager
def nextkey() -> Iterator[Running]:
    with _process("nextkey", [sys.executable, "-m", "nextkey.server", "serve"]) as server:
        yield server


@contextmanager
def mariadb() -> Iterator[Running]:
    with tempfile.TemporaryDirectory() as folder:
        common = ["--no-defaults", f"--datadir={folder}/data", f"--user={getpass.getuser()}"]
        install = [program("mariadb-install-db"), *common, "--auth-root-authentication-method=normal"]
        subprocess.run(install, check=True, capture_output=True)
        options = [
            *("--bind-address=127.0.0.1", f"--socket={folder}/socket"),
            *("--innodb-flush-log-at-trx-commit=0", "--character-set-server=utf8mb4"),
        ]
        with _process("MariaDB", [program("mariadbd"), *common, *options]) as server:
            yield server


@contextmanager
def _process(name: str, command: list[str]) -> Iterator[Running]:
    """Enters when a first row has been read."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with subprocess.Popen(
        [*command, f"--port={port}"], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        try:
            server, deadline = Running(name, port, process.pid), time.monotonic() + _START_SECONDS
            while not _answers(server):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise SystemExit(f"{name} did not start")
                time.sleep(0.005)
            yield server
        finally:
            process.terminate()


def _answers(server: Running) -> bool:
    with suppress(pymysql.OperationalError):
        server.run("SELECT 1")
        return True
    return False
