"""Expressions and queries, written out as MySQL does in SHOW CREATE and in messages.

Every operation gets its own parentheses and every name its quotes. The text parses back, in the default sql_mode,
to a tree that means the same and prints the same, which is how definitions are stored.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any

from .ast import expressions as ex
from .ast import queries as qu
from .ast.base import Expression, Node, TableName

Hook = Callable[[Any], str | None]

_ESCAPES = str.maketrans({"\\": "\\\\", "'": "\\'", "\0": "\\0", "\n": "\\n", "\r": "\\r", "\x1a": "\\Z"})
_OPPOSITES = {"=": "<>", "<>": "=", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}
_TRUTHS = {None: "null", True: "true", False: "false"}
_JOINS = {"INNER": "join", "STRAIGHT": "straight_join", "LEFT": "left join", "RIGHT": "right join"}
_PROPER_NAMES = {
    "ceil": "ceiling",
    "character_length": "char_length",
    "current_date": "curdate",
    "current_time": "curtime",
    "current_timestamp": "now",
    "day": "dayofmonth",
    "lcase": "lower",
    "localtime": "now",
    "localtimestamp": "now",
    "octet_length": "length",
    "power": "pow",
    "schema": "database",
    "stddev": "std",
    "stddev_pop": "std",
    "substring": "substr",
    "ucase": "upper",
    "var_pop": "variance",
}


def to_sql(node: Node, hook: Hook | None = None, charset: str | None = None) -> str:
    """`hook` sees each node first, and may give its text: a Column's full name, say, or a Parameter's value.

    With `charset`, strings get that introducer, as they do in a table's definition.
    """
    return _QueryPrinter(hook, charset).text(node)


def quote_name(*parts: str | None) -> str:
    """`database`.`table`.`column`, of the parts that are there."""
    return ".".join("`" + part.replace("`", "``") + "`" for part in parts if part is not None)


def quote_string(text: str) -> str:
    return f"'{text.translate(_ESCAPES)}'"


def _names(names: Iterable[str]) -> str:
    return f"({','.join(map(quote_name, names))})"


def _float_text(value: float) -> str:
    mantissa, _, exponent = repr(value).partition("e")
    return f"{mantissa.removesuffix('.0')}e{int(exponent or 0)}"


def _is_number(node: Expression) -> bool:
    """Whether it is plainly no condition, so that MySQL compares it with zero to make it one."""
    return isinstance(node, ex.Column) or (isinstance(node, ex.Binary) and node.operator != "XOR")


class _ExpressionPrinter:
    """Has a method for each class of node, named after it."""

    def __init__(self, hook: Hook | None, charset: str | None) -> None:
        self._hook = hook
        self._charset = charset
        self._names_matter = True  # Of a select list; inside an expression nobody sees them.

    def text(self, node: Node) -> str:
        found = self._hook(node) if self._hook else None
        if found is None:
            found = getattr(self, f"_{type(node).__name__.lower()}")(node)
        return found

    def _list(self, nodes: Iterable[Node], separator: str = ",") -> str:
        return separator.join([self.text(node) for node in nodes])

    def _clause(self, words: str, part: Node | tuple[Node, ...] | None) -> str:
        if not part:
            return ""
        return f" {words} {self._list(part) if isinstance(part, tuple) else self.text(part)}"

    def _enclosed(self, query: qu.Query, names_matter: bool = False) -> str:
        outside, self._names_matter = self._names_matter, names_matter
        text = self.text(query)
        self._names_matter = outside
        return f"({text})"

    # Leaves

    def _literal(self, node: ex.Literal) -> str:
        value = node.value
        if isinstance(value, str):
            charset = node.charset or self._charset
            return (f"_{charset}" if charset else "") + quote_string(value)
        if isinstance(value, bytes):
            return (f"_{node.charset} " if node.charset else "") + (f"0x{value.hex()}" if value else "X''")
        if isinstance(value, float):
            return _float_text(value)
        if isinstance(value, Decimal):
            return f"{value:f}"
        return "NULL" if value is None else str(value).lower()

    def _temporalliteral(self, node: ex.TemporalLiteral) -> str:
        return node.kind + quote_string(node.text)

    def _parameter(self, node: ex.Parameter) -> str:
        return "?"

    def _column(self, node: ex.Column) -> str:
        return quote_name(node.database, node.table, node.name)

    def _star(self, node: ex.Star) -> str:
        return "*" if node.table is None else f"{quote_name(node.database, node.table)}.*"

    def _default(self, node: ex.Default) -> str:
        return f"default({self.text(node.column)})" if node.column else "default"

    def _insertedvalue(self, node: ex.InsertedValue) -> str:
        return f"values({self.text(node.column)})"

    def _uservariable(self, node: ex.UserVariable) -> str:
        return f"(@{quote_name(node.name)})"

    def _assignvariable(self, node: ex.AssignVariable) -> str:
        return f"(@{quote_name(node.name)}:={self.text(node.value)})"

    def _systemvariable(self, node: ex.SystemVariable) -> str:
        return f"@@{node.scope.lower()}.{node.name}" if node.scope else f"@@{node.name}"

    # Operators

    def _unary(self, node: ex.Unary) -> str:
        if node.operator == "BINARY":
            return f"cast({self.text(node.operand)} as char charset binary)"
        return f"{node.operator}({self.text(node.operand)})"

    def _binary(self, node: ex.Binary) -> str:
        if node.operator == "XOR":
            return self._connective("xor", (node.left, node.right))
        return f"({self.text(node.left)} {node.operator} {self.text(node.right)})"

    def _comparison(self, node: ex.Comparison, negated: bool = False) -> str:
        operator = _OPPOSITES[node.operator] if negated else node.operator
        return f"({self.text(node.left)} {operator} {self.text(node.right)})"

    def _condition(self, node: Expression) -> str:
        return f"(0 <> {self.text(node)})" if _is_number(node) else self.text(node)

    def _connective(self, word: str, operands: tuple[Expression, ...]) -> str:
        return "(" + f" {word} ".join([self._condition(operand) for operand in operands]) + ")"

    def _and(self, node: ex.And) -> str:
        return self._connective("and", node.operands)

    def _or(self, node: ex.Or) -> str:
        return self._connective("or", node.operands)

    def _not(self, node: ex.Not) -> str:
        match operand := node.operand:
            case ex.Comparison() if operand.operator in _OPPOSITES:
                return self._comparison(operand, negated=True)
            case ex.Is():
                return self._is(operand, "not ")
            case ex.Between():
                return self._between(operand, "not ")
            case ex.InList():
                return self._inlist(operand, "not ")
        return f"(0 = {self.text(operand)})" if _is_number(operand) else f"(not({self.text(operand)}))"

    def _is(self, node: ex.Is, negation: str = "") -> str:
        operand = self.text(node.operand) if node.value is None else self._condition(node.operand)
        return f"({operand} is {negation}{_TRUTHS[node.value]})"

    def _between(self, node: ex.Between, negation: str = "") -> str:
        return f"({self.text(node.operand)} {negation}between {self.text(node.low)} and {self.text(node.high)})"

    def _inlist(self, node: ex.InList, negation: str = "") -> str:
        if len(node.items) == 1:
            return self._comparison(ex.Comparison("=", node.operand, node.items[0]), bool(negation))
        return f"({self.text(node.operand)} {negation}in ({self._list(node.items)}))"

    def _like(self, node: ex.Like) -> str:
        return f"({self.text(node.operand)} like {self.text(node.pattern)}{self._clause('escape', node.escape)})"

    def _rowvalue(self, node: ex.RowValue) -> str:
        return f"({self._list(node.items)})"

    def _case(self, node: ex.Case) -> str:
        operand = f" {self.text(node.operand)}" if node.operand else ""
        branches = "".join([f" when {self.text(when)} then {self.text(then)}" for when, then in node.branches])
        return f"(case{operand}{branches}{self._clause('else', node.otherwise)} end)"

    def _collate(self, node: ex.Collate) -> str:
        name = node.collation if node.collation.isidentifier() else quote_name(node.collation)
        return f"({self.text(node.operand)} collate {name})"

    def _subquery(self, node: ex.Subquery) -> str:
        return self._enclosed(node.query)

    def _exists(self, node: ex.Exists) -> str:
        return f"exists{self._enclosed(node.query)}"

    def _quantified(self, node: ex.Quantified) -> str:
        operator = f"{node.operator} {'all' if node.all else 'any'}"
        return f"({self.text(node.operand)} {'in' if operator == '= any' else operator} {self._enclosed(node.query)})"

    # Calls

    def _cast(self, node: ex.Cast) -> str:
        target = node.type
        if target.name == "binary":
            target = ex.TypeName("char", target.length, charset="binary")
        elif target.name == "char" and target.charset is None and not target.binary:
            target = ex.TypeName("char", target.length, charset=self._charset)
        return f"cast({self.text(node.operand)} as {self.text(target)})"

    def _typename(self, node: ex.TypeName) -> str:
        size = [str(number) for number in (node.length, node.scale) if number is not None]
        inside = ",".join(size or map(quote_string, node.members))
        words = (
            node.name + (f"({inside})" if inside else ""),
            node.unsigned and "unsigned",
            node.zerofill and "zerofill",
            node.charset and f"charset {node.charset}",
            node.binary and "binary",
            node.collation and f"collate {node.collation}",
        )
        return " ".join(word for word in words if word)

    def _call(self, node: ex.Call) -> str:
        arguments = [self.text(argument) for argument in node.arguments]
        if node.database is not None:
            return f"{quote_name(node.database or None, node.name)}({','.join(arguments)})"
        if node.keyword is not None:
            return _call_with_keyword(node.name, node.keyword, arguments)
        if node.name == "member_of" and len(arguments) == 2:
            return "({} member of ({}))".format(*arguments)
        name = _PROPER_NAMES.get(node.name, node.name)
        return f"{name if name.isidentifier() else quote_name(name)}({','.join(arguments)})"

    def _jsonvalue(self, node: ex.JsonValue) -> str:
        returning = self._clause("returning", node.returning)
        return f"json_value({self.text(node.document)}, {self.text(node.path)}{returning}{self._fallbacks(node)})"

    def _fallbacks(self, node: ex.JsonValue | qu.JsonColumn) -> str:
        text = ""
        for event, fallback in (("empty", node.on_empty), ("error", node.on_error)):
            if isinstance(fallback, ex.Unary):
                text += f" default -{self.text(fallback.operand)} on {event}"
            elif isinstance(fallback, Expression):
                text += f" default {self.text(fallback)} on {event}"
            elif fallback == "ERROR":
                text += f" error on {event}"
        return text

    def _order(self, node: ex.Order) -> str:
        return self.text(node.expression) + (" desc" if node.descending else "")

    def _aggregate(self, node: ex.Aggregate) -> str:
        inside = ("distinct " if node.distinct else "") + (self._list(node.arguments) or "0")
        if node.name == "group_concat":
            terms = [f"{self.text(term.expression)} {'DESC' if term.descending else 'ASC'}" for term in node.order_by]
            inside += f"{' order by ' if terms else ''}{','.join(terms)} separator {quote_string(node.separator)}"
        return f"{_PROPER_NAMES.get(node.name, node.name)}({inside})"

    def _over(self, node: ex.Over) -> str:
        window = node.window
        only_name = window.base is not None and not (window.partition_by or window.order_by or window.units)
        return f"{self.text(node.function)} OVER {quote_name(window.base) if only_name else self.text(window)}"

    def _window(self, node: ex.Window) -> str:
        text = quote_name(node.base) + self._clause("PARTITION BY", node.partition_by)
        text += self._clause("ORDER BY", node.order_by)
        if node.start and node.end:
            text += f" {node.units} BETWEEN {self.text(node.start)} AND {self.text(node.end)}"
        return f"({text.lstrip()})"

    def _framebound(self, node: ex.FrameBound) -> str:
        if node.offset is None:
            return node.kind
        offset = self.text(node.offset)
        return f"INTERVAL {offset} {node.unit.lower()} {node.kind}" if node.unit else f"{offset} {node.kind}"


def _call_with_keyword(name: str, keyword: str, arguments: list[str]) -> str:
    word = keyword.lower()
    match name, arguments:
        case "date_add" | "date_sub", [moment, amount]:
            return f"({moment} {'+' if name == 'date_add' else '-'} interval {amount} {word})"
        case "timestampadd", [amount, moment]:
            return f"({moment} + interval {amount} {word})"
        case "extract", [moment]:
            return f"extract({word} from {moment})"
        case "trim", [text, *removed]:
            return f"trim({' '.join([word, *removed])} from {text})"
        case "char", _:
            return f"char({','.join(arguments)} using {word})"
    return f"{name}({keyword},{','.join(arguments)})"


class _QueryPrinter(_ExpressionPrinter):
    def _query(self, node: qu.Query) -> str:
        text = f"({self.text(node.body)})" if isinstance(node.body, qu.Query) else self.text(node.body)
        if node.ctes:
            text = f"with {'recursive ' if node.ctes.recursive else ''}{self._list(node.ctes.tables, ', ')} {text}"
        text += self._clause("order by", node.order_by)
        text += self._clause("limit", tuple(count for count in (node.offset, node.limit) if count))
        if isinstance(node.body, qu.Select):
            text += self._list(node.body.locking, "")
        return text + (" into " if node.into else "") + ",".join(f"@{quote_name(name)}" for name in node.into)

    def _commontable(self, node: qu.CommonTable) -> str:
        columns = f" {_names(node.columns)}" if node.columns else ""
        return f"{quote_name(node.name)}{columns} as {self._enclosed(node.query, names_matter=True)}"

    def _setoperation(self, node: qu.SetOperation) -> str:
        left, right = self._operand(node.left, node.operator), self._operand(node.right, None)
        return f"{left} {node.operator.lower()}{' all' if node.all else ''} {right}"

    def _operand(self, query: qu.Query, chain: str | None) -> str:
        """A side of a set operation. Only a chain of one operator goes without parentheses."""
        body = query.body
        bare = body.operator == chain if isinstance(body, qu.SetOperation) else not getattr(body, "locking", ())
        return (
            self.text(query) if bare and not (query.ctes or query.order_by or query.limit) else f"({self.text(query)})"
        )

    def _values(self, node: qu.Values) -> str:
        return "values " + ",".join([f"row({self._list(row)})" for row in node.rows])

    def _select(self, node: qu.Select) -> str:
        options = (
            node.distinct and "distinct",
            node.straight_join and "straight_join",
            node.calc_found_rows and "sql_calc_found_rows",
        )
        windows = ", ".join([f"{quote_name(name)} AS {self.text(window)}" for name, window in node.windows])
        parts = (
            " ".join(["select", *(option for option in options if option), self._list(node.items)]),
            self._clause("from", node.source),
            self._clause("where", node.where),
            self._clause("group by", node.group_by),
            " with rollup" if node.rollup else "",
            self._clause("having", node.having),
            f" window {windows}" if windows else "",
        )
        return "".join(parts)

    def _item(self, node: qu.Item) -> str:
        named = node.aliased or (self._names_matter and not isinstance(node.expression, ex.Star))
        return self.text(node.expression) + (f" AS {quote_name(node.name)}" if named else "")

    def _locking(self, node: qu.Locking) -> str:
        wait = "" if node.wait == "WAIT" else f" {node.wait.lower()}"
        return f" for {'update' if node.exclusive else 'share'}{self._clause('of', node.of)}{wait}"

    # Sources

    def _tablename(self, node: TableName) -> str:
        return quote_name(node.database, node.name)

    def _tablesource(self, node: qu.TableSource) -> str:
        alias = f" {quote_name(node.alias)}" if node.alias else ""
        return self.text(node.table) + alias + self._list(node.hints, "")

    def _indexhint(self, node: qu.IndexHint) -> str:
        return f" {node.action} INDEX {f'FOR {node.purpose} ' if node.purpose else ''}{_names(node.names)}"

    def _derived(self, node: qu.Derived) -> str:
        text = f"{'lateral ' if node.lateral else ''}{self._enclosed(node.query, names_matter=True)}"
        return f"{text} {quote_name(node.alias)}" + (f" {_names(node.columns)}" if node.columns else "")

    def _join(self, node: qu.Join) -> str:
        condition = f" on({self.text(node.on)})" if node.on else f" using{_names(node.using)}" if node.using else ""
        join = ("natural " if node.natural else "") + _JOINS[node.kind]
        return f"({self.text(node.left)} {join} {self.text(node.right)}{condition})"

    def _jsontable(self, node: qu.JsonTable) -> str:
        inside = f"{self.text(node.document)}, {quote_string(node.path)} columns ({self._list(node.columns, ', ')})"
        return f"json_table({inside}) {quote_name(node.alias)}"

    def _jsoncolumn(self, node: qu.JsonColumn) -> str:
        path = f"path {quote_string(node.path)}"
        if node.kind == "NESTED":
            return f"nested {path} columns ({self._list(node.nested, ', ')})"
        if node.type is None:
            return f"{quote_name(node.name)} for ordinality"
        exists = "exists " if node.kind == "EXISTS" else ""
        return f"{quote_name(node.name)} {self.text(node.type)} {exists}{path}{self._fallbacks(node)}"
