"""`assert_digits`, and the whole cycle of a baseline."""

import json
import math
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction as F

import numpy as np
import pandas as pd
import pytest

from oracles import EXAMPLE_8, model, mp, poisson
from truedigits.verify import InputError, assert_digits, audit
from truedigits.verify.testing.guard import Precision

pytest_plugins = ["pytester"]

GOOD, BAD = "math.expm1(x)", "math.exp(x) - 1"
SUITE = """
import math

def growth(x):
    return {}

def test_growth(precision):
    precision.check(growth, at={})
"""
VERSION_1 = """{
 "format": "truedigits-baseline",
 "version": 1,
 "worst": 15.0,
 "rms": 15.0,
 "count": 2,
 "points": [
  {"at": "1e-09", "digits": [15.0]},
  {"at": "0.5", "digits": [15.0]}
 ]
}
"""


@pytest.fixture
def suite(pytester):
    def run(formula, *flags, at=(1e-9, 0.5)):
        pytester.makepyfile(test_user=SUITE.format(formula, list(at)))
        return pytester.runpytest("-p", "no:cacheprovider", "--assert=plain", *flags)

    run.baseline = pytester.path / "test_user.precision" / "test_growth.json"
    return run


def assert_fails(result, *lines):
    result.assert_outcomes(failed=1)
    result.stdout.fnmatch_lines(lines)


def test_the_whole_cycle(suite, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    assert_fails(suite(GOOD), "*There was no baseline*test_growth.json: 15.0 digits at worst*")
    assert suite.baseline.read_text() == VERSION_1
    suite(GOOD).assert_outcomes(passed=1)
    assert_fails(
        suite(BAD), "*worst digits fell from 15.0 to 7.*", "*--precision-update*", "*(1e-09)*", "*test_user.py:4*"
    )
    suite(BAD, "-o", "precision_margin=9").assert_outcomes(passed=1)
    assert_fails(suite(GOOD, at=[0.5]), "*disappeared, first (1e-09)*")
    assert_fails(suite("x * 1e308 * 1e308 * 0 + x", "--precision-update"), "*The value is NaN*")
    assert_fails(suite("math.nextafter(x / 3, 1)", "--precision-update"), "*unresolved*")
    assert suite.baseline.read_text() == VERSION_1
    (updated := suite(BAD, "--precision-update")).assert_outcomes(passed=1)
    updated.stdout.fnmatch_lines(["*test_growth.json: 7.* digits at worst, at (1e-09)*It had 15.0*"])
    assert json.loads(suite.baseline.read_text())["worst"] < 8
    suite(GOOD).assert_outcomes(passed=1)


@pytest.mark.slow
def test_updates_under_xdist(pytester):
    pytester.makepyfile("""
        import pytest

        @pytest.mark.parametrize("name", ["a/b", "a_b", "A_b", "x" * 300])
        def test_values(precision, name):
            precision(1 / 3, reference="1/3")
            precision(0.33, reference="1/3")
    """)
    (updated := pytester.runpytest("-n", "2", "--precision-update")).assert_outcomes(passed=4)
    assert updated.stdout.str().count("2.0 digits at worst") == 4
    assert len(list(pytester.path.glob("*.precision/*"))) == 8
    pytester.runpytest().assert_outcomes(passed=4)


def test_loading_the_plugin_imports_no_numerical_library():
    code = "import sys, truedigits.verify.testing.plugin; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "scipy", "pandas", "mpmath", "flint", "gmpy2", "pydantic"} & set(loaded)


@pytest.mark.parametrize("update", [False, True])
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "damaged"),
        ("[]", "damaged"),
        (VERSION_1[:-20], "damaged"),
        ("<<<<<<< HEAD\n" + VERSION_1, "damaged"),
        (VERSION_1.replace("15.0,", "NaN,"), "damaged: worst"),
        (VERSION_1.replace("[15.0]", '["15"]'), "damaged: points.0.digits.0"),
        (VERSION_1.replace('  {"at": "1e-09", "digits": [15.0]},\n', ""), "should list 2 points"),
        (VERSION_1.replace('"version": 1', '"version": 2'), "version 2.*Upgrade"),
    ],
)
def test_a_damaged_baseline_is_reported_and_kept(tmp_path, text, message, update):
    (path := tmp_path / "t.precision" / "test.json").parent.mkdir()
    path.write_text(text)
    with pytest.raises(AssertionError, match=message):
        Precision(tmp_path / "t.py", "test", update=update).check(math.expm1, at=[1e-9, 0.5])
    assert path.read_text() == text


def test_one_point_may_not_hide_behind_a_worse_one(tmp_path):
    def check(errors, **options):
        values = [1 + errors.get(position, 0) for position in range(100)]
        Precision(tmp_path / "t.py", "test").check(values, reference=[1] * 100, **options)

    check({0: 1e-3})
    assert len((tmp_path / "t.precision" / "test.json").read_text().splitlines()) < 15
    check({0: 2e-3, 50: 1e-14})
    with pytest.raises(AssertionError, match=r"fell at 1 of 100 points(.|\n)*\[50\]"):
        check({0: 1e-3, 50: 1e-10})
    check({0: 1e-3, 50: 1e-10}, margin=6)
    with pytest.raises(InputError, match="margin"):
        check({}, margin=math.nan)


@pytest.mark.parametrize("update", [False, True])
def test_min_digits_is_a_floor_under_the_baseline(tmp_path, update):
    def check(subject, **options):
        Precision(tmp_path / "t.py", "test", update=update).check(subject, **options)

    with pytest.raises(AssertionError, match=r"Fewer than 12 digits(.|\n)*The code(.|\n)*math.expm1\(x\)"):
        check(lambda x: math.exp(x) - 1, at=[1e-20], min_digits=12)
    with pytest.raises(AssertionError, match="Fewer than 12 digits"):
        check(model(poisson(3), upto=9), arithmetic="float32", min_digits=12)
    assert not list(tmp_path.iterdir())
    check(0.333333, reference="1/3", min_digits=5)
    with pytest.raises(AssertionError, match="Fewer than 12 digits"):
        check(0.333333, reference="1/3", min_digits=12)
    with pytest.raises(AssertionError, match="Fewer than 12 digits"):
        assert_digits(0.333333, 3, reference="1/3", min_digits=12)


def test_keyword_arguments_reach_the_function(tmp_path):
    def growth(x, *, rate, seed=1.0):
        return math.expm1(rate * x) * seed

    result = Precision(tmp_path / "t.py", "test").check(growth, at=[2.0], rate=0.5, kwargs={"seed": 3.0})
    assert float(result.points["value"][0]) == math.expm1(1) * 3
    assert "rate=0.5" in (tmp_path / "t.precision" / "test.json").read_text()
    with pytest.raises(InputError, match="unexpected keyword argument 'min_digit'"):
        assert_digits(growth, 6, at=[2.0], rate=0.5, min_digit=3)


def test_an_exception_in_floats_fails_with_its_line():
    with pytest.raises(AssertionError, match=r"raises an exception(.|\n)*ZeroDivisionError"):
        assert_digits(lambda x: x / ((1 + x) - 1), 0, at=1e-20)


def test_a_search_may_not_pass_over_points_that_raise():
    with pytest.raises(AssertionError, match="left out"):
        assert_digits(math.sqrt, 15, search=[(-1.0, 1.0)], samples=5)
    assert assert_digits(math.sqrt, 15, search=[(-1.0, 1.0)], samples=5, where="x >= 0").passed


def test_missing_data_are_no_failure():
    assert assert_digits(lambda x: pd.Series([x, 3 * x]).pct_change(), 14, at=0.1).points["status"][0] == "missing"


def test_a_search_keeps_no_points(tmp_path):
    for seed in (0, 1):
        Precision(tmp_path / "t.py", "test").check(math.expm1, search=[(0.1, 1.0)], samples=5, seed=seed)
    assert json.loads((tmp_path / "t.precision" / "test.json").read_text())["points"] == []


@pytest.mark.parametrize("truth", ["1/3", F(1, 3), mp.mpf(1) / 3, Decimal(1) / 3])
def test_plain_values(truth):
    assert_digits(np.array([1 / 3]), 15, reference=[truth])
    assert_digits(0.3333, 3, reference=truth)
    with pytest.raises(AssertionError, match="Fewer than 5 digits"):
        assert_digits(0.3333, 5, reference=truth)


@pytest.mark.parametrize(
    ("value", "truth", "message"),
    [
        (1e-9, 1e-20, "Fewer than"),
        (1e-300, 0, "Fewer than"),
        ([1.0, 2.0], ["1e-400", 2], "Fewer than"),
        (math.inf, 1, "Fewer than"),
        (math.nan, 1, "NaN"),
        (1.0, math.nan, "unresolved"),
        (0.0, "1e-400", "Nothing was tested"),
        ([], [], "Nothing was tested"),
        ([1.0], [1, 1], "differ in shape"),
    ],
)
def test_there_is_no_absolute_tolerance_and_no_empty_pass(value, truth, message):
    with pytest.raises(AssertionError, match=message):
        assert_digits(value, 1, reference=truth)


def test_models_and_functions():
    small = model(poisson(3), upto=40)
    assert assert_digits(small, 13).passed
    assert_digits(audit(small, arithmetic="float32"), 5)
    with pytest.raises(AssertionError, match="by cancellation"):
        assert_digits(EXAMPLE_8, 6, upto=450)
    with pytest.raises(AssertionError, match=r"test_plugin.py:\d+: .* digits lost"):
        assert_digits(lambda x: 1 - math.cos(x), 10, at=1e-5)
    with pytest.raises(InputError, match="true values"):
        assert_digits(0.1, 6)
