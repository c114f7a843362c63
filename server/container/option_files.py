"""my.cnf files, read as the command-line options that they stand for.

configparser does not fit: a group may come again, `!include` takes effect in place, and values have quotes and escapes.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from ..settings import StartError

_SERVER_GROUPS = ("mysqld", "server", "mysqld-8.0")
_MAX_DEPTH = 10
_ESCAPES = {"b": "\b", "t": "\t", "n": "\n", "r": "\r", "s": " ", "\\": "\\", "'": "'", '"': '"'}
_BEFORE_COMMENT = re.compile(r"""(?:"(?:\\.|[^"\\])*+"|'(?:\\.|[^'\\])*+'|[^#])*""")


def read_option_file(path: Path, depth: int = 0) -> Iterator[str]:
    if depth > _MAX_DEPTH:
        raise StartError(f"{path}: option files include one another more than {_MAX_DEPTH} deep")
    try:
        yield from _read_lines(path, depth)
    except OSError as error:
        raise StartError(f"cannot read {error.filename}: {error.strerror}") from None


def _read_lines(path: Path, depth: int) -> Iterator[str]:
    group = None
    for number, line in enumerate(map(str.strip, path.read_text("utf-8-sig", "surrogateescape").split("\n")), 1):
        if not line or line[0] in "#;":
            continue
        if directive := re.fullmatch(r"!include(dir)?\s+(.+)", line):
            target = Path(directive[2])
            for included in _files_in(target) if directive[1] else [target]:
                yield from read_option_file(included, depth + 1)
        elif heading := re.match(r"\[(.*?)\]", line):
            group = heading[1].strip().lower()
        elif group is None or line[0] == "[":
            raise StartError(f"{path}:{number}: expected a group, such as [mysqld]")
        elif group in _SERVER_GROUPS:
            yield _as_option(line)


def _files_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if path.suffix == ".cnf")


def _as_option(line: str) -> str:
    found = _BEFORE_COMMENT.match(line)
    assert found
    name, equals, value = map(str.strip, found[0].partition("="))
    if len(value) > 1 and value[0] == value[-1] and value[0] in "'\"":
        value = value[1:-1]
    return f"--{name}{equals}" + re.sub(r"\\(.)", lambda escape: _ESCAPES.get(escape[1], escape[0]), value)
