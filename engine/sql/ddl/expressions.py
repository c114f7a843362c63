"""Expressions that are kept in a table's definition, and what each kind of them may contain."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

from ...catalog.definitions import ColumnDef, TableDef
from ...errors import SqlError
from ...system.client import Client
from ...values.types import Kind
from ..api import bind_to_table
from ..ast import expressions as ast
from ..ast.base import Expression, Node
from ..parse.lexicon import word_set
from ..parse.parser import parse_expression
from ..printer import quote_name, to_sql
from .column_types import is_lob, type_to_hold

_NEVER_ALLOWED = word_set("""
    benchmark found_rows get_lock is_free_lock is_used_lock last_insert_id load_file release_all_locks release_lock
    row_count sleep version
""")
_NOT_REPEATABLE = _NEVER_ALLOWED | word_set("""
    connection_id curdate current_role current_user curtime database now rand random_bytes sysdate unix_timestamp user
    utc_date utc_time utc_timestamp uuid uuid_short
""")
_SYNONYMS = {
    **dict.fromkeys(("current_timestamp", "localtime", "localtimestamp"), "now"),
    **{"current_date": "curdate", "current_time": "curtime", "schema": "database"},
    **dict.fromkeys(("session_user", "system_user"), "user"),
}


class Use(NamedTuple):
    """A place for an expression, with its errors: each a code and a message with a gap for the owner's name."""

    forbidden: frozenset[str]
    function: tuple[int, str]
    named_function_code: int | None
    variable: tuple[int, str]
    auto_increment: tuple[int, str]


_FOR_VARIABLES = (3772, "Default value expression of column '{}' cannot refer user or system variables.")
GENERATED = Use(
    _NOT_REPEATABLE,
    (3102, "Expression of generated column '{}' contains a disallowed function."),
    3763,
    _FOR_VARIABLES,
    (3109, "Generated column '{}' cannot refer to auto-increment column."),
)
DEFAULT = Use(
    _NEVER_ALLOWED,
    (3769, "Default value expression of column '{}' contains a disallowed function."),
    3770,
    _FOR_VARIABLES,
    (3768, "Default value expression of column '{}' cannot refer to an auto-increment column."),
)
CHECK = Use(
    _NOT_REPEATABLE,
    (3815, "An expression of a check constraint '{}' contains disallowed function."),
    3814,
    (3816, "An expression of a check constraint '{}' cannot refer to a user or system variable."),
    (3818, "Check constraint '{}' cannot refer to an auto-increment column."),
)
_IN_INDEX = (3758, "Expression of functional index '{}' contains a disallowed function.")
INDEX = Use(
    _NOT_REPEATABLE,
    _IN_INDEX,
    None,
    _IN_INDEX,
    (3754, "Functional index '{}' cannot refer to an auto-increment column."),
)


def stored_text(client: Client, expression: Expression) -> str:
    """The text to keep. It names no table, as the table may be renamed, and gives each string its character set."""
    return to_sql(expression, _bare_column, client.environment.collation.partition("_")[0])


def _bare_column(node: Node) -> str | None:
    return quote_name(node.name) if isinstance(node, ast.Column) else None


@lru_cache(maxsize=1024)
def parsed(text: str) -> Expression:
    return parse_expression(text)


@lru_cache(maxsize=1024)
def names_in(text: str) -> tuple[str, ...]:
    """The columns that a kept expression reads, as it spells them."""
    return tuple(node.name for node in parsed(text).walk() if isinstance(node, ast.Column))


def _error(template: tuple[int, str], owner: str) -> SqlError:
    return SqlError(template[0], template[1].format(owner))


def check_contents(table: TableDef, expression: Expression, use: Use, owner: str) -> None:
    for node in expression.walk():
        if isinstance(
            node, ast.Subquery | ast.Exists | ast.Quantified | ast.InsertedValue | ast.Parameter | ast.Default
        ):
            raise _error(use.function, owner)
        if isinstance(node, ast.UserVariable | ast.SystemVariable | ast.AssignVariable):
            raise _error(use.variable, owner)
        if isinstance(node, ast.Call):
            _check_call(node, use, owner)
        elif isinstance(node, ast.Column) and table.positions.get(node.name.lower(), -1) == table.auto_column:
            raise _error(use.auto_increment, owner)


def _check_call(call: ast.Call, use: Use, owner: str) -> None:
    name = _SYNONYMS.get(call.name, call.name)
    if name in use.forbidden and not (name == "unix_timestamp" and call.arguments):
        error = _error(use.function, owner)
        raise SqlError(use.named_function_code, f"{error.message[:-1]}: {name}.") if use.named_function_code else error


def check_column_expression(client: Client, table: TableDef, position: int, is_new: bool) -> None:
    """Check a column's generating or default expression, if it has one."""
    column = table.columns[position]
    text = column.generated or column.default_expression
    if text is None or column.hidden:
        return
    expression = parsed(text)
    check_contents(table, expression, GENERATED if column.generated else DEFAULT, column.name)
    if is_new:
        clause = "generated column function" if column.generated else "default value expression"
        bind_to_table(client, table, expression, clause)
    positions = [table.positions[name.lower()] for name in names_in(text)]
    later = [table.columns[other] for other in positions if other >= position]
    if column.generated and any(other.generated for other in later):
        raise SqlError(3107, "Generated column can refer only to generated columns defined prior to it.")
    if not column.generated and any(other.generated or other.default_expression for other in later):
        raise SqlError(
            3767,
            f"Default value expression of column '{column.name}' cannot refer to a column defined after it if that "
            "column is a generated column or has an expression as default value.",
        )


def functional_column(client: Client, table: TableDef, expression: Expression, index_name: str, name: str) -> ColumnDef:
    """The hidden column that holds the values of an index's expression."""
    if isinstance(expression, ast.Column):
        raise SqlError(3762, "Functional index on a column is not allowed. Consider using a regular index instead.")
    check_contents(table, expression, INDEX, index_name)
    text = stored_text(client, expression)
    type = type_to_hold(bind_to_table(client, table, parsed(text), "functional index").type)
    if type.kind is Kind.JSON:
        message = "Cannot create a functional index on a function that returns a JSON or GEOMETRY value."
        raise SqlError(3753, message, "42000")
    if is_lob(type):
        raise SqlError(
            3757,
            "Cannot create a functional index on an expression that returns a BLOB or TEXT. "
            "Please consider using CAST.",
        )
    return ColumnDef(name, type, generated=text, hidden=True)


def check_dependents(old: TableDef, columns: tuple[ColumnDef, ...], lost: dict[str, bool]) -> None:
    """No expression that stays may read a column that is dropped or renamed."""
    old_texts = {column.generated or column.default_expression for column in old.columns}
    for column in columns:
        text = column.generated or column.default_expression
        for name in names_in(text) if text and text in old_texts else ():
            if name.lower() not in lost:
                continue
            if column.hidden:
                message = f"Column '{name}' has a functional index dependency and cannot be dropped or renamed."
                raise SqlError(3837, message)
            if column.generated:
                raise SqlError(3108, f"Column '{name}' has a generated column dependency.")
            raise SqlError(
                3766,
                f"Column '{name}' of table '{old.name}' has a default value expression dependency and cannot be "
                "dropped or renamed.",
            )
