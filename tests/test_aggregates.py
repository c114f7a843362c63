"""Aggregate and window functions."""

import json
import random
from decimal import Decimal
from functools import reduce
from operator import xor

import pytest


@pytest.fixture
def table(sql):
    sql("CREATE TABLE t (id INT PRIMARY KEY, n INT, d DECIMAL(5,2), s VARCHAR(5), e ENUM('z','a'), day DATE)")
    sql(
        "INSERT INTO t VALUES (1, 1, 1.10, 'b', 'z', '2024-01-31'), (2, 2, 2.25, 'B', 'a', '2024-02-29'),"
        " (3, 2, NULL, 'é', NULL, '2024-03-01'), (4, NULL, 2.25, NULL, 'a', NULL)"
    )


def column(sql, expression):
    return [value for (value,) in sql(f"SELECT {expression} FROM t ORDER BY id")]


def test_exact_results_keep_their_scale(sql, table):
    (row,) = sql("SELECT SUM(n), SUM(d), AVG(n), AVG(d), SUM(DISTINCT d), AVG(DISTINCT n), AVG(n) * 100 FROM t")
    assert all(isinstance(value, Decimal) for value in row)
    assert list(map(str, row)) == ["5", "5.60", "1.6667", "1.866667", "3.35", "1.5000", "166.6667"]


def test_other_results(sql, table):
    assert sql("SELECT COUNT(DISTINCT s), COUNT(DISTINCT n, s), MAX(s), MIN(e), SUM(n * 1e0) FROM t") == [
        (2, 3, "é", "a", 5.0)
    ]
    assert sql("SELECT BIT_AND(n), BIT_OR(n), BIT_XOR(-n), BIT_OR(UNHEX(id)) FROM t") == [(0, 3, 2**64 - 1, b"\7")]
    assert sql("SELECT VAR_POP(id), VAR_SAMP(id), STD(id), STDDEV_SAMP(IF(id = 1, 1, NULL)) FROM t") == [
        (1.25, 5 / 3, 1.25**0.5, None)
    ]
    (row,) = sql("SELECT JSON_ARRAYAGG(n), JSON_OBJECTAGG(id % 2, s) FROM t")
    assert list(map(json.loads, row)) == [[1, 2, 2, None], {"0": None, "1": "é"}]


def test_object_keys_must_be_text(error_code, table):
    assert error_code("SELECT JSON_OBJECTAGG(x'ff', n) FROM t") == 3144
    assert error_code("SELECT JSON_OBJECTAGG(s, n) FROM t") == 3158


def test_no_rows(sql, table):
    assert sql("SELECT COUNT(n), BIT_AND(n), BIT_OR(n), STD(n), GROUP_CONCAT(n) FROM t WHERE id > 9") == [
        (0, 2**64 - 1, 0, None, None)
    ]


def test_group_concat(sql, table):
    assert sql(
        "SELECT GROUP_CONCAT(DISTINCT s), GROUP_CONCAT(id, s ORDER BY 1 DESC SEPARATOR ''),"
        " GROUP_CONCAT(id ORDER BY n DESC, id), GROUP_CONCAT(BINARY id) FROM t"
    ) == [("b,é", "3é2B1b", "2,3,1,4", b"1,2,3,4")]


def test_group_concat_is_cut_between_characters(sql, table, error_code):
    sql("SET group_concat_max_len = 5")
    assert sql("SELECT GROUP_CONCAT(s) FROM t") == [("b,B,",)]
    assert sql("SHOW WARNINGS") == [("Warning", 1260, "Row 3 was cut by GROUP_CONCAT()")]
    assert error_code("INSERT INTO t (id, s) SELECT 9, GROUP_CONCAT(s) FROM t") == 1260


WINDOWS = {
    "NTILE(3) OVER (ORDER BY id)": [1, 1, 2, 3],
    "NTILE(99) OVER (ORDER BY id)": [1, 2, 3, 4],
    "CUME_DIST() OVER (ORDER BY n)": [0.5, 1, 1, 0.25],
    "PERCENT_RANK() OVER (ORDER BY n DESC)": [2 / 3, 0, 0, 1],
    "DENSE_RANK() OVER (ORDER BY s)": [2, 2, 3, 1],
    "ROW_NUMBER() OVER (PARTITION BY s ORDER BY id DESC)": [2, 1, 1, 1],
    "NTH_VALUE(id, 2) OVER (ORDER BY id)": [None, 2, 2, 2],
    "LAST_VALUE(id) OVER (ORDER BY id ROWS BETWEEN 2 PRECEDING AND 1 PRECEDING)": [None, 1, 2, 3],
    "LAG(s, 2, id) OVER (ORDER BY id)": ["1", "2", "b", "B"],
    "AVG(n) OVER (ORDER BY id)": [1, Decimal("1.5"), Decimal("1.6667"), Decimal("1.6667")],
    "VAR_POP(id) OVER (ORDER BY id ROWS 1 PRECEDING)": [0, 0.25, 0.25, 0.25],
    "JSON_ARRAYAGG(n) OVER (ORDER BY id ROWS 1 PRECEDING)": ["[1]", "[1, 2]", "[2, 2]", "[2, null]"],
    "COUNT(*) OVER (ORDER BY day RANGE INTERVAL 1 MONTH PRECEDING)": [1, 2, 2, 1],
    "COUNT(*) OVER (ORDER BY day DESC RANGE INTERVAL 24 HOUR PRECEDING)": [1, 2, 1, 1],
    "COUNT(*) OVER (ORDER BY d RANGE BETWEEN CURRENT ROW AND 1.15 FOLLOWING)": [3, 2, 1, 2],
}


def test_window_functions(sql, table):
    assert {call: column(sql, call) for call in WINDOWS} == WINDOWS


def test_a_window_builds_on_another(sql, table):
    statement = "SELECT SUM(id) OVER (b ROWS 1 PRECEDING) FROM t WINDOW a AS (PARTITION BY n), b AS (a ORDER BY id)"
    assert sql(statement + " ORDER BY id") == [(1,), (2,), (5,), (4,)]


WINDOW_ERRORS = {
    "RANK() OVER w FROM t": 3579,
    "RANK() OVER a FROM t WINDOW a AS (b), b AS (a)": 3580,
    "RANK() OVER (w PARTITION BY n) FROM t WINDOW w AS ()": 3581,
    "RANK() OVER (w ORDER BY n) FROM t WINDOW w AS (ROWS CURRENT ROW)": 3582,
    "RANK() OVER (w ORDER BY n) FROM t WINDOW w AS (ORDER BY id)": 3583,
    "SUM(n) OVER (ROWS BETWEEN UNBOUNDED FOLLOWING AND CURRENT ROW) FROM t": 3584,
    "SUM(n) OVER (ROWS BETWEEN CURRENT ROW AND UNBOUNDED PRECEDING) FROM t": 3585,
    "SUM(n) OVER (ROWS BETWEEN 1 FOLLOWING AND CURRENT ROW) FROM t": 3586,
    "SUM(n) OVER (ROWS 1.5 PRECEDING) FROM t": 3586,
    "SUM(n) OVER (ORDER BY s RANGE 1 PRECEDING) FROM t": 3587,
    "SUM(n) OVER (ORDER BY day RANGE 1 PRECEDING) FROM t": 3588,
    "SUM(n) OVER (ORDER BY n RANGE INTERVAL 1 DAY PRECEDING) FROM t": 3589,
    "SUM(n) OVER (ORDER BY day RANGE INTERVAL id DAY PRECEDING) FROM t": 3590,
    "SUM(n) OVER (ORDER BY 1) FROM t": 3592,
    "SUM(n) OVER (ORDER BY RANK() OVER ()) FROM t": 3595,
    "SUM(n) OVER (ORDER BY day ROWS INTERVAL 1 DAY PRECEDING) FROM t": 3596,
    "NTILE(0) OVER () FROM t": 1210,
    "NTH_VALUE(n, 0) OVER () FROM t": 1210,
    "SUM(DISTINCT n) OVER () FROM t": 1235,
    "GROUP_CONCAT(n) OVER () FROM t": 1235,
}


def test_window_errors(error_code, table):
    assert {rest: error_code(f"SELECT {rest}") for rest in WINDOW_ERRORS} == WINDOW_ERRORS


BOUNDS = {
    "UNBOUNDED PRECEDING": -99,
    "3 PRECEDING": -3,
    "1 PRECEDING": -1,
    "CURRENT ROW": 0,
    "1 FOLLOWING": 1,
    "4 FOLLOWING": 4,
    "UNBOUNDED FOLLOWING": 99,
}


@pytest.mark.parametrize("order", ["ROWS id", "RANGE k", "RANGE k DESC"])
def test_sliding_frames_agree_with_their_definition(sql, order):
    chance = random.Random(order)
    rows = [(at, chance.randrange(20), chance.choice([None, *range(5)])) for at in range(25)]
    sql("CREATE TABLE t (id INT PRIMARY KEY, k INT, n INT)")
    sql("INSERT INTO t VALUES " + ", ".join(["%s"] * len(rows)), rows)
    units, by = order.split(" ", 1)
    places = [{"id": at, "k": k, "k DESC": -k}[by] for at, k, _ in rows]
    for start, low in list(BOUNDS.items())[:-1]:
        for end, high in ((end, high) for end, high in list(BOUNDS.items())[1:] if high >= low):
            frames = [
                [
                    n
                    for place, (_, _, n) in zip(places, rows, strict=True)
                    if low <= place - own <= high and n is not None
                ]
                for own in places
            ]
            assert sql(
                "SELECT COUNT(n) OVER w, SUM(n) OVER w, SUM(n * 1e0) OVER w, MIN(n) OVER w, BIT_XOR(n) OVER w FROM t"
                f" WINDOW w AS (ORDER BY {by} {units} BETWEEN {start} AND {end}) ORDER BY id"
            ) == [
                (len(each), *[sum(each) if each else None] * 2, min(each, default=None), reduce(xor, each, 0))
                for each in frames
            ], (start, end)
