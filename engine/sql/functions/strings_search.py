"""String functions that compare by a collation, or tell of one."""

from __future__ import annotations

from collections.abc import Callable

from ...errors import unsupported
from ...values.collations import claim_of, collation
from ...values.convert import text_length
from ...values.types import BIGINT, NUMERIC, SYSCONST, Kind, SqlType, Value, varchar
from ..expressions.coerce import as_decimal, as_float, as_int
from ..expressions.expr import Evaluator, Expr, Frame
from .registry import Call, function, null_if_any
from .strings_domain import Client, Domain, Text, string_type, within_packet

_EXACT_KINDS = (Kind.INT, Kind.DECIMAL, Kind.YEAR, Kind.BIT)


@function("locate", "position", arity=(2, 3))
@function("instr", arity=2)
def locate(call: Call) -> Expr:
    part, whole = reversed(call.args) if call.name == "instr" else call.args[:2]
    domain = Domain.of(call, whole, part)
    fold: Callable[[Text], Text] = bytes if domain.binary else domain.collation.fold

    def compute(client: Client, text: Text, wanted: Text, position: int = 1) -> int:
        if position < 1:
            return 0
        folded, target, size = fold(text), fold(wanted), domain.size(wanted)
        found: int = folded.find(target, position - 1)
        # MySQL compares stretches of as many bytes as the part has, so 'e' is not found in 'é'.
        while found >= 0 and domain.size(text[found : found + len(wanted)]) != size:
            client.tick(1 + size // 256)
            found = folded.find(target, found + 1)
        return found + 1

    return call.strict_with_client(BIGINT, compute, domain.read(whole), domain.read(part), *map(as_int, call.args[2:]))


@function("strcmp", arity=2)
def strcmp(call: Call) -> Expr:
    domain = Domain.of(call, *call.args)
    left, right = (null_if_any(domain.collation.key, domain.read(each)) for each in call.args)
    return call.strict(BIGINT, lambda a, b: (a > b) - (a < b), left, right)


def _field_readers(call: Call) -> list[Evaluator]:
    """All as strings if all are strings, all as exact numbers if they are that, and else as doubles."""
    kinds = {each.type.kind for each in call.args} - {Kind.NULL}
    if kinds.isdisjoint((*_EXACT_KINDS, Kind.FLOAT)):
        domain = Domain.of(call, *call.args)
        return [null_if_any(domain.collation.key, domain.read(each)) for each in call.args]
    if kinds == {Kind.INT}:
        return [each.evaluate for each in call.args]
    return list(map(as_decimal if kinds.issubset(_EXACT_KINDS) else as_float, call.args))


@function("field", arity=(2, None))
def field(call: Call) -> Expr:
    read_wanted, *readers = _field_readers(call)

    def evaluate(frame: Frame) -> Value:
        if (wanted := read_wanted(frame)) is not None:
            for position, read in enumerate(readers, 1):
                if read(frame) == wanted:
                    return position
        return 0

    return Expr(BIGINT, evaluate, nullable=False)


@function("find_in_set", arity=2)
def find_in_set(call: Call) -> Expr:
    wanted, listed = call.args
    domain = Domain.of(call, wanted, listed)
    comma, key = domain.literal(","), domain.collation.key
    # For a constant in a SET column, MySQL answers with the member's place in the column's definition.
    members = listed.type.members if listed.type.kind is Kind.SET and wanted.fixed else ()

    def place(client: Client, text: Text, items: list[Text]) -> int:
        target = key(text + comma)  # The comma keeps trailing spaces from being taken for padding.
        for position, item in enumerate(items, 1):
            if key(item + comma) == target:
                return position
            if not position % 256:
                client.tick(256)
        return 0

    def compute(client: Client, text: Text, items: Text) -> int:
        found = place(client, text, items.split(comma)) if items else 0
        return place(client, text, list(map(domain.literal, members))) if found and members else found

    return call.strict_with_client(BIGINT, compute, domain.read(wanted), domain.read(listed))


def _fact(value: Value, of_type: SqlType) -> Expr:
    return Expr(of_type, lambda frame: value, nullable=False)


@function("charset", "collation", arity=1)
def collation_of(call: Call) -> Expr:
    name, coercibility = claim_of(call.args[0].type)
    found = collation("binary" if coercibility == NUMERIC else name)
    return _fact(found.charset if call.name == "charset" else found.name, varchar(64, "utf8mb3_general_ci", SYSCONST))


@function("coercibility", arity=1)
def coercibility(call: Call) -> Expr:
    return _fact(claim_of(call.args[0].type)[1], BIGINT)


@function("weight_string", arity=1)
def weight_string(call: Call) -> Expr:
    (text,) = call.args
    if claim_of(text.type)[1] == NUMERIC:
        raise unsupported("WEIGHT_STRING of a number or a time")
    domain = Domain.of(call, text)

    def compute(client: Client, value: Text) -> Value:
        weights = value if domain.binary else domain.collation.weight_string(value)
        return weights if within_packet(client, call.name, len(weights)) else None

    result = string_type(16 * text_length(text.type), "binary")
    return call.strict_with_client(result, compute, domain.read(text), nullable=True)
