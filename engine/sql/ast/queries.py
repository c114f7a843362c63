"""SELECT and its relatives, and the statements that write rows."""

from __future__ import annotations

from .base import Expression, Node, Statement, TableName, node
from .expressions import Column, Order, TypeName, Window


class Source(Node):
    """Something in FROM."""

    __slots__ = ()


@node
class IndexHint(Node):
    action: str  # USE, FORCE or IGNORE.
    names: tuple[str, ...]
    purpose: str | None = None  # JOIN, ORDER BY or GROUP BY.


@node
class TableSource(Source):
    table: TableName
    alias: str | None = None
    hints: tuple[IndexHint, ...] = ()


@node
class Derived(Source):
    query: Query
    alias: str
    columns: tuple[str, ...] = ()
    lateral: bool = False


@node
class JsonColumn(Node):
    kind: str  # ORDINALITY, PATH, EXISTS or NESTED.
    name: str = ""
    type: TypeName | None = None
    path: str = "$"
    on_empty: str | Expression = "NULL"  # As in JsonValue.
    on_error: str | Expression = "NULL"
    nested: tuple[JsonColumn, ...] = ()


@node
class JsonTable(Source):
    document: Expression
    path: str
    columns: tuple[JsonColumn, ...]
    alias: str


@node
class Join(Source):
    kind: str  # INNER (commas and CROSS too), STRAIGHT, LEFT or RIGHT.
    left: Source
    right: Source
    on: Expression | None = None
    using: tuple[str, ...] = ()
    natural: bool = False


@node
class Item(Node):
    expression: Expression
    name: str  # The alias, or else the name that MySQL gives the column.
    aliased: bool = False


@node
class Locking(Node):
    exclusive: bool
    of: tuple[TableName, ...] = ()
    wait: str = "WAIT"  # Or NOWAIT, or SKIP LOCKED.


@node
class Select(Node):
    items: tuple[Item, ...]
    source: Source | None = None  # None for DUAL too.
    where: Expression | None = None
    group_by: tuple[Expression, ...] = ()
    rollup: bool = False
    having: Expression | None = None
    windows: tuple[tuple[str, Window], ...] = ()
    distinct: bool = False
    straight_join: bool = False
    calc_found_rows: bool = False
    locking: tuple[Locking, ...] = ()
    hints: str = ""  # The text inside /*+ */.


@node
class SetOperation(Node):
    operator: str  # UNION, INTERSECT or EXCEPT.
    left: Query
    right: Query
    all: bool = False


@node
class Values(Node):
    rows: tuple[tuple[Expression, ...], ...]


@node
class CommonTable(Node):
    name: str
    query: Query
    columns: tuple[str, ...] = ()


@node
class With(Node):
    tables: tuple[CommonTable, ...]
    recursive: bool = False


@node
class Query(Statement):
    """A body with its WITH, ORDER BY and LIMIT. The body is a Query only if both levels have such clauses."""

    body: Select | SetOperation | Values | Query
    ctes: With | None = None
    order_by: tuple[Order, ...] = ()
    limit: Expression | None = None
    offset: Expression | None = None
    into: tuple[str, ...] = ()  # User variables; on the outermost query only.


@node
class Assignment(Node):
    column: Column
    value: Expression


@node
class BulkValues(Node):
    """Rows of plain literals that bypassed the parser. They arrive as one parameter, a list of rows."""

    index: int
    words: tuple[tuple[int, str, Expression], ...] = ()  # DEFAULT, NOW() and the like: column, text and tree.
    mixed: bool = False  # Some values are words, or have a type of their own.
    defaulted: frozenset[int] = frozenset()  # The columns that have DEFAULT in every row.


@node
class Insert(Statement):
    """INSERT or REPLACE. The SET form arrives as columns and one row."""

    table: TableName
    columns: tuple[Column, ...] | None  # None if there is no list.
    source: Values | Query | BulkValues
    replace: bool = False
    ignore: bool = False
    on_duplicate: tuple[Assignment, ...] = ()
    row_alias: str | None = None
    column_aliases: tuple[str, ...] = ()


@node
class Update(Statement):
    source: Source
    assignments: tuple[Assignment, ...]
    where: Expression | None = None
    order_by: tuple[Order, ...] = ()
    limit: Expression | None = None
    ignore: bool = False
    ctes: With | None = None


@node
class Delete(Statement):
    source: Source
    targets: tuple[TableName, ...] = ()  # Empty in the one-table form.
    where: Expression | None = None
    order_by: tuple[Order, ...] = ()
    limit: Expression | None = None
    ignore: bool = False
    ctes: With | None = None


@node
class Do(Statement):
    expressions: tuple[Expression, ...]


@node
class Explain(Statement):
    statement: Query | Insert | Update | Delete
    format: str = "TRADITIONAL"  # Or JSON, or TREE.
    analyze: bool = False
