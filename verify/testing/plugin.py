"""The pytest plugin. Every test run of whoever installs the package loads it, so it imports nothing but pytest."""

from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from .guard import Precision

_GUARD: "pytest.StashKey[Precision]" = pytest.StashKey()
_SECTION = "precision baselines"


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("truedigits").addoption(
        "--precision-update", action="store_true", help="Rewrite the baselines of the `precision` fixture."
    )
    parser.addini("precision_margin", "The digits by which a result may fall below its baseline.", default="")


@pytest.fixture
def precision(request: pytest.FixtureRequest) -> "Precision":
    """Fail if a model, a function or some values hold fewer digits than their baseline: `precision.check(...)`."""
    from .guard import Precision

    inside = [node.name for node in request.node.listchain() if isinstance(node, pytest.Class | pytest.Function)]
    request.node.stash[_GUARD] = guard = Precision(
        request.path,
        ".".join(inside),
        margin=request.config.getini("precision_margin") or None,
        update=request.config.getoption("precision_update"),
    )
    return guard


@pytest.hookimpl(trylast=True)
def pytest_runtest_call(item: pytest.Item) -> None:
    """Fail for new baselines only after the test's body, so that one run writes them all."""
    if _GUARD not in item.stash or not (written := item.stash[_GUARD].written):
        return
    if not item.stash[_GUARD].update:
        files = "\n".join(written)
        pytest.fail(f"There was no baseline, so one was written. Review and commit it: {files}", pytrace=False)
    item.add_report_section("call", _SECTION, "\n".join(written))


def pytest_terminal_summary(terminalreporter: "pytest.TerminalReporter") -> None:
    """List the baselines that were rewritten. They come with the reports, so those of xdist's workers are there too."""
    reports = [report for report in terminalreporter.stats.get("passed", ()) if isinstance(report, pytest.TestReport)]
    if texts := [text for report in reports for _, text in report.get_sections(f"Captured {_SECTION}")]:
        terminalreporter.write_sep("-", "precision baselines written")
        terminalreporter.write_line("\n".join(sorted(texts)))
