"""The record of recent deadlocks. Each is described as it is found, since its victim's rollback destroys the scene."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from ..catalog.metadata_locks import NameRequest
from ..storage.lock_queues import Wait
from .innodb_status import deadlock_section
from .insight import LockWait, Namer, connection_name, name_wait, row_wait
from .lock_listing import blocking_lock

if TYPE_CHECKING:
    from .instance import Instance

_log = logging.getLogger("nextkey")


class Member(NamedTuple):
    wait: LockWait
    weight: int | None  # Undo records and lock structs. It plays no part among metadata and named locks.
    is_victim: bool


class Deadlock(NamedTuple):
    id: int
    time: float
    members: tuple[Member, ...]  # Each waits for the next. The first closed the cycle.
    status_section: str | None  # For SHOW ENGINE INNODB STATUS, which knows only row locks.

    def text(self, name: Namer = connection_name) -> str:
        victim = next(member for member in self.members if member.is_victim)
        lines = [member.wait.sentence(name) for member in self.members]
        verdict = f"the victim is {name(victim.wait.connection_id)}"
        if victim.weight is not None:
            others = ", ".join(str(member.weight) for member in self.members if member is not victim)
            verdict += f", of weight {victim.weight} against {others}"
        return "\n  ".join([f"deadlock {self.id}:", *lines, verdict])


def note_deadlock(instance: Instance, cycle: Sequence[Wait | NameRequest], victim: Wait | NameRequest) -> None:
    try:
        deadlock = _describe(instance, cycle, victim)
        instance.deadlocks.append(deadlock)
        _log.warning("%s", deadlock.text())
    except Exception:  # The cycle must be broken whatever becomes of its description.
        _log.exception("a deadlock could not be described")


def _describe(instance: Instance, cycle: Sequence[Wait | NameRequest], victim: Wait | NameRequest) -> Deadlock:
    number, now = instance.deadlocks[-1].id + 1 if instance.deadlocks else 1, instance.clock.now()
    if isinstance(victim, Wait):
        waits = [wait for wait in cycle if isinstance(wait, Wait)]
        members = [Member(row_wait(wait, blocking_lock(wait)), wait.trx.weight, wait is victim) for wait in waits]
        return Deadlock(number, now, tuple(members), deadlock_section(instance, waits, victim))
    requests = [request for request in cycle if isinstance(request, NameRequest)]
    pairs = zip(requests, requests[1:] + requests[:1], strict=True)
    members = [Member(name_wait(instance, one, other.holder), None, one is victim) for one, other in pairs]
    return Deadlock(number, now, tuple(members), None)
