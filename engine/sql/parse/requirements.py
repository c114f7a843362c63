"""What the parser needs of its environment."""

from __future__ import annotations

from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import find_spec
from pathlib import Path


def check_sqlglot() -> None:
    """Raise ImportError if sqlglotc has put compiled classes, which cannot be subclassed, in sqlglot's place.

    This does not import sqlglot, so it costs start-up nothing.
    """
    spec = find_spec("sqlglot")
    for folder in (spec and spec.submodule_search_locations) or ():
        if any(Path(folder, f"parser{suffix}").exists() for suffix in EXTENSION_SUFFIXES):
            raise ImportError(
                "nextkey cannot run beside sqlglotc, whose compiled parser cannot be extended. "
                "Run `pip uninstall sqlglotc`, or install nextkey in an environment of its own."
            )
