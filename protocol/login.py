"""Logging in, at the start of a connection or by COM_CHANGE_USER.

An exchange is a generator: it yields when it needs the client's next packet, and raises to refuse.
"""

from __future__ import annotations

import os
from collections.abc import Generator
from dataclasses import dataclass
from ssl import SSLContext

from mysql_mimic.packets import make_auth_more_data
from mysql_mimic.types import Capabilities

from ..engine.errors import SqlError
from ..engine.session import Engine
from ..engine.system.accounts import NATIVE, SHA2, Account
from . import handshake
from .handshake import Request
from .wire import Wire

_FAST_AUTH_SUCCEEDED = make_auth_more_data(b"\3")
_NO_PASSWORD = (b"", b"\0")


@dataclass(frozen=True, slots=True)
class Peer:
    host: str
    port: int = 0
    is_local_socket: bool = False


Exchange = Generator[None, bytes, tuple[Request, Account]]


class Login:
    def __init__(self, engine: Engine, wire: Wire, peer: Peer, id: int) -> None:
        self.capabilities = Capabilities(0)
        self._engine = engine
        self._wire = wire
        self._peer = peer
        self._id = id
        self._nonce = bytes(48 + byte % 64 for byte in os.urandom(20))  # Some drivers take it for ASCII text.
        self._plugin = NATIVE if engine.globals.get("default_authentication_plugin") == NATIVE else SHA2

    def greet(self, tls: SSLContext | None) -> Exchange:
        variables = self._engine.globals
        offered = handshake.OFFERED | Capabilities.CLIENT_SSL if tls else handshake.OFFERED
        state = variables["collation_server"], variables["autocommit"]
        self._wire.send(handshake.greeting(offered, self._engine.version, self._id, self._nonce, self._plugin, *state))
        payload = yield
        self.capabilities = handshake.read_capabilities(payload, offered)
        if tls and Capabilities.CLIENT_SSL in self.capabilities and len(payload) == handshake.FIXED_PART:
            self._wire.start_tls(tls)
            payload = yield
            self.capabilities = handshake.read_capabilities(payload, offered)
        request = handshake.read_response(payload)
        if variables["require_secure_transport"] and not (self._wire.tls or self._peer.is_local_socket):
            raise SqlError(
                3159, "Connections using insecure transport are prohibited while --require_secure_transport=ON."
            )
        return request, (yield from self._authenticate(request, is_final=request.plugin == self._plugin))

    def change_user(self, payload: bytes) -> Exchange:
        request = handshake.read_change_user(payload)
        return request, (yield from self._authenticate(request, is_final=False))

    def _authenticate(self, request: Request, is_final: bool) -> Generator[None, bytes, Account]:
        """`is_final`: the response answers our greeting. A client that prefers another plugin may send a blank."""
        account = self._engine.accounts.find(request.user, self._peer.host)
        judge = account or Account(request.user)  # An unknown user goes through the same steps.
        plugin, response = request.plugin, request.response
        is_known = judge.can_check(plugin)
        is_settled = is_known and (is_final or (response not in _NO_PASSWORD and self._fits(judge, plugin, response)))
        if not is_settled and Capabilities.CLIENT_PLUGIN_AUTH in self.capabilities:
            plugin = plugin if is_known else judge.plugin
            self._wire.send(handshake.switch_request(plugin, self._nonce))
            response = yield
        denial = f"Access denied for user '{request.user}'@'{self._peer.host}'"
        if account is None or not self._fits(account, plugin, response):
            raise SqlError(1045, f"{denial} (using password: {'NO' if response in _NO_PASSWORD else 'YES'})")
        if account.locked:
            raise SqlError(3118, f"{denial}. Account is locked.")
        if plugin == SHA2 and response not in _NO_PASSWORD:
            self._wire.send(_FAST_AUTH_SUCCEEDED)
        return account

    def _fits(self, account: Account, plugin: str, response: bytes) -> bool:
        """An account always has what caching_sha2_password caches, so its slow exchange is never needed.

        Some drivers hash the NUL after the nonce too, and on MySQL get in only by that exchange.
        """
        return any(account.check_scramble(plugin, nonce, response) for nonce in (self._nonce, self._nonce + b"\0"))
