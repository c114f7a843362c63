"""A checkpoint: everything as of one point in the log, noted at once and written out a slice at a time."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from itertools import chain

from ..catalog.catalog import Catalog, Change, Entry
from ..storage.transactions import Transaction
from ..system.accounts import Account
from ..system.instance import Instance
from . import records
from .disk import Disk
from .frames import CHECKPOINT, CHECKPOINT_NUMBER, NEW_CHECKPOINT, FrameWriter
from .recovery import remove_logs_before
from .worker import Worker

_FRAME_BYTES = 1 << 18


def capture(
    instance: Instance, accounts: Iterable[Account], commits: Container[Transaction], changes: Iterable[Change]
) -> Iterator[bytes]:
    """The lines for the present state, with the commits and changes that are logged and not yet made."""
    entries = _entries(instance.catalog)
    entries.update(((database, name), entry) for database, name, entry in changes)
    names = [Change(*name, entry) for name, entry in entries.items() if entry is not None]
    stores = records.stores_in(names)
    return chain(
        records.store_lines(records.committed_contents(stores, instance.transactions, commits)),
        records.new_names_lines(names),
        (records.counters_line(stores), records.accounts_line(accounts)),
    )


async def write(disk: Disk, worker: Worker, lines: Iterator[bytes], next_log: int) -> int:
    """Put a checkpoint in the old one's place, and give its size. The logs before `next_log` go."""
    try:
        file = await worker.run(FrameWriter.create, disk, NEW_CHECKPOINT, CHECKPOINT_NUMBER)
        with closing(file):
            for some in _framed(chain(lines, [records.end_line(next_log)])):
                await worker.run(file.write, b"".join(some))
            await worker.run(file.sync)
        await worker.run(disk.rename, NEW_CHECKPOINT, CHECKPOINT)
    except OSError:
        with suppress(OSError):
            await worker.run(disk.remove, NEW_CHECKPOINT)
        raise
    await worker.run(disk.sync_names)
    await worker.run(remove_logs_before, disk, next_log)
    return file.size


def _entries(catalog: Catalog) -> dict[tuple[str, str | None], Entry | None]:
    return {
        (database, name): catalog.entry(database, name)
        for database, contents in catalog.databases.items()
        for name in (None, *contents.tables, *contents.views)
    }


def _framed(lines: Iterable[bytes]) -> Iterator[Sequence[bytes]]:
    some: list[bytes] = []
    size = 0
    for line in lines:
        some.append(line)
        size += len(line)
        if size >= _FRAME_BYTES:
            yield some
            some, size = [], 0
    if some:
        yield some
