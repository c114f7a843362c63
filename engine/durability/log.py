"""The redo log's writer. What arrives while one batch is on its way to the disk goes together in the next.

A batch is one frame. One that fails is cut off the file again, and its commits fail. The log goes on after that only
if it still matches memory and the disk can be trusted: after a failed sync, a later one may succeed and mean nothing.
"""

from __future__ import annotations

import asyncio
import errno
import logging
from collections import deque
from enum import Enum
from functools import partial

from .frames import FrameWriter
from .records import CONTINUED
from .worker import Worker

_SYNC_INTERVAL = 1.0  # Seconds, for commits that did not wait for a sync.

Outcome = asyncio.Future[OSError | None]

_log = logging.getLogger("nextkey")


class Wait(Enum):
    """What a commit waits for, by innodb_flush_log_at_trx_commit."""

    NOTHING = 0
    SYNC = 1
    WRITE = 2


class Batch:
    __slots__ = ("awaited", "binding", "lines", "outcome", "size", "successor", "syncs")

    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome
        self.lines: list[bytes] = []
        self.size = 0
        self.awaited = False
        self.syncs = False
        self.binding = False  # It has changes that are made already, and cannot be taken back if it fails.
        self.successor: FrameWriter | None = None  # The file that the log goes on in.


class RedoLog:
    def __init__(self, file: FrameWriter) -> None:
        self._loop = asyncio.get_running_loop()
        self._worker = Worker()
        self._file = file
        self._queue: deque[Batch] = deque()
        self._writing = False
        self._timer: asyncio.TimerHandle | None = None
        self._used = False
        self.failure: OSError | None = None  # Once there is one, nothing more is written.

    @property
    def number(self) -> int:
        return self._file.number

    def append(self, lines: list[bytes], wait: Wait) -> Batch:
        queue = self._queue
        if not queue or queue[-1].successor:
            queue.append(Batch(self._loop.create_future()))
        batch = queue[-1]
        batch.lines += lines
        batch.size += sum(map(len, lines))
        if wait is Wait.SYNC:
            batch.syncs = True
        elif self._timer is None:
            self._timer = self._loop.call_later(_SYNC_INTERVAL, self._sync_now)
        if wait is Wait.NOTHING:
            batch.binding = True
        else:
            self.hasten(batch)
        return batch

    def hasten(self, batch: Batch) -> None:
        """Write it at the end of this turn of the loop, in which others may join it."""
        batch.awaited = True
        if not self._writing:
            self._writing = True
            self._loop.call_soon(self._write_next)

    def continue_in(self, successor: FrameWriter) -> Outcome:
        """All that is appended from now on goes to another file, unless the outcome is an error."""
        batch = self.append([CONTINUED], Wait.SYNC)
        batch.successor = successor
        return batch.outcome

    async def close(self) -> None:
        """An empty frame at the end vouches for the last one, so that damage to that is not taken for a torn tail."""
        try:
            await asyncio.shield(self.append([], Wait.SYNC).outcome)
            if self._used:
                await asyncio.shield(self.append([b""], Wait.SYNC).outcome)
        finally:
            self._cancel_timer()
            self._worker.close()
            self._file.close()

    def _cancel_timer(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None

    def _sync_now(self) -> None:
        self._timer = None
        self.append([], Wait.SYNC)

    def _write_next(self) -> None:
        queue = self._queue
        while self.failure and queue:
            queue.popleft().outcome.set_result(self.failure)
        self._writing = bool(queue) and queue[0].awaited
        if self._writing:
            batch = queue.popleft()
            self._worker.start(partial(_write, self._file, batch)).add_done_callback(partial(self._written, batch))

    def _written(self, batch: Batch, job: asyncio.Future[tuple[OSError | None, bool]]) -> None:
        error, sound = (OSError(errno.EIO, repr(job.exception())), False) if job.exception() else job.result()
        if error is None:
            self._used = self._used or bool(batch.lines)
            if batch.successor:
                self._file.close()
                self._file = batch.successor
        elif sound and not batch.binding:
            _log.error("cannot write the redo log: %s", error)
        else:
            _log.error("cannot write the redo log: %s; no change is accepted until a restart", error)
            self.failure = error
        batch.outcome.set_result(error)
        self._write_next()


def _write(file: FrameWriter, batch: Batch) -> tuple[OSError | None, bool]:
    """On the worker's thread. Gives the error, if any, and whether the file is still fit for use."""
    start, syncing = file.size, False
    try:
        if batch.lines:
            file.write(b"".join(batch.lines))
        if batch.syncs:
            syncing = True
            file.sync()
    except OSError as error:
        try:
            file.cut(start)
        except OSError:
            return error, False
        return error, not syncing
    return None, True
