"""SET. Every value is worked out and checked before any is assigned, so one bad setting changes nothing."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from ...results import Done
from ...system import variables
from ...system.variables import Change
from ...values import convert
from ...values.collations import collation_in
from ...values.types import Kind, Value
from .. import api
from ..ast import admin as ast
from ..ast.base import Expression
from ..ast.expressions import Literal
from ..dispatch import handles

if TYPE_CHECKING:
    from ...system.client import Client

_PLAIN_KINDS = (Kind.NULL, Kind.INT, Kind.DECIMAL, Kind.FLOAT, Kind.STRING, Kind.BINARY, Kind.BIT, Kind.YEAR)


@handles(ast.Set)
def run_set(client: Client, statement: ast.Set) -> Done:
    for change in [_prepare(client, setting) for setting in statement.settings]:
        change()
    return Done()


def _prepare(client: Client, setting: ast.Setting) -> Change:
    if isinstance(setting, ast.SetUser):
        return partial(variables.set_user, client, setting.name, *api.evaluate(client, setting.value))
    if isinstance(setting, ast.SetNames):
        return _prepare_names(client, setting)
    return variables.prepare(client, setting.name, setting.scope, _plain_value(client, setting.value))


def _plain_value(client: Client, expression: Expression | None) -> Value:
    """A number, a string or NULL."""
    if expression is None:
        return variables.DEFAULT
    if isinstance(expression, Literal) and type(expression.value) in (int, str):
        return expression.value
    value, of_type = api.evaluate(client, expression)
    to_text = None if value is None or of_type.kind in _PLAIN_KINDS else convert.to_text(of_type)
    return to_text(value, client) if to_text else value


def _prepare_names(client: Client, setting: ast.SetNames) -> Change:
    charset = client.instance.globals["character_set_client"]
    if setting.charset is not None:
        charset = variables.validated(client, "character_set_client", setting.charset)
    collation = variables.default_collation(charset)
    if setting.collation is not None:
        collation = collation_in(charset, variables.validated(client, "collation_connection", setting.collation)).name
    connection = variables.database_collation(client) if setting.database_collation else None
    return partial(variables.set_names, client, collation, connection)
