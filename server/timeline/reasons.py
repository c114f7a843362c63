"""Why a client waits, and why it goes on, in plain words."""

from __future__ import annotations

from collections.abc import Mapping

from ...engine.session import Engine, Session
from ...engine.storage.observers import Observer
from ...engine.storage.transactions import Transaction
from ...engine.system.deadlock_log import Deadlock
from ...engine.system.insight import NAMED, LockWait, describe, waits_of
from .answers import DISCONNECTED, WAITS

_OWN_ENDINGS = {
    "error 1205 ": "the wait timed out",
    "error 3024 ": "the statement ran out of time",
    "error 1317 ": "the statement was killed",
    DISCONNECTED: "the connection was killed",
}


class Narrator(Observer):
    """Remembers each wait from one step to the next, and which transactions ended in between."""

    def __init__(self, engine: Engine) -> None:
        self.names: dict[int, str] = {}  # By connection id.
        self._engine = engine
        self._waits: dict[str, list[LockWait]] = {}
        self._endings: dict[int, bool] = {}  # Whether it committed, by connection id.
        self._deadlocks_told = 0
        engine.transactions.observers.append(self)

    def name(self, connection_id: int) -> str:
        return self.names.get(connection_id, f"connection {connection_id}")

    def letter(self, connection_id: int) -> str:
        """The same before and after the connection is dropped."""
        return self.name(connection_id).split()[0]

    def ending(self, trx: Transaction, committed: bool) -> None:
        self._endings.setdefault(trx.owner.id, committed)

    def explain(self, answers: Mapping[str, str], sessions: Mapping[str, Session]) -> dict[str, str]:
        """A reason for each client that, in this step, began or ceased to wait, or came to wait for something else."""
        waits = {who: waits_of(session) for who, session in sessions.items() if session.waiter.reason is not None}
        deadlocks = [deadlock for deadlock in self._engine.deadlocks if deadlock.id > self._deadlocks_told]
        victims = {_victim(deadlock): deadlock for deadlock in deadlocks}
        reasons = {}
        for who, session in sorted(sessions.items()):
            if session.id in victims and who in answers:
                reasons[who] = self.deadlock_text(victims[session.id])
            elif who in waits:
                if answers.get(who) == WAITS or _targets(waits[who]) != _targets(self._waits.get(who, [])):
                    reasons[who] = describe(session, self.name)
            elif who in self._waits and who in answers:
                reasons[who] = self._release(answers[who], self._waits[who])
            elif who in answers and (survived := [each for each in deadlocks if session.id in _members(each)]):
                reasons[who] = f"it closed a deadlock, and {self.name(_victim(survived[-1]))} was the victim"
        self._waits, self._endings = waits, {}
        self._deadlocks_told = deadlocks[-1].id if deadlocks else self._deadlocks_told
        return reasons

    def deadlock_text(self, deadlock: Deadlock) -> str:
        _, *waits, verdict = (line.strip() for line in deadlock.text(self.name).split("\n"))
        return "\n".join([*(f"{wait}." for wait in waits), f"That is a deadlock: {verdict}."])

    def _release(self, answer: str, waits: list[LockWait]) -> str:
        if own := next((words for start, words in _OWN_ENDINGS.items() if answer.startswith(start)), None):
            return own
        if not waits:
            return "its pause is over"
        ended = [wait for wait in waits if wait.blocker_id in self._endings and wait.kind != NAMED]
        if ended:
            return " and ".join(self._fate(wait.blocker_id) for wait in ended)
        return f"{self.name(waits[0].blocker_id)} is no longer in its way"

    def _fate(self, connection_id: int) -> str:
        return f"{self.name(connection_id)} {'committed' if self._endings[connection_id] else 'rolled back'}"


def _victim(deadlock: Deadlock) -> int:
    return next(member.wait.connection_id for member in deadlock.members if member.is_victim)


def _members(deadlock: Deadlock) -> list[int]:
    return [member.wait.connection_id for member in deadlock.members]


def _targets(waits: list[LockWait]) -> list[tuple[object, ...]]:
    return [(wait.name, wait.index, wait.key_range, wait.blocker_id) for wait in waits[:1]]
