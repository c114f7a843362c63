"""What the anomaly detector reports. The attributes of `Anomaly` and the names of its kinds are public."""

from __future__ import annotations

from typing import NamedTuple

LOST_UPDATE, WRITE_SKEW, READ_SKEW = "lost update", "write skew", "read skew"
DIRTY_READ, MISSED_ROW = "dirty read", "missed row"


class Anomaly(NamedTuple):
    kind: str
    database: str
    table: str
    row: str  # Its clustered key.
    explanation: str  # A line for each statement, with the versions that it read or wrote.
    fix: str

    def __str__(self) -> str:
        lines = [f"{self.kind} in {self.database}.{self.table}, row {self.row}", *self.explanation.split("\n")]
        return "\n  ".join([*lines, f"Fix: {self.fix}"])
