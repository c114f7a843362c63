"""What the detector remembers: reads, and the changes of the latest commits.

Commits are numbered, and a read has a *horizon*: it saw the commits up to that number and missed the later ones.
All of it is bounded. What is forgotten can hide an anomaly, but never make one up.
"""

from __future__ import annotations

from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from operator import itemgetter
from typing import Any, NamedTuple

from ...errors import SqlError
from ...storage.keys import UNIQUE, Key
from ...storage.locks import WAIT
from ...storage.observers import Search
from ...storage.tables import Table
from ...storage.transactions import Transaction
from ...values.types import Row
from ..expressions.expr import CLIENT
from ..query.access import TableAccess

MOST_READS = 256  # Of a connection.
MOST_ROWS = 256  # Of a read, and of a commit.
MOST_HISTORY = 4096  # Changes and reads of all the commits that are kept.
_MOST_TEXT = 400


def shortened(statement: str | None) -> str:
    text = " ".join((statement or "")[: _MOST_TEXT * 4].split())
    return text if len(text) <= _MOST_TEXT else f"{text[: _MOST_TEXT // 2]} ... {text[-_MOST_TEXT // 2 :]}"


class Change(NamedTuple):
    """All that one transaction did to one row. None stands for no row."""

    table: Table
    key: Key
    old: Row | None
    new: Row | None
    statement: str
    connection: int
    trx_id: int
    commit: int

    @property
    def row(self) -> Row:
        return self.new or self.old or ()

    def alters(self, columns: frozenset[int]) -> bool:
        old, new = self.old, self.new
        return old is None or new is None or any(old[column] != new[column] for column in columns)


class Read:
    """One search of one table."""

    def __init__(self, trx: Transaction, search: Search, statement: str, writes: bool) -> None:
        access: TableAccess = search.access
        self.table = search.through.table
        self.statement = statement
        self.connection = trx.owner.id
        self.columns = frozenset(access.relation.used)
        self.locks = search.mode is not None
        self.writes = writes  # Its statement changes rows, so its client never sees what it found.
        self.by_key = all(kind == UNIQUE for _, _, kind in search.ranges)
        self.writes_before = len(trx.undo)
        self.horizon = trx.system.commits
        self.rows: dict[Key, Row] = {}
        self.whole = False  # It ran to its end, so the rows that it did not find count too.
        self._test = _lasting_test(access, search.frame)

    def wants(self, row: Row | None) -> bool:
        """Whether it is known to have been looking for such a row."""
        return bool(row and self.whole and self._test and self._test(row))

    def feels(self, change: Change) -> bool:
        """Whether its result depends on seeing this change."""
        if change.table is not self.table or not change.alters(self.columns):
            return False
        return change.key in self.rows or self.wants(change.old) or self.wants(change.new)

    def saw(self, change: Change) -> bool:
        return change.commit <= self.horizon or (change.new is not None and self.rows.get(change.key) is change.new)


class _Bystander:
    """Stands for a client while its conditions are tested again, so that it notices nothing."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self.now = client.now
        self.user_variables = dict(client.user_variables)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._client, name)

    def _ignore(self, *arguments: object, **keywords: object) -> None:
        pass

    warn = complain = tick = hold = _ignore


def _lasting_test(access: TableAccess, running: list[Any]) -> Callable[[Row], bool] | None:
    conjuncts, slot = access.conjuncts, access.relation.slot
    if access.relation.policy != WAIT or any(each.volatile or each.has_subquery for each in conjuncts):
        return None
    frame = list(running)
    frame[CLIENT] = _Bystander(running[CLIENT])

    def test(row: Row) -> bool:
        frame[slot] = row
        try:
            return all(conjunct.test(frame) for conjunct in conjuncts)
        except SqlError:
            return False

    return test


@dataclass(slots=True)
class Commit:
    number: int
    connection: int
    changes: list[Change]
    reads: Sequence[Read] = field(default_factory=list)  # Those that its writes may rest on.


def changes_of(trx: Transaction) -> list[Change]:
    """The first changes of a transaction that has just committed."""
    found: dict[tuple[Table, Key], Change] = {}
    texts = [shortened(text) for _, text in trx.statements[:MOST_ROWS]]
    for at, (table, key, version) in enumerate(trx.undo[:MOST_ROWS]):
        if (table, key) not in found:
            older, newest = version.older, table.records[key]
            old, new = (None if each is None or each.deleted else each.row for each in (older, newest))
            statement = texts[bisect_right(trx.statements, at, key=itemgetter(0)) - 1]
            found[table, key] = Change(table, key, old, new, statement, trx.owner.id, trx.id, trx.system.commits)
    return [change for change in found.values() if change.old != change.new]


class History:
    def __init__(self) -> None:
        self._commits: deque[Commit] = deque()
        self._size = 0
        self._by_row: dict[tuple[Table, Key], deque[Change]] = {}

    def add(self, commit: Commit) -> None:
        self._commits.append(commit)
        self._size += len(commit.changes) + len(commit.reads)
        for change in commit.changes:
            self._by_row.setdefault((change.table, change.key), deque()).append(change)
        while self._size > MOST_HISTORY:
            self._forget(self._commits.popleft())

    def _forget(self, commit: Commit) -> None:
        self._size -= len(commit.changes) + len(commit.reads)
        for change in commit.changes:
            changes = self._by_row[change.table, change.key]
            changes.popleft()
            if not changes:
                del self._by_row[change.table, change.key]

    def since(self, horizon: int, but: int) -> Iterator[Commit]:
        """The commits after a horizon, latest first, but for one connection's."""
        later = takewhile(lambda commit: commit.number > horizon, reversed(self._commits))
        return (commit for commit in later if commit.connection != but)

    def of_row(self, table: Table, key: Key, horizon: int, but: int) -> list[Change]:
        """Likewise for the changes of one row."""
        later = takewhile(lambda change: change.commit > horizon, reversed(self._by_row.get((table, key), ())))
        return [change for change in later if change.connection != but]
