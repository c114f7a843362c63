"""Row versions, and the read views that choose among them.

A row is a chain of versions, newest first. For a view made while transaction 7 was open:

    [by 9] ------> [by 7] ------> [by 2]
    began later    was active     had committed: the view stops here

Invariant: a version stays in its chain for as long as an open view could stop at it.
"""

from __future__ import annotations

from collections.abc import Iterator

from ..values.types import Row


class Version:
    __slots__ = ("deleted", "older", "row", "trx_id")

    def __init__(self, row: Row, trx_id: int, deleted: bool, older: Version | None) -> None:
        self.row = row
        self.trx_id = trx_id
        self.deleted = deleted
        self.older = older

    def chain(self) -> Iterator[Version]:
        version: Version | None = self
        while version:
            yield version
            version = version.older


class ReadView:
    __slots__ = ("active", "commits", "creator", "high", "low")

    def __init__(self, creator: int, active: frozenset[int], high: int, commits: int) -> None:
        self.creator = creator  # 0 until its transaction gets an id.
        self.active = active  # The others that were open.
        self.high = high  # The next id to be given out.
        self.low = min(active) if active else high
        self.commits = commits  # How many commits it sees, which is what purge goes by.

    def sees(self, trx_id: int) -> bool:
        return trx_id < self.low or trx_id == self.creator or (trx_id < self.high and trx_id not in self.active)

    def version_of(self, version: Version | None) -> Version | None:
        while version and not self.sees(version.trx_id):
            version = version.older
        return version
