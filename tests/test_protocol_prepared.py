"""Prepared statements on the wire: typed parameters, binary rows, long data and cursors."""

import struct

import pytest
from pymysql.constants import COMMAND
from pymysql.constants import FIELD_TYPE as T
from raw import code, query, status

CURSOR_EXISTS, LAST_ROW_SENT = 0x40, 0x80
UNSIGNED = 0x8000


def sized(data):
    return bytes([len(data)]) + data


def arguments(*typed):
    """Pairs of a type and its bytes, or None for NULL."""
    nulls = sum(1 << index for index, (_, data) in enumerate(typed) if data is None)
    types = b"".join(struct.pack("<H", type) for type, _ in typed)
    return nulls.to_bytes((len(typed) + 7) // 8, "little") + b"\1" + types + b"".join(d or b"" for _, d in typed)


def command(name, id, rest=b""):
    return struct.pack("<BI", getattr(COMMAND, f"COM_STMT_{name}"), id) + rest


@pytest.fixture
def client(raw):
    return raw().login()


@pytest.mark.parametrize(
    ("column", "type", "data", "text"),
    [
        ("TINYINT", T.TINY, b"\xfb", "-5"),
        ("TINYINT UNSIGNED", T.TINY | UNSIGNED, b"\xfb", "251"),
        ("SMALLINT", T.SHORT, b"\xff\xff", "-1"),
        ("YEAR", T.SHORT, struct.pack("<h", 2024), "2024"),
        ("MEDIUMINT", T.LONG, struct.pack("<i", -70000), "-70000"),
        ("BIGINT UNSIGNED", T.LONGLONG | UNSIGNED, b"\xff" * 8, "18446744073709551615"),
        ("FLOAT", T.FLOAT, struct.pack("<f", 1.5), "1.5"),
        ("DOUBLE", T.DOUBLE, struct.pack("<d", 0.1), "0.1"),
        ("DECIMAL(30, 2)", T.NEWDECIMAL, sized(b"-12345678901234567890.10"), "-12345678901234567890.10"),
        ("VARCHAR(20)", T.VAR_STRING, sized(b"O'Brien C:\\new ?"), "O'Brien C:\\new ?"),
        ("BLOB", T.BLOB, sized(b"\0'"), "\0'"),
        ("JSON", T.JSON, sized(b'{"a": [1]}'), '{"a": [1]}'),
        ("DATE", T.DATE, sized(struct.pack("<HBB", 2024, 2, 29)), "2024-02-29"),
        ("DATETIME", T.DATETIME, sized(struct.pack("<HBB", 2024, 2, 29)), "2024-02-29 00:00:00"),
        ("TIMESTAMP", T.TIMESTAMP, sized(struct.pack("<H5B", 2024, 1, 2, 3, 4, 5)), "2024-01-02 03:04:05"),
        ("DATETIME(6)", T.DATETIME, sized(struct.pack("<H5BI", 2024, 1, 2, 0, 0, 0, 7)), "2024-01-02 00:00:00.000007"),
        ("TIME", T.TIME, sized(b""), "00:00:00"),
        ("TIME", T.TIME, sized(struct.pack("<BI3B", 1, 0, 0, 0, 1)), "-00:00:01"),
        ("TIME(1)", T.TIME, sized(struct.pack("<BI3BI", 0, 1, 1, 2, 3, 500000)), "25:02:03.5"),
    ],
)
def test_a_value_comes_back_as_it_was_sent(client, sql, column, type, data, text):
    sql(f"CREATE TABLE t (c {column})")
    assert code(client.execute(client.prepare("INSERT INTO t VALUES (?)"), arguments((type, data)))) is None
    assert sql("SELECT CAST(c AS CHAR) FROM t") == [(text,)]
    client.execute(client.prepare("SELECT c FROM t"))
    assert client.rows() == [b"\0\0" + data]


def test_nulls_are_bits_in_both_directions(client):
    values = [None if n in (0, 5, 6, 8) else sized(b"%d" % n) for n in range(9)]
    client.execute(client.prepare("SELECT ?" + ", ?" * 8), arguments(*((T.STRING, value) for value in values)))
    assert client.rows() == [b"\0\x84\x05" + b"".join(filter(None, values))]


@pytest.mark.parametrize(("data", "row"), [(None, b"\0\4"), (sized(b""), b"\0\0\0")])
def test_null_is_not_an_empty_string(client, data, row):
    client.execute(client.prepare("SELECT ?"), arguments((T.STRING, data)))
    assert client.rows() == [row]


def test_a_string_that_is_not_text_is_binary(client):
    client.execute(client.prepare("SELECT HEX(?)"), arguments((T.STRING, sized(b"\xff\xc3\xa9"))))
    assert client.rows() == [b"\0\0" + sized(b"FFC3A9")]


def test_types_are_remembered_and_may_change(client):
    id = client.prepare("SELECT /* ? */ CONCAT(?, '?')")
    assert code(client.execute(id, b"\0\0\1")) == 1210
    for sent, text in [
        (arguments((T.TINY, b"\1")), b"1?"),
        (b"\0\0\2", b"2?"),
        (arguments((T.STRING, sized(b"x"))), b"x?"),
    ]:
        client.execute(id, sent)
        assert client.rows() == [b"\0\0" + sized(text)]


@pytest.mark.parametrize(
    ("type", "data", "error"),
    [
        (T.DATE, sized(struct.pack("<HBB", 2023, 2, 29)), 1292),
        (T.DATETIME, sized(struct.pack("<H5B", 2024, 1, 1, 200, 0, 0)), 1292),
        (T.NEWDECIMAL, sized(b"NaN"), 1292),
        (T.DOUBLE, struct.pack("<d", float("inf")), 1367),
        (0x63, b"", 1210),
        (T.LONG, b"\1", 1835),
        (T.STRING, b"\x09abc", 1835),
        (T.DATE, sized(b"\1"), 1835),
    ],
)
def test_a_bad_value_is_refused(client, sql, type, data, error):
    sql("CREATE TABLE t (c DATETIME)")
    assert code(client.execute(client.prepare("INSERT INTO t VALUES (?)"), arguments((type, data)))) == error
    assert sql("SELECT * FROM t") == []


@pytest.mark.parametrize(("sql", "error"), [("SELEC ?", 1064), ("SELECT ? FROM nowhere", 1146)])
def test_prepare_finds_errors(client, sql, error):
    assert code(client.ask(bytes([COMMAND.COM_STMT_PREPARE]) + sql.encode())) == error


def test_long_data_serves_one_execution(client):
    id = client.prepare("SELECT CONCAT(?, ?)")
    for piece in ("é".encode()[:1], "é".encode()[1:]):
        client.send(command("SEND_LONG_DATA", id, b"\0\0" + piece))
    client.execute(id, arguments((T.STRING, b""), (T.STRING, sized(b"!"))))
    assert client.rows() == [b"\0\0" + sized("é!".encode())]
    client.execute(id, b"\0\0" + sized(b"a") + sized(b"b"))
    assert client.rows() == [b"\0\0" + sized(b"ab")]


def test_bad_long_data_gets_no_reply_and_fails_the_execution(client):
    id = client.prepare("DO ?")
    client.send(command("SEND_LONG_DATA", id + 1, b"\0\0x"))
    client.send(command("SEND_LONG_DATA", id, b"\7\0x"))
    assert code(client.execute(id, arguments((T.TINY, b"\1")))) == 1210
    assert code(client.execute(id, arguments((T.TINY, b"\1")))) is None


def test_a_cursor_gives_every_row_in_batches(client, sql):
    sql("CREATE TABLE t (n TINYINT PRIMARY KEY)")
    sql("INSERT INTO t VALUES (0), (1), (2), (3), (4), (5), (6)")
    id = client.prepare("SELECT n FROM t")
    client.execute(id, cursor=True)
    assert status(client.until_eof()[1]) & CURSOR_EXISTS
    fetch = command("FETCH", id, struct.pack("<I", 3))
    for numbers, flag in [([0, 1, 2], CURSOR_EXISTS), ([3, 4, 5], CURSOR_EXISTS), ([6], LAST_ROW_SENT)]:
        client.send(fetch)
        rows, ending = client.until_eof()
        assert ([row[2] for row in rows], status(ending) & (CURSOR_EXISTS | LAST_ROW_SENT)) == (numbers, flag)
    assert code(client.ask(fetch)) == 1421


def test_resetting_a_statement_leaves_the_session_alone(client):
    id = client.prepare("DO 1")
    client.ask(query("BEGIN"))
    assert status(client.ask(command("RESET", id))) & 1


def test_a_statement_ends_when_closed_or_when_the_connection_is_reset(client):
    closed, other = client.prepare("DO 1"), client.prepare("DO 2")
    client.send(command("CLOSE", closed))
    assert (code(client.execute(closed)), code(client.execute(other))) == (1243, None)
    client.ask(b"\x1f")
    assert code(client.execute(other)) == 1243
