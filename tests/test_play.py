"""`nextkey play`. The answers in tests/cases are MySQL's; the examples' are our own."""

import asyncio
import codecs
import io
import re
import subprocess
import sys
from pathlib import Path

import pytest
from nextkey.server.cases import Case, Step, read_cases
from nextkey.server.cli import main
from nextkey.server.timeline.columns import columns_text
from nextkey.server.timeline.page import page_html
from nextkey.server.timeline.script import example_files, script_text, single_line
from nextkey.server.timeline.text import cells

CASE_FILES = sorted((Path(__file__).parent / "cases").glob("*.case"))
TABLE = "setup: CREATE TABLE t (id INT PRIMARY KEY, v INT)\nsetup: INSERT INTO t VALUES (1, 1), (5, 5)\n"
BLOCKED = TABLE + "A: BEGIN\nA: DELETE FROM t WHERE id = 1\nB: UPDATE t SET v = 2 WHERE id = 1\n"


@pytest.fixture
def nextkey(capsys, monkeypatch, tmp_path):
    """Gives the exit status, the output and the complaints."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    return lambda *arguments: (main(["play", *map(str, arguments)]), *capsys.readouterr())


@pytest.fixture
def play(nextkey):
    def run(script, *options):
        Path("my.case").write_bytes(script if isinstance(script, bytes) else script.encode())
        return nextkey("my.case", *options)

    return run


def words(output):
    """Without the rules and the breaks between lines."""
    return " ".join(word for word in output.split() if word not in ("|", ":"))


@pytest.mark.parametrize("path", CASE_FILES, ids=lambda path: path.stem)
def test_every_conformance_case_passes_the_check(nextkey, path):
    count = len(read_cases(path.read_text(encoding="utf-8")))
    assert nextkey("--check", path) == (0, f"{count} cases passed, 0 failed\n", "")


def test_the_examples_are_listed_run_by_name_and_have_true_answers(nextkey):
    names = [line.split()[0] for line in nextkey("--list")[1].splitlines()]
    assert names == list(example_files())
    assert len(names) == 7
    assert nextkey("--check", *names)[0] == 0
    assert "balance=120" in nextkey("lost-update", "-k", "bug")[1]


def test_each_client_has_a_column(play):
    status, output, complaints = play(BLOCKED + "# Let go.\nA: ROLLBACK\nB: SELECT * FROM t\nlocks\n# The end.")
    assert (status, complaints) == (0, "")
    assert output.splitlines()[4:] == [
        "   | A                                   | B",
        "---+-------------------------------------+--------------------------------------",
        " 1 | BEGIN -> ok                         |",
        " 2 | DELETE FROM t WHERE id = 1          |",
        "   |   -> ok, 1 affected                 |",
        " 3 |                                     | UPDATE t SET v = 2 WHERE id = 1",
        "   |                                     |   -> waits",
        "   |                                     |   B's UPDATE waits for record 1 of",
        "   |                                     |   t.PRIMARY, locked by A with",
        "   |                                     |   DELETE FROM t WHERE id = 1",
        "   # Let go.",
        " 4 | ROLLBACK -> ok                      :",
        "   |                                     | resumes: A rolled back",
        "   |                                     |   -> ok, 1 affected",
        " 5 |                                     | SELECT * FROM t -> 2 rows",
        "   |                                     |      id  v",
        "   |                                     |      1   2",
        "   |                                     |      5   5",
        " 6 | locks: none                         |",
        "",
        "# The end.",
    ]


@pytest.mark.parametrize(
    ("ending", "told"),
    [
        ("A: COMMIT", "resumes: A committed -> ok, 0 affected"),
        ("A: @drop", "resumes: A (dropped) rolled back -> ok, 1 affected"),
        ("B: @finish", "error 1205: Lock wait timeout exceeded; try restarting transaction the wait timed out"),
        ("A: KILL QUERY {B}", "resumes: the statement was killed -> error 1317"),
        ("A: KILL {B}", "resumes: the connection was killed -> disconnected"),
        ("C: DELETE FROM t WHERE id = 1\nB: @drop\nlocks", "locks: t IX t PRIMARY X,REC_NOT_GAP WAITING 1"),
    ],
)
def test_it_says_how_a_wait_ended(play, ending, told):
    assert told in words(play(BLOCKED + ending)[1])


def test_a_statement_that_goes_on_and_waits_again_says_for_what(play):
    script = "A: BEGIN\nA: DELETE FROM t WHERE id = 1\nB: BEGIN\nB: DELETE FROM t WHERE id = 5\nC: DELETE FROM t\n"
    assert "still waits C's DELETE waits for record 5 of t.PRIMARY, locked by B" in words(
        play(TABLE + script + "A: COMMIT")[1]
    )


def test_a_deadlock_is_explained_and_not_logged(nextkey, caplog):
    output = words(nextkey("gap-lock-deadlock")[1])
    assert "B's INSERT of id 8 waits for the gap (5, 10) of seats.PRIMARY, locked by A" in output
    assert "That is a deadlock: the victim is B" in output
    assert not caplog.records


@pytest.mark.parametrize(
    ("script", "answers"),
    [
        ("A: SELECT SLEEP(5) s", ['rows ["s:int"] [["0"]]']),
        ("A: SELECT SLEEP(5) s\nA: @finish", ["waits", 'rows ["s:int"] [["0"]]']),
        ("A: DO SLEEP(86400)\nA: @finish", ["waits", "ok"]),
        ("A: DO GET_LOCK('a', 0)\nB: DO GET_LOCK('a', 31536000)\nB: @finish", ["ok", "waits", "ok"]),
    ],
)
def test_time_jumps(play, script, answers):
    assert re.findall("  -> (.*)", play(script, "--script")[1]) == answers


def test_a_short_timeout_that_the_script_expects_needs_no_finish(play):
    script = BLOCKED.replace("B:", "B: SET innodb_lock_wait_timeout = 1\nB:")
    timeout = "error 1205 HY000 Lock wait timeout exceeded; try restarting transaction"
    assert play(play(script, "--script")[1].replace("waits", timeout), "--check")[0] == 0


@pytest.mark.parametrize(("width", "clients"), [(80, 1), (80, 3), (80, 26), (120, 2), (120, 5), (40, 4)])
def test_no_line_is_wider_than_the_terminal(play, monkeypatch, width, clients):
    monkeypatch.setenv("COLUMNS", str(width))
    lines = [f"{chr(65 + n)}: SELECT '{'日本語' * 30}', {'1 + ' * 40}1 UNION SELECT 1, 2" for n in range(clients)]
    status, output, _ = play("\n".join([f"# {'long ' * 60}", *lines]))
    assert status == 0
    assert max(map(cells, output.splitlines())) <= width
    assert output.count("UNION") == clients


def test_control_characters_never_reach_the_terminal(play):
    output = play("== \x1b[2J\n# \x1b[2J\nA: SELECT '\x1b[2J\\n' AS a\nA: SELECT * FROM `\x1b[2J`")[1]
    assert "\x1b" not in output
    assert r"a=\x1b[2J\n" in output


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ('A: SELECT id FROM t\n-> rows ["id:int"] [["5"],["1"]]', 0),
        ('A: SELECT id FROM t ORDER BY id\n-> rows ["id:int"] [["5"], ["1"]]', 1),
        ('A: SELECT id FROM t\n-> rows ["id:text"] [["1"], ["5"]]', 1),
        ('A: SELECT id FROM t\n-> rows ["id:int"] [["1"', 1),
        ("A: SELEC\n-> error 1064 42000 in other words", 0),
        ("A: DROP TABLE u\n-> error 1051 42S02 in other words", 1),
        ("A: DELETE FROM t\n-> ok", 1),
        ("A: BEGIN", 1),
        ("setup: SELEC", 1),
    ],
)
def test_what_has_to_match(play, line, status):
    assert play(TABLE + line, "--check")[0] == status


def test_a_difference_is_shown_with_its_line(play):
    status, output, _ = play("== good\nA: BEGIN\n-> ok\n== bad\nA: DO 1\n-> waits\nA: DO 2\n-> ok", "--check")
    assert status == 1
    assert output.endswith("my.case:5: A: DO 1\n  expected: waits\n  got:      ok\n\n1 case passed, 1 failed\n")


@pytest.mark.parametrize(
    ("script", "complaint"),
    [
        ("A: BEGIN\nSELECT 1", "my.case:2: expected `A: SQL`"),
        ("-> ok", "my.case:1: an answer with no statement"),
        ("A: @finnish", "my.case:1: only a client's line may begin with @"),
        ("# Nothing.", "my.case: no statements"),
        (b"A: BEGIN\nA: SELECT '\xe9'", "my.case:2: byte 0xE9 is not UTF-8"),
        ("\nsetup: DROP TABLE t", "my.case:2: setup failed: error 1051"),
        ("A: @finish", "my.case:1: A has no waiting statement"),
        (BLOCKED + "B: COMMIT", "my.case:6: B cannot go on: B's UPDATE waits for record 1"),
        (BLOCKED + "setup: DROP TABLE t", "my.case:6: setup's DROP waits for the metadata lock"),
    ],
)
def test_a_bad_script_gets_its_name_line_and_cause(play, script, complaint):
    status, _, complaints = play(script)
    assert status == 2
    assert complaints.startswith(f"nextkey: {complaint}")


def test_bad_arguments_are_named_and_lose_nothing(nextkey, play):
    assert nextkey("lost")[::2] == (2, "nextkey: lost: no such file, nor such an example (see nextkey play --list)\n")
    assert nextkey(".")[::2] == (2, "nextkey: .: Is a directory\n")
    assert nextkey("lost-update", "-k", "x")[::2] == (2, "nextkey: no case has 'x' in its name\n")
    assert play("A: BEGIN", "--html", "no/page.html")[::2] == (2, "nextkey: no/page.html: No such file or directory\n")
    assert play("A: BEGIN", "--html", "./my.case")[0] == 2
    assert Path("my.case").read_text() == "A: BEGIN"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_scripts_as_people_save_them(play, encoding, newline):
    script = f'A: SELECT \'é\' AS e;{newline}  -> rows ["e:text"] [["é"]]{newline}'
    assert play(script.encode(encoding), "--check")[0] == 0


def test_standard_input(nextkey, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(codecs.BOM_UTF8 + b"A: BEGIN")))
    assert nextkey("-", "--script") == (0, "== script\nA: BEGIN\n  -> ok\n", "")


def test_it_needs_no_client_library():
    code = "import sys; from nextkey.server.cli import main; sys.modules['pymysql'] = None; main(sys.argv[1:])"
    output = subprocess.check_output([sys.executable, "-c", code, "play", "oversold-stock"], text=True)
    assert "qty=-1" in output


@pytest.mark.parametrize(
    "statement",
    [
        "SELECT 1 -- it's one\n + 2 # and\r\n, /* a\n'b */ 3",
        "SELECT 'a\nb', \"c\\\nd\", 'e\\\\\nf', '-- g\r\0'",
        "SELECT _binary'\udcff\\0\\'''\"\"\\n' a, _binary \"\udc80\" b",
    ],
)
def test_a_statement_means_the_same_on_one_line(db, statement):
    line = single_line(statement)
    assert line.isprintable()
    assert db.sql(line) == db.sql(statement.encode("utf-8", "surrogateescape"))


def test_a_case_made_in_code_is_printed_saved_and_drawn_even_inside_a_loop():
    case = Case("made", [Step("A", "SELECT\n1", 0, ["one\nA: two"], ["waits"], {"A": "for fun"})], ["Done."])
    assert "A: buy" in (text := columns_text(case, 80, {"A": "buy"}))
    assert "SELECT 1 -> waits for fun" in words(text)
    assert script_text(case) == "== made\n# one\n# A: two\nA: SELECT 1\n  -> waits\n# Done.\n"

    async def draw():
        return page_html(read_cases(script_text(case)))

    assert '"rows":[["1"]]' in asyncio.run(draw())
