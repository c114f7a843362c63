"""A played step as what happened to each client, which both the columns and the page are drawn from."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..cases import DROP, FINISH, LOCKS, SETUP, Case, Step
from .answers import DISCONNECTED, WAITS, read_grid, whose
from .text import clip, counted

OK, ROWS, ERROR = "ok", "rows", "error"  # With WAITS, the kinds of event.
MOST_ROWS, MOST_COLUMNS, MOST_LOCKS = 12, 12, 24
LONGEST_SQL, LONGEST_VALUE = 600, 80

_WRAPPED = 72  # A comment line of this length is taken to go on in the next.
_WRITE = re.compile(r"\s*(?:INSERT|REPLACE|UPDATE|DELETE)\b", re.I)
_COUNT_WORDS = {"affected": "{} affected", "insert_id": "insert id {}", "warnings": "warnings: {}"}


class Event(NamedTuple):
    who: str
    kind: str
    text: str
    reason: str = ""
    resumes: bool = False  # It ends a wait that began in an earlier step.
    columns: tuple[str, ...] = ()
    rows: tuple[tuple[str | None, ...], ...] = ()  # The first few.


def clients_of(case: Case) -> list[str]:
    return sorted({step.who for step in case.steps} - {SETUP, LOCKS})


def with_events(steps: Iterable[Step]) -> Iterator[tuple[Step, list[Event]]]:
    """The event of a step's own client comes first. `locks` and `setup` have none."""
    sent: dict[str, str] = {}
    for step in steps:
        if step.sql != FINISH:
            sent[step.who] = step.sql
        yield step, [] if step.who in (SETUP, LOCKS) else _events(step, sent)


def _events(step: Step, sent: dict[str, str]) -> list[Event]:
    answers = dict(whose(answer, step.who) for answer in step.answers)
    events = [
        _event(who, answer, sent.get(who, ""))._replace(reason=step.reasons.get(who, ""), resumes=who != step.who)
        for who, answer in answers.items()
    ]
    if step.sql == DROP:
        events.insert(0, Event(step.who, DISCONNECTED, "the socket is closed"))
    return events + [Event(who, WAITS, "still waits", why) for who, why in step.reasons.items() if who not in answers]


def locks_of(step: Step) -> dict[str, list[str]]:
    """The first few lines of a `locks` step's answer, by client."""
    held: dict[str, list[str]] = {}
    for line in step.answers:
        who, _, lock = line.partition(" ")
        held.setdefault(who, []).append(clip(lock.replace(" - ", " ", 1).replace(" GRANTED", "", 1), 2 * LONGEST_VALUE))
    for locks in held.values():
        if len(locks) > MOST_LOCKS:
            locks[MOST_LOCKS - 1 :] = [f"and {len(locks) - MOST_LOCKS + 1} more"]
    return held


def paragraphs(comments: list[str]) -> list[str]:
    joined: list[str] = []
    goes_on = False
    for line in (re.sub(r"\s", " ", line) for comment in comments for line in comment.split("\n")):
        if goes_on and line:
            joined[-1] += f" {line}"
        elif line:
            joined.append(line)
        goes_on = len(line) >= _WRAPPED
    return joined


def _event(who: str, answer: str, statement: str) -> Event:
    if grid := read_grid(answer):
        names = tuple(clip(column.rpartition(":")[0], LONGEST_VALUE) for column in grid.columns[:MOST_COLUMNS])
        rows = tuple(tuple(v and clip(v, LONGEST_VALUE) for v in row[:MOST_COLUMNS]) for row in grid.rows[:MOST_ROWS])
        text = counted(len(grid.rows), "row") if grid.rows else "no rows"
        text += f", the first {MOST_ROWS} shown" if len(grid.rows) > MOST_ROWS else ""
        text += f", {MOST_COLUMNS} of {len(grid.columns)} columns" if len(grid.columns) > MOST_COLUMNS else ""
        return Event(who, ROWS, text, columns=names, rows=rows)
    if error := re.fullmatch(r"error (\d+) \w+ ?(.*)", answer, re.S):
        return Event(who, ERROR, f"error {error[1]}: {error[2]}")
    if answer.startswith(OK):
        counts = re.findall(r"(affected|insert_id|warnings)=(\d+)", answer)
        if "affected" not in answer and _WRITE.match(statement):
            counts.insert(0, ("affected", 0))
        return Event(who, OK, ", ".join([OK, *(_COUNT_WORDS[name].format(count) for name, count in counts)]))
    return Event(who, WAITS if answer == WAITS else ERROR, answer)
