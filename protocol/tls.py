"""TLS over bytes in memory.

A client sends its hello straight after asking for TLS, often in the same segment. Handing the socket to asyncio's
TLS would lose what had been read already.
"""

from __future__ import annotations

import ssl


class Tls:
    def __init__(self, context: ssl.SSLContext) -> None:
        self._incoming = ssl.MemoryBIO()
        self._outgoing = ssl.MemoryBIO()
        self._layer = context.wrap_bio(self._incoming, self._outgoing, server_side=True)

    def decrypt(self, data: bytes) -> bytes:
        """What the client has said so far. This drives the handshake too, so send `pending()` afterwards."""
        self._incoming.write(data)
        parts = []
        try:
            while part := self._layer.read(1 << 16):
                parts.append(part)
        except (ssl.SSLWantReadError, ssl.SSLZeroReturnError):
            pass
        return b"".join(parts)

    def encrypt(self, data: bytes) -> bytes:
        """Nothing can be said before the handshake has ended, or after it has failed."""
        try:
            self._layer.write(data)
        except ssl.SSLError:
            return b""
        return self.pending()

    def pending(self) -> bytes:
        return self._outgoing.read()

    def describe(self) -> tuple[str, str]:
        """The cipher and the version."""
        cipher = self._layer.cipher()
        return cipher[0] if cipher else "", self._layer.version() or ""
