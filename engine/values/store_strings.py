"""Assignment to text, binary, ENUM and SET columns."""

from __future__ import annotations

from . import numbers
from .aggregation import LARGE_LIMITS, NUMBERS
from .charsets import Charset, printable
from .collations import collation
from .context import Context, Converter
from .convert import chain, converter, plain, text_encoder, to_bytes
from .members import member_finder, set_text
from .store_numbers import after, at_row, data_truncated, note_truncated, too_long
from .types import NOT_FIXED, Kind, SqlType, varchar


def _cut_off(column: str, context: Context) -> None:
    (too_long if context.strict else data_truncated)(column, context)


def _text_for(target: SqlType, source: SqlType) -> Converter | None:
    if source.kind is Kind.DECIMAL and not source.zerofill:
        return plain(numbers.decimal_text)
    if source.kind is Kind.FLOAT and source.scale == NOT_FIXED and target.name not in LARGE_LIMITS:
        return plain(lambda value: _squeezed(value, source, target.length))
    return converter(source, varchar(0, target.collation if target.collation != "binary" else "utf8mb4_bin"))


def _squeezed(value: float, source: SqlType, width: int) -> str:
    """A float gives up digits after the point to fit a column."""
    full = numbers.typed_float_text(value, source)
    if len(full) <= width:
        return full
    shorter = (numbers.float_text(value, digits) for digits in range(min(width, 16), 0, -1))
    return next((text for text in shorter if len(text) <= width and text.lstrip("-0.")), full)


def text_storer(target: SqlType, source: SqlType, column: str) -> Converter:
    charset = collation(target.collation).character_set
    counts_bytes, pads = target.name in LARGE_LIMITS, target.name == "char"
    limit = LARGE_LIMITS.get(target.name, target.length)

    def store(text: str, context: Context) -> str:
        if len(text) > limit or not text.isascii():
            text = adjust(text, context)
        return text.rstrip(" ") if pads else text

    def adjust(text: str, context: Context) -> str:
        room = _characters_in(text, limit, charset) if counts_bytes else limit
        kept = text[:room]
        if (at := charset.first_unfit(kept)) >= 0:
            shown = _first_bytes(text[at : at + 7], source)
            context.complain(1366, f"Incorrect string value: '{shown}' {at_row(column, context)}")
            # A letter that the set lacks becomes a question mark; a byte that is no letter ends the text.
            return kept[:at] if "\udc80" <= kept[at] <= "\udcff" else charset.fit(kept)
        if text[room:].strip(" "):
            _cut_off(column, context)
        elif len(text) > room and not pads:
            note_truncated(column, context)
        return kept

    return after(_text_for(target, source), store)


def _characters_in(text: str, byte_limit: int, charset: Charset) -> int:
    """How many characters of the text fit in that many bytes."""
    if charset.max_bytes == 1 or len(text) * 4 <= byte_limit:
        return byte_limit
    data = text.encode("utf-8", "replace")
    return len(text) if len(data) <= byte_limit else len(data[:byte_limit].decode("utf-8", "ignore"))


def _first_bytes(text: str, source: SqlType) -> str:
    """The first six bytes, as error 1366 shows them."""
    data = text_encoder(source.collation)(text)
    return printable(data[:6]) + "..." * (len(data) > 6)


def binary_storer(target: SqlType, source: SqlType, column: str) -> Converter:
    limit = LARGE_LIMITS.get(target.name, target.length)
    width = limit if target.name == "binary" else 0

    def store(data: bytes, context: Context) -> bytes:
        if len(data) > limit:
            _cut_off(column, context)
            return data[:limit]
        return data.ljust(width, b"\0")

    if source.kind in (Kind.DECIMAL, Kind.FLOAT):
        return after(chain(_text_for(target, source), plain(str.encode)), store)
    return after(to_bytes(source), store)


def _unsigned_digits(text: str, most: int) -> int | None:
    digits = text.lstrip(" ")
    return int(digits) if len(text) <= most and digits.isascii() and digits.isdigit() else None


def enum_storer(target: SqlType, source: SqlType, column: str) -> Converter:
    members, find = target.members, member_finder(target)
    exact = frozenset(members)

    def store_ordinal(ordinal: int, context: Context) -> str:
        if 1 <= ordinal <= len(members):
            return members[ordinal - 1]
        data_truncated(column, context)
        return ""

    def store(text: str, context: Context) -> str:
        if text in exact or (not text and source.kind is Kind.ENUM):
            return text
        text = text.rstrip(" ")
        if (at := find(text)) is not None:
            return members[at]
        ordinal = _unsigned_digits(text, 5)
        return "" if ordinal == 0 else store_ordinal(ordinal or 0, context)

    if source.kind in NUMBERS:
        return after(plain(int), store_ordinal)
    return after(_text_for(target, source), store)


def set_storer(target: SqlType, source: SqlType, column: str) -> Converter:
    find = member_finder(target)
    every = (1 << len(target.members)) - 1

    def store_bits(bits: int, context: Context) -> str:
        if bits & numbers.MAX_UNSIGNED > every:
            data_truncated(column, context)
        return set_text(target, bits & every)

    def store(text: str, context: Context) -> str:
        text = text.rstrip(" ")
        positions = {find(label) for label in text.split(",")} if text else set()
        bits = sum(1 << at for at in positions if at is not None)
        if None in positions:
            number = None if bits else _unsigned_digits(text, 21)
            if number is not None and number <= every:
                return set_text(target, number)
            data_truncated(column, context)
        return set_text(target, bits)

    if source.kind in NUMBERS:
        return after(plain(int), store_bits)
    return after(_text_for(target, source), store)
