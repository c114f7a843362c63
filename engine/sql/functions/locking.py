"""The functions that wait: SLEEP, and GET_LOCK with its family."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from ...catalog.metadata_locks import EXPLICIT, USER_LOCK, Name, X
from ...errors import SqlError
from ...values.types import BIGINT, UNSIGNED_BIGINT, SqlType, Value
from ..expressions.coerce import as_float, as_int, as_text
from ..expressions.expr import CLIENT, Expr, Frame
from .registry import Call, function

if TYPE_CHECKING:
    from ...system.client import Client


@function("sleep", arity=1)
def sleep(call: Call) -> Expr:
    call.compiler.mark_volatile()
    duration = as_float(call.args[0])

    def evaluate(frame: Frame) -> int:
        client: Client = frame[CLIENT]
        seconds = duration(frame)
        if seconds is None or seconds < 0:
            if client.strict_mode:
                raise SqlError(1210, "Incorrect arguments to sleep.")
            client.warn(1210, "Incorrect arguments to sleep.")
        elif seconds:
            try:
                client.waiter.wait("User sleep", seconds)
            except SqlError:
                if client.trx and client.names.transaction:  # With a table to read, the statement ends there.
                    raise
                return 1
        return 0

    return Expr(BIGINT, evaluate, False)


def _on_name(call: Call, act: Callable[[Client, Name, Frame], Value], result: SqlType = BIGINT) -> Expr:
    call.compiler.mark_volatile()
    text = as_text(call.args[0])

    def evaluate(frame: Frame) -> Value:
        name = text(frame)
        if not name:
            raise SqlError(3057, f"Incorrect user-level lock name '{'NULL' if name is None else ''}'.")
        if len(name) > 64:
            raise SqlError(4163, f"User-level lock name '{name}' should not exceed 64 characters.", "42000")
        return act(frame[CLIENT], (USER_LOCK, "", name.lower()), frame)

    return Expr(result, evaluate)


@function("get_lock", arity=2)
def get_lock(call: Call) -> Expr:
    timeout = as_int(call.args[1])

    def take(client: Client, name: Name, frame: Frame) -> int:
        seconds = timeout(frame) or 0
        if not client.instance.metadata.acquire(client.names, name, X, EXPLICIT, None if seconds < 0 else seconds):
            return 0
        client.user_locks[name] = client.user_locks.get(name, 0) + 1
        return 1

    return _on_name(call, take)


@function("release_lock", arity=1)
def release_lock(call: Call) -> Expr:
    def release(client: Client, name: Name, frame: Frame) -> int | None:
        if name not in client.user_locks:
            return 0 if client.instance.metadata.owner_of(name) else None
        client.user_locks[name] -= 1
        if not client.user_locks[name]:
            del client.user_locks[name]
            client.instance.metadata.release(client.names, EXPLICIT, [(name, X)])
        return 1

    return _on_name(call, release)


@function("release_all_locks", arity=0)
def release_all_locks(call: Call) -> Expr:
    call.compiler.mark_volatile()

    def evaluate(frame: Frame) -> int:
        client: Client = frame[CLIENT]
        held, client.user_locks = client.user_locks, {}
        client.instance.metadata.release(client.names, EXPLICIT, [(name, X) for name in held])
        return sum(held.values())

    return Expr(UNSIGNED_BIGINT, evaluate, False)


@function("is_free_lock", arity=1)
def is_free_lock(call: Call) -> Expr:
    return _on_name(call, lambda client, name, frame: 0 if client.instance.metadata.owner_of(name) else 1)


@function("is_used_lock", arity=1)
def is_used_lock(call: Call) -> Expr:
    def holder(client: Client, name: Name, frame: Frame) -> int | None:
        owner = client.instance.metadata.owner_of(name)
        return owner.id if owner else None

    return _on_name(call, holder, UNSIGNED_BIGINT)
