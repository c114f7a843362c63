"""The explorer, as a user calls it."""

import asyncio
import gc
import itertools
import json
import re
import subprocess
import sys
import threading
from contextlib import suppress
from functools import partial
from pathlib import Path

import aiomysql
import mysql.connector
import pymysql
import pytest
import sqlalchemy
from nextkey.server import ExploreError
from nextkey.server.cli import main
from nextkey.server.explore import explorer
from racy import outcome, raw_sql, with_sqlalchemy
from racy.raw_sql import connected

PROGRAMS = raw_sql.PROGRAMS | with_sqlalchemy.PROGRAMS


@pytest.fixture
def counter(sql):
    """Gives a check that the counter has come to 2."""
    sql("CREATE TABLE counter (id INT PRIMARY KEY, n INT)")
    sql("INSERT INTO counter VALUES (1, 0)")
    return lambda: sql("SELECT n FROM counter") == [(2,)]


def increment(run):
    ((n,),) = run("SELECT n FROM counter WHERE id = 1")
    run(f"UPDATE counter SET n = {n + 1} WHERE id = 1")


def sends(connection, *statements):
    return lambda: [connection.sql(statement) for statement in statements]


def plays_as_saved(failure, folder):
    failure.save(folder / "race.case")
    return not main(["play", "--check", str(folder / "race.case")])


@pytest.mark.parametrize("program", PROGRAMS, ids=lambda program: program.__name__)
def test_a_race_is_found_and_its_script_gives_the_same_answers(server, program, tmp_path):
    workers, check = program(server, fixed=False)
    result = server.explore(workers, check)
    assert type(result.failure.error).__name__ == PROGRAMS[program]
    assert not result.complete
    assert plays_as_saved(result.failure, tmp_path)

    again = server.explore(workers, check, schedule=result.failure.schedule)
    assert (again.runs, again.failure.schedule) == (1, result.failure.schedule)
    assert repr(again.failure.error) == repr(result.failure.error)


@pytest.mark.parametrize("program", PROGRAMS, ids=lambda program: program.__name__)
def test_a_fix_is_cleared(server, program):
    found = outcome(server, program, fixed=True)
    assert (found["error"], found["complete"]) == (None, True)


def test_djangos_races_are_found_and_their_fixes_cleared():
    command = [sys.executable, "-m", "racy.with_django"]
    found = json.loads(subprocess.check_output(command, cwd=Path(__file__).parent, timeout=120))
    verdicts = {name: [(each["error"], each["complete"]) for each in pair] for name, pair in found.items()}
    expected = [("AssertionError", False), (None, True)]
    assert verdicts == dict.fromkeys(["save_all_fields", "last_seat", "sign_up"], expected)


def test_a_failure_prints_its_timeline_its_anomaly_and_its_schedule(server, connect, counter):
    result = server.explore([partial(increment, connect().sql) for _ in "AB"], counter)
    assert result.failure.schedule == "ABBA"
    for part in ("A: increment", "UPDATE counter SET n = 1", "check failed", "lost update", "schedule='ABBA'"):
        assert part in str(result)


def test_a_page_keeps_values_as_text(server, connect, sql, tmp_path):
    sql("CREATE TABLE t (v TEXT, b BLOB, at TIMESTAMP(3), j JSON, g INT AS (LENGTH(v)))")
    sql("INSERT INTO t (v, b, at, j) VALUES (%s, x'00ff', NOW(3), '[\"\\\\n\"]')", ["</script>\nA: it's"])
    sql("CREATE VIEW inner_view AS SELECT * FROM t")
    sql("CREATE VIEW outer_view AS SELECT * FROM inner_view")
    failure = server.explore([sends(connect(), "SELECT *\nFROM outer_view -- why")], lambda: False).failure
    assert plays_as_saved(failure, tmp_path)
    failure.save(tmp_path / "race.html")
    page = (tmp_path / "race.html").read_text()
    assert "outer_view" in page and "</script>\\nA" not in page


def test_the_state_is_put_back_and_setup_starts_each_run(server, connect, sql, counter):
    seen, outcomes, run = [], [], connect().sql
    workers = [lambda: seen.extend(*run("SELECT n FROM counter")), sends(connect(), "UPDATE counter SET n = n * 2")]
    result = server.explore(
        workers, lambda: outcomes.append(seen[:]), setup=lambda: (seen.clear(), sql("UPDATE counter SET n = 5"))
    )
    assert (result.complete, result.runs, outcomes) == (True, 2, [[5], [10]])
    assert sql("SELECT n FROM counter") == [(0,)]
    assert sql("SELECT * FROM nextkey.snapshots") == []


def test_workers_that_touch_different_rows_need_one_run(server, connect, sql):
    sql("CREATE TABLE t (id INT PRIMARY KEY, n INT)")
    sql("INSERT INTO t VALUES (1, 0), (2, 0), (3, 0)")
    steps = ["BEGIN", "SELECT * FROM t WHERE id = {}", "UPDATE t SET n = 1 WHERE id = {}", "COMMIT"]
    result = server.explore([sends(connect(), *(step.format(row) for step in steps)) for row in (1, 2, 3)])
    assert (result.complete, result.runs) == (True, 1)


def test_many_workers_that_never_meet_are_covered(server, connect, sql):
    sql("CREATE TABLE t (id INT PRIMARY KEY)")
    assert server.explore([sends(connect(), *["SELECT * FROM t"] * 10) for _ in range(8)]).complete


def test_chatter_and_a_cache_that_the_first_run_fills_do_no_harm(server, connect, counter):
    calls = itertools.count()

    def worker(run):
        call = next(calls)
        for _ in range(call):
            run("SELECT @@version")
            run("SET NAMES utf8mb4")
        if call == 0:
            run("SELECT id FROM counter")
        increment(run)

    assert server.explore([partial(worker, connect().sql) for _ in "AB"], counter).failure.schedule == "ABBA"


def test_a_wait_that_nothing_ends_times_out_at_once(server, connect, counter, tmp_path):
    forgets_to_commit = sends(connect(), "BEGIN", "UPDATE counter SET n = 1")
    failure = server.explore([forgets_to_commit, sends(connect(), "DO SLEEP(900)", "DELETE FROM counter")]).failure
    assert (failure.error.args[0], failure.schedule) == (1205, "ABBB")
    assert plays_as_saved(failure, tmp_path)


def test_the_shortest_timeout_ends_first(server, connect):
    holder = sends(connect(), "DO GET_LOCK('x', 0)")
    ended = []

    def waiter(run, seconds):
        if run("SELECT GET_LOCK('x', %s)", [seconds]) == [(0,)]:
            ended.append(seconds)

    server.explore([holder, *(partial(waiter, connect().sql, seconds) for seconds in (9, 3))], schedule="ABC")
    assert ended == [3, 9]


def test_a_wait_with_no_timeout_is_a_failure(server, connect):
    failure = server.explore([sends(connect(), "DO GET_LOCK('x', -1)") for _ in "AB"]).failure
    assert isinstance(failure.error, TimeoutError) and "for ever" in str(failure.error)


def test_a_fault_armed_by_setup_may_strike_either_worker(server, connect, sql, counter):
    sql("INSERT INTO counter VALUES (2, 0)")

    def careful(run):
        with suppress(pymysql.OperationalError):
            run("UPDATE counter SET n = 1 WHERE id = 1")

    workers = [partial(careful, connect().sql), sends(connect(), "UPDATE counter SET n = 1 WHERE id = 2")]
    failure = server.explore(workers, setup=lambda: server.fail_next("UPDATE", "deadlock")).failure
    assert (failure.error.args[0], failure.schedule) == (1213, "BA")


def test_closing_a_connection_is_a_step(server, connect, counter, tmp_path):
    def abandons():
        connection = connect(autocommit=False)
        connection.sql("UPDATE counter SET n = 1")
        connection.close()

    failure = server.explore([abandons, sends(connect(), "SELECT * FROM counter FOR SHARE NOWAIT")]).failure
    assert (failure.error.args[0], failure.schedule) == (3572, "ABA")
    assert plays_as_saved(failure, tmp_path)


def test_a_worker_may_have_two_connections(server, connect, counter, tmp_path):
    first, second = connect(), connect()
    failure = server.explore([lambda: (sends(first, "BEGIN", "DELETE FROM counter")(), increment(second.sql))]).failure
    assert failure.error.args[0] == 1205
    assert plays_as_saved(failure, tmp_path)


def test_prepared_statements_and_a_pool_that_resets_its_connections(server, counter, tmp_path):
    pool = mysql.connector.pooling.MySQLConnectionPool(pool_size=2, use_pure=True, **server.connect_args)

    def worker():
        with pool.get_connection() as connection, connection.cursor(prepared=True) as cursor:
            cursor.execute("SELECT n FROM counter WHERE id = %s", [1])
            cursor.execute("UPDATE counter SET n = %s WHERE id = %s", [cursor.fetchall()[0][0] + 1, 1])
            connection.commit()
            cursor.execute("SELECT n FROM counter FOR UPDATE")
            cursor.fetchall()

    failure = server.explore([worker, worker], counter).failure
    assert "SET n = 1 WHERE id = 1" in str(failure)
    assert plays_as_saved(failure, tmp_path)


async def increment_through(pool):
    """Each statement takes whichever connection is free."""

    async def run(statement):
        async with pool.acquire() as connection, connection.cursor() as cursor:
            await cursor.execute(statement)
            return await cursor.fetchall()

    ((n,),) = await run("SELECT n FROM counter")
    await asyncio.sleep(0)
    await run(f"UPDATE counter SET n = {n + 1}")


def open_pool(server):
    return aiomysql.create_pool(host=server.host, port=server.port, user="root", db="test", autocommit=True)


def test_a_failed_worker_gives_its_connection_back(server, counter):
    engine = sqlalchemy.create_engine(server.url(), pool_size=2, max_overflow=0, connect_args={"ssl_disabled": True})

    def careless():
        connection = engine.connect()
        assert connection.exec_driver_sql("UPDATE counter SET n = 1 WHERE n = 0").rowcount
        connection.commit()
        connection.close()

    result = server.explore([careless, careless])
    assert result.failure.schedule == "AAB"
    result.failure.error.__traceback__ = None
    gc.collect()  # Or SQLAlchemy would roll back whenever the collector next runs.


def test_async_workers_share_one_loop(server, counter):
    pools = []

    async def worker():
        pools[:] = pools or [await open_pool(server)]
        await increment_through(pools[0])

    assert server.explore([worker, worker], counter).failure.schedule == "ABBA"
    assert server.explore([worker, worker], counter, schedule="AABB").failure is None


def test_async_workers_can_use_the_callers_pool(server, counter):
    async def test():
        async with open_pool(server) as pool:
            return await server.explore_async([lambda: increment_through(pool)] * 2, counter)

    assert asyncio.run(test()).failure.schedule == "ABBA"


def test_workers_may_be_commands(server, counter):
    code = """if True:
        import sys, pymysql
        cursor = pymysql.connect(host=sys.argv[1], port=int(sys.argv[2]), user="root", ssl_disabled=True).cursor()
        cursor.execute("UPDATE test.counter SET n = 1")
        sys.exit("no commit")
    """
    failure = server.explore([[sys.executable, "-c", code, server.host, str(server.port)]]).failure
    assert (failure.error.returncode, failure.schedule) == (1, "AA")
    assert "no commit" in str(failure)


def test_a_bound_is_no_proof_and_a_long_search_shows_progress(server, connect, counter, monkeypatch, capsys):
    def polls(run):
        while run("SELECT n FROM counter") == [(0,)]:
            pass

    monkeypatch.setattr(explorer, "_PROGRESS_SECONDS", 0)
    result = server.explore([partial(polls, connect().sql), partial(increment, connect().sql)], max_seconds=0.2)
    assert (result.failure, result.complete) == (None, False)
    assert "not every order" in str(result)
    assert result.runs == 1 or "none has failed" in capsys.readouterr().err


def test_a_worker_that_never_ends_meets_the_bound(server, connect, counter):
    def endless(run):
        while True:
            run("SELECT n FROM counter")

    assert not server.explore([partial(endless, connect().sql)], max_seconds=0.1).complete


def test_a_worker_that_changes_between_runs_is_named(server, connect, counter):
    run, numbers = connect().sql, itertools.count()
    workers = [partial(increment, connect().sql), lambda: run(f"UPDATE counter SET n = {next(numbers)}")]
    with pytest.raises(ExploreError, match=r"worker B behaves differently.*SET n = 1, and then sent UPDATE"):
        server.explore(workers)


def test_a_failure_that_does_not_repeat_is_not_passed_off_as_a_race(server, connect, counter):
    with pytest.raises(ExploreError, match="passed when it was repeated"):
        server.explore([partial(increment, connect().sql)], iter([False, True]).__next__)


def test_workers_that_block_each_other_outside_the_database_are_told_where(server, connect, sql, counter):
    mutex = threading.Lock()

    def guarded(run):
        with mutex:
            increment(run)

    with pytest.raises(ExploreError, match=r"(?s)worker B neither sent a statement nor ended.*with mutex"):
        server.explore([partial(guarded, connect().sql) for _ in "AB"], stall_seconds=1)
    assert not mutex.locked()
    assert sql("SELECT n FROM counter") == [(0,)]


def test_a_worker_with_two_statements_in_flight_is_refused(server, counter):
    async def worker():
        async with open_pool(server) as pool:
            await asyncio.gather(*(increment_through(pool) for _ in range(20)), return_exceptions=True)

    with pytest.raises(ExploreError, match=r"out of turn|behaves differently"):
        server.explore([worker])


def test_bad_arguments_change_nothing(server, connect, sql, counter):
    worker = partial(increment, connect().sql)
    for error, message, workers, options in [
        (ValueError, "list of 1 to 16", [], {}),
        (ValueError, "list of 1 to 16", worker, {}),
        (TypeError, "list of arguments", ["php buy.php"], {}),
        (ValueError, "a worker's letter", [worker], {"schedule": "AB"}),
        (ValueError, "max_seconds", [worker], {"max_seconds": 0}),
        (ExploreError, "does not fit", [worker], {"schedule": "AAA"}),
        (ExploreError, "cannot run", [["./no such program"]], {}),
        (ExploreError, "generator", [lambda: (yield)], {}),
        (ExploreError, "KILL", [sends(connect(), "KILL 999999")], {}),
    ]:
        with pytest.raises(error, match=message):
            server.explore(workers, **options)
    with connected(server) as run:
        increment(run)
        with pytest.raises(ExploreError, match="uncommitted changes"):
            server.explore([worker])
    assert sql("SELECT n FROM counter") == [(1,)]


def test_the_manuals_example_prints_what_the_manual_shows(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    manual = (Path(__file__).parent.parent / "docs/races.md").read_text()
    code, shown = re.search(r"```python\n(.*?)```\s+```text\n(.*?)```", manual, re.DOTALL).groups()
    exec(code, {})
    assert re.sub(r"\d+", "", capsys.readouterr().out).split() == re.sub(r"\d+", "", shown).split()
