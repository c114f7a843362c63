"""Through PyMySQL, with a new connection for each request."""

from contextlib import contextmanager
from functools import partial

import pymysql


@contextmanager
def connected(server, autocommit=False):
    """Gives a function that runs a statement and returns its rows, or how many it changed. Commits at the end."""
    with pymysql.connect(**server.connect_args, autocommit=autocommit, ssl_disabled=True) as connection:

        def run(statement, *arguments):
            with connection.cursor() as cursor:
                changed = cursor.execute(statement, arguments or None)
                return list(cursor.fetchall()) if cursor.description else changed

        yield run
        connection.commit()


def create(server, *statements):
    with connected(server) as run:
        for statement in statements:
            run(statement)


def expect(server, query, *allowed):
    def check():
        with connected(server) as run:
            assert (rows := run(query)) in allowed, f"{query} gives {rows}"

    return check


def oversell(server, fixed):
    create(
        server,
        "CREATE TABLE stock (id INT PRIMARY KEY, qty INT)",
        "CREATE TABLE orders (id INT PRIMARY KEY AUTO_INCREMENT, buyer TEXT)",
        "INSERT INTO stock VALUES (1, 1)",
    )

    def buy(buyer):
        with connected(server) as run:
            run("BEGIN")
            if run("SELECT qty FROM stock WHERE id = 1" + " FOR UPDATE" * fixed)[0][0] > 0:
                run("INSERT INTO orders (buyer) VALUES (%s)", buyer)
                run("UPDATE stock SET qty = qty - 1 WHERE id = 1")

    return [partial(buy, "ann"), partial(buy, "bob")], expect(server, "SELECT COUNT(*) FROM orders", [(1,)])


def lost_update(server, fixed):
    create(server, "CREATE TABLE counter (id INT PRIMARY KEY, n INT)", "INSERT INTO counter VALUES (1, 0)")

    def count():
        with connected(server, autocommit=True) as run:
            while True:
                ((n,),) = run("SELECT n FROM counter WHERE id = 1")
                if run(f"UPDATE counter SET n = {n + 1} WHERE id = 1" + f" AND n = {n}" * fixed) or not fixed:
                    return

    return [count] * 3, expect(server, "SELECT n FROM counter", [(3,)])


def write_skew(server, fixed):
    create(
        server,
        "CREATE TABLE doctors (name VARCHAR(9) PRIMARY KEY, on_call BOOL)",
        "INSERT INTO doctors VALUES ('ann', TRUE), ('bob', TRUE)",
    )

    def go_home(name):
        with connected(server) as run:
            if run("SELECT COUNT(*) FROM doctors WHERE on_call" + " FOR UPDATE" * fixed)[0][0] > 1:
                run("UPDATE doctors SET on_call = FALSE WHERE name = %s", name)

    workers = [partial(go_home, "ann"), partial(go_home, "bob")]
    return workers, expect(server, "SELECT COUNT(*) FROM doctors WHERE on_call", [(1,)])


def job_queue(server, fixed):
    create(
        server,
        "CREATE TABLE jobs (id INT PRIMARY KEY, done BOOL)",
        "CREATE TABLE sent (job INT, sender INT, PRIMARY KEY (job, sender))",
        "INSERT INTO jobs VALUES (1, FALSE), (2, FALSE)",
    )

    def work(sender):
        with connected(server) as run:
            claim = " FOR UPDATE SKIP LOCKED" * fixed
            for (job,) in run("SELECT id FROM jobs WHERE NOT done ORDER BY id LIMIT 1" + claim):
                run("INSERT INTO sent VALUES (%s, %s)", job, sender)
                run("UPDATE jobs SET done = TRUE WHERE id = %s", job)

    return [partial(work, 1), partial(work, 2)], expect(server, "SELECT job FROM sent ORDER BY job", [(1,), (2,)])


def opposite_transfers(server, fixed):
    create(server, "CREATE TABLE accounts (id INT PRIMARY KEY, n INT)", "INSERT INTO accounts VALUES (1, 50), (2, 50)")

    def transfer(source, target, amount):
        changes = [(source, -amount), (target, amount)]
        with connected(server) as run:
            for account, change in sorted(changes) if fixed else changes:
                run("UPDATE accounts SET n = n + %s WHERE id = %s", change, account)

    workers = [partial(transfer, 1, 2, 10), partial(transfer, 2, 1, 30)]
    return workers, expect(server, "SELECT n FROM accounts ORDER BY id", [(70,), (30,)])


def gap_lock_deadlock(server, fixed):
    """Both lock the gap where their row is missing, and then neither can insert into it."""
    create(server, "CREATE TABLE visits (page INT PRIMARY KEY, n INT)")

    def visit(page):
        with connected(server) as run:
            if fixed:
                run("INSERT INTO visits VALUES (%s, 1) ON DUPLICATE KEY UPDATE n = n + 1", page)
            elif not run("UPDATE visits SET n = n + 1 WHERE page = %s", page):
                run("INSERT INTO visits VALUES (%s, 1)", page)

    return [partial(visit, 1), partial(visit, 2)], expect(server, "SELECT SUM(n) FROM visits", [(2,)])


def torn_report(server, fixed):
    create(server, "CREATE TABLE accounts (id INT PRIMARY KEY, n INT)", "INSERT INTO accounts VALUES (1, 50), (2, 50)")

    def transfer():
        with connected(server) as run:
            run("UPDATE accounts SET n = n - 10 WHERE id = 1")
            run("UPDATE accounts SET n = n + 10 WHERE id = 2")

    def report():
        with connected(server, autocommit=not fixed) as run:
            assert sum(run("SELECT n FROM accounts WHERE id = %s", account)[0][0] for account in (1, 2)) == 100

    return [transfer, report], None


def double_booking(server, fixed):
    """The named lock must outlast the commit."""
    create(server, "CREATE TABLE bookings (id INT PRIMARY KEY AUTO_INCREMENT, starts INT, ends INT)")

    def book(starts, ends):
        with connected(server) as run:
            run("SELECT GET_LOCK('room', 10)")
            if not run("SELECT id FROM bookings WHERE starts < %s AND ends > %s", ends, starts):
                run("INSERT INTO bookings (starts, ends) VALUES (%s, %s)", starts, ends)
            if fixed:
                run("COMMIT")
            run("SELECT RELEASE_LOCK('room')")

    return [partial(book, 9, 11), partial(book, 10, 12)], expect(server, "SELECT COUNT(*) FROM bookings", [(1,)])


# Each with the error that its race ends in.
PROGRAMS = {
    oversell: "AssertionError",
    lost_update: "AssertionError",
    write_skew: "AssertionError",
    job_queue: "AssertionError",
    opposite_transfers: "OperationalError",
    gap_lock_deadlock: "OperationalError",
    torn_report: "AssertionError",
    double_booking: "AssertionError",
}
