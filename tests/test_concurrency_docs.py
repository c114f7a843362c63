"""The scripts in the pages on MVCC and locking give the answers printed there."""

import re
from contextlib import closing
from pathlib import Path

import pytest
from nextkey.server import Server
from nextkey.server.cases import read_cases
from replay import Player

DOCS = Path(__file__).parent.parent / "docs"
PAGES = {name: (DOCS / name).read_text(encoding="utf-8") for name in ("mvcc.md", "locking.md")}
SCRIPTS = [
    read_cases(script, f"{name}-{number}")[0]
    for name, page in PAGES.items()
    for number, script in enumerate(re.findall(r"^```case\n(.*?)^```", page, re.DOTALL | re.MULTILINE), 1)
]


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.name)
def test_script(script):
    with Server() as server, closing(Player(server)) as player:
        for step in script.steps:
            answers = player.play(step)
            assert answers == [re.sub(r"\{([A-Z])\}", player.connection_id, answer) for answer in step.answers], step


def test_every_block_is_a_script():
    assert len(SCRIPTS) * 2 == sum(page.count("```") for page in PAGES.values()) > 0


@pytest.mark.parametrize("table", ["read_views", "row_versions", "row_visibility", "lock_waits", "deadlocks"])
def test_the_public_columns_are_those_described(sql, table):
    def described(name):
        section = "".join(PAGES.values()).partition(f"### nextkey.{name}\n")[2].partition("\n#")[0]
        cells = re.findall(r"^\| (`.*?) \|", section, re.MULTILINE)
        return [column for cell in cells for column in re.findall(r"`(\w+)`", cell)]

    expected = described(table) + (described("lock_waits") if table == "deadlocks" else [])
    assert [row[0] for row in sql(f"SHOW COLUMNS FROM nextkey.{table}")] == expected
