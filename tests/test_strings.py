"""Collations and the string, regexp, hash and address functions. Most examples are the MySQL manual's."""

import random
import re
import uuid
from itertools import pairwise, zip_longest

import pytest
from nextkey.engine.sql.functions.like import like_matcher, like_prefix
from nextkey.engine.values.charsets import all_charsets
from nextkey.engine.values.collations import all_collations, collation

VALUES = {
    "ASCII('2'), ASCII(2), ASCII('dx'), ASCII(''), ORD('é')": (50, 50, 100, 0, 0xC3A9),
    "BIN(12), OCT(12), BIN(-1), BIT_LENGTH('text')": ("1100", "14", "1" * 64, 32),
    "CHAR(77, 121, 83, 81, '76'), CHAR(1, NULL, 256), CHAR(0xC3A9 USING utf8mb4)": (b"MySQL", b"\1\1\0", "é"),
    "CHAR(255 USING utf8mb4), CHAR(128 USING latin1)": (None, "€"),
    "CONCAT(14.3), CONCAT('é', x'00'), CONCAT(DATE '2020-01-02', 1e0)": ("14.3", b"\xc3\xa9\0", "2020-01-021"),
    "CONV('a', 16, 2), CONV('6E', 18, 8), CONV(-17, 10, -18), CONV(1, 1, 2)": ("1010", "172", "-H", None),
    "EXPORT_SET(5, 'Y', 'N', ',', 4), EXPORT_SET(6, '1', '0', '', 5)": ("Y,N,Y,N", "01100"),
    "FIELD(NULL, NULL), FIELD('2', 1, 2), FIELD(2.0, 1, 2), FIND_IN_SET('', 'a,,b')": (0, 2, 2, 2),
    "FORMAT(12332.123456, 4), FORMAT(12332.2, 0), FORMAT(12332.2, 2, 'de_DE')": ("12,332.1235", "12,332", "12.332,20"),
    "HEX(-1), HEX(1.5), UNHEX('F'), UNHEX('GG')": ("F" * 16, "2", b"\x0f", None),
    "INSERT('Quadratic', -1, 4, 'What'), INSERT('Quadratic', 3, 100, 'What')": ("Quadratic", "QuWhat"),
    "LEFT(BINARY 'é', 1), RIGHT('abc', 0), RIGHT('abc', -1), LEFT('abc', -1)": (b"\xc3", "", "", ""),
    "LOCATE('', 'abc', 4), LOCATE('', 'abc', 5), LOCATE('É', 'café'), INSTR(BINARY 'aB', 'b')": (4, 0, 4, 0),
    "LOWER(BINARY 'New'), UPPER('straße'), LOWER('ΟΔΟΣ')": (b"New", "STRAßE", "οδοσ"),
    "LPAD('hi', 4, '??'), LPAD('hi', 1, '??'), LPAD('hi', -1, '?'), RPAD('hi', 5, '?')": ("??hi", "h", None, "hi???"),
    "MAKE_SET(1 | 4, 'hello', 'nice', NULL, 'world'), MAKE_SET(0, 'a'), MAKE_SET(3, 'a', 'b')": ("hello", "", "a,b"),
    r"QUOTE('Don\'t!'), QUOTE(NULL), QUOTE('\0\\\Z')": (r"'Don\'t!'", "NULL", r"'\0\\\Z'"),
    "SOUNDEX('Hello'), SOUNDEX('Quadratically'), SOUNDEX('')": ("H400", "Q36324", ""),
    "SUBSTRING('Sakila', -5, 3), SUBSTRING('Sakila', -7), SUBSTRING('Sakila', 2, -1)": ("aki", "", ""),
    "SUBSTRING_INDEX('www.mysql.com', '.', -2), SUBSTRING_INDEX('a.b', '.', 0)": ("mysql.com", ""),
    "TO_BASE64(REPEAT('a', 58)), FROM_BASE64('YQ'), FROM_BASE64(' YW\nI=')": ("YWFh" * 19 + "\nYQ==", None, b"ab"),
    "TRIM('  bar  '), TRIM(LEADING 'x' FROM 'xxbarx'), TRIM(TRAILING 'xyz' FROM 'barxxyz')": ("bar", "barx", "barx"),
    "TRIM(BOTH 'ab' FROM 'abababaab'), LTRIM(' \ta '), RTRIM(' a\t ')": ("a", "\ta ", " a\t"),
    "HEX(WEIGHT_STRING('ab')), HEX(WEIGHT_STRING('ab' COLLATE utf8mb4_general_ci))": ("1C471C60", "00410042"),
    "CHARSET('a'), CHARSET(1), COLLATION(_latin1'a')": ("utf8mb4", "binary", "latin1_swedish_ci"),
    "COERCIBILITY('a' COLLATE utf8mb4_bin), COERCIBILITY('a'), COERCIBILITY(1), COERCIBILITY(NULL)": (0, 4, 5, 6),
    "LOAD_FILE('my.cnf'), CRC32('MySQL'), SHA2('a', 1), LENGTH(SHA2('a', 0))": (None, 3259397556, None, 64),
    "LENGTH(COMPRESS(REPEAT('a', 1000))), UNCOMPRESS(COMPRESS('any')), UNCOMPRESS('any string')": (21, b"any", None),
    "UNCOMPRESSED_LENGTH(COMPRESS(REPEAT('a', 30))), LENGTH(RANDOM_BYTES(9))": (30, 9),
    "INET_ATON('127.1'), INET_ATON('1.2.3.256'), INET_NTOA(167773449)": (0x7F000001, None, "10.0.5.9"),
    "INET6_NTOA(INET6_ATON('fdfe::5a55:caff:fefa:9089')), INET6_NTOA(INET6_ATON('::ffff:10.0.5.9'))": (
        "fdfe::5a55:caff:fefa:9089",
        "::ffff:10.0.5.9",
    ),
    "INET6_NTOA(INET6_ATON('::')), INET6_NTOA(INET6_ATON('1::')), INET6_ATON('10.0.5.9')": ("::", "1::", b"\n\0\5\t"),
    "IS_IPV4('10.0.5.9'), IS_IPV4('10.0.5.256'), IS_IPV6('::1'), IS_IPV6('10.0.5.9')": (1, 0, 1, 0),
    "IS_IPV4_COMPAT(INET6_ATON('::10.0.5.9')), IS_IPV4_MAPPED(INET6_ATON('::10.0.5.9'))": (1, 0),
    "HEX(UUID_TO_BIN('6ccd780c-baba-1026-9564-5b8c656024db', 1))": ("1026BABA6CCD780C95645B8C656024DB",),
    "BIN_TO_UUID(x'1026BABA6CCD780C95645B8C656024DB', 1)": ("6ccd780c-baba-1026-9564-5b8c656024db",),
    "IS_UUID('{6ccd780c-baba-1026-9564-5b8c656024db}'), IS_UUID('6ccd780c-baba-1026-9564-5b8c6560')": (1, 0),
    "'ß' LIKE 'ss', 'ä' LIKE 'A', 'a ' LIKE 'a', 'é' LIKE '_', BINARY 'é' LIKE '_'": (0, 1, 0, 1, 0),
    r"'a_' LIKE 'a\_', 'ab' LIKE 'a\_', 'a\\' LIKE 'a\\', 'a\\b' LIKE 'a\\_' ESCAPE ''": (1, 0, 1, 1),
    "REGEXP_LIKE('abc', 'ABC', 'c'), REGEXP_LIKE('abc', 'ABC', 'ci'), 'a' REGEXP 'A' COLLATE utf8mb4_bin": (0, 1, 0),
    r"REGEXP_LIKE('a\nb', '^b'), REGEXP_LIKE('a\nb', '^b', 'm'), REGEXP_LIKE('a\nb', 'a.b', 'n')": (0, 1, 1),
    r"REGEXP_LIKE('a\rb', 'a.b'), REGEXP_LIKE('a\rb', 'a.b', 'u'), 'it''s' REGEXP 'it\\b'": (0, 1, 1),
    r"'a+' REGEXP '^\\Qa+\\E$', 'é' REGEXP '\\x{e9}', 'b' REGEXP '[a-z&&[^b]]', ']' REGEXP '[]a]'": (1, 1, 0, 1),
    r"'aa' REGEXP '(?<x>a)\\k<x>', 'ab' REGEXP '(?x) a b # c', 'é' REGEXP '^\\p{L}$'": (1, 1, 1),
    "REGEXP_INSTR('dog cat dog', 'dog', 2), REGEXP_INSTR('aa aaa aaaa', 'a{2}', 1, 2, 1)": (9, 6),
    "REGEXP_SUBSTR('abc def ghi', '[a-z]+', 1, 3), REGEXP_SUBSTR(BINARY 'é', BINARY '.')": ("ghi", b"\xc3"),
    "REGEXP_REPLACE('abc def ghi', '[a-z]+', 'X', 1, 3), REGEXP_REPLACE('aaa', 'a', 'b', 2)": ("abc def X", "abb"),
    r"REGEXP_REPLACE('ab', '(?<x>a)', '${x}$10\\$'), REGEXP_REPLACE('ab', 'x*', '-')": ("aa0$b", "-a-b-"),
}

ERRORS = {
    "'a' COLLATE utf8mb4_bin = 'a' COLLATE utf8mb4_general_ci": 1267,
    "CONCAT('a' COLLATE utf8mb4_bin, 'a' COLLATE utf8mb4_general_ci, 'a')": 1270,
    "'a' COLLATE nonsense": 1273,
    "'a' COLLATE latin1_bin": 1253,
    "'a' COLLATE utf8mb4_tr_0900_ai_ci": 1235,
    "CONVERT('a' USING nonsense)": 1115,
    "CONVERT('a' USING sjis)": 1235,
    "'a' LIKE 'a' ESCAPE 'ab'": 1210,
    "LPAD('a', 5, x'ff')": 3854,
    "'a' LIKE REPEAT('%_', 1000000)": 1235,
    "RANDOM_BYTES(1025)": 1690,
    "UUID_TO_BIN('x')": 1411,
    "BIN_TO_UUID('x')": 1411,
    "REGEXP_LIKE('a', 'a', 'z')": 1210,
    "REGEXP_INSTR('a', 'a', 2)": 3686,
    "REGEXP_REPLACE('a', 'a', '$1')": 3686,
    "'a' REGEXP ''": 3685,
    "'a' REGEXP '[[:<:]]a'": 3685,
    "'a' REGEXP '*a'": 3688,
    "'a' REGEXP '(?R)'": 3688,
    "'a' REGEXP '('": 3691,
    "'a' REGEXP 'a{'": 3692,
    "'a' REGEXP 'a{2,1}'": 3693,
    r"'a' REGEXP '\\1'": 3694,
    "'a' REGEXP '(?<=a*)b'": 3695,
    "'a' REGEXP '[a'": 3696,
    "'a' REGEXP '[z-a]'": 3697,
    "'a' REGEXP '((a{999}){999}){999}'": 3700,
    "BINARY 'a' REGEXP 'a'": 3995,
}


def test_values(sql):
    assert {items: sql(f"SELECT {items}")[0] for items in VALUES} == VALUES


def test_errors(error_code):
    assert {expression: error_code(f"SELECT {expression}") for expression in ERRORS} == ERRORS


@pytest.mark.parametrize(
    "call",
    [
        "repeat('x', 1e10)",
        "space(1e10)",
        "lpad('x', 1e10, 'y')",
        "rpad('x', 1e10, 'y')",
        "replace(SPACE(100000), ' ', SPACE(100000))",
        "export_set(0, '', SPACE(2000000))",
        "concat(" + ", ".join(["SPACE(2000000)"] * 40) + ")",
        "concat_ws(SPACE(2000000), " + ", ".join(["1"] * 40) + ")",
        "regexp_replace(SPACE(1000), ' ', SPACE(100000))",
    ],
    ids=lambda call: call.partition("(")[0],
)
def test_result_beyond_max_allowed_packet_is_null(sql, call):
    assert sql(f"SELECT {call}") == [(None,)]
    message = f"Result of {call.partition('(')[0]}() was larger than max_allowed_packet (67108864) - truncated"
    assert sql("SHOW WARNINGS") == [("Warning", 1301, message)]


def test_runaway_patterns_end(sql, error_code):
    assert sql("SELECT REPEAT('a', 5000) LIKE CONCAT(REPEAT('%a_', 500), '%b%')") == [(0,)]
    assert error_code("SELECT CONCAT(REPEAT('a', 60), '!') REGEXP '^(a|aa)+$'") == 3699
    assert sql("SELECT REPEAT('a', 20000) REGEXP CONCAT(REPEAT('a', 15000), '+')") == [(1,)]


def test_one_plan_serves_other_patterns(sql):
    assert [sql("SELECT 'abc' LIKE %s, 'abc' REGEXP %s", (p, p))[0] for p in ("a%", "^a")] == [(1, 0), (0, 1)]


def test_coercibility_of_columns(sql, error_code):
    sql(
        "CREATE TABLE t (l VARCHAR(5) CHARSET latin1, g VARCHAR(5) COLLATE utf8mb4_general_ci,"
        " u VARCHAR(5), b VARCHAR(5) COLLATE utf8mb4_bin)"
    )
    sql("INSERT INTO t VALUES ('€', 'a', 'a', 'A')")
    assert sql("SELECT COLLATION(CONCAT(l, g)), COLLATION(CONCAT(l, 'x')), u = b, HEX(l) FROM t") == [
        ("utf8mb4_general_ci", "latin1_swedish_ci", 0, "80")
    ]
    assert sql("SELECT COLLATION(CONCAT(g, u)), COERCIBILITY(CONCAT(g, u)) FROM t") == [("utf8mb4_bin", 1)]
    assert error_code("SELECT CONCAT(g, u) = 'a' FROM t") == 1267
    assert error_code("SELECT l LIKE '日%' FROM t") == 1267


def test_each_row_gets_its_own_uuid(sql):
    rows = sql("SELECT UUID(), UUID_SHORT() FROM (SELECT 1 UNION SELECT 2) t")
    assert [uuid.UUID(text).version for text, _ in rows] == [1, 1]
    assert rows[0][0] != rows[1][0]
    assert rows[0][1] + 1 == rows[1][1]


def random_texts(alphabet, count, longest=5):
    chance = random.Random(alphabet)
    return ["".join(chance.choices(alphabet, k=chance.randint(0, longest))) for _ in range(count)]


@pytest.mark.parametrize("name", [each.name for each in all_collations() if "_as_" not in each.name])
def test_keys_order_as_weights_do(name):
    """The definition: compare weight by weight, the shorter text going on with spaces if the collation pads."""
    subject = collation(name)
    filler = subject.weigh(" ") if subject.pad_space else ""
    texts = sorted(map(subject.character_set.fit, random_texts("  \t\0aAs_0éßÿ\xa0ɐ日🍣", 400)), key=subject.key)
    for left, right in pairwise(texts):
        pairs = zip_longest(*("".join(map(subject.weigh, each)) for each in (left, right)), fillvalue=filler)
        difference = next(((a, b) for a, b in pairs if a != b), None)
        assert (difference is None) == (subject.key(left) == subject.key(right))
        assert difference is None or difference[0] < difference[1]


@pytest.mark.parametrize("name", [each.name for each in all_collations()])
def test_prefix_range_holds_every_match(name):
    subject = collation(name)
    for text in random_texts(" \taAzÿé", 200):
        for end in range(len(text) + 1):
            low, high = subject.prefix_range(text[:end])
            assert low <= subject.key(text)
            assert high is None or subject.key(text) < high


def test_accents_count_before_case():
    assert sorted(["b", "Á", "á", "A", "ab", "a"], key=collation("utf8mb4_0900_as_cs").key) == [*"aAáÁ", "ab", "b"]


def test_any_bytes_survive_decoding():
    data = bytes(range(256)) + "é🍣".encode()
    for each in all_charsets():
        assert each.encode(each.decode(data[:-4])) == data[:-4]


def test_like_agrees_with_a_regular_expression():
    texts = random_texts("ab%", 60, longest=7)
    for pattern in random_texts("aab%%__!", 400, longest=7):
        wild = {"%": ".*", "_": "."}
        expected = re.sub("!(.)|(.)", lambda found: found[1] or wild.get(found[2], found[2]), pattern)  # noqa: B023
        matched = list(filter(like_matcher(pattern, "utf8mb4_bin", "!"), texts))
        assert matched == [text for text in texts if re.fullmatch(expected, text)], pattern
        assert all(text.startswith(like_prefix(pattern, "!")) for text in matched)
