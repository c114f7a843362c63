"""The pytest plugin. It is loaded for every run, so it imports the engine only when a test asks for a server."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING, Any

import pytest

from .embedded import Server

if TYPE_CHECKING:
    from .failure_report import FailureReport

_REPORT: pytest.StashKey[FailureReport] = pytest.StashKey()
_DETECT = "nextkey_detect_anomalies"  # The option, the marker and the global variable.


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addini("nextkey_baseline", "SQL files, or folders of them, that nextkey's server starts with", type="paths")
    parser.addoption(
        "--nextkey-detect-anomalies", action="store_true", help="fail tests in which nextkey sees an anomaly"
    )


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", f"{_DETECT}(on=True): fail the test if nextkey sees a lost update or the like")


@pytest.fixture(scope="session")
def nextkey_server(pytestconfig: pytest.Config) -> Iterator[Server]:
    """A MySQL server that lasts for the run, one for each xdist worker."""
    with Server(init=pytestconfig.getini("nextkey_baseline")) as server:
        yield server


@pytest.fixture(scope="session")
def nextkey_baseline() -> None:
    """Override this to fill `nextkey_server` once, as by running migrations. Each test starts from what it leaves."""


@pytest.fixture(scope="session")
def _nextkey_snapshot(nextkey_server: Server, nextkey_baseline: None) -> str:
    return nextkey_server.snapshot()


@pytest.fixture
def nextkey(nextkey_server: Server, _nextkey_snapshot: str) -> Iterator[Server]:
    """The server, put back to its baseline."""
    nextkey_server.restore(_nextkey_snapshot)
    yield nextkey_server
    nextkey_server.restore(_nextkey_snapshot)  # So that fixtures which end later find no locks in their way.


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_call(item: pytest.Item) -> None:
    if (server := _running_server(item)) and isinstance(item, pytest.Function):
        from .failure_report import FailureReport

        # Now at the latest, so that what a test does with `nextkey_server` alone stays out of the baseline.
        item._request.getfixturevalue("_nextkey_snapshot")
        item.stash[_REPORT] = server._call(FailureReport)
        if _detects_anomalies(item):
            server._execute(f"SET GLOBAL {_DETECT} = ON")


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    report = (yield).get_result()
    server = _running_server(item)
    if server is None or report.when == "teardown" or (report.when == "setup" and not report.failed):
        return
    from .failure_report import FailureReport, end_waits

    if report.when == "call" and _detects_anomalies(item):
        server._execute(f"SET GLOBAL {_DETECT} = OFF")
        _report_anomalies(report, "\n".join(map(str, server.anomalies())))
    watcher = item.stash.get(_REPORT, None) if report.when == "call" else None
    text = server._call(lambda engine: (watcher or FailureReport(engine)).finish())
    if report.failed and text:
        report.sections.append(("nextkey", text))
    if report.failed:  # A fixture that joins its threads would otherwise hang on one that waits.
        server._call(end_waits)


def _detects_anomalies(item: pytest.Item) -> bool:
    if marker := item.get_closest_marker(_DETECT):
        return bool(marker.args[0] if marker.args else marker.kwargs.get("on", True))
    return bool(item.config.getoption(_DETECT))


def _report_anomalies(report: pytest.TestReport, text: str) -> None:
    if text and report.passed:
        report.outcome, report.longrepr = "failed", text
    elif text:
        report.sections.append(("nextkey anomalies", text))


def _running_server(item: pytest.Item) -> Server | None:
    fixtures = getattr(item, "funcargs", None) or {}
    server = fixtures.get("nextkey_server")
    return server if isinstance(server, Server) and server._background else None
