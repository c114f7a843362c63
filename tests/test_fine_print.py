"""What MySQL warns of, refuses or allows in corners that applications do run into."""

import sys

import pytest


@pytest.fixture
def codes(sql):
    def of_warnings(statement):
        sql(statement)
        return [code for _, code, _ in sql("SHOW WARNINGS")]

    return of_warnings


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("SELECT 1 && 1, 0 || 1, !0, BINARY 'a'", [1287] * 4),
        ("SELECT 1 AND 1, 0 OR 1, NOT 0, 1 != 2, CAST('a' AS BINARY), _utf8mb4'a'", []),
        ("SELECT N'a', _utf8'a', _utf8mb3'a', CAST(1 AS NCHAR)", [3720, 3719, 1287, 3720]),
        ("SELECT CONVERT('a' USING utf8), CAST(1 AS CHAR CHARACTER SET utf8), CHAR(65 USING utf8)", [3719] * 3),
        ("SELECT SQL_NO_CACHE 1", [1681]),
        ("SELECT DISTINCT !n + 1 FROM t", [1287]),
        ("INSERT DELAYED INTO t VALUES (1)", [3005]),
        ("INSERT INTO t VALUES (1), (2) ON DUPLICATE KEY UPDATE n = !n", [1287]),
        ("SET @a = !1", [1287]),
    ],
)
def test_deprecated_syntax_warns_each_time(sql, codes, statement, expected):
    sql("CREATE TABLE t (n INT)")
    assert [codes(statement), codes(statement)] == [expected, expected]


def test_a_prepared_statement_warns_of_its_syntax_only_when_prepared(codes):
    assert [codes("PREPARE s FROM 'DO !1'"), codes("EXECUTE s")] == [[1287], []]


def test_pipes_that_concatenate_do_not_warn(sql, codes):
    sql("SET sql_mode = 'PIPES_AS_CONCAT'")
    assert codes("SELECT 'a' || 'b'") == []


def test_messages_spell_a_function_as_it_was_written(failure):
    assert failure("SELECT GetDate()") == (1305, "FUNCTION test.GetDate does not exist")
    assert failure("SELECT ISNULL(1, 2)") == (1582, "Incorrect parameter count in the call to native function 'ISNULL'")


def test_a_group_expression_counts_only_as_a_whole(sql, error_code):
    sql("CREATE TABLE t AS SELECT 150 AS n UNION SELECT 160")
    grouped = "FROM t GROUP BY FLOOR(n / 100)"
    assert error_code(f"SELECT FLOOR(n / 100) * 100 {grouped}") == 1055
    assert error_code(f"SELECT COUNT(*) {grouped} ORDER BY -FLOOR(n / 100)") == 1055
    assert sql(f"SELECT floor(n / 100), RANK() OVER (ORDER BY FLOOR(n / 100)) {grouped}") == [(1, 1)]
    assert sql("SELECT n + 1 FROM t GROUP BY n ORDER BY -n") == [(161,), (151,)]


@pytest.mark.parametrize("index", ["", ", KEY (d)"])
def test_is_null_in_where_finds_zero_dates_of_not_null_columns(sql, index):
    sql(f"CREATE TABLE t (id INT, d DATE NOT NULL, optional DATE{index})")
    sql("INSERT IGNORE INTO t VALUES (1, 0, 0), (2, '2024-01-01', NULL)")
    assert sql("SELECT id, d IS NULL FROM t WHERE d IS NULL OR id = 9") == [(1, 0)]
    assert sql("SELECT id FROM t WHERE d IS NULL") == [(1,)]
    assert sql("SELECT id FROM t WHERE optional IS NULL") == [(2,)]
    assert sql("SELECT COUNT(*) FROM t WHERE d IS NOT NULL") == [(2,)]
    assert sql("SELECT COUNT(*) FROM t a LEFT JOIN t b ON b.id = a.id - 1 WHERE b.d IS NULL") == [(2,)]


def test_a_date_with_a_zero_part_has_no_unix_time(sql):
    sql("SET sql_mode = ''")
    sql("CREATE TABLE t (d DATE) SELECT '2024-00-00' AS d")
    assert sql("SELECT UNIX_TIMESTAMP(d) FROM t") == [(0,)]


@pytest.mark.parametrize("kind", ["DATETIME", "TIMESTAMP"])
def test_a_bad_constant_date_fails_a_strict_write_and_names_the_column(sql, failure, kind):
    sql(f"CREATE TABLE t (at {kind})")
    sql("INSERT INTO t VALUES ('2024-01-01')")
    message = "Incorrect datetime value: '{}' for column 'at' at row 1"
    for text in ("0000-00-00 00:00:00", "2024-01-01T00:00:00Z"):
        assert failure(f"DELETE FROM t WHERE at = '{text}'") == (1292, message.format(text))
    assert sql(f"SELECT COUNT(*) FROM t WHERE at = '{text}'") == [(1,)]
    assert sql("SHOW WARNINGS") == [("Warning", 1292, message.format(text))]


def test_a_statement_opens_a_temporary_table_once(sql, failure):
    sql("CREATE TEMPORARY TABLE t (n INT)")
    assert failure("SELECT * FROM t JOIN t AS u") == (1137, "Can't reopen table: 't'")
    assert failure("INSERT INTO t SELECT * FROM t")[0] == 1137


def test_each_use_of_a_locked_table_needs_a_lock_of_its_own(sql, failure):
    sql("CREATE TABLE t AS SELECT 1 AS n")
    sql("INSERT INTO t SELECT * FROM t")  # Its plan is kept.
    sql("LOCK TABLES t WRITE, t AS u READ")
    assert failure("INSERT INTO t SELECT * FROM t") == (1100, "Table 't' was not locked with LOCK TABLES")
    sql("INSERT INTO t SELECT * FROM t AS u")
    assert sql("SELECT COUNT(*) FROM t") == [(4,)]


def test_a_foreign_key_may_refer_to_an_index_and_the_primary_key_that_ends_it(sql, error_code):
    sql("CREATE TABLE p (id INT PRIMARY KEY, tenant INT, KEY by_tenant (tenant))")
    sql("CREATE TABLE c (tenant INT, p INT, FOREIGN KEY (tenant, p) REFERENCES p (tenant, id) ON UPDATE CASCADE)")
    sql("INSERT INTO p VALUES (1, 7), (2, 7)")
    sql("INSERT INTO c VALUES (7, 1)")
    sql("UPDATE p SET id = id + 10")
    assert sql("SELECT * FROM c") == [(7, 11)]
    assert error_code("INSERT INTO c VALUES (7, 3)") == 1452
    assert error_code("DELETE FROM p WHERE id = 11") == 1451
    assert error_code("DROP INDEX by_tenant ON p") == 1553


def test_char_reads_codes_of_wide_character_sets(sql):
    found = sql("SELECT CHAR(233, 65 USING utf16), CHAR(0x1F600 USING utf32), CHAR(0xD800 USING utf16)")
    assert found == [("éA", "😀", None)]


def test_checksums_follow_the_rows_and_not_their_order(sql):
    for name, rows in {"a": "(1, '{}'), (2, NULL)", "b": "(2, NULL), (1, '{}')", "c": "(1, '[]'), (2, NULL)"}.items():
        sql(f"CREATE TABLE {name} (n INT, j JSON)")
        sql(f"INSERT INTO {name} VALUES {rows}")
    sql("CREATE TABLE bare LIKE a")
    found = dict(sql("CHECKSUM TABLE a, b, c, bare, nope"))
    assert found["test.a"] == found["test.b"] != found["test.c"]
    assert (found["test.bare"], found["test.nope"]) == (0, None)


def test_reserved_words_are_listed(sql):
    words = "SELECT WORD FROM INFORMATION_SCHEMA.KEYWORDS WHERE RESERVED = 1 AND WORD IN ('rank', 'status')"
    assert sql(words) == [("RANK",)]


def test_aes_gives_the_standard_blocks_and_takes_them_back(sql, error_code):
    """The first blocks are the examples of NIST SP 800-38A."""
    plain, key = "x'6bc1bee22e409f96e93d7e117393172a'", "x'2b7e151628aed2a6abf7158809cf4f3c'"
    vector = "x'000102030405060708090a0b0c0d0e0f'"
    assert sql(f"SELECT LEFT(HEX(AES_ENCRYPT({plain}, {key})), 32)") == [("3AD77BB40D7A3660A89ECAF32466EF97",)]
    assert sql("SELECT AES_DECRYPT(AES_ENCRYPT('text', 'k'), 'k'), AES_DECRYPT('short', 'k')") == [(b"text", None)]
    assert sql("SELECT AES_ENCRYPT('a', REPEAT('k', 32)) = AES_ENCRYPT('a', '')") == [(1,)]
    sql("SET block_encryption_mode = 'aes-128-cbc'")
    found = sql(f"SELECT LEFT(HEX(AES_ENCRYPT({plain}, {key}, {vector})), 32)")
    assert found == [("7649ABAC8119B246CEE98E9B12E9197D",)]
    assert [error_code("SELECT AES_ENCRYPT('a', 'k')"), error_code("SELECT AES_ENCRYPT('a', 'k', 'v')")] == [1582, 1882]
    sql("SET block_encryption_mode = 'aes-128-ofb'")
    assert error_code("SELECT AES_ENCRYPT('a', 'k')") == 1235


def test_aes_is_refused_without_its_library(failure, monkeypatch):
    monkeypatch.setitem(sys.modules, "cryptography.hazmat.primitives.ciphers", None)
    code, message = failure("SELECT AES_DECRYPT('a', 'k') AS without_library")
    assert code == 1235
    assert "cryptography" in message
