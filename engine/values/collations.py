"""Collations: sort keys, and whose collation wins when strings meet.

A sort key is `bytes`, so that indexes and sorts compare in C. An ASCII character takes one byte, which lets one
`bytes.translate` make the key of plain text. In the Unicode collations any other weight takes the odd byte that
falls between its ASCII neighbours, and then its own number:

    'a' -> 64      'b' -> 66      'ɐ', between them -> 65 80 B8 D1

PAD SPACE compares as if both strings went on with spaces for ever, so 'a' = 'a ' and 'a\\t' < 'a' < 'a b'. Such a
key drops its trailing spaces and ends in SPACE 01. A space that leads up to something lighter than a space, such
as a tab, is written SPACE 00. Any other space is followed by a byte of at least SPACE, and so sorts above both.
"""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Callable, Iterable
from functools import cache, cached_property, partial

from ..errors import SqlError, unsupported
from . import weights
from .charsets import Charset, charset, is_charset_name
from .types import (
    COERCIBLE,
    DEFAULT_COLLATION,
    EXPLICIT,
    IGNORABLE,
    IMPLICIT,
    NO_COLLATION,
    NUMERIC,
    SYSCONST,
    Kind,
    SqlType,
)

Weigh = Callable[[str], str]
_ASCII = "".join(map(chr, range(128)))
_MAX_REMEMBERED = 1 << 16


class CharacterTable(dict[int, str]):
    """A table for `str.translate` that works out each entry when it is first wanted."""

    def __init__(self, compute: Callable[[str], str]) -> None:
        self._compute = compute

    def __missing__(self, code: int) -> str:
        entry = self._compute(chr(code))
        if len(self) < _MAX_REMEMBERED:
            self[code] = entry
        return entry


def _utf8(text: str) -> bytes:
    """Bytes in the order of the code points."""
    return text.encode("utf-8", "surrogatepass")


class Collation:
    """A collation that gives each character one weight."""

    sort_length = 1

    def __init__(self, name: str, id: int, weigh: Weigh) -> None:
        self.name = name
        self.id = id
        self.charset = name.partition("_")[0]
        self.character_set: Charset = charset(self.charset)
        self.is_default = self.character_set.default_collation == name
        self.pad_space = name != "binary" and "_0900_" not in name
        self.is_binary = name == "binary" or name.endswith("_bin")
        self.case_sensitive = not name.endswith("_ci")
        self.weigh = weigh

    def __repr__(self) -> str:
        return f"collation({self.name!r})"

    @cached_property
    def key(self) -> Callable[[str], bytes]:
        """Makes keys that order and are equal just as their texts do."""
        return _padded(self._letters) if self.pad_space else self._letters

    def prefix_range(self, prefix: str) -> tuple[bytes, bytes | None]:
        """Keys from the first up to, but without, the second hold every text that begins with the prefix."""
        low = self._letters(prefix)
        if self.pad_space:  # What a space is written as depends on what follows it.
            low = low.partition(self._letters(" "))[0] if not prefix.isprintable() else low.rstrip(self._letters(" "))
        stem = low.rstrip(b"\xff")
        return low, stem[:-1] + bytes([stem[-1] + 1]) if stem else None

    @cached_property
    def fold(self) -> Callable[[str], str]:
        """Maps each character to one that stands for all its equals, so that searches can use `str` methods."""
        if self.is_binary:
            return str
        plain = str if self.case_sensitive else str.lower
        representatives: dict[object, str] = {}

        def represent(character: str) -> str:
            if character.isascii():
                return plain(character)
            if not representatives:
                representatives.update({self._identity(each): plain(each) for each in _ASCII})
            return representatives.setdefault(self._identity(character), character)

        table = CharacterTable(represent)
        return lambda text: plain(text) if text.isascii() else text.translate(table)

    def _identity(self, character: str) -> object:
        return self._letters(character)

    @cached_property
    def _letters(self) -> Callable[[str], bytes]:
        """The weights of a text as bytes, without regard to padding."""
        if self.weigh is weights.code_point:
            return _utf8
        table = CharacterTable(self.weigh)
        return lambda text: _utf8(text.translate(table))

    def weight_string(self, text: str) -> bytes:
        """The weights as WEIGHT_STRING() shows them."""
        if self.name == "utf8mb4_0900_bin":
            return _utf8(text)
        width = {1: 1, 3: 2, 4: 3 if self.is_binary else 2}[self.character_set.max_bytes]
        return b"".join(ord(each).to_bytes(3)[-width:] for each in text.translate(CharacterTable(self.weigh)))


class _UpperCase(Collation):
    """A collation in which ASCII weighs as its upper case."""

    @cached_property
    def _letters(self) -> Callable[[str], bytes]:
        table = CharacterTable(self.weigh)
        return lambda text: text.encode().upper() if text.isascii() else _utf8(text.translate(table))


class _Binary(Collation):
    @cached_property
    def _letters(self) -> Callable[[str], bytes]:
        encode = self.character_set.encode
        return lambda value: encode(value) if isinstance(value, str) else value


class _Unicode(Collation):
    """The Unicode Collation Algorithm, comparing letters, then accents, then case, as far as `levels` says."""

    def __init__(self, name: str, id: int, weigh: Weigh, levels: int = 1) -> None:
        super().__init__(name, id, weigh)
        self._version = "5.2.0" if self.pad_space else "9.0.0"
        self._levels: list[Weigh] = [
            partial(weights.uca_level, version=self._version, level=n) for n in range(1, levels)
        ]
        self.sort_length = 8 if self.pad_space else 0

    @cached_property
    def key(self) -> Callable[[str], bytes]:
        if not self._levels:
            return _padded(self._letters) if self.pad_space else self._letters
        parts = [self._letters, self._finer_level(0, b" " * 256)]
        if len(self._levels) > 1:
            parts.append(self._finer_level(1, bytes(8 if 65 <= code <= 90 else 2 for code in range(256))))
        return lambda text: b"\0".join([part(text) for part in parts])

    def _finer_level(self, index: int, plain: bytes) -> Callable[[str], bytes]:
        table, ignored = CharacterTable(self._levels[index]), self._ignored
        return lambda text: text.encode().translate(plain, ignored) if text.isascii() else _utf8(text.translate(table))

    def _identity(self, character: str) -> object:
        return self.key(character)

    @cached_property
    def _ignored(self) -> bytes:
        return bytes(code for code in range(128) if chr(code).lower() not in weights.UCA_ASCII_ORDER[self._version])

    @cached_property
    def _letters(self) -> Callable[[str], bytes]:
        order, ignored = weights.UCA_ASCII_ORDER[self._version], self._ignored
        plain = bytes(2 * order.find(chr(code).lower()) + 4 for code in range(128)).ljust(256)
        table = CharacterTable(lambda character: "".join(map(self._spell, self.weigh(character))))

        def letters(text: str) -> bytes:
            if text.isascii():
                return text.encode().translate(plain, ignored)
            return text.translate(table).encode("latin-1")

        return letters

    @cached_property
    def _ascii_weights(self) -> list[str]:
        return [self.weigh(character) for character in weights.UCA_ASCII_ORDER[self._version]]

    def _spell(self, weight: str) -> str:
        """The bytes of one weight in a key, as the code points of a string."""
        rank = bisect_left(self._ascii_weights, weight)
        if self._ascii_weights[rank : rank + 1] == [weight]:
            return chr(2 * rank + 4)
        # The high bits keep these bytes from being taken for a space, or for something lighter.
        code = ord(weight)
        return bytes([2 * rank + 3, 0x80 | code >> 14, 0x80 | code >> 7 & 0x7F, 0x80 | code & 0x7F]).decode("latin-1")

    def weight_string(self, text: str) -> bytes:
        if self.pad_space and self.weigh is not weights.uca_520:
            raise unsupported(f"WEIGHT_STRING with {self.name}")
        levels = (text.translate(CharacterTable(weigh)) for weigh in (self.weigh, *self._levels))
        return "\0".join(levels).encode("utf-16-be", "surrogatepass")


def _padded(letters: Callable[[str], bytes]) -> Callable[[str], bytes]:
    space = letters(" ")
    end, light_space = space + b"\1", space + b"\0"
    # The second group is empty unless something lighter than a space follows the run.
    runs = re.compile(b"(%b+)([\0-%b]?)" % (re.escape(space), re.escape(bytes([space[0] - 1]))))

    def respell(run: re.Match[bytes]) -> bytes:
        return light_space * len(run[1]) + run[2] if run[2] else run[1]

    def key(text: str) -> bytes:
        stripped = letters(text).rstrip(space)
        return (stripped if text.isprintable() else runs.sub(respell, stripped)) + end

    return key


# How far each language's id is from that of `unicode_ci`. The others reorder ASCII, or have letters such as "ch".
_LANGUAGES = {
    "icelandic": 1,
    "romanian": 3,
    "slovenian": 4,
    "polish": 5,
    "spanish": 7,
    "swedish": 8,
    "esperanto": 17,
    "hungarian": 18,
    "german2": 20,
}
_COLLATIONS: dict[str, Collation] = {
    each.name: each
    for each in (
        Collation("ascii_bin", 65, weights.code_point),
        _UpperCase("ascii_general_ci", 11, weights.general),
        _Binary("binary", 63, weights.code_point),
        Collation("latin1_bin", 47, weights.latin1_byte),
        Collation("latin1_general_ci", 48, weights.latin1_general_ci),
        Collation("latin1_general_cs", 49, weights.latin1_general_cs),
        _UpperCase("latin1_german1_ci", 5, weights.latin1_german1),
        _UpperCase("latin1_swedish_ci", 8, weights.latin1_swedish),
        Collation("utf8mb3_bin", 83, weights.code_point),
        _UpperCase("utf8mb3_general_ci", 33, weights.general),
        _Unicode("utf8mb3_unicode_520_ci", 214, weights.uca_520),
        _Unicode("utf8mb3_unicode_ci", 192, weights.uca_400),
        _Unicode("utf8mb4_0900_ai_ci", 255, weights.uca_900),
        _Unicode("utf8mb4_0900_as_ci", 305, weights.uca_900, levels=2),
        _Unicode("utf8mb4_0900_as_cs", 278, weights.uca_900, levels=3),
        Collation("utf8mb4_0900_bin", 309, weights.code_point),
        Collation("utf8mb4_bin", 46, weights.code_point),
        _UpperCase("utf8mb4_general_ci", 45, weights.general),
        _Unicode("utf8mb4_unicode_520_ci", 246, weights.uca_520),
        _Unicode("utf8mb4_unicode_ci", 224, weights.uca_400),
        *(
            _Unicode(f"{family}_{language}_ci", first + offset, partial(weights.uca_400_in, language))
            for family, first in (("utf8mb3", 192), ("utf8mb4", 224))
            for language, offset in _LANGUAGES.items()
        ),
    )
}
_BY_ID = {each.id: each for each in _COLLATIONS.values()}

# How the names of MySQL's other collations go on after their character set.
_REAL_ENDING = (
    r"bin|(bulgarian|chinese|croatian|czech|danish|english|esperanto|estonian|general|general_mysql500|german2"
    r"|hungarian|icelandic|japanese|korean|latvian|lithuanian|persian|polish|roman|romanian|sinhala|slovak|slovenian"
    r"|spanish2?|swedish|thai|tolower|turkish|ukrainian|unicode|unicode_520|vietnamese)_c[is]"
    r"|(bg|bs|cs|da|de_pb|eo|es|es_trad|et|gl|hr|hu|is|ja|la|lt|lv|mn_cyrl|nb|nn|pl|ro|ru|sk|sl|sr_latn|sv|tr|vi|zh)"
    r"_0900_(ai_ci|as_cs|as_cs_ks)"
)


def collation(name: str) -> Collation:
    """The collation of this name, in any case. `utf8_` is `utf8mb3_`."""
    found = _COLLATIONS.get(name)
    if found:
        return found
    family, separator, ending = name.lower().partition("_")
    canonical = ("utf8mb3" if family == "utf8" else family) + separator + ending
    if canonical in _COLLATIONS:
        return _COLLATIONS[canonical]
    if is_charset_name(family) and re.fullmatch(_REAL_ENDING, ending):
        raise unsupported(f"collation {canonical}")
    raise SqlError(1273, f"Unknown collation: '{name[:64]}'")


def collation_by_id(id: int) -> Collation | None:
    return _BY_ID.get(id)


def all_collations() -> list[Collation]:
    return list(_COLLATIONS.values())


def collation_in(charset_name: str, collation_name: str) -> Collation:
    """The collation, which must be one of that character set's."""
    family, found = charset(charset_name), collation(collation_name)
    if found.character_set is not family:
        raise SqlError(1253, f"COLLATION '{found.name}' is not valid for CHARACTER SET '{family.name}'")
    return found


Claim = tuple[str, int]  # A collation and its coercibility.

_COERCIBILITY_NAMES = ("EXPLICIT", "NONE", "IMPLICIT", "SYSCONST", "COERCIBLE", "NUMERIC", "IGNORABLE")
_FIXED_CLAIMS = {
    Kind.NULL: ("binary", IGNORABLE),
    Kind.JSON: ("utf8mb4_bin", IMPLICIT),
    Kind.BIT: ("binary", IMPLICIT),
}
# These only pass text on, so two collations that tie leave it with none, and the error to whoever compares it.
_NEVER_COMPARE = frozenset(
    ("case", "coalesce", "concat", "concat_ws", "elt", "group_concat", "if", "ifnull", "lag", "lead", "make_set")
)


def claim_of(type: SqlType) -> Claim:
    """The collation of a value's text form, and how readily it yields."""
    kind = type.kind
    if kind in (Kind.STRING, Kind.BINARY, Kind.ENUM, Kind.SET):
        return type.collation, type.coercibility
    return _FIXED_CLAIMS.get(kind, ("latin1_swedish_ci", NUMERIC))


def merge(types: Iterable[SqlType], operation: str, default: str = DEFAULT_COLLATION) -> Claim:
    """The collation in which an operation takes these operands. Numbers and times alone take the default."""
    claims = [claim_of(each) for each in types]
    winner = claims[0]
    for claim in claims[1:]:
        merged = winner if claim == winner else _merge_two(winner, claim)
        if merged is None:
            explicit = [each for each in claims if each[1] == EXPLICIT]
            if not explicit or EXPLICIT in (winner[1], claim[1]):
                raise illegal_mix(claims, operation)
            merged = explicit[0]
        winner = merged
    if winner[1] == NO_COLLATION and len(claims) > 1 and operation not in _NEVER_COMPARE:
        raise illegal_mix(claims, operation)
    return (default, COERCIBLE) if winner[1] == NUMERIC else winner


@cache
def _merge_two(left: Claim, right: Claim) -> Claim | None:
    first, second = sorted((left, right), key=lambda claim: (claim[1], claim[0] != "binary"))
    strong, weak = _COLLATIONS[first[0]], _COLLATIONS[second[0]]
    tie = first[1] == second[1]
    if strong is weak or "binary" in (strong.name, weak.name):
        return first
    if strong.charset == weak.charset:
        return _break_tie(strong, weak, first[1]) if tie else first
    if _holds(strong.character_set, weak.character_set) or (
        not tie and (strong.character_set.is_unicode or second[1] >= SYSCONST)
    ):
        return first
    return second if tie and _holds(weak.character_set, strong.character_set) else None


def _holds(outer: Charset, inner: Charset) -> bool:
    """Whether any text converts from the inner set to the outer one without loss."""
    return inner.name == "ascii" or (outer.is_unicode and outer.max_bytes > inner.max_bytes)


def _break_tie(left: Collation, right: Collation, coercibility: int) -> Claim | None:
    if coercibility == EXPLICIT or (left.is_binary and right.is_binary):
        return None
    if left.is_binary or right.is_binary:
        return (left if left.is_binary else right).name, coercibility
    return f"{left.charset}_bin", NO_COLLATION


def illegal_mix(claims: list[Claim], operation: str) -> SqlError:
    shown = [f"({name},{_COERCIBILITY_NAMES[coercibility]})" for name, coercibility in claims]
    ending = f"for operation '{operation}'"
    if len(shown) == 2 and operation != "UNION":
        return SqlError(1267, f"Illegal mix of collations {' and '.join(shown)} {ending}")
    if len(shown) == 3 and operation != "UNION":
        return SqlError(1270, f"Illegal mix of collations {', '.join(shown)} {ending}")
    return SqlError(1271, f"Illegal mix of collations {ending}")
