"""`nextkey serve` as a process."""

import re
import subprocess
import sys
from contextlib import contextmanager
from types import SimpleNamespace

NEXTKEY = (sys.executable, "-m", "nextkey.server")


@contextmanager
def served(*flags, command=NEXTKEY, **options):
    """Gives what `connect` needs of a Server, with the process and the lines that it printed on starting."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, "serve", "--port=0", *flags], **pipes, **options) as process:
        try:
            lines = [process.stdout.readline() for _ in range(3)]
            assert lines[0], process.stderr.read()
            port = int(re.search(r":(\d+),", lines[0])[1])
            arguments = {"host": "127.0.0.1", "port": port, "user": "root", "database": "test"}
            yield SimpleNamespace(process=process, lines=lines, port=port, connect_args=arguments)
        finally:
            process.kill()


def run(*arguments):
    return subprocess.run([*NEXTKEY, *arguments], capture_output=True, text=True, timeout=60)
