"""The sockets that a server listens on, and its certificate."""

from __future__ import annotations

import errno
import ipaddress
import os
import socket
import ssl
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from .settings import Settings, StartError


def bind_all(settings: Settings, cleanup: ExitStack) -> list[socket.socket]:
    """Take the addresses, TCP first. Nobody gets in until they are listened on."""
    sockets = _bind_tcp(settings, cleanup)
    if settings.socket:
        sockets.append(_bind_local(settings.socket, cleanup))
    return sockets


def tls_context(settings: Settings) -> ssl.SSLContext | None:
    if not settings.ssl_cert:
        if settings.ssl_key:
            raise StartError("--ssl-key needs --ssl-cert")
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    files = " and ".join(filter(None, (settings.ssl_cert, settings.ssl_key)))
    try:
        context.load_cert_chain(settings.ssl_cert, settings.ssl_key, password="")
    except ssl.SSLError:
        raise StartError(f"cannot use {files}: expected a PEM certificate and its unencrypted key") from None
    except OSError as error:
        raise StartError(f"cannot read {files}: {error.strerror}") from None
    return context


@contextmanager
def reporting(address: str) -> Iterator[None]:
    try:
        yield
    except (OSError, UnicodeError, OverflowError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise StartError(f"{address} is already in use") from None
        raise StartError(f"cannot listen on {address}: {getattr(error, 'strerror', None) or error}") from None


def _bind_tcp(settings: Settings, cleanup: ExitStack) -> list[socket.socket]:
    host, port = settings.host, settings.port
    if not 0 <= port <= 65535:
        raise StartError(f"{port} is not a port: expected 0 to 65535")
    sockets: list[socket.socket] = []
    with reporting(f"port {port} on {host}"):
        found = socket.getaddrinfo(host or None, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE)
        addresses = sorted({(family, str(address[0])) for family, _, _, _, address in found})
        is_open = not (settings.root_password or settings.allow_empty_password)
        if is_open and not all(ipaddress.ip_address(address).is_loopback for _, address in addresses):
            raise StartError(
                f"on {host or 'every address'}, other machines could log in as root with no password: "
                "give --root-password, or --allow-empty-password"
            )
        for family, address in addresses:
            try:
                sockets.append(_bind_one(family, (address, port), cleanup))
            except OSError as error:
                if not sockets or error.errno == errno.EADDRINUSE:  # Else a name has an address of a disabled IPv6.
                    raise
            port = sockets[0].getsockname()[1]
    return sockets


def _bind_one(family: socket.AddressFamily, address: tuple[str, int], cleanup: ExitStack) -> socket.socket:
    listener = cleanup.enter_context(socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP))
    if os.name == "posix":
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    if family == socket.AF_INET6:
        listener.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 1)
    listener.bind(address)
    return listener


def _bind_local(path: str, cleanup: ExitStack) -> socket.socket:
    if not hasattr(socket, "AF_UNIX"):
        raise StartError("this system has no Unix sockets")
    with reporting(f"socket {path}"):
        if _is_abandoned(path):
            os.unlink(path)
        listener = cleanup.enter_context(socket.socket(socket.AF_UNIX))
        listener.bind(path)
        cleanup.callback(_remove, os.path.abspath(path))
    return listener


def _is_abandoned(path: str) -> bool:
    """Whether this is the socket file of a server that was killed."""
    if not os.path.exists(path) or not stat.S_ISSOCK(os.stat(path).st_mode):
        return False
    with socket.socket(socket.AF_UNIX) as probe:
        probe.setblocking(False)
        return probe.connect_ex(path) == errno.ECONNREFUSED


def _remove(path: str) -> None:
    with suppress(FileNotFoundError):
        os.unlink(path)
