"""Tying a server to its data folder. Only one that has such a folder imports this."""

from __future__ import annotations

import os
from collections.abc import Awaitable, Callable, Iterator
from contextlib import AsyncExitStack, contextmanager

from ..engine.durability.disk import Folder, Refusal
from ..engine.durability.journal import Journal
from ..engine.session import Engine
from .settings import StartError


async def keep_in_folder(
    path: str, engine: Engine, first_start: Callable[[], Awaitable[None]], cleanup: AsyncExitStack
) -> None:
    """Load the folder into the engine. If it is a new one, run `first_start` in memory and store the outcome."""
    if not path:
        raise StartError("the data folder's name is empty")
    engine.globals["datadir"] = os.path.join(os.path.abspath(path), "")
    with _reporting(path):
        folder = Folder(path)
        cleanup.callback(folder.close)
        journal = Journal(engine, folder)
        cleanup.push_async_callback(journal.close)
        if journal.recover():
            return
    await first_start()
    with _reporting(path):
        await journal.initialise()


@contextmanager
def _reporting(path: str) -> Iterator[None]:
    try:
        yield
    except (Refusal, OSError) as error:
        raise StartError(f"cannot use the data folder {path}: {getattr(error, 'strerror', None) or error}") from None
