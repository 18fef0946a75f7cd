"""A user's function gets every metric."""

import math
from fractions import Fraction as F

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from own_methods import for_poisson, line_of, loop, quick, stepwise, textbook

from oracles import EXAMPLE_8, ROOT, SEVERITY_A, agrees, binomial, compound_binomial, model, poisson, recurrence
from truedigits.verify import audit

DESIGN = f"{ROOT}/examples/recursions.py:textbook"
SMALL = model(binomial(12, "0.95"), upto=100)


def test_the_textbook_loop_on_example_8():
    result = quick(EXAMPLE_8, DESIGN)
    s, held = result.summary, result.points[result.points["digits"] > 0]
    assert (s.method, s.stability, s.cause, s.first_failure) == ("textbook", "unstable", "cancellation", 382)
    assert ((held["predicted_digits"] - held["digits"]).abs() <= 2).mean() >= 0.9
    assert (s.reference, s.reference_method, s.index > 1e200) == ("proved", "squaring", True)
    top = result.blame.iloc[0]
    assert (top["source"].startswith("g.append(sum("), top["cause"], top["digits_lost"] > 8) == (
        True,
        "cancellation",
        True,
    )
    assert f"recursions.py:{top['line']} loses" in " ".join(result.to_text().split())


def test_example_8_in_200_digits():
    row = quick(EXAMPLE_8, DESIGN, arithmetic="decimal:200", upto=400).points.iloc[400]
    truth = compound_binomial(100, F("0.95"), SEVERITY_A)[400]
    assert (row["digits"], math.floor(-math.log10(abs(F(row["value"]) / truth - 1)))) == (187, 187)


@pytest.mark.parametrize("severity", [SEVERITY_A, ["0.3", "0.3", "0.4"]])
def test_the_same_loop_is_strongly_stable_for_poisson(severity):
    result = quick(model(poisson(10), severity, upto=100), for_poisson)
    assert (result.passed, result.summary.stability, set(result.points["inflation"])) == (True, "strongly stable", {1})
    assert (result.warnings, result.summary.guaranteed_digits) == ((), None)  # which counts one rounding a step


@pytest.mark.parametrize("mean", ["300.1", "7000.1"])
def test_the_error_of_the_start_is_no_instability(mean):
    result = quick(model(poisson(mean), ["0.01", "0.99"], upto=30), for_poisson, arithmetic="binary:53")
    assert (result.summary.stability, result.warnings) == ("strongly stable", ())


@pytest.mark.parametrize("arithmetic", ["float64", "float32", "binary:70", "decimal:20", "mp:20", "ball:20", "exact"])
def test_it_runs_unchanged_in_every_arithmetic(arithmetic):
    result = quick(model(binomial(6, "0.3"), upto=7), textbook, arithmetic=arithmetic, min_digits=5)
    digits = {"float64": 14, "float32": 5, "exact": 45}.get(arithmetic, 17)
    truth = compound_binomial(6, F("0.3"), SEVERITY_A)
    assert all(agrees(value, truth[x], digits) for x, value in enumerate(result.points["value"]))
    assert (result.passed, result.warnings, dict(result.findings)) == (True, (), {})


@settings(max_examples=8)
@given(st.integers(1, 9), st.integers(1, 99))
def test_float64_gives_the_bits_of_plain_floats(n, percent):
    class Plain:
        upto, severity = 25, [float(mass) for mass in SEVERITY_A]

    def method(model, ar):
        p = model.count["p"]
        return loop(-p / (1 - p), (n + 1) * p / (1 - p), math.prod([1 - p] * n), model)

    p = percent / 100
    values = quick(model(binomial(n, F(percent, 100)), upto=25), method, min_digits=0).points["value"]
    assert list(map(float, values)) == loop(-p / (1 - p), (n + 1) * p / (1 - p), math.prod([1 - p] * n), Plain)


def test_inflation_is_that_of_one_step():
    g, p = compound_binomial(12, F("0.95"), SEVERITY_A), F("0.95")
    factors = quick(SMALL, textbook, arithmetic="mp:60").points["inflation"]
    for x in 5, 20, 50, 99:
        terms = [p / (1 - p) * (F(13 * j, x) - 1) * SEVERITY_A[j] * g[x - j] for j in range(1, min(x, 10) + 1)]
        assert agrees(factors[x], sum(map(abs, terms)) / g[x], 5)


def test_advice_gives_the_least_precision_that_passes():
    advice = audit(SMALL, method=textbook).advice
    outcomes = [quick(SMALL, textbook, arithmetic=f"binary:{advice.precision - less}").passed for less in (0, 1)]
    assert (advice.method, outcomes) == ("squaring", [True, False])


def test_the_kernels_are_watched_too():
    def method(model, ar):
        f, a, b = ar.array(model.severity), model.count.a, model.count.b
        size = model.upto + 1
        return ar.solve(size, [model.at_zero], (a + b) * np.arange(len(f)) * f, a * f, divisor=range(size))

    own, ours = quick(SMALL, method), quick(SMALL, "panjer")
    assert (own.summary.stability, own.summary.cause, own.summary.kernel) == ("unstable", "cancellation", "blocked")
    assert abs(own.summary.first_failure - ours.summary.first_failure) <= 6
    assert agrees(own.points["inflation"][40], ours.points["inflation"][40], 4)
    assert line_of(method, 3) in own.findings["blame"]["text"]


@pytest.mark.parametrize("name", ["bessel-i", "bessel-k", "subordinate"])
def test_a_recurrence_gets_the_verdict_of_our_own_method(name):
    own, ours = (quick(ROOT / f"examples/{name}.toml", method) for method in (stepwise, "recurrence"))
    assert (own.summary.stability, own.summary.first_failure) == (ours.summary.stability, ours.summary.first_failure)
    assert (own.points["predicted_digits"] - ours.points["predicted_digits"]).abs().max() < 1.5


def test_a_backward_recursion_fails_in_its_own_order():
    def backward(model, ar):
        n, p = model.count["n"], model.count["p"]
        h = [*(p * mass for mass in model.severity[:0:-1]), 1 - p]
        g = [h[0] ** n]
        for x in range(1, model.upto + 1):
            g.append(sum(((n + 1) * j - x) * h[j] * g[x - j] for j in range(1, min(x, 10) + 1)) / (x * h[0]))
        return g[::-1]

    result = quick(SMALL, backward, upto=120)
    assert result.summary.first_failure == result.points["x"][result.points["digits"] < 6].max() > 0


def test_errors_that_grow_without_a_subtraction_are_unstable():
    def squares(model, ar):
        g = [model.initial[0]]
        for x in model.points[1:]:
            g.append(g[-1] * g[-1] * ar.exp(ar.number(x - 2) / 3))
        return g

    s = quick(recurrence(["exp(-1/3)"], {0: 1}, 45), squares).summary
    assert (s.stability, s.cause) == ("unstable", "amplification")


def test_the_range_is_watched():
    def direct(model, ar):
        mean = model.count["lambda"]
        return [ar.exp(-mean) * mean**x / math.factorial(x) for x in model.points]

    s = quick(model(poisson(10), [0, 1], upto=175), direct).summary
    assert (s.cause, s.first_failure) == ("overflow", 171)
    result = quick(model(poisson(800), [0, 1], upto=30), for_poisson)
    assert (result.summary.cause, line_of(for_poisson, 2) in result.findings["blame"]["text"]) == ("underflow", True)


def test_error_paths_take_the_branches_of_the_run():
    def guarded(model, ar):
        g = textbook(model, ar)
        assert min(g) > 0
        return g

    def converged(model, ar):
        mean, total, term, k = model.count["lambda"], 1, 1, 0
        while term > ar.epsilon * total:
            term = term * mean / (k := k + 1)
            total += term
        return loop(0, mean, 1 / total, model)

    for source, method, stability in (
        (SMALL, guarded, "unstable"),
        (model(poisson(3), upto=9), converged, "strongly stable"),
    ):
        result = quick(source, method, arithmetic="mp:60")
        assert (result.passed, result.summary.stability, result.warnings) == (True, stability, ())
        assert (result.points["predicted_digits"] - result.points["digits"]).abs().max() <= 3


@pytest.mark.slow
def test_a_million_operations_are_run_a_few_times_only():
    """`benchmarks/own_method.py` has the time."""
    runs = []
    source = model(poisson(10), [0, *["1/50"] * 50], upto=3400)
    result = audit(source, method=lambda model, ar: runs.append(ar.name) or for_poisson(model, ar))
    assert (result.passed, result.summary.stability, len(runs) <= 8) == (True, "strongly stable", True)
