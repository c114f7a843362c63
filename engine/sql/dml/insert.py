"""INSERT and REPLACE, with IGNORE and ON DUPLICATE KEY UPDATE."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import cast

from ...errors import SqlError
from ...results import Done
from ...storage.lock_queues import X
from ...storage.locking_reads import LockingScan
from ...storage.tables import DuplicateKey
from ...storage.transactions import Transaction
from ...storage.writes import delete_row, insert_row, update_row
from ...system.client import Client
from ...values.numbers import int_range
from ...values.types import Kind, Row
from ..ast import queries as syntax
from ..expressions.expr import CLIENT, PARAMETERS, Frame
from ..query.binder import EXCLUSIVE, FEEDING, SHARE, Binder
from ..query.explain import Block
from ..query.opening import DELETES, INSERTS, UPDATES, open_relatives
from ..query.queries import bind_query
from ..query.relations import Attribute, BoundQuery, Relation
from ..query.scope import Scope
from ..query.sources import Reading, Sources
from ..query.streams import gather, held
from .auto_increment import Allocator, raise_counter
from .new_rows import NewRows, RowMaker
from .rules import TableRules
from .targets import Changer, Violation, not_updatable, refuse_reading_target, report, target_column, view_check

_ROW_BYTES = 200  # What a stored row takes besides its values.


class _Tally:
    __slots__ = ("affected", "duplicates", "first_id", "last_id", "rows")

    def __init__(self) -> None:
        self.rows = self.affected = self.duplicates = self.first_id = self.last_id = 0


class InsertPlan:
    def __init__(self, binder: Binder, statement: syntax.Insert) -> None:
        self._statement = statement
        binder.writes = True
        binder.reading = FEEDING if isinstance(statement.source, syntax.Query) else SHARE
        Block.begin(binder, "REPLACE" if statement.replace else "INSERT")
        scope = Scope(binder)
        Sources(scope, lambda alias: Reading(EXCLUSIVE, privilege="INSERT"), syntax.TableSource(statement.table))
        columns = self._columns(scope)
        target = self._target = columns[0].relation if columns else next(scope.relations[0].leaves())
        if target.table is None:
            raise not_updatable(scope.relations[0], "INSERT")
        self._store, self._table = target.table.store, target.table.definition
        also = (DELETES, UPDATES) if statement.replace else (UPDATES,) if statement.on_duplicate else ()
        for action in also[:1]:
            binder.require(action, scope.relations[0].database, scope.relations[0].name)
        open_relatives(binder, target.table, INSERTS, *also)
        self._rules = TableRules(binder, self._table)
        self._view_check = view_check(scope, target)
        self._auto = self._table.auto_column
        self._keeps_zero = "NO_AUTO_VALUE_ON_ZERO" in binder.environment.sql_mode
        if self._auto is not None:
            of_type = self._table.columns[self._auto].type
            self._highest = int_range(of_type)[1] if of_type.kind is Kind.INT else 2**53
            self._as_stored = int if of_type.kind is Kind.INT else float
        self._offered = Relation(binder.new_slot(), statement.row_alias or "", optional=False)
        self._selected: list[Relation] = []
        self._rows = self._bind_rows(scope, RowMaker(self._rules, target, columns, statement.ignore))
        self._changer = self._bind_on_duplicate(scope, columns) if statement.on_duplicate else None
        self._upserts = statement.replace or self._changer is not None

    def _columns(self, scope: Scope) -> list[Attribute]:
        relation = scope.relations[0]
        if any(attribute.base.computed for attribute in relation.attributes):
            raise not_updatable(relation, "INSERT")
        if not self._statement.columns:
            columns = [attribute.base for attribute in relation.attributes if attribute.visible]
        else:
            columns = [target_column(scope, column, "INSERT") for column in self._statement.columns]
        if repeated := next((column for at, column in enumerate(columns) if column in columns[:at]), None):
            raise SqlError(1110, f"Column '{repeated.name}' specified twice")
        if any(column.relation is not columns[0].relation for column in columns):
            view = f"{relation.database}.{relation.name}"
            if not self._statement.columns:
                raise SqlError(1394, f"Can not insert into join view '{view}' without fields list")
            raise SqlError(1393, f"Can not modify more than one base table through a join view '{view}'")
        return columns

    def _bind_rows(self, scope: Scope, maker: RowMaker) -> NewRows:
        source, binder = self._statement.source, scope.binder
        if isinstance(source, syntax.BulkValues):
            return maker.from_literals(scope, source)
        if isinstance(source, syntax.Values):
            rows = maker.from_expressions(scope, source.rows, not self._statement.columns and not source.rows[0])
            refuse_reading_target(binder, self._target, unless_aliased=True)
            return rows
        uses = len(binder.uses)
        query, width = self._bind_query(binder, source)
        own = (self._table.database, self._table.name)
        reads_target = self._table.temporary or any((use.database, use.name) == own for use in binder.uses[uses:])
        selected = self._selected

        def rows_selected(frame: Frame) -> Iterator[Row]:
            found: Iterable[Row] = query.rows(frame)
            for row in gather(frame[CLIENT], found) if reads_target else held(frame[CLIENT], found, _ROW_BYTES):
                for relation in selected:
                    frame[relation.slot] = row
                yield row[:width]

        return maker.from_query(rows_selected, [column.type for column in query.fields[:width]])

    def _bind_query(self, binder: Binder, source: syntax.Query) -> tuple[BoundQuery, int]:
        """ON DUPLICATE KEY UPDATE may read the query's tables, so the query hands on their columns too."""
        carried: list[Attribute] | None = [] if self._statement.on_duplicate else None
        binder.feeds_columns = True
        query = bind_query(binder, source, carried=carried)
        binder.feeds_columns = False
        width = len(query.fields) - len(carried or ())
        relations: dict[Relation, Relation] = {}
        for position, attribute in enumerate(carried or (), width):
            origin = attribute.relation
            if origin not in relations:
                relations[origin] = Relation(binder.new_slot(), origin.alias, False, origin.database, origin.name)
            relations[origin].add(attribute.name, attribute.type, attribute.nullable).position = position
        self._selected += relations.values()
        return query, width

    def _bind_on_duplicate(self, scope: Scope, columns: list[Attribute]) -> Changer:
        statement, offered = self._statement, self._offered
        assignments = [(target_column(scope, each.column, "UPDATE"), each.value) for each in statement.on_duplicate]
        offered.add_columns(self._table)
        alone = Scope(scope.binder)
        alone.relations = list(scope.relations)
        scope.inserted = lambda column: offered.attributes[target_column(alone, column, "UPDATE").position]
        if statement.row_alias:
            if statement.row_alias == scope.relations[0].alias:
                raise SqlError(1066, f"Not unique table/alias: '{statement.row_alias}'")
            names = statement.column_aliases or [column.name for column in columns]
            if len(names) != len(columns):
                raise SqlError(1136, "Column count doesn't match value count at row 1")
            offered.by_name = {n.lower(): offered.attributes[c.position] for n, c in zip(names, columns, strict=True)}
            scope.relations.append(offered)
        scope.relations += self._selected
        return Changer(scope, self._target, assignments)

    def run(self, frame: Frame) -> Done:
        client: Client = frame[CLIENT]
        statement, store, auto, rules = self._statement, self._store, self._auto, self._rules
        trx = cast(Transaction, client.trx)
        client.strict = client.strict_mode and not statement.ignore
        trx.upserting = self._upserts
        tally, allocator = _Tally(), None
        if auto is not None:
            allocator = Allocator(client, store, self._highest, self._row_count(frame))
        for values in self._rows(frame):
            generated, mark = 0, len(trx.undo)
            try:
                if rules.generates:
                    rules.generate(frame, values)
                if rules.has_checks:
                    rules.check(frame, values)
                if self._view_check:
                    self._view_check(frame, values)
                if allocator and auto is not None:
                    if values[auto] or (values[auto] == 0 and self._keeps_zero):
                        allocator.skip_past(int(values[auto]))
                    else:
                        generated = allocator.take()
                        values[auto] = self._as_stored(generated)
                    allocator.rows_left -= 1
                written = self._write(frame, trx, tuple(values), tally)
            except Violation as violation:
                report(client, violation, statement.ignore, mark)
                tally.duplicates += 1
                written = False
            if auto is not None and allocator:
                if written:
                    tally.first_id = tally.first_id or generated
                    tally.last_id = values[auto]
                    raise_counter(store, values[auto])
                elif generated:  # The next row gets the value that this one did not use.
                    allocator.next = generated
            tally.rows += 1
            client.row_number += 1
            client.tick(4)
        return self._done(client, tally)

    def _row_count(self, frame: Frame) -> int:
        source = self._statement.source
        if isinstance(source, syntax.BulkValues):
            return len(frame[PARAMETERS][source.index])
        return len(source.rows) if isinstance(source, syntax.Values) else 0

    def _write(self, frame: Frame, trx: Transaction, row: Row, tally: _Tally) -> bool:
        """False if it came to an update of another row instead."""
        while True:
            mark = len(trx.undo)
            try:
                insert_row(trx, self._store, row)
            except DuplicateKey as duplicate:
                if not self._upserts or duplicate.index.table is not self._store:
                    raise
                clash = duplicate
            else:
                tally.affected += 1
                return True
            trx.undo_to(mark)
            index = clash.index
            for twin in LockingScan(trx, index, X).lookup(index.key_of(clash.row)[: index.width]):
                if self._changer:
                    self._update_twin(frame, self._changer, twin, row, tally)
                    return False
                if self._replace_twin(trx, twin, row, clash, tally):
                    return True

    def _update_twin(self, frame: Frame, changer: Changer, twin: Row, offered: Row, tally: _Tally) -> None:
        frame[self._offered.slot] = offered
        new = changer.changed(frame, twin)
        if new is None:
            tally.affected += frame[CLIENT].counts_found_rows
            tally.duplicates += frame[CLIENT].counts_found_rows
            return
        changer.write(frame, twin, new)
        tally.affected += 2
        tally.duplicates += 1
        if self._auto is not None:
            tally.last_id = new[self._auto]

    def _replace_twin(self, trx: Transaction, twin: Row, row: Row, clash: DuplicateKey, tally: _Tally) -> bool:
        """True if the new row took its place; else it is deleted, and the insert must be tried again."""
        indexes = self._store.indexes
        later = indexes[indexes.index(clash.index) + 1 :]
        in_place = not any(index.unique for index in later) and not any(index.children for index in indexes)
        new = row + twin[len(row) :]  # With its row id, if it has one.
        if not in_place:
            delete_row(trx, self._store, twin)
        elif new != twin:
            update_row(trx, self._store, twin, new)
        removed = not in_place or new != twin
        tally.duplicates += removed
        tally.affected += removed + in_place
        return in_place

    def _done(self, client: Client, tally: _Tally) -> Done:
        if tally.first_id:
            client.last_insert_id = tally.first_id
        given = client.insert_id_given
        insert_id = tally.first_id or (int(tally.last_id) if given is None else given)
        if tally.rows == 1 and not isinstance(self._statement.source, syntax.Query):
            return Done(tally.affected, insert_id)
        info = f"Records: {tally.rows}  Duplicates: {tally.duplicates}  Warnings: {client.warning_count}"
        return Done(tally.affected, insert_id, info)
