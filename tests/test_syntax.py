"""MySQL's grammar: how text groups, what it is called, what is refused, and how it prints."""

import contextlib
import random
import re
import subprocess
import sys
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import pytest
from nextkey.engine.errors import SqlError, interrupted
from nextkey.engine.sql.ast import control, expressions, queries
from nextkey.engine.sql.parse import tokenizer
from nextkey.engine.sql.parse.cursor import Cursor
from nextkey.engine.sql.parse.parser import parse, parse_expression
from nextkey.engine.sql.parse.split import split_statements
from nextkey.engine.sql.printer import to_sql


@pytest.fixture(autouse=True)
def deep_stack():
    """The limit that a running engine sets."""
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(max(before, 20000))
    yield
    sys.setrecursionlimit(before)


def tree(text, mode=""):
    return parse(text, frozenset(mode.split())).statement


def item(text, mode=""):
    return tree(f"SELECT {text}", mode).body.items[0]


def refusal(text):
    with pytest.raises(SqlError) as caught:
        parse(text)
    return caught.value


def pairs(table):
    """Lines of `given => expected`."""
    return [tuple(line.strip().split(" => ")) for line in table.strip().splitlines()]


def recorded():
    """Each distinct statement of the cases, with the first line of its answer."""
    found = {}
    for path in sorted(Path(__file__).parent.glob("cases/*.case")):
        for text, answer in re.findall(r"(?m)^[A-Z]: ([^@].*)\n  -> (.*)", path.read_text(encoding="utf-8")):
            found[re.sub(r"\{[A-Z]\}", "1", text)] = answer
    return found


EXPRESSIONS = pairs(r"""
    a = b < c => ((a = b) < c)
    1 | 2 & 3 << 4 + 5 * 6 ^ 7 => (1 | (2 & (3 << (4 + (5 * (6 ^ 7))))))
    1 - 2 - 3 MOD 4 DIV 5 => ((1 - 2) - ((3 % 4) DIV 5))
    -1 ^ ~2 => (-(1) ^ ~(2))
    1--1 => (1 - -(1))
    1 OR 2 XOR 3 AND NOT 4 || 5 && 6 => (1 or (2 xor (3 and (not(4)))) or (5 and 6))
    NOT a = b => (a <> b)
    !1 = 2 => ((not(1)) = 2)
    a AND b + 1 => ((0 <> a) and (0 <> (b + 1)))
    a + b COLLATE x => (a + (b collate x))
    BINARY a = b => (cast(a as char charset binary) = b)
    1 AND @a := 2 OR 3 => (1 and (@a:=(2 or 3)))
    a BETWEEN 1 AND b BETWEEN 2 AND 3 => (a between 1 and (b between 2 and 3))
    a NOT BETWEEN 1 AND 2 = b NOT IN (3, 4) => ((a not between 1 and 2) = (b not in (3,4)))
    a = b IS NULL IS NOT TRUE => (((a = b) is null) is not true)
    a NOT LIKE 'x' ESCAPE '!' => (not((a like 'x' escape '!')))
    a RLIKE b => regexp_like(a,b)
    a SOUNDS LIKE b => (soundex(a) = soundex(b))
    1 MEMBER OF (j) => (1 member of (j))
    ROW(1, 2) != (3, 4) => ((1,2) <> (3,4))
    (((1 + 2) * 3), 4) => (((1 + 2) * 3),4)
    ((SELECT 1) + 2) => ((select 1) + 2)
    a IN ((SELECT 1) UNION (SELECT 2)) => (a in (select 1 union select 2))
    a IN ((SELECT 1), 2) => (a in ((select 1),2))
    a > SOME (TABLE t) => (a > any (select * from t))
    COALESCE(j->'$.a', t.j->>'$**.b') => coalesce(json_extract(j,'$.a'),json_unquote(json_extract(t.j,'$**.b')))
    d - INTERVAL 1.5 SECOND + INTERVAL (2) DAY => ((d - interval 1.5 second) + interval 2 day)
    INTERVAL '1:2' HOUR_MINUTE + d => (d + interval '1:2' hour_minute)
    1 + INTERVAL(1, 2, 3) => (1 + interval(1,2,3))
    SUBDATE(d, 3) => (d - interval 3 day)
    TIMESTAMPDIFF(SQL_TSI_DAY, a, b) => timestampdiff(DAY,a,b)
    EXTRACT(YEAR_MONTH FROM CURRENT_DATE) => extract(year_month from curdate())
    TRIM('x' FROM TRIM(LEADING FROM s)) => trim(both 'x' from trim(leading from s))
    SUBSTRING(s FROM POSITION('a' IN s) FOR 2) => substr(s,locate('a',s),2)
    SUBDATE (d, 3) + `Sum`(a) => (subdate(d,3) + sum(a))
    CHAR(65 USING utf8mb4) => char(65 using utf8mb4)
    CONVERT(a, UNSIGNED INTEGER) => cast(a as unsigned)
    CONVERT(a USING latin1) => cast(a as char charset latin1)
    CAST(a AS FLOAT(30)) => cast(a as double)
    CAST(a AS DEC(5, 2)) => cast(a as decimal(5,2))
    CASE a WHEN 1 THEN 2 ELSE DEFAULT(b) END => (case a when 1 then 2 else default(b) end)
    GROUP_CONCAT(DISTINCT a, b ORDER BY c DESC) => group_concat(distinct a,b order by c DESC separator ',')
    SUM(a) OVER (w ROWS 1 PRECEDING) => sum(a) OVER (w ROWS BETWEEN 1 PRECEDING AND CURRENT ROW)
    LAG(a, 2, 0) RESPECT NULLS OVER w => lag(a,2,0) OVER w
    JSON_VALUE(j, '$' RETURNING DATE DEFAULT -1 ON ERROR) => json_value(j, '$' returning date default -1 on error)
    {d '2024-01-31'} < TIMESTAMP '2024-02-01 00:00' => (DATE'2024-01-31' < TIMESTAMP'2024-02-01 00:00')
    _latin1 'a' "b" = N'c' => (_latin1'ab' = _utf8mb3'c')
    _binary x'4a' = b'100000001' => (_binary 0x4a = 0x0101)
    .5 + 1e3 + 0xF => ((0.5 + 1000e0) + 0x0f)
    @@SESSION.Sql_Mode = @a.b => (@@session.sql_mode = (@a.b))
    t.select + t.1e3 + 1a + 0xg => (((t.select + t.1e3) + 1a) + 0xg)
    rollback + qualify + ilike + date => (((rollback + qualify) + ilike) + date)
    1 /*!80016 + 2 */ /*!80046 + 3 */ /*! + 4*/ /*M! + 5 */ /*!999999\- x */ # + 6 => ((1 + 2) + 4)
""")

QUERIES = pairs("""
    SELECT * FROM a, b JOIN c ON 1 => select * from (a join (b join c on(1)))
    SELECT * FROM a JOIN b JOIN c ON 1 => select * from ((a join b) join c on(1))
    SELECT * FROM a JOIN (b JOIN c ON 1) => select * from (a join (b join c on(1)))
    SELECT * FROM a LEFT JOIN b JOIN c ON 1 ON 2 => select * from (a left join (b join c on(1)) on(2))
    SELECT * FROM a NATURAL LEFT JOIN b JOIN c USING (x) => select * from ((a natural left join b) join c using(x))
    SELECT * FROM t asof JOIN u semi => select * from (t asof join u semi)
    SELECT * FROM ((SELECT * FROM t) d (x), u) => select * from ((select * from t) d (x) join u)
    SELECT d.t.* FROM d.t FORCE KEY FOR ORDER BY (PRIMARY) => select d.t.* from d.t FORCE INDEX FOR ORDER BY (PRIMARY)
    TABLE a UNION TABLE b INTERSECT TABLE c => select * from a union (select * from b intersect select * from c)
    (TABLE a LIMIT 5) ORDER BY 1 LIMIT 2 OFFSET 1 => (select * from a limit 5) order by 1 limit 1,2
    ((TABLE a)) LIMIT 1 FOR SHARE OF a SKIP LOCKED => select * from a limit 1 for share of a skip locked
    SELECT 1 'x', 2 INTO @a, @b FROM DUAL => select 1 AS x,2 AS 2 into @a,@b
    TABLE t LOCK IN SHARE MODE INTO @a => select * from t for share into @a
    WITH RECURSIVE r (n) AS (VALUES ROW(1)) TABLE r => with recursive r (n) as (values row(1)) select * from r
""")


@pytest.mark.parametrize(("text", "printed"), EXPRESSIONS)
def test_expressions_group_as_in_mysql(text, printed):
    written = to_sql(parse_expression(text))
    assert written.replace("`", "") == printed
    assert to_sql(parse_expression(written)) == written


@pytest.mark.parametrize(("text", "printed"), QUERIES)
def test_queries_group_as_in_mysql(text, printed):
    written = to_sql(tree(text))
    assert written.replace("`", "") == printed
    assert to_sql(tree(written)) == written


@pytest.mark.parametrize(
    ("mode", "text", "printed"),
    [
        ("", r"""'a\%\n\q''\'"' """, r"""'a\\%\nq\'\'"'"""),
        ("", "'\udcff'", "'\udcff'"),
        ("", "`a``b`", "`a``b`"),
        ("NO_BACKSLASH_ESCAPES", r"'a\'", r"'a\\'"),
        ("ANSI_QUOTES", '"a""b"', '`a"b`'),
        ("PIPES_AS_CONCAT", "1 + 2 || 3", "(1 + concat(2,3))"),
        ("HIGH_NOT_PRECEDENCE", "NOT 1 BETWEEN 2 AND 3", "((not(1)) between 2 and 3)"),
        ("IGNORE_SPACE", "COUNT (*)", "count(0)"),
    ],
)
def test_quotes_and_sql_modes(mode, text, printed):
    assert to_sql(item(text, mode).expression) == printed


def test_a_hook_and_an_introducer_change_what_is_printed():
    def qualify(node):
        return f"t.{node.name}" if isinstance(node, expressions.Column) else None

    assert to_sql(parse_expression("a = 'x'"), qualify, "utf8mb4") == "(t.a = _utf8mb4'x')"


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("1  +  a", "1  +  a"),
        ("(t.Abc)", "Abc"),
        ("'a' 'b'", "a"),
        ("_latin1'  a'", "a"),
        ("(1.50)", "1.50"),
        ("-1", "-1"),
        ("null", "NULL"),
        ("x'41'", "x'41'"),
        ("count( * ) -- all", "count( * )"),
        ("1" + "+1" * 200, "1" + "+1" * 127),
    ],
)
def test_unaliased_columns_are_named_as_in_mysql(text, name):
    assert item(text).name == name


@pytest.mark.parametrize(
    ("text", "printed"),
    pairs("""
        BOOLEAN => tinyint(1)
        INT8 ZEROFILL => bigint unsigned zerofill
        REAL(5, 2) UNSIGNED => double(5,2) unsigned
        DOUBLE PRECISION => double
        FLOAT(24) => float
        FIXED(4) => decimal(4)
        NATIONAL CHARACTER VARYING(3) => varchar(3) charset utf8mb3
        LONG => mediumtext
        LONG VARBINARY => mediumblob
        CHAR(2) BINARY ASCII => char(2) charset latin1 binary
        SET('a', x'62') CHARACTER SET 'Latin1' COLLATE latin1_bin => set('a','b') charset latin1 collate latin1_bin
    """),
)
def test_type_synonyms(text, printed):
    cursor = Cursor(text)
    assert to_sql(cursor.type_name()) == printed
    assert cursor.at_end()


@pytest.mark.parametrize(
    ("text", "same"),
    pairs("""
        INSERT LOW_PRIORITY t SET t.a := DEFAULT => INSERT INTO t (t.a) VALUE (DEFAULT)
        REPLACE DELAYED t VALUES ROW(1), ROW() => REPLACE INTO t VALUES (1), ()
        INSERT t (SELECT a FROM u) => INSERT t SELECT a FROM u
        UPDATE LOW_PRIORITY IGNORE t SET a := 1 => UPDATE IGNORE t SET a = 1
        DELETE QUICK t.*, d.u FROM t, d.u => DELETE FROM t, d.u.* USING t, d.u
        EXPLAIN FORMAT = TRADITIONAL DELETE FROM t => DESC DELETE FROM t
        DROP PREPARE s ; ; => DEALLOCATE PREPARE s
    """),
)
def test_other_spellings_give_the_same_tree(text, same):
    assert repr(tree(text)) == repr(tree(same))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("/* nothing */", control.Empty()),
        ("START TRANSACTION /*!40100 WITH CONSISTENT SNAPSHOT */, READ ONLY", control.Begin(True, True)),
        ("ROLLBACK WORK AND CHAIN NO RELEASE", control.End(False, True, False)),
        ("ROLLBACK TO savepoint", control.Savepoint("ROLLBACK", "savepoint")),
        ("FLUSH LOCAL TABLES WITH READ LOCK", control.Flush("TABLES", (), True)),
        ("EXECUTE s USING @a, @`b c`", control.Execute("s", ("a", "b c"))),
        ("KILL QUERY 7", control.Kill(expressions.Literal(7), True)),
    ],
)
def test_control_statements(text, expected):
    assert repr(tree(text)) == repr(expected)


def test_hints_are_kept():
    assert tree("SELECT /*+ MAX_EXECUTION_TIME(5) */ 1").body.hints == "MAX_EXECUTION_TIME(5)"


@pytest.mark.parametrize(
    "marked",
    """
    SELECT »FROM t
    SELECT a,», b
    SELECT a, »* FROM t
    SELECT a =»= 1
    SELECT a»::int
    SELECT a FROM t WHERE a »ILIKE 'x'
    SELECT 1 AS »rank
    SELECT 1 = »NOT 1
    SELECT 1 IS TRUE »= 1
    SELECT a LIKE b »LIKE c
    SELECT IF(1, 2»)
    SELECT COUNT (»*)
    SELECT CAST(1 AS »INT)
    SELECT INTERVAL 1 DAY»
    SELECT »x'1'
    SELECT 1 »/* unclosed
    SELECT 1 FROM t LIMIT 1 »WHERE a
    SELECT 1 FROM t GROUP BY a »DESC
    SELECT 1 FROM a LEFT JOIN b»
    SELECT 1 FROM a FULL »OUTER JOIN b ON 1
    SELECT 1 LIMIT 1 »UNION SELECT 2
    SELECT 1; »SELECT 2
    INSERT INTO t VALUES (1,»)
    INSERT INTO t VALUES (1) »RETURNING a
    INSERT INTO t VALUES (1) ON »CONFLICT DO NOTHING
    UPDATE t»
    DELETE t FROM t »LIMIT 1
    COMMIT AND CHAIN RELEASE»
    »FOO BAR
    """.strip().split("\n    "),
)
def test_syntax_errors_point_at_the_first_token_that_cannot_fit(marked):
    error = refusal(marked.replace("»", ""))
    assert (error.code, error.message.partition(" near ")[2]) == (1064, f"'{marked.partition('»')[2]}' at line 1")


def test_syntax_errors_count_lines():
    assert refusal("SELECT\n'a\nb'\nFROM WHERE").message.endswith("near 'WHERE' at line 4")


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (" ", 1065),
        ("SELECT ALL DISTINCT 1", 1221),
        ("UPDATE a, b SET x = 1 LIMIT 1", 1221),
        ("SELECT 1 INTO x", 1327),
        ("SELECT 1e999", 1367),
        ("SELECT CONCAT(a b)", 1583),
        ("SELECT (SELECT 1 INTO @a)", 3954),
        ("SELECT 1 INTO @a UNION SELECT 2", 3954),
    ],
)
def test_errors_with_their_own_codes(text, code):
    assert refusal(text).code == code


@pytest.mark.parametrize(
    ("text", "feature"),
    pairs("""
        SELECT 1 INTO OUTFILE 'x' => INTO OUTFILE
        LOAD DATA LOCAL INFILE 'x' INTO TABLE t => LOAD DATA
        SELECT 1 FROM t WHERE MATCH (a) AGAINST ('b') => MATCH
        SELECT 1 FROM t PARTITION (p0) => partitioning
        SELECT CAST(a AS POINT) => POINT
        EXPLAIN ANALYZE FORMAT=JSON SELECT 1 => with JSON format
        XA START 'x' => XA START
        HANDLER t OPEN => HANDLER
        START REPLICA => START REPLICA
        CREATE PROCEDURE p (IN a INT) BEGIN DECLARE b INT; END => CREATE PROCEDURE
        /*!50003 CREATE*/ /*!50017 DEFINER=`a`@`%`*/ /*!50003 TRIGGER x BEFORE INSERT ON t */ => CREATE TRIGGER
    """),
)
def test_what_is_not_modelled_is_refused_by_name(text, feature):
    error = refusal(text)
    assert error.code == 1235
    assert feature in error.message


def test_placeholders_are_numbered_in_the_order_of_the_text():
    parsed = parse("SELECT ?, '?' /* ? */ LIMIT ?, ?", placeholders=True)
    assert (parsed.parameter_count, parsed.statement.offset.index, parsed.statement.limit.index) == (3, 1, 2)


@pytest.mark.parametrize(
    ("text", "used"),
    [
        ("SELECT 1 AS a FROM t WHERE b = -2.5 AND c = 'x' LIMIT 3, 4", ["1", "2.5", "'x'", "3", "4"]),
        ("SELECT 1, a + 2, (SELECT 3 AS b), 4 c", ["4"]),
        ("SELECT a FROM t ORDER BY 2, (3), a + 4", ["4"]),
        ("SELECT a + 1 AS b FROM t WHERE 2 GROUP BY a + 1, 3 ORDER BY a + 1 LIMIT 4", ["2", "4"]),
        ("SELECT DISTINCT a + 1 AS b FROM t ORDER BY a + 1", []),
        ("UPDATE t1 SET a = _latin1'x', b = 'y' 'z', c = x'41', d = DATE '2024-01-01', e = 5 /* 6 */", ["5"]),
        ("INSERT t VALUES (CAST(1 AS CHAR(2)), NOW(3), j->'$', a LIKE 'b' ESCAPE 'c')", ["1", "'b'"]),
        ("DO 1", []),
    ],
)
def test_only_literals_that_are_mere_values_are_lifted(text, used):
    found = list(re.finditer(r"'[^']*'|[0-9.]+", text))
    parsed = parse(text, lifted={match.span(): index for index, match in enumerate(found)})
    assert [found[index][0] for index in sorted(parsed.used)] == used
    assert {node.index for node in parsed.statement.walk() if isinstance(node, expressions.Parameter)} == parsed.used


@pytest.mark.parametrize(
    ("opening", "middle", "closing"),
    [
        ("(", "1", ")"),
        ("-", "1", ""),
        ("NOT ", "1", ""),
        ("ABS(", "1", ")"),
        ("(SELECT ", "1", ")"),
        ("1 + ", "1", ""),
        ("", "* FROM a JOIN b", " JOIN c ON 1"),
        ("1 UNION SELECT ", "1", ""),
        ("* FROM (SELECT ", "1", ") t"),
        ("(WITH c AS (SELECT ", "1", ") SELECT 1)"),
    ],
)
def test_nesting_has_a_limit(opening, middle, closing):
    assert isinstance(tree(f"SELECT {opening * 100}{middle}{closing * 100}"), queries.Query)
    error = refusal(f"SELECT {opening * 3100}{middle}{closing * 3100}")
    assert (error.code, error.message[:16]) == (1064, "memory exhausted")


def test_a_long_text_gives_way_and_can_be_interrupted():
    turns = []
    text = "DO " + "1," * 5000 + "1"
    parse(text, give_way=turns.append)
    assert sum(turns) > 10000

    def killed(work):
        raise interrupted()

    with pytest.raises(SqlError, match="interrupted"):
        parse(text, give_way=killed)


def test_the_number_of_tokens_has_a_limit(monkeypatch):
    monkeypatch.setattr(tokenizer, "MAX_TOKENS", 5000)
    assert refusal("DO " + "1," * 5000 + "1").code == 3170


def test_what_query_builders_send_is_within_the_limits():
    assert len(parse_expression(f"a IN ({','.join(map(str, range(50000)))})").items) == 50000
    assert len(parse_expression(" OR ".join(["(a = 1)"] * 2000)).operands) == 2000
    assert len(parse_expression("(" * 1999 + "a = 1" + " OR a = 1)" * 1999).operands) == 2000


@pytest.mark.parametrize(
    "statements",
    [
        [""],
        ['SELECT \';\', "\\";", `;`', "SELECT 1 /* ; */ -- ;\n# ;\n", "SELECT 1--1", "SELECT '; unclosed"],
        ["/*!40101 SET a = '*/;' */", "/*!999999 it's */ DO 1", "BEGIN", "CREATE TABLE event (begin INT)", "DO 2"],
        ["CREATE PROCEDURE p() BEGIN IF a THEN DO CASE WHEN 1 THEN t.end END; END IF; DELETE FROM t; END", "DO 1"],
        ["CREATE DEFINER = a@b TRIGGER x AFTER DELETE ON t FOR EACH ROW IF a THEN DO 1; DELETE FROM u; END IF", "DO 1"],
        ["CREATE FUNCTION IF NOT EXISTS f() RETURNS INT RETURN IF(1, REPEAT('a', 2), 3)", "DO 1"],
        ["CREATE PROCEDURE p() x: REPEAT DO 1; CASE WHEN 1 THEN DO 2; END CASE; UNTIL 1 END REPEAT x", "DO 1"],
    ],
)
def test_splitting(statements):
    assert list(split_statements("; ".join(statements) + ";\n")) == statements


def test_splitting_follows_the_sql_mode():
    assert list(split_statements(r"DO '\'; DO 2", frozenset({"NO_BACKSLASH_ESCAPES"}))) == [r"DO '\'", "DO 2"]


def test_the_cases_parse_or_fail_as_recorded_and_queries_print_back():
    for text, answer in recorded().items():
        try:
            statement = tree(text)
        except SqlError as error:
            assert f"error {error.code} {error.sqlstate} {error.message}" == answer, text
            continue
        assert not answer.startswith("error 1064"), text
        if isinstance(statement, queries.Query):
            assert to_sql(tree(to_sql(statement))) == to_sql(statement), text


def test_mangled_statements_parse_or_get_an_sql_error():
    chance = random.Random(1)
    samples = [re.findall(r"\w+|\W", text) for text in recorded()]
    parsed = 0
    for _ in range(2000):
        pieces = list(chance.choice(samples))
        at = chance.randrange(len(pieces))
        pieces[at : at + chance.choice([0, 1, 1000])] = chance.sample(chance.choice(samples), 1)
        with contextlib.suppress(SqlError):
            parsed += tree("".join(pieces)) is not None
    assert 0 < parsed < 2000


def test_sqlglotc_is_named_as_the_obstacle(tmp_path):
    (tmp_path / "sqlglot").mkdir()
    (tmp_path / "sqlglot" / "__init__.py").touch()
    (tmp_path / "sqlglot" / f"parser{EXTENSION_SUFFIXES[0]}").touch()
    script = "from nextkey.engine.sql.parse.requirements import check_sqlglot; check_sqlglot()"
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert "pip uninstall sqlglotc" in done.stderr


def test_a_client_gets_mysqls_precedence(sql):
    assert sql("SELECT 2 = 2 < 1, 1 | 2 & 4, 2 * 3 ^ 1, NOT 1 = 2, 1 /*!80000 + 1 */") == [(0, 1, 4, 1, 2)]


def test_statements_of_one_shape_keep_their_own_positions_and_errors(sql, error_code):
    rows = "SELECT * FROM (VALUES ROW(1, 2), ROW(2, 1)) t ORDER BY %s LIMIT %s"
    assert sql(rows, (1, 1)) == [(1, 2)]
    assert sql(rows, (2, 1)) == [(2, 1)]
    assert error_code(rows % (2, 1.5)) == 1064


def test_deep_statements_run_or_are_refused_and_the_connection_lives(sql, error_code):
    assert sql("SELECT " + "ABS(" * 390 + "1" + ")" * 390) == [(1,)]
    assert sql("SELECT 1" + " + 1" * 2900) == [(2901,)]
    assert error_code("SELECT " + "ABS(" * 5000 + "1" + ")" * 5000) == 1064
    assert sql("SELECT 1") == [(1,)]
