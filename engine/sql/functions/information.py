"""Functions that tell about the connection and the server."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from ...system.tables import SYSTEM_COLLATION
from ...values.types import BIGINT, SYSCONST, UNSIGNED_BIGINT, SqlType, Value, varchar
from ..expressions.coerce import as_int, once
from ..expressions.expr import CLIENT, Expr, Frame
from .registry import Call, function

if TYPE_CHECKING:
    from ...system.client import Client


def _fact(names: str, of_type: SqlType, read: Callable[[Client], Value], nullable: bool = True) -> None:
    """Register a function of no arguments."""
    function(*names.split(), arity=0)(lambda call: Expr(of_type, lambda frame: read(frame[CLIENT]), nullable))


def _text(length: int) -> SqlType:
    return varchar(length, SYSTEM_COLLATION, SYSCONST)


_fact("database schema", _text(64), lambda client: client.database)
_fact("user session_user system_user", _text(288), lambda client: f"{client.user}@{client.host}")
_fact("current_user", _text(288), lambda client: f"{client.account.user}@{client.account.host}")
_fact("current_role", _text(288), lambda client: "NONE")
_fact("version", _text(64), lambda client: client.instance.version, nullable=False)
_fact("connection_id ps_current_thread_id", UNSIGNED_BIGINT, lambda client: client.id, nullable=False)
_fact("row_count", BIGINT, lambda client: client.row_count, nullable=False)


@function("found_rows", arity=0)
def found_rows(call: Call) -> Expr:
    def evaluate(frame: Frame) -> int:
        client: Client = frame[CLIENT]
        client.warn(
            1287, "FOUND_ROWS() is deprecated and will be removed in a future release. Consider using COUNT(*) instead."
        )
        return client.found_rows

    return Expr(BIGINT, once(call.compiler, evaluate), False)


@function("ps_thread_id", arity=1)
def ps_thread_id(call: Call) -> Expr:
    """A connection's thread id is its own id."""

    def thread_of(client: Client, connection: int) -> int | None:
        return connection if connection in client.instance.clients else None

    return call.strict_with_client(UNSIGNED_BIGINT, thread_of, as_int(call.args[0]), nullable=True)


@function("last_insert_id", arity=(0, 1))
def last_insert_id(call: Call) -> Expr:
    if not call.args:
        return Expr(UNSIGNED_BIGINT, once(call.compiler, lambda frame: frame[CLIENT].last_insert_id), False)
    call.compiler.mark_volatile()
    argument = as_int(call.args[0])

    def remember(frame: Frame) -> int | None:
        value = argument(frame)
        client: Client = frame[CLIENT]
        client.last_insert_id = client.insert_id_given = (value or 0) % 2**64
        return None if value is None else client.last_insert_id

    return Expr(UNSIGNED_BIGINT, remember, call.nullable)


@function("benchmark", arity=2)
def benchmark(call: Call) -> Expr:
    call.compiler.mark_volatile()
    repeats, work = as_int(call.args[0]), call.args[1].evaluate

    def evaluate(frame: Frame) -> int | None:
        client: Client = frame[CLIENT]
        count = repeats(frame)
        if count is None:
            return None
        if count < 0:
            client.warn(1411, f"Incorrect count value: '{count}' for function benchmark")
            return None
        for _ in range(count):
            client.tick()
            work(frame)
        return 0

    return Expr(SqlType("bigint", 1), evaluate)
