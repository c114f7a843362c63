"""JSON text to a tree.

The standard library's C parser does the work. A text that it rejects, or might wrongly accept, goes through a
slower check, whose only job is to name the fault and its position as MySQL does.
"""

from __future__ import annotations

import json
import math
import re
from itertools import accumulate
from typing import NoReturn

from .json_tree import MAX_DEPTH, Tree, Unsigned, byte_length, make_object, too_deep
from .numbers import MAX_UNSIGNED, MIN_SIGNED

_SPACE = re.compile(r"[ \t\n\r]*")
_NUMBER = re.compile(r"-?(?:(0|[1-9]\d*)(\.\d*)?([eE][+-]?\d*)?)?", re.ASCII)
_HEX = "[0-9a-fA-F]"
_STRING_BODY = re.compile(
    r'(?:[^"\\\x00-\x1f\ud800-\udfff]++|\\["\\/bfnrt]'
    rf"|\\u(?![dD][89a-fA-F]){_HEX}{{4}}|\\u[dD][89abAB]{_HEX}{{2}}\\u[dD][c-fC-F]{_HEX}{{2}}|(?!))*+"
)
_UNICODE_ESCAPE = re.compile(rf"\\u{_HEX}{{4}}")
_SURROGATE = re.compile(r"[\ud800-\udfff]")
_ESCAPED_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")
_NOT_BRACKETS = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[^][{}"]++', re.DOTALL)
_WORDS = {"t": "true", "f": "false", "n": "null"}


class InvalidJsonError(Exception):
    """Callers word the error, since it names their argument or column."""

    def __init__(self, reason: str, position: int) -> None:
        super().__init__(f'"{reason}" at position {position}')


def _integer(text: str) -> int | float:
    if len(text) < 10:
        return int(text)
    if len(text) > 20 or not MIN_SIGNED <= (value := int(text)) <= MAX_UNSIGNED:
        return _double(text)
    return Unsigned(value) if value >= 2**32 else value


def _double(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError(text)
    return value


_DECODER = json.JSONDecoder(
    object_pairs_hook=make_object, parse_int=_integer, parse_float=_double, parse_constant=_double
)


def parse_tree(text: str) -> Tree:
    if _may_be_too_deep(text) or _ESCAPED_SURROGATE.search(text) or (not text.isascii() and _SURROGATE.search(text)):
        _Checker(text).document()
    try:
        return _DECODER.decode(text)
    except ValueError:
        _Checker(text).document()
        raise InvalidJsonError("Invalid value.", 0) from None


def _may_be_too_deep(text: str) -> bool:
    if text.count("[") + text.count("{") <= MAX_DEPTH:
        return False
    depths = accumulate(1 if bracket in "[{" else -1 for bracket in _NOT_BRACKETS.sub("", text))
    return any(depth > MAX_DEPTH for depth in depths)


class _Checker:
    """Walks a text and raises at its first fault."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.at = 0

    def document(self) -> None:
        if self._next() in ("", "\0"):
            self._fail("The document is empty.")
        self._value(0)
        if self._next():
            self._fail("The document root must not be followed by other values.")

    def _fail(self, reason: str) -> NoReturn:
        raise InvalidJsonError(reason, byte_length(self.text[: self.at]))

    def _match(self, pattern: re.Pattern[str]) -> re.Match[str]:
        """Step over a pattern that also matches nothing."""
        match = pattern.match(self.text, self.at)
        assert match is not None
        self.at = match.end()
        return match

    def _next(self) -> str:
        self._match(_SPACE)
        return self.text[self.at : self.at + 1]

    def _accept(self, character: str) -> bool:
        found = self._next() == character
        self.at += found
        return found

    def _value(self, depth: int) -> None:
        first = self._next()
        if first in ("[", "{"):
            if depth == MAX_DEPTH:
                raise too_deep()
            self.at += 1
            (self._array if first == "[" else self._object)(depth + 1)
        elif self._accept('"'):
            self._string()
        elif first in _WORDS:
            for letter in _WORDS[first]:
                if not self.text.startswith(letter, self.at):
                    self._fail("Invalid value.")
                self.at += 1
        else:
            self._number()

    def _array(self, depth: int) -> None:
        if self._accept("]"):
            return
        while True:
            self._value(depth)
            if self._accept("]"):
                return
            if not self._accept(","):
                self._fail("Missing a comma or ']' after an array element.")

    def _object(self, depth: int) -> None:
        if self._accept("}"):
            return
        while True:
            if not self._accept('"'):
                self._fail("Missing a name for object member.")
            self._string()
            if not self._accept(":"):
                self._fail("Missing a colon after a name of object member.")
            self._value(depth)
            if self._accept("}"):
                return
            if not self._accept(","):
                self._fail("Missing a comma or '}' after an object member.")

    def _string(self) -> None:
        self._match(_STRING_BODY)
        stop = self.text[self.at : self.at + 2]
        if stop == "\\u":
            if _UNICODE_ESCAPE.match(self.text, self.at):
                self._fail("The surrogate pair in string is invalid.")
            self._fail("Incorrect hex digit after \\u escape in string.")
        if stop.startswith("\\"):
            self._fail("Invalid escape character in string.")
        if stop[:1] in ("", "\0"):
            self._fail("Missing a closing quotation mark in string.")
        if not stop.startswith('"'):
            self._fail("Invalid encoding in string.")
        self.at += 1

    def _number(self) -> None:
        match = self._match(_NUMBER)
        if not match[1]:
            self._fail("Invalid value.")
        if match[2] == ".":
            self.at = match.end(2)
            self._fail("Miss fraction part in number.")
        if not match[0][-1].isdigit():
            self._fail("Miss exponent in number.")
        if math.isinf(float(match[0])):
            self.at = match.start()
            self._fail("Number too big to be stored in double.")
