"""Finding the function that runs a statement which has no plan."""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeVar

from ..results import Result
from .ast.base import Statement

if TYPE_CHECKING:
    from ..system.client import Client

Handler = Callable[[Any, Any], Result]
H = TypeVar("H", bound=Handler)

_HANDLERS: dict[type[Statement], tuple[Handler, bool | Callable[[Any], bool]]] = {}


def handles(kind: type[Statement], commits: bool | Callable[[Any], bool] = False) -> Callable[[H], H]:
    """Register a handler. One that `commits` runs outside any transaction, and counts as a write."""

    def register(handler: H) -> H:
        _HANDLERS[kind] = handler, commits
        return handler

    return register


def dispatch(client: Client, statement: Statement) -> Result:
    kind = type(statement)
    if kind not in _HANDLERS:  # The handlers of ast.ddl are in sql.ddl, and so on.
        import_module("." + kind.__module__.rpartition(".")[2], __package__)
    handler, commits = _HANDLERS[kind]
    if not (commits(statement) if callable(commits) else commits):
        return handler(client, statement)
    client.transaction.commit()
    client.name_locks.begin_writing()
    try:
        result = handler(client, statement)
    except BaseException:
        client.transaction.rollback()
        raise
    client.transaction.commit()
    return result
