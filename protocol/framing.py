"""Packets and the integers and strings inside them.

A packet is a 3-byte length, a sequence number and a payload. A payload too long for that goes in full packets
followed by a shorter one, which may be empty.
"""

from __future__ import annotations

from collections.abc import Iterable
from struct import Struct

from mysql_mimic.types import uint_len

from ..engine.errors import SqlError

FULL = 0xFFFFFF
HEADER = Struct("<I")
_pack_header = HEADER.pack


class ProtocolError(SqlError):
    """An error after which the connection is closed."""


def malformed() -> ProtocolError:
    return ProtocolError(1835, "Malformed communication packet.")


def too_large() -> ProtocolError:
    return ProtocolError(1153, "Got a packet bigger than 'max_allowed_packet' bytes")


def out_of_order() -> ProtocolError:
    return ProtocolError(1156, "Got packets out of order")


class _Lengths(dict[int, bytes]):
    def __missing__(self, number: int) -> bytes:
        return uint_len(number)


# A length-encoded integer by subscript, which for the small ones costs no call.
LENGTH = _Lengths({number: uint_len(number) for number in range(251)})


def with_length(data: bytes) -> bytes:
    return LENGTH[len(data)] + data


def frame(payloads: Iterable[bytes], sequence: int, parts: list[bytes]) -> int:
    """Append the packets of these payloads to `parts`, and return the next sequence number."""
    for payload in payloads:
        size = len(payload)
        if size >= FULL:
            whole = size - size % FULL
            for start in range(0, whole, FULL):
                parts += (_pack_header(FULL | sequence << 24), payload[start : start + FULL])
                sequence = sequence + 1 & 255
            payload = payload[whole:]
            size -= whole
        parts += (_pack_header(size | sequence << 24), payload)
        sequence = sequence + 1 & 255
    return sequence


def read_with_length(data: bytes, start: int) -> tuple[bytes, int]:
    """A length-encoded string, and where it ends."""
    size = data[start]
    start += 1
    if size > 250:
        width = {252: 2, 253: 3, 254: 8}.get(size)
        if width is None:
            raise malformed()
        size = int.from_bytes(data[start : start + width], "little")
        start += width
    end = start + size
    if end > len(data):
        raise malformed()
    return data[start:end], end
