"""Snapshots: whatever was done since, a restore undoes it, and connections live on."""

import random
from concurrent.futures import ThreadPoolExecutor

import pymysql
import pytest
from nextkey.server import Server

SCHEMA = (
    "CREATE TABLE parent (id INT PRIMARY KEY AUTO_INCREMENT, code INT, n INT, UNIQUE (code))",
    "CREATE TABLE child (parent_id INT, FOREIGN KEY (parent_id) REFERENCES parent (id) ON DELETE CASCADE)",
    "CREATE VIEW codes AS SELECT code FROM parent",
    "INSERT INTO parent (code, n) VALUES (10, 1), (20, 2)",
    "INSERT INTO child VALUES (1), (2), (1)",
)


@pytest.fixture(scope="module")
def own_server():
    with Server() as running:
        yield running


@pytest.fixture
def server(own_server):
    empty = own_server.snapshot()
    yield own_server
    own_server.restore(empty)
    for name in own_server._call(lambda engine: list(engine.snapshots.by_name)):
        own_server.drop_snapshot(name)


@pytest.fixture
def baseline(server, sql):
    for statement in SCHEMA:
        sql(statement)
    return server.snapshot()


def everything(sql):
    """Each database, definition and row, the rows read through every index as well."""
    seen = {"users": sql("SELECT user, host, authentication_string FROM mysql.user ORDER BY 1, 2")}
    for (database,) in sql("SHOW DATABASES WHERE `Database` IN ('test', 'other')"):
        seen[database] = sql(f"SHOW CREATE DATABASE {database}")
        for name, kind in sql(f"SHOW FULL TABLES FROM {database}"):
            table = f"{database}.{name}"
            seen[table] = [sql(f"SHOW CREATE TABLE {table}")]
            for index in sql(f"SHOW INDEX FROM {table}") if kind == "BASE TABLE" else ():
                seen[table].append(sql(f"SELECT * FROM {table} FORCE INDEX (`{index[2]}`) WHERE {index[4]} >= 0"))
            seen[table].append(sql(f"SELECT * FROM {table}"))
    return seen


@pytest.mark.parametrize(
    "changes",
    [
        "INSERT INTO parent (code) VALUES (30); INSERT INTO child VALUES (3)",
        "DELETE FROM parent",
        "UPDATE parent SET code = code + 100; UPDATE parent SET code = 130 - code",
        "DELETE FROM child; UPDATE parent SET id = id + 10",
        "BEGIN; INSERT INTO parent (code) VALUES (30); ROLLBACK",
        "INSERT IGNORE INTO parent (code) VALUES (10)",
        "ALTER TABLE parent AUTO_INCREMENT = 50",
        "DELETE FROM child WHERE parent_id = 1; TRUNCATE child; INSERT INTO child VALUES (2)",
        "ALTER TABLE parent DROP INDEX code; UPDATE parent SET code = 10",
        "DELETE FROM parent WHERE id = 1; ALTER TABLE parent ADD UNIQUE (n); UPDATE parent SET n = 1",
        "UPDATE parent SET n = 9; ALTER TABLE parent ADD extra INT FIRST; DELETE FROM parent",
        "DROP VIEW codes; RENAME TABLE parent TO swap, child TO parent, swap TO child; DELETE FROM child",
        "DROP VIEW codes; CREATE TABLE codes (code INT); DROP TABLE child; CREATE VIEW child AS SELECT 1",
        "CREATE DATABASE other; RENAME TABLE child TO other.child; ALTER DATABASE test CHARACTER SET latin1",
        "DROP DATABASE test; CREATE DATABASE test; USE test; CREATE TABLE parent (x INT)",
        "CREATE USER app; ALTER USER root IDENTIFIED BY 'secret'",
    ],
)
def test_a_restore_undoes(server, db, baseline, changes):
    before = everything(db.sql)
    for _ in range(2):
        for statement in changes.split("; "):
            db.sql(statement)
        assert everything(db.sql) != before
        server.restore(baseline)
        assert everything(db.sql) == before
    assert db.failure("INSERT INTO child VALUES (9)")[0] == 1452
    assert db.failure("INSERT INTO parent (code) VALUES (10)")[0] == 1062
    db.sql("DELETE FROM parent WHERE id = 1")
    assert db.sql("SELECT * FROM child") == [(2,)]


@pytest.mark.parametrize("seed", range(3))
def test_any_snapshot_can_be_restored_in_any_order(server, sql, seed):
    chance, expected = random.Random(seed), {}
    templates = [
        *["INSERT INTO {t} (k, v) VALUES ({n}, {m})"] * 4,
        *["UPDATE {t} SET k = {n} WHERE v = {m}", "UPDATE {t} SET id = {n} WHERE k = {m}"],
        *["DELETE FROM {t} WHERE k = {n}", "REPLACE INTO {t} (id, k, v) VALUES ({m}, {n}, {n})"],
        *["CREATE TABLE {t} (id INT PRIMARY KEY AUTO_INCREMENT, k INT, v INT, UNIQUE (k))"] * 2,
        *["CREATE TABLE {t} (id INT, k INT, v INT, KEY (k))", "DROP TABLE {t}", "TRUNCATE {t}"],
        *["ALTER TABLE {t} ADD UNIQUE v (v)", "ALTER TABLE {t} DROP INDEX v", "RENAME TABLE {t} TO {u}"],
    ]
    for _ in range(400):
        roll = chance.random()
        if roll < 0.1 or not expected:
            expected[server.snapshot()] = everything(sql)
        elif roll < 0.2:
            name = chance.choice(list(expected))
            server.restore(name)
            assert everything(sql) == expected[name]
        elif roll < 0.26:
            del expected[name := chance.choice(list(expected))]
            server.drop_snapshot(name)
        else:
            t, u = chance.sample("ab", 2)
            try:
                sql(chance.choice(templates).format(t=t, u=u, n=chance.randint(1, 5), m=chance.randint(1, 5)))
            except pymysql.MySQLError as error:
                assert error.args[0] in (1050, 1051, 1061, 1062, 1091, 1146)


def test_only_the_first_image_of_a_changed_row_is_kept(server, sql, baseline):
    sql("CREATE TABLE later (n INT)")
    for n in range(20):
        sql("UPDATE parent SET n = %s WHERE id = 1", (n,))
        sql("INSERT INTO later VALUES (1)")
    kept = "SELECT rows_kept FROM nextkey.snapshots WHERE snapshot = %s"
    assert sql(kept, (baseline,)) == [(1,)]
    server.restore(baseline)
    assert sql(kept, (baseline,)) == [(0,)]


def test_a_snapshot_holds_only_what_is_committed(server, sql, baseline):
    sql("BEGIN")
    sql("DELETE FROM child")
    assert sql("CALL nextkey.snapshot('open')") == [("open",)]
    assert "uncommitted" in sql("SHOW WARNINGS")[0][2]
    sql("COMMIT")
    sql("CALL nextkey.restore('open')")
    assert sql("SELECT COUNT(*) FROM child") == [(3,)]


def test_a_name_that_is_used_again_stands_for_the_new_snapshot(server, sql, baseline):
    for n in (7, 8):
        sql("UPDATE parent SET n = %s", (n,))
        server.snapshot("mine")
    server.restore(baseline)
    server.restore("mine")
    assert sql("SELECT n FROM parent") == [(8,), (8,)]
    server.drop_snapshot("mine")
    with pytest.raises(ValueError, match="there is no snapshot 'mine'"):
        server.restore("mine")


@pytest.mark.parametrize(
    ("holds", "waits"),
    [
        ("BEGIN; UPDATE parent SET n = 50", "DELETE FROM parent"),
        ("BEGIN; SELECT * FROM child", "DROP TABLE child"),
        ("LOCK TABLES parent WRITE", "SELECT * FROM parent"),
        ("FLUSH TABLES WITH READ LOCK", "DELETE FROM child"),
        ("DO GET_LOCK('job', 0)", "DO GET_LOCK('job', 100)"),
    ],
)
def test_a_restore_ends_waits_and_frees_locks(server, connect, blocked, baseline, holds, waits):
    holder, waiter = connect(), connect()
    before = everything(holder.sql)
    for statement in holds.split("; "):
        holder.sql(statement)
    waiting = blocked(waiter, waits)
    server.restore(baseline)
    assert waiting.exception().args[0] == 1317
    holder.commit()
    assert everything(holder.sql) == everything(waiter.sql) == before
    assert waiter.sql("SELECT IS_FREE_LOCK('job')") == [(1,)]
    waiter.sql("DROP TABLE child, parent")


def test_a_restore_stops_a_long_statement(server, db, eventually, baseline):
    db.sql("SET cte_max_recursion_depth = 100000000")
    endless = "WITH RECURSIVE c AS (SELECT 1 AS n UNION ALL SELECT n FROM c) SELECT COUNT(*) FROM c"
    with ThreadPoolExecutor() as threads:
        running = threads.submit(db.failure, endless)
        eventually(lambda: server._call(lambda engine: engine.clients[db.thread_id()].statement))
        server.restore(baseline)
        assert running.result()[0] == 1317


def test_a_connection_keeps_what_it_set_and_loses_what_it_inherited(server, sql, connect, baseline):
    sql("SET GLOBAL transaction_isolation = 'READ-COMMITTED', GLOBAL innodb_lock_wait_timeout = 3")
    pooled = connect(autocommit=False, init_command="SET innodb_lock_wait_timeout = 3, @tenant = 7")
    pooled.sql("PREPARE counting FROM 'SELECT COUNT(*) FROM parent'")
    pooled.sql("CREATE TEMPORARY TABLE parent (x INT)")
    server.restore(baseline)
    asked = "SELECT @@transaction_isolation, @@innodb_lock_wait_timeout, @@autocommit, @tenant"
    assert pooled.sql(asked) == [("REPEATABLE-READ", 3, 0, 7)]
    assert connect().sql(asked) == [("REPEATABLE-READ", 50, 1, None)]
    assert pooled.sql("EXECUTE counting") == [(2,)]


def test_no_global_keeps_a_restore_from_working(server, sql, baseline):
    sql("SET GLOBAL sql_mode = 'ANSI,NO_BACKSLASH_ESCAPES', GLOBAL max_prepared_stmt_count = 0")
    sql("SET GLOBAL transaction_read_only = 1, GLOBAL autocommit = 0, GLOBAL nextkey_purge = OFF")
    sql("DELETE FROM parent")
    sql("DROP USER root")
    server.restore(baseline)
    assert sql("SELECT * FROM codes") == [(10,), (20,)]
    assert sql("SELECT COUNT(*) FROM nextkey.row_versions WHERE table_name = 'parent'") == [(2,)]
