"""The JSON type and its functions. Most examples follow the manual's chapters on them."""

import json
import random
from decimal import Decimal

import pytest
from examples import as_sent, check
from nextkey.engine.values.json_parse import InvalidJsonError, parse_tree
from nextkey.engine.values.json_tree import Json, Typed, Unsigned


@pytest.fixture
def db(connect):
    return as_sent(connect())


EXAMPLES = {
    "printing": r"""
        CAST('{"bb": 1, "é": 2, "c": 3}' AS JSON)                        => {"c": 3, "bb": 1, "é": 2}
        CAST('[1e2, 1e20, -0.0, 18446744073709551616]' AS JSON)          => [100.0, 1e20, -0.0, 1.8446744073709552e19]
        CAST('"\\u00e9\\ud83d\\ude00\\u0001\\/"' AS JSON)                => "é😀\u0001/"
        JSON_ARRAY(NULL, TRUE, 1 < 0, 1.50, TIME '11:30:24')             => [null, true, false, 1.50, "11:30:24.000000"]
        CAST(x'cafe' AS JSON)                                            => "base64:type15:yv4="
        JSON_QUOTE('"null"')                                             => "\"null\""
        JSON_UNQUOTE('"\\u0032"')                                        => 2
        REPLACE(JSON_PRETTY('{"a": [1, {}]}'), '\n', '/')                => {/  "a": [/    1,/    {}/  ]/}
        JSON_QUOTE(1)                                                    => error 3064
        JSON_OBJECT(NULL, 1)                                             => error 3158
        JSON_OBJECT('a')                                                 => error 1582
    """,
    "attributes": """
        JSON_TYPE('[1]')                                                 => ARRAY
        JSON_TYPE('1.0')                                                 => DOUBLE
        JSON_TYPE(CAST(1.0 AS JSON))                                     => DECIMAL
        JSON_TYPE(CAST(NOW() AS JSON))                                   => DATETIME
        JSON_TYPE(CAST(CAST(1 AS UNSIGNED) AS JSON))                     => UNSIGNED INTEGER
        JSON_TYPE(1)                                                     => error 3146
        JSON_TYPE(BINARY '1')                                            => error 3144
        JSON_DEPTH('[[], {}]')                                           => 2
        JSON_DEPTH('[10, {"a": 20}]')                                    => 3
        JSON_LENGTH('{"a": 1, "b": {"c": 30}}', '$.b')                   => 1
        JSON_KEYS('{"a": 1, "b": {"c": 30}}', '$.b')                     => ["c"]
        JSON_KEYS('[]')                                                  => NULL
        JSON_VALID('hello')                                              => 0
        JSON_VALID('NaN')                                                => 0
        JSON_VALID('"hello"')                                            => 1
        JSON_STORAGE_SIZE('[100, "sakila", [1, 3, 5], 425.05]')          => 45
        JSON_STORAGE_SIZE('{"a": 1000, "b": "wxyz", "c": "[1, 3, 5, 7]"}') => 47
        JSON_SCHEMA_VALID('{}', '{}')                                    => error 1235
    """,
    "paths": """
        JSON_EXTRACT('[1, 2, 3, 4, 5]', '$[1 to 3]')                     => [2, 3, 4]
        JSON_EXTRACT('[1, 2, 3, 4, 5]', '$[last-3 to last-1]')           => [2, 3, 4]
        JSON_EXTRACT('[1, 2, 3]', ' $ [ last ] ')                        => 3
        JSON_EXTRACT('[1, 2, 3]', '$[last-3]')                           => NULL
        JSON_EXTRACT('"x"', '$[0][last]')                                => "x"
        JSON_EXTRACT('"x"', '$[*]')                                      => NULL
        JSON_EXTRACT('[[1]]', '$[*][*]')                                 => [1]
        JSON_EXTRACT('{"a": {"a": {"b": 1}}}', '$**.a**.b')              => [1]
        JSON_EXTRACT('{"": 1}', '$.""')                                  => 1
        JSON_EXTRACT('[1]', NULL)                                        => NULL
        JSON_EXTRACT('[1]', '$[-1]')                                     => error 3143
        JSON_EXTRACT('[1]', '$[2 to 1]')                                 => error 3143
        JSON_EXTRACT('{}', '$.a-b')                                      => error 3143
        JSON_EXTRACT('{}', '$**')                                        => error 3143
        JSON_EXTRACT('1', CONCAT('$', REPEAT('**[0]', 100000)))          => error 3157
        JSON_SET('{}', '$.*', 1)                                         => error 3149
    """,
    "searching": """
        JSON_CONTAINS('[1, [2, 3]]', '[[3], 1.0]')                       => 1
        JSON_CONTAINS('[1]', 'true')                                     => 0
        JSON_CONTAINS('[{"a": 1, "b": 2}]', '{"a": 1}')                  => 1
        JSON_CONTAINS('{"a": 1}', '1', '$.b')                            => NULL
        JSON_CONTAINS_PATH('{"a": 1}', 'some', '$.a')                    => error 3154
        JSON_OVERLAPS('[[1, 2], [3, 4], 5]', '[1, [2, 3], [4, 5]]')      => 0
        JSON_OVERLAPS('{"a": 1, "d": 10}', '{"c": 1, "d": 10}')          => 1
        JSON_OVERLAPS('[4, 5, 6]', '6')                                  => 1
        JSON_ARRAY(4, 5) MEMBER OF ('[[3, 4], [4, 5]]')                  => 1
        '[4, 5]' MEMBER OF ('[[3, 4], [4, 5]]')                          => 0
        JSON_SEARCH('["abc", {"x y": "abc"}]', 'all', '_b%')             => ["$[0]", "$[1].\\"x y\\""]
        JSON_SEARCH('["abc", {"x": "abc"}]', 'all', 'abc', NULL, '$[1]') => "$[1].x"
        JSON_SEARCH('["a%", "ab"]', 'all', 'a|%', '|')                   => "$[0]"
    """,
    "changing": """
        JSON_SET('"x"', '$[0]', 'a')                                     => "a"
        JSON_SET('{"a": 1}', '$[1]', 2)                                  => [{"a": 1}, 2]
        JSON_SET('{"a": 1}', '$.b', JSON_OBJECT(), '$.b.c', NULL)        => {"a": 1, "b": {"c": null}}
        JSON_INSERT('{"a": 1}', '$.a', 10, '$.c', '[true]')              => {"a": 1, "c": "[true]"}
        JSON_REPLACE('"Sakila"', '$[last]', 10)                          => 10
        JSON_REMOVE('["a", ["b", "c"], "d"]', '$[1][last]', '$[0]')      => [["b"], "d"]
        JSON_REMOVE('[]', '$')                                           => error 3153
        JSON_ARRAY_APPEND('{"a": 1}', '$', 'z')                          => [{"a": 1}, "z"]
        JSON_ARRAY_APPEND('["a", ["b"]]', '$[1][0]', 3)                  => ["a", [["b", 3]]]
        JSON_ARRAY_INSERT('["a", [3]]', '$[0]', 'x', '$[2][100]', 'y')   => ["x", "a", [3, "y"]]
        JSON_ARRAY_INSERT('{}', '$.a', 1)                                => error 3165
        JSON_MERGE_PRESERVE('[1, 2]', '{"id": 47}', 'true')              => [1, 2, {"id": 47}, true]
        JSON_MERGE('1', '2')                                             => [1, 2] | 1287
        JSON_MERGE_PATCH('[1, 2]', '{"id": 47, "x": {"y": null}}')       => {"x": {}, "id": 47}
        JSON_MERGE_PATCH(NULL, '{}')                                     => NULL
        JSON_MERGE_PATCH(NULL, '[1]')                                    => [1]
    """,
    "comparing and converting": """
        CAST('19.99' AS JSON) = 19.99                                    => 1
        CAST('[1]' AS JSON) = CAST('[1.0]' AS JSON)                      => 1
        CAST('["ab", "cd"]' AS JSON) < CAST('["ab", "ef"]' AS JSON)      => 1
        CAST('9223372036854775807' AS JSON) < 9.223372036854776e18       => 1
        CAST('"b"' AS JSON) IN (CAST('"a"' AS JSON), CAST('"b"' AS JSON)) => 1
        CASE CAST('null' AS JSON) WHEN 'null' THEN 'yes' END             => yes
        CASE CAST('true' AS JSON) WHEN 'null' THEN 0 WHEN TRUE THEN 1 END => 1
        CAST(CAST('"12"' AS JSON) AS SIGNED)                             => 12
        CAST(CAST('[]' AS JSON) AS SIGNED)                               => 0 | 3156
        CAST('1.5' AS JSON) + 1                                          => 2.5
        CAST(CAST(DATE '2024-01-02' AS JSON) AS DATETIME)                => 2024-01-02 00:00:00
    """,
    "json_value": """
        JSON_VALUE('{"a": null}', '$.a' DEFAULT 'x' ON EMPTY)                    => NULL
        JSON_VALUE('{"a": true}', '$.a')                                         => true
        JSON_VALUE('{"a": [1]}', '$.a' RETURNING JSON)                           => [1]
        JSON_VALUE('{"a": "2024-01-02"}', '$.a' RETURNING DATE)                  => 2024-01-02
        JSON_VALUE('{}', '$.a' RETURNING SIGNED DEFAULT -1 ON EMPTY)             => -1
        JSON_VALUE('{"a": "x"}', '$.a' RETURNING SIGNED DEFAULT 7 ON ERROR)      => 7
        JSON_VALUE('{"a": -1}', '$.a' RETURNING UNSIGNED)                        => NULL
        JSON_VALUE('{"a": "long"}', '$.a' RETURNING CHAR(2))                     => NULL
        JSON_VALUE('{}', '$.a' ERROR ON EMPTY)                                   => error 3966
        JSON_VALUE('[1, 2]', '$[*]' ERROR ON ERROR)                              => error 3967
        JSON_VALUE('1', '$' RETURNING DATE DEFAULT 'x' ON EMPTY)                 => error 1067
    """,
}


@pytest.mark.parametrize("topic", EXAMPLES)
def test_examples(db, topic):
    check(db, EXAMPLES[topic])


@pytest.mark.parametrize(
    ("text", "reason", "position"),
    [
        ("[1, 2,", "Invalid value.", 6),
        ("NULL", "Invalid value.", 0),
        ("[-Infinity]", "Invalid value.", 2),
        ('["é" 1]', "Missing a comma or ']' after an array element.", 6),
        ('{"a" 1}', "Missing a colon after a name of object member.", 5),
        ('{"a": 1', "Missing a comma or '}' after an object member.", 7),
        ("01", "The document root must not be followed by other values.", 1),
        ('"abc', "Missing a closing quotation mark in string.", 4),
        ('"a\nb"', "Invalid encoding in string.", 2),
        (r'"\x"', "Invalid escape character in string.", 1),
        (r'"\u12"', r"Incorrect hex digit after \u escape in string.", 1),
        (r'"\ud800"', "The surrogate pair in string is invalid.", 1),
        ("1.", "Miss fraction part in number.", 2),
        ("1e+", "Miss exponent in number.", 3),
        ("1e999", "Number too big to be stored in double.", 0),
    ],
)
def test_a_fault_is_named_with_its_byte_position(text, reason, position):
    with pytest.raises(InvalidJsonError) as caught:
        parse_tree(text)
    assert str(caught.value) == f'"{reason}" at position {position}'


def test_damaged_text_is_accepted_exactly_when_it_is_still_json():
    chance = random.Random(1)
    whole = r'{"a": [1, -2.5e3, true, null], "b\n": {"c": "\u00e9"}}'
    for _ in range(3000):
        at = chance.randrange(len(whole))
        text = whole[:at] + chance.choice(["", *'[]{}",:\\ 0e.-']) + whole[at + chance.randrange(2) :]
        try:
            expected = json.loads(text)
        except ValueError:
            with pytest.raises(InvalidJsonError, match=r"position [1-9]" if at else "position"):
                parse_tree(text)
        else:
            assert json.loads(Json(parse_tree(text)).text) == expected


def test_documents_nest_a_hundred_deep_and_no_more(sql, error_code):
    deepest = "[" * 100 + "]" * 100
    assert sql("SELECT JSON_DEPTH(%s), JSON_LENGTH(%s)", [deepest, json.dumps(["[" * 200])]) == [("100", "1")]
    assert error_code("SELECT JSON_ARRAY(CAST(%s AS JSON))", [deepest]) == 3157
    assert error_code("SELECT CAST(REPEAT('[', 1000000) AS JSON)") == 3157


def test_a_document_that_keeps_doubling_becomes_null(sql):
    doubling = "SELECT 1, JSON_ARRAY(1) UNION ALL SELECT n + 1, JSON_ARRAY(j, j) FROM r WHERE n < 60"
    assert sql(f"WITH RECURSIVE r (n, j) AS ({doubling}) SELECT MAX(j IS NULL) FROM r") == [("1",)]
    assert sql("SHOW WARNINGS")[0][1] == "1301"


def test_types_sort_by_rank_before_value(sql):
    ordered = ["null", "-1", "2.5", "10", '"10"', '"9"', '{"a": 1}', "[]", "false", "true"]
    sql("CREATE TABLE t (j JSON)")
    sql("INSERT INTO t VALUES " + ", ".join(["(%s)"] * len(ordered)), ordered[::-1])
    assert [text for (text,) in sql("SELECT j FROM t ORDER BY j")] == ordered


def test_an_equal_number_of_another_type_is_a_change(db):
    db.sql("CREATE TABLE t (j JSON)")
    db.sql("INSERT INTO t VALUES ('[1]')")
    changed = [db.cursor().execute("UPDATE t SET j = %s", [text]) for text in ("[ 1 ]", "[1.0]", "[true]")]
    assert changed == [0, 1, 1]


def test_a_column_takes_no_bare_number(sql, failure):
    sql("CREATE TABLE t (j JSON)")
    message = """Invalid JSON text: "not a JSON text, may need CAST" at position 0 in value for column 't.j'."""
    assert failure("INSERT INTO t VALUES (1)") == (3140, message)


def test_encoding_keeps_the_type_of_every_scalar():
    scalars = [1, 1.0, True, None, Unsigned(1), Decimal("1.00"), Typed("date", 20240102), Typed("blob", b"\xff"), "é"]
    document = Json({"a": scalars, "b": ["decimal", "1"]})
    decoded = Json.decode(document.encode())
    assert decoded.tree == document.tree
    assert [type(item) for item in decoded.tree["a"]] == [type(item) for item in scalars]
    assert decoded.text == document.text


def test_json_table_fills_in_what_is_missing_or_unfit(sql):
    assert sql("""
        SELECT * FROM JSON_TABLE('[{"a": "3"}, {"b": 1}, {"a": [1, 2]}, {"a": null}]', '$[*]' COLUMNS (
            n FOR ORDINALITY,
            text VARCHAR(100) PATH '$.a' DEFAULT '111' ON EMPTY DEFAULT '999' ON ERROR,
            number DECIMAL(3, 1) PATH '$.a',
            document JSON PATH '$.a' DEFAULT '{"x": 333}' ON EMPTY,
            has_b INT EXISTS PATH '$.b')) AS t""") == [
        ("1", "3", "3.0", '"3"', "0"),
        ("2", "111", None, '{"x": 333}', "1"),
        ("3", "999", None, "[1, 2]", "0"),
        ("4", None, None, "null", "0"),
    ]


def test_json_table_takes_nested_paths_in_turn_for_each_row(sql):
    sql("CREATE TABLE t (id INT PRIMARY KEY, j JSON)")
    sql("""INSERT INTO t VALUES (1, '{"a": [11, 12], "b": [13]}'), (2, '{}'), (3, NULL)""")
    assert sql("""
        SELECT id, a, b FROM t, JSON_TABLE(t.j, '$' COLUMNS (
            NESTED PATH '$.a[*]' COLUMNS (a INT PATH '$'),
            NESTED PATH '$.b[*]' COLUMNS (b INT PATH '$'))) AS parts""") == [
        ("1", "11", None),
        ("1", "12", None),
        ("1", None, "13"),
        ("2", None, None),
    ]


@pytest.mark.parametrize(
    ("columns", "code"),
    [
        ("c INT PATH '$.none' ERROR ON EMPTY", 3665),
        ("c INT PATH '$' ERROR ON ERROR", 3666),
        ("c TINYINT PATH '$.a' ERROR ON ERROR", 3669),
        ("c INT PATH '$.a' DEFAULT '[]' ON EMPTY", 1067),
        ("c INT PATH '$.a', C INT PATH '$.a'", 1060),
    ],
)
def test_json_table_errors(error_code, columns, code):
    assert error_code(f"""SELECT * FROM JSON_TABLE('{{"a": 300}}', '$' COLUMNS ({columns})) AS t""") == code
