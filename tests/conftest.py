"""Fixtures that reach one in-process server through PyMySQL, over real sockets."""

import contextlib
import time
from concurrent.futures import ThreadPoolExecutor

import pymysql
import pytest
from nextkey.server import Server
from raw import Raw

SYSTEM_DATABASES = {"information_schema", "mysql", "nextkey", "performance_schema", "sys"}
PATIENCE = 30  # Seconds after which a test that hangs fails instead.


class Connection(pymysql.Connection):
    def sql(self, statement, arguments=None):
        """The statement's rows, as a list of tuples."""
        with self.cursor() as cursor:
            cursor.execute(statement, arguments)
            return list(cursor.fetchall())

    def failure(self, statement, arguments=None):
        """The code and message of the error that the statement must give."""
        with pytest.raises(pymysql.MySQLError) as caught:
            self.sql(statement, arguments)
        return caught.value.args


def open_connection(server, **options):
    defaults = {"autocommit": True, "read_timeout": PATIENCE, "ssl_disabled": True}
    return Connection(**{**server.connect_args, **defaults, **options})


def clear(server):
    """End every other connection, and leave no database but an empty `test`."""
    with open_connection(server, database=None) as admin:
        for other in server._call(lambda engine: list(engine.clients)):
            if other != admin.thread_id():
                with contextlib.suppress(pymysql.OperationalError):  # It may have gone by itself.
                    admin.kill(other)
        admin.sql("SET foreign_key_checks = 0")
        for name in server._call(lambda engine: list(engine.catalog.databases)):
            if name not in SYSTEM_DATABASES:
                admin.sql("DROP DATABASE `{}`".format(name.replace("`", "``")))
        admin.sql("CREATE DATABASE test")


@pytest.fixture(autouse=True)
def terminal_width(monkeypatch):
    """Timelines wrap to the terminal, and must read the same wherever the tests run."""
    monkeypatch.setenv("COLUMNS", "100")


@pytest.fixture(scope="session")
def shared_server():
    with Server() as running:
        yield running


@pytest.fixture
def server(shared_server):
    """The shared server, with an empty database `test`. Connections, databases and globals are put back afterwards.

    A test that changes accounts starts a `Server()` of its own.
    """
    variables = shared_server._call(lambda engine: dict(engine.globals))
    yield shared_server
    shared_server._call(lambda engine: engine.globals.update(variables))
    clear(shared_server)


@pytest.fixture
def connect(server):
    """Opens a connection with autocommit on. Takes PyMySQL's keywords, and `to=` for another Server."""
    opened = []

    def factory(to=server, **options):
        opened.append(open_connection(to, **options))
        return opened[-1]

    yield factory
    for connection in opened:
        connection._force_close()


@pytest.fixture
def db(connect):
    return connect()


@pytest.fixture
def sql(db):
    return db.sql


@pytest.fixture
def failure(db):
    return db.failure


@pytest.fixture
def error_code(db):
    return lambda statement, arguments=None: db.failure(statement, arguments)[0]


@pytest.fixture
def eventually():
    """Asks until the answer is true, for what a server does after it has replied or with no reply at all."""

    def ask(question):
        deadline = time.monotonic() + PATIENCE
        while not (answer := question()):
            assert time.monotonic() < deadline, "it never came true"
            time.sleep(0.002)
        return answer

    return ask


@pytest.fixture
def blocked(server, eventually):
    """Sends a statement that must wait. Returns, once it does, a future of its rows."""
    threads = ThreadPoolExecutor(16)

    def send(connection, statement):
        future = threads.submit(connection.sql, statement)
        eventually(lambda: future.done() or connection.thread_id() in server._waiting())
        assert not future.done(), f"did not wait: {future.exception() or future.result()!r}"
        return future

    yield send
    threads.shutdown(wait=False)


@pytest.fixture
def raw(server):
    """Opens a connection that has read the greeting and sends any bytes."""
    with contextlib.ExitStack() as opened:
        yield lambda to=server: opened.enter_context(contextlib.closing(Raw(to)))
