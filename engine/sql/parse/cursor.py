# mypy: disable-error-code="override"
"""What a statement's grammar is written on: all of `Reader`, and the larger pieces that statements share."""

from __future__ import annotations

from ..ast.base import Expression
from ..ast.expressions import Order, TypeName
from ..ast.queries import Item, Query
from .dml import DmlParser


class Cursor(DmlParser):
    """A grammar gets the cursor at its statement's first word, and leaves it after the last."""

    def expression(self) -> Expression:
        return self._parse_expression()

    def operand(self) -> Expression:
        """One literal, name, variable, call or parenthesis. No operator is taken, nor COLLATE."""
        return self._parse_primary()

    def at_literal(self) -> bool:
        """At a string, a number with or without a sign, a hex, bit or temporal literal, NULL, TRUE or FALSE."""
        return self.word in ("-", "+") or self._at_literal()

    def literal(self) -> Expression:
        """A Literal or TemporalLiteral, as after DEFAULT. A negative number is a Unary."""
        return self._parse_signed_literal()

    def binary_string(self) -> bytes | None:
        """A hex or bit literal, if one is at hand."""
        return self._parse_binary_string()

    def at_query(self) -> bool:
        """At SELECT, WITH, TABLE or VALUES ROW, perhaps behind opening parentheses."""
        return self._at_query(self._past_parentheses())

    def query(self) -> Query:
        return self._parse_select()

    def select_list(self) -> tuple[Item, ...]:
        return self.comma_list(self._parse_item)

    def order_list(self) -> tuple[Order, ...]:
        """What follows ORDER BY."""
        return self.comma_list(self._parse_ordered)

    def type_name(self) -> TypeName:
        """A column's type with its length, sign and character set. It takes a COLLATE that follows at once.

        SERIAL comes back as BIGINT UNSIGNED; look at `word` first to give the column its other attributes.
        """
        return self._parse_types()
