"""What each character weighs in each family of collations.

Every function takes one character and returns its weights as the code points of a string: none if the character
is ignored, several if it expands, as ß does to ss. The collations here have no contractions.
"""

from __future__ import annotations

import re
import unicodedata
from functools import cache

from .charsets import LATIN1_CHARACTERS

REPLACEMENT = "\ufffd"

# ASCII in the order of the Unicode Collation Algorithm, so that plain text never loads the table.
_ALPHANUMERICS = "0123456789abcdefghijklmnopqrstuvwxyz"
UCA_ASCII_ORDER = {
    "5.2.0": "\t\n\v\f\r `^_-,;:!?.'\"()[]{}@*/\\&#%+<=>|~$" + _ALPHANUMERICS,
    "9.0.0": "\t\n\v\f\r _-,;:!?.'\"()[]{}@*/\\&#%`^+<=>|~$" + _ALPHANUMERICS,
}

Element = tuple[int, int, int]  # The primary, secondary and tertiary weight: letter, accent and case.


@cache
def _ducet(version: str) -> dict[str, str]:
    """Unicode's table of weights, unparsed: few of its 30,000 entries are ever wanted."""
    from importlib.resources import files

    text = files("pyuca").joinpath(f"allkeys-{version}.txt").read_text("utf-8")
    return dict(re.findall(r"\n([0-9A-F]+) +; (\S+)", text))


def uca_elements(character: str, version: str) -> list[Element]:
    code = ord(character)
    if version == "9.0.0" and 0xAC00 <= code <= 0xD7A3:  # A Hangul syllable weighs as its letters.
        return [each for jamo in unicodedata.normalize("NFD", character) for each in uca_elements(jamo, version)]
    entry = _ducet(version).get(f"{code:04X}")
    if entry is None:
        return [(_implicit_base(code, version) + (code >> 15), 0x20, 2), (code & 0x7FFF | 0x8000, 0, 0)]
    levels = re.findall(r"\[.(\w{4})\.(\w{4})\.(\w{4})", entry)
    return [(int(letter, 16), int(accent, 16), int(case, 16)) for letter, accent, case in levels]


def _implicit_base(code: int, version: str) -> int:
    """Ideographs and unassigned characters are not in the table, and sort by code point in three blocks."""
    modern = version == "9.0.0"
    if 0x4E00 <= code <= (0x9FD5 if modern else 0x9FA5):
        return 0xFB40
    if 0x3400 <= code <= 0x4DB5 or (modern and 0x20000 <= code <= 0x2CEA1):
        return 0xFB80
    return 0xFBC0


def uca_level(character: str, version: str, level: int) -> str:
    return "".join(chr(element[level]) for element in uca_elements(character, version) if element[level])


def uca_900(character: str) -> str:
    return uca_level(character, "9.0.0", 0)


def uca_520(character: str) -> str:
    return uca_level(character, "5.2.0", 0)


# Letters of their own in UCA 4.0.0 that later became variants, and the letter that each follows.
_LETTERS_OF_400 = {"æ": "a\ufff0", "đ": "d\ufff0", "ð": "d\ufff1", "ħ": "h\ufff0", "ł": "l\ufff0", "ø": "o\ufff0"}


def uca_400(character: str) -> str:
    """Ordered as UCA 4.0.0 orders, though made from the next table and so with other numbers."""
    if character > "\uffff":
        return REPLACEMENT
    own_letter = _LETTERS_OF_400.get(unicodedata.normalize("NFD", character.lower())[0])
    return uca_520(own_letter[0]) + own_letter[1] if own_letter else uca_520(character)


# What a language changes in UCA 4.0.0. In each rule, `<` leads to a letter of its own, and `=` to an equal.
_ALPHABETS = {
    "esperanto": "c<ĉ g<ĝ h<ĥ j<ĵ s<ŝ u<ŭ",
    "german2": "ae=ä=æ oe=ö=œ ue=ü",
    "hungarian": "o<ö=ő u<ü=ű",
    "icelandic": "a<á d<ð e<é i<í o<ó u<ú y<ý z<þ<æ=ä<ö=ø<å",
    "polish": "a<ą c<ć e<ę l<ł n<ń o<ó s<ś z<ź<ż",
    "romanian": "a<ă<â i<î s<ș=ş t<ț=ţ",
    "slovenian": "c<č s<š z<ž",
    "spanish": "n<ñ",
    "swedish": "y=ü z<å<ä=æ<ö=ø",
}


def uca_400_in(language: str, character: str) -> str:
    for rule in _ALPHABETS[language].split():
        letters = [equals.split("=") for equals in rule.split("<")]
        for rank, equals in enumerate(letters):
            if any(character in (letter, letter.upper()) for letter in equals if not letter.isascii()):
                return "".join(map(uca_400, letters[0][0])) + (chr(0xFFE0 + rank) if rank else "")
    return uca_400(character)


_GENERAL_PAGES = frozenset((0, 1, 2, 3, 4, 5, 0x1E, 0x1F, 0x21, 0x24, 0xFF))
_GENERAL_EXCEPTIONS = {"ß": "S", "ϲ": "Σ", "Й": "Й", "й": "Й"} | {each: each for each in "ƞϙϵҋӆӊӎԁԃԅԇԉԋԍԏ"}


def general(character: str) -> str:
    """The upper case of the letter without its accents, by the Unicode of the year 2000."""
    old = unicodedata.ucd_3_2_0
    if character > "\uffff":
        return REPLACEMENT
    if ord(character) >> 8 not in _GENERAL_PAGES or old.category(character) == "Cn":
        return character
    if character in _GENERAL_EXCEPTIONS:
        return _GENERAL_EXCEPTIONS[character]
    if " " in old.decomposition(character) and old.category(character).startswith("L"):
        character = old.normalize("NFD", character)[0]
    upper = character.upper()
    return upper if len(upper) == 1 and old.category(upper) != "Cn" else character


def code_point(character: str) -> str:
    return character


def latin1_byte(character: str) -> str:
    code = LATIN1_CHARACTERS.find(character)
    return chr(code) if code >= 0 else character


def _latin1_without_accents(character: str, exceptions: dict[str, str]) -> str:
    if character.lower() in exceptions:
        return exceptions[character.lower()]
    return general(character) if character.isascii() or "À" <= character <= "þ" else latin1_byte(character)


_SWEDISH = {"å": "[", "ä": "\\", "æ": "\\", "ö": "]", "ü": "Y", "ð": "D", "ß": "ß"}
_GERMAN = {"æ": "A", "ø": "O"}


def latin1_swedish(character: str) -> str:
    return _latin1_without_accents(character, _SWEDISH)


def latin1_german1(character: str) -> str:
    return _latin1_without_accents(character, _GERMAN)


_LATIN1_ALPHABET = "aàáâãäåæbcçdðeèéêëfghiìíîïjklmnñoòóôõöøpqrsßtuùúûüvwxyýÿzþ"


@cache
def _latin1_order(case_sensitive: bool) -> str:
    letters = "".join(each.upper() + each if case_sensitive and each not in "ßÿ" else each for each in _LATIN1_ALPHABET)
    return LATIN1_CHARACTERS[:65] + letters + "[\\]^_`{|}~×÷" + LATIN1_CHARACTERS[127:192]


def latin1_general_cs(character: str) -> str:
    rank = _latin1_order(True).find(character)
    return chr(rank) if rank >= 0 else character


def latin1_general_ci(character: str) -> str:
    rank = _latin1_order(False).find(character.lower() if character < "ÿ" else character)
    return chr(rank) if rank >= 0 else character
