"""The stock dump tool reads from the server, and the stock client loads what it and its kin write."""

import shutil
import subprocess
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(not shutil.which("mariadb-dump"), reason="mariadb-dump is not installed")

# A column's definition, and a value that tries its limits.
EVERY_TYPE = {
    "TINYINT(1) DEFAULT 1": "-128",
    "SMALLINT(4) ZEROFILL": "7",
    "MEDIUMINT UNSIGNED": "16777215",
    "INT COMMENT 'it''s \\\\ here'": "-2147483648",
    "BIGINT UNSIGNED": "18446744073709551615",
    "DECIMAL(30,10) DEFAULT 1.5": "-12345678901234567890.0123456789",
    "FLOAT": "1.25e-20",
    "DOUBLE": "1.7976931348623157e308",
    "DOUBLE(8,3)": "1.5",
    "BIT(10) DEFAULT b'101'": "b'1011111111'",
    "CHAR(4) CHARACTER SET latin1 DEFAULT 'é'": "'€ü'",
    "VARCHAR(20) COLLATE utf8mb4_bin DEFAULT 'a''b'": "'😀 \\' \\\\ \\n \\0 \\Z ;'",
    "TINYTEXT": "''",
    "TEXT CHARACTER SET utf8mb3": "'/* not a comment */'",
    "MEDIUMTEXT": "'-- nor this'",
    "LONGTEXT DEFAULT (CONCAT('a', 'b'))": "'NULL'",
    "BINARY(4) DEFAULT 'ab'": "x'00ff'",
    "VARBINARY(300)": f"x'{bytes(range(256)).hex()}'",
    "TINYBLOB": "''",
    "BLOB": "x'c328'",
    "MEDIUMBLOB": "x'e25c27'",
    "LONGBLOB": "x'f0'",
    "ENUM('a','it''s') DEFAULT 'a'": "'it''s'",
    "SET('x','y','z')": "'z,x'",
    "DATE": "'1000-01-01'",
    "TIME(3)": "'-838:59:58.999'",
    "DATETIME(6) DEFAULT CURRENT_TIMESTAMP(6) ON UPDATE CURRENT_TIMESTAMP(6)": "'9999-12-31 23:59:59.999999'",
    "TIMESTAMP(2) NULL DEFAULT '2020-01-01 00:00:00'": "'2024-03-31 01:30:00.25'",
    "YEAR": "2155",
    "JSON": """JSON_OBJECT('a', JSON_ARRAY(1, 2.5e0, NULL, 'é"\\\\'))""",
}


@pytest.fixture
def tool(server):
    def run(program, *arguments, text=b""):
        command = [program, "--no-defaults", f"--host={server.host}", f"--port={server.port}", "--user=root"]
        done = subprocess.run([*command, *arguments], input=text, capture_output=True, timeout=60)
        assert (done.stderr.decode(errors="replace"), done.returncode) == ("", 0)
        return done.stdout

    return run


@pytest.fixture
def schema(sql):
    sql("SET time_zone = '+05:30'")
    names = [f"c{number}" for number in range(len(EVERY_TYPE))]
    columns = ", ".join(f"{name} {definition}" for name, definition in zip(names, EVERY_TYPE, strict=True))
    sql(f"CREATE TABLE typed (id INT AUTO_INCREMENT PRIMARY KEY, {columns}, KEY (c11(5), c3 DESC)) COMMENT 'All'")
    sql(f"INSERT INTO typed ({', '.join(names)}) VALUES ({', '.join(EVERY_TYPE.values())})")
    sql("INSERT INTO typed () VALUES ()")
    sql(
        """CREATE TABLE `a child` (
            parent INT, n INT CHECK (n > 0), unseen INT INVISIBLE,
            UNIQUE KEY ((n + parent)), FOREIGN KEY (parent) REFERENCES typed (id) ON DELETE CASCADE
        )"""
    )
    sql("INSERT INTO `a child` (parent, n, unseen) VALUES (1, 2, 3)")
    sql("CREATE TABLE computed (n INT, twice INT AS (n * 2) STORED, label TEXT AS (CONCAT('#', n)))")
    sql("INSERT INTO computed (n) VALUES (4)")
    sql("CREATE VIEW joined AS SELECT t.id, c.n + 1 AS next FROM typed t JOIN `a child` c ON c.parent = t.id")
    sql("CREATE VIEW above AS SELECT COUNT(*) AS total FROM joined WHERE next > 1")


@pytest.mark.parametrize("options", ["", "--single-transaction --hex-blob --routines --events", "--lock-all-tables"])
def test_dump_restore_and_dump_again(schema, sql, tool, options):
    def contents():
        return [
            sql(f"SELECT * FROM {source}") for source in ("typed", "computed", "above", "`a child` WHERE unseen = 3")
        ]

    arguments = ["--skip-dump-date", *options.split(), "--databases", "test"]
    before, dump = contents(), tool("mariadb-dump", *arguments)
    sql("DROP DATABASE test")
    tool("mariadb", "--binary-mode", text=dump)
    sql("USE test")
    assert contents() == before
    assert tool("mariadb-dump", *arguments) == dump


def test_a_dump_in_one_transaction_passes_an_open_writer(sql, tool):
    sql("CREATE TABLE t (name VARCHAR(20))")
    sql("INSERT INTO t VALUES ('committed')")
    sql("BEGIN")
    sql("UPDATE t SET name = 'pending'")
    dump = tool("mariadb-dump", "--single-transaction", "test")
    assert b"committed" in dump and b"pending" not in dump


@pytest.mark.parametrize("path", sorted(Path(__file__).with_name("dumps").glob("*.sql")), ids=lambda path: path.stem)
def test_other_servers_dumps_load(sql, tool, path):
    tool("mariadb", "--comments", text=path.read_bytes())
    assert sql("SELECT id, name, data, parent FROM shop.item") == [(0, "café", b"a\0'", 7), (7, "it's;", None, None)]
    assert sql("SELECT * FROM shop.names ORDER BY name") == [("café",), ("it's;",)]
    sql("INSERT INTO shop.item (name) VALUES ('new')")
    assert sql("SELECT LAST_INSERT_ID()") == [(8,)]
