"""The pytest plugin and the recipes in the docs, run as a user's projects are."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from nextkey.server import Server

ROOT = Path(__file__).parent.parent
NODE_MODULES = ROOT / "tests/clients/node_modules"


def write_recipe(title, folder):
    """Each code block of a section is a file, named by its first line."""
    section = (ROOT / "docs/recipes.md").read_text().split(f"\n## {title}\n")[1].split("\n## ")[0]
    for text, name in re.findall(r"^```\w+\n(\S+ (\S+)\n.*?)^```", section, re.DOTALL | re.MULTILINE):
        (folder / name).write_text(text)


def run(folder, *command, **variables):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
    done = subprocess.run(command, cwd=folder, env=inherited | variables, capture_output=True, text=True, timeout=120)
    return done.stdout + done.stderr


def run_pytest(folder, *options):
    return run(folder, sys.executable, "-m", "pytest", "-q", "-p", "no:hypothesispytest", *options)


@pytest.mark.parametrize(("title", "tests", "workers"), [("pytest", 3, 2), ("SQLAlchemy", 2, 0), ("Django", 2, 0)])
def test_python_recipe(tmp_path, title, tests, workers):
    write_recipe(title, tmp_path)
    output = run_pytest(tmp_path, f"-n{workers}")
    assert f"\n{tests} passed" in output, output


@pytest.mark.skipif(
    not (shutil.which("node") and (NODE_MODULES / "mysql2").exists()),
    reason="needs Node.js and `npm install --prefix tests/clients`",
)
def test_node_recipe(tmp_path):
    write_recipe("Node", tmp_path)
    with Server() as server:
        output = run(tmp_path, "node", "--test", MYSQL_PORT=str(server.port), NODE_PATH=str(NODE_MODULES))
    assert re.search(r" pass 2\n. fail 0\n", output), output


def test_an_unused_plugin_loads_no_engine(tmp_path):
    (tmp_path / "test_it.py").write_text("""
import sys

def test_it(pytestconfig):
    assert pytestconfig.pluginmanager.has_plugin("nextkey")
    assert not {"nextkey.engine", "nextkey.protocol", "sqlglot", "greenlet"} & set(sys.modules)
""")
    output = run_pytest(tmp_path)
    assert "\n1 passed" in output, output


CARELESS = """
from concurrent.futures import ThreadPoolExecutor
import pymysql, pytest

LEFT_OPEN = []

def begin(server, statement):
    LEFT_OPEN.append(pymysql.connect(**server.connect_args))
    LEFT_OPEN[-1].query(statement)
    return LEFT_OPEN[-1]

@pytest.fixture
def threads(nextkey):
    with ThreadPoolExecutor() as pool:
        yield pool

def test_only_the_server(nextkey_server):
    begin(nextkey_server, "DROP TABLE account")

def test_timeout(nextkey, threads):
    begin(nextkey, "UPDATE account SET balance = 1")
    waiting = threads.submit(begin, nextkey, "DELETE FROM account")
    nextkey.wait_until_blocked()
    nextkey.advance_clock(50)
    waiting.result()

def test_deadlock(nextkey, threads):
    first, second = (begin(nextkey, "SELECT * FROM account FOR SHARE") for _ in range(2))
    threads.submit(first.query, "UPDATE account SET balance = 2")
    nextkey.wait_until_blocked()
    second.query("UPDATE account SET balance = 3")

def test_left_waiting(nextkey, threads):
    nextkey.fail_next("TRUNCATE", "deadlock")
    begin(nextkey, "SELECT * FROM account")
    threads.submit(begin, nextkey, "DROP TABLE account")
    nextkey.wait_until_blocked()
    pause = nextkey.pause_before("DO 1")
    threads.submit(begin, nextkey, "DO 1")
    pause.wait()
    assert False

def test_all_is_back(nextkey):
    with LEFT_OPEN[1].cursor() as cursor:
        cursor.execute("SELECT * FROM account FOR UPDATE NOWAIT")
        assert cursor.fetchall() == ((1, 100),)
"""


def test_failed_tests_are_explained_and_leave_nothing(tmp_path):
    write_recipe("pytest", tmp_path)
    (tmp_path / "test_bank.py").write_text(CARELESS)
    output = run_pytest(tmp_path, "--tb=short")
    assert "3 failed, 2 passed" in output, output
    timeout, deadlock, left = re.findall(r"^-+ nextkey -+\n(.*?)^[_=]{3}", output, re.DOTALL | re.MULTILINE)
    assert re.match(r"Waited earlier:\n.*DELETE waits .* with UPDATE account SET balance = 1\n$", timeout)
    assert re.search(r"Last deadlock:\n(.*\n){3} +the victim is", deadlock)
    assert re.match(r"Waiting now:\n.*DROP waits for the metadata lock", left)
    assert "the deadlock for 'TRUNCATE' has matched nothing" in left
    assert "is paused before DO 1" in left
    assert "Last deadlock" not in left
