"""All that is done to the data folder. Nothing outlasts a power cut until it has been synced."""

from __future__ import annotations

import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Protocol


class Refusal(Exception):
    """Why a folder cannot be used. It has been left as it was."""


class File(Protocol):
    def append(self, data: bytes) -> None:
        """If it fails, some of the data may have been written."""

    def truncate(self, size: int) -> None: ...

    def sync(self) -> None: ...

    def close(self) -> None: ...


class Disk(Protocol):
    """One folder. Any method may block, and may raise OSError."""

    def names(self) -> list[str]: ...

    def read(self, name: str) -> bytes: ...

    def open(self, name: str) -> File:
        """For appending. The file is made if it is not there."""

    def rename(self, old: str, new: str) -> None: ...

    def remove(self, name: str) -> None: ...

    def sync_names(self) -> None: ...

    def close(self) -> None: ...


class Folder:
    """A real one, locked until it is closed or the process ends. The lock is on the folder, so it adds no file."""

    def __init__(self, path: str) -> None:
        if sys.platform == "win32":
            raise Refusal("data folders are not supported on Windows")
        import fcntl

        _make_folder(Path(path).absolute())
        self._descriptor = os.open(path, os.O_RDONLY | os.O_DIRECTORY)
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            os.close(self._descriptor)
            if isinstance(error, BlockingIOError):
                raise Refusal("another server is using it") from None
            raise

    def names(self) -> list[str]:
        return os.listdir(self._descriptor)

    def read(self, name: str) -> bytes:
        with open(name, "rb", opener=self._open) as file:
            return file.read()

    def open(self, name: str) -> File:
        return _OpenFile(self._open(name, os.O_WRONLY | os.O_CREAT | os.O_APPEND))

    def rename(self, old: str, new: str) -> None:
        os.replace(old, new, src_dir_fd=self._descriptor, dst_dir_fd=self._descriptor)

    def remove(self, name: str) -> None:
        os.remove(name, dir_fd=self._descriptor)

    def sync_names(self) -> None:
        os.fsync(self._descriptor)

    def close(self) -> None:
        import fcntl

        fcntl.flock(self._descriptor, fcntl.LOCK_UN)  # Closing would not do it while a forked child lives.
        os.close(self._descriptor)

    def _open(self, name: str, flags: int) -> int:
        return os.open(name, flags, 0o600, dir_fd=self._descriptor)


class _OpenFile:
    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor

    def append(self, data: bytes) -> None:
        rest = memoryview(data)
        while rest:
            rest = rest[os.write(self._descriptor, rest) :]

    def truncate(self, size: int) -> None:
        os.ftruncate(self._descriptor, size)

    def sync(self) -> None:
        if sys.platform == "darwin":  # There, fsync stops at the drive's cache.
            import fcntl

            fcntl.fcntl(self._descriptor, fcntl.F_FULLFSYNC)
        else:
            os.fdatasync(self._descriptor)

    def close(self) -> None:
        os.close(self._descriptor)


def _make_folder(path: Path) -> None:
    """With its parents, each synced into its own."""
    if path.exists():
        return
    _make_folder(path.parent)
    with suppress(FileExistsError):
        path.mkdir(0o700)
    parent = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(parent)
    finally:
        os.close(parent)
