"""Scripts as files: finding and reading one, and writing a case as one."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from ..cases import Case, CaseError, read_cases
from ..script_text import ScriptError, read_script

EXAMPLES = Path(__file__).with_name("examples")

_PIECE = re.compile(
    r"""(?P<string>'(?:[^'\\]|\\.|'')*+'|"(?:[^"\\]|\\.|"")*+")|`[^`]*+`|/\*.*?\*/"""
    r"|(?P<space>(?:\s|(?:#|--(?=\s|\Z))[^\n]*|(?!))++)",
    re.S,
)
_ESCAPE = re.compile(r"""\\(.)|''|\"\"""", re.S)
_ESCAPED = {"0": "\0", "b": "\b", "n": "\n", "r": "\r", "t": "\t", "Z": "\x1a", "%": "\\%", "_": "\\_"}
_SPELLED = {"\0": "\\0", "\n": "\\n", "\r": "\\r"}
_UNSAFE = re.compile(r"\\?([\0\n\r])|\\.", re.S)
_NOT_TEXT = re.compile("[\udc80-\udcff]")


def example_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted(EXAMPLES.glob("*.case"))}


def load_cases(data: bytes, name: str) -> list[Case]:
    """Raises ScriptError. Steps that no `==` line comes before make a case called `name`."""
    data = read_script(data).data
    try:
        text = data.decode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ScriptError(f"byte 0x{data[error.start]:02X} is not UTF-8: save the file as UTF-8", line) from None
    try:  # Joined files leave byte-order marks inside, and DOS a Ctrl-Z at the end.
        cases = read_cases(text.replace("\n\ufeff", "\n").rstrip("\x1a"), name)
    except CaseError as error:
        raise ScriptError(error.message, error.line) from None
    if not any(case.steps for case in cases):
        raise ScriptError("no statements: a script has lines such as `A: BEGIN`")
    return cases


def script_text(case: Case) -> str:
    return "".join(f"{line}\n" for line in _lines(case))


def _lines(case: Case) -> Iterator[str]:
    yield f"== {' '.join(case.name.split())}"
    for step in case.steps:
        yield from _comment_lines(step.comments)
        yield f"{step.who}: {single_line(step.sql)}" if step.sql else step.who
        yield from (f"  -> {answer}" for answer in step.answers)
    yield from _comment_lines(case.closing)


def _comment_lines(comments: list[str]) -> Iterator[str]:
    for comment in comments:
        readable = comment.encode("utf-8", "backslashreplace").decode()
        yield from (f"# {line}".rstrip() for line in readable.splitlines() or [""])


def single_line(sql: str) -> str:
    """The same statement, as one line of text. One that is such a line already stays as it is."""
    if not _NOT_TEXT.search(sql) and not re.search(r"[\0\n\r]", sql):
        return sql.strip()
    return re.sub(r"[\0\n\r]", " ", _PIECE.sub(_fold, sql)).strip()


def _fold(piece: re.Match[str]) -> str:
    if piece["space"]:
        return " "
    if not piece["string"]:
        return piece[0]
    if _NOT_TEXT.search(piece[0]):
        return f" X'{_unquote(piece[0]).encode('utf-8', 'surrogateescape').hex()}'"
    return _UNSAFE.sub(lambda found: _SPELLED[found[1]] if found[1] else found[0], piece[0])


def _unquote(literal: str) -> str:
    def plain(found: re.Match[str]) -> str:
        if found[1]:
            return _ESCAPED.get(found[1], found[1])
        return literal[0] if found[0][0] == literal[0] else found[0]

    return _ESCAPE.sub(plain, literal[1:-1])
