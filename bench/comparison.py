"""nextkey beside MariaDB: the two take turns, and each line is the median of its rounds."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from compileall import compile_dir
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

from . import servers, workloads
from .servers import Running


class Line(NamedTuple):
    title: str
    target: float
    measure: Callable[[Running], float]


def _cold_start(like: Running) -> float:
    start = time.perf_counter()
    with (servers.nextkey if like.name == "nextkey" else servers.mariadb)():
        return 1 / (time.perf_counter() - start)


def _lines(seconds: int) -> Iterator[Line]:
    for script, clients, target in (
        ("oltp_point_select", 1, 0.8),
        ("oltp_point_select", 8, 0.5),
        ("oltp_read_write", 1, 0.5),
        ("oltp_insert", 1, 0.6),
        ("oltp_update_index", 1, 0.6),
    ):
        for prepared in (True, False):
            title = f"{script}, {clients} client{'s' * (clients > 1)}, {'prepared' if prepared else 'text'}"
            yield Line(
                title,
                target,
                partial(workloads.sysbench, script=script, clients=clients, prepared=prepared, seconds=seconds),
            )
    hot = partial(workloads.sysbench, script=workloads.HOT_ROW, clients=64, prepared=False, seconds=seconds)
    yield Line("one hot row, 64 clients", 0.5, hot)
    yield Line("cold start to a first row", 2, _cold_start)
    yield Line("50 tables, then 200 ALTERs", 3, workloads.migrations)
    yield Line("reset of 50 tables", 50, workloads.reset)
    yield Line("loading a 100,000-row dump", 0.25, workloads.load_dump)
    yield Line("the Django modules", 1, workloads.django)


def compare(only: str, rounds: int, seconds: int) -> None:
    lines = [line for line in _lines(seconds) if only in line.title]
    if not lines:
        return
    for package in ("engine", "protocol", "server"):  # As pip does when it installs them.
        compile_dir(Path(__file__).parent.parent / package, quiet=1)
    print(f"{'per second':42}{'nextkey':>10}{'MariaDB':>10}{'ratio':>8}{'target':>8}")
    with servers.nextkey() as ours, servers.mariadb() as theirs:
        for title, target, measure in lines:
            results = [(measure(ours), measure(theirs)) for _ in range(rounds)]
            our_rate, their_rate = (median(rates) for rates in zip(*results, strict=True))
            ratio = our_rate / their_rate
            verdict = "" if ratio >= target else "  short"
            print(f"{title:42}{our_rate:10.5g}{their_rate:10.5g}{ratio:8.2f}{target:8}{verdict}", flush=True)
