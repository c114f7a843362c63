"""Runs a fuzzer's round: a few times and always alike, or afresh for as long as FUZZ_SECONDS says."""

import os
import time

from hypothesis import HealthCheck, Phase, given, settings


def fuzz(play, *strategies, rounds):
    seconds = float(os.environ.get("FUZZ_SECONDS", "0"))
    chosen = settings(
        max_examples=rounds,
        derandomize=not seconds,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    run, deadline = chosen(given(*strategies)(play)), time.monotonic() + seconds
    run()
    while time.monotonic() < deadline:
        run()
