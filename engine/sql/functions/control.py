"""Functions that choose among their arguments or compare them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...values.aggregation import STRINGS, TEMPORAL, common_type
from ...values.convert import chain, converter
from ...values.keys import sort_key
from ...values.types import BIGINT, LONGTEXT, Kind, SqlType, Value
from ..expressions import logic
from ..expressions.branches import choice
from ..expressions.coerce import as_decimal, as_float, converted, unrounded
from ..expressions.comparison import key_converters, without_json
from ..expressions.expr import Evaluator, Expr, Frame
from .registry import Call, function, null_if_any


@function("if", arity=3)
def if_(call: Call) -> Expr:
    test, results = logic.condition(call.args[0]), call.args[1:]

    def choose(evaluators: list[Evaluator]) -> Evaluator:
        then, otherwise = evaluators
        return lambda frame: then(frame) if test(frame) else otherwise(frame)

    return choice(call.compiler, "if", results, choose, any(result.nullable for result in results))


@function("ifnull", arity=2)
@function("coalesce", arity=(1, None))
def coalesce(call: Call) -> Expr:
    def choose(evaluators: list[Evaluator]) -> Evaluator:
        def evaluate(frame: Frame) -> Value:
            for each in evaluators:
                if (value := each(frame)) is not None:
                    return value
            return None

        return evaluate

    return choice(call.compiler, call.name, call.args, choose, all(argument.nullable for argument in call.args))


@function("nullif", arity=2)
def nullif(call: Call) -> Expr:
    subject, other = call.args
    to_key, other_key = key_converters(subject, other, "nullif")
    key, unwanted = converted(unrounded(subject), to_key), converted(unrounded(other), other_key)

    def choose(evaluators: list[Evaluator]) -> Evaluator:
        (result,) = evaluators
        return lambda frame: None if (found := key(frame)) is not None and found == unwanted(frame) else result(frame)

    return choice(call.compiler, "nullif", [subject], choose, True)


@function("isnull", arity=1)
def isnull(call: Call) -> Expr:
    return logic.is_null(call.args[0])


@function("any_value", arity=1)
def any_value(call: Call) -> Expr:
    (argument,) = call.args
    return Expr(argument.type, argument.evaluate, argument.nullable)


@function("name_const", arity=2)
def name_const(call: Call) -> Expr:
    name, value = call.args
    if not (name.fixed and value.fixed):
        raise replace(call, name="NAME_CONST").wrong_arguments()
    return Expr(value.type, value.evaluate, value.nullable)


@function("interval", arity=(2, None))
def interval(call: Call) -> Expr:
    """How many of the rising bounds the first argument has reached."""
    exact = all(each.type.kind in (Kind.INT, Kind.DECIMAL) for each in call.args)
    subject, *bounds = map(as_decimal if exact else as_float, call.args)

    def evaluate(frame: Frame) -> int:
        if (value := subject(frame)) is None:
            return -1
        beyond = (at for at, bound in enumerate(bounds) if (limit := bound(frame)) is not None and limit > value)
        return next(beyond, len(bounds))

    return Expr(replace(BIGINT, length=2), evaluate, False)


@function("greatest", "least", arity=(2, None))
def extreme(call: Call) -> Expr:
    pick = max if call.name == "greatest" else min
    operands = [without_json(argument, LONGTEXT) for argument in call.args]
    of_types = [operand.type for operand in operands]
    result = common_type(of_types, call.name, call.environment.collation)
    if result.kind in STRINGS and any(each.kind in (Kind.DATE, Kind.DATETIME) for each in of_types):
        return _extreme_time_as_text(call, pick, operands, result)
    key: Any = sort_key(result)

    def choose(evaluators: list[Evaluator]) -> Evaluator:
        return null_if_any(lambda *values: pick(values, key=key), *evaluators)

    return choice(call.compiler, call.name, operands, choose, call.nullable)


def _extreme_time_as_text(call: Call, pick: Any, operands: list[Expr], result: SqlType) -> Expr:
    """Beside a date, strings and numbers compare as dates, and the winner is printed as the dates are."""
    from ...values.temporal import temporal_comparand

    times = [operand.type for operand in operands if operand.type.kind in TEMPORAL]
    shown = common_type(times, call.name)
    full = SqlType("datetime", scale=6)
    moments = [converted(operand.evaluate, temporal_comparand(operand.type, full)) for operand in operands]
    winner = null_if_any(lambda *values: pick(values), *moments)
    result = replace(result, length=max(result.length, 26))
    return Expr(result, converted(winner, chain(converter(full, shown), converter(shown, result))))
