"""Definitions of databases, tables and views.

They are immutable plain data: DDL makes new ones. Expressions are kept as SQL text, as SHOW CREATE TABLE prints them.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from ..values.types import DEFAULT_COLLATION, SqlType, Value


@dataclass(frozen=True)
class DatabaseDef:
    name: str
    collation: str = DEFAULT_COLLATION


@dataclass(frozen=True)
class ColumnDef:
    name: str
    type: SqlType
    nullable: bool = True
    has_default: bool = True  # False if leaving the column out is error 1364.
    default: Value = None  # As it is stored in a row.
    default_expression: str | None = None
    default_now: bool = False
    on_update_now: bool = False
    auto_increment: bool = False
    generated: str | None = None  # Rows hold the value, of virtual columns too.
    stored: bool = False
    invisible: bool = False
    hidden: bool = False  # Made for a functional index; users never see it.
    comment: str = ""
    explicit_collation: bool = False


@dataclass(frozen=True)
class IndexPart:
    column: int  # Position in the table.
    prefix: int = 0
    descending: bool = False


@dataclass(frozen=True)
class IndexDef:
    name: str  # PRIMARY for the primary key.
    parts: tuple[IndexPart, ...]
    unique: bool = False
    visible: bool = True
    comment: str = ""
    using: str | None = None
    implicit: bool = False  # Made for a foreign key; it gives way to a better one.


@dataclass(frozen=True)
class ForeignKeyDef:
    name: str
    columns: tuple[int, ...]
    parent_database: str
    parent_table: str
    parent_columns: tuple[str, ...]
    on_delete: str = "NO ACTION"  # Or RESTRICT, CASCADE, SET NULL.
    on_update: str = "NO ACTION"


@dataclass(frozen=True)
class CheckDef:
    name: str
    expression: str
    enforced: bool = True


@dataclass(frozen=True)
class TableDef:
    database: str
    name: str
    columns: tuple[ColumnDef, ...]
    # In MySQL's order, which is the order of writing: primary, unique and NOT NULL, unique, the rest.
    indexes: tuple[IndexDef, ...] = ()
    foreign_keys: tuple[ForeignKeyDef, ...] = ()
    checks: tuple[CheckDef, ...] = ()
    collation: str = DEFAULT_COLLATION
    comment: str = ""
    options: tuple[tuple[str, str], ...] = ()  # Those that change no result, such as ROW_FORMAT.
    temporary: bool = False
    created: float = 0.0

    @cached_property
    def positions(self) -> dict[str, int]:
        """Each column's position, by its name in lower case."""
        return {column.name.lower(): position for position, column in enumerate(self.columns)}

    @cached_property
    def clustered(self) -> IndexDef | None:
        """The index that holds the rows; None if a hidden row id does."""
        for index in self.indexes:
            columns = [self.columns[part.column] for part in index.parts]
            whole = index.name == "PRIMARY" or not any(part.prefix for part in index.parts)
            if index.unique and whole and not any(c.nullable or (c.generated and not c.stored) for c in columns):
                return index
        return None

    @cached_property
    def auto_column(self) -> int | None:
        return next((position for position, column in enumerate(self.columns) if column.auto_increment), None)

    def key_of(self, position: int) -> str:
        """PRI, UNI, MUL or nothing, as DESCRIBE shows for a column."""
        if self.clustered and any(part.column == position for part in self.clustered.parts):
            return "PRI"
        leading = [index for index in self.indexes if index.parts[0].column == position]
        if any(index.unique and len(index.parts) == 1 for index in leading):
            return "UNI"
        return "MUL" if leading else ""

    def index_on(self, columns: tuple[int, ...]) -> IndexDef | None:
        """The first index that begins with these whole columns, as a foreign key needs."""
        return self._first_index_on(columns, ())

    def referenced_index(self, columns: tuple[int, ...]) -> IndexDef | None:
        """The same for a foreign key's parent, where the clustered key that ends each index counts too."""
        return self.index_on(columns) or (self.clustered and self._first_index_on(columns, self.clustered.parts))

    def _first_index_on(self, columns: tuple[int, ...], suffix: tuple[IndexPart, ...]) -> IndexDef | None:
        for index in self.indexes:
            own = [(part.column, part.prefix) for part in index.parts]
            parts = (*index.parts, *(part for part in suffix if (part.column, part.prefix) not in own))[: len(columns)]
            if tuple(part.column for part in parts) == columns and not any(part.prefix for part in parts):
                return index
        return None


@dataclass(frozen=True)
class ViewDef:
    database: str
    name: str
    query: str  # SQL with its stars expanded. Unqualified tables are those of `default_database`.
    columns: tuple[str, ...]
    default_database: str | None = None
    algorithm: str = "UNDEFINED"
    definer: str = "root@%"
    security: str = "DEFINER"
    check_option: str = "NONE"
    collation: str = DEFAULT_COLLATION  # Of the connection that made it.
    qualified_query: str = ""  # The same with every database named, for showing it from elsewhere.
    updatable: bool = True
    column_list: bool = False  # The columns were named in parentheses.
