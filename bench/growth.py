"""How nextkey's costs grow with rows, connections and waiters."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from statistics import median

from . import servers
from .servers import Running
from .workloads import HOT_ROW, fill, rate, seconds_of

_SMALL, _LARGE = 100_000, 1_000_000
_QUERIES = {
    "scan": "SELECT COUNT(*) FROM sbtest1 WHERE LENGTH(pad) > 0",
    "sort": "SELECT COUNT(*) FROM (SELECT id FROM sbtest1 ORDER BY c LIMIT 1000000) AS sorted",
    "sort, top 10": "SELECT id FROM sbtest1 ORDER BY c LIMIT 10",
    "GROUP BY": "SELECT k % 1000 AS g, SUM(id) FROM sbtest1 GROUP BY g",
    "equi-join": "SELECT COUNT(b.pad) FROM sbtest1 a JOIN sbtest1 b ON b.id = a.k",
}
_POINT_WORK = {"point read": "oltp_point_select", "point write": "oltp_update_index"}


def _point_costs(server: Running, rows: int, rounds: int, seconds: int) -> dict[str, float]:
    options = (f"--table-size={rows}", "--rand-type=uniform")
    return {
        title: 1 / median(rate(server, script, seconds, *options) for _ in range(rounds))
        for title, script in _POINT_WORK.items()
    }


def _costs(server: Running, rows: int, seconds: int) -> dict[str, float]:
    """Each query reads a million rows in all, so that a small table's figure is no noisier than a large one's."""
    repeats = _LARGE // rows
    costs = {
        title: seconds_of(partial(server.run, "USE test", *[query] * repeats)) / repeats
        for title, query in _QUERIES.items()
    }
    return _point_costs(server, rows, 1, seconds) | costs


def _medians(results: Sequence[dict[str, float]]) -> dict[str, float]:
    return {title: median(result[title] for result in results) for title in results[0]}


def _print_ratios(heading: str, before: dict[str, float], after: dict[str, float]) -> None:
    print(heading)
    for title, cost in before.items():
        print(
            f"  {title:14}{cost * 1000:12.3f} ms{after[title] * 1000:12.3f} ms{after[title] / cost:8.2f} times",
            flush=True,
        )


def with_rows(rounds: int, seconds: int) -> None:
    """The two sizes take turns, since a shared machine's speed drifts."""
    with servers.nextkey() as small, servers.nextkey() as large:
        for server, rows in ((small, _SMALL), (large, _LARGE)):
            fill(server, rows)
            print(f"memory with {rows:,} rows: {server.megabytes():.0f} MB", flush=True)
        results = [(_costs(small, _SMALL, seconds), _costs(large, _LARGE, seconds)) for _ in range(rounds)]
    before, after = map(_medians, zip(*results, strict=True))
    _print_ratios("from 100,000 rows to 1,000,000", before, after)


def with_clients(rounds: int, seconds: int) -> None:
    with servers.nextkey() as server:
        print(f"memory when idle: {server.megabytes():.0f} MB")
        server.run("SET GLOBAL max_connections = 2000")
        fill(server, 10_000)
        costs = partial(_point_costs, server, 10_000, rounds, seconds)
        alone = costs()
        with ExitStack() as stack:
            for _ in range(1000):
                stack.enter_context(server.connect())
            _print_ratios("with 1,000 idle connections", alone, costs())
        with server.connect() as reader:
            reader.query("START TRANSACTION WITH CONSISTENT SNAPSHOT")
            _print_ratios("with one old read view", alone, costs())
        few, many = (
            {"transaction": 1 / median(rate(server, HOT_ROW, seconds, f"--threads={clients}") for _ in range(rounds))}
            for clients in (100, 1000)
        )
        _print_ratios("from 100 clients queued on one row to 1,000", few, many)
