import ast
import json
import os
import shutil
import subprocess
import sys
import types
import zipfile

import pytest

from oracles import ROOT

FOLDERS = ["algorithms", "reference", "verify"]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The wheel, built from a copy of the sources and unpacked."""
    work = tmp_path_factory.mktemp("wheel")
    for name in FOLDERS:
        shutil.copytree(ROOT / name, work / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in "pyproject.toml", "README.md":
        shutil.copy(ROOT / name, work)
    build = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=work, check=True, capture_output=True)
    with zipfile.ZipFile(next((work / "dist").glob("*.whl"))) as wheel:
        wheel.extractall(work / "site")
    return work / "site"


def files(root):
    found = (path for name in FOLDERS for path in (root / name).rglob("*"))
    return {path.relative_to(root) for path in found if path.is_file() and "__pycache__" not in path.parts}


def test_the_wheel_lacks_nothing_and_claims_one_name(site):
    assert files(site / "truedigits") == files(ROOT)
    assert [path.name for path in site.iterdir() if path.suffix != ".dist-info"] == ["truedigits"]


def test_it_runs_from_the_wheel_beside_a_users_own_modules(site, tmp_path):
    for name in "algorithms", "verify", "reference":
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong module was imported')")
    shutil.copy(ROOT / "examples/compound-binomial.toml", tmp_path)
    (tmp_path / "script.py").write_text(
        "import truedigits.verify as v\nassert 'site' in v.__file__.replace('site-packages', '')\n"
        "print(v.audit('compound-binomial.toml', parallel=True).to_json())"
    )
    environment = {**os.environ, "PYTHONPATH": str(site)}
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, env=environment, capture_output=True, check=True)
    summary = json.loads(done.stdout)["summary"]
    assert (summary["stability"], summary["processes"]) == ("unstable", 2)


def test_every_public_name_resolves():
    from truedigits import verify

    assert all(not isinstance(getattr(verify, name), types.ModuleType) for name in verify.__all__)


def test_the_algorithms_import_nothing_above_them():
    for path in [*(ROOT / "algorithms").rglob("*.py"), *(ROOT / "reference").rglob("*.py")]:
        depth = len(path.relative_to(ROOT).parts) - 1
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert node.level <= depth, path
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not any(name in ast.unparse(node) for name in ("pandas", "truedigits", "rich", "pathlib")), path
