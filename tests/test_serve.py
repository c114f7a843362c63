"""The command `nextkey serve`."""

import signal
import socket
from concurrent.futures import ThreadPoolExecutor

import pymysql
import pytest
from nextkey.server import Server, StartError
from nextkey.server.options import read_variables
from processes import run, served


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_it_says_how_to_connect_and_stops_cleanly_with_a_client_waiting(connect, eventually, tmp_path, stop):
    with served("--socket", tmp_path / "s") as server, ThreadPoolExecutor() as threads:
        assert server.lines[1] == f"  mysql -h 127.0.0.1 -P {server.port} -u root test\n"
        db = connect(server, unix_socket=str(tmp_path / "s"))
        assert db.sql("SHOW TABLES") == []
        sleeping = threads.submit(connect(server).sql, "SELECT SLEEP(1000)")
        eventually(lambda: "SELECT SLEEP(1000)" in [row[7] for row in db.sql("SHOW PROCESSLIST")])
        server.process.send_signal(stop)
        assert (server.process.wait(30), server.process.stderr.read()) == (0, "")
        assert isinstance(sleeping.exception(), pymysql.OperationalError)
    assert not list(tmp_path.iterdir())


def test_flags_and_variables_take_effect(connect, tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.sql").write_text(f"CREATE TABLE {name} (id INT)")
    flags = ["--root-password", "secret", "--server-version=8.4.0", "--init", tmp_path / "a.sql"]
    variables = ["--transaction-isolation=READ-COMMITTED", "--max_allowed_packet", "16M", "--sql-mode="]
    with served(*flags, *variables, "--init", tmp_path / "b.sql") as server:
        db = connect(server, password="secret")
        assert "secret" not in "".join(server.lines)
        assert db.get_server_info() == "8.4.0"
        assert db.sql("SHOW TABLES") == [("a",), ("b",)]
        shown = db.sql("SELECT VERSION(), @@port, @@transaction_isolation, @@max_allowed_packet, @@sql_mode")
        assert shown == [("8.4.0", server.port, "READ-COMMITTED", 16 << 20, "")]


def test_variables_are_read_as_mysqld_reads_them():
    options = "--skip-autocommit --skip-name-resolve --loose-no-such=1 --default-time-zone=+02:00 --wait-timeout 5"
    expected = {"autocommit": "OFF", "skip_name_resolve": "ON", "time_zone": "+02:00", "wait_timeout": "5"}
    assert read_variables(options.split()) == expected
    with pytest.raises(StartError, match="unknown option --prot;"):
        read_variables(["--prot=1"])


def test_a_busy_port_gets_one_line(server):
    done = run("serve", "--port", str(server.port))
    assert (done.returncode, done.stderr) == (1, f"nextkey: port {server.port} on 127.0.0.1 is already in use\n")


def test_the_command_explains_itself():
    assert "serve" in run("--help").stdout
    assert run("--version").stdout.startswith("nextkey 0.")
    assert run("sreve").returncode == 2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"host": "0.0.0.0"}, "give --root-password, or --allow-empty-password"),
        ({"host": ""}, "give --root-password, or --allow-empty-password"),
        ({"port": 70000}, "70000 is not a port"),
        ({"server_version": "latest"}, "'latest' is not a server version"),
        ({"ssl_key": "key.pem"}, "--ssl-key needs --ssl-cert"),
        ({"variables": {"transaction_isolation": "high"}}, "cannot set transaction_isolation to 'high'"),
        ({"variables": {"require_secure_transport": "ON"}}, "nobody could connect"),
    ],
)
def test_bad_settings_stop_the_start(settings, message):
    with pytest.raises(StartError, match=message):
        Server(**settings).start()


def test_only_an_abandoned_socket_file_is_replaced(tmp_path):
    file, path = tmp_path / "file", tmp_path / "s"
    file.write_text("mine")
    with socket.socket(socket.AF_UNIX) as abandoned:
        abandoned.bind(str(path))
    with Server(socket=path):
        for taken in (path, file):
            with pytest.raises(StartError, match="already in use"):
                Server(socket=taken).start()
        assert path.exists()
    assert file.read_text() == "mine"
