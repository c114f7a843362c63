"""MySQL's errors for the constraint violations that storage reports."""

from __future__ import annotations

from collections.abc import Iterable

from ..errors import SqlError
from ..storage.foreign_keys import ForeignKeyViolation
from ..storage.tables import DuplicateKey
from ..values.charsets import printable
from ..values.convert import formatter
from ..values.types import Kind, SqlType, Value
from .definitions import ForeignKeyDef, TableDef


def violation_error(violation: DuplicateKey | ForeignKeyViolation) -> SqlError:
    if isinstance(violation, DuplicateKey):
        index = violation.index
        table: TableDef = index.table.definition
        entry = "-".join(
            _shown(violation.row[part.column], table.columns[part.column].type, part.prefix)
            for part in index.parts[: index.width]
        )
        return SqlError(1062, f"Duplicate entry '{entry[:64]}' for key '{table.name}.{index.name}'")
    link = violation.link
    constraint = _constraint(link.child_index.table.definition, link.definition)[:192]
    if violation.in_parent:
        return SqlError(1451, f"Cannot delete or update a parent row: a foreign key constraint fails ({constraint})")
    return SqlError(1452, f"Cannot add or update a child row: a foreign key constraint fails ({constraint})")


def _shown(value: Value, column: SqlType, prefix: int) -> str:
    if value is None:
        return "NULL"
    text = formatter(column)(value[:prefix] if prefix else value)
    if isinstance(text, str):
        return text
    if column.kind is Kind.BINARY and column.name == "binary":
        text = text.rstrip(b"\0") or b"\0"
    return printable(text)


def _constraint(child: TableDef, key: ForeignKeyDef) -> str:
    parent = [key.parent_table] if key.parent_database == child.database else [key.parent_database, key.parent_table]
    text = (
        f"{_quoted([child.database, child.name], '.')}, CONSTRAINT {_quoted([key.name])} "
        f"FOREIGN KEY ({_quoted(child.columns[column].name for column in key.columns)}) "
        f"REFERENCES {_quoted(parent, '.')} ({_quoted(key.parent_columns)})"
    )
    for event, action in (("DELETE", key.on_delete), ("UPDATE", key.on_update)):
        if action != "NO ACTION":
            text += f" ON {event} {action}"
    return text


def _quoted(names: Iterable[str], separator: str = ", ") -> str:
    return separator.join("`" + name.replace("`", "``") + "`" for name in names)
