"""The packets of the connection phase, built and read by mysql-mimic behind the checks that it lacks."""

from __future__ import annotations

import struct
from dataclasses import dataclass

from mysql_mimic import packets
from mysql_mimic.charset import CharacterSet, Collation
from mysql_mimic.types import Capabilities, ServerStatus

from ..engine.errors import SqlError, unsupported
from ..engine.system.accounts import NATIVE
from ..engine.values.collations import collation, collation_by_id
from .framing import ProtocolError, malformed
from .text import decode_text

OFFERED = (
    Capabilities.CLIENT_LONG_PASSWORD
    | Capabilities.CLIENT_FOUND_ROWS
    | Capabilities.CLIENT_LONG_FLAG
    | Capabilities.CLIENT_CONNECT_WITH_DB
    | Capabilities.CLIENT_LOCAL_FILES
    | Capabilities.CLIENT_IGNORE_SPACE
    | Capabilities.CLIENT_PROTOCOL_41
    | Capabilities.CLIENT_INTERACTIVE
    | Capabilities.CLIENT_TRANSACTIONS
    | Capabilities.CLIENT_SECURE_CONNECTION
    | Capabilities.CLIENT_MULTI_STATEMENTS
    | Capabilities.CLIENT_MULTI_RESULTS
    | Capabilities.CLIENT_PS_MULTI_RESULTS
    | Capabilities.CLIENT_PLUGIN_AUTH
    | Capabilities.CLIENT_CONNECT_ATTRS
    | Capabilities.CLIENT_PLUGIN_AUTH_LENENC_CLIENT_DATA
    | Capabilities.CLIENT_DEPRECATE_EOF
)
FIXED_PART = 32  # Of a handshake response. A request for TLS is this alone.

# The library searches for ever for a NUL that is missing. So it gets more of them than a one-byte length can skip,
# and is not told of longer lengths (no response of our plugins needs one) nor of attributes (we keep none).
_PADDING = bytes(300)
_PARSED = OFFERED & ~(Capabilities.CLIENT_PLUGIN_AUTH_LENENC_CLIENT_DATA | Capabilities.CLIENT_CONNECT_ATTRS)
# The library decodes strictly and lacks some character sets. Read as latin1, every byte comes through.
_LATIN1 = bytes([Collation.latin1_swedish_ci])
_COLLATION_AT = 8


@dataclass(frozen=True, slots=True)
class Request:
    """Who a client says it is."""

    user: str
    response: bytes
    plugin: str
    database: str
    collation: str | None


def bad_handshake() -> ProtocolError:
    return ProtocolError(1043, "Bad handshake")


def greeting(
    offered: Capabilities, version: str, id: int, nonce: bytes, plugin: str, server_collation: str, autocommit: bool
) -> bytes:
    status = ServerStatus.SERVER_STATUS_AUTOCOMMIT if autocommit else ServerStatus(0)
    payload = packets.make_handshake_v10(offered, CharacterSet.utf8mb4, version, id, nonce + b"\0", status, plugin)
    at = payload.index(b"\0") + 16  # The builder takes only a character set, where MySQL sends a collation.
    number = collation(server_collation).id
    return payload[:at] + bytes([number]) + payload[at + 1 :] if number < 256 else payload


def switch_request(plugin: str, nonce: bytes) -> bytes:
    return packets.make_auth_switch_request(CharacterSet.utf8mb4, plugin, nonce + b"\0")


def read_capabilities(payload: bytes, offered: Capabilities) -> Capabilities:
    if len(payload) < FIXED_PART:
        raise bad_handshake()
    capabilities = offered & Capabilities(int.from_bytes(payload[:4], "little"))
    if Capabilities.CLIENT_PROTOCOL_41 not in capabilities:
        raise SqlError(
            1251, "Client does not support authentication protocol requested by server; consider upgrading MySQL client"
        )
    return capabilities


def read_response(payload: bytes) -> Request:
    data = payload[:_COLLATION_AT] + _LATIN1 + payload[_COLLATION_AT + 1 :] + _PADDING
    parsed = packets.parse_handshake_response_41(_PARSED, data)
    if FIXED_PART + len(parsed.username) + len(parsed.auth_response) + 2 > len(payload):
        raise bad_handshake()
    return _request(
        parsed.username, parsed.auth_response, parsed.client_plugin, parsed.database, payload[_COLLATION_AT]
    )


def read_change_user(payload: bytes) -> Request:
    """The library reads the first three fields; it would refuse a collation that it does not know."""
    try:
        parsed = packets.parse_com_change_user(
            Capabilities.CLIENT_SECURE_CONNECTION, CharacterSet.latin1, payload[1:] + _PADDING
        )
    except struct.error:
        raise malformed() from None
    end = len(parsed.username) + len(parsed.auth_response) + len(parsed.database) + 4
    if end > len(payload):
        raise malformed()
    plugin = payload[end + 2 :].partition(b"\0")[0].decode("latin1")
    number = int.from_bytes(payload[end : end + 2], "little")
    return _request(parsed.username, parsed.auth_response, plugin, parsed.database, number)


def _request(user: str, response: bytes, plugin: str | None, database: str | None, collation_id: int) -> Request:
    name = _collation_name(collation_id)
    charset = collation(name).charset if name else "utf8mb4"
    user, database = (decode_text(text.encode("latin1"), charset) for text in (user, database or ""))
    return Request(user, response, plugin or NATIVE, database, name)


def _collation_name(number: int) -> str | None:
    """None for a number that MySQL does not know either, for which it takes its own default."""
    if found := collation_by_id(number):
        return found.name
    for known in Collation:
        if known == number:
            raise unsupported(f"collation {known.name}")
    return None
