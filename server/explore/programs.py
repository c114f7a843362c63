"""Calling the user's functions and commands."""

from __future__ import annotations

import asyncio
import inspect
import os
import subprocess
import sys
import threading
import traceback
from collections.abc import Awaitable, Callable, Sequence
from concurrent.futures import Future
from functools import cache, partial
from queue import SimpleQueue

from ..races import ExploreError, Program

Report = Callable[[BaseException | None], None]

_FRAMES_SHOWN, _OUTPUT_SHOWN = 8, 2000


@cache
def _lasting_loop() -> asyncio.AbstractEventLoop:
    """All async functions of all searches run on it, since a pool works only on the loop that opened it."""
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="nextkey workers' loop", daemon=True).start()
    return loop


async def _outcome(awaitable: Awaitable[object]) -> tuple[object, BaseException | None]:
    try:
        return await awaitable, None
    except BaseException as error:  # SystemExit would otherwise end the loop.
        return None, error


class Caller:
    def __init__(self, program: Program, loop: asyncio.AbstractEventLoop | None) -> None:
        is_command = isinstance(program, Sequence) and not isinstance(program, str | bytes) and len(program) > 0
        if not (callable(program) or is_command):
            raise TypeError(f"expected a function, or a command as a list of arguments, not {program!r}")
        self._program = program
        self._loop = loop
        self._process: subprocess.Popen[bytes] | None = None
        self._task: tuple[Awaitable[object], Future[tuple[object, BaseException | None]]] | None = None

    @property
    def name(self) -> str:
        program = self._program
        if not callable(program):
            return os.path.basename(program[0])
        while isinstance(program, partial):
            program = program.func
        name: str = getattr(program, "__name__", type(program).__name__)
        return "" if name == "<lambda>" else name

    def call(self) -> object:
        if not callable(self._program):
            return self._run_command([os.fspath(argument) for argument in self._program])
        result = self._program()
        if inspect.isgenerator(result) or inspect.isasyncgen(result):
            raise ExploreError(f"{self.name} is a generator, so calling it runs none of its code")
        if inspect.isawaitable(result):
            self._task = result, asyncio.run_coroutine_threadsafe(_outcome(result), self._loop or _lasting_loop())
            result, error = self._task[1].result()
            self._task = None
            if error is not None:
                raise error
        return result

    def kill(self) -> None:
        if process := self._process:
            process.kill()
        if task := self._task:
            task[1].cancel()

    def _run_command(self, arguments: list[str]) -> int:
        try:
            process = subprocess.Popen(
                arguments, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
            )
        except OSError as error:
            raise ExploreError(f"cannot run {arguments[0]}: {error.strerror}") from None
        with process:
            self._process = process
            output = process.communicate()[0].decode(errors="replace")
            self._process = None
        if process.returncode:
            failure = subprocess.CalledProcessError(process.returncode, arguments, output)
            failure.add_note(output[-_OUTPUT_SHOWN:].rstrip())
            raise failure
        return 0


class Worker(Caller):
    """It keeps one thread for the whole search, and so the connections that an ORM keeps for each thread."""

    def __init__(self, program: Program, loop: asyncio.AbstractEventLoop | None) -> None:
        super().__init__(program, loop)
        self.is_busy = False
        self._calls: SimpleQueue[Report | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._serve, name="nextkey worker", daemon=True)

    def start(self, report: Report) -> None:
        self.is_busy = True
        self._calls.put(report)
        if self._thread.ident is None:
            self._thread.start()

    def close(self) -> None:
        self._calls.put(None)
        if self._thread.ident is not None and not self.is_busy:
            self._thread.join()

    def whereabouts(self) -> str:
        """The innermost calls that it is in."""
        frames, awaited = [], self._task[0] if self._task else None
        while frame := getattr(awaited, "cr_frame", None):
            frames.append((frame, frame.f_lineno))
            awaited = getattr(awaited, "cr_await", None)
        if not frames and callable(self._program) and (frame := sys._current_frames().get(self._thread.ident or 0)):
            frames = list(traceback.walk_stack(frame))[::-1]
        lines = traceback.StackSummary.extract(iter(frames[-_FRAMES_SHOWN:])).format()
        return " It is at:\n" + "".join(lines).rstrip() if lines else ""

    def _serve(self) -> None:
        while report := self._calls.get():
            outcome = None
            try:
                self.call()
            except BaseException as error:
                outcome = error
            self.is_busy = False
            report(outcome)
