"""Values that bypass the parser, or are lifted out of the text, mean what they mean when parsed."""

import pymysql
import pytest
from examples import as_sent
from mutations import COLUMNS, EVERY_TYPE

LITERALS = [
    *("DEFAULT", "default", "TRUE", "false", "Null", "NOW()", "now(3)", "CURRENT_TIMESTAMP", "CURDATE()"),
    *("0x41", "0x141", "0b101", "b''", "B'1000001'", "X'3132'", "_binary X'3132'", "_binary 0x31", "_BINARY'1'"),
    *(r"_binary 'a\0''é'", "_binary '2024-01-31'", "1E2", "-1e-100", "9223372036854775807", "9223372036854775808"),
    *("-9223372036854775808", "-9223372036854775809", "18446744073709551615", "18446744073709551616"),
]


def outcome(connection, statement):
    try:
        return connection.sql(statement), connection.sql("SHOW WARNINGS")
    except pymysql.MySQLError as error:
        return error.args


@pytest.mark.parametrize("literal", LITERALS)
def test_a_bulk_value_is_stored_as_a_parsed_one(db, literal):
    as_sent(db).sql(EVERY_TYPE[0])
    db.sql("SET timestamp = 1700000000.123456")
    found = []
    for bypass_breaker in ("", "/**/"):
        values = ", ".join([literal] * len(COLUMNS[:-1]))
        lax = outcome(db, f"INSERT IGNORE {bypass_breaker} INTO every VALUES (1, {values}, NULL), (2, {values}, NULL)")
        strict = outcome(db, f"INSERT {bypass_breaker} INTO every (id, {COLUMNS[-1]}) VALUES (3, {literal})")
        found.append((lax, strict, db.sql("SELECT * FROM every")))
        db.sql("DELETE FROM every")
    assert found[0] == found[1]
    assert len(found[0][2]) >= 2


def test_default_in_some_rows_and_for_generated_columns(sql, error_code):
    sql("CREATE TABLE t (id SERIAL, a INT NOT NULL, b INT DEFAULT (a + 1), c INT DEFAULT 7, g INT AS (a * 2))")
    sql("INSERT INTO t VALUES (DEFAULT, 1, DEFAULT, 0, DEFAULT), (9, 2, 0, DEFAULT, DEFAULT)")
    assert sql("SELECT * FROM t") == [(1, 1, 2, 0, 2), (9, 2, 0, 7, 4)]
    assert error_code("INSERT INTO t VALUES (DEFAULT, 1, DEFAULT, 0, DEFAULT), (10, 2, 0, DEFAULT, 4)") == 3105
    assert error_code("INSERT INTO t (a) VALUES (1), (DEFAULT)") == 1364
    assert error_code("INSERT INTO t (a) VALUES (1, NOW())") == 1136


def test_each_bulk_row_gets_its_own_uuid(sql):
    sql("CREATE TABLE t (id CHAR(36))")
    sql("INSERT INTO t VALUES (UUID()), (UUID())")
    assert sql("SELECT COUNT(DISTINCT id) FROM t") == [(2,)]


@pytest.mark.parametrize("form", ["x'{}'", "0x{}", "_binary X'{}'", "_binary 0x{}"])
def test_binary_keys_share_a_plan(sql, server, form):
    sql("CREATE TABLE t (id BINARY(2) PRIMARY KEY, n INT)")
    sql("INSERT INTO t VALUES (x'0001', 1), (x'ff27', 2)")
    answers = [sql(f"SELECT n FROM t WHERE id = {form.format(key)}") for key in ("0001", "ff27", "0000")]
    assert answers == [[(1,)], [(2,)], []]
    assert server._call(lambda engine: len(engine.shapes._planned)) == 2  # With the INSERT's.


def test_lifted_bytes_keep_their_meaning(db):
    assert db.sql("SELECT x'31' + 0 AS a, _binary x'31' + 0 AS b, _binary '1' '2' AS c") == [(49, 1, b"12")]
    assert db.sql("SELECT 'ax', '0x41' AS a, 1 AS `0x41` /* x'41' */") == [("ax", "0x41", 1)]
    assert db.failure("SELECT x'4' AS a")[0] == 1064
    with db.cursor() as cursor:
        for name in ("x'41'", "X'41'", "0x41"):
            cursor.execute(f"SELECT {name}")
            assert cursor.description[0][0] == name


def test_escapes_are_read_from_the_left(sql):
    assert sql(r"SELECT '\\n\\\n\'''\%\\%\q\Z\0' AS a") == [("\\n\\\n''\\%\\%q\x1a\0",)]


def test_a_list_of_mixed_literals(sql):
    sql("CREATE TABLE t (a INT PRIMARY KEY)")
    sql("INSERT INTO t VALUES (1), (2), (3), (4), (65)")
    assert sql("SELECT a FROM t WHERE a IN (1, '2', 3.0, 4.5, 0x41, 7)") == [(1,), (2,), (3,), (65,)]
    assert sql("SELECT a FROM t WHERE a NOT IN (1, 1 + 1, '3', 4, -1)") == [(65,)]
