"""ICU's regular expressions, which MySQL uses, rewritten for the `regex` package.

Every piece of a pattern is recognised here and written out anew, so that what ICU rejects gets MySQL's error, and
the package's own extensions (recursion, fuzzy matching) cannot be reached.
"""

from __future__ import annotations

import re
from dataclasses import dataclass

from ...errors import SqlError

MESSAGES = {
    3685: "Illegal argument to a regular expression.",
    3686: "Index out of bounds in regular expression search.",
    3689: "Unrecognized escape sequence in regular expression.",
    3690: "The regular expression contains a feature that is not implemented in this library version.",
    3691: "Mismatched parenthesis in regular expression.",
    3692: "Incorrect description of a {min,max} interval.",
    3693: "The maximum is less than the minumum in a {min,max} interval.",
    3694: "Invalid back-reference in regular expression.",
    3695: "The look-behind assertion exceeds the limit in regular expression.",
    3696: "The regular expression contains an unclosed bracket expression.",
    3697: "The regular expression contains an [x-y] character range where x comes after y.",
    3698: "Overflow in the regular expression backtrack stack.",
    3699: "Timeout exceeded in regular expression match.",
    3700: "The regular expression pattern exceeds limits on size or complexity.",
    3887: "A capture group has an invalid name.",
    3900: "Invalid match mode flag in regular expression.",
    4007: "Decimal number in regular expression is too large.",
}

MAX_PATTERN = 16384  # Compiling cannot give way to other clients.
_MAX_DEPTH = 64
_MAX_UNROLLED = 70_000  # The package writes out the least count of every repeat, so (a{999}){999} is vast.
# Before it starts its clock, the package studies a run of plain characters in cubic time. So we break runs up.
_LONGEST_RUN, _ALWAYS_TRUE = 64, r"(?!\Z.)"

_VERTICAL = r"\n-\r\x85\u2028\u2029"
_CLASSES = {"h": r"[\t\p{Zs}]", "H": r"[^\t\p{Zs}]", "v": f"[{_VERTICAL}]", "V": f"[^{_VERTICAL}]"} | {
    letter: "\\" + letter for letter in "dDsSwW"
}
_OUTSIDE_SETS = {
    "A": r"\A",
    "G": r"\G",
    "X": r"\X",
    "z": r"\Z",
    "Z": rf"(?=(?:\r\n|[{_VERTICAL}])?\Z)",
    "R": rf"(?>\r\n|[{_VERTICAL}])",
    "b": r"(?-w:\b)",
    "B": r"(?-w:\B)",
}
_CONTROLS = {"a": "\a", "e": "\x1b", "f": "\f", "n": "\n", "r": "\r", "t": "\t"}
_CODE = re.compile(r"x\{([0-9a-fA-F]{1,6})\}|x([0-9a-fA-F]{1,2})|u([0-9a-fA-F]{4})|U([0-9a-fA-F]{8})")
_NAME = "[A-Za-z][A-Za-z0-9]*"


def regexp_error(code: int) -> SqlError:
    return SqlError(code, MESSAGES[code])


def syntax_error(position: int) -> SqlError:
    return SqlError(3688, f"Syntax error in regular expression on line 1, character {position}.")


def _literal(character: str) -> str:
    return character if character.isalnum() else f"\\U{ord(character):08x}"


@dataclass(slots=True)
class _Group:
    verbose: bool
    behind: bool = False  # It is, or is inside, a look-behind.
    size: int = 0
    last: int = 0  # The size of the item that a quantifier would repeat, or 0 if there is none.


class _Translator:
    def __init__(self, pattern: str) -> None:
        self._pattern, self._at, self._items = pattern, 0, 0
        self._groups = [_Group(verbose=False)]

    def translate(self) -> str:
        pieces = []
        while self._at < len(self._pattern):
            if not (self._groups[-1].verbose and self._accept(r"\s+|#.*")):
                pieces.append(self._piece())
        if len(self._groups) > 1:
            raise regexp_error(3691)
        return "".join(pieces)

    def _accept(self, expression: str | re.Pattern[str]) -> re.Match[str] | None:
        found = re.compile(expression).match(self._pattern, self._at)
        if found:
            self._at = found.end()
        return found

    def _next(self, error_at_end: int) -> str:
        if self._at == len(self._pattern):
            raise regexp_error(error_at_end)
        self._at += 1
        return self._pattern[self._at - 1]

    def _item(self, text: str, size: int = 1) -> str:
        self._grow(size)
        self._items += 1
        return text if self._items % _LONGEST_RUN else _ALWAYS_TRUE + text

    def _grow(self, size: int) -> None:
        group = self._groups[-1]
        group.size, group.last = group.size + size, size
        if group.size > _MAX_UNROLLED:
            raise regexp_error(3700)

    def _piece(self) -> str:
        match character := self._next(3685):
            case "(":
                return self._open_group()
            case ")":
                if len(self._groups) == 1:
                    raise regexp_error(3691)
                return self._item(")", self._groups.pop().size + 1)
            case "|":
                self._groups[-1].last = 0
                return "|"
            case "*" | "+" | "?" | "{":
                return self._quantifier(character)
            case "}":
                raise syntax_error(self._at)
            case "[":
                start = self._at
                return self._item(self._set(0), self._at - start)
            case "\\":
                return self._escape()
        return self._item(character if character in ".^$" else _literal(character))

    def _quantifier(self, text: str) -> str:
        group = self._groups[-1]
        if not group.last:
            raise syntax_error(self._at)
        least, bounded = int(text == "+"), text == "?"
        if text == "{":
            counts = self._accept(r"([0-9]+)(,([0-9]*))?\}")
            if not counts:
                raise regexp_error(3692)
            if any(len(count or "") > 9 or int(count or 0) >= 2**24 for count in counts.group(1, 3)):
                raise regexp_error(4007)
            text, least, bounded = text + counts[0], int(counts[1]), counts[2] != ","
            if counts[3] and int(counts[3]) < least:
                raise regexp_error(3693)
        if group.behind and not bounded:
            raise regexp_error(3695)
        manner = self._accept("[?+]")
        self._grow(group.last * least)
        group.last = 0
        return text + (manner[0] if manner else "")

    def _open_group(self) -> str:
        outer = self._groups[-1]
        if self._accept(r"\?#[^)]*\)"):
            return ""
        inner = _Group(outer.verbose, outer.behind)
        if opening := self._accept(rf"(?!\?)|\?(?:[:=!>]|(<[=!])|<{_NAME}>)"):
            inner.behind |= opening[1] is not None
            text = "(" + opening[0]
        elif flags := self._accept(r"\?([imsxwdu]*)(?:-([imsxwdu]*))?([:)])"):
            on, off = flags[1], flags[2] or ""
            inner.verbose = ("x" in on or outer.verbose) and "x" not in off
            on, off = (re.sub("[xwdu]", "", each) for each in (on, off))
            text = f"(?{on}{'-' * bool(off)}{off}{flags[3]}"
            if flags[3] == ")":
                outer.verbose, outer.last = inner.verbose, 0
                return text if on or off else ""
        else:
            raise self._bad_group()
        if len(self._groups) > _MAX_DEPTH:
            raise regexp_error(3700)
        self._groups.append(inner)
        return text

    def _bad_group(self) -> SqlError:
        for opening, code in ((r"\?[({]", 3690), (r"\?<[A-Za-z]", 3887), (r"\?[-imsxwdu]", 3900), (r"\?#", 3691)):
            if self._accept(opening):
                return regexp_error(code)
        return syntax_error(self._at + 2)

    def _escape(self) -> str:
        if quoted := self._accept(r"(?s)Q(.*?)(?:\\E|\Z)"):
            return "".join(self._item(_literal(each)) for each in quoted[1])
        if reference := self._accept(rf"([1-9][0-9]?)|k<({_NAME})>"):
            return self._item(f"\\g<{reference[1] or reference[2]}>")
        if special := self._accept("[AGXzZRbB]"):
            return self._item(_OUTSIDE_SETS[special[0]])
        return self._item(self._class_escape() or _literal(self._character_escape()))

    def _class_escape(self) -> str | None:
        if found := self._accept(r"[pP]\{[\w =-]+\}|N\{[\w -]+\}"):
            return "\\" + found[0]
        found = self._accept("[hHvVdDsSwW]")
        return _CLASSES[found[0]] if found else None

    def _character_escape(self) -> str:
        if code := self._accept(_CODE):
            number = int(code[code.lastindex or 0], 16)
            if number > 0x10FFFF:
                raise regexp_error(3689)
            return chr(number)
        if octal := self._accept("0([0-3]?[0-7]{1,2})"):
            return chr(int(octal[1], 8))
        if control := self._accept("c(.)"):
            return chr(ord(control[1]) & 31)
        character = self._next(3689)
        if character in "xuU0pPN":
            raise regexp_error(3685 if character in "pPN" else 3689)
        return _CONTROLS.get(character, character)

    def _set(self, depth: int) -> str:
        """From after its opening bracket. Sets nest, and `&&` and `--` intersect and subtract."""
        if depth > _MAX_DEPTH:
            raise regexp_error(3700)
        if named := self._accept(r":(\^?)([^\]:]+):\]"):
            if not re.fullmatch(r"[\w =-]+", named[2]):
                raise regexp_error(3685)
            return f"[[:{named[1]}{named[2]}:]]" if named[2].isalpha() else f"[{named[1]}\\p{{{named[2]}}}]"
        opening = "[^" if self._accept(r"\^") else "["
        members = [self._set_member(depth)]  # A bracket that comes first is itself a member.
        while not self._accept(r"\]"):
            operation = self._accept(r"(&&|--)(?!\])|([&-])(?=\[)")
            members.append((operation[1] or operation[2] * 2) if operation else "")
            members.append(self._set_member(depth))
        return opening + "".join(members) + "]"

    def _set_member(self, depth: int) -> str:
        first = self._next(3696)
        if first == "[":
            return self._set(depth + 1)
        if first == "\\":
            if quoted := self._accept(r"(?s)Q(.+?)\\E"):
                return "".join(map(_literal, quoted[1]))
            if members := self._class_escape():
                return members
            first = self._character_escape()
        if not self._accept(r"-(?![-\[\]])"):
            return _literal(first)
        last = self._next(3696)
        last = self._character_escape() if last == "\\" else last
        if last < first:
            raise regexp_error(3697)
        return f"{_literal(first)}-{_literal(last)}"


def translate(pattern: str) -> str:
    if not pattern:
        raise regexp_error(3685)
    if len(pattern) > MAX_PATTERN:
        raise regexp_error(3700)
    return _Translator(pattern).translate()


def parse_replacement(text: str, groups: int, names: dict[str, int]) -> list[str | int]:
    """Plain text and the numbers of groups, from a replacement that writes them `$1` or `${name}`."""
    parts: list[str | int] = []
    for plain, escaped, digits, name, stray in re.findall(
        rf"(?s)([^\\$]+)|\\(.?)|\$([0-9]+)|\$\{{({_NAME})\}}|(\$)", text
    ):
        if stray or (name and name not in names):
            raise regexp_error(3887)
        if digits:
            # As many digits as still name a group.
            taken = max((n for n in range(1, min(len(digits), 6) + 1) if int(digits[:n]) <= groups), default=0)
            if not taken:
                raise regexp_error(3686)
            parts += int(digits[:taken]), digits[taken:]
        else:
            parts.append(names[name] if name else plain or escaped)
    return parts
