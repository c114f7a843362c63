"""Expressions. Parentheses leave no node, and NOT IN, NOT LIKE and the like are `Not` around the positive form."""

from __future__ import annotations

from decimal import Decimal
from typing import TYPE_CHECKING

from .base import Expression, Node, node

if TYPE_CHECKING:
    from .queries import Query


@node
class Literal(Expression):
    value: bool | int | Decimal | float | str | bytes | None  # Bytes come from x'..' and b'..'.
    charset: str | None = None  # An introducer, in lower case and without its underscore.


@node
class TemporalLiteral(Expression):
    kind: str  # DATE, TIME or TIMESTAMP.
    text: str


@node
class Parameter(Expression):
    """A `?`, or a literal that was lifted out of the text."""

    index: int


@node
class Column(Expression):
    name: str
    table: str | None = None
    database: str | None = None


@node
class Star(Expression):
    """In a select list, and as the argument of COUNT."""

    table: str | None = None
    database: str | None = None


@node
class Default(Expression):
    column: Column | None = None  # DEFAULT(column); None for the bare word.


@node
class InsertedValue(Expression):
    """VALUES(column)."""

    column: Column


@node
class UserVariable(Expression):
    name: str


@node
class AssignVariable(Expression):
    name: str
    value: Expression


@node
class SystemVariable(Expression):
    name: str  # Lower case.
    scope: str | None = None  # GLOBAL or SESSION.


@node
class Unary(Expression):
    operator: str  # - ~ BINARY
    operand: Expression


@node
class Binary(Expression):
    operator: str  # + - * / DIV % | & ^ << >> XOR
    left: Expression
    right: Expression


@node
class Comparison(Expression):
    operator: str  # = <> < <= > >= <=>
    left: Expression
    right: Expression


@node
class And(Expression):
    operands: tuple[Expression, ...]  # Flat, however long the chain.


@node
class Or(Expression):
    operands: tuple[Expression, ...]


@node
class Not(Expression):
    operand: Expression


@node
class Is(Expression):
    operand: Expression
    value: bool | None  # None for NULL and UNKNOWN.


@node
class Between(Expression):
    operand: Expression
    low: Expression
    high: Expression


@node
class InList(Expression):
    operand: Expression
    items: tuple[Expression, ...]


@node
class Like(Expression):
    operand: Expression
    pattern: Expression
    escape: Expression | None = None


@node
class RowValue(Expression):
    items: tuple[Expression, ...]


@node
class Case(Expression):
    operand: Expression | None
    branches: tuple[tuple[Expression, Expression], ...]
    otherwise: Expression | None = None


@node
class TypeName(Node):
    """A type as written, with synonyms resolved: a name of `SqlType`, or for CAST `signed` or `unsigned`."""

    name: str
    length: int | None = None
    scale: int | None = None
    unsigned: bool = False
    zerofill: bool = False
    charset: str | None = None
    collation: str | None = None
    binary: bool = False  # The BINARY attribute of a text type.
    members: tuple[str, ...] = ()


@node
class Cast(Expression):
    """CAST and CONVERT. CONVERT(x USING c) is a cast to CHAR with that character set."""

    operand: Expression
    type: TypeName


@node
class Collate(Expression):
    operand: Expression
    collation: str


CURRENT_DATABASE = ""  # As a call's database: it names a stored function, as `SUM (x)` does with its space.


class FunctionName(str):
    """In lower case, but it remembers its spelling for messages."""

    written: str

    def __new__(cls, written: str) -> FunctionName:
        name = super().__new__(cls, written.lower())
        name.written = written
        return name


@node
class Call(Expression):
    """A scalar function, its name in lower case. Special syntax arrives as a plain call:

    x + INTERVAL n u, DATE_ADD, ADDDATE     date_add(x, n), keyword u; date_sub alike
    EXTRACT(u FROM x)                       extract(x), keyword u
    TIMESTAMPADD, TIMESTAMPDIFF, GET_FORMAT the first argument is the keyword
    TRIM(LEADING r FROM s)                  trim(s, r), keyword LEADING, TRAILING or BOTH
    SUBSTRING(s FROM p FOR n), POSITION     substring(s, p, n), locate(part, s)
    CHAR(... USING c)                       char(...), keyword c
    a REGEXP b, a MEMBER OF (b)             regexp_like(a, b), member_of(a, b)
    a -> p, a ->> p                         json_extract(a, p), and json_unquote of that
    CURRENT_DATE and other bare words       current_date()
    """

    name: str
    arguments: tuple[Expression, ...] = ()
    keyword: str | None = None  # Upper case.
    database: str | None = None


@node
class JsonValue(Expression):
    """JSON_VALUE. A fallback is NULL, ERROR or the DEFAULT's expression."""

    document: Expression
    path: Expression
    returning: TypeName | None = None
    on_empty: str | Expression = "NULL"
    on_error: str | Expression = "NULL"


@node
class Order(Node):
    expression: Expression
    descending: bool = False


@node
class Aggregate(Expression):
    name: str  # Lower case. COUNT(*) has no arguments.
    arguments: tuple[Expression, ...] = ()
    distinct: bool = False
    order_by: tuple[Order, ...] = ()
    separator: str = ","


@node
class FrameBound(Node):
    kind: str  # UNBOUNDED PRECEDING, PRECEDING, CURRENT ROW, FOLLOWING or UNBOUNDED FOLLOWING.
    offset: Expression | None = None
    unit: str | None = None  # Of an INTERVAL.


@node
class Window(Node):
    base: str | None = None  # The named window that this one is, or builds on.
    partition_by: tuple[Expression, ...] = ()
    order_by: tuple[Order, ...] = ()
    units: str | None = None  # ROWS or RANGE, if there is a frame.
    start: FrameBound | None = None
    end: FrameBound | None = None


@node
class Over(Expression):
    function: Aggregate | Call
    window: Window


@node
class Subquery(Expression):
    query: Query


@node
class Exists(Expression):
    query: Query


@node
class Quantified(Expression):
    """A comparison with ANY or ALL rows of a query. IN is `= ANY`."""

    operator: str
    operand: Expression
    query: Query
    all: bool = False
