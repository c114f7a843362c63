"""Locks on names: tables, the server as a whole, and GET_LOCK's.

Nearly every statement takes a weak lock (SR or SW), and weak locks never conflict with one another. So they are
noted only by their owner, and a name gets a queue only while somebody holds or wants a strong lock on it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial

from .. import errors
from ..waits import Waiter

SH, SR, SW = "SHARED_HIGH_PRIO", "SHARED_READ", "SHARED_WRITE"
SU, SRO, SNW, SNRW = "SHARED_UPGRADABLE", "SHARED_READ_ONLY", "SHARED_NO_WRITE", "SHARED_NO_READ_WRITE"
X = "EXCLUSIVE"
NO_WRITERS = "SHARED"  # FLUSH TABLES WITH READ LOCK, on the two names below, where writers take SW.

STATEMENT, TRANSACTION, EXPLICIT = "STATEMENT", "TRANSACTION", "EXPLICIT"

Name = tuple[str, str, str]  # The kind of object, its database and its own name.
Ticket = tuple[Name, str]  # A name and a mode.

TABLE, USER_LOCK = "TABLE", "USER LEVEL LOCK"
GLOBAL: Name = ("GLOBAL", "", "")
COMMIT: Name = ("COMMIT", "", "")

_WEAK = frozenset((SH, SR, SW))
_WAITS_FOR_GRANTED = {
    SH: {X},
    SR: {SNRW, X},
    SW: {SRO, SNW, SNRW, X, NO_WRITERS},
    SU: {SU, SNW, SNRW, X},
    SRO: {SW, SNRW, X},
    SNW: {SW, SU, SRO, SNW, SNRW, X},
    SNRW: {SR, SW, SU, SRO, SNW, SNRW, X, NO_WRITERS},
    X: {SH, SR, SW, SU, SRO, SNW, SNRW, X, NO_WRITERS},
    NO_WRITERS: {SW},
}
_YIELDS_TO_WAITING = {
    SH: (),
    SR: (SNRW, X),
    SW: (SNW, SNRW, X, NO_WRITERS),
    SU: (X,),
    SRO: (SW, SNRW, X),
    SNW: (X,),
    SNRW: (X,),
    X: (),
    NO_WRITERS: (),
}
_COVERED_BY = {
    asked: [held for held, theirs in _WAITS_FOR_GRANTED.items() if ours <= theirs]
    for asked, ours in _WAITS_FOR_GRANTED.items()
}


def table_name(database: str, name: str) -> Name:
    return (TABLE, database, name)


class NameHolder:
    """One client's metadata locks, by how long they last."""

    __slots__ = ("explicit", "id", "lost", "request", "statement", "takers", "transaction", "waiter")

    def __init__(self, client_id: int, waiter: Waiter) -> None:
        self.id = client_id
        self.waiter = waiter
        self.statement: dict[Ticket, None] = {}
        self.transaction: dict[Ticket, None] = {}
        self.takers: list[str | None] = []  # The statement that took each of `transaction`, once it has ended.
        self.explicit: dict[Ticket, None] = {}
        self.request: NameRequest | None = None
        self.lost: NameRequest | None = None  # The last one that made it the victim of a deadlock.

    def tickets(self, duration: str) -> dict[Ticket, None]:
        return (
            self.transaction if duration == TRANSACTION else self.statement if duration == STATEMENT else self.explicit
        )

    def holds(self, name: Name, modes: Iterable[str]) -> bool:
        held = [tickets for tickets in (self.statement, self.transaction, self.explicit) if tickets]
        return any((name, mode) in tickets for tickets in held for mode in modes)


class NameRequest:
    __slots__ = ("duration", "holder", "mode", "name")

    def __init__(self, holder: NameHolder, name: Name, mode: str, duration: str) -> None:
        self.holder = holder
        self.name = name
        self.mode = mode
        self.duration = duration

    def conflicts_with(self, granted_mode: str) -> bool:
        return granted_mode in _WAITS_FOR_GRANTED[self.mode]

    @property
    def weight(self) -> int:
        """The lightest waiter of a cycle is its victim."""
        if self.name[0] == USER_LOCK:
            return 1
        return 2 if self.name == GLOBAL or self.mode in (SU, SNW, SNRW, X) else 0


class _Queue:
    __slots__ = ("strong", "waiting")

    def __init__(self) -> None:
        self.strong: list[tuple[NameHolder, str]] = []
        self.waiting: list[NameRequest] = []


class MetadataLocks:
    def __init__(self) -> None:
        self.holders: dict[NameHolder, None] = {}
        self.queues: dict[Name, _Queue] = {}
        self.deadlock_listeners: list[Callable[[list[NameRequest], NameRequest], None]] = []  # As for row locks.

    def acquire(self, holder: NameHolder, name: Name, mode: str, duration: str, timeout: float | None) -> bool:
        """Take a lock. False if the time runs out."""
        if mode in _WEAK and name not in self.queues:
            holder.tickets(duration)[name, mode] = None
            return True
        request = NameRequest(holder, name, mode, duration)
        if holder.holds(name, _COVERED_BY[mode]) or not any(self.blockers(request)):
            self._grant(request)
            return True
        if timeout == 0:
            return False
        self._queue(name).waiting.append(request)
        holder.request = request
        return holder.waiter.wait(request, timeout, partial(self._withdraw, request), partial(self._detect, request))

    def release(self, holder: NameHolder, duration: str, tickets: Iterable[Ticket] | None = None) -> None:
        """Release these locks of one duration, or all of them."""
        held = holder.tickets(duration)
        if holder.takers and duration == TRANSACTION and tickets is None:
            holder.takers.clear()
        if tickets is None and not self.queues:
            held.clear()
            return
        released = list(held if tickets is None else tickets)
        for ticket in released:
            del held[ticket]
            if ticket[1] not in _WEAK:
                self.queues[ticket[0]].strong.remove((holder, ticket[1]))
        del holder.takers[len(holder.transaction) :]
        for name, _ in reversed(released):
            self._regrant(name)

    def owner_of(self, name: Name) -> NameHolder | None:
        queue = self.queues.get(name)
        return queue.strong[0][0] if queue and queue.strong else None

    def blockers(self, request: NameRequest) -> Iterator[NameHolder]:
        name, conflicts = request.name, _WAITS_FOR_GRANTED[request.mode]
        if queue := self.queues.get(name):
            yield from (other for other, mode in queue.strong if mode in conflicts and other is not request.holder)
            if ahead := _YIELDS_TO_WAITING[request.mode]:
                yield from (other.holder for other in queue.waiting if other.mode in ahead and other is not request)
        if name[0] != USER_LOCK and (weak := conflicts & _WEAK):
            yield from (other for other in self.holders if other is not request.holder and other.holds(name, weak))

    def _queue(self, name: Name) -> _Queue:
        return self.queues.get(name) or self.queues.setdefault(name, _Queue())

    def _grant(self, request: NameRequest) -> None:
        tickets, ticket = request.holder.tickets(request.duration), (request.name, request.mode)
        if ticket not in tickets and request.mode not in _WEAK:
            self._queue(request.name).strong.append((request.holder, request.mode))
        tickets[ticket] = None

    def _withdraw(self, request: NameRequest) -> None:
        request.holder.request = None
        self.queues[request.name].waiting.remove(request)
        self._regrant(request.name)

    def _regrant(self, name: Name) -> None:
        queue = self.queues.get(name)
        if queue is None:
            return
        for request in list(queue.waiting):
            if not any(self.blockers(request)):
                queue.waiting.remove(request)
                request.holder.request = None
                self._grant(request)
                request.holder.waiter.wake()
        if not queue.strong and not queue.waiting:
            del self.queues[name]

    def _detect(self, request: NameRequest) -> None:
        while request.holder.request is request and (cycle := self._path(request, request.holder, {request})):
            victim = min(cycle, key=lambda member: member.weight)
            for listener in self.deadlock_listeners:
                listener(cycle, victim)
            victim.holder.lost = victim
            victim.holder.waiter.fail(_user_lock_deadlock() if victim.name[0] == USER_LOCK else errors.deadlock())

    def _path(self, start: NameRequest, goal: NameHolder, seen: set[NameRequest]) -> list[NameRequest] | None:
        """A chain of waits that leads from this one to `goal`."""
        blockers = list(self.blockers(start))
        if goal in blockers:
            return [start]
        for blocker in blockers:
            if blocker.request and blocker.request not in seen:
                seen.add(blocker.request)
                if rest := self._path(blocker.request, goal, seen):
                    return [start, *rest]
        return None


def _user_lock_deadlock() -> errors.SqlError:
    return errors.SqlError(
        3058,
        "Deadlock found when trying to get user-level lock; "
        "try rolling back transaction/releasing locks and restarting lock acquisition.",
    )
