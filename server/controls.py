"""The controls in Python. Each method is one `CALL nextkey.…`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any, Literal, Self, TypeVar

if TYPE_CHECKING:
    from ..engine.results import Result
    from ..engine.session import Session

T = TypeVar("T")

_TIMEOUT = 10.0


@dataclass(frozen=True)
class Wait:
    """A statement that is held up. As a string, it says why."""

    connection_id: int
    statement: str
    blocking_connection_id: int | None  # None for SLEEP and for a pause.
    explanation: str

    def __str__(self) -> str:
        return self.explanation


class Pause:
    """Holds one statement. Leaving its `with` block releases it."""

    def __init__(self, server: Controls, number: int) -> None:
        self._server = server
        self._id = number

    def wait(self, timeout: float = _TIMEOUT) -> Wait:
        """Return once a statement is held, or raise `TimeoutError`."""
        return Wait(*self._server._control("wait_until_paused", self._id, timeout))

    def release(self) -> None:
        """Let the statement go on. If none has matched yet, none will."""
        self._server._control("release", self._id)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.release()


class Fault:
    def __init__(self, server: Controls, number: int) -> None:
        self._server = server
        self._id = number

    @property
    def fired(self) -> bool:
        """Whether a statement has failed by it since the last restore."""
        trap = self._server._run(lambda session: session.instance.traps.by_id.get(self._id))
        return trap is not None and trap.connection_id is not None


class Controls(ABC):
    """Any thread may call these. A bad argument is a `ValueError`.

    In a coroutine, call the two that wait for another task through `asyncio.to_thread`.
    """

    def snapshot(self, name: str | None = None) -> str:
        """Remember all that is committed, and return the snapshot's name."""
        return str(self._control("snapshot", name)[0])

    def restore(self, snapshot: str) -> None:
        """Go back to a snapshot. Statements, transactions, locks, pauses and faults end; connections stay."""
        self._control("restore", snapshot)

    def drop_snapshot(self, snapshot: str) -> None:
        self._control("drop_snapshot", snapshot)

    def wait_until_blocked(self, connection_id: int | None = None, timeout: float = _TIMEOUT) -> Wait:
        """Return once this connection, or any, waits for a lock or sleeps. `TimeoutError` says what it does instead."""
        return Wait(*self._control("wait_until_blocked", connection_id, timeout))

    def advance_clock(self, seconds: float | timedelta) -> None:
        """Jump ahead. Lock timeouts and sleeps that fall due end in order."""
        self._control("advance_clock", seconds.total_seconds() if isinstance(seconds, timedelta) else seconds)

    def set_time(self, moment: datetime | str | float | None) -> None:
        """Set the clock, which runs on. A time without a zone is in the server's, and None is the real time."""
        if isinstance(moment, datetime):
            moment = moment.isoformat(" ") if moment.utcoffset() is None else moment.timestamp()
        self._control("set_time", moment)

    def pause_before(self, pattern: str, connection_id: int | None = None) -> Pause:
        """Hold the next statement that starts like the pattern, before it runs."""
        return Pause(self, self._control("pause_before", pattern, connection_id)[0])

    def pause_after(self, pattern: str, connection_id: int | None = None) -> Pause:
        """Let the next statement that starts like the pattern run, and hold back its reply."""
        return Pause(self, self._control("pause_after", pattern, connection_id)[0])

    def fail_next(
        self,
        pattern: str,
        fault: Literal["deadlock", "lock_timeout", "disconnect_before", "disconnect_after"],
        connection_id: int | None = None,
    ) -> Fault:
        """Make the next statement that starts like the pattern fail, with the side effects of the real failure."""
        return Fault(self, self._control("fail_next", pattern, fault, connection_id)[0])

    @abstractmethod
    def _run(self, work: Callable[[Session], T]) -> T: ...

    def _control(self, name: str, *arguments: str | float | None) -> tuple[Any, ...]:
        from ..engine.errors import SqlError
        from ..engine.results import Rows
        from ..engine.sql.procedures.waiting import GAVE_UP

        for argument in arguments:
            if isinstance(argument, bool) or not isinstance(argument, str | int | float | None):
                raise TypeError(f"{name} cannot take {argument!r}")
            if isinstance(argument, int | float) and not abs(argument) < 2**63:
                raise ValueError(f"{name} cannot take {argument!r}")
        try:
            result = self._run(lambda session: _call(session, name, arguments))
        except SqlError as error:
            if error.code == GAVE_UP:
                raise TimeoutError(error.message + _advice()) from None
            raise (ValueError if error.code == 1210 else RuntimeError)(error.message) from None
        return result.rows[0] if isinstance(result, Rows) else ()


def _call(session: Session, name: str, arguments: tuple[str | float | None, ...]) -> Result:
    """The arguments go as user variables, which no setting of the server's can upset."""
    from ..engine.system.variables import set_user
    from ..engine.values.convert import type_of

    for at, value in enumerate(arguments):
        set_user(session, f"a{at}", value, type_of(value))
    return session.query(f"CALL nextkey.{name}({', '.join(f'@a{at}' for at in range(len(arguments)))})")


def _advice() -> str:
    import asyncio

    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return ""
    return " (this call held up the event loop: make it through asyncio.to_thread)"
