"""ALTER TABLE. Expected values follow the MySQL 8.0 manual."""

import datetime
from decimal import Decimal

import pytest
from nextkey.server import Server
from test_ddl import elements, shown, warning_codes


@pytest.fixture
def family(sql):
    """A table `t` of two rows, with a parent, a child and one of each kind of dependency."""
    sql("CREATE TABLE p (id INT PRIMARY KEY)")
    sql(
        "CREATE TABLE t (id INT PRIMARY KEY, n INT, s VARCHAR(10), e ENUM('a', 'b'), p_id INT, base INT,"
        " twice INT AS (base * 2), lo INT, hi INT, KEY ix (n), CONSTRAINT ordered CHECK (lo <= hi),"
        " CONSTRAINT up FOREIGN KEY (p_id) REFERENCES p (id))"
    )
    sql("CREATE TABLE c (t_id INT, CONSTRAINT down FOREIGN KEY (t_id) REFERENCES t (id))")
    sql("INSERT INTO t (id, n, s, e, base) VALUES (1, 5, 'x', 'a', 1), (2, NULL, 'X', 'b', 2)")


@pytest.mark.parametrize(
    ("clauses", "code"),
    [
        ("ADD a INT,", 1064),
        ("ADD COLUMN IF NOT EXISTS a INT", 1064),
        ("MODIFY nope INT", 1054),
        ("ADD a INT AFTER nope", 1054),
        ("ADD a INT, MODIFY a BIGINT", 1054),
        ("CHANGE n s INT", 1060),
        ("RENAME INDEX nope TO other", 1176),
        ("RENAME INDEX ix TO up", 1061),
        ("RENAME TO p, ADD a INT", 1050),
        ("ADD PRIMARY KEY (n)", 1068),
        ("ADD UNIQUE (s)", 1062),
        ("MODIFY n INT NOT NULL", 1138),
        ("MODIFY n BIGINT NOT NULL", 1265),
        ("MODIFY s JSON", 3140),
        ("MODIFY n TEXT", 1170),
        ("ADD d DATE NOT NULL", 1292),
        ("ADD CHECK (n > 5)", 3819),
        ("ADD FOREIGN KEY (n) REFERENCES p (id)", 1452),
        ("ADD CONSTRAINT down FOREIGN KEY (lo) REFERENCES p (id), AUTO_INCREMENT = 9", 1826),
        ("DROP base", 3108),
        ("RENAME COLUMN base TO other", 3108),
        ("MODIFY twice INT", 3106),
        ("DROP lo", 3959),
        ("DROP CHECK nope", 3821),
        ("DROP CONSTRAINT nope", 3940),
        ("ALTER CONSTRAINT up NOT ENFORCED", 3941),
        ("DROP id", 1829),
        ("DROP PRIMARY KEY", 1553),
        ("MODIFY id BIGINT", 3780),
        ("MODIFY p_id BIGINT", 3780),
        ("MODIFY id INT AUTO_INCREMENT", 1833),
        ("MODIFY n BIGINT, ALGORITHM=INPLACE", 1846),
        ("MODIFY n BIGINT, LOCK=NONE", 1846),
        ("ADD KEY (s), ALGORITHM=INSTANT", 1845),
        ("ALGORITHM=QUICK", 1800),
        ("ENGINE=MEMORY", 1235),
        ("DROP PARTITION p0", 1235),
    ],
)
def test_a_failure_changes_nothing(family, sql, error_code, clauses, code):
    before = shown(sql), sql("SELECT * FROM t")
    assert error_code(f"ALTER TABLE t {clauses}") == code
    assert (shown(sql), sql("SELECT * FROM t")) == before


@pytest.mark.parametrize(
    ("clauses", "copied"),
    [
        ("ADD a INT FIRST, DROP s", 0),
        ("ADD (a INT, b INT UNIQUE)", 0),
        ("MODIFY s VARCHAR(63)", 0),
        ("MODIFY s VARCHAR(64)", 2),
        ("MODIFY s VARCHAR(9)", 2),
        ("MODIFY s VARCHAR(10) NOT NULL", 0),
        ("MODIFY s VARCHAR(10) COLLATE utf8mb4_bin", 0),
        ("MODIFY n INT(11)", 0),
        ("MODIFY n INT UNSIGNED", 2),
        ("MODIFY e ENUM('a', 'b', 'c')", 0),
        ("MODIFY e ENUM('b', 'a')", 2),
        ("ADD v INT AS (n + 1)", 0),
        ("ADD v INT AS (n + 1) STORED", 2),
        ("ADD CHECK (n > 9) NOT ENFORCED", 0),
        ("ADD FOREIGN KEY (lo) REFERENCES p (id)", 2),
        ("ENGINE=InnoDB", 0),
        ("FORCE, ALGORITHM=COPY", 2),
        ("CONVERT TO CHARACTER SET latin1", 2),
        ("DEFAULT CHARACTER SET latin1", 0),
    ],
)
def test_only_a_copy_counts_rows(family, db, sql, clauses, copied):
    sql(f"ALTER TABLE t {clauses}")
    assert db.affected_rows() == copied
    assert sql("SELECT id, n, e, twice FROM t ORDER BY id") == [(1, 5, "a", 2), (2, None, "b", 4)]


@pytest.mark.parametrize(
    ("old", "value", "new", "expected"),
    [
        ("DECIMAL(4,2)", "2.55", "DECIMAL(4,1)", Decimal("2.6")),
        ("DOUBLE", "1.5", "VARCHAR(9)", "1.5"),
        ("ENUM('x', 'y')", "'y'", "INT", 2),
        ("INT", "2", "ENUM('x', 'y')", "y"),
        ("VARCHAR(9)", "'é'", "BLOB", "é".encode()),
        ("TEXT", """'{"a":1}'""", "JSON", '{"a": 1}'),
        ("VARCHAR(20)", "'2024-02-03'", "DATE", datetime.date(2024, 2, 3)),
        ("TIMESTAMP", "'2024-02-03 04:05:06'", "DATETIME", datetime.datetime(2024, 2, 3, 4, 5, 6)),
        ("DATETIME", "'2024-02-03 04:05:06'", "TIMESTAMP", datetime.datetime(2024, 2, 3, 4, 5, 6)),
    ],
)
def test_values_are_converted(sql, old, value, new, expected):
    sql("SET time_zone = '+05:00'")
    sql(f"CREATE TABLE t (a {old})")
    sql(f"INSERT INTO t VALUES ({value})")
    sql(f"ALTER TABLE t MODIFY a {new}")
    assert sql("SELECT a FROM t") == [(expected,)]


def test_a_lax_mode_adjusts_values_and_warns(sql):
    sql("CREATE TABLE t (n INT, s VARCHAR(5))")
    sql("INSERT INTO t VALUES (NULL, 'abcde')")
    sql("SET sql_mode = ''")
    sql("ALTER TABLE t MODIFY n INT NOT NULL, MODIFY s VARCHAR(2)")
    assert warning_codes(sql) == [1265, 1265]
    assert sql("SELECT * FROM t") == [(0, "ab")]


def test_old_rows_get_values_for_new_columns(sql):
    sql("CREATE TABLE t SELECT 3 AS id")
    sql(
        "ALTER TABLE t ADD n INT NOT NULL, ADD s TEXT NOT NULL, ADD e ENUM('x', 'y') NOT NULL, ADD j JSON NOT NULL,"
        " ADD d INT DEFAULT (id + 1), ADD z INT"
    )
    assert sql("SELECT * FROM t") == [(3, 0, "", "x", "null", 4, None)]


def test_columns_and_indexes_can_swap_names(sql):
    sql("CREATE TABLE t (a INT, b CHAR(1), KEY a (a), KEY b (b))")
    sql("INSERT INTO t VALUES (1, 'x')")
    sql("ALTER TABLE t RENAME COLUMN a TO b, CHANGE b a CHAR(1), RENAME INDEX a TO b, RENAME KEY b TO a")
    assert elements(sql)[2:] == ["KEY `b` (`b`)", "KEY `a` (`a`)"]
    assert sql("SELECT a FROM t FORCE INDEX (b) WHERE b = 1") == [("x",)]


def test_an_indexed_enum_takes_new_members(sql):
    sql("CREATE TABLE t (e ENUM('b') PRIMARY KEY)")
    sql("ALTER TABLE t MODIFY e ENUM('b', 'a')")
    sql("INSERT INTO t VALUES ('a'), ('b')")
    assert sql("SELECT e FROM t WHERE e = 'a'") == [("a",)]


def test_a_check_goes_with_its_only_column(sql):
    sql("CREATE TABLE t (a INT CHECK (a > 0), b INT CHECK (b > 0))")
    sql("ALTER TABLE t DROP a, ADD CHECK (b < 9), ALTER CHECK t_chk_2 NOT ENFORCED")
    assert elements(sql)[1:] == [
        "CONSTRAINT `t_chk_2` CHECK ((`b` > 0)) /*!80016 NOT ENFORCED */",
        "CONSTRAINT `t_chk_3` CHECK ((`b` < 9))",
    ]


def test_the_index_of_a_foreign_key_gives_way_to_a_better_one(family, sql, error_code):
    sql("ALTER TABLE c ADD n INT, ADD KEY better (t_id, n)")
    assert elements(sql, "c")[2:-1] == ["KEY `better` (`t_id`,`n`)"]
    assert error_code("INSERT INTO c VALUES (9, 9)") == 1452
    sql("CREATE INDEX twin ON c (t_id, n)")
    assert warning_codes(sql) == [1831]


def test_the_index_of_a_foreign_key_stays_beside_a_descending_one(family, sql):
    sql("CREATE INDEX backwards ON c (t_id DESC)")
    assert elements(sql, "c")[1:-1] == ["KEY `down` (`t_id`)", "KEY `backwards` (`t_id` DESC)"]


def test_a_functional_index_holds_its_columns(sql, error_code):
    sql("CREATE TABLE t (a INT)")
    sql("INSERT INTO t VALUES (1)")
    sql("CREATE UNIQUE INDEX size ON t ((ABS(a)))")
    sql("ALTER TABLE t ADD b INT")
    assert error_code("INSERT INTO t VALUES (-1, 0)") == 1062
    assert error_code("ALTER TABLE t DROP a") == 3837
    sql("ALTER TABLE t DROP INDEX size, DROP a")
    assert elements(sql) == ["`b` int DEFAULT NULL"]


def test_foreign_keys_hold_through_a_rebuild_and_renames(family, sql, error_code):
    sql("INSERT INTO c VALUES (1)")
    sql("ALTER TABLE t ADD a INT FIRST, RENAME COLUMN id TO pk, RENAME TO u")
    assert elements(sql, "c")[-1] == "CONSTRAINT `down` FOREIGN KEY (`t_id`) REFERENCES `u` (`pk`)"
    assert error_code("DELETE FROM u") == 1451
    assert error_code("UPDATE u SET p_id = 7") == 1452


def test_conversion_keeps_room_for_as_many_characters(sql):
    sql("CREATE TABLE t (a TEXT, b VARCHAR(3) DEFAULT 'é') CHARSET latin1")
    sql("ALTER TABLE t CONVERT TO CHARACTER SET utf8mb4")
    assert elements(sql) == ["`a` mediumtext", "`b` varchar(3) DEFAULT 'é'"]


def test_the_counter_survives_a_rebuild_and_can_be_lowered(sql):
    sql("CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY) AUTO_INCREMENT = 50")
    sql("INSERT INTO t VALUES (3)")
    sql("ALTER TABLE t MODIFY id BIGINT AUTO_INCREMENT")
    assert "AUTO_INCREMENT=50 " in shown(sql)
    sql("ALTER TABLE t AUTO_INCREMENT = 1")
    assert "AUTO_INCREMENT=4 " in shown(sql)


def test_a_temporary_table_is_altered_in_private(sql, connect):
    sql("CREATE TEMPORARY TABLE t SELECT 1 AS a")
    sql("ALTER TABLE t ADD b INT DEFAULT 2, RENAME u")
    assert sql("SELECT * FROM u") == [(1, 2)]
    assert connect().failure("SELECT * FROM u")[0] == 1146


def test_disabling_keys_is_only_a_note(family, sql):
    sql("LOCK TABLES t WRITE")
    sql("/*!40000 ALTER TABLE `t` DISABLE KEYS */")
    assert warning_codes(sql) == [1031]


def test_a_change_of_name_alone_keeps_snapshots(family, sql, connect):
    reader = connect()
    reader.sql("START TRANSACTION WITH CONSISTENT SNAPSHOT")
    sql("UPDATE t SET n = 6")
    sql("ALTER TABLE t RENAME COLUMN n TO m, ALTER s SET DEFAULT 'y', ALTER INDEX ix INVISIBLE")
    assert reader.sql("SELECT m FROM t WHERE id = 1") == [(5,)]


def test_it_waits_for_readers_of_a_relative_but_fails_at_once(family, sql, connect, blocked):
    sql("BEGIN")
    sql("SELECT * FROM p")
    other = connect()
    assert other.failure("ALTER TABLE p DROP nope")[0] == 1091
    altering = blocked(other, "ALTER TABLE t ADD a INT")
    sql("COMMIT")
    assert altering.result() == []


def test_each_statement_needs_its_privilege(connect):
    with Server() as server:
        root = connect(to=server)
        root.sql("CREATE TABLE t (id INT PRIMARY KEY)")
        root.sql("CREATE USER guest")
        root.sql("GRANT CREATE, INDEX ON test.* TO guest")
        guest = connect(to=server, user="guest")
        guest.sql("CREATE INDEX ix ON t (id)")
        child = "CREATE TABLE c (id INT, FOREIGN KEY (id) REFERENCES t (id))"
        for statement in ("ALTER TABLE t ADD a INT", "TRUNCATE t", "DROP TABLE t", "RENAME TABLE t TO u", child):
            assert guest.failure(statement)[0] == 1142
        assert guest.failure("CREATE DATABASE other")[0] == 1044
