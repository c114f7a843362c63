"""kill -9 under concurrent writes, DDL and checkpoints: `python tests/crashes.py ROUNDS [SEED]`.

Each client goes through numbered steps of one commit each, and what the data must be follows from the number of steps.
After a crash that number must be that of the acknowledged ones, or one more.
"""

import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from random import Random

import pymysql
from conftest import PATIENCE, open_connection
from processes import served

ACCOUNTS = 8
SCHEMA = [
    "CREATE TABLE account (id INT PRIMARY KEY, balance BIGINT, KEY (balance))",
    "CREATE TABLE progress (client INT PRIMARY KEY, step INT, padding MEDIUMTEXT)",
    "CREATE TABLE recent (client INT, step INT, KEY (client, step))",
    f"INSERT INTO account VALUES {', '.join(f'({n}, 0)' for n in range(ACCOUNTS))}",
    "INSERT INTO progress VALUES (0, 0, ''), (1, 0, ''), (2, 0, '')",
    "CREATE DATABASE shifting",
    "CREATE TABLE shifting.t0 (n INT PRIMARY KEY) SELECT 0 AS n",
    "CREATE USER u0",
]
KEPT = 20  # Of each client's rows in `recent`.


class Transfers:
    """Moves money between accounts that all share, with enough padding to call for checkpoints."""

    def __init__(self, client):
        self.client = client
        self.done = 0

    def transfer(self, step):
        chance = Random(step * 10 + self.client)
        return *sorted(chance.sample(range(ACCOUNTS), 2)), chance.randint(1, 99)

    def perform(self, db, step):
        payer, payee, amount = self.transfer(step)
        for ending in ("ROLLBACK", "COMMIT") if step % 5 == 0 else ("COMMIT",):
            db.sql("BEGIN")
            db.sql(f"UPDATE account SET balance = balance - {amount} WHERE id = {payer}")
            db.sql(f"INSERT INTO recent VALUES ({self.client}, {step})")
            db.sql(f"DELETE FROM recent WHERE client = {self.client} AND step = {step - KEPT}")
            db.sql(f"UPDATE progress SET step = {step}, padding = REPEAT('x', 40000) WHERE client = {self.client}")
            db.sql(f"UPDATE account SET balance = balance + {amount} WHERE id = {payee}")
            db.sql(ending)

    def found(self, db):
        [(step,)] = db.sql(f"SELECT step FROM progress WHERE client = {self.client}")
        recent = db.sql(f"SELECT step FROM recent WHERE client = {self.client} ORDER BY step")
        assert recent == [(n,) for n in range(max(step - KEPT, 0) + 1, step + 1)]
        return step


class Migrations:
    """Takes one table through a cycle of DDL and writes."""

    done = 0

    def perform(self, db, step):
        cycle, phase = divmod(step - 1, 7)
        table, copy = f"shifting.t{cycle}", f"shifting.copy{cycle}"
        statements = [
            f"ALTER TABLE {table} ADD extra INT DEFAULT 1",
            f"UPDATE {table} SET n = n + 1",
            f"CREATE INDEX i ON {table} (extra)",
            f"CREATE TABLE {copy} (n INT PRIMARY KEY) SELECT n FROM {table}",
            f"RENAME USER u{cycle} TO u{cycle + 1}",
            f"DROP TABLE {table}",
            f"RENAME TABLE {copy} TO shifting.t{cycle + 1}",
        ]
        db.sql(statements[phase])

    def expected(self, step):
        cycle, phase = divmod(step, 7)
        row = (cycle + (phase >= 2),)
        tables = {f"t{cycle}": ([(*row, 1) if phase else row], 1 + (phase >= 3))} if phase < 6 else {}
        if phase >= 4:
            tables[f"copy{cycle}"] = [row], 1
        return tables, [(f"u{cycle + (phase >= 5)}",)]

    def found(self, db):
        tables = {
            name: (db.sql(f"SELECT * FROM shifting.{name}"), len(db.sql(f"SHOW INDEX FROM shifting.{name}")))
            for (name,) in db.sql("SHOW TABLES FROM shifting")
        }
        state = tables, db.sql("SELECT user FROM mysql.user WHERE user <> 'root'")
        step = self.done + (state != self.expected(self.done))
        assert state == self.expected(step)
        return step


def keep_going(worker, db):
    try:
        db.sql("SET transaction_isolation = 'READ-COMMITTED'")
        while True:
            worker.perform(db, worker.done + 1)
            worker.done += 1
    except pymysql.OperationalError as error:
        assert error.args[0] in (2006, 2013), error


def verify(db, workers, tally):
    for worker in workers:
        step = worker.found(db)
        assert step in (worker.done, worker.done + 1), f"acknowledged {worker.done}, found {step}"
        tally["commits kept though unacknowledged"] += step - worker.done
        worker.done = step


def verify_balances(db, workers, balances, counted):
    for worker in workers:
        for step in range(counted[worker] + 1, worker.done + 1):
            payer, payee, amount = worker.transfer(step)
            balances[payer] -= amount
            balances[payee] += amount
        counted[worker] = worker.done
    assert db.sql("SELECT balance FROM account ORDER BY id") == [(balance,) for balance in balances]


def kill_under_load(server, folder, workers, chance):
    """After a random number of commits; in a third of the rounds, not before a checkpoint has begun."""
    connections = [open_connection(server) for _ in workers]
    goal, in_checkpoint = sum(worker.done for worker in workers) + chance.randint(1, 150), chance.random() < 1 / 3
    deadline = time.monotonic() + PATIENCE
    with ThreadPoolExecutor(len(workers)) as threads:
        running = list(map(threads.submit, [keep_going] * len(workers), workers, connections))
        try:
            while sum(worker.done for worker in workers) < goal or (in_checkpoint and not is_checkpointing(folder)):
                assert time.monotonic() < deadline and not any(each.done() for each in running)
                time.sleep(0.0005)
            time.sleep(chance.random() / 500)
        finally:
            server.process.kill()
            server.process.wait()
            for each in running:
                each.result()


def is_checkpointing(folder):
    return len(list(folder.iterdir())) > 2


def run(folder, rounds, seed):
    chance, tally = Random(seed), Counter()
    transfers = [Transfers(client) for client in range(3)]
    workers, balances, counted = [*transfers, Migrations()], [0] * ACCOUNTS, Counter()
    for number in range(rounds + 1):
        flags = "--innodb-redo-log-capacity=8M", f"--innodb-flush-log-at-trx-commit={chance.choice((1, 1, 2))}"
        with served(f"--data-dir={folder}", *flags) as server:
            with open_connection(server) as db:
                for statement in SCHEMA if number == 0 else ():
                    db.sql(statement)
                verify(db, workers, tally)
                verify_balances(db, transfers, balances, counted)
            if number < rounds:
                kill_under_load(server, folder, workers, chance)
                tally["kills"] += 1
                tally["kills with a checkpoint unfinished"] += is_checkpointing(folder)
    tally["acknowledged commits"] = sum(worker.done for worker in workers) - tally["commits kept though unacknowledged"]
    tally["steps of the DDL client"] = workers[-1].done
    tally["logs begun"] = max(int(path.suffix[1:]) for path in folder.glob("nextkey.redo.*"))
    return tally


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        for what, count in run(Path(temporary), int(sys.argv[1]), int((*sys.argv, 0)[2])).items():
            print(f"{count:8} {what}")
