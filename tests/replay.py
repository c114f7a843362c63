"""Plays a case against a server over real sockets, and puts the answers in the words of the case files.

Whether a statement waits is asked of the server, so nothing here depends on how long anything takes.
"""

import contextlib
import re
import select
import socket
import time

import pymysql
from nextkey.server.cases import DROP, FINISH, LOCKS, SETUP
from nextkey.server.timeline.answers import Grid, essence, lock_lines, ok_text, rows_text
from pymysql.constants import COMMAND, FIELD_TYPE

DATABASE = "conformance"
PATIENCE = 30
KINDS = {
    getattr(FIELD_TYPE, name): kind
    for kind, names in {
        "int": "TINY SHORT INT24 LONG LONGLONG",
        "decimal": "DECIMAL NEWDECIMAL",
        "float": "FLOAT DOUBLE",
        "datetime": "DATETIME TIMESTAMP",
        **{name.lower(): name for name in ("DATE", "TIME", "YEAR", "BIT", "JSON", "NULL")},
    }.items()
    for name in names.split()
}


class Client(pymysql.Connection):
    """A connection that sends a statement and reads its answer in separate steps. Values stay as sent."""

    def __init__(self, server, database=DATABASE):
        arguments = {**server.connect_args, "database": database, "read_timeout": PATIENCE}
        super().__init__(**arguments, autocommit=True, conv={}, use_unicode=False, ssl_disabled=True)
        self.is_due = False
        self.last_statement = ""

    def rows(self, statement):
        self.query(statement)
        return [[value and value.decode() for value in row] for row in self._result.rows or ()]

    def send(self, statement):
        self.is_due, self.last_statement = True, statement
        with contextlib.suppress(pymysql.MySQLError):  # The answer will say so.
            self._execute_command(COMMAND.COM_QUERY, statement)

    def has_answer(self, seconds=0):
        return not self.open or bool(select.select([self._sock], [], [], seconds)[0])

    def answer(self):
        self.is_due = False
        if not self.open:
            return "disconnected"
        try:
            self._read_query_result()
        except pymysql.MySQLError as error:
            return describe_error(error)
        return describe_rows(self._result) if self._result.description else describe_ok(self._result)

    def vanish(self):
        if self.open:
            with contextlib.suppress(OSError):
                self._sock.shutdown(socket.SHUT_RDWR)
        self._force_close()


def describe_error(error):
    code, message = error.args
    if code in (2006, 2013):
        return "disconnected"
    return f"error {code} {error.sqlstate} {message}".replace("\n", "\\n").rstrip()


def describe_ok(result):
    return ok_text(result.affected_rows, result.insert_id, result.warning_count)


def describe_rows(result):
    kinds = [KINDS.get(field.type_code) or ("binary" if field.charsetnr == 63 else "text") for field in result.fields]
    heading = [f"{field.name}:{kind}" for field, kind in zip(result.fields, kinds, strict=True)]
    return rows_text(Grid(heading, [list(map(describe_value, row, kinds)) for row in result.rows]))


def describe_value(value, kind):
    if value is None:
        return None
    return f"0x{value.hex()}" if kind in ("binary", "bit") else value.decode("utf-8", "backslashreplace")


class Player:
    def __init__(self, server):
        self.server = server
        self.clients = {}
        self.letters = {}  # By performance_schema's thread id.
        self.observer = Client(server, None)
        self.observer.query(f"CREATE DATABASE {DATABASE}")
        self.observer.select_db(DATABASE)

    def close(self):
        for client in [self.observer, *self.clients.values()]:
            client.vanish()

    def play(self, step):
        """The step's own answer, then those of the statements that it let go on."""
        if step.who == SETUP:
            self.observer.query(step.sql)
            return []
        if step.who == LOCKS:
            return self.list_locks()
        client = self.client(step.who)
        if step.sql == DROP:
            self.drop(step.who)
        elif step.sql == FINISH:
            self.server._call(lambda engine: let_time_out(engine, client.thread_id()))
        else:
            assert not client.is_due, f"{step.who} is still waiting"
            client.send(re.sub(r"\{([A-Z])\}", self.connection_id, step.sql))
        answers = {who: self.clients[who].answer() for who in self.settle()}
        own = [] if step.sql == DROP else [answers.pop(step.who, "waits")]
        return own + [f"{who}: {answer}" for who, answer in answers.items()]

    def settle(self):
        """The clients that have an answer, once all the others wait."""
        deadline = time.monotonic() + PATIENCE
        due = {who: client for who, client in sorted(self.clients.items()) if client.is_due}
        while silent := [client for client in due.values() if not client.has_answer()]:
            waiting = self.server._waiting()
            running = [client for client in silent if client.thread_id() not in waiting]
            if not running:
                break
            assert time.monotonic() < deadline, "a statement neither ends nor waits"
            running[0].has_answer(0.001)
        return [who for who, client in due.items() if client not in silent]

    def client(self, who):
        if who not in self.clients:
            client = self.clients[who] = Client(self.server)
            self.letters[client.rows("SELECT PS_CURRENT_THREAD_ID()")[0][0]] = who
        return self.clients[who]

    def connection_id(self, placeholder):
        client = self.clients.get(placeholder[1])
        return str(client.thread_id()) if client else placeholder[0]

    def drop(self, who):
        self.clients.pop(who).vanish()
        self.observer.ping(reconnect=False)  # The close came first, so the server has seen it when it answers.

    def list_locks(self):
        """A lock made from an implicit one bears its maker's thread, so the table lock tells whose it is."""
        locks = self.observer.rows(
            "SELECT ENGINE_TRANSACTION_ID, THREAD_ID, OBJECT_NAME, INDEX_NAME, LOCK_MODE, LOCK_STATUS, LOCK_DATA "
            f"FROM performance_schema.data_locks WHERE OBJECT_SCHEMA = '{DATABASE}'"
        )
        owners = {lock[0]: self.letters.get(lock[1], "?") for lock in locks if lock[3] is None}
        return lock_lines([owners.get(transaction, "?"), *rest] for transaction, _, *rest in locks)

    def essence(self, answers, who):
        return essence(answers, who, {letter: client.last_statement for letter, client in self.clients.items()})


def let_time_out(engine, id):
    for _ in range(PATIENCE * 100):
        if id not in engine.clients or not engine.clients[id].waiter.reason:
            return
        engine.clock.advance(0.01, lambda: None)
