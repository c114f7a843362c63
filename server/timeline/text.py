"""Text for people: cut to a length, made harmless, and measured and wrapped in a terminal's cells."""

from __future__ import annotations

import unicodedata

_JOINERS = "\u200c\u200d"  # Invisible, but part of how Persian and some emoji are spelled.


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def clip(text: str, most: int) -> str:
    """Keeps both ends, since FOR UPDATE comes last. Control characters are spelled out, so none can act."""
    if len(text) > most:
        text = f"{text[: most * 2 // 3]} ... {text[-(most // 4) :]}"
    return printable(text)


def printable(text: str) -> str:
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() or letter in _JOINERS else ascii(letter)[1:-1] for letter in text)


def cells(text: str) -> int:
    return len(text) if text.isascii() else sum(map(_cells_of, text))


def pad(text: str, width: int) -> str:
    return text + " " * (width - cells(text))


def wrap(text: str, width: int, first: str = "", rest: str = "") -> list[str]:
    """`first` begins the first line and `rest` the others. Unlike textwrap, it counts a wide letter as two."""
    lines, line, is_fresh = [], first, True
    for word in text.split(" "):
        if not is_fresh and cells(f"{line} {word}") > width:
            lines.append(line)
            line, is_fresh = rest, True
        line += word if is_fresh else f" {word}"
        is_fresh = is_fresh and not word
        while cells(line) > width:
            end = next(end for end in range(min(width, len(line)), 0, -1) if cells(line[:end]) <= width)
            lines.append(line[:end])
            line = rest + line[end:]
    return [*lines, line]


def _cells_of(letter: str) -> int:
    if unicodedata.category(letter) in ("Mn", "Me", "Cf"):
        return 0
    return 2 if unicodedata.east_asian_width(letter) in "WF" else 1
