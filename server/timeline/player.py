"""Plays a case on an engine of its own, with no sockets. Time passes only by jumps, so no timeout is waited for."""

from __future__ import annotations

import asyncio
import logging
import re
import threading
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from ...engine.errors import SqlError
from ...engine.session import Engine, Session
from ...engine.system.client import Client
from ...engine.system.insight import describe
from ..cases import DROP, FINISH, LOCKS, SETUP, Case, CaseError, Step
from ..settings import DATABASE
from .answers import DISCONNECTED, WAITS, answer_text, essence, lock_lines, read_grid, whose
from .reasons import Narrator

T = TypeVar("T")

SCRIPT_DATABASE = "conformance"
PATIENCE = 8.0  # Seconds of the engine's time within which an answer counts as the answer to its own line.

_PLACEHOLDER = re.compile(r"\{([A-Z])\}")
_LOCKS_QUERY = (
    "SELECT THREAD_ID, OBJECT_NAME, INDEX_NAME, LOCK_MODE, LOCK_STATUS, LOCK_DATA FROM performance_schema.data_locks"
)


@dataclass(slots=True)
class Performance:
    case: Case  # The steps that were played, with the engine's answers and reasons.
    differing: list[tuple[Step, Step]] = field(default_factory=list)  # Each as written, and as played.
    error: CaseError | None = None  # Why the rest could not be played.


class Connection:
    def __init__(self, engine: Engine, database: str | None) -> None:
        self.session: Session = engine.connect(on_close=self._hang_up)
        self.is_open = True
        self.is_due = False  # It has sent a statement whose answer has not been taken.
        self.answer: str | None = None
        self.session.database = database
        self.session.refresh()

    @property
    def is_waiting(self) -> bool:
        return self.is_due and self.answer is None

    @property
    def is_sleeping(self) -> bool:
        return self.session.state == "User sleep"

    def send(self, sql: str) -> None:
        self.is_due, self.answer = True, None if self.is_open else DISCONNECTED
        if self.is_open:
            self.session.run(lambda: self._serve(sql))

    def take(self) -> str:
        if self.answer is None:
            return WAITS
        answer, self.answer, self.is_due = self.answer, None, False
        return answer

    def _serve(self, sql: str) -> None:
        session = self.session
        try:
            answer = answer_text(session.query(sql), session.warning_count)
        except SqlError as error:
            answer = answer_text(error)
        except Exception as error:
            from ...protocol.commands import internal_error

            answer = answer_text(internal_error(error))
        if self.is_open:
            self.answer = answer
            if session.closing:
                self.is_open = False
                session.disconnect()

    def _hang_up(self) -> None:
        self.is_open = False
        if self.is_waiting:
            self.answer = DISCONNECTED


class Player:
    """Make it inside a running loop."""

    def __init__(self) -> None:
        self.engine = Engine()
        self.narrator = Narrator(self.engine)
        self.clients: dict[str, Connection] = {}
        self._sent: dict[str, str] = {}
        self._left_waiting: set[int] = set()
        self._setup = self._connect(SETUP, None)
        self._monitor = self._connect(LOCKS, None)

    async def perform(self, case: Case, after_step: Callable[[Step], None] | None = None) -> Performance:
        performance = Performance(Case(case.name, closing=case.closing))
        try:
            for sql in (f"CREATE DATABASE {DATABASE}", f"CREATE DATABASE {SCRIPT_DATABASE}", f"USE {SCRIPT_DATABASE}"):
                await self._insist(self._setup, sql, Step(SETUP, sql, 0))
            self._left_waiting = _left_waiting(case)
            for step in case.steps:
                played = await self._play(step)
                performance.case.steps.append(played)
                if essence(step.answers, step.who, self._sent) != essence(played.answers, step.who, self._sent):
                    performance.differing.append((step, played))
                if after_step:
                    after_step(played)
        except CaseError as error:
            performance.error, performance.case.closing = error, []
        finally:
            self.engine.close()
        return performance

    async def _play(self, step: Step) -> Step:
        if step.who == SETUP:
            await self._insist(self._setup, step.sql, step)
            return replace(step, answers=[], reasons={})
        if step.who == LOCKS:
            return replace(step, answers=await self._list_locks(step), reasons={})
        client = self.clients.get(step.who) or self._connect(step.who, self._setup.session.database)
        self.clients[step.who] = client
        self._begin(step, client)
        await self._settle()
        if step.sql == FINISH:
            await self._pass_time([client], float("inf"))
        await self._pass_time(self._expected(step), PATIENCE)
        own = {} if step.sql == DROP else {step.who: client.take()}
        late = {who: other.take() for who, other in sorted(self.clients.items()) if other.answer is not None}
        sessions = {who: other.session for who, other in self.clients.items()}
        answers = [*own.values(), *(f"{who}: {answer}" for who, answer in late.items())]
        return replace(step, answers=answers, reasons=self.narrator.explain(own | late, sessions))

    def _begin(self, step: Step, client: Connection) -> None:
        who = step.who
        if step.sql == DROP:
            self.narrator.names[client.session.id] = f"{who} (dropped)"
            self.clients.pop(who).session.disconnect()
        elif step.sql == FINISH:
            if not client.is_due:
                raise CaseError(step.line, f"{who} has no waiting statement to finish")
        elif client.is_due:
            plight = describe(client.session, self.narrator.name)
            raise CaseError(step.line, f"{who} cannot go on: {plight}. End that wait first, or add `{who}: {FINISH}`")
        else:
            self._sent[who] = step.sql
            client.send(_PLACEHOLDER.sub(self._connection_id, step.sql))

    def _expected(self, step: Step) -> list[Connection]:
        """Those whose answers the script counts on. Where it gives none, a short SLEEP is not taken for a wait."""
        if step.answers:
            letters = [whose(answer, step.who)[0] for answer in step.answers if answer != WAITS]
            return [self.clients[who] for who in letters if who in self.clients]
        client = self.clients.get(step.who)
        return [client] if client and client.is_sleeping and step.line not in self._left_waiting else []

    async def _list_locks(self, step: Step) -> list[str]:
        grid = read_grid(await self._insist(self._monitor, _LOCKS_QUERY, step))
        assert grid
        return lock_lines([self.narrator.letter(int(thread or 0)), *rest] for thread, *rest in grid.rows)

    async def _insist(self, connection: Connection, sql: str, step: Step) -> str:
        connection.send(sql)
        await self._settle()
        if connection.is_sleeping:
            await self._pass_time([connection], float("inf"))
        answer = connection.take()
        if answer == WAITS:
            raise CaseError(step.line, describe(connection.session, self.narrator.name))
        if not answer.startswith(("ok", "rows")):
            raise CaseError(step.line, f"{step.who} failed: {answer}")
        return answer

    async def _settle(self) -> None:
        """Until each statement has ended or waits. A long one gives way to the loop, as does one woken by a future."""
        while any(map(_is_running, self.engine.clients.values())):
            await asyncio.sleep(0)

    async def _pass_time(self, awaited: list[Connection], most: float) -> None:
        """Jump from one timeout to the next, until these have their answers or could not have them in time."""
        clock = self.engine.clock
        end = clock.elapsed() + most
        while any(client.is_waiting for client in awaited) and (due := clock.next_due()) is not None and due <= end:
            clock.advance(max(due - clock.elapsed(), 0), lambda: None)
            await self._settle()

    def _connect(self, name: str, database: str | None) -> Connection:
        connection = Connection(self.engine, database)
        self.narrator.names[connection.session.id] = name
        return connection

    def _connection_id(self, placeholder: re.Match[str]) -> str:
        client = self.clients.get(placeholder[1])
        return str(client.session.id) if client else placeholder[0]


def _left_waiting(case: Case) -> set[int]:
    """The lines whose client's next line is @finish."""
    latest: dict[str, int] = {}
    lines = set()
    for step in case.steps:
        if step.sql == FINISH and step.who in latest:
            lines.add(latest[step.who])
        latest[step.who] = step.line
    return lines


def _is_running(client: Client) -> bool:
    reason = client.waiter.reason
    is_ready = reason is None or (isinstance(reason, asyncio.Future) and reason.done())
    return is_ready and isinstance(client, Session) and client.busy > 0


def play(case: Case) -> Performance:
    return run_privately(lambda: Player().perform(case))


def run_privately(work: Callable[[], Coroutine[Any, Any, T]]) -> T:
    """Call and await `work` on a loop of its own. Its deadlocks are part of the show, so they are not logged."""
    if asyncio._get_running_loop():
        with ThreadPoolExecutor(1) as threads:
            return threads.submit(lambda: run_privately(work)).result()
    logger, thread = logging.getLogger("nextkey"), threading.get_ident()

    def is_news(record: logging.LogRecord) -> bool:
        return record.thread != thread or record.levelno > logging.WARNING

    async def start() -> T:
        return await work()

    logger.addFilter(is_news)
    try:
        with asyncio.Runner(loop_factory=asyncio.new_event_loop) as runner:
            return runner.run(start())
    finally:
        logger.removeFilter(is_news)
