"""REGEXP_LIKE, REGEXP_INSTR, REGEXP_SUBSTR and REGEXP_REPLACE."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from itertools import islice
from typing import TYPE_CHECKING, Any

from ...errors import SqlError
from ...values.collations import claim_of
from ...values.types import BIGINT, BOOLEAN, NUMERIC, SqlType, Value
from ..expressions.coerce import as_int, as_text, once
from ..expressions.expr import Evaluator, Expr
from .regexp_syntax import parse_replacement, regexp_error, syntax_error, translate
from .registry import Call, function, null_if_any
from .strings_domain import LONGEST, SURELY_SMALL, Client, Domain, within_packet

if TYPE_CHECKING:
    from regex import Match, Pattern

# Nobody else is served during a match. One that outlasts the first limit gives way, and tries once more.
_QUICK_SECONDS, _MOST_SECONDS = 0.005, 0.5
_SECONDS_PER_CHARACTER = 5e-8
_MANY_ROWS = 1_000_000


def _compile(pattern: str, modes: str) -> Pattern[str]:
    import regex

    flags = regex.VERSION1 | (0 if "u" in modes else regex.WORD)  # WORD brings Unicode's line endings.
    flags |= regex.MULTILINE * ("m" in modes) | regex.DOTALL * ("n" in modes)
    flags |= regex.IGNORECASE * (modes.rfind("i") > modes.rfind("c"))
    try:
        return regex.compile(translate(pattern), flags, cache_pattern=False)
    except regex.error as error:
        if "group" in str(error):
            raise regexp_error(3694) from None
        raise (regexp_error(3685) if "property" in str(error) or "name" in str(error) else syntax_error(1)) from None
    except RecursionError:
        raise regexp_error(3700) from None


_remembered = lru_cache(32)(_compile)


def _within_time(client: Client, text: str, work: Callable[[float], Value]) -> Value:
    try:
        try:
            return work(_QUICK_SECONDS)
        except TimeoutError:
            client.tick(_MANY_ROWS)
            return work(_MOST_SECONDS + len(text) * _SECONDS_PER_CHARACTER)
    except TimeoutError:
        raise regexp_error(3699) from None
    except MemoryError:
        raise regexp_error(3698) from None


class _Search:
    """A call's subject and pattern. Binary strings are searched as text with one character for each byte."""

    def __init__(self, call: Call, texts: int, integers: int) -> None:
        """The arguments are that many texts, up to that many integers, and then perhaps the match type."""
        _refuse_binary_with_text(call, call.args[:texts])
        self._call = call
        self.domain = Domain.of(call, *call.args[:2])
        subject, pattern, *others = map(self._read, call.args[:texts])
        match_type = call.args[texts + integers :]
        read_modes = as_text(match_type[0]) if match_type else lambda frame: ""
        compiled = null_if_any(self._pattern, pattern, read_modes)
        if call.args[1].fixed and all(each.fixed for each in match_type):
            compiled = once(call.compiler, compiled)
        self._operands = compiled, subject, *others, *map(as_int, call.args[texts : texts + integers])

    def _read(self, argument: Expr) -> Evaluator:
        read = self.domain.read(argument)
        return null_if_any(lambda data: data.decode("latin-1"), read) if self.domain.binary else read

    def _pattern(self, pattern: str, modes: str) -> Pattern[str]:
        if modes.strip("cimnu"):
            raise self._call.wrong_arguments()
        modes = ("c" if self.domain.collation.case_sensitive else "i") + modes
        return (_remembered if len(pattern) + len(modes) <= SURELY_SMALL else _compile)(pattern, modes)

    def number(self, result: SqlType, compute: Callable[..., Value]) -> Expr:
        """`compute(client, pattern, subject, *the other arguments)`."""
        return self._call.strict_with_client(result, compute, *self._operands, nullable=True)

    def text(self, length: int, compute: Callable[..., Value]) -> Expr:
        found = self.number(self.domain.result(length), compute)
        if self.domain.binary:
            found.evaluate = null_if_any(lambda text: text.encode("latin-1"), found.evaluate)
        return found


def _refuse_binary_with_text(call: Call, texts: list[Expr]) -> None:
    names = [name for name, coercibility in (claim_of(each.type) for each in texts) if coercibility < NUMERIC]
    for name in names[1:]:
        if (name == "binary") != (names[0] == "binary"):
            raise SqlError(
                3995, f"Character set '{names[0]}' cannot be used in conjunction with '{name}' in call to {call.name}."
            )


def _nth_match(client: Client, pattern: Pattern[str], text: str, start: int, occurrence: int) -> Match[str] | None:
    def find(seconds: float) -> Value:
        return next(islice(pattern.finditer(text, start, timeout=seconds), skipped, None), None)

    skipped = min(max(occurrence - 1, 0), len(text) + 1)
    found: Match[str] | None = _within_time(client, text, find)
    return found


def _start(call: Call, text: str, position: int) -> int:
    if position < 1:
        raise SqlError(1583, f"Incorrect parameters in the call to native function '{call.name}'")
    if position > len(text) + 1:
        raise regexp_error(3686)
    return position - 1


@function("regexp_like", arity=(2, 3))
def regexp_like(call: Call) -> Expr:
    def compute(client: Client, pattern: Pattern[str], text: str) -> int:
        return int(_within_time(client, text, lambda seconds: pattern.search(text, timeout=seconds)) is not None)

    return _Search(call, texts=2, integers=0).number(BOOLEAN, compute)


@function("regexp_instr", arity=(2, 6))
def regexp_instr(call: Call) -> Expr:
    def compute(
        client: Client, pattern: Pattern[str], text: str, position: int = 1, occurrence: int = 1, after: int = 0
    ) -> int:
        if after not in (0, 1):
            raise SqlError(1210, "Incorrect arguments to regexp_instr: return_option must be 1 or 0.")
        if not 1 <= position <= max(len(text), 1):
            raise regexp_error(3686)
        found = _nth_match(client, pattern, text[position - 1 :], 0, occurrence)
        return position + found.span()[after] if found else 0

    return _Search(call, texts=2, integers=3).number(BIGINT, compute)


@function("regexp_substr", arity=(2, 5))
def regexp_substr(call: Call) -> Expr:
    def compute(client: Client, pattern: Pattern[str], text: str, position: int = 1, occurrence: int = 1) -> Value:
        found = _nth_match(client, pattern, text, _start(call, text, position), occurrence)
        return found[0] if found else None

    search = _Search(call, texts=2, integers=2)
    return search.text(search.domain.length(call.args[0]), compute)


def _replaced(pattern: Pattern[str], text: str, replacement: str, matches: Any, room: int) -> list[str]:
    """The pieces of the result. They stop short once they are longer than there is room for."""
    pieces: list[str] = []
    parts: list[str | int] | None = None
    done = 0
    for found in matches:
        if parts is None:  # A bad replacement is an error only if it is used.
            parts = parse_replacement(replacement, pattern.groups, dict(pattern.groupindex))
        for part in (text[done : found.start()], *parts):
            pieces.append(part if isinstance(part, str) else found[part] or "")
            room -= len(pieces[-1])
            if room < 0:
                return pieces
        done = found.end()
    return [*pieces, text[done:]]


@function("regexp_replace", arity=(3, 6))
def regexp_replace(call: Call) -> Expr:
    def compute(
        client: Client, pattern: Pattern[str], text: str, replacement: str, position: int = 1, occurrence: int = 0
    ) -> Value:
        start, nth = _start(call, text, position), min(max(occurrence, 1), len(text) + 2)

        def replace(seconds: float) -> list[str]:
            matches = islice(pattern.finditer(text, start, timeout=seconds), nth - 1, nth if occurrence else None)
            return _replaced(pattern, text, replacement, matches, client.variables["max_allowed_packet"])

        pieces = _within_time(client, text, replace) if text else []
        size = sum(map(search.domain.size, pieces))
        return "".join(pieces) if within_packet(client, call.name, size) else None

    search = _Search(call, texts=3, integers=2)
    return search.text(LONGEST, compute)
