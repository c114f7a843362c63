"""The % formats: DATE_FORMAT and TIME_FORMAT write them, and STR_TO_DATE reads them. Names are in English."""

from __future__ import annotations

import re
from collections.abc import Callable
from string import punctuation

from .temporal_parts import (
    Parts,
    date_of_day,
    day_number,
    first_week,
    full_year,
    split_date,
    weekday,
    year_and_week,
)
from .text_cache import cached_by_text
from .types import DATE, SqlType

MONTH_NAMES = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)  # fmt: skip
DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")

Writer = Callable[[Parts], str | None]

_PIECE = re.compile(r"%.|[^%]+|%", re.DOTALL)
_SHORTHANDS = {"%r": ("%h", ":", "%i", ":", "%s", " ", "%p"), "%T": ("%H", ":", "%i", ":", "%s")}
_WEEK_MODES = {"U": 0, "u": 1, "V": 2, "v": 3, "X": 2, "x": 3}
_NEEDS_DATE = frozenset(f"%{letter}" for letter in "abDjMUuVvWwXx")


@cached_by_text
def _pieces(pattern: str) -> tuple[str, ...]:
    """Specifiers, and the texts between them."""
    return tuple(piece for found in _PIECE.findall(pattern) for piece in _SHORTHANDS.get(found, (found,)))


def _date(parts: Parts) -> int:
    return parts[0] * 10000 + parts[1] * 100 + parts[2]


def _hour_of_12(parts: Parts) -> int:
    return (parts[3] + 11) % 12 + 1


def _ordinal(parts: Parts) -> str:
    day = parts[2]
    return f"{day}{'th' if day // 10 == 1 else {1: 'st', 2: 'nd', 3: 'rd'}.get(day % 10, 'th')}"


def _field(index: int, width: int) -> Writer:
    return lambda parts: str(parts[index]).zfill(width)


def _month_writer(length: int | None) -> Writer:
    return lambda parts: MONTH_NAMES[parts[1] - 1][:length] if parts[1] else None


def _weekday_writer(names: tuple[str, ...]) -> Writer:
    return lambda parts: names[weekday(day_number(_date(parts)))] if parts[0] or parts[1] else None


def _week_writer(letter: str) -> Writer:
    index, width = (0, 4) if letter in "Xx" else (1, 2)
    return lambda parts: str(year_and_week(_date(parts), _WEEK_MODES[letter])[index]).zfill(width)


_WRITERS: dict[str, Writer] = {
    "%Y": _field(0, 4),
    "%y": lambda parts: f"{parts[0] % 100:02d}",
    "%m": _field(1, 2),
    "%c": _field(1, 1),
    "%M": _month_writer(None),
    "%b": _month_writer(3),
    "%d": _field(2, 2),
    "%e": _field(2, 1),
    "%D": _ordinal,
    "%j": lambda parts: f"{day_number(_date(parts)) - day_number(parts[0] * 10000 + 101) + 1:03d}",
    "%W": _weekday_writer(DAY_NAMES),
    "%a": _weekday_writer(tuple(name[:3] for name in DAY_NAMES)),
    "%w": _weekday_writer(tuple("1234560")),
    **{f"%{letter}": _week_writer(letter) for letter in _WEEK_MODES},
    "%H": _field(3, 2),
    "%k": _field(3, 1),
    **dict.fromkeys(("%h", "%I"), lambda parts: f"{_hour_of_12(parts):02d}"),
    "%l": lambda parts: str(_hour_of_12(parts)),
    "%p": lambda parts: "AM" if parts[3] % 24 < 12 else "PM",
    "%i": _field(4, 2),
    **dict.fromkeys(("%s", "%S"), _field(5, 2)),
    "%f": _field(6, 6),
}


def write_format(pattern: str, parts: Parts, has_date: bool = True) -> str | None:
    """None if the pattern is empty, or asks for something that the value lacks."""
    written = []
    for piece in _pieces(pattern):
        if (writer := _WRITERS.get(piece)) is None:
            written.append(piece[-1] if piece[0] == "%" else piece)
        elif (has_date or piece not in _NEEDS_DATE) and (text := writer(parts)) is not None:
            written.append(text)
        else:
            return None
    return "".join(written) or None


def format_type(pattern: str) -> SqlType:
    """What STR_TO_DATE gives. A day of the month alone is no date: with a time it counts as 24 hours."""
    letters = {piece[1:] for piece in _pieces(pattern) if piece[0] == "%"}
    if letters.isdisjoint("fHhIiklSs"):
        return DATE
    return SqlType("time" if letters.isdisjoint("abcjMmUuVvWwXxYy") else "datetime", scale=6 * ("f" in letters))


# Specifier -> the field that it gives, and the most digits that it takes.
_NUMBERS = {
    "Y": ("year", 4),
    "y": ("year", 2),
    **dict.fromkeys("mc", ("month", 2)),
    **dict.fromkeys("deD", ("day", 2)),
    **dict.fromkeys("HkhIl", ("hour", 2)),
    "i": ("minute", 2),
    **dict.fromkeys("sS", ("second", 2)),
    "f": ("micro", 6),
    "j": ("day of year", 3),
    "w": ("weekday", 1),
    **dict.fromkeys("UuVv", ("week", 2)),
    **dict.fromkeys("Xx", ("week's year", 4)),
}
_NAMES = {
    "M": ("month", MONTH_NAMES),
    "b": ("month", tuple(name[:3] for name in MONTH_NAMES)),
    "W": ("weekday", DAY_NAMES),
    "a": ("weekday", tuple(name[:3] for name in DAY_NAMES)),
}
_DIGITS = re.compile(r"\d*", re.ASCII)
_LETTERS = re.compile(r"[A-Za-z]*")
_SPACE = re.compile(r"\s*", re.ASCII)
_SKIPPED = {"#": _DIGITS, "@": _LETTERS, ".": re.compile(f"[{re.escape(punctuation)}]*")}
_LARGEST = {"year": 9999, "month": 12, "day": 31, "hour": 23, "minute": 59, "second": 59, "micro": 999999}


class _MismatchError(Exception):
    pass


def read_format(pattern: str, text: str) -> tuple[list[int], bool] | None:
    """The seven parts, and whether they were all of the text. A text may stop before its pattern does."""
    reader = _FormatReader(text)
    try:
        for piece in _pieces(pattern):
            reader.read(piece)
        return reader.parts(), reader.is_done()
    except _MismatchError:
        return None


class _FormatReader:
    def __init__(self, text: str) -> None:
        self.text = text
        self.at = 0
        self.fields: dict[str, int] = {}
        self.letters: set[str] = set()  # Of the specifiers that were read.

    def is_done(self) -> bool:
        self._take(_SPACE)
        return self.at >= len(self.text)

    def read(self, piece: str) -> None:
        if len(piece) != 2 or piece[0] != "%":
            self._read_literal(piece)
        elif not self.is_done():
            self._read_specifier(piece[1])
            self.letters.add(piece[1])

    def parts(self) -> list[int]:
        fields = self.fields
        if self._has("hIl"):
            _require(1 <= fields["hour"] <= 12)
            fields["hour"] = fields["hour"] % 12 + fields.get("afternoon", 0)
        if fields.get("day of year"):
            self._set_day(day_number(fields.get("year", 0) * 10000 + 101) + fields["day of year"] - 1)
        if "week" in fields and "weekday" in fields:
            self._set_day(self._day_of_week())
        _require(all(fields.get(name, 0) <= largest for name, largest in _LARGEST.items()))
        return [fields.get(name, 0) for name in _LARGEST]

    def _has(self, letters: str) -> bool:
        return not self.letters.isdisjoint(letters)

    def _take(self, pattern: re.Pattern[str], most: int | None = None) -> str:
        match = pattern.match(self.text, self.at, len(self.text) if most is None else self.at + most)
        found = match[0] if match else ""
        self.at += len(found)
        return found

    def _read_literal(self, piece: str) -> None:
        for character in piece:
            if not character.isspace() and not self.is_done():
                _require(self.text[self.at] == character)
                self.at += 1

    def _read_specifier(self, letter: str) -> None:
        if letter in _NUMBERS:
            self._read_number(letter)
        elif letter in _NAMES:
            field, names = _NAMES[letter]
            word = self._take(_LETTERS).capitalize()
            found = [number for number, name in enumerate(names, 1) if name.startswith(word)]
            _require(len(found) == 1)
            self.fields[field] = found[0]
        elif letter == "p":
            half = self._take(_LETTERS, 2).upper()
            _require(half in ("AM", "PM") and self._has("hIl"))
            self.fields["afternoon"] = 12 * (half == "PM")
        else:
            _require(letter in _SKIPPED)
            self._take(_SKIPPED[letter])

    def _read_number(self, letter: str) -> None:
        field, most = _NUMBERS[letter]
        digits = self._take(_DIGITS, most)
        _require(bool(digits))
        number = int(digits.ljust(6, "0") if letter == "f" else digits)
        if field == "year" and len(digits) <= 2:
            number = full_year(number)
        elif field == "week":
            _require((letter in "Vv") <= number <= 53)
        elif letter == "w":
            _require(number < 7)
            number = number or 7
        elif letter == "D":
            self.at = min(self.at + 2, len(self.text))
        self.fields[field] = number

    def _day_of_week(self) -> int:
        """%V goes with %X and %v with %x, while %U and %u go with the calendar's year."""
        _require(self._has("V") == self._has("X") and self._has("v") == self._has("x"))
        from_monday = self._has("uv")
        year = self.fields.get("week's year", self.fields.get("year", 0))
        into_week = self.fields["weekday"] - 1 if from_monday else self.fields["weekday"] % 7
        return first_week(year, int(from_monday)) + (self.fields["week"] - 1) * 7 + into_week

    def _set_day(self, number: int) -> None:
        _require(bool(day := date_of_day(number)))
        self.fields["year"], self.fields["month"], self.fields["day"] = split_date(day)


def _require(condition: bool) -> None:
    if not condition:
        raise _MismatchError
