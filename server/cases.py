"""Case files: scripts of several clients' statements, each with the answers expected of it.

== name
# A comment.
setup: CREATE TABLE t (id INT PRIMARY KEY)
A: INSERT INTO t VALUES (1)
  -> ok affected=1
locks
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field

SETUP, LOCKS = "setup", "locks"
FINISH, DROP = "@finish", "@drop"  # In place of SQL: let a waiting statement end by itself; close the socket.

_STATEMENT = re.compile(r"(setup|[A-Z]):\s*(\S.*)")


class CaseError(ValueError):
    def __init__(self, line: int, message: str) -> None:
        super().__init__(f"line {line}: {message}")
        self.line = line
        self.message = message


@dataclass(slots=True)
class Step:
    who: str  # A client's letter, SETUP or LOCKS.
    sql: str
    line: int
    comments: list[str] = field(default_factory=list)
    answers: list[str] = field(default_factory=list)
    reasons: dict[str, str] = field(default_factory=dict)  # By client: why it waits or goes on. Not part of a file.

    def __str__(self) -> str:
        return LOCKS if self.who == LOCKS else f"{self.who}: {self.sql}"


@dataclass(slots=True)
class Case:
    name: str
    steps: list[Step] = field(default_factory=list)
    closing: list[str] = field(default_factory=list)  # The comments after the last step.


def read_cases(text: str, name: str = "") -> list[Case]:
    """Steps before the first `==` line make a case called `name`."""
    cases = [Case(name)]
    comments: list[str] = []
    for number, raw in enumerate(text.removeprefix("\ufeff").split("\n"), 1):
        line, steps = raw.strip(" \t\r"), cases[-1].steps
        if line.startswith("=="):
            cases[-1].closing = comments
            cases.append(Case(line[2:].strip()))
            comments = []
        elif line.startswith("#"):
            comments.append(line[1:].strip())
        elif line.startswith("->"):
            if not steps:
                raise CaseError(number, "an answer with no statement before it")
            steps[-1].answers.append(line[2:].lstrip(" "))
        elif line:
            steps.append(Step(*_read_step(line, number), number, comments))
            comments = []
    cases[-1].closing = comments
    return cases if cases[0].steps else cases[1:]


def _read_step(line: str, number: int) -> tuple[str, str]:
    if line == LOCKS:
        return LOCKS, ""
    if statement := _STATEMENT.fullmatch(line):
        who, sql = statement.groups()
        if sql.startswith("@") and (who == SETUP or sql not in (FINISH, DROP)):
            raise CaseError(number, f"only a client's line may begin with @, as `A: {FINISH}` or `A: {DROP}`")
        return who, sql
    raise CaseError(number, f"expected `A: SQL`, `setup: SQL`, `locks` or `-> answer`, not {line[:60]!r}")
