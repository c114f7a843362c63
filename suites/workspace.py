"""The ignored folder that holds other people's code, and an interpreter to run it with."""

import subprocess
import tarfile
import tempfile
import venv
from pathlib import Path

HERE = Path(__file__).resolve().parent
WORKSPACE = HERE.parent / ".suites"


def interpreter() -> Path:
    """The Python of a venv that holds `requirements.txt`, brought up to date if that has changed."""
    home = WORKSPACE / "venv"
    python, installed, wanted = home / "bin" / "python", home / "requirements.txt", HERE / "requirements.txt"
    if not installed.exists() or installed.read_text() != wanted.read_text():
        venv.create(home, with_pip=True)
        _pip(python, "install", "--requirement", wanted)
        installed.write_text(wanted.read_text())
    return python


def source(project: str, series: str) -> Path:
    """The unpacked source distribution of a series' latest release, fetched on first use. Wheels hold no tests."""
    folder = WORKSPACE / f"{project}-{series}"
    if not folder.exists():
        python = interpreter()
        with tempfile.TemporaryDirectory(dir=WORKSPACE) as scratch:
            _pip(python, "download", "--no-deps", "--no-binary", project, "--dest", scratch, f"{project}=={series}.*")
            [archive] = Path(scratch).glob("*.tar.gz")
            with tarfile.open(archive) as files:
                files.extraction_filter = getattr(tarfile, "data_filter", None)  # New in Python 3.11.4.
                files.extractall(scratch)
            archive.with_name(archive.name.removesuffix(".tar.gz")).rename(folder)
    return folder


def _pip(python: Path, *arguments: str | Path) -> None:
    subprocess.run([python, "-m", "pip", "--quiet", "--disable-pip-version-check", *arguments], check=True)
