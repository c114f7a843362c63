"""The one source of time. It runs with the real clock, and tests can move it."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Callable
from functools import partial

# Libraries that freeze time in the host program patch time.time and time.monotonic, but not clock_gettime.
_wall: Callable[[], float]
steady_time: Callable[[], float]
if hasattr(time, "clock_gettime"):
    _wall, steady_time = (
        partial(time.clock_gettime, time.CLOCK_REALTIME),
        partial(time.clock_gettime, time.CLOCK_MONOTONIC),
    )
else:
    _wall, steady_time = time.time, time.monotonic

_LONGEST_DELAY = 10 * 365 * 86400.0


class Timer:
    __slots__ = ("callback", "due", "handle")

    def __init__(self, due: float, callback: Callable[[], None]) -> None:
        self.due = due
        self.callback = callback
        self.handle: asyncio.TimerHandle | None = None


class Clock:
    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self._loop = loop
        self._skipped = 0.0
        self._timers: dict[Timer, None] = {}
        self.offset = 0.0  # How far the date is from the real one.

    def now(self) -> float:
        """Seconds since the epoch."""
        return _wall() + self.offset

    def elapsed(self) -> float:
        """Seconds since some start. Setting the date leaves it alone."""
        return steady_time() + self._skipped

    def set(self, epoch: float) -> None:
        self.offset = epoch - _wall()

    def call_later(self, seconds: float, callback: Callable[[], None]) -> Timer:
        timer = Timer(self.elapsed() + seconds, callback)
        self._timers[timer] = None
        self._arm(timer, seconds)
        return timer

    def cancel(self, timer: Timer) -> None:
        self._timers.pop(timer, None)
        if timer.handle:
            timer.handle.cancel()

    def next_due(self) -> float | None:
        """When the first timer falls due, by `elapsed`."""
        return min((timer.due for timer in self._timers), default=None)

    def advance(self, seconds: float, settle: Callable[[], None]) -> None:
        """Jump ahead, stopping at each timer that falls due and letting `settle` run what it woke."""
        while self._timers:
            first = min(self._timers, key=lambda timer: timer.due)
            step = max(first.due - self.elapsed(), 0.0)
            if step > seconds:
                break
            seconds -= step
            self._skip(step)
            self._fire(first)
            settle()
        self._skip(seconds)
        for timer in self._timers:
            self._arm(timer, timer.due - self.elapsed())

    def _skip(self, seconds: float) -> None:
        self._skipped += seconds
        self.offset += seconds

    def _arm(self, timer: Timer, seconds: float) -> None:
        if timer.handle:
            timer.handle.cancel()
        timer.handle = self._loop.call_later(min(seconds, _LONGEST_DELAY), self._fire, timer)

    def _fire(self, timer: Timer) -> None:
        self.cancel(timer)
        timer.callback()
