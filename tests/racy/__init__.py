"""Programs with a race, each beside its fix.

A program is a function of `(server, fixed)` that makes its tables and returns the workers and the check.
"""

import time


def outcome(server, program, fixed):
    """What the explorer makes of a program, in plain values."""
    workers, check = program(server, fixed)
    began = time.perf_counter()
    result = server.explore(workers, check)
    failure = result.failure
    return {
        "error": failure and type(failure.error).__name__,
        "schedule": failure and failure.schedule,
        "complete": result.complete,
        "runs": result.runs,
        "seconds": round(time.perf_counter() - began, 2),
    }
