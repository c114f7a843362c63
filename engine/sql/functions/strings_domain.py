"""What the string functions share: the collation that they work in, their result types, and their size limit."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from ...errors import SqlError
from ...values.charsets import printable
from ...values.collations import Collation, claim_of, collation, illegal_mix, merge
from ...values.convert import text_length
from ...values.types import COERCIBLE, NUMERIC, SqlType, Value, varchar
from ..expressions.coerce import as_bytes, as_text, converted
from ..expressions.expr import Evaluator, Expr

if TYPE_CHECKING:
    from .registry import Call

Text = Any  # A str, or bytes in the binary collation. The two have the same methods.
Client = Any  # The frame's client, whose class lives in a layer that imports this one.

LONGEST = 2**32 - 1
# No string this short exceeds the least max_allowed_packet, so most results need no look at the setting.
SURELY_SMALL = 256


def string_type(length: int, collation_name: str, coercibility: int = COERCIBLE) -> SqlType:
    """VARCHAR or VARBINARY, or the TEXT or BLOB that a longer result needs."""
    size = length * collation(collation_name).character_set.max_bytes
    if size <= 65535:
        return varchar(max(length, 0), collation_name, coercibility)
    prefix, limit = ("medium", 2**24 - 1) if size < 2**24 else ("long", LONGEST)
    name = prefix + ("blob" if collation_name == "binary" else "text")
    return SqlType(name, limit, collation=collation_name, coercibility=coercibility)


def plain_text(call: Call, length: int) -> SqlType:
    """The type of ASCII that a function makes up itself, such as digits."""
    name = call.environment.collation
    return string_type(length, "ascii_general_ci" if name == "binary" else name)


def byte_length(of_type: SqlType) -> int:
    """The most bytes that the text form of a value takes."""
    return text_length(of_type) * collation(claim_of(of_type)[0]).character_set.max_bytes


def within_packet(client: Client, function: str, size: int) -> bool:
    """Whether a result of this many bytes may be built. If not, the function gives NULL."""
    limit = client.variables["max_allowed_packet"]
    if size > limit:
        client.complain(1301, f"Result of {function}() was larger than max_allowed_packet ({limit}) - truncated")
    return bool(size <= limit)


class Domain:
    """The collation that some operands merge to, and the means to read any operand in it."""

    def __init__(self, operands: Sequence[Expr], operation: str, default: str) -> None:
        self._types = [operand.type for operand in operands]
        self._operation = operation
        name, self.coercibility = merge(self._types, operation, default)
        self.collation: Collation = collation(name)
        self.binary = name == "binary"
        self.empty: Text = b"" if self.binary else ""
        self.size: Callable[[Text], int] = len if self.binary else self.collation.character_set.byte_length

    @classmethod
    def of(cls, call: Call, *operands: Expr) -> Domain:
        return cls(operands, call.name, call.environment.collation)

    def literal(self, text: str) -> Text:
        return text.encode() if self.binary else text

    def length(self, operand: Expr) -> int:
        return byte_length(operand.type) if self.binary else text_length(operand.type)

    def result(self, length: int) -> SqlType:
        return string_type(length, self.collation.name, self.coercibility)

    def read(self, operand: Expr) -> Evaluator:
        if self.binary:
            return as_bytes(operand)
        name, coercibility = claim_of(operand.type)
        if name == "binary" and coercibility < NUMERIC:
            return converted(as_bytes(operand), self._decode)
        if self.collation.charset in ("utf8mb4", collation(name).charset) or coercibility >= NUMERIC:
            return as_text(operand)
        return converted(as_text(operand), partial(self._narrow, operand.type))

    def _decode(self, data: bytes, client: Client) -> Value:
        target = self.collation.character_set
        if target.first_unfit(text := target.decode(data)) >= 0:
            shown = printable(data[:6]) + "..." * (len(data) > 6)
            raise SqlError(3854, f"Cannot convert string '{shown}' from binary to {target.name}")
        return text

    def _narrow(self, source: SqlType, text: str, client: Client) -> Value:
        """Text of a wider character set joins in only if it loses nothing."""
        if self.collation.character_set.first_unfit(text) >= 0:
            types = self._types if source in self._types else [*self._types, source]
            raise illegal_mix(list(map(claim_of, types)), self._operation)
        return text
