"""AES_ENCRYPT and AES_DECRYPT, where the `cryptography` package is installed."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...errors import SqlError, unsupported
from ...values.types import Value
from ..expressions.coerce import as_bytes
from ..expressions.expr import CLIENT, Expr, Frame
from .registry import Call, function
from .strings_domain import Client, byte_length, string_type

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.ciphers import CipherContext

_BLOCK = 16


def _folded(secret: bytes, size: int) -> bytes:
    """A key of any length is cut into pieces of the right one, which are XORed together."""
    key = 0
    for start in range(0, len(secret), size):
        key ^= int.from_bytes(secret[start : start + size], "little")
    return key.to_bytes(size, "little")


def _encrypt(context: CipherContext, data: bytes) -> bytes:
    padding = _BLOCK - len(data) % _BLOCK
    return context.update(data + bytes([padding]) * padding)


def _decrypt(context: CipherContext, data: bytes) -> bytes | None:
    """None if the padding shows that the key or the data is wrong."""
    if not data or len(data) % _BLOCK:
        return None
    plain = context.update(data)
    padding = plain[-1]
    return plain[:-padding] if 1 <= padding <= _BLOCK and plain.endswith(bytes([padding]) * padding) else None


def _checked_vector(call: Call, vector: bytes | None) -> bytes:
    if len(call.args) < 3:
        raise SqlError(1582, f"Incorrect parameter count in the call to native function '{call.name}'")
    if vector is None or len(vector) < _BLOCK:
        raise SqlError(
            1882, f"The initialization vector supplied to {call.name} is too short. Must be at least 16 bytes long"
        )
    return vector[:_BLOCK]


@function("aes_encrypt", "aes_decrypt", arity=(2, 6))
def aes(call: Call) -> Expr:
    try:
        from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
    except ImportError:
        raise unsupported(f"{call.name.upper()} without the Python package cryptography") from None
    if len(call.args) > 3:
        raise unsupported(f"{call.name.upper()} with a key derivation function")
    read_data, read_secret, *read_vector = map(as_bytes, call.args)

    def evaluate(frame: Frame) -> Value:
        client: Client = frame[CLIENT]
        if (data := read_data(frame)) is None or (secret := read_secret(frame)) is None:
            return None
        setting = client.variables["block_encryption_mode"]
        _, bits, chaining = setting.split("-")
        if chaining not in ("ecb", "cbc"):
            raise unsupported(f"block_encryption_mode = {setting}")
        if chaining == "ecb" and read_vector:
            client.warn(1618, "<IV> option ignored")
        vector = read_vector[0](frame) if read_vector else None
        mode = modes.ECB() if chaining == "ecb" else modes.CBC(_checked_vector(call, vector))
        cipher = Cipher(algorithms.AES(_folded(secret, int(bits) // 8)), mode)
        return _encrypt(cipher.encryptor(), data) if call.name == "aes_encrypt" else _decrypt(cipher.decryptor(), data)

    return Expr(string_type(byte_length(call.args[0].type) + _BLOCK, "binary"), evaluate)
