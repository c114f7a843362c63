"""The event loop that a server runs on."""

from __future__ import annotations

import asyncio
import time


class _SteadyLoop(asyncio.SelectorEventLoop):
    """Keeps its timers going while a test has frozen `time.monotonic`, as uvloop does by itself."""

    def time(self) -> float:
        return time.clock_gettime(time.CLOCK_MONOTONIC) if hasattr(time, "clock_gettime") else time.monotonic()


def new_loop() -> asyncio.AbstractEventLoop:
    try:
        import uvloop
    except ImportError:
        return _SteadyLoop()
    return uvloop.new_event_loop()
