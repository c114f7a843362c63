"""String functions that turn text into codes and back: character numbers, hex, base64, quoting and soundex."""

from __future__ import annotations

import binascii
import re

from ...values.charsets import Charset, charset
from ...values.convert import text_length
from ...values.numbers import MAX_UNSIGNED, MIN_SIGNED, round_to_int
from ...values.types import BIGINT, Kind, Value
from ..expressions.coerce import as_bytes, as_decimal, as_int
from ..expressions.expr import CLIENT, Expr, Frame
from .registry import Call, function
from .strings_domain import LONGEST, Client, Domain, Text, byte_length, plain_text, string_type, within_packet

_BASE64_LINE = 76
_WIDE_CODECS = {"UCS2": ("utf-16-be", 2), "UTF16": ("utf-16-be", 2), "UTF32": ("utf-32-be", 4)}  # With a unit's bytes.


@function("ascii", arity=1)
def ascii_code(call: Call) -> Expr:
    return call.strict(BIGINT, lambda data: data[0] if data else 0, as_bytes(call.args[0]))


@function("ord", arity=1)
def ord_code(call: Call) -> Expr:
    domain = Domain.of(call, *call.args)
    encode = bytes if domain.binary else domain.collation.character_set.encode
    return call.strict(BIGINT, lambda text: int.from_bytes(encode(text[:1])), domain.read(call.args[0]))


def _checked_text(client: Client, family: Charset, data: bytes) -> Value:
    text = family.decode(data)
    unfit = family.first_unfit(text)
    if unfit < 0:
        return text
    shown = data[family.byte_length(text[:unfit]) :][:3].hex().upper()
    client.warn(1300, f"Invalid {family.name} character string: '{shown}'")
    return text[:unfit] if client.sql_mode.isdisjoint(("STRICT_TRANS_TABLES", "STRICT_ALL_TABLES")) else None


def _wide_text(client: Client, name: str, data: bytes) -> Value:
    try:
        return data.decode(_WIDE_CODECS[name][0])
    except UnicodeDecodeError as error:
        client.warn(1300, f"Invalid {name.lower()} character string: '{data[error.start :][:3].hex().upper()}'")
        return None


def _code_bytes(code: int, unit: int) -> bytes:
    units = -(-max(code.bit_length(), 1) // (8 * unit))
    return code.to_bytes(units * unit)


@function("char", arity=(1, None))
def char(call: Call) -> Expr:
    """No value here is in a wide character set, so those only say how to read the codes, and give utf8mb4."""
    name = call.keyword or "binary"
    family, unit = (charset("utf8mb4"), _WIDE_CODECS[name][1]) if name in _WIDE_CODECS else (charset(name), 1)
    readers = [as_int(each) for each in call.args]

    def evaluate(frame: Frame) -> Value:
        codes = (code & 0xFFFFFFFF for read in readers if (code := read(frame)) is not None)
        data = b"".join(_code_bytes(code, unit) for code in codes)
        if unit > 1:
            return _wide_text(frame[CLIENT], name, data)
        return data if family.name == "binary" else _checked_text(frame[CLIENT], family, data)

    return Expr(string_type(4 * len(readers), family.default_collation), evaluate)


def _hex_of_number(value: Value) -> str:
    number = value if isinstance(value, int) else round_to_int(value)
    return f"{number & MAX_UNSIGNED if MIN_SIGNED <= number <= MAX_UNSIGNED else MAX_UNSIGNED:X}"


@function("hex", arity=1)
def to_hex(call: Call) -> Expr:
    (value,) = call.args
    if value.type.kind in (Kind.INT, Kind.YEAR, Kind.BIT, Kind.DECIMAL, Kind.FLOAT):
        read = as_decimal(value) if value.type.kind is Kind.FLOAT else value.evaluate
        return call.strict(plain_text(call, 16), _hex_of_number, read, nullable=True)

    def compute(client: Client, data: bytes) -> Value:
        return data.hex().upper() if within_packet(client, "hex", 2 * len(data)) else None

    result = plain_text(call, 2 * byte_length(value.type))
    return call.strict_with_client(result, compute, as_bytes(value), nullable=True)


def complain_of_argument(call: Call, frame: Frame, kind: str = "string") -> None:
    """Warning 1411, which quotes the argument as it was written and not its value."""
    shown = call.compiler.describe(call.node.arguments[0], frame)[:128]
    frame[CLIENT].complain(1411, f"Incorrect {kind} value: '{shown}' for function {call.name}")


def whole_frame(frame: Frame) -> Frame:
    return frame


@function("unhex", arity=1)
def unhex(call: Call) -> Expr:
    def compute(frame: Frame, digits: bytes) -> Value:
        try:
            return binascii.a2b_hex(b"0" * (len(digits) % 2) + digits)
        except binascii.Error:
            complain_of_argument(call, frame)
            return None

    result = string_type((byte_length(call.args[0].type) + 1) // 2, "binary")
    return call.strict(result, compute, whole_frame, as_bytes(call.args[0]), nullable=True)


def _base64_length(size: int) -> int:
    digits = (size + 2) // 3 * 4
    return digits + max(digits - 1, 0) // _BASE64_LINE


@function("to_base64", arity=1)
def to_base64(call: Call) -> Expr:
    def compute(client: Client, data: bytes) -> Value:
        if not within_packet(client, call.name, _base64_length(len(data))):
            return None
        digits = binascii.b2a_base64(data, newline=False).decode()
        return "\n".join([digits[at : at + _BASE64_LINE] for at in range(0, len(digits), _BASE64_LINE)])

    result = plain_text(call, _base64_length(byte_length(call.args[0].type)))
    return call.strict_with_client(result, compute, as_bytes(call.args[0]), nullable=True)


def _from_base64(text: bytes) -> bytes | None:
    digits = text.translate(None, b" \t\n\v\f\r")
    try:
        return None if len(digits) % 4 or digits.endswith(b"===") else binascii.a2b_base64(digits, strict_mode=True)
    except binascii.Error:
        return None


@function("from_base64", arity=1)
def from_base64(call: Call) -> Expr:
    result = string_type(byte_length(call.args[0].type) * 3 // 4, "binary")
    return call.strict(result, _from_base64, as_bytes(call.args[0]), nullable=True)


@function("quote", arity=1)
def quote(call: Call) -> Expr:
    domain = Domain.of(call, *call.args) if call.args[0].type.kind is not Kind.NULL else None
    if domain is None:
        return Expr(plain_text(call, 4), lambda frame: "NULL")
    read, literal = domain.read(call.args[0]), domain.literal
    escapes = [(literal(old), literal("\\" + new)) for old, new in zip("\\'\0\x1a", "\\'0Z", strict=True)]
    mark, null = literal("'"), literal("NULL")

    def evaluate(frame: Frame) -> Value:
        if (text := read(frame)) is None:
            return null
        if not within_packet(frame[CLIENT], "quote", domain.size(text) + 2 + sum(text.count(x) for x, _ in escapes)):
            return None
        for old, new in escapes:
            text = text.replace(old, new)
        return mark + text + mark

    return Expr(domain.result(max(2 * domain.length(call.args[0]) + 2, 4)), evaluate)


_SOUNDS = str.maketrans("BFPVCGJKQSXZDTLMNR", "111122222222334556", "AEHIOUWY")


def _soundex(text: str) -> str:
    """The original algorithm, which drops vowels before it drops repeats."""
    first = re.search("[A-Za-z\xc0-\U0010ffff]", text)
    if first is None:
        return ""
    letter = first[0].upper() if first[0].isascii() else first[0]
    rest = re.sub("[^A-Za-z]+", "", text[first.end() :]).upper().translate(_SOUNDS)
    digits = rest.lstrip(letter.translate(_SOUNDS))
    for digit in "123456":
        digits = re.sub(f"{digit}{digit}+", digit, digits)
    return (letter + digits).ljust(4, "0")


@function("soundex", arity=1)
def soundex(call: Call) -> Expr:
    domain = Domain.of(call, *call.args)

    def compute(text: Text) -> Text:
        return _soundex(text.decode("ascii", "ignore")).encode() if domain.binary else _soundex(text)

    result = domain.result(max(text_length(call.args[0].type), 4))
    return call.strict(result, compute, domain.read(call.args[0]), nullable=True)


@function("load_file", arity=1)
def load_file(call: Call) -> Expr:
    """NULL, as from a MySQL whose secure_file_priv lets no file be read."""
    return Expr(string_type(LONGEST, "binary"), lambda frame: None)
