"""One run from end to end: restore, setup, the workers, the check. It is driven from the caller's thread."""

from __future__ import annotations

import asyncio
import gc
import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TypeVar

from ...engine.session import Session
from ...engine.system.snapshots import Snapshot
from ...engine.system.standstill import standstill
from ..background import Background
from ..races import ExploreError, Program
from ..service import Service
from .programs import Caller, Worker
from .results import Story
from .stage import Stage
from .starting_point import setup_steps
from .steps import LETTERS, Run
from .transcript import Transcript

T = TypeVar("T")

MOST_WORKERS = 16  # A script needs spare letters for a worker's further connections.


class Runner:
    def __init__(
        self,
        background: Background,
        workers: Sequence[Worker],
        check: Caller | None,
        setup: Caller | None,
        stall_seconds: float,
    ) -> None:
        self._background = background
        self._workers = workers
        self._check = check
        self._setup = setup
        self._stall_seconds = stall_seconds
        self._stage: Stage | None = None
        self._playing = asyncio.Lock()
        self._snapshot = self._as_root(_take_snapshot)
        self.workers = len(workers)

    def run(self, schedule: str, deadline: float, transcript: Transcript | None = None) -> Run:
        async def play(service: Service) -> Run:
            async with self._playing:
                if not self._setup:
                    await service.run(self._restore)
                self._stage = Stage(service.engine, self._workers, self._stall_seconds, transcript)
                with transcript.watching(service.engine) if transcript else ExitStack():
                    run = await self._stage.play(schedule, deadline)
                if any(client.trx or client.names.explicit for client in service.engine.clients.values()):
                    await service.run(_let_all_go)  # Or the check might wait for what a worker left behind.
                return run

        if self._setup:
            self._prepare()
        run = self._background.call(play)
        if isinstance(run.error, ExploreError):
            raise run.error
        if self._check and not run.failed:
            run.error = _verdict(self._check)
        if self._stage and not transcript:
            for error in (*self._stage.errors, run.error):
                _drop_tracebacks(error)
            if run.culprit is not None:
                gc.collect()
        return run

    def story(self, run: Run, transcript: Transcript) -> Story:
        self._prepare()
        setup = self._as_root(lambda session: setup_steps(session, transcript.steps, transcript.database))
        names = {LETTERS[number]: worker.name for number, worker in enumerate(self._workers) if worker.name}
        culprit = "The check" if run.culprit is None else f"Worker {LETTERS[run.culprit]}"
        return Story(transcript.steps, setup, names, culprit, transcript.anomalies)

    def close(self) -> None:
        async def finish(service: Service) -> None:
            if self._stage:  # It still plays if the caller was interrupted.
                self._stage.interrupt(ExploreError("the search was interrupted"))
            async with self._playing:
                await service.run(self._restore)
                service.engine.snapshots.drop(self._snapshot)

        self._background.call(finish)

    def _prepare(self) -> None:
        self._as_root(self._restore)
        if self._setup:
            self._setup.call()

    def _restore(self, session: Session) -> None:
        session.instance.snapshots.restore(session, self._snapshot)

    def _as_root(self, work: Callable[[Session], T]) -> T:
        return self._background.call(lambda service: service.run(work))


@contextmanager
def runner_for(
    background: Background,
    programs: Sequence[Program],
    check: Program | None,
    setup: Program | None,
    stall_seconds: float,
    loop: asyncio.AbstractEventLoop | None = None,
) -> Iterator[Runner]:
    if not isinstance(programs, Sequence) or not 0 < len(programs) <= MOST_WORKERS:
        raise ValueError(f"workers must be a list of 1 to {MOST_WORKERS} functions or commands")
    if not stall_seconds > 0:
        raise ValueError("stall_seconds must be more than 0")
    with ExitStack() as stack:
        workers = [Worker(program, loop) for program in programs]
        for worker in workers:
            stack.callback(worker.close)
        checker, preparer = (None if program is None else Caller(program, loop) for program in (check, setup))
        stack.enter_context(_no_deadlock_log())
        runner = Runner(background, workers, checker, preparer, stall_seconds)
        stack.callback(runner.close)
        yield runner


@contextmanager
def _no_deadlock_log() -> Iterator[None]:
    """A search meets hundreds, and the one that matters is in its timeline."""

    def is_wanted(record: logging.LogRecord) -> bool:
        return record.module != "deadlock_log" or record.levelno > logging.WARNING

    logging.getLogger("nextkey").addFilter(is_wanted)
    try:
        yield
    finally:
        logging.getLogger("nextkey").removeFilter(is_wanted)


def _take_snapshot(session: Session) -> Snapshot:
    for client in session.instance.clients.values():
        if client.trx and client.trx.undo:
            raise ExploreError(
                f"connection {client.id} has uncommitted changes, which the search would roll back: commit them first"
            )
    return session.instance.snapshots.take()


def _let_all_go(session: Session) -> None:
    with standstill(session):
        pass


def _drop_tracebacks(error: BaseException | None) -> None:
    """A traceback would keep a failed worker's connection out of its pool for the rest of the search."""
    while error is not None:
        error.__traceback__ = None
        error = error.__context__


def _verdict(check: Caller) -> BaseException | None:
    try:
        return AssertionError("it returned False") if check.call() is False else None
    except (KeyboardInterrupt, ExploreError):
        raise
    except BaseException as error:  # pytest.fail raises no Exception.
        return error
