"""A thread for what blocks on the disk.

Python's executors refuse work once the interpreter has begun to exit, which is just when a server may be stopped.
"""

from __future__ import annotations

import asyncio
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar

T = TypeVar("T")


class Worker:
    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._jobs: SimpleQueue[tuple[Callable[[], Any], asyncio.Future[Any]] | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._serve, name="nextkey-disk", daemon=True)
        self._thread.start()

    async def run(self, function: Callable[..., T], *arguments: object) -> T:
        """A caller that is cancelled still waits for the job, so that no file is closed under it."""
        outcome = self.start(partial(function, *arguments))
        try:
            return await asyncio.shield(outcome)
        except asyncio.CancelledError:
            await asyncio.wait([outcome])
            raise

    def start(self, job: Callable[[], T]) -> asyncio.Future[T]:
        outcome: asyncio.Future[T] = self._loop.create_future()
        self._jobs.put((job, outcome))
        return outcome

    def close(self) -> None:
        """Return when the jobs given so far are done."""
        self._jobs.put(None)
        self._thread.join()

    def _serve(self) -> None:
        while item := self._jobs.get():
            self._do(*item)
            del item  # Its data may be large, and the next job long in coming.

    def _do(self, job: Callable[[], Any], outcome: asyncio.Future[Any]) -> None:
        try:
            report = partial(outcome.set_result, job())
        except Exception as error:
            report = partial(outcome.set_exception, error)
        with suppress(RuntimeError):  # The loop is closed.
            self._loop.call_soon_threadsafe(report)
