"""The path that a statement takes, as EXPLAIN shows it and as its locks do."""

import pytest


@pytest.fixture(autouse=True)
def tables(sql):
    sql(
        "CREATE TABLE t (id INT PRIMARY KEY, u INT, k INT, name VARCHAR(10), UNIQUE KEY u (u), KEY k (k), KEY n (name))"
    )
    sql("INSERT INTO t VALUES (1, 10, 5, 'ann'), (2, 20, 5, 'a_b'), (3, 30, 6, 'bob'), (4, 40, 7, 'cy')")
    sql("CREATE TABLE s (id INT PRIMARY KEY, v INT)")
    sql("INSERT INTO s VALUES (5, 1), (6, 2), (7, 3)")


@pytest.fixture
def locks_of(sql):
    def run(statement):
        sql("BEGIN")
        sql(statement)
        found = sql(
            "SELECT CONCAT_WS(' ', object_name, index_name, lock_mode, lock_data) FROM performance_schema.data_locks "
            "WHERE lock_type = 'RECORD'"
        )
        sql("ROLLBACK")
        return sorted(lock for (lock,) in found)

    return run


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("SELECT * FROM t WHERE id = 2", [("t", "const", "PRIMARY", "4", None)]),
        ("SELECT * FROM t WHERE u = 20 AND k = 5", [("t", "const", "u", "5", "Using where")]),
        ("SELECT * FROM t WHERE k = 5", [("t", "ref", "k", "5", None)]),
        ("SELECT id FROM t WHERE k = 5", [("t", "ref", "k", "5", "Using index")]),
        ("SELECT * FROM t WHERE k > 6", [("t", "range", "k", "5", "Using index condition")]),
        ("SELECT * FROM t WHERE k = 5 AND name = 'cy'", [("t", "ref", "n", "43", "Using where")]),
        ("SELECT * FROM t IGNORE INDEX (k) WHERE k = 5", [("t", "ALL", None, None, "Using where")]),
        ("SELECT * FROM t ORDER BY id DESC", [("t", "index", "PRIMARY", "4", "Backward index scan")]),
        ("SELECT * FROM t ORDER BY k", [("t", "ALL", None, None, "Using filesort")]),
        ("SELECT * FROM t WHERE id = 1 AND id = 2", [(None, None, None, None, "Impossible WHERE")]),
        ("UPDATE t SET k = 1 WHERE id = 2", [("t", "range", "PRIMARY", "4", "Using where")]),
        (
            "SELECT * FROM s JOIN t ON s.id = t.k WHERE t.name = 'cy'",
            [("t", "ref", "n", "43", None), ("s", "eq_ref", "PRIMARY", "4", None)],
        ),
    ],
)
def test_explain(sql, statement, expected):
    assert [(row[2], row[4], row[6], row[7], row[11]) for row in sql(f"EXPLAIN {statement}")] == expected


def test_explain_numbers_the_blocks(sql):
    query = "SELECT (SELECT MAX(v) FROM s) FROM (SELECT DISTINCT k FROM t) d UNION SELECT v FROM s"
    kinds = {row[1] for row in sql(f"EXPLAIN {query}")}
    assert kinds == {"PRIMARY", "DERIVED", "SUBQUERY", "UNION"}


def test_explain_changes_and_locks_nothing(sql, locks_of):
    assert locks_of("EXPLAIN DELETE FROM t WHERE id IN (SELECT v FROM s)") == []
    assert sql("SELECT COUNT(*) FROM t") == [(4,)]


def test_a_subquery_finds_the_rows_to_write(locks_of):
    assert locks_of("DELETE FROM t WHERE id IN (SELECT v FROM s WHERE id = 6)") == [
        "s PRIMARY S,REC_NOT_GAP 6",
        "t PRIMARY X,REC_NOT_GAP 2",
    ]


def test_a_row_that_is_found_first_is_looked_up_in_the_subquery(locks_of):
    assert locks_of("UPDATE t SET name = 'x' WHERE id = 3 AND k IN (SELECT id FROM s)") == [
        "s PRIMARY S,REC_NOT_GAP 6",
        "t PRIMARY X,REC_NOT_GAP 3",
    ]


def test_a_view_locks_as_its_table_does(sql, locks_of):
    sql("CREATE VIEW v AS SELECT id AS code, name FROM t WHERE k > 0")
    assert locks_of("SELECT * FROM v WHERE code = 2 FOR UPDATE") == ["t PRIMARY X,REC_NOT_GAP 2"]


def test_like_with_an_escape_scans_a_range(locks_of):
    assert locks_of("SELECT id FROM t WHERE name LIKE 'a/_%' ESCAPE '/' FOR SHARE") == [
        "t n S 'a_b', 2",
        "t n S 'ann', 1",
    ]


def test_an_index_that_matches_most_rows_gives_way_to_a_full_scan(sql, locks_of):
    sql("INSERT INTO t (id, k) VALUES " + ",".join(f"({id}, 9)" for id in range(10, 40)))
    assert "t PRIMARY X 1" in locks_of("UPDATE t SET name = 'x' WHERE k > 8")
    assert "t PRIMARY X 1" not in locks_of("UPDATE t FORCE INDEX (k) SET name = 'x' WHERE k > 8")


def test_purge_can_be_held_back(sql, locks_of):
    sql("SET GLOBAL nextkey_purge = OFF")
    sql("DELETE FROM s WHERE id = 6")
    assert locks_of("SELECT * FROM s WHERE id = 6 FOR UPDATE") == ["s PRIMARY X,REC_NOT_GAP 6"]
    sql("SET GLOBAL nextkey_purge = ON")
    assert locks_of("SELECT * FROM s WHERE id = 6 FOR UPDATE") == ["s PRIMARY X,GAP 7"]
