"""Fuzzing the reader of data folders: `python tests/fuzz_log.py SECONDS`, with atheris installed.

An input's first byte picks a file of the version 1 folder, or its payload, which is given good checksums afterwards.
The rest is edits to that. The folder must then be refused and left alone, or open to the same data twice.
"""

import logging
import re
import struct
import sys
from contextlib import nullcontext
from pathlib import Path

if __name__ == "__main__":
    import atheris

with atheris.instrument_imports(include=["nextkey"]) if __name__ == "__main__" else nullcontext():
    from disks import SimulatedDisk, holdings, recovered
    from nextkey.engine.durability.disk import Refusal
    from nextkey.engine.durability.frames import FrameReader, FrameWriter, log_number

FILES = {path.name: path.read_bytes() for path in sorted((Path(__file__).parent / "formats" / "1").iterdir())}
TARGETS = [(name, is_payload) for name in FILES for is_payload in (False, True)]
EDIT = struct.Struct("<HBB")  # Where, how, and with what.
VALUE = re.compile(rb'(?<=[:,[])("(?:[^"\\]|\\.)*"(?!:)|[-\d.e]+|true|false|null|\[\])')
ODD_VALUES = [
    *b'null true -1 0 1 2 99999999999999999999 1e999 NaN "" "test" "int" [] [[]] [0] {} {"$x":1} {"$json":"["}'.split(),
    *(b'{"$decimal":"sNaN"}', b'{"$bytes":"A"}', b"[" * 100_000),
]


def edit_bytes(text, where, how, what):
    at = where % (len(text) + 1)
    inserted = bytes([what]) * (how >> 2 & 3)
    return text[:at] + inserted + (text[at + (how & 3) :] if how < 240 else b"")


def edit_payload(text, where, how, what):
    """Mostly it stays JSON, so that what lies behind the parser is reached."""
    if how % 4 == 0:
        return edit_bytes(text, where, how // 4, what)
    if how % 4 == 1:
        lines = text.splitlines(keepends=True) or [b""]
        lines[where % len(lines)] = lines[what % len(lines)] * (how // 4 % 3)
        return b"".join(lines)
    parts = VALUE.split(text)
    if values := parts[1::2]:
        choices = ODD_VALUES if how % 4 == 2 else values
        parts[where % len(values) * 2 + 1] = choices[(how // 4 * 256 + what) % len(choices)]
    return b"".join(parts)


def spoiled(data):
    name, is_payload = TARGETS[sum(data[:1]) % len(TARGETS)]
    disk, number = SimulatedDisk(FILES), log_number(name) or 0
    text = b"".join(FrameReader(disk, name, number).payloads()) if is_payload else FILES[name]
    for at in range(1, len(data) - EDIT.size + 1, EDIT.size):
        text = (edit_payload if is_payload else edit_bytes)(text, *EDIT.unpack_from(data, at))
    if not is_payload:
        return SimulatedDisk(FILES | {name: text})
    file = FrameWriter.create(disk, name, number)
    file.write(text)
    file.sync()
    return disk


def opens(disk):
    before = disk.contents()
    try:
        first = recovered(disk, lambda engine: list(holdings(engine)))
    except Refusal:
        assert disk.contents() == before
        return False
    assert first is not None
    assert recovered(disk.after_power_loss(), lambda engine: list(holdings(engine))) == first
    return True


def examine(data):
    opens(spoiled(data))


if __name__ == "__main__":
    logging.disable()
    options = f"-max_total_time={int(sys.argv[1])}", "-timeout=20", "-max_len=17", "-len_control=0"
    atheris.Setup([sys.argv[0], *options], examine)
    atheris.Fuzz()
