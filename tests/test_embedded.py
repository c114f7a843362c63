"""The class Server."""

import asyncio
import gc
import os
import subprocess
import sys
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import aiomysql
import freezegun
import pymysql
import pytest
import sqlalchemy
from nextkey.server import Server


@pytest.fixture(params=["uvloop", "asyncio"])
def either_loop(request, monkeypatch):
    if request.param == "asyncio":
        monkeypatch.setitem(sys.modules, "uvloop", None)


def test_servers_are_apart_and_begin_empty(connect):
    with Server() as first, Server() as second:
        connect(first).sql("CREATE TABLE t (a INT)")
        assert connect(second).sql("SHOW TABLES") == []
    with first:
        assert connect(first).sql("SHOW TABLES") == []


def test_the_url_suits_sqlalchemy():
    with Server(root_password="p@ss/:%") as server:
        engine = sqlalchemy.create_engine(server.url())
        with engine.connect() as connection:
            assert connection.scalar(sqlalchemy.text("SELECT DATABASE()")) == "test"
        engine.dispose()


def test_it_serves_the_loop_that_started_it():
    async def ask():
        async with Server() as server, aiomysql.connect(host=server.host, port=server.port, user="root") as db:
            cursor = await db.cursor()
            await cursor.execute("SELECT 1 + 1")
            return await cursor.fetchall()

    assert asyncio.run(ask()) == ((2,),)


def test_timers_run_beside_freezegun(connect, either_loop):
    with freezegun.freeze_time("2001-02-03"), Server() as server:
        assert connect(server).sql("SELECT SLEEP(0.01), YEAR(NOW()) > 2001") == [(0, 1)]


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="needs /dev/fd to list open files")
def test_it_leaves_nothing_behind(connect, eventually, either_loop, caplog):
    def use():
        with ThreadPoolExecutor() as threads, Server() as server:
            holder, waiter = connect(server), connect(server)
            for statement in ("CREATE TABLE t (a INT)", "BEGIN", "INSERT INTO t VALUES (1)"):
                holder.sql(statement)
            waiting = threads.submit(waiter.sql, "DELETE FROM t")
            eventually(server._waiting)
            engine = server._call(weakref.ref)
        assert isinstance(waiting.exception(), pymysql.OperationalError)
        holder._force_close()
        waiter._force_close()
        return engine

    use()  # The first loop of a process opens files that all later ones share.
    gc.collect()
    before = set(os.listdir("/dev/fd")), set(threading.enumerate())
    engine = use()
    assert set(threading.enumerate()) <= before[1]
    assert len(os.listdir("/dev/fd")) <= len(before[0])
    gc.collect()
    assert engine() is None
    assert not caplog.records


def test_misuse_is_named():
    server = Server()
    with pytest.raises(RuntimeError, match="not running"):
        server.url()
    with server, pytest.raises(RuntimeError, match="already running"):
        server.start()
    server.stop()


def test_importing_it_loads_no_engine():
    script = "import sys, nextkey.server; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"asyncio", "sqlglot", "mysql_mimic", "nextkey.engine"} & set(loaded)


def test_no_greenlet_outlives_the_servers_thread(connect):
    with Server() as server:
        connect(server).sql("BEGIN")
        scheduler = server._call(lambda engine: engine.scheduler)
    assert scheduler._spare == []
