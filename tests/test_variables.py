"""System variables, user variables and SET, and the functions that tell about a connection."""

from decimal import Decimal

import pytest

CONNECTOR_J = """auto_increment_increment character_set_client character_set_connection character_set_results
    character_set_server collation_server collation_connection init_connect interactive_timeout license
    lower_case_table_names max_allowed_packet net_write_timeout performance_schema sql_mode system_time_zone time_zone
    transaction_isolation wait_timeout"""


def test_all_that_connector_j_reads_exists(sql):
    names = CONNECTOR_J.split()
    (row,) = sql("SELECT " + ", ".join(f"@@{name}" for name in names))
    assert dict(zip(names, row, strict=True))["max_allowed_packet"] == 64 * 2**20
    assert None not in row


def test_every_variable_reads_and_takes_its_own_value_back(db, sql):
    for name, shown in sql("SHOW GLOBAL VARIABLES"):
        ((value,),) = sql(f"SELECT @@global.{name}")
        assert shown in (str(value), {0: "OFF", 1: "ON", None: ""}.get(value)) or float(shown) == value, name
        try:
            sql(f"SET GLOBAL {name} = @@global.{name}")
        except db.OperationalError as error:
            assert error.args == (1238, f"Variable '{name}' is a read only variable")


@pytest.mark.parametrize(
    ("assignment", "name", "value"),
    [
        ("autocommit = off", "autocommit", 0),
        ("@@LOCAL.unique_checks := FALSE", "unique_checks", 0),
        ("completion_type = 1", "completion_type", "CHAIN"),
        ("completion_type = chain", "completion_type", "CHAIN"),
        ("transaction_isolation = 'read-committed'", "transaction_isolation", "READ-COMMITTED"),
        ("SESSION TRANSACTION READ ONLY, ISOLATION LEVEL SERIALIZABLE", "transaction_read_only", 1),
        ("wait_timeout = 2 * 50", "wait_timeout", 100),
        ("time_zone = '+2:00'", "time_zone", "+02:00"),
        ("time_zone = 'europe/paris'", "time_zone", "Europe/Paris"),
        ("time_zone = SYSTEM", "time_zone", "SYSTEM"),
        ("sql_mode = 4", "sql_mode", "ANSI_QUOTES"),
        (
            "sql_mode = ansi",
            "sql_mode",
            "REAL_AS_FLOAT,PIPES_AS_CONCAT,ANSI_QUOTES,IGNORE_SPACE,ONLY_FULL_GROUP_BY,ANSI",
        ),
        ("character_set_connection = latin1", "collation_connection", "latin1_swedish_ci"),
        ("collation_connection = ascii_bin", "character_set_connection", "ascii"),
        ("CHARACTER SET latin1", "collation_connection", "utf8mb4_0900_ai_ci"),
        ("CHARACTER SET latin1", "character_set_results", "latin1"),
        ("NAMES latin1, NAMES DEFAULT", "character_set_client", "utf8mb4"),
        ("character_set_results = NULL", "character_set_results", None),
        ("timestamp = 1700000000.5", "timestamp", 1700000000.5),
        ("last_insert_id = 7", "identity", 7),
    ],
)
def test_values_are_kept_in_their_proper_form(sql, assignment, name, value):
    sql(f"SET {assignment}")
    assert sql(f"SELECT @@{name}") == [(value,)]


@pytest.mark.parametrize(
    ("statement", "code", "message"),
    [
        ("SET nope = 1", 1193, "Unknown system variable 'nope'"),
        ("SET autocommit = 'maybe'", 1231, "Variable 'autocommit' can't be set to the value of 'maybe'"),
        ("SET autocommit = NULL", 1231, "Variable 'autocommit' can't be set to the value of 'NULL'"),
        ("SET autocommit = 1.0", 1232, "Incorrect argument type to variable 'autocommit'"),
        ("SET wait_timeout = '5'", 1232, "Incorrect argument type to variable 'wait_timeout'"),
        ("SET version = '9'", 1238, "Variable 'version' is a read only variable"),
        ("SELECT @@session.version", 1238, "Variable 'version' is a GLOBAL variable"),
        ("SELECT @@global.timestamp", 1238, "Variable 'timestamp' is a SESSION variable"),
        (
            "SET max_connections = 9",
            1229,
            "Variable 'max_connections' is a GLOBAL variable and should be set with SET GLOBAL",
        ),
        (
            "SET GLOBAL timestamp = 9",
            1228,
            "Variable 'timestamp' is a SESSION variable and can't be used with SET GLOBAL",
        ),
        (
            "SET max_allowed_packet = 2048",
            1621,
            "SESSION variable 'max_allowed_packet' is read-only. Use SET GLOBAL to assign the value",
        ),
        ("SET time_zone = 'Mars/Base'", 1298, "Unknown or incorrect time zone: 'Mars/Base'"),
        ("SET NAMES klingon", 1115, "Unknown character set: 'klingon'"),
        ("SET collation_connection = 9999", 1273, "Unknown collation: '9999'"),
        (
            "SET NAMES latin1 COLLATE utf8mb4_bin",
            1253,
            "COLLATION 'utf8mb4_bin' is not valid for CHARACTER SET 'latin1'",
        ),
        ("SET optimizer_switch = 'a=on'", 1231, "Variable 'optimizer_switch' can't be set to the value of 'a=on'"),
    ],
)
def test_errors(failure, statement, code, message):
    assert failure(statement) == (code, message)


@pytest.mark.parametrize(
    "assignment",
    [
        "sql_auto_is_null = 1",
        "lc_time_names = 'de_DE'",
        "default_storage_engine = MyISAM",
        "explicit_defaults_for_timestamp = OFF",
        "sql_mode = 'PAD_CHAR_TO_FULL_LENGTH'",
        "optimizer_switch = 'use_invisible_indexes=on'",
        "GLOBAL read_only = ON",
        "PERSIST max_connections = 9",
        "@@PERSIST_ONLY.max_connections = 9",
    ],
)
def test_what_is_not_modelled_is_refused(error_code, assignment):
    assert error_code(f"SET {assignment}") == 1235


def test_a_number_out_of_range_is_brought_in_unless_all_tables_are_strict(sql, error_code):
    sql("SET innodb_lock_wait_timeout = 0")
    assert sql("SHOW WARNINGS") == [("Warning", 1292, "Truncated incorrect innodb_lock_wait_timeout value: '0'")]
    assert sql("SELECT @@innodb_lock_wait_timeout") == [(1,)]
    sql("SET sql_mode = TRADITIONAL")
    assert error_code("SET innodb_lock_wait_timeout = 0") == 1231


def test_one_bad_setting_changes_nothing(sql, error_code):
    assert error_code("SET @a = 1, wait_timeout = 5, NAMES latin1, autocommit = 7") == 1231
    assert sql("SELECT @a, @@wait_timeout, @@character_set_client") == [(None, 28800, "utf8mb4")]


def test_values_are_worked_out_before_any_is_assigned(sql):
    sql("SET @a = 1, @b = 2")
    sql("SET @A = @b, @B = @a")
    assert sql("SELECT @a, @b") == [(2, 1)]


def test_user_variables_keep_numbers_and_make_strings_of_the_rest(sql):
    sql("SET @i = 1, @d = 1.50, @f = 1e0, @t = DATE '2024-01-02', @j = JSON_ARRAY(1), @x = x'41', @`a b` = NULL")
    assert sql("SELECT @i, @d, @f, @t, @j, @x, @`a b`") == [(1, Decimal("1.50"), 1.0, "2024-01-02", "[1]", b"A", None)]


def test_a_global_value_reaches_later_connections_and_default(sql, connect):
    sql("SET GLOBAL wait_timeout = 100, lock_wait_timeout = 200, @@div_precision_increment = 2")
    question = "SELECT @@wait_timeout, @@lock_wait_timeout, @@div_precision_increment"
    assert sql(question) == [(28800, 31536000, 2)]
    assert connect().sql(question) == [(100, 200, 4)]
    sql("SET wait_timeout = DEFAULT, GLOBAL wait_timeout = DEFAULT")
    assert sql("SELECT @@wait_timeout, @@global.wait_timeout") == [(100, 28800)]


def test_the_next_transaction_cannot_be_set_inside_one(sql, error_code):
    sql("BEGIN")
    assert error_code("SET TRANSACTION READ ONLY") == 1568
    assert error_code("SET @a = 1, @@transaction_isolation = 'SERIALIZABLE'") == 1568
    sql("SET transaction_isolation = 'SERIALIZABLE'")
    assert sql("SELECT @a, @@transaction_isolation") == [(None, "SERIALIZABLE")]


def test_optimizer_switch_changes_only_the_flags_named(sql):
    sql("SET optimizer_switch = 'semijoin=off'")
    sql("SET optimizer_switch = 'mrr=off'")
    assert {"semijoin=off", "mrr=off", "skip_scan=on"} <= set(sql("SELECT @@optimizer_switch")[0][0].split(","))


def test_the_database_collation_follows_use(sql):
    sql("CREATE DATABASE old CHARACTER SET latin1")
    sql("USE old")
    assert sql("SELECT @@character_set_database, @@collation_database") == [("latin1", "latin1_swedish_ci")]


def test_information_functions(db, sql):
    assert sql("SELECT DATABASE(), CURRENT_USER, CURRENT_ROLE(), VERSION()") == [
        ("test", "root@%", "NONE", "8.0.45-nextkey")
    ]
    assert sql("SELECT CONNECTION_ID(), PS_CURRENT_THREAD_ID(), PS_THREAD_ID(CONNECTION_ID()), PS_THREAD_ID(0)") == [
        (*[db.thread_id()] * 3, None)
    ]
    assert sql("SELECT LAST_INSERT_ID(5), LAST_INSERT_ID(), LAST_INSERT_ID(NULL)") == [(5, 5, None)]
    sql("SELECT 1 UNION SELECT 2")
    assert sql("SELECT FOUND_ROWS(), ROW_COUNT()") == [(2, -1)]
    sql("SET @n = 0")
    assert sql("SELECT BENCHMARK(3, @n := @n + 1), BENCHMARK(-1, 1), @n") == [(0, None, 3)]
