"""Each limit, tried on a server process with capped memory while a second client is served."""

import contextlib
import gc
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from conftest import open_connection
from processes import served
from raw import FULL, Raw, code, packet, query

CAP = 1 << 30
STATEMENT_MEMORY = 8 << 20
BIG = "CONCAT(i, REPEAT('x', 2000000))"  # For each of 1,000 rows, which is more than the cap.


def cap_memory():
    import resource

    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))


@pytest.fixture(scope="module")
def capped():
    with served(preexec_fn=cap_memory if sys.platform == "linux" else None) as server:
        server.host = server.connect_args["host"]
        with open_connection(server) as admin:
            admin.sql("CREATE TABLE n (i INT PRIMARY KEY, t LONGTEXT)")
            admin.sql("INSERT INTO n (i) VALUES " + ",".join(f"({i})" for i in range(1000)))
            admin.sql("CREATE TABLE big (t LONGTEXT)")
            admin.sql("INSERT INTO big VALUES (REPEAT('x', 2000000))")
            admin.sql("CREATE TABLE sink (t LONGBLOB)")
        yield server


@pytest.fixture
def other(capped):
    with open_connection(capped) as connection:
        connection.sql("SET GLOBAL nextkey_max_statement_memory = DEFAULT, max_prepared_stmt_count = DEFAULT")
        yield connection
        assert connection.sql("SELECT COUNT(*), COUNT(t), (SELECT COUNT(*) FROM sink) FROM n") == [(1000, 0, 0)]


@pytest.fixture
def client(capped, other):
    with open_connection(capped) as connection:
        yield connection


def nested(form, levels, core):
    for _ in range(levels):
        core = form.format(core)
    return core


def chained(count, form):
    """Common tables that each use the one before."""
    return "WITH c0 AS (SELECT 1 AS i)" + "".join(f", c{at + 1} AS ({form.format(at)})" for at in range(count))


def named(statements):
    return pytest.mark.parametrize("statement", statements.values(), ids=statements)


@named(
    {
        "rows": "SELECT * FROM n a, n b, n c",
        "one row": "SELECT " + ", ".join([BIG] * 1000) + " FROM n LIMIT 1",
        "one value many times": "SELECT " + ", ".join(["t"] * 1000) + " FROM big",
        "window of documents": "SELECT JSON_ARRAYAGG(a.i) OVER (ROWS UNBOUNDED PRECEDING) FROM n a, n b WHERE b.i < 9",
        "small rows first": f"SELECT IF(i < 10, '', {BIG}) FROM n",
        "groups": f"SELECT COUNT(*) FROM n GROUP BY {BIG}",
        "aggregate": f"SELECT LENGTH(MAX({BIG})) FROM n",
        "sort": f"SELECT i FROM n ORDER BY {BIG}",
        "sort keys": "SELECT COUNT(*) FROM big, n GROUP BY big.t",
        "distinct": f"SELECT COUNT(*) FROM (SELECT DISTINCT {BIG} FROM n) d",
        "union": "SELECT LENGTH(MAX(t)) FROM (SELECT big.t FROM big, n UNION ALL SELECT x'00') d",
        "window": f"SELECT LENGTH(LAG({BIG}) OVER ()) FROM n",
        "json": f"SELECT JSON_ARRAY({BIG}) FROM n",
        "insert of large rows": f"INSERT INTO sink SELECT {BIG} FROM n",
        "insert of many rows": "INSERT INTO sink SELECT REPEAT('x', 1000) FROM n a, n b, n c",
        "update": f"UPDATE n SET t = {BIG}",
        "plan": "SELECT " + ", ".join(["n.*"] * 10_000) + " FROM n",
    }
)
def test_memory_of_one_statement(client, other, statement):
    other.sql(f"SET GLOBAL nextkey_max_statement_memory = {STATEMENT_MEMORY}")
    message = f"Memory capacity of {STATEMENT_MEMORY} bytes for 'nextkey_max_statement_memory' exceeded."
    assert client.failure(statement) == (3170, message)


def test_memory_that_is_let_go_does_not_count(client, other):
    other.sql("SET GLOBAL nextkey_max_statement_memory = 200000")
    assert client.sql("SELECT SUM(LENGTH(CONCAT(i, REPEAT('x', 10000))) > 10000) FROM n") == [(1000,)]
    sorts = "SELECT COUNT((SELECT b.i FROM n b WHERE b.i <> a.i ORDER BY -b.i LIMIT 20000, 1)) FROM n a WHERE i < 20"
    assert client.sql(sorts) == [(0,)]


@named(
    {
        "cross join": "SELECT COUNT(*) FROM n a, n b, n c, n d",
        "recursion": "WITH RECURSIVE r (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM r) SELECT COUNT(*) FROM r",
        "large values": "SELECT COUNT(*) FROM n a, n b WHERE MD5(CONCAT(a.i, b.i, REPEAT('x', 20000000))) = ''",
        "large column": "SELECT COUNT(*) FROM big, n a, n b WHERE LOCATE(CONCAT(a.i, b.i), big.t)",
        "doubling derived tables": nested("SELECT i + i AS i FROM ({}) d", 50, "SELECT i * 0 AS i FROM n"),
        "doubling NULLIF": "SELECT " + nested("NULLIF({}, -1)", 100, "i") + " FROM n",
        "wide condition": "SELECT 1 FROM n a, n b WHERE " + " OR ".join(["a.i + b.i < 0"] * 1000),
        "large literal": f"SELECT COUNT(*) FROM n a, n b WHERE LOCATE(CONCAT(a.i, b.i), '{'x' * 1_000_000}')",
        "many arguments": "SELECT COUNT(*) FROM n a, n b WHERE a.i = COALESCE(" + "NULL, " * 5000 + "a.i + b.i)",
        "rows with NULL": f"SELECT 1 FROM n a, n b WHERE (a.i + b.i, a.t) IN {tuple((-i, 0) for i in range(999))}",
        "benchmark": "SELECT BENCHMARK(1e15, 1)",
    }
)
def test_an_endless_statement_lets_others_run_and_can_be_stopped(client, other, eventually, statement):
    client.sql("SET cte_max_recursion_depth = 4000000000")
    running = f"SELECT info FROM information_schema.processlist WHERE id = {client.thread_id()}"
    with ThreadPoolExecutor(1) as threads:
        failure = threads.submit(client.failure, statement)
        eventually(lambda: other.sql(running)[0][0])
        other.sql(f"KILL QUERY {client.thread_id()}")
        assert failure.result()[0] == 1317
    client.sql("SET max_execution_time = 1")
    assert client.failure(statement)[0] == 3024


REFUSED = {
    "calls": ("SELECT " + nested("ABS({})", 500, "1"), 1064),
    "parentheses": ("SELECT " + nested("({})", 4000, "1"), 1064),
    "chain": ("SELECT 1" + " + 1" * 4000, 1064),
    "subqueries": (nested("SELECT ({})", 64, "SELECT 1"), 1473),
    "common tables": (chained(100, "SELECT * FROM c{0} UNION ALL SELECT * FROM c{0}") + " TABLE c100", 1473),
    "tables": ("SELECT 1 FROM " + ", ".join(f"n a{at}" for at in range(62)), 1116),
    "recursion": ("WITH RECURSIVE r (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM r) TABLE r", 3636),
    "json depth": ("SELECT CAST(CONCAT(REPEAT('[', 101), REPEAT(']', 101)) AS JSON)", 3157),
    "regexp time": (r"SELECT REPEAT('a', 50) REGEXP '(a*)*(a|aa)+b\\1'", 3699),
    "regexp size": ("SELECT 'a' REGEXP REPEAT('a', 20000)", 3700),
    "outfile": ("SELECT 1 INTO OUTFILE 'out'", 1235),
    "infile": ("LOAD DATA INFILE 'in' INTO TABLE sink", 1235),
}


@pytest.mark.parametrize(("statement", "expected"), REFUSED.values(), ids=REFUSED)
def test_what_is_too_much_is_refused(client, statement, expected):
    assert client.failure(statement)[0] == expected


def test_views_that_multiply(client):
    client.sql("CREATE VIEW v0 AS SELECT 1")
    for at in range(9):
        client.sql(f"CREATE VIEW v{at + 1} AS SELECT * FROM v{at} UNION ALL SELECT * FROM v{at}")
    assert client.sql("SELECT COUNT(*) FROM v9") == [(512,)]
    assert client.failure("SELECT * FROM v9 UNION ALL SELECT * FROM v9")[0] == 1473


@pytest.mark.parametrize(
    "call", ["REPEAT('x', 1e10)", "SPACE(1e10)", "LPAD('', 1e10, 'x')", "CAST(1 AS BINARY(4000000000))"]
)
def test_a_giant_value_is_null(client, call):
    assert client.sql(f"SELECT {call}") == [(None,)]
    assert client.sql("SHOW WARNINGS")[0][1] == 1301


def test_a_pattern_that_would_backtrack(client):
    assert client.sql("SELECT REPEAT('a', 100000) LIKE CONCAT(REPEAT('%a_', 1000), 'b')") == [(0,)]


def test_escaped_quotes_in_a_comment_are_scanned_once(client):
    assert client.sql("SELECT 1 /* " + "\\'" * 500_000 + " */") == [(1,)]


def test_no_file_is_read(client):
    assert client.sql("SELECT LOAD_FILE(%s)", [__file__]) == [(None,)]


def test_a_packet_that_is_too_large(capped, other):
    with contextlib.closing(Raw(capped).login()) as sender:
        for sequence in range(4):
            sender.send(b"\3" * FULL, sequence)
        sender.socket.sendall(packet(bytes(100), 4))
        assert sender.last_words() == 1153


def test_a_large_packet_before_login(capped, other):
    with contextlib.closing(Raw(capped)) as sender:
        sender.send(bytes(200_000), 1)
        assert sender.last_words() == 1153


def test_too_many_connections(capped, other):
    other.sql("SET GLOBAL max_connections = 1")
    with contextlib.ExitStack() as opened:
        codes = [code(opened.enter_context(contextlib.closing(Raw(capped))).greeting) for _ in range(3)]
    other.sql("SET GLOBAL max_connections = DEFAULT")
    assert codes[-1] == 1040


def test_a_result_that_nobody_reads_is_not_encoded_ahead(capped, other):
    with contextlib.closing(Raw(capped).login()) as idler:
        assert idler.ask(query("SELECT big.t FROM big, n WHERE i < 450")) == b"\1"  # 900 MB.
        assert other.sql("SELECT 1") == [(1,)]
        other.sql(f"KILL {idler.id}")


def test_prepared_statements(client, other):
    other.sql("SET GLOBAL max_prepared_stmt_count = 1")
    client.sql("PREPARE a FROM 'SELECT 1'")
    assert other.failure("PREPARE b FROM 'SELECT 1'")[0] == 1461


def test_cascade_depth(client):
    client.sql(
        "CREATE TABLE tree (id INT PRIMARY KEY, up INT, FOREIGN KEY (up) REFERENCES tree (id) ON DELETE CASCADE)"
    )
    client.sql("INSERT INTO tree VALUES (0, NULL), " + ", ".join(f"({at + 1}, {at})" for at in range(20)))
    assert client.failure("DELETE FROM tree WHERE id = 0")[0] == 3008
    assert client.sql("SELECT COUNT(*) FROM tree") == [(21,)]


def test_what_orms_send(client):
    assert client.sql(f"SELECT COUNT(*) FROM n WHERE i IN {tuple(range(500, 50_500))}") == [(500,)]
    assert client.sql("SELECT COUNT(*) FROM n WHERE " + " OR ".join(f"i = {2 * i}" for i in range(2000))) == [(500,)]
    client.sql("CREATE TABLE bulk (id SERIAL, flag BOOL, made DATETIME, data BLOB)")
    client.sql("INSERT INTO bulk VALUES " + ",".join([f"(DEFAULT, TRUE, NOW(), _binary '{'x' * 10_000}')"] * 3000))
    assert client.sql("SELECT SUM(LENGTH(data)) FROM bulk") == [(30_000_000,)]


def test_the_deepest_statements_fit_the_stack_of_an_embedded_server(sql, error_code):
    assert sql("SELECT 0" + " + 1" * 2900) == [(2900,)]
    assert sql(nested("SELECT ({})", 63, "SELECT 1")) == [(1,)]
    assert sql("SELECT 1" + " UNION ALL SELECT 2 UNION SELECT 3 EXCEPT SELECT 1" * 400) == [(2,), (3,)]
    merged = nested("SELECT i" + " | 1" * 1400 + " AS i FROM ({}) d", 15, "SELECT i FROM (SELECT 1 AS i) d")
    assert error_code(merged) == 1436


def test_updates_and_connections_leave_nothing_behind(sql, connect, server, eventually):
    def live_objects(rounds):
        for _ in range(rounds):
            with connect() as passing:
                for _ in range(10):
                    passing.sql("UPDATE t SET n = n + 1 WHERE id = 1")
        eventually(lambda: server._call(lambda engine: len(engine.clients)) == 1)
        gc.collect()
        return sum(str(type(each).__module__).startswith("nextkey") for each in gc.get_objects())

    sql("CREATE TABLE t (id INT PRIMARY KEY, n INT, KEY (n))")
    sql("INSERT INTO t VALUES (1, 0)")
    before = live_objects(2)
    assert live_objects(50) < before + 25
