"""Writes a run down as a script that does the same with no application: one client for each worker.

What passes uncounted is put just before its connection's next step. Drivers' set-up is left out; instead a client
is given the settings that its real connection has, however it came by them.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from ...engine.errors import SqlError
from ...engine.results import Done, Result
from ...engine.session import Engine, Session
from ...engine.sql.anomalies.detector import Detector
from ...engine.sql.ast import admin, control, queries
from ...engine.sql.ast.base import Statement
from ...engine.sql.ast.expressions import AssignVariable
from ...engine.sql.printer import quote_name, quote_string
from ...engine.system import insight
from ...engine.system.anomalies import Anomaly
from ...engine.system.client import Client
from ...engine.system.key_text import value_text
from ...engine.system.variables import initial_globals
from ...engine.values.types import Value
from ..cases import DROP, FINISH, Step
from ..timeline.answers import WAITS, answer_text
from .steps import LETTERS

_SETTINGS = (
    "transaction_isolation",
    "transaction_read_only",
    "autocommit",
    "completion_type",
    "sql_mode",
    "time_zone",
    "foreign_key_checks",
    "auto_increment_increment",
    "auto_increment_offset",
    "innodb_lock_wait_timeout",
    "lock_wait_timeout",
)
_STEERING = (control.Begin, control.End, control.Savepoint, control.Prepare)
_PLACEHOLDER = re.compile(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`[^`]*`|/\*.*?\*/|(?:#|--\s)[^\n]*|(\?)""", re.S)

Settings = dict[str, Value]


@dataclass
class _Line:
    sql: str
    before: Settings
    after: Settings = field(default_factory=dict)
    answer: str | None = None
    holds_on: bool = True  # It leaves its connection with a transaction or a lock.


@dataclass
class _Seat:
    """A client of the script."""

    letter: str
    worker: int
    settings: Settings
    connection: int = 0
    line: _Line | None = None  # Its latest.


class Transcript:
    def __init__(self, workers: int) -> None:
        self.steps: list[Step] = []
        self.database: str | None = None  # Of the first step. Clients start in it.
        self.anomalies: list[Anomaly] = []
        self._spare = iter(LETTERS[workers:])
        self._seats: list[_Seat] = []
        self._passed: dict[tuple[int, int], list[_Line]] = {}  # By worker and connection.
        self._unanswered: dict[int, _Line] = {}
        self._running: list[_Seat] = []
        self._letters: dict[int, str] = {}
        self._shares_connections = False

    @contextmanager
    def watching(self, engine: Engine) -> Iterator[None]:
        self._engine, self._deadlock = engine, engine.deadlocks[-1] if engine.deadlocks else None
        self._defaults = initial_globals(engine.version)
        detector = Detector(engine, self.anomalies, self._name)
        detector.start()
        try:
            yield
        finally:
            detector.stop()
            if self._shares_connections:  # The detector knows connections, and would blame the wrong worker.
                self.anomalies.clear()

    def sent(self, worker: int, client: Client, statement: Statement, is_step: bool) -> None:
        if is_step or _matters_later(statement):
            line = self._unanswered[client.id] = _Line(_with_arguments(client), _settings_of(client))
            self._passed.setdefault((worker, client.id), []).append(line)
        if is_step:
            self._running.append(self._write_out(worker, client))

    def answered(self, client: Client, outcome: Result | BaseException) -> None:
        if line := self._unanswered.pop(client.id, None):
            line.answer, line.after = _answer(client, outcome), _settings_of(client)
            line.holds_on = client.transaction.active or bool(client.names.explicit)

    def parted(self, worker: int, client: Client, is_step: bool) -> None:
        self._passed.pop((worker, client.id), None)
        for seat in self._seats:
            if is_step and seat.connection == client.id and seat.line and seat.line.holds_on:
                self.steps.append(Step(seat.letter, DROP, 0))
                seat.line, seat.settings = None, self._fresh_settings()

    def timed_out(self, client: Client) -> None:
        self.steps.append(Step(self._name(client.id), FINISH, 0))

    def settled(self) -> None:
        """A step is over: add its answer, and those of the statements that it let go on."""
        if not self.steps:
            return
        step = self.steps[-1]
        for seat in sorted(self._running, key=lambda seat: (seat.letter != step.who, seat.letter)):
            line = seat.line
            if line and line.answer:
                is_own = seat.letter == step.who and step.sql != FINISH
                step.answers.append(line.answer if is_own else f"{seat.letter}: {line.answer}")
                seat.settings = line.after
                self._running.remove(seat)
                self._explain_deadlock(step, seat)
            elif seat.letter == step.who:
                step.answers.append(WAITS)
                step.reasons[seat.letter] = insight.describe(self._engine.clients[seat.connection], self._name)

    def _explain_deadlock(self, step: Step, seat: _Seat) -> None:
        latest = self._engine.deadlocks[-1] if self._engine.deadlocks else None
        if latest and latest is not self._deadlock:
            victim = next(member for member in latest.members if member.is_victim)
            if victim.wait.connection_id == seat.connection:
                self._deadlock = latest
                step.reasons[seat.letter] = "; ".join(map(str.strip, latest.text(self._name).split("\n")[1:]))

    def _write_out(self, worker: int, client: Client) -> _Seat:
        self.database = self.database if self.steps else client.database
        seat = self._seat_for(worker, client.id)
        self._shares_connections |= any(s.connection == client.id and s.worker != worker for s in self._seats)
        self._letters[client.id] = seat.letter
        for line in self._passed.pop((worker, client.id)):
            for name, value in line.before.items():
                if seat.settings[name] != value and value is not None:
                    self.steps.append(Step(seat.letter, _setting(name, value), 0, answers=["ok"]))
            self.steps.append(Step(seat.letter, line.sql, 0, answers=[line.answer] if line.answer else []))
            seat.line, seat.settings = line, line.after
        return seat

    def _seat_for(self, worker: int, connection: int) -> _Seat:
        """A worker needs a second client only while it has something open on two connections."""
        own = [seat for seat in self._seats if seat.worker == worker]
        free = [seat for seat in own if not (seat.line and seat.line.holds_on)]
        seat = next((seat for seat in own if seat.connection == connection), free[0] if free else None)
        if seat is None:
            seat = _Seat(next(self._spare, "Z") if own else LETTERS[worker], worker, self._fresh_settings())
            self._seats.append(seat)
        seat.connection = connection
        return seat

    def _fresh_settings(self) -> Settings:
        return {"database": self.database} | {name: self._defaults[name] for name in _SETTINGS}

    def _name(self, connection: int) -> str:
        return self._letters.get(connection) or insight.connection_name(connection)


def _settings_of(client: Client) -> Settings:
    return {"database": client.database} | {name: client.variables[name] for name in _SETTINGS}


def _setting(name: str, value: Value) -> str:
    if name == "database":
        return f"USE {quote_name(value)}"
    return f"SET {name} = {quote_string(value) if isinstance(value, str) else value}"


def _matters_later(statement: Statement) -> bool:
    """Of those that pass: all that leaves something behind but a session's settings."""
    return isinstance(statement, _STEERING) or any(
        isinstance(node, admin.SetUser | AssignVariable)
        or (isinstance(node, admin.SetSystem) and node.scope is None and node.name.startswith("transaction_"))
        or (isinstance(node, queries.Query) and node.into)
        for node in statement.walk()
    )


def _with_arguments(client: Client) -> str:
    """A prepared statement's text, with its values written in."""
    assert isinstance(client, Session) and client.statement
    values = (value_text(*argument) for argument in zip(*client.arguments, strict=True))
    return _PLACEHOLDER.sub(lambda found: next(values, "?") if found[1] else found[0], client.statement)


def _answer(client: Client, outcome: Result | BaseException) -> str:
    if isinstance(outcome, BaseException):
        return answer_text(outcome if isinstance(outcome, SqlError) else SqlError(1105, "Unknown error"))
    if isinstance(outcome, Done) and (changed := re.search(r"Changed: (\d+)", outcome.info)):
        outcome = replace(outcome, affected=int(changed[1]))  # A script's clients do not ask for the rows found.
    return answer_text(outcome, client.warning_count)
