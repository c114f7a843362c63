"""Opening a data folder. All of it is read and understood before any of it is changed.

checkpoint, which ends by naming log 7 --> log 7, which ends in "continued" --> log 8
"""

from __future__ import annotations

import logging
from contextlib import ExitStack, closing
from typing import NamedTuple

from ..system.instance import Instance
from .disk import Disk, Refusal
from .frames import (
    CHECKPOINT,
    CHECKPOINT_NUMBER,
    HEADING,
    NEW_CHECKPOINT,
    FrameReader,
    FrameWriter,
    damaged,
    log_name,
    log_number,
)
from .image import Image
from .lines import Record, records_in

_MYSQL_FILES = {"ibdata1", "mysql.ibd", "auto.cnf", "#innodb_redo", "aria_log_control"}
_log = logging.getLogger("nextkey")


class Opened(NamedTuple):
    log: FrameWriter
    checkpoint_size: int
    logged: int  # Bytes, since the checkpoint.


def is_new(disk: Disk) -> bool:
    """Whether the folder is yet to be initialised. It may hold what a first start left when it failed."""
    names = set(disk.names())
    if names & _MYSQL_FILES:
        raise Refusal("it belongs to MySQL or MariaDB, whose files nextkey cannot read: load a dump with --init")
    if CHECKPOINT in names:
        return False
    for name in sorted(names - {NEW_CHECKPOINT, "lost+found"}):
        if log_number(name):
            if name != log_name(1) or _has_frames(disk, name):
                raise Refusal(f"{CHECKPOINT} is missing")
        elif not (name.startswith(".") or name.endswith(".sock")):
            raise Refusal(f"it is neither empty nor a nextkey data folder: it holds {name!r}")
    return True


def recover(disk: Disk, instance: Instance) -> Opened:
    """Load a folder into an empty instance, and make it ready for writing."""
    image = Image()
    checkpoint = FrameReader(disk, CHECKPOINT, CHECKPOINT_NUMBER)
    end = _replay(checkpoint, image, "end")
    if end is None or not isinstance(end.get("log"), int):
        raise damaged(CHECKPOINT, checkpoint.offset)
    logs = _replay_logs(disk, image, end["log"])
    try:
        image.load_into(instance)
    except Exception as error:
        raise Refusal(f"its data is damaged ({error!r:.200})") from error
    return Opened(_repair(disk, logs), checkpoint.size, sum(log.offset for log in logs))


def remove_logs_before(disk: Disk, first: int) -> None:
    for name in disk.names():
        if (log_number(name) or first) < first:
            disk.remove(name)


def _has_frames(disk: Disk, name: str) -> bool:
    return len(disk.read(name)) > len(HEADING)


def _replay(file: FrameReader, image: Image, last: str) -> Record | None:
    """Gives the record of the kind that ends such a file, if it has one."""
    ending = None
    for payload in file.payloads():
        try:
            for record in records_in(payload):
                if ending:
                    raise ValueError("a record after the last")
                if record["op"] == last:
                    ending = record
                else:
                    image.apply(record)
        except Exception as error:
            raise damaged(file.name, file.offset, f"{error!r:.200}") from error
    if ending and file.offset < file.size:
        raise damaged(file.name, file.offset)
    return ending


def _replay_logs(disk: Disk, image: Image, number: int) -> list[FrameReader]:
    names, logs = disk.names(), []
    while True:
        if log_name(number) not in names:
            raise Refusal(f"{log_name(number)} is missing")
        logs.append(FrameReader(disk, log_name(number), number))
        if not _replay(logs[-1], image, "continued"):
            break
        number += 1
    if any((log_number(name) or 0) > number and _has_frames(disk, name) for name in names):
        raise damaged(logs[-1].name, logs[-1].offset, "a later log has records")
    return logs


def _repair(disk: Disk, logs: list[FrameReader]) -> FrameWriter:
    """A killed server's last writes may be only in the system's cache. They are synced before they are built on."""
    *earlier, last = logs
    disk.sync_names()
    for log in earlier:
        with closing(disk.open(log.name)) as file:
            file.sync()
    remove_logs_before(disk, logs[0].number)
    if NEW_CHECKPOINT in disk.names():
        disk.remove(NEW_CHECKPOINT)
    if last.offset < last.size:
        _log.warning("cut %d bytes of an unfinished write from the end of %s", last.size - last.offset, last.name)
    with ExitStack() as on_failure:
        writer = on_failure.enter_context(closing(FrameWriter(disk.open(last.name), last.number, last.offset)))
        writer.cut(last.offset)
        on_failure.pop_all()
    return writer
