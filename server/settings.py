"""How a server is to be started."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

DEFAULT_HOST = "127.0.0.1"
DEFAULT_VERSION = "8.0.45-nextkey"
DATABASE = "test"


class StartError(Exception):
    """Why a server did not start, in one line for its user."""


@dataclass(frozen=True)
class Settings:
    host: str = DEFAULT_HOST
    port: int = 0  # Any free one.
    socket: str | None = None
    data_dir: str | None = None
    root_password: str = ""
    allow_empty_password: bool = False
    server_version: str = DEFAULT_VERSION
    ssl_cert: str | None = None
    ssl_key: str | None = None
    init: Sequence[str] = ()
    detect_anomalies: bool = False
    variables: Mapping[str, str | int] = field(default_factory=dict)  # Global ones.


def reachable_host(host: str) -> str:
    """An address at which a client on this machine finds a server that listens on `host`."""
    return {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
