"""Each driver logs in, stores and reads back a value of each type, commits, rolls back, and loses a deadlock.

The drivers of other languages do it in the programs in tests/clients.
"""

import asyncio
import os
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import partial
from pathlib import Path

import pytest
from nextkey.server import Server

PROGRAMS = Path(__file__).parent / "clients"
JAR = Path("/usr/share/java/mariadb-java-client.jar")
GO_PATH = Path("/usr/share/gocode")
PASSWORD = "sécret"
MOMENT = datetime(2024, 2, 29, 12, 34, 56, 789000)
VALUES = (9007199254740993, 1.5, Decimal("12.34"), "O'Brien \\ é😀", b"\x00\xff'", MOMENT, True, None)
ADD = "UPDATE accounts SET balance = balance + %s WHERE id = %s"


@pytest.fixture
def against_rival(connect, eventually):
    """Runs a client, given the port, that ends by asking for account 2 while it holds account 1."""

    def play(client):
        with ThreadPoolExecutor(1) as thread, Server(root_password=PASSWORD) as server:
            rival = connect(server)
            rival.sql(
                "CREATE TABLE kinds (id INT AUTO_INCREMENT PRIMARY KEY, big BIGINT, ratio DOUBLE, price DECIMAL(6, 2),"
                " name VARCHAR(20), data VARBINARY(8), moment DATETIME(3), flag BOOLEAN, nothing INT)"
            )
            rival.sql("CREATE TABLE accounts (id INT PRIMARY KEY, balance INT)")
            rival.sql("INSERT INTO accounts VALUES (1, 100), (2, 100), (3, 100), (4, 100)")
            rival.begin()
            rival.sql("UPDATE accounts SET balance = 0 WHERE id >= 2")  # The heavier transaction survives.
            outcome = thread.submit(client, server.port)
            eventually(lambda: outcome.done() or server._waiting())
            balance = rival.sql("SELECT balance FROM accounts WHERE id = 1 FOR UPDATE")
            assert outcome.result() == "deadlock"
            assert balance == [(101,)]
            assert rival.sql("SELECT * FROM kinds") == [(1, *VALUES)]

    return play


def use_database_api(connection, cursor, deadlock):
    cursor.execute("INSERT INTO kinds VALUES (NULL, %s, %s, %s, %s, %s, %s, %s, %s)", VALUES)
    assert (cursor.rowcount, cursor.lastrowid) == (1, 1)
    cursor.execute("SELECT * FROM kinds WHERE id = %s", (1,))
    assert list(cursor.fetchall()) == [(1, *VALUES)]
    cursor.execute("SELECT CAST(%s AS DATE), CAST(%s AS TIME)", (date(2024, 2, 29), time(1, 2, 3)))
    assert list(cursor.fetchall()) == [(date(2024, 2, 29), timedelta(seconds=3723))]
    for amount, end in ((1, connection.commit), (10, connection.rollback)):
        cursor.execute(ADD, (amount, 1))
        end()
    cursor.execute(ADD, (1000, 1))
    with pytest.raises(deadlock) as caught:
        cursor.execute(ADD, (1000, 2))
    assert caught.value.args[0] == 1213
    connection.close()
    return "deadlock"


def login(port, password=PASSWORD):
    return {"host": "127.0.0.1", "port": port, "user": "root", "password": password}


@pytest.mark.parametrize("name", ["pymysql", "MySQLdb"])
def test_pymysql_and_mysqlclient(against_rival, name):
    driver = pytest.importorskip(name, reason="needs `pip install mysqlclient`")

    def client(port):
        password = PASSWORD.encode() if name == "pymysql" else PASSWORD
        connection = driver.connect(**login(port, password), database="test", charset="utf8mb4")
        return use_database_api(connection, connection.cursor(), driver.OperationalError)

    against_rival(client)


@pytest.mark.parametrize("prepared", [False, True], ids=["text", "prepared"])
@pytest.mark.parametrize("pure", [False, True], ids=["libmysqlclient", "pure"])
def test_mysql_connector(against_rival, pure, prepared):
    driver = pytest.importorskip("mysql.connector", reason="needs `pip install mysql-connector-python`")
    if not (pure or driver.HAVE_CEXT):
        pytest.skip("mysql-connector-python's C extension does not load here: it may need a newer OpenSSL")

    def client(port):
        connection = driver.connect(**login(port), database="test", use_pure=pure)
        return use_database_api(connection, connection.cursor(prepared=prepared), driver.InternalError)

    against_rival(client)


class Blocking:
    """An object with coroutine methods, made to look like one with plain methods."""

    def __init__(self, target, runner):
        self.target, self.runner = target, runner

    def __getattr__(self, name):
        attribute = getattr(self.target, name)
        return partial(self.call, attribute) if callable(attribute) else attribute

    def call(self, function, *arguments, **options):
        async def finish():
            result = function(*arguments, **options)
            return result if result is None else await result

        return self.runner.run(finish())


def test_aiomysql(against_rival, monkeypatch):
    driver = pytest.importorskip("aiomysql", reason="needs `pip install aiomysql`")
    # aiomysql 0.3 quotes bytes with a function that PyMySQL 1.2 no longer has.
    monkeypatch.setattr(driver.connection, "escape_bytes_prefixed", lambda data: f"x'{data.hex()}'", raising=False)

    def client(port):
        with asyncio.Runner() as runner:
            options = login(port, PASSWORD.encode().decode("latin1"))  # It sends a password as latin1.
            connection = Blocking(Blocking(driver, runner).connect(**options, db="test"), runner)
            return use_database_api(connection, Blocking(connection.cursor(), runner), driver.OperationalError)

    against_rival(client)


def program(*command, mode, **environment):
    def client(port):
        done = subprocess.run(
            [*command, str(port), mode], cwd=PROGRAMS, env=os.environ | environment, capture_output=True, timeout=120
        )
        assert done.returncode == 0, (done.stdout + done.stderr).decode(errors="replace")
        return done.stdout.decode().strip()

    return client


@pytest.mark.skipif(
    not (shutil.which("node") and (PROGRAMS / "node_modules/mysql2").exists()),
    reason="needs Node.js and `npm install --prefix tests/clients`",
)
@pytest.mark.parametrize("mode", ["query", "execute"])
def test_node_mysql2(against_rival, mode):
    against_rival(program("node", "client.js", mode=mode))


@pytest.mark.skipif(not (shutil.which("javac") and JAR.exists()), reason="needs a JDK and Debian's libmariadb-java")
@pytest.mark.parametrize("mode", ["text", "prepared"])
def test_jdbc(against_rival, mode):
    against_rival(program("java", "-cp", JAR, "Client.java", mode=mode))


@pytest.mark.parametrize("mode", ["emulated", "prepared"])
def test_php_pdo(against_rival, mode):
    if not shutil.which("php") or b"pdo_mysql" not in subprocess.check_output(["php", "-m"]):
        pytest.skip("needs Debian's php-cli and php-mysql")
    against_rival(program("php", "client.php", mode=mode))


@pytest.mark.skipif(
    not (shutil.which("go") and (GO_PATH / "src/github.com/go-sql-driver/mysql").exists()),
    reason="needs Debian's golang-go and golang-github-go-sql-driver-mysql-dev",
)
@pytest.mark.parametrize("mode", ["interpolated", "prepared"])
def test_go(against_rival, mode):
    against_rival(program("go", "run", "client.go", mode=mode, GO111MODULE="off", GOPATH=str(GO_PATH)))
