"""Statements that share a shape share a plan, yet each gets its own answer."""

from decimal import Decimal

import pytest


@pytest.fixture(autouse=True)
def table(sql):
    sql("CREATE TABLE t (a INT PRIMARY KEY, b INT, `c 1` VARCHAR(9), `c 2` VARCHAR(9))")
    sql("INSERT INTO t VALUES (1, 20, 'x', 'p'), (2, 10, 'y', 'q')")


@pytest.mark.parametrize(
    ("shape", "answers"),
    [
        ("SELECT a, b FROM t ORDER BY {} LIMIT 1", {"1": (1, 20), "2": (2, 10)}),
        ("SELECT `c {}` FROM t WHERE a = 1", {"1": ("x",), "2": ("p",)}),
        ("SELECT ROUND(1.255, {}) AS n", {"1": (Decimal("1.3"),), "2": (Decimal("1.26"),)}),
        ("SELECT CAST('abc' AS CHAR({})) AS n", {"1": ("a",), "2": ("ab",)}),
        ("SELECT /* it's */ {} AS n /* it's */", {"1": (1,), "2": (2,)}),
        ('SELECT "{}" AS n', {"1": ("1",), "2": ("2",)}),
        ("SELECT 'a' '{}' AS n", {"b": ("ab",), "c": ("ac",)}),
        ("SELECT x'{}' AS n", {"41": (b"A",), "42": (b"B",)}),
        ("SELECT {} AS n", {"1.5": (Decimal("1.5"),), "1.25": (Decimal("1.25"),), "1e2": (100.0,), "'a''b'": ("a'b",)}),
        ("SELECT {} + 0 AS n", {"7": (7,), "18446744073709551615": (2**64 - 1,)}),
        ("SELECT /*!{} 1 + */ 1 AS n", {"50000": (2,), "99999": (1,)}),
    ],
)
def test_literals_that_are_part_of_the_shape(sql, shape, answers):
    for literal, answer in [*answers.items()] * 2:
        assert repr(sql(shape.format(literal))) == repr([answer])


def test_a_column_is_named_by_its_own_literal(db):
    with db.cursor() as cursor:
        for text in ("1 + 1", "1 + 2", "01 + 2"):
            cursor.execute(f"SELECT {text}")
            assert cursor.description[0][0] == text


def test_a_plan_does_not_outlive_its_table(sql):
    assert sql("SELECT * FROM t WHERE a = 1") == [(1, 20, "x", "p")]
    sql("ALTER TABLE t DROP b")
    assert sql("SELECT * FROM t WHERE a = 2") == [(2, "y", "q")]


def test_a_temporary_table_hides_the_shared_plan_from_its_owner_alone(sql, connect):
    query = "SELECT b FROM t WHERE a = 1"
    assert sql(query) == [(20,)]
    sql("CREATE TEMPORARY TABLE t (a INT, b INT)")
    assert (sql(query), connect().sql(query)) == ([], [(20,)])


def test_a_plan_is_bound_again_after_waiting_for_a_migration(sql, connect, blocked):
    reader, migrator = connect(), connect()
    reader.sql("SELECT * FROM t WHERE a = 1")
    sql("BEGIN")
    sql("SELECT 1 FROM t")
    blocked(migrator, "ALTER TABLE t DROP `c 1`, DROP `c 2`")
    rows = blocked(reader, "SELECT * FROM t WHERE a = 2")
    sql("COMMIT")
    assert rows.result() == [(2, 10)]


def test_rows_that_bypass_the_parser_mean_the_same(sql, error_code):
    sql(r"INSERT INTO t VALUES (3,-1,'),(','it''s'), ( 4 , NULL , 'a\nb' , 1.50 )")
    assert sql("SELECT * FROM t WHERE a > 2") == [(3, -1, "),(", "it's"), (4, None, "a\nb", "1.50")]
    assert error_code("INSERT INTO t VALUES (5, 1, 'a', 'b'), (6, 1, 'a')") == 1136
    assert error_code("INSERT INTO t VALUES (5, 1, 'a', 'b'),") == 1064
    assert error_code("INSERT INTO t VALUES (5, 1, 'a', 'b') (6, 1, 'a', 'b')") == 1064
