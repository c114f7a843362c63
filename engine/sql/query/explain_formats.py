"""EXPLAIN as a tree, as JSON, and with ANALYZE. They show our own plan in MySQL's words; it has no costs."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ...results import Field, Heading, Rows
from ...values import types
from ..ast import expressions as ast
from ..ast import queries as syntax
from ..ast.base import Node
from ..expressions.expr import CLIENT, PARAMETERS, Frame
from ..printer import quote_name, to_sql
from .access import lock_mode
from .explain import Block, Line, flattened, lines_of
from .joins import Step
from .outlines import Outline, Outliner
from .queries import operands_of
from .relations import Resolved

HEADING = Heading([Field("EXPLAIN", types.varchar(78, "utf8mb3_general_ci"), False)])

_LINE_BYTES = 1000
_READS = {
    "ALL": "Table scan",
    "index": "Index scan",
    "range": "Index range scan",
    "ref": "Index lookup",
    "eq_ref": "Single-row index lookup",
    "const": "Single-row index lookup",
}


def explainer(outliner: Outliner, statement: syntax.Explain, run: Callable[[Frame], object]) -> Callable[[Frame], Rows]:
    outline = outliner.whole(isinstance(statement.statement, syntax.Query))

    def explain(frame: Frame) -> Rows:
        if statement.analyze:
            run(frame)
        if statement.format == "JSON":
            text = json.dumps(_Document(frame).query(outline), indent=2, ensure_ascii=False)
        else:
            text = "".join(line for root in _Tree(outliner, frame).roots(outline) for line in root.lines(0))
        return Rows(HEADING, [(text,)])

    return explain


class _Format:
    def __init__(self, frame: Frame) -> None:
        self._frame = frame
        self._lines: dict[Step, Line] = {}

    def _steps(self, block: Block) -> tuple[Sequence[Step], str]:
        """What the block reads, or else why it reads nothing."""
        lines = list(lines_of(block, self._frame))
        self._frame[CLIENT].tick(len(lines))  # A common table is shown at each use, and uses can multiply.
        self._frame[CLIENT].hold(_LINE_BYTES * len(lines))
        if not block.join or "table" not in lines[-1]:
            return (), str(lines[-1]["Extra"])
        self._lines.update(zip(flattened(block.join.steps), lines, strict=True))
        return block.join.steps, ""

    def _notes(self, step: Step) -> list[str]:
        return str(self._lines[step]["Extra"] or "").split("; ")

    def _sorts(self, steps: Sequence[Step]) -> bool:
        return bool(steps) and "Using filesort" in self._notes(next(flattened(steps)))

    def _condition(self, step: Step) -> str:
        nodes = tuple(dict.fromkeys(conjunct.node for conjunct in step.filters))
        return self._sql([ast.And(nodes)] if len(nodes) > 1 else nodes)

    def _sql(self, nodes: Iterable[Node]) -> str:
        def leaf(node: Node) -> str | None:
            if isinstance(node, ast.Parameter):
                return to_sql(ast.Literal(self._frame[PARAMETERS][node.index]))
            if isinstance(node, Resolved):
                return quote_name(node.attribute.relation.alias, node.attribute.name)
            return None

        return ", ".join(to_sql(node, leaf) for node in nodes)


@dataclass(slots=True)
class _Operation:
    label: str
    inputs: Sequence[_Operation] = ()
    actual: str = ""

    def lines(self, level: int) -> Iterator[str]:
        yield f"{'    ' * level}-> {self.label}{self.actual}\n"
        for each in self.inputs:
            yield from each.lines(level + 1)


class _Tree(_Format):
    def __init__(self, outliner: Outliner, frame: Frame) -> None:
        super().__init__(frame)
        self._outliner = outliner

    def roots(self, outline: Outline) -> list[_Operation]:
        """The query, and beside it each of its subqueries."""
        top = self._block(outline, outline.block) if outline.block else self._combined(outline)
        if query := outline.query:
            if query.order_by and not outline.block:
                top = _Operation(f"Sort: {self._sql(query.order_by)}", [top])
            if query.limit:
                counts = "/".join(self._sql([count]) for count in (query.limit, query.offset) if count)
                top = _Operation(f"Limit{'/Offset' if query.offset else ''}: {counts} row(s)", [top])
            top.actual = self._actual(outline)
        return [top, *(self._subquery(inner, inner.depth > outline.depth) for inner in outline.others)]

    def _subquery(self, outline: Outline, in_expression: bool) -> _Operation:
        runs = "dependent" if outline.dependent else "run only once"
        title = f"Select #{outline.number}" if outline.number else "Select"
        return _Operation(f"{title} ({'subquery' if in_expression else 'common table'}; {runs})", self.roots(outline))

    def _operands(self, outline: Outline) -> list[_Operation]:
        return [root for operand in outline.operands for root in self.roots(operand)]

    def _combined(self, outline: Outline) -> _Operation:
        return _Operation(_combination(outline).capitalize() or "Stream results", self._operands(outline))

    def _block(self, outline: Outline, block: Block) -> _Operation:
        if not block.join:
            return _Operation(block.kind.capitalize(), self._operands(outline))
        steps, reason = self._steps(block)
        empty = "Rows fetched before execution" if not block.join.steps else f"Zero rows ({reason})"
        top = self._join(steps) if steps else _Operation(empty)
        for label in self._stages(outline.query, block, self._sorts(steps)):
            top = _Operation(label, [top])
        return top

    def _stages(self, query: syntax.Query | None, block: Block, sorts: bool) -> Iterator[str]:
        if query is None:
            yield from ["Sort"] * sorts + [block.kind.capitalize()]
            return
        select = query.body
        assert isinstance(select, syntax.Select)
        if select.group_by:
            yield "Aggregate using temporary table"
        elif block.aggregates:
            yield "Aggregate"
        if select.having:
            yield f"Filter: {self._sql([select.having])}"
        if block.windows:
            yield "Window aggregate"
        if sorts:
            yield f"Sort: {self._sql(query.order_by)}"
        if select.distinct:
            yield "Remove duplicates"

    def _join(self, steps: Sequence[Step]) -> _Operation:
        top = self._step(steps[0])
        for step in steps[1:]:
            first = next(flattened([step]))
            locks = first.access and lock_mode(self._frame[CLIENT], first.access.relation.reading)
            side = "left" if step.inner else "inner"
            label = f"{side.capitalize()} hash join" if first.hashed and not locks else f"Nested loop {side} join"
            top = _Operation(label, [top, self._step(step)])
            if step.inner and step.filters:
                top = _Operation(f"Filter: {self._condition(step)}", [top])
        return top

    def _step(self, step: Step) -> _Operation:
        if step.inner:
            return self._join(step.inner)
        line, notes = self._lines[step], self._notes(step)
        read = _READS[str(line["type"])]
        if "Using index" in notes:
            read = read.replace("Index", "Covering index").replace("row index", "row covering index")
        top = _Operation(f"{read} on {line['table']}" + (f" using {line['key']}" if "key" in line else ""))
        if step.relation and step.relation.outline:
            top.inputs = [_Operation("Materialize", self.roots(step.relation.outline))]
        if "Backward index scan" in notes:
            top.label += " (reverse)"
        if step.filters and "Using where" in notes:
            top = _Operation(f"Filter: {self._condition(step)}", [top])
        elif step.filters:
            top.label += f" {self._condition(step)}"
        top.actual = self._actual(step)
        return top

    def _actual(self, part: Outline | Step) -> str:
        if not self._outliner.measures:
            return ""
        measure = self._outliner.measure(part, self._frame)
        if measure is None:
            return " (never executed)"
        first, last = (1000 * seconds / measure.loops for seconds in (measure.to_first_row, measure.seconds))
        rows = f"{measure.rows / measure.loops:.2f}".rstrip("0").rstrip(".")
        return f"  (actual time={first:.3f}..{last:.3f} rows={rows} loops={measure.loops})"


class _Document(_Format):
    def query(self, outline: Outline) -> dict[str, Any]:
        body: dict[str, Any] = {"select_id": outline.number} if outline.block else {}
        if outline.block and outline.block.join:
            body |= self._block(outline, outline.block)
        elif operands := [self._inner(operand) for operand in outline.operands]:
            operator = _combination(outline).partition(" ")[0].rstrip(",").lower()
            name = "insert_from" if outline.block else f"{operator or 'unary'}_result"
            body[name] = {"query_specifications": operands}
        if outline.others:
            body["attached_subqueries"] = [self._inner(other) for other in outline.others]
        return {"query_block": body}

    def _inner(self, outline: Outline) -> dict[str, Any]:
        return {"dependent": outline.dependent, "cacheable": not outline.dependent, **self.query(outline)}

    def _block(self, outline: Outline, block: Block) -> dict[str, Any]:
        steps, reason = self._steps(block)
        if not steps:
            return {"message": reason}
        tables = [{"table": self._table(step)} for step in flattened(steps)]
        body: dict[str, Any] = tables[0] if len(tables) == 1 else {"nested_loop": tables}
        select = outline.query.body if outline.query else None
        if isinstance(select, syntax.Select):
            for name, applies in (("grouping_operation", select.group_by), ("duplicates_removal", select.distinct)):
                if applies:
                    body = {name: {"using_temporary_table": True, "using_filesort": False, **body}}
        return {"ordering_operation": {"using_filesort": self._sorts(steps), **body}} if block.sorts else body

    def _table(self, step: Step) -> dict[str, Any]:
        line, notes, relation = self._lines[step], self._notes(step), step.relation
        assert relation
        members = {
            "table_name": line["table"],
            "access_type": line["type"],
            "possible_keys": step.access and [path.index.name for path in step.access.candidates],
            "key": line.get("key"),
            "key_length": line.get("key_len"),
            "ref": "ref" in line and str(line["ref"]).split(","),
            "rows_examined_per_scan": line.get("rows"),
            "filtered": f"{line['filtered']:.2f}",
            "backward_index_scan": "Backward index scan" in notes,
            "using_index": "Using index" in notes,
            "index_condition": "Using index condition" in notes and self._condition(step),
            "used_columns": [relation.attributes[position].name for position in sorted(relation.used)],
            "attached_condition": "Using where" in notes and self._condition(step),
            "materialized_from_subquery": relation.outline and self._inner(relation.outline),
        }
        return {name: value for name, value in members.items() if value}


def _combination(outline: Outline) -> str:
    """The operators of a set operation, each once."""
    if not outline.query or not isinstance(outline.query.body, syntax.SetOperation):
        return ""
    steps = operands_of(outline.query.body)[1]
    return ", ".join(dict.fromkeys(f"{step.operator} {'ALL' if step.all else 'DISTINCT'}" for step in steps))
