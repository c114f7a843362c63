"""Mathematical functions, mostly with the manual's examples."""

import pytest

ANSWERS = {
    "signs": {
        "ABS(-32)": "32",
        "ABS(-1.50)": "1.50",
        "ABS('-2x')": "2",
        "ABS(-1 / 3) * 3": "1.0000",
        "SIGN(-32)": "-1",
        "SIGN(0.0)": "0",
        "MOD(34.5, 3)": "1.5",
        "MOD(29, 0)": None,
        "BIT_COUNT(-1)": "64",
        "BIT_COUNT(_binary '64')": "7",
    },
    "rounding": {
        "CEILING(-1.23)": "-1",
        "CEILING(-0.5)": "0",
        "FLOOR(-1.23e0)": "-2",
        "FLOOR(12345678901234567890123.5)": "12345678901234567890123",
        "ROUND(-1.58)": "-2",
        "ROUND(1.298, 1)": "1.3",
        "ROUND(1.298, 2)": "1.30",
        "ROUND(23.298, -1)": "20",
        "ROUND(150.000, 2)": "150.00",
        "ROUND(25e-1)": "2",
        "ROUND(-15, -1)": "-20",
        "ROUND(15, -1000000)": "0",
        "ROUND(1.5e0, 1000000)": "1.5",
        "ROUND(2 / 3, 4)": "0.6667",
        "ROUND(1.5, NULL)": None,
        "ROUND(.12345678901234567890123456789012345, 35)": "0.123456789012345678901234567890",
        "TRUNCATE(122, -2)": "100",
        "TRUNCATE(10.28 * 100, 0)": "1028",
        "TRUNCATE(2 / 3, 4)": "0.6666",
        "TRUNCATE(-1.999e0, 1)": "-1.9",
    },
    "powers": {
        "POW(2, -2)": "0.25",
        "POWER(2, 64)": "1.8446744073709552e19",
        "SQRT(4)": "2",
        "SQRT(-16)": None,
        "EXP(0)": "1",
        "LN(2)": "0.6931471805599453",
        "LN(-2)": None,
        "LOG(2, 65536)": "16",
        "LOG(1, 100)": None,
        "LOG2(65536)": "16",
        "LOG10(100)": "2",
    },
    "angles": {
        "PI() + 0.000000000000000000": "3.141592653589793000",
        "COS(PI())": "-1",
        "ACOS(1.0001)": None,
        "ASIN(0)": "0",
        "ROUND(ATAN(-2, 2), 6)": "-0.785398",
        "ROUND(COT(12), 6)": "-1.572673",
        "DEGREES(PI() / 2)": "90",
        "RADIANS(90)": "1.5707963267948966",
    },
}


@pytest.mark.parametrize("topic", ANSWERS)
def test_answers(connect, topic):
    sql = connect(conv={}).sql
    assert {call: sql(f"SELECT {call}")[0][0] for call in ANSWERS[topic]} == ANSWERS[topic]


@pytest.mark.parametrize(
    "call",
    [
        "ABS(-9223372036854775808)",
        "COT(0)",
        "EXP(1000)",
        "POW(0, -1)",
        "POW(-8, 0.5)",
        "ROUND(9223372036854775807, -1)",
    ],
)
def test_a_result_out_of_range_is_an_error(error_code, call):
    assert error_code(f"SELECT {call}") == 1690


def test_a_bad_logarithm_warns(sql):
    sql("SELECT LOG(0)")
    assert sql("SHOW WARNINGS") == [("Warning", 3020, "Invalid argument for logarithm")]


def test_places_may_differ_from_row_to_row(connect):
    sql = connect(conv={}).sql
    sql("CREATE TABLE t (places INT PRIMARY KEY)")
    sql("INSERT INTO t VALUES (-1), (1)")
    assert sql("SELECT ROUND(15.255, places) FROM t ORDER BY places") == [("20.000",), ("15.300",)]


def test_rand_repeats_only_with_a_seed(sql):
    sql("CREATE TABLE t (i INT PRIMARY KEY)")
    sql("INSERT INTO t VALUES (1), (2), (3)")
    for _ in range(2):
        assert sql("SELECT ROUND(RAND(3), 8) FROM t") == [(0.90576976,), (0.37307906,), (0.14808605,)]
    draws = {value for (value,) in sql("SELECT RAND() FROM t")}
    assert len(draws) == 3
    assert all(0 <= value < 1 for value in draws)
