"""The stock command-line clients."""

import shutil
import signal
import subprocess
from contextlib import ExitStack

import pytest

CLIENT = shutil.which("mariadb") or shutil.which("mysql")
ADMIN = shutil.which("mariadb-admin") or shutil.which("mysqladmin")

pytestmark = pytest.mark.skipif(not (CLIENT and ADMIN), reason="needs Debian's mariadb-client")


def command(tool, server):
    return [tool, "--no-defaults", "--protocol=tcp", "-h", server.host, "-P", str(server.port), "-u", "root"]


class Terminal(subprocess.Popen):
    def __init__(self, server):
        flags = ["--batch", "--unbuffered", "--skip-column-names", "--force", "test"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        super().__init__(command(CLIENT, server) + flags, **pipes, text=True, bufsize=1)

    def type(self, line):
        print(line, file=self.stdin)

    def ask(self, line):
        self.type(line)
        return self.stdout.readline()


@pytest.fixture
def blocked_pair(server, sql, eventually):
    """Two terminals, of which the second waits for a row that the first has changed."""
    sql("CREATE TABLE stock (id INT PRIMARY KEY, quantity INT)")
    sql("INSERT INTO stock VALUES (1, 10)")
    with ExitStack() as stack:
        first, second = terminals = [stack.enter_context(Terminal(server)) for _ in range(2)]
        for terminal in terminals:
            stack.callback(terminal.kill)
        assert first.ask("BEGIN; UPDATE stock SET quantity = quantity - 1 WHERE id = 1; SELECT 'done';") == "done\n"
        assert second.ask("SELECT quantity FROM stock;") == "10\n"
        second.type("UPDATE stock SET quantity = quantity - 1 WHERE id = 1;")
        eventually(server._waiting)
        yield first, second


def test_a_client_waits_for_a_row_and_goes_on_at_the_commit(blocked_pair):
    first, second = blocked_pair
    first.type("COMMIT;")
    assert second.ask("SELECT quantity FROM stock;") == "8\n"


def test_ctrl_c_ends_the_wait(blocked_pair):
    first, second = blocked_pair
    second.send_signal(signal.SIGINT)
    assert any("ERROR 1317 (70100)" in line for line in second.stdout)
    assert first.ask("COMMIT; SELECT quantity FROM stock;") == "9\n"


def test_status_in_the_client(server):
    shown = subprocess.check_output([*command(CLIENT, server), "-e", "status", "test"], text=True)
    assert "8.0.45-nextkey" in shown and "root@localhost" in shown and "Threads: " in shown


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("ping", "mysqld is alive"),
        ("status", "Uptime: "),
        ("version", "8.0.45-nextkey"),
        ("processlist", "show processlist"),
        ("variables", "innodb_lock_wait_timeout"),
        ("extended-status", "Threads_connected"),
        ("refresh ping", "mysqld is alive"),
    ],
)
def test_the_admin_tool(server, words, expected):
    assert expected in subprocess.check_output(command(ADMIN, server) + words.split(), text=True)
