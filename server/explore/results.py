"""What a search gives back. The attributes and methods without an underscore are public."""

from __future__ import annotations

import os
import traceback
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ...engine.system.anomalies import Anomaly
from ..cases import Case, Step, read_cases
from ..timeline.script import script_text


class Story(NamedTuple):
    steps: list[Step]
    setup: list[Step]
    titles: dict[str, str]
    culprit: str
    anomalies: list[Anomaly]


class Failure:
    """An order that fails. As a string, it is the timeline."""

    def __init__(self, error: BaseException, schedule: str, story: Story) -> None:
        self.error = error
        self.schedule = schedule
        self._story = story

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a script for `nextkey play`; or if the name ends in .html, a page to step through."""
        text = script_text(Case("race", [*self._story.setup, *self._story.steps], self._closing()))
        if Path(path).suffix.lower() in (".html", ".htm"):
            from ..timeline.page import page_html

            text = page_html(read_cases(text))
        Path(path).write_text(text, encoding="utf-8")

    def __str__(self) -> str:
        from ..timeline.columns import columns_text

        columns = columns_text(Case("", self._story.steps), titles=self._story.titles)
        return "\n".join([columns.strip("\n"), "", *self._closing()])

    __repr__ = __str__  # So that `assert result.failure is None` shows it too.

    def _closing(self) -> list[str]:
        error = "".join(traceback.format_exception_only(self.error)).rstrip()
        lines = [f"{self._story.culprit} failed: {error}", *map(str, self._story.anomalies)]
        return [*lines, f"To run this order again, pass schedule={self.schedule!r}."]


@dataclass(frozen=True)
class Exploration:
    failure: Failure | None
    runs: int
    complete: bool  # Every order was covered, and none fails.

    def __str__(self) -> str:
        runs = f"{self.runs} run{'' if self.runs == 1 else 's'}"
        if self.failure:
            return f"A failure, after {runs}:\n{self.failure}"
        return f"No order fails ({runs})." if self.complete else f"No failure in {runs}, but not every order was tried."
