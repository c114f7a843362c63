"""A client's bytes as text.

Bytes that are not text in the client's character set survive as surrogates, since drivers and dumps put raw binary
data between quotes.
"""

from __future__ import annotations

import re
from collections.abc import Callable

from ..engine.values.charsets import charset

_READ_AS_UTF8 = frozenset({"utf8mb4", "utf8mb3", "ascii", "binary"})
_QUOTED = rb"""'(?:[^'\\]++|\\.|'')*+'|"(?:[^"\\]++|\\.|"")*+"|`[^`]*+`"""
_LITERALS = re.compile(rb"(\b_(?:binary|utf8\w*)\s*)?(?:%b)|/\*(?!!).*?\*/|(?:#|-- )[^\n]*" % _QUOTED, re.S | re.I)


def decode_text(data: bytes, client_charset: str) -> str:
    if client_charset in _READ_AS_UTF8 or data.isascii():
        return data.decode("utf-8", "surrogateescape")
    return charset(client_charset).decode(data)


def decode_statement(data: bytes, client_charset: str) -> str:
    """Like `decode_text`, but a literal that names its own character set, as `_binary '...'`, keeps its bytes."""
    if client_charset in _READ_AS_UTF8 or data.isascii():
        return data.decode("utf-8", "surrogateescape")
    return decode_legacy(data, charset(client_charset).decode)


def decode_legacy(data: bytes, decode: Callable[[bytes], str]) -> str:
    parts, start = [], 0
    for literal in _LITERALS.finditer(data):
        if literal[1]:
            parts += [decode(data[start : literal.start()]), decode_text(literal[0], "binary")]
            start = literal.end()
    return "".join(parts) + decode(data[start:])
