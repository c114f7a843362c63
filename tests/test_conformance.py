"""Every case in tests/cases, whose answers are MySQL 8.0.45's."""

from contextlib import closing
from pathlib import Path

import pytest
from nextkey.server import Server
from nextkey.server.cases import CaseError, read_cases
from replay import Player

FILES = sorted((Path(__file__).parent / "cases").glob("*.case"))
CASES = [case for path in FILES for case in read_cases(path.read_text(encoding="utf-8"))]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_case(case):
    with Server() as server, closing(Player(server)) as player:
        for step in case.steps:
            answers = player.play(step)
            where = f"line {step.line}: {step}"
            assert player.essence(answers, step.who) == player.essence(step.answers, step.who), where


def test_no_case_is_lost_in_reading():
    assert len(CASES) == sum(f"\n{path.read_text(encoding='utf-8')}".count("\n== ") for path in FILES) > 1000


@pytest.mark.parametrize(("text", "line"), [("A: BEGIN\nSELECT 1", 2), ("== a\n\n  -> ok", 3), ("a: BEGIN", 1)])
def test_a_bad_line_of_a_case_is_named(text, line):
    with pytest.raises(CaseError, match=f"^line {line}: "):
        read_cases(text)
