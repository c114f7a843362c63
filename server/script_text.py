"""SQL scripts as people save them, cut into statements as the `mysql` client would.

A script stays bytes, since it may change its character set half way and may hold binary strings.
"""

from __future__ import annotations

import codecs
import gzip
import re
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_UNMARKED = {rb"(?:[^\0]\0\0\0){2}": "utf-32-le", rb"(?:\0\0\0[^\0]){2}": "utf-32-be"}
_UNMARKED |= {rb"(?:[^\0]\0){2}": "utf-16-le", rb"(?:\0[^\0]){2}": "utf-16-be"}

_COMMENT = rb"/\*(?!!).*?\*/|(?:#|--(?=\s|\Z))[^\n]*"
# Between statements the client also skips a line of dashes. Joined files leave marks there, and DOS a Ctrl-Z.
_BETWEEN = re.compile(rb"(?:\s+|%b|--[^\n]*|/\*!999999\\-.*?\*/|\xef\xbb\xbf|\x1a|(?!))*+" % _COMMENT, re.S)
_DELIMITER = re.compile(rb"""(?:delimiter|\\d)(?:[ \t]+(?:(['"`])(.+?)\1|(\S+))[^\n]*|[ \t]*$)""", re.I | re.M)
_BARE_USE = re.compile(rb"use[ \t]+(?:`[^`\n]+`|[\w$\x80-\xff]+)[ \t]*$", re.I | re.M)


class ScriptError(Exception):
    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


@dataclass(frozen=True, slots=True)
class Script:
    data: bytes
    is_unicode: bool  # The file says so itself, which counts for more than a SET NAMES inside it.


@dataclass(frozen=True, slots=True)
class Statement:
    data: bytes
    line: int
    may_be_several: bool  # Its delimiter was not a semicolon.


def read_script(data: bytes) -> Script:
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.decompress(data)
        except (OSError, EOFError, zlib.error) as error:
            raise ScriptError(f"damaged gzip file ({error})") from None
    encoding = _wide_encoding(data)
    if encoding:
        try:
            data = data.decode(encoding).encode()
        except UnicodeDecodeError as error:
            line = data[: error.start].decode(encoding, "ignore").count("\n") + 1
            raise ScriptError(f"not valid {encoding.upper()} ({error.reason})", line) from None
    is_unicode = bool(encoding) or data.startswith(codecs.BOM_UTF8)
    data = re.sub(rb"\r+\n", b"\n", data) if b"\n" in data else data.replace(b"\r", b"\n")
    return Script(data, is_unicode)


def _wide_encoding(data: bytes) -> str | None:
    marked = (name for mark, name in _MARKS.items() if data.startswith(mark))
    unmarked = (name for pattern, name in _UNMARKED.items() if re.match(pattern, data))
    return next(marked, None) or next(unmarked, None)


def split_script(data: bytes, has_escapes: Callable[[], bool]) -> Iterator[Statement]:
    """`has_escapes` tells whether a backslash escapes, which the statements so far may have changed."""
    delimiter, line, counted, position = b";", 1, 0, 0
    while (start := _end_of(_BETWEEN, data, position)) < len(data):
        line += data.count(b"\n", counted, start)
        counted = start
        if command := _DELIMITER.match(data, start):
            delimiter, position = command[2] or command[3], command.end()
            if not delimiter:
                raise ScriptError("DELIMITER must be followed by the delimiter", line)
            continue
        if (command := _BARE_USE.match(data, start)) and delimiter not in command[0]:
            yield Statement(command[0], line, False)
            position = command.end()
            continue
        end = _end_of(_body(delimiter, has_escapes()), data, start)
        if end < len(data) and not data.startswith((delimiter, b"\\g", b"\\G"), end):
            what = "comment" if data.startswith(b"/*", end) else "quote"
            raise ScriptError(f"this {what} is never closed", line + data.count(b"\n", start, end))
        position = end + (len(delimiter) if data.startswith(delimiter, end) else 2)
        if text := data[start:end].rstrip(b" \t\n\x1a"):
            yield Statement(text, line, delimiter != b";")


def _end_of(pattern: re.Pattern[bytes], data: bytes, start: int) -> int:
    found = pattern.match(data, start)
    return found.end() if found else start


@lru_cache(maxsize=16)
def _body(delimiter: bytes, has_escapes: bool) -> re.Pattern[bytes]:
    """Matches up to the end of a statement, or up to a quote or comment that is never closed."""
    strings = rb"""'(?:[^'\\]++|\\.)*+'|"(?:[^"\\]++|\\.)*+\"""" if has_escapes else rb"""'[^']*+'|"[^"]*+\""""
    plain = rb"""[^'"`#/\\%b-]++""" % re.escape(delimiter[:1])
    other = rb"""/\*!|(?!/\*|\\[gG])[^'"`]"""
    pieces = b"|".join((plain, strings, rb"`[^`]*+`", _COMMENT, other))
    # Without the last alternative, which never matches, Python before 3.11.5 goes past the delimiter.
    return re.compile(rb"(?:(?!%b)(?:%b)|(?!))*+" % (re.escape(delimiter), pieces), re.S)
