"""Whole audits of compound models."""

import math
import tracemalloc
from decimal import Decimal
from fractions import Fraction as F

import pytest
from hypothesis import given
from hypothesis import strategies as st

import oracles
from oracles import EXAMPLE_8, SEVERITY_A, agrees, binomial, model, mp, poisson, real
from truedigits.verify import audit


@pytest.fixture(scope="module")
def truths():
    return oracles.compound_binomial(100, F(19, 20), SEVERITY_A)


def share_predicted(result):
    held = result.points[result.points["digits"] > 0]
    return ((held["digits"] - held["predicted_digits"]).abs() <= 2).mean()


@pytest.mark.parametrize("kernel", ["fast", "plain"])
def test_example_8(truths, kernel):
    result = audit(EXAMPLE_8, kernel=kernel)
    s = result.summary
    assert (s.passed, s.stability, s.cause, s.reference) == (False, "unstable", "cancellation", "proved")
    assert s.kernel == {"fast": "blocked", "plain": "plain"}[kernel]
    assert 365 <= s.first_failure <= 395
    assert f"{result.points['reference'][1000]:.9e}" == "3.684354379e-163"
    assert result.risk["reference"][5] == 428
    assert s.negative_values == (result.points["value"] < 0).sum() > 0
    assert share_predicted(result) >= 0.95
    errors = [abs(F(float(value)) / truth - 1) for value, truth in zip(result.points["value"], truths, strict=True)]
    for row, error in zip(result.points.itertuples(), errors, strict=True):
        assert agrees(row.relative_error, error, 5)
        assert row.digits == max(v for v in range(16) if v == 0 or error < F(1, 10**v))
    assert agrees(s.index, max(error * 2**53 / (x + 1) for x, error in enumerate(errors)), 5)


def test_every_printed_digit_of_the_reference_is_true(truths):
    for printed, truth in zip(audit(EXAMPLE_8).points["reference"], truths, strict=True):
        assert len(printed.as_tuple().digits) >= 30
        assert abs(F(printed) - truth) < F(10) ** printed.as_tuple().exponent


def test_points_past_the_support_are_true_zeros():
    result = audit(EXAMPLE_8, upto=1100)
    beyond = result.points[1001:]
    assert set(beyond["status"]) == {"zero"}
    assert set(beyond["reference"]) == {0}
    assert set(beyond["digits"]) == {0}  # the run is not zero there
    assert (result.summary.reference, result.summary.reference_precision) == ("proved", 50)


def test_example_8_in_200_digits():
    result = audit(EXAMPLE_8, arithmetic="decimal:200")
    row = result.points.iloc[400]
    assert 185 <= row["digits"] <= 189
    assert row["estimated_digits"] == 6  # Table 6 prints 8: one too many, and for a guard digit more
    assert [f"{result.points['inflation'][x]:.5g}" for x in (100, 150, 400, 850)] == ["1", "1.9574", "12.905", "328.04"]
    assert result.summary.reference_digits >= 210
    assert share_predicted(result) >= 0.95


@pytest.mark.parametrize(
    ("arithmetic", "rounding"), [("binary:100", None), ("mp:30", None), ("ball:30", None), ("decimal:20", "chop")]
)
def test_prediction_in_other_arithmetics(arithmetic, rounding):
    assert share_predicted(audit(EXAMPLE_8, arithmetic=arithmetic, rounding=rounding, upto=600)) >= 0.95


def test_a_large_binomial_raises_no_false_alarm():
    s = audit(model(binomial(1000, "0.3"), upto=4000, method="panjer")).summary
    assert (s.passed, s.stability, s.cause, s.first_failure) == (True, "stable", None, None)


def test_binomial_is_strongly_stable_as_far_as_theorem_13_says():
    assert [audit(EXAMPLE_8, upto=x).summary.stability for x in (101, 102)] == ["strongly stable", "stable"]


@pytest.mark.parametrize("method", [None, "convolution"])
def test_methods_that_subtract_nothing_pass_example_8(method):
    s = audit({**EXAMPLE_8, "method": method}, min_digits=13, upto=1010).summary
    assert (s.method, s.passed, s.stability) == (method or "squaring", True, "strongly stable")


def test_example_1_is_strongly_stable():
    result = audit(model(poisson(10), [0, "0.95", "0.05"], upto=100))
    s = result.summary
    assert (s.stability, s.guaranteed_digits, s.probable_digits, s.digits_needed) == ("strongly stable", 13, 14, 9)
    assert s.worst_digits >= 13
    truths = oracles.compound(oracles.count_pmf(poisson(10), 101), [0, real("0.95"), real("0.05")], 101)
    assert all(agrees(value, truth, 44) for value, truth in zip(result.points["reference"], truths, strict=True))
    assert list(result.points["estimated_digits"]) == [math.floor(-math.log10(x * 2**-53)) for x in range(1, 102)]


@pytest.mark.parametrize(("mean", "var", "status"), [(745, 3069, "ok"), (1000, 4062, "lost")])
def test_large_poisson_fails_by_underflow(mean, var, status):
    result = audit(model(poisson(mean), method="panjer"))
    s = result.summary
    assert (s.passed, s.stability, s.cause, s.guaranteed_digits) == (False, "strongly stable", "underflow", None)
    assert result.risk["reference"][3] == var
    assert result.points["status"][0] == "out-of-range"
    at_var = result.points.iloc[var]
    assert (at_var["status"], at_var["digits"]) == (status, 0)
    assert at_var["predicted_digits"] < 1


def test_underflow_does_not_hide_instability():
    s = audit(model(binomial(300, "0.95"), upto=1500, method="panjer")).summary
    assert (s.cause, s.stability) == ("underflow", "unstable")


def test_a_tail_below_the_range_is_not_held_against_the_run():
    result = audit(model(poisson(1), [0, 1], upto=300))
    assert result.passed
    assert list(result.points["status"]) == ["ok"] * 171 + ["out-of-range"] * 130


def test_a_short_arithmetic_fails_by_accumulation():
    s = audit(model(poisson(50), upto=600), arithmetic="decimal:7", rounding="chop", min_digits=5).summary
    assert (s.passed, s.cause) == (False, "accumulation")


def test_gaps_in_the_support_are_zeros_that_pass():
    result = audit(model(poisson(3), [0, 0, "0.5", 0, "0.5"], upto=40))
    assert result.passed
    assert list(result.points["status"]) == ["ok", "zero"] * 20 + ["ok"]


def test_exact_and_ball_runs(truths):
    exact = audit(EXAMPLE_8, arithmetic="exact", upto=450)
    assert [F(text) for text in exact.points["fraction"]] == truths[:451]
    assert (exact.passed, exact.summary.stability, exact.summary.index) == (True, "unstable", 0)
    for row, truth in zip(audit(EXAMPLE_8, arithmetic="ball:20", upto=450).points.itertuples(), truths, strict=False):
        assert abs(F(row.value) - truth) <= F(row.radius)


def test_inflation_of_a_long_sum_is_the_same_in_every_arithmetic():
    source = model({**binomial(6, "0.9"), "p0": "0.1"}, [F(1, 40)] * 40, upto=200, method="panjer")
    exact, scaled = (audit(source, arithmetic=name).points["inflation"] for name in ("exact", "mp:60"))
    assert max(exact) > 5
    assert all(agrees(a, b, 4) for a, b in zip(exact, scaled, strict=True))


def test_a_dense_severity_matches_the_defining_sum():
    result = audit(model(poisson(2), {"family": "lognormal", "mu": 0, "sigma": 1, "step": "0.5"}, upto=50))
    cdf = [0, *(mp.ncdf(mp.log((j + mp.mpf(1) / 2) / 2)) for j in range(51))]
    truths = oracles.compound(oracles.count_pmf(poisson(2), 60), [cdf[j + 1] - cdf[j] for j in range(51)], 51)
    assert all(agrees(value, truth, 44) for value, truth in zip(result.points["reference"], truths, strict=True))


@given(
    st.integers(1, 25),
    st.fractions(F(1, 20), F(19, 20), max_denominator=20),
    st.lists(st.integers(0, 9), min_size=2, max_size=6).filter(any),
    st.sampled_from(["float64", "float32", "decimal:8", "binary:30"]),
)
def test_no_digit_is_credited_that_is_not_true(n, p, weights, arithmetic):
    severity = [F(weight, sum(weights)) for weight in weights]
    truths = [*oracles.compound_binomial(n, p, severity), 0, 0]
    result = audit(model(binomial(n, p), severity, upto=len(truths) - 1), method="panjer", arithmetic=arithmetic)
    for row, truth in zip(result.points.itertuples(), truths, strict=True):
        value = F(float(row.value)) if arithmetic.startswith("float") else F(row.value)
        slack = F(1, 10**10) if arithmetic == "binary:30" else 0  # its value is printed, not exact
        assert row.digits == 0 or abs(value - truth) <= truth * (F(1, 10**row.digits) + slack)
        assert (row.status == "zero") == (truth == 0)
    judged = result.points[result.points["status"] != "out-of-range"]
    assert not result.passed or judged["digits"].min() >= 6


def test_a_python_float_means_its_binary_value():
    starts = [audit(model(binomial(1, p), [0, 1], upto=1)).points["reference"][1] for p in (0.1, "0.1", Decimal("0.1"))]
    assert agrees(starts[0], real(F(0.1)), 45)
    assert starts[1] == starts[2] == Decimal("0.1")


def test_two_processes_give_the_same_result():
    source = model(poisson(3), {"family": "gamma", "shape": 2, "scale": 3, "step": 1}, upto=80)
    one, two = (audit(source, parallel=parallel) for parallel in (False, True))
    assert (one.summary.processes, two.summary.processes) == (1, 2)
    assert one.to_csv() == two.to_csv()


def test_progress_is_reported():
    seen = []
    audit(EXAMPLE_8, upto=200, progress=lambda stage, fraction: seen.append((stage, fraction)))
    assert {"panjer in float64", "enclosure at 50 digits", "mpmath at 50 digits"} <= {stage for stage, _ in seen}
    assert all(0 <= fraction <= 1 for _, fraction in seen)


def test_no_table_of_all_pairs_of_points_is_built():
    source = model(binomial(9, "0.5"), {"family": "pareto", "shape": "1.5", "scale": 1, "step": 1}, method="panjer")
    audit(source, upto=10)
    tracemalloc.start()
    audit(source, upto=2000, parallel=False, brackets=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2000**2 * 8 / 4
