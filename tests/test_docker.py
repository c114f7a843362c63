"""The Docker image's entry point. What it must do comes from the `mysql` image and from Testcontainers."""

import gzip
import lzma
import os
import re
import select
import shutil
import socket
import tempfile
from pathlib import Path

import pymysql
import pytest
from conftest import PATIENCE
from containers import DATA, INIT, Container
from nextkey.server import StartError
from nextkey.server.container.option_files import read_option_file

pytestmark = pytest.mark.skipif(not shutil.which("bash"), reason="needs bash, which runs the init scripts")

OPEN = {"MYSQL_ALLOW_EMPTY_PASSWORD": "yes"}
ACCOUNTS = "SELECT user, host FROM mysql.user ORDER BY 1, 2"
DATABASES = "SHOW DATABASES WHERE `Database` NOT IN ('information_schema','mysql','nextkey','performance_schema','sys')"
# Tells the test that it has begun, and waits to be told to go on.
GATE = "echo > begun; read -r < gate\n"

needs_client = pytest.mark.skipif(not shutil.which("mysql"), reason="needs the mysql client")


@pytest.fixture
def box():
    with tempfile.TemporaryDirectory(prefix="a b") as root:  # Shorter than tmp_path, as a socket's path must be.
        container = Container(Path(root).resolve())
        with container.cleanup:
            yield container


@pytest.fixture
def start(box, eventually):
    return lambda *command, **variables: eventually(box.launch(*command, **variables).ready)


@pytest.fixture
def denied(box, connect):
    def attempt(**options):
        with pytest.raises(pymysql.OperationalError) as caught:
            connect(box, **options)
        return caught.value.args[0]

    return attempt


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def test_it_starts_as_testcontainers_starts_it(box, start, connect, denied):
    box.write("etc/my.cnf", f"[client]\nuser = root\n!includedir {box.root}/etc/mysql/conf.d/\n")
    tuning = "user = mysql\nskip-external-locking\nskip-host-cache\ninnodb_data_file_path = ibdata1:10M:autoextend\n"
    box.write("etc/mysql/conf.d/my.cnf", f"[mysqld]\n{tuning}datadir = {box.root / DATA}\nmax_allowed_packet \t= 1M")
    start("mysqld", MYSQL_ROOT_PASSWORD="top", MYSQL_DATABASE="test", MYSQL_USER="test", MYSQL_PASSWORD="pass")
    assert re.search(r".*: ready for connections.*: ready for connections.*", box.stderr, re.DOTALL)
    assert "ignored: --user --skip-external-locking --skip-host-cache --innodb_data_file_path\n" in box.stderr
    assert box.ready_file.exists()

    db = connect(box, user="test", password="pass", database="test")
    assert db.sql("SELECT 1, @@max_allowed_packet") == [(1, 1 << 20)]
    assert db.failure("CREATE DATABASE other")[0] == 1044
    assert denied(password="") == denied(user="test", password="top") == 1045
    assert connect(box, password="top").sql(ACCOUNTS) == [("root", "%"), ("root", "localhost"), ("test", "%")]

    assert box.stop() == 0
    assert not list(box.ready_file.parent.iterdir())
    assert not (box.root / DATA).exists()


@pytest.mark.parametrize("in_files", [False, True])
def test_names_and_passwords_stay_text(box, start, connect, in_files):
    password, user, database = " p'\"\\$(touch ran);é\n-- ", "o'`; --", "a`b_%'é"
    variables = {"MYSQL_ROOT_PASSWORD": password, "MYSQL_USER": user, "MYSQL_PASSWORD": password * 2}
    variables |= {"MYSQL_DATABASE": database, "MYSQL_ROOT_HOST": "Build'%"}
    if in_files:
        variables = {f"{name}_FILE": box.write(name, f"{value}\n\n") for name, value in variables.items()}
    box.write(f"{INIT}/$(touch ran).sh", 'printf %s "$MYSQL_ROOT_PASSWORD$MYSQL_ROOT_PASSWORD_FILE" > seen')
    start("--sql-mode=ANSI,NO_BACKSLASH_ESCAPES", **variables)

    root = connect(box, password=password.encode())
    assert root.sql(ACCOUNTS) == [(user, "%"), ("root", "build'%"), ("root", "localhost")]
    assert root.sql(DATABASES) == [(database,)]
    root.sql("CREATE DATABASE `a``bxy'é`")
    assert connect(box, user=user, password=password.encode() * 2).sql(DATABASES) == [(database,)]
    assert (box.root / "seen").read_text() == password
    assert not (box.root / "ran").exists()
    assert "p'" not in box.stdout + box.stderr


def test_a_random_root_password_wins_and_is_printed(box, start, connect, denied):
    switch = box.write("switch", "yes")
    start(MYSQL_RANDOM_ROOT_PASSWORD_FILE=switch, MYSQL_ROOT_PASSWORD="x", MYSQL_ROOT_HOST="localhost", MYSQL_USER="u")
    db = connect(box, password=re.search(r"GENERATED ROOT PASSWORD: (\S{24,})\n", box.stdout)[1])
    assert db.sql(ACCOUNTS) == [("root", "localhost")]
    assert db.sql(DATABASES) == []
    assert denied(password="x") == 1045
    assert "MYSQL_USER is ignored without MYSQL_PASSWORD" in box.stderr


def test_options_and_the_remaining_variables_take_effect(box, start, connect):
    box.write("etc/mysql/my.cnf", "[mysqld]\ntransaction-isolation = SERIALIZABLE\nwait_timeout = 77\n")
    options = (
        "--collation-server=utf8mb4_bin --character-set-server utf8mb4 --transaction-isolation=READ-COMMITTED "
        "--default-authentication-plugin=mysql_native_password --innodb-buffer-pool-size=1G --log-bin=binlog "
        "--skip-log-bin --gtid-mode=ON --loose-nothing --socket=other.sock --init-file=first.sql"
    )
    box.write("first.sql", "CREATE DATABASE first")
    port = free_port()
    variables = {"MYSQL_PASSWORD": "x", "MYSQL_DATABASE": "d", "MYSQL_TCP_PORT": str(port), "TZ": "Asia/Tokyo"}
    start(*options.split(), MYSQL_ALLOW_EMPTY_PASSWORD="no", MYSQL_INITDB_SKIP_TZINFO="1", **variables)
    db = connect(box, unix_socket=box.socket, database="d")
    shown = db.sql("SELECT @@port, @@collation_database, @@transaction_isolation, @@wait_timeout, @@time_zone")
    assert shown == [(port, "utf8mb4_bin", "READ-COMMITTED", 77, "Asia/Tokyo")]
    assert db.sql(DATABASES) == [("d",), ("first",)]
    assert "ignored: --innodb-buffer-pool-size --log-bin --skip-log-bin --gtid-mode --loose-nothing\n" in box.stderr
    assert "MYSQL_PASSWORD is ignored" in box.stderr
    assert "MYSQL_INITDB_SKIP_TZINFO is ignored" in box.stderr


@pytest.mark.parametrize(
    ("command", "variables", "message"),
    [
        ([], {"MYSQL_ROOT_PASSWORD": ""}, "needs one of MYSQL_ROOT_PASSWORD, MYSQL_ALLOW_EMPTY_PASSWORD, MYSQL_RANDOM"),
        ([], {**OPEN, "MYSQL_USER": "root", "MYSQL_PASSWORD": "x"}, "MYSQL_USER cannot be root"),
        ([], {**OPEN, "MYSQL_USER": "u" * 33, "MYSQL_PASSWORD": "x"}, "MYSQL_USER: ERROR 1470"),
        ([], {**OPEN, "MYSQL_DATABASE": "d" * 65}, "MYSQL_DATABASE: ERROR 1059"),
        ([], {**OPEN, "MYSQL_ONETIME_PASSWORD": "1"}, "MYSQL_ONETIME_PASSWORD is not supported"),
        ([], {"MYSQL_USER": "u", "MYSQL_USER_FILE": "f"}, "both MYSQL_USER and MYSQL_USER_FILE are set"),
        ([], {"MYSQL_ROOT_PASSWORD_FILE": "absent"}, "MYSQL_ROOT_PASSWORD_FILE: cannot read absent"),
        (["--transaction-isolaton=SERIALIZABLE"], OPEN, "unknown or unsupported option --transaction-isolaton"),
        (["mysqld", "--lower-case-table-names=1"], OPEN, "cannot set lower_case_table_names to '1'"),
        (["--port=x"], OPEN, "'x' is not a port"),
    ],
)
def test_a_refusal_says_why(box, command, variables, message):
    assert box.launch(*command, **variables).wait() == 1
    assert message in box.stderr
    assert len(box.stderr.splitlines()) == 1


def test_any_other_command_is_run_as_given(box):
    assert box.launch("sh", "-c", 'echo $$ "$1"; yes | head -1; exit 7', "sh", "--a  b").wait() == 7
    assert (box.stdout, box.stderr) == (f"{box.process.pid} --a  b\ny\n", "")
    assert box.launch("no-such-command").wait() == 127
    assert box.launch("mysqld", "--version").wait() == 0
    assert box.stdout.startswith("mysqld  Ver 8.0.")


def test_option_files_are_read_as_mysqld_reads_them(box):
    included = box.write("more.cnf", "[server]\nlast = 1\n[client]\nport = 1\n")
    text = "\ufeff; x\n[MySQLd] # x\r\na\nb = 'x # y' # z\nc=\nd = x\\sy\\q # z\n!include {}\ne = \"it's\"\n[mysql]\nf"
    options = list(read_option_file(Path(box.write("my.cnf", text.format(included)))))
    assert options == ["--a", "--b=x # y", "--c=", "--d=x y\\q", "--last=1", "--e=it's"]
    bad = {"a = 1": "bad.cnf:1: expected a group", f"!include {box.root}/bad.cnf": "deep", "!include /a/b": "read /a/b"}
    for text, message in bad.items():
        with pytest.raises(StartError, match=message):
            list(read_option_file(Path(box.write("bad.cnf", text))))


@needs_client
@pytest.mark.skipif(not shutil.which("xz"), reason="needs xz")
def test_init_scripts_of_each_kind_run_in_order(box, start, connect):
    insert = "INSERT INTO log (what) VALUES ({});".format
    client = 'mysql --no-defaults --socket="$SOCKET" -uroot -p"$MYSQL_ROOT_PASSWORD" "$MYSQL_DATABASE"'
    table = "CREATE TABLE log (id SERIAL, what TEXT); CREATE VIEW v AS SELECT * FROM log;"
    box.write(f"{INIT}/1.sql", table + insert("CURRENT_USER()"))
    box.write(f"{INIT}/2.sh", f"#!/bin/sh\n{client} -e '{insert(2)}'", 0o755)
    box.write(f"{INIT}/3.sql.gz", gzip.compress(insert(3).encode()))
    box.write(f"{INIT}/4.sh", f"docker_process_sql <<< '{insert(4)}'\n\"${{mysql[@]}}\" -e '{insert(5)}'")
    box.write(f"{INIT}/5.sql.xz", lzma.compress(insert(6).encode()))
    for name in ("6.txt", ".7.sql", "8/9.sql"):
        box.write(f"{INIT}/{name}", "not SQL")
    start(MYSQL_ROOT_PASSWORD='it\'s "x"', MYSQL_DATABASE="shop", MYSQL_ROOT_HOST="localhost")
    db = connect(box, password='it\'s "x"', unix_socket=box.socket)
    assert [what for (what,) in db.sql("SELECT what FROM shop.v ORDER BY id")] == ["root@localhost", *"23456"]
    assert re.findall(r"ignoring .*/(.*)", box.stderr) == ["6.txt", "8"]


def test_a_shell_script_has_the_socket_while_tcp_is_closed(box, connect, eventually):
    box.write(f"{INIT}/1.sh", GATE)
    os.mkfifo(box.root / "gate")
    port = free_port()
    box.connect_args = {"user": "root"}
    box.write(box.ready_file, "Left by a server that was killed.")
    box.launch(f"--port={port}", **OPEN)
    eventually((box.root / "begun").exists)
    early = connect(box, unix_socket=box.socket)
    assert early.sql("SELECT 1") == [(1,)]
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", port))
    assert not box.ready()
    assert not box.ready_file.exists()

    (box.root / "gate").write_text("\n")
    eventually(box.ready)
    assert connect(box).sql("SELECT @@port") == [(port,)]
    assert early.failure("SELECT 1")[0] in (2006, 2013)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("1.sql", "SELECT 1;\nCREATE TABLE t (id INT);", "1.sql:2: ERROR 1046 (3D000): No database selected"),
        ("1.sh", "(exit 3) | cat\ntrue", "1.sh: failed with status 3"),
        ("1.sql/inside", "", "1.sql: Is a directory"),
    ],
)
def test_a_failing_script_stops_the_start(box, name, text, message):
    box.write(f"{INIT}/{name}", text)
    box.write(f"{INIT}/2.sh", "touch ran")
    assert box.launch(**OPEN).wait() == 1
    assert box.stderr == f"nextkey: {box.root / INIT}/{message}\n"
    assert not (box.root / "ran").exists()


def test_sigterm_ends_a_sql_script(box, eventually):
    box.write(f"{INIT}/1.sql", "SELECT SLEEP(1000); SELECT SLEEP(1000);")
    box.launch(**OPEN)
    eventually(lambda: "running" in box.stdout)
    assert (box.stop(), box.stderr) == (0, "")
    assert not list(box.ready_file.parent.iterdir())


def test_sigterm_ends_a_shell_script_and_its_children(box, eventually):
    box.write(f"{INIT}/1.sh", f"(trap '' TERM; exec 3> held; {GATE}) & wait")
    for name in ("gate", "held"):
        os.mkfifo(box.root / name)
    with open(os.open(box.root / "held", os.O_RDONLY | os.O_NONBLOCK), "rb") as held:
        box.launch(**OPEN)
        eventually((box.root / "begun").exists)
        assert (box.stop(), box.stderr) == (0, "")
        assert select.select([held], [], [], PATIENCE)[0], "the child still holds the pipe open"
    assert not list(box.ready_file.parent.iterdir())


def test_a_volume_keeps_the_data_and_is_initialised_once(box, start, connect, denied):
    box.mount(DATA)
    box.write(f"{INIT}/1.sql", "CREATE TABLE t (id INT); INSERT INTO t VALUES (1);")
    failing = box.write(f"{INIT}/2.sh", "false")
    variables = {"MYSQL_ROOT_PASSWORD": "first", "MYSQL_DATABASE": "d"}
    assert box.launch(**variables).wait() == 1

    os.remove(failing)
    start(**variables)
    connect(box, password="first").sql("INSERT INTO d.t VALUES (2)")
    box.process.kill()
    box.wait()

    start(MYSQL_ROOT_PASSWORD="second", MYSQL_DATABASE="other")
    assert denied(password="second") == 1045
    assert box.stop() == 0

    start()
    db = connect(box, password="first")
    assert (db.sql("SELECT * FROM d.t"), db.sql(DATABASES)) == ([(1,), (2,)], [("d",)])
    assert box.stderr.count(": ready for connections") == 2
