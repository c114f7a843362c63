"""The commands of prepared statements: prepare, execute, long data, cursors, reset and close."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from dataclasses import dataclass, field

from ..engine.errors import SqlError
from ..engine.results import Done, Field, Rows
from ..engine.session import Session
from ..engine.sql.prepared import Prepared
from ..engine.values.types import NULL, Row, SqlType, Value, varchar
from .columns import column_definition
from .framing import LENGTH, malformed
from .parameters import Reader, long_value, reader_for, wrong_arguments
from .replies import CURSOR_EXISTS, LAST_ROW_SENT, Layout, Replies
from .text import decode_statement

_STATEMENT = struct.Struct("<xI")
_EXECUTE = struct.Struct("<xIB4x")  # The statement, and whether to open a cursor.
_LONG_DATA = struct.Struct("<xIH")  # The statement and the parameter.
_FETCH = struct.Struct("<xII")  # The statement, and how many rows.
_PREPARED = struct.Struct("<xIHHxH")  # The statement, and how many columns, parameters and warnings.
_MOST = 0xFFFF
_PARAMETER = Field("?", varchar(16383))


@dataclass(slots=True)
class Cursor:
    layout: Layout
    rows: Sequence[Row]
    position: int = 0


@dataclass(slots=True)
class Statement:
    prepared: Prepared
    codes: bytes = b""  # The parameters' types, which a client sends only when they change.
    readers: list[Reader] = field(default_factory=list)
    long_data: dict[int, bytearray] = field(default_factory=dict)
    error: SqlError | None = None  # Long data gets no reply, so its error waits for the execution.
    cursor: Cursor | None = None

    def reset(self) -> None:
        self.long_data.clear()
        self.error = self.cursor = None

    def read_arguments(self, packet: bytes, session: Session) -> tuple[list[Value], list[SqlType]]:
        values: list[Value] = []
        types: list[SqlType] = []
        count = self.prepared.parameter_count
        if not count:
            return values, types
        offset = _EXECUTE.size + (count + 7) // 8
        nulls = int.from_bytes(packet[_EXECUTE.size : offset], "little")
        offset = self._read_types(packet, offset + 1, count) if packet[offset] else offset + 1
        if not self.readers:
            raise wrong_arguments()
        long_data = self.long_data
        for position, read in enumerate(self.readers):
            if long_data and position in long_data:
                value, type = long_value(bytes(long_data[position]), self.codes[2 * position], session)
            elif nulls and nulls >> position & 1:
                value, type = None, NULL
            else:
                value, type, offset = read(packet, offset, session)
            values.append(value)
            types.append(type)
        return values, types

    def _read_types(self, packet: bytes, start: int, count: int) -> int:
        codes = packet[start : start + 2 * count]
        if len(codes) < 2 * count:
            raise malformed()
        if codes != self.codes:
            self.readers = list(map(reader_for, codes[::2], codes[1::2]))
            self.codes = codes
        return start + len(codes)


class PreparedStatements:
    def __init__(self, replies: Replies) -> None:
        self.replies = replies
        self.session = replies.session
        self._statements: dict[int, Statement] = {}
        self._last_id = 0

    def prepare(self, packet: bytes) -> None:
        session, replies = self.session, self.replies
        prepared = session.prepare(decode_statement(packet[1:], session.variables["character_set_client"]))
        columns = replies.layout(prepared.heading, True).definitions if prepared.heading else []
        if prepared.parameter_count > _MOST or len(columns) > _MOST:
            session.deallocate(prepared)
            if len(columns) > _MOST:
                raise SqlError(1117, "Too many columns")
            raise SqlError(1390, "Prepared statement contains too many placeholders")
        parameters = [column_definition(_PARAMETER, session.variables["character_set_results"])]
        self._last_id = self._last_id % 0xFFFFFFFE + 1
        self._statements[self._last_id] = Statement(prepared)
        warnings = min(session.warning_count, _MOST)
        payloads = [_PREPARED.pack(self._last_id, len(columns), prepared.parameter_count, warnings)]
        for definitions in (parameters * prepared.parameter_count, columns):
            payloads += definitions
            if definitions and replies.wants_eof:
                payloads.append(replies.ending())
        replies.wire.send(*payloads)

    def execute(self, packet: bytes) -> None:
        session = self.session
        try:
            id, wants_cursor = _EXECUTE.unpack_from(packet)
            statement = self._find(id, "mysqld_stmt_execute")
            try:
                if statement.error:
                    raise statement.error
                values, types = statement.read_arguments(packet, session)
            finally:
                statement.reset()
        except (struct.error, IndexError):
            raise malformed() from None
        result = session.execute_prepared(statement.prepared, values, types)
        if wants_cursor & 1 and isinstance(result, Rows) and not result.from_call:
            self._open_cursor(statement, result)
        else:
            self.replies.result(result, True)

    def fetch(self, packet: bytes) -> None:
        id, count = unpack(_FETCH, packet)
        statement = self._find(id, "mysqld_stmt_fetch")
        cursor, replies = statement.cursor, self.replies
        if cursor is None:
            raise SqlError(1421, f"The statement ({id}) has no open cursor.")
        self.session.waiter.interruption = None  # A KILL QUERY of an earlier statement is not meant for this.
        rows = cursor.rows[cursor.position : cursor.position + count]
        cursor.position += count
        if len(rows) < count:
            statement.cursor = None
        ending = replies.ending(CURSOR_EXISTS if statement.cursor else LAST_ROW_SENT)
        replies.rows(cursor.layout, rows, ending, replies.wire.sequence, [])

    def add_long_data(self, packet: bytes) -> None:
        id, position = unpack(_LONG_DATA, packet)
        statement = self._statements.get(id)
        if statement is None or statement.error:
            return
        if position >= statement.prepared.parameter_count:
            statement.error = wrong_arguments("mysqld_stmt_send_long_data")
            return
        data = statement.long_data.setdefault(position, bytearray())
        data += packet[_LONG_DATA.size :]
        if len(data) > self.replies.wire.limit:
            statement.long_data.clear()
            statement.error = SqlError(
                1105,
                "Parameter of prepared statement which is set through mysql_send_long_data() is longer than "
                "'max_allowed_packet' bytes",
            )

    def reset(self, packet: bytes) -> None:
        self._find(unpack(_STATEMENT, packet)[0], "mysqld_stmt_reset").reset()
        self.replies.ok(Done())

    def close(self, packet: bytes) -> None:
        if statement := self._statements.pop(unpack(_STATEMENT, packet)[0], None):
            self.session.deallocate(statement.prepared)

    def close_all(self) -> None:
        while self._statements:
            self.session.deallocate(self._statements.popitem()[1].prepared)

    def _find(self, id: int, command: str) -> Statement:
        statement = self._statements.get(id)
        if statement is None:
            raise SqlError(1243, f"Unknown prepared statement handler ({id}) given to {command}")
        return statement

    def _open_cursor(self, statement: Statement, result: Rows) -> None:
        replies = self.replies
        layout = replies.layout(result.heading, True)
        statement.cursor = Cursor(layout, result.rows)
        ending = replies.ending(CURSOR_EXISTS, self.session.warning_count)
        replies.wire.send(LENGTH[len(layout.definitions)], *layout.definitions, ending)


def unpack(layout: struct.Struct, packet: bytes) -> tuple[int, ...]:
    if len(packet) < layout.size:
        raise malformed()
    return layout.unpack_from(packet)
