"""Running the SQL files that a server starts with."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable
from pathlib import Path

from ..engine.errors import SqlError
from ..engine.session import Session
from ..protocol.text import decode_legacy, decode_statement, decode_text
from .script_text import Script, ScriptError, Statement, read_script, split_script
from .settings import StartError

logger = logging.getLogger("nextkey")

# Character sets that the engine does not model, but that a script can be translated from.
_CODECS = {
    **{name: name for name in ("cp1250", "cp1251", "cp1256", "cp1257", "cp850", "cp852", "cp866", "gb2312")},
    **{name: name for name in ("greek", "hebrew", "latin2", "latin5", "euckr", "ujis", "tis620", "macroman")},
    **{"koi8r": "koi8_r", "koi8u": "koi8_u", "latin7": "iso8859_13", "macce": "mac_latin2"},
}
_SET_NAMES = re.compile(rb"(?:/\*!\d*\s*)?SET\s+(?:NAMES|CHARSET|CHARACTER\s+SET)\s+['\"`]?(\w+)", re.I)
_NOT_TEXT = re.compile("[\udc80-\udcff]")
_BAD_TEXT_CODES = (1300, 1366)
_ADVICE = "Save the file as UTF-8, or begin it with its character set, as in SET NAMES latin1;"


def find_scripts(paths: Iterable[str]) -> list[Path]:
    """The files named, and each folder's scripts in order of name."""
    found: list[Path] = []
    for path in map(Path, paths):
        try:
            found += sorted(filter(_is_script, path.iterdir()))
        except NotADirectoryError:
            found.append(path)
        except OSError as error:
            raise StartError(f"{path}: {error.strerror}") from None
    return found


def _is_script(path: Path) -> bool:
    return path.name.lower().endswith((".sql", ".sql.gz")) and not path.name.startswith(".") and not path.is_dir()


def run_script(session: Session, path: Path, database: str | None) -> None:
    try:
        script = read_script(path.read_bytes())
        if database in session.instance.catalog.databases:
            session.use(database)
        _Runner(session, script).run()
    except OSError as error:
        raise StartError(f"{path}: {error.strerror}") from None
    except ScriptError as error:
        raise StartError(f"{path}{f':{error.line}' if error.line else ''}: {error}") from None
    if session.in_transaction:
        logger.warning("%s ends inside a transaction, which is rolled back", path)


class _Runner:
    def __init__(self, session: Session, script: Script) -> None:
        self._session = session
        self._script = script
        self._codec: str | None = None

    def run(self) -> None:
        session = self._session
        for statement in split_script(self._script.data, lambda: "NO_BACKSLASH_ESCAPES" not in session.sql_mode):
            sql = self._decode(statement)
            try:
                for one in session.statements(sql) if statement.may_be_several else (sql,):
                    self._execute(one)
            except SqlError as error:
                raise _explain(error, sql, statement.line) from None

    def _execute(self, sql: str) -> None:
        """Dumps turn strict mode off, so text in the wrong character set would be cut short with only a warning."""
        session = self._session
        session.query(sql)
        if session.warning_count and _NOT_TEXT.search(sql):
            for _, code, message in session.warnings:
                if code == 1366:
                    raise SqlError(code, message)
        session.tick(16)

    def _decode(self, statement: Statement) -> str:
        if declared := _SET_NAMES.match(statement.data):
            self._codec = _CODECS.get(declared[1].decode().lower())
            if self._codec:
                return "SET NAMES utf8mb4"
        if self._script.is_unicode:
            return decode_text(statement.data, "utf8mb4")
        if codec := self._codec:
            return decode_legacy(statement.data, lambda data: data.decode(codec, "surrogateescape"))
        return decode_statement(statement.data, self._session.variables["character_set_client"])


def _explain(error: SqlError, sql: str, line: int) -> ScriptError:
    message = error.message.encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace").replace("\n", " ")
    if error.code == 1064 and (place := re.search(r" at line (\d+)$", message)):
        message, line = message[: place.start()], line + int(place[1]) - 1
    if error.code in _BAD_TEXT_CODES and _NOT_TEXT.search(sql):
        message += f". {_ADVICE}"
    return ScriptError(f"ERROR {error.code} ({error.sqlstate}): {message}", line)
