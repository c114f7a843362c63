"""Fuzzing the reader of data folders: `python tests/fuzz_log.py SECONDS`, with atheris installed.

An input's first byte picks a file of the version 1 folder, and whether the rest is that file or a payload that is given
good checksums. The folder must then be refused and left alone, or open to the same data twice.
"""

import logging
import sys
import tempfile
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


def seeds():
    for choice, (name, is_payload) in enumerate(TARGETS):
        payloads = FrameReader(SimulatedDisk(FILES), name, log_number(name) or 0).payloads()
        yield bytes([choice]) + (b"".join(payloads) if is_payload else FILES[name])


def examine(data):
    """Gives whether the folder opened."""
    name, is_payload = TARGETS[sum(data[:1]) % len(TARGETS)]
    disk = SimulatedDisk(FILES | {name: data[1:]})
    if is_payload:
        file = FrameWriter.create(disk, name, log_number(name) or 0)
        file.write(data[1:])
        file.sync()
    before = disk.contents()
    try:
        first = recovered(disk, lambda engine: list(holdings(engine)))
    except Refusal:
        assert disk.contents() == before
        return False
    assert first is not None
    assert recovered(disk.after_power_loss(), lambda engine: list(holdings(engine))) == first
    return True


if __name__ == "__main__":
    logging.disable()
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(seeds()):
            Path(corpus, str(number)).write_bytes(seed)
        atheris.Setup([sys.argv[0], corpus, f"-max_total_time={int(sys.argv[1])}", "-timeout=20"], examine)
        atheris.Fuzz()
