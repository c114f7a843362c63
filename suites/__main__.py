"""The command line. It fails if a test does, or if more are skipped than on MySQL."""

import argparse
import re
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext

from .runs import SUITES
from .workspace import HERE


def main() -> int:
    parser = argparse.ArgumentParser("python -m suites", description="Run other projects' test suites on nextkey.")
    parser.add_argument("suite", nargs="?", choices=SUITES, help="only this suite")
    parser.add_argument("parts", nargs="*", help="only these modules of Django's, or classes of SQLAlchemy's")
    parser.add_argument("--port", type=int, help="use the throwaway server on this loopback port, as root")
    flags = parser.parse_intermixed_args()
    passed = [report(name, flags.parts, flags.port) for name in ([flags.suite] if flags.suite else SUITES)]
    return 0 if all(passed) else 1


def report(name: str, parts: Sequence[str], given_port: int | None) -> bool:
    """Run a suite and print its counts. Another server than ours may skip what it likes."""
    suite = SUITES[name]
    with nullcontext(given_port) if given_port else nextkey() as port:
        outcome = suite.run(port, parts)
    counts = f"{outcome.tests} tests, {outcome.failed} failed, {outcome.skipped} skipped"
    print(f"{name}: {counts}, in {outcome.run.seconds:.1f} s", flush=True)
    if outcome.run.status:
        print(f"  it did not pass: see {outcome.run.log}")
        return False
    if not given_port and outcome.skipped > suite.skipped_on_mysql:
        print(f"  MySQL skips only {suite.skipped_on_mysql}")
        return False
    return True


@contextmanager
def nextkey() -> Iterator[int]:
    """A fresh server in a process of its own. Gives its port."""
    command = [sys.executable, "-m", "nextkey.server", "serve", "--port=0", f"--init={HERE / 'databases.sql'}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            if not (ready := re.search(r":(\d+),", process.stdout.readline())):
                sys.exit("nextkey did not start")
            yield int(ready[1])
        finally:
            process.terminate()


if __name__ == "__main__":
    sys.exit(main())
