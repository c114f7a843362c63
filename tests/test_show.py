"""SHOW, DESCRIBE and information_schema."""

import pytest


@pytest.fixture
def shop(sql):
    sql("CREATE TABLE maker (id INT AUTO_INCREMENT PRIMARY KEY, code CHAR(3) NOT NULL, UNIQUE KEY code (code))")
    sql(
        """CREATE TABLE item (
            id INT PRIMARY KEY,
            maker CHAR(3),
            name VARCHAR(20) COLLATE utf8mb4_bin NOT NULL DEFAULT 'x' COMMENT 'Shown',
            secret INT INVISIBLE,
            KEY folded ((LOWER(name))),
            CONSTRAINT made FOREIGN KEY (maker) REFERENCES maker (code) ON UPDATE CASCADE,
            CONSTRAINT positive CHECK (id > 0)
        ) COMMENT 'Things'"""
    )
    sql("CREATE VIEW names AS SELECT id, name FROM item")
    sql("INSERT INTO maker (code) VALUES ('a'), ('b')")


def records(db, statement):
    with db.cursor() as cursor:
        cursor.execute(statement)
        return [dict(zip([column[0] for column in cursor.description], row, strict=True)) for row in cursor]


def test_databases(sql):
    names = ["information_schema", "mysql", "nextkey", "performance_schema", "sys", "test"]
    assert sql("SHOW SCHEMAS") == [(name,) for name in names]
    assert sql("SHOW DATABASES LIKE 'TEST'") == []
    assert sql("SHOW DATABASES WHERE `Database` LIKE 'te%'") == [("test",)]


def test_full_columns_leave_out_the_column_behind_a_functional_index(shop, sql):
    rights = "select,insert,update,references"
    assert sql("SHOW FULL FIELDS IN item IN test") == [
        ("id", "int", None, "NO", "PRI", None, "", rights, ""),
        ("maker", "char(3)", "utf8mb4_0900_ai_ci", "YES", "MUL", None, "", rights, ""),
        ("name", "varchar(20)", "utf8mb4_bin", "NO", "", "x", "", rights, "Shown"),
        ("secret", "int", None, "YES", "", None, "INVISIBLE", rights, ""),
    ]


def test_describe_takes_a_pattern_and_a_view(shop, sql):
    assert [row[0] for row in sql("DESCRIBE item 'NA%'")] == ["name"]
    assert [row[:3] for row in sql("EXPLAIN names")] == [("id", "int", "NO"), ("name", "varchar(20)", "NO")]


def test_a_temporary_table_is_described_but_not_listed(shop, sql):
    sql("CREATE TEMPORARY TABLE item (only INT, KEY k (only))")
    sql("CREATE TEMPORARY TABLE scratch (n INT)")
    assert [row[0] for row in sql("DESC item")] == ["only"]
    assert [row[2] for row in sql("SHOW INDEXES FROM item")] == ["k"]
    assert sql("SHOW CREATE TABLE scratch")[0][1].startswith("CREATE TEMPORARY TABLE `scratch`")
    assert sql("SHOW TABLES") == [("item",), ("maker",), ("names",)]


def test_a_functional_index_shows_its_expression(shop, db):
    (index,) = records(db, "SHOW INDEX FROM item WHERE Key_name = 'folded'")
    assert (index["Column_name"], index["Expression"]) == (None, "lower(`name`)")


def test_table_status(shop, db):
    found = records(db, "SHOW TABLE STATUS")
    assert [(row["Name"], row["Engine"], row["Rows"], row["Auto_increment"], row["Comment"]) for row in found] == [
        ("item", "InnoDB", 0, None, "Things"),
        ("maker", "InnoDB", 2, 3, ""),
        ("names", None, None, None, "VIEW"),
    ]
    assert records(db, "SHOW TABLE STATUS LIKE 'maker'") == records(db, "SHOW TABLE STATUS LIKE 'm_k%'") == found[1:2]


def test_show_create_of_a_view(shop, db, failure):
    (view,) = records(db, "SHOW CREATE TABLE names")
    assert list(view) == ["View", "Create View", "character_set_client", "collation_connection"]
    assert records(db, "SHOW CREATE VIEW names") == [view]
    assert failure("SHOW CREATE VIEW item") == (1347, "'test.item' is not VIEW")


def test_a_broken_view_does_not_hide_the_other_columns(shop, sql, error_code):
    sql("DROP TABLE item")
    assert sql("SELECT DISTINCT table_name FROM information_schema.columns WHERE table_schema = 'test'") == [("maker",)]
    assert [row[1] for row in sql("SHOW WARNINGS")] == [1356]
    assert error_code("DESCRIBE names") == 1356


def test_constraints(shop, sql):
    assert sql(
        "SELECT unique_constraint_name, update_rule, delete_rule FROM information_schema.referential_constraints"
    ) == [("code", "CASCADE", "NO ACTION")]
    assert sql("SELECT * FROM information_schema.check_constraints") == [("def", "test", "positive", "(`id` > 0)")]


@pytest.mark.parametrize("condition", ["= 'item'", "= 'item '", "= 'ITEM' COLLATE utf8mb4_general_ci", "= x'6974656d'"])
def test_a_condition_on_the_name_finds_what_a_scan_would(shop, sql, condition):
    assert sql(f"SELECT table_name FROM information_schema.tables WHERE table_name {condition}") == [("item",)]


def test_every_system_table_can_be_read_and_described(shop, db, sql):
    tables = sql("SELECT table_schema, table_name FROM information_schema.tables WHERE table_schema <> 'test'")
    assert {("information_schema", "COLUMNS"), ("mysql", "user")} <= set(tables)
    for database, table in tables:
        with db.cursor() as cursor:
            cursor.execute(f"SELECT * FROM {database}.`{table}`")
            names = [column[0] for column in cursor.description]
        assert [row[0] for row in sql(f"DESCRIBE {database}.`{table}`")] == names


@pytest.mark.parametrize(
    "what", ["TRIGGERS LIKE 't'", "EVENTS", "PROCEDURE STATUS WHERE Db = 'test'", "FUNCTION STATUS", "MASTER STATUS"]
)
def test_what_cannot_exist_is_not_listed(sql, what):
    assert sql(f"SHOW {what}") == []


def test_server_listings(sql):
    assert [row[:2] for row in sql("SHOW ENGINES")] == [("InnoDB", "DEFAULT")]
    assert ("caching_sha2_password", "ACTIVE") in [row[:2] for row in sql("SHOW PLUGINS")]
    assert "Select" in [row[0] for row in sql("SHOW PRIVILEGES")]
    assert sql("SHOW VARIABLES WHERE Variable_name IN ('autocommit', 'nope')") == [("autocommit", "ON")]
    assert sql("SHOW GLOBAL VARIABLES LIKE 'timestamp'") == []
    assert sql("SELECT COUNT(*) FROM mysql.time_zone_name WHERE Name = 'Europe/Paris'") == [(1,)]


def test_the_process_list_shows_who_waits(shop, db, sql, connect, blocked):
    other = connect()
    sql("BEGIN")
    sql("DELETE FROM maker")
    statement = f"DELETE FROM maker WHERE code <> '{'x' * 100}'"
    deletion = blocked(other, statement)
    for show, text in (("SHOW PROCESSLIST", statement[:100]), ("SHOW FULL PROCESSLIST", statement)):
        (row,) = [row for row in records(db, show) if row["Id"] == other.thread_id()]
        assert (row["User"], row["db"], row["Command"], row["Info"]) == ("root", "test", "Query", text)
    assert sql("SHOW STATUS LIKE 'threads_running'") == [("Threads_running", "2")]
    sql("ROLLBACK")
    deletion.result()


def test_errors_stay_until_another_statement_runs(sql, failure):
    code, message = failure("SELECT * FROM nope")
    assert sql("SHOW ERRORS") == sql("SHOW WARNINGS") == [("Error", code, message)]
    assert sql("SHOW COUNT(*) ERRORS") == [(1,)]
    assert sql("SHOW ERRORS LIMIT 1, 1") == []


@pytest.mark.parametrize(
    ("statement", "code"),
    [
        ("SHOW TABLES FROM nope", 1049),
        ("SHOW CREATE DATABASE nope", 1049),
        ("SHOW INDEX FROM nope", 1146),
        ("DESCRIBE information_schema.nope", 1109),
        ("SHOW TABLES WHERE nope = 1", 1054),
        ("SHOW CREATE PROCEDURE nope", 1305),
        ("SHOW BINARY LOGS", 1381),
        ("SHOW FULL DATABASES", 1064),
        ("SHOW NOPE", 1064),
        ("SHOW BINLOG EVENTS", 1235),
    ],
)
def test_errors(error_code, statement, code):
    assert error_code(statement) == code


def test_no_database_selected(connect):
    assert connect(database=None).failure("SHOW TABLES") == (1046, "No database selected")


def test_a_system_table_that_only_mysql_has_is_refused_by_name(error_code):
    theirs = ("performance_schema.events_statements_history", "information_schema.innodb_metrics", "sys.metrics")
    assert [error_code(f"SELECT * FROM {table}") for table in theirs] == [1235] * 3
    assert [error_code(f"SELECT * FROM {name}.nope") for name in ("sys", "information_schema")] == [1146, 1109]
