"""CASE, and what IF and COALESCE share with it: one result out of several, in the type that covers them all."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from ...values.convert import chain, common_type, converter
from ...values.types import NULL, Kind, SqlType, Value
from ..ast import expressions as ast
from .coerce import Rounded, as_decimal, as_type, constant, converted, unrounded
from .comparison import key_converters, without_json
from .expr import CLIENT, Evaluator, Expr, Frame
from .logic import condition

if TYPE_CHECKING:
    from .compiler import Compiler

Chooser = Callable[[list[Evaluator]], Evaluator]


def choice(compiler: Compiler, operation: str, results: list[Expr], choose: Chooser, nullable: bool) -> Expr:
    """`choose` is given the results' evaluators, converted, and makes the one that picks among them."""
    result = common_type([each.type for each in results], operation, compiler.environment.collation)
    evaluate = choose([as_type(each, result) for each in results])
    hidden = [each.digits for each in results if isinstance(each, Rounded)]
    if not hidden:
        return Expr(result, evaluate, nullable)
    if result.kind is Kind.FLOAT:
        return Expr(result, choose([_with_hidden_digits(each, result) for each in results]), nullable)
    if result.kind is not Kind.DECIMAL:
        return Expr(result, evaluate, nullable)
    exact = choose([as_decimal(each) if isinstance(each, Rounded) else as_type(each, result) for each in results])
    return Rounded(result, evaluate, nullable, unrounded=exact, digits=max(*hidden, result.scale))


def _with_hidden_digits(expr: Expr, result: SqlType) -> Evaluator:
    return as_type(Expr(expr.type, unrounded(expr)), result)


def compile_case(compiler: Compiler, node: ast.Case) -> Expr:
    subject = None if node.operand is None else compiler.compile(node.operand)
    whens = [compiler.compile(when) for when, _ in node.branches]
    results = [compiler.compile(then) for _, then in node.branches]
    results.append(constant(None, NULL) if node.otherwise is None else compiler.compile(node.otherwise))
    choose = _searched(whens) if subject is None else _simple(subject, whens)
    return choice(compiler, "case", results, choose, any(result.nullable for result in results))


def _searched(whens: list[Expr]) -> Chooser:
    tests = [condition(when) for when in whens]

    def choose(results: list[Evaluator]) -> Evaluator:
        branches, otherwise = list(zip(tests, results, strict=False)), results[-1]

        def evaluate(frame: Frame) -> Value:
            for test, result in branches:
                if test(frame):
                    return result(frame)
            return otherwise(frame)

        return evaluate

    return choose


def _simple(subject: Expr, whens: list[Expr]) -> Chooser:
    read = unrounded(subject)
    matchers = [_matcher(subject, when) for when in whens]

    def choose(results: list[Evaluator]) -> Evaluator:
        branches, otherwise = list(zip(matchers, results, strict=False)), results[-1]

        def evaluate(frame: Frame) -> Value:
            if (value := read(frame)) is not None:
                for matches, result in branches:
                    if matches(value, frame):
                        return result(frame)
            return otherwise(frame)

        return evaluate

    return choose


def _matcher(subject: Expr, when: Expr) -> Callable[[Value, Frame], bool]:
    """Tests the subject's value, which is worked out only once, against one WHEN."""
    taken = without_json(subject, when.type)
    when = without_json(when, taken.type)
    to_key, when_key = key_converters(taken, when, "case")
    if taken is not subject:
        to_key = chain(converter(subject.type, taken.type), to_key)
    other = converted(unrounded(when), when_key)
    if to_key is None:
        return lambda value, frame: bool(value == other(frame))
    return lambda value, frame: (key := other(frame)) is not None and to_key(value, frame[CLIENT]) == key
