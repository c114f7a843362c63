# mypy: disable-error-code="override"
"""Operators, by precedence climbing.

sqlglot's ladder of methods has other rungs than MySQL's: it binds `<` tighter than `=`, all bit operators alike,
and COLLATE like `+`. One loop over one table replaces it, and takes far less stack.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property

from ...errors import deprecation, unsupported
from ..ast import expressions as ast
from ..ast.base import Expression
from ..ast.queries import Query
from .lexicon import word_set
from .reader import MAX_PARENTHESES
from .types import TypeParser

(OR, XOR, AND, NOT, TRUTH, COMPARE, PREDICATE, BIT_OR, BIT_AND, SHIFT, SUM, PRODUCT, BIT_XOR, CONCAT, PREFIX) = range(
    1, 16
)
_OPERATORS = {
    OR: "OR ||",
    XOR: "XOR",
    AND: "AND &&",
    COMPARE: "= <> != < <= > >= <=> IS",
    PREDICATE: "NOT IN BETWEEN LIKE REGEXP RLIKE SOUNDS MEMBER",
    BIT_OR: "|",
    BIT_AND: "&",
    SHIFT: "<< >>",
    SUM: "+ -",
    PRODUCT: "* / % DIV MOD",
    BIT_XOR: "^",
    PREFIX: "COLLATE",
}
_LEVELS = {word: level for level, words in _OPERATORS.items() for word in words.split()}
_LEVELS_WITH_CONCAT = {**_LEVELS, "||": CONCAT}
_SECOND_WORDS = {"NOT": ("IN", "BETWEEN", "LIKE", "REGEXP", "RLIKE"), "SOUNDS": ("LIKE",), "MEMBER": ("OF", "(")}
_PREFIXES = word_set("- + ~ ! NOT BINARY")
_DEPRECATED = {
    "&&": deprecation("&&", "AND"),
    "||": deprecation("|| as a synonym for OR", "OR"),
    "!": deprecation("!", "NOT"),
    "BINARY": deprecation("BINARY expr", "CAST"),
}
_TRUTHS = {"TRUE": True, "FALSE": False, "UNKNOWN": None, "NULL": None}
_QUERY_GOES_ON = word_set(") UNION EXCEPT INTERSECT ORDER LIMIT FOR LOCK INTO")

SIMPLE_UNITS = word_set("MICROSECOND SECOND MINUTE HOUR DAY WEEK MONTH QUARTER YEAR")
UNITS = SIMPLE_UNITS | word_set("""SECOND_MICROSECOND MINUTE_MICROSECOND MINUTE_SECOND HOUR_MICROSECOND HOUR_SECOND
    HOUR_MINUTE DAY_MICROSECOND DAY_SECOND DAY_MINUTE DAY_HOUR YEAR_MONTH""")


class OperatorParser(TypeParser, ABC):
    @abstractmethod
    def _parse_primary(self) -> Expression: ...

    @abstractmethod
    def _parse_select(self) -> Query: ...

    def _parse_expression(self, floor: int = OR, left: Expression | None = None) -> Expression:
        """An expression whose operators bind at least as tightly as `floor`. `left` is its start, if that is read."""
        self._descend()
        ceiling = PREFIX  # What has been built cannot be the operand of anything tighter.
        if left is None:
            if self.word not in _PREFIXES:
                left = self._parse_primary()
            elif self.word == "NOT" and "HIGH_NOT_PRECEDENCE" not in self.sql_mode:
                left, ceiling = self._parse_not(floor), NOT
            else:
                left = self._parse_unary()
        levels = _LEVELS_WITH_CONCAT if "PIPES_AS_CONCAT" in self.sql_mode else _LEVELS
        while floor <= (level := levels.get(self.word, 0)) <= ceiling:
            if level == PREDICATE:
                if self.word in _SECOND_WORDS and self.peek() not in _SECOND_WORDS[self.word]:
                    break
                left, ceiling = self._parse_range(left), COMPARE
            elif self.word == "IS":
                left = self._parse_is(left)
                ceiling = COMPARE if self.peek(-1) == "NULL" else NOT
            elif level == COMPARE:
                left, ceiling = self._parse_comparison(left), level
            elif level in (AND, OR):
                left, ceiling = self._parse_connective(left, level, levels), level
            else:
                left, ceiling = self._parse_binary(left, level), level
        self._depth -= 1
        return left

    def _parse_not(self, floor: int) -> Expression:
        if floor > NOT:
            raise self.error()
        self._advance()
        return ast.Not(self._parse_expression(NOT))

    def _parse_unary(self) -> Expression:
        self._warn(_DEPRECATED.get(self.word))
        operator = self.expect_in(_PREFIXES)
        operand = self._parse_expression(PREFIX)
        if operator in ("!", "NOT"):
            return ast.Not(operand)
        return operand if operator == "+" else ast.Unary(operator, operand)

    def _parse_connective(self, left: Expression, level: int, levels: dict[str, int]) -> Expression:
        kind = ast.And if level == AND else ast.Or
        operands = [left]
        while levels.get(self.word) == level:
            self._warn(_DEPRECATED.get(self.word))
            self._advance()
            operands.append(self._parse_expression(level + 1))
        flat: list[Expression] = []
        for operand in operands:
            flat += operand.operands if isinstance(operand, kind) else (operand,)
        return kind(tuple(flat))

    def _parse_binary(self, left: Expression, level: int) -> Expression:
        operator = self.word
        self._advance()
        if operator == "COLLATE":
            return ast.Collate(left, self.charset_name())
        if level == SUM and self._at_interval():
            amount, unit = self._parse_interval()
            return ast.Call("date_add" if operator == "+" else "date_sub", (left, amount), unit)
        right = self._parse_expression(level + 1)
        if level == CONCAT:
            return ast.Call("concat", (left, right))
        return ast.Binary("%" if operator == "MOD" else operator, left, right)

    def _parse_comparison(self, left: Expression) -> Expression:
        operator = "<>" if self.word == "!=" else self.word
        self._advance()
        if self.word in ("ALL", "ANY", "SOME") and self.peek() == "(" and operator != "<=>":
            return self._parse_quantified(operator, left, self.expect_any("ALL", "ANY", "SOME") == "ALL")
        return ast.Comparison(operator, left, self._parse_expression(PREDICATE))

    def _parse_quantified(self, operator: str, left: Expression, every: bool) -> Expression:
        query = self._parse_subquery()
        if query.limit is not None:
            raise unsupported("LIMIT & IN/ALL/ANY/SOME subquery")
        return ast.Quantified(operator, left, query, every)

    def _parse_is(self, left: Expression) -> Expression:
        self._advance()
        negated = self.accept("NOT")
        test = ast.Is(left, _TRUTHS[self.expect_in(_TRUTHS)])
        return ast.Not(test) if negated else test

    def _parse_range(self, left: Expression) -> Expression:
        if self.accept("NOT"):
            return ast.Not(self._parse_range(left))
        if self.accept("IN"):
            if self._at_subquery():
                return self._parse_quantified("=", left, False)
            return ast.InList(left, self.parenthesized(self._parse_list))
        if self.accept("BETWEEN"):
            low = self._parse_expression(BIT_OR)
            self.expect("AND")
            return ast.Between(left, low, self._parse_expression(PREDICATE))
        if self.accept("LIKE"):
            pattern = self._parse_simple()
            return ast.Like(left, pattern, self._unlifted(self._parse_simple) if self.accept("ESCAPE") else None)
        if self.accept("SOUNDS", "LIKE"):
            right = self._parse_expression(BIT_OR)
            return ast.Comparison("=", ast.Call("soundex", (left,)), ast.Call("soundex", (right,)))
        if self.accept("MEMBER"):
            self.accept("OF")
            return ast.Call("member_of", (left, self.parenthesized(self._parse_simple)))
        self.expect_any("REGEXP", "RLIKE")
        return ast.Call("regexp_like", (left, self._parse_expression(BIT_OR)))

    def _parse_list(self) -> tuple[Expression, ...]:
        items: list[Expression] = []
        while True:
            items += self._parse_lifted_run()
            items.append(self._parse_expression())
            if not self.accept(","):
                return tuple(items)

    def _parse_simple(self) -> Expression:
        """An operand with its prefixes, but no arithmetic."""
        return self._parse_expression(CONCAT)

    # Intervals

    def _at_interval(self) -> bool:
        """INTERVAL(a, b) is a function, and INTERVAL (a) DAY is not."""
        if self.word != "INTERVAL":
            return False
        return self.peek() != "(" or not self._parentheses.has_comma(self._index + 1)

    def _parse_interval(self) -> tuple[Expression, str]:
        self.expect("INTERVAL")
        return self._parse_expression(), self._parse_unit()

    def _parse_unit(self, units: frozenset[str] = UNITS) -> str:
        unit = self.word.removeprefix("SQL_TSI_")
        if unit not in units:
            raise self.error()
        self._advance()
        return unit

    # Parentheses

    @cached_property
    def _parentheses(self) -> _Pairs:
        return _Pairs(self._words)

    def _past_parentheses(self) -> int:
        """The position of the next token that is no `(`."""
        position = self._index
        while self._words[position] == "(":
            position += 1
            if position - self._index > MAX_PARENTHESES:
                raise self.too_deep()
        return position

    def _at_query(self, position: int) -> bool:
        word = self._words[position]
        return word in ("SELECT", "WITH", "TABLE") or (word == "VALUES" and self._words[position + 1] == "ROW")

    def _at_subquery(self) -> bool:
        """At a `(` that holds just a query, as in ((SELECT 1) UNION SELECT 2) but not in ((SELECT 1) + 2)."""
        inside = self._past_parentheses()
        if inside == self._index or not self._at_query(inside):
            return False
        inner = range(self._index + 1, inside)
        return all(self._parentheses.word_after(position) in _QUERY_GOES_ON for position in inner)

    def _parse_subquery(self) -> Query:
        return self.parenthesized(self._parse_select)

    def _parse_paren(self) -> Expression:
        """A run of `(` takes no stack, as query builders write ((a OR b) OR c) for thousands of terms."""
        if self._at_subquery():
            return ast.Subquery(self._parse_subquery())
        inside = self._past_parentheses()
        opened = 1 if self._at_query(inside) else inside - self._index
        self._advance(opened)
        found = self._finish_paren(None)
        for _ in range(opened - 1):
            found = self._finish_paren(found)
        return found

    def _finish_paren(self, start: Expression | None) -> Expression:
        found = self._parse_expression(OR, start)
        if self.accept(","):
            found = ast.RowValue((found, *self.comma_list(self._parse_expression)))
        self.expect(")")
        return found


class _Pairs:
    """The statement's parentheses, paired in one pass, so that looking ahead never means parsing twice."""

    def __init__(self, words: list[str]) -> None:
        self._after: dict[int, str] = {}
        self._with_comma: set[int] = set()
        opened: list[int] = []
        for position, word in enumerate(words):
            if word == "(":
                opened.append(position)
            elif word == ")" and opened:
                self._after[opened.pop()] = words[position + 1]
            elif word == "," and opened:
                self._with_comma.add(opened[-1])

    def word_after(self, opening: int) -> str | None:
        return self._after.get(opening)

    def has_comma(self, opening: int) -> bool:
        return opening in self._with_comma and self._after.get(opening) not in UNITS
