"""A real package, installed in a folder of its own; and faults that the shipped checks must catch."""

import json
import math
import os
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest
from flint import fmpq
from own_methods import for_poisson, loop, mistyped, textbook

from oracles import ROOT, agrees, binomial, compound, model, mp
from truedigits.algorithms.compound.panjer import PANJER
from truedigits.algorithms.distributions.counts.classical import Poisson
from truedigits.verify import InputError
from truedigits.verify.commands.choice import as_installed
from truedigits.verify.inputs.models import families
from truedigits.verify.inputs.models.families.installed import with_types
from truedigits.verify.testing.conformance import check_count, check_method, check_severity

SCRIPT = """
import json, warnings
from fractions import Fraction
from pathlib import Path
from truedigits.verify import audit, methods, sweep
from truedigits.verify.commands.sweep.jobs import software
from truedigits.verify.inputs.models.severity import build_law
from truedigits.verify.inputs.schema import Context
from truedigits.verify.testing.conformance import check_count, check_method

count = {"family": "poisson-lindley", "theta": "2"}
model = {"count": count, "severity": {"pmf": [0, "1/2", "1/2"]}, "upto": 5, "levels": ["0.5"]}
with warnings.catch_warnings(record=True) as said:
    warnings.simplefilter("always")
    plain, named = audit(model, parallel=False), audit({**model, "method": "horner"}, parallel=False)
check_count(count, lambda n: Fraction(4 * (n + 4), 3 ** (n + 3)))
check_method("horner", [model])
cells = sweep(model, {"count.theta": [1, 2]}, method="horner", workers=1, checkpoint=False).cells
law = build_law({"family": "lindley", "theta": "1/2"}, Context(Path()))
print(json.dumps({
    "methods": [plain.summary.method, named.summary.method, named.summary.reference_method],
    "passed": [plain.passed, named.passed, law.describe() == "Lindley(theta = 0.5)", *map(bool, cells["passed"])],
    "values": list(map(str, named.points["reference"])),
    "listed": list(methods(model)["name"])[-1],
    "software": software(),
    "warnings": [str(each.message) for each in said],
}))
"""
FAULTY = """
[project.entry-points."truedigits.methods"]
panjer = "lindley:horner"
absent = "lindley:absent"
"""


def test_an_installed_package_adds_methods_and_families(tmp_path):
    source = shutil.copytree(ROOT / "examples/plug-in", tmp_path / "source")
    project = source / "pyproject.toml"
    project.write_text(project.read_text().replace('[project.entry-points."truedigits.methods"]\n', FAULTY))
    options = "--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check", "--no-cache-dir", "-q"
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *options, "--target", tmp_path / "site", source], check=True
    )
    path = os.pathsep.join(filter(None, (str(tmp_path / "site"), os.environ.get("PYTHONPATH"))))
    environment = {**os.environ, "PYTHONPATH": path}
    found = json.loads(subprocess.check_output([sys.executable, "-c", SCRIPT], cwd=tmp_path, env=environment))
    assert (found["methods"], found["listed"]) == (["composition", "horner", "composition"], "horner")
    assert (found["passed"], "lindley 1.0 with source" in found["software"]) == ([True] * 5, True)
    truth = compound([mp.mpf(4 * (n + 4)) / 3 ** (n + 3) for n in range(6)], [0, 0.5, 0.5], 6)
    assert all(agrees(*pair, 30) for pair in zip(found["values"], truth, strict=True))
    assert [text.split(" is left out: ")[1][:10] for text in found["warnings"]] == ["loading it", "its name i"]


def test_a_plug_in_is_never_the_default_or_the_reference():
    (installed,) = as_installed("mine", PANJER)
    assert (installed.name, installed.serves_as_reference(None), installed.rank > PANJER.rank) == ("mine", False, True)
    with pytest.raises(InputError, match="not a function or a Method"):
        as_installed("mine", 3)


def test_the_checks_pass_a_sound_method_and_catch_the_others():
    models = [model(binomial(3, "0.3"), [0, "0.5", "0.5"], upto=4)]
    check_method(textbook, models)

    def leaking(model, ar):
        return loop(model.count.a, model.count.b, math.pow(0.7, 3), model)

    def hiding(problem, ar):
        values = PANJER.algorithm(problem, ar)
        return values * 2 - values

    for method, message in [
        (mistyped, "at x = 1 in mp:60"),
        (leaking, "at x = 0 in mp:60"),
        (for_poisson, "accepts none"),
        (lambda model, ar: model.severity[9], "raised IndexError"),
    ]:
        with pytest.raises(AssertionError, match=message):
            check_method(method, models)
    with pytest.raises(AssertionError, match="opposite sign outside"):
        check_method(replace(PANJER, algorithm=hiding), [model({"family": "poisson", "lambda": 1}, upto=3)])


def test_the_checks_catch_a_faulty_family(monkeypatch):
    monkeypatch.setattr(Poisson, "mean", lambda self: self.lambda_ + fmpq(1, 10**20))
    with pytest.raises(AssertionError, match="The mean is"):
        check_count({"family": "poisson", "lambda": 1})
    with pytest.raises(AssertionError, match=r"P\(N = 0\)"):
        check_count({"family": "poisson", "lambda": 1}, lambda n: mp.exp(-2))
    with pytest.raises(AssertionError, match="`cdf` at"):
        check_severity({"family": "exponential", "scale": 2}, lambda x: mp.exp(-x))


@pytest.mark.slow
def test_the_example_package_passes_in_full(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples/plug-in")
    import lindley

    monkeypatch.setitem(families.CONTINUOUS, "lindley", with_types(lindley.Lindley)[0])
    check_severity({"family": "lindley", "theta": 2}, lambda x: 4 * (1 + x) * mp.exp(-2 * x) / 3)
    check_method(lindley.horner)
