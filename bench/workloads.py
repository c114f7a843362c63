"""The work that both servers are given. Each function returns a rate, so that more is better."""

from __future__ import annotations

import re
import subprocess
import time
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from random import Random

from suites.runs import run_django

from .servers import Running, program

HOT_ROW = str(Path(__file__).with_name("hot_row.lua"))
TABLES = 50


def seconds_of(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def run_sysbench(server: Running, script: str, command: str, *options: str) -> str:
    address = ["--mysql-host=127.0.0.1", f"--mysql-port={server.port}", "--mysql-user=root", "--mysql-db=test"]
    arguments = [program("sysbench"), script, *address, *options, command]
    return subprocess.run(arguments, check=True, capture_output=True, text=True).stdout


def fill(server: Running, rows: int) -> None:
    server.empty()
    run_sysbench(server, "oltp_read_write", "prepare", f"--table-size={rows}")


def rate(server: Running, script: str, seconds: int, *options: str) -> float:
    report = run_sysbench(server, script, "run", f"--time={seconds}", *options)
    found = re.search(r"transactions:\s+\d+\s+\(([\d.]+) per sec", report)
    assert found, report
    return float(found[1])


def sysbench(server: Running, script: str, clients: int, prepared: bool, seconds: int) -> float:
    fill(server, 10_000)
    options = [] if script == HOT_ROW else ["--table-size=10000", f"--db-ps-mode={'auto' if prepared else 'disable'}"]
    return rate(server, script, seconds, f"--threads={clients}", *options)


def _create_tables() -> Iterator[str]:
    yield "USE test"
    for number in range(TABLES):
        yield (
            f"CREATE TABLE t{number} (id BIGINT AUTO_INCREMENT PRIMARY KEY, name VARCHAR(100) NOT NULL, "
            "amount DECIMAL(10,2), created DATETIME(6), body TEXT, KEY (name))"
        )


def migrations(server: Running) -> float:
    server.empty()
    changes = (
        "ADD COLUMN ref BIGINT",
        "ADD INDEX by_ref (ref)",
        "MODIFY name VARCHAR(200) NOT NULL",
        "DROP COLUMN body",
    )
    alters = [f"ALTER TABLE t{number} {change}" for change in changes for number in range(TABLES)]
    return 1 / seconds_of(lambda: server.run(*_create_tables(), *alters))


def reset(server: Running) -> float:
    """A test writes to three tables; then nextkey restores its snapshot, and MariaDB truncates every table."""
    server.empty()
    server.run(*_create_tables())
    restores = server.name == "nextkey"
    steps = ["CALL nextkey.restore('bench')"] if restores else [f"TRUNCATE TABLE t{number}" for number in range(TABLES)]
    total, rounds = 0.0, 10
    with server.connect() as connection, connection.cursor() as cursor:
        if restores:
            cursor.execute("CALL nextkey.snapshot('bench')")
        for _ in range(rounds):
            for number in range(3):
                cursor.execute(f"INSERT INTO t{number} (name) VALUES ('a'), ('b'), ('c')")
            total += seconds_of(lambda: [cursor.execute(step) for step in steps])
        if restores:
            cursor.execute("CALL nextkey.drop_snapshot('bench')")
    return rounds / total


def django(server: Running) -> float:
    outcome = run_django(server.port)
    if not outcome.tests:
        raise SystemExit(f"Django's tests did not run: see {outcome.run.log}")
    return 1 / outcome.run.seconds


@cache
def _dump() -> bytes:
    """100,000 rows, as the dump tool writes them."""
    random = Random(1)
    lines = [
        "CREATE TABLE `orders` (`id` int NOT NULL AUTO_INCREMENT, `customer` int NOT NULL, `note` varchar(120), "
        "`total` decimal(10,2) NOT NULL, `placed` datetime NOT NULL, PRIMARY KEY (`id`), KEY `customer` (`customer`));",
        "LOCK TABLES `orders` WRITE;",
    ]
    rows = [
        f"({id},{random.randrange(10_000)},'{random.randbytes(30).hex()}',{random.randrange(10**6) / 100:.2f},"
        f"'2024-{random.randint(1, 12):02}-{random.randint(1, 28):02} {random.randrange(24):02}:30:00')"
        for id in range(1, 100_001)
    ]
    lines += [f"INSERT INTO `orders` VALUES {','.join(rows[at : at + 10_000])};" for at in range(0, len(rows), 10_000)]
    return "\n".join([*lines, "UNLOCK TABLES;"]).encode()


def load_dump(server: Running) -> float:
    server.empty()
    command, dump = [program("mariadb"), "--no-defaults", "-h127.0.0.1", f"-P{server.port}", "-uroot", "test"], _dump()
    return 1 / seconds_of(lambda: subprocess.run(command, input=dump, check=True))
