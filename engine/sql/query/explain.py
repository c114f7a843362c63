"""EXPLAIN: the path by which each table would be read, in MySQL's columns."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from ...results import Field, Heading, Rows
from ...storage.keys import RANGE
from ...values import types
from ...values.types import Row, Value
from ..expressions.expr import CLIENT, Frame
from .access import TableAccess, lock_mode
from .binder import Binder
from .paths import Path, key_length

if TYPE_CHECKING:
    from .joins import Join, Step

Line = dict[str, Value]  # One row of the result, by column.

_TEXT = types.varchar(255, "utf8mb3_general_ci")
_TYPES = {"id": types.UNSIGNED_BIGINT, "rows": types.UNSIGNED_BIGINT, "filtered": types.SqlType("double", 4, 2)}
_NAMES = "id select_type table partitions type possible_keys key key_len ref rows filtered Extra".split()  # noqa: SIM905
HEADING = Heading([Field(name, _TYPES.get(name, _TEXT)) for name in _NAMES])


class Block:
    """One SELECT, or the part of a write that finds its rows."""

    def __init__(self, kind: str) -> None:
        self.kind = kind
        self.join: Join | None = None
        self.sorts = False
        self.groups = False
        self.aggregates = False
        self.windows = False

    @classmethod
    def begin(cls, binder: Binder, kind: str | None = None) -> Block:
        nested = (
            "SUBQUERY"
            if binder.depth
            else "DERIVED"
            if binder.nesting > 1 and binder.blocks[-1:] and not binder.blocks[-1].join
            else "UNION"
        )
        binder.blocks.append(cls(kind or (nested if binder.blocks else "PRIMARY")))
        return binder.blocks[-1]

    def finish(self, join: Join, sorts: bool, groups: bool = False) -> None:
        self.join, self.sorts, self.groups = join, sorts, groups
        self.aggregates, self.windows = bool(join.scope.aggregates), bool(join.scope.windows)


def explain(blocks: Sequence[Block], frame: Frame) -> Rows:
    rows: list[Row] = []
    for number, block in enumerate(blocks, 1):
        kind = "SIMPLE" if len(blocks) == 1 and block.kind == "PRIMARY" else block.kind
        for line in lines_of(block, frame):
            line.update(id=number, select_type=kind)
            rows.append(tuple(line.get(name) for name in _NAMES))
    return Rows(HEADING, rows)


def lines_of(block: Block, frame: Frame) -> Iterator[Line]:
    steps = list(flattened(block.join.steps)) if block.join else []
    if not steps:
        yield {"Extra": "No tables used" if block.join else None}
    for step in steps:
        assert step.relation
        line: Line = {"table": step.relation.alias, "type": "ALL", "filtered": 100.0}
        extra, ordered = ["Using where"] if step.filters else [], False
        if step.access:
            if (path := _describe(step.access, frame, line)) is None:
                yield {"Extra": "Impossible WHERE"}
                return
            extra, ordered = _extra(step.access, path), bool(path.direction)
        if step is steps[0]:
            extra += ["Using temporary"] * block.groups + ["Using filesort"] * (block.sorts and not ordered)
        yield {**line, "Extra": "; ".join(extra) or None}


def flattened(steps: Sequence[Step]) -> Iterator[Step]:
    for step in steps:
        yield from flattened(step.inner) if step.inner else (step,)


def _describe(access: TableAccess, frame: Frame, line: Line) -> Path | None:
    """Fill in how a table is read. None if its conditions cannot hold."""
    table = access.relation.table
    assert table
    line["possible_keys"] = ",".join(path.index.name for path in access.candidates) or None
    if access.dependent and access.candidates:
        path = max(access.candidates, key=lambda path: any(part.needs for part in path.leading))
        parts = len(path.leading) or 1
        line.update(type="eq_ref" if path.is_unique else "ref", rows=1, ref="func")
    else:
        path, ranges = access.choose(frame, lock_mode(frame[CLIENT], access.relation.reading) is not None)
        if not ranges:
            return None
        parts = (
            path.index.width
            if path.is_full
            else max(len(start) - (start[-1:] == stop[-1:]) or 1 for start, stop, _ in ranges)
        )
        line["rows"] = max(sum(path.index.keys.count_between(start, stop) for start, stop, _ in ranges), 1)
        if path.is_full:
            line["type"] = "index" if path.direction or not path.index.clustered else "ALL"
        elif len(ranges) > 1 or ranges[0][2] == RANGE or access.relation.written:
            line["type"] = "range"
        else:
            line.update(type="const" if path.is_unique else "ref", ref=",".join(["const"] * parts))
    if line["type"] != "ALL":
        line.update(key=path.index.name, key_len=str(key_length(table.definition, path.index, parts)))
    return path


def _extra(access: TableAccess, path: Path) -> list[str]:
    ranged = any(not part.single for part in path.leading)
    pushes = not (path.index.clustered or path.covering or path.is_full or path.is_unique or access.relation.written)
    notes = {
        "Using index condition": pushes and (ranged or path.pushed),
        "Using where": path.test or (ranged and not pushes) or (access.relation.written and not path.is_full),
        "Backward index scan": path.direction < 0,
        "Using index": path.covering,
    }
    return [note for note, applies in notes.items() if applies]
