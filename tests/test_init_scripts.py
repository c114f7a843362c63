"""Scripts that a server starts with, as people save them."""

import gzip

import pytest
from nextkey.server import Server, StartError

SCRIPT = """-- Who's here; and why?
CREATE TABLE t (name TEXT); # it's "new
/* not ' closed; */ INSERT INTO t VALUES ('é;'), ("a\\";
b");;
-------------
DELIMITER $$
INSERT INTO t VALUES ('$$'); INSERT INTO t /*!40101 VALUES ('--') */$$
delimiter ;
use test
INSERT INTO `t` VALUES (1--1)\\g
INSERT INTO t VALUES ('last') -- the end"""
ROWS = [("é;",), ('a";\nb',), ("$$",), ("--",), ("2",), ("last",)]
TABLE = b"CREATE TABLE t (name TEXT, data BLOB);\n"


@pytest.fixture
def load(tmp_path, connect):
    def load(data, name="a.sql"):
        (tmp_path / name).write_bytes(data)
        with Server(init=tmp_path) as server:
            return connect(server).sql("SELECT * FROM t")

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_any_unicode_and_any_line_ending(load, encoding, newline):
    assert load(SCRIPT.replace("\n", newline).encode(encoding)) == ROWS


def test_a_folder_runs_its_scripts_in_order_of_name(load, tmp_path):
    (tmp_path / "2.SQL").write_text("INSERT INTO t VALUES ('more'); USE mysql")
    (tmp_path / "3.sql").write_text("INSERT INTO t VALUES (DATABASE())")
    (tmp_path / "4.sql").write_text("")
    for ignored in ("README.md", "._1.sql"):
        (tmp_path / ignored).write_text("Not SQL.")
    assert load(gzip.compress(SCRIPT.encode()), "1.sql.gz") == [*ROWS, ("more",), ("test",)]


@pytest.mark.parametrize(("name", "codec", "text"), [("latin1", "cp1252", "é€"), ("cp1251", "cp1251", "яж")])
def test_a_declared_character_set_holds_until_the_next(load, name, codec, text):
    insert = b"INSERT INTO t VALUES ('%b', _binary '\xe9\r');"
    script = f"/*!40101 SET NAMES {name} */;".encode() + insert % text.encode(codec)
    assert load(TABLE + script + b"SET NAMES utf8mb4;" + insert % text.encode()) == [(text, b"\xe9\r")] * 2


def test_a_byte_order_mark_counts_for_more_than_a_declaration(load):
    script = TABLE.decode() + "SET NAMES latin1; INSERT INTO t VALUES ('é', NULL)"
    assert load(script.encode("utf-16")) == [("é", None)]


def test_a_mariadb_dump_begins_with_a_line_for_its_own_client(load):
    start = b"/*M!999999\\- enable the sandbox mode */ \n/*!999999\\- enable the sandbox mode */\n"
    assert load(start + TABLE + b"INSERT INTO t VALUES ('a', '\xff')") == [("a", b"\xff")]


def test_backslashes_follow_the_sql_mode(load):
    assert load(TABLE + b"SET sql_mode = 'NO_BACKSLASH_ESCAPES'; INSERT INTO t VALUES ('\\', ';')") == [("\\", b";")]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"\n-- note\nINSERT INTO u\nVALUES (1);", r"a\.sql:4: ERROR 1146 \(42S02\): Table 'test.u' doesn't exist$"),
        (b"SELECT 1,\n2,\nFROM t;", r"a\.sql:4: ERROR 1064 .* near 'FROM t'$"),
        (b"SELECT\n'open;\n", r"a\.sql:3: this quote is never closed$"),
        (b"/* open;\n", r"a\.sql:2: this comment is never closed$"),
        (b"DELIMITER\n", r"a\.sql:2: DELIMITER must be followed"),
        (b"DELIMITER //\nCREATE PROCEDURE p() BEGIN DO 1; END//", r"a\.sql:3: ERROR 1235"),
        (b"INSERT INTO t (name) VALUES ('caf\xe9');", r"a\.sql:2: ERROR 1366 .* SET NAMES latin1;$"),
        (b"SET sql_mode = '';\nINSERT INTO t (name) VALUES ('caf\xe9');", r"a\.sql:3: ERROR 1366 .* as UTF-8"),
    ],
)
def test_an_error_names_the_file_the_line_and_the_cause(load, data, message):
    with pytest.raises(StartError, match=message):
        load(TABLE + data)


def test_a_file_that_cannot_be_read_stops_the_start(load, tmp_path):
    with pytest.raises(StartError, match=r"a\.sql\.gz: damaged gzip file"):
        load(gzip.compress(TABLE)[:-9], "a.sql.gz")
    with pytest.raises(StartError, match=r"none\.sql: No such file"):
        Server(init=[tmp_path / "none.sql"]).start()
