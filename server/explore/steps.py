"""The record of a run.

A *step* lets one worker's statement through, and lasts until each worker that it lets go on has stopped again.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import pairwise
from string import ascii_uppercase
from typing import NamedTuple

from .tracker import Traces

LETTERS = ascii_uppercase  # The workers' names.
HELD, WAITING, DONE = "held", "waiting", "done"


class Stop(NamedTuple):
    """Where a worker stands between steps."""

    state: str
    shape: str = ""  # Of the statement that is held, or the type of the error that it ended with.

    def __str__(self) -> str:
        if self.state == DONE:
            return f"raised {self.shape}" if self.shape else "returned"
        return f"sent {self.shape}" if self.state == HELD else "waited for a lock"


class Step(NamedTuple):
    worker: int
    traces: Traces
    stops: dict[int, Stop]  # Of the workers that moved.


@dataclass
class Run:
    start: tuple[Stop, ...] = ()
    steps: list[Step] = field(default_factory=list)
    error: BaseException | None = None  # The first.
    culprit: int | None = None  # The worker that raised it; None for the check.

    @property
    def failed(self) -> bool:
        return self.error is not None

    @property
    def schedule(self) -> str:
        return "".join(LETTERS[step.worker] for step in self.steps)

    @property
    def switches(self) -> int:
        return sum(one != other for one, other in pairwise(self.schedule))


class OutOfTime(Exception):
    """The search's time ran out in the middle of a run."""
