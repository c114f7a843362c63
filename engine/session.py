"""The one door into the engine: a session runs one client's statements, each whole or not at all."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

from .catalog.definitions import ViewDef
from .errors import SqlError, interrupted
from .results import Done, Field, Heading, Result
from .sql import api
from .sql.ast import control
from .sql.ast.base import TableName
from .sql.ast.expressions import Star
from .sql.ast.queries import Item, Query, Select, TableSource
from .sql.dispatch import dispatch, handles
from .sql.parse.parser import parse
from .sql.parse.split import split_statements
from .sql.plans import PLANNED, Plan, make_plan
from .sql.prepared import Prepared
from .sql.shapes import ShapeCache, Template
from .storage.lock_queues import Wait
from .storage.tables import Table as Store
from .system.accounts import Account
from .system.client import ROWS_PER_TURN, Client
from .system.instance import DEFAULT_VERSION, Instance
from .values import types
from .values.convert import to_text
from .values.types import Row, SqlType, Value

if TYPE_CHECKING:
    from .sql.anomalies.detector import Detector
    from .system.anomalies import Anomaly

RECURSION_LIMIT = 20_000  # The parser's limits on nesting keep well within it.

Found = tuple[Template, Sequence[Value]]

_NO_PARAMETERS: tuple[Sequence[Value], Sequence[SqlType]] = ((), ())


class Engine(Instance):
    def __init__(self, version: str = DEFAULT_VERSION) -> None:
        super().__init__(version)
        sys.setrecursionlimit(max(sys.getrecursionlimit(), RECURSION_LIMIT))
        self.shapes = ShapeCache(self.catalog)
        self.prepared_count = 0
        self._last_id = 0
        self._detector: Detector | None = None

    def restart_detector(self, found: Sequence[Anomaly] = ()) -> None:
        super().restart_detector(found)
        if self._detector:
            self._detector.stop()
            self._detector = None
        if self.globals["nextkey_detect_anomalies"]:
            from .sql.anomalies.detector import Detector

            self._detector = Detector(self, self.anomalies)
            self._detector.start()

    def new_connection_id(self) -> int:
        self._last_id += 1
        return self._last_id

    def connect(
        self,
        user: str = "root",
        host: str = "localhost",
        account: Account | None = None,
        found_rows: bool = False,
        on_close: Callable[[], None] | None = None,
        id: int | None = None,
    ) -> Session:
        """With no account, the session is the server's own and may do anything."""
        session = Session(self, id or self.new_connection_id(), user, host, account or self.superuser, on_close)
        session.counts_found_rows = found_rows
        self.clients[session.id] = session
        self.metadata.holders[session.names] = None
        return session

    def close(self) -> None:
        """Roll back and end every session."""

        def kill_all() -> None:
            for client in list(self.clients.values()):
                client.kill()

        self.scheduler.start(kill_all)
        self.scheduler.close()


class Session(Client):
    __slots__ = ("_ended", "_gone", "_named", "_on_close", "_prepared", "arguments", "busy", "engine")

    def __init__(
        self,
        engine: Engine,
        client_id: int,
        user: str,
        host: str,
        account: Account,
        on_close: Callable[[], None] | None,
    ) -> None:
        super().__init__(engine, client_id, user, host, account)
        self.engine = engine
        self.busy = 0  # Pieces of work that have begun and not ended.
        self.arguments = _NO_PARAMETERS  # Of the prepared statement that ran last.
        self._on_close = on_close
        self._gone = False
        self._ended = False
        self._prepared: set[Prepared] = set()
        self._named: dict[str, Prepared] = {}

    @property
    def autocommit(self) -> bool:
        return self.transaction.autocommit

    @property
    def in_transaction(self) -> bool:
        return self.transaction.active

    @property
    def read_only(self) -> bool:
        return self.transaction.read_only

    def run(self, work: Callable[[], object]) -> None:
        """Start work that may call the methods that wait. It returns when that has ended or is suspended."""
        self.busy += 1
        self.engine.scheduler.start(partial(self._perform, work))

    async def execute(self, sql: str) -> Result:
        self.busy += 1
        results: list[Result] = []
        await self.engine.scheduler.call(partial(self._perform, lambda: results.append(self.query(sql))))
        return results[0]

    def disconnect(self) -> None:
        """The client has gone. As in MySQL, a wait for a row lock does not notice."""
        self._gone, self._on_close = True, None
        if not self.busy:
            self.run(lambda: None)
        elif self.waiter.reason is not None and not isinstance(self.waiter.reason, Wait):
            self.waiter.interrupt(interrupted())

    def kill(self, query_only: bool = False) -> None:
        if not query_only:
            self._gone = self.closing = True
            on_close, self._on_close = self._on_close, None
            if on_close:
                on_close()
        if self.busy:
            self.waiter.interrupt(interrupted())
        elif not query_only:
            self._end()

    # The methods from here to `reset` are for use inside `run`.

    def query(self, sql: str) -> Result:
        return self._statement(sql, None)

    def statements(self, sql: str) -> Iterator[str]:
        return split_statements(sql, self.sql_mode)

    def use(self, database: str) -> None:
        self._statement("", (Template(control.Use(database)), ()))

    def field_list(self, table: str) -> Heading:
        return api.describe_query(self, Query(Select((Item(Star(), "*"),), TableSource(TableName(table)))))

    def prepare(self, sql: str) -> Prepared:
        limit = self.engine.globals["max_prepared_stmt_count"]
        if self.engine.prepared_count >= limit:
            raise SqlError(1461, f"Can't create more than max_prepared_stmt_count statements (current value: {limit})")
        self.warnings, self.warning_count = [], 0
        statement, count, _, warnings = parse(sql, self.sql_mode, placeholders=True, give_way=self.tick)
        for warning in warnings:
            self.warn(*warning)
        if isinstance(statement, control.Prepare | control.Execute | control.Deallocate | control.Use):
            raise SqlError(1295, "This command is not supported in the prepared statement protocol yet")
        prepared = Prepared(sql, statement, count, self.database)
        if isinstance(statement, PLANNED):
            prepared.heading = make_plan(self, statement, [None] * count, [types.NULL] * count, locks=False).heading
        self._prepared.add(prepared)
        self.engine.prepared_count += 1
        return prepared

    def execute_prepared(self, prepared: Prepared, values: Sequence[Value], of_types: Sequence[SqlType]) -> Result:
        self.arguments = values, of_types
        found = prepared.template(of_types), values
        if prepared.database == self.database:
            return self._statement(prepared.sql, found)
        return self._in_database(prepared.database, partial(self._statement, prepared.sql, found))

    def deallocate(self, prepared: Prepared) -> None:
        if prepared in self._prepared:
            self._prepared.remove(prepared)
            self.engine.prepared_count -= 1

    def reset(self) -> None:
        self._announce_parting()
        self._let_go()
        self.start_afresh()

    def describe_view(self, view: ViewDef) -> Sequence[Field]:
        return api.describe_view(self, view)

    def regenerate(self, table: Store, row: Row) -> Row:
        if not any(column.generated for column in table.definition.columns):
            return row
        return api.RowRules(self, table.definition).finish(self, list(row))

    def _perform(self, work: Callable[[], object]) -> None:
        try:
            work()
        finally:
            if self._gone and self.busy == 1:
                self._announce_parting()
            self.busy -= 1
            if self._gone and not self.busy:
                self._end()

    def _announce_parting(self) -> None:
        for hook in tuple(self.engine.parting_hooks):
            hook(self, self._gone)

    def _end(self) -> None:
        if not self._ended:
            self._ended = True
            self._let_go()
            del self.engine.metadata.holders[self.names]
            if self.engine.clients.get(self.id) is self:
                del self.engine.clients[self.id]

    def _let_go(self) -> None:
        self.transaction.rollback()
        self.name_locks.release_all()
        self.engine.prepared_count -= len(self._prepared)
        self._prepared.clear()
        self._named.clear()

    def _statement(self, sql: str, found: Found | None) -> Result:
        engine = self.engine
        if engine.scheduler.ready or engine.scheduler.chore:
            engine.scheduler.settle()
        if self._gone:
            raise interrupted()
        self.statement = sql
        self.since = now = engine.clock.now()
        self.now = self.fixed_time or now
        self.waiter.interruption = self.insert_id_given = self.rows_counted = None
        self.strict = False
        self.row_number, self.memory_held, self.turn_left = 1, 0, ROWS_PER_TURN
        if self.warning_count or self.earlier_warning_count:
            self.earlier_warnings, self.earlier_warning_count = self.warnings, self.warning_count
            self.warnings, self.warning_count = [], 0
        engine.status["Questions"] += 1
        writes_before = len(self.trx.undo) if self.trx else 0
        template = None
        try:
            template, values = found or engine.shapes.find(self, sql)
            if template.warnings:
                for warning in template.warnings:
                    self.warn(*warning)
            if engine.statement_hooks:
                self._before(template)
            result = self._run(template, values)
            self.transaction.end_statement()
        except BaseException as error:
            self.row_count = -1
            self.transaction.fail_statement(error, writes_before)
            if isinstance(error, RecursionError):
                error = SqlError(1436, "Thread stack overrun: the statement is nested too deeply")
            elif isinstance(error, MemoryError):
                error = SqlError(1041, "Out of memory; check if mysqld or some other process uses all available memory")
            if isinstance(error, SqlError):
                self.warn(error.code, error.message, "Error")
            if template and engine.statement_hooks:
                self._after(template, error)
            raise error
        else:
            if engine.statement_hooks:
                self._after(template, result)
        finally:
            self.statement = self.large_values = None
            if self.time_limit:
                engine.clock.cancel(self.time_limit)
                self.time_limit = None
        self.row_count = result.affected if isinstance(result, Done) else -1
        return result

    def _before(self, template: Template) -> None:
        for hook in tuple(self.engine.statement_hooks):
            hook.before(self, template.statement)
        self.engine.scheduler.settle()
        self.now = self.fixed_time or self.engine.clock.now()

    def _after(self, template: Template, outcome: Result | BaseException) -> None:
        for hook in tuple(self.engine.statement_hooks):
            hook.after(self, template.statement, outcome)

    def _run(self, template: Template, values: Sequence[Value]) -> Result:
        if template.planned:
            return self._plan(template, values).run(self, values)
        if getattr(template.statement, "keeps_warnings", False):
            self.warnings, self.warning_count = self.earlier_warnings, self.earlier_warning_count
        self.parameters = values, template.types
        try:
            return dispatch(self, template.statement)
        finally:
            self.parameters = _NO_PARAMETERS

    def _plan(self, template: Template, values: Sequence[Value]) -> Plan:
        """A plan whose tables are locked by name."""
        catalog, names = self.engine.catalog, self.names
        may_retry = not names.transaction and not names.explicit
        lost = None
        while True:
            plan = template.plans.get(template.key(self.environment, values) if template.pins else self.environment)
            version = catalog.version
            try:
                if lost:  # Wait for it with nothing held, or the same cycle would form again at once.
                    self.name_locks.acquire(lost.name, lost.mode, lost.duration)
                if plan and plan.version == version:
                    plan.open_tables(self)
                else:
                    plan = make_plan(self, template.statement, values, template.types)
                    if plan.cacheable and catalog.version == version:
                        self.engine.shapes.keep(template, self.environment, values, plan)
            except SqlError as error:
                if error.code != 1213 or not may_retry:
                    raise
                self.name_locks.release_all()  # With nothing to lose, the victim of a deadlock just tries again.
                lost = names.lost
            else:
                if catalog.version == version:
                    return plan

    def _in_database(self, database: str | None, work: Callable[[], Result]) -> Result:
        current, self.database = self.database, database
        self.refresh()
        try:
            return work()
        finally:
            self.database = current
            self.refresh()

    def _named_statement(self, name: str, verb: str) -> Prepared:
        if name.lower() not in self._named:
            raise SqlError(1243, f"Unknown prepared statement handler ({name}) given to {verb}")
        return self._named[name.lower()]


@handles(control.Prepare)
def _run_prepare(session: Session, statement: control.Prepare) -> Done:
    value, of_type = api.evaluate(session, statement.text)
    convert = to_text(of_type)
    if previous := session._named.pop(statement.name.lower(), None):
        session.deallocate(previous)
    text = "NULL" if value is None else convert(value, session) if convert else value
    session._named[statement.name.lower()] = session.prepare(text)
    return Done(info="Statement prepared")


@handles(control.Execute)
def _run_execute(session: Session, statement: control.Execute) -> Result:
    prepared = session._named_statement(statement.name, "EXECUTE")
    if len(statement.variables) != prepared.parameter_count:
        raise SqlError(1210, "Incorrect arguments to EXECUTE")
    given = [session.user_variables.get(name.lower(), (None, types.NULL)) for name in statement.variables]
    template = prepared.template([types.NULL if value is None else of_type for value, of_type in given])
    run = partial(session._run, template, [value for value, _ in given])
    return run() if prepared.database == session.database else session._in_database(prepared.database, run)


@handles(control.Deallocate)
def _run_deallocate(session: Session, statement: control.Deallocate) -> Done:
    session.deallocate(session._named_statement(statement.name, "DEALLOCATE PREPARE"))
    del session._named[statement.name.lower()]
    return Done()
