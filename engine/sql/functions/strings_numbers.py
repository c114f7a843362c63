"""Numbers as text: FORMAT, and digits in other bases."""

from __future__ import annotations

import re
from decimal import Decimal

from ...errors import unsupported
from ...values import numbers
from ...values.convert import text_length
from ...values.numbers import MAX_SIGNED, MAX_UNSIGNED, MIN_SIGNED
from ...values.types import Kind, Value
from ..expressions.coerce import as_decimal, as_float, as_int, as_text
from ..expressions.expr import Expr
from .registry import Call, function
from .strings_domain import Client, plain_text

_DIGITS = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"

# What each locale writes for the English group separator and decimal point.
_PUNCTUATION: dict[str, dict[int, str]] = {
    **{name: {} for name in ("en_us", "en_gb", "en_au", "en_ca", "en_nz", "ja_jp", "ko_kr", "zh_cn", "zh_tw")},
    "de_de": str.maketrans({",": ".", ".": ","}),
    "fr_fr": str.maketrans({",": "", ".": ","}),
}


def _punctuation(client: Client, locale: str | None) -> dict[int, str]:
    if locale is not None and locale.lower() in _PUNCTUATION:
        return _PUNCTUATION[locale.lower()]
    if locale is not None and re.fullmatch("[a-zA-Z]{2}_[a-zA-Z]{2}", locale):
        raise unsupported(f"FORMAT in the locale {locale}")
    client.warn(1649, f"Unknown locale: '{'NULL' if locale is None else locale[:64]}'")
    return {}


@function("format", arity=(2, 3))
def format_number(call: Call) -> Expr:
    number, places, *locale = call.args
    read_locale = as_text(locale[0]) if locale else lambda frame: "en_us"

    def compute(client: Client, value: Decimal | float, scale: int, locale: list[str | None]) -> str:
        scale = min(max(scale, 0), numbers.MAX_SCALE)
        if isinstance(value, float):
            rounded = numbers.round_float(value, scale)
            value = Decimal(repr(rounded))
            exact = numbers.rescale(value, scale).copy_sign(value)
        else:
            exact = numbers.rescale(value, scale)
        return f"{exact:,f}".translate(_punctuation(client, locale[0]))

    read = as_decimal(number) if number.type.kind in (Kind.INT, Kind.DECIMAL) else as_float(number)
    result = plain_text(call, text_length(number.type) * 4 // 3 + 32)
    operands = read, as_int(places), lambda frame: [read_locale(frame)]
    return call.strict_with_client(result, compute, *operands, nullable=True)


def _read_in_base(client: Client, text: str, base: int) -> int:
    """The number that the text begins with. A negative base reads it as signed."""
    found = re.match(f"(?ai)[ \t]*([-+]?)([{_DIGITS[: abs(base)]}]+)", text)
    number = int(found[1] + (found[2].lstrip("0")[:65] or "0"), abs(base)) if found else 0
    low, high = (MIN_SIGNED, MAX_SIGNED) if base < 0 else (-MAX_UNSIGNED, MAX_UNSIGNED)
    if found is None or not low <= number <= high:
        client.complain(1292, f"Truncated incorrect DECIMAL value: '{text[:128]}'")
        return min(max(number, low), high) if base < 0 or found is None else high
    return number


def _write_in_base(number: int, base: int) -> str:
    """A negative base writes the 64 bits as signed."""
    number &= MAX_UNSIGNED
    if base < 0 and number > MAX_SIGNED:
        return "-" + _write_in_base(-number, -base)
    digits = ""
    while number:
        number, digit = divmod(number, abs(base))
        digits = _DIGITS[digit] + digits
    return digits or "0"


@function("conv", arity=3)
@function("bin", "oct", arity=1)
def conv(call: Call) -> Expr:
    number, *bases = call.args
    usual = 2 if call.name == "bin" else 8

    def compute(client: Client, value: str | int, source: int = 10, target: int = usual) -> Value:
        if value == "" or not (2 <= abs(source) <= 36 and 2 <= abs(target) <= 36):
            return None
        return _write_in_base(value if isinstance(value, int) else _read_in_base(client, value, source), target)

    read = as_int(number) if number.type.kind is Kind.BIT or number.type.hex_literal else as_text(number)
    return call.strict_with_client(plain_text(call, 65), compute, read, *map(as_int, bases), nullable=True)
