"""Anomalies between two whole transactions, which are judged when one of them ends."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from .history import Change, Commit, Read


class Encounter(NamedTuple):
    """A read, and another transaction's change that it depends on."""

    read: Read
    change: Change


def _encounters(reads: Sequence[Read], changes: Iterable[Change]) -> Iterator[Encounter]:
    """For each change, the read that decides whether the transaction knows of it.

    To have seen it once is enough. So a FOR UPDATE, or a guarded or relative UPDATE, makes up for a stale read.
    """
    for change in changes:
        felt = [read for read in reads if read.feels(change) or _locked_row(read, change)]
        if felt:
            yield Encounter(next((read for read in felt if read.saw(change)), felt[-1]), change)


def _locked_row(read: Read, change: Change) -> bool:
    return read.locks and read.table is change.table and change.key in read.rows and read.saw(change)


def _missed(encounters: Iterable[Encounter]) -> Iterator[Encounter]:
    return (each for each in encounters if not each.read.writes and not each.read.saw(each.change))


def _acted_on(read: Read, change: Change) -> bool:
    """Whether seeing a change gave the client another answer. An UPDATE by key is meant to take what it finds."""
    if not read.writes:
        return read.feels(change)
    return not read.by_key and read.wants(change.old) != read.wants(change.new)


def read_skew(reads: Sequence[Read], other: Commit) -> tuple[Encounter, Encounter] | None:
    """A change of the other's that these reads missed, and one that they saw."""
    encounters = list(_encounters(reads, other.changes))
    missed = next(_missed(encounters), None)
    seen = next((each for each in encounters if each.read.saw(each.change) and _acted_on(*each)), None)
    return (missed, seen) if missed and seen else None


def write_skew(commit: Commit, reads: Sequence[Read], other: Commit) -> tuple[Encounter, Encounter] | None:
    """For each of two transactions, a change of the other's that it missed before it wrote."""
    theirs = next(_missed(_encounters(other.reads, commit.changes)), None)
    ours = theirs and next((e for e in _missed(_encounters(reads, other.changes)) if e.read in commit.reads), None)
    return (ours, theirs) if ours and theirs else None
