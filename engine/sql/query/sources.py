"""Binding a FROM clause. Simple views and derived tables are merged into it, so that they lock as their tables do."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from ...catalog import metadata_locks as mdl
from ...catalog.catalog import Table
from ...catalog.definitions import ViewDef
from ...errors import SqlError
from ...results import Field
from ...system.tables import INFORMATION_SCHEMA
from ...values.types import IMPLICIT
from ..ast import expressions as ast
from ..ast import queries as syntax
from ..ast.base import Node
from ..expressions.coerce import once
from ..expressions.expr import CLIENT, Evaluator, Frame
from .binder import EXCLUSIVE, SHARE, Binder
from .conditions import all_of, bind_conjuncts
from .metering import count_work, transient
from .names import FIELD_LIST, ON, WHERE, Output, attribute_of, is_named
from .opening import open_table, view_query
from .relations import Attribute, BoundQuery, Nest, Relation, Resolved
from .scope import Scope
from .streams import gather

MAX_TABLES = 61
MAX_EXPANSIONS = 2000  # Of views in one statement. Views that use each other twice multiply.


@dataclass(frozen=True, slots=True)
class Reading:
    """How one table is to be opened."""

    kind: str
    policy: str = "WAIT"
    privilege: str = "SELECT"


Readings = Callable[[str], Reading]  # By alias.


def locking_readings(binder: Binder, clauses: Sequence[syntax.Locking]) -> Readings:
    usual = Reading(binder.reading)

    def reading(alias: str) -> Reading:
        found = [c for c in clauses if not c.of or any(table.name == alias for table in c.of)]
        if len(found) > 1:
            raise SqlError(3569, f"Table `{alias}` appears in multiple locking clauses.")
        return Reading(EXCLUSIVE if found[0].exclusive else SHARE, found[0].wait) if found else usual

    return reading


class Sources:
    def __init__(self, scope: Scope, readings: Readings, source: syntax.Source | None, optional: bool = False) -> None:
        self._scope = scope
        self._binder = scope.binder
        self._readings = readings
        self.nest, self.star = self._bind(source, optional) if source else (Nest(), [])
        if len(scope.relations) > MAX_TABLES:
            raise SqlError(1116, f"Too many tables; MySQL can only use {MAX_TABLES} tables in a join")

    def outputs(self, items: Sequence[syntax.Item]) -> list[Output]:
        outputs = []
        for item in items:
            if isinstance(item.expression, ast.Star):
                outputs += [Output(a.name, Resolved(a)) for a in self._starred(item.expression) if a.visible]
            else:
                outputs.append(Output(self._name_of(item), item.expression))
        return outputs

    def _name_of(self, item: syntax.Item) -> str:
        """A table's column is named as the query spells it, but a view's as the view does."""
        attribute = None if item.aliased else attribute_of(self._scope, item.expression)
        if attribute and (attribute.computed or attribute.relation.database == INFORMATION_SCHEMA):
            return attribute.name
        return item.name

    def _starred(self, star: ast.Star) -> list[Attribute]:
        if star.table is None:
            if not self._scope.relations:
                raise SqlError(1096, "No tables used")
            return self.star
        for relation in self._scope.relations:
            if is_named(relation, star.table, star.database):
                return relation.attributes
        raise SqlError(1051, f"Unknown table '{'.'.join(filter(None, (star.database, star.table)))}'")

    def _bind(self, source: syntax.Source, optional: bool) -> tuple[Nest, list[Attribute]]:
        """Gives the tables to read, and the columns that a star stands for."""
        if isinstance(source, syntax.Join):
            return self._join(source, optional)
        if isinstance(source, syntax.TableSource):
            relation, nest = self._table(source, optional)
        elif isinstance(source, syntax.Derived):
            relation, nest = self._derived(source, optional)
        else:
            assert isinstance(source, syntax.JsonTable)
            relation, nest = self._json_table(source, optional), None
        for other in self._scope.relations:
            if other.alias == relation.alias and (other.database == relation.database or not relation.database):
                raise SqlError(1066, f"Not unique table/alias: '{relation.alias}'")
        self._scope.relations.append(relation)
        return nest or Nest([relation]), relation.attributes

    def _join(self, join: syntax.Join, optional: bool) -> tuple[Nest, list[Attribute]]:
        scope, first = self._scope, len(self._scope.relations)
        left = self._bind(join.left, optional or join.kind == "RIGHT")
        right = self._bind(join.right, optional or join.kind == "LEFT")
        (outer, outer_star), (inner, inner_star) = (right, left) if join.kind == "RIGHT" else (left, right)
        star, condition = left[1] + right[1], join.on
        if join.using or join.natural:
            pairs = self._shared_columns(join, outer_star, inner_star)
            condition = ast.And(tuple(ast.Comparison("=", Resolved(a), Resolved(b)) for a, b in pairs))
            shared = [kept for kept, _ in pairs]
            scope.shadowed.update(dropped for _, dropped in pairs)
            star = shared + [a for a in outer_star + inner_star if a not in shared and a not in scope.shadowed]
        everything, scope.relations = scope.relations, scope.relations[first:]
        inner.conjuncts += bind_conjuncts(scope, condition, ON)
        scope.relations = everything
        if join.kind in ("LEFT", "RIGHT"):
            inner.after = outer.slots
            outer.members.append(inner)
        else:
            for member in inner.members if join.kind == "STRAIGHT" else ():
                member.after |= outer.slots
            outer.absorb(inner)
        return outer, star

    def _shared_columns(
        self, join: syntax.Join, outer: list[Attribute], inner: list[Attribute]
    ) -> list[tuple[Attribute, Attribute]]:
        def only(name: str, attributes: list[Attribute]) -> Attribute:
            found = [attribute for attribute in attributes if attribute.name.lower() == name.lower()]
            if len(found) > 1:
                raise SqlError(1052, f"Column '{name}' in from clause is ambiguous")
            if not found:
                raise SqlError(1054, f"Unknown column '{name}' in 'from clause'")
            return found[0]

        theirs = {attribute.name.lower() for attribute in inner if attribute.visible}
        names = join.using or [a.name for a in outer if a.visible and a.name.lower() in theirs]
        return sorted(((only(name, outer), only(name, inner)) for name in names), key=lambda pair: outer.index(pair[0]))

    def _relation(self, alias: str, optional: bool, database: str = "", name: str = "") -> Relation:
        relation = Relation(self._binder.new_slot(), alias, optional, database, name)
        relation.depth = self._binder.depth
        return relation

    def _table(self, source: syntax.TableSource, optional: bool) -> tuple[Relation, Nest | None]:
        binder, common, alias = self._binder, self._scope.common, source.alias or source.table.name
        if common and source.table.database is None and (query := common.find(source.table.name)):
            return _filled(self._relation(alias, optional), query), None
        reading = self._readings(alias)
        mode = mdl.SW if reading.kind == EXCLUSIVE else mdl.SR
        entry = open_table(binder, source.table, alias, mode, reading.privilege)
        if isinstance(entry, ViewDef):
            return self._view(entry, self._relation(alias, optional, entry.database, entry.name), reading)
        if isinstance(entry, Table):
            relation = self._relation(alias, optional, entry.definition.database, entry.definition.name)
            relation.table = entry
            relation.add_columns(entry.definition)
            relation.hints, relation.reading, relation.policy = source.hints, reading.kind, reading.policy
            binder.relations.append(relation)
        else:
            relation = self._relation(alias, optional, entry.database, entry.name)
            relation.virtual = entry
            for column in entry.fields:
                relation.add(column.name, column.type, column.nullable)
        return relation, None

    def _view(self, view: ViewDef, relation: Relation, reading: Reading) -> tuple[Relation, Nest | None]:
        query = view_query(view.query)
        with inside_view(self._binder, view):
            if view.algorithm == "TEMPTABLE" or not _mergeable(query, relation.optional):
                bound = Scope(self._binder).bind_query(query, None)
                return _filled(relation, materialized(self._scope, bound), view.columns), None
            nest = _merge(relation, Scope(self._binder), query, lambda alias: reading, view.columns)
            relation.check = all_of(nest.conjuncts) if view.check_option != "NONE" else None
            return relation, nest

    def _derived(self, source: syntax.Derived, optional: bool) -> tuple[Relation, Nest | None]:
        scope, binder, query = self._scope, self._binder, source.query
        relation = self._relation(source.alias, optional)
        if not source.lateral and not binder.writes and _mergeable(query, optional):
            assert isinstance(query.body, syntax.Select)
            readings = locking_readings(binder, query.body.locking)
            return relation, _merge(
                relation, Scope(binder, scope.parent, scope.common), query, readings, source.columns
            )
        scope.clause = ON
        known = len(binder.relations)
        bound = scope.bind_query(query, scope if source.lateral else scope.parent)
        del binder.relations[known:]  # They are read in full first, so the statement may write them too.
        return _filled(relation, materialized(scope, bound), source.columns), None

    def _json_table(self, source: syntax.JsonTable, optional: bool) -> Relation:
        from ..functions.json_table import build_json_table

        slots = self._binder.trace.slots
        first, self._scope.clause = len(slots), "a table function argument"
        fields, rows = build_json_table(self._scope, source)
        return _filled(self._relation(source.alias, optional), BoundQuery(fields, rows, frozenset(slots[first:])))


@contextmanager
def inside_view(binder: Binder, view: ViewDef) -> Iterator[None]:
    name, by_definer = (view.database, view.name), view.security == "DEFINER"
    if name in binder.views:
        raise SqlError(1462, f"`{view.database}`.`{view.name}` contains view recursion")
    binder.expansions += 1
    if binder.expansions > MAX_EXPANSIONS:
        raise SqlError(1473, "Too high level of nesting for select")
    binder.client.tick(64)
    database, binder.database = binder.database, view.default_database or view.database
    binder.views.append(name)
    binder.definer_rights += by_definer
    try:
        yield
    except SqlError as error:
        if error.code not in (1049, 1054, 1142, 1146, 1305, 1356):
            raise
        raise SqlError(
            1356,
            f"View '{view.database}.{view.name}' references invalid table(s) or column(s) or function(s) or "
            "definer/invoker of view lack rights to use them",
        ) from None
    finally:
        binder.database = database
        binder.views.pop()
        binder.definer_rights -= by_definer


def materialized(scope: Scope, query: BoundQuery) -> BoundQuery:
    """A query whose rows are kept for the rest of the run, unless they depend on outer rows."""

    def rows(frame: Frame) -> list[object]:
        return gather(frame[CLIENT], query.rows(frame))

    source: Evaluator = transient(rows) if query.needs else once(scope, rows)
    return replace(query, rows=source)


def column_names(given: Sequence[str], own: Sequence[str]) -> Sequence[str]:
    if given and len(given) != len(own):
        raise SqlError(
            1353,
            "In definition of view, derived table or common table expression, SELECT list and column names list "
            "have different column counts",
        )
    seen = set()
    for name in given or own:
        if name.lower() in seen:
            raise SqlError(1060, f"Duplicate column name '{name}'")
        seen.add(name.lower())
    return given or own


def add_fields(relation: Relation, fields: Sequence[Field], names: Sequence[str]) -> None:
    for name, column in zip(names, fields, strict=True):
        relation.add(name, replace(column.type, coercibility=IMPLICIT, hex_literal=False), column.nullable)


def _filled(relation: Relation, query: BoundQuery, names: Sequence[str] = ()) -> Relation:
    add_fields(relation, query.fields, column_names(names, [column.name for column in query.fields]))
    relation.rows, relation.needs, relation.keys = query.rows, query.needs, query.keys
    relation.outline = query.outline
    return relation


def _mergeable(query: syntax.Query, optional: bool) -> bool:
    select = query.body
    if not isinstance(select, syntax.Select) or query.ctes or query.limit or query.order_by:
        return False
    if select.source is None or select.distinct or select.group_by or select.having:
        return False
    parts: list[Node] = [part for item in select.items for part in item.expression.walk()]
    if optional:  # A NULL row must make every column NULL.
        return all(isinstance(part, ast.Column | ast.Star) for part in parts)
    return not any(
        isinstance(part, ast.Aggregate | ast.Over | ast.AssignVariable | syntax.Query)
        or (isinstance(part, ast.Call) and part.name in ("rand", "uuid", "uuid_short", "random_bytes", "sleep"))
        for part in parts
    )


def _merge(relation: Relation, scope: Scope, query: syntax.Query, readings: Readings, names: Sequence[str]) -> Nest:
    select, trace = query.body, scope.binder.trace
    assert isinstance(select, syntax.Select)
    sources = Sources(scope, readings, select.source, relation.optional)
    outputs = sources.outputs(select.items)
    for name, output in zip(column_names(names, [output.name for output in outputs]), outputs, strict=True):
        first = len(trace.attributes)
        expr = scope.compile_in(FIELD_LIST, output.node)
        attribute = relation.add(name, expr.type, expr.nullable)
        attribute.computed, attribute.inputs = expr, list(dict.fromkeys(trace.attributes[first:]))
        if column := scope.resolved.get(output.node):
            attribute.base = column.base
        elif any(inner.merged for inner in scope.relations):  # Each level may use the one below many times.
            count_work(expr, 1)
    sources.nest.conjuncts += bind_conjuncts(scope, select.where, WHERE)
    relation.merged = scope.relations
    return sources.nest
