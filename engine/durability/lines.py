"""Records as lines of JSON. A value that JSON lacks is an object with one member, whose name says what it is."""

from __future__ import annotations

import json
from binascii import a2b_base64, b2a_base64
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any

from ..values.json import Json

Record = dict[str, Any]

_READERS: dict[str, Callable[[str], object]] = {"$bytes": a2b_base64, "$decimal": Decimal, "$json": Json.decode}


def _tagged(value: object) -> Record:
    if isinstance(value, bytes):
        return {"$bytes": b2a_base64(value, newline=False).decode()}
    if isinstance(value, Decimal):
        return {"$decimal": str(value)}
    if isinstance(value, Json):
        return {"$json": value.encode()}
    raise TypeError(f"the data format has no {type(value).__name__}")


def _untagged(members: Record) -> object:
    if len(members) == 1:
        [(name, text)] = members.items()
        if name.startswith("$"):
            return _READERS[name](text)
    return members


_encode = json.JSONEncoder(ensure_ascii=False, check_circular=False, separators=(",", ":"), default=_tagged).encode
_decode = json.JSONDecoder(object_hook=_untagged).decode


def line(record: Record) -> bytes:
    """Surrogates are written as they are: JSON's escapes would join two that happen to meet."""
    return _encode(record).encode("utf-8", "surrogatepass") + b"\n"


def records_in(payload: bytes) -> Iterator[Record]:
    return (_decode(text.decode("utf-8", "surrogatepass")) for text in payload.splitlines())
