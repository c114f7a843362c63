"""Plans: statements that are bound, and ready to run with any values of their parameters."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from itertools import islice

from ..catalog import metadata_locks as mdl
from ..errors import SqlError
from ..results import Done, Heading, Result, Rows
from ..system import accounts, variables
from ..system.client import Client
from ..values.types import SqlType, Value
from .ast import queries as syntax
from .ast.base import Statement
from .dml.change import DeletePlan, UpdatePlan
from .dml.insert import InsertPlan
from .expressions.expr import CLIENT, Frame
from .query import explain
from .query.binder import SHARE, Binder
from .query.metering import may_be_large
from .query.queries import bind_query
from .query.relations import BoundQuery
from .query.scope import Scope
from .query.streams import gather, size_of

PLANNED = (syntax.Query, syntax.Insert, syntax.Update, syntax.Delete, syntax.Do, syntax.Explain)

Runner = Callable[[Frame], Result]

_NO_LIMIT = 2**64 - 1
_MOST_LARGE_COLUMNS = 16  # In a result whose rows are not measured one by one.
_TIME_HINT = re.compile(r"\bMAX_EXECUTION_TIME\s*\(\s*(\d{1,10})\s*\)", re.IGNORECASE)


class Plan:
    """It is shared between clients, and good until the catalog changes."""

    def __init__(self, binder: Binder, run: Runner, heading: Heading | None = None) -> None:
        self._run = run
        self.heading = heading
        self.version = binder.catalog.version
        self.pins = binder.pins
        self.cacheable = binder.cacheable
        self._blank = binder.blank_frame()[2:]
        self._checks = binder.checks
        self._uses = binder.uses
        self._uses_storage = binder.uses_storage
        self._tickets = dict.fromkeys(use.ticket for use in binder.uses)
        self._writes = any(use.mode == mdl.SW for use in binder.uses)
        self._privileges = binder.privileges
        self._sufficient: object = None  # A set of global privileges that is known to cover them.
        binder.release()

    def open_tables(self, client: Client) -> None:
        """What binding did for the client that made the plan. It may wait, and the plan be outdated by then."""
        held = client.account.privileges
        if held is not self._sufficient:
            for privilege in self._privileges:
                accounts.require(client, *privilege)
            if all(privilege in held for privilege, _, _ in self._privileges):
                self._sufficient = held
        if self._uses:
            client.name_locks.use_all(self._uses, self._tickets, self._writes)

    def run(self, client: Client, values: Sequence[Value]) -> Result:
        if self._uses_storage and client.trx is None:
            client.transaction.open()
        frame = [client, values, *self._blank]
        for check in self._checks:
            check(frame)
        return self._run(frame)


def make_plan(
    client: Client, statement: Statement, values: Sequence[Value], types: Sequence[SqlType], locks: bool = True
) -> Plan:
    """Bind a statement, locking each table's name as it is met."""
    binder = Binder(client, values, types, locks)
    if isinstance(statement, syntax.Explain):
        return Plan(binder, *_explain(binder, statement))
    run, heading = _bind(binder, statement)
    if binder.checks and isinstance(statement, syntax.Insert | syntax.Update | syntax.Delete) and not statement.ignore:
        binder.checks.insert(0, _become_strict)
    return Plan(binder, run, heading)


def _become_strict(frame: Frame) -> None:
    """Constants are checked before the write begins, and as strictly."""
    frame[CLIENT].strict = frame[CLIENT].strict_mode


def _explain(binder: Binder, statement: syntax.Explain) -> tuple[Runner, Heading]:
    if statement.format == "TRADITIONAL":
        _bind(binder, statement.statement)
        blocks = binder.blocks
        return lambda frame: explain.explain(blocks, frame), explain.HEADING
    from .query.explain_formats import HEADING, explainer
    from .query.outlines import Outliner

    binder.outliner = Outliner(binder, statement.analyze)
    return explainer(binder.outliner, statement, _bind(binder, statement.statement)[0]), HEADING


def _bind(binder: Binder, statement: Statement) -> tuple[Runner, Heading | None]:
    if isinstance(statement, syntax.Query):
        query = bind_query(binder, statement)
        if statement.into:
            return _into(query, statement.into), None
        heading = Heading(query.fields)
        return _select(query, heading, statement), heading
    if isinstance(statement, syntax.Insert):
        return InsertPlan(binder, statement).run, None
    if isinstance(statement, syntax.Update):
        return UpdatePlan(binder, statement).run, None
    if isinstance(statement, syntax.Delete):
        return DeletePlan(binder, statement).run, None
    assert isinstance(statement, syntax.Do)
    binder.reading = SHARE
    readers = [Scope(binder).compile(expression).evaluate for expression in statement.expressions]

    def run(frame: Frame) -> Done:
        for read in readers:
            read(frame)
        return Done()

    return run, None


def _select(query: BoundQuery, heading: Heading, statement: syntax.Query) -> Runner:
    source, has_limit = query.rows, statement.limit is not None
    hint = _TIME_HINT.search(statement.body.hints) if isinstance(statement.body, syntax.Select) else None
    hinted = int(hint[1]) if hint else 0
    wide = sum(may_be_large(column.type) for column in query.fields) > _MOST_LARGE_COLUMNS

    def run(frame: Frame) -> Rows:
        client: Client = frame[CLIENT]
        if milliseconds := hinted or client.variables["max_execution_time"]:
            client.limit_time(milliseconds / 1000)
        found = source(frame)
        if not has_limit and (most := client.variables["sql_select_limit"]) != _NO_LIMIT:
            found = islice(found, min(most, 2**62))
        rows = gather(client, found)
        if wide and rows:  # Sending a row copies each of its values, even if all are the same one.
            client.hold(max(map(size_of, rows)))
        client.found_rows = len(rows) if client.rows_counted is None else client.rows_counted
        return Rows(heading, rows)

    return run


def _into(query: BoundQuery, names: Sequence[str]) -> Runner:
    if len(names) != len(query.fields):
        raise SqlError(1222, "The used SELECT statements have a different number of columns")

    def run(frame: Frame) -> Done:
        client: Client = frame[CLIENT]
        rows = list(islice(query.rows(frame), 2))
        for name, value, column in zip(names, rows[0] if rows else (), query.fields, strict=False):
            variables.set_user(client, name, value, column.type)
        if len(rows) > 1:
            raise SqlError(1172, "Result consisted of more than one row")
        if not rows:
            client.warn(1329, "No data - zero rows fetched, selected, or processed")
        return Done(len(rows))

    return run
