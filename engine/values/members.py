"""ENUM and SET: from labels to the numbers that MySQL sorts and counts by, and back."""

from __future__ import annotations

from collections.abc import Callable

from .collations import collation
from .types import Kind, SqlType


def member_finder(of_type: SqlType) -> Callable[[str], int | None]:
    """Finds the position, from 0, of the member that a text equals in the type's collation."""
    key = collation(of_type.collation).key
    positions = {key(member): at for at, member in reversed(list(enumerate(of_type.members)))}
    return lambda text: positions.get(key(text))


def member_number(of_type: SqlType) -> Callable[[str], int]:
    """Gives a stored value's ordinal, which is 0 for an ENUM's error value, or a SET's bits."""
    if of_type.kind is Kind.ENUM:
        ordinals = {member: at for at, member in reversed(list(enumerate(of_type.members, 1)))}
        return lambda label: ordinals.get(label, 0)
    bits = {member: 1 << at for at, member in enumerate(of_type.members)}
    return lambda labels: sum(bits.get(label, 0) for label in labels.split(",")) if labels else 0


def set_text(of_type: SqlType, bits: int) -> str:
    return ",".join(member for at, member in enumerate(of_type.members) if bits >> at & 1)
