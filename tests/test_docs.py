"""Docstrings, the docs' Python and TOML examples, and the example models all run."""

import doctest
import importlib
import re

import pytest

from oracles import ROOT
from truedigits.verify import audit

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SOURCES = [path for name in ("algorithms", "verify") for path in sorted((ROOT / name).rglob("*.py"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("path", [path for path in SOURCES if b">>>" in path.read_bytes()], ids=lambda path: path.stem)
def test_docstrings(path):
    name = ".".join(("truedigits", *path.relative_to(ROOT).with_suffix("").parts)).removesuffix(".__init__")
    failed, attempted = doctest.testmod(importlib.import_module(name))
    assert (failed, attempted > 0) == (0, True)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "pycon")], ids=lambda page: page.name)
def test_python_examples(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    examples = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "pycon")), {}, page.name, str(page), 0)
    assert doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples).failed == 0


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "toml")], ids=lambda page: page.name)
def test_model_examples(page, model_file):
    for text in blocks(page, "toml"):
        assert audit(model_file(text)).resolved


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.toml")), ids=lambda path: path.stem)
def test_example_files(path):
    assert audit(path).summary.reference == "proved"
