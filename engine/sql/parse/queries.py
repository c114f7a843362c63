# mypy: disable-error-code="override"
"""SELECT, VALUES and TABLE, and how they combine. Clauses come only in MySQL's order."""

from __future__ import annotations

from sqlglot.tokenizer_core import TokenType

from ...errors import SqlError, unsupported
from ..ast import queries as ast
from ..ast.base import Expression, TableName
from ..ast.expressions import Column, Default, Literal, Star
from .lexicon import word_set
from .sources import SourceParser

_OPTIONS = word_set("""ALL DISTINCT DISTINCTROW HIGH_PRIORITY STRAIGHT_JOIN SQL_SMALL_RESULT SQL_BIG_RESULT
    SQL_BUFFER_RESULT SQL_NO_CACHE SQL_CALC_FOUND_ROWS""")
_MAX_NAME = 255  # Of a column that is named after its text.
_BLANKS = "".join(map(chr, range(33)))


def wrong_usage(first: str, second: str) -> SqlError:
    return SqlError(1221, f"Incorrect usage of {first} and {second}")


def _misplaced_into() -> SqlError:
    return SqlError(
        3954,
        "Misplaced INTO clause, INTO is not allowed inside subqueries, and must be placed at end of UNION clauses.",
    )


def _has_clauses(query: ast.Query) -> bool:
    return bool(query.ctes or query.order_by or query.limit)


def _matches_expressions(query: ast.Query) -> bool:
    """Whether the select list, GROUP BY and ORDER BY are compared with each other, so their literals must stay."""
    return not isinstance(query.body, ast.Select) or query.body.distinct or bool(query.body.group_by)


def _last_select(query: ast.Query) -> ast.Select | None:
    body = query.body
    while isinstance(body, ast.Query | ast.SetOperation):
        body = body.body if isinstance(body, ast.Query) else body.right
    return body if isinstance(body, ast.Select) else None


class QueryParser(SourceParser):
    def _parse_select(self) -> ast.Query:
        """A query inside some other statement."""
        return self._without_into(self._parse_query())

    def _without_into(self, query: ast.Query) -> ast.Query:
        if query.into:
            raise _misplaced_into()
        return query

    def _parse_query(self) -> ast.Query:
        return self._parse_query_after(self._parse_with())

    def _parse_query_after(self, ctes: ast.With | None) -> ast.Query:
        self._descend()
        query = self._parse_query_modifiers(self._parse_set_operations(), ctes)
        self._parse_into(query)
        locking = self._parse_locks()
        if locking and (select := _last_select(query)):
            select.locking += locking
        self._parse_into(query)
        self._depth -= 1
        return query

    def _parse_query_modifiers(self, inner: ast.Query, ctes: ast.With | None) -> ast.Query:
        order_by = self._unlifted(self._parse_order) if _matches_expressions(inner) else self._parse_order()
        limit, offset = self._parse_limit()
        if not (ctes or order_by or limit):
            return inner
        into, inner.into = inner.into, ()
        return ast.Query(inner if _has_clauses(inner) else inner.body, ctes, order_by, limit, offset, into)

    def _parse_with(self) -> ast.With | None:
        if not self.accept("WITH"):
            return None
        self._descend()
        recursive = self.accept("RECURSIVE")
        tables = self.comma_list(self._parse_cte)
        self._depth -= 1
        return ast.With(tables, recursive)

    def _parse_cte(self) -> ast.CommonTable:
        name, columns = self.identifier(), self._parse_column_names()
        self.expect("AS")
        return ast.CommonTable(name, self._parse_subquery(), columns)

    def _parse_set_operations(self, tight: bool = False) -> ast.Query:
        """INTERSECT binds more tightly than UNION and EXCEPT."""
        operators = ("INTERSECT",) if tight else ("UNION", "EXCEPT")
        operand = self._parse_query_term if tight else lambda: self._parse_set_operations(tight=True)
        left = operand()
        while operator := self.accept_any(*operators):
            every = self.accept_any("ALL", "DISTINCT", "DISTINCTROW") == "ALL"
            right = operand()
            into, right.into = right.into, ()
            left = ast.Query(ast.SetOperation(operator, self._without_into(left), right, every), into=into)
        return left

    def _parse_query_term(self) -> ast.Query:
        if self.word == "(":
            return self.parenthesized(self._parse_query)
        if self.accept("TABLE"):
            return ast.Query(ast.Select((ast.Item(Star(), "*"),), ast.TableSource(self.table_name())))
        if self.accept("VALUES"):
            return ast.Query(ast.Values(self.comma_list(self._parse_explicit_row)))
        self.expect("SELECT")
        select = self._parse_select_options()
        start, used_before = self._index, len(self.used)
        select.items = self._parse_projections()
        used_after = len(self.used)
        query = ast.Query(select)
        self._parse_into(query)
        self._parse_select_clauses(select)
        if used_after > used_before and _matches_expressions(query):
            end, used_since = self._index, self.used[used_after:]
            select.items = self._reread_unlifted(start, used_before, self._parse_projections)
            self.used += used_since
            self._retreat(end)
        return query

    def _parse_select_options(self) -> ast.Select:
        select = ast.Select((), hints=self._hints.get(self._index, ""))
        options = set()
        while self.word in _OPTIONS:
            if self.word == "SQL_NO_CACHE":
                self._warn((1681, "'SQL_NO_CACHE' is deprecated and will be removed in a future release."))
            options.add(self.expect_in(_OPTIONS))
        select.distinct = "DISTINCT" in options or "DISTINCTROW" in options
        select.straight_join = "STRAIGHT_JOIN" in options
        select.calc_found_rows = "SQL_CALC_FOUND_ROWS" in options
        if select.distinct and "ALL" in options:
            raise wrong_usage("ALL", "DISTINCT")
        return select

    def _parse_select_clauses(self, select: ast.Select) -> None:
        if self.accept("FROM") and not self.accept("DUAL"):
            select.source = self._parse_sources()
        select.where = self._parse_where()
        if self.accept("GROUP"):
            self.expect("BY")
            select.group_by = self._unlifted(lambda: self.comma_list(self._parse_expression))
            select.rollup = self.accept("WITH", "ROLLUP")
        if self.accept("HAVING"):
            select.having = self._parse_expression()
        if self.accept("WINDOW"):
            select.windows = self.comma_list(self._parse_named_window)

    def _parse_where(self) -> Expression | None:
        return self._parse_expression() if self.accept("WHERE") else None

    # The select list

    def _parse_projections(self) -> tuple[ast.Item, ...]:
        """A bare * may only come first."""
        if not self.accept("*"):
            return self.comma_list(self._parse_item)
        return ast.Item(Star(), "*"), *(self.comma_list(self._parse_item) if self.accept(",") else ())

    def _parse_item(self) -> ast.Item:
        if self.peek() == "." and (self.peek(2) == "*" or (self.peek(3) == "." and self.peek(4) == "*")):
            table = self._parse_table_and_star()
            return ast.Item(Star(table.name, table.database), "*")
        position, used = self._index, len(self.used)
        expression = self._parse_expression()
        if self.accept("AS") or self.at_identifier() or self.at_string():
            return ast.Item(expression, self.identifier_or_string().lstrip(_BLANKS), True)
        if len(self.used) > used:
            expression = self._reread_unlifted(position, used, self._parse_expression)
        return ast.Item(expression, self._name_of(expression, position))

    def _parse_table_and_star(self) -> TableName:
        """[database.]table[.*]"""
        table = TableName(self.identifier())
        if self.word == "." and self.peek() != "*":
            self._advance()
            table = TableName(self.identifier(), table.name)
        self.accept(".", "*")
        return table

    def _name_of(self, expression: Expression, position: int) -> str:
        """Columns, numbers and strings keep their own names even in parentheses. All else is named as written."""
        if isinstance(expression, Column):
            return expression.name
        name = self.text_since(position)
        if isinstance(expression, Literal) and not isinstance(expression.value, bool | bytes):
            if expression.value is None:
                return "NULL"
            own = (TokenType.NUMBER, TokenType.STRING, TokenType.NATIONAL_STRING)
            name = next(token.text for token in self._tokens[position : self._index] if token.token_type in own)
        return "".join(_as_name(character) for character in name.lstrip(_BLANKS)[:_MAX_NAME])

    # Trailing clauses

    def _parse_limit(self) -> tuple[Expression | None, Expression | None]:
        """The limit and the offset."""
        if not self.accept("LIMIT"):
            return None, None
        first = self._parse_count()
        if self.accept(","):
            return self._parse_count(), first
        return first, self._parse_count() if self.accept("OFFSET") else None

    def _parse_into(self, query: ast.Query) -> None:
        if not self.accept("INTO"):
            return
        if self.word in ("OUTFILE", "DUMPFILE"):
            raise unsupported(f"SELECT ... INTO {self.word}")
        if query.into:
            raise SqlError(3955, "Multiple INTO clauses in one query block.")
        query.into = self.comma_list(self._parse_into_target)

    def _parse_into_target(self) -> str:
        if self.word != "@":
            raise SqlError(1327, f"Undeclared variable: {self.identifier_or_string()}")
        return self.user_variable()

    def _parse_locks(self) -> tuple[ast.Locking, ...]:
        locks = []
        while word := self.accept_any("FOR", "LOCK"):
            if word == "LOCK":
                self.expect("IN", "SHARE", "MODE")
                locks.append(ast.Locking(False))
                continue
            exclusive = self.expect_any("UPDATE", "SHARE") == "UPDATE"
            tables = self.comma_list(self._parse_table_and_star) if self.accept("OF") else ()
            wait = "SKIP LOCKED" if self.accept("SKIP", "LOCKED") else self.accept_any("NOWAIT") or "WAIT"
            locks.append(ast.Locking(exclusive, tables, wait))
        return tuple(locks)

    # Rows

    def _parse_explicit_row(self) -> tuple[Expression, ...]:
        self.expect("ROW")
        return self._parse_value()

    def _parse_value(self) -> tuple[Expression, ...]:
        return self.parenthesized_list(self._parse_value_or_default, allow_empty=True)

    def _parse_value_or_default(self) -> Expression:
        if self.word == "DEFAULT" and self.peek() != "(":
            self._advance()
            return Default()
        return self._parse_expression()


def _as_name(character: str) -> str:
    """Names are kept in utf8mb3."""
    return "?" if character > "\uffff" else character
