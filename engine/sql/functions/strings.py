"""String functions that measure, join, cut and pad. Positions count characters from 1, or bytes if binary."""

from __future__ import annotations

from collections.abc import Callable

from ...values.collations import CharacterTable
from ...values.types import BIGINT, Value
from ..expressions.coerce import as_int
from ..expressions.expr import CLIENT, Expr, Frame
from .registry import Call, function
from .strings_domain import LONGEST, SURELY_SMALL, Client, Domain, Text, plain_text, within_packet


def _known_count(argument: Expr, otherwise: int) -> int:
    """A count that is written out decides how long the result can be."""
    value = argument.peek() if argument.peek else None
    return max(value, 0) if isinstance(value, int) else otherwise


def _joined(client: Client, name: str, domain: Domain, separator: Text, parts: list[Text]) -> Value:
    if sum(map(len, parts)) + len(separator) * len(parts) > SURELY_SMALL:
        size = sum(map(domain.size, parts)) + domain.size(separator) * (len(parts) - 1)
        if not within_packet(client, name, size):
            return None
    return separator.join(parts)


def _reshaped(call: Call, compute: Callable[..., Text], *counts: Expr, longest: int = LONGEST) -> Expr:
    """A function of a string and some integers, whose result is no longer than the string."""
    domain = Domain.of(call, call.args[0])
    result = domain.result(min(domain.length(call.args[0]), longest))
    return call.strict(result, compute, domain.read(call.args[0]), *map(as_int, counts), nullable=True)


@function("length", "octet_length", "bit_length", "char_length", "character_length", arity=1)
def length(call: Call) -> Expr:
    domain = Domain.of(call, *call.args)
    measure = len if call.name.startswith("char") else domain.size
    compute = (lambda text: 8 * measure(text)) if call.name == "bit_length" else measure
    return call.strict(BIGINT, compute, domain.read(call.args[0]))


@function("concat", arity=(1, None))
def concat(call: Call) -> Expr:
    domain = Domain.of(call, *call.args)
    readers, empty = [domain.read(each) for each in call.args], domain.empty

    def evaluate(frame: Frame) -> Value:
        parts, total = [], 0
        for read in readers:
            if (part := read(frame)) is None:
                return None
            parts.append(part)
            total += len(part)
            if total > SURELY_SMALL and not within_packet(frame[CLIENT], "concat", total):
                return None
        return empty.join(parts) if total <= SURELY_SMALL else _joined(frame[CLIENT], "concat", domain, empty, parts)

    return Expr(domain.result(sum(map(domain.length, call.args))), evaluate)


@function("concat_ws", arity=(2, None))
def concat_ws(call: Call) -> Expr:
    domain = Domain.of(call, *call.args)
    read_separator, *readers = map(domain.read, call.args)
    gap, *lengths = map(domain.length, call.args)

    def evaluate(frame: Frame) -> Value:
        if (separator := read_separator(frame)) is None:
            return None
        parts, total = [], 0
        for read in readers:
            if (part := read(frame)) is not None:
                parts.append(part)
                total += len(part)
                if total > SURELY_SMALL and not within_packet(frame[CLIENT], "concat_ws", total):
                    return None
        return _joined(frame[CLIENT], "concat_ws", domain, separator, parts)

    return Expr(domain.result(sum(lengths) + gap * (len(lengths) - 1)), evaluate)


@function("elt", arity=(2, None))
def elt(call: Call) -> Expr:
    index, *choices = call.args
    domain = Domain.of(call, *choices)
    read_index, readers = as_int(index), dict(enumerate(map(domain.read, choices), 1))

    def evaluate(frame: Frame) -> Value:
        read = readers.get(read_index(frame))
        return None if read is None else read(frame)

    return Expr(domain.result(max(map(domain.length, choices))), evaluate)


@function("make_set", arity=(2, None))
def make_set(call: Call) -> Expr:
    bits, *members = call.args
    domain = Domain.of(call, *members)
    read_bits, readers = as_int(bits), [domain.read(each) for each in members[:64]]

    def evaluate(frame: Frame) -> Value:
        if (mask := read_bits(frame)) is None:
            return None
        parts = [part for at, read in enumerate(readers) if mask >> at & 1 and (part := read(frame)) is not None]
        return _joined(frame[CLIENT], call.name, domain, domain.literal(","), parts)

    return Expr(domain.result(sum(map(domain.length, members)) + len(members) - 1), evaluate)


@function("export_set", arity=(3, 5))
def export_set(call: Call) -> Expr:
    texts = call.args[1:4]
    domain = Domain.of(call, *texts)
    comma = domain.literal(",")

    def compute(client: Client, bits: int, on: Text, off: Text, separator: Text = comma, count: int = 64) -> Value:
        parts = [on if bits >> at & 1 else off for at in range(count if 0 <= count < 64 else 64)]
        return _joined(client, call.name, domain, separator, parts)

    on, off, gap, *_ = *map(domain.length, texts), 1
    operands = as_int(call.args[0]), *map(domain.read, texts), *map(as_int, call.args[4:])
    return call.strict_with_client(domain.result(64 * max(on, off) + 63 * gap), compute, *operands, nullable=True)


@function("left", arity=2)
def left(call: Call) -> Expr:
    count = call.args[1]
    return _reshaped(call, lambda text, n: text[: max(n, 0)], count, longest=_known_count(count, LONGEST))


@function("right", arity=2)
def right(call: Call) -> Expr:
    count = call.args[1]
    return _reshaped(call, lambda text, n: text[max(len(text) - n, 0) :], count, longest=_known_count(count, LONGEST))


def _substring(text: Text, position: int, count: int = LONGEST) -> Text:
    start = position - 1 if position > 0 else len(text) + position
    return text[start : start + count] if start >= 0 and count > 0 else text[:0]


@function("substring", "substr", "mid", arity=(2, 3))
def substring(call: Call) -> Expr:
    longest = _known_count(call.args[2], LONGEST) if len(call.args) == 3 else LONGEST
    return _reshaped(call, _substring, *call.args[1:], longest=longest)


@function("reverse", arity=1)
def reverse(call: Call) -> Expr:
    return _reshaped(call, lambda text: text[::-1])


def _substring_index(text: Text, delimiter: Text, count: int) -> Text:
    if not count or not delimiter:
        return text[:0]
    if abs(count) > text.count(delimiter):
        return text
    if count > 0:
        return text[: len(text) - len(text.split(delimiter, count)[-1]) - len(delimiter)]
    return text[len(text.rsplit(delimiter, -count)[0]) + len(delimiter) :]


@function("substring_index", arity=3)
def substring_index(call: Call) -> Expr:
    text, delimiter, count = call.args
    domain = Domain.of(call, text)
    operands = domain.read(text), domain.read(delimiter), as_int(count)
    return call.strict(domain.result(domain.length(text)), _substring_index, *operands, nullable=True)


def _repeats(has: Callable[[Text], bool], unit: Text, most: int) -> int:
    """How many times over the unit is there. Doubling keeps a long run out of a Python loop."""
    found, step = 0, 1
    while step:
        if found + step <= most and has(unit * (found + step)):
            found, step = found + step, step * 2
        else:
            step //= 2
    return found


def _strip_start(text: Text, unit: Text) -> Text:
    if len(unit) <= 1:
        return text.lstrip(unit)
    return text[_repeats(text.startswith, unit, len(text) // len(unit)) * len(unit) :]


def _strip_end(text: Text, unit: Text) -> Text:
    if len(unit) <= 1:
        return text.rstrip(unit)
    return text[: len(text) - _repeats(text.endswith, unit, len(text) // len(unit)) * len(unit)]


def _strip_both(text: Text, unit: Text) -> Text:
    return _strip_end(_strip_start(text, unit), unit)


_STRIPPERS = {"LEADING": _strip_start, "ltrim": _strip_start, "TRAILING": _strip_end, "rtrim": _strip_end}


@function("trim", arity=(1, 2))
@function("ltrim", "rtrim", arity=1)
def trim(call: Call) -> Expr:
    domain = Domain.of(call, call.args[0])
    strip, space = _STRIPPERS.get(call.keyword or call.name, _strip_both), domain.literal(" ")
    result = domain.result(domain.length(call.args[0]))
    return call.strict(result, lambda text, unit=space: strip(text, unit), *map(domain.read, call.args), nullable=True)


def _one_for_one(change: Callable[[str], str]) -> CharacterTable:
    """Python expands ß to SS and treats a final sigma apart. MySQL maps each character to one, by itself."""
    return CharacterTable(lambda each: changed if len(changed := change(each)) == 1 else "i" if each == "İ" else each)


_CASE_TABLES = {str.upper: _one_for_one(str.upper), str.lower: _one_for_one(str.lower)}


@function("upper", "ucase", "lower", "lcase", arity=1)
def change_case(call: Call) -> Expr:
    domain = Domain.of(call, *call.args)
    change = str.upper if call.name.startswith("u") else str.lower
    if domain.binary:
        return _reshaped(call, bytes)
    table = _CASE_TABLES[change]
    if not domain.collation.character_set.is_unicode:
        table = _one_for_one(lambda each: change(each) if "À" <= each <= "þ" or each.isascii() else each)
    return _reshaped(call, lambda text: change(text) if text.isascii() else text.translate(table))


@function("repeat", arity=2)
def repeat(call: Call) -> Expr:
    text, count = call.args
    domain = Domain.of(call, text)

    def compute(client: Client, unit: Text, times: int) -> Value:
        if times <= 0 or not unit:
            return domain.empty
        return unit * times if within_packet(client, "repeat", domain.size(unit) * times) else None

    result = domain.result(domain.length(text) * _known_count(count, LONGEST))
    return call.strict_with_client(result, compute, domain.read(text), as_int(count), nullable=True)


@function("space", arity=1)
def space(call: Call) -> Expr:
    def compute(client: Client, count: int) -> Value:
        return " " * max(count, 0) if within_packet(client, "space", count) else None

    result = plain_text(call, _known_count(call.args[0], LONGEST))
    return call.strict_with_client(result, compute, as_int(call.args[0]), nullable=True)


@function("lpad", "rpad", arity=3)
def pad(call: Call) -> Expr:
    domain = Domain.of(call, call.args[0])
    widest = domain.collation.character_set.max_bytes

    def compute(client: Client, text: Text, width: int, unit: Text) -> Value:
        if width <= len(text):
            return text[:width] if width >= 0 else None
        if not within_packet(client, call.name, width * widest):
            return None
        if not unit:
            return domain.empty
        whole, rest = divmod(width - len(text), len(unit))
        padding = unit * whole + unit[:rest]
        return padding + text if call.name == "lpad" else text + padding

    text, width, unit = call.args
    operands = domain.read(text), as_int(width), domain.read(unit)
    return call.strict_with_client(domain.result(_known_count(width, LONGEST)), compute, *operands, nullable=True)


@function("replace", arity=3)
def replace(call: Call) -> Expr:
    domain = Domain.of(call, call.args[0])

    def compute(client: Client, text: Text, old: Text, new: Text) -> Value:
        if not old:
            return text
        if len(text) * len(new) > SURELY_SMALL and (growth := domain.size(new) - domain.size(old)) > 0:
            count = text.count(old)
            if count and not within_packet(client, "replace", domain.size(text) + growth * count):
                return None
        return text.replace(old, new)

    result = domain.result(domain.length(call.args[0]) * max(domain.length(call.args[2]), 1))
    return call.strict_with_client(result, compute, *map(domain.read, call.args), nullable=True)


@function("insert", arity=4)
def insert(call: Call) -> Expr:
    text, position, count, new = call.args
    domain = Domain.of(call, text)

    def compute(client: Client, text: Text, position: int, count: int, new: Text) -> Value:
        if not 1 <= position <= len(text):
            return text
        rest = text[position - 1 + count :] if count >= 0 else domain.empty
        return _joined(client, "insert", domain, domain.empty, [text[: position - 1], new, rest])

    operands = domain.read(text), as_int(position), as_int(count), domain.read(new)
    result = domain.result(domain.length(text) + domain.length(new))
    return call.strict_with_client(result, compute, *operands, nullable=True)
