"""The search: an A* walk over the model, in which a switch between workers costs one."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import suppress
from heapq import heappop, heappush
from typing import NamedTuple

from ...engine.clock import steady_time
from ..races import ExploreError
from .model import Model, State, advance
from .results import Exploration, Failure
from .runs import Runner
from .steps import HELD, LETTERS, WAITING, OutOfTime, Run, Stop
from .transcript import Transcript

_PROGRESS_SECONDS = 5.0
_MOST_STATES = 2_000_000  # Some hundreds of megabytes.


class _Node(NamedTuple):
    state: State
    stops: tuple[Stop, ...]
    last: int | None
    switches: int
    schedule: str


class _Relearned(Exception):
    """The model has taken something back, so the walk must start over."""


class Explorer:
    def __init__(self, runner: Runner, max_seconds: float) -> None:
        if not max_seconds > 0:
            raise ValueError("max_seconds must be more than 0")
        self._runner = runner
        self._max_seconds = max_seconds
        self._began = self._reported = steady_time()
        self._deadline = self._began + max_seconds
        self._runs = 0
        self._switches = 0  # All orders with fewer are covered.
        self._best: Run | None = None  # The failed run with the fewest switches.
        self._model = Model(runner.workers)

    def search(self) -> Exploration:
        try:
            schedule, complete = self._find(), True
        except OutOfTime:
            schedule, complete = self._best.schedule if self._best else None, False
        if schedule is None:
            return Exploration(None, self._runs, complete)
        self._deadline = steady_time() + self._max_seconds
        result = self.replay(schedule)
        if result.failure is None:
            raise ExploreError(
                f"a run failed, but passed when it was repeated as {schedule!r}: the workers or the check depend on "
                "something outside the database. Reset it in `setup`."
            ) from (self._best.error if self._best else None)
        return result

    def replay(self, schedule: str) -> Exploration:
        if not set(schedule) <= set(LETTERS[: self._runner.workers]):
            raise ValueError(f"a schedule has a worker's letter for each step, unlike {schedule!r}")
        transcript = Transcript(self._runner.workers)
        self._runs += 1
        try:
            run = self._runner.run(schedule, self._deadline, transcript)
        except OutOfTime:
            return Exploration(None, self._runs, complete=False)
        if not run.schedule.startswith(schedule):
            raise ExploreError(f"the schedule {schedule!r} does not fit these workers, who ran as {run.schedule!r}")
        failure = None if run.error is None else Failure(run.error, run.schedule, self._runner.story(run, transcript))
        return Exploration(failure, self._runs, complete=False)

    def _find(self) -> str | None:
        """The schedule with the fewest switches that fails."""
        while True:
            with suppress(_Relearned):
                if not self._runs:
                    self._run("")
                return self._walk()

    def _walk(self) -> str | None:
        model = self._model
        node = _Node(model.origin, model.start, None, 0, "")
        frontier: list[tuple[int, str, _Node, int]] = []
        seen: set[tuple[State, int]] = set()
        while True:
            if moves := list(self._moves(node)):
                held = sum(stop.state == HELD for stop in node.stops)
                for worker in moves:  # Each other worker that is held will need a switch too.
                    least = node.switches + (node.last not in (None, worker)) + max(held - 1, 0)
                    heappush(frontier, (least, node.schedule + LETTERS[worker], node, worker))
            elif self._end_of(node).failed:
                return node.schedule
            while True:
                if not frontier:
                    return None
                self._switches, _, parent, worker = heappop(frontier)
                node = self._after(parent, worker)
                if (node.state, worker) not in seen:
                    break
            seen.add((node.state, worker))
            if len(seen) % 256 == 0:
                self._check_bounds(len(seen))

    def _moves(self, node: _Node) -> Iterator[int]:
        held = [worker for worker, stop in enumerate(node.stops) if stop.state == HELD]
        waiting = [worker for worker, stop in enumerate(node.stops) if stop.state == WAITING]
        if node.last in held:
            event = self._model.next_event(node.state, node.last)
            if event and self._model.is_solitary(event):
                held = [node.last]
        if held or not waiting:
            yield from held
            return
        # Only a timeout can come next, and a run must show whose.
        while not (known := [worker for worker in waiting if self._model.next_event(node.state, worker)]):
            self._run(node.schedule)
        yield known[0]

    def _after(self, node: _Node, worker: int) -> _Node:
        schedule = node.schedule + LETTERS[worker]
        while not (event := self._model.next_event(node.state, worker)):
            self._run(schedule)
        moved = event.step.stops
        stops = tuple([moved.get(at, stop) for at, stop in enumerate(node.stops)])
        switches = node.switches + (node.last not in (None, worker))
        return _Node(advance(node.state, event), stops, worker, switches, schedule)

    def _end_of(self, node: _Node) -> Run:
        while node.state not in self._model.ends:
            self._run(node.schedule)
        return self._model.ends[node.state]

    def _run(self, schedule: str) -> None:
        if self._runs:
            self._check_bounds()
        self._runs += 1
        run, revision = self._runner.run(schedule, self._deadline), self._model.revision
        if run.failed and (self._best is None or run.switches < self._best.switches):
            self._best = run
        self._model.add(run)
        if self._model.revision != revision:
            raise _Relearned
        if not run.schedule.startswith(schedule):
            raise ExploreError(f"the workers behave differently from run to run: they no longer fit {schedule!r}")

    def _check_bounds(self, states: int = 0) -> None:
        now = steady_time()
        if now > self._deadline or states > _MOST_STATES:
            raise OutOfTime
        if now > self._reported + _PROGRESS_SECONDS:
            self._reported = now
            doing = "one has failed, looking for a shorter one" if self._best else "none has failed"
            progress = f"{self._runs} runs in {now - self._began:.0f} s, now with {self._switches} switches; {doing}"
            print(f"nextkey explore: {progress}", file=sys.stderr, flush=True)
