"""One client's connection, from the greeting to the close.

A command goes from `data_received` straight into its session, with no task and no future. While it runs or waits,
later ones stay in the buffer.
"""

from __future__ import annotations

import asyncio
from contextlib import suppress
from enum import Enum, auto
from typing import TYPE_CHECKING, cast

from mysql_mimic.types import Capabilities
from mysql_mimic.types import Commands as Code

from ..engine.errors import SqlError
from ..engine.results import Done
from ..engine.session import Session
from ..engine.system import variables
from ..engine.system.accounts import Account
from .commands import Commands, internal_error
from .framing import FULL, HEADER, ProtocolError, malformed, too_large
from .handshake import Request, bad_handshake
from .login import Exchange, Login, Peer
from .replies import Replies, error_payload
from .wire import Wire

if TYPE_CHECKING:
    from .frontend import Frontend

_LOGIN_BYTES = 1 << 17  # All that a client may send before it has logged in.
_QUEUE_BYTES = 1 << 20  # Of commands behind a running one. Beyond this we stop reading.
_PARTING_SECONDS = 2.0  # How long a closing connection may take to hear our last words.
_STALL_SECONDS = 0.5  # How long we wait for the rest of a packet that will be refused anyway.
_QUIT, _CHANGE_USER = Code.COM_QUIT.value, Code.COM_CHANGE_USER.value
_read_header = HEADER.unpack_from


class State(Enum):
    LOGIN = auto()
    READING = auto()  # Part of a command, or a queued one, is in the buffer.
    IDLE = auto()
    RUNNING = auto()
    CLOSED = auto()


_IDLE, _RUNNING = State.IDLE, State.RUNNING


class Connection(asyncio.Protocol):
    wire: Wire
    _commands: Commands
    _login: Login
    _exchange: Exchange

    def __init__(self, frontend: Frontend) -> None:
        self.session: Session | None = None
        self._frontend = frontend
        self._state = State.LOGIN
        self._quiet_seconds = 0.0
        self._login_bytes = 0
        self._is_reading = True
        self._has_said_all = False
        self._packet = b""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        engine = self._frontend.engine
        self.wire = Wire(cast(asyncio.Transport, transport), _LOGIN_BYTES)
        self._peer = _peer_of(transport)
        try:
            self._frontend.add(self)
        except SqlError as error:  # Before the greeting, an error has no SQLSTATE.
            self.wire.send(b"\xff" + error.code.to_bytes(2, "little") + error.message.encode())
            self.close()
            return
        self._id = engine.new_connection_id()
        self._login = Login(engine, self.wire, self._peer, self._id)
        self._start(self._login.greet(self._frontend.tls))

    def data_received(self, data: bytes) -> None:
        wire = self.wire
        if self._state is _IDLE and not wire.tls and 4 < len(data) < FULL:
            size = len(data) - 4
            if _read_header(data)[0] == size <= wire.limit:  # The usual case: one whole command.
                wire.sequence = 1
                self._run(data[4:])
                return
        if self._state is not State.CLOSED:
            try:
                self._queue(data)
            except SqlError as error:
                self._refuse(error)
            self._advance()

    def eof_received(self) -> bool:
        """Commands in the buffer are still run, unless one of them has to wait."""
        self._has_said_all = True
        asyncio.get_running_loop().call_soon(self._advance)
        return self._state is State.READING

    def connection_lost(self, error: Exception | None) -> None:
        if self._state is not State.CLOSED:
            self._count_abort()
        self.close()
        self._frontend.remove(self)

    def pause_writing(self) -> None:
        self._quiet_seconds = 0
        self.wire.drained = asyncio.get_running_loop().create_future()

    def resume_writing(self) -> None:
        self._quiet_seconds = 0
        self.wire.release_writer()
        asyncio.get_running_loop().call_soon(self._advance)

    def close(self) -> None:
        self._end()
        self.wire.transport.close()

    def age(self, seconds: float) -> None:
        """Let real time pass. A client that has been quiet for too long is dropped."""
        wire, session, state = self.wire, self.session, self._state
        quiet = self._quiet_seconds
        self._quiet_seconds += seconds
        if state is State.CLOSED:
            if quiet >= _PARTING_SECONDS:
                wire.transport.abort()
        elif state is State.LOGIN or session is None:
            if quiet >= self._frontend.engine.globals["connect_timeout"]:
                self._refuse(bad_handshake())
        elif wire.drained:
            if quiet >= session.variables["net_write_timeout"]:
                wire.transport.abort()
        elif self._has_said_all and session.waiter.reason:
            self.close()
        elif state is State.READING:
            if wire.overflowing and quiet >= _STALL_SECONDS:
                self._refuse(too_large())
            elif quiet >= session.variables["net_read_timeout"]:
                self._refuse(ProtocolError(1159, "Got timeout reading communication packets"))
        elif state is _IDLE and quiet >= session.variables["wait_timeout"]:
            wire.sequence = 0
            self._refuse(_inactive())

    def _queue(self, data: bytes) -> None:
        wire = self.wire
        if self._state is State.LOGIN:
            self._login_bytes += len(data)
            if self._login_bytes > _LOGIN_BYTES:
                raise too_large()
        elif not wire.drained:
            self._quiet_seconds = 0
        wire.buffer += wire.decrypt(wire.tls, data) if wire.tls else data
        if self._state is _IDLE and wire.buffer:
            self._state, wire.sequence = State.READING, 0
        elif len(wire.buffer) > _QUEUE_BYTES and (self._state is _RUNNING or wire.drained):
            self._is_reading = False
            wire.transport.pause_reading()

    def _advance(self) -> None:
        """Act on what is in the buffer, if this is the time."""
        wire = self.wire
        try:
            while self._state is State.LOGIN or (self._state is State.READING and not wire.drained):
                payload = wire.take()
                if payload is None:
                    self._await_input()
                    return
                if self._state is State.LOGIN:
                    self._continue_login(payload)
                elif not payload:
                    raise malformed()
                else:
                    self._run(payload)
                    if payload[0] != _CHANGE_USER:
                        return
        except SqlError as error:
            self._refuse(error)

    def _await_input(self) -> None:
        if self._has_said_all:
            self.close()
            return
        if not self._is_reading:
            self._resume_reading()
        if self._state is State.READING and not self.wire.inside_payload:
            self._state = _IDLE

    def _resume_reading(self) -> None:
        self._is_reading = True
        self.wire.transport.resume_reading()

    def _run(self, packet: bytes) -> None:
        if packet[0] == _QUIT:
            self.close()
        elif packet[0] == _CHANGE_USER:
            self._start(self._login.change_user(packet))
        else:
            self._state, self._packet = _RUNNING, packet
            self._commands.session.run(self._serve)

    def _serve(self) -> None:
        commands = self._commands
        packet, self._packet = self._packet, b""
        try:
            commands.handle(packet)
        except ProtocolError as error:
            self._refuse(error)
        if commands.session.closing:
            self.close()
        self._rest()

    def _rest(self) -> None:
        """A command has been answered. The next one takes its turn after the other clients'."""
        if self._state is not _RUNNING:
            return
        wire = self.wire
        self._quiet_seconds = 0
        if wire.buffer or wire.drained or not self._is_reading or self._has_said_all:
            self._state, wire.sequence = State.READING, 0
            asyncio.get_running_loop().call_soon(self._advance)
        else:
            self._state = _IDLE

    def _start(self, exchange: Exchange) -> None:
        self._state, self._exchange = State.LOGIN, exchange
        self._quiet_seconds = self._login_bytes = 0
        self._continue_login(None)

    def _continue_login(self, payload: bytes | None) -> None:
        try:
            try:
                next(self._exchange) if payload is None else self._exchange.send(payload)
            except StopIteration as end:
                self._open_session(*end.value)
        except SqlError as error:
            self._refuse(error)
        except Exception as error:
            self._refuse(internal_error(error))

    def _open_session(self, request: Request, account: Account) -> None:
        engine, capabilities = self._frontend.engine, self._login.capabilities
        self._drop_session()
        self._frontend.check_room(account)
        found_rows = Capabilities.CLIENT_FOUND_ROWS in capabilities

        def on_close() -> None:
            if self.session is session:
                self.close()

        session = engine.connect(request.user, self._peer.host, account, found_rows, on_close, id=self._id)
        session.port = self._peer.port
        if self.wire.tls:
            session.tls = self.wire.tls.describe()
        self.session = session
        self.wire.limit = engine.globals["max_allowed_packet"]
        self._commands = Commands(Replies(self.wire, session, capabilities), capabilities)
        self._state = _RUNNING
        session.run(lambda: self._welcome(session, request))

    def _welcome(self, session: Session, request: Request) -> None:
        try:
            _configure(session, request, self._login.capabilities)
        except SqlError as error:
            self._refuse(error)
        except Exception as error:
            self._refuse(internal_error(error))
        else:
            self._commands.replies.ok(Done())
            self._rest()

    def _refuse(self, error: SqlError) -> None:
        """Say why, and stop. Closing with input unread could destroy the message, so the client closes first."""
        if self._state is State.CLOSED:
            return
        self._count_abort()
        self.wire.send(error_payload(error))
        self._end()
        if self._has_said_all:
            self.close()
            return
        with suppress(OSError, RuntimeError):  # It has gone already.
            if not self._is_reading:
                self._resume_reading()
            self.wire.transport.write_eof()

    def _count_abort(self) -> None:
        self._frontend.engine.status["Aborted_clients" if self.session else "Aborted_connects"] += 1

    def _end(self) -> None:
        if self._state is not State.CLOSED:
            self._state, self._quiet_seconds = State.CLOSED, 0
            self._frontend.open.discard(self)
            self.wire.silence()
            self._drop_session()

    def _drop_session(self) -> None:
        session, self.session = self.session, None
        if session:
            session.disconnect()


def _configure(session: Session, request: Request, capabilities: Capabilities) -> None:
    """Give a new session what the client asked for in its handshake."""
    if request.collation:
        variables.set_names(session, request.collation)
    if Capabilities.CLIENT_INTERACTIVE in capabilities:
        session.variables["wait_timeout"] = session.variables["interactive_timeout"]
    if Capabilities.CLIENT_IGNORE_SPACE in capabilities:
        variables.assign(session, "sql_mode", "SESSION", ",".join([*session.sql_mode, "IGNORE_SPACE"]))
    if request.database:
        session.use(request.database)


def _peer_of(transport: asyncio.BaseTransport) -> Peer:
    address = transport.get_extra_info("peername")
    if isinstance(address, tuple):
        host = address[0].removeprefix("::ffff:")
        return Peer("localhost" if host in ("127.0.0.1", "::1") else host, address[1])
    if isinstance(transport.get_extra_info("sockname"), str | bytes):
        return Peer("localhost", is_local_socket=True)
    return Peer("unknown")


def _inactive() -> SqlError:
    return SqlError(
        4031,
        "The client was disconnected by the server because of inactivity. "
        "See wait_timeout and interactive_timeout for configuring this behavior.",
    )
