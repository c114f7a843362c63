"""Waiting for waits, moving the clock, pauses and faults, from Python and as CALL."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import aiomysql
import freezegun
import mysql.connector
import pymysql
import pytest

WRITE_1, WRITE_2 = (f"UPDATE t SET n = n + 1 WHERE id = {id}" for id in (1, 2))


@pytest.fixture(autouse=True)
def table(server, sql):
    empty = server.snapshot()
    sql("CREATE TABLE t (id INT PRIMARY KEY, n INT)")
    sql("INSERT INTO t VALUES (1, 0), (2, 0)")
    yield
    server.restore(empty)
    server.drop_snapshot(empty)


@pytest.fixture
def later():
    threads = ThreadPoolExecutor()
    yield threads.submit
    threads.shutdown(wait=False)


@pytest.fixture
def holder(connect):
    connection = connect(autocommit=False)
    connection.sql(WRITE_1)
    return connection


def counts(connection):
    return [n for (n,) in connection.sql("SELECT n FROM t")]


@pytest.mark.parametrize(("statement", "what"), [(WRITE_1, "record 1 of t.PRIMARY"), ("DROP TABLE t", "metadata lock")])
def test_wait_until_blocked_says_for_what(server, db, holder, later, statement, what):
    done = later(db.sql, statement)
    wait = server.wait_until_blocked()
    assert wait == server.wait_until_blocked(db.thread_id(), timeout=0)
    assert (wait.connection_id, wait.blocking_connection_id) == (db.thread_id(), holder.thread_id())
    assert wait.statement == statement
    assert what in str(wait)
    holder.commit()
    done.result()


def test_wait_until_blocked_says_what_happens_instead(server, db, holder):
    idle = f"connection {holder.thread_id()} is idle in a transaction"
    with freezegun.freeze_time("2020-01-01"), pytest.raises(TimeoutError, match=f"is not blocked: {idle}"):
        server.wait_until_blocked(holder.thread_id(), timeout=0.01)
    code, message = db.failure("CALL nextkey.wait_until_blocked(NULL, 0.01)")
    assert code == 1644
    assert message.startswith(f"no connection is blocked: {idle}")
    with pytest.raises(TimeoutError, match="connection 999999 is not connected"):
        server.wait_until_blocked(999999)


def test_the_clock_does_not_shorten_wait_until_blocked(server, connect, holder, later, eventually):
    watcher, writer = connect(), connect()
    watching = later(watcher.sql, "CALL nextkey.wait_until_blocked()")
    eventually(lambda: watcher.thread_id() in server._waiting())
    server.advance_clock(timedelta(days=1))
    later(writer.sql, WRITE_1)
    assert watching.result()[0][:3] == (writer.thread_id(), WRITE_1, holder.thread_id())


def test_timeouts_and_sleeps_follow_the_clock(server, connect, holder, later):
    writer, sleeper = connect(), connect()
    writing, sleeping = later(writer.failure, WRITE_1), later(sleeper.sql, "SELECT SLEEP(3600)")
    server.wait_until_blocked(writer.thread_id())
    assert "sleeping" in str(server.wait_until_blocked(sleeper.thread_id()))
    server.advance_clock(20)
    server.set_time("2100-01-01")
    assert server.wait_until_blocked(timeout=0).connection_id == writer.thread_id()
    server.advance_clock(30)
    assert writing.result()[0] == 1205
    holder.sql("CALL nextkey.advance_clock(3550)")
    assert sleeping.result() == [(0,)]


@pytest.mark.parametrize(
    "moment", ["2030-05-06 07:00", datetime(2030, 5, 6, 7), datetime(2030, 5, 6, 7, tzinfo=UTC), 1904281200]
)
def test_now_follows_the_clock(server, sql, moment):
    minute = "SELECT LEFT(NOW(), 16)"
    server.set_time(moment)
    snapshot = server.snapshot()
    server.advance_clock(3600)
    assert sql(minute) == [("2030-05-06 08:00",)]
    server.restore(snapshot)
    server.drop_snapshot(snapshot)
    assert sql(minute) == [("2030-05-06 07:00",)]
    server.set_time(None)
    assert sql("SELECT YEAR(NOW())") == [(datetime.now(UTC).year,)]


def test_set_time_reads_the_session_zone(sql):
    sql("SET time_zone = '+02:00'")
    sql("CALL nextkey.set_time('2030-05-06 07:00')")
    assert sql("SELECT LEFT(UTC_TIMESTAMP(), 16)") == [("2030-05-06 05:00",)]


@pytest.mark.parametrize(("timing", "meanwhile"), [("before", [0, 0]), ("after", [1, 0])])
def test_a_pause_holds_one_statement(server, db, connect, later, timing, meanwhile):
    application = connect()
    with getattr(server, f"pause_{timing}")("UPDATE t") as pause:
        done = later(application.sql, WRITE_1)
        assert str(pause.wait()) == f"connection {application.thread_id()} is paused {timing} {WRITE_1}"
        assert counts(db) == meanwhile
        db.sql(WRITE_2)
        assert db.sql("SELECT timing, state, sql_text FROM nextkey.pauses") == [(timing, "HOLDING", WRITE_1)]
        with pytest.raises(TimeoutError, match=f"is paused {timing}"):
            server.wait_until_blocked(timeout=0)
        assert not done.done()
    assert counts(db) == [1, 1]
    done.result()
    with pytest.raises(TimeoutError, match="is over"):
        pause.wait()


def test_a_pause_that_catches_nothing(server, sql):
    with server.pause_before("UPDATE") as pause, pytest.raises(TimeoutError, match="'UPDATE' has matched nothing"):
        pause.wait(timeout=0.01)
    sql(WRITE_1)
    assert server._call(lambda engine: engine.statement_hooks) == []


def test_a_restore_ends_pauses_and_faults(server, db, later):
    snapshot = server.snapshot()
    server.fail_next("SELECT", "deadlock")
    with server.pause_before("UPDATE") as pause:
        held = later(db.failure, WRITE_1)
        pause.wait()
        server.restore(snapshot)
    server.drop_snapshot(snapshot)
    assert held.result()[0] == 1317
    assert counts(db) == [0, 0]


def test_a_killed_connection_leaves_its_pause(server, db, holder, later):
    with server.pause_after("UPDATE") as pause:
        held = later(holder.failure, WRITE_2)
        db.kill(pause.wait().connection_id)
        assert held.result()[0] == 2013
    assert db.sql("SELECT n FROM t FOR UPDATE NOWAIT") == [(0,), (0,)]


@pytest.mark.parametrize(
    ("pattern", "statement", "matches"),
    [
        ("select t.n from t", "/* app */ SELECT `t`.`n`\n  FROM `t`", True),
        ("/* app */", "/* app */ SELECT 1", True),
        ("SELECT % FOR UPDATE", "(SELECT * FROM t FOR UPDATE)", True),
        ("UPDATE", "SELECT * FROM t FOR UPDATE", False),
        ("COMMIT", "SET autocommit = 1", False),
        (r"SELECT 'a\_b'", "SELECT 'axb'", False),
        ("%", "SELECT * FROM `nextkey`.faults", False),
        ("%", "CALL nextkey.advance_clock(0)", False),
    ],
)
def test_patterns(server, db, pattern, statement, matches):
    fault = server.fail_next(pattern, "deadlock")
    assert db.failure(statement)[0] == 1213 if matches else db.sql(statement) is not None
    assert fault.fired == matches


def test_a_fault_can_be_for_one_connection(server, db, holder):
    server.fail_next("UPDATE", "deadlock", holder.thread_id())
    db.sql(WRITE_2)
    assert holder.failure(WRITE_2)[0] == 1213
    assert db.sql("SELECT fault, state, connection_id FROM nextkey.faults") == [
        ("deadlock", "FIRED", holder.thread_id())
    ]


def test_a_deadlock_rolls_back_the_transaction(server, db, holder, blocked):
    behind = blocked(db, WRITE_1)
    server.fail_next("UPDATE", "deadlock")
    server.fail_next("UPDATE", "deadlock")
    assert holder.failure(WRITE_2) == (1213, "Deadlock found when trying to get lock; try restarting transaction")
    behind.result()
    assert holder.failure(WRITE_2)[0] == 1213
    holder.sql(WRITE_2)
    holder.commit()
    assert counts(db) == [1, 1]


def test_a_lock_timeout_undoes_only_the_statement(server, db, holder):
    server.fail_next("UPDATE", "lock_timeout")
    assert holder.failure(WRITE_2) == (1205, "Lock wait timeout exceeded; try restarting transaction")
    assert db.failure("SELECT * FROM t FOR UPDATE NOWAIT")[0] == 3572
    holder.commit()
    assert counts(db) == [1, 0]


@pytest.mark.parametrize(
    ("statement", "fault", "left"),
    [("COMMIT", "disconnect_before", 0), ("COMMIT", "disconnect_after", 1), (WRITE_2, "disconnect_after", 0)],
)
def test_a_lost_connection(server, db, holder, statement, fault, left):
    server.fail_next(statement, fault)
    assert holder.failure(statement)[0] == 2013
    assert db.sql("SELECT n FROM t FOR UPDATE NOWAIT") == [(left,), (0,)]


def test_rows_of_a_call_are_followed_by_an_ok(server, connect):
    with connect(client_flag=pymysql.constants.CLIENT.MULTI_STATEMENTS).cursor() as cursor:
        cursor.execute("CALL nextkey.snapshot('s'); SELECT 5")
        assert (cursor.fetchall(), cursor.nextset(), cursor.description) == ((("s",),), True, None)
        assert (cursor.nextset(), cursor.fetchall(), cursor.nextset()) == (True, ((5,),), None)
        cursor.execute("CALL nextkey.drop_snapshot('s')")


def test_prepared_statements_call_and_are_caught(server):
    with mysql.connector.connect(**server.connect_args, use_pure=True) as connection:
        cursor = connection.cursor(prepared=True)
        server.fail_next("UPDATE t SET n = ?", "lock_timeout")
        cursor.execute("CALL nextkey.advance_clock(?)", ("1.5",))
        with pytest.raises(mysql.connector.Error, match="1205"):
            cursor.execute("UPDATE t SET n = ?", (4,))


def test_from_a_coroutine(server, holder):
    async def scenario():
        async with aiomysql.connect(host=server.host, port=server.port, user="root", db="test") as connection:
            writing = asyncio.create_task(connection.query(WRITE_1))
            with pytest.raises(TimeoutError, match=r"asyncio\.to_thread"):
                server.wait_until_blocked(timeout=0)
            await asyncio.to_thread(server.wait_until_blocked)
            server.advance_clock(50)
            with pytest.raises(pymysql.OperationalError, match="1205"):
                await writing

    asyncio.run(scenario())


def test_the_controls_need_a_grant(sql, connect):
    sql("CREATE USER app")
    app = connect(user="app", database=None)
    denied = "execute command denied to user 'app'@'%' for routine 'nextkey.advance_clock'"
    assert app.failure("CALL nextkey.advance_clock(1)") == (1370, denied)
    assert app.failure("SELECT * FROM nextkey.pauses")[0] == 1142
    sql("GRANT EXECUTE ON nextkey.* TO app")
    assert app.sql("CALL nextkey.advance_clock(1)") == []


@pytest.mark.parametrize(
    ("code", "calls"),
    [
        (1305, "nothing()"),
        (1318, "restore(); snapshot(1, 2); fail_next('x')"),
        (1210, "snapshot(''); snapshot(REPEAT('x', 65)); restore(NULL); drop_snapshot('nothing')"),
        (1210, "advance_clock(-1); advance_clock('soon'); advance_clock('nan'); advance_clock(NULL)"),
        (1210, "advance_clock(1e12); set_time(-1); set_time('noon'); set_time('1960-01-01'); set_time('2020-00-01')"),
        (1210, "pause_before(' '); pause_after(NULL); pause_after('x', 1.5); fail_next('x', 'flood')"),
        (1210, "release(999999); wait_until_paused(NULL); wait_until_blocked(CONNECTION_ID())"),
    ],
)
def test_bad_calls(error_code, code, calls):
    assert {error_code(f"CALL nextkey.{call}") for call in calls.split("; ")} == {code}


def test_bad_arguments_in_python(server, db):
    with pytest.raises(TypeError, match="wait_until_blocked cannot take"):
        server.wait_until_blocked(db)
    for seconds in (-1, float("nan"), float("inf"), 10**400):
        with pytest.raises(ValueError, match="advance_clock"):
            server.advance_clock(seconds)
