"""UPDATE and DELETE. With one table, each row is changed before the next is locked, unless the scan must end first."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from ...errors import SqlError
from ...results import Done
from ...storage.writes import delete_row
from ...system.client import Client
from ...values.types import Row
from ..ast import queries as syntax
from ..ast.base import TableName
from ..expressions.expr import CLIENT, Frame
from ..query.binder import EXCLUSIVE, FEEDING, SHARE, Binder
from ..query.common_tables import CommonTables
from ..query.conditions import bind_conjuncts
from ..query.explain import Block
from ..query.joins import Join
from ..query.names import ORDER, WHERE, is_named
from ..query.opening import DELETES, UPDATES, open_relatives
from ..query.relations import Relation
from ..query.scope import Scope
from ..query.select import SortKey, count_reader, index_ordering, sorted_records
from ..query.sources import Reading, Sources
from ..query.streams import gather
from .targets import Changer, Violation, not_updatable, refuse_reading_target, report, target_column


class _Finder:
    """The part that UPDATE and DELETE share: finding and locking the rows."""

    def __init__(
        self, binder: Binder, statement: syntax.Update | syntax.Delete, verb: str, names: Sequence[str]
    ) -> None:
        """`names` are those of the tables that are written, where the text says."""
        self._statement = statement
        self._verb = verb
        self.joins = isinstance(statement.source, syntax.Join)
        binder.writes = True
        binder.reading = FEEDING if verb == UPDATES and not self.joins else SHARE
        self._block = Block.begin(binder, verb)
        self.scope = Scope(binder, None, CommonTables(binder, statement.ctes, None, None) if statement.ctes else None)

        def reading(alias: str) -> Reading:
            return Reading(EXCLUSIVE, privilege=verb) if not names or alias in names else Reading(SHARE)

        self._nest = Sources(self.scope, reading, statement.source).nest

    def plan(self, targets: Sequence[Relation]) -> None:
        scope, statement, nest = self.scope, self._statement, self._nest
        for relation in nest.relations():
            relation.written = relation in targets
            relation.reading = EXCLUSIVE if relation.written else SHARE
        nest.conjuncts += bind_conjuncts(scope, statement.where, WHERE)
        order = [
            SortKey(scope.compile_in(ORDER, item.expression), scope.resolved.get(item.expression), item.descending)
            for item in statement.order_by
        ]
        for target in targets:
            assert target.table
            refuse_reading_target(scope.binder, target)
            open_relatives(scope.binder, target.table, self._verb)
        limited = statement.limit is not None
        join = self.join = Join(
            scope, nest, index_ordering(order), limited and (bool(index_ordering(order)) or not order)
        )
        self._block.finish(join, bool(order))
        self.single = len(join.layout.slots) == 1
        self.access = join.steps[0].access if self.single else None
        if self.access:
            self.access.semi_consistent, self.access.sorts = self._verb == UPDATES, bool(order)
        self.records = sorted_records(join.layout, join.records, order, join.path_slot) if order else join.records
        self._limit = count_reader(scope, statement.limit, 0) if limited else None
        self._unsafe = not limited and not any(step.access and step.access.candidates for step in join.steps)

    def find(self, frame: Frame) -> Iterable[Row]:
        client: Client = frame[CLIENT]
        client.strict = client.strict_mode and not self._statement.ignore
        if self._unsafe and client.variables["sql_safe_updates"]:
            raise SqlError(
                1175,
                "You are using safe update mode and you tried to update a table "
                "without a WHERE that uses a KEY column. ",
            )
        if self._limit is None:
            return self.records(frame)
        most = self._limit(frame)
        return islice(self.records(frame), most) if most else ()

    def each_once(self, frame: Frame, targets: Sequence[Relation]) -> Iterator[tuple[int, Row]]:
        """For a join: each row of each target, with the frame as it is at its first match."""
        seen: list[set[Row]] = [set() for _ in targets]
        for _ in self.join.layout.visit(frame, self.find(frame)):
            for at, target in enumerate(targets):
                assert target.table
                row, clustered = frame[target.slot], target.table.store.clustered
                if row[clustered.parts[0].column] is not None and (key := clustered.key_of(row)) not in seen[at]:
                    seen[at].add(key)
                    yield at, row


def _current(target: Relation, row: Row) -> Row | None:
    """A row that was read earlier in the statement, which a cascade or a self-join may have changed since."""
    assert target.table
    store = target.table.store
    version = store.records.get(store.clustered.key_of(row))
    return None if version is None or version.deleted else version.row


class UpdatePlan:
    def __init__(self, binder: Binder, statement: syntax.Update) -> None:
        self._ignore = statement.ignore
        tables = [assignment.column.table or "" for assignment in statement.assignments]
        finder = self._finder = _Finder(
            binder, statement, UPDATES, tables if all(tables) and isinstance(statement.source, syntax.Join) else ()
        )
        assignments = [(target_column(finder.scope, a.column, UPDATES), a.value) for a in statement.assignments]
        self._targets = list(dict.fromkeys(column.relation for column, _ in assignments))
        self._changers = [
            Changer(finder.scope, target, [pair for pair in assignments if pair[0].relation is target])
            for target in self._targets
        ]
        finder.plan(self._targets)
        store = self._targets[0].table.store if self._targets[0].table else None
        changes = self._changers[0].changes
        # A scan would meet again the rows that the statement moves ahead in its index.
        self._moving = {
            index for index in (store.indexes if store else ()) if any(p.column in changes for p in index.parts)
        }

    def run(self, frame: Frame) -> Done:
        client: Client = frame[CLIENT]
        undo = client.trx.undo if client.trx else []
        matched = changed = 0
        for changer, old, new in self._single(frame) if self._finder.single else self._joined(frame):
            matched += 1
            if new is not None:
                mark = len(undo)
                try:
                    changer.write(frame, old, new)
                    changed += 1
                except Violation as violation:
                    report(client, violation, self._ignore, mark)
        info = f"Rows matched: {matched}  Changed: {changed}  Warnings: {client.warning_count}"
        return Done(matched if client.counts_found_rows else changed, client.insert_id_given or 0, info)

    def _single(self, frame: Frame) -> Iterator[tuple[Changer, Row, Row | None]]:
        client, changer = frame[CLIENT], self._changers[0]
        rows = self._finder.find(frame)
        path = frame[self._finder.join.path_slot]
        if path and path.index in self._moving:
            rows = gather(client, rows)
        for row in rows:
            yield changer, row, changer.changed(frame, row)
            client.row_number += 1
            client.tick()

    def _joined(self, frame: Frame) -> Iterator[tuple[Changer, Row, Row | None]]:
        matches = self._finder.each_once(frame, self._targets)
        planned = gather(frame[CLIENT], ((at, row, self._changers[at].changed(frame, row)) for at, row in matches))
        for at, old, new in sorted(planned, key=lambda change: change[0]):
            frame[CLIENT].tick()
            if (current := _current(self._targets[at], old)) is not None:
                if new is not None and current is not old:
                    new = tuple(n if n != o else c for n, o, c in zip(new, old, current, strict=True))
                yield self._changers[at], current, new


class DeletePlan:
    def __init__(self, binder: Binder, statement: syntax.Delete) -> None:
        self._ignore = statement.ignore
        finder = self._finder = _Finder(binder, statement, DELETES, [table.name for table in statement.targets])
        relations = finder.scope.relations
        named = [_named_target(relations, table) for table in statement.targets] or relations
        self._targets = [_deletable(relation) for relation in named]
        finder.plan(self._targets)

    def run(self, frame: Frame) -> Done:
        client: Client = frame[CLIENT]
        assert client.trx
        deleted = 0
        if self._finder.single:
            matches: Iterable[tuple[int, Row]] = ((0, row) for row in self._finder.find(frame))
        else:
            matches = gather(client, self._finder.each_once(frame, self._targets))
        for at, found in matches:
            target, mark = self._targets[at], len(client.trx.undo)
            if target.table and (row := _current(target, found)) is not None:
                try:
                    delete_row(client.trx, target.table.store, row)
                    deleted += 1
                except Violation as violation:
                    report(client, violation, self._ignore, mark)
            client.tick()
        return Done(deleted)


def _named_target(relations: Sequence[Relation], name: TableName) -> Relation:
    for relation in relations:
        if is_named(relation, name.name, name.database):
            return relation
    raise SqlError(1109, f"Unknown table '{name.name}' in MULTI DELETE")


def _deletable(relation: Relation) -> Relation:
    leaves = list(relation.leaves())
    if len(leaves) > 1:
        raise SqlError(1395, f"Can not delete from join view '{relation.database}.{relation.name}'")
    if leaves[0].table is None:
        raise not_updatable(relation, DELETES)
    return leaves[0]
