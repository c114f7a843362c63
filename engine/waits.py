"""The one way to wait.

Engine code is written as if it blocked. Each piece of work runs in a greenlet, and a wait switches back to the
event loop. Work that is woken runs in the order of waking, before the loop gets control again:

    start(work) --> work ends or waits --> all that it woke, in turn --> purge --> the loop

So the same statements in the same order always meet in the same way.
"""

from __future__ import annotations

import asyncio
import logging
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from greenlet import getcurrent, greenlet

from .clock import Clock, Timer
from .errors import SqlError

T = TypeVar("T")
Work = Callable[[], object]

_SPARE_WORKERS = 64
_log = logging.getLogger("nextkey")


class Scheduler:
    def __init__(self, loop: asyncio.AbstractEventLoop, clock: Clock) -> None:
        self.loop = loop
        self.clock = clock
        self.ready: deque[Work] = deque()
        self.chore: Work | None = None  # To be done once, when nothing is ready: purge.
        self.quiet_listeners: list[Work] = []  # Called each time that all work has ended or waits.
        self._last: deque[Work] = deque()
        self._hub = getcurrent()
        self._spare: list[greenlet] = []
        self._most_spare = _SPARE_WORKERS
        self.busy = False

    def start(self, work: Work) -> None:
        """Run `work` until it ends or waits. From inside other work, run it when that has."""
        if self.busy:
            self.ready.append(partial(self._spawn, work))
            return
        self.busy = True
        try:
            self._spawn(work)
            self._drain()
        finally:
            self.busy = False

    def call(self, work: Callable[[], T]) -> asyncio.Future[T]:
        """Start `work`, for a coroutine to await."""
        future: asyncio.Future[T] = self.loop.create_future()

        def report() -> None:
            try:
                outcome = partial(future.set_result, work())
            except Exception as error:
                outcome = partial(future.set_exception, error)
            if not future.done():
                outcome()

        self.start(report)
        return future

    def resume(self, worker: greenlet) -> None:
        self.ready.append(worker.switch)
        if not self.busy:
            self.busy = True
            try:
                self._drain()
            finally:
                self.busy = False

    def suspend(self) -> None:
        self._hub.switch()

    def settle(self) -> None:
        """From inside work: let all that is ready run first, and purge."""
        if self.ready or self.chore:
            self._last.append(getcurrent().switch)
            self._hub.switch()

    def give_way(self) -> None:
        """From inside work: let the loop serve the other connections once."""
        self.loop.call_soon(self.resume, getcurrent())
        self._hub.switch()

    def close(self) -> None:
        """End the spare workers, and keep none from now on.

        A greenlet that is still suspended when its thread ends can crash a garbage collection on another thread.
        """
        self._most_spare = 0
        while self._spare and not self.busy:
            self._spare.pop().switch(None)

    def _spawn(self, work: Work) -> None:
        (self._spare.pop() if self._spare else greenlet(self._serve, self._hub)).switch(work)

    def _serve(self, work: Work | None) -> None:
        worker = getcurrent()
        while work:
            try:
                work()
            except Exception:
                _log.exception("internal error")
            if len(self._spare) >= self._most_spare:
                return
            work = None
            self._spare.append(worker)
            work = self._hub.switch()

    def _drain(self) -> None:
        while True:
            if self.ready:
                self.ready.popleft()()
            elif self.chore:
                chore, self.chore = self.chore, None
                chore()
            elif self._last:
                self._last.popleft()()
            else:
                if self.quiet_listeners:
                    for listener in tuple(self.quiet_listeners):
                        listener()
                if not self.ready:
                    return


class Waiter:
    """One client's wait. Whatever ends it, be it a grant, a timeout, a deadlock or KILL, ends it here."""

    __slots__ = ("_error", "_timer", "_withdraw", "_woken", "_worker", "interruption", "reason", "scheduler")

    def __init__(self, scheduler: Scheduler) -> None:
        self.scheduler = scheduler
        self.reason: object = None  # What is waited for; None when not waiting.
        self.interruption: SqlError | None = None  # Ends this wait, or else the statement's next one.
        self._worker: greenlet | None = None
        self._withdraw: Work | None = None
        self._timer: Timer | None = None
        self._error: SqlError | None = None
        self._woken = False

    @property
    def waiting(self) -> bool:
        """For a lock or a sleep, and not merely for the network or the disk."""
        return self.reason is not None and not isinstance(self.reason, asyncio.Future)

    def stop_timer(self) -> float | None:
        """Leave the timing out of this wait to the caller, who is told how many seconds it had left."""
        timer, self._timer = self._timer, None
        if timer is None:
            return None
        self.scheduler.clock.cancel(timer)
        return timer.due - self.scheduler.clock.elapsed()

    def wait(
        self, reason: object, timeout: float | None = None, withdraw: Work | None = None, begun: Work | None = None
    ) -> bool:
        """Suspend until `wake` (True), the timeout (False) or `fail` (which raises).

        In the last two cases `withdraw` is called at once, to take the request out of its queue. `begun` is called
        when the wait stands, and may itself end it.
        """
        self.reason, self._withdraw, self._worker = reason, withdraw, getcurrent()
        if self.interruption:
            self.fail(self.interruption)
        elif begun:
            begun()
        if self._worker and timeout is not None:
            self._timer = self.scheduler.clock.call_later(timeout, self.expire)
        self.scheduler.suspend()
        error, self._error = self._error, None
        if error:
            raise error
        return self._woken

    def wait_for(self, future: asyncio.Future[T]) -> T:
        def finished(_: asyncio.Future[Any]) -> None:
            if self.reason is future:
                self.wake()

        if not future.done():
            future.add_done_callback(finished)
            self.wait(future)
        return future.result()

    def wake(self) -> None:
        self._end(woken=True)

    def fail(self, error: SqlError) -> None:
        if self._worker:
            self._error = error
            self._end(woken=False)

    def interrupt(self, error: SqlError) -> None:
        self.interruption = error
        self.fail(error)

    def expire(self) -> None:
        self._end(woken=False)

    def _end(self, woken: bool) -> None:
        worker, withdraw = self._worker, self._withdraw
        if worker is None:
            return
        if self._timer:
            self.scheduler.clock.cancel(self._timer)
        self.reason = self._worker = self._withdraw = self._timer = None
        self._woken = woken
        if woken or withdraw is None:
            self.scheduler.resume(worker)
        elif self.scheduler.busy:
            self.scheduler.resume(worker)
            withdraw()
        else:  # From the loop: nothing may run until the request is out of its queue.
            self.scheduler.ready.append(worker.switch)
            self.scheduler.start(withdraw)
