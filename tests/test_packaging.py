"""What people install, away from the checkout. Nothing is downloaded: the dependencies come from this environment."""

import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest
from processes import served

ROOT = Path(__file__).parent.parent
PACKAGES = ("server", "protocol", "engine")
OFFLINE = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation"]


def pip(*arguments):
    subprocess.run([sys.executable, "-m", "pip", "--disable-pip-version-check", *arguments], check=True)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    copy = tmp_path_factory.mktemp("source")
    for name in PACKAGES:
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    return copy


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    pip("wheel", *OFFLINE, "--wheel-dir", folder, source)
    return next(folder.glob("*.whl"))


@pytest.fixture
def git_url(source):
    if not shutil.which("git"):
        pytest.skip("needs git")
    author = ["-c", "user.name=test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false"]
    for arguments in (["init"], ["add", "."], [*author, "commit", "-m", "All"]):
        subprocess.run(["git", *arguments], cwd=source, check=True, capture_output=True)
    return f"git+{source.as_uri()}"


def test_the_wheel_holds_every_file_and_nothing_outside_its_own_name(source, wheel):
    files = [path for name in PACKAGES for path in (source / name).rglob("*") if path.is_file()]
    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert held == {f"nextkey/{path.relative_to(source).as_posix()}" for path in files}


@pytest.mark.parametrize("origin", ["wheel", "git_url"])
def test_it_serves_from_a_folder_with_modules_of_the_same_names(request, origin, tmp_path, connect):
    environment = tmp_path / "environment"
    venv.create(environment, symlinks=True)
    packages = next(environment.glob("lib/*/site-packages"))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    target = request.getfixturevalue(origin)
    pip("--python", environment / "bin/python", "install", *OFFLINE, "--ignore-installed", "--no-compile", target)
    for name in PACKAGES:
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong module')")

    with served(command=[environment / "bin/nextkey"], cwd=tmp_path) as server:
        assert connect(server).sql("SELECT 'É' = 'e'") == [(1,)]
    script = "import nextkey.server as module; module.Server().start().stop(); print(module.__file__)"
    printed = subprocess.check_output([environment / "bin/python", "-c", script], cwd=tmp_path, text=True)
    assert Path(printed.strip()).is_relative_to(packages)
