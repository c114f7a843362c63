"""What a conversion may ask of the statement that it runs in."""

from __future__ import annotations

from collections.abc import Callable
from datetime import tzinfo
from typing import Protocol

from .types import Value


class Context(Protocol):
    sql_mode: frozenset[str]
    time_zone: tzinfo  # datetime.UTC itself when the zone is UTC, for fast paths.
    strict: bool  # This statement writes, in a strict mode and without IGNORE.
    row_number: int  # For messages that end "at row N".
    now: float  # Seconds since the epoch, fixed for the statement.

    def warn(self, code: int, message: str, level: str = "Warning") -> None:
        """Add a warning or a note."""

    def complain(self, code: int, message: str) -> None:
        """Raise this error if the statement is strict, and else add it as a warning."""


Converter = Callable[[Value, Context], Value]  # Never given NULL. May return it.
