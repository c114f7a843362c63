"""How each suite is started, and what its output says."""

import os
import re
import subprocess
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from .workspace import HERE, WORKSPACE, interpreter, source

DJANGO_MODULES = (
    *("basic", "transactions", "transaction_hooks", "select_for_update", "get_or_create", "update", "delete"),
    *("bulk_create", "lookup", "queries", "aggregation", "aggregation_regress", "annotations", "expressions"),
    *("expressions_case", "many_to_many", "many_to_one", "model_fields", "introspection", "schema"),
    "migrations.test_operations",
)


@dataclass(frozen=True)
class Run:
    """A suite's process, after it has ended."""

    log: Path
    status: int
    seconds: float

    def last_line(self, pattern: str) -> str:
        """The last line of output that begins with the pattern, or nothing if the suite did not get that far."""
        lines = self.log.read_text(errors="replace").splitlines()
        return next((line for line in reversed(lines) if re.match(pattern, line)), "")


@dataclass(frozen=True)
class Outcome:
    run: Run
    tests: int
    failed: int
    skipped: int


def run_django(port: int, modules: Sequence[str] = ()) -> Outcome:
    """Needs a server on loopback where root has no password. Makes the databases `django_*`, and drops them."""
    root = source("django", "5.2")
    options = ["--settings=suites.django_settings", "--parallel=1", "--noinput"]
    arguments = ["tests/runtests.py", *options, *(modules or DJANGO_MODULES)]
    run = _run("django", root, arguments, PYTHONPATH=f"{root}{os.pathsep}{HERE.parent}", SUITES_PORT=str(port))
    counts = _counts(r"[(,] ?(?P<word>\w+)=(?P<count>\d+)", run.last_line(r"(OK|FAILED) \("))
    counts += _counts(r"(?P<word>Ran) (?P<count>\d+)", run.last_line(r"Ran \d+ test"))
    return Outcome(run, counts["Ran"], counts["failures"] + counts["errors"], counts["skipped"])


def run_sqlalchemy(port: int, classes: Sequence[str] = ()) -> Outcome:
    """Needs the databases `test` and `test_schema` too, and drops the tables in them."""
    url = f"mysql+pymysql://root@127.0.0.1:{port}/test?charset=utf8mb4"
    arguments = ["-m", "pytest", "test/dialect/test_suite.py", "--dburi", url, "-k", " or ".join(classes)]
    run = _run("sqlalchemy", source("sqlalchemy", "2.1"), arguments)
    counts = _counts(r"(?P<count>\d+) (?P<word>passed|failed|skipped|error)", run.last_line(r"=+ \d+ .* in \d"))
    return Outcome(run, counts.total(), counts["failed"] + counts["error"], counts["skipped"])


@dataclass(frozen=True)
class Suite:
    run: Callable[[int, Sequence[str]], Outcome]
    skipped_on_mysql: int  # Both suites ask the server what it can do, so more skips are hidden failures.


SUITES = {"django": Suite(run_django, 167), "sqlalchemy": Suite(run_sqlalchemy, 98)}


def _run(name: str, folder: Path, arguments: Sequence[str], **environment: str) -> Run:
    command, log = [str(interpreter()), *arguments], WORKSPACE / f"{name}.log"
    with log.open("wb") as output:
        start = time.perf_counter()
        status = subprocess.call(command, cwd=folder, env=os.environ | environment, stdout=output, stderr=output)
        return Run(log, status, time.perf_counter() - start)


def _counts(pattern: str, line: str) -> Counter[str]:
    return Counter({found["word"]: int(found["count"]) for found in re.finditer(pattern, line)})
