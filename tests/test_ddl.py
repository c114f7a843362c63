"""CREATE, DROP, RENAME and TRUNCATE. Expected values follow the MySQL 8.0 manual."""

import datetime

import pytest


def shown(sql, table="t"):
    return sql(f"SHOW CREATE TABLE {table}")[0][1]


def elements(sql, table="t"):
    return [line.strip().rstrip(",") for line in shown(sql, table).splitlines()[1:-1]]


def warning_codes(sql):
    return [code for _, code, _ in sql("SHOW WARNINGS")]


@pytest.mark.parametrize(
    ("written", "expected", "warnings"),
    [
        ("INT(11) ZEROFILL", "int(11) unsigned zerofill DEFAULT NULL", [1681, 1681]),
        ("TINYINT(1) UNSIGNED", "tinyint unsigned DEFAULT NULL", [1681]),
        ("BOOLEAN NOT NULL DEFAULT TRUE", "tinyint(1) NOT NULL DEFAULT '1'", []),
        ("NUMERIC", "decimal(10,0) DEFAULT NULL", []),
        ("DECIMAL(5,2) DEFAULT -1.5", "decimal(5,2) DEFAULT '-1.50'", []),
        ("FLOAT(7,3) DEFAULT 1", "float(7,3) DEFAULT '1.000'", [1681]),
        ("DOUBLE UNSIGNED DEFAULT 0.5", "double unsigned DEFAULT '0.5'", [1681]),
        ("BIT(4) DEFAULT 5", "bit(4) DEFAULT b'101'", []),
        ("YEAR(4) DEFAULT 99", "year DEFAULT '1999'", [1287]),
        ("TIME(2) DEFAULT '1:2'", "time(2) DEFAULT '01:02:00.00'", []),
        ("DATETIME(3) ON UPDATE NOW(3)", "datetime(3) DEFAULT NULL ON UPDATE CURRENT_TIMESTAMP(3)", []),
        ("TIMESTAMP DEFAULT current_timestamp()", "timestamp NULL DEFAULT CURRENT_TIMESTAMP", []),
        ("CHAR", "char(1) DEFAULT NULL", []),
        ("BINARY(3) DEFAULT 'a'", r"binary(3) DEFAULT 'a\0\0'", []),
        ("VARBINARY(2) DEFAULT 0xFFFE", "varbinary(2) DEFAULT 0xFFFE", []),
        ("VARCHAR(3) CHARACTER SET binary", "varbinary(3) DEFAULT NULL", []),
        ("VARCHAR(3) BINARY", "varchar(3) CHARACTER SET utf8mb4 COLLATE utf8mb4_bin DEFAULT NULL", [1287]),
        ("NCHAR(2)", "char(2) CHARACTER SET utf8mb3 COLLATE utf8mb3_general_ci DEFAULT NULL", [3720]),
        (r"VARCHAR(9) DEFAULT 'it''s\\' COMMENT 'a\nb'", r"varchar(9) DEFAULT 'it''s\\' COMMENT 'a\nb'", []),
        ("TEXT(63)", "tinytext", []),
        ("TEXT(64)", "text", []),
        ("BLOB(65536) NOT NULL", "mediumblob NOT NULL", []),
        ("TEXT DEFAULT ('x')", "text DEFAULT (_utf8mb4'x')", []),
        ("DATE DEFAULT (CURRENT_DATE)", "date DEFAULT (curdate())", []),
        ("ENUM('a ', 'b''c') NOT NULL", "enum('a','b''c') NOT NULL", []),
        ("SET('x', 'y') DEFAULT 'y,x'", "set('x','y') DEFAULT 'x,y'", []),
        ("INT AS (id * 2) NOT NULL", "int GENERATED ALWAYS AS ((`id` * 2)) VIRTUAL NOT NULL", []),
        ("INT INVISIBLE", "int DEFAULT NULL /*!80023 INVISIBLE */", []),
        ("SERIAL", "bigint unsigned NOT NULL AUTO_INCREMENT", []),
    ],
)
def test_a_column_is_shown_in_a_form_that_makes_it_again(sql, written, expected, warnings):
    sql(f"CREATE TABLE t (id INT, c {written})")
    assert warning_codes(sql) == warnings
    assert elements(sql)[1] == f"`c` {expected}"
    text = shown(sql)
    sql("DROP TABLE t")
    sql(text)
    assert shown(sql) == text


@pytest.mark.parametrize(
    ("definition", "code"),
    [
        ("", 1113),
        ("(a INT,)", 1064),
        ("(a INT) ENGINE=InnoDB,", 1064),
        ("(a INT DEFAULT 1 + 1)", 1064),
        ("(`a ` INT)", 1166),
        ("(a INT(256))", 1439),
        ("(a BIT(65))", 1439),
        ("(a DECIMAL(66))", 1426),
        ("(a DECIMAL(40,31))", 1425),
        ("(a DECIMAL(2,3))", 1427),
        ("(a DATETIME(7))", 1426),
        ("(a FLOAT(54))", 1063),
        ("(a YEAR(2))", 1818),
        ("(a CHAR(256))", 1074),
        ("(a VARCHAR(10000), b VARCHAR(10000))", 1118),
        ("(a ENUM('x', 'X'))", 1291),
        ("(a SET('x,y'))", 1367),
        ("(a CHAR(1) CHARACTER SET latin1 COLLATE utf8mb4_bin)", 1253),
        ("(a CHAR(1) AUTO_INCREMENT KEY)", 1063),
        ("(a INT AUTO_INCREMENT DEFAULT 1 KEY)", 1067),
        ("(a INT, b INT AUTO_INCREMENT, KEY (a, b))", 1075),
        ("(a TINYINT DEFAULT 300)", 1067),
        ("(a ENUM('x') DEFAULT 'y')", 1067),
        ("(a INT ON UPDATE NOW())", 1294),
        ("(a INT INVISIBLE)", 4028),
        ("(a INT NULL PRIMARY KEY)", 1171),
        ("(a INT, PRIMARY KEY (a) INVISIBLE)", 3522),
        ("(a INT, KEY (a, a))", 1060),
        ("(a INT, KEY k (a), KEY K (a))", 1061),
        ("(a INT, KEY `primary` (a))", 1280),
        ("(a INT, KEY (a(2)))", 1089),
        ("(a CHAR(2), KEY (a(0)))", 1391),
        ("(a VARCHAR(769), KEY (a))", 1071),
        ("(a VARCHAR(192), KEY (a)) ROW_FORMAT=COMPACT", 1071),
        ("(a JSON, KEY (a))", 3152),
        ("(a INT, KEY ((a)))", 3762),
        ("(a JSON, KEY ((a->'$.x')))", 3753),
        ("(a JSON, KEY ((a->>'$.x')))", 3757),
        ("(a INT, PRIMARY KEY ((a + 1)))", 3756),
        ("(a INT AS (nope))", 1054),
        ("(a INT AS (b), b INT AS (1))", 3107),
        ("(a INT AUTO_INCREMENT KEY, b INT AS (a))", 3109),
        ("(a DATETIME AS (NOW()))", 3763),
        ("(a INT AS ((SELECT 1)))", 3102),
        ("(a INT AS (1) DEFAULT 1)", 1221),
        ("(a INT AS (1) PRIMARY KEY)", 3106),
        ("(a INT DEFAULT (@v))", 3772),
        ("(a INT CHECK (a))", 3812),
        ("(a INT, b INT CHECK (a > b))", 3813),
        ("(a INT CHECK (a > RAND()))", 3814),
        ("(a INT AUTO_INCREMENT KEY CHECK (a > 0))", 3818),
        ("(a INT, CHECK (nope > 0))", 3820),
        ("(a INT, CONSTRAINT taken CHECK (a > 0))", 3822),
        ("(a INT, FOREIGN KEY (a) REFERENCES nope (id))", 1824),
        ("(a INT, FOREIGN KEY (a) REFERENCES p (nope))", 3734),
        ("(a INT, FOREIGN KEY (a) REFERENCES p (n))", 1822),
        ("(a INT, FOREIGN KEY (a) REFERENCES p (id, n))", 1239),
        ("(a INT, CONSTRAINT fk FOREIGN KEY (a) REFERENCES p (id))", 1826),
        ("(a INT NOT NULL, FOREIGN KEY (a) REFERENCES p (id) ON DELETE SET NULL)", 1830),
        ("(a INT CHECK (a > 0), FOREIGN KEY (a) REFERENCES p (id) ON UPDATE CASCADE)", 3823),
        ("(a INT) ENGINE=nope", 1286),
        ("(a INT) ENGINE=MyISAM", 1235),
        ("(a TEXT, FULLTEXT KEY (a))", 1235),
        ("(a POINT)", 1235),
        ("(a INT) PARTITION BY HASH (a)", 1235),
        ("SELECT 1 AS a, 2 AS A", 1060),
        ("(UNIQUE (a)) SELECT 1 AS a UNION ALL SELECT 1", 1062),
    ],
)
def test_a_bad_definition_makes_no_table(sql, error_code, definition, code):
    sql(
        "CREATE TABLE p (id INT PRIMARY KEY, n INT, up INT, CONSTRAINT taken CHECK (n > 0),"
        " CONSTRAINT fk FOREIGN KEY (up) REFERENCES p (id))"
    )
    assert error_code(f"CREATE TABLE t {definition}") == code
    assert sql("SHOW TABLES") == [("p",)]


def test_keys_are_named_and_ordered(sql):
    sql(
        "CREATE TABLE t (a INT, b INT NOT NULL, s CHAR(9), KEY (a), KEY (a, b) COMMENT 'two' INVISIBLE, UNIQUE (s(3)),"
        " KEY ((a + b) DESC), UNIQUE (b), PRIMARY KEY (a))"
    )
    assert elements(sql)[3:] == [
        "PRIMARY KEY (`a`)",
        "UNIQUE KEY `b` (`b`)",
        "UNIQUE KEY `s` (`s`(3))",
        "KEY `a` (`a`)",
        "KEY `a_2` (`a`,`b`) COMMENT 'two' /*!80000 INVISIBLE */",
        "KEY `functional_index` (((`a` + `b`)) DESC)",
    ]


def test_a_functional_key_is_unique_by_its_value(sql, error_code):
    sql("CREATE TABLE t (s VARCHAR(9) COLLATE utf8mb4_bin, UNIQUE KEY lowered ((LOWER(s))))")
    sql("INSERT INTO t VALUES ('Ab')")
    assert error_code("INSERT INTO t VALUES ('aB')") == 1062
    assert sql("SELECT * FROM t") == [("Ab",)]


def test_a_mariadb_dump_of_a_table_loads(sql, error_code):
    sql(
        """CREATE TABLE `t` (
          `id` bigint(20) unsigned NOT NULL AUTO_INCREMENT,
          `doc` longtext CHARACTER SET utf8mb4 COLLATE utf8mb4_bin DEFAULT NULL CHECK (json_valid(`doc`)),
          `note` text DEFAULT NULL,
          `at` timestamp NOT NULL DEFAULT current_timestamp() ON UPDATE current_timestamp(),
          PRIMARY KEY (`id`) USING BTREE
        ) ENGINE=InnoDB AUTO_INCREMENT=7 DEFAULT CHARSET=utf8mb3 COLLATE=utf8mb3_general_ci ROW_FORMAT=DYNAMIC"""
    )
    assert error_code("INSERT INTO t (doc) VALUES ('{')") == 3819
    assert shown(sql).endswith(") ENGINE=InnoDB AUTO_INCREMENT=7 DEFAULT CHARSET=utf8mb3 ROW_FORMAT=DYNAMIC")


def test_names_stay_names(sql):
    sql("CREATE TABLE `a``b` (`x``); DROP TABLE t; --` INT CHECK (`x``); DROP TABLE t; --` > 0))")
    text = shown(sql, "`a``b`")
    sql("DROP TABLE `a``b`")
    sql(text)
    assert shown(sql, "`a``b`") == text


def test_a_timestamp_default_is_shown_in_the_session_zone(sql):
    sql("CREATE TABLE t (a TIMESTAMP DEFAULT '2020-01-01 00:00:00')")
    sql("SET time_zone = '+02:00'")
    assert elements(sql) == ["`a` timestamp NULL DEFAULT '2020-01-01 02:00:00'"]


def test_a_child_may_come_before_its_parent_with_checks_off(sql, error_code):
    sql("SET foreign_key_checks = 0")
    sql("CREATE TABLE c (p_id INT, FOREIGN KEY (p_id) REFERENCES p (id))")
    assert error_code("CREATE TABLE p (id BIGINT PRIMARY KEY)") == 3780
    sql("CREATE TABLE p (id INT PRIMARY KEY)")
    sql("SET foreign_key_checks = 1")
    assert error_code("INSERT INTO c VALUES (1)") == 1452
    sql("DROP TABLE p, c")
    assert sql("SHOW TABLES") == []


def test_columns_of_a_query(sql):
    sql("CREATE TABLE s (id INT AUTO_INCREMENT PRIMARY KEY, name VARCHAR(5) DEFAULT 'x', day DATE)")
    sql("INSERT INTO s VALUES (4, 'a', '2024-02-03')")
    sql("CREATE TABLE t (day DATETIME, n SERIAL) SELECT *, 1 AS one, 'ab' AS word FROM s")
    assert elements(sql)[:6] == [
        "`n` bigint unsigned NOT NULL AUTO_INCREMENT",
        "`id` int NOT NULL DEFAULT '0'",
        "`name` varchar(5) DEFAULT 'x'",
        "`day` datetime DEFAULT NULL",
        "`one` int NOT NULL DEFAULT '0'",
        "`word` varchar(2) NOT NULL DEFAULT ''",
    ]
    assert sql("SELECT * FROM t") == [(1, 4, "a", datetime.datetime(2024, 2, 3), 1, "ab")]


@pytest.mark.parametrize(("word", "kept"), [("IGNORE", "first"), ("REPLACE", "last")])
def test_duplicates_from_a_query(sql, word, kept):
    sql(f"CREATE TABLE t (UNIQUE (k)) {word} SELECT 1 AS k, 'first' AS v UNION ALL SELECT 1, 'last'")
    assert sql("SELECT v FROM t") == [(kept,)]


def test_made_up_constraint_names_follow_a_rename(sql):
    sql("CREATE TABLE a (id INT PRIMARY KEY CHECK (id > 0), up INT, FOREIGN KEY (up) REFERENCES a (id))")
    sql("CREATE DATABASE other")
    sql("RENAME TABLE a TO other.b")
    assert elements(sql, "other.b")[-2:] == [
        "CONSTRAINT `b_ibfk_1` FOREIGN KEY (`up`) REFERENCES `b` (`id`)",
        "CONSTRAINT `b_chk_1` CHECK ((`id` > 0))",
    ]


def test_foreign_keys_follow_a_swap(sql, error_code):
    for name in "ab":
        sql(f"CREATE TABLE {name} (id INT PRIMARY KEY)")
    sql("CREATE TABLE c (a_id INT, FOREIGN KEY (a_id) REFERENCES a (id))")
    sql("INSERT INTO a VALUES (1)")
    sql("RENAME TABLE a TO spare, b TO a, spare TO b")
    sql("INSERT INTO c VALUES (1)")
    assert error_code("DELETE FROM b") == 1451


def test_a_failed_statement_on_several_tables_changes_none(sql, error_code):
    sql("CREATE TABLE a (x INT)")
    sql("CREATE TABLE b (x INT)")
    assert error_code("RENAME TABLE a TO c, b TO c") == 1050
    assert error_code("RENAME TABLE a TO c, nope TO d") == 1146
    assert error_code("DROP TABLE a, nope") == 1051
    assert error_code("DROP TABLE a, a") == 1066
    assert sql("SHOW TABLES") == [("a",), ("b",)]


def test_a_database_is_kept_for_children_elsewhere(db, sql, error_code):
    sql("CREATE DATABASE other CHARACTER SET latin1")
    sql("CREATE TABLE other.p (id INT PRIMARY KEY)")
    sql("CREATE TABLE c (p_id INT, FOREIGN KEY (p_id) REFERENCES other.p (id))")
    assert shown(sql, "other.p").endswith("DEFAULT CHARSET=latin1")
    assert error_code("DROP DATABASE other") == 3730
    sql("DROP DATABASE test")
    assert db.affected_rows() == 1
    assert error_code("CREATE TABLE t (a INT)") == 1046


def test_table_locks_follow_renames_and_drops(sql, error_code, connect):
    sql("CREATE TABLE a (x INT)")
    sql("LOCK TABLES a WRITE")
    sql("RENAME TABLE a TO b")
    sql("ALTER TABLE b RENAME c, ADD y INT")
    sql("INSERT INTO c VALUES (1, 2)")
    assert error_code("CREATE TABLE d (x INT)") == 1100
    sql("DROP TABLE c")
    connect().sql("CREATE TABLE c (z INT)")
    assert error_code("SELECT * FROM c") == 1100


def test_a_new_child_waits_for_readers_of_its_parent(sql, connect, blocked):
    sql("CREATE TABLE p (id INT PRIMARY KEY)")
    sql("BEGIN")
    sql("SELECT * FROM p")
    connect().sql("CREATE TABLE IF NOT EXISTS p (id INT)")
    creating = blocked(connect(), "CREATE TABLE c (p_id INT, FOREIGN KEY (p_id) REFERENCES p (id))")
    dropping = blocked(connect(), "DROP DATABASE test")
    sql("COMMIT")
    assert creating.result() == dropping.result() == []
    assert sql("SHOW DATABASES LIKE 'test'") == []


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("SELECT * FROM a", "select `a`.`id` AS `id`,`a`.`n` AS `n` from `a`"),
        (
            "SELECT x.id, m + 1 AS k FROM a x JOIN b ON x.id = b.id WHERE n > 0",
            "select `x`.`id` AS `id`,(`b`.`m` + 1) AS `k` from (`a` `x` join `b` on((`x`.`id` = `b`.`id`))) "
            "where (`x`.`n` > 0)",
        ),
        (
            "SELECT id FROM a WHERE EXISTS (SELECT 1 FROM b WHERE m = n)",
            "select `a`.`id` AS `id` from `a` where exists(select 1 from `b` where (`b`.`m` = `a`.`n`))",
        ),
        ("SELECT 1 + 1, 'x '", "select (1 + 1) AS `1 + 1`,'x ' AS `Name_exp_2`"),
    ],
)
def test_view_text(sql, query, expected):
    sql("CREATE TABLE a (id INT, n INT)")
    sql("CREATE TABLE b (id INT, m INT)")
    sql(f"CREATE VIEW v AS {query}")
    head = "CREATE ALGORITHM=UNDEFINED DEFINER=`root`@`%` SQL SECURITY DEFINER VIEW `v` AS "
    assert sql("SHOW CREATE VIEW v")[0][1] == head + expected


@pytest.mark.parametrize(
    "query",
    [
        "SELECT * FROM a RIGHT JOIN b USING (id) ORDER BY id",
        "SELECT * FROM a NATURAL LEFT JOIN b ORDER BY id",
        "SELECT n AS id, id AS n FROM a ORDER BY id",
        "SELECT n, COUNT(*) AS c FROM a GROUP BY n HAVING c > 0 AND n > 8 ORDER BY n",
        "SELECT d.* FROM (SELECT *, n * 2 FROM a) d ORDER BY 1",
        "WITH RECURSIVE r AS (SELECT 1 AS i UNION ALL SELECT i + 1 FROM r WHERE i < 3) SELECT * FROM r",
        "SELECT id FROM a UNION SELECT m FROM b ORDER BY id",
        "SELECT id, (SELECT MAX(m) FROM b a WHERE m < n) AS most FROM a ORDER BY id",
        "SELECT id, SUM(n) OVER w AS total FROM a WINDOW w AS (ORDER BY id) ORDER BY id",
    ],
)
def test_a_view_gives_what_its_query_does(sql, query):
    sql("CREATE TABLE a (id INT, n INT) SELECT 1 AS id, 9 AS n UNION SELECT 2, 8")
    sql("CREATE TABLE b (id INT, m INT) SELECT 2 AS id, 5 AS m UNION SELECT 3, 6")
    sql(f"CREATE VIEW v AS {query}")
    assert sql("SELECT * FROM v") == sql(query)


@pytest.mark.parametrize(
    ("statement", "code"),
    [
        ("CREATE VIEW t AS SELECT 1", 1050),
        ("CREATE OR REPLACE VIEW t AS SELECT 1", 1347),
        ("ALTER VIEW w AS SELECT 1", 1146),
        ("CREATE VIEW w (a, b) AS SELECT 1", 1353),
        ("CREATE VIEW w AS SELECT a, a FROM t", 1060),
        ("CREATE VIEW w AS SELECT @v", 1351),
        ("CREATE VIEW w AS SELECT nope FROM t", 1054),
        ("CREATE VIEW w AS SELECT COUNT(*) FROM t WITH CHECK OPTION", 1368),
        ("ALTER VIEW v AS SELECT * FROM outer_view", 1462),
        ("DROP VIEW t", 1347),
        ("DROP TABLE v", 1051),
        ("ALTER TABLE v ADD b INT", 1347),
    ],
)
def test_view_errors(sql, error_code, statement, code):
    sql("CREATE TABLE t (a INT)")
    sql("CREATE VIEW v AS SELECT a FROM t")
    sql("CREATE VIEW outer_view AS SELECT a FROM v")
    assert error_code(statement) == code


def test_only_a_view_of_plain_rows_is_updatable(sql):
    sql("CREATE TABLE t (a INT)")
    sql("CREATE VIEW plain AS SELECT a FROM t")
    sql("CREATE VIEW total AS SELECT SUM(a) FROM t")
    assert sql("SELECT is_updatable FROM information_schema.views ORDER BY table_name") == [("YES",), ("NO",)]


def test_dropping_a_stored_program_finds_none(sql):
    sql("DROP TRIGGER IF EXISTS g")
    assert warning_codes(sql) == [1360]
    sql("DROP PROCEDURE IF EXISTS p")
    assert sql("SHOW WARNINGS") == [("Note", 1305, "PROCEDURE test.p does not exist")]


def test_maintenance_reports_in_rows(sql):
    sql("CREATE TABLE t (a INT)")
    assert sql("ANALYZE TABLE t, nope") == [
        ("test.t", "analyze", "status", "OK"),
        ("test.nope", "analyze", "Error", "Table 'test.nope' doesn't exist"),
        ("test.nope", "analyze", "status", "Operation failed"),
    ]
    assert [row[2] for row in sql("OPTIMIZE TABLE t")] == ["note", "status"]
    assert sql("CHECK TABLE t QUICK") == [("test.t", "check", "status", "OK")]
