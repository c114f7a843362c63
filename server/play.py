"""`nextkey play`: run a script on a private engine, and show, check or draw what happens."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from .cases import Case
from .script_text import ScriptError
from .timeline.script import example_files, load_cases, script_text
from .timeline.text import clip, counted, printable

if TYPE_CHECKING:
    from .timeline.player import Performance

DIFFERS, UNPLAYABLE = 1, 2  # Exit statuses.
_LONGEST_ANSWER = 2000


class _Refusal(Exception):
    pass


def main(arguments: Sequence[str]) -> int:
    parser = _parser()
    options = parser.parse_intermixed_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):  # A script is always UTF-8, whatever the terminal is.
        sys.stdout.reconfigure(encoding="utf-8" if options.script else None, errors="backslashreplace")
    if not options.list and not options.files:
        parser.error("name a script, or one of the examples that --list shows")
    try:
        status = _list_examples() if options.list else _run(options)
        sys.stdout.flush()
    except _Refusal as refusal:
        _complain(str(refusal))
        return UNPLAYABLE
    except BrokenPipeError:  # As into `head`. The exit would try to flush again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return status


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "nextkey play",
        description="Play a script of lines such as `A: BEGIN` on a private engine, and print a column per client.",
        epilog="Exit status: 0, or 1 if --check finds a difference, or 2 if a script cannot be read or played.",
    )
    parser.add_argument("files", nargs="*", metavar="FILE", help="a script, an example's name, or - for standard input")
    parser.add_argument("--list", action="store_true", help="list the examples")
    parser.add_argument("-k", default="", metavar="TEXT", help="play only the cases with this in their names")
    parser.add_argument("--html", metavar="OUT", type=Path, help="also write a page that steps through the script")
    output = parser.add_mutually_exclusive_group()
    output.add_argument("--check", action="store_true", help="compare with the script's answers, and show what differs")
    output.add_argument("--script", action="store_true", help="print the script itself, with this run's answers")
    return parser


def _list_examples() -> int:
    examples = example_files()
    for name, path in examples.items():
        summary = path.read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
        print(f"{name:{max(map(len, examples))}}  {summary}")
    return 0


def _run(options: argparse.Namespace) -> int:
    chosen = [(file, case) for file in options.files for case in _read(file) if options.k in case.name]
    if not chosen:
        raise _Refusal(f"no case has {options.k!r} in its name")
    if options.html and any(_is_same_file(options.html, file) for file in options.files):
        raise _Refusal(f"{options.html}: the page would overwrite the script")
    failed = 0
    for number, performance in enumerate(_perform([case for _, case in chosen], options.html)):
        file = chosen[number][0]
        if options.check:
            failed += _check(file, performance)
            continue
        print("\n" * bool(number) + (script_text(performance.case)[:-1] if options.script else _columns(performance)))
        if performance.error:
            failed += 1
            _complain(f"{file}:{performance.error.line}: {performance.error.message}")
    if options.check:
        print(f"{counted(len(chosen) - failed, 'case')} passed, {failed} failed")
    return (DIFFERS if options.check else UNPLAYABLE) if failed else 0


def _read(file: str) -> list[Case]:
    path = Path(file)
    if not path.is_file():
        path = example_files().get(file, path)
    try:
        return (
            load_cases(sys.stdin.buffer.read(), "script") if file == "-" else load_cases(path.read_bytes(), path.stem)
        )
    except FileNotFoundError:
        raise _Refusal(f"{file}: no such file, nor such an example (see nextkey play --list)") from None
    except OSError as error:
        raise _Refusal(f"{file}: {error.strerror}") from None
    except ScriptError as error:
        raise _Refusal(f"{file}{f':{error.line}' if error.line else ''}: {error}") from None


def _is_same_file(page: Path, file: str) -> bool:
    return page.exists() and os.path.exists(file) and page.samefile(file)


def _perform(cases: list[Case], page: Path | None) -> Iterator[Performance]:
    if page is None:
        from .timeline.player import play

        yield from map(play, cases)
        return
    from .timeline.page import film, films_html

    films = [film(case) for case in cases]
    try:
        page.write_bytes(films_html(films).encode())
    except OSError as error:
        raise _Refusal(f"{page}: {error.strerror}") from None
    yield from (each.performance for each in films)


def _check(file: str, performance: Performance) -> bool:
    """Show a case up to its first difference, and say whether it has one."""
    case, error = performance.case, performance.error
    if performance.differing:
        written, played = performance.differing[0]
        case.steps, case.closing = [step for step in case.steps if step.line <= played.line], []
        report = [f"{file}:{written.line}: {written}"]
        report += [f"  expected: {answer}" for answer in written.answers or ["nothing (--script fills answers in)"]]
        report += [f"  got:      {answer}" for answer in played.answers or ["nothing"]]
    elif error:
        report = [f"{file}:{error.line}: {error.message}"]
    else:
        return False
    print(_columns(performance), "", *(clip(line, _LONGEST_ANSWER) for line in report), "", sep="\n")
    return True


def _columns(performance: Performance) -> str:
    from .timeline.columns import columns_text

    colour = sys.stdout.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    return columns_text(performance.case, colour=colour)


def _complain(message: str) -> None:
    sys.stdout.flush()
    print(f"nextkey: {printable(message)}", file=sys.stderr)
