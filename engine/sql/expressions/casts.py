"""CAST, CONVERT and COLLATE."""

from __future__ import annotations

from dataclasses import replace
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from ...errors import SqlError, unsupported
from ...values import numbers, types
from ...values.aggregation import STRINGS
from ...values.charsets import Charset, charset
from ...values.collations import claim_of, collation, collation_in
from ...values.context import Context
from ...values.convert import converter, text_length, truncated
from ...values.numbers import MAX_SIGNED, MAX_UNSIGNED
from ...values.types import EXPLICIT, IMPLICIT, NOT_FIXED, NUMERIC, Kind, SqlType, Value
from ..ast import expressions as ast
from ..functions.strings_domain import LONGEST, byte_length, string_type, within_packet
from .arithmetic import out_of_range
from .coerce import as_bytes, as_decimal, as_float, as_int, as_type, converted
from .expr import CLIENT, Expr, Frame

if TYPE_CHECKING:
    from .compiler import Compiler


def compile_cast(compiler: Compiler, node: ast.Cast) -> Expr:
    operand, wanted = compiler.compile(node.operand), node.type
    if (wanted.length or 0) > LONGEST:
        raise SqlError(1439, f"Display width out of range for column 'cast as {wanted.name}' (max = {LONGEST})")
    match wanted.name:
        case "signed" | "unsigned":
            return _to_integer(operand, wanted.name == "unsigned")
        case "decimal":
            return _to_decimal(compiler, node, operand, _decimal_type(wanted))
        case "float" | "double":
            return _to_float(compiler, node, operand, wanted)
        case "binary" | "varbinary":
            return cast_to_binary(operand, wanted.length)
        case "char" | "varchar":
            name = _text_collation(wanted, compiler.environment.collation)
            return cast_to_binary(operand, wanted.length) if name == "binary" else _to_text(operand, wanted, name)
        case "date" | "datetime" | "time" | "year":
            return _to_temporal(operand, wanted)
        case "json":
            return Expr(types.JSON, as_type(operand, types.JSON))
    raise unsupported(f"CAST to {wanted.name.upper()}")


def _to_integer(operand: Expr, unsigned: bool) -> Expr:
    source = operand.type
    from_text = source.kind in (Kind.STRING, Kind.BINARY) and not source.hex_literal

    def to_unsigned(value: int, context: Context) -> int:
        if value < 0 and from_text:
            context.warn(1105, "Cast to unsigned converted negative integer to it's positive complement")
        return value & MAX_UNSIGNED

    def to_signed(value: int, context: Context) -> int:
        if value <= MAX_SIGNED:
            return value
        if source.kind is Kind.DECIMAL:
            if value < MAX_UNSIGNED:  # Beyond that the conversion has already complained.
                truncated(context, "DECIMAL", str(value))
            return MAX_SIGNED
        if from_text:
            context.warn(1105, "Cast to signed converted positive out-of-range integer to its negative complement")
        return value - MAX_UNSIGNED - 1

    result = types.UNSIGNED_BIGINT if unsigned else types.BIGINT
    evaluate = converted(as_int(operand), to_unsigned if unsigned else to_signed)
    return Expr(result, evaluate, operand.nullable)


def _decimal_type(wanted: ast.TypeName) -> SqlType:
    scale = wanted.scale or 0
    precision = wanted.length or (0 if scale else 10)
    if precision < scale:
        raise SqlError(1427, "For float(M,D), double(M,D) or decimal(M,D), M must be >= D (column '').")
    if precision > numbers.MAX_PRECISION:
        raise _too_precise(precision, numbers.MAX_PRECISION)
    if scale > numbers.MAX_SCALE:
        raise SqlError(1425, f"Too big scale {scale} specified for column 'CAST'. Maximum is {numbers.MAX_SCALE}.")
    return types.decimal(precision, scale)


def _too_precise(given: int, most: int) -> SqlError:
    return SqlError(1426, f"Too-big precision {given} specified for 'CAST'. Maximum is {most}.")


def _to_decimal(compiler: Compiler, node: ast.Cast, operand: Expr, result: SqlType) -> Expr:
    read, most = as_decimal(operand), numbers.largest_decimal(result.length, result.scale)

    def evaluate(frame: Frame) -> Decimal | None:
        if (value := read(frame)) is None:
            return None
        value = numbers.rescale(value, result.scale)
        if value.copy_abs() <= most:
            return value
        frame[CLIENT].complain(1264, f"Out of range value for column '{compiler.describe(node, frame)}' at row 1")
        return most.copy_sign(value)

    return Expr(result, evaluate, operand.nullable)


def _to_float(compiler: Compiler, node: ast.Cast, operand: Expr, wanted: ast.TypeName) -> Expr:
    if (wanted.length or 0) > 53:
        raise _too_precise(wanted.length or 0, 53)
    read = as_float(operand)
    if wanted.name == "double" or (wanted.length or 0) > 24:
        return Expr(types.DOUBLE, read, operand.nullable)

    def evaluate(frame: Frame) -> Value:
        if (value := read(frame)) is None:
            return None
        if abs(value) > numbers.MAX_FLOAT:
            raise out_of_range(compiler, node, types.DOUBLE, frame)
        return numbers.single(value)

    return Expr(SqlType("float", scale=NOT_FIXED), evaluate, operand.nullable)


def cast_to_binary(operand: Expr, length: int | None = None) -> Expr:
    if length is None:
        return Expr(string_type(byte_length(operand.type), "binary", IMPLICIT), as_bytes(operand))

    def resize(data: bytes, client: Any) -> bytes | None:
        if len(data) > length:
            truncated(client, f"BINARY({length})", data[:128].decode("utf-8", "replace"))
        return data[:length].ljust(length, b"\0") if within_packet(client, "cast_as_binary", length) else None

    return Expr(string_type(length, "binary", IMPLICIT), converted(as_bytes(operand), resize))


def _text_collation(wanted: ast.TypeName, connection: str) -> str:
    family = charset(wanted.charset) if wanted.charset else collation(connection).character_set
    if wanted.collation:
        return collation_in(family.name, wanted.collation).name
    if wanted.binary and family.name != "binary":
        return f"{family.name}_bin"
    return family.default_collation if wanted.charset else connection


def _to_text(operand: Expr, wanted: ast.TypeName, collation_name: str) -> Expr:
    length, family = wanted.length, collation(collation_name).character_set
    from_bytes = operand.type.kind in (Kind.BINARY, Kind.BIT)

    def fit(text: str, context: Context) -> str | None:
        if not text.isascii():
            if from_bytes and family.is_unicode and _is_invalid(text, family, context):
                return None
            text = family.fit(text)
        if length is not None and len(text) > length:
            truncated(context, f"CHAR({length})", text)
            return text[:length]
        return text

    result = string_type(text_length(operand.type) if length is None else length, collation_name, IMPLICIT)
    return Expr(result, converted(as_type(operand, result), fit))


def _is_invalid(text: str, family: Charset, context: Context) -> bool:
    if (at := family.first_unfit(text)) >= 0:
        shown = text[at : at + 3].encode("utf-8", "surrogateescape")[:3].hex().upper()
        context.complain(1300, f"Invalid {family.name} character string: '{shown}'")
    return at >= 0


def _to_temporal(operand: Expr, wanted: ast.TypeName) -> Expr:
    scale = 0 if wanted.name == "year" else wanted.scale or wanted.length or 0
    if scale > 6:
        raise _too_precise(scale, 6)
    result = SqlType(wanted.name, scale=scale)
    return Expr(result, converted(operand.evaluate, converter(operand.type, result)))


def compile_collate(compiler: Compiler, node: ast.Collate) -> Expr:
    operand = compiler.compile(node.operand)
    source = operand.type
    current, coercibility = claim_of(source)
    if coercibility == NUMERIC:
        current = node.collation
    name = collation_in(collation(current).charset, node.collation).name
    if source.kind in (Kind.STRING, Kind.BINARY):
        result = replace(source, collation=name, coercibility=EXPLICIT, hex_literal=False)
    else:
        result = string_type(text_length(source), name, EXPLICIT)
    return Expr(result, operand.evaluate if source.kind in STRINGS else as_type(operand, result), operand.nullable)
