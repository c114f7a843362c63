"""The container's log. As in the `mysql` image, progress goes to standard output and the rest to standard error."""

from __future__ import annotations

import sys
from typing import TextIO


def note(text: str) -> None:
    _write(text, sys.stdout)


def warn(text: str) -> None:
    _write(text, sys.stderr)


def _write(text: str, stream: TextIO) -> None:
    """Always as valid UTF-8, whatever a name holds: Testcontainers fails on a log that is not."""
    print("nextkey:", text.encode("utf-8", "backslashreplace").decode(), file=stream, flush=True)
