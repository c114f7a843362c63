"""Many clients at once: seeded simulations, repeatability, and a long queue.

NEXTKEY_SIMULATION_SEEDS=3000 runs that many seeds. A failure prints the steps that led to it.
"""

import asyncio
import os
import sys
from collections import Counter
from contextlib import closing
from pathlib import Path

import pytest
from nextkey.engine.session import Engine
from nextkey.server import Server
from nextkey.server.cases import read_cases
from replay import Player
from simulation import invariants
from simulation.driver import Simulation, must, open_session, outcome_of

SEEDS = int(os.environ.get("NEXTKEY_SIMULATION_SEEDS", "12"))
STEPS = 300


def in_a_loop(function, *arguments):
    async def call():
        return function(*arguments)

    return asyncio.run(call())


def simulate(seed, steps=STEPS, **options):
    return in_a_loop(lambda: Simulation(seed, **options).run(steps))


@pytest.mark.parametrize("seed", range(SEEDS))
def test_the_invariants_hold_after_every_step(seed):
    seen = simulate(seed, serializable=seed % 3 == 0).seen
    assert seen["rows"] and seen["ok"]


def test_the_workload_meets_every_way_to_wait_and_fail():
    seen = sum((simulate(seed).seen for seed in (2, 7, 8)), Counter())
    assert seen.keys() >= {"waits", 1062, 1205, 1213, 1317, 1452, 3572}


@pytest.mark.parametrize("seed", range(max(SEEDS // 20, 2)))
def test_looking_changes_nothing(seed):
    looked, unseen = simulate(seed, 100, looks=True), simulate(seed, 100)
    assert looked.transcript == unseen.transcript
    assert looked.engine.transactions.next_id == unseen.engine.transactions.next_id


def test_a_case_gives_the_same_transcript_100_times():
    text = (Path(__file__).parent / "cases" / "random-deadlocks.case").read_text(encoding="utf-8")
    case = max(read_cases(text), key=lambda case: sum("waits" in step.answers for step in case.steps))

    def transcript():
        with Server() as server, closing(Player(server)) as player:
            return [player.play(step) for step in case.steps]

    first = transcript()
    assert "error 1213" in str(first)
    for _ in range(99):
        assert transcript() == first


def queue_on_one_row(clients):
    """Gives the cost per client in Python calls, which no machine's speed affects."""
    engine, finished, calls = Engine(), [], Counter()
    holder = open_session(engine)
    for sql in ("CREATE TABLE t (id INT PRIMARY KEY, n INT)", "INSERT INTO t VALUES (1, 0)", "BEGIN"):
        must(holder, sql)
    increment = "UPDATE t SET n = n + 1 WHERE id = 1"
    must(holder, increment)
    sessions = [open_session(engine) for _ in range(clients)]
    sys.setprofile(lambda frame, event, argument: calls.update((event,)))
    try:
        for session in sessions:
            session.run(lambda session=session: finished.append((outcome_of(session, increment), session)))
        waiting = len(engine.locks.waits)
        must(holder, "COMMIT")
    finally:
        sys.setprofile(None)
    assert waiting == clients
    assert finished == [(("ok", 1), session) for session in sessions]
    assert must(holder, "SELECT n FROM t") == [(clients + 1,)]
    engine.close()
    invariants.check_nothing_is_left(engine)
    return calls.total() / clients


def test_1000_clients_queued_on_one_row_finish_in_order_and_cost_no_more_each_than_100():
    assert in_a_loop(queue_on_one_row, 1000) < 1.2 * in_a_loop(queue_on_one_row, 100)
