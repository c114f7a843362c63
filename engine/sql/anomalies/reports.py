"""Putting an anomaly into words."""

from __future__ import annotations

from collections.abc import Collection

from ...storage.tables import Table
from ...system import anomalies as kinds
from ...system.anomalies import Anomaly
from ...system.insight import Namer, row_text
from ...values.types import Row
from .history import Change, Read, shortened
from .skews import Encounter

_FIXES = {
    kinds.LOST_UPDATE: "read the row FOR UPDATE in the transaction that writes it, or let the UPDATE do the sum "
    "(n = n + 1), or guard it with the old value or a version column.",
    kinds.WRITE_SKEW: "read FOR UPDATE the rows that the decision rests on, or lock a row that stands for them, "
    "or add a UNIQUE key, or use SERIALIZABLE.",
    kinds.READ_SKEW: "take both rows from one REPEATABLE READ snapshot, or lock both with FOR SHARE or FOR UPDATE.",
    kinds.DIRTY_READ: "use READ COMMITTED or a stronger isolation level.",
    kinds.MISSED_ROW: "after error 1062 read the row FOR SHARE or FOR UPDATE, or use "
    "INSERT ... ON DUPLICATE KEY UPDATE, or use READ COMMITTED.",
}


class Reports:
    def __init__(self, name: Namer) -> None:
        self._name = name

    def lost_update(self, read: Read, change: Change, statement: str, columns: Collection[int]) -> Anomaly:
        names = ", ".join(change.table.definition.columns[column].name for column in sorted(columns))
        overwrote = f"{self._name(read.connection)} overwrote {names} without having seen that: {statement}"
        return _report(kinds.LOST_UPDATE, change, self._reading(read, change), self._writing(change), overwrote)

    def read_skew(self, missed: Encounter, seen: Encounter) -> Anomaly:
        lines = self._reading(*missed), self._writing(missed.change), self._writing(seen.change), self._reading(*seen)
        return _report(kinds.READ_SKEW, missed.change, *lines)

    def write_skew(self, ours: Encounter, theirs: Encounter) -> Anomaly:
        lines = self._reading(*ours), self._reading(*theirs), self._writing(ours.change), self._writing(theirs.change)
        return _report(kinds.WRITE_SKEW, ours.change, *lines)

    def dirty_read(self, read: Read, change: Change) -> Anomaly:
        return _report(kinds.DIRTY_READ, change, self._writing(change), self._reading(read, change))

    def missed_row(self, read: Read, change: Change, statement: str) -> Anomaly:
        collided = f"{self._name(read.connection)} collided with the row, which its snapshot cannot see: {statement}"
        return _report(kinds.MISSED_ROW, change, self._writing(change), self._reading(read, change), collided)

    def _reading(self, read: Read, change: Change) -> str:
        row, what = read.rows.get(change.key), _row_name(change)
        when = "after" if read.saw(change) else "before"
        found = f"read {what} as {_values(change, row)}" if row else f"did not find {what}"
        return f"{self._name(read.connection)} {found}, from {when} transaction {change.trx_id}: {read.statement}"

    def _writing(self, change: Change) -> str:
        what = _row_name(change)
        if change.old and change.new:
            did = f"changed {what} from {_values(change, change.old)} to {_values(change, change.new)}"
        else:
            did = f"{'inserted' if change.new else 'deleted'} {what}"
        state = "committed" if change.commit else "not committed"
        return f"{self._name(change.connection)} {did} in transaction {change.trx_id} ({state}): {change.statement}"


def _report(kind: str, change: Change, *lines: str) -> Anomaly:
    definition = change.table.definition
    return Anomaly(kind, definition.database, definition.name, _key(change), "\n".join(lines), _FIXES[kind])


def _row_name(change: Change) -> str:
    return f"{change.table.definition.name} ({_key(change)})"


def _key(change: Change) -> str:
    table = change.table
    columns = range(table.width) if table.has_row_id else [part.column for part in table.clustered.parts]
    return _pairs(table, change.row, columns)


def _values(change: Change, row: Row) -> str:
    """The columns that the change is about."""
    columns = [at for at in range(change.table.width) if change.alters(frozenset((at,)))]
    return _pairs(change.table, row, columns)


def _pairs(table: Table, row: Row, columns: Collection[int]) -> str:
    texts = row_text(table, row)
    names = (table.definition.columns[at].name for at in columns)
    return shortened(", ".join(f"{name}={texts[name]}" for name in names if name in texts))
