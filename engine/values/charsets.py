"""Character sets.

Text is a `str` whatever its character set, which matters only where text meets bytes. Bytes that are not valid
in the set travel as lone surrogates (Python's `surrogateescape`), so they come out as they went in.
"""

from __future__ import annotations

import codecs
import re

from ..errors import SqlError, deprecation, unsupported

_OTHER_NAMES = """
    armscii8 big5 cp1250 cp1251 cp1256 cp1257 cp850 cp852 cp866 cp932 dec8 eucjpms euckr gb18030 gb2312 gbk
    geostd8 greek hebrew hp8 keybcs2 koi8r koi8u latin2 latin5 latin7 macce macroman sjis swe7 tis620 ucs2 ujis
    utf16 utf16le utf32
"""
_NOT_MODELLED = frozenset(_OTHER_NAMES.split())

# MySQL's latin1 is cp1252, whose five unassigned bytes stand for the control characters of the same number.
LATIN1_CHARACTERS = "".join(bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(256))
_LATIN1_CODES = codecs.charmap_build(LATIN1_CHARACTERS)
_ESCAPED_BYTE = re.compile("([\udc80-\udcff])")

# The warning that each way of naming utf8mb3 brings.
OLD_CHARSET_WARNINGS = {
    "utf8": (
        3719,
        "'utf8' is currently an alias for the character set UTF8MB3, but will be an alias for UTF8MB4 in a "
        "future release. Please consider using UTF8MB4 in order to be unambiguous.",
    ),
    "utf8mb3": deprecation("utf8mb3", "utf8mb4"),
}
NATIONAL_WARNING = (
    3720,
    "NATIONAL/NCHAR/NVARCHAR implies the character set UTF8MB3, which will be replaced by UTF8MB4 in a "
    "future release. Please consider using CHAR(x) CHARACTER SET UTF8MB4 in order to be unambiguous.",
)


class Charset:
    """A character set whose bytes are UTF-8, or a part of it."""

    def __init__(self, name: str, description: str, default_collation: str, max_bytes: int, unfit: str) -> None:
        self.name = name
        self.description = description
        self.default_collation = default_collation
        self.max_bytes = max_bytes
        self.is_unicode = name.startswith("utf")
        self._unfit = unfit

    def __repr__(self) -> str:
        return f"charset({self.name!r})"

    def encode(self, text: str) -> bytes:
        """The bytes of the text, with `?` for each character that the set lacks."""
        if text.isascii():
            return text.encode()
        parts = _ESCAPED_BYTE.split(text)
        return b"".join(
            part.encode("ascii", "surrogateescape") if index % 2 else self._encode_fit(self.fit(part))
            for index, part in enumerate(parts)
        )

    def _encode_fit(self, text: str) -> bytes:
        return text.encode()

    def decode(self, data: bytes) -> str:
        """Never fails; `first_unfit` tells whether the bytes were valid."""
        return data.decode("utf-8" if self.name != "ascii" else "ascii", "surrogateescape")

    def first_unfit(self, text: str) -> int:
        """The index of the first invalid byte or character that the set lacks, or -1."""
        found = None if text.isascii() else re.search(self._unfit, text)
        return found.start() if found else -1

    def fit(self, text: str) -> str:
        """The text with `?` for each invalid byte and each character that the set lacks."""
        return text if text.isascii() else re.sub(self._unfit, "?", text)

    def byte_length(self, text: str) -> int:
        return len(text) if text.isascii() else len(self.encode(text))


class _Utf8(Charset):
    """All of UTF-8, which Python encodes in one step."""

    def encode(self, text: str) -> bytes:
        try:
            return text.encode("utf-8", "surrogateescape")
        except UnicodeEncodeError:
            return super().encode(text)


class _Latin1(Charset):
    def _encode_fit(self, text: str) -> bytes:
        return codecs.charmap_encode(text, "strict", _LATIN1_CODES)[0]

    def decode(self, data: bytes) -> str:
        return codecs.charmap_decode(data, "strict", LATIN1_CHARACTERS)[0]


_CHARSETS = {
    each.name: each
    for each in (
        Charset("ascii", "US ASCII", "ascii_general_ci", 1, "[^\0-\x7f]"),
        _Utf8("binary", "Binary pseudo charset", "binary", 1, "[\ud800-\udc7f\udd00-\udfff]"),
        _Latin1("latin1", "cp1252 West European", "latin1_swedish_ci", 1, f"[^\0-\x7f{LATIN1_CHARACTERS[128:]}]"),
        Charset("utf8mb3", "UTF-8 Unicode", "utf8mb3_general_ci", 3, "[\ud800-\udfff\U00010000-\U0010ffff]"),
        _Utf8("utf8mb4", "UTF-8 Unicode", "utf8mb4_0900_ai_ci", 4, "[\ud800-\udfff]"),
    )
}


def printable(data: bytes) -> str:
    """Bytes as an error message shows them."""
    return "".join(chr(byte) if 32 <= byte < 127 else f"\\x{byte:02X}" for byte in data)


def is_charset_name(name: str) -> bool:
    """Whether MySQL has a character set of this name, modelled here or not."""
    name = name.lower()
    return name in _CHARSETS or name in _NOT_MODELLED or name == "utf8"


def charset(name: str) -> Charset:
    """The character set of this name, in any case. `utf8` is utf8mb3."""
    lower = name.lower()
    found = _CHARSETS.get("utf8mb3" if lower == "utf8" else lower)
    if found:
        return found
    if lower in _NOT_MODELLED:
        raise unsupported(f"character set {lower}")
    raise SqlError(1115, f"Unknown character set: '{name[:64]}'")


def all_charsets() -> list[Charset]:
    return list(_CHARSETS.values())
