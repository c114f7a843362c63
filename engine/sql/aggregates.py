"""Aggregate functions.

A group's rows are first collected into a plain list, without their NULLs, and the list is then summed up in one
call, which is a loop in C for the common functions.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial, reduce
from typing import TYPE_CHECKING, Any

from ..errors import SqlError, unsupported
from ..values import numbers
from ..values.collations import collation
from ..values.keys import sort_key
from ..values.types import BIGINT, DOUBLE, JSON, NOT_FIXED, UNSIGNED_BIGINT, Kind, SqlType, Value, decimal
from .ast import expressions as ast
from .expressions.bits import is_byte_string
from .expressions.coerce import Rounded, as_decimal, as_float, as_int, as_text, converted, key_of
from .expressions.expr import Evaluator, Expr, Frame
from .functions.registry import null_if_any
from .functions.strings_domain import Client, Domain

if TYPE_CHECKING:
    from .expressions.compiler import Compiler

Items = Sequence[Any]
Summary = Any  # What `fold` makes of some items, and `present` turns into the result.


def _as_it_is(summary: Summary, count: int, client: Client) -> Value:
    return summary


@dataclass(slots=True, eq=False)
class Aggregation:
    type: SqlType
    collect: Evaluator  # A row's item, or None if the row does not count.
    fold: Callable[[Items], Summary]  # Never given an empty list.
    present: Callable[[Summary, int, Client], Value] = _as_it_is  # Also given the number of items.
    empty: Value = None  # The result of no items.
    digits: int | None = None  # Set if `finish` gives a DECIMAL with this many digits, more than the type shows.
    # Windows use these two. If `resume` is None, summaries are items themselves and fold in any grouping.
    resume: Callable[[Summary, Items], Summary] | None = None
    distinct: bool = False

    @property
    def nullable(self) -> bool:
        return self.empty is None

    def finish(self, items: Items, client: Client) -> Value:
        if not items:
            return self.empty
        if self.distinct:
            items = list(dict.fromkeys(items))
        return self.present(self.fold(items), len(items), client)

    def expr(self, read: Evaluator) -> Expr:
        """The aggregate as an expression, given a way to read what `finish` returned."""
        if self.digits is None:
            return Expr(self.type, read, self.nullable)
        rounded = null_if_any(partial(numbers.rescale, scale=self.type.scale), read)
        return Rounded(self.type, rounded, unrounded=read, digits=self.digits)


def build_aggregate(compiler: Compiler, node: ast.Aggregate) -> Aggregation:
    builder = _BUILDERS.get(node.name)
    if builder is None:
        raise unsupported(f"the function {node.name.upper()}")
    return builder(compiler, node, [compiler.compile(argument) for argument in node.arguments])


def sort_positions(positions: list[int], columns: Sequence[Items], descending: Sequence[bool]) -> None:
    """Sort positions, stably, by the sort keys that the columns hold at them. NULL is least."""
    for keys, reverse in zip(reversed(columns), reversed(descending), strict=True):
        nulls = [at for at in positions if keys[at] is None]
        others = [at for at in positions if keys[at] is not None] if nulls else positions
        others.sort(key=keys.__getitem__, reverse=reverse)
        positions[:] = others + nulls if reverse else nulls + others


def _together(*values: Value) -> tuple[Value, ...]:
    return values


def _count(compiler: Compiler, node: ast.Aggregate, args: list[Expr]) -> Aggregation:
    collect: Evaluator
    if not args:
        collect = len  # Of the frame: any cheap call that is never None.
    elif not node.distinct:
        collect = args[0].evaluate
    else:
        collect = key_of(args[0]) if len(args) == 1 else null_if_any(_together, *map(key_of, args))
    return Aggregation(BIGINT, collect, len, lambda _, count, client: count, empty=0, distinct=node.distinct)


def _exact_scale(of_type: SqlType) -> int | None:
    """The digits after the point of a value taken as a number, or None if it is taken as a double."""
    if of_type.kind in (Kind.INT, Kind.YEAR, Kind.BIT, Kind.DATE):
        return 0
    return of_type.scale if of_type.kind in (Kind.DECIMAL, Kind.DATETIME, Kind.TIME) else None


def _exact_total(operand: Expr) -> tuple[Evaluator, Callable[[Items], Summary]]:
    if operand.type.kind is Kind.INT:
        return operand.evaluate, sum
    return as_decimal(operand), partial(reduce, numbers.EXACT.add)


def _float_total(
    compiler: Compiler, node: ast.Aggregate, operand: Expr, extra_scale: int, average: bool
) -> Aggregation:
    """Added in row order with no compensation, which `sum` does not promise."""
    scale = operand.type.scale if operand.type.kind is Kind.FLOAT else NOT_FIXED

    def present(total: float, count: int, client: Client) -> Value:
        if not math.isfinite(total):
            raise SqlError(1690, f"DOUBLE value is out of range in '{node.name}()'")
        return total / count if average else total

    return Aggregation(
        replace(DOUBLE, scale=min(scale + extra_scale, NOT_FIXED)),
        as_float(operand),
        lambda items: reduce(operator.add, items, 0.0),
        present,
        resume=lambda total, items: reduce(operator.add, items, total),
        distinct=node.distinct,
    )


def _sum(compiler: Compiler, node: ast.Aggregate, args: list[Expr]) -> Aggregation:
    (operand,) = args
    scale = _exact_scale(operand.type)
    if scale is None:
        return _float_total(compiler, node, operand, 0, average=False)
    hidden = operand.digits if isinstance(operand, Rounded) else None
    digits = hidden or scale
    return Aggregation(
        decimal(numbers.digits_of(operand.type) + 22, scale),
        *_exact_total(operand),
        lambda total, count, client: numbers.rescale(Decimal(total), digits),
        digits=hidden,
        distinct=node.distinct,
    )


def _avg(compiler: Compiler, node: ast.Aggregate, args: list[Expr]) -> Aggregation:
    (operand,) = args
    scale, increment = _exact_scale(operand.type), compiler.environment.div_precision_increment
    if scale is None:
        return _float_total(compiler, node, operand, increment, average=True)
    digits = numbers.quotient_digits(operand.digits if isinstance(operand, Rounded) else scale, 0, increment)
    return Aggregation(
        decimal(numbers.digits_of(operand.type) + increment, scale + increment),
        *_exact_total(operand),
        lambda total, count, client: numbers.divide(total, count, digits),
        digits=digits,
        distinct=node.distinct,
    )


def _extreme(compiler: Compiler, node: ast.Aggregate, args: list[Expr]) -> Aggregation:
    result = replace(args[0].type, boolean=False, hex_literal=False)
    # Unlike ORDER BY, these compare the members of an ENUM or a SET as text.
    key = collation(result.collation).key if result.kind in (Kind.ENUM, Kind.SET) else sort_key(result)
    choose: Callable[..., Value] = min if node.name == "min" else max
    return Aggregation(result, args[0].evaluate, choose if key is None else partial(choose, key=key))


def _welford(summary: tuple[int, float, float], items: Items) -> tuple[int, float, float]:
    """The count, mean and sum of squared distances, by the recurrence whose rounding MySQL's results show."""
    count, mean, squares = summary
    for item in items:
        count += 1
        distance = item - mean
        mean += distance / count
        squares += distance * (item - mean)
    return count, mean, squares


def _spread(compiler: Compiler, node: ast.Aggregate, args: list[Expr]) -> Aggregation:
    sample, root = node.name.endswith("_samp"), node.name.startswith("std")

    def present(summary: tuple[int, float, float], count: int, client: Client) -> Value:
        if count == sample:
            return None
        variance = summary[2] / (count - sample)
        if not math.isfinite(variance):
            raise SqlError(1690, f"DOUBLE value is out of range in '{node.name}()'")
        return math.sqrt(variance) if root else variance

    return Aggregation(DOUBLE, as_float(args[0]), partial(_welford, (0, 0.0, 0.0)), present, resume=_welford)


_BIT_OPERATORS = {"bit_and": operator.and_, "bit_or": operator.or_, "bit_xor": operator.xor}


def _bits(compiler: Compiler, node: ast.Aggregate, args: list[Expr]) -> Aggregation:
    (operand,) = args
    combine, ones = _BIT_OPERATORS[node.name], node.name == "bit_and"
    if not is_byte_string(operand):
        return Aggregation(
            UNSIGNED_BIGINT,
            as_int(operand),
            partial(reduce, combine),
            lambda bits, count, client: bits & numbers.MAX_UNSIGNED,
            empty=numbers.MAX_UNSIGNED * ones,
        )
    if operand.type.length > 511:
        raise SqlError(
            3514,
            "Aggregate bitwise functions cannot accept arguments longer than 511 bytes; "
            "consider using the SUBSTRING() function",
        )

    def fold(items: Items) -> bytes:
        if len(set(map(len, items))) > 1:
            raise SqlError(3513, "Binary operands of bitwise operators must be of equal length")
        bits: int = reduce(combine, map(int.from_bytes, items))
        return bits.to_bytes(len(items[0]))

    result = replace(operand.type, name="varbinary")
    return Aggregation(result, operand.evaluate, fold, empty=(b"\xff" if ones else b"\0") * result.length)


def _json_aggregate(compiler: Compiler, node: ast.Aggregate, args: list[Expr]) -> Aggregation:
    from ..values.json import binary_text, json_array, json_object, to_json

    value = converted(args[-1].evaluate, to_json(args[-1].type))
    # An item is a list of one entry, so that NULLs count and summaries join by addition.
    fold = partial(reduce, operator.iadd)
    if node.name == "json_arrayagg":
        build, entry = json_array, value
    else:
        if args[0].type.kind is Kind.BINARY:
            raise binary_text()
        key = as_text(args[0])
        build, entry = json_object, lambda frame: (key(frame), value(frame))  # type: ignore[assignment]
    return Aggregation(
        JSON,
        lambda frame: [entry(frame)],
        lambda items: fold(items, []),
        lambda entries, count, client: build(entries),
    )


def _concat_order(compiler: Compiler, order: ast.Order, args: list[Expr]) -> Expr:
    """A bare number in GROUP_CONCAT's ORDER BY is the position of an argument."""
    node = order.expression
    if not isinstance(node, ast.Literal) or type(node.value) is not int:
        return compiler.compile(node)
    if not 1 <= node.value <= len(args):
        raise SqlError(1054, f"Unknown column '{node.value}' in 'order clause'")
    return args[node.value - 1]


def _group_concat(compiler: Compiler, node: ast.Aggregate, args: list[Expr]) -> Aggregation:
    domain = Domain(args, "group_concat", compiler.environment.collation)
    separator = node.separator.encode("utf-8", "surrogateescape") if domain.binary else node.separator
    readers = [domain.read(argument) for argument in args]
    text = readers[0] if len(args) == 1 else null_if_any(lambda *parts: domain.empty.join(parts), *readers)
    name = "blob" if domain.binary else "text"
    result = SqlType(name, 65535, collation=domain.collation.name, coercibility=domain.coercibility)
    present = partial(_join_group, domain, separator)
    if not node.distinct and not node.order_by:
        return Aggregation(result, text, list, present)

    # DISTINCT alone comes out sorted too, since MySQL finds duplicates with a tree.
    identity = [key_of(argument) for argument in args] if node.distinct else []
    ordering = [key_of(_concat_order(compiler, order, args)) for order in node.order_by]
    descending = [order.descending for order in node.order_by] or [False] * len(identity)
    keys, width = identity + ordering, len(identity)

    def collect(frame: Frame) -> Value:
        return None if (value := text(frame)) is None else (value, *[key(frame) for key in keys])

    def fold(items: Items) -> Summary:
        if width:
            first_seen: dict[Any, Any] = {}
            for item in items:
                first_seen.setdefault(item[1 : 1 + width], item)
            items = list(first_seen.values())
        texts, *columns = zip(*items, strict=True)
        positions = list(reversed(range(len(texts))))  # Of rows that tie, MySQL puts the later first.
        sort_positions(positions, columns[-len(descending) :], descending)
        return [texts[at] for at in positions]

    return Aggregation(result, collect, fold, present)


def _join_group(domain: Domain, separator: Any, texts: list[Any], count: int, client: Client) -> Value:
    limit = min(client.variables["group_concat_max_len"], client.variables["max_allowed_packet"])
    if 4 * (sum(map(len, texts)) + len(separator) * len(texts)) <= limit:
        return separator.join(texts)
    gap = domain.size(separator)
    size = -gap
    for row, text in enumerate(texts, 1):
        size += gap + domain.size(text)
        if size > limit:
            client.complain(1260, f"Row {row} was cut by GROUP_CONCAT()")
            return _cut(domain, separator.join(texts[:row])[:limit], limit)
    return separator.join(texts)


def _cut(domain: Domain, text: Any, size: int) -> Value:
    """As many whole characters as fit in that many bytes."""
    if domain.binary or domain.collation.character_set.max_bytes == 1:
        return text
    return domain.collation.character_set.encode(text)[:size].decode("utf-8", "ignore")


_BUILDERS: dict[str, Callable[[Compiler, ast.Aggregate, list[Expr]], Aggregation]] = {
    "count": _count,
    "sum": _sum,
    "avg": _avg,
    "min": _extreme,
    "max": _extreme,
    "group_concat": _group_concat,
    "json_arrayagg": _json_aggregate,
    "json_objectagg": _json_aggregate,
    **dict.fromkeys(_BIT_OPERATORS, _bits),
    **dict.fromkeys(("std", "stddev", "stddev_pop", "stddev_samp", "variance", "var_pop", "var_samp"), _spread),
}
