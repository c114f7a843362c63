"""A server with a data folder: what survives a restart, what a commit waits for, and which folders are refused."""

import errno
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from types import SimpleNamespace

import crashes
import pymysql
import pytest
from conftest import PATIENCE, open_connection
from disks import SimulatedDisk, counters, failure, holdings, recovered
from nextkey.server import Server, StartError, data_folder
from processes import run

LOG = "nextkey.redo.1"


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "var" / "data"


@pytest.fixture
def opened(folder):
    @contextmanager
    def factory(**options):
        with Server(data_dir=folder, **options) as server, open_connection(server) as db:
            db.server = server
            yield db

    return factory


def files_in(folder):
    return {path.name: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.iterdir()}


def refusal(folder):
    before = files_in(folder)
    with pytest.raises(StartError) as caught:
        Server(data_dir=folder).start()
    assert files_in(folder) == before
    return str(caught.value).removeprefix(f"cannot use the data folder {folder}: ")


def journal_of(engine):
    return engine.as_one_commit.__self__


def checkpoint(server):
    async def make(service):
        await journal_of(service.engine).checkpoint()

    server._await(make)


@pytest.mark.parametrize("checkpointed", [False, True])
@pytest.mark.parametrize(
    "script",
    [
        "CREATE TABLE t (k VARCHAR(5) PRIMARY KEY); INSERT INTO t VALUES ('a'), ('b'); UPDATE t SET k = UPPER(k)",
        "CREATE TABLE t (k TEXT, n INT, PRIMARY KEY (n DESC, k(1))); INSERT INTO t VALUES ('ab', 1), ('c', 2);"
        "UPDATE t SET k = 'ax' WHERE n = 1; DELETE FROM t WHERE n = 2",
        "CREATE TABLE t (n INT, KEY (n)); INSERT INTO t VALUES (1), (1), (NULL); DELETE FROM t WHERE n = 1 LIMIT 1",
        "CREATE TABLE t (k INT PRIMARY KEY, n INT); INSERT INTO t VALUES (1, 1), (2, 2); BEGIN;"
        "UPDATE t SET k = k + 1 ORDER BY k DESC; SAVEPOINT s; DELETE FROM t; ROLLBACK TO s;"
        "INSERT INTO t VALUES (9, 9); DELETE FROM t WHERE k = 9; REPLACE INTO t VALUES (3, 7); COMMIT",
        "CREATE TABLE a SELECT 1 AS n; CREATE TABLE b SELECT 'x' AS s; RENAME TABLE a TO c, b TO a, c TO b;"
        "INSERT INTO b VALUES (2); ALTER TABLE b ADD UNIQUE (n); TRUNCATE a; INSERT INTO a VALUES ('y')",
        "CREATE TABLE t (n INT NOT NULL); INSERT INTO t VALUES (2), (1); ALTER TABLE t ADD UNIQUE u (n);"
        "DELETE FROM t WHERE n = 1; ALTER TABLE t DROP KEY u; INSERT INTO t VALUES (2)",
        "CREATE DATABASE d; CREATE TABLE d.t SELECT 1 AS n; RENAME TABLE d.t TO t; CREATE VIEW d.v AS SELECT 1;"
        "DROP DATABASE d; CREATE DATABASE d; ALTER DATABASE d CHARACTER SET latin1",
        "CREATE TABLE t (n INT); CREATE TEMPORARY TABLE t (s TEXT); CREATE TABLE u (n INT);"
        "BEGIN; INSERT INTO t VALUES ('gone'); INSERT INTO u VALUES (1); COMMIT",
        "CREATE TABLE t (id SERIAL) AUTO_INCREMENT = 50; INSERT INTO t VALUES (), (); DELETE FROM t;"
        "ALTER TABLE t AUTO_INCREMENT = 9; BEGIN; INSERT INTO t VALUES (); ROLLBACK",
        "CREATE TABLE t (id SERIAL); CALL nextkey.snapshot('a'); INSERT INTO t VALUES (); CALL nextkey.snapshot('b');"
        "DROP TABLE t; CALL nextkey.restore('a'); CALL nextkey.restore('b'); INSERT INTO t VALUES ()",
        "CREATE TABLE t (n INT, s TEXT); INSERT INTO t WITH RECURSIVE r (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r "
        "WHERE n < 900) SELECT n, REPEAT('é', n) FROM r; ALTER TABLE t ADD PRIMARY KEY (n); DELETE FROM t WHERE n % 2",
    ],
)
def test_a_restart_changes_nothing(opened, script, checkpointed):
    with opened() as db:
        for statement in script.split(";"):
            db.sql(statement)
        if checkpointed:
            checkpoint(db.server)
        before = db.server._call(holdings), db.server._call(counters)
    with opened() as db:
        assert (db.server._call(holdings), db.server._call(counters)) == before


def test_a_checkpoint_leaves_out_open_transactions(opened, folder):
    with opened() as db, open_connection(db.server) as other:
        db.sql("CREATE TABLE t (k INT PRIMARY KEY, n INT)")
        db.sql("INSERT INTO t VALUES (1, 1), (2, 2)")
        for statement in ("BEGIN", "UPDATE t SET n = 5", "DELETE FROM t WHERE k = 2", "INSERT INTO t VALUES (3, 3)"):
            other.sql(statement)
        checkpoint(db.server)
        assert sorted(files_in(folder)) == ["nextkey.checkpoint", "nextkey.redo.2"]
    with opened() as db:
        assert db.sql("SELECT * FROM t") == [(1, 1), (2, 2)]


def test_checkpoints_bound_the_log(opened, folder):
    with opened(variables={"innodb_redo_log_capacity": "8M"}) as db:
        db.sql("CREATE TABLE t SELECT 0 AS n, REPEAT('x', 100000) AS s")
        for _ in range(100):
            db.sql("UPDATE t SET n = n + 1")
    assert sum(len(data) for data, _ in files_in(folder).values()) < 8 << 20
    with opened() as db:
        assert db.sql("SELECT n FROM t") == [(100,)]


def test_only_a_first_start_that_ends_well_initialises(opened, folder, tmp_path):
    script = tmp_path / "init.sql"
    script.write_text("CREATE TABLE t (n INT); INSERT INTO t VALUES (1); INSERT INTO missing VALUES (1);")
    with pytest.raises(StartError, match="1146"):
        Server(data_dir=folder, init=script).start()
    script.write_text("CREATE TABLE t (n INT); INSERT INTO t VALUES (2);")
    for first in (True, False):
        with opened(init=script) as db:
            assert db.sql("SELECT n, @@datadir FROM t") == [(2, f"{folder}/")]
            assert db.server._running().service.first_start is first
    with opened() as db:
        db.sql("DROP DATABASE test")
    with Server(data_dir=folder) as server, open_connection(server, database=None) as db:
        assert db.sql("SHOW DATABASES LIKE 'test'") == []


def test_the_root_password_is_kept_until_another_is_given(opened, folder):
    for password in ("one", "two"):
        with opened(root_password=password) as db:
            assert db.sql("SELECT 1") == [(1,)]
    with Server(data_dir=folder) as server:
        open_connection(server, password="two").close()
        with pytest.raises(pymysql.OperationalError, match="1045"):
            open_connection(server)


def test_a_server_without_a_folder_imports_none_of_this():
    program = "import sys, nextkey.server as s; s.Server().start(); print([m for m in sys.modules if 'durab' in m])"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"


@pytest.fixture
def filled(opened, folder):
    with opened() as db:
        db.sql("CREATE TABLE t (s VARCHAR(9))")
        db.sql("INSERT INTO t VALUES ('first')")
        db.sql("INSERT INTO t VALUES ('last')")
    return folder


def replace_in(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new))


def test_a_torn_tail_is_cut_off(opened, filled):
    data = (filled / LOG).read_bytes()
    (filled / LOG).write_bytes(data[: data.index(b"last")] + bytes(500))
    with opened() as db:
        db.sql("INSERT INTO t VALUES ('next')")
    with opened() as db:
        assert db.sql("SELECT s FROM t") == [("first",), ("next",)]


@pytest.mark.parametrize(
    ("name", "old", "new", "reason"),
    [
        (LOG, b"first", b"fir5t", f"{LOG} is damaged at byte"),
        (LOG, b"last", b"la5t", f"{LOG} is damaged at byte"),
        ("nextkey.checkpoint", b"root", b"r00t", "nextkey.checkpoint is damaged at byte 22"),
        ("nextkey.checkpoint", b"format 1", b"format 2", "it has format 2, and this nextkey reads up to 1"),
        (LOG, b"format 1", b"format 2", "it has format 2"),
    ],
)
def test_damage_and_newer_formats_are_refused(filled, name, old, new, reason):
    replace_in(filled / name, old, new)
    assert refusal(filled).startswith(reason)


@pytest.mark.parametrize("name", [LOG, "nextkey.checkpoint"])
def test_a_missing_file_is_refused(filled, name):
    (filled / name).unlink()
    assert refusal(filled) == f"{name} is missing"


@pytest.mark.parametrize(("name", "reason"), [("ibdata1", "it belongs to MySQL"), ("notes.txt", "it is neither empty")])
def test_a_foreign_folder_is_refused(tmp_path, name, reason):
    (tmp_path / name).write_text("precious")
    assert refusal(tmp_path).startswith(reason)


def test_a_folder_in_use_is_refused(opened, folder):
    with opened():
        assert refusal(folder) == "another server is using it"
        outcome = run("serve", "--port=0", f"--data-dir={folder}")
    assert outcome.returncode == 1
    assert outcome.stderr == f"nextkey: cannot use the data folder {folder}: another server is using it\n"


def test_a_file_is_no_folder(filled):
    with pytest.raises(StartError, match="Not a directory"):
        Server(data_dir=filled / LOG).start()


@pytest.fixture
def rig(monkeypatch, eventually):
    """A server with the table t (n) on a simulated disk, whose syncs can be held up."""
    disk, gate, syncs = SimulatedDisk(), threading.Event(), []
    monkeypatch.setattr(data_folder, "Folder", lambda path: disk)

    def hold(operation, name):
        if operation == "sync" and name == LOG:
            syncs.append(name)
            assert gate.wait(PATIENCE)

    def send(statement, logged=True):
        """Returns the connection and the future of its answer, once the statement waits."""
        disk.before, db = hold, open_connection(server)
        waiting = (lambda: server._call(lambda e: len(journal_of(e)._pending))) if logged else server._waiting
        before = waiting()
        answer = threads.submit(db.sql, statement)
        eventually(lambda: waiting() != before and syncs)
        assert not answer.done()
        return db, answer

    with Server(data_dir="simulated") as server, ThreadPoolExecutor(8) as threads, open_connection(server) as admin:
        admin.sql("CREATE TABLE t (n INT PRIMARY KEY)")
        yield SimpleNamespace(server=server, disk=disk, db=admin, send=send, gate=gate, syncs=syncs, threads=threads)
        gate.set()


def assert_disk_matches_memory(rig):
    assert recovered(rig.disk.after_power_loss()) == rig.server._call(holdings)


def test_commits_are_unseen_until_synced_and_share_a_sync(rig):
    answers = [rig.send(f"INSERT INTO t VALUES ({n})")[1] for n in range(5)]
    assert rig.db.sql("SELECT n FROM t") == []
    rig.gate.set()
    assert [answer.result() for answer in answers] == [[]] * 5
    assert len(rig.syncs) == 2
    assert_disk_matches_memory(rig)


@pytest.mark.parametrize("statement", ["INSERT INTO t VALUES (1)", "CREATE TABLE u (n INT)", "CREATE USER u"])
@pytest.mark.parametrize("ending", ["KILL QUERY", "KILL", "disconnect", "checkpoint"])
def test_a_logged_change_is_made_whatever_happens_meanwhile(rig, eventually, statement, ending):
    before = rig.server._call(holdings)
    db, answer = rig.send(statement)
    victim = db.thread_id()
    if ending == "checkpoint":
        other = rig.threads.submit(checkpoint, rig.server)
        eventually(lambda: rig.server._call(lambda e: any(b.successor for b in journal_of(e)._redo._queue)))
    elif ending == "disconnect":
        other = rig.threads.submit(db._sock.shutdown, socket.SHUT_RDWR)
        eventually(lambda: rig.server._call(lambda engine: engine.clients[victim]._gone))
    else:
        other = rig.threads.submit(rig.db.sql, f"{ending} {victim}")
        other.result()
    rig.gate.set()
    other.result()
    assert (answer.exception() is None) == (ending in ("KILL QUERY", "checkpoint"))
    eventually(lambda: rig.server._call(holdings) != before)
    assert_disk_matches_memory(rig)


def test_a_shutdown_finishes_a_logged_commit(rig):
    _, answer = rig.send("INSERT INTO t VALUES (1)")
    engine = rig.server._call(lambda engine: engine)
    stopped = rig.threads.submit(rig.server.stop)
    assert answer.exception() is not None
    rig.gate.set()
    stopped.result()
    assert holdings(engine)["test", "t"][1] == ["(1,)"]
    assert recovered(rig.disk.after_power_loss()) == holdings(engine)


def test_a_restore_waits_for_a_logged_commit_and_undoes_it(rig, eventually):
    rig.db.sql("CALL nextkey.snapshot('s')")
    _, answer = rig.send("INSERT INTO t VALUES (1)")
    restored = rig.threads.submit(rig.db.sql, "CALL nextkey.restore('s')")
    eventually(lambda: rig.server._call(lambda engine: any(c.waiter.interruption for c in engine.clients.values())))
    rig.gate.set()
    assert answer.result() == restored.result() == rig.db.sql("SELECT n FROM t") == []
    assert_disk_matches_memory(rig)


def test_changes_to_accounts_queue_up(rig):
    answers = rig.send("CREATE USER a")[1], rig.send("CREATE USER b", logged=False)[1]
    assert rig.db.sql("SELECT user FROM mysql.user") == [("root",)]
    rig.gate.set()
    assert [answer.result() for answer in answers] == [[], []]
    assert rig.db.sql("SELECT user FROM mysql.user ORDER BY 1") == [("a",), ("b",), ("root",)]


def test_a_constraint_name_is_taken_while_its_table_is_logged(rig):
    rig.send("CREATE TABLE a (n INT, CONSTRAINT c CHECK (n > 0))")
    _, second = rig.send("CREATE TABLE b (n INT, CONSTRAINT c CHECK (n > 0))", logged=False)
    rig.gate.set()
    assert second.exception().args[0] == 3822


def test_a_logged_commit_holds_the_lock_that_flush_tables_waits_for(rig):
    rig.db.sql("BEGIN")
    rig.db.sql("INSERT INTO t VALUES (1)")
    rig.send("CREATE DATABASE holds_the_log_up")
    committed = rig.threads.submit(rig.db.sql, "COMMIT")
    while rig.server._call(lambda engine: len(journal_of(engine)._pending)) < 2:
        assert not committed.done()
    locks = open_connection(rig.server).sql("SELECT object_type FROM performance_schema.metadata_locks")
    assert ("COMMIT",) in locks


def failing(operation, code):
    def fail(asked, name):
        if asked == operation:
            raise failure(code)

    return fail


def test_a_full_disk_fails_commits_until_there_is_room(rig):
    rig.disk.before = failing("append", errno.ENOSPC)
    for statement in ("INSERT INTO t VALUES (1)", "DROP TABLE t", "CREATE USER u"):
        assert rig.db.failure(statement) == (1180, "Got error 28 - 'No space left on device' during COMMIT")
    rig.disk.before = failing(None, 0)
    rig.db.sql("INSERT INTO t VALUES (2)")
    assert rig.db.sql("SELECT n FROM t") == [(2,)]
    assert_disk_matches_memory(rig)


def test_after_a_failed_sync_only_reads_are_served(rig):
    rig.disk.before = failing("sync", errno.EIO)
    assert rig.db.failure("INSERT INTO t VALUES (1)")[0] == 1180
    rig.disk.before = failing(None, 0)
    assert rig.db.failure("INSERT INTO t VALUES (2)")[0] == 1180
    assert rig.db.sql("SELECT n FROM t") == []
    assert recovered(rig.disk.after_kill()) == rig.server._call(holdings)


@pytest.mark.parametrize("mode", [0, 2])
def test_a_commit_that_does_not_wait_is_synced_by_itself(rig, eventually, monkeypatch, mode):
    monkeypatch.setattr("nextkey.engine.durability.log._SYNC_INTERVAL", 0.01)
    rig.db.sql(f"SET GLOBAL innodb_flush_log_at_trx_commit = {mode}")
    rig.db.sql("INSERT INTO t VALUES (1)")
    eventually(lambda: b'"put"' in rig.disk.files[LOG].synced)
    assert_disk_matches_memory(rig)


def test_kill_9(folder):
    assert crashes.run(folder, rounds=3, seed=1)["acknowledged commits"] > 0
