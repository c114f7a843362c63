"""A played case as text, with a column for each client. It needs only the answers, and plays nothing.

       | A                          | B
    ---+----------------------------+---------------------------
     1 | UPDATE t SET k = 1 -> ok   |
     2 |                            | DELETE FROM t -> waits
     3 | COMMIT -> ok               :
       |                            | resumes -> ok, 1 affected

A dotted rule marks a waiting client. With many clients a cell runs on over the columns to its right, which are empty.
"""

from __future__ import annotations

import shutil
from collections.abc import Iterator, Mapping
from itertools import takewhile

from ..cases import LOCKS, SETUP, Case, Step
from .answers import WAITS
from .events import ERROR, LONGEST_SQL, ROWS, Event, clients_of, locks_of, paragraphs, with_events
from .text import cells, clip, pad, printable, wrap

Line = tuple[str, str]  # Text, and the terminal's code for its style.

_PLAIN, _BOLD, _FAINT, _COMMENT = "", "1", "2", "36"
_STYLES = {WAITS: "33", ERROR: "31"}
_RESULT = "32"
_NARROWEST_PAGE, _WIDEST_PAGE, _PIPED_PAGE = 40, 160, 100
_NARROWEST_CELL, _WIDEST_COLUMN = 30, 64
_MOST_SETUP = 8


def columns_text(
    case: Case, width: int | None = None, titles: Mapping[str, str] | None = None, colour: bool = False
) -> str:
    """`titles` says what each client is, beside its letter."""
    width = width or min(shutil.get_terminal_size((_PIPED_PAGE, 0)).columns, _WIDEST_PAGE)
    return "\n".join(line.rstrip() for line in _Sheet(case, max(width, _NARROWEST_PAGE), colour).lines(titles or {}))


class _Sheet:
    def __init__(self, case: Case, width: int, colour: bool) -> None:
        self._case = case
        self._colour = colour
        self._clients = clients_of(case)
        self._margin = len(str(len(case.steps))) + 2
        count = max(len(self._clients), 1)
        room = min(width - self._margin, count * _WIDEST_COLUMN)
        overlaps = room // count < _NARROWEST_CELL
        self._pitch = max((room - _NARROWEST_CELL) // (count - 1), 2) if overlaps else room // count
        self._cell = max(min(_NARROWEST_CELL, room - (count - 1) * 2) - 2, 16) if overlaps else self._pitch - 3
        self._width = self._margin + room
        self._waiting: set[str] = set()

    def lines(self, titles: Mapping[str, str]) -> Iterator[str]:
        case = self._case
        setup = list(takewhile(lambda step: step.who == SETUP, case.steps))
        if case.name:
            yield from (self._styled(line, _BOLD) for line in wrap(printable(case.name), self._width, "== "))
        for step in setup[:_MOST_SETUP]:
            yield from self._comments(step.comments, 0)
            yield from self._setup(step, 0)
        if len(setup) > _MOST_SETUP:
            yield self._styled(f"setup: and {len(setup) - _MOST_SETUP} more", _FAINT)
        if self._clients:
            yield from self._heading(titles)
        for number, (step, events) in enumerate(with_events(case.steps[len(setup) :]), 1):
            yield from self._comments(step.comments, self._margin)
            yield from self._step(step, events, str(number))
        if case.closing:
            yield ""
            yield from self._comments(case.closing, 0)

    def _heading(self, titles: Mapping[str, str]) -> Iterator[str]:
        names = [printable(f"{who}: {titles[who]}") if who in titles else who for who in self._clients]
        yield ""
        if any(cells(name) > self._pitch - 3 for name in names):
            yield from (line for name in names if len(name) > 1 for line in wrap(name, self._width))
            names = self._clients
        rule = "| " if self._pitch > 2 else "|"
        yield " " * self._margin + "".join(pad(rule + name, self._pitch) for name in names)
        yield ("-" * self._margin + "+".ljust(self._pitch, "-") * len(names)).ljust(self._width, "-")

    def _step(self, step: Step, events: list[Event], label: str) -> Iterator[str]:
        if step.who == SETUP:
            yield from self._setup(step, self._margin)
            return
        for who, lines in self._locks(step) if step.who == LOCKS else self._cells(step, events):
            for line in lines:
                yield self._row(label, who, line)
                label = ""

    def _locks(self, step: Step) -> Iterator[tuple[str, list[Line]]]:
        held = locks_of(step)
        if not held:
            yield "", [("locks: none", _FAINT)]
        for who, locks in held.items():
            heading = "locks:" if who in self._clients else f"locks of {who}:"
            lines = [line for lock in locks for line in wrap(lock, self._cell, "  ", "    ")]
            yield who, [(line, _FAINT) for line in (heading, *lines)]

    def _cells(self, step: Step, events: list[Event]) -> Iterator[tuple[str, list[Line]]]:
        """Keeps track of who waits as it goes."""
        sql = clip(" ".join(step.sql.split()) if "\n" in step.sql else step.sql, LONGEST_SQL)
        if not events or events[0].who != step.who:
            yield step.who, [(line, _PLAIN) for line in wrap(sql, self._cell, rest="  ")]
        for event in events:
            self._waiting.discard(event.who)
            start = sql if event.who == step.who else "resumes" if event.resumes else ""
            yield event.who, self._event(start, event)
            if event.kind == WAITS:
                self._waiting.add(event.who)

    def _event(self, start: str, event: Event) -> list[Line]:
        width, style, reason = self._cell, _STYLES.get(event.kind, _RESULT), event.reason
        if event.resumes and reason and "\n" not in reason:
            start, reason = f"{start}: {reason}", ""
        opening = wrap(start, width, rest="  ") if start else []
        result, table = self._result(event)
        lines = [(line, _PLAIN) for line in opening]
        if opening and cells(f"{opening[-1]} -> {result}") <= width:
            lines[-1] = f"{opening[-1]}\t-> {result}", style
        else:
            lines += [(line, style) for line in wrap(result, width, "  -> ", "     ")]
        reasons = [line for part in reason.splitlines() for line in wrap(printable(part), width, "  ", "  ")]
        return lines + [(line, style) for line in table + reasons]

    def _result(self, event: Event) -> tuple[str, list[str]]:
        """Its words, and the lines of its rows."""
        if event.kind != ROWS or not event.rows:
            return printable(event.text), []
        rows = [["NULL" if value is None else value or "''" for value in row] for row in event.rows]
        named = [", ".join(f"{name}={value}" for name, value in zip(event.columns, row, strict=False)) for row in rows]
        if event.text == "1 row":
            return named[0], []
        widths = [max(map(cells, column)) for column in zip(event.columns, *rows, strict=False)]
        if sum(widths) + 2 * len(widths) + 3 > self._cell:
            return event.text, [line for row in named for line in wrap(row, self._cell, "  ", "    ")]
        return event.text, ["     " + "  ".join(map(pad, row, widths)).rstrip() for row in (event.columns, *rows)]

    def _row(self, label: str, who: str, line: Line) -> str:
        """A tab in the text marks where its style begins."""
        text, style = line
        place = self._clients.index(who) if who in self._clients else 0
        rules = "".join((":" if each in self._waiting else "|").ljust(self._pitch) for each in self._clients)
        start = place * self._pitch + 2
        plain, tab, styled = text.rpartition("\t")
        before, after = rules[:start].ljust(start), rules[start + self._cell + 1 :].rstrip()
        cell = plain + " " * len(tab) + self._styled(styled, style) + " " * (self._cell - cells(text))
        return f"{label:>{self._margin - 1}} {self._styled(before, _FAINT)}{cell} {self._styled(after, _FAINT)}"

    def _setup(self, step: Step, indent: int) -> Iterator[str]:
        sql = clip(" ".join(step.sql.split()), LONGEST_SQL // 2)
        lines = wrap(sql, self._width, " " * indent + "setup: ", " " * (indent + 7))
        return (self._styled(line, _FAINT) for line in lines)

    def _comments(self, comments: list[str], indent: int) -> Iterator[str]:
        start = " " * indent + "# "
        for paragraph in paragraphs(comments):
            yield from (self._styled(line, _COMMENT) for line in wrap(printable(paragraph), self._width, start, start))

    def _styled(self, text: str, style: str) -> str:
        return f"\x1b[{style}m{text}\x1b[0m" if self._colour and style and text else text
