# mypy: disable-error-code="override"
"""INSERT, REPLACE, UPDATE and DELETE. Priorities and QUICK mean nothing to InnoDB, and leave no trace."""

from __future__ import annotations

from ..ast import queries as ast
from ..ast.base import Expression, TableName
from .queries import QueryParser, wrong_usage


class DmlParser(QueryParser):
    def at_dml_or_query(self) -> bool:
        return self.word in ("SELECT", "INSERT", "UPDATE", "DELETE", "REPLACE", "WITH", "(", "VALUES", "TABLE")

    def dml_or_query(self) -> ast.Query | ast.Insert | ast.Update | ast.Delete:
        if self.word in ("INSERT", "REPLACE"):
            return self._parse_insert()
        ctes = self._parse_with()
        if self.accept("UPDATE"):
            return self._parse_update(ctes)
        if self.accept("DELETE"):
            return self._parse_delete(ctes)
        return self._parse_query_after(ctes)

    def _parse_insert(self) -> ast.Insert:
        verb = self.expect_any("INSERT", "REPLACE")
        replace = verb == "REPLACE"
        if self.word == "DELAYED":
            self._warn((3005, f"{verb} DELAYED is no longer supported. The statement was converted to {verb}."))
        if not self.accept_any("LOW_PRIORITY", "DELAYED") and not replace:
            self.accept("HIGH_PRIORITY")
        ignore = not replace and self.accept("IGNORE")
        self.accept("INTO")
        insert = ast.Insert(self._parse_stored_table(), None, ast.Values(()), replace, ignore)
        self._parse_insert_source(insert)
        if replace:
            return insert
        if isinstance(insert.source, ast.Values) and self.accept("AS"):
            insert.row_alias, insert.column_aliases = self.identifier(), self._parse_column_names()
        if self.accept("ON"):
            self.expect("DUPLICATE", "KEY", "UPDATE")
            insert.on_duplicate = self.comma_list(self._parse_update_assignment)
        return insert

    def _parse_insert_source(self, insert: ast.Insert) -> None:
        if self.accept("SET"):
            assignments = self.comma_list(self._parse_update_assignment)
            insert.columns = tuple(assignment.column for assignment in assignments)
            insert.source = ast.Values((tuple(assignment.value for assignment in assignments),))
            return
        if self.word == "(" and not self._at_query(self._past_parentheses()):
            insert.columns = self.parenthesized_list(self._parse_column, allow_empty=True)
        if self.word in ("VALUES", "VALUE") and not self._at_query(self._index):
            self._advance()
            insert.source = ast.Values(self.comma_list(self._parse_value))
            return
        query = self._parse_select()
        just_rows = not (query.ctes or query.order_by or query.limit)
        insert.source = query.body if just_rows and isinstance(query.body, ast.Values) else query

    def _parse_update_assignment(self) -> ast.Assignment:
        column = self._parse_column()
        self.expect_any("=", ":=")
        return ast.Assignment(column, self._parse_value_or_default())

    def _parse_update(self, ctes: ast.With | None) -> ast.Update:
        self.accept("LOW_PRIORITY")
        ignore = self.accept("IGNORE")
        source = self._parse_sources()
        self.expect("SET")
        assignments = self.comma_list(self._parse_update_assignment)
        where, order_by, limit = self._parse_where(), self._parse_order(), self._parse_row_limit()
        if isinstance(source, ast.Join) and (order_by or limit):
            raise wrong_usage("UPDATE", "ORDER BY" if order_by else "LIMIT")
        return ast.Update(source, assignments, where, order_by, limit, ignore, ctes)

    def _parse_row_limit(self) -> Expression | None:
        return self._parse_count() if self.accept("LIMIT") else None

    def _parse_delete(self, ctes: ast.With | None) -> ast.Delete:
        ignore = False
        while option := self.accept_any("LOW_PRIORITY", "QUICK", "IGNORE"):
            ignore |= option == "IGNORE"
        from_first = self.accept("FROM")
        targets = self.comma_list(self._parse_table_and_star)
        if from_first and len(targets) == 1 and self.word != "USING" and self.peek(-1) != "*":
            return self._parse_single_delete(targets[0], ignore, ctes)
        self.expect("USING" if from_first else "FROM")
        return ast.Delete(self._parse_sources(), targets, self._parse_where(), ignore=ignore, ctes=ctes)

    def _parse_single_delete(self, table: TableName, ignore: bool, ctes: ast.With | None) -> ast.Delete:
        source = ast.TableSource(table, self._parse_table_alias())
        self._refuse_partitions()
        return ast.Delete(source, (), self._parse_where(), self._parse_order(), self._parse_row_limit(), ignore, ctes)
