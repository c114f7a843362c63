"""Reading one table: choosing among its paths, and scanning under the right locks.

The path decides the locks, so the choice follows MySQL's: a whole unique key, else the index that matches the
fewest records, else a full scan. It is made at each run, since it depends on the values.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain

from ...storage.keys import EQUAL, EVERYTHING, HIGH, RANGE, UNIQUE, Key, Range
from ...storage.lock_queues import S, X
from ...storage.locking_reads import LockingScan
from ...storage.observers import Search
from ...storage.snapshot_reads import read_ranges, read_row
from ...storage.transactions import SERIALIZABLE
from ...system.client import Client
from ...values.types import Row
from ..expressions.expr import CLIENT, Evaluator, Frame
from .binder import EXCLUSIVE, FEEDING, PLAIN, SHARE
from .conditions import Conjunct, both
from .paths import Ordering, Path, Paths
from .relations import Relation, RowSource


def lock_mode(client: Client, reading: str) -> str | None:
    assert client.trx
    if reading == PLAIN:
        return S if client.trx.isolation == SERIALIZABLE and client.transaction.active else None
    if reading == FEEDING:
        return S if client.trx.locks_gaps else None
    return {SHARE: S, EXCLUSIVE: X}[reading]


class TableAccess:
    def __init__(
        self,
        relation: Relation,
        conjuncts: Sequence[Conjunct],
        unknown: frozenset[int],
        ordering: Ordering = (),
        limited: bool = False,
        path_slot: int | None = None,
    ) -> None:
        self.relation = relation
        self.conjuncts = conjuncts
        self._limited = limited
        self._path_slot = path_slot  # Where each run leaves the path that it chose.
        self.semi_consistent = False
        self.sorts = False  # The statement has an ORDER BY.
        paths = Paths(relation, conjuncts, unknown, ordering)
        # Its ranges cannot be known without reading other rows.
        self.dependent = any(
            (each.constraints or each.alternatives) and (each.has_subquery or each.slots - relation.slots)
            for each in conjuncts
        )
        self._forced = paths.forced
        self.candidates = paths.ranged()
        self.unique = self.candidates[0] if self.candidates and self.candidates[0].is_unique else None
        self._full = self.unique or paths.full(limited)
        self._quickest = paths.clustered() if not relation.used and self._full.is_full else self._full
        self._contradictions = [
            both(found).intervals
            for found in paths.by_column.values()
            if sum(each.single and not each.needs for each in found) > 1
        ]
        self.rows: RowSource = self._rows
        if self.unique and not self._contradictions:
            self.rows = self._lookup(self.unique)

    @property
    def paths(self) -> list[Path]:
        """Those that a statement with a LIMIT may be given."""
        return self.candidates or [self._full]

    def choose(self, frame: Frame, locking: bool) -> tuple[Path, list[Range]]:
        """No ranges means that the conditions cannot hold."""
        options = [(path, path.ranges(frame)) for path in self.candidates]
        if not all(ranges for _, ranges in options) or not all(test(frame) for test in self._contradictions):
            return self._full, []
        options = [option for option in options if option[1] != [EVERYTHING]]
        if not options:
            return self._full if locking else self._quickest, [EVERYTHING]
        if len(options) == 1 and (not locking or self._forced or self.unique):
            return options[0]
        counts = [sum(path.index.keys.count_between(a, b) for a, b, _ in ranges) for path, ranges in options]
        matches = min(counts)
        path, ranges = options[counts.index(matches)]
        for observer in frame[CLIENT].instance.transactions.observers:
            for option, spans in options if len(options) > 1 else ():
                observer.weighed(option.index, spans)
            if locking and (matches > 6 or len(ranges) > 3):  # The table's size may count too.
                observer.weighed(path.index.table.clustered, [EVERYTHING])
        if locking and not (self._forced or self._limited) and _scan_is_cheaper(path, ranges, matches):
            return self._full, [EVERYTHING]
        return path, ranges

    def _rows(self, frame: Frame) -> Iterable[Row]:
        client: Client = frame[CLIENT]
        mode = lock_mode(client, self.relation.reading)
        path, ranges = self.choose(frame, mode is not None)
        if self._path_slot:
            frame[self._path_slot] = path
        if not ranges:
            return ()
        descending = path.direction < 0
        if descending:
            ranges = ranges[::-1]
            # A lookup whose rows all have one place in the order runs upwards all the same.
            descending = any(kind == RANGE or len(start) < path.order_depth for start, _, kind in ranges)
        assert client.trx
        rows: Iterable[Row]
        if mode:
            rows = self._scan(frame, path, mode, descending and ranges[0][2] == EQUAL).rows(ranges, descending)
        else:
            rows = chain.from_iterable(read_ranges(client.trx, path.index, ranges, descending))
            if path.test:
                rows = passing(frame, self.relation.slot, rows, path.test)
        for observer in client.trx.system.observers:
            rows = observer.searched(client.trx, Search(path.index, ranges, mode, self, frame), rows)
        return rows

    def _scan(self, frame: Frame, path: Path, mode: str, descending_equality: bool = False) -> LockingScan:
        relation = self.relation
        scan = LockingScan(frame[CLIENT].trx, path.index, mode, path.test and _on_row(frame, relation.slot, path.test))
        scan.policy = relation.policy
        if relation.written:
            scan.semi_consistent = self.semi_consistent and (bool(path.direction) or not self.sorts)
        elif path is self.unique:
            scan.keeps_rejected = not any(part.needs for part in path.leading)
        if path.covering:
            scan.covering = mode == S
        elif not (relation.written or path.index.clustered or path is self.unique or descending_equality):
            scan.pushdown = True
            scan.pushed = path.pushed and _on_row(frame, relation.slot, path.pushed)
        return scan

    def _lookup(self, path: Path) -> RowSource:
        """The short way for a whole unique key."""
        index, test, slot, reading, path_slot = (
            path.index,
            path.test,
            self.relation.slot,
            self.relation.reading,
            self._path_slot,
        )
        if any(part.descending for part in index.parts):
            return self._rows
        read_key = _key_reader([part.point for part in path.leading if part.point])

        def rows(frame: Frame) -> Iterable[Row]:
            client = frame[CLIENT]
            if client.trx.system.observers:
                return self._rows(frame)
            if path_slot:
                frame[path_slot] = path
            key = read_key(frame)
            if None in key:
                return ()
            if (reading != PLAIN or client.trx.isolation == SERIALIZABLE) and (mode := lock_mode(client, reading)):
                return self._scan(frame, path, mode).lookup(key)
            if index.clustered:
                row = read_row(client.trx, index, key)
            else:
                row = next(
                    chain.from_iterable(read_ranges(client.trx, index, [(key, (*key, HIGH), UNIQUE)], False)), None
                )
            if row is None:
                return ()
            frame[slot] = row
            return (row,) if test is None or test(frame) else ()

        return rows


def _key_reader(points: list[Evaluator]) -> Callable[[Frame], Key]:
    if len(points) == 1:
        (only,) = points
        return lambda frame: (only(frame),)
    return lambda frame: tuple([point(frame) for point in points])


def _on_row(frame: Frame, slot: int, test: Evaluator) -> Callable[[Row], object]:
    def on_row(row: Row) -> object:
        frame[slot] = row
        return test(frame)

    return on_row


def passing(frame: Frame, slot: int, rows: Iterable[Row], test: Evaluator) -> Iterator[Row]:
    for frame[slot] in rows:
        if test(frame):
            yield frame[slot]


def _scan_is_cheaper(path: Path, ranges: list[Range], matches: int) -> bool:
    """Where MySQL's cost model gives up an index, as measured on narrow tables."""
    size = len(path.index.table.records)
    lookups = len(ranges) if all(kind != RANGE for _, _, kind in ranges) else 0
    if any(part.needs for part in path.leading):
        return False
    if path.index.clustered:
        return lookups > 6 + 0.29 * size
    return not path.covering and (matches > 6 + 0.28 * size or lookups > 3.5 + size / 6)
