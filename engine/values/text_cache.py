"""A cache for what is parsed from users' short texts, such as paths and formats."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import TypeVar

T = TypeVar("T")

_ENTRIES = 512
_LONGEST = 256


def cached_by_text(parse: Callable[[str], T]) -> Callable[[str], T]:
    """Bounded in entries and in bytes: a long text is parsed each time."""
    remembered = lru_cache(_ENTRIES)(parse)

    @wraps(parse)
    def lookup(text: str) -> T:
        return remembered(text) if len(text) <= _LONGEST else parse(text)

    return lookup
