"""What the runs so far tell about orders that have not been run.

An *event* is a step together with its *causes*: the steps before it that it conflicts with, and theirs in turn.
A *state* is the latest event of each worker. A known event happens again in every state that has its causes, and
beyond them only events that it does not conflict with:

    run:        A1 B1 A2 B2      A2 conflicts with no step of B's
    predicted:  A1 A2            B1 A1 A2            B1 B2 A1 A2, if B2 has no cause in A either

So an order needs a run only if it has an unknown event, or ends in a state that no run has ended in.
"""

from __future__ import annotations

from ..races import ExploreError
from .footprints import NO_TABLE, Footprint, TableName, Touch
from .steps import LETTERS, Run, Step, Stop
from .tracker import Place

State = tuple["Event", ...]


class Event:
    __slots__ = ("_follows", "causes", "depth", "footprint", "next", "previous", "step", "worker")
    step: Step
    footprint: Footprint
    causes: State

    def __init__(self, worker: int, previous: Event | None = None) -> None:
        self.worker = worker
        self.previous = previous or self
        self.depth: int = previous.depth + 1 if previous else 0
        self.next: list[Event] = []  # What the worker's next step has been seen to be.
        self._follows: dict[Event, bool] = {}

    def can_follow(self, latest: Event) -> bool:
        """Whether it happens when another worker has come this far."""
        cause, event = self.causes[latest.worker], latest
        while (answer := self._follows.get(event)) is None:
            if event.depth <= cause.depth or self.footprint.conflicts(event.footprint):
                answer = event is cause
                break
            event = event.previous
        self._follows[latest] = answer
        return answer


class _Varies(Exception):
    """One event has touched different keys in two runs."""


class Model:
    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._runs: list[Run] = []
        self._is_warm = False
        # These three grow as runs show what matters. Each time, the events are worked out anew from the runs.
        self._seen_through: dict[Place, set[Touch]] = {}  # All that the view made by a step goes on to read.
        self._is_crowded = False
        self.blurred: set[TableName] = set()
        self.revision = 0  # Rises when an earlier answer no longer holds.
        self._clear()

    def next_event(self, state: State, worker: int) -> Event | None:
        others = [latest for latest in state if latest.worker != worker]
        for event in state[worker].next:
            for latest in others:
                if not event.can_follow(latest):
                    break
            else:
                return event
        return None

    def is_solitary(self, event: Event) -> bool:
        """Whether it conflicts with nothing that another worker has ever done, so that to delay it gains nothing."""
        if event in self._solitary:
            self._solitary[event] = True
        return event in self._solitary

    def add(self, run: Run) -> None:
        self._runs.append(run)
        pending = self._runs if self._learn(run) else [run]
        while True:
            try:
                if pending is self._runs:
                    self._clear()
                for each in pending:
                    self._enter(each)
                return
            except _Varies:
                pass
            except ExploreError:
                if self._is_warm:
                    raise
                self._is_warm = True  # The first run may have filled caches, which later ones find full.
                del self._runs[0]
            pending = self._runs

    def _clear(self) -> None:
        self.origin: State = tuple(Event(worker) for worker in range(self._workers))
        for event in self.origin:
            event.causes = self.origin
        self.ends: dict[State, Run] = {}
        self.revision += 1
        self._events: list[Event] = []
        self._solitary: dict[Event, bool] = {}  # Each with whether anybody has been told.
        self.start = self._runs[0].start if self._runs else ()

    def _learn(self, run: Run) -> bool:
        news = len(self._runs) == 1
        for step in run.steps:
            if step.traces.is_crowded and not self._is_crowded:
                news = self._is_crowded = True
            for place, touch in step.traces.through_views:
                known = self._seen_through.setdefault(place, set())
                news = news or (touch not in known and not self._is_covered(touch, known))
                known.add(touch)
        return news

    def _is_covered(self, touch: Touch, known: set[Touch]) -> bool:
        return touch.table in self.blurred and any(other.table == touch.table for other in known)

    def _enter(self, run: Run) -> None:
        _compare(dict(enumerate(self.start)), dict(enumerate(run.start)), "")
        state = self.origin
        for at, step in enumerate(run.steps):
            if event := self.next_event(state, step.worker):
                self._compare_keys(event.step, step)
                _compare(event.step.stops, step.stops, run.schedule[: at + 1])
            else:
                event = self._new_event(state, step)
            state = advance(state, event)
        if state not in self.ends or run.failed:
            self.ends[state] = run

    def _compare_keys(self, known: Step, step: Step) -> None:
        if known.traces != step.traces:
            ours, theirs = (
                {*each.traces.touches, *(touch for _, touch in each.traces.through_views)} for each in (known, step)
            )
            if tables := {touch.table for touch in ours ^ theirs} - self.blurred - {NO_TABLE}:
                self.blurred |= tables
                raise _Varies

    def _new_event(self, state: State, step: Step) -> Event:
        previous, traces = state[step.worker], step.traces
        event = Event(step.worker, previous)
        touches = [*traces.touches, *(traces.new_structs if self._is_crowded else ())]
        if traces.opens_view:
            touches += self._seen_through.get((step.worker, previous.depth), ())
        event.step, event.footprint = step, Footprint(touches, self.blurred)
        causes = list(previous.causes)
        for latest in state:
            while latest.depth and latest is not previous and not event.footprint.conflicts(latest.footprint):
                latest = latest.previous
            both = zip(causes, advance(latest.causes, latest), strict=True)
            causes = [one if one.depth > other.depth else other for one, other in both]
        event.causes = tuple(causes)
        previous.next.append(event)
        self._meet_the_others(event)
        return event

    def _meet_the_others(self, event: Event) -> None:
        def clashes(other: Event) -> bool:
            return other.worker != event.worker and event.footprint.conflicts(other.footprint)

        for other in list(filter(clashes, self._solitary)):
            self.revision += self._solitary.pop(other)
        if not any(map(clashes, self._events)):
            self._solitary[event] = False
        self._events.append(event)


def advance(state: State, event: Event) -> State:
    return (*state[: event.worker], event, *state[event.worker + 1 :])


def _compare(expected: dict[int, Stop], found: dict[int, Stop], schedule: str) -> None:
    if expected != found:
        worker = min(worker for worker in {*expected, *found} if expected.get(worker) != found.get(worker))
        then, now = (stops.get(worker, "went on waiting") for stops in (expected, found))
        raise ExploreError(
            f"worker {LETTERS[worker]} behaves differently from run to run. "
            f"{f'After the steps {schedule}' if schedule else 'At its start'} it once {then}, and then {now}. "
            "Its statements must depend only on the database: reset other state in `setup`, and seed random numbers."
        )
