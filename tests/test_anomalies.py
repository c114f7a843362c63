"""The anomaly detector: what it reports, and what it must leave alone."""

import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pymysql
import pytest
from nextkey.server import Server
from processes import served
from test_pytest_plugin import run_pytest

COMMITTED = "SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED"
UNCOMMITTED = "SET SESSION TRANSACTION ISOLATION LEVEL READ UNCOMMITTED"
TABLE = "CREATE TABLE t (id INT PRIMARY KEY, n INT, version INT, name VARCHAR(9) UNIQUE)"
ROWS = "INSERT INTO t VALUES (1, 10, 1, 'a'), (2, 20, 1, 'b')"

READ, READ_OTHER = "A: SELECT * FROM t WHERE id = 1", "A: SELECT * FROM t WHERE id = 2"
CHANGE = "B: UPDATE t SET n = 11, version = 2 WHERE id = 1"
OVERWRITE = "A: UPDATE t SET n = 15 WHERE id = 1"
INCREMENT = "A: UPDATE t SET n = n + 1 WHERE id = 1"
CHANGE_BOTH = "B: UPDATE t SET n = n + 1"
BEGIN, COMMIT = "A: BEGIN; B: BEGIN", "A: COMMIT; B: COMMIT"
SUMS = "A: SELECT SUM(n) FROM t; B: SELECT SUM(n) FROM t"
TAKE = "A: UPDATE t SET n = n - 20 WHERE id = 1; B: UPDATE t SET n = n - 20 WHERE id = 2"
LOOK_FOR_C = "A: SELECT id FROM t WHERE name = 'c'"
ADD_C = "B: INSERT INTO t (id, name) VALUES (3, 'c')"
COLLIDE = "A: INSERT INTO t (id, name) VALUES (4, 'c')"

REPORTED = {
    "lost update": {
        "in a transaction": f"A: BEGIN; {READ}; {CHANGE}; {OVERWRITE}; A: COMMIT",
        "across autocommit statements": f"{READ}; {CHANGE}; {OVERWRITE}",
        "read before the transaction": f"{READ}; {CHANGE}; A: BEGIN; {OVERWRITE}; A: COMMIT",
        "with the very same value": f"{READ}; {CHANGE}; A: UPDATE t SET n = 11 WHERE id = 1",
        "FOR UPDATE outside a transaction": f"{READ} FOR UPDATE; {CHANGE}; {OVERWRITE}",
        "locked, not read": f"A: BEGIN; {READ}; {CHANGE}; A: SELECT id FROM t FOR UPDATE; {OVERWRITE}; A: COMMIT",
        "version not checked": f"{READ}; {CHANGE}; A: UPDATE t SET n = 5, version = version + 1 WHERE id = 1",
        "once, after another write": f"{READ}; {CHANGE}; A: UPDATE t SET name = NULL; {OVERWRITE}; {OVERWRITE}",
        "upsert": f"{READ}; {CHANGE}; A: INSERT INTO t (id, n) VALUES (1, 5) ON DUPLICATE KEY UPDATE n = VALUES(n)",
        "by REPLACE": f"{READ}; {CHANGE}; A: REPLACE INTO t VALUES (1, 15, 1, 'a')",
    },
    "write skew": {
        "of rows": f"{BEGIN}; {SUMS}; {TAKE}; {COMMIT}",
        "of rows that were not there": f"""{BEGIN}; A: SELECT id FROM t WHERE n > 50; B: SELECT id FROM t WHERE n > 50;
            A: INSERT INTO t (id, n) VALUES (3, 60); B: INSERT INTO t (id, n) VALUES (4, 70); {COMMIT}""",
    },
    "read skew": {
        "in READ COMMITTED": f"A: {COMMITTED}; A: BEGIN; {READ}; {CHANGE_BOTH}; {READ_OTHER}; A: ROLLBACK",
        "snapshot beside a locking read": f"A: BEGIN; {READ}; {CHANGE_BOTH}; {READ_OTHER} FOR SHARE; A: COMMIT",
    },
    "dirty read": {"of a change": f"A: {UNCOMMITTED}; B: BEGIN; {CHANGE}; {READ}"},
    "missed row": {
        "read first": f"A: BEGIN; {LOOK_FOR_C}; {ADD_C}; {COLLIDE}; {LOOK_FOR_C}",
        "read afterwards": f"A: BEGIN; {READ}; {ADD_C}; {COLLIDE}; {LOOK_FOR_C}",
    },
}
SOUND = {
    "read again FOR UPDATE": f"A: BEGIN; {READ}; {CHANGE}; {READ} FOR UPDATE; {READ}; {OVERWRITE}; A: COMMIT",
    "read again": f"{READ}; {CHANGE}; {READ}; {OVERWRITE}",
    "relative": f"A: BEGIN; {READ}; {CHANGE}; {INCREMENT}; A: COMMIT",
    "relative upsert": f"{READ}; {CHANGE}; A: INSERT INTO t (id, n) VALUES (1, 5) ON DUPLICATE KEY UPDATE n = n + 5",
    "relative on both sides": f"""{BEGIN}; {SUMS}; {CHANGE_BOTH}; B: COMMIT;
        A: UPDATE t SET n = n - 1 WHERE id = 1; A: UPDATE t SET n = n + 1 WHERE id = 2; A: COMMIT""",
    "relative beside a stale read": f"A: BEGIN; {READ_OTHER}; {CHANGE_BOTH}; {INCREMENT}; A: COMMIT",
    "guarded": f"{READ}; {CHANGE}; {OVERWRITE} AND n >= 10",
    "version check that fails": f"A: BEGIN; {READ}; {CHANGE}; {OVERWRITE} AND version = 1; A: COMMIT",
    "version check that passes": f"{READ}; {CHANGE}; {OVERWRITE} AND version = 2",
    "another column": f"{READ}; {CHANGE}; A: UPDATE t SET name = 'z' WHERE id = 1",
    "a column that was not read": f"A: SELECT name FROM t; {CHANGE}; {OVERWRITE}",
    "a row that the scan passed over": f"A: SELECT * FROM t WHERE n > 15; {CHANGE}; {OVERWRITE}",
    "one's own change": f"{READ}; A: UPDATE t SET n = 1; {OVERWRITE}",
    "rolled back": f"A: BEGIN; {READ}; {CHANGE}; {OVERWRITE}; A: ROLLBACK",
    "undone by a savepoint": f"A: BEGIN; {READ}; {CHANGE}; A: SAVEPOINT s; {OVERWRITE}; A: ROLLBACK TO s; A: COMMIT",
    "a failed overwrite": f"A: BEGIN; {READ}; {CHANGE}; A: UPDATE t SET n = 5, name = 'b' WHERE id = 1; A: COMMIT",
    "a pool's next user": f"{READ}; A: ROLLBACK; {CHANGE}; {OVERWRITE}",
    "each reads its own row": f"{BEGIN}; A: SELECT * FROM t WHERE n < 15; B: SELECT * FROM t WHERE n > 15;"
    f" A: UPDATE t SET n = 1 WHERE id = 1; B: UPDATE t SET n = 99 WHERE id = 2; {COMMIT}",
    "one after the other": f"{BEGIN}; A: SELECT SUM(n) FROM t; {OVERWRITE}; A: COMMIT; B: SELECT SUM(n) FROM t;"
    f" {CHANGE_BOTH}; B: COMMIT",
    "one snapshot": f"A: BEGIN; {READ}; {CHANGE_BOTH}; {READ_OTHER}; A: COMMIT",
    "both rows locked": f"A: BEGIN; {READ}; {CHANGE_BOTH}; {READ_OTHER} FOR UPDATE; {READ} FOR UPDATE; A: COMMIT",
    "dirty only in other columns": f"A: {UNCOMMITTED}; B: BEGIN; {CHANGE}; A: SELECT name FROM t",
    "found by a locking read": f"A: BEGIN; {LOOK_FOR_C}; {ADD_C}; {COLLIDE}; {LOOK_FOR_C} FOR SHARE",
    "a duplicate in READ COMMITTED": f"A: {COMMITTED}; A: BEGIN; {LOOK_FOR_C}; {ADD_C}; {COLLIDE}; {LOOK_FOR_C}",
    "a duplicate that nobody looked for": f"A: BEGIN; {READ}; {ADD_C}; {COLLIDE}",
}


@pytest.fixture
def play(server, connect, sql):
    """Runs `A: SQL; B: SQL` with the detector on, and gives what it found. Only duplicate keys may fail."""
    sql(TABLE)
    sql(ROWS)
    sql("SET GLOBAL nextkey_detect_anomalies = ON")
    clients = {"A": connect(), "B": connect()}

    def run(script):
        for step in script.split(";"):
            with suppress(pymysql.IntegrityError):
                clients[step.strip()[0]].sql(step.strip()[2:])
        return server.anomalies()

    yield run
    server._execute("SET GLOBAL nextkey_detect_anomalies = OFF")


@pytest.mark.parametrize(("kind", "name"), [(kind, name) for kind in REPORTED for name in REPORTED[kind]])
def test_reported(play, kind, name):
    assert [anomaly.kind for anomaly in play(REPORTED[kind][name])] == [kind]


@pytest.mark.parametrize("name", SOUND)
def test_not_reported(play, name):
    assert play(SOUND[name]) == []


def test_a_report_names_statements_rows_versions_and_the_fix(play, sql):
    (anomaly,) = play(f"{READ}; {CHANGE}; {OVERWRITE}")
    assert (anomaly.database, anomaly.table, anomaly.row) == ("test", "t", "id=1")
    for part in (READ[3:], CHANGE[3:], OVERWRITE[3:], "from n=10, version=1 to n=11, version=2", "FOR UPDATE"):
        assert part in str(anomaly)
    columns = "kind, table_schema, table_name, row_key, explanation, fix"
    assert sql(f"SELECT {columns} FROM nextkey.anomalies") == [tuple(anomaly)]


def test_switching_off_keeps_the_list_and_switching_on_empties_it(play, server, sql):
    play(f"{READ}; {CHANGE}; {OVERWRITE}")
    sql("SET GLOBAL nextkey_detect_anomalies = OFF")
    assert not server._call(lambda engine: engine.statement_hooks or engine.transactions.observers)
    assert len(play(f"{READ}; {CHANGE}; {OVERWRITE}")) == 1
    sql("SET GLOBAL nextkey_detect_anomalies = ON")
    assert server.anomalies() == []


def test_a_restore_is_nobodys_update(play, server):
    snapshot = server.snapshot()
    play(f"{CHANGE}; {READ}")
    server.restore(snapshot)
    server.drop_snapshot(snapshot)
    assert play(OVERWRITE) == []


def test_what_is_forgotten_raises_no_alarm(play, sql):
    sql("INSERT INTO t (id, n) VALUES " + ", ".join(f"({-number}, 0)" for number in range(300)))
    assert play(f"{READ}; {CHANGE}; A: SELECT * FROM t; {OVERWRITE}") == []
    many = "; ".join([READ_OTHER] * 300)
    assert play(f"A: BEGIN; {READ}; {CHANGE}; {many}; {READ} FOR UPDATE; {OVERWRITE}; A: COMMIT") == []


def test_testing_a_condition_again_leaves_no_warning(play, connect):
    reader = connect()
    for statement in ("BEGIN", "SELECT * FROM t WHERE name = 5"):
        reader.sql(statement)
    play(ADD_C)
    reader.sql("COMMIT")
    assert reader.sql("SHOW WARNINGS") == []


def random_histories(connect, level, lock=""):
    def work(connection, chance):
        connection.sql(f"SET SESSION TRANSACTION ISOLATION LEVEL {level}")
        for _ in range(25):
            with suppress(pymysql.OperationalError, pymysql.IntegrityError):
                for _ in range(chance.randint(2, 4)):
                    a, n = chance.randint(1, 4), chance.randint(1, 30)
                    reads = [f"SELECT * FROM t WHERE {where}{lock}" for where in (f"id = {a}", f"n > {n}")]
                    writes = [f"UPDATE t SET n = {n} WHERE id = {a}", f"INSERT INTO t (id, n) VALUES ({a}, {n})"]
                    connection.sql(chance.choice([*reads, *reads, *writes, writes[0], f"DELETE FROM t WHERE n = {n}"]))
            connection.commit()

    with ThreadPoolExecutor(4) as threads:
        for done in [threads.submit(work, connect(autocommit=False), random.Random(seed)) for seed in range(4)]:
            done.result()


@pytest.mark.parametrize(("level", "lock"), [("SERIALIZABLE", ""), ("REPEATABLE READ", " FOR UPDATE")])
def test_random_histories_that_lock_what_they_read_have_none(play, server, connect, level, lock):
    random_histories(connect, level, lock)
    assert server.anomalies() == []


def test_the_flag_and_the_keyword_switch_it_on(connect):
    with served("--detect-anomalies") as process, Server(detect_anomalies=True) as embedded:
        for server in (process, embedded):
            a, b = connect(to=server), connect(to=server)
            for connection, statement in [(a, TABLE), (a, ROWS), (a, READ[3:]), (b, CHANGE[3:]), (a, OVERWRITE[3:])]:
                connection.sql(statement)
            assert a.sql("SELECT kind FROM nextkey.anomalies") == [("lost update",)]


def test_the_marker_and_the_option_fail_a_test(tmp_path):
    (tmp_path / "test_it.py").write_text(f"""
import pymysql, pytest

def race(server):
    a, b = (pymysql.connect(**server.connect_args, autocommit=True, ssl_disabled=True).cursor() for _ in "ab")
    for cursor, sql in [(a, {TABLE!r}), (a, {ROWS!r}), (a, {READ[3:]!r}), (b, {CHANGE[3:]!r}), (a, {OVERWRITE[3:]!r})]:
        cursor.execute(sql)

@pytest.mark.nextkey_detect_anomalies
def test_marked(nextkey): race(nextkey)

def test_unmarked(nextkey): race(nextkey)

@pytest.mark.nextkey_detect_anomalies(False)
def test_excused(nextkey): race(nextkey)

def test_innocent(nextkey): assert nextkey.anomalies() == []
""")
    output = run_pytest(tmp_path, "--strict-markers")
    assert "1 failed, 3 passed" in output and "lost update in test.t, row id=1" in output, output
    assert "2 failed, 2 passed" in (output := run_pytest(tmp_path, "--nextkey-detect-anomalies")), output
