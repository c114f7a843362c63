"""Keeping an instance in a data folder: each change is logged, and waited for, before it is made.

Invariant: a change is made if and only if the log took it. So nothing ends the wait for the log, not even KILL.
"""

from __future__ import annotations

import asyncio
import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import NamedTuple

from greenlet import getcurrent

from ..catalog.catalog import Change
from ..errors import SqlError
from ..storage.tables import Table as Store
from ..storage.transactions import Transaction
from ..storage.undo import UndoRecord
from ..system.accounts import Account
from ..system.instance import Instance
from ..waits import Waiter
from . import checkpoints, records, recovery
from .disk import Disk
from .frames import FrameWriter, log_name
from .log import Batch, Outcome, RedoLog, Wait
from .worker import Worker

_BYTES_PER_TURN = 1 << 18  # How much of a large change is encoded before other clients are served.
_BUFFER_BYTES = 1 << 20  # Beyond this, even a commit that need not wait for the log does.
_CAPACITY_SHARE = 8  # A checkpoint begins when the log has this part of innodb_redo_log_capacity.

_log = logging.getLogger("nextkey")


class _Pending(NamedTuple):
    """A change that is logged and not yet made."""

    trx: Transaction | None = None
    names: Sequence[Change] = ()
    accounts: Sequence[Account] | None = None


class Journal:
    """Make it, call `recover` or else, on a first start, fill the instance and call `initialise`; at last `close`."""

    _redo: RedoLog

    def __init__(self, instance: Instance, disk: Disk) -> None:
        self._instance = instance
        self._disk = disk
        self._hub = getcurrent()
        self._worker = Worker()
        self._open = False
        self._pending: dict[Waiter, tuple[Outcome, _Pending]] = {}
        self._counted: dict[Store, None] = {}  # Those whose counters have moved. They go with the next change.
        self._collected: list[bytes] | None = None  # Inside `as_one_commit`.
        self._logged = 0  # Bytes, since the last checkpoint began.
        self._checkpoint_size = 0
        self._checkpointing: asyncio.Task[None] | None = None

    def recover(self) -> bool:
        """Load the folder into the empty instance. False if it is a new one."""
        if recovery.is_new(self._disk):
            return False
        file, self._checkpoint_size, self._logged = recovery.recover(self._disk, self._instance)
        self._attach(file)
        return True

    async def initialise(self) -> None:
        """Store all that the instance has. Until the last step of this, the folder is still a new one."""
        file = await self._worker.run(FrameWriter.create, self._disk, log_name(1), 1)
        try:
            self._checkpoint_size = await checkpoints.write(self._disk, self._worker, self._capture(), file.number)
        except BaseException:
            file.close()
            raise
        self._attach(file)

    async def close(self) -> None:
        """Changes that are logged go through; later ones fail."""
        was_open, self._open = self._open, False
        try:
            if self._checkpointing:
                await self._checkpointing
        finally:
            self._worker.close()
            if was_open:
                if self._collected is None:
                    self._redo.append(self._counter_lines(()), Wait.SYNC)
                await self._redo.close()

    def checkpoint(self) -> asyncio.Task[None]:
        """Begin one, unless one is under way."""
        if self._checkpointing is None:
            self._checkpointing = self._instance.scheduler.loop.create_task(self._try_checkpoint())
        return self._checkpointing

    @contextmanager
    def as_one_commit(self) -> Iterator[None]:
        """Changes in the block are made at once and logged together at its end. Other clients must be held back."""
        self._check_usable()
        lines = self._collected = []
        try:
            yield
        finally:
            self._collected = None
            self._check_usable()
            batch = self._append(lines, (), Wait.SYNC)
            batch.binding = True
            self._await(batch, _Pending())

    def _attach(self, file: FrameWriter) -> None:
        instance = self._instance
        self._redo, self._open = RedoLog(file), True
        instance.transactions.commit_listeners.insert(0, self._log_commit)
        instance.catalog.listeners.insert(0, self._log_names)
        instance.catalog.counter_listeners.insert(0, self._counted.setdefault)
        instance.accounts.listeners.insert(0, self._log_accounts)
        instance.as_one_commit = self.as_one_commit

    def _log_commit(self, trx: Transaction) -> None:
        writes: dict[Store, list[UndoRecord]] = defaultdict(list)
        for record in trx.undo:
            writes[record[0]].append(record)
        if stores := list(filter(self._is_stored, writes)):
            lines = self._encode(chain.from_iterable(records.write_lines(store, writes[store]) for store in stores))
            counted = [store for store in stores if store.has_row_id or store.definition.auto_column is not None]
            wait = Wait(self._instance.globals["innodb_flush_log_at_trx_commit"])
            self._log(lines, counted, wait, _Pending(trx=trx))

    def _log_names(self, changes: Sequence[Change]) -> None:
        stores = records.stores_in(changes)
        new = [store for store in stores if not self._is_stored(store)]
        lines = self._encode(records.store_lines(records.committed_contents(new, self._instance.transactions, ())))
        self._log([*lines, records.names_line(changes)], stores, Wait.SYNC, _Pending(names=changes))

    def _log_accounts(self, accounts: Sequence[Account]) -> None:
        self._log([records.accounts_line(accounts)], (), Wait.SYNC, _Pending(accounts=accounts))

    def _is_stored(self, store: Store) -> bool:
        table = self._instance.catalog.table(store.definition.database, store.definition.name)
        return table is not None and table.store is store

    def _encode(self, lines: Iterable[bytes]) -> list[bytes]:
        encoded, size = [], 0
        for line in lines:
            encoded.append(line)
            size += len(line)
            if size > _BYTES_PER_TURN and self._collected is None:
                self._instance.scheduler.give_way()
                size = 0
        return encoded

    def _log(self, lines: list[bytes], counted: Sequence[Store], wait: Wait, change: _Pending) -> None:
        if self._collected is not None:
            self._collected += lines
            self._counted.update(dict.fromkeys(counted))
            return
        self._check_usable()
        batch = self._append(lines, counted, wait)
        if getcurrent() is self._hub:  # Not a client's doing, so there is nobody to suspend.
            batch.binding = True
        elif wait is not Wait.NOTHING or batch.size > _BUFFER_BYTES:
            self._await(batch, change)

    def _append(self, lines: list[bytes], counted: Sequence[Store], wait: Wait) -> Batch:
        lines += self._counter_lines(counted)
        self._logged += sum(map(len, lines))
        capacity = self._instance.globals["innodb_redo_log_capacity"]
        if self._logged > max(capacity // _CAPACITY_SHARE, self._checkpoint_size):
            self.checkpoint()
        return self._redo.append(lines, wait)

    def _counter_lines(self, counted: Sequence[Store]) -> list[bytes]:
        stores = dict.fromkeys((*filter(self._is_stored, self._counted), *counted))
        self._counted.clear()
        return [records.counters_line(stores)] if stores else []

    def _await(self, batch: Batch, change: _Pending) -> None:
        waiter = Waiter(self._instance.scheduler)  # Not the client's own, which KILL would reach.
        self._pending[waiter] = batch.outcome, change
        self._redo.hasten(batch)
        error = waiter.wait_for(batch.outcome)
        del self._pending[waiter]
        if error:
            raise _commit_error(error)

    def _check_usable(self) -> None:
        if not self._open:
            raise SqlError(1053, "Server shutdown in progress")
        if self._redo.failure:
            raise _commit_error(self._redo.failure)

    def _capture(self) -> Iterator[bytes]:
        pending = [change for _, change in self._pending.values()]
        accounts = [change.accounts for change in pending if change.accounts is not None]
        return checkpoints.capture(
            self._instance,
            accounts[-1] if accounts else self._instance.accounts.by_name.values(),
            {change.trx for change in pending if change.trx},
            chain.from_iterable(change.names for change in pending),
        )

    async def _try_checkpoint(self) -> None:
        """After a failure the logs still have everything, and the next try comes when they have grown again."""
        try:
            await self._checkpoint()
        except OSError as error:
            self._logged = 0
            _log.error("cannot write a checkpoint: %s", error)
        finally:
            self._checkpointing = None

    async def _checkpoint(self) -> None:
        if self._redo.failure:  # The next log's file may be the one that the last frame on the disk points to.
            return
        number = self._redo.number + 1
        successor = await self._worker.run(FrameWriter.create, self._disk, log_name(number), number)
        while self._collected is not None:
            await asyncio.sleep(0)
        lines, self._logged = self._capture(), 0
        included = [outcome for outcome, _ in self._pending.values()]
        if error := await asyncio.shield(self._redo.continue_in(successor)):
            successor.close()
            raise error
        for outcome in included:
            if error := outcome.result():
                raise error
        self._checkpoint_size = await checkpoints.write(self._disk, self._worker, lines, number)


def _commit_error(error: OSError) -> SqlError:
    return SqlError(1180, f"Got error {error.errno} - '{error.strerror}' during COMMIT")
