"""Finding races from Python. The explorer is imported only when it is used."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from asyncio import AbstractEventLoop

    from ..engine.session import Engine
    from ..engine.system.anomalies import Anomaly
    from .background import Background
    from .explore.results import Exploration

T = TypeVar("T")
Program = Callable[[], object] | Sequence[str | PathLike[str]]  # A function, perhaps async, or a command's arguments.

_MAX_SECONDS, _STALL_SECONDS = 60.0, 10.0


class ExploreError(Exception):
    """Why the workers cannot be explored."""


class Races(ABC):
    def anomalies(self) -> list[Anomaly]:
        """What the anomaly detector has found since it was switched on, oldest first."""
        return self._call(lambda engine: list(engine.anomalies))

    def explore(
        self,
        workers: Sequence[Program],
        check: Program | None = None,
        *,
        setup: Program | None = None,
        schedule: str | None = None,
        max_seconds: float = _MAX_SECONDS,
        stall_seconds: float = _STALL_SECONDS,
    ) -> Exploration:
        """Try the orders of the workers' statements, until a worker or the check raises.

        Each run starts from the server's state at this call, then `setup`; and that state is put back at the end.
        With a failure's `schedule`, only that order is run. `ExploreError` says why workers cannot be explored.
        """
        return self._explore(workers, check, setup, schedule, max_seconds, stall_seconds, None)

    async def explore_async(
        self,
        workers: Sequence[Program],
        check: Program | None = None,
        *,
        setup: Program | None = None,
        schedule: str | None = None,
        max_seconds: float = _MAX_SECONDS,
        stall_seconds: float = _STALL_SECONDS,
    ) -> Exploration:
        """As `explore`, but async functions run on the caller's event loop, where its pools live."""
        import asyncio

        loop = asyncio.get_running_loop()
        return await asyncio.to_thread(
            partial(self._explore, workers, check, setup, schedule, max_seconds, stall_seconds, loop)
        )

    def _explore(
        self,
        workers: Sequence[Program],
        check: Program | None,
        setup: Program | None,
        schedule: str | None,
        max_seconds: float,
        stall_seconds: float,
        loop: AbstractEventLoop | None,
    ) -> Exploration:
        from .explore.explorer import Explorer
        from .explore.runs import runner_for

        with runner_for(self._running(), workers, check, setup, stall_seconds, loop) as runner:
            explorer = Explorer(runner, max_seconds)
            return explorer.search() if schedule is None else explorer.replay(schedule)

    @abstractmethod
    def _running(self) -> Background: ...

    @abstractmethod
    def _call(self, function: Callable[[Engine], T]) -> T: ...
