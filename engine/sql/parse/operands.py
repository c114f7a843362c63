# mypy: disable-error-code="override"
"""What operators work on: names, variables, CASE and the other forms that begin with a word or a sign."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar

from sqlglot.tokenizer_core import TokenType

from ...errors import SqlError, unsupported
from ..ast import expressions as ast
from ..ast.base import Expression
from .calls import CallParser
from .operators import PRODUCT

_ODBC_LITERALS = {"d": "DATE", "t": "TIME", "ts": "TIMESTAMP"}


class OperandParser(CallParser):
    def _parse_primary(self) -> Expression:
        if self._at_literal():
            return self._parse_literal()
        if form := self.FORMS.get(self.word):
            return form(self)
        if self._at_function():
            return self._parse_function()
        column = self._parse_column()
        if self.word == "(" and column.table is not None and column.database is None:
            return self._parse_plain_call(column.name, column.table)
        if arrow := self.accept_any("->", "->>"):
            extracted = ast.Call("json_extract", (column, ast.Literal(self.string())))
            return extracted if arrow == "->" else ast.Call("json_unquote", (extracted,))
        return column

    def _parse_column(self) -> ast.Column:
        first = self.identifier()
        if not self.accept("."):
            return ast.Column(first)
        second = self.identifier()
        return ast.Column(self.identifier(), second, first) if self.accept(".") else ast.Column(second, first)

    def _parse_parameter(self) -> Expression:
        name = self.user_variable()
        return ast.AssignVariable(name, self._parse_expression()) if self.accept(":=") else ast.UserVariable(name)

    def _parse_session_parameter(self) -> Expression:
        position = self._index
        name, scope = self.system_variable()
        if scope in ("PERSIST", "PERSIST_ONLY"):
            raise SqlError(1193, f"Unknown system variable '{self.text_since(position + 1)}'")
        return ast.SystemVariable(name, scope)

    def _parse_case(self) -> Expression:
        self._advance()
        operand = None if self.word == "WHEN" else self._parse_expression()
        branches = [self._parse_branch()]
        while self.word == "WHEN":
            branches.append(self._parse_branch())
        otherwise = self._parse_expression() if self.accept("ELSE") else None
        self.expect("END")
        return ast.Case(operand, tuple(branches), otherwise)

    def _parse_branch(self) -> tuple[Expression, Expression]:
        self.expect("WHEN")
        condition = self._parse_expression()
        self.expect("THEN")
        return condition, self._parse_expression()

    def _parse_exists(self) -> Expression:
        self._advance()
        return ast.Exists(self._parse_subquery())

    def _parse_row(self) -> Expression:
        self.expect("ROW", "(")
        row = ast.RowValue(self._parse_arguments(2, None))
        self.expect(")")
        return row

    def _parse_default(self) -> Expression:
        self._advance()
        return ast.Default(self.parenthesized(self._parse_column))

    def _parse_inserted_value(self) -> Expression:
        self._advance()
        return ast.InsertedValue(self.parenthesized(self._parse_column))

    def _parse_leading_interval(self) -> Expression:
        if not self._at_interval():
            return self._parse_function()
        amount, unit = self._parse_interval()
        self.expect("+")
        return ast.Call("date_add", (self._parse_expression(PRODUCT), amount), unit)

    def _parse_odbc_escape(self) -> Expression:
        """{d '2024-01-31'} and its kin; with any other word, just the expression."""
        self._advance()
        kind = _ODBC_LITERALS.get(self.identifier())
        if kind and self._curr.token_type is TokenType.STRING and self.peek() == "}":
            found: Expression = ast.TemporalLiteral(kind, self.string())
        else:
            found = self._parse_expression()
        self.expect("}")
        return found

    def _parse_match_against(self) -> Expression:
        self._advance()
        if self.word != "(" and not self.at_identifier():
            raise self.error()
        raise unsupported("MATCH ... AGAINST (full-text search)")

    FORMS: ClassVar[dict[str, Callable[[Any], Expression]]] = {
        "(": CallParser._parse_paren,
        "?": CallParser._parse_placeholder,
        "@": _parse_parameter,
        "@@": _parse_session_parameter,
        "{": _parse_odbc_escape,
        "CASE": _parse_case,
        "DEFAULT": _parse_default,
        "EXISTS": _parse_exists,
        "INTERVAL": _parse_leading_interval,
        "MATCH": _parse_match_against,
        "ROW": _parse_row,
        "VALUES": _parse_inserted_value,
    }
