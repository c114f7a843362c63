"""The wait graph. Each waiter has one edge, to its blocker, so a search is a walk along a chain."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .lock_queues import Wait


def find_cycle(start: Wait) -> list[Wait] | None:
    """The waits of the cycle through this one, each blocked by the next."""
    if not start.trx.blocking:
        return None
    path = {start: None}
    wait = start.blocker.wait
    while wait and wait not in path:
        path[wait] = None
        wait = wait.blocker.wait
    return list(path) if wait is start else None


def choose_victim(cycle: list[Wait]) -> Wait:
    """The lightest. Ties go against the latest to wait, then against the one that waits for it, and so on."""
    latest = max(range(len(cycle)), key=lambda at: cycle[at].serial)
    return min((cycle[latest - step] for step in range(len(cycle))), key=lambda wait: wait.trx.weight)


def priority(wait: Wait, waiting: int, latest_serial: int) -> int:
    """How many wait for this waiter, itself included. One that has long been passed over counts as all of them."""
    total, seen, stack = 0, {wait}, [wait]
    while stack:
        member = stack.pop()
        total += waiting if latest_serial - member.serial > 2 * waiting else 1
        behind = [other for group in member.trx.blocking for other in group.waits if other not in seen]
        seen.update(behind)
        stack += behind
    return total
