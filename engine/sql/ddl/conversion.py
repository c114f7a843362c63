"""The context in which DDL converts a value, whose strictness is not the statement's."""

from __future__ import annotations

from ...errors import SqlError
from ...system.client import Client


class Conversion:
    def __init__(self, client: Client, strict: bool, sql_mode: frozenset[str]) -> None:
        self.strict = strict
        self.sql_mode = sql_mode
        self.time_zone = client.time_zone
        self.now = client.now
        self.row_number = 1
        self._client = client

    def warn(self, code: int, message: str, level: str = "Warning") -> None:
        self._client.warn(code, message, level)

    def complain(self, code: int, message: str) -> None:
        if self.strict:
            raise SqlError(code, message)
        self.warn(code, message)
