"""Answers in the words of the case files: writing them, reading them back, and what about them has to match."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from ...engine.errors import SqlError
from ...engine.results import Done, Result, Rows
from ...engine.values.convert import formatter
from ...engine.values.types import Kind, SqlType, Value

WAITS, DISCONNECTED = "waits", "disconnected"

_ANOTHERS = re.compile(r"([A-Z]): (.*)", re.S)
_ORDER_BY = re.compile(r"order\s+by", re.I)
_TEXT_KINDS = (Kind.STRING, Kind.ENUM, Kind.SET)
_LONGEST_MESSAGE = 511  # In bytes, as the protocol cuts it.


class Grid(NamedTuple):
    columns: list[str]  # Each as `name:kind`.
    rows: list[list[str | None]]


def answer_text(outcome: Result | SqlError, warnings: int = 0) -> str:
    if isinstance(outcome, SqlError):
        message = outcome.message.encode("utf-8", "surrogateescape")[:_LONGEST_MESSAGE].decode("utf-8", "ignore")
        return f"error {outcome.code} {outcome.sqlstate} {message}".replace("\n", "\\n").replace("\r", "\\r").rstrip()
    if isinstance(outcome, Done):
        return ok_text(outcome.affected, outcome.insert_id % 2**64, warnings)
    return rows_text(_grid(outcome))


def ok_text(affected: int, insert_id: int, warnings: int) -> str:
    counts = {"affected": affected, "insert_id": insert_id, "warnings": warnings}
    return "ok" + "".join(f" {name}={count}" for name, count in counts.items() if count)


def rows_text(grid: Grid) -> str:
    return "rows " + " ".join(json.dumps(part, ensure_ascii=False) for part in grid)


def lock_lines(rows: Iterable[Sequence[str | None]]) -> list[str]:
    """Each row has the client, table, index, mode, status and data."""
    return sorted(
        f"{who} {table} {index or '-'} {mode} {status} {data or ''}".rstrip().replace("\n", "\\n").replace("\r", "\\r")
        for who, table, index, mode, status, data in rows
    )


def whose(answer: str, who: str) -> tuple[str, str]:
    """The client that an answer to one of `who`'s lines belongs to, and the answer without that client's letter."""
    found = _ANOTHERS.fullmatch(answer)
    return (found[1], found[2]) if found else (who, answer)


def read_grid(answer: str) -> Grid | None:
    """None for any other answer, and for rows that are not well formed."""
    if not answer.startswith("rows "):
        return None
    try:
        columns, end = json.JSONDecoder().raw_decode(text := answer.removeprefix("rows ").lstrip())
        return Grid(list(columns), [list(row) for row in json.loads(text[end:])])
    except (ValueError, TypeError):
        return None


def essence(answers: Iterable[str], who: str, sent: Mapping[str, str]) -> list[str]:
    """What has to match: not a syntax error's words, nor the order of rows that were not sorted.

    `sent` has each client's latest statement.
    """
    owned = (whose(answer, who) for answer in answers)
    return [f"{client}: {_essence(answer, sent.get(client, ''))}" for client, answer in owned]


def _essence(answer: str, statement: str) -> str:
    if answer.startswith("error 1064 "):
        return answer[: len("error 1064 42000")]
    if grid := read_grid(answer):
        return rows_text(grid if _ORDER_BY.search(statement) else Grid(grid.columns, sorted(grid.rows, key=repr)))
    return answer


def _grid(result: Rows) -> Grid:
    fields = result.heading.fields
    writers = [_writer(field.type) for field in fields]
    return Grid(
        [f"{_readable(field.name)}:{_kind_name(field.type.kind)}" for field in fields],
        [[None if v is None else write(v) for write, v in zip(writers, row, strict=True)] for row in result.rows],
    )


def _kind_name(kind: Kind) -> str:
    return "text" if kind in _TEXT_KINDS else kind.name.lower()


def _writer(of_type: SqlType) -> Callable[[Value], str]:
    format = formatter(of_type)
    return lambda value: f"0x{form.hex()}" if isinstance(form := format(value), bytes) else _readable(form)


def _readable(text: str) -> str:
    return text if text.isascii() else text.encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")
