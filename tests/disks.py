"""A simulated disk that can fail, stall and lose power, and what a server holds, for comparing before and after."""

import asyncio
import errno
import os
import threading
from dataclasses import dataclass, replace
from functools import partial

from nextkey.engine.durability.journal import Journal
from nextkey.engine.session import Engine


@dataclass(eq=False)
class Inode:
    data: bytes = b""
    synced: bytes = b""


class SimulatedDisk:
    """Keeps what was synced apart from what was only written. It has the methods of `durability.disk.Disk`."""

    def __init__(self, files=None):
        self.files = {name: Inode(data, data) for name, data in (files or {}).items()}
        self.synced_files = dict(self.files)
        self.before = lambda operation, name: None  # May block, or raise OSError.
        self.after = lambda: None  # Called with the disk at rest.
        self.lock = threading.RLock()

    def contents(self):
        with self.lock:
            return {name: inode.data for name, inode in self.files.items()}

    def after_kill(self):
        """The system's cache lives on, and is still not synced."""
        disk = SimulatedDisk()
        copies = {inode: replace(inode) for inode in (*self.files.values(), *self.synced_files.values())}
        disk.files = {name: copies[inode] for name, inode in self.files.items()}
        disk.synced_files = {name: copies[inode] for name, inode in self.synced_files.items()}
        return disk

    def after_power_loss(self, chance=None):
        """Only what was synced; or with a `Random`, any of the other names and of the other bytes too."""
        if chance is None:
            return SimulatedDisk({name: inode.synced for name, inode in self.synced_files.items()})
        files = dict(self.synced_files)
        for name in sorted({*self.files, *files}):
            if chance.random() < 0.5:
                files[name] = self.files.get(name)
        return SimulatedDisk({name: _torn(inode, chance) for name, inode in files.items() if inode})

    def names(self):
        return list(self.contents())

    def read(self, name):
        return self.files[name].data

    def open(self, name):
        self.do("open", name, lambda: self.files.setdefault(name, Inode()))
        return SimulatedFile(self, name)

    def rename(self, old, new):
        self.do("rename", old, lambda: self.files.update({new: self.files.pop(old)}))

    def remove(self, name):
        if name not in self.files:
            raise failure(errno.ENOENT)
        self.do("remove", name, lambda: self.files.pop(name))

    def sync_names(self):
        self.do("sync_names", "", lambda: setattr(self, "synced_files", dict(self.files)))

    def close(self):
        pass

    def do(self, operation, name, change):
        self.before(operation, name)
        with self.lock:
            change()
            self.after()


class SimulatedFile:
    def __init__(self, disk, name):
        self._inode = disk.files[name]
        self._do = lambda operation, change: disk.do(operation, name, change)

    def append(self, data):
        inode = self._inode
        try:
            self._do("append", lambda: setattr(inode, "data", inode.data + data))
        except OSError:
            inode.data += data[: len(data) // 2]
            raise

    def truncate(self, size):
        self._do("truncate", partial(setattr, self._inode, "data", self._inode.data[:size]))

    def sync(self):
        self._do("sync", partial(setattr, self._inode, "synced", self._inode.data))

    def close(self):
        pass


def _torn(inode, chance):
    """A drive may store later bytes and not earlier ones."""
    if not inode.data.startswith(inode.synced):
        return chance.choice((inode.data, inode.synced))
    rest = bytearray(inode.data[len(inode.synced) :])
    if chance.random() < 0.5:
        del rest[chance.randint(0, len(rest)) :]
    start, stop = sorted(chance.randint(0, len(rest)) for _ in range(2))
    if chance.random() < 0.5:
        rest[start:stop] = bytes(stop - start)
    return inode.synced + rest


def failure(code):
    return OSError(code, os.strerror(code))


def holdings(engine):
    """All that must survive, of an engine with no transaction open, but for its counters."""
    held = {"accounts": engine.accounts.by_name}
    for name, database in engine.catalog.databases.items():
        held[name, None] = database.definition
        held.update({(name, view.name): view for view in database.views.values()})
        for table in database.tables.values():
            rows = sorted(repr(version.row) for version in table.store.records.values() if not version.deleted)
            entries = [len(index.keys) - len(index.marked) for index in table.store.secondary]
            held[name, table.definition.name] = table.definition, rows, entries
    return held


def counters(engine):
    return {
        (name, table.definition.name): (table.store.auto_increment, table.store.next_row_id)
        for name, database in engine.catalog.databases.items()
        for table in database.tables.values()
    }


def recovered(disk, look=holdings):
    """What `look` sees in an engine started on the disk; None if it counts as a new folder."""

    async def start():
        engine = Engine()
        journal = Journal(engine, disk)
        try:
            return look(engine) if journal.recover() else None
        finally:
            await journal.close()

    return asyncio.run(start())
