"""The pytest plugin. Every test run of whoever installs the package loads it, so it imports nothing but pytest."""

from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from .guard import Precision

_GUARD: "pytest.StashKey[Precision]" = pytest.StashKey()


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
    if _GUARD in item.stash and (created := item.stash[_GUARD].created):
        files = ", ".join(map(str, created))
        pytest.fail(f"There was no baseline, so one was written. Review and commit it: {files}", pytrace=False)
