"""What the server says back: OK, an error, or a result set. A small reply is one write."""

from __future__ import annotations

from collections.abc import Sequence
from struct import Struct

from mysql_mimic.types import Capabilities, ServerStatus

from ..engine.errors import SqlError
from ..engine.results import Done, Heading, Result
from ..engine.session import Session
from ..engine.values.types import Row
from .columns import column_definition, may_be_huge, names_charset
from .framing import LENGTH, frame, with_length
from .rows import binary_rows, text_rows
from .wire import Wire

# Plain integers: arithmetic on the library's flags is many times slower.
IN_TRANSACTION = ServerStatus.SERVER_STATUS_IN_TRANS.value
AUTOCOMMIT = ServerStatus.SERVER_STATUS_AUTOCOMMIT.value
MORE_RESULTS = ServerStatus.SERVER_MORE_RESULTS_EXISTS.value
CURSOR_EXISTS = ServerStatus.SERVER_STATUS_CURSOR_EXISTS.value
LAST_ROW_SENT = ServerStatus.SERVER_STATUS_LAST_ROW_SENT.value
NO_BACKSLASH_ESCAPES = ServerStatus.SERVER_STATUS_NO_BACKSLASH_ESCAPES.value
READ_ONLY = ServerStatus.SERVER_STATUS_IN_TRANS_READONLY.value

_SEVERAL_RESULTS = Capabilities.CLIENT_MULTI_RESULTS | Capabilities.CLIENT_MULTI_STATEMENTS
_LONGEST_MESSAGE = 511
_two_shorts = Struct("<HH").pack


def error_payload(error: SqlError, results: str | None = None) -> bytes:
    message = error.message.encode("utf-8", "surrogateescape")[:_LONGEST_MESSAGE].decode("utf-8", "ignore")
    return b"\xff%b#%b%b" % (
        error.code.to_bytes(2, "little"),
        error.sqlstate.encode(),
        names_charset(results).encode(message),
    )


class Layout:
    """All that can be worked out once about sending results with one heading."""

    __slots__ = ("batch", "definitions", "encode", "head", "head_end")

    def __init__(self, heading: Heading, results: str | None, binary: bool) -> None:
        types = [field.type for field in heading.fields]
        self.definitions = [column_definition(field, results) for field in heading.fields]
        self.encode = (binary_rows if binary else text_rows)(types, results)
        self.batch = 8 if any(map(may_be_huge, types)) else 256  # Rows to a write.
        parts: list[bytes] = []
        self.head_end = self.frame_head(1, parts)
        self.head = b"".join(parts)  # As it is sent in answer to a command of one packet.

    def frame_head(self, sequence: int, parts: list[bytes]) -> int:
        return frame([LENGTH[len(self.definitions)], *self.definitions], sequence, parts)


class Replies:
    def __init__(self, wire: Wire, session: Session, capabilities: Capabilities) -> None:
        self.wire = wire
        self.session = session
        self.wants_eof = Capabilities.CLIENT_DEPRECATE_EOF not in capabilities
        self._takes_several = bool(capabilities & _SEVERAL_RESULTS)

    def result(self, result: Result, binary: bool = False, flags: int = 0) -> None:
        if isinstance(result, Done):
            self.ok(result, flags, self.session.warning_count)
            return
        layout = self.layout(result.heading, binary)
        ok_follows = result.from_call and self._takes_several
        ending = self.ending(flags | MORE_RESULTS if ok_follows else flags, self.session.warning_count)
        if self.wire.sequence == 1:
            parts, sequence = [layout.head], layout.head_end
        else:
            parts = []
            sequence = layout.frame_head(self.wire.sequence, parts)
        if self.wants_eof:
            sequence = frame((ending,), sequence, parts)
        self.rows(layout, result.rows, ending, sequence, parts)
        if ok_follows:
            self.ok(Done(), flags, self.session.warning_count)

    def rows(self, layout: Layout, rows: Sequence[Row], ending: bytes, sequence: int, parts: list[bytes]) -> None:
        """Send `parts`, the rows and the ending, no faster than the client reads."""
        wire = self.wire
        batch = layout.batch
        if len(rows) > batch:
            last = len(rows) - len(rows) % batch
            for start in range(0, last, batch):
                wire.sequence = sequence = frame(layout.encode(rows[start : start + batch]), sequence, parts)
                wire.write(b"".join(parts))
                parts.clear()
                self.give_way(batch)
                if wire.closed:
                    return
            rows = rows[last:]
        wire.sequence = frame((*layout.encode(rows), ending) if rows else (ending,), sequence, parts)
        wire.write(b"".join(parts))

    def give_way(self, rows: int) -> None:
        self.session.tick(rows)
        if self.wire.drained:
            self.session.waiter.wait_for(self.wire.drained)

    def layout(self, heading: Heading, binary: bool) -> Layout:
        key = (self.session.variables["character_set_results"], binary)
        layout: Layout | None = heading.cache.get(key)
        if layout is None:
            layout = heading.cache[key] = Layout(heading, *key)
        return layout

    def ok(self, done: Done, flags: int = 0, warnings: int = 0) -> None:
        payload = b"\0" + LENGTH[done.affected] + LENGTH[done.insert_id % 2**64]
        payload += _two_shorts(self._status() | flags, warnings if warnings < 0xFFFF else 0xFFFF)
        self.wire.send(payload + with_length(done.info.encode()) if done.info else payload)

    def ending(self, flags: int = 0, warnings: int = 0) -> bytes:
        """What follows the last row: an EOF packet, or for newer clients an OK packet marked as one."""
        if warnings > 0xFFFF:
            warnings = 0xFFFF
        if self.wants_eof:
            return b"\xfe" + _two_shorts(warnings, self._status() | flags)
        return b"\xfe\0\0" + _two_shorts(self._status() | flags, warnings)

    def error(self, error: SqlError) -> None:
        self.wire.send(error_payload(error, self.session.variables["character_set_results"]))

    def _status(self) -> int:
        session = self.session
        status = AUTOCOMMIT if session.autocommit else 0
        if session.in_transaction:
            status |= IN_TRANSACTION | READ_ONLY if session.read_only else IN_TRANSACTION
        if "NO_BACKSLASH_ESCAPES" in session.sql_mode:  # Drivers quote strings by this flag.
            status |= NO_BACKSLASH_ESCAPES
        return status
