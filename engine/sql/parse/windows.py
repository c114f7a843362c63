# mypy: disable-error-code="override"
"""Aggregates, window functions and the windows they run over."""

from __future__ import annotations

from ...errors import unsupported
from ..ast import expressions as ast
from ..ast.base import Expression
from .lexicon import word_set
from .operators import OperatorParser

AGGREGATES = word_set("""AVG BIT_AND BIT_OR BIT_XOR COUNT GROUP_CONCAT JSON_ARRAYAGG JSON_OBJECTAGG MAX MIN STD STDDEV
    STDDEV_POP STDDEV_SAMP SUM VARIANCE VAR_POP VAR_SAMP""")
_TAKE_DISTINCT = word_set("AVG COUNT GROUP_CONCAT MAX MIN SUM")
_OF_VALUES = word_set("LAG LEAD FIRST_VALUE LAST_VALUE NTH_VALUE")
WINDOW_FUNCTIONS = _OF_VALUES | word_set("ROW_NUMBER RANK DENSE_RANK CUME_DIST PERCENT_RANK NTILE")


class WindowParser(OperatorParser):
    def _parse_ordered(self) -> ast.Order:
        position, used = self._index, len(self.used)
        expression = self._parse_expression()
        if isinstance(expression, ast.Parameter) and len(self.used) > used:  # A bare number names a column.
            expression = self._reread_unlifted(position, used, self._parse_expression)
        return ast.Order(expression, self.accept_any("ASC", "DESC") == "DESC")

    def _parse_order(self) -> tuple[ast.Order, ...]:
        if not self.accept("ORDER"):
            return ()
        self.expect("BY")
        return self.comma_list(self._parse_ordered)

    def _parse_aggregate(self) -> Expression:
        name = self.expect_in(AGGREGATES)
        self.expect("(")
        found = ast.Aggregate(name.lower())
        found.distinct = name in _TAKE_DISTINCT and self.accept_any("DISTINCT", "DISTINCTROW") is not None
        if name == "GROUP_CONCAT":
            found.arguments = self.comma_list(self._parse_expression)
            found.order_by = self._parse_order()
            if self.accept("SEPARATOR"):
                found.separator = self._parse_text_string()
        elif name == "COUNT" and found.distinct:
            found.arguments = self.comma_list(self._parse_expression)
        else:
            self.accept("ALL")
            if name != "COUNT" or not self.accept("*"):
                found.arguments = (self._parse_expression(),)
            if name == "JSON_OBJECTAGG":
                self.expect(",")
                found.arguments += (self._parse_expression(),)
        self.expect(")")
        return self._parse_over(found) if self.word == "OVER" else found

    def _parse_window_function(self) -> Expression:
        name = self.expect_in(WINDOW_FUNCTIONS)
        call = ast.Call(name.lower(), self.parenthesized(lambda: self._parse_window_arguments(name)))
        if name == "NTH_VALUE" and self.accept("FROM") and self.expect_any("FIRST", "LAST") == "LAST":
            raise unsupported("FROM LAST")
        if name in _OF_VALUES and not self.accept("RESPECT", "NULLS") and self.at("IGNORE", "NULLS"):
            raise unsupported("IGNORE NULLS")
        return self._parse_over(call)

    def _parse_window_arguments(self, name: str) -> tuple[Expression, ...]:
        if name == "NTILE":
            return (self._parse_stable_integer(),)
        if name not in _OF_VALUES:
            return ()
        arguments = [self._parse_expression()]
        if name == "NTH_VALUE":
            self.expect(",")
            arguments.append(self._unlifted(self._parse_simple))
        elif name in ("LAG", "LEAD") and self.accept(","):
            arguments.append(self._parse_stable_integer())
            if self.accept(","):
                arguments.append(self._parse_expression())
        return tuple(arguments)

    def _parse_stable_integer(self) -> Expression:
        return ast.UserVariable(self.user_variable()) if self.word == "@" else self._unlifted(self._parse_count)

    def _parse_over(self, function: ast.Aggregate | ast.Call) -> Expression:
        self.expect("OVER")
        return ast.Over(function, self._parse_window() if self.word == "(" else ast.Window(self.identifier()))

    def _parse_window(self) -> ast.Window:
        self.expect("(")
        window = ast.Window(self.identifier() if self.at_identifier() else None)
        if self.accept("PARTITION"):
            self.expect("BY")
            window.partition_by = self.comma_list(lambda: self._parse_ordered().expression)
        window.order_by = self._parse_order()
        if self.word == "GROUPS":
            raise unsupported("GROUPS")
        window.units = self.accept_any("ROWS", "RANGE")
        if window.units:
            window.start, window.end = self._unlifted(self._parse_frame)
        self.expect(")")
        return window

    def _parse_frame(self) -> tuple[ast.FrameBound, ast.FrameBound]:
        if self.accept("BETWEEN"):
            start = self._parse_bound("PRECEDING", "FOLLOWING")
            self.expect("AND")
            end = self._parse_bound("PRECEDING", "FOLLOWING")
        else:
            start, end = self._parse_bound("PRECEDING"), ast.FrameBound("CURRENT ROW")
        if self.word == "EXCLUDE":
            raise unsupported("EXCLUDE")
        return start, end

    def _parse_bound(self, *directions: str) -> ast.FrameBound:
        if self.accept("CURRENT"):
            self.expect("ROW")
            return ast.FrameBound("CURRENT ROW")
        if self.accept("UNBOUNDED"):
            return ast.FrameBound(f"UNBOUNDED {self.expect_any(*directions)}")
        unit = None
        if self.word == "INTERVAL":
            offset, unit = self._parse_interval()
        else:
            offset = self._parse_placeholder() if self.word == "?" else ast.Literal(self.number())
        return ast.FrameBound(self.expect_any(*directions), offset, unit)

    def _parse_named_window(self) -> tuple[str, ast.Window]:
        name = self.identifier()
        self.expect("AS")
        return name, self._parse_window()
