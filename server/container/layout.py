"""Where things are in the image.

Two private variables let the tests run the entry point outside one: _NEXTKEY_ROOT is a folder that stands for `/`,
and _NEXTKEY_ADDRESS the HOST:PORT to listen on by default.
"""

from __future__ import annotations

import os
import re
from pathlib import Path

_ROOT = Path(os.environ.get("_NEXTKEY_ROOT", "/"))

HOST, _, PORT = os.environ.get("_NEXTKEY_ADDRESS", ":3306").rpartition(":")  # No host means every address.
DATA = _ROOT / "var/lib/mysql"
INIT_SCRIPTS = _ROOT / "docker-entrypoint-initdb.d"
OPTION_FILES = (_ROOT / "etc/my.cnf", _ROOT / "etc/mysql/my.cnf")
SOCKET = _ROOT / "var/run/mysqld/mysqld.sock"
READY = _ROOT / "var/run/mysqld/ready"  # Exists while clients may get in. The image's HEALTHCHECK looks for it.


def is_on_volume(folder: Path) -> bool:
    """`os.path.ismount` would miss a volume on the same device as the image, and a folder inside a volume."""
    try:
        mounts = (_ROOT / "proc/self/mountinfo").read_bytes().splitlines()
    except OSError:
        return os.path.ismount(folder)
    points = {_unescaped(line.split(b" ")[4]) for line in mounts} - {"/"}
    return any(map(folder.resolve().is_relative_to, points))


def _unescaped(field: bytes) -> str:
    return os.fsdecode(re.sub(rb"\\([0-7]{3})", lambda escape: bytes([int(escape[1], 8)]), field))
