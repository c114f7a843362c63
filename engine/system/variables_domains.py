"""The kinds of system variable: which values each takes, and how it shows them."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal

from ..errors import SqlError, unsupported
from ..values import types
from ..values.charsets import OLD_CHARSET_WARNINGS, charset
from ..values.collations import collation, collation_by_id
from ..values.types import SqlType, Value
from ..values.zones import canonical_name
from .tables import SYSTEM_COLLATION

Warn = Callable[[int, str], None]

MAX_UINT, MAX_ULONG = 2**32 - 1, 2**64 - 1
TRUNCATED = 1292


def wrong_value(name: str, value: Value) -> SqlError:
    return SqlError(1231, f"Variable '{name}' can't be set to the value of '{'NULL' if value is None else value}'")


def wrong_type(name: str) -> SqlError:
    return SqlError(1232, f"Incorrect argument type to variable '{name}'")


class Domain:
    """Any text; and the base of the other kinds."""

    type: SqlType = types.varchar(21845, SYSTEM_COLLATION, types.SYSCONST)

    def parse(self, name: str, value: Value, warn: Warn) -> Value:
        """The value as it is kept, or MySQL's error."""
        if value is None:
            raise wrong_value(name, value)
        if isinstance(value, str):
            return self.from_text(name, value, warn)
        if isinstance(value, int):
            return self.from_number(name, value, warn)
        raise wrong_type(name)

    def from_text(self, name: str, text: str, warn: Warn) -> Value:
        return text

    def from_number(self, name: str, number: int, warn: Warn) -> Value:
        raise wrong_type(name)

    def from_option(self, text: str) -> Value:
        """What a command-line option's text stands for."""
        return text

    def show(self, value: Value) -> str:
        return "" if value is None else str(value)


class Choice(Domain):
    def __init__(self, choices: str) -> None:
        self.choices = choices.split()

    def from_text(self, name: str, text: str, warn: Warn) -> Value:
        for choice in self.choices:
            if choice.upper() == text.upper():
                return choice
        raise wrong_value(name, text)

    def from_number(self, name: str, number: int, warn: Warn) -> Value:
        if not 0 <= number < len(self.choices):
            raise wrong_value(name, number)
        return self.choices[number]

    def from_option(self, text: str) -> Value:
        return int(text) if text.isdecimal() else text


class Switch(Choice):
    type = SqlType("bigint", 1)

    def __init__(self) -> None:
        super().__init__("OFF ON")

    def parse(self, name: str, value: Value, warn: Warn) -> Value:
        return int(super().parse(name, value, warn) == "ON")

    def from_option(self, text: str) -> Value:
        return {"TRUE": 1, "FALSE": 0}.get(text.upper(), super().from_option(text))

    def show(self, value: Value) -> str:
        return "ON" if value else "OFF"


class Number(Domain):
    """An integer, which is brought into range and down to a multiple of `block` with a warning."""

    type = types.UNSIGNED_BIGINT

    def __init__(self, low: int = 0, high: int = MAX_ULONG, block: int = 1) -> None:
        self.low, self.high, self.block = low, high, block

    def parse(self, name: str, value: Value, warn: Warn) -> Value:
        if not isinstance(value, int):
            raise wrong_type(name)
        kept = max(min(value, self.high) // self.block * self.block, self.low)
        if kept != value:
            warn(TRUNCATED, f"Truncated incorrect {name} value: '{value}'")
        return kept

    def from_option(self, text: str) -> Value:
        found = re.fullmatch(r"(\d+)([KMGT]?)", text.upper())
        return int(found[1]) * 1024 ** " KMGT".index(found[2] or " ") if found else text


class Seconds(Domain):
    """A time with a fraction."""

    type = SqlType("double", 21, 6)

    def __init__(self, high: int) -> None:
        self.high = high

    def parse(self, name: str, value: Value, warn: Warn) -> Value:
        if not isinstance(value, int | Decimal | float):
            raise wrong_type(name)
        if not 0 <= value <= self.high:
            raise wrong_value(name, value)
        return float(value)

    def from_option(self, text: str) -> Value:
        with suppress(ValueError):
            return float(text)
        return text

    def show(self, value: Value) -> str:
        return f"{value:.6f}"


class SqlMode(Domain):
    # Each mode's bit, which also gives the order of printing.
    BITS = {  # noqa: RUF012
        "REAL_AS_FLOAT": 0,
        "PIPES_AS_CONCAT": 1,
        "ANSI_QUOTES": 2,
        "IGNORE_SPACE": 3,
        "ONLY_FULL_GROUP_BY": 5,
        "NO_UNSIGNED_SUBTRACTION": 6,
        "NO_DIR_IN_CREATE": 7,
        "ANSI": 18,
        "NO_AUTO_VALUE_ON_ZERO": 19,
        "NO_BACKSLASH_ESCAPES": 20,
        "STRICT_TRANS_TABLES": 21,
        "STRICT_ALL_TABLES": 22,
        "NO_ZERO_IN_DATE": 23,
        "NO_ZERO_DATE": 24,
        "ALLOW_INVALID_DATES": 25,
        "ERROR_FOR_DIVISION_BY_ZERO": 26,
        "TRADITIONAL": 27,
        "HIGH_NOT_PRECEDENCE": 29,
        "NO_ENGINE_SUBSTITUTION": 30,
        "PAD_CHAR_TO_FULL_LENGTH": 31,
        "TIME_TRUNCATE_FRACTIONAL": 32,
    }
    STRICT = frozenset({"STRICT_TRANS_TABLES", "STRICT_ALL_TABLES"})
    WITH_STRICT = frozenset({"NO_ZERO_IN_DATE", "NO_ZERO_DATE", "ERROR_FOR_DIVISION_BY_ZERO"})
    NOT_MODELLED = ("PAD_CHAR_TO_FULL_LENGTH",)

    def from_text(self, name: str, text: str, warn: Warn) -> Value:
        words = [word for word in text.rstrip(" ").split(",") if word]
        for word in words:
            if word.upper() not in self.BITS:
                raise wrong_value(name, word)
        return self._spell({word.upper() for word in words}, warn)

    def from_number(self, name: str, number: int, warn: Warn) -> Value:
        modes = {mode for mode, bit in self.BITS.items() if number >> bit & 1}
        if number != sum(1 << self.BITS[mode] for mode in modes):
            raise wrong_value(name, number)
        return self._spell(modes, warn)

    def _spell(self, modes: set[str], warn: Warn) -> str:
        if "ANSI" in modes:
            modes |= {"REAL_AS_FLOAT", "PIPES_AS_CONCAT", "ANSI_QUOTES", "IGNORE_SPACE", "ONLY_FULL_GROUP_BY"}
        if "TRADITIONAL" in modes:
            modes |= self.STRICT | self.WITH_STRICT | {"NO_ENGINE_SUBSTITUTION"}
        for mode in self.NOT_MODELLED:
            if mode in modes:
                raise unsupported(f"sql_mode {mode}")
        if modes & self.WITH_STRICT != (self.WITH_STRICT if modes & self.STRICT else set()):
            warn(
                3135,
                "'NO_ZERO_DATE', 'NO_ZERO_IN_DATE' and 'ERROR_FOR_DIVISION_BY_ZERO' sql modes should be used with "
                "strict mode. They will be merged with strict mode in a future release.",
            )
        return ",".join(mode for mode in self.BITS if mode in modes)


class TimeZone(Domain):
    def from_text(self, name: str, text: str, warn: Warn) -> Value:
        return canonical_name(text)


class CharsetName(Domain):
    def __init__(self, nullable: bool = False) -> None:
        self.nullable = nullable

    def parse(self, name: str, value: Value, warn: Warn) -> Value:
        return None if value is None and self.nullable else super().parse(name, value, warn)

    def from_text(self, name: str, text: str, warn: Warn) -> Value:
        found = charset(text)
        if warning := OLD_CHARSET_WARNINGS.get(text.lower()):
            warn(*warning)
        return found.name

    def from_number(self, name: str, number: int, warn: Warn) -> Value:
        if found := collation_by_id(number):
            return found.charset
        raise SqlError(1115, f"Unknown character set: '{number}'")


class CollationName(Domain):
    def from_text(self, name: str, text: str, warn: Warn) -> Value:
        found = collation(text)
        if found.charset == "utf8mb3":
            warn(
                3778,
                f"'{found.name}' is a collation of the deprecated character set UTF8MB3. "
                "Please consider using UTF8MB4 with an appropriate collation instead.",
            )
        return found.name

    def from_number(self, name: str, number: int, warn: Warn) -> Value:
        if found := collation_by_id(number):
            return found.name
        raise SqlError(1273, f"Unknown collation: '{number}'")


class Flags(Domain):
    """A list of `flag=on` and `flag=off`. An assignment names only the flags that it changes; see `merge`."""

    def __init__(self, default: str) -> None:
        self.default = default

    def merge(self, name: str, current: str, text: str) -> str:
        defaults = dict(item.split("=") for item in self.default.split(","))
        items = [item for item in text.lower().split(",") if item]
        flags = dict(defaults) if "default" in items else dict(item.split("=") for item in current.split(","))
        for item in items:
            flag, _, state = item.partition("=")
            if flag in flags and state in ("on", "off", "default"):
                flags[flag] = defaults[flag] if state == "default" else state
            elif item != "default":
                raise wrong_value(name, item)
        return ",".join(f"{flag}={state}" for flag, state in flags.items())
