"""Hex, bit and _binary literals, for the scans that take values out of a statement's text."""

from __future__ import annotations

from ..values.convert import text_encoder
from .parse.lexicon import binary_digits, unescape

PLAIN_BYTES = r"[xX]'(?:[0-9a-fA-F]{2})*+'|0x[0-9a-fA-F]++|[bB]'[01]*+'|0b[01]++"
INTRODUCED = rf"(?i:_binary)(?:\s*+'(?:[^'\\]++|\\.|'')*+'|\s++(?:{PLAIN_BYTES}))"

_INTRODUCER = len("_binary")


def bytes_of(text: str, collation: str) -> bytes:
    """The value of what one of the two patterns matched, on a connection with this collation."""
    if text[0] == "_":
        text = text[_INTRODUCER:].lstrip()
    if text[0] == "'":
        return text_encoder(collation)(unescape(text[1:-1]))
    return binary_digits(text[2:].rstrip("'"), "x" in text[:2].lower())
