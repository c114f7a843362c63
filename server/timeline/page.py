"""One self-contained page that steps through scripts.

Users' SQL and values reach it only as JSON, which its script puts in text nodes. Its policy allows no other script
and no network.
"""

from __future__ import annotations

import base64
import hashlib
import html
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from string import Template
from typing import NamedTuple

from ..cases import LOCKS, SETUP, Case, Step
from .events import LONGEST_SQL, ROWS, Event, clients_of, locks_of, paragraphs, with_events
from .player import Performance, Player, run_privately
from .scenes import Camera, Data
from .text import clip, printable

_FILES = Path(__file__).with_name("page_files")
_SCRIPTS = ("dom.js", "panels.js", "tables.js", "stepper.js")
_MOST_SETUP = 12


class Film(NamedTuple):
    performance: Performance
    data: Data


class _Recorder:
    """Takes a frame after each step, and one more when a deadlock is found, since the rollback destroys that scene."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._player = player = Player()
        self._camera = Camera(player.engine, player.narrator)
        self._setup_length = next((at for at, step in enumerate(case.steps) if step.who != SETUP), len(case.steps))
        self._steps_played = 0
        self._frames: list[Data] = []
        self._tables: dict[str, int] = {}  # Each drawing once, since most steps change few tables.
        player.engine.locks.deadlock_listeners.append(self._deadlock_found)
        player.engine.metadata.deadlock_listeners.append(self._deadlock_found)

    async def record(self) -> Film:
        if not self._setup_length:
            self._shoot(0)
        performance = await self._player.perform(self._case, self._step_ended)
        case, error = performance.case, performance.error
        setup, steps = case.steps[: self._setup_length], case.steps[self._setup_length :]
        data = {
            "name": printable(case.name),
            "intro": _prose(comment for step in setup[:_MOST_SETUP] for comment in step.comments),
            "setup": [clip(step.sql, LONGEST_SQL) for step in setup[:_MOST_SETUP]],
            "moreSetup": len(setup[_MOST_SETUP:]),
            "clients": clients_of(case),
            "steps": [_step_data(*pair) for pair in with_events(steps)],
            "closing": _prose(case.closing),
            "error": error and clip(str(error), LONGEST_SQL),
            "frames": [frame for frame in self._frames if frame["step"] <= len(steps)] or [self._frame(0)],
            "tables": list(map(json.loads, self._tables)),
        }
        return Film(performance, data)

    def _step_ended(self, step: Step) -> None:
        self._steps_played += 1
        if self._steps_played >= self._setup_length:
            _, events = next(with_events([step]))
            self._shoot(self._steps_played - self._setup_length, [each.who for each in events if each.kind == ROWS])
        self._camera.forget_views()

    def _deadlock_found(self, cycle: object, victim: object) -> None:
        deadlock, narrator = self._player.engine.deadlocks[-1], self._player.narrator
        self._shoot(self._steps_played + 1 - self._setup_length)
        self._frames[-1]["deadlock"] = {
            "cycle": [narrator.name(member.wait.connection_id) for member in deadlock.members],
            "victim": next(narrator.name(each.wait.connection_id) for each in deadlock.members if each.is_victim),
            "verdict": narrator.deadlock_text(deadlock).rpartition("\n")[2],
        }

    def _shoot(self, step: int, readers: Sequence[str] = ()) -> None:
        self._frames.append(self._frame(step, readers))

    def _frame(self, step: int, readers: Sequence[str] = ()) -> Data:
        scene = self._camera.scene(readers)
        tables = [self._tables.setdefault(json.dumps(table), len(self._tables)) for table in scene["tables"]]
        return scene | {"step": step, "tables": tables}


def _step_data(step: Step, events: list[Event]) -> Data:
    return {
        "who": step.who,
        "sql": clip(step.sql, LONGEST_SQL),
        "comments": _prose(step.comments),
        "events": [event._asdict() for event in events],
        "locks": locks_of(step) if step.who == LOCKS else None,
    }


def _prose(comments: Iterable[str]) -> list[str]:
    return list(map(printable, paragraphs(list(comments))))


def film(case: Case) -> Film:
    return run_privately(lambda: _Recorder(case).record())


def page_html(cases: Iterable[Case]) -> str:
    return films_html([film(case) for case in cases])


def films_html(films: Sequence[Film]) -> str:
    style = _read("page.css")
    script = '"use strict";\n' + "\n".join(map(_read, _SCRIPTS))
    data = json.dumps([each.data for each in films], separators=(",", ":"))
    return Template(_read("page.html")).substitute(
        title=html.escape(films[0].data["name"]),
        policy=f"default-src 'none'; base-uri 'none'; style-src {_digest(style)}; script-src {_digest(script)}",
        style=style,
        script=script,
        data=data.replace("<", "\\u003c"),
    )


def _read(name: str) -> str:
    return (_FILES / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
