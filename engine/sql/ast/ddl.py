"""Statements that define databases, tables and views. CREATE INDEX and DROP INDEX arrive as ALTER TABLE."""

from __future__ import annotations

from .base import Expression, Node, Statement, TableName, node
from .expressions import TypeName
from .queries import Query

Options = tuple[tuple[str, str], ...]  # Upper-case names with their values, in the order written.


class Definition(Statement):
    """A statement of this module."""

    __slots__ = ()


class Change(Node):
    """One clause of ALTER TABLE."""

    __slots__ = ()


@node
class ColumnSpec(Node):
    """A column as written. Its keys and checks follow it as elements of their own."""

    name: str
    type: TypeName
    type_word: str = ""  # The type's first word, as some spellings earn a warning.
    nullable: bool | None = None  # None if neither NULL nor NOT NULL is said.
    default: Expression | None = None  # A literal.
    default_expression: Expression | None = None
    default_now: int | None = None  # The precision of CURRENT_TIMESTAMP.
    on_update_now: int | None = None
    auto_increment: bool = False
    generated: Expression | None = None
    stored: bool = False
    invisible: bool = False
    comment: str = ""
    collation: str | None = None


@node
class KeyPart(Node):
    column: str = ""
    expression: Expression | None = None  # In place of a column.
    prefix: int = 0
    descending: bool = False


@node
class KeySpec(Change):
    kind: str  # PRIMARY, UNIQUE or INDEX.
    name: str | None
    parts: tuple[KeyPart, ...]
    using: str | None = None
    comment: str = ""
    visible: bool = True


@node
class ForeignKeySpec(Change):
    name: str | None
    index_name: str | None
    columns: tuple[str, ...]
    parent: TableName
    parent_columns: tuple[str, ...]
    on_delete: str = "NO ACTION"
    on_update: str = "NO ACTION"


@node
class CheckSpec(Change):
    name: str | None
    expression: Expression
    enforced: bool = True
    column: str | None = None  # The column whose definition it is part of.


@node
class AddColumn(Change):
    column: ColumnSpec
    first: bool = False
    after: str | None = None


@node
class ChangeColumn(Change):
    """CHANGE and MODIFY."""

    name: str
    column: ColumnSpec
    first: bool = False
    after: str | None = None


@node
class SetDefault(Change):
    """With neither a literal nor an expression it is DROP DEFAULT."""

    name: str
    default: Expression | None = None
    default_expression: Expression | None = None


@node
class Drop(Change):
    kind: str  # COLUMN, INDEX, FOREIGN KEY, CHECK or CONSTRAINT. The primary key is the index PRIMARY.
    name: str


@node
class Rename(Change):
    kind: str  # COLUMN or INDEX.
    name: str
    new_name: str


@node
class Switch(Change):
    """VISIBLE or INVISIBLE for a COLUMN or an INDEX; ENFORCED or not for a CHECK or a CONSTRAINT."""

    kind: str
    name: str
    on: bool


@node
class MoveTo(Change):
    table: TableName


@node
class Convert(Change):
    charset: str | None  # None for that of the database.
    collation: str | None = None


@node
class OrderRows(Change):
    parts: tuple[KeyPart, ...]


@node
class Hint(Change):
    word: str  # FORCE, or KEYS for ENABLE KEYS and DISABLE KEYS.


@node
class CreateDatabase(Definition):
    name: str
    options: Options = ()
    if_not_exists: bool = False


@node
class AlterDatabase(Definition):
    name: str | None
    options: Options = ()


@node
class DropDatabase(Definition):
    name: str
    if_exists: bool = False


@node
class CreateTable(Definition):
    """Its elements are the clauses that would add them to an empty table."""

    table: TableName
    elements: tuple[Change, ...] = ()
    options: Options = ()
    if_not_exists: bool = False
    like: TableName | None = None
    query: Query | None = None
    duplicates: str | None = None  # IGNORE or REPLACE, for the rows of the query.


@node
class CreateTemporaryTable(Definition):
    create: CreateTable


@node
class AlterTable(Definition):
    table: TableName
    changes: tuple[Change, ...] = ()
    options: Options = ()
    algorithm: str = "DEFAULT"
    lock: str = "DEFAULT"
    index_statement: bool = False  # CREATE INDEX or DROP INDEX, which need a privilege of their own.


@node
class RenameTables(Definition):
    pairs: tuple[tuple[TableName, TableName], ...]


@node
class Truncate(Definition):
    table: TableName


@node
class DropTables(Definition):
    tables: tuple[TableName, ...]
    if_exists: bool = False


@node
class DropTemporaryTables(Definition):
    tables: tuple[TableName, ...]
    if_exists: bool = False


@node
class CreateView(Definition):
    action: str  # CREATE, REPLACE or ALTER.
    view: TableName
    columns: tuple[str, ...]
    query: Query
    algorithm: str | None = None
    definer: tuple[str, str] | None = None  # None for the current user.
    security: str | None = None
    check_option: str = "NONE"


@node
class DropViews(Definition):
    views: tuple[TableName, ...]
    if_exists: bool = False


@node
class DropProgram(Definition):
    kind: str  # TRIGGER, PROCEDURE, FUNCTION or EVENT.
    name: TableName
    if_exists: bool = False


@node
class Checksum(Definition):
    tables: tuple[TableName, ...]
    quick: bool


@node
class Maintain(Definition):
    operation: str  # analyze, check, optimize or repair.
    tables: tuple[TableName, ...]
