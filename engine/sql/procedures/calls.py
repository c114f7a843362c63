"""Finding a procedure, and reading its arguments."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from decimal import Decimal, InvalidOperation
from typing import NamedTuple

from ...errors import SqlError
from ...results import Done, Heading, Result, Rows
from ...system import accounts
from ...system.client import Client
from ...system.tables import parse_fields
from ...values import types
from ...values.convert import to_text
from ...values.types import Row, SqlType, Value
from .. import api
from ..ast.base import Expression


class Call:
    """An argument that is left out counts as NULL."""

    def __init__(self, client: Client, name: str, arguments: Sequence[tuple[Value, SqlType]]) -> None:
        self.client = client
        self.instance = client.instance
        self._name = name
        self._arguments = arguments

    def argument(self, at: int) -> tuple[Value, SqlType]:
        return self._arguments[at] if at < len(self._arguments) else (None, types.NULL)

    def text(self, at: int) -> str | None:
        value, of_type = self.argument(at)
        convert = to_text(of_type)
        text: str | None = convert(value, self.client) if convert and value is not None else value
        return text

    def number(self, at: int, meaning: str) -> float | None:
        """Some drivers send every parameter as a string, so a string that is wholly a number is one."""
        if (text := self.text(at)) is None:
            return None
        try:
            if 0 <= (number := float(Decimal(text))) < 2**63:
                return number
        except (InvalidOperation, ValueError):
            pass
        raise self.wrong(f"{meaning} must be a number, 0 or more")

    def id(self, at: int, meaning: str) -> int | None:
        number = self.number(at, meaning)
        if number is not None and not number.is_integer():
            raise self.wrong(f"{meaning} must be a whole number")
        return None if number is None else int(number)

    def wrong(self, why: str) -> SqlError:
        return SqlError(1210, f"Incorrect arguments to nextkey.{self._name}: {why}")


Body = Callable[[Call], Row | None]


class _Procedure(NamedTuple):
    body: Body
    least: int
    most: int
    heading: Heading | None


_PROCEDURES: dict[str, _Procedure] = {}


def procedure(name: str, least: int, most: int, columns: str = "") -> Callable[[Body], Body]:
    """Register a procedure with its number of arguments. One that has columns returns one row."""

    def register(body: Body) -> Body:
        _PROCEDURES[name] = _Procedure(body, least, most, Heading(parse_fields(columns)) if columns else None)
        return body

    return register


def call_procedure(client: Client, name: str, arguments: Sequence[Expression]) -> Result:
    accounts.require(client, "EXECUTE", "nextkey", name)
    found = _PROCEDURES.get(name.lower())
    if found is None:
        raise SqlError(1305, f"PROCEDURE nextkey.{name} does not exist")
    body, least, most, heading = found
    if not least <= len(arguments) <= most:
        expected = least if len(arguments) < least else most
        raise SqlError(
            1318,
            f"Incorrect number of arguments for PROCEDURE nextkey.{name}; expected {expected}, got {len(arguments)}",
        )
    row = body(Call(client, name.lower(), [api.evaluate(client, argument) for argument in arguments]))
    return Rows(heading, [row], from_call=True) if heading and row else Done()
