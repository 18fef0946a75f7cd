"""The FFT methods give the true pmf folded round their grid, in every arithmetic."""

from fractions import Fraction as F

import pytest

from oracles import SEVERITY_A, binomial, compound, count_pmf, model, mp, poisson, real
from truedigits.verify import InputError, audit

SEVERITY = [F(1, 10), F(1, 2), F(2, 5)]
COUNTS = [
    poisson(4),
    binomial(12, "0.7"),
    binomial(3, 1),
    {"family": "negbin", "alpha": "2.5", "p": "0.7"},
    {"family": "logarithmic", "q": "0.3"},
    {"family": "poisson", "lambda": 3, "p0": "0.4"},
]


@pytest.mark.parametrize("count", COUNTS, ids=lambda count: count["family"])
def test_the_values_are_the_folded_pmf(count):
    pmf = compound(count_pmf(count, 70), list(map(real, SEVERITY)), 144)
    runs = [("float64", "fast", 14), ("float64", "plain", 14), ("float32", "fast", 5), ("decimal:30", "fast", 27)]
    for method, damping in ("fft", 0), ("fft-tilted", 20):
        for arithmetic, kernel, digits in runs:
            result = audit(
                model(count, SEVERITY, upto=12), method=method, arithmetic=arithmetic, kernel=kernel, advice=False
            )
            for x, value in enumerate(result.points["value"]):
                folded = sum(mass * mp.exp(-damping * lap) for lap, mass in enumerate(pmf[x::16]))
                assert abs(real(value) - folded) < mp.exp(damping * mp.mpf(x) / 16) / 10**digits


def test_aliasing_counts_as_error_and_tilting_damps_it():
    source = model(poisson(5), upto=31)
    plain = audit(source, method="fft")
    assert (plain.summary.cause, plain.advice.arithmetic, plain.advice.method is None) == ("aliasing", None, False)
    assert "More precision does not help" in plain.advice.text
    assert audit(source, method="fft-tilted").summary.worst_digits >= plain.summary.worst_digits + 5


def test_the_noise_floor_is_rounding_and_is_predicted():
    result = audit(model(poisson(10), SEVERITY_A, upto=511), method="fft", advice=False)
    assert (result.summary.cause, result.summary.stability) == ("cancellation", "unstable")
    assert (result.points["digits"] - result.points["predicted_digits"]).abs().quantile(0.9) < 2


@pytest.mark.parametrize("arithmetic", ["ball:30", "exact"])
def test_no_enclosure_is_claimed(arithmetic):
    with pytest.raises(InputError, match="aliasing"):
        audit(model(binomial(3, "0.5")), method="fft", arithmetic=arithmetic)


def test_a_tail_from_an_fft_is_audited():
    result = audit({**model(poisson(6), upto=7), "quantity": "survival"}, method="fft", advice=False)
    assert (result.summary.reference, result.passed) == ("proved", True)
    assert abs(float(result.points["value"][0]) - (1 - mp.exp(-6))) < 1e-9
