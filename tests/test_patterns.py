"""Our regular expressions must work on every Python 3.11, and Debian 12 has 3.11.2.

Before 3.11.5, a possessive repeat keeps what its last, failed round had consumed: `(?:ab?c)*+` matches all of "aca".
Alternatives that are plain characters, or one character repeated, are safe. Write any others as `(?:...|(?!))*+`.
"""

import pkgutil
import re
from importlib import import_module
from re import _parser

from nextkey.server import script_text


def patterns():
    yield script_text._body(b";", True)
    for package in map(import_module, ("nextkey.engine", "nextkey.protocol", "nextkey.server")):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if not module.name.endswith("__main__"):
                yield from (value for value in vars(import_module(module.name)).values() if type(value) is re.Pattern)


def is_plain(items):
    if len(items) == 1 and items[0][0] in (_parser.POSSESSIVE_REPEAT, _parser.MAX_REPEAT):
        items = items[0][1][2]
    return all(kind in (_parser.LITERAL, _parser.NOT_LITERAL, _parser.IN, _parser.ANY) for kind, _ in items)


def is_safe_round(items):
    choices = items[0][1][1] if len(items) == 1 and items[0][0] is _parser.BRANCH else [items]
    return repr(choices[-1]) == repr(_parser.parse("(?!)")) or all(map(is_plain, choices))


def is_unsafe(node):
    if not isinstance(node, tuple | list | _parser.SubPattern):
        return False
    if len(node) and node[0] is _parser.POSSESSIVE_REPEAT and not is_safe_round(node[1][2]):
        return True
    return any(map(is_unsafe, node))


def test_possessive_repeats_are_of_a_safe_form():
    assert is_unsafe(_parser.parse("x|(?:ab?c|d)*+"))
    assert [found.pattern for found in patterns() if is_unsafe(_parser.parse(found.pattern, found.flags))] == []
