"""The JSON type: documents from SQL values, and SQL values from documents."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from decimal import Decimal

from ..errors import SqlError
from .aggregation import TEXTS
from .context import Context, Converter
from .json_parse import InvalidJsonError, parse_tree
from .json_tree import MAX_DEPTH, Json, Tree, Typed, Unsigned, json_key, make_object, measure, too_deep
from .numbers import decimal_from_float, read_decimal, read_float, read_int, round_to_int
from .types import Kind, SqlType, Value

__all__ = [
    "JSON_NULL",
    "Json",
    "document_reader",
    "json_array",
    "json_caster",
    "json_key",
    "json_object",
    "json_storer",
    "json_to_decimal",
    "json_to_float",
    "json_to_int",
    "to_json",
    "tree_maker",
]

JSON_NULL = Json(None)


def tree_maker(source: SqlType) -> Callable[[Value], Tree]:
    """An SQL value as a part of a document. A string stays a string, whatever it spells."""
    name = source.name
    match source.kind:
        case Kind.JSON:
            return lambda document: document.tree
        case Kind.INT | Kind.YEAR:
            return bool if source.boolean else Unsigned if source.unsigned or name == "year" else int
        case Kind.BIT:
            return lambda bits: Typed(name, bits.to_bytes((source.length + 7) // 8, "big"))
        case Kind.BINARY | Kind.DATE | Kind.DATETIME | Kind.TIME:
            return lambda value: Typed(name, value)
    return lambda value: value


def to_json(source: SqlType) -> Converter | None:
    if source.kind is Kind.JSON:
        return None
    make = tree_maker(source)
    return lambda value, context: Json(make(value))


def document_reader(source: SqlType, argument: int, function: str) -> Converter | None:
    """For an argument that must be a document, or the text of one."""
    if source.kind in (Kind.JSON, Kind.NULL):
        return None

    def read(value: Value, context: Context) -> Json:
        if isinstance(value, bytes):
            raise binary_text()
        if not isinstance(value, str):
            raise SqlError(
                3146,
                f"Invalid data type for JSON data in argument {argument} to function {function}; "
                "a JSON string or JSON type is required.",
            )
        return parse_argument(value, argument, function)

    return read


def parse_argument(text: str, argument: int, function: str) -> Json:
    try:
        return Json(parse_tree(text))
    except InvalidJsonError as fault:
        raise SqlError(3141, f"Invalid JSON text in argument {argument} to function {function}: {fault}.") from None


def json_caster(source: SqlType) -> Converter | None:
    """CAST(... AS JSON), which parses text and takes anything else as a scalar."""
    return document_reader(source, 1, "cast_as_json") if source.kind in TEXTS else to_json(source)


def json_storer(source: SqlType | None, column: str) -> Converter:
    """Assignment to the column named `table.column`. No mode makes bad text a mere warning."""

    def store(value: Value, context: Context) -> Json:
        if isinstance(value, Json):
            return value
        if isinstance(value, bytes):
            raise binary_text()
        try:
            if not isinstance(value, str):
                raise InvalidJsonError("not a JSON text, may need CAST", 0)
            return Json(parse_tree(value))
        except InvalidJsonError as fault:
            raise SqlError(3140, f"Invalid JSON text: {fault} in value for column '{column}'.") from None

    return store


def binary_text() -> SqlError:
    return SqlError(3144, "Cannot create a JSON value from a string with CHARACTER SET 'binary'.")


def checked_size(tree: Tree) -> int:
    """The bytes that a new document takes. Raises if it nests too deep."""
    depth, size = measure(tree)
    if depth > MAX_DEPTH:
        raise too_deep()
    return 1 + size


def member_name(name: str | None) -> str:
    if name is None:
        raise SqlError(3158, "JSON documents may not contain NULL member names.")
    return name


def json_array(items: Iterable[Json | None]) -> Json:
    return _checked([item and item.tree for item in items])


def json_object(pairs: Iterable[tuple[str | None, Json | None]]) -> Json:
    return _checked(make_object((member_name(name), item and item.tree) for name, item in pairs))


def _checked(tree: Tree) -> Json:
    checked_size(tree)
    return Json(tree)


def json_to_int(name: str = "?") -> Converter:
    return _to_number("INTEGER", name, read_int, {float: round, Decimal: round_to_int}, int)


def json_to_decimal(name: str = "?") -> Converter:
    return _to_number("DECIMAL", name, read_decimal, {float: decimal_from_float}, Decimal)


def json_to_float(name: str = "?") -> Converter:
    return _to_number("DOUBLE", name, read_float, {}, float)


def _to_number(
    target: str,
    name: str,
    read: Callable[[str], tuple[Value, bool]],
    by_type: dict[type, Callable[[Value], Value]],
    make: Callable[[Value], Value],
) -> Converter:
    """Numbers and booleans convert, a string gives the number it begins with, and all else is zero."""

    def convert(document: Json, context: Context) -> Value:
        tree = document.tree
        if isinstance(tree, int | float | Decimal):
            return by_type.get(type(tree), make)(tree)
        number, whole = read(tree) if isinstance(tree, str) else (None, False)
        if number in (float("inf"), float("-inf")):
            number = None
        if number is None or not whole:
            row = max(context.row_number, 1)
            context.complain(3156, f"Invalid JSON value for CAST to {target} from column {name} at row {row}")
        return make(0) if number is None else number

    return convert
