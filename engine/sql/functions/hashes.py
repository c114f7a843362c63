"""Digests, checksums, random bytes and compression."""

from __future__ import annotations

import hashlib
import os
import zlib

from ...errors import SqlError
from ...values.types import BIGINT, UNSIGNED_BIGINT, Value
from ..expressions.coerce import as_bytes, as_int
from ..expressions.expr import Expr
from .registry import Call, function
from .strings_domain import LONGEST, Client, byte_length, plain_text, string_type

_SHA2 = {0: hashlib.sha256, 224: hashlib.sha224, 256: hashlib.sha256, 384: hashlib.sha384, 512: hashlib.sha512}
_CORRUPT = "ZLIB: Input data corrupted"
_BAD_LENGTH = "(probably, length of uncompressed data was corrupted)"


@function("md5", "sha", "sha1", arity=1)
def digest(call: Call) -> Expr:
    algorithm, digits = (hashlib.md5, 32) if call.name == "md5" else (hashlib.sha1, 40)

    def compute(data: bytes) -> str:
        return algorithm(data, usedforsecurity=False).hexdigest()

    return call.strict(plain_text(call, digits), compute, as_bytes(call.args[0]), nullable=True)


@function("sha2", arity=2)
def sha2(call: Call) -> Expr:
    def compute(client: Client, data: bytes, bits: int) -> Value:
        if bits in _SHA2:
            return _SHA2[bits](data).hexdigest()
        client.warn(1583, "Incorrect parameters in the call to native function 'sha2'")
        return None

    data, bits = call.args
    known = bits.peek() if bits.peek else None
    result = plain_text(call, (known or 256) // 4 if type(known) is int and known in _SHA2 else 128)
    return call.strict_with_client(result, compute, as_bytes(data), as_int(bits), nullable=True)


@function("crc32", arity=1)
def crc32(call: Call) -> Expr:
    return call.strict(UNSIGNED_BIGINT, zlib.crc32, as_bytes(call.args[0]))


@function("random_bytes", arity=1)
def random_bytes(call: Call) -> Expr:
    def compute(count: int) -> bytes:
        if not 1 <= count <= 1024:
            raise SqlError(1690, "length value is out of range in 'random_bytes'")
        return os.urandom(count)

    call.compiler.mark_volatile()
    return call.strict(string_type(1024, "binary"), compute, as_int(call.args[0]), nullable=True)


def _compress(data: bytes) -> bytes:
    """The length, then zlib's bytes, then a full stop if they end in a space that CHAR would trim."""
    packed = len(data).to_bytes(4, "little") + zlib.compress(data) if data else b""
    return packed + b"." if packed.endswith(b" ") else packed


@function("compress", arity=1)
def compress(call: Call) -> Expr:
    result = string_type(byte_length(call.args[0].type) * 6 // 5 + 12, "binary")
    return call.strict(result, _compress, as_bytes(call.args[0]), nullable=True)


def _stated_length(client: Client, packed: bytes) -> int:
    if 0 < len(packed) <= 4:
        client.warn(1259, _CORRUPT)
        return 0
    return int.from_bytes(packed[:4], "little") & 0x3FFFFFFF


def _uncompress(client: Client, packed: bytes) -> Value:
    length, limit = _stated_length(client, packed), client.variables["max_allowed_packet"]
    if len(packed) <= 4:
        return None if packed else b""
    if length > limit:
        client.warn(1256, f"Uncompressed data size too large; the maximum size is {limit} {_BAD_LENGTH}")
        return None
    stream = zlib.decompressobj()
    try:
        data = stream.decompress(packed[4:], length + 1)
    except zlib.error:
        data = b""
    if len(data) > length:
        client.warn(1258, f"ZLIB: Not enough room in the output buffer {_BAD_LENGTH}")
    elif not stream.eof:
        client.warn(1259, _CORRUPT)
    else:
        return data
    return None


@function("uncompress", arity=1)
def uncompress(call: Call) -> Expr:
    return call.strict_with_client(string_type(LONGEST, "binary"), _uncompress, as_bytes(call.args[0]), nullable=True)


@function("uncompressed_length", arity=1)
def uncompressed_length(call: Call) -> Expr:
    return call.strict_with_client(BIGINT, _stated_length, as_bytes(call.args[0]))
