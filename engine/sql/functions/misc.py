"""UUIDs and network addresses."""

from __future__ import annotations

import ipaddress
import itertools
import re
import secrets
import uuid

from ...errors import SqlError
from ...values.charsets import printable
from ...values.types import BOOLEAN, COERCIBLE, UNSIGNED_BIGINT, Kind, Value, varchar
from ..expressions.coerce import as_bytes, as_int, as_text
from ..expressions.expr import CLIENT, Expr, Frame
from .registry import Call, function
from .strings_codes import complain_of_argument, whole_frame
from .strings_domain import plain_text, string_type

_DASHED = rb"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}"
_UUID = re.compile(rb"[0-9a-f]{32}|%b|\{%b\}" % (_DASHED, _DASHED), re.IGNORECASE)
_NODE = secrets.randbits(48) | 1 << 40  # The multicast bit says that this is no network card's address.
_CLOCK_SEQUENCE = secrets.randbits(14)
_SHORT_UUIDS = itertools.count()
_MAPPED_PREFIX = bytes(10) + b"\xff\xff"


@function("uuid", arity=0)
def new_uuid(call: Call) -> Expr:
    call.compiler.mark_volatile()
    return Expr(varchar(36, "utf8mb3_general_ci", COERCIBLE), lambda frame: str(uuid.uuid1(_NODE, _CLOCK_SEQUENCE)))


@function("uuid_short", arity=0)
def uuid_short(call: Call) -> Expr:
    def evaluate(frame: Frame) -> Value:
        instance = frame[CLIENT].instance
        server = instance.globals["server_id"] & 255
        return (server << 56) + (int(instance.started) << 24) + next(_SHORT_UUIDS)

    call.compiler.mark_volatile()
    return Expr(UNSIGNED_BIGINT, evaluate, nullable=False)


@function("is_uuid", arity=1)
def is_uuid(call: Call) -> Expr:
    return call.strict(BOOLEAN, lambda text: int(_UUID.fullmatch(text) is not None), as_bytes(call.args[0]))


def _not_a_uuid(call: Call, data: bytes) -> SqlError:
    return SqlError(1411, f"Incorrect string value: '{printable(data[:128])[:128]}' for function {call.name}")


@function("uuid_to_bin", "bin_to_uuid", arity=(1, 2))
def convert_uuid(call: Call) -> Expr:
    """The flag puts the time's high part first, so that UUIDs made later sort later."""
    read_swap = as_int(call.args[1]) if len(call.args) == 2 else lambda frame: 0

    def to_binary(text: bytes, swap: bool) -> bytes:
        if not _UUID.fullmatch(text):
            raise _not_a_uuid(call, text)
        data = uuid.UUID(text.decode()).bytes
        return data[6:8] + data[4:6] + data[:4] + data[8:] if swap else data

    def to_text(data: bytes, swap: bool) -> str:
        if len(data) != 16:
            raise _not_a_uuid(call, data)
        return str(uuid.UUID(bytes=data[4:8] + data[2:4] + data[:2] + data[8:] if swap else data))

    operands = as_bytes(call.args[0]), lambda frame: bool(read_swap(frame))
    if call.name == "uuid_to_bin":
        return call.strict(string_type(16, "binary"), to_binary, *operands, nullable=True)
    return call.strict(plain_text(call, 36), to_text, *operands, nullable=True)


def _octets(text: str) -> list[int] | None:
    """The one to four numbers of a dotted address."""
    if not re.fullmatch(r"(?a)(\d{0,64}\.){0,3}\d{1,64}", text):
        return None
    octets = [int(part or 0) for part in text.split(".")]
    return octets if max(octets) <= 255 else None


def _ipv4(text: str) -> bytes | None:
    octets = _octets(text) if re.fullmatch(r"(\d{1,3}\.){3}\d{1,3}", text) else None
    return bytes(octets) if octets else None


def _ipv6(text: str) -> bytes | None:
    try:
        return None if "%" in text or len(text) > 45 else ipaddress.IPv6Address(text).packed
    except ValueError:
        return None


def _dotted(packed: bytes) -> str:
    return ".".join(map(str, packed))


def _ipv6_text(packed: bytes) -> str:
    """Unlike RFC 5952, MySQL shortens even a single zero group."""
    if packed.startswith(_MAPPED_PREFIX):
        return "::ffff:" + _dotted(packed[12:])
    if packed.startswith(bytes(12)) and any(packed[12:14]):
        return "::" + _dotted(packed[12:])
    text = "".join(f":{int.from_bytes(packed[at : at + 2]):x}" for at in range(0, 16, 2)) + ":"
    gap = max(re.finditer("(?::0)+:", text), key=lambda found: len(found[0]), default=None)
    return text[1:-1] if gap is None else f"{text[1 : gap.start()]}::{text[gap.end() : -1]}"


@function("inet_aton", arity=1)
def inet_aton(call: Call) -> Expr:
    def compute(frame: Frame, text: str) -> Value:
        if (octets := _octets(text)) is None:
            complain_of_argument(call, frame)
            return None
        return int.from_bytes(bytes(octets[:-1]).ljust(3, b"\0")) << 8 | octets[-1]  # 127.1 is 127.0.0.1.

    return call.strict(UNSIGNED_BIGINT, compute, whole_frame, as_text(call.args[0]), nullable=True)


@function("inet_ntoa", arity=1)
def inet_ntoa(call: Call) -> Expr:
    def compute(frame: Frame, number: int) -> Value:
        if 0 <= number < 2**32:
            return _dotted(number.to_bytes(4))
        complain_of_argument(call, frame, "integer")
        return None

    return call.strict(plain_text(call, 31), compute, whole_frame, as_int(call.args[0]), nullable=True)


@function("inet6_aton", arity=1)
def inet6_aton(call: Call) -> Expr:
    def compute(frame: Frame, text: str) -> Value:
        if (packed := _ipv4(text) or _ipv6(text)) is None:
            complain_of_argument(call, frame)
        return packed

    return call.strict(string_type(16, "binary"), compute, whole_frame, as_text(call.args[0]), nullable=True)


@function("inet6_ntoa", arity=1)
def inet6_ntoa(call: Call) -> Expr:
    def compute(frame: Frame, packed: Value) -> Value:
        if isinstance(packed, bytes) and len(packed) in (4, 16):
            return _dotted(packed) if len(packed) == 4 else _ipv6_text(packed)
        complain_of_argument(call, frame)
        return None

    return call.strict(plain_text(call, 39), compute, whole_frame, call.args[0].evaluate, nullable=True)


@function("is_ipv4", "is_ipv6", arity=1)
def is_address(call: Call) -> Expr:
    parse = _ipv4 if call.name == "is_ipv4" else _ipv6
    return call.strict(BOOLEAN, lambda text: int(parse(text) is not None), as_text(call.args[0]))


@function("is_ipv4_compat", "is_ipv4_mapped", arity=1)
def holds_ipv4(call: Call) -> Expr:
    binary = call.args[0].type.kind is Kind.BINARY

    def compute(packed: bytes) -> int:
        if not binary or len(packed) != 16:
            return 0
        if call.name == "is_ipv4_mapped":
            return int(packed.startswith(_MAPPED_PREFIX))
        return int(1 < int.from_bytes(packed) < 2**32)

    return call.strict(BOOLEAN, compute, call.args[0].evaluate)
