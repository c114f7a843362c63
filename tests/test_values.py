"""Conversions, assignment, operators and comparisons, in the text that the server sends."""

import decimal
import random
from fractions import Fraction

import pytest
from nextkey.engine.values import numbers

EXPRESSIONS = {
    "integers": {
        "9223372036854775807 + 9223372036854775808": "18446744073709551615",
        "-9223372036854775808": "-9223372036854775808",
        "-9223372036854775809": "-9223372036854775809",
        "-7 DIV -2": "3",
        "7 DIV -2": "-3",
        "-7 % -3": "-1",
        "'7.9' DIV 2": "3",
        "0x10 + 1": "17",
        "b'101' + 0": "5",
        "DATE '2024-03-05' + 1": "20240306",
        "1 DIV 0": None,
        "1 % 0": None,
    },
    "decimals": {
        "2 / 3": "0.6667",
        "1 / 3 * 3": "1.0000",
        "1 / 3 = 0.3333": "0",
        "1 / 3 + 0e0": "0.333333333",
        "CAST(1 / 3 AS DECIMAL(20, 10))": "0.3333333330",
        "COALESCE(1 / 3, 0) * 100": "33.3333",
        "CONCAT(1 / 3)": "0.3333",
        "(14620 / 9432456) / (24250 / 9432456)": "0.60288653",
        "-1.5 * 0": "0.0",
        "-1 / 30000": "0.0000",
        "-7.5 % 2": "-1.5",
        "9" * 64 + " + 1": "1" + "0" * 64,
        "0." + "0" * 29 + "1 * 3": "0." + "0" * 29 + "3",
        "TIME '10:00:00.25' + 0": "100000.25",
    },
    "doubles": {
        "1e-15": "0.000000000000001",
        "1e-16": "1e-16",
        "123456789012345e0": "123456789012345",
        "1234567890123456e0": "1.234567890123456e15",
        "-0e0": "-0",
        "' 1.5e1x' + 0": "15",
        "'1e999' + 0": "1.7976931348623157e308",
        "'.' + 1": "1",
        "'١' + 0": "0",
        "5.5e0 % 2": "1.5",
    },
    "bits": {
        "1 << 64": "0",
        "1 << -1": "0",
        "-1 >> 60": "15",
        "1.5 | 0": "2",
        "x'40' | x'01'": "65",
        "HEX(_binary x'40' | x'01')": "41",
        "HEX(~_binary x'0F00')": "F0FF",
        "HEX(_binary x'00FF00' << 12)": "F00000",
    },
    "logic": {
        "NULL AND 0": "0",
        "NULL AND 1": None,
        "NULL OR 1": "1",
        "NULL OR 0": None,
        "1 XOR 2": "0",
        "1 XOR NULL": None,
        "NOT 'x'": "1",
        "0.01 IS TRUE": "1",
        "NULL IS FALSE": "0",
    },
    "comparisons": {
        "'10' < '9'": "1",
        "'10' < 9": "0",
        "'a' = 'A'": "1",
        "BINARY 'a' = 'A'": "0",
        "x'61' = 'a'": "1",
        "18446744073709551615 > -1": "1",
        "DATE '2024-03-05' = '2024-3-5'": "1",
        "DATE '2024-03-05' < TIMESTAMP '2024-03-05 00:00:01'": "1",
        "DATE '2024-03-05' = 20240305": "1",
        "CAST('1' AS JSON) = 1.0": "1",
        "CAST('1' AS JSON) = '1'": "0",
        "(1, NULL) < (2, 0)": "1",
        "(1, NULL) < (1, 0)": None,
        "(NULL, 1) <> (1, 2)": "1",
        "(1, NULL) <=> (1, NULL)": "1",
        "(1, (2, 3)) = (1, (2, 3))": "1",
    },
    "ranges and lists": {
        "2 BETWEEN 3 AND NULL": "0",
        "4 BETWEEN 3 AND NULL": None,
        "'b' BETWEEN 'A' AND 'C'": "1",
        "'5' BETWEEN 1 AND '10'": "1",
        "2 BETWEEN 2 AND 'x-3'": "0",
        "'a' IN ('A', 'b')": "1",
        "'a' IN (0, 'b')": "1",
        "1 IN (1.0, 2e0, '3')": "1",
        "(1, 2) IN ((1, NULL), (3, 4))": None,
        "(1, 2) IN ((2, NULL), (3, 4))": "0",
        "(NULL, 2) IN ((1, 2), (3, 4))": None,
    },
    "branches": {
        "IF(1, 1, 2.50)": "1.00",
        "CASE 2 WHEN 1 THEN 'a' END": None,
        "CASE CAST('null' AS JSON) WHEN 'null' THEN 'yes' END": "yes",
        "COALESCE(DATE '2024-03-05', TIMESTAMP '2024-01-01 00:00:00.5')": "2024-03-05 00:00:00.0",
        "GREATEST(1, 2.5e0, 2)": "2.5",
        "GREATEST('11', 45, 2)": "45",
        "LEAST('11', 45, 2)": "11",
        "GREATEST(DATE '2024-03-05', '2024-10-1')": "2024-10-01",
        "GREATEST(DATE '2024-03-05', 0)": "2024-03-05",
        "NULLIF(1, NULL)": "1",
        "INTERVAL(23, 1, 15, 17, 30, 44, 200)": "3",
        "INTERVAL(10, 1, 10, 100)": "2",
        "INTERVAL(NULL, 1)": "-1",
        "NAME_CONST('n', 14)": "14",
    },
    "casts": {
        "CAST(18446744073709551615 AS SIGNED)": "-1",
        "CAST(99999999999999999999 AS SIGNED)": "9223372036854775807",
        "CAST(2.5e0 AS SIGNED)": "2",
        "CAST('-1' AS UNSIGNED)": "18446744073709551615",
        "CAST(1000 AS DECIMAL(3, 1))": "99.9",
        "CAST('1e2' AS DECIMAL(5, 1))": "100.0",
        "CAST(1.1 AS FLOAT) + 0": "1.100000023841858",
        "HEX(CAST('a' AS BINARY(3)))": "610000",
        "CAST('a' AS BINARY(4000000000))": None,
        "CONVERT('é日' USING latin1)": "é?",
        "CONVERT(x'FF' USING utf8mb4)": None,
        "_latin1 x'E9'": "é",
        "COLLATION(CAST(1 AS CHAR CHARACTER SET latin1))": "latin1_swedish_ci",
    },
}

ERRORS = {
    "-9223372036854775807 - 2": 1690,
    "CAST(0 AS UNSIGNED) - 1": 1690,
    "1e308 * 10": 1690,
    "1e30 DIV 1": 1690,
    "(1, 2) = 1": 1241,
    "(1, 2) + 1": 1241,
    "1 IN ((1, 2), (3, 4))": 1241,
    "_binary 'a' | _binary 'ab'": 3513,
    "CAST(1 AS DECIMAL(66))": 1426,
    "CAST(1 AS DECIMAL(2, 3))": 1427,
    "CAST(1 AS DATETIME(7))": 1426,
    "'a' COLLATE latin1_bin": 1253,
    "'a' COLLATE utf8mb4_bin = 'a' COLLATE utf8mb4_general_ci": 1267,
    "_utf8mb4 x'FF'": 1300,
    "ABS(1, 2)": 1582,
    "no_such_function()": 1305,
    "SUM (1)": 1630,
    "CAST(1 AS CHAR(4294967296))": 1439,
    "ST_Area(1)": 1235,
}

# A column's type, a literal, what a lax mode stores, its warning, and a strict mode's error.
ASSIGNMENTS = [
    ("TINYINT", "200", "127", 1264, 1264),
    ("TINYINT UNSIGNED", "-1", "0", 1264, 1264),
    ("INT", "2.5", "3", None, None),
    ("INT", "2.5e0", "2", None, None),
    ("INT", "' 1.5e1 '", "15", None, None),
    ("INT", "'7up'", "7", 1265, 1265),
    ("INT", "'up'", "0", 1366, 1366),
    ("INT", "'1e999999999999'", "2147483647", 1264, 1264),
    ("INT", "0x0100", "256", None, None),
    ("DECIMAL(4,2)", "1.005", "1.01", 1265, None),
    ("DECIMAL(4,2)", "1.500", "1.50", None, None),
    ("DECIMAL(4,2)", "-100", "-99.99", 1264, 1264),
    ("DECIMAL(4,2)", "'1,5'", "1.00", 1265, 1366),
    ("DECIMAL(4,2) UNSIGNED", "-1", "0.00", 1264, 1264),
    ("DECIMAL(6,2) ZEROFILL", "1.5", "0001.50", None, None),
    ("DECIMAL(10,8)", "1 / 3", "0.33333333", 1265, None),
    ("FLOAT", "1e39", "3.40282e38", 1264, 1264),
    ("FLOAT(7,4)", "999.00009", "999.0001", None, None),
    ("DOUBLE(4,2)", "100", "99.99", 1264, 1264),
    ("DOUBLE", "''", "0", 1265, 1265),
    ("BIT(4)", "16", b"\x0f", 1264, 1406),
    ("BIT(8)", "'a'", b"a", None, None),
    ("CHAR(3)", "'a     '", "a", None, None),
    ("VARCHAR(3)", "'a     '", "a  ", 1265, None),
    ("VARCHAR(3)", "'éééé'", "ééé", 1265, 1406),
    ("VARCHAR(9)", "1.50", "1.50", None, None),
    ("VARCHAR(5)", "1e0 / 3", "0.333", None, None),
    ("VARCHAR(5) CHARACTER SET latin1", "'é日a'", "é?a", 1366, 1366),
    ("VARCHAR(5)", "x'61FF62'", "a", 1366, 1366),
    ("TINYTEXT", "REPEAT('é', 128)", "é" * 127, 1265, 1406),
    ("BINARY(3)", "'é'", b"\xc3\xa9\0", None, None),
    ("VARBINARY(2)", "'ab '", b"ab", 1265, 1406),
    ("ENUM('a','b')", "'B '", "b", None, None),
    ("ENUM('a','b')", "2", "b", None, None),
    ("ENUM('0','1','2')", "'3'", "2", None, None),
    ("ENUM('a','b')", "3", "", 1265, 1265),
    ("SET('a','b','c')", "'c,A,c'", "a,c", None, None),
    ("SET('a','b','c')", "6", "b,c", None, None),
    ("SET('a','b','c')", "'a,x'", "a", 1265, 1265),
]

# A column's type, its rows, and constants of other types to compare it with.
LOOKUPS = [
    ("INT", "-1, 0, 1, 2", ["1.5", "'1'", "'1x'", "'x'", "1e0", "0x01", "99999999999999999999", "NULL"]),
    ("DECIMAL(4,2)", "0.1, 1, 1.25", ["1", "0.1e0", "'1.25'", "1.251"]),
    ("FLOAT(4,2)", "1.1, 2", ["1.1", "2", "'2'"]),
    ("VARCHAR(5)", "'a', 'B', '1'", ["'A'", "1", "x'61'", "'b' COLLATE utf8mb4_bin"]),
    ("ENUM('z','a')", "'z', 'a'", ["'A'", "'m'", "1"]),
    ("SET('z','a')", "'z', 'z,a', ''", ["'z,a'", "'a,z'", "''", "3"]),
    ("DATE", "'2024-03-05', '2024-03-06'", ["'2024-03-05 10:00'", "'2024-3-6'", "20240305", "0"]),
    ("TIMESTAMP", "'2024-03-05', '2024-03-05 10:00'", ["'2024-03-05'", "DATE '2024-03-05'", "20240305100000"]),
    ("YEAR", "1999, 2024", ["24", "'99'", "2000"]),
]


@pytest.fixture
def raw(connect):
    """A connection that leaves values as they were sent."""
    return connect(conv={})


@pytest.mark.parametrize("topic", EXPRESSIONS)
def test_expressions(raw, topic):
    assert {each: raw.sql(f"SELECT {each}")[0][0] for each in EXPRESSIONS[topic]} == EXPRESSIONS[topic]


def test_errors(error_code):
    assert {each: error_code(f"SELECT {each}") for each in ERRORS} == ERRORS


@pytest.mark.parametrize(("column", "literal", "stored", "warning", "error"), ASSIGNMENTS)
def test_assignment(raw, column, literal, stored, warning, error):
    raw.sql(f"CREATE TABLE t (c {column})")
    for insert in (f"INSERT INTO t VALUES ({literal})", f"INSERT INTO t SET c = {literal}"):
        raw.sql("SET sql_mode = 'STRICT_TRANS_TABLES'")
        if error:
            assert raw.failure(insert)[0] == error
            raw.sql("SET sql_mode = ''")
        raw.sql(insert)
        assert [int(code) for _, code, _ in raw.sql("SHOW WARNINGS")] == ([warning] if warning else [])
    assert raw.sql("SELECT c FROM t") == [(stored,), (stored,)]


@pytest.mark.parametrize(("column", "rows", "constants"), LOOKUPS)
def test_an_index_finds_what_a_scan_finds(sql, column, rows, constants):
    sql("SET time_zone = '+02:00'")
    sql(f"CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, c {column}, KEY (c))")
    sql("INSERT INTO t (c) VALUES (NULL), ({})".format("), (".join(rows.split(", "))))
    for test in (f"c {operator} {each}" for each in constants for operator in ("=", "<", ">=", "<=>")):
        scanned = [(id,) for id, matches in sql(f"SELECT id, {test} FROM t ORDER BY id") if matches]
        assert sql(f"SELECT id FROM t FORCE INDEX (c) WHERE {test} ORDER BY id") == scanned, test


def test_enum_compares_as_text_and_sorts_by_position(sql):
    sql("CREATE TABLE t (e ENUM('z', 'a'))")
    sql("INSERT INTO t VALUES ('a'), ('z')")
    assert sql("SELECT e, e + 0, e < 'm', e = 1 FROM t ORDER BY e") == [("z", 1, 0, 1), ("a", 2, 1, 0)]


def test_raw_bytes_in_a_literal_reach_a_binary_column(db):
    data = b"\xff\xf0\x9f\x98\x80\xc3"
    db.sql("CREATE TABLE t (b BLOB)")
    db.sql("SET NAMES utf8mb3")
    db.query(b"INSERT INTO t VALUES ('%b'), (_binary '%b')" % (data, data))
    assert db.sql("SELECT b FROM t") == [(data,), (data,)]


def test_a_bad_date_is_refused_though_there_is_no_row(sql, failure):
    sql("CREATE TABLE t (d DATE)")
    assert sql("SELECT d FROM t WHERE d = '2024-02-28'") == []
    assert failure("SELECT d FROM t WHERE d = '2024-02-30'") == (1525, "Incorrect DATE value: '2024-02-30'")


def test_an_overflow_shows_the_literals_of_its_own_statement(sql, failure):
    sql("SELECT 1 + 1 AS n")
    message = "BIGINT value is out of range in '(9223372036854775806 + 2)'"
    assert failure("SELECT 9223372036854775806 + 2 AS n") == (1690, message)


def test_modes_and_variables_change_arithmetic(raw):
    raw.sql("SET div_precision_increment = 12, sql_mode = 'NO_UNSIGNED_SUBTRACTION'")
    assert raw.sql("SELECT 1 / 7, CAST(0 AS UNSIGNED) - 1, 1 / 0") == [("0.142857142857", "-1", None)]
    assert raw.sql("SHOW WARNINGS") == []


def test_each_run_of_a_list_has_its_own_items(sql):
    sql("CREATE TABLE t (n INT)")
    sql("INSERT INTO t VALUES (1), (2500), (5000)")
    for start, found in ((0, [(1,)]), (2000, [(2500,)])):
        assert sql("SELECT n FROM t WHERE n IN %s", [tuple(range(start, start + 2000))]) == found


def test_decimal_arithmetic_agrees_with_fractions(raw):
    chance = random.Random(4)
    for _ in range(50):
        a, b = (f"{chance.randint(-(10**25), 10**25)}.{chance.randint(1, 999):03}" for _ in range(2))
        total, product, quotient = map(Fraction, raw.sql(f"SELECT {a} + {b}, {a} * {b}, {a} / {b}")[0])
        assert (total, product) == (Fraction(a) + Fraction(b), Fraction(a) * Fraction(b))
        assert abs(quotient - Fraction(a) / Fraction(b)) <= Fraction(1, 2 * 10**7)


def test_a_printed_double_reads_back_the_same():
    chance = random.Random(4)
    for _ in range(2000):
        value = chance.uniform(-10, 10) * 10.0 ** chance.randint(-25, 25)
        assert numbers.read_float(numbers.float_text(value)) == (value, True)


def test_the_host_programs_decimal_context_plays_no_part():
    every_signal = list(decimal.Context().traps)
    with decimal.localcontext(decimal.Context(prec=1, rounding=decimal.ROUND_UP, traps=every_signal)):
        quotient = numbers.divide(numbers.read_decimal("-3.75e1")[0], numbers.decimal_from_float(7.0), 9)
        assert numbers.decimal_text(numbers.rescale(quotient, 4)) == "-5.3571"
        assert numbers.float_text(1.25e-7) == "0.000000125"
