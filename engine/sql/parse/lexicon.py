"""MySQL's words, quotes and comments, as the tokenizer, the splitter and the printer all need them."""

from __future__ import annotations

import re
from functools import cache

VERSION = 80045
NAME_CHARACTER = r"[^\x00-#%-/:-@\[-^`{-\x7f]"  # Letters, digits, _, $ and all beyond ASCII; negated, it compiles fast.
COMMENT_OPENER = re.compile(r"/\*(?P<bang>!(?P<version>[0-9]{6}(?=\s|\\)|[0-9]{5})?)?")


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


INTRODUCERS = word_set("""
    _ARMSCII8 _ASCII _BIG5 _BINARY _CP1250 _CP1251 _CP1256 _CP1257 _CP850 _CP852 _CP866 _CP932 _DEC8 _EUCJPMS _EUCKR
    _GB18030 _GB2312 _GBK _GEOSTD8 _GREEK _HEBREW _HP8 _KEYBCS2 _KOI8R _KOI8U _LATIN1 _LATIN2 _LATIN5 _LATIN7 _MACCE
    _MACROMAN _SJIS _SWE7 _TIS620 _UCS2 _UJIS _UTF16 _UTF16LE _UTF32 _UTF8 _UTF8MB3 _UTF8MB4
""")

_BACKSLASH, _QUOTE = "\ud800", "\ud801"  # Stand-ins, which no decoding of a client's bytes gives.
_ESCAPES = {
    **{r"\0": "\0", r"\b": "\b", r"\n": "\n", r"\r": "\r", r"\t": "\t", r"\Z": "\x1a"},
    **{r"\%": _BACKSLASH + "%", r"\_": _BACKSLASH + "_"},
}


def is_executed(opener: re.Match[str]) -> bool:
    """Whether a comment that COMMENT_OPENER matched holds SQL for our version."""
    return opener["bang"] is not None and int(opener["version"] or 0) <= VERSION


@cache
def quoted_body(quote: str, backslashes: bool) -> re.Pattern[str]:
    """Matches from after an opening quote to after the closing one. Group 1 lies between them."""
    if backslashes:
        return re.compile(rf"((?:[^{quote}\\]++|\\.|{quote}{quote})*+){quote}", re.DOTALL)
    return re.compile(rf"((?:[^{quote}]++|{quote}{quote})*+){quote}")


def binary_digits(digits: str, is_hex: bool) -> bytes:
    """The value of a hex or bit literal."""
    if is_hex:
        return bytes.fromhex("0" * (len(digits) % 2) + digits)
    return int(digits or "0", 2).to_bytes((len(digits) + 7) // 8)


def unescape(body: str, quote: str = "'", backslashes: bool = True) -> str:
    """The value of what stands between two quotes."""
    if not backslashes or "\\" not in body:
        return body.replace(quote + quote, quote)
    body = body.replace("\\\\", _BACKSLASH).replace("\\" + quote, _QUOTE).replace(quote + quote, quote)
    for escape, meaning in _ESCAPES.items():
        body = body.replace(escape, meaning)
    return body.replace("\\", "").replace(_QUOTE, quote).replace(_BACKSLASH, "\\")
