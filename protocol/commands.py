"""The commands of a client that has logged in. Each runs in its session's greenlet, so it may wait."""

from __future__ import annotations

import logging
from collections.abc import Callable
from struct import Struct

from mysql_mimic.types import Capabilities
from mysql_mimic.types import Commands as Code

from ..engine.errors import SqlError
from ..engine.results import Done
from .framing import ProtocolError, malformed
from .prepared import PreparedStatements, unpack
from .replies import MORE_RESULTS, Replies
from .text import decode_statement, decode_text

logger = logging.getLogger("nextkey")

_BYTE, _SHORT, _LONG = Struct("<xB"), Struct("<xH"), Struct("<xI")
_FLUSHES = {1: "PRIVILEGES", 2: "LOGS", 4: "TABLES", 16: "STATUS"}


def internal_error(error: Exception) -> SqlError:
    """Log a bug of ours, and say what the client is to be told."""
    logger.error("Internal error", exc_info=error)
    return SqlError(1105, f"Internal error in nextkey: {type(error).__name__}: {error}")


class Commands:
    def __init__(self, replies: Replies, capabilities: Capabilities) -> None:
        self.replies = replies
        self.session = replies.session
        self.prepared = PreparedStatements(replies)
        self._allows_several = Capabilities.CLIENT_MULTI_STATEMENTS in capabilities
        self._handlers: dict[int, Callable[[bytes], None]] = {
            Code.COM_QUERY.value: self._query,
            Code.COM_STMT_PREPARE.value: self.prepared.prepare,
            Code.COM_STMT_EXECUTE.value: self.prepared.execute,
            Code.COM_STMT_FETCH.value: self.prepared.fetch,
            Code.COM_STMT_SEND_LONG_DATA.value: self.prepared.add_long_data,
            Code.COM_STMT_RESET.value: self.prepared.reset,
            Code.COM_STMT_CLOSE.value: self.prepared.close,
            Code.COM_PING.value: lambda packet: replies.ok(Done()),
            Code.COM_INIT_DB.value: self._use,
            Code.COM_RESET_CONNECTION.value: self._reset,
            Code.COM_SET_OPTION.value: self._set_option,
            Code.COM_FIELD_LIST.value: self._list_fields,
            Code.COM_STATISTICS.value: self._statistics,
            Code.COM_REFRESH.value: self._refresh,
            Code.COM_PROCESS_INFO.value: lambda packet: self._answer("SHOW PROCESSLIST"),
            Code.COM_PROCESS_KILL.value: lambda packet: self._answer(f"KILL {unpack(_LONG, packet)[0]}"),
            Code.COM_SHUTDOWN.value: lambda packet: self._answer("SHUTDOWN"),
        }

    def handle(self, packet: bytes) -> None:
        """Answer one command. Raises only what must end the connection."""
        try:
            self._handlers.get(packet[0], _unknown)(packet)
        except ProtocolError:
            raise
        except SqlError as error:
            self.replies.error(error)
        except Exception as error:
            self.replies.error(internal_error(error))

    def _query(self, packet: bytes) -> None:
        session = self.session
        sql = decode_statement(packet[1:], session.variables["character_set_client"])
        if self._allows_several and ";" in sql:
            self._answer_each(sql)
        else:
            self.replies.result(session.query(sql))

    def _answer(self, sql: str) -> None:
        self.replies.result(self.session.query(sql))

    def _answer_each(self, sql: str) -> None:
        session, replies = self.session, self.replies
        statements = session.statements(sql)
        statement: str | None = next(statements, sql)
        while statement is not None and not replies.wire.closed:
            result = session.query(statement)
            statement = None if session.closing else next(statements, None)
            replies.result(result, flags=0 if statement is None else MORE_RESULTS)
            if statement is not None:
                replies.give_way(1)

    def _text(self, data: bytes) -> str:
        return decode_text(data, self.session.variables["character_set_client"])

    def _use(self, packet: bytes) -> None:
        if len(packet) == 1:
            raise SqlError(1046, "No database selected")
        self.session.use(self._text(packet[1:]))
        self.replies.ok(Done())

    def _reset(self, packet: bytes) -> None:
        self.prepared.close_all()
        self.session.reset()
        self.replies.ok(Done())

    def _set_option(self, packet: bytes) -> None:
        (option,) = unpack(_SHORT, packet)
        if option > 1:
            _unknown(packet)
        self._allows_several = option == 0
        self.replies.wire.send(self.replies.ending())

    def _list_fields(self, packet: bytes) -> None:
        from ..engine.sql.functions.like import like_matcher

        table, terminator, pattern = packet[1:].partition(b"\0")
        if not terminator:
            raise malformed()
        heading = self.session.field_list(self._text(table))
        matches = like_matcher(self._text(pattern.rstrip(b"\0")) or "%", "utf8mb3_general_ci")
        definitions = zip(heading.fields, self.replies.layout(heading, False).definitions, strict=True)
        listed = [definition + b"\xfb" for field, definition in definitions if matches(field.name)]
        self.replies.wire.send(*listed, self.replies.ending())

    def _statistics(self, packet: bytes) -> None:
        instance = self.session.instance
        uptime = max(int(instance.clock.now() - instance.started), 0)
        questions = instance.status["Questions"]
        tables = sum(len(database.tables) for database in instance.catalog.databases.values())
        text = (
            f"Uptime: {uptime}  Threads: {len(instance.clients)}  Questions: {questions}  Slow queries: 0  "
            f"Opens: {tables}  Flush tables: 0  Open tables: {tables}  "
            f"Queries per second avg: {questions / uptime if uptime else 0:.3f}"
        )
        self.replies.wire.send(text.encode())

    def _refresh(self, packet: bytes) -> None:
        (wanted,) = unpack(_BYTE, packet)
        for bit, what in _FLUSHES.items():
            if wanted & bit:
                self.session.query(f"FLUSH {what}")
        self.replies.ok(Done())


def _unknown(packet: bytes) -> None:
    raise SqlError(1047, "Unknown command")
