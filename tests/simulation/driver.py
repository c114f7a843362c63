"""Chooses each step from the seed, plays it, and keeps a transcript in the format of the case files."""

import contextlib
import logging
from collections import Counter
from random import Random

from nextkey.engine.errors import SqlError
from nextkey.engine.results import Rows
from nextkey.engine.session import Engine

from . import invariants
from .model import Model
from .workload import COLUMNS, LEVELS, Statement, Workload

# The clock also runs by itself, so timeouts are long and all equal: they then fall due in the order of waiting.
TICK, TIMEOUT = 1000, 3000
CUT_SHORT = {1205, 1213, 1317, 3058, 3572}
REFUSED = {1062, 1451, 1452}
NO_SUCH_THING = {1061, 1091, 1305}
DATA_VERBS = ("SELECT", "INSERT", "REPLACE", "UPDATE", "DELETE")
ADVANCE, DROP, KILL, KILL_QUERY = "@advance", "@drop", "@kill", "@kill-query"
BEGINNINGS = ("BEGIN", "BEGIN", "BEGIN", "START TRANSACTION WITH CONSISTENT SNAPSHOT")
ENDINGS = ("COMMIT", "COMMIT", "COMMIT", "ROLLBACK", "SAVEPOINT s", "SAVEPOINT s", "ROLLBACK TO s", "ROLLBACK TO s")
OUTSIDE = (
    "ALTER TABLE parent ADD INDEX extra (v, k)",
    "ALTER TABLE parent DROP INDEX extra",
    "LOCK TABLES parent READ",
    "LOCK TABLES child WRITE",
    "FLUSH TABLES WITH READ LOCK",
    "SET GLOBAL nextkey_purge = OFF",
    "SET GLOBAL nextkey_purge = ON",
)
NAMED_LOCKS = (f"DO GET_LOCK('a', {TIMEOUT})", f"DO GET_LOCK('b', {TIMEOUT})", "DO RELEASE_ALL_LOCKS()")
LOOKS = (
    *(f"SELECT * FROM performance_schema.{name}" for name in ("data_locks", "data_lock_waits", "metadata_locks")),
    *(f"SELECT * FROM nextkey.{name}" for name in ("read_views", "row_versions", "row_visibility", "lock_waits")),
    "SELECT * FROM information_schema.innodb_trx",
    "SELECT * FROM sys.innodb_lock_waits",
    "SELECT * FROM sys.schema_table_lock_waits",
    "SHOW ENGINE INNODB STATUS",
)


def outcome_of(session, sql):
    """Rows in a fixed order, a count of rows affected, or an error."""
    try:
        result = session.query(sql)
    except SqlError as error:
        return "error", error.code
    return ("rows", sorted(result.rows, key=repr)) if isinstance(result, Rows) else ("ok", result.affected)


def run_now(session, sql):
    outcomes = []
    session.run(lambda: outcomes.append(outcome_of(session, sql)))
    assert outcomes, f"{sql} waits, or met an internal error"
    return outcomes[0]


def must(session, sql):
    kind, value = run_now(session, sql)
    assert kind != "error", f"{sql} gave error {value}"
    return value


def open_session(engine):
    session = engine.connect()
    if "test" not in engine.catalog.databases:
        must(session, "CREATE DATABASE test")
    must(session, "USE test")
    return session


class Actor:
    def __init__(self, engine, level):
        self.session = open_session(engine)
        self.level = level
        self.snapshot = None
        self.log = []  # The open transaction's statements and outcomes,
        self.savepoint = 0  # and how many came before its savepoint.
        self.has_locked_tables = False
        must(self.session, f"SET SESSION TRANSACTION ISOLATION LEVEL {level}")


class Simulation(logging.Handler):
    """Make and run it inside an event loop, which never gets a turn. It listens to the log for internal errors."""

    def __init__(self, seed, serializable=False, looks=False):
        super().__init__(logging.ERROR)
        self.random = random = Random(seed)
        self.serializable, self.looks = serializable, looks
        self.workload = Workload(random, serializable)
        self.levels = {who: LEVELS[3] if serializable else random.choice(LEVELS) for who in "ABCDEFGH"}
        self.letters = list(self.levels)[: random.randint(2, 8)]
        # How often each ends a transaction, and begins one: long transactions must meet quick writers too.
        self.habits = {who: random.choice(((0.25, 0.7), (0.25, 0.7), (0.06, 0.7), (0.5, 0.1))) for who in self.levels}
        self.engine = Engine()
        self.engine.globals.update(
            innodb_lock_wait_timeout=TIMEOUT,
            lock_wait_timeout=TIMEOUT,
            innodb_deadlock_detect=int(random.random() < 0.9),
            innodb_rollback_on_timeout=int(random.random() < 0.2),
        )
        self.model = Model(self.engine)
        self.admin = open_session(self.engine)
        self.schema = list(self.workload.schema())
        for sql in self.schema:
            must(self.admin, sql)
        self.actors = {}
        self.history = []  # The committed statements and their outcomes, in the order of commits.
        self.transcript = [f"setup: {sql}" for sql in self.schema]
        self.seen = Counter()
        self.errors = []
        self.cycles = 0
        self.engine.metadata.deadlock_listeners.append(self.count_cycle)

    def count_cycle(self, cycle, victim):
        """A statement with nothing to lose retries by itself, which must not go on for ever."""
        self.cycles += 1
        assert self.cycles < 100, "a deadlock comes back each time that its victim retries"

    def emit(self, record):
        self.errors.append(record.exc_info[1] if record.exc_info else AssertionError(record.getMessage()))

    def run(self, steps):
        with self.watching():
            for _ in range(steps):
                self.play(*self.choose())
            self.finish()
        return self

    @contextlib.contextmanager
    def watching(self):
        logger = logging.getLogger("nextkey")
        logger.addHandler(self)
        try:
            yield
        except Exception as error:
            error.add_note("\n".join(self.transcript))
            raise
        finally:
            logger.removeHandler(self)
            self.engine.close()

    def choose(self):
        random = self.random
        idle = [who for who in self.letters if who not in self.actors or not self.actors[who].session.busy]
        if not idle or random.random() < 0.05:
            return random.choice(self.letters), Statement(random.choice((ADVANCE, ADVANCE, DROP, KILL, KILL_QUERY)))
        who, chance = random.choice(idle), random.random()
        actor = self.actors.get(who)
        if actor and actor.has_locked_tables:
            return who, Statement("UNLOCK TABLES")
        ends, begins = self.habits[who]
        if actor and actor.session.in_transaction:
            choices = ENDINGS if chance < ends else NAMED_LOCKS if chance < ends + 0.02 else None
        else:
            choices = BEGINNINGS if chance < begins else OUTSIDE if chance < begins + 0.04 else None
        return who, Statement(random.choice(choices)) if choices else self.workload.statement()

    def play(self, who, statement):
        if who not in self.actors:
            self.actors[who] = Actor(self.engine, self.levels[who])
            self.transcript.append(f"{who}: SET SESSION TRANSACTION ISOLATION LEVEL {self.levels[who]}")
        actor = self.actors[who]
        self.transcript.append(f"{who}: {statement.sql}")
        if statement.sql.startswith("@"):
            self.disturb(who, statement.sql)
        else:
            actor.session.run(lambda: self.perform(who, actor, statement))
            if actor.session.busy:
                self.transcript.append("  -> waits")
                self.seen["waits"] += 1
        self.check()

    def disturb(self, who, how):
        session = self.actors[who].session
        if how == ADVANCE:
            self.engine.clock.advance(TICK, lambda: None)
        elif how == DROP:
            self.actors.pop(who).session.disconnect()
        elif how == KILL:
            del self.actors[who]
            must(self.admin, f"KILL {session.id}")
        else:
            must(self.admin, f"KILL QUERY {session.id}")

    def perform(self, who, actor, statement):
        """It runs inside the engine, so what follows the statement happens before anything that it woke."""
        session, sql = actor.session, statement.sql
        was_open = session.in_transaction
        kind, value = outcome = outcome_of(session, sql)
        self.transcript.append(f"  -> {who}: {kind} {value}")
        self.seen[value if kind == "error" else kind] += 1
        assert kind != "error" or value in CUT_SHORT | REFUSED | NO_SUCH_THING
        if "SNAPSHOT" in sql and actor.level == "REPEATABLE READ":
            actor.snapshot = self.model.committed
        if kind == "rows":
            self.model.check_read(statement.read, value, session.trx, actor.level, self.snapshot_for(actor, statement))
        if "LOCK TABLES" in sql or "READ LOCK" in sql:
            actor.has_locked_tables = kind == "ok" and sql != "UNLOCK TABLES"
        self.record(actor, sql, outcome)
        if not session.in_transaction:
            if sql == "COMMIT" or not was_open:
                self.history += actor.log
            actor.log, actor.snapshot = [], None

    def snapshot_for(self, actor, statement):
        if statement.read.locking or (actor.level == "SERIALIZABLE" and actor.session.in_transaction):
            return None
        if actor.level != "REPEATABLE READ" or actor.snapshot is None:
            actor.snapshot = self.model.committed
        return actor.snapshot

    def record(self, actor, sql, outcome):
        if sql == "SAVEPOINT s":
            actor.savepoint = len(actor.log)
        elif sql == "ROLLBACK TO s" and outcome[0] == "ok":
            del actor.log[actor.savepoint :]
            if actor.session.trx is None:  # No table had been used before the savepoint, so the view has gone too.
                actor.snapshot = None
        elif sql.startswith(DATA_VERBS) and (outcome[0] != "error" or outcome[1] in REFUSED):
            actor.log.append((sql, outcome))

    def check(self):
        self.cycles = 0
        if self.looks:
            for sql in LOOKS:
                must(self.admin, sql)
        if self.errors:
            raise self.errors[0]
        invariants.check_all(self.engine)
        self.model.check_committed()

    def finish(self):
        must(self.admin, "SET GLOBAL nextkey_purge = ON")
        for who in list(self.actors):
            self.play(who, Statement(DROP))
        while len(self.engine.clients) > 1:  # A client that waits for a row is not missed until its wait ends.
            self.transcript.append(f"A: {ADVANCE}")
            self.engine.clock.advance(TIMEOUT, lambda: None)
            self.check()
        contents = [must(self.admin, f"SELECT * FROM {table}") for table in COLUMNS]
        self.admin.disconnect()
        invariants.check_nothing_is_left(self.engine)
        if self.serializable and not self.model.overtaken:
            self.check_serial_order(contents)

    def check_serial_order(self, contents):
        """One client that runs the committed transactions in the order of their commits gets the same answers."""
        with contextlib.closing(Engine()) as engine:
            session = open_session(engine)
            for sql in self.schema:
                must(session, sql)
            for sql, outcome in self.history:
                assert run_now(session, sql) == outcome, f"{sql} gave {outcome}, which no serial order explains"
            assert [must(session, f"SELECT * FROM {table}") for table in COLUMNS] == contents
