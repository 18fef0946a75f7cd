"""Condition numbers against closed forms, exceptions, and the search with its precondition and its region."""

import json
import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oracles import agrees, mp
from truedigits.verify import InputError, audit_function
from truedigits.verify.commands.function import advice
from truedigits.verify.commands.function.cures import Offer


@pytest.fixture(autouse=True)
def no_cures(monkeypatch):
    monkeypatch.setattr(advice, "find_cure", lambda *_, **__: Offer())


def condition(function, at, **options):
    return audit_function(function, [at], **options).points["condition"].tolist()


@pytest.mark.parametrize(
    ("function", "at", "truth"),
    [
        (math.exp, 30.0, 30),
        (math.log, 1 + 2.0**-52, 1 / mp.log(1 + 2.0**-52)),
        (math.sin, 1e22, 1e22 * abs(mp.cot(1e22))),
        (math.cos, 1e-5, 1e-5 * mp.tan(1e-5)),
        (lambda x: x + math.sin(x), 1e300, 1 + mp.cos(1e300)),
        (lambda x: 1 / (math.exp(x) - 1), 1e-20, 1),
        (lambda x, y: x - y, (1.0, 0.999), 1.999 / (1 - mp.mpf(0.999))),
        (lambda x, n: x**n, (3.0, 7), 7),
        (lambda x, n: x**n, (3.0, 7.0), 7 + 7 * mp.log(3)),
        (sum, [1.0, -0.75, 0.0, 2], mp.mpf(7) / 9),
        (np.sum, np.array([1.0, -0.75]), 7),
        (lambda p: (1 - p) ** 1.5 + p, 1.0, 1),
    ],
)
def test_condition_numbers(function, at, truth):
    assert agrees(*condition(function, at), truth, 5)


@settings(max_examples=15)
@given(st.floats(1e-3, 1e3), st.floats(1e-3, 30))
def test_the_condition_of_a_weibull_tail(x, shape):
    truth = mp.mpf(shape) * (1 + abs(mp.log(x)))
    assert agrees(*condition(lambda x, shape: -(x**shape), (x, shape)), truth, 5)


def test_conditions_that_are_zero_infinite_or_missing():
    assert condition(lambda x: (x - 1, (x - 1) ** 2 + 1, 2.0, math.ceil(x)), 1.0) == [math.inf, 0, 0, math.inf]
    assert condition(lambda n: 1 / n, 3) == [None]
    assert condition(math.exp, 1.0, advice=False) == [None]


def test_keywords_and_black_boxes_have_conditions():
    assert agrees(*condition(lambda x, *, rate: math.exp(rate * x), 2.0, kwargs={"rate": 3.0}), 12, 5)
    assert agrees(*condition(math.exp, 3.0, reference=lambda x: mpmath.exp(x)), 3, 5)


@pytest.mark.parametrize(
    ("expression", "x", "fault", "words"),
    [
        ("math.exp(x) - 1", 1e-13, "code", "The code, not the problem"),
        ("math.sin(x * math.pi)", 1 + 1e-13, "problem", "ill-conditioned"),
        ("(x + 1e6) - 1e6 - 1", 1 + 1e-11, "both", "Both"),
        ("math.exp(x)", 800.0, "problem", "too large for float64"),
    ],
)
def test_who_is_at_fault(audited, expression, x, fault, words):
    result = audited(f"def f(x): return {expression}", x, advice=True)
    assert (result.summary.fault, words in " ".join(result.to_text().split())) == (fault, True)


RATIO = "def f(x): return math.exp(x) / (math.exp(x) - 1)"


def test_an_exception_in_floats_only_is_a_failed_point(cli, model_file):
    path = model_file(f"import math\n{RATIO}", "u.py")
    run = cli("function", f"{path}:f", "--at", "1e-20", "--format", "json", "--min-digits", 6)
    (point,) = json.loads(run.stdout)["points"]
    assert (run.exit_code, point["status"], point["digits"]) == (1, "raised", 0)
    assert "u.py:2: raises ZeroDivisionError" in point["exception"]
    assert agrees(point["reference"], -1 / mp.expm1(-1e-20), 30)


def test_a_search_survives_exceptions_and_finds_where_they_begin(audited):
    result = audited(RATIO, search="-700.0:700.0", samples=30, advice=True)
    assert (result.summary.cause, "raised" in set(result.points["status"])) == ("cancellation", True)
    assert 1e-20 <= abs(float(result.points["at"][0])) < 1e-13
    (region,) = result.summary.search["region"]  # The error of up to 2 ** -53 / |x| reaches 1e-6 at 1.1e-10.
    assert -1.2e-10 < region["low"] < -2e-11 < 2e-11 < region["high"] < 1.2e-10


def test_a_true_value_that_underflows_does_not_hide_a_cancellation(audited):
    source = "def f(x):\n    top = 1 - math.cos(x)\n    return top / math.sin(x)"
    assert audited(source, 1e-260).summary.cause == "cancellation"
    assert abs(float(audited(source, search="-1.0:1.0", samples=20).points["at"][0])) > 1e-20


def test_a_region_in_whole_numbers_and_one_that_ends_with_the_range(audited):
    result = audited(
        "def f(n): return math.factorial(n) / 1.0 / math.factorial(n)", search="1:400", samples=9, advice=True
    )
    assert result.summary.search["region"] == [{"argument": "n", "low": 171, "high": 400}]


@pytest.mark.parametrize("root", ["math.sqrt(x)", "np.sqrt(x)", "x**0.5"])
def test_points_outside_the_domain_are_left_out_with_a_warning(audited, root):
    result = audited(f"def f(x): return {root}", search="-1.0:1.0", samples=12)
    assert result.passed
    assert f"left out {result.summary.search['skipped']} of" in result.warnings[0]
    assert not audited(f"def f(x): return {root}", search="-1.0:1.0", samples=12, where="x >= 0").warnings
    with pytest.raises(InputError, match="No point of the search has a true value"):
        audited(f"def f(x): return {root}", search="-2.0:-1.0", samples=3)


def test_every_point_meets_the_precondition(audited):
    where = "(b^2 > 4 * a * c and not 1 < math.sqrt(abs(b)) <= 2) or a == 0.1"
    points = audited("def f(a, b, c=1.5): return a * b", search="0.1:9.0,-9.0:9.0", samples=30, where=where).points
    pairs = [tuple(map(float, at.split(","))) for at in points["at"]]
    assert (0.1, -9) in pairs
    assert all((b * b > 6 * a and not 1 < abs(b) <= 4) or a == 0.1 for a, b in pairs)


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("rat > 0", "Did you mean `rate`"),
        ("rate", "is no comparison"),
        ("rate in (1, 2)", "is no comparison"),
        ("rate = 1", "cannot be read"),
        ("", "cannot be read"),
        ("(" * 500, "cannot be read"),
        ("print(rate) > 0", "unknown function"),
        ("rate.real > 0", "column 5"),
        ("rate > 2", "no point that the search drew"),
    ],
)
def test_a_bad_precondition(cli, model_file, where, message):
    path = model_file("def f(rate): return rate", "u.py")
    run = cli("function", f"{path}:f", "--search", "0.0:1.0", "--samples", 3, "--where", where)
    assert (run.exit_code, run.stdout, message in run.stderr) == (2, "", True), run.stderr


def test_keywords_on_the_command_line(cli, model_file):
    path = model_file("K = 1 / 3\ndef f(x, *, rate, kind='a'): return K * x * rate if kind == 'b' else x", "u.py")
    run = cli("function", f"{path}:f", "--at", "2.0", "--kwargs", "rate=-0.5, kind='b'", "--format", "json")
    (point,) = json.loads(run.stdout)["points"]
    assert point["at"] == "2.0, rate=-0.5, kind='b'"
    assert agrees(point["reference"], -mp.mpf(1) / 3, 30)
    for text, message in ("rat=1", "unexpected keyword argument 'rat'"), ("1", "cannot be read"), ("a=b", "cannot be"):
        assert message in cli("function", f"{path}:f", "--at", "2.0", "--kwargs", text).stderr
