"""The power fails after every operation on the disk, and the disk fails in every operation."""

import errno
import itertools
from random import Random

import pymysql
import pytest
from conftest import open_connection
from disks import SimulatedDisk, counters, failure, holdings, recovered
from nextkey.engine.durability import journal
from nextkey.server import Server, StartError, data_folder

# Each step is one commit. Those marked True are synced whatever innodb_flush_log_at_trx_commit says.
STEPS = [
    (True, "CREATE TABLE p (id INT AUTO_INCREMENT PRIMARY KEY, name VARCHAR(9), UNIQUE (name))"),
    (True, "CREATE TABLE c (p INT, note TEXT, FOREIGN KEY (p) REFERENCES p (id) ON DELETE CASCADE ON UPDATE CASCADE)"),
    (False, "INSERT INTO p (name) VALUES ('a'), ('b'), ('c')"),
    (False, "BEGIN; INSERT INTO c VALUES (1, REPEAT('x', 3000)), (2, ''); UPDATE p SET id = 7 WHERE id = 2; COMMIT"),
    (True, "CREATE USER u IDENTIFIED BY 'pw'"),
    (False, "CALL nextkey.snapshot('s'); DELETE FROM p WHERE id = 1"),
    (True, "ALTER TABLE c ADD extra INT DEFAULT 5 FIRST"),
    (False, "UPDATE c SET note = REPEAT('y', 9000)"),
    (True, "RENAME TABLE p TO t, c TO p"),
    (False, "INSERT INTO t (name) VALUES ('d')"),
    (True, "CREATE VIEW v AS SELECT name FROM t"),
    (True, "DROP TABLE p"),
    (True, "GRANT SELECT ON test.* TO u"),
    (True, "CALL nextkey.restore('s')"),
    (False, "INSERT INTO c VALUES (3, REPEAT('z', 12000))"),
    (False, "UPDATE p SET name = UPPER(name)"),
    (False, "DELETE FROM c WHERE p = 7"),
]


@pytest.fixture
def start(monkeypatch):
    """Starts a server on a simulated disk, with a checkpoint whenever the log outgrows the last."""
    monkeypatch.setattr(journal, "_CAPACITY_SHARE", 1 << 40)

    def factory(disk, mode=1):
        monkeypatch.setattr(data_folder, "Folder", lambda path: disk)
        return Server(data_dir="simulated", variables={"innodb_flush_log_at_trx_commit": mode})

    return factory


def perform(db, step):
    for statement in step.split("; "):
        db.sql(statement)


def everything(engine):
    return holdings(engine), counters(engine)


def crashes_of_workload(start, mode):
    """The state after each step, and the disk at each moment with the number of steps acknowledged by then."""
    disk, states, moments = SimulatedDisk(), [(None, None)], []
    disk.after = lambda: moments.append((len(states) - 1, disk.after_kill()))
    with start(disk, mode) as server, open_connection(server) as db:
        for _, step in [(True, "DO 0"), *STEPS]:
            perform(db, step)
            state = server._call(everything)
            with disk.lock:
                states.append(state)
                disk.after()
    assert "nextkey.redo.1" not in disk.names(), "no checkpoint was made"
    assert recovered(disk.after_power_loss(), everything) == states[-1]
    return states, moments


def last_synced(acknowledged):
    synced = [True, True, *(synced for synced, _ in STEPS)]
    return max(at for at in range(acknowledged + 1) if synced[at])


def check(disk, allowed):
    data, numbers = recovered(disk, everything) or (None, None)
    assert data in [state[0] for state in allowed]
    for table, pair in (numbers or {}).items():  # A statement that has not committed may have moved them already.
        assert pair in [(state[1] or {}).get(table) for state in allowed]
    return data


@pytest.mark.parametrize("mode", [1, 2, 0])
def test_power_loss_at_every_moment(start, mode):
    states, moments = crashes_of_workload(start, mode)
    chance = Random(mode)
    for acknowledged, disk in moments:
        allowed = states[acknowledged if mode == 1 else last_synced(acknowledged) : acknowledged + 2]
        check(disk.after_power_loss(), allowed)
        check(disk.after_power_loss(chance), allowed)
        check(disk, states[acknowledged : acknowledged + 2] if mode else allowed)


def test_power_loss_while_recovering_from_a_kill(start):
    states, moments = crashes_of_workload(start, 1)
    chance = Random(0)
    for acknowledged, disk in moments[::3]:
        allowed, again = states[acknowledged : acknowledged + 2], []
        disk.after = lambda disk=disk, again=again: again.append(disk.after_power_loss(chance))
        shown = check(disk, allowed)
        assert recovered(disk.after_power_loss()) == shown
        for cut_short in again:
            check(cut_short, allowed)


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EIO])
def test_failure_of_every_operation(start, code):
    """Whatever fails, the disk has exactly what clients were shown. EIO lasts; ENOSPC happens once."""
    for doomed in itertools.count(step=1 if code == errno.ENOSPC else 3):
        disk, numbers = SimulatedDisk(), itertools.count()

        def fail(operation, name, doomed=doomed, numbers=numbers):
            number = next(numbers)
            if number == doomed or (number > doomed and code == errno.EIO):
                raise failure(code)

        disk.before = fail
        try:
            with start(disk) as server, open_connection(server) as db:
                shown = run_until_failure(server, db)
        except StartError:
            assert recovered(disk.after_power_loss()) in (None, recovered(disk.after_kill()))
            continue
        assert recovered(disk.after_power_loss()) == shown
        if next(numbers) <= doomed:
            break
    assert doomed > 2 * len(STEPS)


def run_until_failure(server, db):
    for _, step in STEPS:
        before = server._call(holdings)
        try:
            perform(db, step)
        except pymysql.OperationalError as error:
            assert error.args[0] == 1180
            assert "restore" in step or server._call(holdings) == before
            return before
    return server._call(holdings)
