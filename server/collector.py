"""Keeping Python's garbage collector off the threads that serve.

A collection runs on whichever thread happens to allocate. If that is the server's, and the garbage holds a leaked
pool connection, its finalizer sends ROLLBACK and waits for an answer from the very thread that it is blocking. So
while a server runs in the process, collections are started by a thread of their own, at the usual thresholds.
"""

from __future__ import annotations

import gc
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_INTERVAL = 0.05
_REST_AFTER_FULL = 20  # Times as long as a full collection took. Python's own rule needs figures that are private.


class _Collector(threading.Thread):
    def __init__(self) -> None:
        super().__init__(name="nextkey-gc", daemon=True)
        self.thresholds = gc.get_threshold()
        self.servers = 0
        self.done = threading.Event()

    def run(self) -> None:
        rest = 0.0
        while not self.done.wait(_INTERVAL):
            rest -= _INTERVAL
            young, middle, old = (count > limit for count, limit in zip(gc.get_count(), self.thresholds, strict=True))
            if not (young and self.thresholds[0] and gc.isenabled()):
                continue
            if old and rest <= 0:
                began = time.thread_time()
                gc.collect()
                rest = (time.thread_time() - began) * _REST_AFTER_FULL
            else:
                gc.collect(1 if middle else 0)

    def give_back(self) -> None:
        if gc.get_threshold()[0] == 0:  # Or else the program has made a choice of its own meanwhile.
            gc.set_threshold(*self.thresholds)


_lock = threading.Lock()
_collector: _Collector | None = None


@contextmanager
def collecting_elsewhere() -> Iterator[None]:
    global _collector
    with _lock:
        if _collector is None:
            _collector = _Collector()
            gc.set_threshold(0)
            _collector.start()
        collector = _collector
        collector.servers += 1
    try:
        yield
    finally:
        with _lock:
            collector.servers -= 1
            last = not collector.servers and collector is _collector
            if last:
                _collector = None
                collector.done.set()
                collector.give_back()
        if last and collector is not threading.current_thread():
            collector.join()


def _after_fork() -> None:
    """A child has neither the servers' threads nor the collector's."""
    global _collector, _lock
    if _collector:
        _collector.give_back()
    _collector, _lock = None, threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
