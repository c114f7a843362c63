"""Many clients at once."""

import random
from concurrent.futures import ThreadPoolExecutor

import pymysql

CLIENTS, TRANSFERS, ACCOUNTS, BALANCE = 16, 25, 8, 1000


def plan_transfers(seed):
    generator = random.Random(seed)
    return [(*generator.sample(range(ACCOUNTS), 2), generator.randint(1, 50)) for _ in range(TRANSFERS)]


def transfer(db, source, target, amount):
    """Reads and writes whole balances, so that only the locks keep an update from being lost."""
    db.begin()
    balances = [db.sql("SELECT balance FROM accounts WHERE id = %s FOR UPDATE", [id])[0][0] for id in (source, target)]
    for id, balance in ((source, balances[0] - amount), (target, balances[1] + amount)):
        db.sql("UPDATE accounts SET balance = %s WHERE id = %s", [balance, id])
    db.commit()


def transfer_all(db, transfers):
    while transfers:
        try:
            transfer(db, *transfers[0])
            transfers = transfers[1:]
        except pymysql.OperationalError as error:
            assert error.args[0] == 1213


def read_total(db):
    db.begin()
    return sum(db.sql("SELECT balance FROM accounts WHERE id = %s", [id])[0][0] for id in range(ACCOUNTS))


def test_random_transfers_lose_nothing_and_every_snapshot_adds_up(connect, db):
    db.sql("CREATE TABLE accounts (id INT PRIMARY KEY, balance INT NOT NULL, KEY (balance))")
    db.sql("INSERT INTO accounts VALUES " + ", ".join(f"({id}, {BALANCE})" for id in range(ACCOUNTS)))
    plans = [plan_transfers(seed) for seed in range(CLIENTS)]
    expected = [BALANCE] * ACCOUNTS
    for source, target, amount in (each for plan in plans for each in plan):
        expected[source] -= amount
        expected[target] += amount

    with ThreadPoolExecutor(CLIENTS) as threads:
        clients = [threads.submit(transfer_all, connect(), plan) for plan in plans]
        totals = {read_total(db)}
        while not all(client.done() for client in clients):
            totals.add(read_total(db))
    for client in clients:
        client.result()

    db.commit()
    assert totals == {ACCOUNTS * BALANCE}
    assert db.sql("SELECT id, balance FROM accounts ORDER BY id") == list(enumerate(expected))
