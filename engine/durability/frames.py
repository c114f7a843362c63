"""The files of a data folder: a heading line, then frames, each of which counts whole or not at all.

A crash can spoil only what was not yet synced, and each frame says how much of its file was synced when it was written:

    [good] [bad] [synced up to the bad one]      a torn tail: both are cut off
    [good] [bad] [synced past the bad one]       damage: the folder is refused
"""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from contextlib import ExitStack
from zlib import crc32

from .disk import Disk, File, Refusal

VERSION = 1
HEADING = b"nextkey data format %d\n" % VERSION

CHECKPOINT = "nextkey.checkpoint"
NEW_CHECKPOINT = "nextkey.checkpoint.new"
CHECKPOINT_NUMBER = 0  # Logs are numbered from 1.

_MARK = b"\xffNK\xfe"  # Not UTF-8, so no payload holds it.
_FIELDS = struct.Struct("<4sQQI")  # The mark, the payload's length, the bytes synced, the payload's checksum.
_PLACE = struct.Struct("<QQ")
_HEADER_SIZE = _FIELDS.size + 4


def log_name(number: int) -> str:
    return f"nextkey.redo.{number}"


def log_number(name: str) -> int | None:
    found = re.fullmatch(r"nextkey\.redo\.([1-9][0-9]*)", name)
    return int(found[1]) if found else None


def damaged(name: str, offset: int, detail: str = "") -> Refusal:
    return Refusal(f"{name} is damaged at byte {offset}{detail and f' ({detail})'}")


def _seal(fields: bytes, number: int, offset: int) -> bytes:
    """The header's checksum. It covers the frame's place, so that a stale block of another file does not pass."""
    return crc32(fields + _PLACE.pack(number, offset)).to_bytes(4, "little")


class FrameWriter:
    def __init__(self, file: File, number: int, size: int) -> None:
        """The file has this size, and is synced."""
        self._file = file
        self.number = number
        self.size = self.synced = size

    @staticmethod
    def create(disk: Disk, name: str, number: int) -> FrameWriter:
        file = disk.open(name)
        with ExitStack() as on_failure:
            on_failure.callback(file.close)
            file.truncate(0)
            file.append(HEADING)
            file.sync()
            disk.sync_names()
            on_failure.pop_all()
        return FrameWriter(file, number, len(HEADING))

    def write(self, payload: bytes) -> None:
        fields = _FIELDS.pack(_MARK, len(payload), self.synced, crc32(payload))
        self._file.append(b"".join((fields, _seal(fields, self.number, self.size), payload)))
        self.size += _HEADER_SIZE + len(payload)

    def sync(self) -> None:
        if self.synced < self.size:
            self._file.sync()
            self.synced = self.size

    def cut(self, size: int) -> None:
        self._file.truncate(size)
        self._file.sync()
        self.size = self.synced = size

    def close(self) -> None:
        self._file.close()


class FrameReader:
    def __init__(self, disk: Disk, name: str, number: int) -> None:
        self._data = disk.read(name)
        self.name = name
        self.number = number
        self.size = len(self._data)
        heading = re.match(rb"nextkey data format ([1-9][0-9]{0,8})\n", self._data)
        if heading is None:
            raise damaged(name, 0)
        if int(heading[1]) > VERSION:
            raise Refusal(f"it has format {int(heading[1])}, and this nextkey reads up to {VERSION}: upgrade nextkey")
        self.offset = heading.end()  # Of the frame being read; afterwards, where the good frames end.

    def payloads(self) -> Iterator[bytes]:
        """Those before a torn tail. It can be gone through once."""
        while header := self._header_at(self.offset):
            length, _, checksum = header
            start = self.offset + _HEADER_SIZE
            payload = self._data[start : min(start + length, self.size)]
            if len(payload) < length or crc32(payload) != checksum:
                break
            yield payload
            self.offset = start + length
        self._check_tail()
        self._data = b""

    def _header_at(self, offset: int) -> tuple[int, ...] | None:
        header = self._data[offset : offset + _HEADER_SIZE]
        fields = header[: _FIELDS.size]
        if fields.startswith(_MARK) and header[_FIELDS.size :] == _seal(fields, self.number, offset):
            return _FIELDS.unpack(fields)[1:]
        return None

    def _check_tail(self) -> None:
        offset = self.offset
        while (offset := self._data.find(_MARK, offset + 1)) >= 0:
            if (header := self._header_at(offset)) and header[1] > self.offset:
                raise damaged(self.name, self.offset)
