"""Pausing statements, and making them fail."""

from __future__ import annotations

import re
from collections.abc import Callable

from ...system.tables import SYSTEM_COLLATION
from ...system.traps import FAULTS, PAUSE_AFTER, PAUSE_BEFORE, Trap
from ...values.types import Row
from ..functions.like import like_matcher
from .calls import Call, procedure

_LEAD_IN = re.compile(r"(?:[\s(]|/\*.*?\*/|(?:#|--\s)[^\n]*\n|(?!))*+", re.DOTALL)
_CONTROL = re.compile(r"(?:call|select [^'\"]*?\bfrom) nextkey ?\.")


@procedure("pause_before", 1, 2, "PAUSE_ID:count")
def pause_before(call: Call) -> Row:
    return _arm(call, PAUSE_BEFORE, call.id(1, "the connection id"))


@procedure("pause_after", 1, 2, "PAUSE_ID:count")
def pause_after(call: Call) -> Row:
    return _arm(call, PAUSE_AFTER, call.id(1, "the connection id"))


@procedure("fail_next", 2, 3, "FAULT_ID:count")
def fail_next(call: Call) -> Row:
    fault = (call.text(1) or "").lower()
    if fault not in FAULTS:
        raise call.wrong(f"the fault must be one of {', '.join(FAULTS)}")
    return _arm(call, fault, call.id(2, "the connection id"))


@procedure("release", 0, 1)
def release(call: Call) -> None:
    """When it returns, the statements that it let go have had their turn."""
    traps, number = call.instance.traps, call.id(0, "the id")
    if number is not None and not 0 < number <= traps.last_id:
        raise call.wrong(f"there is no pause or fault {number}")
    for trap in traps.by_id.values():
        if number in (None, trap.id):
            traps.release(trap)
    call.instance.scheduler.settle()


def _arm(call: Call, action: str, connection_id: int | None) -> Row:
    pattern = call.text(0)
    if not pattern or not _plain(pattern):
        raise call.wrong("the pattern must not be empty")
    trap = Trap(action, pattern, _matcher(pattern), connection_id)
    call.instance.traps.arm(trap)
    return (trap.id,)


def _matcher(pattern: str) -> Callable[[str], bool]:
    """LIKE on the start of a statement, with or without its leading comments. The controls themselves never match."""
    like = like_matcher(_plain(pattern) + "%", SYSTEM_COLLATION)

    def matches(sql: str) -> bool:
        bare = _plain(_LEAD_IN.sub("", sql, count=1))
        return (like(bare) or like(_plain(sql))) and not _CONTROL.match(bare)

    return matches


def _plain(text: str) -> str:
    """Without the differences in layout and quoting that an ORM brings."""
    return " ".join(text.replace("`", "").lower().split())
