"""The command phase: replies, metadata, character sets and the commands other than queries."""

import socket
import struct

import pymysql
import pytest
from pymysql.constants import CLIENT, COMMAND, FIELD_TYPE, FLAG, SERVER_STATUS
from raw import FULL, code, packet, query, status

PING = bytes([COMMAND.COM_PING])
IN_TRANSACTION, AUTOCOMMIT = SERVER_STATUS.SERVER_STATUS_IN_TRANS, SERVER_STATUS.SERVER_STATUS_AUTOCOMMIT


@pytest.fixture
def table(sql):
    sql("CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, v INT)")
    sql("INSERT INTO t (v) VALUES (1), (2)")


def test_the_greeting_has_the_version_and_the_connection_id(db):
    assert db.sql("SELECT VERSION(), CONNECTION_ID()") == [(db.get_server_info(), db.thread_id())]
    assert db.get_server_info() == "8.0.45-nextkey"


@pytest.mark.parametrize(("flag", "affected"), [(0, 1), (CLIENT.FOUND_ROWS, 2)])
def test_an_update_counts_rows_as_the_client_asked(connect, table, flag, affected):
    db = connect(client_flag=flag)
    assert db.query("UPDATE t SET v = 2") == affected
    assert db._result.message == b"(Rows matched: 2  Changed: 1  Warnings: 0"  # The first byte is its length.


def test_insert_id_and_warning_count(db, table):
    db.query("INSERT IGNORE INTO t VALUES (1, 1), (NULL, 3)")
    assert (db.insert_id(), db._result.warning_count) == (3, 1)
    db.query("SELECT 1 / 0, 2 / 0")
    assert db._result.warning_count == 2


def test_status_flags_follow_the_session(db, table):
    for statement, flags in [
        ("BEGIN", AUTOCOMMIT | IN_TRANSACTION),
        ("START TRANSACTION READ ONLY", AUTOCOMMIT | IN_TRANSACTION | 0x2000),
        ("COMMIT", AUTOCOMMIT),
        ("SET autocommit = 0", 0),
        ("DELETE FROM t", IN_TRANSACTION),
    ]:
        db.query(statement)
        assert db.server_status == flags, statement


def test_a_driver_learns_to_quote_without_backslashes(sql):
    sql("SET sql_mode = 'NO_BACKSLASH_ESCAPES'")
    assert sql("SELECT %s", ["a\\'b"]) == [("a\\'b",)]


def test_an_error_has_its_sqlstate(raw, table):
    answer = raw().login().ask(query("INSERT INTO t VALUES (1, 1)"))
    assert answer == b"\xff\x26\x04#23000Duplicate entry '1' for key 't.PRIMARY'"


@pytest.mark.parametrize(
    ("definition", "type", "length", "decimals", "collation", "flags"),
    [
        ("INT", FIELD_TYPE.LONG, 11, 0, 63, 0),
        ("BOOLEAN", FIELD_TYPE.TINY, 1, 0, 63, 0),
        ("BIGINT UNSIGNED", FIELD_TYPE.LONGLONG, 20, 0, 63, FLAG.UNSIGNED),
        ("SMALLINT(3) ZEROFILL", FIELD_TYPE.SHORT, 3, 0, 63, FLAG.UNSIGNED | FLAG.ZEROFILL),
        ("DECIMAL(6, 2)", FIELD_TYPE.NEWDECIMAL, 8, 2, 63, 0),
        ("DOUBLE", FIELD_TYPE.DOUBLE, 22, 31, 63, 0),
        ("VARCHAR(10)", FIELD_TYPE.VAR_STRING, 40, 0, 255, 0),
        ("CHAR(2) CHARSET latin1", FIELD_TYPE.STRING, 8, 0, 255, 0),
        ("VARBINARY(10)", FIELD_TYPE.VAR_STRING, 10, 0, 63, FLAG.BINARY),
        ("TEXT", FIELD_TYPE.BLOB, 262140, 0, 255, FLAG.BLOB),
        ("LONGBLOB", FIELD_TYPE.BLOB, 2**32 - 1, 0, 63, FLAG.BLOB | FLAG.BINARY),
        ("ENUM('a', 'bcd')", FIELD_TYPE.STRING, 12, 0, 255, FLAG.ENUM),
        ("BIT(5)", FIELD_TYPE.BIT, 5, 0, 63, FLAG.UNSIGNED),
        ("DATETIME(3)", FIELD_TYPE.DATETIME, 23, 3, 63, FLAG.BINARY),
        ("JSON", FIELD_TYPE.JSON, 2**32 - 1, 0, 63, FLAG.BLOB | FLAG.BINARY),
    ],
)
def test_a_column_is_described_by_its_type(db, definition, type, length, decimals, collation, flags):
    db.query(f"CREATE TABLE t (c {definition})")
    db.query("SELECT c FROM t")
    (field,) = db._result.fields
    described = (field.type_code, field.length, field.scale, field.charsetnr, field.flags)
    assert described == (type, length, decimals, collation, flags)


def test_a_column_says_where_it_comes_from(db, table):
    db.query("SELECT id AS number, v + 1 FROM t AS alias")
    names = [(f.db, f.table_name, f.org_table, f.name, f.org_name) for f in db._result.fields]
    assert names == [(b"test", "alias", "t", "number", "id"), (b"", "", "", "v + 1", "")]
    key = FLAG.NOT_NULL | FLAG.PRI_KEY | FLAG.AUTO_INCREMENT
    assert db._result.fields[0].flags & key == key


def test_several_statements_give_a_result_each_until_one_fails(connect, table):
    cursor = connect(client_flag=CLIENT.MULTI_STATEMENTS).cursor()
    cursor.execute("SELECT ';'; DELETE FROM t WHERE id = 1; SELECT 2; SELECT nothing; DELETE FROM t")
    assert cursor.fetchall() == ((";",),)
    assert cursor.nextset() and cursor.rowcount == 1
    assert cursor.nextset() and cursor.fetchall() == ((2,),)
    with pytest.raises(pymysql.OperationalError, match="1054"):
        cursor.nextset()
    assert cursor.execute("SELECT * FROM t;") == 1
    assert not cursor.nextset()


def test_several_statements_must_be_asked_for(raw):
    client = raw().login()
    assert code(client.ask(query("DO 1; DO 2"))) == 1064
    client.ask(struct.pack("<BH", COMMAND.COM_SET_OPTION, 0))
    assert status(client.ask(query("DO 1; DO 2"))) & SERVER_STATUS.SERVER_MORE_RESULTS_EXISTS
    assert status(client.read()) == AUTOCOMMIT


def test_newer_clients_get_no_eof_packets(raw):
    client = raw().login(flags=CLIENT.DEPRECATE_EOF)
    assert client.ask(query("SELECT 7")) == b"\1"
    (_, row), ending = client.until_eof()
    assert (row, ending) == (b"\x017", b"\xfe\0\0\2\0\0\0")


def test_a_latin1_client_shares_text_with_a_utf8_one(connect, sql):
    sql("CREATE TABLE t (name VARCHAR(9), data BLOB)")
    latin1 = connect(charset="latin1")
    latin1.query(b"INSERT INTO t VALUES ('\x80\xe9', _binary'\x80\xe9')")
    sql("INSERT INTO t VALUES ('я', NULL)")
    assert sql("SELECT * FROM t") == [("€é", b"\x80\xe9"), ("я", None)]
    assert latin1.sql("SELECT name AS é FROM t") == [("€é",), ("?",)]


def test_the_handshake_sets_the_collation(raw):
    client = raw().login(collation=46)
    client.ask(query("SELECT @@collation_connection"))
    assert client.rows() == [b"\x0butf8mb4_bin"]


@pytest.mark.parametrize("setting", ["character_set_results = NULL", "NAMES binary"])
def test_results_may_stay_in_their_own_character_set(raw, sql, setting):
    sql("CREATE TABLE t (a CHAR(1) CHARSET latin1, b CHAR(1))")
    sql("INSERT INTO t VALUES ('é', 'é')")
    client = raw().login()
    client.ask(query(f"SET {setting}"))
    client.ask(query("SELECT * FROM t"))
    assert client.rows() == [b"\x01\xe9\x02\xc3\xa9"]


def test_raw_bytes_between_quotes_reach_a_blob(db):
    db.query("CREATE TABLE t (data BLOB)")
    db.query(b"INSERT INTO t VALUES ('\xff\xc3'), (_binary'\xed\xa0\x80')")
    assert db.sql("SELECT * FROM t") == [(b"\xff\xc3",), (b"\xed\xa0\x80",)]


@pytest.mark.parametrize("size", [250, 251, FULL - 4, FULL + 10])
def test_a_row_of_any_size_arrives_whole(sql, size):
    assert sql("SELECT REPEAT('x', %s)", [size]) == [("x" * size,)]


@pytest.mark.parametrize("size", [FULL, FULL + 10])
def test_a_query_of_several_packets_arrives_whole(sql, size):
    length = size - len("\3SELECT LENGTH('') AS n")
    assert sql(f"SELECT LENGTH('{'x' * length}') AS n") == [(length,)]


@pytest.mark.parametrize("count", [0, 255, 256, 257, 512, 700])
def test_any_number_of_rows_arrives(sql, count):
    numbers = "WITH RECURSIVE r (n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM r WHERE n < 800)"
    assert sql(f"{numbers} SELECT n, NULL FROM r LIMIT {count}") == [(n, None) for n in range(count)]


def test_a_command_may_come_a_byte_at_a_time(raw, db):
    client = raw().login()
    for byte in packet(query("SELECT 7")):
        client.socket.sendall(bytes([byte]))
        db.ping(reconnect=False)
    assert (client.read(), client.rows()) == (b"\1", [b"\x017"])


def test_commands_queue_behind_one_that_waits(raw, db, table, server, eventually):
    db.begin()
    db.query("DELETE FROM t")
    client = raw().login()
    client.socket.sendall(packet(query("UPDATE t SET v = 5")) + packet(PING) * 300 + packet(query("SELECT v FROM t")))
    eventually(server._waiting)
    db.rollback()
    assert [client.read()[:2] for _ in range(301)] == [b"\0\2"] + [b"\0\0"] * 300
    assert (client.read(), client.rows()) == (b"\1", [b"\x015"] * 2)


def test_reset_connection_rolls_back_and_forgets(db, table):
    for statement in ("SET @a = 1, sql_mode = ''", "CREATE TEMPORARY TABLE mine (a INT)", "BEGIN", "DELETE FROM t"):
        db.query(statement)
    db._execute_command(0x1F, "")
    db._read_ok_packet()
    assert db.sql("SELECT COUNT(*), @a, @@sql_mode = @@global.sql_mode, DATABASE() FROM t") == [(2, None, 1, "test")]
    assert db.failure("SELECT * FROM mine")[0] == 1146


def test_select_db(db):
    db.select_db("information_schema")
    assert db.sql("SELECT DATABASE()") == [("information_schema",)]
    with pytest.raises(pymysql.OperationalError, match="Unknown database 'nowhere'"):
        db.select_db("nowhere")


@pytest.mark.parametrize(("pattern", "count"), [(b"", 2), (b"I%", 1)])
def test_field_list_gives_a_packet_for_each_column(raw, table, pattern, count):
    client = raw().login()
    client.send(bytes([COMMAND.COM_FIELD_LIST]) + b"t\0" + pattern)
    fields, _ = client.until_eof()
    assert len(fields) == count
    assert fields[0].startswith(b"\3def\4test\1t\1t\2id\2id")


def test_an_unknown_command_is_refused_and_the_connection_goes_on(raw):
    client = raw().login()
    assert code(client.ask(b"\x7f")) == 1047
    assert code(client.ask(query(""))) == 1065
    assert client.ask(PING)[0] == 0


@pytest.mark.parametrize(
    ("data", "error"),
    [
        (packet(b""), 1835),
        (packet(PING, 5), 1156),
        *((packet(bytes([command, 1])), 1835) for command in (0x04, 0x0C, 0x11, 0x17, 0x18, 0x19, 0x1A, 0x1B, 0x1C)),
    ],
)
def test_a_malformed_packet_ends_only_its_own_connection(raw, sql, table, data, error):
    client = raw().login()
    client.ask(query("BEGIN"))
    client.ask(query("DELETE FROM t"))
    client.socket.sendall(data)
    assert client.last_words() == error
    assert sql("SELECT v FROM t FOR UPDATE NOWAIT") == [(1,), (2,)]


def test_a_bug_is_logged_and_disturbs_no_one(db, monkeypatch, caplog):
    monkeypatch.setattr("nextkey.protocol.replies.Layout.__init__", lambda *arguments: 1 / 0)
    assert db.failure("SELECT 'bug' AS never_seen_before")[0] == 1105
    assert "ZeroDivisionError" in caplog.text
    monkeypatch.undo()
    assert db.sql("SELECT 1") == [(1,)]


def test_an_idle_client_that_vanishes_is_rolled_back(connect, db, table, blocked):
    db.begin()
    db.query("DELETE FROM t")
    read = blocked(connect(), "SELECT v FROM t FOR UPDATE")
    db._force_close()
    assert read.result() == [(1,), (2,)]


def test_process_kill_closes_the_connection(raw, db):
    victim = raw().login()
    assert raw().login().ask(struct.pack("<BI", COMMAND.COM_PROCESS_KILL, victim.id))[0] == 0
    assert victim.read() is None


def test_commands_sent_before_a_half_close_are_answered(raw):
    client = raw().login()
    client.socket.sendall(packet(PING) * 50)
    client.socket.shutdown(socket.SHUT_WR)
    assert [payload[0] for payload in iter(client.read, None)] == [0] * 50


def test_a_column_named_by_raw_bytes_has_a_readable_name(db):
    with db.cursor() as cursor:
        cursor.execute(b"SELECT _binary'a\xff'")
        assert (cursor.description[0][0], cursor.fetchall()) == ("a?", ((b"a\xff",),))
