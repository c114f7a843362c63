"""Prepared statements, of the protocol and of PREPARE."""

from __future__ import annotations

from collections.abc import Sequence

from ..results import Heading
from ..values.types import SqlType
from .ast.base import Statement
from .shapes import Template

_MOST_TEMPLATES = 16


class Prepared:
    def __init__(self, sql: str, statement: Statement, parameter_count: int, database: str | None) -> None:
        self.sql = sql
        self.statement = statement
        self.parameter_count = parameter_count
        self.database = database  # It keeps the one that it was prepared in.
        self.heading: Heading | None = None
        self._templates: list[Template] = []

    def template(self, types: Sequence[SqlType]) -> Template:
        """Each combination of parameter types has plans of its own."""
        for template in self._templates:
            if template.types == types:
                return template
        self._templates = [Template(self.statement, types[:]), *self._templates[: _MOST_TEMPLATES - 1]]
        return self._templates[0]
