"""Numbers: ranges, exact arithmetic, and reading and printing them as MySQL does.

We run inside other people's programs, so no Decimal operation may use the thread's context: its precision and
traps are theirs. Everything goes through `EXACT`.
"""

from __future__ import annotations

import math
import re
import struct
import sys
from decimal import MAX_EMAX, MIN_EMIN, ROUND_HALF_UP, Context, Decimal

from .types import NOT_FIXED, Kind, SqlType

MIN_SIGNED, MAX_SIGNED, MAX_UNSIGNED = -(2**63), 2**63 - 1, 2**64 - 1
MAX_DOUBLE, MAX_FLOAT = sys.float_info.max, 3.4028234663852886e38
MAX_PRECISION, MAX_SCALE = 65, 30
WORKING_DIGITS = 81  # What an intermediate result may have.

EXACT = Context(prec=400, rounding=ROUND_HALF_UP, Emin=MIN_EMIN, Emax=MAX_EMAX, capitals=1, clamp=0, traps=[])
ZERO = Decimal(0)

_BITS = {"tinyint": 8, "smallint": 16, "mediumint": 24, "int": 32, "bigint": 64}
_UNITS = {scale: Decimal((0, (1,), -scale)) for scale in range(-WORKING_DIGITS, WORKING_DIGITS + 1)}
_SINGLE = struct.Struct("f")
_SPACE = " \t\n\r\v\f"
_NUMBER = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+))(?:[eE]([-+]?\d+))?", re.ASCII)
_INTEGER = re.compile(r"\s*([-+]?)(\d+)", re.ASCII)


def int_range(of_type: SqlType) -> tuple[int, int]:
    bits = _BITS[of_type.name]
    return (0, (1 << bits) - 1) if of_type.unsigned else (-(1 << bits - 1), (1 << bits - 1) - 1)


def digits_of(of_type: SqlType) -> int:
    """How many decimal digits a value can have, with those after the point."""
    match of_type.kind:
        case Kind.INT:
            most = len(str(int_range(of_type)[1]))
            return min(of_type.length or most, most) if of_type.name == "bigint" else most
        case Kind.DECIMAL:
            return of_type.length
        case Kind.BIT:
            return len(str(1 << of_type.length))
        case Kind.YEAR:
            return 4
        case Kind.DATE:
            return 8
        case Kind.DATETIME:
            return 14 + of_type.scale
        case Kind.TIME:
            return 7 + of_type.scale
        case Kind.NULL:
            return 0
    return 20 if of_type.hex_literal else MAX_PRECISION


def rescale(value: Decimal, scale: int, rounding: str = ROUND_HALF_UP) -> Decimal:
    """With exactly that many digits after the point, and never minus zero."""
    result = value.quantize(_UNITS[scale], rounding, EXACT)
    return result if result else result.copy_abs()


def round_to_int(value: Decimal) -> int:
    return int(value.to_integral_value(ROUND_HALF_UP, EXACT))


def divide(dividend: Decimal | int, divisor: Decimal | int, digits: int) -> Decimal:
    """The quotient, cut off after that many digits."""
    result = EXACT.scaleb(EXACT.divide_int(EXACT.scaleb(dividend, digits), divisor), -digits)
    return rescale(result, digits)


def quotient_digits(dividend_scale: int, divisor_scale: int, increment: int) -> int:
    """The digits that MySQL works out after the point of a quotient: it counts in words of nine."""

    def whole_words(digits: int) -> int:
        return -(-digits // 9) * 9

    padded = whole_words(dividend_scale) + whole_words(divisor_scale)
    return min(max(padded, whole_words(dividend_scale + divisor_scale + increment)), WORKING_DIGITS - 9)


def largest_decimal(precision: int, scale: int) -> Decimal:
    return Decimal((0, (9,) * precision, -scale))


def scale_of(value: Decimal) -> int:
    return max(0, -int(value.as_tuple().exponent))


def decimal_from_float(value: float) -> Decimal:
    """The shortest decimal that reads back as this float."""
    return _bounded(Decimal(repr(value).removesuffix(".0")))


def _bounded(value: Decimal) -> Decimal:
    if not value:
        return value.copy_abs() if -WORKING_DIGITS <= value.adjusted() <= 0 else ZERO
    if value.adjusted() >= WORKING_DIGITS:
        return largest_decimal(WORKING_DIGITS, 0).copy_sign(value)
    exponent = int(value.as_tuple().exponent)
    return value if -WORKING_DIGITS <= exponent <= 0 else rescale(value, 0 if exponent > 0 else WORKING_DIGITS)


def single(value: float) -> float:
    """Rounded to the precision of a FLOAT. It must be within that range."""
    return _SINGLE.unpack(_SINGLE.pack(value))[0]  # type: ignore[no-any-return]


def round_float(value: float, digits: int, truncate: bool = False) -> float:
    """Half to even on the scaled value, as C's rint does."""
    if abs(digits) > 308:
        return value if digits > 0 else 0.0
    power = float(10 ** abs(digits))
    scaled = value * power if digits >= 0 else value / power
    if math.isinf(scaled):
        return value
    whole = math.copysign(math.trunc(scaled) if truncate else round(scaled), scaled)
    return whole / power if digits >= 0 else whole * power


# Each reader gives the number that the text begins with, or None, and whether only spaces follow it.


def read_int(text: str) -> tuple[int | None, bool]:
    found = _INTEGER.match(text)
    if not found:
        return None, not text.strip(_SPACE)
    digits = found[2].lstrip("0")[:25] or "0"  # Any longer is as far out of range.
    return int(found[1] + digits), not text[found.end() :].strip(_SPACE)


def read_float(text: str) -> tuple[float | None, bool]:
    """The number is infinite if it is too large."""
    found = _NUMBER.match(text)
    if not found:
        return None, not text.strip(_SPACE)
    return float(found[0]), not text[found.end() :].strip(_SPACE)


def read_decimal(text: str) -> tuple[Decimal | None, bool]:
    found = _NUMBER.match(text)
    if not found:
        return None, not text.strip(_SPACE)
    value = Decimal(found[1])
    if found[2]:
        value = EXACT.scaleb(value, int(max(-1e8, min(float(found[2]), 1e8))))
    return _bounded(value), not text[found.end() :].strip(_SPACE)


def decimal_text(value: Decimal) -> str:
    return format(value if value else value.copy_abs(), "f")


def float_text(value: float, significant: int | None = None) -> str:
    """With as few digits as read back the same, or at most that many; with an exponent only past 15 places."""
    text = repr(value) if significant is None else f"{value:.{significant}g}"
    if "e" not in text and abs(value) < 1e15:
        return text.removesuffix(".0")
    negative, digit_list, exponent = Decimal(text).normalize(EXACT).as_tuple()
    digits = "".join(map(str, digit_list))
    point = len(digits) + int(exponent)
    if point >= -14 and (point <= 15 or len(digits) > point):
        return format(Decimal(text), "f")
    fraction = f".{digits[1:]}" if len(digits) > 1 else ""
    return f"{'-' * negative}{digits[0]}{fraction}e{point - 1}"


def typed_float_text(value: float, of_type: SqlType) -> str:
    if of_type.scale >= NOT_FIXED:
        return float_text(value, 6 if of_type.name == "float" else None)
    shortest = decimal_from_float(value)  # Places beyond the digits that matter are zeros.
    return format(shortest if scale_of(shortest) <= of_type.scale else value, f".{of_type.scale}f")
