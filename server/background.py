"""A service on a thread and an event loop of its own."""

from __future__ import annotations

import asyncio
import threading
from collections.abc import Callable, Coroutine
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeVar

from .loops import new_loop
from .service import Service, serving
from .settings import Settings

T = TypeVar("T")

_STACK_BYTES = 64 << 20  # Address space, of which only a deeply nested statement touches much.
_stack_setting = threading.Lock()


def _start_with_large_stack(thread: threading.Thread) -> None:
    """Some platforms give a thread too little for the engine's recursion limit."""
    with _stack_setting:
        usual = threading.stack_size(_STACK_BYTES)
        try:
            thread.start()
        finally:
            threading.stack_size(usual)


class Background:
    def __init__(self, settings: Settings) -> None:
        """Start, and return when clients can connect."""
        self._loop = new_loop()
        self._started: Future[Service] = Future()
        self._task = self._loop.create_task(self._serve(settings))
        self._thread = threading.Thread(target=self._main, name="nextkey", daemon=True)
        _start_with_large_stack(self._thread)
        try:
            self.service = self._started.result()
        except BaseException:
            self.stop()
            raise

    def call(self, function: Callable[[Service], Coroutine[Any, Any, T]]) -> T:
        return asyncio.run_coroutine_threadsafe(function(self.service), self._loop).result()

    def stop(self) -> None:
        with suppress(RuntimeError):  # After a failed start the loop may be closed already.
            self._loop.call_soon_threadsafe(self._task.cancel)
        self._thread.join()

    def _main(self) -> None:
        async def finish() -> None:
            await asyncio.wait([self._task])

        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(finish())

    async def _serve(self, settings: Settings) -> None:
        try:
            async with serving(settings) as service:
                self._started.set_result(service)
                await asyncio.Event().wait()
        except Exception as error:
            if self._started.done():
                raise
            self._started.set_exception(error)
