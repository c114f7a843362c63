# mypy: disable-error-code="override"
"""Function calls. Those that MySQL has in its grammar have their own syntax, and wrong arguments are a syntax error."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar

from ...errors import SqlError, unsupported
from ..ast import expressions as ast
from ..ast.base import Expression
from .lexicon import word_set
from .operators import BIT_OR, SIMPLE_UNITS
from .windows import AGGREGATES, WINDOW_FUNCTIONS, WindowParser

_ARITIES: dict[tuple[int, int | None], str] = {
    (0, 0): "CURDATE CURRENT_DATE CURRENT_USER DATABASE ROW_COUNT SCHEMA SESSION_USER SYSTEM_USER USER UTC_DATE",
    (1, 1): "ASCII CHARSET COLLATION DATE DAY HOUR MICROSECOND MINUTE MONTH QUARTER REVERSE SECOND TIME YEAR",
    (1, 2): "TIMESTAMP WEEK",
    (1, None): "COALESCE GROUPING",
    (2, 2): "LEFT REPEAT RIGHT TRUNCATE",
    (2, 3): "FORMAT",
    (2, None): "INTERVAL",
    (3, 3): "IF REPLACE",
    (4, 4): "INSERT",
}
_ARITY = {name: arity for arity, names in _ARITIES.items() for name in names.split()}
_CLOCKS = word_set("NOW SYSDATE CURTIME CURRENT_TIME CURRENT_TIMESTAMP LOCALTIME LOCALTIMESTAMP UTC_TIME UTC_TIMESTAMP")
_WITHOUT_PARENTHESES = (_CLOCKS - {"NOW", "SYSDATE", "CURTIME"}) | {"CURRENT_DATE", "CURRENT_USER", "UTC_DATE"}
_ALWAYS_FUNCTIONS = _WITHOUT_PARENTHESES | WINDOW_FUNCTIONS
# With a space before the parenthesis these name a stored function, unless sql_mode has IGNORE_SPACE.
_SPACE_MATTERS = (AGGREGATES - {"AVG"}) | word_set("""ADDDATE CAST CURDATE CURTIME DATE_ADD DATE_SUB EXTRACT MID NOW
    POSITION SESSION_USER SUBDATE SUBSTR SUBSTRING SYSDATE SYSTEM_USER TRIM""")
_ONLY_KEYWORDS = _SPACE_MATTERS | WINDOW_FUNCTIONS | word_set("AVG CONVERT GET_FORMAT TIMESTAMPADD TIMESTAMPDIFF")


class CallParser(WindowParser):
    def _at_function(self) -> bool:
        return self.peek() == "(" or self.word in _ALWAYS_FUNCTIONS

    def _parse_function(self) -> Expression:
        word = self.word
        if word in _WITHOUT_PARENTHESES and self.peek() != "(":
            return ast.Call(self.skip().lower())
        if word in _SPACE_MATTERS and self.sql[self._curr.end + 1] != "(" and "IGNORE_SPACE" not in self.sql_mode:
            return self._parse_plain_call(self.skip(), ast.CURRENT_DATABASE)
        if word in AGGREGATES:
            return self._parse_aggregate()
        if word in WINDOW_FUNCTIONS:
            return self._parse_window_function()
        inside = self.ARGUMENT_PARSERS.get(word)
        if inside is None:
            name = self.identifier()  # In quotes, a keyword is no longer one.
            return self._parse_plain_call(name, ast.CURRENT_DATABASE if name.upper() in _ONLY_KEYWORDS else None)
        self._advance(2)
        call = inside(self, word.lower())
        self.expect(")")
        return call

    def _parse_plain_call(self, name: str, database: str | None = None) -> Expression:
        def argument() -> Expression:
            value = self._parse_expression()
            if self.accept("AS") or self.at_identifier() or self.at_string():
                self.identifier_or_string()
                if self.word not in (",", ")"):
                    raise self.error()
                raise SqlError(1583, f"Incorrect parameters in the call to native function '{name.lower()}'")
            return value

        return ast.Call(ast.FunctionName(name), self.parenthesized_list(argument, allow_empty=True), None, database)

    def _parse_arguments(self, least: int, most: int | None) -> tuple[Expression, ...]:
        arguments = [self._parse_expression()] if least else []
        while len(arguments) < least or (self.word == "," and len(arguments) != most):
            self.expect(",")
            arguments.append(self._parse_expression())
        return tuple(arguments)

    # Each of these reads what stands between the parentheses.

    def _parse_counted(self, name: str) -> Expression:
        return ast.Call(name, self._parse_arguments(*_ARITY[name.upper()]))

    def _parse_clock(self, name: str) -> Expression:
        return ast.Call(name, () if self.word == ")" else (ast.Literal(self.integer()),))

    def _parse_mod(self, name: str) -> Expression:
        return ast.Binary("%", *self._parse_arguments(2, 2))

    def _parse_cast(self, name: str) -> Expression:
        operand = self._parse_expression()
        if self.at("AT", "TIME", "ZONE") or self.at("AT", "LOCAL"):
            raise unsupported("CAST ... AT TIME ZONE")
        self.expect("AS")
        return ast.Cast(operand, self._parse_cast_type())

    def _parse_convert(self, name: str) -> Expression:
        operand = self._parse_expression()
        if self.expect_any("USING", ",") == "USING":
            return ast.Cast(operand, ast.TypeName("char", charset=self._parse_target_charset()))
        return ast.Cast(operand, self._parse_cast_type())

    def _parse_char(self, name: str) -> Expression:
        codes = self._parse_arguments(1, None)
        return ast.Call("char", codes, self._parse_target_charset().upper() if self.accept("USING") else None)

    def _parse_date_arithmetic(self, name: str) -> Expression:
        moment = self._parse_expression()
        self.expect(",")
        if name.startswith("date_") or self._at_interval():
            amount, unit = self._parse_interval()
        else:
            amount, unit = self._parse_expression(), "DAY"
        return ast.Call("date_add" if "add" in name else "date_sub", (moment, amount), unit)

    def _parse_extract(self, name: str) -> Expression:
        unit = self._parse_unit()
        self.expect("FROM")
        return ast.Call(name, (self._parse_expression(),), unit)

    def _parse_timestamp_arithmetic(self, name: str) -> Expression:
        unit = self._parse_unit(SIMPLE_UNITS)
        self.expect(",")
        return ast.Call(name, self._parse_arguments(2, 2), unit)

    def _parse_get_format(self, name: str) -> Expression:
        kind = self.expect_any("DATE", "TIME", "DATETIME", "TIMESTAMP")
        self.expect(",")
        return ast.Call(name, (self._parse_expression(),), kind)

    def _parse_position(self, name: str) -> Expression:
        part = self._parse_expression(BIT_OR)
        self.expect("IN")
        return ast.Call("locate", (part, self._parse_expression()))

    def _parse_substring(self, name: str) -> Expression:
        arguments = [self._parse_expression()]
        before_length = "FOR" if self.expect_any("FROM", ",") == "FROM" else ","
        arguments.append(self._parse_expression())
        if self.accept(before_length):
            arguments.append(self._parse_expression())
        return ast.Call("substring", tuple(arguments))

    def _parse_trim(self, name: str) -> Expression:
        side = self.accept_any("LEADING", "TRAILING", "BOTH")
        if side and self.accept("FROM"):
            return ast.Call(name, (self._parse_expression(),), side)
        first = self._parse_expression()
        if side is None and self.word != "FROM":
            return ast.Call(name, (first,))
        self.expect("FROM")
        return ast.Call(name, (self._parse_expression(), first), side or "BOTH")

    def _parse_weight_string(self, name: str) -> Expression:
        text = self._parse_expression()
        if self.word == "AS":
            raise unsupported("WEIGHT_STRING(... AS type)")
        return ast.Call(name, (text,))

    def _parse_json_value(self, name: str) -> Expression:
        document = self._parse_simple()
        self.expect(",")
        path = self._parse_path()
        returning = self._parse_cast_type() if self.accept("RETURNING") else None
        return ast.JsonValue(document, ast.Literal(path), returning, *self._parse_json_fallbacks())

    def _parse_path(self) -> str:
        """A JSON path, where only a string literal will do."""
        position = self._index
        found = self._unlifted(self._parse_literal)
        if not isinstance(found, ast.Literal) or not isinstance(found.value, str):
            raise self.error(position)
        return found.value

    def _parse_json_fallbacks(self) -> tuple[str | Expression, str | Expression]:
        """[fallback ON EMPTY] [fallback ON ERROR]"""
        fallbacks: dict[str, str | Expression] = {}
        while word := self.accept_any("NULL", "ERROR", "DEFAULT"):
            fallback = self._parse_signed_literal() if word == "DEFAULT" else word
            self.expect("ON")
            fallbacks[self.expect_in({"EMPTY", "ERROR"} - fallbacks.keys())] = fallback
        return fallbacks.get("EMPTY", "NULL"), fallbacks.get("ERROR", "NULL")

    ARGUMENT_PARSERS: ClassVar[dict[str, Callable[[Any, str], Expression]]] = {
        **dict.fromkeys(_ARITY, _parse_counted),
        **dict.fromkeys(_CLOCKS, _parse_clock),
        **dict.fromkeys(("ADDDATE", "SUBDATE", "DATE_ADD", "DATE_SUB"), _parse_date_arithmetic),
        **dict.fromkeys(("SUBSTRING", "SUBSTR", "MID"), _parse_substring),
        **dict.fromkeys(("TIMESTAMPADD", "TIMESTAMPDIFF"), _parse_timestamp_arithmetic),
        **dict.fromkeys(("CHAR", "CHARACTER"), _parse_char),
        "CAST": _parse_cast,
        "CONVERT": _parse_convert,
        "EXTRACT": _parse_extract,
        "GET_FORMAT": _parse_get_format,
        "JSON_VALUE": _parse_json_value,
        "MOD": _parse_mod,
        "POSITION": _parse_position,
        "TRIM": _parse_trim,
        "WEIGHT_STRING": _parse_weight_string,
    }
