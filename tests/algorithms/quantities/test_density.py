"""Compound densities against closed forms and Laplace inversion."""

from fractions import Fraction as F

import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oracles import ROOT, agrees, binomial, poisson
from truedigits.algorithms.arithmetic import named_arithmetic
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.errors import InputError
from truedigits.verify import audit, compare, compute
from truedigits.verify.inputs.models import load_model

mp = mpmath.MPContext()
mp.dps = 20
EXAMPLE = ROOT / "examples" / "density.toml"
EXPONENTIAL = {"family": "exponential", "scale": 1}


def number(value):
    return mp.mpf(F(value).numerator) / F(value).denominator


def density(count, severity, step, upto, **keys):
    return {"quantity": "density", "upto": upto, "count": count, "severity": {**severity, "step": step, **keys}}


def solved(model, method=None):
    """Return the values by point, and the problem."""
    problem = load_model(model).problem
    values = REGISTRY.choose(problem, method).run(problem, named_arithmetic("float64"))
    return dict(zip(problem.points, values.tolist(), strict=True)), problem


def assert_estimate_is_sharp(model, truth, points):
    values, problem = solved(model)
    columns = problem.commentary(REGISTRY.solve).columns
    for x in points:
        true, at = truth(x * number(model["severity"]["step"])), x - problem.points.start
        estimate, extrapolated = float(columns["estimated_grid_error"][at]), columns["estimated_density"][at]
        assert estimate / 2 < abs(values[x] / true - 1) < estimate < 0.02
        assert abs(float(extrapolated) - true) < 10.0 ** extrapolated.as_tuple().exponent


def ext_negbin(alpha, k, p):
    a, q = number(alpha), 1 - number(p)

    def tail(s):
        return (1 - q * s) ** -a - sum(mp.binomial(a + j - 1, j) * (q * s) ** j for j in range(k))

    return {"family": "ext-negbin", "alpha": alpha, "k": k, "p": p}, lambda s: tail(s) / tail(1)


def ext_log_3(s):
    return (1 - s) ** 2 * mp.log(1 - s) + s - 3 * s**2 / 2


COUNTS = {
    "negbin": ({"family": "negbin", "alpha": "2.5", "p": "0.5"}, lambda s: (2 - s) ** -2.5),
    "binomial": (binomial(3, "0.5"), lambda s: ((1 + s) / 2) ** 3),
    "ext-negbin k=1": ext_negbin("-0.5", 1, "0.25"),
    "ext-negbin k=3": ext_negbin("-2.5", 3, "0.25"),
    "ext-negbin p=0": ext_negbin("-1.25", 2, 0),
    "ext-log": ({"family": "ext-log", "k": 3, "q": "0.5"}, lambda s: ext_log_3(s / 2) / ext_log_3(mp.mpf(0.5))),
    "ext-log q=1": ({"family": "ext-log", "k": 2, "q": 1}, lambda s: s + (1 - s) * mp.log(1 - s)),
}


@pytest.mark.parametrize(("shape", "p0"), [("0.5", 0), ("1.5", "0.2")])
@pytest.mark.parametrize("name", COUNTS)
def test_laplace_inversion(name, shape, p0):
    count, pgf = COUNTS[name]
    model = density(count, {"family": "gamma", "shape": shape, "scale": 1}, "0.1", 40, p0=p0)

    def transform(s):
        return pgf(number(p0) + (1 - number(p0)) * (1 + s) ** -number(shape)) - pgf(number(p0))

    assert_estimate_is_sharp(model, lambda t: mp.invertlaplace(transform, t, method="cohen"), [15, 40])
    assert solved(model, "panjer")[0] == pytest.approx(solved(model)[0], rel=1e-11, abs=0)


def test_poisson_sum_of_exponentials_is_a_bessel_function():
    model = density(poisson(3), EXPONENTIAL, "0.05", 200)
    assert_estimate_is_sharp(
        model, lambda t: mp.exp(-3 - t) * mp.sqrt(3 / t) * mp.besseli(1, mp.sqrt(12 * t)), [1, 200]
    )
    assert solved(model)[0][0] == pytest.approx(3 * mp.exp(-3), rel=1e-15)


def test_a_large_portfolio_does_not_underflow():
    def truth(t):
        return mp.exp(-800 - t) * mp.sqrt(800 / t) * mp.besseli(1, mp.sqrt(3200 * t))

    assert solved(density(poisson(800), EXPONENTIAL, "0.25", 3200))[0][3200] == pytest.approx(truth(800), rel=0.005)


def test_the_limit_p_to_zero_exists_with_an_atom():
    """Remark 9.6 denies it. The value is from Laplace inversion."""
    model = density(ext_negbin("-2/3", 1, 0)[0], EXPONENTIAL, "0.01", 150, p0="0.2")
    assert_estimate_is_sharp(model, lambda _: 0.175024492193498, [150])


@settings(max_examples=10)
@given(st.integers(1, 9), st.integers(0, 9), st.integers(1, 5))
def test_geometric_sum_of_exponentials_converges_with_order_two(tenths, atom_tenths, scale):
    p, p0 = F(tenths, 10), F(atom_tenths, 10)
    atom = p / (1 - (1 - p) * p0)
    truth = (1 - atom) * atom / scale * mp.exp(-number(atom))
    count, severity = {"family": "geometric", "p": p}, {"family": "exponential", "scale": scale, "p0": p0}
    coarse, fine = (solved(density(count, severity, F(scale, n), n))[0][n] / truth - 1 for n in (20, 40))
    assert coarse / fine == pytest.approx(4, rel=0.01)
    assert agrees(
        solved(density(count, severity, 1, 1))[1].commentary(REGISTRY.solve).findings[1].data["probability"], atom, 28
    )


@pytest.mark.parametrize(
    ("severity", "truth", "at_zero"),
    [
        ({"family": "lognormal", "mu": 0, "sigma": 1}, lambda t: mp.npdf(mp.log(t)) / t, 0),
        ({"family": "pareto", "shape": "0.5", "scale": 2}, lambda t: (1 + t / 2) ** -1.5 / 4, 0.25),
        ({"family": "weibull", "shape": "0.5", "scale": 1}, lambda t: mp.exp(-mp.sqrt(t)) / mp.sqrt(4 * t), None),
        ({"family": "weibull", "shape": 1, "scale": 2}, lambda t: mp.exp(-t / 2) / 2, 0.5),
        ({"family": "levy", "scale": 1}, lambda t: mp.exp(-1 / (2 * t)) / mp.sqrt(2 * mp.pi * t**3), 0),
    ],
)
def test_one_claim_has_its_own_density(severity, truth, at_zero):
    model = density(binomial(1, 1), severity, "0.1", 20)
    assert_estimate_is_sharp(model, truth, [20])
    assert solved(model)[0].get(0) == at_zero


@pytest.mark.slow
def test_the_classical_equation_cancels_and_the_stable_form_does_not():
    classical, stable = (audit(EXAMPLE, method=name, upto=130).summary for name in ("panjer", "stable-form"))
    assert (classical.stability, classical.cause, classical.passed) == ("unstable", "cancellation", False)
    assert (stable.stability, stable.worst_digits >= 13, stable.reference) == ("strongly stable", True, "proved")


def test_no_report_passes_the_reference_off_as_the_true_density():
    model = density(poisson(2), EXPONENTIAL, "0.1", 20)
    for report in (compute(model, digits=20), compare(model)):
        assert "not of the true density" in " ".join(report.to_text().split())
    result = audit(model)
    text = " ".join(result.to_text().split())
    assert "not of the true density" in text.partition("PASSED")[2].partition("Stability")[0]
    assert "an estimate" in text
    assert result.findings["grid"]["proved"] is False
    assert "estimated_grid_error" in result.to_csv().splitlines()[0]
    assert "not of the true density" in result.to_json()


@pytest.mark.parametrize(
    "severity", [{"family": "exponential", "scale": "0.01"}, {"family": "lognormal", "mu": 2, "sigma": "0.001"}]
)
def test_a_grid_that_misses_the_claims_gets_no_estimate(severity):
    grid = audit(density(poisson(2), severity, 1, 20)).findings["grid"]
    assert (grid["worst_error"], "too coarse" in grid["text"]) == (None, True)


def test_upto_left_out_covers_the_mass():
    model = density({"family": "geometric", "p": "0.5"}, EXPONENTIAL, "0.1", None)
    assert load_model(model).problem.upto == pytest.approx(20 * mp.log(500), abs=1)


def test_rational_weights_run_in_exact_arithmetic():
    model = density({"family": "geometric", "p": "0.5"}, {"family": "pareto", "shape": 2, "scale": 1}, 1, 1)
    assert audit(model, arithmetic="exact").points["fraction"].tolist() == ["1/2", "4/27"]


@pytest.mark.parametrize(
    ("severity", "upto", "message"),
    [
        ({"pmf": [0, 1]}, 5, "needs a continuous severity"),
        (poisson(1), 5, "needs a continuous severity"),
        ({**EXPONENTIAL, "step": 0}, 5, "severity.step must be greater than 0"),
        ({**EXPONENTIAL, "step": 1, "p0": 1}, 5, "severity.p0 must be 0 or more and below 1"),
        ({**EXPONENTIAL, "step": 1, "discretize": "lower"}, 5, "severity.discretize has no meaning"),
        ({**EXPONENTIAL, "step": 1}, 0, "upto must be 1 or more"),
        ({**EXPONENTIAL, "step": 1}, 10**6, "TRUEDIGITS_MAX_POINTS"),
    ],
)
def test_bad_models(severity, upto, message):
    with pytest.raises(InputError, match=message):
        load_model({"quantity": "density", "upto": upto, "count": poisson(1), "severity": severity})
