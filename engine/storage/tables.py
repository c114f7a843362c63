"""A table: a clustered index that holds the versions, and secondary indexes that hold only keys.

A table without a fitting key is clustered by a hidden row id, which is the last value of each of its rows.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from operator import attrgetter, itemgetter
from typing import TYPE_CHECKING, Any, NamedTuple

from ..values.types import Row, Value
from .keys import Descending, Key, KeyList, KeyPart, key_maker
from .versions import Version

if TYPE_CHECKING:
    from .foreign_keys import Link
    from .lock_queues import Lock, WaitQueue

HIDDEN_INDEX = "GEN_CLUST_INDEX"

_is_deleted = attrgetter("deleted")


class IndexSpec(NamedTuple):
    name: str
    parts: tuple[KeyPart, ...]
    unique: bool
    signature: object = None  # Two specs with the same one give the same keys.


class DuplicateKey(Exception):
    def __init__(self, index: Index, row: Row) -> None:
        self.index = index
        self.row = row  # The one that could not be written.


class Index:
    def __init__(self, table: Table, spec: IndexSpec, clustered_parts: Sequence[KeyPart] = ()) -> None:
        self.table = table
        self.name = spec.name
        self.signature = spec.signature
        self.unique = spec.unique
        self.clustered = not clustered_parts
        self.width = len(spec.parts)  # Its own parts. The rest of the clustered key follows them.
        self.parts = list(spec.parts)
        for part in clustered_parts:
            if not any((own.column, own.prefix) == (part.column, part.prefix) for own in spec.parts):
                self.parts.append(part)
        self.key_of = key_maker(self.parts)
        self.values_of: Callable[[Row], Any] = itemgetter(*(part.column for part in self.parts))
        self.row_key = self._row_key_maker(clustered_parts or self.parts)
        self.keys = KeyList()
        self.marked: dict[Key, Version] = {}  # Delete-marked secondary entries, and the version that marked each.
        self.unwritten: dict[Key, Version] = {}  # Rows whose update has not got here yet, and what they were before.
        self.granted: dict[Key, list[Lock]] = {}
        self.waiting: dict[Key, WaitQueue] = {}
        self.parents: list[Link] = []  # Foreign keys that start in this index,
        self.children: list[Link] = []  # and those that end in it.
        self.created_by = 0  # A view that does not see this id cannot read through the index.

    def _row_key_maker(self, clustered_parts: Sequence[KeyPart]) -> Callable[[Key], Key]:
        """A function from an entry's key to its row's clustered key."""
        columns = [(part.column, part.prefix) for part in self.parts]
        places = [columns.index((part.column, part.prefix)) for part in clustered_parts]
        turned = [
            self.parts[at].descending != part.descending for at, part in zip(places, clustered_parts, strict=True)
        ]
        if any(turned):
            return lambda key: tuple(
                _turn(key[at]) if turn else key[at] for at, turn in zip(places, turned, strict=True)
            )
        getter: Callable[[Key], Any] = (
            itemgetter(*places) if len(places) > 1 else itemgetter(slice(places[0], places[0] + 1))
        )
        return getter

    def prefix_key(self, values: Iterable[Value]) -> Key:
        return tuple(part.key(value) for part, value in zip(self.parts, values, strict=False))

    def unique_key(self, row: Row, key: Key) -> Key | None:
        """The part of a row's key that no other may have; None if there is none."""
        if not self.unique or any(row[part.column] is None for part in self.parts[: self.width]):
            return None
        return key[: self.width]

    def is_marked(self, key: Key) -> bool:
        return self.table.records[key].deleted if self.clustered else key in self.marked

    def row_behind(self, key: Key) -> Row:
        """The newest row with this entry's key. A writer may be half way, with the entry not yet marked."""
        newest = self._newest_here(key)
        return next((version.row for version in newest.chain() if self.key_of(version.row) == key), newest.row)

    def last_writer(self, key: Key, active: dict[int, Any]) -> int:
        """The id of the transaction that holds an implicit lock on this record, if it is in `active`."""
        if self.clustered:
            return self.table.records[key].trx_id
        if marker := self.marked.get(key):
            return marker.trx_id
        version = self._newest_here(key)
        writer = version.trx_id
        if writer in active:
            values = self.values_of(self.row_behind(key))
            while version.trx_id == writer:
                older = version.older
                if older is None or older.deleted or self.values_of(older.row) != values:
                    return writer
                version = older
        return 0

    def _newest_here(self, key: Key) -> Version:
        """An update from 'a' to 'A' keeps the entry's key, so the key cannot tell whether it has been here."""
        row_key = self.row_key(key)
        return self.unwritten.get(row_key) or self.table.records[row_key]

    def fill(self) -> None:
        records = self.table.records
        self.marked.clear()
        self.keys.clear()
        self.keys.update(records if self.clustered else [self.key_of(v.row) for v in records.values() if not v.deleted])

    def check_unique(self, rows: Iterable[Row]) -> None:
        seen: set[Key] = set()
        for row in rows:
            key = self.unique_key(row, self.key_of(row))
            if key in seen:
                raise DuplicateKey(self, row)
            if key is not None:
                seen.add(key)


def _turn(part: Any) -> Any:
    return part.value if isinstance(part, Descending) else Descending(part)


class Table:
    def __init__(self, table_id: int, width: int, clustered: IndexSpec | None) -> None:
        self.id = table_id
        self.width = width  # Columns, without the row id.
        self.has_row_id = clustered is None
        self.records: dict[Key, Version] = {}
        self.clustered = Index(self, clustered or IndexSpec(HIDDEN_INDEX, (KeyPart(width),), unique=True))
        self.secondary: list[Index] = []  # In the order of writing.
        self._auto_increment = 1
        self._next_row_id = 0x200
        self.counter_listeners: Sequence[Callable[[Table], None]] = ()  # Called before either of the two changes.
        self.definition: Any = None  # The catalog's, for messages. Storage does not read it.

    def __len__(self) -> int:
        """Live rows, committed or not."""
        return len(self.records) - sum(map(_is_deleted, self.records.values()))

    def __bool__(self) -> bool:
        return True

    @property
    def auto_increment(self) -> int:
        """The next value to give out."""
        return self._auto_increment

    @auto_increment.setter
    def auto_increment(self, value: int) -> None:
        for listener in self.counter_listeners:
            listener(self)
        self._auto_increment = value

    @property
    def next_row_id(self) -> int:
        return self._next_row_id

    @next_row_id.setter
    def next_row_id(self, value: int) -> None:
        for listener in self.counter_listeners:
            listener(self)
        self._next_row_id = value

    @property
    def indexes(self) -> list[Index]:
        return [self.clustered, *self.secondary]

    def index_named(self, name: str) -> Index:
        return next(index for index in self.indexes if index.name == name)

    def rows(self) -> Iterator[Row]:
        """The newest rows in key order, without row ids, for DDL that holds the table."""
        versions = [self.records[key] for key in self.clustered.keys]
        return (version.row[: self.width] for version in versions if not version.deleted)

    def with_row_id(self, row: Row) -> Row:
        self.next_row_id += 1
        return (*row, self.next_row_id - 1)

    def load(self, rows: Iterable[Row]) -> None:
        """Fill a new table with rows that every view sees."""
        key_of, records = self.clustered.key_of, self.records
        for row in map(self.with_row_id, rows) if self.has_row_id else rows:
            key = key_of(row)
            if key in records:
                raise DuplicateKey(self.clustered, row)
            records[key] = Version(row, 0, False, None)
        self.clustered.fill()

    def check_unique(self, specs: Iterable[IndexSpec]) -> None:
        """Raise DuplicateKey if the rows do not allow one of these secondary indexes."""
        known = [index.signature for index in self.secondary]
        for spec in specs:
            if spec.unique and spec.signature not in known and self.records:
                live = (version.row for version in self.records.values() if not version.deleted)
                Index(self, spec, self.clustered.parts).check_unique(live)

    def reindex(self, specs: Iterable[IndexSpec], created_by: int) -> None:
        """Make these the secondary indexes, keeping those that exist already."""
        spare, self.secondary = self.secondary, []
        for spec in specs:
            index = next((index for index in spare if index.signature == spec.signature), None)
            if index:
                spare.remove(index)
                index.name = spec.name
            else:
                index = Index(self, spec, self.clustered.parts)
                index.created_by = created_by
                index.fill()
            self.secondary.append(index)
