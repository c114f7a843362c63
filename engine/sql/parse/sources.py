# mypy: disable-error-code="override"
"""What follows FROM: tables, derived tables, JSON_TABLE and joins."""

from __future__ import annotations

from functools import cached_property

from ...errors import SqlError, unsupported
from ..ast import queries as ast
from ..ast.base import TableName
from .lexicon import word_set
from .operands import OperandParser

_JOIN_STARTS = word_set("JOIN INNER CROSS STRAIGHT_JOIN LEFT RIGHT NATURAL")


class SourceParser(OperandParser):
    @cached_property
    def _enclosed(self) -> set[ast.Source]:
        """The joins that stood in parentheses."""
        return set()

    def _parse_sources(self) -> ast.Source:
        """A comma binds more loosely than JOIN."""
        source = self._parse_joins()
        while self.accept(","):
            source = ast.Join("INNER", source, self._parse_joins())
        return source

    def _parse_joins(self) -> ast.Source:
        self._descend()
        source = self._parse_table()
        while self.word in _JOIN_STARTS:
            source = self._parse_join(source)
        self._depth -= 1
        return source

    def _parse_join(self, left: ast.Source) -> ast.Source:
        """The right side takes all the joins that it can, so a JOIN b JOIN c ON x ON y nests as it should."""
        natural = self.accept("NATURAL")
        kind = self._parse_join_kind(natural)
        if natural:
            return ast.Join(kind, left, self._parse_table(), natural=True)
        right = self._parse_joins()
        if self.accept("USING"):
            return ast.Join(kind, left, right, using=self.identifier_list())
        if kind in ("LEFT", "RIGHT") or (self.word == "ON" and not self.at("ON", "DUPLICATE", "KEY")):
            self.expect("ON")
            return ast.Join(kind, left, right, self._parse_expression())
        return self._cross_join(kind, left, right)

    def _parse_join_kind(self, natural: bool) -> str:
        if not natural and self.accept("STRAIGHT_JOIN"):
            return "STRAIGHT"
        side = self.accept_any("LEFT", "RIGHT")
        if side:
            self.accept("OUTER")
        elif not self.accept("INNER") and not natural:
            self.accept("CROSS")
        self.expect("JOIN")
        return side or "INNER"

    def _cross_join(self, kind: str, left: ast.Source, right: ast.Source) -> ast.Source:
        """A join that turns out to have no condition belongs to the first table on its right."""
        lowest, first = None, right
        while isinstance(first, ast.Join) and first not in self._enclosed:
            lowest, first = first, first.left
        if lowest is None:
            return ast.Join(kind, left, right)
        lowest.left = ast.Join(kind, left, first)
        return right

    def _parse_table(self) -> ast.Source:
        if self.word in ("(", "LATERAL"):
            if self.word == "LATERAL" or self._at_subquery():
                return self._parse_derived()
            enclosed = self.parenthesized(self._parse_sources)
            self._enclosed.add(enclosed)
            return enclosed
        if self.word == "JSON_TABLE":
            return self._parse_json_table()
        if self.accept("{", "OJ"):
            joined = self._parse_joins()
            self.expect("}")
            return joined
        return ast.TableSource(self._parse_stored_table(), self._parse_table_alias(), self._parse_table_hints())

    def _parse_stored_table(self) -> TableName:
        name = self.table_name()
        self._refuse_partitions()
        return name

    def _refuse_partitions(self) -> None:
        if self.at("PARTITION", "("):
            raise unsupported("partitioning")

    def _parse_table_alias(self) -> str | None:
        return self.identifier() if self.accept("AS") or self.at_identifier() else None

    def _parse_column_names(self) -> tuple[str, ...]:
        return self.identifier_list() if self.word == "(" else ()

    def _parse_derived(self) -> ast.Source:
        lateral = self.accept("LATERAL")
        query = self._parse_subquery()
        alias = self._parse_table_alias()
        if alias is None:
            raise SqlError(1248, "Every derived table must have its own alias")
        return ast.Derived(query, alias, self._parse_column_names(), lateral)

    def _parse_table_hints(self) -> tuple[ast.IndexHint, ...]:
        hints = []
        while action := self.accept_any("USE", "FORCE", "IGNORE"):
            self.expect_any("INDEX", "KEY")
            purpose = self.expect_any("JOIN", "ORDER", "GROUP") if self.accept("FOR") else None
            if purpose in ("ORDER", "GROUP"):
                purpose = f"{purpose} {self.expect_any('BY')}"
            names = self.parenthesized_list(
                lambda: self.accept_any("PRIMARY") or self.identifier(), allow_empty=action == "USE"
            )
            hints.append(ast.IndexHint(action, names, purpose))
        return tuple(hints)

    def _parse_json_table(self) -> ast.Source:
        self.expect("JSON_TABLE", "(")
        document = self._parse_expression()
        self.expect(",")
        path = self._parse_path()
        columns = self._parse_json_columns()
        self.expect(")")
        alias = self._parse_table_alias()
        if alias is None:
            raise SqlError(3667, "Every table function must have an alias")
        return ast.JsonTable(document, path, columns, alias)

    def _parse_json_columns(self) -> tuple[ast.JsonColumn, ...]:
        self._descend()
        self.expect("COLUMNS")
        columns = self.parenthesized_list(self._parse_json_column_def)
        self._depth -= 1
        return columns

    def _parse_json_column_def(self) -> ast.JsonColumn:
        name = self.identifier()
        if self.peek(-1) == "NESTED" and (self.accept("PATH") or self.at_string()):
            return ast.JsonColumn("NESTED", path=self._parse_path(), nested=self._parse_json_columns())
        if self.accept("FOR", "ORDINALITY"):
            return ast.JsonColumn("ORDINALITY", name)
        column_type = self._parse_types()
        kind = self.accept_any("EXISTS") or "PATH"
        self.expect("PATH")
        return ast.JsonColumn(kind, name, column_type, self._parse_path(), *self._parse_json_fallbacks())
