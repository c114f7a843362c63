"""The Docker image's entry point as a process, with a folder for its `/`, on loopback and a free port."""

import os
import re
import subprocess
import sys
from contextlib import ExitStack

from conftest import PATIENCE

ENTRY_POINT = (sys.executable, "-m", "nextkey.server.container")
INIT = "docker-entrypoint-initdb.d"
DATA = "var/lib/mysql"


class Container:
    """Its files last from one start to the next. Once `ready`, it is what the fixture `connect` needs of a Server."""

    def __init__(self, root):
        self.root = root
        self.socket = str(root / "var/run/mysqld/mysqld.sock")
        self.ready_file = root / "var/run/mysqld/ready"
        self.cleanup = ExitStack()
        self.mount()

    def write(self, name, content, mode=0o644):
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        path.chmod(mode)
        return str(path)

    def mount(self, *folders):
        points = ["/", *(str(self.root / folder).replace(" ", r"\040") for folder in folders)]
        self.write("proc/self/mountinfo", "".join(f"9 1 8:1 / {point} rw - ext4 /dev/a rw\n" for point in points))

    def launch(self, *command, **variables):
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(("MYSQL_", "TZ"))}
        environment = {**inherited, "_NEXTKEY_ROOT": str(self.root), "_NEXTKEY_ADDRESS": "127.0.0.1:0", **variables}
        with open(self.root / "stdout", "w") as stdout, open(self.root / "stderr", "w") as stderr:
            self.process = subprocess.Popen(
                [*ENTRY_POINT, *command], env=environment, cwd=self.root, stdout=stdout, stderr=stderr
            )
        self.cleanup.callback(self.process.wait)
        self.cleanup.callback(self.process.kill)
        return self

    def ready(self):
        """Whether it is. An exit fails the test."""
        assert self.process.poll() is None, self.stderr
        if found := re.search(r"ready for connections on 127\.0\.0\.1:(\d+),", self.stderr):
            self.port = int(found[1])
            self.connect_args = {"host": "127.0.0.1", "port": self.port, "user": "root"}
        return bool(found)

    def wait(self):
        return self.process.wait(PATIENCE)

    def stop(self):
        self.process.terminate()
        return self.wait()

    @property
    def stdout(self):
        return (self.root / "stdout").read_text()

    @property
    def stderr(self):
        return (self.root / "stderr").read_text()
