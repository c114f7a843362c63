"""One socket as a sequence of packets, in the clear or through TLS."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from ssl import SSLContext, SSLError

from .framing import FULL, HEADER, ProtocolError, frame, out_of_order, too_large
from .tls import Tls


class Wire:
    def __init__(self, transport: asyncio.Transport, limit: int) -> None:
        self.transport = transport
        self.write: Callable[[bytes], None] = transport.write
        self.limit = limit  # On the size of a payload from the client.
        self.sequence = 0  # Of the next packet, whichever side sends it.
        self.buffer = bytearray()
        self.tls: Tls | None = None
        self.drained: asyncio.Future[None] | None = None  # Set while the client lags behind our writes.
        self.closed = False
        self._pieces: list[bytes] = []  # The full packets of a long payload.
        self._size = 0

    @property
    def inside_payload(self) -> bool:
        return bool(self.buffer or self._size)

    @property
    def overflowing(self) -> bool:
        return self._size > self.limit

    def take(self) -> bytes | None:
        """The next payload, once all of it has come.

        One over the limit is dropped as it comes, and refused at its last header: only then is the sequence
        number known that the client expects of the refusal.
        """
        buffer = self.buffer
        while len(buffer) >= 4:
            (header,) = HEADER.unpack_from(buffer)
            size = header & FULL
            if header >> 24 != self.sequence:
                raise out_of_order()
            following = self.sequence + 1 & 255
            if size < FULL and self._size + size > self.limit:
                self.sequence = following
                raise too_large()
            if len(buffer) < size + 4:
                break
            self.sequence = following
            self._pieces.append(bytes(memoryview(buffer)[4 : size + 4]))
            del buffer[: size + 4]
            self._size += size
            if size < FULL:
                payload = b"".join(self._pieces)
                self._pieces, self._size = [], 0
                return payload
            if self.overflowing:
                self._pieces.clear()
        return None

    def send(self, *payloads: bytes) -> None:
        parts: list[bytes] = []
        self.sequence = frame(payloads, self.sequence, parts)
        self.write(b"".join(parts))

    def start_tls(self, context: SSLContext) -> None:
        tls = self.tls = Tls(context)
        self.write = lambda data: self.transport.write(tls.encrypt(data))
        self.buffer[:] = self.decrypt(tls, bytes(self.buffer))

    def decrypt(self, tls: Tls, data: bytes) -> bytes:
        try:
            return tls.decrypt(data)
        except SSLError as error:
            raise ProtocolError(1158, "Got an error reading communication packets") from error
        finally:
            if answer := tls.pending():
                self.transport.write(answer)

    def silence(self) -> None:
        """Drop whatever is written from now on, and let go of a writer that waits."""
        self.closed = True
        self.write = lambda data: None
        self.buffer.clear()
        self._pieces.clear()
        self.release_writer()

    def release_writer(self) -> None:
        drained, self.drained = self.drained, None
        if drained and not drained.done():
            drained.set_result(None)
