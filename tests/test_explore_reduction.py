"""The reduced search against trying every order, on random small programs."""

import math
import os
import random
from functools import partial

import pymysql
import pytest
from nextkey.server.explore.model import Model, advance
from nextkey.server.explore.runs import runner_for
from nextkey.server.explore.steps import HELD, LETTERS

SEEDS = range(*map(int, os.environ.get("NEXTKEY_EXPLORE_SEEDS", "0:12").split(":")))
SCHEMA = [
    "CREATE TABLE t (id INT PRIMARY KEY, k INT, u INT, v INT, KEY (k), UNIQUE KEY (u))",
    "CREATE TABLE log (id INT PRIMARY KEY AUTO_INCREMENT, t INT, FOREIGN KEY (t) REFERENCES t (id) ON DELETE CASCADE)",
    "CREATE TABLE heap (v INT)",
    "INSERT INTO t VALUES (2, 2, 2, 0), (4, 4, 4, 0), (6, 4, 6, 0)",
    "INSERT INTO log (t) VALUES (4)",
]
CONDITIONS = ["id = {a}"] * 4 + [
    "k = {a}",
    "u = {a}",
    "id > {a}",
    "id <= {a}",
    "k < {a}",
    "k = {a} AND u > {b}",
    "v = 0",
]
READS = ["SELECT * FROM t WHERE {where}"] * 3 + ["SELECT * FROM log", "SELECT * FROM heap"]
LOCKS = [
    *(f"SELECT * FROM t WHERE {{where}} FOR {mode}" for mode in ("UPDATE", "UPDATE", "SHARE", "SHARE")),
    "SELECT id FROM t WHERE {where} ORDER BY id DESC LIMIT 1 FOR UPDATE",
    "SELECT id FROM t WHERE {where} FOR UPDATE SKIP LOCKED",
    "SELECT id, k FROM t WHERE {where} FOR SHARE NOWAIT",
]
INSERTS = [
    *["INSERT INTO t VALUES ({a}, {b}, {a}, {n})"] * 3,
    "INSERT IGNORE INTO t VALUES ({a}, {a}, {b}, {n})",
    "INSERT INTO t VALUES ({a}, {a}, {b}, {n}) ON DUPLICATE KEY UPDATE v = v * 2 + {n}",
    "REPLACE INTO t VALUES ({a}, {b}, {b}, {n})",
    "INSERT INTO log (t) VALUES ({a})",
    "INSERT INTO log VALUES ({a}, NULL)",
    "INSERT INTO heap SELECT v + {n} FROM t WHERE {where}",
]
CHANGES = [
    *["UPDATE t SET v = v * 2 + {n} WHERE {where}", "DELETE FROM t WHERE {where}"] * 2,
    *(f"UPDATE t SET {column} = {{b}} WHERE {{where}}" for column in ("k", "u", "id")),
]
RARE = [
    "SELECT GET_LOCK('x', 0)",
    "SELECT GET_LOCK('x', 5)",
    "SELECT RELEASE_LOCK('x')",
    "TRUNCATE heap",
    "LOCK TABLES t READ",
    "START TRANSACTION WITH CONSISTENT SNAPSHOT",
    "ROLLBACK TO SAVEPOINT s",
]
ANY = [*READS, *LOCKS, *INSERTS, *CHANGES]
LEVELS = ["REPEATABLE READ"] * 4 + ["READ COMMITTED"] * 2 + ["READ UNCOMMITTED", "SERIALIZABLE"]

# Each of these depends on one thing that random programs seldom come upon. Workers are parted by a bar.
POINTED = {
    "counter": "INSERT INTO log (t) VALUES (2) | INSERT INTO log (t) VALUES (6) | INSERT INTO heap VALUES (1)",
    "a spent value": "INSERT INTO log VALUES (NULL, 2), (-1, 2) | INSERT INTO log VALUES (3, 6)",
    "row id": "INSERT INTO heap VALUES (1) | INSERT INTO heap VALUES (2)",
    "a view's later read": """BEGIN; SELECT * FROM heap; SELECT * FROM t WHERE k = 2; COMMIT
        | UPDATE t SET v = 1 WHERE id = 2""",
    "a dirty read": """SET transaction_isolation = 'READ-UNCOMMITTED'; SELECT * FROM t WHERE k = 2
        | BEGIN; UPDATE t SET v = 1 WHERE id = 2; ROLLBACK""",
    "purge": """START TRANSACTION WITH CONSISTENT SNAPSHOT; COMMIT; INSERT INTO t VALUES (1, 1, 1, 0)
        | DELETE FROM t WHERE id = 2; BEGIN; SELECT * FROM t WHERE id = 2 FOR UPDATE""",
    "a gap that grows": """BEGIN; SELECT * FROM t WHERE id = 7 FOR UPDATE | DELETE FROM t WHERE id = 6
        | INSERT INTO t VALUES (5, 1, 1, 0)""",
    "the record past a range": """SET transaction_isolation = 'READ-COMMITTED';
        SELECT * FROM t WHERE id > 6 AND id < 8 FOR UPDATE NOWAIT | BEGIN; INSERT INTO t VALUES (9, 9, 9, 0); COMMIT""",
    "the choice of index": """SET transaction_isolation = 'READ-COMMITTED';
        SELECT * FROM t WHERE k = 4 AND u < 9 FOR UPDATE | UPDATE t SET u = 9 WHERE id = 2""",
    "the last view to close": "BEGIN; SELECT * FROM heap; COMMIT |" * 2 + "DELETE FROM t WHERE id = 2",
    "which of two holders blocks": """BEGIN; SELECT v FROM t WHERE id = 2 FOR SHARE;
        SELECT v FROM t WHERE id = 4 FOR SHARE; SELECT * FROM log WHERE id = 1 FOR UPDATE
        | BEGIN; SELECT v FROM t WHERE id = 6 FOR SHARE; SELECT v FROM t WHERE id = 4 FOR SHARE
        | BEGIN; SELECT * FROM log JOIN t ON t.id = log.t WHERE log.id = 1 FOR UPDATE""",
    "metadata locks": "BEGIN; SELECT * FROM heap; COMMIT | BEGIN; SELECT * FROM heap; COMMIT | TRUNCATE heap",
    "named locks": "SELECT GET_LOCK('x', 0); DO RELEASE_LOCK('x') | SELECT IS_FREE_LOCK('x'); SELECT GET_LOCK('x', 1)",
}


def random_program(seed):
    """Each worker's statements. With an odd seed all lock and then write near one place, which often deadlocks."""
    chance, is_tense = random.Random(seed), seed % 2
    sizes = chance.choice([(3, 3), (2, 3), (2, 2, 1)] + [(2, 4), (1, 1, 3), (1, 2, 1)] * (not is_tense))
    low = chance.randint(1, 5)
    numbers = range(low, low + 3) if is_tense else range(1, 8)
    programs = []
    for number, size in enumerate(sizes, 1):
        kinds = [chance.choice([ANY] * 7 + [RARE]) for _ in range(size)]
        if is_tense and size > 1:
            kinds[:2] = LOCKS[:4], INSERTS[:6] + CHANGES[:2]
        statements = []
        for kind in kinds:
            values = {"a": chance.choice(numbers), "b": chance.choice(numbers), "n": number}
            statements.append(chance.choice(kind).format(where=chance.choice(CONDITIONS).format(**values), **values))
        if size > 1 and (is_tense or chance.random() < 0.85):
            statements.insert(1, "SAVEPOINT s")
            statements = ["BEGIN", *statements, *chance.choice([["COMMIT"]] * 6 + [["ROLLBACK"]] * 2 + [[]])]
        level = chance.choice(LEVELS[:5] if is_tense else LEVELS)
        programs.append([f"SET SESSION TRANSACTION ISOLATION LEVEL {level}", *statements])
    return programs


class Players:
    """Workers that note every answer, and a check that notes the outcome of each run."""

    def __init__(self, connect, programs):
        self._db = connect()
        for statement in SCHEMA:
            self._db.sql(statement)
        self._answers = [None] * len(programs)
        self.workers = [partial(self._play, at, connect(), program) for at, program in enumerate(programs)]
        self.outcomes = []

    def _play(self, at, connection, program):
        answers = []
        for statement in program:
            try:
                with connection.cursor() as cursor:
                    answers.append((cursor.execute(statement), cursor.lastrowid, *cursor.fetchall()))
            except pymysql.MySQLError as error:
                answers.append(error.args[0])
        self._answers[at] = tuple(answers)

    def check(self, forbidden=None):
        tables = (tuple(self._db.sql(f"SELECT * FROM {table}")) for table in ("t", "log", "heap"))
        self.outcomes.append((*self._answers, *tables))
        assert self.outcomes[-1] != forbidden


def every_run(server, players):
    with runner_for(server._running(), players.workers, players.check, None, stall_seconds=30) as runner:
        prefixes = [""]
        while prefixes:
            prefix = prefixes.pop()
            yield (run := runner.run(prefix, math.inf))
            assert run.schedule.startswith(prefix) and not run.error
            stops = dict(enumerate(run.start))
            for at, step in enumerate(run.steps):
                others = [worker for worker, stop in stops.items() if stop.state == HELD and worker != step.worker]
                prefixes += [run.schedule[:at] + LETTERS[worker] for worker in others if at >= len(prefix)]
                stops |= step.stops


def end_state(model, run):
    state = model.origin
    for step in run.steps:
        state = advance(state, model.next_event(state, step.worker))
    return state


@pytest.mark.parametrize("seed", [*POINTED, *SEEDS])
def test_the_search_reaches_every_outcome_by_the_fewest_switches(server, connect, seed):
    programs = [each.split(";") for each in POINTED[seed].split("|")] if seed in POINTED else random_program(seed)
    players = Players(connect, programs)
    runs = list(every_run(server, players))
    outcomes, players.outcomes = players.outcomes, []

    result = server.explore(players.workers, players.check)
    assert result.complete and result.runs <= len(runs)
    assert set(players.outcomes) == set(outcomes), programs

    # More than that: the model predicts each run, and two orders that it takes for one have one outcome.
    model = Model(len(programs))
    for run in [runs[0], *runs]:
        model.add(run)
    assert not model.blurred, programs
    by_end = {}
    for run, outcome in zip(runs, outcomes, strict=True):
        assert by_end.setdefault(end_state(model, run), outcome) == outcome, (run.schedule, programs)

    forbidden = random.Random(seed).choice(list(dict.fromkeys(outcomes)))
    schedule = server.explore(players.workers, partial(players.check, forbidden)).failure.schedule
    switches = {run.schedule: run.switches for run, outcome in zip(runs, outcomes, strict=True) if outcome == forbidden}
    assert switches[schedule] == min(switches.values()), programs
