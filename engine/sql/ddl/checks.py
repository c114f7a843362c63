"""The CHECK constraints of a draft."""

from __future__ import annotations

from dataclasses import replace

from ...catalog.definitions import CheckDef, TableDef
from ...errors import SqlError
from ...system.client import Client
from ..api import bind_to_table
from ..ast import ddl
from ..ast import expressions as ast
from ..ast.base import Expression
from .draft import Draft, find_named, missing_check
from .expressions import CHECK, check_contents, names_in, parsed, stored_text
from .names import CHECK_INFIX, check_name, generated_names

_CONDITIONS = (ast.Comparison, ast.And, ast.Or, ast.Not, ast.Is, ast.Between, ast.InList, ast.Like)
_TESTING_FUNCTIONS = (
    "is",
    "json_contains",
    "json_overlaps",
    "json_schema_valid",
    "json_valid",
    "regexp_like",
    "strcmp",
)


def arrange_checks(client: Client, draft: Draft) -> tuple[CheckDef, ...]:
    checks = _kept_checks(draft)
    for check in checks:
        check_contents(draft.table, parsed(check.expression), CHECK, check.name)
    names = generated_names(draft.table.name, CHECK_INFIX, checks)
    for spec in draft.each(ddl.CheckSpec):
        name = check_name(spec.name or next(names), "constraint")
        if find_named(checks, name):
            raise duplicate_check(name)
        checks.append(_new_check(client, draft.table, spec, name))
    for check in checks:
        _check_against_actions(draft.table, check)
    return tuple(sorted(checks, key=lambda check: check.name.lower()))


def duplicate_check(name: str) -> SqlError:
    return SqlError(3822, f"Duplicate check constraint name '{name}'.")


def _kept_checks(draft: Draft) -> list[CheckDef]:
    checks = draft.without_dropped("CHECK", draft.old.checks)
    for switch in draft.each(ddl.Switch):
        if switch.kind == "CHECK":
            check = find_named(checks, switch.name)
            if check is None:
                raise missing_check(switch.name)
            checks[checks.index(check)] = replace(check, enforced=switch.on)
    lost = draft.lost_names() if checks else {}
    return [check for check in checks if _survives(check, lost)]


def _survives(check: CheckDef, lost: dict[str, bool]) -> bool:
    """A check of one column is dropped with it. Any other keeps its columns from being dropped or renamed."""
    names = {name.lower(): name for name in names_in(check.expression)}
    for lower, name in names.items():
        if lower in lost:
            if lost[lower] and len(names) == 1:
                return False
            raise SqlError(
                3959,
                f"Check constraint '{check.name}' uses column '{name}', hence column cannot be dropped or renamed.",
            )
    return True


def _new_check(client: Client, table: TableDef, spec: ddl.CheckSpec, name: str) -> CheckDef:
    check_contents(table, spec.expression, CHECK, name)
    text = stored_text(client, spec.expression)
    for column in names_in(text):
        if spec.column is not None and column.lower() != spec.column.lower():
            raise SqlError(3813, f"Column check constraint '{name}' references other column.")
        if column.lower() not in table.positions:
            raise SqlError(3820, f"Check constraint '{name}' refers to non-existing column '{column}'.")
    bound = bind_to_table(client, table, parsed(text), f"check constraint {name} expression")
    if not (bound.type.boolean or _is_condition(spec.expression)):
        raise SqlError(3812, f"An expression of non-boolean type specified to a check constraint '{name}'.")
    return CheckDef(name, text, spec.enforced)


def _is_condition(expression: Expression) -> bool:
    if isinstance(expression, ast.Call):
        return expression.name.startswith(_TESTING_FUNCTIONS)
    return isinstance(expression, _CONDITIONS)


def _check_against_actions(table: TableDef, check: CheckDef) -> None:
    """Storage changes a child's columns without a look at its checks, so the two may not meet."""
    for key in table.foreign_keys:
        if key.on_delete == "SET NULL" or key.on_update in ("SET NULL", "CASCADE"):
            for name in names_in(check.expression):
                if table.positions[name.lower()] in key.columns:
                    raise SqlError(
                        3823,
                        f"Column '{name}' cannot be used in a check constraint '{check.name}': needed in a foreign "
                        f"key constraint '{key.name}' referential action.",
                    )
