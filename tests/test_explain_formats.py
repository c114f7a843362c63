"""EXPLAIN as a tree, as JSON, and with ANALYZE."""

import json
import re
from textwrap import dedent

import pytest


@pytest.fixture
def explain(sql):
    sql("CREATE TABLE tag (id INT PRIMARY KEY, name VARCHAR(9), parent INT, KEY (parent))")
    sql("INSERT INTO tag VALUES (1, 'a', NULL), (2, 'b', 1), (3, 'c', 1)")

    def text(statement):
        [(plan,)] = sql(f"EXPLAIN {statement}")
        return re.sub(r"time=[\d.]+ ", "", plan)

    return text


def test_a_tree_shows_each_stage_above_its_input(explain):
    query = "SELECT p.name FROM tag p LEFT JOIN tag c ON c.parent = p.id WHERE p.name > 'a' GROUP BY 1 ORDER BY name"
    assert explain(f"FORMAT=TREE {query} LIMIT 5") == dedent("""\
        -> Limit: 5 row(s)
            -> Sort: `name`
                -> Aggregate using temporary table
                    -> Nested loop left join
                        -> Filter: (`p`.`name` > 'a')
                            -> Table scan on p
                        -> Covering index lookup on c using parent (`c`.`parent` = `p`.`id`)
        """)


def test_analyze_counts_rows_and_loops(explain):
    assert explain("ANALYZE SELECT (SELECT name FROM tag p WHERE p.id = tag.parent), name FROM tag") == dedent("""\
        -> Table scan on tag  (actual rows=3 loops=1)
        -> Select #2 (subquery; dependent)
            -> Single-row index lookup on p using PRIMARY (`p`.`id` = `tag`.`parent`)  (actual rows=0.67 loops=3)
        """)
    assert "-> Table scan on tag (never executed)" in explain("ANALYZE SELECT DISTINCT name FROM tag LIMIT 0")


def test_only_analyze_runs_the_query(explain, sql, connect):
    other, lock = connect(), "SELECT id FROM tag WHERE id = 2 FOR UPDATE"
    sql("BEGIN")
    explain(f"FORMAT=TREE {lock}")
    assert explain("FORMAT=TREE DELETE FROM tag") == "-> Delete\n    -> Table scan on tag\n"
    assert other.sql(f"{lock} NOWAIT") == [(2,)]
    explain(f"ANALYZE {lock}")
    assert other.failure(f"{lock} NOWAIT")[0] == 3572


def test_json_nests_the_parts_of_a_query(explain):
    query = "SELECT 1 UNION SELECT id FROM (SELECT id FROM tag WHERE parent = 1 LIMIT 9) d"
    union = json.loads(explain(f"FORMAT=json {query}"))["query_block"]["union_result"]
    first, second = (part["query_block"] for part in union["query_specifications"])
    assert first == {"select_id": 1, "message": "No tables used"}
    table = second["table"]["materialized_from_subquery"]["query_block"]["table"]
    expected = {"table_name": "tag", "access_type": "ref", "key": "parent", "rows_examined_per_scan": 2}
    assert {name: table[name] for name in expected} == expected


def test_analyze_refuses_a_write(explain, error_code):
    assert error_code("EXPLAIN ANALYZE DELETE FROM tag") == 1235
