"""Writes through views, with generated columns, and under the settings that change how a lock wait ends."""

import pytest
from nextkey.server import Server


@pytest.fixture
def view(sql):
    sql("CREATE TABLE t (id INT PRIMARY KEY, n INT NOT NULL DEFAULT 7)")
    sql("INSERT INTO t VALUES (1, 1), (2, 20)")
    sql("CREATE VIEW small (code, amount) AS SELECT id, n FROM t WHERE n < 10 WITH CHECK OPTION")


def test_a_view_passes_writes_to_the_rows_that_it_shows(sql, view):
    sql("INSERT INTO small (code) VALUES (3)")
    sql("UPDATE small SET amount = amount + 1")
    sql("DELETE FROM small WHERE code < 3")
    assert sql("SELECT * FROM t") == [(2, 20), (3, 8)]


def test_a_view_refuses_rows_that_it_would_not_show(failure, view):
    refusal = (1369, "CHECK OPTION failed 'test.small'")
    assert failure("UPDATE small SET amount = 10") == failure("INSERT INTO small VALUES (3, 10)") == refusal


def test_a_view_that_summarizes_takes_no_writes(sql, error_code, view):
    sql("CREATE VIEW total AS SELECT SUM(n) AS n FROM t")
    writes = ("UPDATE total SET n = 1", "DELETE FROM total", "INSERT INTO total VALUES (1)")
    assert [error_code(write) for write in writes] == [1288, 1288, 1471]


def test_a_cascade_brings_generated_columns_along(sql):
    sql("CREATE TABLE p (id INT PRIMARY KEY)")
    sql(
        "CREATE TABLE c (p INT, twice INT AS (p * 2), KEY (twice), FOREIGN KEY (p) REFERENCES p (id) ON UPDATE CASCADE)"
    )
    sql("INSERT INTO p VALUES (1)")
    sql("INSERT INTO c (p) VALUES (1)")
    sql("UPDATE p SET id = 4")
    assert sql("SELECT * FROM c WHERE twice = 8") == [(4, 8)]


def test_a_generated_value_is_refused_but_in_a_dump(sql, error_code):
    sql("CREATE TABLE g (n INT, twice INT AS (n * 2))")
    assert error_code("INSERT INTO g VALUES (1, 5)") == 3105
    sql("SET sql_mode = 'NO_AUTO_VALUE_ON_ZERO'")
    sql("INSERT INTO g VALUES (1, 5)")
    assert [code for _, code, _ in sql("SHOW WARNINGS")] == [3105]
    assert sql("SELECT * FROM g") == [(1, 2)]


def test_a_quotient_is_stored_with_its_hidden_digits(sql, view):
    sql("CREATE TABLE w (d DOUBLE)")
    sql("INSERT INTO w SELECT n / 3 FROM t WHERE id = 1")
    assert sql("SELECT d FROM w") == [(0.333333333,)]


def test_safe_updates_need_a_key_or_a_limit(sql, error_code, view):
    sql("SET sql_safe_updates = 1")
    assert error_code("DELETE FROM t WHERE n = 1") == 1175
    sql("DELETE FROM t WHERE id = 1")
    assert sql("SELECT id FROM t") == [(2,)]


def test_without_detection_a_deadlock_lasts_until_a_timeout(server, sql, connect, blocked, view):
    sql("SET GLOBAL innodb_deadlock_detect = OFF")
    first, second = connect(), connect()
    first.sql("SET innodb_lock_wait_timeout = 100")
    for connection, id in ((first, 1), (second, 2)):
        connection.sql("BEGIN")
        connection.sql(f"DELETE FROM t WHERE id = {id}")
    patient, hasty = blocked(first, "DELETE FROM t WHERE id = 2"), blocked(second, "DELETE FROM t WHERE id = 1")
    server.advance_clock(50)
    assert hasty.exception().args[0] == 1205
    second.sql("ROLLBACK")
    assert patient.result() == []


def test_rollback_on_timeout_undoes_the_whole_transaction(connect):
    with Server(variables={"innodb_rollback_on_timeout": "ON"}) as server:
        holder, waiter = connect(to=server), connect(to=server)
        for statement in ("CREATE TABLE t (id INT PRIMARY KEY)", "BEGIN", "INSERT INTO t VALUES (1)"):
            holder.sql(statement)
        for statement in ("BEGIN", "INSERT INTO t VALUES (2)"):
            waiter.sql(statement)
        waiter._execute_command(3, "INSERT INTO t VALUES (1)")
        server.wait_until_blocked(waiter.thread_id())
        server.advance_clock(50)
        with pytest.raises(waiter.OperationalError, match="1205"):
            waiter._read_query_result()
        assert waiter.sql("SELECT * FROM t") == []
