"""The README's walk through a lost update, played as it is written."""

import re
from pathlib import Path

import pytest

README = (Path(__file__).parent.parent / "README.md").read_text()


@pytest.fixture
def steps():
    """Each step's terminal and statements."""
    rows = re.findall(r"^\| \d \|(.*)\|(.*)\|$", README, re.MULTILINE)
    return [(0 if a.strip() else 1, (a + b).split("`")[1].rstrip(";").split("; ")) for a, b in rows]


def test_two_sales_leave_nine(connect, steps):
    terminals = connect(), connect()
    answers = [terminals[who].sql(statement) for who, statements in steps for statement in statements]
    assert [answer for answer in answers if answer] == [[(10,)], [(10,)]]
    assert connect().sql("SELECT n FROM stock") == [(9,)]


def test_for_update_makes_the_second_buyer_wait_and_read_nine(connect, blocked, steps):
    a, b = connect(), connect()
    create, insert, (begin, select), _, finish, _ = (statements for _, statements in steps)
    for statement in (*create, *insert, begin, f"{select} FOR UPDATE"):
        a.sql(statement)
    b.sql(begin)
    stock = blocked(b, f"{select} FOR UPDATE")
    assert "waits for record 1 of stock.PRIMARY" in str(a.sql("SELECT * FROM nextkey.lock_waits"))
    for statement in finish:
        a.sql(statement)
    assert stock.result() == [(9,)]


def test_every_page_is_linked():
    pages = {f"docs/{page.name}" for page in (Path(__file__).parent.parent / "docs").iterdir()}
    assert set(re.findall(r"\((docs/[^)]+)\)", README)) == pages
