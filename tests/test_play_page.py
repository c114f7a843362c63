"""The page of `nextkey play --html`, in headless Chromium."""

import shutil
from contextlib import closing
from pathlib import Path

import pytest
from browser import Browser
from nextkey.server.cli import main

MARKUP = "</script><img src=x onerror=alert(1)><!--&amp;$data"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("needs chromium on PATH")
    with closing(Browser(program, tmp_path_factory.mktemp("profile"))) as running:
        yield running


@pytest.fixture
def page(browser, tmp_path):
    """Opens the page of some files or examples, or of a script. It must load nothing else, and raise no error."""
    path = tmp_path / "page.html"

    def open_page(*files, script=None, at="", status=0):
        if script:
            files = [tmp_path / "my.case"]
            files[0].write_text(script, encoding="utf-8")
        assert main(["play", *map(str, files), "--html", str(path)]) == status
        browser.open(path.as_uri() + at)
        return browser

    yield open_page
    browser.evaluate("0")
    assert browser.heard("Runtime.exceptionThrown") + browser.heard("Log.entryAdded") == []
    assert [each["request"]["url"] for each in browser.heard("Network.requestWillBeSent")] == [path.as_uri()]


def test_keys_buttons_and_clicks_move_through_the_script(page):
    shown = page("lost-update")

    def place():
        return shown.evaluate("location.hash"), *shown.texts("#place")

    shown.press("ArrowLeft")
    assert place() == ("#1/0", "step 0 of 9")
    shown.press("ArrowRight", 3)
    shown.click("#back")
    assert place() == ("#1/2", "step 2 of 9")
    assert shown.texts("#story .outcome") == ["balance=100"]
    shown.click(".row:nth-child(9)")
    assert shown.texts("#story .outcome, #story .reason") == ["ok", "resumes: ok, 1 affected", "A committed"]
    shown.press("End")
    shown.click("#next")
    assert place() == ("#2/0", "step 0 of 9")
    assert "The first fix" in shown.texts("#story")[0]


def test_a_view_has_its_watermarks_and_its_version(page):
    shown = page("two-phase-locking", at="#1/6")
    assert shown.texts(".mark") == ["low 3", "high 5"]
    assert shown.texts(".ids small") == ["seen", "A, open", "B, open", "unseen"]
    cinema = ".chain:last-child .version"
    assert shown.texts(f"{cinema} .value:last-child") == ["balance 10", "balance 0"]
    assert shown.texts(f"{cinema} .verdict") == ["C skips: was open", "C sees: below low"]
    shown.press("ArrowRight")
    assert shown.texts(".mark, .verdict") == []


def test_a_deadlock_is_drawn_on_its_gap_before_the_rollback(page):
    shown = page("gap-lock-deadlock", at="#1/6")
    assert shown.texts(".slot") == ["5", "10", "15", "+∞"]
    assert shown.texts(".bar") == ["X gap", "insert waits"] * 2
    edges = shown.evaluate("[...document.querySelectorAll('.slot')].map(s => s.getBoundingClientRect().toJSON())")
    gap = shown.box(".bar.gap")
    assert (gap["left"], gap["right"]) == pytest.approx((edges[0]["right"], edges[1]["left"]), abs=1)
    assert len(shown.texts(".edge.cycle")) == 2
    assert shown.texts(".node") == ["A", "Bvictim"]
    shown.press("ArrowRight")
    assert shown.texts(".edge") == []
    assert shown.texts(".slot") == ["5", "7", "10", "15", "+∞"]
    assert shown.texts(".bar.implicit") == ["X implicit"]


def test_markup_stays_text(page):
    name = f"`{MARKUP}`"
    script = f"""== {MARKUP}
        # {MARKUP}
        setup: CREATE TABLE {name} (`<i>` VARCHAR(60) PRIMARY KEY, v TEXT, KEY `<u>` (v(9)))
        A: BEGIN
        A: INSERT INTO {name} VALUES ('<b>k</b>', '<img src=x onerror=alert(1)>')
        A: SELECT '{MARKUP}' AS {name} UNION SELECT 2
        B: INSERT INTO {name} VALUES ('<b>k</b>', '{MARKUP}')
        locks
        A: COMMIT
        # {MARKUP}"""
    shown = page(script=script)
    assert shown.evaluate("document.title") == f"{MARKUP} · nextkey"
    assert shown.texts("h1, .comment, .locks h2 code") == [MARKUP] * 3
    for step in range(1, 7):
        shown.press("ArrowRight")
        assert shown.texts("img, u, .slot *, .reason *, .outcome *, .line *, body script:nth-of-type(3)") == []
        if step == 3:
            assert shown.texts("th, td") == [MARKUP, MARKUP, "2"]
    assert shown.texts(".value") == ["<i> '<b>k</b>'", "v '<img src=x onerror=alert(1)>'"]
    assert "Duplicate entry '<b>k</b>'" in shown.texts("#story .error")[0]


def test_a_big_table_is_cut_down_to_what_matters(page, tmp_path):
    numbers = "WITH RECURSIVE n AS (SELECT 1 i UNION ALL SELECT i + 1 FROM n WHERE i < 1000) SELECT i, 0 FROM n"
    script = f"""setup: CREATE TABLE t (id INT PRIMARY KEY, v INT)
        setup: INSERT INTO t {numbers}
        C: START TRANSACTION WITH CONSISTENT SNAPSHOT\n"""
    script += "B: UPDATE t SET v = v + 1 WHERE id = 500\n" * 20
    script += "A: BEGIN\nA: SELECT * FROM t WHERE id > 100 FOR SHARE\nB: DELETE FROM t WHERE id = 500"
    shown = page(script=script, at="#1/99")
    assert (tmp_path / "page.html").stat().st_size < 150_000
    records, left_out = shown.texts(".slot:not(.supremum)"), shown.texts(".skipped")
    assert {"100", "101", "500", "1000"} <= set(records)
    assert len(records) == 10 == 1000 - sum(int(text.split()[0]) for text in left_out)
    assert shown.texts(".bar.waiting") == ["X waits"]
    assert sum(int(text.split()[-1]) for text in shown.texts(".bar.run")) + len(shown.texts(".bar.next-key")) == 900
    assert shown.texts(".chain > .more") == ["16 more versions"]
    assert shown.texts(".chain > .more + .version :is(.verdict, .value)") == ["C sees: below low", "id 500", "v 0"]


@pytest.mark.parametrize("script", ["setup: SELEC", "A: BEGIN\nA: @finish"])
def test_a_script_that_stops_says_so(page, script):
    shown = page(script=script, at="#nonsense", status=2)
    shown.press("End")
    assert shown.texts(".alarm")[0].startswith("The script stops here, at line ")


def test_every_frame_of_many_kinds_of_wait_can_be_drawn(page):
    cases = Path(__file__).parent / "cases"
    shown = page(cases / "timeouts.case", cases / "metadata-locks.case", "isolation-levels", "invisible-row")
    walk = """films.flatMap((film, at) => film.frames.map((_, frame) => (draw(at, frame), document.body.innerText)))
        .filter(text => /undefined|NaN|\\[object|Internal error/.test(text))"""
    assert shown.evaluate(walk) == []
    assert shown.texts("#place") == ["step 8 of 8"]
