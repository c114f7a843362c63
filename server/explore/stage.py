"""One run, on the engine's loop.

Invariant: at most one worker runs at any moment. Each of the others has ended, or is waiting for a reply that is
held here. So whatever arrives, on whichever connection, is the running worker's.
"""

from __future__ import annotations

import asyncio
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ...engine import errors
from ...engine.clock import steady_time
from ...engine.results import Result
from ...engine.session import Engine
from ...engine.sql.ast import control
from ...engine.system import insight
from ...engine.system.client import Client
from ...engine.system.traps import ARMED
from ..races import ExploreError
from . import statements
from .footprints import EVERYTHING
from .programs import Worker
from .steps import DONE, HELD, LETTERS, WAITING, OutOfTime, Run, Step, Stop
from .tracker import Tracker
from .transcript import Transcript

CLOSE, RESET = "the closing of a connection", "a reset of its connection"  # In place of a shape.

_HOLDING = "Held by the explorer"  # As the process list shows it.
_PATIENT_REPEATS = 3  # A worker that sends one statement more often may be polling, so the others get a turn.


@dataclass(eq=False)
class _Request:
    """A statement, or the closing or resetting of a connection."""

    client: Client
    shape: str
    effects: statements.Effects
    outcome: Result | BaseException | None = None
    due: tuple[float, int] = (0.0, 0)  # When its wait for a lock would time out.
    reason: object = None  # The wait that `due` is for.


@dataclass(eq=False)
class _Actor:
    number: int
    worker: Worker
    held: deque[_Request] = field(default_factory=deque)
    running: _Request | None = None  # Let through, and not yet answered.
    is_done: bool = False
    error: BaseException | None = None
    steps: int = 0

    @property
    def is_stopped(self) -> bool:
        """A worker does not wait for the closing of a connection."""
        return self.is_done or any(request.shape != CLOSE for request in self.held)

    @property
    def stop(self) -> Stop:
        if self.held:
            return Stop(HELD, self.held[0].shape)
        return Stop(WAITING) if self.running else Stop(DONE, "" if self.error is None else type(self.error).__name__)


class Stage:
    def __init__(
        self, engine: Engine, workers: Sequence[Worker], stall_seconds: float, transcript: Transcript | None
    ) -> None:
        self._engine = engine
        self._loop = engine.scheduler.loop
        self._actors = [_Actor(number, worker) for number, worker in enumerate(workers)]
        self._stall_seconds = stall_seconds
        self._transcript = transcript
        self._tracker = Tracker(engine)
        self._run = Run()
        self._current: _Actor | None = None
        self._news = self._loop.create_future()
        self._trouble: ExploreError | None = None
        self._is_over = False
        self._time = 0.0  # Statements take none, so only timeouts move it.
        self._stint: list[str] = []  # What the last worker has sent since the last switch.

    async def play(self, schedule: str, deadline: float) -> Run:
        """Follow the schedule for as long as it fits, and then switch as seldom as can be."""
        engine = self._engine
        engine.statement_hooks.insert(0, self)
        engine.parting_hooks.append(self._parting)
        engine.transactions.observers.append(self._tracker)
        try:
            for actor in self._actors:
                await self._let_run(actor, partial(actor.worker.start, partial(self._report_end, actor)))
            self._run.start = tuple(actor.stop for actor in self._actors)
            while choices := self._choices():
                if steady_time() > deadline:
                    raise OutOfTime
                await self._step(self._choose(choices, schedule))
            return self._run
        except BaseException:
            await self._abandon()
            raise
        finally:
            engine.statement_hooks.remove(self)
            engine.parting_hooks.remove(self._parting)
            engine.transactions.observers.remove(self._tracker)

    @property
    def errors(self) -> list[BaseException | None]:
        return [actor.error for actor in self._actors]

    def interrupt(self, trouble: ExploreError) -> None:
        self._trouble = self._trouble or trouble
        self._notify()

    def before(self, client: Client, statement: Any) -> None:
        effects, actor, sql = statements.effects_of(client, statement), self._current, client.statement or ""
        if statements.is_refused(statement):
            self.interrupt(ExploreError(f"a worker cannot be explored with {sql}"))
        elif effects is not None and (actor is None or actor.is_stopped):
            self.interrupt(ExploreError(_STRANGER.format(id=client.id, sql=sql)))
        if self._trouble or self._is_over:
            if effects is not None and not isinstance(statement, control.End):
                raise errors.interrupted()
        elif actor and effects is not None:
            self._hold(actor, _Request(client, statements.shape_of(sql, statement), effects))
        if self._transcript and actor:
            self._transcript.sent(actor.number, client, statement, is_step=effects is not None)

    def after(self, client: Client, statement: Any, outcome: Result | BaseException) -> None:
        if self._transcript:
            self._transcript.answered(client, outcome)
        for actor in self._actors:
            if actor.running and actor.running.client is client and not self._is_over:
                actor.running.outcome = outcome
                client.waiter.wait(_HOLDING)

    def _parting(self, client: Client, is_closed: bool) -> None:
        effects, actor = statements.effects_of_parting(client), self._current
        if actor and not self._is_over and not client.waiter.interruption:
            if effects is not None:
                with suppress(errors.SqlError):
                    self._hold(actor, _Request(client, CLOSE if is_closed else RESET, effects))
            if self._transcript:
                self._transcript.parted(actor.number, client, is_step=effects is not None)

    def _hold(self, actor: _Actor, request: _Request) -> None:
        actor.held.append(request)
        if len(actor.held) > 1 and actor.held[-2].shape != CLOSE:  # The closing came first, though not to our ears.
            actor.held.insert(-1, actor.held.pop())
        self._notify()
        request.client.waiter.wait(_HOLDING)

    def _choices(self) -> list[_Actor]:
        """The held workers; or with none, the waiting one whose time runs out first."""
        waiting = [(actor.running.due, actor.number) for actor in self._actors if actor.running]
        held = [actor for actor in self._actors if actor.held]
        return held or [self._actors[number] for _, number in sorted(waiting)[:1]]

    def _choose(self, choices: list[_Actor], schedule: str) -> _Actor:
        steps = self._run.steps
        last = steps[-1].worker if steps else 0
        wanted = LETTERS.index(schedule[len(steps)]) if len(steps) < len(schedule) else None
        if wanted is None or self._actors[wanted] not in choices:
            is_polling = self._stint.count(self._actors[last].stop.shape) >= _PATIENT_REPEATS
            wanted = last + is_polling
        actor = min(choices, key=lambda actor: (actor.number - wanted) % len(self._actors))
        self._stint = [*(self._stint[-64:] if actor.number == last else ()), actor.stop.shape]
        return actor

    async def _step(self, actor: _Actor) -> None:
        self._current = actor
        request = actor.running or actor.held.popleft()
        self._tracker.begin((actor.number, actor.steps), request.client)
        actor.steps += 1
        # A fault that `setup` has armed goes to whoever comes first.
        is_trapped = any(trap.state == ARMED for trap in self._engine.traps.by_id.values())
        effects = (EVERYTHING,) if actor.running or is_trapped else request.effects
        if actor.running:
            self._time_out(actor, request)
        else:
            actor.running = None if request.shape in (CLOSE, RESET) else request
            request.client.waiter.wake()
        await self._settle_engine()
        traces = self._tracker.finish(effects)
        answered = [each for each in self._actors if each.running and each.running.outcome]
        if self._transcript:
            self._transcript.settled()
        if request.shape == RESET:  # Its reply was not held.
            await self._let_run(actor, lambda: None)
        for each in sorted(answered, key=lambda each: each is not actor):
            assert each.running
            reply, each.running = each.running.client.waiter.wake, None
            await self._let_run(each, reply)
        self._current = None
        self._run.steps.append(Step(actor.number, traces, {each.number: each.stop for each in (actor, *answered)}))

    def _time_out(self, actor: _Actor, request: _Request) -> None:
        client = request.client
        if self._transcript:
            self._transcript.timed_out(client)
        if request.due[0] < float("inf"):
            self._time = request.due[0]
            client.waiter.expire()
        else:
            self._fail(actor, TimeoutError(f"it would wait for ever: {insight.describe(client)}"))
            client.waiter.fail(errors.lock_wait_timeout())

    async def _settle_engine(self) -> None:
        """Wait until each statement that was let through has ended, or waits for a lock."""
        while running := [each.running for each in self._actors if each.running and not each.running.outcome]:
            for request in running:
                waiter = request.client.waiter
                if isinstance(waiter.reason, str):  # SLEEP.
                    if self._transcript:
                        self._transcript.settled()
                        self._transcript.timed_out(request.client)
                    waiter.expire()
                    break
                if not waiter.waiting:
                    await asyncio.sleep(0)
                    break
                if request.reason is not waiter.reason:
                    seconds, request.reason = waiter.stop_timer(), waiter.reason
                    due = float("inf") if seconds is None else self._time + round(seconds)
                    request.due = due, len(self._run.steps)
            else:
                return

    async def _let_run(self, actor: _Actor, go: Callable[[], None]) -> None:
        self._current = actor
        go()
        if not await self._until(lambda: actor.is_stopped or self._trouble is not None, self._stall_seconds):
            where = actor.worker.whereabouts()
            raise ExploreError(_STALLED.format(name=LETTERS[actor.number], seconds=self._stall_seconds, where=where))
        # The loop must look at the sockets again, to hear of a connection that was closed just before.
        for _ in range(3 if self._may_miss_a_closing() else 0):
            await asyncio.sleep(0)
        if self._trouble:
            raise self._trouble
        if actor.error is not None:
            self._fail(actor, actor.error)
        self._current = None

    def _may_miss_a_closing(self) -> bool:
        """Whether a connection that holds something is idle, and so may have been closed."""
        idle = (client for client in self._engine.clients.values() if client.waiter.reason is None)
        return any(statements.effects_of_parting(client) is not None for client in idle)

    def _fail(self, actor: _Actor, error: BaseException) -> None:
        if self._run.error is None:
            self._run.error, self._run.culprit = error, actor.number

    def _report_end(self, actor: _Actor, error: BaseException | None) -> None:
        """From the worker's thread."""

        def note() -> None:
            actor.is_done, actor.error = True, error
            self._notify()

        with suppress(RuntimeError):  # The server has stopped since this run was abandoned.
            self._loop.call_soon_threadsafe(note)

    def _notify(self) -> None:
        if not self._news.done():
            self._news.set_result(None)

    async def _until(self, condition: Callable[[], bool], seconds: float) -> bool:
        give_up = steady_time() + seconds
        while not condition() and (left := give_up - steady_time()) > 0:
            self._news = self._loop.create_future()
            timer = self._loop.call_later(min(left, 3600), self._notify)
            try:
                await self._news
            finally:
                timer.cancel()
        return condition()

    async def _abandon(self) -> None:
        """Fail the workers' statements from now on, so that they come to an end."""
        self._is_over = True
        started = [actor for actor in self._actors if actor.worker.is_busy]
        for actor in self._actors:
            actor.worker.kill()
            for request in filter(None, (*actor.held, actor.running)):
                request.client.waiter.fail(errors.interrupted())
        await self._until(lambda: all(actor.is_done for actor in started), min(self._stall_seconds, 2.0))


_STRANGER = (
    "connection {id} sent a statement out of turn: {sql}. A worker must wait for each reply before it sends its "
    "next statement, and nothing else may use the server during a search."
)
_STALLED = (
    "worker {name} neither sent a statement nor ended within {seconds:g} s. Only one worker runs at a time, so it "
    "must not wait for another outside the database: for a lock, a queue, a shared connection or a pool with too few. "
    "If it is merely slow, raise `stall_seconds`.{where}"
)
