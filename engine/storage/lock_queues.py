"""What locks and their queues are made of, and which locks conflict."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .keys import SUPREMUM, Key

if TYPE_CHECKING:
    from .tables import Index
    from .transactions import Transaction

S, X, IS, IX = "S", "X", "IS", "IX"
NEXT_KEY, RECORD, GAP, INSERT_INTENTION = "next-key", "record", "gap", "insert intention"

ON_RECORD = (NEXT_KEY, RECORD)
ON_GAP = (NEXT_KEY, GAP)

# The span asked for -> the spans that it queues behind, unless both locks are S.
WAITS_FOR = {NEXT_KEY: ON_RECORD, RECORD: ON_RECORD, GAP: (), INSERT_INTENTION: ON_GAP}
# The span asked for -> the spans of one's own that make it needless.
COVERED_BY = {NEXT_KEY: (NEXT_KEY,), RECORD: ON_RECORD, GAP: ON_GAP, INSERT_INTENTION: ()}
TABLE_COVERED_BY = {IS: (IS, IX, S, X), IX: (IX, X), S: (S, X), X: (X,)}


class Lock:
    """InnoDB's lock struct: one transaction's locks of one mode and span on any records of one index."""

    __slots__ = ("index", "keys", "mode", "serial", "span", "trx")

    def __init__(self, trx: Transaction, index: Index, mode: str, span: str, serial: int) -> None:
        self.trx = trx
        self.index = index
        self.mode = mode
        self.span = span
        self.serial = serial  # Rises with the time of granting.
        self.keys: dict[Key, str | None] = {}  # Each record that is granted, and the statement that took it.

    def blocks(self, trx: Transaction, key: Key, mode: str, span: str) -> bool:
        """Whether this lock on a record makes that request wait."""
        if self.trx is trx or (mode == S and self.mode == S):
            return False
        return self.span in WAITS_FOR[span] and (key is not SUPREMUM or span == INSERT_INTENTION)


class Wait:
    """A request that is not granted yet."""

    __slots__ = ("began", "group", "key", "lock", "serial", "trx")
    group: WaitGroup

    def __init__(self, lock: Lock, key: Key, serial: int, began: float) -> None:
        self.lock = lock
        self.trx = lock.trx
        self.key = key
        self.serial = serial
        self.began = began

    @property
    def blocker(self) -> Transaction:
        return self.group.blocker

    @property
    def takes_record_alone(self) -> bool:
        return self.lock.mode == X and self.lock.span != INSERT_INTENTION


class WaitGroup:
    """A record's waiters that have one blocker. A queue of writers passes to the next holder in one step."""

    __slots__ = ("blocker", "queue", "uniform", "waits")

    def __init__(self, queue: WaitQueue, blocker: Transaction) -> None:
        self.queue = queue
        self.blocker = blocker
        self.waits: dict[Wait, None] = {}
        self.uniform = True  # All are writers of the record, in order of arrival.


class WaitQueue:
    __slots__ = ("groups", "index", "key", "waits")

    def __init__(self, index: Index, key: Key) -> None:
        self.index = index
        self.key = key
        self.waits: dict[Wait, None] = {}  # In order of arrival.
        self.groups: dict[Transaction, WaitGroup] = {}
