"""The tables and reports that show locks, waits, views and versions."""

import json
import re

import pymysql
import pytest
from nextkey.engine.system import insight
from nextkey.server import Server

LOCK_TEN = "SELECT * FROM t WHERE id = 10 FOR UPDATE"


@pytest.fixture
def pair(sql, connect):
    """Two connections, each in a transaction, and a table."""
    sql("CREATE TABLE t (id INT PRIMARY KEY, k VARCHAR(9), v INT, KEY (k))")
    sql("INSERT INTO t VALUES (5, 'e', 0), (10, 'j', 0)")
    return connect(autocommit=False), connect(autocommit=False)


def sentences(sql, *connections):
    """Of all waits, with letters for the connections."""
    letters = {str(connection.thread_id()): letter for connection, letter in zip(connections, "ABC", strict=False)}
    found = sql("SELECT EXPLANATION FROM nextkey.lock_waits")
    return [re.sub(r"connection (\d+)", lambda number: letters[number[1]], text) for (text,) in found]


def deadlock(blocked, first, second):
    """The second is lighter, and the victim."""
    first.sql("UPDATE t SET v = v + 1 WHERE id = 5")
    second.sql(LOCK_TEN)
    waiting = blocked(first, "DELETE FROM t WHERE id = 10")
    assert second.failure("SELECT * FROM t WHERE id = 5 FOR SHARE")[0] == 1213
    waiting.result()
    first.rollback()


@pytest.mark.parametrize(
    ("column", "value", "shown"),
    [
        ("INT", "-3", "-3"),
        ("VARCHAR(9)", r"'it''s \\'", r"'it''s \\'"),
        ("CHAR(4)", "'é'", "'é  '"),
        ("ENUM('x', 'y')", "'y'", "2"),
        ("DATE", "'2020-03-04'", str(2020 * 512 + 3 * 32 + 4)),
        ("VARBINARY(4)", "x'0aff'", "0x0AFF"),
        ("DECIMAL(14, 4)", "1234567890.1234", "0x810DFB38D204D2"),
        ("DECIMAL(14, 4)", "-1234567890.1234", "0x7EF204C72DFB2D"),
        ("DATETIME", "'2020-01-01 00:00:00'", "0x99A5420000"),
        ("TIMESTAMP(3)", "'1970-01-01 00:00:01.5'", "0x000000011388"),
        ("TIME", "'01:00:01'", "0x801001"),
        ("DOUBLE", "1", "0x000000000000F03F"),
    ],
)
def test_lock_data(sql, column, value, shown):
    sql(f"CREATE TABLE t (c {column} PRIMARY KEY)")
    sql(f"INSERT INTO t VALUES ({value})")
    sql("BEGIN")
    sql("SELECT * FROM t FOR UPDATE")
    assert sql("SELECT LOCK_DATA FROM performance_schema.data_locks") == [
        (None,),
        (shown,),
        ("supremum pseudo-record",),
    ]


def test_a_hidden_row_id_is_shown_and_a_temporary_table_is_not(sql):
    for kind, name in (("", "t"), ("TEMPORARY", "scratch")):
        sql(f"CREATE {kind} TABLE {name} (v INT)")
        sql(f"INSERT INTO {name} VALUES (NULL)")
    sql("BEGIN")
    sql("SELECT * FROM t, scratch LIMIT 1 FOR UPDATE")
    locks = sql("SELECT OBJECT_NAME, INDEX_NAME, LOCK_DATA FROM performance_schema.data_locks")
    assert locks[:2] == [("t", None, None), ("t", "GEN_CLUST_INDEX", "0x000000000200")]
    assert {name for name, _, _ in locks} == {"t"}
    assert sql("SELECT TABLE_NAME, DB_ROW_ID, ROW_VALUES FROM nextkey.row_versions") == [("t", 512, '{"v": null}')]


def test_mysqls_tables_join_up_to_name_the_blocker(sql, pair, blocked):
    a, b = pair
    a.sql("UPDATE t SET v = 1 WHERE id = 10")
    blocked(b, LOCK_TEN)
    assert sql(
        """SELECT r.trx_mysql_thread_id, r.trx_state, r.trx_query, l.LOCK_DATA, h.trx_rows_modified, h.trx_weight,
            h.trx_isolation_level, t.PROCESSLIST_ID, t.PROCESSLIST_COMMAND
        FROM performance_schema.data_lock_waits w
        JOIN information_schema.innodb_trx r ON r.trx_requested_lock_id = w.REQUESTING_ENGINE_LOCK_ID
        JOIN information_schema.innodb_trx h ON h.trx_id = w.BLOCKING_ENGINE_TRANSACTION_ID
        JOIN performance_schema.data_locks l ON l.ENGINE_LOCK_ID = w.BLOCKING_ENGINE_LOCK_ID
        JOIN performance_schema.threads t ON t.THREAD_ID = w.BLOCKING_THREAD_ID"""
    ) == [(b.thread_id(), "LOCK WAIT", LOCK_TEN, "10", 1, 3, "REPEATABLE READ", a.thread_id(), "Sleep")]


def test_sys_shows_a_wait_and_how_to_end_it(sql, pair, blocked):
    a, b = pair
    a.sql(LOCK_TEN)
    statement = f"SELECT v /* {'.' * 50} */ FROM t WHERE id = 10 FOR SHARE"
    waiting = blocked(b, statement)
    assert sql("SELECT waiting_query FROM sys.x$innodb_lock_waits") == [(statement,)]
    columns = "locked_table, waiting_lock_mode, waiting_query, blocking_pid, blocking_query, wait_age >= 0"
    [(*shown, kill)] = sql(f"SELECT {columns}, sql_kill_blocking_connection FROM sys.innodb_lock_waits")
    assert shown == ["`test`.`t`", "S,REC_NOT_GAP", f"{statement[:30]} ... {statement[-30:]}", a.thread_id(), None, 1]
    sql(kill)
    assert waiting.result() == [(0,)]


def test_row_lock_counters(connect):
    with Server() as server:
        a, b = connect(to=server), connect(to=server)
        for statement in ("CREATE TABLE t (id INT PRIMARY KEY)", "BEGIN", "INSERT INTO t VALUES (10)"):
            a.sql(statement)
        b._execute_command(pymysql.constants.COMMAND.COM_QUERY, LOCK_TEN)
        server.wait_until_blocked(b.thread_id())

        def counters():
            return {name[16:]: int(value) for name, value in a.sql("SHOW STATUS LIKE 'Innodb_row_lock%'")}

        assert counters() == {"current_waits": 1, "time": 0, "time_avg": 0, "time_max": 0, "waits": 1}
        server.advance_clock(50)
        after = counters()
        assert (after["current_waits"], after["waits"]) == (0, 1)
        assert after["time"] == after["time_avg"] == after["time_max"] >= 49_999


@pytest.mark.parametrize(
    ("taken", "asked", "key_range", "words"),
    [
        (LOCK_TEN, "/* why */ update t SET v = 1", "(5, 10]", "UPDATE waits for record 10 of t.PRIMARY, locked"),
        (
            "INSERT INTO t VALUES (7, 'g', 0)",
            "INSERT INTO t (id) VALUES (7)",
            "[7]",
            "INSERT waits for record 7 of t.PRIMARY, locked",
        ),
        (
            "SELECT k FROM t WHERE k > 'x' FOR SHARE",
            "INSERT INTO t VALUES (1, 'z''', 0)",
            "(('j', 10), +inf)",
            "INSERT of k 'z''', id 1 waits for the gap (('j', 10), +inf) of t.k, share-locked",
        ),
        (
            "DELETE FROM t WHERE id = 1",
            "UPDATE t SET id = 2 WHERE id = 10",
            "(-inf, 5)",
            "UPDATE of id 2 waits for the gap (-inf, 5) of t.PRIMARY, locked",
        ),
    ],
)
def test_a_wait_names_the_earlier_statement_that_took_the_lock(sql, pair, blocked, taken, asked, key_range, words):
    a, b = pair
    a.sql(taken)
    a.sql("INSERT INTO t VALUES (100, 'a', 0)")
    blocked(b, asked)
    assert sentences(sql, a, b) == [f"B's {words} by A with {taken}"]
    columns = "LOCK_TYPE, SQL_TEXT, KEY_RANGE, BLOCKING_SQL_TEXT"
    assert sql(f"SELECT {columns} FROM nextkey.lock_waits") == [("ROW", asked, key_range, taken)]


def test_a_reader_queues_behind_a_waiting_writer(sql, pair, connect, blocked):
    (a, b), c = pair, connect()
    read = "SELECT * FROM t WHERE id = 10 FOR SHARE"
    a.sql(read)
    blocked(b, LOCK_TEN)
    blocked(c, read)
    assert sentences(sql, a, b, c) == [
        f"B's SELECT waits for record 10 of t.PRIMARY, share-locked by A with {read}",
        f"C's SELECT waits for record 10 of t.PRIMARY, behind B, which is waiting for it with {LOCK_TEN}",
    ]


def test_describing_a_connection(server, pair, connect, blocked):
    (a, b), c = pair, connect()
    letters = {a.thread_id(): "A", b.thread_id(): "B", c.thread_id(): "C"}

    def describe(connection):
        return server._call(lambda engine: insight.describe(engine.clients[connection.thread_id()], letters.get))

    a.sql("SELECT 1 FROM t FOR SHARE")
    b.sql("SELECT 2\n  FROM t /* \x1b */ FOR SHARE")
    assert (describe(a), describe(c)) == ("A is idle in a transaction", "C is idle")
    blocked(c, "DELETE FROM t WHERE k = 'e'")
    assert describe(c) == (
        "C's DELETE waits for record ('e', 5) of t.k, share-locked by B with SELECT 2 FROM t /* ? */ FOR SHARE; "
        "also in its way is A with SELECT 1 FROM t FOR SHARE"
    )


@pytest.mark.parametrize(
    ("taken", "asked", "words"),
    [
        ("DO GET_LOCK('job', 0)", "DO GET_LOCK('JOB', 99)", "GET_LOCK waits for the named lock 'job', held by A"),
        ("LOCK TABLES t READ", "DELETE FROM t", "DELETE waits for the metadata lock on table t, held by A with LOCK"),
        ("FLUSH TABLES WITH READ LOCK", "DELETE FROM t", "DELETE waits for the global read lock, held by A with FLUSH"),
    ],
)
def test_waits_for_names(sql, pair, blocked, taken, asked, words):
    a, b = pair
    a.sql(taken)
    blocked(b, asked)
    [sentence] = sentences(sql, a, b)
    assert sentence.startswith(f"B's {words}")


def test_a_migration_behind_an_idle_transaction(sql, pair, blocked):
    a, b = pair
    sql("CREATE TABLE other (id INT)")
    for statement in ("SELECT 1 FROM other", "COMMIT", "SAVEPOINT s", "SELECT 2 FROM other", "ROLLBACK TO s"):
        a.sql(statement)
    for statement in ("SELECT 3 FROM t", "SELECT 4 FROM other, t"):
        a.sql(statement)
    blocked(b, "DROP TABLE t")
    assert sentences(sql, a, b) == ["B's DROP waits for the metadata lock on table t, held by A with SELECT 3 FROM t"]
    columns = "OWNER_THREAD_ID, LOCK_TYPE, LOCK_DURATION, LOCK_STATUS"
    assert sql(f"SELECT {columns} FROM performance_schema.metadata_locks WHERE OBJECT_NAME = 't'") == [
        (a.thread_id(), "SHARED_READ", "TRANSACTION", "GRANTED"),
        (b.thread_id(), "EXCLUSIVE", "TRANSACTION", "PENDING"),
    ]
    assert sql("SELECT waiting_query, blocking_pid FROM sys.schema_table_lock_waits") == [
        ("DROP TABLE t", a.thread_id())
    ]


def test_a_deadlock_is_in_the_table_the_log_and_innodbs_status(sql, pair, blocked, caplog):
    a, b = pair
    deadlock(blocked, a, b)
    latest = "DEADLOCK_ID = (SELECT MAX(DEADLOCK_ID) FROM nextkey.deadlocks)"
    members = sql(f"SELECT CONNECTION_ID, IS_VICTIM, TRX_WEIGHT, EXPLANATION FROM nextkey.deadlocks WHERE {latest}")
    assert [member[:3] for member in members] == [(b.thread_id(), 1, 3), (a.thread_id(), 0, 4)]
    assert members[0][3].endswith(f"by connection {a.thread_id()} with UPDATE t SET v = v + 1 WHERE id = 5")
    [logged] = caplog.messages
    verdict = f"the victim is connection {b.thread_id()}, of weight 3 against 4"
    assert logged.split("\n  ")[1:] == [members[0][3], members[1][3], verdict]
    status = sql("SHOW ENGINE INNODB STATUS")[0][2]
    section = status.partition("LATEST DETECTED DEADLOCK")[2].partition("\nTRANSACTIONS")[0]
    assert re.findall(r"MySQL thread id (\d+)", section) == [str(a.thread_id()), str(b.thread_id())]
    assert re.findall(r"index PRIMARY of table `test`.`t` trx id \d+ (.*)\n.* KEY: (\d+)", section) == [
        ("lock_mode X locks rec but not gap", "5"),
        ("lock_mode X locks rec but not gap waiting", "10"),
        ("lock_mode X locks rec but not gap", "10"),
        ("lock mode S locks rec but not gap waiting", "5"),
    ]
    assert "*** WE ROLL BACK TRANSACTION (2)" in section


def test_only_the_last_100_deadlocks_are_kept(sql, pair, blocked):
    for _ in range(101):
        deadlock(blocked, *pair)
    [(first, last, rows)] = sql("SELECT MIN(DEADLOCK_ID), MAX(DEADLOCK_ID), COUNT(*) FROM nextkey.deadlocks")
    assert first > 1 and (last - first, rows) == (99, 200)


def test_a_deadlock_of_named_locks_is_recorded(sql, pair, blocked):
    a, b = pair
    a.sql("DO GET_LOCK('one', 0)")
    b.sql("DO GET_LOCK('two', 0)")
    waiting = blocked(a, "DO GET_LOCK('two', 99)")
    assert b.failure("DO GET_LOCK('one', 99)")[0] == 3058
    b.sql("DO RELEASE_ALL_LOCKS()")
    waiting.result()
    columns = "CONNECTION_ID, IS_VICTIM, TRX_WEIGHT, LOCK_TYPE, OBJECT_NAME"
    assert sql(f"SELECT {columns} FROM nextkey.deadlocks")[-2:] == [
        (b.thread_id(), 1, None, "NAMED", "one"),
        (a.thread_id(), 0, None, "NAMED", "two"),
    ]


def test_innodbs_status_lists_open_transactions(sql, pair, blocked):
    a, b = pair
    a.sql("SELECT * FROM t")
    a.sql("SELECT * FROM t WHERE id > 10 FOR UPDATE")
    blocked(b, "INSERT INTO t (id) VALUES (11)")
    sql("SET GLOBAL innodb_status_output_locks = ON")
    status = sql("SHOW ENGINE INNODB STATUS")[0][2].partition("\nTRANSACTIONS")[2]
    assert status.count("---TRANSACTION ") == status.count("TABLE LOCK table `test`.`t`") == 2
    assert "lock_mode X insert intention waiting" in status and "1 read views open" in status


def test_each_rule_of_visibility_agrees_with_what_the_view_reads(sql, pair, connect):
    a, reader = pair
    a.sql("UPDATE t SET v = 1 WHERE id = 5")
    sql("UPDATE t SET v = 2 WHERE id = 10")
    reader.sql("SELECT * FROM t")
    sql("INSERT INTO t VALUES (20, 't', 3)")
    reader.sql("INSERT INTO t VALUES (30, 'z', 4)")
    sql("CREATE TABLE newer AS SELECT 1 AS id")
    columns = "ROW_KEY, IS_VISIBLE, RULE, ROW_VALUES"
    found = sql(f"SELECT {columns} FROM nextkey.row_visibility WHERE CONNECTION_ID = {reader.thread_id()}")
    assert [row[:3] for row in found] == [
        ("5", 0, "ACTIVE"),
        ("5", 1, "BELOW_LOW_WATERMARK"),
        ("10", 1, "NOT_ACTIVE"),
        ("20", 0, "FROM_HIGH_WATERMARK"),
        ("30", 1, "OWN_WRITE"),
    ]
    seen = [json.loads(values) for _, visible, _, values in found if visible]
    assert [(row["id"], row["v"]) for row in seen] == reader.sql("SELECT id, v FROM t ORDER BY id")
    writers = sql("SELECT ROW_KEY, WRITER_CONNECTION_ID FROM nextkey.row_versions WHERE WRITER_CONNECTION_ID")
    assert writers == [("5", a.thread_id()), ("30", reader.thread_id())]


def test_looking_starts_no_transaction(sql, pair):
    a, _ = pair
    for table in ("nextkey.row_versions", "nextkey.row_visibility", "performance_schema.data_locks"):
        a.sql(f"SELECT * FROM {table}")
    for table in ("information_schema.innodb_trx", "nextkey.read_views", "performance_schema.metadata_locks"):
        assert sql(f"SELECT * FROM {table}") == []


def test_privileges(connect):
    with Server() as server:
        root = connect(to=server)
        root.sql("CREATE TABLE secret AS SELECT 1 AS id")
        root.sql("CREATE USER u")

        def user(*grants):
            for grant in grants:
                root.sql(f"GRANT {grant} TO u")
            return connect(to=server, user="u", database=None)

        nobody = user()
        for table in ("performance_schema.data_locks", "performance_schema.threads", "nextkey.deadlocks"):
            assert nobody.failure(f"SELECT * FROM {table}")[0] == 1142
        assert nobody.failure("SELECT * FROM information_schema.innodb_trx")[0] == 1227
        assert nobody.failure("SHOW ENGINE INNODB STATUS")[0] == 1227
        assert user("SELECT ON sys.*").failure("SELECT * FROM sys.innodb_lock_waits")[0] == 1142
        assert user("SELECT ON performance_schema.*").failure("SELECT * FROM sys.innodb_lock_waits")[0] == 1227
        assert user("PROCESS ON *.*").sql("SELECT * FROM sys.innodb_lock_waits") == []
        assert user("SELECT ON nextkey.*").sql("SELECT * FROM nextkey.row_versions") == []
        assert user("SELECT ON test.*").sql("SELECT ROW_VALUES FROM nextkey.row_versions") == [('{"id": 1}',)]
