"""Docstrings, the docs' Python and TOML examples, and the example models all run."""

import doctest
import importlib
import re

import pytest

from oracles import ROOT
from truedigits.verify import audit, methods
from truedigits.verify.inputs.models import families

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SOURCES = [path for name in ("algorithms", "verify") for path in sorted((ROOT / name).rglob("*.py"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("path", [path for path in SOURCES if b">>> " in path.read_bytes()], ids=lambda path: path.stem)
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


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), (name, anchor)


def test_the_manual_lists_every_page_method_family_and_limit():
    pages = {page.relative_to(ROOT / "docs").as_posix(): page.read_text(encoding="utf-8") for page in PAGES[1:]}
    manual = "".join(pages.values())
    assert [name for name in pages if f"({name})" not in pages["index.md"]] == ["index.md"]
    for page, names in ("counts", families.COUNTS), ("severities", {**families.SEVERITIES, **families.CONTINUOUS}):
        assert [name for name in names if not re.search(f'[`"]{name}[`"]', pages[f"reference/{page}.md"])] == []
    assert [name for name in methods()["name"] if f"`{name}`" not in manual] == []
    limits = {name for path in SOURCES for name in re.findall(r"TRUEDIGITS_MAX_\w+", path.read_text(encoding="utf-8"))}
    assert [name for name in limits if name not in pages["reference/commands.md"]] == []
